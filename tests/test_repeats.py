"""Rolling windows and the bootstrap, which both repeat a fit on other rows."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, sample
from numpy.testing import assert_allclose

import svar_nb as sv

Y = sample(150)
EXOG = pd.DataFrame({"x": np.random.default_rng(0).standard_normal(150)}, Y.index)


def assert_windows_are_a_loop(fit, y, exog=None, **options):
    def fitted(rows):
        return fit(y[rows], 2, exog=None if exog is None else exog[rows], **options)

    windows = sv.rolling(fitted(slice(None)), 100, step=25)
    tables = windows.connectedness(5).table
    assert list(windows.index) == list(y.index[[99, 124, 149]])
    for i, end in enumerate(windows.index):
        alone = fitted(slice(25 * i, 25 * i + 100))
        assert_allclose(tables.loc[end], alone.connectedness(5).table, atol=1e-8)
        assert_allclose(windows[i].fittedvalues, alone.fittedvalues, atol=1e-8)


@pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
def test_windows_are_a_loop(fit):
    assert_windows_are_a_loop(fit, Y)


def test_windows_with_fixed_terms():
    assert_windows_are_a_loop(sv.fit_var, Y, EXOG, trend="ct", seasons=12)


def test_windows_with_gaps():
    y = Y.copy()
    y.iloc[[40, 110], 1] = np.nan
    assert_windows_are_a_loop(sv.fit_stepwise, y, missing="drop")


def test_a_window_that_cannot_be_fitted_holds_nan():
    y = Y.copy()
    y.iloc[:60, 0] = 0
    with pytest.warns(sv.SVARWarning, match="1 of 3 windows.*2004-02.*rain"):
        total = sv.rolling(sv.fit_var(y, 1), 50, step=50).connectedness().total
    assert total.isna().tolist() == [True, False, False]


@pytest.mark.parametrize("options", [{"window": 151}, {"window": 4}, {"window": 99, "step": 0}])
def test_bad_windows(options):
    with pytest.raises(sv.InputError, match=r"window|step"):
        sv.rolling(sv.fit_var(Y, 2), **options)


@pytest.mark.parametrize("kind", ["generalised", "orthogonal"])
@pytest.mark.parametrize("periods", [1, 10, 100])
def test_the_bands_of_a_partition_add_up(kind, periods):
    res, edges = sv.fit_var(Y, 2), [0, 0.013, 0.1, 0.25, 0.5]
    for model in (res, sv.rolling(res, 100, step=25)):
        parts = [model.connectedness(periods, kind=kind, band=b) for b in pairwise(edges)]
        whole = model.connectedness(periods, kind=kind)
        assert_allclose(sum(part.table for part in parts), whole.table, atol=1e-9)
        assert_allclose(sum(part.total for part in parts), whole.total)


def test_net_pairwise_adds_up_to_net():
    flow = sv.fit_var(Y, 2).connectedness(10)
    assert_allclose(flow.net_pairwise.sum(), flow.net)


def test_the_correction_leaves_zeros_and_a_lasso_alone():
    mask = np.eye(5, dtype=bool)[None]
    boot = sv.bootstrap(sv.fit_constrained(Y, mask), 10, seed=0)
    assert boot.bias_correction and (boot.frequency == mask).all()
    assert not sv.bootstrap(sv.fit_lasso(Y, 1), 2, seed=0).bias_correction


def test_draws_do_not_depend_on_the_number_of_jobs():
    res = sv.fit_stepwise(Y, 2)
    one, two = (sv.bootstrap(res, 8, seed=1, n_jobs=n).edges() for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize("options", [{"block": 0}, {"block": 100}, {"bias_correction": "yes"}])
def test_bad_bootstrap_options(options):
    with pytest.raises(sv.InputError, match=next(iter(options))):
        sv.bootstrap(sv.fit_var(Y, 1), 5, **options)
