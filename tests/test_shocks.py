"""Identified shocks on every kind of fit, their warnings, and what is saved."""

import pickle
import re
import tracemalloc
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.mathtext import MathTextParser
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import minimize

import svar_nb as sv
from svar_nb.structural.zeros import IMPACT, economy

ROWS = 400
DATES = pd.period_range("1920Q1", periods=ROWS, freq="Q")
RNG = np.random.default_rng(0)
NOISE = RNG.standard_normal((ROWS, 3)) * np.where(np.arange(ROWS)[:, None] < 200, 1, [0.4, 1, 3])
Y = economy(NOISE).set_axis(DATES)
Z = pd.Series(NOISE[:, 2] + RNG.standard_normal(ROWS), DATES)
X = pd.Series(RNG.standard_normal(ROWS), DATES, name="x")
RES = sv.fit_var(Y, 2)
POLICY = {"policy": {"rate": 1, "prices": -1}}
SCHEMES = {
    "recursive": {"order": ["rate", ...]},
    "long-run": {},
    "signs": {"signs": POLICY, "steps": 3, "draws": 50, "seed": 0},
    "instrument": {"instrument": Z[50:].mask(Z > 4), "target": "rate"},
    "volatility": {"change": "1970Q1"},
}
each_scheme = pytest.mark.parametrize("scheme", SCHEMES)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def identified(scheme, res=RES):
    return sv.identify(res, scheme, **SCHEMES[scheme])


def with_gaps(y):
    y = y.copy()
    y.iloc[[100, 300], 1] = np.nan
    return y


FITS = {
    "terms": lambda: sv.fit_var(Y, 2, trend="ct", seasons=4, exog=X),
    "blend": lambda: sv.fit(Y, 2),
    "stepwise": lambda: sv.fit_stepwise(Y, 3),
    "lasso": lambda: sv.fit_lasso(Y, lags=1, penalty=5.0),
    "dropped": lambda: sv.fit_var(with_gaps(Y), 1, missing="drop"),
    "filled": lambda: sv.fit_var(with_gaps(Y), 1, missing="fill"),
    "order 0": lambda: sv.fit_var(Y, 0),
    "links": lambda: sv.find_links(Y, 1, factors=0),
}


@each_scheme
@pytest.mark.parametrize("fit", FITS)
@pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
def test_everything_works_on_every_fit(scheme, fit):
    shocks = identified(scheme, FITS[fit]())
    res, count = shocks.model, len(shocks.names)
    parts = shocks.historical_decomposition().to_frame()
    sums = parts.groupby(["time", "series"]).value.sum().unstack()[Y.columns]
    assert_allclose(sums, res.fittedvalues + res.resid, atol=1e-10)
    assert_allclose(shocks.irf(5).point, res.ma_rep(5) @ shocks.impact.to_numpy(), atol=1e-12)
    assert shocks.fevd(4).point.sum(axis=2).max() < 1 + 1e-9
    first = shocks.series[:"1969"] if scheme == "volatility" else shocks.series
    assert_allclose(np.atleast_2d(first.cov()), np.eye(count), atol=0.06)

    boot = sv.bootstrap(shocks, 4, seed=0)
    bands = boot.irf(3, unit=True)
    assert bands.lower.shape == bands.point.shape == (4, 3, count)
    assert (bands.lower <= bands.upper).all() and boot.fevd(2).to_frame().upper.between(0, 1).all()


@each_scheme
def test_units_and_the_sequence_of_the_columns_do_not_matter(scheme):
    sizes = np.array([1e6, 1, 1e-4])
    options = (
        SCHEMES[scheme] | {"order": list(Y)}
        if scheme in ("recursive", "long-run")
        else SCHEMES[scheme]
    )
    options = options | {"draws": 20_000} if scheme == "signs" else options
    one, other = (
        sv.identify(sv.fit_var(y, 2), scheme, **options) for y in (Y, (Y * sizes).iloc[:, ::-1])
    )
    medians = (
        np.median(one.impacts, axis=0),
        np.median(other.impacts, axis=0)[::-1] / sizes[:, None],
    )
    assert_allclose(*medians, atol=0.05 if scheme == "signs" else 1e-8)


