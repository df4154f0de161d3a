"""Awkward and bad arrays and frames, for every estimator that each kind concerns."""

from functools import partial
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, SELECTING, sample, white_noise
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal

import svar_nb as sv
from svar_nb.core.examples import random_network

every = pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
sparse = pytest.mark.parametrize("fit", SELECTING.values(), ids=SELECTING)
SPECTRA = {
    "density": lambda y, _, **options: sv.spectral_density(y, **options),
    "coherence": lambda y, _, **options: sv.partial_coherence(y, **options),
}
any_door = pytest.mark.parametrize("fit", (ESTIMATORS | SPECTRA).values(), ids=ESTIMATORS | SPECTRA)
quiet = pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")


def assert_same_model(a, b):
    assert_array_equal(a.mask, b.mask)
    assert_allclose(a.params, b.params, rtol=1e-9, atol=1e-12)
    assert_allclose(a.llf, b.llf)


@any_door
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_hole_is_named(fit, bad):
    y = sample()
    y.loc["2005-03-01", "lake"] = bad
    with pytest.raises(sv.InputError, match=r"'lake'.*2005-03-01.*missing=\"drop\""):
        fit(y, 2)


@every
def test_an_empty_first_row_is_ignored(fit):
    y = sample().cumsum().diff()
    assert_same_model(fit(y, 2, trend="ct"), fit(y[1:], 2, trend="ct"))


@every
def test_no_lag_reaches_across_a_gap(fit):
    y = sample()
    y.iloc[100, 1] = np.nan
    res = fit(y, 2, missing="drop")
    assert_index_equal(res.resid.index, y.index[res.k_ar :].drop(y.index[100 : 101 + res.k_ar]))
    y.iloc[100, 2] = 1e6  # the rest of that row must not matter either
    assert_same_model(res, fit(y, 2, missing="drop"))


@any_door
@pytest.mark.parametrize(
    ("extra", "named"),
    [
        (lambda y: 0.0, "'extra'"),
        (lambda y: 0.1, "'extra'"),
        (lambda y: 10 * y.snow, "'snow', 'extra'"),
        (lambda y: y.rain + y.snow + y.lake, "'rain', 'snow', 'lake', 'extra'"),
        (lambda y: np.arange(len(y)), "'extra'"),
        (lambda y: "dry", "'extra'"),
    ],
    ids=["zero", "constant", "multiple", "total", "counter", "text"],
)
def test_a_degenerate_series_is_named(fit, extra, named):
    with pytest.raises(sv.InputError, match=named):
        fit(sample().assign(extra=extra), 2)


@every
@pytest.mark.parametrize("lag", [1, 2])
def test_a_lagged_copy_is_named(fit, lag):
    y = sample().assign(echo=lambda y: y.wind.shift(lag))[lag:]
    with pytest.raises(sv.InputError, match=r"'echo'.*'wind'"):
        fit(y, 2)


def with_identity():
    """A spread beside the changes of its two rates."""
    levels = sample(301)
    changes = levels[["river", "lake"]].diff()
    return changes.assign(spread=levels.river - levels.lake, wind=levels.wind)[1:]


@quiet
@sparse
def test_sparse_estimators_fit_an_identity_across_lags(fit):
    res = fit(with_identity(), 2)
    assert res.k_ar and np.abs(res.coefs).max() < 10
    assert -4 < res.llf / res.nobs / res.neqs < 0
    assert np.isfinite(res.forecast_interval(3)).all()


@pytest.mark.parametrize("name", ["two-stage", "lasso-ll", "constrained"])
def test_an_identity_rules_out_full_noise(name):
    for call in [partial(ESTIMATORS[name], noise="full"), sv.fit_var]:
        with pytest.raises(sv.InputError, match="'river', 'lake', 'spread'"):
            call(with_identity(), 1)
    with pytest.warns(sv.SVARWarning, match="identity"):
        assert ESTIMATORS[name](with_identity(), 1).noise != "full"


@pytest.mark.parametrize(("rows", "k", "lags", "needed"), [(20, 3, 8, 36), (70, 9, 7, 80)])
def test_fit_var_states_the_rows_needed(rows, k, lags, needed):
    with pytest.raises(sv.InputError, match=f"{needed} rows"):
        sv.fit_var(white_noise(rows, k), lags=lags)
    with pytest.warns(sv.SVARWarning, match="not stable"):
        assert np.isfinite(sv.fit_var(white_noise(needed, k), lags=lags).llf)


@quiet
@sparse
def test_many_series_get_a_regularised_fit(fit):
    y = random_network(130, seed=0).simulate(150, seed=0)
    res = fit(y, 1)
    assert res.k_ar == 1 and res.n_effective < res.mask.size / 4
    assert np.linalg.eigvalsh(res.sigma_u).min() > 0 and np.isfinite(res.llf)


