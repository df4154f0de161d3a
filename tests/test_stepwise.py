"""The stepwise search and the automatic choice: accuracy, invariances and awkward input."""

import pickle
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from svar_nb import backtest, datasets
from svar_nb.core.examples import f1_score, random_network, water_cycle
from svar_nb.core.likelihood import paper_iteration
from svar_nb.core.process import VARProcess
from svar_nb.data.inputs import as_panel
from svar_nb.data.moments import moments
from svar_nb.estimate.benchmarks.fitting import fit_ar
from svar_nb.estimate.blend.choice import choose
from svar_nb.estimate.blend.fitting import fit
from svar_nb.estimate.stepwise._equations import Equations
from svar_nb.estimate.stepwise.fitting import fit_stepwise
from svar_nb.runtime.errors import InputError, SVARWarning

ESTIMATORS = {
    "stepwise": fit_stepwise,
    "robust": partial(fit_stepwise, robust=True),
    "diagonal": partial(fit_stepwise, noise="diagonal"),
    "automatic": partial(fit, folds=3),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
may_be_unstable = pytest.mark.filterwarnings("ignore:The fitted model is not stable")


def padded(coefs, order=3):
    return np.pad(coefs, ((0, order - len(coefs)), (0, 0), (0, 0)))


def cross_terms(res):
    return int((res.mask & ~np.eye(res.neqs, dtype=bool)).sum())


def with_identity(seed):
    """A spread beside the changes of its two rates, and four more series."""
    y = random_network(6, seed=seed).simulate(300, seed=seed).to_numpy()
    return np.column_stack([y, np.cumsum(y[:, 0] - y[:, 1])])


@pytest.mark.parametrize("seed", range(5))
def test_no_single_move_improves_the_end_of_a_search(seed):
    rng = np.random.default_rng(seed)
    m = moments(as_panel(random_network(8, seed=seed).simulate(22, seed=seed)), 3)  # G is singular
    penalties, search = rng.uniform(0.01, 0.04, m.c.shape), Equations(m, np.arange(8), most=6)
    search.size_penalties = rng.uniform(-0.01, 0.01, 6)
    search.sweep(lambda rows: penalties[rows], np.ones(8))

    def criterion(i, chosen):
        s = sorted(chosen)
        gain = m.c[i, s] @ np.linalg.solve(m.g[np.ix_(s, s)], m.c[i, s])
        return penalties[i, s].sum() + search.size_penalties[: len(s)].sum() - gain

    for i in range(8):
        chosen = set(np.flatnonzero(search.b[i]))
        moves = [chosen ^ {j} for j in range(24)]
        moves += [chosen ^ {a, j} for a in chosen for j in set(range(24)) - chosen]
        assert criterion(i, chosen) < min(criterion(i, s) for s in moves if len(s) <= 6) + 1e-8


def test_free_regressors_enter_up_to_the_rank_and_no_further():
    m = moments(as_panel(with_identity(0)), 2)
    search = Equations(m, np.arange(7), most=14)
    search.sweep(lambda rows: np.full((len(rows), 14), -1.0), np.ones(7))
    assert np.linalg.matrix_rank(m.g, tol=1e-10) == 13
    assert_array_equal(np.count_nonzero(search.b, axis=1), 13)


@pytest.mark.parametrize(
    ("k", "rows", "rho", "least"),
    [(20, 200, 0.0, 0.90), (20, 200, 0.7, 0.95), (50, 300, 0.7, 0.97), (200, 150, 0.7, 0.90)],
)
@may_be_unstable
def test_recovers_design_r(k, rows, rho, least):
    scores = []
    for seed in range(100, 110 if k < 200 else 102):
        truth = random_network(k, rho, seed=seed)
        found = fit_stepwise(truth.simulate(rows, seed=seed + 50), 3).mask
        scores.append(f1_score(found, truth.coefs))
    assert np.mean(scores) >= least


@pytest.mark.parametrize(("rows", "k"), [(300, 50), (40, 130)])
def test_white_noise_gets_next_to_no_links(rows, k):
    noise = np.random.default_rng(k).standard_normal((10, rows, k))
    assert np.mean([cross_terms(fit_stepwise(y, 3)) for y in noise]) < 1


@may_be_unstable
def test_forecast_intervals_cover():
    inside = []
    for seed in range(12):
        y = random_network(20, seed=seed).simulate(500, seed=seed + 50)
        res = fit_stepwise(y[:200], 3)
        for origin in range(210, 490, 14):
            _, lower, upper = res.forecast_interval(8, history=y[:origin])
            future = y[origin : origin + 8].to_numpy()
            inside.append((lower.to_numpy() < future) & (future < upper.to_numpy()))
    coverage = np.mean(inside, axis=(0, 2))[[0, 7]]
    assert ((coverage > 0.93) & (coverage < 0.97)).all()


def test_full_noise_is_the_constrained_maximum():
    y = water_cycle().simulate(300, seed=1)
    res = fit_stepwise(y, 3, noise="full")
    coefs, llf, _ = paper_iteration(y.to_numpy(), res.mask)
    assert_allclose(res.coefs, coefs, atol=1e-7)
    assert_allclose(res.llf, llf)
    assert res.noise == "full"


def test_diagonal_noise_is_least_squares_and_keeps_the_correlations():
    y = water_cycle().simulate(300, seed=1).to_numpy()
    res = fit_stepwise(y, 3, noise="diagonal")
    past = np.hstack([y[1:-1], y[:-2]])
    for i, free in enumerate(np.hstack(res.mask)):
        expected = np.linalg.lstsq(np.c_[np.ones(298), past[:, free]], y[2:, i])[0]
        assert_allclose(np.r_[res.intercept[i], np.hstack(res.coefs)[i, free]], expected)
    assert res.noise == "diagonal"
    assert res.sigma_u[0, 4] > 0.4


def test_extra_penalty_thins_the_links_down_to_own_lags():
    y = random_network(20, seed=0).simulate(200, seed=0)
    links = [cross_terms(fit_stepwise(y, 3, extra_penalty=x)) for x in (0, 3, np.inf)]
    assert links[0] > links[1] > links[2] == 0


def test_robust_weights_help_under_heavy_tails():
    errors = []
    for seed in range(5):
        truth, rng = random_network(10, 0.0, seed=seed), np.random.default_rng(seed)
        y = rng.standard_normal((300, 10)) / np.sqrt(rng.chisquare(2.5, (300, 1)))
        for t in range(2, 300):
            y[t] += truth.coefs[0] @ y[t - 1] + truth.coefs[1] @ y[t - 2]
        fits = [fit_stepwise(y, 3, robust=robust) for robust in (False, True)]
        errors.append([((padded(r.coefs) - padded(truth.coefs)) ** 2).sum() for r in fits])
    plain, robust = np.mean(errors, axis=0)
    assert robust < 0.7 * plain


@each_estimator
@may_be_unstable
@pytest.mark.parametrize("kind", ["long", "wide", "identity"])
def test_units_and_column_order_do_not_matter(estimator, kind):
    k, rows = {"long": (8, 150), "wide": (52, 45), "identity": (7, 300)}[kind]
    y = with_identity(1) if kind == "identity" else random_network(k, seed=2).simulate(rows, seed=2)
    y, rng = np.asarray(y), np.random.default_rng(0)
    order, scale = rng.permutation(k), 10.0 ** rng.integers(-9, 12, k)
    first, second = estimator(y, 2), estimator(((y + 100) * scale)[:, order], 2)
    assert_array_equal(second.mask, first.mask[:, order][:, :, order])
    ratios = (first.coefs / first.coef_errors)[:, order][:, :, order]
    assert_allclose(second.coefs / second.coef_errors, ratios, rtol=1e-5)
    assert np.isfinite(first.llf)
    assert np.linalg.eigvalsh(first.sigma_u).min() > 0


@each_estimator
def test_fixed_terms_gaps_and_trials(estimator):
    truth, rng = water_cycle(), np.random.default_rng(0)
    trials = [truth.simulate(400, seed=seed) for seed in (1, 2)]
    exog = [rng.standard_normal((400, 1)) for _ in trials]
    for trial in trials:
        trial["wind"] += 0.01 * np.arange(400) + 2 * (np.arange(400) % 4 == 0)
    trials[0].iloc[100, 2] = np.nan
    res = estimator(trials, 3, trend="ct", seasons=4, exog=exog, missing="drop")
    assert res.nobs == 800 - 3 * res.k_ar - 1
    assert_allclose(padded(res.coefs), padded(truth.coefs), atol=0.12)


@each_estimator
@may_be_unstable
@pytest.mark.parametrize(
    ("rows", "k", "max_lag"), [(12, 1, 1), (14, 3, 2), (99, 4, 0), (80, 2, None)]
)
def test_smallest_problems(estimator, rows, k, max_lag):
    res = estimator(np.random.default_rng(rows).standard_normal((rows, k)), max_lag)
    assert np.isfinite(res.forecast(2).to_numpy()).all()
    assert np.isfinite(res.llf)
    assert pickle.loads(pickle.dumps(res)).llf == res.llf


@each_estimator
def test_one_series_is_an_autoregression(estimator):
    y = VARProcess(np.array([0.5, 0, -0.3]).reshape(3, 1, 1), np.eye(1)).simulate(4000, seed=0)
    coefs = estimator(y.iloc[:, 0], 5).coefs.ravel()
    assert_allclose(np.pad(coefs, (0, 5 - len(coefs))), [0.5, 0, -0.3, 0, 0], atol=0.08)


@each_estimator
def test_a_series_that_moves_in_one_fold_only(estimator):
    y = water_cycle().simulate(200, seed=0).assign(event=0.0)
    y.loc[y.index[[20, 31]], "event"] = 1.0, 2.0
    exog = pd.DataFrame({"strike": np.arange(200) == 150}, index=y.index, dtype=float)
    assert estimator(y, 2, exog=exog).mask[0, 2, 0]  # rain still feeds the river


@each_estimator
def test_explosive_series_warn(estimator):
    y = VARProcess(np.diag([1.03, 0.5])[None], np.eye(2))
    noise = np.random.default_rng(0).standard_normal((200, 2))
    for t in range(1, 200):
        noise[t] += y.coefs[0] @ noise[t - 1]
    with pytest.warns(SVARWarning, match="not stable"):
        estimator(noise, 2)


def test_an_exact_sum_of_lags_is_refused_though_series_outnumber_rows():
    y = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 120))).add_prefix("s")
    y["echo"] = (2 * y.s3 + y.s7).shift()
    with pytest.raises(InputError, match=r"'echo' is predicted exactly .* 's3', 's7'"):
        fit_stepwise(y[1:], 1)


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (fit_stepwise, {"extra_penalty": -1}, "extra_penalty"),
        (fit_stepwise, {"extra_penalty": np.nan}, "extra_penalty"),
        (fit_stepwise, {"robust": "no"}, "robust"),
        (fit_stepwise, {"noise": "sparse"}, "noise"),
        (fit_stepwise, {"noise": "full", "max_lag": 8}, "usable rows"),
        (fit, {"noise": "full", "max_lag": 6}, "usable rows"),
        (fit, {"folds": 1}, "folds"),
        (fit, {"folds": 50}, "too few for 50 folds"),
    ],
)
def test_bad_options(estimator, options, message):
    with pytest.raises(InputError, match=message):
        estimator(water_cycle().simulate(45, seed=0), **options)


