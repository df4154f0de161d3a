"""`find_links` and the robust Granger test, on input that the lessons do not try."""

import numpy as np
import pandas as pd
import pytest
from estimators import sample, white_noise
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control

import svar_nb as sv
from svar_nb.core.examples import random_network, water_cycle
from svar_nb.data.real_noise import driven, garch_noise, link_scores, linked, real_noise
from svar_nb.model.links import Links

Y = sample(400)
TRUE = linked(water_cycle().coefs)


def test_the_tables_agree_with_each_other():
    links = sv.find_links(Y, 3)
    pairs = links.to_frame()
    assert len(pairs) == 20 and np.isnan(np.diag(links.pvalues)).all()
    assert_allclose(pairs.qvalue, false_discovery_control(pairs.pvalue))
    assert links.found.loc["river", "rain"] and not links.found.loc["rain", "river"]
    assert (links.found.to_numpy() == linked(links.model.mask)).all()
    assert len(links.edges()) == pairs.found.sum() == 3


def test_units_column_order_and_threads_do_not_matter():
    y = pd.DataFrame(driven(random_network(12, seed=1).coefs, garch_noise(300, 12, seed=1)))
    first = sv.find_links(y, 2, n_jobs=1).pvalues
    other = (1e3 + y * np.logspace(-3, 6, 12)).iloc[:, ::-1]
    assert_allclose(sv.find_links(other, 2, n_jobs=2).pvalues.iloc[::-1, ::-1], first, rtol=1e-4)


def test_a_higher_rate_keeps_more():
    y = random_network(20, seed=0).simulate(100, seed=0)
    few, many = (sv.find_links(y, 2, fdr=fdr).found.to_numpy() for fdr in (0.001, 0.2))
    assert (few <= many).all() and few.sum() < many.sum()


@pytest.mark.parametrize("fdr", [0, 1, 5, np.nan, "0.05"])
def test_a_bad_rate(fdr):
    with pytest.raises(sv.InputError, match="fdr"):
        sv.find_links(Y, 2, fdr=fdr)


@pytest.mark.parametrize("factors", [-1, 1.5, 3, "some"])
def test_a_bad_number_of_factors(factors):
    with pytest.raises(sv.InputError, match="factors"):
        sv.find_links(Y, 2, factors=factors)


def test_one_series_has_no_links():
    assert sv.find_links(Y["rain"], 2).edges().empty


def test_one_extreme_row_makes_no_link():
    y = white_noise(300, 6)
    y.iloc[100, 0] = y.iloc[101, 1] = 40
    assert linked(sv.fit_stepwise(y, 2, robust=False).mask)[1, 0]
    assert sv.find_links(y, 2).edges().empty


def test_a_shared_season_makes_no_link():
    y = white_noise(360, 6).add(3 * np.sin(np.arange(360) * np.pi / 6), axis=0)
    assert len(sv.find_links(y, 2, detect=False).edges()) > 3
    assert sv.find_links(y, 2, seasons=12).edges().empty and sv.find_links(y, 2).edges().empty


def test_subjects_with_their_own_levels():
    rng = np.random.default_rng(0)
    levels = 5 * rng.standard_normal((16, 5))
    trials = [water_cycle().simulate(50, seed=rng) + level for level in levels]
    found = sv.find_links(trials, 2, trial_intercepts=True).found.to_numpy()
    assert found[TRUE].all() and found[~TRUE].sum() <= 1


def test_more_series_than_rows():
    process = random_network(120, seed=0)
    found = sv.find_links(process.simulate(100, seed=0), 2).found
    scores = link_scores(found, linked(process.coefs))
    assert scores["false share"] < 0.1 and scores["true links found"] > 0.5


@pytest.mark.filterwarnings("ignore:The series seem to share")
def test_the_flu_noise_makes_few_links(flu):
    noises = [real_noise(flu.iloc[:, :30], seed=seed) for seed in range(4)]
    counts = [len(sv.find_links(driven(0.4 * np.eye(30)[None], u), 3).edges()) for u in noises]
    assert sum(counts) <= 1


def test_independent_noise_has_no_factor():
    for seed in range(3):
        y = random_network(60, rho=0, seed=seed).simulate(400, seed=seed)
        assert sv.find_links(y, 2, factors="auto").factors == 0


def test_the_tests_are_saved_with_the_model(tmp_path):
    links = sv.find_links(Y, 2)
    links.model.save(tmp_path / "model.npz")
    assert_frame_equal(Links(sv.load(tmp_path / "model.npz")).edges(), links.edges())


@pytest.mark.filterwarnings("ignore:The residuals' variance changes")
def test_which_granger_test_is_automatic():
    y = Y.mul(np.repeat([1, 4], [350, 50]), axis=0)
    full, sparse = sv.fit_var(y, 2), sv.fit_stepwise(y, 2)
    for res, cov, other in [(full, "classic", "robust"), (sparse, "robust", "classic")]:
        pvalues = [res.test_causality("wind", "lake", cov=c).pvalue for c in ("auto", cov, other)]
        assert pvalues[0] == pvalues[1] != pvalues[2]
    with pytest.raises(sv.InputError, match="cov"):
        full.test_causality("wind", "lake", cov="HC1")


def test_the_classic_test_warns_of_a_changing_variance():
    y = white_noise(400, 3).mul(np.repeat([1, 4], [300, 100]), axis=0)
    with pytest.warns(sv.SVARWarning, match='cov="robust"'):
        sv.fit_var(y, 1).test_causality("n0", "n1")


def test_stepwise_weights_rows_only_when_it_must():
    gaussian = sv.fit_stepwise(Y, 2)
    assert not gaussian.robust
    assert_allclose(gaussian.coefs, sv.fit_stepwise(Y, 2, robust=False).coefs)
    wild = driven(water_cycle().coefs, np.random.default_rng(0).standard_t(3, (400, 5)))
    assert sv.fit_stepwise(wild, 2).robust
    assert "find_links" in str(sv.fit_two_stage(wild, 2).summary())
    assert "find_links" not in str(sv.fit_two_stage(Y, 2).summary())
