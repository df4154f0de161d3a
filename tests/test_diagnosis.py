"""Data that nobody prepared: what is found, that its remedy works, and that the links hold."""

import ast
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from estimators import white_noise
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.core.examples import random_network, water_cycle
from svar_nb.data.real_noise import link_scores, linked
from svar_nb.runtime.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
ROWS = 480
T = np.arange(ROWS)[:, None]
PROCESS = random_network(8, rho=0, seed=1)
CLEAN, TRUE = PROCESS.simulate(ROWS, seed=1), linked(PROCESS.coefs)
SIZES = np.linspace(3, 6, 8)


def wave(period, t=T):
    return SIZES * np.sin(2 * np.pi * t / period + np.arange(8))


def dated(y, frequency):
    return y.set_axis(pd.date_range("2001-01-01", periods=len(y), freq=frequency))


def epochs(y, rows=40):
    return np.split(np.asarray(y), len(y) // rows)


SPOILED = {
    "undated season": ("season", CLEAN + wave(24)),
    "fractional season": ("season", CLEAN + wave(17.3)),
    "two seasons": ("season", CLEAN + wave(7) + wave(60)),
    "December peak": ("season", dated(CLEAN + SIZES * (T % 12 == 11), "MS")),
    "year of weeks": ("season", dated(CLEAN + wave(52.18), "W")),
    "trend": ("trend", CLEAN + 2 * SIZES * T / ROWS),
    "curved trend": ("trend", CLEAN + 8 * SIZES * (T / ROWS - 0.4) ** 2),
    "step": ("step", dated(CLEAN + SIZES * (T >= 300), "D")),
    "huge step": ("step", CLEAN + 100 * SIZES * (T >= 300)),
    "two steps": ("step", CLEAN + 2 * SIZES * ((T >= 150) & (T < 330))),
    "evoked": ("evoked response", epochs(CLEAN + 2 * SIZES * (np.arange(12, 20) == T % 40))),
    "levels": ("unit root", (CLEAN + 0.3).cumsum()),
    "smoothed": ("long memory", CLEAN.rolling(4).mean().dropna()),
    "codes": ("wild rows", CLEAN.mask((T % 170 == 50) & (np.arange(8) % 4 == 0), -999)),
}


def kinds(y, **options):
    return set(sv.diagnose(y, **options).to_frame().kind)


def options_in(remedy, diagnosis):
    if "exog=" in remedy:
        return {"exog": diagnosis.exog}
    pairs = re.findall(r'(\w+)=("[^"]*"|\d+(?:\.\d+)?|True)', remedy)
    return {name: ast.literal_eval(value) for name, value in pairs}


@pytest.mark.parametrize(("kind", "y"), SPOILED.values(), ids=SPOILED)
def test_it_is_found_and_its_remedy_works(kind, y):
    diagnosis = sv.diagnose(y)
    found, options = diagnosis.to_frame().query("kind == @kind"), {}
    assert len(found)
    for remedy in found.remedy:
        options |= options_in(remedy, diagnosis)
    mended = y.mask(y == -999) if kind == "wild rows" else y
    assert kind not in kinds(mended, **options)
    if kind != "long memory":  # there the remedy fits the series, and the links need confirming
        scores = link_scores(sv.find_links(mended, 2, detect=False, **options).found, TRUE)
        assert scores["false links"] <= 2 and scores["true links found"] > 0.8


@pytest.mark.parametrize(("kind", "y"), SPOILED.values(), ids=SPOILED)
def test_the_default_links_hold(kind, y):
    links = sv.find_links(y)
    scores = link_scores(links.found, TRUE)
    assert scores["false links"] <= 2 and scores["true links found"] > 0.75
    assert not (links.found & links.doubtful).any(axis=None)
    assert len(links.doubtful_edges()) == links.doubtful.sum().sum()
    assert len(links.same_time.edges()) <= 1


def test_clean_data_keep_the_plain_tests():
    found, plain = (sv.find_links(CLEAN, detect=detect) for detect in (True, False))
    assert found.pvalues.equals(plain.pvalues) and found.model.params.equals(plain.model.params)
    assert not found.doubtful.any(axis=None) and repr(found) == repr(plain)
    assert len(sv.diagnose(CLEAN)) == 0 and sv.diagnose(CLEAN).exog is None


def test_a_rhythm_is_no_season():
    noise = np.random.default_rng(0).normal(size=(20, 900, 3))
    rhythms = lfilter([1], [1, -2 * 0.97 * np.cos(0.5), 0.97**2], noise, axis=1)[:, 300:]
    assert sum("season" in kinds(y) for y in rhythms) <= 1


def test_the_week_follows_the_dates_through_holidays():
    days = pd.bdate_range("2020-01-01", periods=ROWS + 8).delete(np.arange(30, ROWS, 60))
    y = CLEAN.set_axis(days) + SIZES * (days.day_of_week == 0).reshape(-1, 1)
    model = sv.find_links(y).model
    assert model.forecast(5).y8.idxmax().day_name() == "Monday" and kinds(y) == {"season"}


@pytest.mark.parametrize("name", ["undated season", "step", "codes", "levels"])
def test_units_signs_and_column_order_do_not_matter(name):
    y = SPOILED[name][1]
    other = (y * [1e6, -1, 1e-6, -3, 1, 1, 1, 1] + [0, 1e3, 0, 0, 0, 0, 0, 0]).iloc[:, ::-1]
    ours, theirs = sv.find_links(y, 2), sv.find_links(other, 2, n_jobs=1)
    assert_allclose(ours.pvalues, theirs.pvalues.iloc[::-1, ::-1], atol=1e-5)
    assert_allclose(ours.same_time.pvalues, theirs.same_time.pvalues.iloc[::-1, ::-1], atol=1e-5)


@pytest.mark.parametrize("missing", ["drop", "fill"])
def test_gaps(missing):
    y = SPOILED["undated season"][1].mask(np.random.default_rng(0).random(CLEAN.shape) < 0.01)
    links = sv.find_links(y, 2, missing=missing)
    assert (
        "a season of 24 rows" in repr(links) and link_scores(links.found, TRUE)["false links"] <= 2
    )


def test_an_option_that_is_given_stands():
    y = CLEAN + wave(24) + 2 * SIZES * T / ROWS
    assert sv.find_links(y, 2).model.trend == "ct"
    model = sv.find_links(y, 2, trend="c", seasons=12).model
    assert model.trend == "c" and not any("/24" in name for name in model.params.index)
    assert "A trend in" in model.summary().as_text()  # it is still reported
    assert sv.rolling(model, 400, step=80).to_frame() is not None


def test_an_evoked_response_beside_declared_seasons_is_confirmed():
    links = sv.find_links(SPOILED["evoked"][1], 2, seasons=4)
    assert "(evoked response" in repr(links) and link_scores(links.found, TRUE)["false links"] <= 2


@pytest.mark.parametrize("name", ["undated season", "December peak", "trend", "step", "codes"])
def test_the_model_works_as_any_other(name, tmp_path):
    y = SPOILED[name][1]
    links = sv.find_links(y, 2)
    model, ahead = links.model, links.model.forecast(6)
    with warnings.catch_warnings(action="error"):
        assert_allclose(model.forecast(6, history=y[-20:].to_numpy()), ahead)
        assert_allclose(model.forecast(1, history=y[:-7].to_numpy()), model.fittedvalues[-7:-6])
    assert_allclose(model.to_statsmodels().resid, model.resid, atol=1e-8)
    assert np.isfinite(sv.bootstrap(model, 4, seed=0).irf(2).lower).all()

    links.save(tmp_path / "links.npz")
    again = sv.Links(sv.load(tmp_path / "links.npz"))
    assert repr(again) == repr(links) and again.model.forecast(6).equals(ahead)
    assert again.doubtful.equals(links.doubtful) and again.model.summary() == model.summary()
    assert "Detected:" in model.summary().as_text()


def test_a_forecast_continues_what_was_detected():
    future = np.arange(ROWS, ROWS + 48)[:, None]
    y = CLEAN + wave(24) + SIZES * (T >= 300)
    ahead = sv.find_links(y, 2).model.forecast(48)
    assert np.abs(ahead - wave(24, future) - SIZES)[24:].max(axis=None) < 1


def test_a_history_of_unknown_time_is_said_to_be():
    model = sv.find_links(SPOILED["December peak"][1], 2).model
    with pytest.warns(sv.SVARWarning, match="taken to follow the data directly"):
        ahead = model.forecast(12, history=np.zeros((12, 8)))
    assert ahead.y8.argmax() == 11


def test_a_backtest_detects_anew_in_each_window():
    y = SPOILED["step"][1]
    later = y + 50 * (T >= 400)
    tests = [
        sv.backtest(sv.find_links(data, 2).model, data, start=280, stop=340, refit=30)
        for data in (y, later)
    ]
    assert tests[0].forecasts.equals(tests[1].forecasts)


def test_a_model_from_before_detection_is_repeated_without_it():
    model = sv.find_links(SPOILED["undated season"][1], 2, detect=False).model
    old = replace(model, options={k: v for k, v in model.options.items() if k != "detect"})
    assert_allclose(sv.rolling(old, ROWS).coefs[0][: model.k_ar], model.coefs)


@pytest.mark.parametrize(
    "y",
    [
        white_noise(14, 3),
        white_noise(40, 60),
        white_noise(200, 1),
        white_noise(200, 3).assign(dummy=1.0 * (np.arange(200) > 90)),
        white_noise(200, 3).assign(event=1.0 * (np.arange(200) == 90)),
        pd.DataFrame(np.random.default_rng(0).poisson(0.03, (400, 4))),
        epochs(white_noise(200, 3), rows=4),
    ],
    ids=["short", "wide", "one", "dummy", "event", "rare", "tiny trials"],
)
def test_awkward_data_still_fit(y):
    links = sv.find_links(y, 1)
    assert links.found.sum().sum() <= 1 and links.same_time.found.sum().sum() <= 2
    assert sv.plot.diagnosis(sv.diagnose(y)).size and links.model.summary().as_text()


def test_common_drivers_are_not_blamed_for_a_trend():
    y = random_network(12, rho=0, seed=0).simulate(ROWS, seed=0) + 15 * T / ROWS
    with collect_warnings() as before:
        sv.find_links(y, 2, detect=False)
    with collect_warnings() as after:
        sv.find_links(y, 2)
    assert "common driver" in " ".join(before) and "common driver" not in " ".join(after)


def test_a_granger_test_warns_only_of_what_spoils_it():
    y = CLEAN.assign(y1=CLEAN.y1 + wave(24)[:, 0])
    with warnings.catch_warnings(action="error"):
        sv.fit_var(y, 2).test_causality("y2", "y1")
        sv.fit_var(y, 2, seasons=24, harmonics=1).test_causality("y1", "y2")
    with pytest.warns(sv.SVARWarning, match="Pass seasons=24, harmonics=1"):
        sv.fit_two_stage(y, 2).test_causality("y1", "y2")


def test_a_chosen_order_is_chosen_anew():
    y = water_cycle().simulate(400, seed=0)
    y[:200] = white_noise(200, 5).to_numpy()
    windows = sv.rolling(sv.fit_var(y, "bic", max_lag=3), 200, step=200)
    assert not windows.coefs[0].any() and windows.coefs[1].any()
    with pytest.raises(sv.InputError, match="lags must be one of 'aic'"):
        sv.fit_var(y, "fpe")
    with pytest.raises(sv.InputError, match="max_lag bounds a choice"):
        sv.fit_var(y, 2, max_lag=3)


def test_the_command_reports_in_its_own_terms(tmp_path, capsys):
    SPOILED["year of weeks"][1].to_csv(path := tmp_path / "weeks.csv")
    fit = ["fit", str(path), "--method", "var", "--max-lag", "2"]
    assert main([*fit, "--no-backtest", "--out", str(tmp_path / "fit")]) == 0
    remedy = "Pass --seasons 52.18 --harmonics 1."
    assert remedy in " ".join(capsys.readouterr().out.split())
    assert remedy in (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert main([*fit, *remedy[5:-1].split()]) == 0 and "season" not in capsys.readouterr().out

    for flags, allowed in [([], True), (["--no-detect"], False)]:
        assert main(["links", str(path), *flags]) == 0
        assert ("allow for a season of 52.18 rows" in capsys.readouterr().out) == allowed
