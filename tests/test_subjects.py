"""fit_group: input as people hold it, its numbers, and what can be done with its result."""

import pickle

import mne
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ttest_1samp, ttest_rel
from statsmodels.api import MixedLM

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.core.examples import chain, many_subjects
from svar_nb.data.real_noise import link_scores, linked
from svar_nb.runtime.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("error::svar_nb.SVARWarning")
MEAN, ROWS = chain(4), 120
SUBJECTS = many_subjects(MEAN, count=16, rows=ROWS, seed=0)
NAMED = {f"s{number:02}": y for number, y in enumerate(SUBJECTS)}
GROUP, TRUE = sv.fit_group(NAMED), linked(MEAN)
WHEN = {"day": np.arange(ROWS) // 10 + 1, "beep": np.arange(ROWS) % 10 + 1}
TABLE = pd.concat([y.assign(id=name, **WHEN) for name, y in NAMED.items()], ignore_index=True)
KEYS = {"subject": "id", "session": "day", "time": "beep"}
T = np.arange(ROWS)[:, None]


def by_hand(days):
    """The jackknifed VAR(1) of a subject's days, from pairs of neighbouring rows."""
    pairs = np.vstack([np.hstack([day[:-1], day[1:]]) for day in days])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]

    def fit(rows):
        return np.linalg.lstsq(np.c_[rows[:, :4], np.ones(len(rows))], rows[:, 4:])[0][:4].T

    half = (len(pairs) + 1) // 2
    return 2 * fit(pairs) - (fit(pairs[:half]) + fit(pairs[half:])) / 2


def test_the_links_are_t_tests_of_jackknifed_fits():
    each = np.array([by_hand([y.to_numpy()]) for y in SUBJECTS])
    assert_allclose(GROUP.coefs[0], each.mean(axis=0), atol=1e-8)
    expected = np.where(np.eye(4), np.nan, ttest_1samp(each, 0).pvalue)
    assert_allclose(GROUP.links.pvalues, expected, rtol=1e-5)
    assert GROUP.links.found.to_numpy()[TRUE].all()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_means_and_spreads_are_those_of_a_mixed_model():
    subjects = many_subjects(chain(2), count=25, rows=300, seed=1)
    group = sv.fit_group(subjects)
    x = np.vstack([np.c_[np.ones(299), y[:-1]] for y in subjects])
    now = np.concatenate([y.y2[1:] for y in subjects])
    mixed = MixedLM(now, x, np.arange(25).repeat(299), exog_re=x).fit()
    assert_allclose(group.coefs[0, 1], mixed.fe_params[1:], atol=0.015)
    assert_allclose(group.stderr[0, 1], mixed.bse_fe[1:], rtol=0.15)
    assert_allclose(group.spread[0, 1], np.sqrt(np.diag(mixed.cov_re))[1:], atol=0.015)


@pytest.mark.parametrize("form", ["no rows", "empty rows", "polars", "index", "tens"])
def test_no_lag_crosses_a_night_or_a_missed_prompt(form):
    rng = np.random.default_rng(0)
    missed = (rng.random(len(TABLE)) < 0.2) | (TABLE.day == 3)
    missed |= (TABLE.day == 5) & (TABLE.beep % 2 == 0)
    holes = TABLE.copy()
    holes.loc[missed, list(SUBJECTS[0])] = np.nan
    shuffled = TABLE[~missed].sample(frac=1, random_state=0)
    table = {
        "no rows": shuffled,
        "empty rows": holes,
        "polars": pl.from_pandas(shuffled),
        "index": shuffled.set_index(["id", "day", "beep"]),
        "tens": shuffled.assign(beep=10.0 * shuffled.beep, id=shuffled.id.astype("category")),
    }[form]
    group = sv.fit_group(table, missing="drop", detect=False, **KEYS)
    days = holes.iloc[:, :4].to_numpy().reshape(16, -1, 10, 4)
    assert_allclose(group.estimates[:, 0], [by_hand(own) for own in days], atol=1e-7)
    assert list(group.subjects) == list(NAMED)


def test_a_daily_rhythm_is_found_in_the_pool_and_follows_the_prompt():
    rhythm = 0.8 * np.sin(2 * np.pi * (TABLE.beep.to_numpy()[:, None] - np.arange(4)) / 10)
    table = TABLE.copy()
    table.iloc[:, :4] += rhythm
    table = table[(table.beep > 1) | (table.day % 2 == 0)]  # half of the days start late
    with collect_warnings():
        blind = sv.fit_group(table, missing="drop", detect=False, **KEYS)
    assert link_scores(blind.links.found, TRUE)["false links"] > 2
    for options in [{}, {"seasons": 10, "detect": False}]:
        group = sv.fit_group(table, missing="drop", **KEYS, **options)
        assert link_scores(group.links.found, TRUE)["false links"] <= 1
        assert np.abs(group.coefs - GROUP.coefs).max() < 0.06


