"""Every estimator behind one signature, and the data that the shared tests give them."""

from functools import partial

import numpy as np
import pandas as pd

import svar_nb as sv
from svar_nb.core.examples import water_cycle
from svar_nb.data.tables import as_table
from svar_nb.estimate import registry


def constrained(y, max_lag, **options):
    """Own lags, and every link at lag 1: a mask that means the same in any column order."""
    k = len(as_table(y[0] if isinstance(y, list) else y).columns)
    mask = np.tile(np.eye(k, dtype=bool), (max_lag, 1, 1))
    mask[:1] = True
    return sv.fit_constrained(y, mask, **options)


ESTIMATORS = {
    flag: partial(entry.function(), **entry.fixed)
    for flag, entry in registry.ESTIMATORS.items()
    if entry.takes_order
}
ESTIMATORS |= {"robust": partial(sv.fit_stepwise, robust=True), "constrained": constrained}
GIVEN = {flag for flag, entry in registry.ESTIMATORS.items() if not entry.selects}
SELECTING = {flag: fit for flag, fit in ESTIMATORS.items() if flag not in GIVEN}


def sample(rows=200, seed=0):
    """Monthly data from an asymmetric VAR(2), from January 2000."""
    index = pd.date_range("2000-01-01", periods=rows, freq="MS", name="month")
    return water_cycle().simulate(rows, seed=seed).set_axis(index)


def white_noise(rows, k, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, k))).add_prefix("n")
