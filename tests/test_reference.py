"""Constrained maximum likelihood against the authors' own routine, and statsmodels.

The numbers are the output of the R function sparseVARTG (github.com/adallak/msVAR, commit 8319401),
which says that it comes from the supplement of Davis, Zang and Zheng. The model is a VAR(2) without
intercept, on `load_macro()` less its column means. Arrays are indexed [lag, equation, regressor].
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import svar_nb as sv
from svar_nb.core.examples import random_network

MASK = np.array(
    [
        [[0, 0, 0, 1, 1], [0, 1, 1, 0, 0], [0, 1, 0, 1, 0], [0, 1, 0, 1, 1], [1, 0, 1, 1, 0]],
        [[1, 1, 1, 1, 0], [0, 1, 0, 0, 1], [0, 1, 0, 0, 1], [1, 0, 1, 1, 0], [0, 0, 1, 1, 0]],
    ],
    dtype=bool,
)
COEFS = [
    [
        [0.0, 0.0, 0.0, -0.02932291648, 0.05468006847],
        [0.0, -0.006152221999, 0.01252735034, 0.0, 0.0],
        [0.0, 1.289706181, 0.0, -0.2346568637, 0.0],
        [0.0, -0.3099638947, 0.0, 0.05441257933, 0.2185261849],
        [0.2501944687, 0.0, -0.04261128591, -0.05649250721, 0.0],
    ],
    [
        [0.0002006617544, 0.4200333319, 0.0008457373124, -0.001213805134, 0.0],
        [0.0, 0.2427027229, 0.0, 0.0, -0.00364430305],
        [0.0, 1.622549796, 0.0, 0.0, -0.3204379234],
        [0.1461812105, 0.0, -0.03642218804, 0.06427456805, 0.0],
        [0.0, 0.0, 0.03766528894, 0.03136636058, 0.0],
    ],
]
SIGMA_U_MLE = [
    [0.6475285959, 0.3311884835, 2.563679872, 0.2315383774, 0.2800343636],
    [0.3311884835, 0.4398452101, 0.504100523, -0.06230259778, 0.2429379575],
    [2.563679872, 0.504100523, 16.68361501, -0.1198413275, 0.8627343295],
    [0.2315383774, -0.06230259778, -0.1198413275, 3.789031609, -0.1597095977],
    [0.2800343636, 0.2429379575, 0.8627343295, -0.1597095977, 0.7037499712],
]
T_RATIOS = [
    [
        [0.0, 0.0, 0.0, -1.282746068, 1.826138086],
        [0.0, -0.1084479225, 1.832918264, 0.0, 0.0],
        [0.0, 4.496077813, 0.0, -1.617031932, 0.0],
        [0.0, -1.382327626, 0.0, 0.7679824062, 1.231043445],
        [2.277388386, 0.0, -2.103021072, -2.001238504, 0.0],
    ],
    [
        [0.002626340104, 4.791972086, 0.07399143498, -0.09293820305, 0.0],
        [0.0, 3.408648082, 0.0, 0.0, -0.08024843431],
        [0.0, 3.760409353, 0.0, 0.0, -1.407019987],
        [0.5045977075, 0.0, -0.6749783717, 0.874197025, 0.0],
        [0.0, 0.0, 3.262627775, 1.161481003, 0.0],
    ],
]
LLF = -1433.1999402542


@pytest.fixture(scope="module")
def centred():
    y = sv.datasets.load_macro()
    return y - y.mean()


def test_constrained_fit_matches_the_r_routine(centred):
    res = sv.fit_constrained(centred, MASK, trend="n")
    assert_allclose(res.coefs, COEFS, rtol=1e-5)
    assert_allclose(res.sigma_u_mle, SIGMA_U_MLE, rtol=1e-5)
    assert_allclose(res.llf, LLF, rtol=0, atol=1e-5)


def test_stage_two_ranks_the_t_ratios_of_the_r_routine(centred):
    ratios = sv.fit_two_stage(centred, mask=MASK, trend="n").selection.tvalues
    assert_allclose(ratios[MASK], np.array(T_RATIOS)[MASK], rtol=1e-3)
    assert np.isnan(ratios[~MASK]).all()


def samples():
    yield "macro", sv.datasets.load_macro().reset_index(drop=True)
    yield "network", random_network(6, seed=1).simulate(150, seed=1) * [1, 3, 10, 1, 0.1, 1] + 5


@pytest.mark.parametrize("with_exog", [False, True])
@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("y", dict(samples()).values(), ids=dict(samples()))
def test_unrestricted_fit_matches_statsmodels(y, lags, trend, with_exog):
    x = np.random.default_rng(0).normal(3, 2, (len(y) + 6, 2))
    past, future = (x[:-6], x[-6:]) if with_exog else (None, None)
    ours, theirs = sv.fit_var(y, lags, trend=trend, exog=past), VAR(y, past).fit(lags, trend=trend)

    def same(a, b):
        assert_allclose(np.asarray(a, float), np.asarray(b, float), rtol=1e-7, atol=1e-13)

    for name in [
        "coefs",
        "params",
        "stderr",
        "tvalues",
        "pvalues",
        "sigma_u",
        "sigma_u_mle",
        "llf",
        "nobs",
    ]:
        same(getattr(ours, name), getattr(theirs, name))
    same(ours.resid_corr, theirs.resid_corr)
    same(ours.forecast_cov(3), theirs.forecast_cov(3))
    same(ours.resid, theirs.resid)
    same(ours.fittedvalues, theirs.fittedvalues)

    expected = theirs.forecast_interval(y.to_numpy()[-lags:], 6, alpha=0.1, exog_future=future)
    same(ours.forecast_interval(6, alpha=0.1, exog=future), expected)
    for name in ["irfs", "orth_irfs", "cum_effects", "orth_cum_effects"]:
        same(getattr(ours.irf(7), name), getattr(theirs.irf(7), name))
    same(ours.fevd(7).decomp, theirs.fevd(7).decomp)

    for test in [
        lambda res: res.test_causality(0, [1, 3]),
        lambda res: res.test_causality([y.columns[2], y.columns[0]], [1, 3, 4], kind="wald"),
        lambda res: res.test_whiteness(8),
        lambda res: res.test_whiteness(8, adjusted=True),
        lambda res: res.test_normality(),
    ]:
        for name in ["test_statistic", "pvalue", "df", "crit_value"]:
            same(getattr(test(ours), name), getattr(test(theirs), name))