SPOILED = {
    "trend": lambda y, s: y + 4 * T / ROWS,
    "seasons out of step": lambda y, s: y + 3 * np.sin(2 * np.pi * (T - np.arange(4) + s) / 12),
    "levels": lambda y, s: y.cumsum(),
    "smoothed": lambda y, s: y.rolling(3).mean(),
    "evoked": lambda y, s: np.split(y.to_numpy() + 5 * (np.arange(5, 9) == T % 15), 8),
}


@pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
def test_unprepared_subjects(spoil):
    with collect_warnings():
        group = sv.fit_group([spoil(y, s) for s, y in enumerate(SUBJECTS)])
    assert link_scores(group.links.found, TRUE)["false links"] <= 1
    assert {"Detected", "Confirmed"} & set(group.summary().facts)


def test_epochs_lists_and_groups_agree():
    names, trials = list(SUBJECTS[0]), [y.to_numpy().reshape(4, 30, 4) for y in SUBJECTS]
    info = mne.create_info(names, 100.0, "eeg")
    epochs = {
        s: mne.EpochsArray(each.mT * 1e-6, info, verbose=False) for s, each in enumerate(trials)
    }
    expected = [by_hand(each) for each in trials]
    for subjects in (epochs, [list(each) for each in trials]):
        assert_allclose(sv.fit_group(subjects).estimates[:, 0], expected, atol=1e-7)
    for subjects in (TABLE[[*names, "id"]].groupby("id"), np.array(SUBJECTS)):
        assert_allclose(sv.fit_group(subjects).coefs, GROUP.coefs)


def test_units_and_column_order_do_not_matter():
    factor = np.array([1e4, -1, 1e-3, 5])
    other = sv.fit_group([(y * factor + 7).iloc[:, :: (-1) ** s] for s, y in enumerate(SUBJECTS)])
    for network in ("links", "same_time", "between"):
        assert_allclose(getattr(other, network).pvalues, getattr(GROUP, network).pvalues, rtol=1e-5)
    units = factor[:, None] / factor
    assert_allclose(other.subjects[3].coefs / units, GROUP.subjects["s03"].coefs, atol=1e-7)


def test_gains_are_pointed_out_and_the_remedy_works():
    gained = [y * [1, 1, 1, 100 if s == 2 else 1] for s, y in enumerate(SUBJECTS)]
    with pytest.warns(sv.SVARWarning, match="subject '2', the size of 'y4'.*standardize=True"):
        sv.fit_group(gained)
    ours, plain = (sv.fit_group(data, standardize=True) for data in (gained, SUBJECTS))
    assert_allclose(ours.coefs, plain.coefs, atol=1e-9)
    assert_allclose(ours.subjects[2].forecast(2), plain.subjects[2].forecast(2) * [1, 1, 1, 100])


def test_the_data_options_apply():
    x = np.random.default_rng(1).normal(size=(16, ROWS, 1))
    exog = {name: pd.DataFrame({"x": x[s, :, 0]}) for s, name in reversed(list(enumerate(NAMED)))}
    levels = {name: np.exp(0.01 * y.cumsum()) for name, y in NAMED.items()}
    group = sv.fit_group(levels, transform="log diff", exog=exog, trend="ct", seasons=3)
    options = {"exog": exog["s05"], "transform": "log diff", "trend": "ct", "seasons": 3}
    alone, shrunk = sv.fit_var(levels["s05"], 1, **options), group.subjects["s05"]
    assert shrunk.params.index.equals(alone.params.index)
    assert np.array_equal(shrunk.panel.exog, alone.panel.exog)
    assert np.abs(group.coefs - GROUP.coefs).max() < 0.03

    table = sv.fit_group(TABLE.assign(x=x.ravel()), exog=["x"], **KEYS).subjects["s05"]
    beside = sv.fit_group(TABLE, exog=pd.DataFrame({"x": x.ravel()}), **KEYS).subjects["s05"]
    assert beside.params.equals(table.params)
    assert np.array_equal(table.panel.exog, x[5]) and table.names == GROUP.names


