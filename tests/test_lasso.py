"""The Lasso baselines: exact solutions, cross-validation, and awkward data."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso, LassoCV

from svar_nb.core.examples import random_network, six_series, water_cycle
from svar_nb.core.process import VARProcess
from svar_nb.data.inputs import as_panel
from svar_nb.data.moments import moments
from svar_nb.datasets import load_fred_md
from svar_nb.estimate.lasso._solver import (
    Point,
    Problem,
    _solutions,
    _sweep,
    likelihood_path,
    squares_path,
)
from svar_nb.estimate.lasso.fitting import fit_lasso
from svar_nb.estimate.lasso.objectives import violation
from svar_nb.runtime.errors import InputError, SVARWarning
from svar_nb.runtime.threads import LOWERED

both = pytest.mark.parametrize("loss", ["ss", "ll"])
Y = water_cycle().simulate(200, seed=1) * [1, 4, 0.5, 2, 1] + [0, 10, -3, 0, 100]


def regression(y, order):
    y = np.asarray(y, dtype=float)
    return np.hstack([y[order - lag : -lag] for lag in range(1, order + 1)]), y[order:]


@pytest.mark.parametrize("trend", ["c", "n"])
@pytest.mark.parametrize("penalty", [0.5, 30.0, 600.0])
def test_ss_is_scikit_learns_lasso(penalty, trend):
    y = Y if trend == "c" else Y - Y.mean() + 1
    res = fit_lasso(y, lags=3, penalty=penalty, standardize=False, trend=trend)
    peer = Lasso(penalty / (2 * 197), fit_intercept=trend == "c", tol=1e-14, max_iter=10**6)
    peer.fit(*regression(y, 3))
    assert_allclose(np.hstack(res.coefs), peer.coef_, atol=1e-9)
    assert_allclose(res.intercept, peer.intercept_, atol=1e-7)
    assert res.selection.cv is None and res.stderr.isna().all(axis=None)


@both
def test_standardising_is_the_raw_penalty_on_standardised_series(loss):
    res = fit_lasso(Y, lags=2, penalty=20.0, loss=loss)
    raw = fit_lasso(Y / Y.std(ddof=0), lags=2, penalty=20.0, loss=loss, standardize=False)
    scale = Y.std().to_numpy()
    assert_allclose(res.coefs, raw.coefs * np.outer(scale, 1 / scale), atol=1e-8)


@pytest.mark.parametrize("noise", ["full", "diagonal"])
@pytest.mark.parametrize("penalty", [1.0, 15.0, 80.0])
def test_ll_meets_its_optimality_conditions(penalty, noise):
    res = fit_lasso(Y, lags=2, penalty=penalty, loss="ll", standardize=False, noise=noise)
    x, u = regression(Y, 2)[0], res.resid.to_numpy()
    sigma = u.T @ u / len(u)
    sigma = sigma if noise == "full" else np.diag(np.diag(sigma))
    residual_cov = 2 * np.linalg.solve(sigma, u.T @ (x - x.mean(axis=0)))
    assert res.n_nonzero and violation(residual_cov, np.hstack(res.coefs), penalty) < 1e-5 * penalty
    deviance = len(u) * (5 * np.log(2 * np.pi) + np.linalg.slogdet(sigma)[1] + 5)
    assert_allclose(res.llf, -deviance / 2)


@pytest.mark.parametrize("shrinkage", [0.0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_ll_objective_never_rises(seed, shrinkage):
    m = moments(as_panel(random_network(8, 0.95, seed=seed).simulate(60, seed=seed)), 2)
    start, values = Point(0 * m.c, m.c), []
    for sweeps in range(40):
        problem = Problem(m.s0, m.c, m.g, shrinkage, 1e-22, sweeps, 16)
        b = likelihood_path(problem, np.ones((8, 16)), np.array([0.05]), start, 16, LOWERED)[0][0]
        s = m.residual_covariance(b)
        s = (1 - shrinkage) * s + shrinkage * np.diag(np.diag(s))
        values.append(np.linalg.slogdet(s)[1] + 0.1 * np.abs(b).sum())
    assert np.diff(values).max() < 1e-12 and values[-1] < values[1] < values[0]


def test_ll_with_spherical_noise_is_ss():
    x, y = (part - part.mean(axis=0) for part in regression(Y, 2))
    g, c, variance, penalty = x.T @ x / 198, y.T @ x / 198, 3.0, 12.0
    point, t = Point(0 * c, c.copy()), np.full(c.shape, penalty / (2 * 198))
    _sweep(g, c, np.eye(5) / variance, t, point, _solutions(g, t, 0 * c, 10))
    ss = fit_lasso(Y, lags=2, penalty=variance * penalty, standardize=False)
    assert_allclose(point.b, np.hstack(ss.coefs), atol=1e-10)


@pytest.mark.parametrize("kind", ["wide", "copies", "sums", "nearly", "signs"])
def test_solver_on_singular_and_tied_problems(kind):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(12 if kind in ("wide", "signs") else 60, 30))
        if kind == "copies":
            x[:, 15:], x[:, 3] = -x[:, :15], 0
        elif kind in ("sums", "nearly"):
            x[:, 20:] = (x[:, :10] + x[:, 10:20]) / 1.5 + (kind == "nearly") * 1e-7 * x[:, 20:]
        y = x[:, :4] @ rng.normal(size=(4, 3)) + rng.normal(size=(len(x), 3))
        if kind == "signs":
            x, y = np.sign(x), np.sign(y)
        g, c = x.T @ x / len(x), y.T @ x / len(x)
        levels = np.geomspace(2, 1e-5, 3 if seed % 2 else 40)
        start = rng.normal(size=c.shape) * (seed % 3 == 0)
        path = squares_path(g, c, np.ones(c.shape), levels, start, min(x.shape), LOWERED)
        assert max(violation(c - b @ g, b, t) for b, t in zip(path, levels)) < 1e-7


@both
def test_no_penalty_is_least_squares(loss):
    x, y = regression(Y, 2)
    ols = np.linalg.lstsq(x - x.mean(axis=0), y, rcond=None)[0].T
    assert_allclose(np.hstack(fit_lasso(Y, lags=2, penalty=0, loss=loss).coefs), ols, atol=1e-8)


@pytest.mark.parametrize("rows", [60, 200])  # folds kept as rows, and as factors
def test_curve_is_scikit_learns(rows):
    cv = fit_lasso(Y[:rows], lags=2, standardize=False).selection.cv
    x, y = regression(Y[:rows], 2)
    peer = LassoCV(alphas=cv.penalty / (2 * len(y)), cv=10, tol=1e-11, max_iter=10**6)
    errors = np.mean([peer.fit(x, column).mse_path_ for column in y.T], axis=0)
    assert_allclose(cv.score, errors.mean(axis=1), rtol=1e-6)
    assert_allclose(cv.stderr, errors.std(axis=1, ddof=1) / np.sqrt(10), rtol=1e-5)


@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_ll_score_is_the_held_out_likelihood(noise):
    from scipy.stats import multivariate_normal

    options = {"loss": "ll", "standardize": False, "noise": noise}
    y = Y.to_numpy()[:101]
    cv = fit_lasso(y, 1, penalty=20.0, folds=2, **options).selection.cv
    scores = []
    for train, test in ((y[:51], y[50:]), (y[50:], y[:51])):
        res = fit_lasso(train, lags=1, penalty=10.0, **options)
        sigma = np.asarray(res.sigma_u_mle)
        sigma = sigma if noise == "full" else np.diag(np.diag(sigma))
        errors = test[1:] - test[:-1] @ res.coefs[0].T - np.asarray(res.intercept)
        scores.append(-multivariate_normal(cov=sigma).logpdf(errors).mean())
    assert_allclose(cv.set_index("order").score[1], np.mean(scores), rtol=1e-4)


@both
def test_the_choice_can_be_repeated(loss):
    res = fit_lasso(Y, 3, loss=loss)
    fixed = fit_lasso(Y, lags=res.selection.order, penalty=res.selection.penalty, loss=loss)
    assert_allclose(res.coefs, fixed.coefs, atol=1e-9)
    assert_array_equal(fit_lasso(res.panel, **res.options).coefs, res.coefs)


@both
def test_units_order_and_threads_do_not_matter(loss):
    y, order = random_network(16, seed=0).simulate(120, seed=0), np.arange(16)[::-1]
    res = fit_lasso(y, 2, loss=loss, n_jobs=1)
    assert_array_equal(fit_lasso(y, 2, loss=loss, n_jobs=2).coefs, res.coefs)
    scale = np.array([1e12, 1e-9, *np.ones(14)])
    other = fit_lasso((y * scale + 1e9 * (np.arange(16) == 2)).iloc[:, order], 2, loss=loss)
    back = other.coefs[:, order][:, :, order] * np.outer(1 / scale, scale)
    assert_array_equal(back != 0, res.mask)
    assert_allclose(back, res.coefs, atol=1e-5)


@both
def test_fixed_terms_are_partialled_out(loss):
    x = pd.DataFrame({"x": np.cos(np.arange(200) ** 2), "event": np.arange(200) == 77}, dtype=float)
    options = {"loss": loss, "trend": "ct", "seasons": 4, "exog": x}
    moved = Y.add(5 * np.arange(200) + 40 * (np.arange(200) % 4 == 1), axis=0)
    res, other = fit_lasso(Y, 2, **options), fit_lasso(moved, 2, **options)
    assert res.n_nonzero >= 9
    assert_allclose(other.coefs, res.coefs, atol=1e-6)


@both
def test_an_outlier_with_its_own_dummies_is_harmless(loss):
    dummies, hit = np.eye(200)[:, 66:69], Y.copy()
    hit.iloc[66] += 1000
    curves = [
        fit_lasso(y, 2, loss=loss, exog=dummies, standardize=False).selection.cv for y in (Y, hit)
    ]
    assert_allclose(*(cv.query("order == 2").score.min() for cv in curves), rtol=1e-4)


@both
def test_a_gap_is_a_break_between_trials(loss):
    holed = Y.copy()
    holed.iloc[90, 2] = np.nan
    res = fit_lasso(holed, 2, loss=loss, missing="drop")
    assert res.nobs == 199 - 2 * res.k_ar
    assert_allclose(res.coefs, fit_lasso([Y[:90], Y[91:]], 2, loss=loss).coefs, atol=1e-8)


@both
def test_one_series_and_no_lags(loss):
    res = fit_lasso(VARProcess([[[0.7]]], [[1.0]]).simulate(500, seed=0).iloc[:, 0], loss=loss)
    assert abs(res.coefs[0, 0, 0] - 0.7) < 0.1
    for empty in (fit_lasso(Y, 0, loss=loss), fit_lasso(Y, 2, loss=loss, penalty=1e9)):
        assert empty.k_ar == 0 and empty.nobs == 200
        assert_allclose(empty.intercept, Y.mean())


@both
def test_white_noise_mostly_gives_order_zero(loss):
    noise = np.random.default_rng(0).normal(size=(12, 150, 4))
    assert sum(fit_lasso(y, 2, loss=loss).k_ar == 0 for y in noise) >= 6


@both
def test_a_series_that_moves_in_one_fold_only(loss):
    y = Y.assign(spike=np.isin(np.arange(200), [50, 53]) * 1.0)
    res = fit_lasso(y, 2, loss=loss)
    assert np.isfinite(res.selection.cv.score).all() and res.mask[0, 2, 0]


def test_more_series_than_rows():
    y = random_network(60, seed=0).simulate(50, seed=0)
    res = fit_lasso(y, 2)
    assert res.n_nonzero and np.isfinite(res.llf)
    with pytest.warns(SVARWarning) as caught:
        res = fit_lasso(y, 2, loss="ll")
    assert "diagonal" in str(caught[0].message)
    assert np.isfinite(res.llf) and res.mask.sum(axis=(0, 2)).max(initial=0) <= 25
    for loss in ("ss", "ll"):
        with pytest.raises(InputError, match="rows"):
            fit_lasso(y, 2, loss=loss, noise="full")
        with pytest.raises(InputError, match="perfect fit"):
            fit_lasso(y, lags=2, penalty=0, loss=loss, noise="diagonal")


@both
def test_an_identity_across_lags(loss):
    y = six_series().simulate(200, seed=0)
    y["change"] = y.iloc[:, 0].diff()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = fit_lasso(y[1:], 2, loss=loss)
    assert ["identity" in str(each.message) for each in caught] == [True] * (loss == "ll")
    assert np.isfinite(res.llf) and res.n_nonzero >= 6
    assert np.isfinite(fit_lasso(y[1:], 2, loss=loss, noise="shrunk").llf)


def test_the_grid_is_extended():
    y = VARProcess([[[0.5, 0.2], [-0.3, 0.6]]], np.eye(2)).simulate(2000, seed=0) * [100, 1]
    selection = fit_lasso(y, lags=1, standardize=False).selection
    assert selection.cv.penalty.min() < selection.penalty < 1e-3 * selection.cv.penalty.max()


def test_a_wild_fold_is_reported():
    y = VARProcess(0.9 * np.eye(4), np.eye(4)).simulate(200, seed=0)
    y.iloc[104:116] += 30 * np.random.default_rng(0).normal(size=(12, 4))
    with pytest.warns(SVARWarning, match="wilder"):
        fit_lasso(y, 1, loss="ll")


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "l2"},
        {"penalty": -1},
        {"penalty": np.nan},
        {"folds": 1},
        {"folds": 500},
        {"lags": 1.5},
        {"lags": 3, "max_lag": 2},
        {"standardize": "no"},
        {"noise": "none"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit_lasso(Y, **options)


def test_flu_solution_is_exact(flu):
    y = flu["2006":"2010"]
    res = fit_lasso(y, lags=2, standardize=False)
    x, penalty = regression(y, 2)[0], res.selection.penalty
    residual_cov = 2 * res.resid.to_numpy().T @ (x - x.mean(axis=0))
    assert violation(residual_cov, np.hstack(res.coefs), penalty) < 1e-8 * penalty


def test_fred_md_with_its_identities(data_dir):
    y = load_fred_md()["1960-03":].iloc[:480].dropna(axis=1)
    res = fit_lasso(y, lags=2, penalty=40.0)
    x, scale = regression(y, 2)[0], y.std(ddof=0).to_numpy()
    residual_cov = 2 * (res.resid.to_numpy() / scale).T @ ((x - x.mean(axis=0)) / np.tile(scale, 2))
    assert violation(residual_cov, np.hstack(res.coefs), 40.0) < 1e-6 and np.isfinite(res.llf)


@pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
def test_the_grid_goes_past_a_plateau():
    changes = VARProcess(0.5 * np.eye(6) + 0.3 * np.eye(6, k=-1)).simulate(1000, seed=3)
    res = fit_lasso((changes + 3).cumsum(), 4)
    assert res.k_ar > 1 and np.diag(res.sigma_u).mean() < 1.15


@pytest.mark.filterwarnings("ignore:Lasso-LL did not converge")
def test_a_rounded_total_does_not_empty_the_likelihood_lasso():
    y = 10 * water_cycle().simulate(300, seed=0)
    res = fit_lasso(y.assign(total=y.sum(axis=1)).round(2), 2, loss="ll")
    assert res.k_ar > 0
