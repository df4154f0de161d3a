"""Every notebook runs, and whatever is generated from the notebooks is up to date."""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import nbdev.test
import nbformat
import pytest

from svar_nb import datasets

ROOT = Path(__file__).parents[1]
NOTEBOOKS = {
    path: nbformat.read(path, as_version=4)
    for path in sorted((ROOT / "nbs").rglob("[!._]*.ipynb"))
    if ".ipynb_checkpoints" not in path.parts
}


def short_name(path):
    return path.relative_to(ROOT / "nbs").with_suffix("").as_posix()


def code(path, *, slow):
    """The notebook's code, with or without its slow cells."""
    cells = [cell.source for cell in NOTEBOOKS[path].cells if cell.cell_type == "code"]
    return "\n".join(cell for cell in cells if slow or not re.match(r"# ?\| ?slow", cell))


def run(tool, *args, cwd=ROOT):
    program = shutil.which(tool, path=Path(sys.executable).parent)
    done = subprocess.run([program, *args], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need_data(source):
    source = re.sub(r"import .*study_panel", "load_fmri load_flu", source)
    for loader in set(re.findall(r"(?<!def )\b(load_\w+)\b(?!`)", source)) & set(dir(datasets)):
        try:  # the EEG takes seconds to read, so we only look for its file
            datasets._fetch(datasets.EEG) if loader == "load_eeg" else getattr(datasets, loader)()
        except datasets.DataUnavailable:
            pytest.skip(f"needs the data of {loader}(): set SVAR_NB_DATA to its folder")


@pytest.fixture(scope="session")
def processes():
    """Fresh processes. Where they can be forked, the libraries and solvers are loaded only once."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    libraries = ["nbdev.test", "pytest", "numba", "joblib", "seaborn", "statsmodels.tsa.api"]
    context.set_forkserver_preload([*libraries, "warm_start"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
        import_module("multiprocessing.forkserver").ensure_running()
    return context


@pytest.mark.parametrize("path", list(NOTEBOOKS)[::-1], ids=short_name)
def test_notebook(path, processes):
    need_data(code(path, slow=False))
    with ProcessPoolExecutor(1, processes) as process:
        passed, _ = process.submit(nbdev.test.test_nb, path, skip_flags=["slow"]).result()
    assert passed, f"to see why, run `nbdev_test --path {path.relative_to(ROOT)}`"


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [path for path in NOTEBOOKS if code(path, slow=True) != code(path, slow=False)],
    ids=short_name,
)
def test_notebook_in_full(path):
    need_data(code(path, slow=True))
    run("nbdev_test", "--path", path, "--flags", "slow")


def test_package_is_what_the_notebooks_export(tmp_path):
    def modules(root):
        return {p.relative_to(root): p.read_bytes() for p in (root / "svar_nb").rglob("*.py")}

    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "settings.ini", tmp_path)
    run("nbdev_export", cwd=tmp_path)
    assert modules(tmp_path) == modules(ROOT), "run `make export`"


def test_readme_is_what_the_index_gives():
    run("python", "docs/readme.py", "--check")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=short_name)
def test_stored_outputs_are_clean_and_links_lead_somewhere(path):
    cells = NOTEBOOKS[path].cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert not [out for out in outputs if out.output_type == "error" or out.get("name") == "stderr"]
    assert path.stat().st_size < 700_000
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not [
        to for to in re.findall(r"\]\(([\w./]+\.ipynb)", prose) if not (path.parent / to).exists()
    ]