def test_short_subjects_are_left_out_and_named():
    odd = {
        "brief": SUBJECTS[0][:9],
        "absent": SUBJECTS[0] * np.nan,
        "flat": SUBJECTS[1].assign(y3=0),
    }
    with pytest.warns(sv.SVARWarning, match="Left out 3 subjects") as caught:
        group = sv.fit_group(NAMED | odd)
    assert all(name in str(caught[0].message) for name in odd) and set(group.left_out) == set(odd)
    assert_allclose(group.coefs, GROUP.coefs)
    assert not group.compare({name: j % 2 for j, name in enumerate(NAMED | odd)}).found.any(
        axis=None
    )


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (SUBJECTS[:2], {}, "needs at least 3.*There are 2"),
        ([], {}, "There are 0"),
        ([y[:7] for y in SUBJECTS], {}, "only 6 usable rows.*Give more rows"),
        (TABLE, {}, 'subject="id"'),
        (SUBJECTS, {"subject": "id"}, "one long table"),
        (SUBJECTS, {"time": "beep"}, "Pass subject= too"),
        (TABLE, {"subject": "who"}, "no such column"),
        (TABLE, {"subject": "id", "time": "beep"}, "two rows for id s00, beep 1"),
        (TABLE.drop(index=15), KEYS, 'Subject s00:.*missing="drop"'),
        (TABLE.assign(day=TABLE.day.mask(TABLE.index == 5)), KEYS, "no 'day'"),
        ([*SUBJECTS, SUBJECTS[0].drop(columns="y2")], {}, "Subject 16.*differ in 'y2'"),
        ([y.assign(total=y.sum(axis=1)) for y in SUBJECTS], {}, "linearly dependent"),
        (NAMED, {"exog": {"s00": T}}, "exog lacks the subjects 's01'"),
        (SUBJECTS, {"max_lag": 0}, "max_lag"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.fit_group(y, **options)


def test_between_subjects():
    levels = np.random.default_rng(0).multivariate_normal([0, 0], [[9, 7], [7, 9]], size=60)
    subjects = many_subjects(MEAN, count=60, rows=40, seed=2)
    group = sv.fit_group([y + np.r_[level, 0, 0] for y, level in zip(subjects, levels)])
    assert group.between.edges()[["source", "target"]].to_numpy().tolist() == [["y1", "y2"]]
    assert not sv.fit_group([y - y.mean() for y in subjects]).between.found.any(axis=None)


def test_conditions_are_paired_by_name():
    early = sv.fit_group({name: y[:60] for name, y in NAMED.items()})
    late = sv.fit_group({name: y[60:] for name, y in reversed(NAMED.items())})
    theirs = ttest_rel(early.estimates[:, 0], late.estimates[::-1, 0]).pvalue
    assert_allclose(early.compare(late).pvalues, np.where(np.eye(4), np.nan, theirs))
    assert_allclose(early.compare(late).estimates, (early.coefs - late.coefs)[0])


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (dict.fromkeys(NAMED, "a"), {}, "two groups, and they give 1"),
        ({j: j % 2 for j in range(16)}, {}, "The subjects are 's00'"),
        ([0, 1] * 8, {}, "by name"),
        ({name: name < "s02" for name in NAMED}, {}, "at least 3 subjects on each side"),
        ({name: name < "s08" for name in NAMED}, {"of": lambda res: res}, "must give numbers"),
        ({name: name < "s08" for name in NAMED}, {"of": "pdc"}, "of must be"),
        (sv.fit_group(NAMED, 2), {}, "same max_lag"),
    ],
)
def test_bad_comparisons(other, options, message):
    with pytest.raises(sv.InputError, match=message):
        GROUP.compare(other, **options)


def test_a_subject_is_an_ordinary_result(tmp_path):
    res, y = GROUP.subjects["s01"], NAMED["s01"]
    assert_allclose(res.forecast(1).iloc[0], res.intercept + res.coefs[0] @ y.iloc[-1])
    assert "shrunk towards the group's" in res.summary().as_text() and not res.is_blend
    assert_allclose(
        res.test_causality(1, 0, cov="classic").pvalue,
        sv.fit_var(y).test_causality(1, 0).pvalue,
    )
    assert np.isfinite(sv.bootstrap(res, 3, seed=0).irf(2).lower).all()
    assert len(sv.backtest(res, y, start=-4, refit=True).errors) == 4
    res.save(tmp_path / "subject.npz")
    assert_allclose(sv.rolling(sv.load(tmp_path / "subject.npz"), ROWS).coefs[0], res.coefs)


def test_saving(tmp_path):
    with collect_warnings():
        group = sv.fit_group(
            {**{name: y[:22].cumsum() for name, y in NAMED.items()}, 7: SUBJECTS[0][:4]}, 2
        )
        group.save(tmp_path / "group.npz")
        for again in (sv.load(tmp_path / "group.npz"), pickle.loads(pickle.dumps(group))):
            assert again.summary() == group.summary() and again.left_out == group.left_out
            assert again.links.pvalues.equals(group.links.pvalues)
            assert np.array_equal(again.subjects["s04"].coefs, group.subjects["s04"].coefs)
    assert group.controls is not None and not group.estimates.flags.writeable