@each_scheme
def test_saving(scheme, tmp_path):
    shocks = identified(scheme)
    shocks.save(tmp_path / "shocks.npz")
    for back in (sv.load(tmp_path / "shocks.npz"), pickle.loads(pickle.dumps(shocks))):
        assert back.summary() == shocks.summary()
        one, other = (sv.bootstrap(each, 5, seed=0).irf(2).to_frame() for each in (shocks, back))
        assert_frame_equal(one, other)


@each_scheme
def test_plots(scheme):
    shocks = identified(scheme)
    boot = sv.bootstrap(shocks, 20, seed=0)
    axes = sv.plot.irf(boot, 6, alpha=[0.05, 0.32])
    assert axes.shape == (3, len(shocks.names)) and len(axes[0, 0].collections) == 2
    assert_allclose(axes[2, 0].lines[0].get_ydata(), boot.irf(6).point[:, 2, 0])
    title = " ".join(axes[0, 0].figure.get_suptitle().split())
    assert "68% and 95%" in title and ("admissible set" in title) == (scheme == "signs")
    assert len(sv.plot.irf(shocks)[0, 0].collections) == 2 * (scheme == "signs")
    for drawn in (shocks, boot, shocks.fevd(3)):
        assert sv.plot.fevd(drawn).size >= 3
    assert len(sv.plot.shock_series(shocks)) == len(shocks.names)
    assert len(sv.plot.historical_decomposition(shocks, start="2000", stop="2005")) == 3


def test_levels_of_transformed_series():
    levels = Y.assign(output=np.exp(Y.output.cumsum() / 100))
    shocks = sv.identify(sv.fit_var(levels, 2, transform={"output": "log diff"}), "recursive")
    plain = sv.identify(sv.fit_var(Y[1:], 2), "recursive")
    ours, expected = shocks.irf(6, cumulative="levels").point, plain.irf(6).point
    assert_allclose(100 * ours[:, 0], expected[:, 0].cumsum(axis=0), atol=1e-9)
    assert_allclose(ours[:, 1:], expected[:, 1:], atol=1e-9)

    history = shocks.historical_decomposition(cumulative="levels").by_shock("output")
    assert_allclose(history.sum(axis=1), np.log(levels.output)[3:])
    assert_allclose(
        history.baseline, np.log(shocks.model.forecast(ROWS - 3, history=levels[:3]).output)
    )


def test_signs_hold_in_every_draw_and_on_the_levels():
    shocks = sv.identify(
        RES, "signs", signs=POLICY | {"demand": {"output": 1, "rate": 1}}, steps=4, seed=1
    )
    bands = shocks.irf(3)
    assert (bands.lower[:, 2] >= 0).all() and (bands.upper[:, 1, 0] <= 0).all()
    assert_allclose(
        shocks.impacts.mT @ np.linalg.solve(RES.sigma_u, shocks.impacts) - np.eye(2), 0, atol=1e-10
    )
    summed = sv.identify(RES, "signs", signs=POLICY, steps=8, cumulative=True, seed=1)
    assert summed.irf(7, cumulative=True).lower[:, 2].min() >= 0 > summed.irf(7).lower[:, 2].min()


def test_units_of_a_shock():
    shocks = identified("signs")
    assert_allclose(shocks.irf(0, unit={"rate": 0.25}).lower[0, 2], 0.25)
    cut = sv.identify(RES, "signs", signs={"easing": {"rate": -1, "prices": 1}}, seed=0)
    assert cut.irf(0, unit=True).point[0, 2, 0] == pytest.approx(-1)
    with pytest.raises(sv.InputError, match="'output', 'prices' do not move"):
        identified("recursive").irf(unit="rate")


def test_rejected_draws_take_no_memory():
    impossible = {name: {"rate": 1, "prices": 1, "output": 1} for name in "abc"}
    peaks = []
    for tries in (50_000, 1_000_000):
        tracemalloc.start()
        with pytest.raises(sv.InputError, match="No admissible draw"):
            sv.identify(RES, "signs", signs=impossible, steps=30, tries=tries)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    "form",
    [
        lambda z: z.to_timestamp(),
        lambda z: -3 * z[::-1],
    ],
)
def test_an_instrument_in_other_forms(form):
    one, other = (sv.identify(RES, "instrument", instrument=z, target="rate") for z in (Z, form(Z)))
    assert_frame_equal(one.impact, other.impact)