@pytest.mark.parametrize(
    "name",
    ["constrained", *(n for n, fit in ESTIMATORS.items() if "noise" in signature(fit).parameters)],
)
def test_many_series_rule_out_full_noise(name):
    with pytest.raises(sv.InputError, match=r"needs \d+ usable rows"):
        ESTIMATORS[name](white_noise(150, 130), 1, noise="full")


@every
def test_one_series_is_an_autoregression(fit):
    wind = sample(600).wind
    res = fit(wind, 2)
    assert res.names == ["wind"]
    assert_allclose(res.coefs.ravel(), [0.5, -0.3], atol=0.12)


def test_two_series_have_ordinary_coherence():
    y = sample()[["rain", "river"]]
    f = sv.spectral_density(y).values
    ordinary = np.abs(f[:, 0, 1]) ** 2 / (f[:, 0, 0] * f[:, 1, 1]).real
    assert_allclose(sv.partial_coherence(y).squared[:, 0, 1], ordinary)


@every
@pytest.mark.parametrize("dtype", [int, "Int64", "Float32", np.float32, object])
def test_numbers_of_any_type(fit, dtype):
    y = (100 * sample()).round()
    assert_same_model(fit(y.astype(dtype), 2), fit(y, 2))


@every
def test_a_date_column_becomes_the_index(fit):
    y = sample()
    assert_frame_equal(fit(y.reset_index(), 2).forecast(3), fit(y, 2).forecast(3), check_freq=False)


@every
def test_extreme_units(fit):
    y = sample()
    a, b = fit(y, 2), fit(y * [1e12, 1e-9, 1, 1, 1] + [0, 0, 1e9, 0, 0], 2)
    assert_array_equal(a.mask, b.mask)
    assert_allclose(a.tvalues[1:], b.tvalues[1:], atol=1e-4)
    assert a.is_stable() and b.is_stable()
    assert_allclose(
        b.forecast_interval(4).upper.snow * 1e9, a.forecast_interval(4).upper.snow, rtol=1e-4
    )
    assert_allclose(a.connectedness().table, b.connectedness().table, atol=1e-3)


@quiet
@every
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    order=st.permutations(range(6)),
    powers=st.lists(st.integers(-8, 8), min_size=6, max_size=6),
    shift=st.floats(-1e3, 1e3),
)
def test_units_and_column_order_do_not_matter(fit, seed, order, powers, shift):
    y, scale = random_network(6, seed=seed).simulate(120, seed=seed), 10.0 ** np.array(powers)
    a, b = fit(y, 2), fit(((y + shift) * scale).iloc[:, order], 2)
    back = np.argsort(order)
    assert_array_equal(a.mask, b.mask[:, back][:, :, back])
    assert_allclose(a.coefs, b.coefs[:, back][:, :, back] * scale / scale[:, None], atol=1e-5)


@any_door
def test_repeated_names_and_dates_are_named(fit):
    y = sample()
    with pytest.raises(sv.InputError, match="repeated: 'rain'"):
        fit(y.rename(columns={"wind": "rain"}), 2)
    with pytest.raises(sv.InputError, match="2000-06-01 is repeated"):
        fit(pd.concat([y, y[5:6]]), 2)


@every
def test_dates_in_any_order(fit):
    y = sample()
    res = fit(y, 2)
    for mixed in [y[::-1], y.sample(frac=1, random_state=0)]:
        assert_same_model(res, again := fit(mixed, 2))
        assert_array_equal(res.forecast(2).index, again.forecast(2).index)


@every
def test_a_missing_month_is_a_gap(fit):
    y = sample()
    short = y.drop(y.index[77])
    with pytest.raises(sv.InputError, match="no row for 2006-06-01"):
        fit(short, 2)
    options = {"missing": "drop", "trend": "ct", "seasons": 4}
    assert_same_model(fit(short, 2, **options), fit(short.reindex(y.index), 2, **options))


@every
def test_weekends_and_holidays_are_not_gaps(fit):
    days = pd.bdate_range("2021-01-04", periods=205).delete([9, 62, 63, 120, 170])
    res = fit(sample().set_axis(days), 2)
    assert_same_model(res, fit(sample().reset_index(drop=True), 2))
    assert res.forecast(1).index[0] == days[-1] + pd.offsets.BDay()


@every
@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1970Q1", periods=204, freq="Q"),
        pd.DatetimeIndex(pd.date_range("2024-01-01", periods=204, freq="15min").to_numpy()),
        pd.date_range("2024-03-22 16:00", periods=204, freq="h", tz="Europe/Zurich"),
        pd.Index(np.arange(204) * 5 + 1960),
    ],
    ids=["periods", "minutes", "zone", "years"],
)
def test_forecasts_continue_the_index(fit, index):
    assert fit(sample().set_axis(index[:200]), 2).forecast(4).index.equals(index[200:])


