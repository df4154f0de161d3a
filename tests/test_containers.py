"""A fit is the same whichever container holds the data."""

import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from estimators import ESTIMATORS, sample, white_noise
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import svar_nb as sv

pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")


def as_array(frame):
    return xr.DataArray(frame.rename_axis(columns="series"))


CONTAINERS = {
    "polars": lambda frame: pl.from_pandas(frame.reset_index()),
    "lazy polars": lambda frame: pl.from_pandas(frame.reset_index()).lazy(),
    "Arrow": lambda frame: pa.Table.from_pandas(frame),
    "bare Arrow": lambda frame: pa.table(dict(frame.reset_index().items())),
    "Arrow batch": lambda frame: pa.record_batch(dict(frame.reset_index().items())),
    "Arrow dtypes": lambda frame: pa.table(dict(frame.reset_index().items())).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "DataArray": as_array,
    "DataArray on its side": lambda frame: as_array(frame).T,
    "Dataset": lambda frame: frame.to_xarray(),
    "records": lambda frame: frame.to_records(),
}
each = pytest.mark.parametrize("held", CONTAINERS.values(), ids=CONTAINERS)


def assert_same(got, want):
    assert list(got.columns) == list(want.columns) and list(got.index) == list(want.index)
    assert_allclose(got, want, rtol=1e-12, atol=1e-12)


@each
@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    k=st.integers(1, 4),
    freq=st.sampled_from(["D", "B", "MS", "h", "W"]),
    zone=st.sampled_from([None, "Europe/Zurich"]),
    gap=st.booleans(),
    newest_first=st.booleans(),
)
def test_the_container_does_not_matter(held, seed, k, freq, zone, gap, newest_first):
    index = pd.date_range("2021-03-25", periods=70, freq=freq, tz=zone, name="date")
    y, x = white_noise(70, k, seed).set_axis(index), white_noise(70, 2, seed + 1).set_axis(index)
    x = x.add_prefix("x")
    if gap:
        y.iloc[20, 0] = np.nan
    given_y = y[:60][::-1] if newest_first else y[:60]
    options = {"trend": "ct", "missing": "drop"}
    want = sv.fit_var(y[:60], 2, exog=x, **options)
    res = sv.fit_var(held(given_y), 2, exog=held(x), **options)
    assert_same(res.params, want.params)
    assert_same(res.resid, want.resid)
    ahead = res.forecast(3, history=held(y[:65]), exog=held(x))
    assert_same(ahead, want.forecast(3, history=y[:65], exog=x))


@each
def test_every_door_takes_it(held):
    y = sample(120)
    for fit in ESTIMATORS.values():
        if "mask" not in getattr(fit, "__doc__", ""):
            assert_same(fit(held(y), 1).params, fit(y, 1).params)
    assert_same(sv.fit_random_walk(held(y)).forecast(1), sv.fit_random_walk(y).forecast(1))
    assert_frame_equal(sv.partial_coherence(held(y)).pairs, sv.partial_coherence(y).pairs)
    trials = [y[:50], y[60:]]
    assert_same(sv.fit_var([held(t) for t in trials]).resid, sv.fit_var(trials).resid)
    res = sv.fit_var(y[:100])
    assert_same(sv.backtest(res, held(y)).errors, sv.backtest(res, y).errors)
    assert sv.plot.forecast(res, history=held(y[:110]), actual=held(y), steps=5).size == 5


def test_single_series():
    y = sample().rain.reset_index(drop=True)
    for series in (pl.Series("rain", y.to_numpy()), xr.DataArray(y)):
        assert_same(sv.fit_var(series).params, sv.fit_var(y).params)
    assert_allclose(sv.fit_var(pa.array(y)).params, sv.fit_var(y).params)


