"""What the plots draw, read back from the axes. The models are asymmetric, so transposes show."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.colors import same_color, to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import svar_nb as sv
from svar_nb import plot
from svar_nb.core.examples import random_network, water_cycle
from svar_nb.plot.canvas import BLUE, GREY, RED

RAIN, SNOW, RIVER, LAKE, WIND = range(5)
Y = water_cycle().simulate(300, seed=0)
PAIR = sv.VARProcess([[0.5, 0], [-0.6, 0.3]], names=["a", "b"]).simulate(120, seed=1)
OF_ANY_MODEL = sorted(
    set(plot.__all__)
    - {
        "backtest",
        "bic",
        "cross_validation",
        "rolling",
        "diagnosis",
        "subjects",
        "news",
        "shock_series",
        "historical_decomposition",
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def res():
    return sv.fit_two_stage(Y, max_lag=2)


@pytest.fixture(scope="module")
def boot(res):
    return sv.bootstrap(res, 20, seed=0, n_jobs=1, progress=False)


def circles(ax):
    """{(row, column): (value, share)}."""
    drawn = ax.collections[0]
    entries = zip(drawn.get_offsets(), drawn.get_array(), (drawn.get_widths() / 0.9) ** 2)
    return {(int(y), int(x)): (value, share) for (x, y), value, share in entries}


def arrows(ax):
    """{(source, target): patch}, by the names that stand at each end."""
    name_at = {tuple(text.xy): text.get_text() for text in ax.texts}
    return {tuple(name_at[end] for end in patch._posA_posB): patch for patch in ax.patches}


def band(ax, which=0):
    """The lower and upper edge of a filled band, from left to right."""
    corners = pd.DataFrame(ax.collections[which].get_paths()[0].vertices).groupby(0)[1]
    return corners.min().to_numpy(), corners.max().to_numpy()


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_circles_stand_at_equation_and_regressor_on_a_scale_centred_on_zero(res):
    for ax, coefs, mask in zip(plot.coefficients(res), res.coefs, res.mask, strict=True):
        drawn, top = circles(ax), np.abs(res.coefs).max()
        assert set(drawn) == set(zip(*np.nonzero(mask)))
        assert all(value == coefs[cell] for cell, (value, _) in drawn.items())
        assert ax.collections[0].get_clim() == (-top, top) and ax.yaxis_inverted()


def test_circles_of_a_bootstrap_have_its_frequencies_as_areas(boot):
    drawn = circles(plot.coefficients(boot, lags=2, limit=2, colorbar=False)[0])
    assert set(drawn) == set(zip(*np.nonzero(boot.frequency[1])))
    assert_allclose([s for _, s in drawn.values()], [boot.frequency[1][c] for c in drawn])


@pytest.mark.parametrize(
    "groups",
    [[10, 10, 2, 2, 10], pd.Series([2, 10, 2, 10, 10], ["lake", "wind", "river", "snow", "rain"])],
)
def test_groups_move_values_and_names_together(res, groups):
    (ax,) = plot.coefficients(res, groups=groups, lags=1, colorbar=False)
    assert texts(ax.get_yticklabels()) == ["river", "lake", "rain", "snow", "wind"]
    assert circles(ax)[0, 2][0] == res.coefs[0, RIVER, RAIN]
    assert [segment[0, 1] for segment in ax.collections[-2].get_segments()] == [1.5]


def test_standardised_circles_do_not_depend_on_units():
    plain, scaled = (
        circles(plot.coefficients(sv.fit_var(y, 1), standardize=True)[0])
        for y in (PAIR, PAIR * [1e9, 1e-6])
    )
    assert_allclose(list(plain.values()), list(scaled.values()))


def test_one_link_among_600_series_stays_visible():
    coefs = np.zeros((1, 600, 600))
    coefs[0, 590, 7] = -0.5
    image = plot.coefficients(coefs)[0].images[0].get_array()
    assert image.count() == 1 and image[590 // 4, 7 // 4] == -0.5
    assert set(arrows(plot.network(coefs))) == {("y8", "y591")}


def test_arrows_run_from_source_to_target_in_the_colour_of_their_sign(res):
    assert set(arrows(plot.network(res))) == set(
        res.edges().query("source != target")[["source", "target"]].itertuples(index=False)
    )
    drawn = arrows(plot.network([[[0.9, 0.1], [0.2, 0]], [[0, 0], [-0.6, 0]]]))
    assert same_color(drawn["y1", "y2"].get_edgecolor()[:3], BLUE)
    assert same_color(drawn["y2", "y1"].get_edgecolor()[:3], RED)
    assert drawn["y1", "y2"].get_linewidth() > drawn["y2", "y1"].get_linewidth()


def test_network_keeps_the_strongest_or_surest_links(boot):
    ax = plot.network(water_cycle(), max_links=1)
    assert set(arrows(ax)) == {("rain", "river")} and "of 3 links" in ax.get_title()
    sure = boot.edges().query("source != target and frequency == 1")
    assert set(arrows(plot.network(boot, min_frequency=1))) == set(zip(sure.source, sure.target))


def test_connectedness_shows_the_table_and_the_net_flows(res):
    flow = res.connectedness(4, kind="orthogonal")
    table, net = plot.connectedness(res, 4, kind="orthogonal")
    assert_allclose(table.images[0].get_array().filled(0), flow.table * (1 - np.eye(5)))
    assert_allclose(sum(bars.get_data().values for bars in net.patches), flow.net)


def test_bic_curves_are_the_candidates(res):
    first, second = plot.bic(res)
    assert texts(first.get_legend().get_texts()) == ["order 1", "order 2"]
    curves = [line for line in first.lines if line.get_linestyle() == "-"]
    assert_allclose(
        curves[1].get_xydata(), res.selection.stage1.query("order == 2")[["n_pairs", "bic"]]
    )
    assert first.lines[-1].get_xdata()[0] == res.selection.n_pairs
    assert_allclose(second.lines[0].get_xydata(), res.selection.stage2[["n_nonzero", "bic"]])
    own = sv.fit_ar(Y, 3)
    assert_allclose(plot.bic(own)[0].lines[0].get_ydata(), own.selection.orders.bic)


def test_lasso_curves_follow_what_was_cross_validated():
    both = sv.fit_lasso(PAIR, 2)
    cv = both.selection.cv.query("order == 2")
    assert_allclose(plot.cross_validation(both).lines[2].get_xydata(), cv[["penalty", "score"]])
    order = sv.fit_lasso(PAIR, 2, penalty=5)
    assert_allclose(
        plot.cross_validation(order).lines[0].get_xydata(), order.selection.cv[["order", "score"]]
    )
    with pytest.raises(sv.InputError, match="not cross-validated"):
        plot.cross_validation(sv.fit_lasso(PAIR, lags=1, penalty=5))


def test_backtest_has_a_curve_for_each_model_and_breaks_at_gaps():
    y = PAIR.drop(index=110)
    models = {"_mine": sv.fit_var(y[:100], 1)}
    trial = sv.backtest(models, y, steps=2, benchmarks=True, missing="drop", n_jobs=1)
    left, right = plot.backtest(trial)
    assert_allclose([line.get_ydata() for line in left.lines], trial.relative_rmse)
    in_units = plot.backtest(trial, relative=False)[0]
    assert_allclose([line.get_ydata() for line in in_units.lines], trial.rmse)
    scores = right.lines[0].get_ydata()
    assert_allclose(np.delete(scores, 10), trial.scores["_mine"])
    assert np.isnan(scores[10]) and texts(right.get_legend().get_texts())[0] == "_mine"


def test_spectra_are_in_the_units_of_the_sampling_rate(res):
    estimate = sv.spectral_density(Y, sampling_rate=50)
    data, model = plot.spectrum(res, series="river", sampling_rate=50)[0].lines
    (alone,) = plot.spectrum(estimate, series="river")[0].lines
    for line in (data, alone):
        assert_allclose(line.get_xydata(), estimate.power()["river"].reset_index())
    f, power = model.get_data()
    assert_allclose(power, res.process.spectral_density(f / 50)[:, RIVER, RIVER].real / 50)


def test_coherence_uses_the_smoothing_of_the_fit_and_conditions_on_all_series():
    res = sv.fit_two_stage(Y, 2, half_width=30)
    estimate = sv.partial_coherence(Y, half_width=30)
    data, model = plot.coherence(res, series=["lake", "river"])[0].lines
    (alone,) = plot.coherence(estimate, pairs=[("river", "lake")])[0].lines
    for line in (data, alone):
        assert_allclose(line.get_ydata(), estimate.squared[:, RIVER, LAKE])
    f, squared = model.get_data()
    assert_allclose(squared, np.abs(res.process.partial_coherence(f)[:, RIVER, LAKE]) ** 2)


def test_coherence_of_many_series_is_thinned_to_exact_values():
    estimate = sv.partial_coherence(random_network(200, seed=0).simulate(200, seed=0))
    f, squared = plot.coherence(estimate, pairs=[("y3", "y4")])[0].lines[0].get_data()
    assert len(f) < len(estimate.frequencies)
    assert_allclose(squared, estimate.squared[np.isin(estimate.frequencies, f), 2, 3])


def test_directed_flow_has_sources_in_columns(res):
    axes = plot.directed_spectrum(
        res, "dtf", source=["rain", "lake"], target="river", sampling_rate=8
    )
    f, flow = axes[0, 0].lines[0].get_data()
    assert_allclose(flow, res.directed_transfer_function(f, sampling_rate=8).values[:, RIVER, RAIN])
    assert axes.shape == (1, 2) and not axes[0, 1].lines[0].get_ydata().any()


@pytest.mark.parametrize("kind", ["plain", "orthogonal", "generalised"])
def test_responses_and_their_bands(res, boot, kind):
    options, cell = {"kind": kind, "cumulative": True}, {"impulse": "rain", "response": "lake"}
    bands = boot.irf(6, alpha=0.2, **options)
    ready = plot.irf(boot.model.irf(6), **options, **cell)[0, 0]
    assert_allclose(ready.lines[0].get_ydata(), bands.point[:, LAKE, RAIN])
    for axes in (plot.irf(boot, 6, alpha=0.2, **options, **cell), plot.irf(bands, **cell)):
        assert_allclose(band(axes[0, 0]), [bands.lower[:, LAKE, RAIN], bands.upper[:, LAKE, RAIN]])


def test_among_many_series_the_strongest_effect_is_shown():
    coefs = 0.3 * np.eye(40)
    coefs[33, 21] = 0.8
    process = sv.VARProcess(coefs)
    assert "to y34" in [ax.get_ylabel() for ax in plot.irf(process, impulse="y22")[:, 0]]
    assert plot.coherence(process, pairs=1)[0].get_title() == "y22, y34"
    (ax,) = plot.fevd(process, 3, series="y34")
    assert texts(ax.get_legend().get_texts()) == ["the rest", "y22", "its own shock"]
    assert_allclose(ax.patches[-1].get_data().values, 1)


def test_variance_shares_are_stacked(res):
    shares = res.fevd(5, kind="generalised")
    bars = [patch.get_data() for patch in plot.fevd(shares, series="river")[0].patches]
    assert_allclose([bar.values - bar.baseline for bar in bars], shares.decomp[RIVER].T, atol=1e-12)


def test_fans_are_the_intervals_of_the_model_or_the_bootstrap(res, boot):
    for model in (res, boot):
        (ax,) = plot.forecast(model, 4, series="lake", levels=[0.5, 0.9], history=Y[:200], past=7)
        assert_allclose(ax.lines[0].get_xydata(), Y["lake"][193:200].reset_index())
        for which, alpha in enumerate([0.1, 0.5]):
            limits = model.forecast_interval(4, alpha=alpha, history=Y[:200])
            assert_allclose(
                np.array(band(ax, which))[:, 1:], [limits.lower.lake, limits.upper.lake]
            )


def test_future_exog_sets_the_steps():
    x = np.cos(np.arange(123.0))
    res = sv.fit_var(PAIR, 1, exog=x[:120])
    drawn = plot.forecast(res, exog=x[120:])[1].lines[1].get_ydata()
    assert_allclose(drawn[1:], res.forecast(3, exog=x[120:])["b"])
    with pytest.raises(sv.InputError, match="exog="):
        plot.forecast(res)


def test_an_interval_takes_any_history_and_outcomes():
    y = PAIR.set_axis(pd.date_range("2020-01-01", periods=120, tz="Asia/Tokyo"))
    interval = sv.fit_var(y[:100], 1).forecast_interval(3)
    given = [(y[["b", "a"]].tz_convert("UTC"), y[:102]), (y.values[:100], y.values[100:102])]
    for history, actual in given:
        past, ahead, dots = plot.forecast(interval, history=history, actual=actual)[1].lines
        assert_array_equal(past.get_ydata(), y["b"][70:100])
        assert_array_equal(dots.get_ydata(), [*y["b"][100:102], np.nan])
        assert_allclose(np.diff(ahead.get_xdata()), 1)
    assert_allclose(band(plot.forecast(interval)[0])[1], interval.upper["a"])


DAYS = pd.date_range("2021-03-01", periods=120)
HOURS = pd.date_range("2021-10-27", periods=120, freq="h", tz="Europe/Zurich")  # the clocks go back


@pytest.mark.parametrize(
    ("index", "last", "step"),
    [
        (DAYS.to_period(), dates.date2num(DAYS[-1]), 1),
        (HOURS, dates.date2num(HOURS[-1]), 1 / 24),
        (pd.Index(1960 + 5 * np.arange(120)), 2555, 5),
        (pd.to_timedelta(np.arange(120), unit="min"), 119 * 60, 60),
    ],
)
def test_time_runs_evenly_and_lines_break_at_gaps(index, last, step):
    res = sv.fit_var(PAIR.set_axis(index).drop(index[110]), 1, missing="drop")
    past, ahead = plot.forecast(res, 2, series="b")[0].lines
    assert_allclose(ahead.get_xdata() - last, step * np.arange(3), atol=1e-6)
    assert np.flatnonzero(np.isnan(past.get_ydata())).tolist() == [21]
    x, u = plot.residuals(res, series="b")[0, 0].lines[0].get_data()
    assert_array_equal(u, np.insert(res.resid["b"].to_numpy(), 109, np.nan))
    assert_allclose(np.diff(x[:109]), step)


def test_words_as_row_labels_give_way_to_numbers():
    res = sv.fit_var(PAIR.set_axis([f"row {chr(65 + i)}" for i in range(120)]), 1)
    assert plot.forecast(res, 1)[0].lines[1].get_xdata().tolist() == [119, 120]
    assert np.isfinite(plot.residuals(res, series="a")[0, 0].lines[0].get_xydata()).all()


def test_residuals_never_pair_rows_of_different_trials():
    res = sv.fit_var([PAIR[:50], PAIR[50:]], 0)
    path, correlations, quantiles = plot.residuals(res, series="b", nlags=3)[0]
    u = res.resid["b"]
    assert np.flatnonzero(np.isnan(path.lines[0].get_ydata())).tolist() == [50]
    expected = [(u * u.groupby("trial").shift(lag)).sum() / (u @ u) for lag in (1, 2, 3)]
    assert_allclose(correlations.lines[0].get_ydata(), expected)
    normal = stats.norm.ppf((np.arange(120) + 0.5) / 120)
    assert_allclose(quantiles.lines[0].get_data(), [normal, np.sort(stats.zscore(u))])


def test_eigenvalues_outside_the_circle_are_marked():
    ax = plot.stability(sv.VARProcess([[1.2, 0], [3, -0.4]]))
    assert_allclose([points.get_offsets()[0] for points in ax.collections], [[-0.4, 0], [1.2, 0]])
    assert ax.get_title().startswith("Not stable") and ax.get_xlim()[1] > 1.2


@pytest.mark.parametrize("name", OF_ANY_MODEL)
def test_awkward_names_on_given_axes_leave_no_other_trace(name):
    res = sv.fit_var(PAIR.set_axis([r"_$\no{$", 7], axis=1), 1)
    count = {"residuals": 6, "irf": 4, "directed_spectrum": 4}.get(name, 2)
    figure, settings = Figure(dpi=30), plt.rcParams.copy()
    given = figure.subplots(1, count)
    drawn = np.ravel(getattr(plot, name)(res, ax=given))
    figure.draw_without_rendering()
    assert list(drawn) == list(given[: len(drawn)]) and all(ax.has_data() for ax in drawn)
    assert not plt.get_fignums() and not figure.texts and plt.rcParams.copy() == settings


@pytest.mark.parametrize("name", plot.__all__)
def test_data_in_place_of_a_model_is_refused(name):
    with pytest.raises(sv.InputError, match=f"plot.{name} draws"):
        getattr(plot, name)(Y)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("coefficients", {"frequency": np.full((2, 5, 5), 50)}, "shares from 0 to 1"),
        ("coefficients", {"groups": {"rain": 1}}, "no group for 'snow'"),
        ("coefficients", {"groups": "abcde"}, "groups must"),
        ("coefficients", {"lags": 0}, "lags must"),
        ("coefficients", {"limit": -1}, "limit must"),
        ("coefficients", {"ax": "left"}, "array of 2"),
        ("network", {"series": []}, "is empty"),
        ("cross_validation", {}, "Try plot.bic"),
        ("coherence", {"pairs": ["rain", "snow"]}, "list of pairs"),
        ("spectrum", {"sampling_rate": 0}, "sampling_rate must"),
        ("directed_spectrum", {"measure": "PSC"}, "measure must"),
        ("irf", {"impulse": "hail"}, "impulse= has no match"),
        ("irf", {"alpha": 0.1}, "need a bootstrap"),
        ("fevd", {"kind": "plain"}, "kind must"),
        ("forecast", {"levels": 95}, "levels must"),
        ("forecast", {"actual": Y}, "actual must"),
        ("residuals", {"nlags": 1000}, "largest allowed"),
    ],
)
def test_bad_options_are_refused_before_a_figure_is_made(res, name, options, message):
    with pytest.raises(sv.InputError, match=message):
        getattr(plot, name)(res, **options)
    assert not plt.get_fignums()


def test_options_that_come_too_late_are_not_ignored(res):
    with pytest.raises(sv.InputError, match="'kind' cannot change"):
        plot.fevd(res.fevd(), kind="generalised")


@pytest.mark.parametrize(
    ("lags", "colour"), [((0.4, -0.3, -0.3), BLUE), ((-0.4, 0.3, 0.3), RED), ((0.4, -0.4, 0), GREY)]
)
def test_an_arrow_has_the_colour_of_its_sum(lags, colour):
    coefs = np.zeros((3, 2, 2))
    coefs[:, 1, 0] = lags
    ax = sv.plot.network(sv.VARProcess(coefs))
    (arrow,) = ax.patches
    assert arrow.get_edgecolor()[:3] == to_rgb(colour)
    assert ("mixed" in [text.get_text() for text in ax.get_legend().texts]) == (colour == GREY)
