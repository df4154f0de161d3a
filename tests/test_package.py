"""What importing the package loads, and what it does without."""

import subprocess
import sys


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_import_loads_nothing_heavy():
    loaded = python("import sys, svar_nb; print(*sys.modules)").split()
    assert not {"numba", "scipy", "matplotlib", "statsmodels", "joblib"} & set(loaded)


def test_everything_runs_without_development_tools_and_extras():
    absent = [
        "nbdev",
        "fastcore",
        "IPython",
        "sklearn",
        "networkx",
        "rdata",
        "dask",
        "distributed",
        "pytest",
    ]
    printed = python(
        f"import sys; sys.modules.update(dict.fromkeys({absent}))\n"
        "from svar_nb import *\n"
        "from svar_nb.cli import main\n"
        "sys.exit(main(['demo']))"
    )
    assert "realgdp" in printed
