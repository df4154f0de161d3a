"""Bands hold the truth, agree with their line, and say what was done about the bias."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.analysis.connectedness import connectedness
from svar_nb.analysis.frequency import directed_spectrum
from svar_nb.analysis.responses import GENERALISED
from svar_nb.data.real_noise import driven

FAINT = sv.VARProcess(0.4 * np.eye(4) + 0.1 * np.eye(4, k=1))


@pytest.mark.parametrize("options", [{}, {"block": 1, "bias_correction": False}])
def test_sums_of_squares_are_covered(options):
    total = connectedness(FAINT, 10, GENERALISED).total
    pdc = directed_spectrum(FAINT, "PDC", 3, 1.0, False).values
    covered = []
    for seed in range(40):
        boot = sv.bootstrap(sv.fit_var(FAINT.simulate(200, seed=seed), 4), 59, seed=seed, **options)
        flow, spectrum = boot.connectedness(10), boot.partial_directed_coherence(3)
        assert 0 <= flow.lower.total <= flow.point.total <= flow.upper.total
        inside = (spectrum.lower <= pdc) & (pdc <= spectrum.upper)
        covered.append([flow.lower.total <= total <= flow.upper.total, inside.mean()])
    assert (np.mean(covered, axis=0) >= 0.88).all()


def test_percentiles_are_those_of_the_draws():
    res = sv.fit_var(FAINT.simulate(200, seed=0), 4)
    boot = sv.bootstrap(res, 39, seed=0, limits="percentile")
    totals = [connectedness(draw.process(), 10, GENERALISED).total for draw in boot.draws]
    flow = boot.connectedness(10)
    assert_allclose([flow.lower.total, flow.upper.total], [min(totals), max(totals)])
    assert_allclose(boot.irf(3).point, res.irf(3).irfs)


def test_the_line_is_corrected_like_its_band():
    res = sv.fit_var(sv.VARProcess([[0.85]]).simulate(60, seed=2), 1)
    boot = sv.bootstrap(res, 400, block=1, seed=0)
    bands, own = boot.irf(10, alpha=0.32), res.coefs.item()
    assert_allclose(bands.point[1], own + (1 + 3 * own) / res.nobs, atol=0.015)
    assert (bands.lower < bands.point)[1:].all() and (bands.point < bands.upper)[1:].all()
    assert "The bias is corrected." in repr(bands) and boot.bias_correction
    line = sv.plot.irf(boot, 10)[0, 0].lines[0]
    assert_allclose(line.get_ydata(), bands.point.ravel())


@pytest.mark.filterwarnings("ignore:.*not stable")
def test_a_correction_that_is_cut_or_skipped_is_told():
    noise = np.random.default_rng(0).standard_normal((80, 1))
    explosive = driven(np.array([[[1.05]]]), noise)
    with pytest.warns(sv.SVARWarning, match='not corrected.*transform="diff"'):
        boot = sv.bootstrap(sv.fit_var(explosive), 20, seed=0)
    assert not boot.bias_correction and "not corrected" in repr(boot)

    walk = noise.cumsum(axis=0)
    near = replace(sv.fit_var(walk), coefs=np.array([[[0.99]]]))
    cut = sv.bootstrap(near, 50, block=1, seed=0)
    assert "more would make the model unstable" in cut.correction and cut.model.is_stable()
    bands = sv.bootstrap(sv.fit_var(walk, transform="diff"), seed=0).irf(20, cumulative="levels")
    assert bands.lower[-1] < 1 < bands.upper[-1]


def test_bands_after_removing_a_factor_surround_the_own_lags():
    rng = np.random.default_rng(0)
    common = driven(np.array([[[0.8]]]), rng.normal(size=(400, 1))) * rng.uniform(1, 2, 20)
    y = driven(0.3 * np.eye(20)[None], rng.normal(size=(400, 20))) + common
    bands = sv.bootstrap(sv.find_links(y, 1, factors=1), 39, seed=0).irf(1)
    assert np.mean((np.diag(bands.lower[1]) < 0.3) & (np.diag(bands.upper[1]) > 0.3)) >= 0.8
    assert abs(np.diag(bands.point[1]).mean() - 0.3) < 0.03


@pytest.mark.parametrize("fit", [sv.fit_var, sv.fit_stepwise, sv.fit_two_stage, sv.fit_ar])
def test_constant_replications_are_skipped_and_counted(fit):
    y = np.zeros((100, 2))
    y[[20, 61], 0] = y[[5, 43], 1] = 1
    with pytest.warns(sv.SVARWarning) as caught:
        boot = sv.bootstrap(fit(y, 1), 60, seed=0, bias_correction=False)
    skipped = 60 - len(boot.draws)
    assert any(f"{skipped} of 60 replications could not" in str(w.message) for w in caught)
    assert np.isfinite(boot.irf(2, kind="orthogonal").upper).all()


def test_filled_cells_widen_the_bands():
    y = sv.VARProcess([[0.5]]).simulate(200, seed=0)
    gappy = y.mask(np.random.default_rng(0).random(y.shape) < 0.4)
    spread = [
        np.std(
            [
                d.coefs(1)
                for d in sv.bootstrap(sv.fit_var(x, missing="fill"), 60, block=1, seed=0).draws
            ]
        )
        for x in (y, gappy)
    ]
    assert spread[1] > 1.2 * spread[0]


def test_a_granger_test_warns_of_a_unit_root_and_its_remedy_keeps_the_size():
    walks = np.random.default_rng(0).standard_normal((200, 100, 2)).cumsum(axis=1)
    with pytest.warns(sv.SVARWarning, match='unit root.*transform="diff"'):
        sv.fit_var(walks[1]).test_causality(0, 1)
    tests = [sv.fit_var(y, transform="diff").test_causality(0, 1, cov="robust") for y in walks]
    assert np.mean([test.pvalue < 0.05 for test in tests]) < 0.09


def test_a_missed_link_is_named_and_the_remedies_cover_it():
    y = sv.VARProcess([[0.5, 0], [0.4, 0.5]]).simulate(200, seed=0)
    with pytest.warns(sv.SVARWarning, match="leaves out lag 1 of 'y1' in the equation of 'y2'"):
        assert sv.bootstrap(sv.fit_ar(y, 1), 20, seed=0).irf(1).upper[1, 1, 0] == 0
    for res in (sv.fit_constrained(y, np.tri(2)), sv.fit_var(y), sv.fit_stepwise(y, 2)):
        with warnings.catch_warnings(action="error"):
            bands = sv.bootstrap(res, 59, seed=0).irf(1)
        assert bands.lower[1, 1, 0] < 0.4 < bands.upper[1, 1, 0]


@pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_rare_events_get_no_wild_correction(seed):
    res = sv.fit_var(np.random.default_rng(seed).poisson(0.02, (150, 3)), 1)
    bands = sv.bootstrap(res, seed=0).irf(1)
    assert np.abs(bands.point[1] - res.coefs[0]).max() < 0.1
