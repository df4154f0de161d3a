"""What was released keeps working: import paths, pickles, and the numbers of each estimator."""

import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import svar_nb as sv

HERE = Path(__file__).parent
HOMES = {
    "cli": "main",
    "core.errors": "InputError SVARWarning",
    "core.examples": "water_cycle six_series random_network",
    "core.panel": "Panel",
    "core.parallel": "parallel_map seed_sequence",
    "core.process": "VARProcess",
    "datasets": "load_macro load_flu flu_regions load_air load_fred_md load_fmri DataUnavailable",
    "estimate.automatic": "fit",
    "estimate.constrained": "fit_constrained fit_var",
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
MASK = np.tri(5, dtype=bool)[None].repeat(2, axis=0)
FITS = {
    "fit": (sv.fit, 3, {"blend": False}),
    "stepwise": (sv.fit_stepwise, 3, {}),
    "stepwise robust": (sv.fit_stepwise, 3, {"robust": True}),
    "stepwise full": (sv.fit_stepwise, 3, {"noise": "full", "extra_penalty": 1.0}),
    "two-stage": (sv.fit_two_stage, 3, {}),
    "two-stage shrunk": (sv.fit_two_stage, 3, {"noise": "shrunk", "shrinkage": "bvs"}),
    "two-stage diagonal": (sv.fit_two_stage, 3, {"noise": "diagonal", "trend": "n"}),
    "lasso": (sv.fit_lasso, 3, {}),
    "lasso raw": (sv.fit_lasso, 3, {"standardize": False, "penalty": 30.0}),
    "lasso-ll": (sv.fit_lasso, 2, {"loss": "ll", "noise": "shrunk"}),
    "constrained": (sv.fit_constrained, MASK, {"trend": "ct"}),
    "var": (sv.fit_var, 2, {"seasons": 12, "trend": "ctt"}),
    "ar": (sv.fit_ar, 4, {"seasons": 4}),
}


@pytest.mark.parametrize("home", HOMES)
def test_released_names_import_from_their_first_home(home):
    front = sv.plot if home.startswith("plot") else sv
    for name in HOMES[home].split():
        thing = getattr(import_module(f"svar_nb.{home}"), name)
        assert callable(thing) and getattr(front, name, thing) is thing


def numbers(name, values):
    """What `released.npz` recorded of one fit, with the first release."""
    fit, order, options = FITS[name]
    months = pd.date_range("2000-03-01", periods=len(values), freq="MS")
    res = fit(pd.DataFrame(values, months), order, **options)
    parts = res.params, res.stderr, res.sigma_u, res.llf, res.forecast_interval(3)
    return res.mask, np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("name", FITS)
def test_estimators_give_the_released_numbers(name):
    with np.load(HERE / "released.npz") as recorded:
        mask, values = numbers(name, recorded["y"])
        assert_array_equal(mask, recorded[f"{name} mask"])
        assert_allclose(values, recorded[name], rtol=1e-8, atol=1e-8)


def test_a_released_pickle_loads(tmp_path):
    res, forecast = pickle.loads((HERE / "released.pickle").read_bytes())
    assert_allclose(res.forecast(3), forecast)
    assert res.selection.stage1_result.n_nonzero >= res.n_nonzero > 0
    assert len(sv.bootstrap(res, 2, seed=0).draws) == 2
    res.save(tmp_path / "model.npz")
    assert sv.load(tmp_path / "model.npz").summary() == res.summary()
