"""Time comes from the calendar: seasons, Fourier terms, integer dates and clock changes."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, white_noise
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import svar_nb as sv

every = pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")
WEEKDAYS = pd.bdate_range("2023-01-04", periods=300)


def noise_on(index, seed=0):
    return white_noise(len(index), 3, seed).set_axis(index)


def dummies_for(season):
    return pd.get_dummies(np.asarray(season), drop_first=True).to_numpy(dtype=float)


def sessions(start, end, zone="America/New_York", opens=9, closes=16):
    hours = pd.date_range(start, end, freq="h", tz=zone, inclusive="left")
    return hours[(hours.day_of_week < 5) & (hours.hour >= opens) & (hours.hour < closes)]


@every
def test_a_holiday_leaves_mondays_alone(fit, tmp_path):
    y = noise_on(WEEKDAYS.delete(150))
    y[y.index.day_of_week == 0] += 5
    res = fit(y, 1, seasons=5)
    by_hand = fit(y, 1, exog=dummies_for(y.index.day_of_week))
    assert_allclose(res.resid, by_hand.resid, atol=1e-6)

    res.save(tmp_path / "model")
    for model in (res, sv.load(tmp_path / "model")):
        for history in (None, y[:100], y[:-7]):
            ahead = model.forecast(5, history=history)
            assert ahead.n0.idxmax().day_name() == "Monday"


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.sets(st.integers(0, 149), max_size=25),
    st.integers(0, 4),
    st.sampled_from([None, "Asia/Tokyo", "periods"]),
)
def test_any_holidays_leave_weekday_effects_on_their_days(holidays, start, form):
    effects = np.array([5.0, 0, -3, 1, 8])
    days = WEEKDAYS[start : start + 150].delete(sorted(holidays))
    index = days.to_period("D") if form == "periods" else days.tz_localize(form)
    y = 0.01 * noise_on(index) + effects[days.day_of_week][:, None]
    res = sv.fit_var(y, 0, seasons=5, missing="drop")
    assert_allclose(res.fittedvalues, y.groupby(days.day_of_week).transform("mean"), atol=1e-9)
    ahead = res.forecast(10)
    assert_allclose(ahead.n0, effects[ahead.index.day_of_week], atol=0.02)


def test_spectra_backtests_and_bootstraps_follow_the_calendar():
    y = noise_on(WEEKDAYS.delete([150, 270]))
    y[y.index.day_of_week == 0] += 5
    x = dummies_for(y.index.day_of_week)
    assert_allclose(sv.spectral_density(y, seasons=5).values, sv.spectral_density(y, exog=x).values)
    res, by_hand = sv.fit_var(y[:200], 1, seasons=5), sv.fit_var(y[:200], 1, exog=x[:200])
    for refit in (False, 30):
        ours = sv.backtest(res, y, steps=3, refit=refit)
        assert_allclose(ours.errors, sv.backtest(by_hand, y, steps=3, refit=refit, exog=x).errors)
    assert_allclose(*(sv.bootstrap(r, 3, seed=0).irf(2).upper for r in (res, by_hand)), atol=1e-9)
    later = res.forecast(5, history=y[280:290])  # two holidays after the fit, one of them unseen
    assert later.n0.idxmax().day_name() == "Monday"


def test_a_working_saturday_does_not_undo_the_week():
    y = noise_on(WEEKDAYS.delete(50).union([pd.Timestamp("2023-06-10")]))
    y[y.index.day_of_week == 0] += 5
    res = sv.fit_var(y, 0, seasons=5)
    assert (res.fittedvalues.n0 > 4).tolist() == (y.index.day_of_week == 0).tolist()


@pytest.mark.parametrize("period", [24, 168])
@pytest.mark.parametrize("start", ["2021-03-10", "2021-10-15"])
def test_hours_follow_the_local_clock(start, period):
    index = pd.date_range(start, periods=900, freq="h", tz="Europe/Zurich")
    y, season = noise_on(index), (24 * index.day_of_week + index.hour) % period
    res = sv.fit_var(y, 0, seasons=period)
    assert_allclose(res.fittedvalues, y.groupby(season).transform("mean"), atol=1e-9)
    ahead = res.forecast(400, history=y[:200].tz_convert("UTC"))  # across the change
    assert_allclose(ahead, res.fittedvalues[200:600], atol=1e-9)


@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("QE", 4), ("D", 7), ("h", 24)])
@pytest.mark.parametrize("as_periods", [False, True])
def test_dated_trials_may_start_in_any_season(freq, period, as_periods):
    index = pd.date_range("1990-01-01", periods=300, freq=freq)
    y = noise_on(index.to_period() if as_periods else index)
    y.iloc[::period] += 5
    trials = [y[:61], y[102:170], y[199:]]
    used = np.r_[0:61, 102:170, 199:300]
    res = sv.fit_var(trials, 0, seasons=period)
    assert_allclose(res.fittedvalues, y.iloc[used].groupby(used % period).transform("mean"))


@pytest.mark.parametrize(
    ("freq", "period"),
    [
        *(("MS", 12), ("ME", 3), ("QS", 4), ("D", 7), ("D", 365), ("B", 5), ("B", 21), ("B", 252)),
        *(("W", 52), ("W", 12), ("28D", 12), ("h", 24), ("h", 7), ("30min", 48), ("2D", 7)),
    ],
)
def test_regular_data_count_their_rows(freq, period):
    y = noise_on(pd.date_range("1900-02-07", periods=800, freq=freq))
    dated, plain = (sv.fit_var(data, 1, seasons=period) for data in (y, y.to_numpy()))
    assert_allclose(dated.params, plain.params, atol=1e-9)
    assert_allclose(dated.forecast(400), plain.forecast(400), atol=1e-9)


def waves(t, period, harmonics):
    angles = 2 * np.pi * np.outer(t, np.arange(1, harmonics + 1)) / period
    return np.hstack([np.sin(angles), np.cos(angles)])


@every
@pytest.mark.parametrize(("period", "harmonics"), [(52.18, None), (52.18, 2), (13, 1)])
def test_fourier_terms_are_sines_and_cosines(fit, period, harmonics):
    x = waves(np.arange(266), period, harmonics or 3)
    y = noise_on(pd.date_range("2015-01-04", periods=260, freq="W")) + 3 * x[:260, :1]
    res, by_hand = fit(y, 1, seasons=period, harmonics=harmonics), fit(y, 1, exog=x[:260])
    assert_allclose(res.forecast(6), by_hand.forecast(6, exog=x[260:]), atol=1e-6)


def test_all_harmonics_are_the_dummies():
    y = noise_on(pd.period_range("2000-01", periods=120, freq="M"))
    assert_allclose(*(sv.fit_var(y, 1, seasons=12, harmonics=h).resid for h in (None, 6)))


def test_a_smooth_year_follows_the_date_across_trials_and_holidays():
    weeks = pd.date_range("2010-01-03", periods=400, freq="W")
    trading = pd.bdate_range("2010", "2018").delete(slice(None, None, 29))
    for index, period, parts in [(weeks, 52.18, np.s_[:70, 150:260]), (trading, 252, np.s_[:900,])]:
        season = 5 * np.cos(2 * np.pi * index.day_of_year.to_numpy() / 365.25)
        y = 0.01 * noise_on(index) + season[:, None]
        res = sv.fit_var([y[part] for part in parts], 0, seasons=period, harmonics=1)
        assert res.resid.abs().max(axis=None) < 0.15
        assert_allclose(res.forecast(1, history=y[:-1]), y[-1:], atol=0.15)


@pytest.mark.parametrize(
    "options",
    [
        {"harmonics": 2},
        {"seasons": 12, "harmonics": 7},
        {"seasons": 12, "harmonics": 0},
        {"seasons": 1.5},
        {"seasons": np.nan},
        {"seasons": "12"},
        {"seasons": 1e6 + 0.5},
    ],
)
def test_bad_seasons(options):
    with pytest.raises(sv.InputError, match=r"seasons|harmonics"):
        sv.fit_var(white_noise(100, 2), **options)


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        (pd.period_range("2000-01", periods=72, freq="M"), "%Y%m"),
        (pd.period_range("2000Q1", periods=72, freq="Q"), "%Y%q"),
        (pd.date_range("2000-01-31", periods=72, freq="ME"), "%Y%m%d"),
        (pd.bdate_range("2000-01-03", periods=72), "%Y%m%d"),
        (pd.date_range("2019-01-07", periods=72, freq="W-MON"), "%G%V"),
    ],
)
def test_integers_are_the_dates_that_they_spell(dates, form):
    warnings.filterwarnings("ignore", "history starts some time after")  # trading days: a holiday?
    y, x = noise_on(dates), noise_on(dates, 1).n0.rename("x")
    spelled, x_spelled = (d.set_axis(dates.strftime(form).astype(int)) for d in (y, x))
    want = sv.fit_var(y[:60], 2, trend="ct", exog=x)
    for data in (spelled[:60], spelled[:60].rename_axis("date").reset_index()):
        res = sv.fit_var(data, 2, trend="ct", exog=x_spelled, missing="drop")
        assert res.nobs == 58
        for history, rows in [(None, 60), (spelled.iloc[62:64], 64)]:
            ahead = res.forecast(3, history=history, exog=x_spelled)
            assert ahead.index.equals(dates[rows : rows + 3])
            assert_allclose(ahead, want.forecast(3, history=y[:rows], exog=x))
    test = sv.backtest(res, spelled, exog=x_spelled, start=int(spelled.index[65]))
    assert test.scores.index.equals(dates[65:])


@pytest.mark.parametrize("numbers", [np.arange(200001, 200101), 20001 + 10 * np.arange(100)])
def test_a_count_stays_a_count(numbers):
    assert sv.fit_var(noise_on(numbers)).forecast(1).index[0] == 2 * numbers[-1] - numbers[-2]


@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("end", ["2021-07-30", "2021-12-17"])
def test_local_midnights_in_utc(zone, end):
    days = pd.bdate_range("2020-09-01", end, tz=zone)
    y = noise_on(days) + 5 * (days.day_of_week == 0)[:, None]
    ahead = sv.fit_var(y.tz_convert("UTC"), 1, seasons=5).forecast(200)
    assert ahead.index[0].day_name() == "Monday"
    local = sv.fit_var(y, 1, seasons=5).forecast(200)
    assert (ahead.index == local.index).all()
    assert_allclose(ahead, local)


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Australia/Sydney"])
@pytest.mark.parametrize("form", ["utc", "naive", "text"])
def test_sessions_across_a_clock_change(zone, form):
    y = noise_on(sessions("2021-02-15", "2021-04-20", zone))
    stored = {
        "utc": y.tz_convert("UTC"),
        "naive": y.tz_convert(None),
        "text": y.reset_index(drop=True).assign(time=[t.isoformat() for t in y.index]),
    }[form]
    res, want = (sv.fit_var(data, 2, seasons=7) for data in (stored, y))
    assert res.nobs == len(y) - 2
    assert_allclose(res.forecast(20), want.forecast(20))
    instants = pd.to_datetime(res.forecast(20).index, utc=True)
    assert (instants == want.forecast(20).index).all()


def test_a_missing_hour_in_utc_sessions_is_still_a_gap():
    y = noise_on(sessions("2021-02-15", "2021-04-20").delete(200).tz_convert("UTC"))
    with pytest.raises(sv.InputError, match="no row for"):
        sv.fit_var(y)


def test_empty_holiday_rows_have_a_remedy_that_works():
    y = noise_on(WEEKDAYS)
    y.iloc[[40, 90]] = np.nan
    with pytest.raises(sv.InputError, match=r'dropna\(how="all"\)'):
        sv.fit_var(y)
    assert sv.fit_var(y.dropna(how="all")).nobs == 297
    with pytest.raises(sv.InputError) as caught:  # here the rows are gaps, and it would not work
        sv.fit_var(y.set_axis(pd.date_range("2020", periods=300)))
    assert "dropna" not in str(caught.value)


@pytest.mark.parametrize("freq", ["YS", "QE", "W", "B"])
@pytest.mark.parametrize("stated", [True, False])
def test_nanosecond_dates_go_on_past_2262(freq, stated):
    dates = pd.date_range(end="2261-10-01", periods=140, freq=freq, unit="us")
    index = dates.as_unit("ns") if stated else pd.DatetimeIndex(dates.as_unit("ns").to_numpy())
    ahead = sv.fit_var(noise_on(index)).forecast(300).index
    assert ahead.equals(pd.date_range(dates[-1], periods=301, freq=freq)[1:])


@pytest.mark.parametrize("freq", ["s", "sessions"])
def test_a_history_centuries_away_allocates_nothing(freq):
    def times(year):
        if freq == "s":
            return pd.date_range(f"{year}-03-01", periods=100, freq="s")
        return sessions(f"{year}-01-02", f"{year}-02-01", None)

    res, history = sv.fit_var(noise_on(times(2020)), trend="ct"), noise_on(times(2420))
    tracemalloc.start()
    with pytest.warns(sv.SVARWarning) if freq == "sessions" else np.errstate():
        ahead = res.forecast(1, history=history)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7 and ahead.index[0] > history.index[-1]


def test_many_seasons_take_memory_in_proportion_to_the_data():
    y = noise_on(pd.date_range("2020", periods=200_000, freq="min"))
    tracemalloc.start()
    res = sv.fit_var(y, 0, seasons=1440)
    resid = res.resid
    sv.backtest(res, y, start=-50_000, refit=50_000, progress=False)
    sv.spectral_density(y, seasons=1440)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5e8
    assert_allclose(resid, y - y.groupby(y.index.time).transform("mean"), atol=1e-9)
