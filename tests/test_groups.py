"""Trials with keys, empty trials, long frames and annotated recordings."""

import re

import mne
import numpy as np
import pandas as pd
import polars as pl
import pytest
from estimators import sample, white_noise
from numpy.testing import assert_allclose

import svar_nb as sv

pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")

KEYS = list("dbfaec")
TRIALS = {key: sample(30, seed) for seed, key in enumerate(KEYS)}
YS = {key: trial[["river", "lake"]] for key, trial in TRIALS.items()}
XS = {key: trial[["rain"]] for key, trial in TRIALS.items()}


def table(trials):
    return pd.concat(trials, names=["id"]).reset_index()


def backwards(trials):
    return dict(reversed(trials.items()))


def fit(keys, **options):
    return sv.fit_var([YS[key] for key in keys], 1, exog=[XS[key] for key in keys], **options)


GROUPS = {  # and whether they come sorted
    "polars": (lambda t: pl.from_pandas(table(t)).group_by("id"), True),
    "polars in order": (lambda t: pl.from_pandas(table(t)).group_by("id", maintain_order=True), 0),
    "lazy": (lambda t: pl.from_pandas(table(t)).lazy().group_by("id"), True),
    "lazy in order": (
        lambda t: pl.from_pandas(table(t)).lazy().group_by("id", maintain_order=True),
        False,
    ),
    "pandas": (lambda t: table(t).groupby("id"), True),
    "pandas unsorted": (lambda t: table(t).groupby(["id"], sort=False), False),
    "pairs": (lambda t: list(t.items()), False),
    "dict": (dict, False),
    "xarray": (lambda t: pd.concat(t, names=["subject"]).to_xarray().sel(subject=[*t]), False),
}


@pytest.mark.parametrize("name", GROUPS)
def test_trials_are_paired_by_key(name):
    grouped, is_sorted = GROUPS[name]
    want = fit(sorted(KEYS) if is_sorted else KEYS)
    for other, _ in GROUPS.values():
        res = sv.fit_var(grouped(YS), 1, exog=other(backwards(XS)))
        assert_allclose(res.resid, want.resid)


