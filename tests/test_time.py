"""Rows must meet by their time: exogenous series, histories, calendars and backtests."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from estimators import sample
from numpy.testing import assert_allclose

import svar_nb as sv

Y = sample(140)[["rain", "river", "lake"]]
X = pd.DataFrame(np.random.default_rng(1).normal(size=(140, 2)), Y.index, ["x", "z"])
HOLIDAYS = pd.to_datetime(["2020-09-07", "2020-11-26", "2020-12-25", "2021-01-01"])
TRADING = pd.bdate_range("2020-07-07", periods=150).difference(HOLIDAYS)[:140]


def numbered(frame):
    return frame.reset_index(drop=True)


def under(index, *frames):
    return [frame.set_axis(index) for frame in frames]


TEXT = [f"t{i}" for i in range(140)]
WITH_DATE = Y.reset_index().set_axis(range(5, 145))


@pytest.mark.parametrize(
    ("y", "exog"),
    [
        (Y, X.x.sample(frac=1, random_state=0)),
        (Y[::-1], X.x.to_numpy()[::-1]),
        (Y[::-1], numbered(X.x[::-1])),
        (Y.set_axis(TEXT), X.x.set_axis(TEXT).sample(frac=1, random_state=0)),
        (Y.set_axis(np.arange(140) * 0.1), X.x.set_axis(np.arange(140) / 10)),
        (Y.set_axis(range(1880, 2020)), numbered(X.x)),
        (WITH_DATE, X.x.set_axis(WITH_DATE.index)),
    ],
)
def test_exog_meets_its_rows(y, exog):
    assert_allclose(sv.fit_var(y, 2, exog=exog).params, sv.fit_var(Y, 2, exog=X.x).params)


def test_exog_that_could_be_matched_in_two_ways_is_refused():
    with pytest.raises(sv.InputError, match="shifted row numbers"):
        sv.fit_var(numbered(Y)[1:121], exog=numbered(X)[:120], missing="drop")
    with pytest.raises(sv.InputError, match="dated unlike"):
        sv.fit_var(Y, exog=X.to_period())


def test_short_trials_take_seasons_and_their_own_exog():
    trials = [sample(12, seed) for seed in range(20)]
    exog = [pd.Series(np.sin(np.arange(12.0) * seed), trials[0].index) for seed in range(20)]
    columns = [x.to_numpy()[:, None] for x in exog]
    a, b = (sv.fit_var(trials, 0, seasons=12, exog=x) for x in [exog, columns])
    assert a.params.shape == (13, 5)
    assert_allclose(a.params, b.params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": X.x[121:125]}, "no row for 2010-01-01"),
        ({"exog": X.x.iloc[[120, 121, 123, 124]]}, "no row for 2010-03-01"),
        ({"exog": X.x[:4].to_period()}, "dated unlike"),
        ({"exog": X.z[120:]}, "lacks the series 'x'"),
        ({"exog": X.x.to_numpy()[120:130], "history": Y.to_numpy()[118:120]}, "10 rows"),
        ({"exog": X.x, "history": Y[:120:3]}, "gap after"),
    ],
)
def test_a_future_that_does_not_follow_is_refused(options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.fit_var(Y[:120], 1, exog=X.x).forecast(4, **options)


@pytest.mark.parametrize("index", [TRADING, TRADING.to_period("D"), pd.Index(np.arange(140) / 10)])
def test_future_exog_is_found_across_holidays_and_rounding(index):
    y, x = under(index, Y, X)
    res = sv.fit_var(y.iloc[:119], 2, exog=x, trend="ct")
    ahead = res.forecast(4, exog=x)
    assert_allclose(ahead, res.forecast(4, exog=X.to_numpy()[119:123]))
    assert index.dtype.kind == "f" or ahead.index.equals(index[119:123])


@pytest.mark.parametrize("shift", [41, 400, -400])
def test_a_history_finds_its_own_trial(shift):
    other = sample(140, seed=1)[Y.columns].shift(shift, freq="MS")
    res = sv.fit_var([Y, other], 2, trend="ct", seasons=12)
    for trial, y in enumerate([Y, other]):
        assert_allclose(res.forecast(1, history=y[:-1]), res.fittedvalues.loc[trial][-1:])


@pytest.mark.filterwarnings("ignore:history starts")
@pytest.mark.parametrize(
    "index",
    [
        pd.DatetimeIndex(pd.date_range("2024-01-01 09:00", periods=140, freq="bh").to_numpy()),
        pd.DatetimeIndex(pd.date_range("2010-01-01", periods=140, freq="SMS").to_numpy()),
        pd.Index(np.arange(140) * 0.1),
        pd.bdate_range("2024-01-01", periods=140).to_period("D"),
    ],
    ids=["business hours", "twice a month", "fractions", "weekdays"],
)
def test_the_clock_does_not_depend_on_the_length_of_the_history(index):
    y = Y.set_axis(index)
    res = sv.fit_var(y.iloc[:90], 2, trend="ct", seasons=4)
    expected = sv.fit_var(numbered(Y)[:90], 2, trend="ct", seasons=4).forecast(
        3, history=numbered(Y)[:130]
    )
    for start in [0, 88, 90, 125]:
        ahead = res.forecast(3, history=y.iloc[start:130])
        assert_allclose(ahead, expected)
        assert index.dtype.kind == "f" or ahead.index.equals(index[130:133])


def test_daily_forecasts_cross_a_midnight_that_does_not_exist():
    days = pd.DatetimeIndex(pd.date_range(end="2018-11-02", periods=140).to_numpy())
    ahead = sv.fit_var(Y.set_axis(days.tz_localize("America/Sao_Paulo"))).forecast(3)
    assert ahead.index.day.tolist() == [3, 4, 5]


def test_backtest_matches_columns_by_name_or_else_by_position():
    z = numbered(Y).set_axis(["y1", "y2", "y3"], axis=1) * [1, 10, 100]
    mixed = z[["y3", "y1", "y2"]]
    expected = sv.backtest(sv.fit_var(z[:100], 2), z).rmse
    assert_allclose(sv.backtest(sv.fit_var(mixed[:100], 2), z).rmse, expected)
    assert_allclose(sv.backtest(sv.fit_var(mixed[:100], 2), mixed.to_numpy()).rmse, expected)
    assert_allclose(
        sv.backtest(sv.fit_var((Y * [1, 10, 100]).to_numpy()[:100], 2), Y * [1, 10, 100]).rmse,
        expected,
    )


@pytest.mark.parametrize("y", [Y, Y[100:].to_period(), Y.to_numpy()[100:130]])
def test_backtest_notices_targets_that_were_fitted(y):
    with pytest.warns(sv.SVARWarning, match="saw some targets"):
        sv.backtest(sv.fit_var(Y, 2), y, start=-5)


def test_backtest_passes_missing_on_and_ends_where_told():
    test = sv.backtest(sv.fit_var, Y.drop(Y.index[30]), stop=Y.index[99], missing="drop")
    assert test.scores.index.equals(Y.index[80:100])


def test_tuples_as_names():
    names = pd.Index([("a", 1), ("a", 2), ("b", 1)], tupleize_cols=False)
    assert sv.fit_var(Y.set_axis(names, axis=1)).connectedness().net.index.tolist() == list(names)


def test_a_renumbered_history_does_not_date_a_renumbered_exog():
    res = sv.fit_var(numbered(Y)[:120], 2, exog=numbered(X)[:120])
    history, future = numbered(Y[118:120]), numbered(X[120:])
    want = res.forecast(5, exog=X.to_numpy()[120:125])
    assert_allclose(res.forecast(5, history=history, exog=future[:5]), want)
    with pytest.warns(sv.SVARWarning, match=r"exog\[:5\] is taken.*pass exog\[2:7\]"):
        assert_allclose(res.forecast(5, history=history, exog=future), want)
    assert_allclose(res.forecast(5, history=history, exog=numbered(X[118:])[2:7]), want)
    assert_allclose(res.forecast(5, history=numbered(Y)[:120], exog=numbered(X)), want)


@pytest.mark.parametrize(
    "door", [sv.fit_var, sv.spectral_density, partial(sv.backtest, sv.fit_var)]
)
def test_renumbered_differences_beside_a_longer_exog_are_refused(door):
    changes = numbered(Y.diff().dropna())
    with pytest.raises(sv.InputError, match=r"140 rows and y has 139.*last 139 rows"):
        door(changes, exog=numbered(X))
    assert door(changes, exog=X.to_numpy()[-139:]) is not None


def test_a_shifted_exog_is_refused_in_a_forecast():
    res = sv.fit_var(numbered(Y.diff()[1:120]), exog=X.to_numpy()[1:120])
    with pytest.raises(sv.InputError, match="shifted"):
        res.forecast(4, exog=numbered(X))


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("columns", [["rain"], ["lake", "rain"]])
def test_one_row_is_one_row(dated, columns):
    y, x = (Y[columns], X) if dated else (numbered(Y[columns]), numbered(X))
    res = sv.fit_var(y[:120], 1, trend="ct", exog=x[:120])
    want = res.forecast(1, history=y[:131], exog=x[131:132])
    assert res.forecast(1, history=y.iloc[130], exog=x.iloc[131]).equals(want)
    assert res.forecast(1, history=y.iloc[130], exog=x.to_numpy()[131]).equals(want)
    boot = sv.bootstrap(res, 2, seed=0)
    assert boot.forecast_interval(1, history=y.iloc[130], exog=x.iloc[131]).point.equals(want)
    assert sv.plot.forecast(res, history=y.iloc[130], exog=x.iloc[131]).size == len(columns)


@pytest.mark.parametrize("form", [lambda y: y, numbered, np.asarray])
def test_backtest_scores_all_of_a_test_set(form):
    res = sv.fit_var(form(Y[:80]), 2)
    test = sv.backtest(res, form(Y[80:]))
    assert_allclose(test.errors, sv.backtest(sv.fit_var(Y[:80], 2), Y).errors[2:])
    assert len(sv.backtest(res, form(Y[76:])).scores) == 60


@pytest.mark.parametrize("form", [lambda y: y, numbered, np.asarray])
def test_backtest_notices_rows_of_an_earlier_trial(form):
    other = sample(140, seed=1)[Y.columns].shift(200, freq="MS")
    res = sv.fit_var([form(Y[:130]), form(other)], 2)
    for y in (Y, Y[60:], Y[:100]):
        with pytest.warns(sv.SVARWarning, match="saw some targets"):
            sv.backtest(res, form(y), start=-20)


def test_refitting_does_not_mend_zeros_that_saw_the_targets():
    leaky = sv.fit_two_stage(Y, 2).selection.stage1_result
    with pytest.warns(sv.SVARWarning, match="when its zeros were chosen"):
        sv.backtest(leaky, Y, start=-5, refit=True)
    with warnings.catch_warnings(action="error"):
        sv.backtest(sv.fit_two_stage(Y[:135], 2).selection.stage1_result, Y, refit=True)
        sv.backtest(sv.fit_constrained(Y, leaky.mask), Y, start=-5, refit=True)


@pytest.mark.parametrize("refit", [False, 7])
def test_benchmarks_are_the_same_beside_a_model_and_its_estimator(refit):
    options = {"max_lag": 2, "seasons": 12, "trend": "ct"}
    models = [
        sv.fit_stepwise(Y[:120], exog=X, **options),
        partial(sv.fit_stepwise, **options),
        lambda y, exog: sv.fit_stepwise(y, exog=exog, **options),
    ]
    first, *rest = (
        sv.backtest(model, Y, start=120, exog=X, refit=refit, benchmarks=True) for model in models
    )
    for test in rest:
        assert_allclose(test.errors, first.errors, atol=1e-9)


@pytest.mark.parametrize("kind", ["model", "estimator"])
@pytest.mark.parametrize("only", [True, False])
def test_a_dummy_is_left_out_of_the_windows_before_it(kind, only):
    x = X[[] if only else ["x"]].assign(lockdown=np.arange(140) >= 130)
    model = sv.fit_var(Y, exog=x) if kind == "model" else sv.fit_var
    test = sv.backtest({"VAR": model}, Y, start=125, exog=x, refit=True, benchmarks=True)
    for row, columns in [(127, list(x)[:-1]), (135, list(x))]:
        exog = x[columns] if columns else None
        for name, fit in {"VAR": sv.fit_var, "own-lag AR": sv.fit_ar}.items():
            want = fit(Y[:row], exog=exog).forecast(1, exog=exog)
            assert_allclose(test.forecasts.loc[name, 1, Y.index[row]], want.iloc[0])


def test_an_error_in_a_window_names_the_window():
    with pytest.raises(sv.InputError, match="'fit_var' on the window that ends at 2000-08-01"):
        sv.backtest(partial(sv.fit_var, lags=2), Y, start=8, refit=True)


def test_integer_names_are_never_positions():
    res, lettered = sv.fit_var(Y.set_axis([1, 2, 3], axis=1)), sv.fit_var(Y)
    want = lettered.test_causality("rain", "river").pvalue
    assert res.test_causality(1, 2).pvalue == lettered.test_causality(0, 1).pvalue == want
    with pytest.raises(sv.InputError, match="no series 0"):
        res.test_causality(0, 1)
    for model in (res, lettered):
        mask = pd.Series([False, True, False], model.names)
        assert model.test_causality([True, False, False], mask).pvalue == want
        for caused in (True, [True, False], [True, 2, 3]):
            with pytest.raises(sv.InputError, match="mask"):
                model.test_causality(caused)


@pytest.mark.parametrize("door", [sv.fit_var, sv.fit, sv.partial_coherence])
def test_the_series_that_costs_the_rows_is_named(door):
    with pytest.warns(sv.SVARWarning, match="'lake': no value in up to 50%"):
        door(Y.assign(lake=Y.lake[70:]), missing="drop")
    with pytest.warns(sv.SVARWarning, match="'x': no value"):
        door(Y, exog=X.x[70:], missing="drop")


@pytest.mark.filterwarnings("ignore:Series 'lake'")
def test_a_quarterly_series_among_monthly_ones_is_named():
    y = Y.assign(lake=Y.lake[::3])
    with pytest.raises(sv.InputError, match=r"0 usable rows.*'lake'.*Drop such a series"):
        sv.fit_var(y, missing="drop")
    assert sv.fit_var(y.drop(columns="lake"), missing="drop").nobs == 139
