"""Every method and plot on every estimator's result, and what survives saving."""

import json
import pickle
from dataclasses import FrozenInstanceError
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, sample, white_noise
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import svar_nb as sv
from svar_nb.core.examples import random_network
from svar_nb.estimate.registry import estimator_of

X = pd.DataFrame({"heat": np.sin(np.arange(230.0))}, sample(230).index)
Y = sample()[["snow", "river", "lake"]]
GAPPY = Y.drop(Y.index[60]).assign(lake=Y.lake.drop(Y.index[[20, 21, 150]]))
CASES = {
    "plain": (Y, 2, {}),
    "order 0": (white_noise(200, 3, seed=3), 0, {}),
    "one series": (sample().lake, 2, {"trend": "n"}),
    "exog": (Y.to_period(), 2, {"exog": X.to_period(), "trend": "ct", "seasons": 4}),
    "gaps": (GAPPY, 2, {"missing": "drop"}),
    "trials": (np.split(Y.to_numpy(), [70, 150]), 2, {"trend": "ct"}),
}
TABLES = ["params", "stderr", "tvalues", "pvalues", "resid", "fittedvalues"]


def assert_identical(a, b):
    """Results, records, frames or plain values."""
    assert type(a) is type(b)
    if isinstance(a, sv.VARResult):
        for name in [
            *TABLES,
            "sigma_u",
            "sigma_u_mle",
            "mask",
            "bic",
            "selection",
            "options",
            "notes",
        ]:
            assert_identical(getattr(a, name), getattr(b, name))
        assert_identical(a.edges(), b.edges())
        assert a.summary().as_text() == b.summary().as_text()
    elif isinstance(a, pd.DataFrame):
        assert_frame_equal(a, b, check_exact=True, check_index_type=True)
    elif isinstance(a, pd.Series):
        assert_series_equal(a, b, check_exact=True)
    elif hasattr(a, "keys"):
        assert list(a) == list(b)
        for name in a:
            assert_identical(a[name], b[name])
    else:
        assert_array_equal(a, b)


def check_methods(res, future):
    k, p = res.neqs, res.k_ar
    assert res.coefs.shape == res.mask.shape == (p, k, k) and not res.coefs[~res.mask].any()
    assert len(res.edges()) == res.sparse.n_nonzero and len(res.resid) == res.nobs
    assert_allclose(res.resid.T @ res.resid / res.nobs, res.sigma_u_mle, atol=1e-10)
    assert res.method in str(res.summary()) and "<table" in res.summary().as_html()
    assert res.is_stable()

    point, lower, upper = res.forecast_interval(4, method="gaussian", **future)
    assert_frame_equal(point, res.forecast(4, **future))
    assert_allclose((upper - lower).iloc[0], 2 * 1.959963985 * np.sqrt(np.diag(res.sigma_u)))
    for method in ["gaussian", "adaptive"]:
        quantiles = res.forecast_quantiles(4, method=method, **future).to_numpy()
        assert (np.diff(quantiles.reshape(7, 4, k), axis=0) > 0).all()
        paths = res.forecast_paths(4, paths=9, method=method, **future)
        assert paths.shape == (9, 4, k) and np.isfinite(paths).all()
    for kind in ["plain", "orthogonal", "generalised"]:
        assert len(res.irf(3).to_frame(kind, cumulative=True).dropna()) == 4 * k * k
    for kind in ["orthogonal", "generalised"]:
        assert_allclose(res.fevd(3, kind=kind).to_frame().share.sum(), 3 * k)
        assert_allclose(res.connectedness(3, kind=kind).to_frame().net.sum(), 0, atol=1e-9)
    for flow in [res.partial_directed_coherence(5), res.directed_transfer_function(5)]:
        assert_allclose((flow.to_frame().value ** 2).sum(), 5 * k)
    for test in [res.test_causality(0, k - 1), res.test_whiteness(), res.test_normality()]:
        assert 0 <= test.to_frame().pvalue.item() <= 1

    assert res.to_networkx().number_of_edges() == res.sparse.mask.any(axis=0).sum()
    theirs = res.to_statsmodels()
    assert_allclose(np.reshape(theirs.resid, (-1, k)), res.resid[-theirs.nobs :], atol=1e-9)
    assert_array_equal(theirs.coefs, res.coefs)

    boot = sv.bootstrap(res, 3, seed=0)
    assert_allclose(boot.edges().frequency.sum(), boot.frequency.sum())
    assert (boot.irf(2).lower <= boot.irf(2).upper).all()
    assert boot.forecast_interval(4, **future).upper.gt(point).all(axis=None)
    return boot


