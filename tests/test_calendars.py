"""Calendars that pandas does not know or infers wrongly, and the step of several trials."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from estimators import white_noise
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.runtime.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")


def bare(dates):
    return pd.DatetimeIndex(dates, freq=None)


def by(freq, periods=120, start="2012-01-01", **options):
    return bare(pd.date_range(start, periods=periods, freq=freq, **options))


def retail(pattern, start="2012-01-28", long_years=()):
    weeks = np.tile(pattern, 40)
    weeks[[12 * year + 11 for year in long_years]] += 1
    return pd.Timestamp(start) + pd.to_timedelta(7 * weeks.cumsum(), unit="D")


def on(index, period=None, seed=0):
    y = white_noise(len(index), 2, seed).set_axis(index)
    if period:
        y.iloc[2::period] += 20
    return y


FRIDAYS, DAYS = by("WOM-3FRI"), by("D", 400)
HOURS = by("h", 24 * 30)
HOURS = HOURS[(HOURS.hour >= 10) & (HOURS.hour <= 17)]
KNOWN = {  # dates that keep a rule, and their period
    "third Fridays": (FRIDAYS, 12),
    "quarterly third Fridays": (by("WOM-3FRI", 362)[2::3], 4),
    "a Good Friday": (FRIDAYS.where(FRIDAYS != "2014-04-18", pd.Timestamp("2014-04-17")), 12),
    "in a zone": ((FRIDAYS + pd.Timedelta(hours=16)).tz_localize("America/New_York"), 12),
    "first Mondays": (by("WOM-1MON"), 12),
    "last Thursdays": (by("LWOM-THU"), 12),
    "the Saturdays after": (FRIDAYS + pd.Timedelta(days=1), 12),
    "every four weeks": (by("28D"), 13),
    "the 15th": (by("MS") + pd.Timedelta(days=14), 12),
    "hours on all days": (HOURS[:120], 8),
}
GUESSED = {
    "4-4-5": (retail([4, 4, 5]), 12),
    "4-5-4": (retail([4, 5, 4], "2012-01-01"), 12),
    "5-4-4, with 53rd weeks": (retail([5, 4, 4], long_years=[0, 5]), 12),
    "4-4-5, with 53rd weeks": (retail([4, 4, 5], "2011-12-31", [1, 7]), 12),
    "retail quarters": (by("91D") + pd.to_timedelta(np.arange(120) // 22 * 7, unit="D"), 4),
    "three days a week": (DAYS[DAYS.day_of_week.isin([0, 2, 4])][:120], 3),
    "thirds of months": (by("D", 1300)[by("D", 1300).day.isin([1, 11, 21])][:120], 36),
    "any day of the month": (by("MS") + pd.to_timedelta(np.arange(120) ** 2 % 5, unit="D"), 12),
}


@pytest.mark.parametrize("name", [*KNOWN, *GUESSED])
@pytest.mark.parametrize("options", [{}, {"harmonics": 1, "trend": "ct"}])
def test_seasons_go_on_as_the_rows_do(name, options, tmp_path):
    index, period = (KNOWN | GUESSED)[name]
    y = on(index, period)
    rows = y.reset_index(drop=True)
    plain = sv.fit_var(rows[:80], 1, seasons=period, **options)
    with collect_warnings() as notes:
        sv.fit_var(y[:80], 1, seasons=period, **options).save(tmp_path / "model")
        res = sv.load(tmp_path / "model")
        ahead = res.forecast(40)
        later = res.forecast(9, history=y[75:111])
        errors = sv.backtest(res, y[70:], steps=2).errors
    close = {"atol": 0.7 if options and name == "thirds of months" else 1e-8}  # it goes by date
    assert_allclose(ahead, plain.forecast(40), **close)
    assert_allclose(later, plain.forecast(9, history=rows[:111]), **close)
    assert_allclose(errors, sv.backtest(plain, rows, steps=2).errors, **close)
    if name in KNOWN:
        assert (
            not notes and ahead.index.equals(index[80:120]) and later.index.equals(index[111:120])
        )
    else:
        assert sum("are guessed" in note for note in notes) == 2


def test_retail_months_keep_their_pattern_and_take_known_dates():
    index = retail([4, 4, 5], long_years=[5])
    y, x = on(index, 12), on(index, seed=1).n0.rename("x")
    res = sv.fit_var(y[:61], 1, seasons=12, exog=x)
    with pytest.warns(sv.SVARWarning, match="guessed.*set_axis"):
        guess = res.forecast(24, exog=x.to_numpy()[61:85])
    assert guess.index[:10].equals(index[61:71])
    pd.testing.assert_frame_equal(res.forecast(24, exog=x), guess.set_axis(index[61:85]))
    with pytest.warns(sv.SVARWarning, match="guessed"):
        ax = sv.plot.forecast(res, exog=x.to_numpy()[61:85], actual=y)[0]
    assert_allclose(ax.lines[-1].get_ydata(), y.n0[61:85])
    plt.close("all")


@pytest.mark.parametrize("index", [FRIDAYS, retail([4, 5, 4], "2012-01-01", [0, 5])])
def test_later_histories_and_trials_find_their_season(index):
    y = on(index, 12)
    res = sv.fit_var(y[:50], 1, seasons=12)
    with collect_warnings():
        assert_allclose(res.forecast(12, history=y[101:104]), res.forecast(12, history=y[:104]))
        ahead = sv.fit_var([y[:40], y[45:100]], 0, seasons=12).forecast(60)
    assert np.flatnonzero(ahead.n0 > 10).tolist() == [10, 22, 34, 46, 58]


@pytest.mark.parametrize("name", [*KNOWN, "4-4-5", "4-5-4"])
def test_gaps_are_seen(name):
    index, period = (KNOWN | GUESSED)[name]
    y, lost = on(index, period), [40, 41, 42, 43, 44, 45, 46, 47, 60]
    with pytest.raises(sv.InputError, match=f"no row for {index[40].date()}"):
        sv.fit_var(y.drop(index[lost]))
    options = {"seasons": period, "trend": "ct", "missing": "drop"}
    got, want = (
        sv.fit_var(x.drop(x.index[lost]), 1, **options) for x in (y, y.reset_index(drop=True))
    )
    assert_allclose(got.params, want.params, atol=1e-9)
    assert sv.fit_var(y.drop(index[lost]), missing="fill").filled.index.equals(index)


@pytest.mark.parametrize(("index", "lost"), [(HOURS, range(16, 32)), (FRIDAYS[2::3], [9])])
def test_an_inferred_frequency_is_not_trusted(index, lost):
    def inferred(dates):
        return pd.DatetimeIndex(dates, freq="infer")

    assert sv.fit_var(on(inferred(index[:-8]))).forecast(8).index.equals(index[-8:])
    with pytest.raises(sv.InputError, match="no row for"):
        sv.fit_var(on(inferred(index.delete(lost))))


def test_thirty_days_are_no_month():
    index = by("30D", 16, "2001-06-15")
    assert sv.fit_var(on(index[:12])).forecast(4).index.equals(index[12:])


def test_rules_that_disagree_make_a_guess():
    quarters = by("WOM-3FRI", 42, "2021-01-01")[2::3]  # the first 13 are 13 weeks apart
    res = sv.fit_var(on(quarters[:12]))
    assert res.forecast(1).index[0] == quarters[12]
    with pytest.warns(sv.SVARWarning, match="guessed"):
        res.forecast(2)


def test_a_history_apart_from_irregular_data_gets_a_note():
    y = on(GUESSED["three days a week"][0])
    with collect_warnings() as notes:
        res = sv.fit_var(y[:60], trend="ct")
        assert_allclose(*(res.forecast(2, history=y[start:90]) for start in (60, 55)))
    assert sum("assume no row in between" in note for note in notes) == 1


STEPS = {
    "numbers": pd.Index(np.arange(1, 13)),
    "range": pd.RangeIndex(1, 13),
    "from zero": pd.RangeIndex(12),
    "seconds": pd.Index(np.arange(12) / 250),
    "durations": pd.timedelta_range(0, periods=12, freq="4ms"),
    "days": pd.date_range("2024-01-01", periods=12),
    "weekdays": by("B", 12),
    "months": by("MS", 12),
    "periods": pd.period_range("2024-01", periods=12, freq="M"),
}


@pytest.mark.parametrize("index", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize("sparse", [1, 5])
def test_the_step_is_that_of_all_the_trials(index, sparse):
    whole = [on(index[:10], seed=seed) for seed in range(8)]
    trials = whole[:-sparse] + [trial.iloc[:9:2] for trial in whole[-sparse:]]
    with pytest.raises(sv.InputError, match=f"no row for .* in trial {8 - sparse}"):
        sv.fit_var(trials)
    options = {"trial_intercepts": False, "trend": "ct"}
    res = sv.fit_var(trials, 1, missing="drop", **options)
    assert_allclose(res.params, sv.fit_var(whole[:-sparse], 1, **options).params)
    assert_allclose(res.forecast(2), res.forecast(2, history=whole[-1].iloc[:9]))
    assert_allclose(res.forecast(2), res.forecast(2, history=trials[-1].iloc[-2:]))
    assert res.forecast(2).index.equals(index[9:11])
    assert len(sv.fit_var(trials, 1, missing="fill").filled) == 80 - sparse


def test_trials_keep_calendars_of_the_same_step():
    early, late = HOURS[:40], HOURS[:40] + pd.Timedelta(hours=2)
    assert sv.fit_var([on(early), on(late, seed=1)], 1).nobs == 78
    assert sv.fit_var([on(by("B", 40)), on(by("D", 40), seed=1)], 1).nobs == 78
    assert sv.fit_var([on(range(1900, 2000, 5)), on(range(20), seed=1).to_numpy()], 1).nobs == 38
    table = on(range(60)).assign(id=[0] * 20 + [1, 2] * 20)
    assert sv.fit_var(table.groupby("id"), 1).nobs == 57


def test_a_short_trial_that_lacks_a_weekend_has_a_gap():
    with pytest.raises(sv.InputError, match="no row for 2012-01-07 in trial 1"):
        sv.fit_var([on(DAYS[:30]), on(by("B", 8))])


def test_trials_at_unlike_rates():
    slow, fast = on(np.arange(100) / 200), on(np.arange(100) / 250, seed=1)
    with pytest.warns(sv.SVARWarning, match="1.25 times as far apart"):
        sv.fit_var([slow, fast])
    assert sv.fit_var([slow.iloc[::4], fast.iloc[::5]], 1).nobs == 24 + 19


def test_a_backtest_needs_the_step_of_its_model():
    y = on(by("MS"))
    with pytest.raises(sv.InputError, match="several of the model's steps apart"):
        sv.backtest(sv.fit_var(y[:60]), y[::3])
    errors = sv.backtest(res := sv.fit_var(y[:60:3]), y[::3]).errors
    assert_allclose(np.abs(errors.iloc[0]), np.abs(y.iloc[60] - res.forecast(1).iloc[0]))
