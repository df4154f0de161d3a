"""The option `transform`, against transforming, fitting and undoing by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS, sample
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import lognorm

import svar_nb as sv
from svar_nb.core.examples import water_cycle

LEVELS = 50 * np.exp(0.01 * sample(160).iloc[:, :3].cumsum())
FUNCTIONS = {
    "": (lambda x: x, lambda z: z),
    "log": (np.log, np.exp),
    "log1p": (np.log1p, np.expm1),
    "sqrt": (np.sqrt, np.square),
}
RECIPES = {
    f"{bend} {word}".strip(): (bend, times)
    for bend in FUNCTIONS
    for times, word in enumerate(["", "diff", "diff2"])
}
RECIPES |= {1: ("", 0), 2: ("", 1), 3: ("", 2), 4: ("log", 0), 5: ("log", 1), 6: ("log", 2)}
RECIPES[7] = ("growth", 1)
pytestmark = pytest.mark.filterwarnings("ignore:The fitted model is not stable")


def by_hand(recipe, levels=LEVELS):
    """The transformed series, and a function from their futures (..., steps, K) to levels."""
    bend, times = RECIPES[recipe]
    stages = [levels.pct_change() if bend == "growth" else FUNCTIONS[bend][0](levels)]
    for _ in range(times):
        stages.append(stages[-1].diff())

    def undo(future):
        for stage in stages[-2::-1]:
            future = stage.to_numpy()[-1] + future.cumsum(axis=-2)
        if bend == "growth":
            return levels.to_numpy()[-1] * (1 + future).cumprod(axis=-2)
        return FUNCTIONS[bend][1](future)

    return stages[-1].dropna(), undo


@pytest.mark.parametrize("recipe", RECIPES)
def test_forecasts_and_limits(recipe):
    (x, undo), res = by_hand(recipe), sv.fit_var(LEVELS, 2, transform=recipe)
    plain = sv.fit_var(x, 2)
    assert_allclose(res.params, plain.params, atol=1e-9)
    assert_allclose(res.forecast(6), undo(plain.forecast(6).to_numpy()))

    futures = undo(plain.forecast_paths(6, paths=40_000, seed=0))
    upper = res.forecast_quantiles(6, q=0.9).to_numpy()
    for paths in (futures, res.forecast_paths(6, paths=40_000, seed=1)):
        assert_allclose((paths < upper).mean(axis=0), 0.9, atol=0.008)


@pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)
def test_every_estimator(fit, tmp_path):
    (x, undo), res = by_hand("log diff"), fit(LEVELS, 2, transform="log diff", trend="ct")
    assert_allclose(res.forecast(4), undo(fit(x, 2, trend="ct").forecast(4).to_numpy()))
    assert "differences of logs of all series" in str(res.summary())
    res.save(tmp_path / "model.npz")
    assert_frame_equal(
        sv.load(tmp_path / "model.npz").forecast_quantiles(3), res.forecast_quantiles(3)
    )


MIXED = {"rain": "log diff2", "river": 7}


@pytest.mark.parametrize("method", ["gaussian", "adaptive"])
@pytest.mark.parametrize("refit", [False, 1])
def test_histories_and_backtests_are_in_levels(method, refit):
    res = sv.fit_var(LEVELS[:150], 1, transform=MIXED)
    test = sv.backtest(res, LEVELS, steps=2, refit=refit, method=method, benchmarks=True)
    model = sv.fit_var(LEVELS[:-2], 1, transform=MIXED) if refit else res
    expected = model.forecast(2, history=LEVELS[:-2]).iloc[-1]
    assert_allclose(test.forecasts.loc["fit_var"].iloc[-1], expected)
    assert_allclose(test.errors.loc["fit_var"].iloc[-1], LEVELS.iloc[-1] - expected)
    assert_allclose(model.forecast(2, history=LEVELS[-5:-2].to_numpy()).iloc[-1], expected)
    assert test.coverage[0.95].mean() > 0.8


def test_the_log_score_is_that_of_the_levels():
    y = LEVELS.rain
    estimator = partial(sv.fit_var, lags=1, transform="log diff")
    res, score = estimator(y[:-1]), sv.backtest(estimator, y, start=-1).log_score.item()
    law = lognorm(res.sigma_u_mle.item() ** 0.5, scale=res.forecast(1).iloc[0, 0])
    assert_allclose(score, -law.logpdf(y.iloc[-1]))


def test_windows_the_bootstrap_and_the_fan_chart():
    res = sv.fit_var(LEVELS, 1, transform=MIXED)
    alone = sv.fit_var(LEVELS[60:], 1, transform=MIXED)
    assert_allclose(sv.rolling(res, 100, step=60)[1].forecast(2), alone.forecast(2))
    plain, wide = res.forecast_interval(3), sv.bootstrap(res, 50, seed=0).forecast_interval(3)
    assert_allclose(wide.upper - wide.lower, plain.upper - plain.lower, rtol=0.2)
    past = sv.plot.forecast(res, 3, past=10)[0].lines[0].get_ydata()
    assert_allclose(past, LEVELS.rain[-10:])


def test_no_difference_spans_two_trials_or_a_gap():
    trials = [LEVELS[:80], 100 * LEVELS[80:].drop(LEVELS.index[120])]
    res = sv.fit_var(trials, 1, transform="log diff", missing="drop", trial_intercepts=False)
    assert res.nobs == 160 - 2 * 2 - 3 and res.resid.abs().max(axis=None) < 0.05


@pytest.mark.parametrize("method", ["gaussian", "adaptive"])
def test_counts_get_no_negative_limits(method):
    counts = np.random.default_rng(0).poisson([0.5, 3], (200, 2))
    for y, recipe in [(counts, "sqrt"), (counts, "sqrt diff"), (counts + 0.01, "log")]:
        res = sv.fit(y, 2, transform=recipe)
        assert (res.forecast_interval(30, alpha=0.001, method=method).lower >= 0).all(axis=None)
        assert (res.forecast_paths(30, seed=0, method=method) >= 0).all()
    assert np.isfinite(sv.fit(counts, 2, transform="log1p").forecast(2)).all(axis=None)
    with pytest.raises(sv.InputError, match="log1p"):
        sv.fit(counts, 2, transform="log")


@pytest.mark.parametrize(
    "transform", ["diff log", "log log", 8, True, ["log"], {"sea": "log"}, "codes"]
)
def test_a_bad_transform(transform):
    with pytest.raises(sv.InputError, match="transform"):
        sv.fit_var(LEVELS, 1, transform=transform)


def test_a_history_outside_the_domain_or_too_short():
    res = sv.fit_var(LEVELS, 2, transform="log diff")
    with pytest.raises(sv.InputError, match="in history, and has no logarithm"):
        res.forecast(1, history=-LEVELS)
    with pytest.raises(sv.InputError, match="has 2 rows, and needs 3"):
        res.forecast(1, history=LEVELS[-2:])


@pytest.mark.parametrize("above", [["Transform:,5,2,7"], ["factors,1,0,1", "transform,5,2,7"]])
@pytest.mark.filterwarnings("ignore:Skipped 1 line")
def test_a_files_codes(tmp_path, above):
    head, *rows = LEVELS.to_csv().splitlines()
    (tmp_path / "fred.csv").write_text("\n".join([head, *above, *rows]))
    y = sv.read_series(tmp_path / "fred.csv")[["river", "rain"]]
    expected = sv.fit_var(y, 1, transform={"rain": 5, "river": 7}).forecast(2)
    for transform in ("codes", y.attrs["transform"]):
        assert_frame_equal(sv.fit_var(y, 1, transform=transform).forecast(2), expected)
    estimator = partial(sv.fit_var, transform="codes")
    assert_allclose(sv.backtest(estimator, y, start=-1).forecasts, estimator(y[:-1]).forecast(1))


@pytest.mark.parametrize("recipe", ["diff", "log diff2", 7])
def test_the_random_walk_benchmark_stays_at_the_last_level(recipe):
    test = sv.backtest(partial(sv.fit_var, transform=recipe), LEVELS, start=-5, benchmarks=True)
    assert_allclose(test.forecasts.loc["random walk"], LEVELS[-6:-1])


def test_bands_of_the_levels_sum_each_series_as_often_as_it_was_differenced():
    x = water_cycle().simulate(200, seed=0)[["rain", "river", "lake"]]
    y = x.assign(river=x.river.cumsum(), lake=x.lake.cumsum().cumsum())
    boot = sv.bootstrap(sv.fit_var(y, transform={"river": "diff", "lake": "diff2"}), 40, seed=0)
    none, once, levels = (boot.irf(6, cumulative=how) for how in (False, True, "levels"))
    twice = [draw.process().ma_rep(6)[:, 2].cumsum(0).cumsum(0) for draw in boot.draws]
    assert_allclose(levels.upper[:, 0], none.upper[:, 0])
    assert_allclose(levels.upper[:, 1], once.upper[:, 1])
    assert_allclose(levels.upper[:, 2], np.quantile(twice, 0.975, axis=0, method="weibull"))
    (ax,) = sv.plot.irf(boot.model, 6, cumulative="levels", impulse="rain", response="lake").flat
    assert_allclose(ax.lines[0].get_ydata(), levels.point[:, 2, 0])
    with pytest.raises(sv.InputError, match="cumulative"):
        boot.irf(6, cumulative="level")


def test_a_renamed_series_is_named_when_it_lacks_a_code():
    y = water_cycle().simulate(50, seed=0)
    y.attrs["transform"] = dict.fromkeys(y, 1)
    with pytest.raises(sv.InputError, match="no code for 'sea'"):
        sv.fit_var(y.rename(columns={"lake": "sea"}), transform="codes")


@pytest.mark.parametrize("transform", ["log1p", "log1p diff", "sqrt"])
@pytest.mark.parametrize("fit", [sv.fit_var, sv.fit])
def test_counts_never_come_back_negative(fit, transform):
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.poisson(0.3, (150, 3)).astype(float)).mask(rng.random((150, 3)) < 0.03)
    res = fit(y[:120], 1, transform=transform, missing="fill")
    lowest = [
        res.forecast_quantiles(4),
        res.forecast_paths(4, paths=200, seed=0),
        res.filled,
        sv.bootstrap(res, 3, seed=0).forecast_interval(4).lower,
    ]
    assert [np.min(x) for x in lowest] == [0] * 4
    assert sv.backtest(res, y, steps=2).forecasts.min(axis=None) >= 0


def test_returns_under_log1p_may_still_be_negative():
    y = 0.05 * np.random.default_rng(0).standard_normal((200, 2))
    assert (sv.fit_var(y, transform="log1p").forecast_interval(1).lower < -0.05).all(axis=None)


@pytest.mark.parametrize(
    ("transform", "back"), [("sqrt diff", np.square), ("log1p diff", np.expm1)]
)
def test_a_scenario_at_the_floor_moves_only_what_it_must(transform, back):
    changes = sv.VARProcess([[0.3, 0], [0.8, 0.3]], 0.001 * np.eye(2), intercept=[-0.05, 0])
    y = changes.simulate(100, seed=0)
    y["y1"] = back(y.y1.cumsum() - y.y1.sum() + 0.2)
    res = sv.fit_var(y, 1, transform={"y1": transform})
    forecast = res.forecast(12)
    assert forecast.y1.iloc[0] > 0 and (forecast.y1.iloc[-5:] == 0).all()
    assert_allclose(res.forecast(12, given=forecast[["y1"]]), forecast, atol=1e-9)
    sudden = [res.forecast(2, given={"y1": [value]}) for value in (0, 1e-18)]
    assert_allclose(*sudden, atol=1e-6)


def test_statsmodels_is_said_to_get_transformed_units():
    y = np.exp(sv.VARProcess(0.5 * np.eye(2)).simulate(100, seed=0))
    res = sv.fit_var(y, transform="log")
    with pytest.warns(sv.SVARWarning, match="transformed units: logs of all series.*res.forecast"):
        theirs = res.to_statsmodels()
    assert_allclose(np.exp(theirs.forecast(theirs.endog[-1:], 3)), res.forecast(3))