def check_plots(res, boot, future, backtest):
    chooses_by = estimator_of(res).chooses_by
    own = {"bic": chooses_by == "BIC", "cross_validation": chooses_by == "cross-validation"}
    for name in set(sv.plot.__all__) - {
        "rolling",
        "diagnosis",
        "subjects",
        "news",
        "shock_series",
        "historical_decomposition",
    }:
        draw = getattr(sv.plot, name)
        if not own.get(name, True):
            with pytest.raises(sv.InputError):
                draw(res)
            continue
        axes = draw(backtest if name == "backtest" else res, **future if name == "forecast" else {})
        assert all(isinstance(ax, plt.Axes) for ax in np.ravel(axes)), name
    assert np.size(sv.plot.coefficients(boot)) and np.size(sv.plot.irf(boot))
    plt.close("all")


@pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning", "ignore:More than 20 figures")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
def test_everything_works_on_every_result(fit, case, tmp_path):
    y, order, options = CASES[case]
    if fit is ESTIMATORS["links"] and not order:
        with pytest.raises(sv.InputError, match="max_lag"):  # there is nothing to test
            fit(y, order)
        return
    res = fit(y, order, **options)
    future = {"exog": options["exog"][200:204]} if "exog" in options else {}
    boot = check_methods(res, future)

    data = {name: options[name] for name in ["exog", "missing"] if name in options}
    backtest = sv.backtest(res, y, start=-10, steps=2, benchmarks=True, **data)
    assert_allclose(backtest.errors.loc[res.method].loc[1], res.resid[-10:], atol=1e-9)
    check_plots(res, boot, future, backtest)

    res.save(tmp_path / "model.npz")
    for again in [sv.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(res))]:
        assert_identical(res, again)
        assert_identical(
            res.forecast_interval(4, **future).upper, again.forecast_interval(4, **future).upper
        )
        assert not again.coefs.flags.writeable


@pytest.mark.parametrize("name", ["two-stage", "stepwise", "ar"])
def test_order_zero_wins_on_white_noise(name):
    y = white_noise(200, 3, seed=3)
    res = ESTIMATORS[name](y, 3)
    assert res.k_ar == 0
    assert_allclose(res.forecast(2), [y.mean()] * 2)


def test_results_are_immutable():
    res = sv.fit_two_stage(sample(), 2)
    before = pickle.loads(pickle.dumps(res))
    with pytest.raises(FrozenInstanceError):
        res.llf = 0
    for table in [res.params, res.resid, res.selection.stage1, res.selection.pairs]:
        table.iloc[0, -1] = table.iloc[1, -1]
        table.index.name = table.columns.name = "changed"
    res.names.clear()
    assert_identical(res, before)


def test_intervals_cover():
    inside = []
    for seed in range(40):
        y = random_network(20, seed=seed).simulate(400, seed=seed)
        res = sv.fit_stepwise(y[:200], 3)
        for t in range(200, 392, 16):
            _, lower, upper = res.forecast_interval(8, history=y[:t])
            inside.append(((lower < y[t : t + 8]) & (y[t : t + 8] < upper)).mean(axis=1).to_numpy())
    first, *_, eighth = np.mean(inside, axis=0)
    print(f"coverage {first:.4f} {eighth:.4f}")
    assert 0.93 <= first <= 0.97 and 0.93 <= eighth <= 0.97


def test_future_exog_is_checked():
    res = sv.fit_var(sample(), 1, exog=X)
    assert_frame_equal(res.forecast(4, exog=X), res.forecast(4, exog=X.to_numpy()[200:204]))
    for exog, message in [
        (None, "next 4 values of 'heat'"),
        (X[:4], "no row for 2016-09-01"),
        (X.to_numpy()[:3], "3 rows"),
        (X.rename(columns={"heat": "cold"}), "lacks the series 'heat'"),
        (X * np.nan, "gap"),
    ]:
        with pytest.raises(sv.InputError, match=message):
            res.forecast(4, exog=exog)