def test_trials():
    res = sv.fit_var([Y[:150], Y[200:]], 1)
    shocks = sv.identify(res, "instrument", instrument=[Z, Z], target="rate")
    assert_allclose(shocks.irf(0, unit=True).point[0, :, 0], IMPACT.policy / 0.6, atol=0.2)
    parts = shocks.historical_decomposition()
    assert list(parts.to_frame()) == ["trial", "time", "series", "shock", "value"]
    assert_allclose(parts.values[149, :, :-1].sum(axis=1), res.resid.iloc[149])
    assert len(sv.plot.historical_decomposition(parts)) == 3


@pytest.mark.parametrize("scheme", ["instrument", "volatility"])
def test_the_bootstrap_is_the_same_one_fit_at_a_time(scheme):
    dense = sv.fit_constrained(Y, np.ones((2, 3, 3), bool))
    one, other = (sv.bootstrap(identified(scheme, res), 8, seed=0).irf(3) for res in (RES, dense))
    assert_allclose(one.upper, other.upper, atol=1e-6)


def quiet_fit(*args, **options):
    with warnings.catch_warnings(action="ignore"):
        return sv.fit_var(*args, **options)


def test_warnings():
    with pytest.warns(sv.SVARWarning, match="weak"):
        weak = sv.identify(RES, "instrument", instrument=X, target="rate")
    assert "weak" in weak.summary().as_text()
    with pytest.warns(sv.SVARWarning, match="unit root"):
        sv.identify(quiet_fit(Y.assign(output=X.cumsum()), 2), "long-run")
    with pytest.warns(sv.SVARWarning, match="did not change enough"):
        sv.identify(sv.fit_var(Y[:200], 2), "volatility", change="1945")
    with pytest.warns(sv.SVARWarning, match="Only"):
        sv.identify(RES, "signs", signs=POLICY, steps=3, tries=100, seed=0)
    wide = sv.fit_stepwise(RNG.standard_normal((30, 40)), 1)
    with pytest.warns(sv.SVARWarning, match="singular"):
        sv.identify(wide, "recursive")
    with pytest.warns(sv.SVARWarning, match="'output', 'prices', 'total' obey"):
        sv.identify(sv.fit_var(Y.assign(total=(Y.output + Y.prices).round(3)), 1), "recursive")
    with pytest.raises(sv.InputError, match="singular"):
        sv.identify(wide, "volatility", change=15)
    with pytest.raises(sv.InputError, match="unit root"):
        sv.identify(sv.fit_random_walk(Y), "long-run")


