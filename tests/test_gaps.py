"""Filled gaps, ragged ends and scenarios, against plain Gaussian conditioning."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, sample, white_noise
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import svar_nb as sv
from svar_nb.core.examples import water_cycle
from svar_nb.data.real_noise import driven, link_scores, linked

Y = sample(120)
FUTURE = pd.date_range("2010-01-01", periods=5, freq="MS")


def with_gaps(y, share=0.05, seed=0):
    """Scattered gaps after the first rows, and a ragged end."""
    gaps = np.random.default_rng(seed).random(y.shape) < share
    gaps[:4], gaps[-1, 1:3], gaps[-2, 2] = False, True, True
    return y.mask(gaps)


def plain_conditioning(res, table, summed=()):
    """The mean and variance of every cell, given the known ones. `summed` are in differences."""
    x, k, first = table.to_numpy().copy(), res.neqs, res.k_ar + 1
    levels = np.zeros((len(x), k, 1 + x.size))  # a constant, and the effect of each shock
    levels[:first, :, 0], carry = x[:first], table.columns.isin(summed)[:, None]
    for t in range(first, len(x)):
        changes = [levels[t - lag] - carry * levels[t - lag - 1] for lag in range(1, first)]
        levels[t] = carry * levels[t - 1] + sum(a @ c for a, c in zip(res.coefs, changes))
        levels[t, :, 0] += res.intercept
        levels[t, :, 1 + t * k : 1 + (t + 1) * k] = np.linalg.cholesky(res.sigma_u)
    mean, effects = levels[:, :, 0].ravel(), levels[:, :, 1:].reshape(x.size, -1)
    known = np.isfinite(x).ravel() & (np.arange(x.size) >= first * k)
    gain = effects @ np.linalg.pinv(effects[known])
    variance = ((effects - gain @ effects[known]) ** 2).sum(axis=1)
    return (mean + gain @ (x.ravel() - mean)[known]).reshape(x.shape), variance.reshape(x.shape)


@pytest.mark.parametrize("summed", [[], ["snow", "river"]])
@pytest.mark.parametrize("share", [0.0, 0.3])
@pytest.mark.parametrize("scenario", [False, True])
def test_gaps_ragged_ends_and_scenarios(summed, share, scenario):
    y = with_gaps(Y.assign(**{name: Y[name].cumsum() for name in summed}), share)
    res = sv.fit_var(y, 2, missing="fill", transform=dict.fromkeys(summed, "diff"))
    assert_allclose(res.filled, plain_conditioning(res, y, summed)[0], atol=1e-8)

    given = pd.DataFrame(np.nan, FUTURE, y.columns)
    if scenario:
        given.iloc[0, 0], given.iloc[2, 2], given.iloc[2, 3] = 1, -2, 3
    mean, variance = (part[-5:] for part in plain_conditioning(res, pd.concat([y, given]), summed))
    point, lower, upper = res.forecast_interval(5, given=given)
    assert_allclose(point, mean, atol=1e-8)
    assert_allclose(((upper - lower) / 2 / norm.ppf(0.975)) ** 2, variance, atol=1e-8)
    paths = res.forecast_paths(5, paths=40_000, seed=0, given=given)
    assert_allclose(paths.var(axis=0), variance, rtol=0.04, atol=1e-12)


@pytest.mark.parametrize("method", ["gaussian", "adaptive"])
@pytest.mark.parametrize("transform", [None, "sqrt", "log diff", 7])
def test_a_scenario_passes_through_its_cells(method, transform):
    res = sv.fit(with_gaps(50 + Y), 1, transform=transform, missing="fill")
    options = {"given": pd.DataFrame({"river": [51.0, 47.0]}, FUTURE[[1, 3]])}
    tables = [res.forecast(5, **options), *res.forecast_interval(5, method=method, **options)]
    tables += [res.forecast_quantiles(5, method=method, **options).loc[0.1]]
    tables += list(sv.bootstrap(res, 3, seed=0).forecast_interval(5, **options))
    tables += list(res.forecast_paths(5, paths=4, method=method, **options))
    for table in map(np.asarray, tables):
        assert np.isfinite(table).all() and table[[1, 3], 2].tolist() == [51, 47]


@pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
def test_every_estimator_fills(fit, tmp_path):
    y = with_gaps(Y)
    before, res = y.copy(), fit(y, 2, missing="fill")
    assert_frame_equal(y, before)
    assert_frame_equal(res.filled.where(y.notna()), y)
    assert res.nobs == 120 - res.presample and res.filled.notna().all(axis=None)
    assert f"{y.isna().sum().sum()} of 600 cells" in str(res.summary())
    assert res.forecast(1).index[0] == FUTURE[0]
    assert_frame_equal(res.forecast_quantiles(2, history=y), res.forecast_quantiles(2))
    res.save(tmp_path / "model.npz")
    assert_frame_equal(sv.load(tmp_path / "model.npz").filled, res.filled)
    assert_allclose(fit(Y, 2, missing="fill").coefs, fit(Y, 2).coefs)


def test_units_and_column_order_do_not_matter():
    y, units = with_gaps(Y, 0.1), np.logspace(-3, 5, 5)
    res, other = (sv.fit_var(t, 2, missing="fill") for t in (y, (units * (y + 3)).iloc[:, ::-1]))
    assert_allclose(other.filled.iloc[:, ::-1] / units - 3, res.filled, atol=1e-6)


def test_absent_dates_are_filled_like_empty_rows():
    empty = Y.mask(np.isin(np.arange(120), [30, 31, 77])[:, None] & np.ones(5, dtype=bool))
    first, second = (sv.fit_var(y, 1, seasons=12, missing="fill") for y in (empty, empty.dropna()))
    assert_frame_equal(first.filled, second.filled, check_freq=False)


def test_trials_with_their_own_levels():
    trials = [with_gaps(sample(80, seed) + 100 * seed, seed=seed) for seed in range(3)]
    filled = sv.fit_var(trials, 2, missing="fill", trial_intercepts=True).filled
    assert all((filled.loc[j] - 100 * j).abs().max(axis=None) < 8 for j in range(3))


def test_a_late_start_keeps_the_series_dynamics():
    y = sample(1500)
    res = sv.fit_stepwise(y.assign(lake=y.lake[750:]), 2, missing="fill")
    complete = sv.fit_stepwise(y, 2)
    assert_allclose(res.coefs, complete.coefs, atol=0.07)
    assert_allclose(np.diag(res.sigma_u), np.diag(complete.sigma_u), rtol=0.12)


def test_gaps_make_no_links():
    process = sv.VARProcess(0.8 * np.eye(10), 0.7 + 0.3 * np.eye(10))
    tables = [with_gaps(process.simulate(400, seed=seed), 0.1, seed) for seed in range(4)]
    assert sum(linked(sv.find_links(y, 2, missing="fill").model.mask).sum() for y in tables) <= 1


def test_a_backtest_sees_no_later_value():
    y, estimator = with_gaps(Y, 0.2), partial(sv.fit_var, lags=2, missing="fill")
    test = sv.backtest(estimator, y, start=100, refit=10, steps=2)
    for origin in (103, 115):
        res = estimator(y[: origin // 10 * 10])
        expected = res.forecast(2, history=y[:origin]).iloc[-1]
        assert_allclose(test.forecasts.loc["fit_var", 2, y.index[origin + 1]], expected)
    assert test.errors.loc["fit_var", 1].count().tolist() == y[100:].count().tolist()
    assert np.isfinite(test.relative_rmse).all(axis=None)


@pytest.mark.parametrize("values", [0, 1, 5])
def test_a_series_with_too_few_values_is_named(values):
    with pytest.raises(sv.InputError, match="'lake': too few values"):
        sv.fit(Y.assign(lake=Y.lake[:values]), 2, missing="fill")


def test_what_cannot_be_filled():
    with pytest.raises(sv.InputError, match="in exog"):
        sv.fit_var(Y, 1, exog=Y.rain.shift().rename("x"), missing="fill")
    with pytest.raises(sv.InputError, match="missing"):
        sv.spectral_density(with_gaps(Y), missing="fill")
    with pytest.raises(sv.InputError, match='missing="fill"'):
        sv.fit_var(Y, 1).forecast(1, history=with_gaps(Y))


def test_a_scenario_by_numbered_steps():
    res = sv.fit_var(white_noise(50, 2), 1)
    for given in (
        {"n1": [np.nan, 3]},
        pd.DataFrame({"n1": [3]}, [51]),
        [[np.nan] * 2, [np.nan, 3]],
    ):
        assert res.forecast(3, given=given).n1[51] == 3
    with pytest.raises(sv.InputError, match="outside the forecast"):
        res.forecast(3, given=pd.DataFrame({"n1": [3]}, [49]))


@pytest.mark.filterwarnings("ignore:The fitted model is not stable")
@pytest.mark.parametrize("transform", [None, "diff"])
def test_a_quarterly_series_in_monthly_data(transform):
    truth = white_noise(240, 3).cumsum()
    y = truth.assign(n1=truth.n1[2::3])
    res = sv.fit(y, 2, missing="fill", transform=transform)
    ours, lines = ((t - truth).n1[2:].std() for t in (res.filled, y.interpolate()))
    assert ours < 1.2 * lines and abs(res.forecast(1).n1.item() - truth.n1.iloc[-1]) < 1
    with pytest.warns(sv.SVARWarning, match="'n1' are filled in"):
        sv.find_links(y, 2, missing="fill", transform=transform)


def test_a_gap_does_not_spoil_the_log_score():
    y = 50 + Y
    res = sv.fit_var(y[:80], 2, transform=7, missing="fill")
    whole, gappy = (sv.backtest(res, t) for t in (y, y.assign(rain=y.rain.drop(y.index[100]))))
    assert_allclose(gappy.scores.dropna(), whole.scores.loc[gappy.scores.dropna().index])
    assert "only 35 targets" in str(gappy)


def test_a_scenario_between_two_rows_is_told_how_to_date_itself():
    months = pd.date_range("2000-01-01", periods=60, freq="MS")
    res = sv.fit_var(water_cycle().simulate(60, seed=0).set_axis(months))
    with pytest.raises(sv.InputError, match=r"between two rows .* such as 2005-01-01"):
        res.forecast(3, given={"rain": {"2005-01-31": 2.0}})


@pytest.mark.parametrize("term", ["exog", "seasons"])
def test_terms_far_larger_than_the_noise_leave_no_trace(term):
    rng, coefs = np.random.default_rng(0), 0.5 * np.eye(6) + 0.4 * np.eye(6, k=-3)
    noise, x = rng.normal(size=(400, 6)), rng.normal(size=(400, 1))
    if term == "exog":
        y, options = driven(coefs[None], noise + 30 * x), {"exog": x}
    else:
        y = driven(coefs[None], noise) + 30 * rng.normal(size=(12, 6))[np.arange(400) % 12]
        options = {"seasons": 12}
    gaps = rng.random(y.shape) < 0.15
    gaps[0, ::2] = True
    links = sv.find_links(np.where(gaps, np.nan, y), 2, missing="fill", **options)
    scores = link_scores(links.found, linked(coefs[None]))
    assert scores["false links"] <= 1 and scores["true links found"] == 1
    assert_allclose(np.diag(links.model.sigma_u), 1, atol=0.2)
    assert np.abs(links.model.filled.to_numpy() - y)[1:].max() < 5