def test_format_1_still_opens():
    res = sv.load(Path(__file__).with_name("format_1.npz"))
    assert res.names == ["rain", "snow", "river", "lake", "wind"] and res.notes.kept == "for good"
    assert res.forecast(1, exog=[0]).index[0] == pd.Timestamp("2006-09-01", tz="Europe/Zurich")
    assert set(res.selection) >= {"pairs", "stage1", "stage2", "n_pairs", "stage1_result"}
    assert_allclose(res.selection.stage1.bic.min(), res.selection.stage1_result.bic)

    y = sample(80).tz_localize("Europe/Zurich")
    again = sv.fit_constrained(y, res.mask, trend="ct", exog=X.to_numpy()[:80])
    for name in TABLES:
        assert_allclose(getattr(res, name), getattr(again, name), atol=1e-6)
    assert_allclose(
        res.forecast_interval(2, exog=[0, 1]), again.forecast_interval(2, exog=[0, 1]), atol=1e-6
    )
    assert len(sv.bootstrap(res, 2, seed=0).draws) == 2


def test_format_2_still_opens():
    """The file holds a blend that uses every field of format 2, and what it then forecast."""
    path = Path(__file__).with_name("format_2.npz")
    res, future = sv.load(path), pd.DataFrame({"dam": ["open", "shut", "open"]})
    with np.load(path) as archive:
        assert archive["svar_nb_format"] == 2
    assert res.is_blend and res.widening > 1 and 0 < res.n_effective < res.coefs.size
    assert res.panel.harmonics == 1 and res.panel.cycle and res.panel.trial_intercepts
    assert len(res.sparse.edges()) == res.sparse.n_nonzero > 0
    for now, then in [
        (res.params, res.notes.params),
        (res.filled, res.notes.filled),
        (res.forecast(3, exog=future), res.notes.forecast),
        (res.forecast_quantiles(3, q=[0.1, 0.9], exog=future), res.notes.quantiles),
    ]:
        pd.testing.assert_frame_equal(now, then, rtol=1e-7)
    assert len(sv.bootstrap(res, 2, seed=0).draws) == 2


def test_bad_files_get_clear_errors(tmp_path):
    path = tmp_path / "model.npz"
    with pytest.raises(sv.InputError, match="Cannot open"):
        sv.load(path)
    sv.fit_var(sample(), 1).save(path)
    whole, entries = path.read_bytes(), dict(np.load(path, allow_pickle=False))

    flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    for content in [flipped, *(whole[:n] for n in [0, 1, 30, len(whole) // 2, len(whole) - 1])]:
        path.write_bytes(content)
        with pytest.raises(sv.InputError, match="truncated or damaged"):
            sv.load(path)
    for content in [b"date,gdp\n", pickle.dumps([1])]:
        path.write_bytes(content)
        with pytest.raises(sv.InputError, match="not a model"):
            sv.load(path)
    other = np.frombuffer(json.dumps(["list", 1]).encode(), np.uint8)
    for arrays, message in [
        ({"x": [1]}, "not a model"),
        (entries | {"svar_nb_format": 999}, "newer svar_nb"),
        (entries | {"contents": other}, "does not hold a fitted model"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(sv.InputError, match=message):
            sv.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(file, **arrays):
        file.write(b"PK")
        raise OSError("No space left on device")

    res = sv.fit_var(sample(), 1)
    res.save(tmp_path / "model")
    monkeypatch.setattr(np, "savez_compressed", disk_full)
    with pytest.raises(OSError, match="No space"):
        sv.fit_var(sample(), 2).save(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    assert_identical(sv.load(tmp_path / "model"), res)


def test_a_fan_covers_the_future_rows_of_a_dated_exog():
    res = sv.fit_var(Y.lake, 1, exog=X)
    whole, future = (np.ravel(sv.plot.forecast(res, exog=x))[0] for x in [X[:205], X[200:205]])
    assert whole.get_xlim() == future.get_xlim()
    plt.close("all")