@every
def test_history_is_matched_by_name(fit):
    y = sample(400)
    res = fit(y, 2, trend="ct", seasons=3)
    assert_allclose(
        res.forecast(1, history=y.iloc[100:150, ::-1]), res.fittedvalues.loc[y.index[150:151]]
    )
    with pytest.raises(sv.InputError, match="too short"):
        res.forecast(1, history=y[-1:])
    with pytest.raises(sv.InputError, match="lacks the series 'lake'"):
        res.forecast(1, history=y.drop(columns="lake"))
    for undated in [y.to_numpy()[50:], y[50:].reset_index(drop=True)]:
        with pytest.raises(sv.InputError, match="what time it is"):
            res.forecast(1, history=undated)


@every
@pytest.mark.parametrize(("order", "steps"), [(3, 1), (1, 12)])
def test_forecasts_are_whole_and_widen(fit, order, steps):
    point, lower, upper = fit(sample(), order).forecast_interval(steps, method="gaussian")
    assert point.shape == (steps, 5) and (lower < point).all(axis=None)
    assert (np.diff(upper - lower, axis=0) >= -1e-12).all()
    assert steps == 1 or (upper - lower).lake.iloc[-1] > 1.2 * (upper - lower).lake.iloc[0]


@any_door
def test_series_in_rows(fit):
    with pytest.raises(sv.InputError, match="transpose"):
        fit(white_noise(5, 800).to_numpy(), 1)


@every
def test_explosive_series_are_fitted_with_a_warning(fit):
    with pytest.warns(sv.SVARWarning):
        y = sv.VARProcess([[1.03, 0], [0.2, 0.5]]).simulate(200, seed=0)
    with pytest.warns(sv.SVARWarning) as notes:
        assert not fit(y, 2).is_stable()
    assert any("not stable" in str(note.message) for note in notes)


@quiet
@every
def test_random_walks_are_fitted(fit):
    res = fit(white_noise(400, 4).cumsum(), 2)
    assert_allclose(res.coefs.sum(axis=0).diagonal(), 1, atol=0.1)


@pytest.mark.parametrize("call", [sv.fit_two_stage, sv.spectral_density, sv.partial_coherence])
def test_a_window_wider_than_the_data(call):
    with pytest.raises(sv.InputError, match="largest allowed is 99"):
        call(sample(), half_width=100)


def test_whiteness_without_degrees_of_freedom():
    with pytest.raises(sv.InputError, match="at least nlags=4"):
        sv.fit_var(sample(), 3).test_whiteness(3)


@any_door
def test_data_and_random_state_are_untouched(fit):
    y, state = sample().to_numpy(copy=True), np.random.get_state()  # noqa: NPY002
    res = fit(y, 2)
    assert_array_equal(y, sample())
    assert y.flags.writeable
    assert str(np.random.get_state()) == str(state)  # noqa: NPY002
    if isinstance(res, sv.VARResult):
        before = res.forecast(2)
        y[:] = 0
        assert_frame_equal(res.forecast(2), before)


@every
@pytest.mark.parametrize(
    "options",
    [
        {"trend": "t"},
        {"missing": "guess"},
        {"transform": "logs"},
        {"seasons": 1.5},
        {"exog": np.ones(200)},
        {"exog": np.arange(7.0)},
    ],
)
def test_bad_options_are_named(fit, options):
    with pytest.raises(sv.InputError, match=next(iter(options))):
        fit(sample(), 2, **options)


@every
def test_work_beyond_the_memory_is_refused_before_it_starts(fit, monkeypatch):
    monkeypatch.setenv("SVAR_NB_MAX_MEMORY_GB", "0.5")
    with pytest.raises(sv.InputError, match="GB of memory"):
        fit(white_noise(3000, 300), 100)


@sparse
def test_stated_limits(fit):
    with pytest.raises(sv.InputError, match="largest allowed is 500"):
        fit(white_noise(3000, 2), 501)
    with pytest.raises(sv.InputError, match="limit is 5,000"):
        fit(np.broadcast_to(0.0, (6000, 5001)), 1)
    with pytest.raises(sv.InputError, match="limit is 50,000,000"):
        fit(np.broadcast_to(0.0, (50_000_001, 2)), 1)


@pytest.mark.filterwarnings("error::svar_nb.SVARWarning")
def test_hours_of_work_are_announced_first():
    with pytest.raises(sv.SVARWarning, match="may run for hours"):
        sv.fit_two_stage(white_noise(2000, 200), 2, search="exhaustive")


@quiet
@sparse
@pytest.mark.parametrize("rows", [100, 200, 365])
def test_a_series_that_moves_only_in_its_last_row_accuses_no_other(fit, rows):
    y = sample(rows).assign(wind=np.arange(rows) == rows - 1)
    assert fit(y, 1).mask[0, 3, 3]
