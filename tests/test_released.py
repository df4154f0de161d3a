"""What was released keeps working: import paths, pickles, and the numbers of each estimator."""

import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from released_cases import FITS, numbers, results

import svar_nb as sv

HERE = Path(__file__).parent
HOMES = {
    "cli": "main",
    "core.errors": "InputError SVARWarning",
    "core.seasons": "Cycle",
    "core.transforms": "Recipe",
    "core.examples": "water_cycle six_series random_network",
    "core.panel": "Panel",
    "core.parallel": "parallel_map seed_sequence",
    "core.process": "VARProcess",
    "datasets": "load_macro load_flu flu_regions load_air load_fred_md load_fmri DataUnavailable",
    "estimate.automatic": "fit",
    "estimate.constrained": "fit_constrained fit_var",
    "estimate.blend": "fit",
    "estimate.blend.fitting": "fit",
    "estimate.links": "find_links",
    "estimate.lasso": "fit_lasso",
    "estimate.stepwise": "fit_stepwise",
    "estimate.two_stage": "fit_two_stage",
    "estimate.yardsticks": "fit_ar fit_random_walk",
    "evaluate.backtesting": "backtest Backtest",
    "evaluate.resampling": "bootstrap Bootstrap ResponseBands Draw",
    "files.reading": "read_series",
    "model.connectedness": "Connectedness",
    "model.diagnostics": "Verdict",
    "model.estimate": "Estimate",
    "model.forecast": "ForecastInterval",
    "model.frequency": "DirectedSpectrum",
    "model.responses": "ImpulseResponses VarianceDecomposition",
    "model.result": "VARResult load",
    "model.selection": "Selection",
    "model.summary": "Summary",
    "plot.checks": "residuals stability",
    "plot.choices": "bic cross_validation backtest",
    "plot.circles": "coefficients",
    "plot.fans": "forecast",
    "plot.links": "network connectedness",
    "plot.shocks": "irf fevd",
    "plot.spectra": "spectrum coherence directed_spectrum",
    "spectral.coherence": "partial_coherence PartialCoherence",
    "spectral.density": "spectral_density Spectrum Smoother",
}


@pytest.mark.parametrize("home", HOMES)
def test_released_names_import_from_their_first_home(home):
    front = sv.plot if home.startswith("plot") else sv
    for name in HOMES[home].split():
        thing = getattr(import_module(f"svar_nb.{home}"), name)
        assert callable(thing) and getattr(front, name, thing) is thing


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in FITS for name in FITS[r]])
def test_estimators_give_the_released_numbers(release, name):
    with np.load(HERE / {"0.1": "released.npz", "0.2": "released_0.2.npz"}[release]) as recorded:
        earlier = {"detect": False} if FITS[release][name][0] is sv.fit else {}
        mask, values = numbers(release, name, recorded["y"], **earlier)
        assert_array_equal(mask, recorded[f"{name} mask"])
        assert_allclose(values, recorded[name], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("release", FITS)
def test_every_released_result_unpickles_and_works(release):
    old, frames = pickle.loads((HERE / f"results_{release}.pickle").read_bytes())
    for name, frame in frames.items():
        assert_frame_equal(old[name].to_frame()[frame.columns], frame, obj=name)
    assert all(repr(result) and len(result.to_frame()) for result in old.values())
    assert_allclose(old["bootstrap"].irf(3).upper, old["bands"].upper)
    assert old["irf"].steps == old["irf"].periods == old["connectedness"].steps == 3


def test_the_released_keywords_give_the_released_frames():
    _, frames = pickle.loads((HERE / "results_0.2.pickle").read_bytes())
    with np.load(HERE / "released.npz") as recorded:
        _, now = results("0.2", recorded["y"], limits="percentile")
    for name, frame in frames.items():
        assert_frame_equal(now[name], frame, rtol=1e-7, obj=name)


def test_a_released_pickle_loads(tmp_path):
    res, forecast = pickle.loads((HERE / "released.pickle").read_bytes())
    assert_allclose(res.forecast(3), forecast)
    assert res.selection.stage1_result.n_nonzero >= res.n_nonzero > 0
    assert len(sv.bootstrap(res, 2, seed=0).draws) == 2
    res.save(tmp_path / "model.npz")
    assert sv.load(tmp_path / "model.npz").summary() == res.summary()
