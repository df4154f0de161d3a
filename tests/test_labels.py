"""Every labelled argument is matched to the series by its labels."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from estimators import sample
from numpy.testing import assert_allclose, assert_array_equal

import svar_nb as sv
from svar_nb.core.examples import water_cycle

pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")

Y, TRUTH = sample(), water_cycle()
NAMES, MASK = TRUTH.names, TRUTH.coefs != 0


def frame(matrix, names=NAMES):
    """The matrix with its labels, and with its rows and columns shuffled differently."""
    return pd.DataFrame(matrix, names, names).iloc[[3, 0, 4, 2, 1], [2, 4, 1, 0, 3]]


def cube(array, dims=("lag", "target", "source")):
    labelled = xr.DataArray(array, dict(zip(dims, [[1, 2], NAMES, NAMES])), dims)
    return labelled[::-1, [3, 0, 4, 2, 1], ::-1]


def like_params(array):
    rows = [f"L{lag}.{name}" for lag in (1, 2) for name in NAMES]
    return pd.DataFrame(np.hstack(array).T, rows, NAMES).iloc[::-1, [2, 4, 1, 0, 3]]


FORMS = {
    "frames": lambda a: [frame(a[0]), frame(a[1]).sort_index()],
    "dict": lambda a: {2: frame(a[1]), 1: frame(a[0])},
    "named axes": lambda a: [frame(m).rename_axis(index="target", columns="source").T for m in a],
    "xarray": cube,
    "xarray turned": lambda a: cube(a).transpose("source", "target", "lag"),
    "xarray, other words": lambda a: cube(a, ("k", "i", "j")),
    "bare xarray": xr.DataArray,
    "params": like_params,
    "params turned": lambda a: like_params(a).T,
    "default labels": lambda a: [pd.DataFrame(m) for m in a],
    "polars": lambda a: [pl.DataFrame(m, schema=NAMES, orient="row") for m in a],
}
each = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@each
def test_masks(form):
    assert_array_equal(sv.fit_constrained(Y, form(MASK)).mask, MASK)
    assert_allclose(*(sv.fit_two_stage(Y, mask=mask).coefs for mask in (form(MASK), MASK)))


@each
def test_processes(form):
    sigma, intercept = np.diag([1.0, 2, 3, 4, 5]) + 0.1, pd.Series(np.arange(5.0), NAMES)
    process = sv.VARProcess(form(TRUTH.coefs), frame(sigma), intercept=intercept[::-1], names=NAMES)
    assert_array_equal(process.coefs, TRUTH.coefs)
    assert_array_equal(process.sigma_u, sigma)
    assert_array_equal(process.intercept, intercept)


def test_labels_order_a_process():
    res = sv.fit_var(Y, 2)
    process = sv.VARProcess(res.params.iloc[::-1], frame(res.sigma_u))
    assert process.names == ["y1", "y2", "y3", "y4", "y5"]
    assert_allclose(process.simulate(5, seed=0), res.process.simulate(5, seed=0))
    shuffled = sv.VARProcess(frame(res.coefs[0]), intercept=dict(zip(NAMES, res.intercept)))
    assert_array_equal(shuffled.intercept, res.intercept[[2, 4, 1, 0, 3]])
    renamed = sv.VARProcess(res.coefs, Y.cov(), names=list("abcde"))
    assert_array_equal(renamed.sigma_u, Y.cov())
    with pytest.warns(sv.SVARWarning, match="Left out 'trend'"):
        assert sv.VARProcess(sv.fit_var(Y, 2, trend="ct").params).k_ar == 2


def test_results_serve_as_masks_in_another_order():
    found, other = sv.find_links(Y, 2).found, Y.iloc[:, ::-1]
    assert_array_equal(sv.fit_constrained(other, found).mask[0], found.iloc[::-1, ::-1])
    res = sv.fit_constrained(Y, MASK)
    assert_allclose(sv.fit_constrained(other, res.params != 0).coefs[:, ::-1, ::-1], res.coefs)
    with pytest.warns(sv.SVARWarning, match="zeros for 'const'"):
        assert sv.fit_constrained(other, res.pvalues < 1e-3).intercept.all()


def test_lags_that_are_not_named_are_zero():
    assert_array_equal(sv.fit_constrained(Y, cube(MASK).sel(lag=[2])).mask, [0 * MASK[0], MASK[1]])


@pytest.mark.parametrize("names", [[4, 2, 0, 1, 3], [("a", j) for j in range(5)]])
def test_names_that_are_no_text(names):
    index = pd.Index(names)
    res = sv.fit_constrained(Y.set_axis(index, axis=1), frame(MASK[0], index))
    assert_array_equal(res.mask[0], MASK[0])


def test_numbers_that_could_be_names_get_a_note():
    y, mask = Y.set_axis([4, 3, 2, 1, 0], axis=1), pd.DataFrame(MASK[0])
    with pytest.warns(sv.SVARWarning, match=r"rename\(str\)"):
        assert_array_equal(sv.fit_constrained(y, mask).mask[0], mask)
    by_name = mask.rename(str).rename(str, axis=1)
    assert_array_equal(sv.fit_constrained(y, by_name).mask[0], MASK[0, ::-1, ::-1])


def test_beside_an_array_the_rows_follow_the_columns():
    mask = pd.DataFrame(MASK[0], NAMES, NAMES)[::-1]
    assert_array_equal(sv.fit_constrained(Y.to_numpy(), mask).mask[0], MASK[0])


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (frame(MASK[0]).rename({"rain": "hail"}), "unknown 'hail' and lacks 'rain'"),
        (frame(MASK[0]).drop(columns="lake"), "lacks 'lake'"),
        (frame(MASK[0], list("abcde")), "unknown"),
        (frame(MASK[0]).rename({"rain": "snow"}), "repeats 'snow'"),
        (like_params(MASK).drop("L2.wind"), "lacks 'wind'"),
        (frame(MASK[0]).reset_index(drop=True), "one axis only"),
        ({"first": frame(MASK[0])}, "Number them from 1"),
    ],
)
def test_labels_that_do_not_match_are_refused(mask, message):
    for door in (sv.fit_constrained, sv.fit_two_stage):
        with pytest.raises(sv.InputError, match=message):
            door(Y, mask=mask)
    if message != "unknown":  # names that share none of the labels rename a process
        with pytest.raises(sv.InputError, match=message):
            sv.VARProcess(mask, names=NAMES)


def circles(*args, **options):
    axes = sv.plot.coefficients(*args, series=NAMES, limit=1, **options)
    drawn = [ax.collections[0] for ax in axes]
    plt.close("all")
    return np.vstack([np.c_[c.get_offsets(), c.get_array(), c.get_widths()] for c in drawn])


def test_plots():
    share = MASK * np.linspace(0.1, 1, 50).reshape(2, 5, 5)
    want = circles(TRUTH, frequency=share)
    for form in (FORMS["frames"], cube, like_params):
        assert_allclose(circles(form(TRUTH.coefs), frequency=form(share)), want)
    assert_allclose(circles(frame(TRUTH.coefs[0])), circles(TRUTH, lags=1))
    groups = [1, 2, 1, 2, 1]
    assert_allclose(circles(TRUTH, groups=pd.Series(groups)), circles(TRUTH, groups=groups))
    with pytest.raises(sv.InputError, match="unknown 'hail'"):
        sv.plot.coefficients(frame(TRUTH.coefs[0]).rename({"rain": "hail"}))


def test_series_are_chosen_by_a_mapping_to_true_or_false():
    res = sv.fit_var(sv.VARProcess(0.5 * np.eye(3), names=list("abc")).simulate(100, seed=0))
    assert res.test_causality({"c": False, "b": True, "a": False}) == res.test_causality("b")


def test_a_backtest_matches_the_columns_of_named_trials():
    y = sv.VARProcess(0.5 * np.eye(2), names=list("ab")).simulate(200, seed=0) + np.array([0, 100])
    res = sv.fit_var(y[:150])
    swapped = sv.backtest(res, {"one": y[["b", "a"]]})
    assert_allclose(swapped.errors[["a", "b"]], sv.backtest(res, y).errors)
