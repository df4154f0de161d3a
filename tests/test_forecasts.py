"""The blend, adaptive limits and the backtest's scores, on input that the lessons do not try."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from estimators import sample, white_noise
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import ttest_rel

import svar_nb as sv
from svar_nb.analysis.selection import Selection
from svar_nb.evaluate.refitting import repeat

Y = sample(300)
X = pd.DataFrame({"x": np.random.default_rng(0).standard_normal(300)}, Y.index)


@pytest.fixture(scope="module")
def blend():
    return sv.fit(Y[:240], 2)


def width(res, **options):
    band = res.forecast_interval(1, method="adaptive", **options)
    return (band.upper - band.lower).to_numpy().mean()


def spells(rows=600):
    return white_noise(rows, 4).mul(np.exp(np.sin(np.arange(rows) / 15)), axis=0)


def test_a_blend_shows_its_sparse_member(blend):
    table, sparse = blend.selection.comparison, blend.selection.sparse
    assert_allclose(table.weight.sum(), 1)
    assert (table.weight >= 0).all() and blend.selection.chosen == table.weight.idxmax()
    assert_frame_equal(blend.edges(), sparse.edges())
    assert sparse.n_nonzero <= blend.n_effective + 1 < blend.n_nonzero
    assert blend.test_whiteness(5).df == 125 - round(blend.n_effective)
    assert len(sv.bootstrap(blend, 4, seed=0).edges()) < 25
    assert sv.rolling(blend, 200, step=40).n_links.max() < 8


def test_an_earlier_fit_is_repeated_as_it_was_made():
    single = sv.fit(Y, 2, blend=False)
    earlier = replace(single, options=Selection(max_lag=2, folds=5, noise="auto"))
    assert_array_equal(repeat(earlier, single.panel).coefs, single.coefs)


@pytest.mark.filterwarnings("ignore:The fitted model is not stable")
@pytest.mark.parametrize("seed", range(8))
def test_a_blend_is_explosive_only_if_own_lags_are(seed):
    y = white_noise(60, 8, seed).cumsum().add(white_noise(60, 1, 99).n0.cumsum(), axis=0)
    res, own = sv.fit(y, 3), sv.fit_ar(y, 3)
    radius, limit = (abs(fit.process.eigenvalues()).max() for fit in (res, own))
    assert radius < 1 or radius <= limit + 1e-9


@pytest.mark.parametrize("moving", [slice(0, 30), slice(135, 165), slice(270, 300)])
def test_a_series_that_is_constant_in_a_fold(moving):
    y = Y.assign(event=0.0)
    y.iloc[moving, -1] = np.random.default_rng(0).standard_normal(30)
    res = sv.fit(y, 2)
    assert np.isfinite(res.selection.comparison.score).all() and res.is_stable()
    assert np.isfinite(res.forecast_quantiles(6)).all(axis=None)


def test_limits_do_not_depend_on_units_order_or_the_steps_asked_for(blend):
    units = np.logspace(-4, 6, 5)
    other = sv.fit((units * (Y[:240] + 10)).iloc[:, ::-1], 2).forecast_quantiles(40)
    ours = blend.forecast_quantiles(40)
    assert_allclose(other.iloc[:, ::-1] / units - 10, ours, atol=1e-5)
    few = pickle.loads(pickle.dumps(blend)).forecast_quantiles(3)
    assert_frame_equal(few, ours.loc[few.index])


def test_auto_is_adaptive_for_a_blend_alone(blend):
    for res, method in [(blend, "adaptive"), (sv.fit_var(Y, 2), "gaussian")]:
        assert_frame_equal(res.forecast_quantiles(2), res.forecast_quantiles(2, method=method))


def test_the_scale_follows_the_history():
    y = spells()
    res = sv.fit_ar(y, 1)
    assert width(res, history=y) == pytest.approx(width(res))
    assert width(res, history=y.to_numpy()) == pytest.approx(width(res))
    calm, wild = (white_noise(40, 4, 1).to_numpy() * size for size in (0.2, 5))
    assert width(res, history=wild) > 5 * width(res, history=calm)


def test_the_scale_with_seasons_a_trend_and_exog():
    y = Y.add(20 * X.x + Y.index.month + np.arange(300), axis=0)
    res = sv.fit_var(y[:200], 1, exog=X[:200], seasons=12, trend="ct")
    test = sv.backtest(res, y, exog=X, start=-1, method="adaptive")
    quantiles = res.forecast_quantiles(1, history=y[100:-1], exog=X, method="adaptive")
    q, above = quantiles.index.levels[0].to_numpy()[:, None], y.to_numpy()[-1] - quantiles
    loss = np.maximum(q * above, (q - 1) * above).mean()
    assert_allclose(test.quantile_losses.iloc[0], loss, rtol=1e-2)
    with pytest.warns(sv.SVARWarning, match="exog has its dates too"):
        width(res, history=y[:-1], exog=X[-1:])


@pytest.mark.parametrize("rows", [12, 56, 300])
def test_quantiles_never_cross(rows):
    y = np.random.default_rng(0).poisson([0.3, 1, 20], (rows, 3)) * 1.0
    q = np.r_[1e-12, np.linspace(0.001, 0.999, 99), 1 - 1e-12]
    table = sv.fit(y, 1).forecast_quantiles(30, q=q[::-1]).to_numpy().reshape(101, 30, 3)
    assert np.isfinite(table).all() and (np.diff(table, axis=0) >= 0).all()


def test_paths_repeat_with_their_seed(blend):
    first, again, other = (blend.forecast_paths(3, paths=5, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()


def test_gaussian_paths_have_the_models_covariance():
    res = sv.fit_var(Y, 2)
    paths = res.forecast_paths(3, paths=100_000, seed=0)
    assert_allclose(np.cov(paths[:, -1].T), res.forecast_cov(3)[-1], atol=0.04)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("forecast_quantiles", {"q": [0.5, 1]}),
        ("forecast_quantiles", {"q": []}),
        ("forecast_paths", {"paths": 0}),
        ("forecast_paths", {"paths": 10**12}),
        ("forecast_interval", {"method": "bootstrap"}),
    ],
)
def test_bad_options(blend, method, options):
    with pytest.raises(sv.InputError, match=next(iter(options))):
        getattr(blend, method)(3, **options)


def test_relative_scores_are_free_of_units():
    model = partial(sv.fit_var, lags=2)
    plain, scaled = (sv.backtest(model, y, steps=2) for y in (Y, Y * np.logspace(0, 8, 5)))
    assert_allclose(plain.to_frame().iloc[:, :6], scaled.to_frame().iloc[:, :6])
    assert_allclose(*(test.diebold_mariano("fit_var").pvalue for test in (plain, scaled)))

    by_series = sv.backtest(model, Y, steps=2, benchmarks=True).rmse_by_series(2)
    ratios = by_series.loc["fit_var"] / by_series.loc["own-lag AR"]
    assert_allclose(plain.relative_rmse.loc["fit_var", 2], ratios.prod() ** 0.2)


def test_coverage_and_the_test_are_those_of_a_loop():
    res = sv.fit_var(Y.lake[:200], 1)
    test = sv.backtest(res, Y.lake, benchmarks=True)
    bands = [res.forecast_interval(1, alpha=0.2, history=Y.lake[:t]) for t in range(200, 300)]
    lower, upper = (np.ravel([band[side] for band in bands]) for side in (1, 2))
    assert test.coverage.loc[("fit_var", 1), 0.8] == Y.lake[200:].between(lower, upper).mean()
    squares = [test.errors.lake[name] ** 2 for name in ("fit_var", "random walk")]
    assert_allclose(
        test.diebold_mariano("fit_var", "random walk").pvalue, ttest_rel(*squares).pvalue
    )
    with pytest.raises(sv.InputError, match="no model 'VAR'"):
        test.diebold_mariano("VAR")


def test_the_seasonal_naive_benchmark():
    res = sv.fit_var(Y[:200], 1, seasons=12)
    naive = sv.backtest(res, Y, steps=13, benchmarks=True).forecasts.loc["seasonal naive"]
    assert_allclose(naive.loc[12], Y.shift(12)[211:])
    assert_allclose(naive.loc[13], Y.shift(24)[212:])
    assert len(sv.backtest(res, Y, benchmarks=True, seasonal_naive=False).rmse) == 3
    weekly = sv.backtest(sv.fit_var(Y[:200], 1), Y, seasonal_naive=7).forecasts
    assert_allclose(weekly.loc["seasonal naive"], Y.shift(7)[200:])


@pytest.mark.parametrize("rows", [150, 1000])
def test_rare_counts_leave_the_limits_of_a_steady_series_alone(rows):
    found = []
    for rng in map(np.random.default_rng, range(5)):
        y = np.c_[rng.standard_normal(rows), rng.poisson(0.05, (rows, 3))]
        found.append(sv.fit(y, 1).forecast_quantiles(1, q=[0.01, 0.25, 0.75, 0.99]).y1)
    assert_allclose(np.mean(found, axis=0), [-2.33, -0.67, 0.67, 2.33], rtol=0.2)


@pytest.mark.parametrize("dated", [lambda y: y, lambda y: y.to_timestamp()])
def test_a_backtest_is_cut_to_a_period_as_pandas_would(dated):
    y = dated(sv.datasets.load_macro())
    test = sv.backtest(sv.fit_var(y[:150], 1), y)
    for period in ["2000", slice("2000", "2001"), slice("2005", None), y.index[160]]:
        expected = np.atleast_1d(test.scores.iloc[:, 0].loc[period])
        assert test.select(targets=period).scores.iloc[:, 0].tolist() == expected.tolist()
    for unknown in ["1900", "winter", ["winter"], slice("1900", "1901")]:
        with pytest.raises(sv.InputError, match="none of the backtest's"):
            test.select(targets=unknown)
