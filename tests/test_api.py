"""Like things have the same options and names, and the parts that plug in do so with one entry."""

import inspect
from dataclasses import fields

import matplotlib.pyplot as plt
import numpy as np
import pytest
from estimators import sample
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import svar_nb as sv
from svar_nb.analysis.responses import GENERALISED, ShockKind, variance_decomposition
from svar_nb.data.options import DataOptions
from svar_nb.estimate import registry
from svar_nb.estimate.blend import stacking
from svar_nb.estimate.blend.members import Member, members
from svar_nb.estimate.blend.pooling import LagFit

Y = sample()
RES = sv.fit_var(Y, 2)
BOOT = sv.bootstrap(RES, 39, seed=0, limits="percentile")
CLASSES = sv.VARResult, sv.VARProcess, sv.Bootstrap, sv.Backtest, sv.Rolling, sv.Links, sv.Shocks
CALLABLES = [
    *(getattr(sv, name) for name in sv.__all__ if inspect.isfunction(getattr(sv, name))),
    *(getattr(sv.plot, name) for name in sv.plot.__all__),
    *(f for kind in CLASSES for _, f in inspect.getmembers(kind, inspect.isfunction)),
]


def test_the_horizon_is_steps_and_the_level_is_alpha():
    names = {name for function in CALLABLES for name in inspect.signature(function).parameters}
    assert {"steps", "alpha"} <= names
    assert not names & {"periods", "horizon", "maxn", "signif"}


@pytest.mark.parametrize(
    "call",
    [
        RES.ma_rep,
        RES.process.ma_rep,
        lambda **o: RES.irf(**o).irfs,
        lambda **o: RES.fevd(**o).decomp,
        lambda **o: RES.connectedness(**o).table,
        lambda **o: BOOT.irf(**o).lower,
        lambda **o: BOOT.connectedness(**o).upper.table,
        lambda **o: sv.rolling(RES, 150, step=50).connectedness(**o).tables,
        lambda **o: sv.backtest(sv.fit_var(Y[:190]), Y, **o).errors,
        lambda **o: sv.plot.irf(RES, **o)[0, 0].get_xlim(),
        lambda **o: sv.plot.fevd(RES, **o)[0].get_xlim(),
        lambda **o: sv.plot.connectedness(RES, **o)[0].get_title(),
    ],
)
def test_the_earlier_words_for_the_horizon_still_work(call):
    assert not np.array_equal(call(steps=3), call())
    for word in ("periods", "horizon", "maxn"):
        assert_array_equal(call(**{word: 3}), call(steps=3))
    plt.close("all")


def test_signif_is_alpha():
    test = sv.backtest(sv.fit_var(Y[:150]), Y, yardsticks=True)
    for call in (
        RES.test_whiteness,
        RES.test_normality,
        lambda **o: RES.test_causality("lake", **o),
        lambda **o: test.diebold_mariano("fit_var", **o),
    ):
        assert call(signif=0.2) == call(alpha=0.2) != call()
        assert call(alpha=0.2).alpha == call(alpha=0.2).signif == 0.2


@pytest.mark.parametrize(
    "name", sorted({e.name for e in registry.ESTIMATORS.values()} - {"fit_subject"})
)
def test_estimators_show_the_data_options(name):
    function = getattr(sv, name)
    parameters = inspect.signature(function).parameters
    for option in fields(DataOptions):
        if name != "fit_random_walk" or option.name in ("missing", "transform"):
            assert parameters[option.name].default == option.default
            assert f"\n{option.name} : " in function.__doc__
    with pytest.raises(TypeError, match=f"{name}.*'season'"):
        function(Y, season=12)


def test_responses_of_a_kind_are_those_of_statsmodels():
    theirs = VAR(Y).fit(2).irf(6)
    ours = RES.irf(6, kind="orthogonal")
    assert_allclose(ours.irfs, theirs.orth_irfs, atol=1e-10)
    assert_allclose(ours.to_frame().value, theirs.orth_irfs.ravel(), atol=1e-10)
    assert_allclose(ours.values("plain"), theirs.irfs, atol=1e-10)
    assert_allclose(RES.irf(6, cumulative=True).point, theirs.cum_effects, atol=1e-10)


def test_the_shares_of_levels_are_those_of_the_model_in_levels():
    res = sv.fit_var(Y.cumsum(), 2, transform={"rain": "diff", "lake": "diff2", "snow": "diff"})
    levels = sv.VARProcess(res.integrated_coefs, res.sigma_u)
    squares = ((levels.ma_rep(7) @ np.linalg.cholesky(res.sigma_u)) ** 2).sum(axis=0)
    shares = res.fevd(8, cumulative="levels").decomp[:, -1]
    assert_allclose(shares, squares / squares.sum(axis=1, keepdims=True))


def test_bands_of_shares_come_from_each_draw():
    bands = BOOT.fevd(4, kind="generalised")
    assert_array_equal(bands.point, RES.fevd(4, kind="generalised").decomp)
    drawn = [variance_decomposition(d.process(), 4, GENERALISED).decomp for d in BOOT.draws]
    assert_allclose([bands.lower, bands.upper], [np.min(drawn, axis=0), np.max(drawn, axis=0)])
    assert list(bands.to_frame()) == ["response", "step", "impulse", "point", "lower", "upper"]


def long_run(model):
    total = np.eye(5) - model.coefs.sum(axis=0)
    effect = np.linalg.inv(total)
    return total @ np.linalg.cholesky(effect @ model.sigma_u @ effect.mT)


def test_the_bootstrap_applies_a_new_kind_of_shock_to_each_draw():
    bands = BOOT.irf(150, kind=ShockKind("long-run", long_run), cumulative=True)
    for side in (bands.point, bands.lower, bands.upper):
        assert_allclose(np.triu(side[-1], 1), 0, atol=1e-3)
    assert (np.diag(bands.upper[-1]) > 1.05 * np.diag(bands.lower[-1])).all()


def test_a_new_member_of_the_blend_is_one_entry(monkeypatch):
    truth = sv.VARProcess(0.4 * np.eye(20) + np.random.default_rng(0).normal(0, 0.1, (20, 20)))

    def oracle(data):
        scale = data.panel.units.scale
        return LagFit(truth.coefs[0] * scale / scale[:, None], np.zeros(20))

    monkeypatch.setattr(stacking, "members", lambda *o: [Member("oracle", oracle), *members(*o)])
    res = sv.fit(truth.simulate(100, seed=0), 1)
    assert res.selection.chosen == "oracle" and res.selection.comparison.weight["oracle"] > 0.8
    assert np.abs(res.coefs - truth.coefs).max() < 0.05