def test_polars_needs_no_arrow():
    code = (
        "import sys; sys.modules['pyarrow'] = None\n"
        "import datetime as dt, polars as pl, svar_nb as sv\n"
        "days = pl.date_range(dt.date(2020, 1, 1), dt.date(2020, 1, 9), eager=True)\n"
        "y = pl.DataFrame({'day': days, 'a': [3, 1, 4, 1, 5, 9, 2, 6, 5]})\n"
        "print(sv.fit_var(y).forecast(1).index[0])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "2020-01-10" in done.stdout, done.stderr


TRIALS = [sample(40, seed) for seed in range(4)]
LONG = pd.concat(TRIALS, keys=[7, 8, 9, 10], names=["id"])
FLAT = LONG.reset_index().sort_values("month", kind="stable")


@pytest.mark.parametrize(
    "groups",
    [
        FLAT.groupby("id"),
        list(FLAT.groupby("id")),
        FLAT.assign(site="a").groupby(["site", "id"]),
        FLAT.set_index("month").groupby("id")[list(LONG)],
        LONG.groupby(level="id"),
        pl.from_pandas(FLAT).group_by("id", maintain_order=True),
        LONG.rename_axis(["subject", "month"]).to_xarray(),
        LONG.rename_axis(["trial", "month"]).to_xarray().to_dataarray("region"),
    ],
)
def test_groups_are_trials(groups):
    assert_same(sv.fit_var(groups, 2).resid, sv.fit_var(TRIALS, 2).resid)


def test_grouped_exog():
    groups = FLAT.set_index("month").groupby("id")
    res = sv.fit_var(groups[["river", "lake"]], exog=groups["rain"])
    want = sv.fit_var([t[["river", "lake"]] for t in TRIALS], exog=[t.rain for t in TRIALS])
    assert_same(res.params, want.params)


def test_mne_recordings():
    names, data = list(LONG), 1e-6 * np.array([trial.T for trial in TRIALS])
    info = mne.create_info(names, 250, "eeg")
    frames = [1e-6 * trial for trial in TRIALS]
    epochs = mne.EpochsArray(data, info, tmin=-0.1, verbose=False)
    assert_same(sv.fit_var(epochs, 2).params, sv.fit_var(frames, 2).params)
    raws = [mne.io.RawArray(one, info, verbose=False) for one in data]
    assert_same(sv.fit_var(raws, 2).params, sv.fit_var(frames, 2).params)
    res = sv.fit_var(raws[0], 2)
    assert_allclose(res.forecast(2, history=raws[1]), res.forecast(2, history=data[1].T))
    assert_allclose(res.forecast(2).index, [40 / 250, 41 / 250])

    raws[0].info["bads"] = ["wind"]
    raws[0].set_channel_types({"snow": "stim"}, on_unit_change="ignore")
    with pytest.warns(sv.SVARWarning, match="Left out 'snow', 'wind'"):
        assert sv.fit_var(raws[0]).names == ["rain", "river", "lake"]


def test_a_transposition_is_shown_and_its_remedy_works():
    y = np.random.default_rng(0).normal(size=(20, 3, 60))
    with pytest.warns(sv.SVARWarning, match=r"\[trial.T for trial in y\]"):
        sv.fit_ar(list(y), 1)
    with pytest.raises(sv.InputError, match=r"\(trials, series, time\)"):
        sv.fit_ar(y, 1)
    assert sv.fit_ar([trial.T for trial in y], 1).neqs == 3

    smooth = sv.VARProcess(0.95 * np.eye(40)).simulate(60, seed=0).to_numpy().T
    for recording in (y[:, 0], smooth, pd.DataFrame(smooth)):
        with pytest.warns(sv.SVARWarning, match=r"pass y\.T"):
            sv.fit_ar(recording, 0)
    assert sv.fit_ar(white_noise(20, 60), 0).neqs == 60  # named, so no warning


Y = sample(132)[["rain", "lake"]]
MONTH = pd.Series(Y.index.month, Y.index, name="month")


@pytest.mark.parametrize("trend", ["c", "n"])
@pytest.mark.parametrize(
    "exog",
    [
        MONTH.astype("category"),
        MONTH.map("m{:02}".format).astype("category"),
        pl.DataFrame({"day": Y.index, "m": MONTH.map("{:02}".format)}).cast({"m": pl.Categorical}),
    ],
    ids=["numbers", "text", "polars"],
)
def test_categorical_exog_is_dummies(exog, trend, tmp_path):
    res, want = (
        sv.fit_var(Y[:120], exog=exog, trend=trend),
        sv.fit_var(Y[:120], seasons=12, trend=trend),
    )
    assert_allclose(res.params, want.params, atol=1e-9)
    res.save(tmp_path / "model")
    for model in (res, sv.load(tmp_path / "model")):
        assert_allclose(model.forecast(12, exog=exog), want.forecast(12))
    assert_allclose(*(sv.bootstrap(r, 3, seed=0).irf(2).upper for r in (res, want)), atol=1e-9)
    for refit in (False, 4):
        test = sv.backtest(res, Y[115:] if not refit else Y, exog=exog, refit=refit)
        assert_allclose(test.errors, sv.backtest(want, Y, refit=refit).errors)


def test_future_categories_in_any_dtype():
    exog = pd.DataFrame({"heat": np.sin(np.arange(132.0)), "month": MONTH.astype("category")})
    res = sv.fit_var(Y[:120], exog=exog)
    want, plain = res.forecast(2, exog=exog), exog[120:122].astype({"month": int})
    for future in (plain, plain.to_numpy(), plain.astype({"month": "category"})):
        assert_allclose(res.forecast(2, exog=future), want)
    assert_allclose(res.forecast(1, exog=exog.iloc[120]), want[:1])
    with pytest.raises(sv.InputError, match="category that the fit did not see"):
        res.forecast(2, exog=plain.assign(month=13))
