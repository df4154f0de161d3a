"""Rows must meet by their time: exogenous series, histories, calendars and backtests."""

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
