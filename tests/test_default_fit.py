"""What `fit` does when nobody tells it of seasons, transforms or wild values."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.core.examples import random_network, water_cycle

quietly = partial(warnings.catch_warnings, action="ignore", category=sv.SVARWarning)


def monthly(rows=240, seed=0, size=3.0):
    """Five linked series, each with a season of its own."""
    shape = np.random.default_rng(seed).normal(0, size, (12, 5))
    y = water_cycle().simulate(rows, seed=seed) + shape[np.arange(rows) % 12]
    return y.set_axis(pd.period_range("2000-01", periods=rows, freq="M"))


@pytest.fixture(scope="module")
def seasonal():
    return sv.fit(monthly()[:200])


def test_an_undeclared_season_costs_little(seasonal):
    y = monthly()
    models = {"found": seasonal, "told": sv.fit(y[:200], seasons=12, detect=False)}
    models["blind"] = sv.fit(y[:200], detect=False)
    test = sv.backtest(models, y, steps=3, benchmarks=True)
    rmse = test.rmse.mean(axis=1)
    assert rmse["found"] < 1.1 * rmse["told"] and rmse["found"] < 0.8 * rmse["blind"]
    assert seasonal.k_ar == 13 and "12" in seasonal.summary().facts["Detected"]
    assert_allclose(test.forecasts.loc["seasonal naive"].loc[1], y[188:228])


def test_members_that_move_leave_a_stationary_fit_alone():
    fits = [sv.fit(random_network(20, seed=s).simulate(300, seed=s), 3) for s in range(3)]
    assert np.mean([res.selection.comparison.weight["recent changes"] for res in fits]) < 0.05


def test_given_options_stand():
    res = sv.fit(monthly(), 2, seasons=4)
    assert res.k_ar == 2 and res.panel.seasons == 4 and not res.panel.terms.detected.seasons


def test_a_history_need_not_reach_across_the_season(seasonal):
    y = monthly()
    whole, short = (seasonal.forecast(3, history=y[start:220]) for start in (0, 213))
    assert_allclose(short, whole, atol=0.5)
    test = sv.backtest(seasonal, y[213:], start=7, steps=3)
    assert_allclose(test.forecasts.xs(3, level="step").iloc[0], short.iloc[2])
    with pytest.warns(sv.SVARWarning, match="what time it is"):
        undated = seasonal.forecast(3, history=y[200:220].to_numpy() + 1e-9)
    assert_allclose(undated, whole, atol=1e-6)


@pytest.mark.parametrize("undated", [pd.DataFrame.to_numpy, lambda y: y.reset_index(drop=True)])
def test_an_undated_history_is_placed_although_its_gaps_were_filled(undated):
    y = monthly()
    gappy = y[:200].mask(np.random.default_rng(0).random((200, 5)) < 0.2)
    res = sv.fit(undated(gappy), 2, missing="fill")
    dated = sv.fit(gappy, 2, missing="fill").forecast(3, history=y[:215])
    assert_allclose(res.forecast(3, history=undated(y[:215])), dated, atol=0.3)


@pytest.mark.parametrize("transform", [None, "auto"])
def test_what_was_found_is_saved(tmp_path, transform):
    y = np.exp(monthly() / 5)
    y.iloc[50, 1] = 1e5
    with quietly():
        res = sv.fit(y, transform=transform)
    res.save(tmp_path / "model.npz")
    back = sv.load(tmp_path / "model.npz")
    assert back.summary().as_text() == res.summary().as_text()
    assert "'snow' at 2004-03" in back.summary().facts["Left out as wild"]
    with quietly():
        one, other = (each.forecast_quantiles(3, history=y[:51]) for each in (res, back))
    pd.testing.assert_frame_equal(one, other)


def two_futures():
    """The same 150 rows, and then either more of them, or a season, growth and a wild value."""
    calm = 20 + monthly(size=0)
    other = calm.copy()
    other[150:] = np.exp(monthly()[150:] / 3) * np.linspace(20, 400, 90)[:, None]
    other.iloc[200, 0] = 1e7
    return calm, other


@pytest.mark.parametrize("as_estimator", [False, True])
def test_later_rows_change_nothing_in_a_backtest(as_estimator):
    tests = []
    for y in two_futures():
        with quietly():
            model = (
                partial(sv.fit, transform="auto") if as_estimator else sv.fit(y, transform="auto")
            )
            test = sv.backtest(
                model,
                y,
                start=130,
                stop=149,
                steps=2,
                refit=10,
                benchmarks=True,
                seasonal_naive=False,
            )
        tests.append(test)
    pd.testing.assert_frame_equal(tests[0].quantile_losses, tests[1].quantile_losses)
    assert as_estimator or model.panel.terms.detected.seasons


def test_later_rows_change_nothing_in_rolling_windows():
    with quietly():
        windows = [
            sv.rolling(sv.fit(y, transform="auto"), window=120, step=30) for y in two_futures()
        ]
        calm, other = (each.connectedness(5).total for each in windows)
    assert_allclose(calm[:2], other[:2])
    assert abs(calm.iloc[-1] - other.iloc[-1]) > 1


def test_a_refit_finds_a_season_that_the_first_window_lacked():
    y = monthly(400)
    y[:100] = monthly(100, size=0)
    first = sv.fit(y[:100])
    with quietly():
        test = sv.backtest(first, y, start=399, refit=True)
        direct = sv.fit(y[:399])
    assert direct.panel.terms.detected.seasons and not first.panel.terms.detected.seasons
    assert_allclose(test.forecasts, direct.forecast(1))


def test_an_old_typing_error():
    y = sv.datasets.load_macro()
    y.loc["1975Q1", "realgdp"] = -999
    with pytest.warns(sv.SVARWarning, match="'realgdp' at 1975Q1"):
        point, lower, upper = sv.fit(y).forecast_interval(1)
    assert 0.3 < point.realgdp.iloc[0] < 0.7
    assert ((lower < point) & (point < upper)).all(axis=None) and upper.realgdp.iloc[0] < 3


@pytest.mark.parametrize("noise, level", [(1e-4, 7.8), (0, 0)], ids=["peg", "zeros"])
def test_a_series_that_breaks_in_the_last_row(noise, level):
    y = water_cycle().simulate(300, seed=1)
    still = level + noise * np.random.default_rng(0).standard_normal(300)
    still[-1] = level + 2
    with pytest.warns(sv.SVARWarning, match="'still'"):
        ours = sv.fit(y.assign(still=still)).forecast_interval(4)
    usual = sv.fit(y).forecast_interval(4)
    width = usual.upper - usual.lower
    assert ((ours.point[y.columns] - usual.point).abs() < width / 4).all(axis=None)
    assert_allclose((ours.upper - ours.lower)[y.columns], width, rtol=0.3)


@pytest.mark.parametrize("transform", [None, "diff"])
def test_a_backtest_bounds_wild_values_as_forecast_does(transform):
    y = water_cycle().simulate(260, seed=0)
    y.iloc[240, 0] = 300
    res = sv.fit(y[:200], 2, transform=transform)
    with pytest.warns(sv.SVARWarning, match="'rain' at row 240"):
        test = sv.backtest(res, y, steps=2, q=[0.9])
    for t in range(239, 247):
        with quietly():
            above = y.iloc[t + 1] - res.forecast_quantiles(2, q=0.9, history=y[:t]).iloc[1]
        assert_allclose(
            test.quantile_losses.loc[("fit", 2, t + 1)], np.maximum(0.9 * above, -0.1 * above)
        )


def test_april_2020(data_dir):
    y = sv.datasets.load_us_monthly()[:"2020-04"]
    transform = dict.fromkeys(y.columns[[1, 3, 4, 5, 6]], "log diff")
    with pytest.warns(sv.SVARWarning, match="2020-04") as caught:
        bounded = sv.fit(y, 4, transform=transform).forecast(12)
    assert bounded["policy rate"].min() > -6 and "NaN" in str(caught[-1].message)
    y.loc["2020-03":, ["consumption", "jobs", "production", "unemployment"]] = np.nan
    mended = sv.fit(y, 4, transform=transform, missing="fill").forecast(12)
    assert mended["policy rate"].min() > -1.5 and mended.unemployment.max() < 6


@pytest.mark.parametrize("seed", range(3))
def test_fans_widen_smoothly(seed):
    y = water_cycle().simulate(300, seed=seed).cumsum()
    _, lower, upper = sv.fit(y, 2, transform="diff").forecast_interval(40)
    growth = np.diff(np.log(upper - lower), axis=0)
    assert (growth > 0).all() and np.abs(np.diff(growth[8:], axis=0)).max() < 0.02


def test_the_limits_allow_for_held_out_errors():
    """With few rows for many weak links, residuals understate the errors of new rows."""
    coefs = np.random.default_rng(2).standard_normal((30, 30))
    y = sv.VARProcess(0.95 * coefs / np.abs(np.linalg.eigvals(coefs)).max()).simulate(700, seed=0)
    res = sv.fit(y[:150], 1)
    _, lower, upper = res.forecast_interval(1, alpha=0.2)
    _, low, high = replace(res, widening=1.0).forecast_interval(1, alpha=0.2)
    assert res.error_inflation > 1.1
    assert_allclose((upper - lower) / (high - low), res.error_inflation, rtol=0.02)

    errors = sv.backtest(res, y).errors.abs().to_numpy()
    held, without = (
        (errors < half.to_numpy()).mean() for half in ((upper - lower) / 2, (high - low) / 2)
    )
    assert abs(held - 0.8) < 0.03 < 0.8 - without


def test_a_chosen_log_does_not_refuse_a_later_zero():
    y = np.exp(water_cycle().simulate(260, seed=0))
    y.iloc[230, 0] = 0
    res = sv.fit_var(y[:200], 2, transform="auto")
    assert res.panel.recipe.bends[0] == "log" and "chosen" in res.summary().facts["Transformed"]
    with pytest.warns(sv.SVARWarning, match="too low"):
        ahead = res.forecast(1, history=y[:231])
    with pytest.warns(sv.SVARWarning, match="too low"):
        test = sv.backtest(res, y, benchmarks=True)
    assert_allclose(test.forecasts.loc[("fit_var", 1, 231)], ahead.iloc[0])
    with quietly():
        refitted = sv.backtest(res, y, start=-2, refit=True)
    assert_allclose(refitted.forecasts[-1:], sv.fit_var(y[:-1], 2, transform="auto").forecast(1))


def test_a_group_needs_one_transform_for_all():
    with pytest.raises(sv.InputError, match="Name one for all"):
        sv.fit_group([monthly(seed=seed) for seed in range(5)], 1, transform="auto")


def test_the_command(tmp_path, capsys):
    np.exp(monthly() / 3).to_timestamp().to_csv(path := tmp_path / "sales.csv")
    assert main(["fit", str(path), "--transform", "auto"]) == 0
    said = capsys.readouterr().out
    assert "chosen from the data" in said and "Detected" in said
    assert main(["fit", str(path), "--no-detect"]) == 0
    assert "Detected" not in capsys.readouterr().out


@pytest.mark.parametrize("rows", [[40, 70, 90], [40, 41, 42], [20, 33, 61, 80, 104, 127, 140, 171]])
@pytest.mark.parametrize("spread", [0, 100], ids=["a code", "all different"])
def test_several_wild_values(rows, spread):
    y = sv.datasets.load_macro()
    y.iloc[list(rows), 0] = -999 + spread * np.random.default_rng(0).random(len(rows))
    with pytest.warns(sv.SVARWarning, match="leaves out.*'realgdp' at"):
        point, lower, upper = sv.fit(y).forecast_interval(1)
    assert -2 < lower.realgdp.iloc[0] < point.realgdp.iloc[0] < upper.realgdp.iloc[0] < 3


@pytest.mark.parametrize("period, freq", [(12, "M"), (24, "h"), (52, None)])
def test_a_sharp_season_is_not_wild(period, freq):
    y = water_cycle().simulate(6 * period + 120, seed=0)
    y.iloc[5::period, 0] += 60
    y.index = pd.period_range("2000", periods=len(y), freq=freq) if freq else y.index
    with warnings.catch_warnings(action="error"):
        res = sv.fit(y[:-period], 2)
    assert res.forecast(period).rain.max() > 45


def test_what_exog_explains_is_not_wild():
    y = monthly(size=0)
    strike = pd.DataFrame({"strike": 0.0}, y.index)
    strike.iloc[[20, 90, 60, 131, 205], 0] = 0.02, 0.02, 1, 1, 1
    y["river"] += 100 * strike.strike
    with warnings.catch_warnings(action="error"):
        res = sv.fit(y[:205], exog=strike[:205])
    assert_allclose(res.forecast(1, exog=strike[205:206]).river, y.river[205:206], atol=8)


@pytest.mark.parametrize("row, jump", [(8, 0), (60, 100), (62, 100)])
def test_a_dummy_does_not_cost_the_season(row, jump):
    y = monthly()
    event = pd.DataFrame({"event": np.arange(len(y)) == row}, y.index, dtype=float)
    y.iloc[60, 0] += jump
    with warnings.catch_warnings(record=True, action="always") as caught:
        res = sv.fit(y, exog=event)
    assert "12" in res.summary().facts["Detected"]
    assert any("holds values far" in str(each.message) for each in caught) == (row == 62)


@pytest.mark.parametrize("noise", [1e-3, 0], ids=["peg", "constant"])
def test_the_limits_of_a_broken_series_hold_both_its_levels(noise):
    y = water_cycle().simulate(200, seed=1)
    y["still"] = np.r_[1.2 + noise * np.random.default_rng(0).standard_normal(199), 1.0]
    with pytest.warns(sv.SVARWarning, match="'still'"):
        point, lower, upper = (part.still for part in sv.fit(y).forecast_interval(3))
    assert (lower < np.minimum(point, 1)).all() and (upper > np.maximum(point, 1.2)).all()
