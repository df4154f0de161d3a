"""The searches of the two-stage fit, against a plain loop over the paper's iteration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.core.examples import random_network, six_series
from svar_nb.estimate.two_stage.stages import plain_two_stage


def small_problem(seed):
    rng = np.random.default_rng(seed)
    k, rows = rng.integers(3, 6), rng.integers(50, 160)
    process = random_network(k, rng.uniform(-0.8, 0.8), seed=seed)
    if seed % 10 == 0:
        process = six_series(rng.choice([1, 25, 100]))
    elif seed % 10 == 1:
        process = sv.VARProcess(0.3 * process.coefs, process.sigma_u)
    return process.simulate(rows, seed=seed).to_numpy(), int(rng.integers(1, 4))


@pytest.mark.parametrize("block", range(10))
def test_three_searches_choose_the_same_model(block):
    for seed in range(20 * block, 20 * block + 20):
        y, max_lag = small_problem(seed)
        one, two = plain_two_stage(y, max_lag)
        for search in ["bounded", "exhaustive"]:
            res = sv.fit_two_stage(y, max_lag, search=search)
            assert np.array_equal(np.flatnonzero(res.mask), np.flatnonzero(two.mask)), seed
            assert_allclose(res.selection.stage1.bic.min(), one.bic, rtol=0, atol=1e-4)
            assert_allclose(res.selection.stage2.bic.min(), two.bic, rtol=0, atol=1e-4)


@pytest.mark.parametrize("noise", ["full", "shrunk", "diagonal"])
@pytest.mark.parametrize("seed", range(3))
def test_bounded_search_is_exhaustive_in_effect_on_larger_problems(noise, seed):
    y = random_network(16, seed=seed).simulate(110 + 100 * seed, seed=seed)
    few, every = (sv.fit_two_stage(y, 3, noise=noise, search=s) for s in ["bounded", "exhaustive"])
    assert np.array_equal(few.mask, every.mask)
    assert len(few.selection.stage1) < len(every.selection.stage1) / 2


def test_winner_is_the_constrained_fit_on_all_its_rows():
    y = six_series().simulate(200, seed=0)
    res = sv.fit_two_stage(y, 4, trend="ct")
    again = sv.fit_constrained(y, res.mask, trend="ct")
    assert res.nobs == 200 - res.k_ar
    assert_allclose(res.params, again.params, atol=1e-9)
    assert_allclose(res.stderr, again.stderr)


def test_result_does_not_depend_on_threads():
    y = random_network(25, seed=0).simulate(400, seed=0)
    one, two = (sv.fit_two_stage(y, 3, n_jobs=n) for n in [1, 2])
    assert np.array_equal(one.coefs, two.coefs)
    assert one.selection.stage1.equals(two.selection.stage1)


def test_flu_model_beats_the_papers(flu):
    res = sv.fit_two_stage(flu["2006":"2010"], max_lag=4)
    assert res.k_ar == 2 and res.n_nonzero < 4232 / 4
    weeks = flu["2011-07-17":][:24]
    errors = [res.forecast(1, history=flu[:week][:-1]) - weeks.loc[[week]] for week in weeks.index]
    assert np.sqrt(np.mean(np.square(errors))) < 315.5


@pytest.mark.slow
def test_bounded_and_exhaustive_agree_on_flu(flu):
    y = flu["2006":"2010"]
    few, every = (sv.fit_two_stage(y, 4, search=search) for search in ["bounded", "exhaustive"])
    assert few.selection.n_pairs == every.selection.n_pairs
    assert np.array_equal(few.mask, every.mask)