def test_pooled_tests_offer_fit_group():
    subjects = many_subjects(chain(6), count=20, rows=200, seed=0)
    with pytest.warns(sv.SVARWarning, match="sv.fit_group"):
        sv.find_links(subjects, 1, trial_intercepts=True)
    with pytest.warns(sv.SVARWarning, match="sv.fit_group"):
        sv.fit_var(subjects, 1, trial_intercepts=True).test_causality("y1", "y3")
    alike = many_subjects(chain(6), count=20, rows=200, spread=0, seed=0)
    assert len(sv.diagnose(alike, trial_intercepts=True)) == 0


def test_the_command(tmp_path, capsys):
    table = TABLE.assign(group="patient").drop(index=15)
    table.to_csv(path := tmp_path / "diary.csv", index=False, sep=";", decimal=",")
    flags = [str(path), "--subject", "id", "--session", "day", "--time", "beep"]
    assert main(["links", *flags]) == 2 and "--missing drop" in capsys.readouterr().err
    assert main(["links", *flags, "--missing", "drop", "--out", str(tmp_path / "out")]) == 0
    assert "Subjects:       16" in capsys.readouterr().out
    expected = sv.fit_group(table.drop(columns="group"), missing="drop", **KEYS)
    assert_allclose(
        pd.read_csv(tmp_path / "out/pairs.csv").pvalue, expected.links.to_frame().pvalue
    )
    assert_allclose(sv.load(tmp_path / "out/model.npz").coefs, expected.coefs)
    assert main(["forecast", str(tmp_path / "out")]) == 2


DAYS = {
    "drift": lambda day, rng: day / 10,
    "intervention": lambda day, rng: 1.0 * (day > 6),
    "good and bad days": lambda day, rng: rng.normal(0, 0.7, 16 * 12).repeat(10),
}


@pytest.mark.parametrize("level", DAYS.values(), ids=DAYS)
def test_days_that_differ_make_no_links(level):
    table = TABLE.copy()
    table.iloc[:, :4] += level(TABLE.day.to_numpy(), np.random.default_rng(0))[:, None] * 2
    with collect_warnings():
        blind, group = (sv.fit_group(table, detect=detect, **KEYS) for detect in (False, True))
    assert link_scores(blind.links.found, TRUE)["false links"] > 3
    assert (
        link_scores(group.links.found, TRUE)["false links"] <= 1
        and len(group.same_time.edges()) <= 1
    )
    assert group.links.found.to_numpy()[TRUE].any()


def test_times_and_sessions_in_other_forms():
    expected = sv.fit_group(TABLE, **KEYS).estimates
    for table in [
        TABLE.convert_dtypes(dtype_backend="pyarrow"),
        TABLE.assign(day="day " + TABLE.day.astype(str), beep=TABLE.beep.astype("category")),
        TABLE.assign(beep=(8 + TABLE.beep).astype(str) + ":00"),
    ]:
        assert_allclose(
            sv.fit_group(table.sample(frac=1, random_state=0), **KEYS).estimates, expected
        )

    stamps = pd.Timestamp("2024-05-01") + pd.to_timedelta(24 * TABLE.day + 8 + TABLE.beep, unit="h")
    table = TABLE.drop(columns=["day", "beep"]).assign(at=stamps)
    with pytest.warns(sv.SVARWarning, match="Each night starts a new session"):
        assert_allclose(sv.fit_group(table, subject="id", time="at").estimates, expected)


def test_rows_that_are_unlike_or_filled_are_pointed_out():
    timed = [y.set_axis(np.arange(ROWS) / (500 if s == 3 else 100)) for s, y in enumerate(SUBJECTS)]
    with pytest.warns(sv.SVARWarning, match="subject '3' lie another time apart"):
        sv.fit_group(iter(timed))
    with pytest.warns(sv.SVARWarning, match='filled.*missing="drop"'):
        gappy = [y.mask(np.broadcast_to(T % 5 == 2, y.shape)) for y in SUBJECTS[:4]]
        sv.fit_group(gappy, missing="fill", detect=False)


def test_labels_may_list_their_subjects():
    members = {"a": list(NAMED)[:8], "b": list(NAMED)[8:]}
    labels = {name: label for label, names in members.items() for name in names}
    assert GROUP.compare(members).pvalues.equals(GROUP.compare(labels).pvalues)
    with pytest.raises(sv.InputError, match="gives NaN"):
        GROUP.compare(labels, of=lambda res: None)