@pytest.mark.parametrize(
    "scheme, options, message",
    [
        ("cholesky", {}, "scheme must"),
        ("recursive", {"order": ["rate"]}, "leaves out 'output', 'prices'"),
        ("recursive", {"order": ["rate", "rate", ...]}, "twice"),
        ("recursive", {"order": ["gdp", ...]}, "gdp"),
        ("recursive", {"signs": POLICY}, "not 'signs'"),
        ("recursive", {"names": ["a", "a", "b"]}, "3 different names"),
        ("recursive", {"names": 3}, "3 different names"),
        ("recursive", {"names": [[1], [2], [3]]}, "3 different names"),
        ("recursive", {"names": {"gdp": "demand"}}, "renames 'gdp'"),
        ("recursive", {"names": {"a", "b", "c"}}, "Pass a list"),
        ("recursive", {"order": set(Y)}, "Pass a list"),
        ("volatility", {"change": DATES[2]}, "more rows"),
        ("signs", {}, "needs 'signs'"),
        ("signs", {"signs": {"rate": 1}}, "signs must map"),
        ("signs", {"signs": {"policy": {"rate": 0}}}, "1 or -1"),
        ("instrument", {"instrument": Z.to_numpy()[:50], "target": "rate"}, "no dates"),
        ("instrument", {"instrument": Z[:5], "target": "rate"}, "3 values"),
        ("instrument", {"instrument": 0 * Z, "target": "rate"}, "must vary"),
        ("instrument", {"instrument": Z.asfreq("M"), "target": "rate"}, "dated like"),
        ("instrument", {"instrument": Z.shift(900, freq="Q"), "target": "rate"}, "none of the"),
        ("volatility", {"change": "2050"}, "does not split"),
        ("volatility", {"change": "1921"}, "more rows"),
    ],
)
def test_bad_options(scheme, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.identify(RES, scheme, **options)


@pytest.mark.parametrize("fit", [sv.fit_stepwise, sv.fit])
@pytest.mark.filterwarnings("ignore::svar_nb.SVARWarning")
def test_fred_md(fit, data_dir):
    res = fit(sv.datasets.load_fred_md(), 2)
    z = res.resid.FEDFUNDS["1990":] + np.random.default_rng(0).normal(
        0, 0.2, len(res.resid["1990":])
    )
    schemes = {
        "recursive": {},
        "long-run": {},
        "signs": {"signs": {"policy": {"FEDFUNDS": 1, "CPIAUCSL": -1}}, "steps": 6, "seed": 0},
        "instrument": {"instrument": z, "target": "FEDFUNDS"},
        "volatility": {"change": "1984"},
    }
    if not res.is_stable():  # then there is no long run
        del schemes["long-run"]
    for scheme, options in schemes.items():
        shocks = sv.identify(res, scheme, **options)
        assert_allclose(
            shocks.historical_decomposition().values.sum(axis=2),
            res.fittedvalues + res.resid,
            atol=1e-6,
        )
        assert np.isfinite(shocks.irf(24).point).all() and "122 series" in repr(shocks.summary())


def test_connectedness_by_group():
    groups = {"output": "real", "prices": "nominal", "rate": "nominal"}
    windows = sv.rolling(RES, 200, step=100)
    flow, last = windows.connectedness(groups=groups), windows[-1].connectedness(groups=groups)
    assert_allclose(flow.tables[-1], last.table)
    assert_allclose(last.table.sum(axis=1), [100, 200])
    assert flow.total.iloc[-1] == pytest.approx(last.total) and list(flow.net) == [
        "real",
        "nominal",
    ]
    bands = sv.bootstrap(RES, 30, seed=0).connectedness(groups=groups)
    assert bands.lower.total <= bands.point.total <= bands.upper.total
    assert bands.upper.table.iloc[1, 1] > 100
    assert sv.plot.connectedness(bands).size == 2 and sv.plot.rolling(flow).size
    with pytest.raises(sv.InputError, match="no group for 'rate'"):
        RES.connectedness(groups={"output": 1, "prices": 2})


def test_summaries_in_latex():
    y = Y.set_axis(["S&P_500 (%)", "[a]^b~#", "$ {c} \\d"], axis=1)
    res = sv.fit_stepwise(y, 1)
    group = sv.fit_group([y[i : i + 50] for i in range(0, ROWS, 50)], 1)
    for summary in (res.summary(), sv.identify(res, "recursive").summary(), group.summary()):
        text = summary.as_latex()
        assert r"S\&P\_500 (\%)" in text and text.count("{") - text.count(r"\{") == text.count(
            "}"
        ) - text.count(r"\}")
        assert not re.search(r"(?<!\\)[_%#^~$]", text.replace("$-$", ""))


def test_the_limits_are_the_edges_of_a_wide_set():
    b = np.eye(20)
    b[1:3, 0] = -0.5, -0.8
    y = np.random.default_rng(1).standard_normal((2000, 20)) @ b.T
    res = sv.fit_var(y + np.roll(y, 1, axis=0) / 2, 1)
    shocks = sv.identify(res, "signs", signs={"p": {0: 1, 1: -1}}, steps=2, seed=0)
    paths = res.ma_rep(2) @ np.linalg.cholesky(res.sigma_u)
    c = np.vstack([paths[:2, 0], -paths[:2, 1]])
    within = {"type": "ineq", "fun": lambda q: np.r_[c @ q, 1 - q @ q]}
    for cumulative, rows in [(False, paths[2]), (True, paths.sum(axis=0))]:
        ours = shocks.irf(2, cumulative=cumulative)
        for j in range(4):
            least = [minimize(r.dot, 0 * r, constraints=within).fun for r in (rows[j], -rows[j])]
            assert_allclose([ours.lower[2, j, 0], -ours.upper[2, j, 0]], least, atol=1e-4)
    assert shocks.fevd(1).upper[0, 0, 0] > 0.99
    table = sv.bootstrap(shocks, 20, seed=0).to_frame()
    assert list(table) == ["series", "shock", "point", "lower", "upper"]
    assert pd.Series(b[:, 0]).between(table.lower, table.upper).all()


@pytest.mark.parametrize("signs", [POLICY, POLICY | {"slump": {"output": -1, "rate": -1}}])
def test_the_limits_hold_every_draw(signs):
    shocks = sv.identify(RES, "signs", signs=signs, steps=3, draws=5000, seed=0)
    units = [{"unit": unit} for unit in (False, True, -2, "output", {"prices": 2})]
    for method, options in [*(("irf", unit) for unit in units), ("fevd", {"cumulative": True})]:
        whole, drawn = (getattr(shocks, method)(6, alpha=a, **options) for a in (None, 1e-12))
        assert (whole.lower < drawn.lower + 1e-6).all() and (drawn.upper < whole.upper + 1e-6).all()
        assert ("outer" in whole.band) == (method == "fevd" or len(signs) > 1)
        assert "of the draws" in drawn.band


def test_a_unit_move_can_have_no_bound():
    shocks = sv.identify(RES, "signs", signs=POLICY, seed=0)
    for source in (shocks, sv.bootstrap(shocks, 10, seed=0)):
        bands = source.irf(0, unit=pd.Series({"rate": 2}))
        assert_allclose(bands.lower.ravel(), [-np.inf, -np.inf, 2], atol=1e-6)
        assert_allclose(bands.upper.ravel(), [np.inf, 0, 2], atol=1e-6)
        ax = sv.plot.irf(source, 3, unit=True)[0, 0]
        heights = ax.collections[-1].get_paths()[0].vertices[:, 1]
        assert_allclose([heights.min(), heights.max()], ax.get_ylim())
        assert "unbounded" in ax.figure.get_suptitle()


def instrumented(y, z, **options):
    return sv.identify(
        sv.fit_var(y, 2, **options), "instrument", instrument=z, target="rate"
    ).impact


@pytest.mark.parametrize("y", [Y, Y.to_timestamp()], ids=["periods", "dates"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_monthly_instrument_on_quarters(y, dated):
    z = pd.Series(
        Z.to_numpy().repeat(3) / 3, pd.period_range("1920-01", periods=3 * ROWS, freq="M")
    )
    z = z.to_timestamp() if dated else z
    with pytest.raises(sv.InputError, match="between their rows") as refusal:
        instrumented(y, z)
    remedy = eval(str(refusal.value).partition("as in ")[2].rstrip("."), {"z": z})
    assert_frame_equal(instrumented(y, remedy), instrumented(Y, Z))


def test_an_instrument_may_have_values_in_the_gaps_of_the_data():
    y = Y.drop(DATES[100:105])
    assert_frame_equal(*(instrumented(y, z, missing="drop") for z in (Z, Z[y.index])))


def test_an_instrument_without_dates():
    y, z = Y[::-1], Z[::-1].to_numpy()
    with pytest.warns(sv.SVARWarning, match="oldest to the newest"):
        sv.identify(sv.fit_var(y, 2), "instrument", instrument=z, target="rate")
    assert_frame_equal(instrumented(y, pd.Series(z, index=y.index)), expected := instrumented(Y, Z))
    for undated in (Z.to_numpy(), Z.to_numpy()[2:], list(Z)):
        assert_frame_equal(instrumented(Y.reset_index(drop=True), undated), expected)
        assert_frame_equal(instrumented(Y, undated), expected)


def test_instruments_in_a_dict():
    with pytest.warns(sv.SVARWarning, match="in that sequence"):
        keyed = instrumented({"a": Y[:150], "b": Y[200:]}, {"a": Z[:150], "b": Z[200:]})
    assert_frame_equal(keyed, instrumented([Y[:150], Y[200:]], [Z, Z]))


def test_names():
    renamed = sv.identify(RES, "recursive", names={"rate": "policy", "output": "demand"})
    assert renamed.names == ["demand", "prices", "policy"]
    y = Y.rename(columns={"prices": "baseline"})
    parts = sv.identify(sv.fit_var(y, 1), "recursive").historical_decomposition()
    assert parts.shocks == ["output", "baseline shock", "rate", "baseline"]


def test_rows_that_were_left_out_as_wild():
    y = Y[:200].copy()
    y.iloc[100, 0] = 100
    with warnings.catch_warnings(action="ignore"):
        shocks, kept = (sv.identify(sv.fit(y, 2, detect=d), "recursive") for d in (True, False))
    words = f"lack {len(kept.series) - shocks.model.nobs} rows.*1945Q1.*detect=False"
    for use in (lambda: shocks.series, shocks.historical_decomposition):
        with pytest.warns(sv.SVARWarning, match=words):
            use()
    assert re.search(words, " ".join(shocks.summary().notes)) and DATES[100] in kept.series.index


def test_groups_by_their_members():
    expected = RES.connectedness(groups=["real", "nominal", "nominal"]).table
    for kind in (list, set, tuple, pd.Index, np.array):
        groups = {"real": kind(["output"]), "nominal": kind(["prices", "rate"])}
        assert_frame_equal(RES.connectedness(groups=groups).table, expected)
    labels = {"output": ("a", 1), "prices": ("b", 1), "rate": ("b", 1)}
    assert_allclose(RES.connectedness(groups=labels).table, expected)
    with pytest.raises(sv.InputError, match="'rate' in 'real', 'nominal'"):
        RES.connectedness(groups={"real": ["output", "rate"], "nominal": ["prices", "rate"]})


def test_greek_and_signs_in_latex():
    name = "".join(map(chr, range(ord("α"), ord("ω") + 1))) + "ΔΣΩΑ≥≤≠≈→∞₂"
    text = sv.identify(RES, "recursive", names={"rate": name}).summary().as_latex()
    assert text.isascii() and r"$\lambda$" in text and r"$\geq$" in text
    MathTextParser("path").parse("".join(re.findall(r"\$.*?\$", text)))  # it knows each command


def title_of(axes):
    return " ".join(axes.flat[0].figure.get_suptitle().split())


def test_titles_say_what_is_drawn():
    shocks = identified("volatility")
    assert re.search("Cumulative.*first regime", title_of(sv.plot.irf(shocks.irf(cumulative=True))))
    assert "rate by 0.25" in title_of(sv.plot.irf(shocks, unit={"rate": 0.25}))
    assert re.search("levels.*first regime", title_of(sv.plot.fevd(shocks, cumulative="levels")))
    history = shocks.historical_decomposition(cumulative="levels")
    assert "levels" in title_of(sv.plot.historical_decomposition(history))
    assert re.search(r"variance ratio 1 +\d", shocks.summary().as_text())

    boot = sv.bootstrap(shocks, 10, seed=0)
    axes = sv.plot.fevd(boot, alpha=[0.32, 0.05], impulse="shock 2")
    assert_allclose(axes[2, 0].lines[0].get_ydata(), boot.fevd().point[2, :, 1])
    assert "68% and 95%" in title_of(axes) and len(axes[0, 0].collections) == 2
    assert len(sv.plot.fevd(shocks, impulse="shock 2")[0].patches) == 1
    with pytest.raises(sv.InputError, match="identified shocks"):
        sv.plot.fevd(RES, alpha=0.1)


def test_a_wide_plot_shows_the_series_that_matter():
    y = np.random.default_rng(0).standard_normal((500, 20))
    z = y[:, 19].copy()
    y[:, 15] += 2 * z
    res = sv.fit_var(y * np.geomspace(1000, 1, 20), 1)
    by_signs = sv.identify(res, "signs", signs={"p": {19: 1, 17: -1}}, draws=50, seed=0)
    by_instrument = sv.identify(res, "instrument", instrument=z, target=19)
    for shocks, wanted in [(by_signs, {"y20", "y18"}), (by_instrument, {"y20", "y16"})]:
        for plot in (sv.plot.irf, sv.plot.fevd):
            assert wanted <= {ax.get_title() for ax in plot(shocks, 2).flat}