def test_too_large_a_fit_is_refused_before_allocating(monkeypatch):
    monkeypatch.setenv("SVAR_NB_MAX_MEMORY_GB", "0.5")
    y = np.random.default_rng(0).standard_normal((120, 1200))
    tracemalloc.start()
    with pytest.raises(InputError, match="Lower max_lag"):
        fit_stepwise(y, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7


def test_options_repeat_the_fit_on_any_number_of_threads():
    y = random_network(30, seed=0).simulate(800, seed=0)
    first = fit(y, 3, folds=2, n_jobs=1)
    second = fit(first.panel, **first.options, n_jobs=2)
    assert first.method == "fit"
    assert_array_equal(first.coefs, second.coefs)
    pd.testing.assert_frame_equal(first.selection.comparison, second.selection.comparison)


def test_the_benchmark_is_scored_as_plain_least_squares_would():
    y = VARProcess(np.diag([0.8, 0.5, -0.6])[None], np.eye(3)).simulate(201, seed=0).to_numpy()
    scaled = []
    for now, before in zip(y[1:].T, y[:-1].T):
        variance = np.var(now - np.polyval(np.polyfit(before, now, 1), before))
        for fold in np.array_split(np.arange(200), 5):
            line = np.polyfit(np.delete(before, fold), np.delete(now, fold), 1)
            scaled.append((now[fold] - np.polyval(line, before[fold])) ** 2 / variance)
    res = fit(y, 1)
    assert_allclose(res.selection.comparison.score["AR"], np.sqrt(np.mean(scaled)))


def test_a_winning_benchmark_is_the_one_that_users_compare_with():
    process = VARProcess(np.array([0.3 * np.eye(8), 0.15 * np.eye(8)]), np.eye(8))
    samples = [process.simulate(150, seed=seed) for seed in range(3)]
    winners = [
        (y, res) for y in samples if (res := fit(y, 3, blend=False)).selection.chosen == "AR"
    ]
    assert winners
    for y, res in winners:
        assert_allclose(res.params, fit_ar(y, 3).params)


def test_a_candidate_that_failed_on_a_fold_never_wins():
    losses = np.array([[1.0, 0.1, 0.1], [1.0, np.inf, np.inf], [1.0, 0.1, 0.1]])
    assert choose(losses, np.array([True, True, False])) == 0


PANELS = {
    "flu": (lambda: datasets.load_flu()[:"2012"], 261, 4),
    "log flu": (lambda: np.log(datasets.load_flu()[:"2012"]), 261, 4),
    "fred": (datasets.load_fred_md, 480, 2),
    "fmri": (datasets.load_fmri, 180, 4),
    "air": (lambda: datasets.load_air().interpolate().dropna(), 6000, 8),
}


@pytest.mark.parametrize("name", PANELS)
@may_be_unstable
def test_real_panels_are_forecast_as_well_as_by_separate_autoregressions(name, data_dir):
    load, split, max_lag = PANELS[name]
    y = load().to_numpy()
    benchmark = fit_ar(y[:split], max_lag)

    def rmse(res):
        errors = backtest(res, y, start=split).errors.to_numpy()
        return np.sqrt(np.mean(errors**2 / np.diag(benchmark.sigma_u)))

    assert rmse(fit(y[:split], max_lag)) < 1.01 * rmse(benchmark)


def chain(rows, k, seed=0):
    coefs = 0.5 * np.eye(k) + 0.3 * np.eye(k, k=-1)
    return VARProcess(coefs).simulate(rows, seed=seed)


@pytest.mark.filterwarnings("ignore:The fitted model is not stable")
def test_links_between_changes_are_found_in_levels():
    linked = fit_stepwise(chain(3000, 6).cumsum(), 2).mask.any(axis=0)
    assert (linked == (np.eye(6) + np.eye(6, k=-1) > 0)).all()


def test_robust_weights_do_not_shrink_a_strong_link():
    y = VARProcess([[0, 0], [1, 0]]).simulate(20_000, seed=0)
    assert abs(fit_stepwise(y, 1, robust=True).coefs[0, 1, 0] - 1) < 0.025
