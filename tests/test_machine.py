"""The machine's faults: no place to write, Ctrl-C, memory limits and permissions."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import stat
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import pytest
from estimators import white_noise

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.runtime import limits, threads

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def python(code, folder, **environment):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@linux
def test_an_installation_that_cannot_be_written(tmp_path):
    """Files stand where the caches' folders would go, which stops even the superuser."""
    package = tmp_path / "svar_nb"
    shutil.copytree(Path(sv.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    home = str(package / "__pycache__")
    code = "import svar_nb as sv; print(sv.fit_lasso(sv.datasets.load_macro(), 1).coefs.sum())"
    done = python(code, tmp_path, HOME=home, XDG_CACHE_HOME=home)
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    want = sv.fit_lasso(sv.datasets.load_macro(), 1).coefs.sum()
    assert float(done.stdout) == pytest.approx(want)


def test_an_interrupted_loop_stops_its_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    started, stopped, begun = threading.Event(), threading.Event(), []

    def piece(i):
        begun.append(i)
        if i == 0:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(6000):
                threads.stop_if_cancelled()
                threading.Event().wait(0.01)
        except CancelledError:
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        list(threads.thread_map(piece, range(50)))
    assert stopped.wait(60) and len(begun) <= 3


@pytest.mark.parametrize("fit", [sv.fit, sv.fit_stepwise, sv.fit_lasso, sv.fit_two_stage])
def test_an_abandoned_fit_does_not_run_to_its_end(fit):
    flag = np.ones(1, bool)
    with pytest.raises(CancelledError):
        threads.copy_context().run(threads._as_piece, flag, fit, white_noise(100, 5))


def group(root, name, files):
    (folder := root / "sys/fs/cgroup" / name).mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        (folder / file).write_text(f"{content}\n")


@pytest.mark.parametrize(
    ("line", "top", "limit", "usage"),
    [
        ("0::/slurm/job", "", "memory.max", "memory.current"),
        ("4:memory:/slurm/job", "memory/", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    ],
)
def test_nested_and_shared_control_groups(tmp_path, line, top, limit, usage):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(line + "\n")
    group(tmp_path, f"{top}slurm/job", {limit: 800, usage: 100})
    assert limits._room_in_groups(tmp_path) == 700
    group(tmp_path, f"{top}slurm", {limit: 1000, usage: 900})  # other jobs hold most of it
    assert limits._room_in_groups(tmp_path) == 100


def header_of(shape):
    out = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        out, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return out.getvalue()


@linux
def test_oversized_input_is_refused_under_ulimit(tmp_path):
    piece = b"1,2\n" * 2**22  # joined streams unpack as one: 1,000 of these are 17 GB
    for name, pack in {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}.items():
        (tmp_path / f"table.{name}").write_bytes(pack(piece) * 1000)
    (tmp_path / "table.npy").write_bytes(header_of((40_000_000, 100)))
    sv.fit_var(white_noise(50, 2), 1).save(tmp_path / "model.npz")
    with zipfile.ZipFile(tmp_path / "model.npz", "a") as archive:
        archive.writestr("more.npy", header_of((10**9,)))
    code = """if True:
        import glob, resource
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
        import svar_nb as sv
        for name in glob.glob("*"):
            try:
                (sv.load if name == "model.npz" else sv.read_series)(name)
            except sv.InputError as error:
                print(error)
    """
    refusals = python(code, tmp_path).stdout.splitlines()
    assert len(refusals) == 5
    for refusal in refusals:
        assert float(refusal.split("GB of memory, and ")[1].split()[0]) < 4


@pytest.mark.parametrize(
    "method", ["irf", "fevd", "forecast", "forecast_interval", "connectedness"]
)
def test_steps_have_a_stated_limit(method):
    with pytest.raises(sv.InputError, match=r"1,?000,?000"):
        getattr(sv.fit_var(white_noise(50, 2), 1), method)(10**8)


@linux
def test_saving_keeps_a_mode_and_outputs_get_the_usual_one(tmp_path, monkeypatch):
    def mode(path):
        return stat.S_IMODE(Path(path).stat().st_mode)

    monkeypatch.chdir(tmp_path)
    white_noise(50, 2).to_csv("data.csv")
    Path("usual").mkdir()
    command = ["fit", "data.csv", "--method", "var", "--out", "out"]
    assert main(command) == 0
    assert mode("out") == mode("usual") and set(map(mode, Path("out").iterdir())) == {
        mode("data.csv")
    }
    Path("out/model.npz").chmod(0o600)
    sv.load("out/model.npz").save("out/model.npz")
    assert mode("out/model.npz") == 0o600
    assert main(command) == 0 and mode("out/model.npz") == 0o600
