"""Batches and helpers give the answers of one fit at a time, and Ctrl-C stops them."""

import os
import signal
import subprocess
import sys
import warnings
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import psutil
import pytest
from estimators import sample
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import svar_nb as sv
from svar_nb.estimate.blend import _folds
from svar_nb.evaluate import _searches
from svar_nb.runtime import _helpers

Y = sample(140)
HEAVY = 20 + Y + np.random.default_rng(0).standard_t(2.5, Y.shape) ** 2 / 3
GAPPY = Y.mask(np.isin(np.arange(Y.size), [150, 420]).reshape(Y.shape))
EXOG = pd.DataFrame({"x": np.cos(np.arange(140.0))}, Y.index)
two_stage, stepwise = sv.fit_two_stage, sv.fit_stepwise
pytestmark = pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")

DATA = {
    "plain": (Y, {}),
    "heavy tails": (HEAVY, {}),
    "no intercept": (Y + 1, {"trend": "n"}),
    "terms": (Y, {"trend": "ctt", "seasons": 4, "exog": EXOG}),
    "gaps": (GAPPY, {"missing": "drop"}),
    "transforms": (HEAVY, {"transform": {"rain": "log diff", "lake": "sqrt"}}),
    "one series": (Y.river, {}),
    "walks": (Y.cumsum() * [1e-6, 1, 1e6, 1, -1], {}),
}
FITS = {
    f"{fit.__name__}, {name}": partial(fit, y, 3, **options)
    for fit in (two_stage, stepwise)
    for name, (y, options) in DATA.items()
} | {
    f"{fit.__name__}, {options}": partial(fit, HEAVY, 2, **options)
    for fit, options in [
        (two_stage, {"noise": "shrunk", "half_width": 3}),
        (two_stage, {"noise": "diagonal", "shrinkage": 0.3, "taper": 0}),
        (stepwise, {"noise": "diagonal", "robust": True}),
        (stepwise, {"robust": False, "extra_penalty": 0.5}),
        (stepwise, {"extra_penalty": np.inf}),
    ]
}


def assert_same_draws(work, monkeypatch):
    """The draws of `work` from batches alone, and from single fits alone."""
    with monkeypatch.context() as patch:
        for module in ("rolling", "resampling"):
            patch.setattr(import_module(f"svar_nb.evaluate.{module}"), "repeat", None)
        batched = work().draws
    monkeypatch.setattr(_searches, "_WIDEST", 0)
    for ours, plain in zip(batched, work().draws, strict=True):
        assert ours.order == plain.order and ours.places.tolist() == plain.places.tolist()
        assert_allclose(ours.values, plain.values, rtol=1e-6)
        assert_allclose(ours.sigma_u, plain.sigma_u, rtol=1e-6)
        yield ours, plain


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_replications_in_batches(fit, monkeypatch):
    for ours, plain in assert_same_draws(partial(sv.bootstrap, fit(), 6, seed=0), monkeypatch):
        assert_allclose(ours.coefs_exog, plain.coefs_exog, rtol=1e-5)


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_windows_in_batches(fit, monkeypatch):
    assert len(list(assert_same_draws(partial(sv.rolling, fit(), 90, step=10), monkeypatch))) == 6


@pytest.mark.parametrize("fit", [two_stage, stepwise])
def test_trials_in_batches(fit, monkeypatch):
    res = fit([Y[:50], Y[50:90] + 5, Y[90:]], 2, trial_intercepts=True)
    assert len(list(assert_same_draws(partial(sv.bootstrap, res, 6, seed=0), monkeypatch))) == 6


@pytest.mark.parametrize("fit", [two_stage, stepwise])
def test_a_window_that_a_batch_leaves_gets_the_usual_message(fit):
    y = Y.copy()
    y.iloc[:60, 0] = 0
    with pytest.warns(sv.SVARWarning, match="1 of 3 windows.*rain"):
        windows = sv.rolling(fit(y, 1), 60, step=40)
    assert windows.draws[0] is None
    assert_allclose(windows.draws[1].coefs(1), fit(y[40:100], 1).coefs, atol=1e-8)


@pytest.mark.parametrize("name", DATA)
def test_a_blend_is_the_same_from_plain_folds(name, monkeypatch):
    y, options = DATA[name]
    ours = sv.fit(y, 3, **options)
    monkeypatch.setattr(_folds, "_MOST_LAGS", 0)
    plain = sv.fit(y, 3, **options)
    assert_frame_equal(ours.selection.comparison, plain.selection.comparison, atol=1e-6)
    assert_allclose(ours.fittedvalues, plain.fittedvalues, rtol=1e-5)
    assert (ours.sparse.mask == plain.sparse.mask).all()


def test_helpers_give_the_serial_numbers(monkeypatch):
    work = partial(sv.backtest, sv.fit(Y, 2), Y, start=-9, steps=2, refit=True)
    alone, before = work(n_jobs=1), set(psutil.Process().children())
    starts = iter([1])  # for the blend's loop, and not for that of its benchmark
    monkeypatch.setattr(_helpers, "helpers_for", lambda seconds: next(starts, 0))
    assert_frame_equal(work().quantile_losses, alone.quantile_losses, check_exact=True)
    assert next(starts, None) is None
    new = set(psutil.Process().children()) - before
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in new)


def test_a_helper_may_die_and_a_task_may_fail():
    def task(item, home=os.getpid()):  # noqa: B008
        if item == 1 and os.getpid() != home:
            os._exit(1)
        return 1 / (9 - item)

    with warnings.catch_warnings(action="ignore"):
        assert list(_helpers.shared(task, range(9), 1)) == [1 / (9 - i) for i in range(9)]
        with pytest.raises(ZeroDivisionError):
            list(_helpers.shared(task, range(9, 20), 1))


ENDLESS = """
import signal, threading, svar_nb as sv
from svar_nb.estimate.lasso import _paths

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
y = sv.datasets.load_macro()
_paths._MANY_CELLS, solve = 0, _paths.likelihood_path

def endless(problem, *rest):
    solve(problem._replace(most_sweeps=1), *rest)  # compiles
    threading.Timer(0.2, signal.pthread_kill, [threading.main_thread().ident, 2]).start()
    return solve(problem._replace(tolerance=-1.0, most_sweeps=10**15), *rest)

_paths.likelihood_path = endless
try:
    sv.fit_lasso(y, lags=1, penalty=1.0, loss="ll", n_jobs=1)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_ends_a_compiled_loop_that_would_never_end():
    done = subprocess.run(
        [sys.executable, "-c", ENDLESS], capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "stopped\n", done.stderr