def test_windows_of_time_are_trials():
    y = white_noise(60, 2)
    windows = pl.from_pandas(y.assign(row=y.index // 30)).group_by_dynamic("row", every="1i")
    assert_allclose(sv.fit_var(windows, 1).params, sv.fit_var([y[:30], y[30:]], 1).params)


def test_keys_outlast_rescaling_and_may_hold_vectors():
    assert_allclose(
        sv.fit_var(sv.rescale_trials(YS), 1, exog=backwards(XS)).resid,
        sv.fit_var(sv.rescale_trials([*YS.values()]), 1, exog=[*XS.values()]).resid,
    )
    vectors = {key: x.rain for key, x in backwards(XS).items()}
    assert_allclose(sv.fit_var(YS, 1, exog=vectors).resid, fit(KEYS).resid)


def test_keys_that_cannot_be_paired():
    with pytest.raises(sv.InputError, match="lacks the trials 'd'"):
        sv.fit_var(YS, exog={key.replace("d", "z"): x for key, x in XS.items()})
    with pytest.warns(sv.SVARWarning, match="paired by position"):
        res = sv.fit_var(YS, 1, exog={key.upper(): x for key, x in XS.items()})
    assert_allclose(res.resid, fit(KEYS).resid)
    with pytest.raises(sv.InputError, match="maintain_order=True"):
        sv.fit_var(GROUPS["polars"][0](YS), exog=[*XS.values()])
    res = sv.fit_var(GROUPS["polars in order"][0](YS), 1, exog=[*XS.values()])
    assert_allclose(res.resid, fit(KEYS).resid)
    with pytest.raises(sv.InputError, match="keys are repeated"):
        sv.fit_var([*YS.items(), ("a", YS["a"])], exog=XS)


@pytest.mark.parametrize("missing", ["raise", "drop", "fill"])
@pytest.mark.parametrize("lost", ["d", "a", "c"])
def test_an_empty_trial_is_left_out(missing, lost):
    rest = [key for key in KEYS if key != lost]
    want, blank = fit(rest, missing=missing), YS | {lost: np.nan * YS[lost]}
    unused = table({key: TRIALS[key] for key in rest}).set_index("month")
    unused = unused.assign(id=pd.Categorical(unused.id, KEYS)).groupby("id", observed=False)
    for y, exog in [
        (blank, backwards(XS)),
        (blank, {key: XS[key] for key in rest}),
        ([*blank.values()], [*XS.values()]),
        ([*blank.values()], [XS[key] for key in rest]),
        (YS | {lost: YS[lost][:0]}, XS),
        (unused[["river", "lake"]], unused["rain"]),
    ]:
        with pytest.warns(sv.SVARWarning, match=f"Left out trial '({lost}|{KEYS.index(lost)})'"):
            assert_allclose(sv.fit_var(y, 1, exog=exog, missing=missing).resid, want.resid)


def test_empty_trials_elsewhere():
    blank = YS | {"b": np.nan * YS["b"]}
    with pytest.warns(sv.SVARWarning, match="Left out trial 'b'"):
        assert sv.fit_var(sv.rescale_trials(blank), 1, exog=XS).nobs == 5 * 29
    with pytest.raises(sv.InputError, match="nothing but NaN"):
        sv.fit_var([blank["b"]] * 2)
    with pytest.raises(sv.InputError, match="in trial 2"), pytest.warns(sv.SVARWarning):
        sv.fit_var([YS["a"], blank["b"], YS["c"].drop(YS["c"].index[5])])


def remedy(y, method):
    """Apply the call of `method` that the error spells out."""
    with pytest.raises(sv.InputError) as caught:
        sv.fit_var(y)
    call = re.search(rf"y(\.set_index\([^)]*\))?\.{method}\([^)]*\)", str(caught.value))[0]
    return eval(call, {"y": y})


WIDE = sample(60).sort_index(axis=1)
LONG = WIDE.rename_axis("ds").melt(ignore_index=False, var_name="unique_id", value_name="y")
LONG = LONG.reset_index().sample(frac=1, random_state=0)
NUMBERED = LONG.assign(
    unique_id=LONG.unique_id.rank(method="dense"), ds=LONG.ds.rank("index", "dense")
)


@pytest.mark.parametrize(
    "long",
    [
        LONG,
        LONG.astype({"ds": str, "unique_id": "category"}),
        LONG.set_index("unique_id"),
        LONG.set_index(["unique_id", "ds"]),
        pl.from_pandas(LONG),
        NUMBERED.astype({"ds": int, "unique_id": int}),
    ],
)
def test_a_long_frame_is_pivoted(long):
    res, want = sv.fit_var(long, 2), sv.fit_var(WIDE, 2)
    assert_allclose(res.params, want.params)
    assert_allclose(res.forecast(2, history=long), want.forecast(2))


@pytest.mark.parametrize(
    "long",
    [
        LONG.rename(columns={"y": "value"}),
        LONG.rename(columns={"y": "value"}).set_index("ds"),
        LONG.assign(unique_id=NUMBERED.unique_id).set_axis(["date", "id", "value"], axis=1),
        LONG.assign(ds=NUMBERED.ds).set_axis(["year", "town", "value"], axis=1),
    ],
)
def test_the_remedies_for_other_long_frames_work(long):
    assert_allclose(sv.fit_var(remedy(long, "pivot"), 2).params, sv.fit_var(WIDE, 2).params)
    pooled = sv.fit_var([WIDE[[name]].to_numpy() for name in WIDE], 2, trial_intercepts=True)
    assert_allclose(
        sv.fit_var(remedy(long, "groupby"), 2, trial_intercepts=True).coefs, pooled.coefs
    )


def test_long_frames_with_more():
    assert sv.fit_var(remedy(LONG.assign(price=np.sin(LONG.y)), "pivot"), 1).neqs == 10
    with pytest.raises(sv.InputError, match="repeated for"):
        sv.fit_var(pd.concat([LONG, LONG[:1]]))


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 1, 0, 2]])
def test_four_index_levels(named, order):
    keys = [(1, 1, 1), (1, 1, 2), (1, 2, 1), (2, 3, 1), (2, 3, 2), (2, 4, 1)]
    y = pd.concat(YS.values(), keys=keys, names=["site", "subject", "run"]).reorder_levels(order)
    levels = [order.index(j) for j in range(3)]
    y = y if named else y.rename_axis([None] * 4)
    want = sv.fit_var([*YS.values()], 1).params
    for groups in (remedy(y, "groupby"), y.groupby(level=levels), y.groupby(level=levels[1:])):
        assert_allclose(sv.fit_var(groups, 1).params, want)
    with pytest.raises(sv.InputError, match=re.escape("y.groupby(level=[")):
        sv.fit_var(y.groupby(level=levels[0]))
    assert sv.fit_var(remedy(y, "unstack"), 0, noise="diagonal").neqs == 12


