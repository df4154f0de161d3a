"""The calls behind the fixtures of the releases. They use only names that those releases had."""

import numpy as np
import pandas as pd

import svar_nb as sv

MASK = np.tri(5, dtype=bool)[None].repeat(2, axis=0)
FITS = {
    "0.1": {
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
    },
    "0.2": {
        "blend": (sv.fit, 3, {}),
        "blend full": (sv.fit, 2, {"noise": "full", "folds": 3}),
        "blend of order 0": (sv.fit, 0, {}),
        "blend with terms": (sv.fit, 2, {"trend": "ct", "seasons": 12, "harmonics": 2}),
        "blend of differences": (sv.fit, 2, {"transform": "diff"}),
        "single": (sv.fit, 3, {"blend": False, "seasons": 4}),
        "links": (lambda *args, **options: sv.find_links(*args, **options).model, 3, {}),
        "stepwise": (sv.fit_stepwise, 3, {"robust": True, "transform": "diff"}),
        "two-stage": (sv.fit_two_stage, 3, {"half_width": 5, "seasons": 12, "harmonics": 1}),
        "lasso": (sv.fit_lasso, 2, {"trend": "ct"}),
        "lasso-ll": (sv.fit_lasso, 2, {"loss": "ll"}),
        "constrained": (sv.fit_constrained, MASK, {"transform": "diff"}),
        "var": (sv.fit_var, 2, {"seasons": 6.5}),
        "ar": (sv.fit_ar, 4, {"transform": "diff2"}),
        "random walk": (lambda y, _: sv.fit_random_walk(y, transform="diff"), 1, {}),
    },
}


def monthly(values):
    return pd.DataFrame(values, pd.date_range("2000-03-01", periods=len(values), freq="MS"))


def numbers(release, name, values, **earlier):
    """The mask of one fit, and its other numbers end to end."""
    fit, order, options = FITS[release][name]
    res = fit(monthly(values), order, **options, **earlier)
    parts = res.params, res.stderr, res.sigma_u, res.llf, res.forecast_interval(3)
    return res.mask, np.concatenate([np.ravel(part) for part in parts])


def results(release, values, **earlier):
    """One result of every class that a release had, made with that release's option names."""
    y = monthly(values[:60, :3]).set_axis(list("abc"), axis=1)
    res = sv.fit_var(y, 1, seasons=4, **{"transform": "diff"} if release != "0.1" else {})
    boot = sv.bootstrap(res, 5, seed=0, **earlier)
    made = {
        "interval": res.forecast_interval(2),
        "irf": res.irf(periods=3),
        "fevd": res.fevd(periods=3, kind="generalised"),
        "connectedness": res.connectedness(periods=3),
        "pdc": res.partial_directed_coherence(3),
        "test": res.test_normality(signif=0.1),
        "backtest": sv.backtest(sv.fit_var(y[:50]), y, horizon=2, yardsticks=True),
        "bands": boot.irf(periods=3),
        "spectrum": sv.spectral_density(y),
        "coherence": sv.partial_coherence(y),
    }
    if release != "0.1":
        windows = sv.rolling(res, 50, step=5)
        made |= {
            "links": sv.find_links(y, 1),
            "windows": windows,
            "connectedness by window": windows.connectedness(periods=3),
            "connectedness bands": boot.connectedness(periods=3),
            "pdc bands": boot.partial_directed_coherence(3),
        }
    frames = {name: result.to_frame() for name, result in made.items()}
    others = {"model": res, "bootstrap": boot, "summary": res.summary(), "process": res.process}
    return made | others, frames
