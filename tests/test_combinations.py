"""Options that are right alone must be right together.

Each seed draws an estimator and a combination of options. The answer must then not depend on the
signs, the units or the order of the series, and must survive a round trip through a file.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from estimators import ESTIMATORS
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.core.examples import random_network

pytestmark = pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
SEEDS, ROWS, STEPS = range(36), 160, 3
FITS = [*ESTIMATORS, "factors"]


class Case(NamedTuple):
    name: str
    y: pd.DataFrame
    x: pd.DataFrame | None  # with the future's rows
    options: dict[str, Any]
    trials: bool

    def fit(self, y):
        def split(frame):
            return [frame[:70], frame[70:ROWS]] if self.trials else frame[:ROWS]

        options = self.options | ({} if self.x is None else {"exog": split(self.x)})
        if self.name == "factors":
            return sv.find_links(split(y), 2, factors=1, **options).model
        return ESTIMATORS[self.name](split(y), 2, **options)

    def future(self):
        return {} if self.x is None else {"exog": self.x[ROWS:]}


def drawn_case(seed):
    rng, name = np.random.default_rng(seed), FITS[seed % len(FITS)]
    k = 12 if name == "factors" else 5
    months = pd.date_range("2001-03-01", periods=ROWS + STEPS, freq="MS")
    y = random_network(k, seed=seed).simulate(ROWS, seed=seed).set_axis(months[:ROWS])
    x, options = None, {"trend": rng.choice(["c", "c", "ct"]).item()}
    if name == "factors":
        y += sv.VARProcess([[0.7]]).simulate(ROWS, seed=seed + 1).to_numpy()
    if rng.random() < 0.4:
        y += 10 * rng.normal(size=(4, k))[np.arange(ROWS) % 4]
        options |= {"seasons": 4}
    if rng.random() < 0.4:
        x = pd.DataFrame({"x": rng.normal(size=len(months))}, months)
        y += x[:ROWS].to_numpy() * rng.normal(0, 5, k)
    if rng.random() < 0.4:
        y.iloc[:, :2] = y.iloc[:, :2].cumsum()
        options["transform"] = dict.fromkeys(y.columns[:2], "diff")
    options["missing"] = missing = rng.choice(["raise", "drop", "fill", "fill"]).item()
    gaps = rng.random(y.shape) < {"raise": 0, "drop": 0.005, "fill": 0.1}[missing]
    gaps[-4:] &= missing == "fill"
    return Case(name, y.mask(gaps), x, options, trials=rng.random() < 0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_signs_units_and_order_do_not_matter(seed):
    case, rng = drawn_case(seed), np.random.default_rng([seed, 1])
    names = case.y.columns
    factor = rng.choice([-1, 1], len(names)) * 10.0 ** rng.integers(-3, 4, len(names))
    factor = pd.Series(factor, names)
    shift = factor * rng.normal(0, 10, len(names))
    one, other = case.fit(case.y), case.fit((case.y * factor + shift)[rng.permutation(names)])

    def same(ours, theirs):
        assert_allclose(
            ((theirs - shift) / factor)[names], ours, atol=2e-3, err_msg=str(case.options)
        )

    def links(res):
        return set(res.edges()[["source", "target", "lag"]].itertuples(index=False))

    assert links(one) == links(other)
    if case.options["missing"] == "fill":
        same(one.filled, other.filled)
    ours, theirs = (
        r.forecast_interval(STEPS, method="gaussian", **case.future()) for r in (one, other)
    )
    same(ours.point, theirs.point)
    assert_allclose(
        ((theirs.upper - theirs.lower) / factor.abs())[names], ours.upper - ours.lower, rtol=1e-3
    )
    assert_allclose(
        other.connectedness().table.loc[names, names], one.connectedness().table, atol=0.01
    )
    pvalues = [r.test_causality(names[0], names[1]).pvalue for r in (one, other)]
    assert_allclose(*pvalues, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_forecasts_agree_with_each_other(seed, tmp_path):
    case = drawn_case(seed)
    res, future = case.fit(case.y), case.future()
    point, lower, upper = res.forecast_interval(STEPS, **future)
    assert ((lower < point) & (point < upper)).all(axis=None)
    assert_allclose(res.forecast(STEPS, given=point.iloc[:2, :2], **future), point, atol=1e-6)

    history = {"history": case.y[70:] if case.trials else case.y}
    past_too = {} if case.x is None else {"exog": case.x}
    assert_allclose(res.forecast(STEPS, **history, **past_too), point, atol=1e-6)

    res.save(tmp_path / "model.npz")
    assert_allclose(sv.load(tmp_path / "model.npz").forecast_interval(STEPS, **future).upper, upper)


@pytest.mark.parametrize("seed", SEEDS[: len(FITS)])
def test_the_bootstrap_surrounds_the_fit(seed):
    case = drawn_case(seed)
    res = case.fit(case.y)
    boot = sv.bootstrap(res, 9, seed=seed)
    own_lags = [np.diag(draw.coefs(2)[0]) for draw in boot.draws]
    fitted = np.diag(res.coefs[0]) if res.k_ar else 0
    assert abs(np.mean(np.median(own_lags, axis=0) - fitted)) < 0.12
    noise = np.median([np.diag(draw.sigma_u) for draw in boot.draws], axis=0)
    assert_allclose(noise, np.diag(res.sigma_u), rtol=0.35)