NOISE = white_noise(1000, 3)
INFO = mne.create_info(list(NOISE), 100, "eeg")


def raw_of(frame, first_samp=0):
    return mne.io.RawArray(frame.to_numpy(copy=True).T, INFO, first_samp, verbose=False)


@pytest.mark.parametrize("first_samp", [0, 250])
@pytest.mark.parametrize("dated", [False, True])
def test_bad_spans_are_left_out(first_samp, dated):
    spoiled = NOISE.copy()
    spoiled[300:350] += 30 * np.sin(np.arange(50) / 5)[:, None]
    raw = raw_of(spoiled, first_samp).set_meas_date(0 if dated else None)
    raw.set_annotations(mne.Annotations([3, 6, 9.9], [0.5, 1, 0.1], ["BAD_blink", "task", "bad"]))
    x = np.cos(np.arange(1000.0) ** 2)
    with pytest.warns(sv.SVARWarning, match="left out 60 samples.*set_annotations"):
        res = sv.fit_var(raw, 2, exog=x)
        links = sv.find_links(raw, 2)
        assert sv.fit_var(sv.rescale_trials(raw), 2).nobs == res.nobs
    assert_allclose(links.pvalues, sv.find_links([NOISE[:300], NOISE[350:990]], 2).pvalues)
    want = sv.fit_var([NOISE[:300], NOISE[350:990]], 2, exog=[x[:300], x[350:990]])
    assert_allclose(res.params, want.params)
    assert_allclose(raw.get_data().T, spoiled)
    ignoring = sv.fit_var(raw.copy().set_annotations(None), 2)
    assert_allclose(ignoring.params, sv.fit_var(spoiled, 2).params)


def test_no_lag_crosses_a_join():
    runs, x = [NOISE[:400], NOISE[400:999], NOISE[999:]], np.cos(np.arange(1000.0) ** 2)
    raw = mne.concatenate_raws([raw_of(run) for run in runs], verbose=False)
    with pytest.warns(sv.SVARWarning, match="3 joined runs"):
        res = sv.fit_var(raw, 2, exog=x)
    assert_allclose(res.params, sv.fit_var(runs, 2, exog=np.split(x, [400, 999])).params)
    with pytest.warns(sv.SVARWarning, match="joined runs"):
        assert sv.fit_var([raw, raw_of(NOISE)], 2).nobs == res.nobs + 998
        with pytest.raises(sv.InputError, match="history is too short"):
            sv.fit_var(NOISE, 2).forecast(1, history=raw)
        assert [len(run) for run in sv.rescale_trials(raw.crop(0, 8))] == [400, 401]


def test_what_is_no_recording_is_refused():
    raw = raw_of(NOISE)
    with mne.use_log_level("error"):
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
        power = epochs.compute_tfr("morlet", [10, 20], n_cycles=2)
        others = [raw.compute_psd(), epochs.compute_psd(), power, power.average(), raw.info]
        others.append(mne.compute_raw_covariance(raw))
    for other in others:
        with pytest.raises(sv.InputError, match="no recording"):
            sv.fit_var(other)
    assert sv.fit_var(epochs, 1).nobs == 5 * 199 and sv.fit_var(epochs.average(), 1).nobs == 199


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_keys_of_several_columns_are_paired_by_name(library):
    d = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 2)), columns=["a", "x"])
    d = d.assign(
        a=d.a + 5 * d.x, subject=np.repeat([1, 1, 2, 2], 60), run=np.repeat([1, 2] * 2, 60)
    )

    def groups(name, by):
        part = d[[name, *by]]
        return part.groupby(by) if library == "pandas" else pl.from_pandas(part).group_by(by)

    res = sv.fit_var(groups("a", ["subject", "run"]), exog=groups("x", ["run", "subject"]))
    assert abs(res.params.a["x"] - 5) < 0.3


def test_a_backtest_leaves_out_the_bad_spans_of_a_recording():
    values = np.random.default_rng(0).normal(size=(3, 500))
    raw = mne.io.RawArray(values, mne.create_info(3, 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([2], [0.3], ["BAD_blink"]))
    with pytest.warns(sv.SVARWarning, match="marked as bad"):
        test = sv.backtest(lambda y: sv.fit_var(y, 1), raw)
    values[:, 200:230] = np.nan
    assert_allclose(test.errors, sv.backtest(sv.fit_var, values.T, missing="drop").errors)
