"""A forecaster's round: functions of the path, the news, and backtests at chosen quantiles."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.core.examples import water_cycle

Y = 30 + water_cycle().simulate(200, seed=0).set_axis(pd.date_range("2005", periods=200, freq="MS"))
FEW = {"q": [0.1, 0.5, 0.9], "paths": 100}


@pytest.fixture(scope="module")
def res():
    return sv.fit(Y[:190], 2, missing="fill", transform={"rain": "log", "lake": "log diff"})


@pytest.mark.parametrize(
    "of",
    [
        lambda y: y.pct_change(12),
        lambda y: y.sum(axis=1),
        lambda y: y.to_numpy() ** 2,
        lambda y: y.resample("QS").mean(),
        lambda y: y.rain.groupby(y.index.year).sum(),
        lambda y: y[-5:].max(),
        lambda y: y.rain.loc["2021-02-01"] > 30,
    ],
)
def test_quantiles_of_a_function_are_those_of_a_loop(res, of):
    ours = res.forecast_quantiles(5, of=of, **FEW)
    future = res.forecast(5)
    paths = res.forecast_paths(5, paths=100, seed=0)
    frames = [pd.concat([Y[:190], pd.DataFrame(path, *future.axes)]) for path in paths]
    expected = np.quantile([np.asarray(of(frame), float) for frame in frames], 0.9, axis=0)
    if expected.ndim:
        varies = np.nan_to_num(np.ptp([of(frame) for frame in frames], axis=0))
        expected = expected[varies.reshape(len(varies), -1).any(axis=1)]
    assert_allclose(ours.loc[0.9], expected)
    assert ours.index.names[0] == "q"


def test_a_function_sees_the_history_and_the_scenario(res):
    options = {"history": Y[100:], "given": {"rain": [31.0, 32.0]}}
    change = res.forecast_quantiles(2, of=lambda y: y.rain.diff(), **FEW, **options)
    assert_allclose(change.unstack("q").T, [[31 - Y.rain.iloc[-1], 1]] * 3)


def test_a_function_may_change_its_frame(res):
    def doubled(y):
        y *= 2
        return y

    plain = res.forecast_quantiles(2, of=lambda y: y, **FEW)
    assert_allclose(res.forecast_quantiles(2, of=doubled, **FEW), 2 * plain)


@pytest.mark.parametrize(
    "of, message",
    [
        ("sum", "must be a function"),
        (str, "must return numbers"),
        (lambda y: y[y.rain > 30], "same rows"),
    ],
)
def test_bad_functions(res, of, message):
    with pytest.raises(sv.InputError, match=message):
        res.forecast_quantiles(2, of=of)


def test_a_function_that_reaches_too_far_back_warns(res):
    with pytest.warns(sv.SVARWarning, match="NaN"):
        res.forecast_quantiles(2, of=lambda y: y.diff(12), history=Y[-5:], **FEW)


def vintages():
    old, new = Y[:195].copy(), Y[:196].copy()
    old.iloc[-1, 2:] = new.iloc[-1, 3:] = np.nan
    new.iloc[-3, 0] += 1
    new.iloc[-2, 1] = np.nan
    new.iloc[20, 0] += 1  # too old to matter
    return old, new


OPTIONS = [{}, {"transform": "log diff"}, {"transform": "sqrt", "seasons": 12}, {"transform": 7}]


@pytest.mark.parametrize("fit", [sv.fit, sv.fit_var, sv.fit_stepwise])
@pytest.mark.parametrize("options", OPTIONS)
def test_the_news_adds_up(fit, options):
    res, (old, new) = fit(Y[:190], 2, missing="fill", **options), vintages()
    why = sv.news(res, old, new, steps=3)
    change = res.forecast(3, history=new) - res.forecast(4, history=old)[1:]
    sums = why.to_frame().groupby(["time", "series"]).value.sum().unstack()[Y.columns]
    assert_allclose(sums, change, atol=1e-9)
    assert why.releases.kind.value_counts().to_dict() == {"new": 6, "revised": 1, "withdrawn": 1}


@pytest.mark.parametrize("options", OPTIONS)
def test_a_share_is_the_effect_of_that_surprise_alone(options):
    res, (old, new) = sv.fit_var(Y[:190], 2, missing="fill", **options), vintages()
    new = new.fillna(old)
    why = sv.news(res, old, new, steps=2)
    for effect, release in zip(why.effects, why.releases.itertuples()):
        without = new.copy()
        without.loc[release.source_time, release.source] = release.expected
        alone = why.new - res.forecast(2, history=without)
        assert_allclose(effect, alone, rtol=0.05 * bool(options), atol=0.1 if options else 1e-9)


def test_the_news_ignores_the_sequence_of_the_series():
    old, new = vintages()
    one, other = (
        sv.news(sv.fit_var(Y[:190][c], 2), old, new) for c in (Y.columns, Y.columns[::-1])
    )
    pd.testing.assert_frame_equal(one.by_source("lake"), other.by_source("lake"), check_like=True)


def test_a_wild_release_does_not_spoil_the_shares_of_the_others():
    res, new = sv.fit(Y[:190], 2), Y[:191].copy()
    usual = sv.news(res, Y[:190], new, steps=2)
    new.iloc[-1, 0] = 5000
    with pytest.warns(sv.SVARWarning, match="'rain' at 2020-11"):
        why = sv.news(res, Y[:190], new, steps=2)
    assert_allclose(why.effects[1:], usual.effects[1:], atol=1e-8)
    assert_allclose(why.effects.sum(axis=0), why.change)


def test_news_from_arrays_and_with_exog():
    old, new = vintages()
    res = sv.fit_var(Y[:190], 2)
    assert_allclose(
        sv.news(res, old.to_numpy(), new.to_numpy()).effects, sv.news(res, old, new).effects
    )
    with pytest.raises(sv.InputError, match="row 1 of old"):
        sv.news(res, Y[100:150].to_numpy(), Y[101:151].to_numpy())
    x = pd.Series(np.sin(np.arange(200)), Y.index, name="x")
    driven = sv.fit_var(Y[:190], 2, exog=x[:190], missing="fill")
    why = sv.news(driven, old, new, steps=2, exog=x)
    assert_allclose(why.old, driven.forecast(3, history=old, exog=x)[1:])
    with pytest.raises(sv.InputError, match="dated row"):
        sv.news(driven, old, new, steps=2, exog=x[196:198])


@pytest.mark.parametrize("lags", [0, 2])
def test_no_news(lags):
    why = sv.news(sv.fit_var(Y, lags), Y, Y, steps=2, nowcast=True)
    assert why.to_frame().empty and not why.change.any(axis=None) and "0 changed" in repr(why)
    assert len(sv.plot.news(why)) == 4


def test_the_weighted_interval_score_of_a_backtest(res):
    q = [0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99]
    test = sv.backtest(res, Y, q=q, benchmarks=True, seasonal_naive=12)
    total = 0
    for t in range(190, 200):
        x, actual = res.forecast_quantiles(1, q=q, history=Y[:t]).to_numpy(), Y.iloc[t].to_numpy()
        total += np.abs(actual - x[11]) / 2
        for p, lower, upper in zip(q[:11], x, x[::-1]):
            total += p * (upper - lower) + np.maximum(lower - actual, actual - upper).clip(0)
    assert_allclose(test.weighted_interval_score.loc["fit", 1], total.mean() / 10 / 11.5)
    assert test.coverage.shape == (4, 11) and "WIS(1)" in test.select(series="rain").to_frame()


def test_quantiles_that_make_no_interval(res):
    with warnings.catch_warnings(action="error"):
        test = sv.backtest(res, Y, q=0.5)
    assert test.coverage.empty and "WIS" in repr(test.select(targets="2021"))
    with pytest.raises(sv.InputError, match="q must"):
        sv.backtest(res, Y, q=[5, 95])


def test_a_backtest_without_the_categories_that_a_model_needs():
    kinds = pd.DataFrame({"kind": pd.Categorical(list("abc") * 50)}, Y.index[:150])
    with pytest.raises(sv.InputError, match="exog"):
        sv.backtest(sv.fit_var(Y[:150], 1, exog=kinds), Y)


def test_a_function_that_groups_by_two_keys():
    res = sv.fit_var(sv.datasets.load_macro(), 1)
    options = {"q": 0.5, "paths": 50, "seed": 0}
    two = res.forecast_quantiles(
        3, of=lambda y: y.groupby([y.index.year, y.index.quarter]).mean(), **options
    )
    assert_allclose(two, res.forecast_quantiles(3, of=lambda y: y, **options))


def test_totals_of_as_many_steps_as_series_are_not_named_after_the_series():
    res = sv.fit_var(sv.datasets.load_macro(), 1)
    totals = res.forecast_quantiles(5, q=0.5, of=lambda y: y.to_numpy()[-5:].sum(axis=1), paths=9)
    assert totals.loc[0.5].index.tolist() == [0, 1, 2, 3, 4]
