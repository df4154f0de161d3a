"""`svar-nb`, called as a user would call it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.core.examples import water_cycle
from svar_nb.estimate.registry import ESTIMATORS
from svar_nb.report.folder import LINK_OUTPUTS, OUTPUTS, staged

CHANGES = water_cycle().simulate(120, seed=0).iloc[:, :3].set_axis(["a", "b", "c"], axis=1)
LEVELS = 100 * np.exp(0.01 * CHANGES.cumsum())
LEVELS.index = pd.date_range("2010-01-01", periods=120, freq="MS", name="date")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds data.csv, and return its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    LEVELS.to_csv("data.csv")

    def run(command, *more):
        return main([*command.split(), *more]), *capsys.readouterr()

    return run


def test_demo(run):
    status, out, _ = run("demo")
    assert status == 0 and "realcons" in out and "2009Q4" in out


def test_version_and_help(run):
    assert run("--version")[1].startswith("svar-nb ")
    assert "--max-lag" in run("fit --help")[1]


@pytest.mark.parametrize(
    "method", [flag for flag, entry in ESTIMATORS.items() if entry.takes_order]
)
def test_every_method(run, method):
    status, out, _ = run(f"fit data.csv --log --diff --max-lag 2 --forecast 2 --method {method}")
    assert status == 0 and "2020-02-01" in out and os.listdir() == ["data.csv"]


def test_the_outputs_are_those_of_the_library(run):
    options = "--columns c,a --start 2011 --end 2018-06 --log a --diff --method var --forecast 3"
    assert run(f"fit data.csv {options} --max-lag 1 --out new/out")[0] == 0
    assert sorted(os.listdir("new/out")) == sorted(OUTPUTS)
    y = LEVELS.loc["2011":"2018-06", ["c", "a"]]
    y = y.assign(a=np.log(y.a))
    result = sv.fit_var(y.diff(), 1)
    assert_allclose(pd.read_csv("new/out/links.csv").coef, result.edges().coef)
    want = y.iloc[-1] + result.forecast(3).cumsum()
    table = pd.read_csv("new/out/forecast.csv")
    assert_allclose(table.point, want.assign(a=np.exp(want.a)).to_numpy().ravel())
    assert table.time[0] == "2018-07-01"

    os.remove("data.csv")
    assert run("forecast new/out --steps 3 --out again")[0] == 0
    assert Path("again/forecast.csv").read_bytes() == Path("new/out/forecast.csv").read_bytes()


def test_names_stay_text(run):
    names = ["=HYPERLINK(1)", "<script>x()</script>", "$a_^$ 東京"]
    LEVELS.set_axis(names, axis=1).to_csv("data.csv")
    status, _, err = run("fit data.csv --diff --method var --max-lag 1 --out out")
    assert status == 0 and not err
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "東京" in page
    for file, column in (("links.csv", "source"), ("forecast.csv", "series")):
        assert set(pd.read_csv(f"out/{file}")[column]) == {f"'{names[0]}", *names[1:]}


def test_one_undated_series_of_white_noise(run):
    np.savetxt("noise.txt", np.random.default_rng(0).normal(size=80))
    status, out, _ = run("fit noise.txt --method two-stage --end 70 --out out")
    assert status == 0 and "(0)" in out and pd.read_csv("out/forecast.csv").time[0] == 71


def test_gaps(run):
    holes = LEVELS.drop(LEVELS.index[50])
    holes.iloc[-1, 0] = np.nan
    holes.to_csv("data.csv")
    assert "--missing drop" in run("fit data.csv --diff")[2]
    status, out, err = run(
        "fit data.csv --diff --missing drop --method var --max-lag 1 --forecast 1"
    )
    assert status == 0 and "after 2019-11-01" in err and "2019-12-01" in out
    assert (
        "Rows used:      114" in out
    )  # 119, less the first two and the three that the gap touches


def test_a_model_saved_in_python(run):
    result = sv.fit_var(CHANGES, 1)
    result.save("model.npz")
    assert run("forecast model.npz --steps 2 --out .")[0] == 0
    assert_allclose(pd.read_csv("forecast.csv").upper, result.forecast_interval(2).upper.stack())


def test_the_advice_can_be_followed(run):
    long = CHANGES.set_axis(LEVELS.index).melt(ignore_index=False, var_name="name")
    long.assign(weight=np.arange(360) % 7).to_csv("long.csv", sep=";", decimal=",")
    assert "--series 'name' --value 'value'" in run("fit long.csv")[2]
    assert run("fit long.csv --series name --value value --method ar")[0] == 0
    CHANGES[:12].set_axis(LEVELS.index[:12]).to_csv("year.csv", date_format="%m/%d/%Y")
    assert "--dayfirst or --monthfirst" in run("fit year.csv")[2]
    assert "2011-01-01" in run("fit year.csv --monthfirst --method var --max-lag 1 --forecast 1")[1]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit absent.csv", "Cannot read"),
        ("fit data.csv --columns d", "--columns names 'd'"),
        ("fit data.csv --log d", "--log names 'd'"),
        ("fit data.csv --diff 2", "--diff twice"),
        ("fit data.csv --diff --diff --diff", "differences"),
        ("fit data.csv --start 2030", "runs from 2010-01-01 to 2019-12-01"),
        ("fit data.csv --start 03/04/2012", "as in 2010-01-01"),
        ("fit data.csv --end 2012-13", "--end 2012-13"),
        ("fit data.csv --max-lag -1", "--max-lag"),
        ("fit data.csv --max-lag 100 --method var", "rows"),
        ("fit data.csv --max-lag many", "--max-lag"),
        ("fit data.csv --method best", "two-stage"),
        ("fit data.csv --forecast 0", "--forecast"),
        ("fit data.csv --alpha 95", "--alpha"),
        ("fit data.csv --noise full", "Leave out --noise"),
        ("fit data.csv --header 0", "--header 1"),
        ("fit data.csv --out data.csv", "it is a file"),
        ("fit data.csv --out data.csv/out", "Cannot write"),
        ("forecast data.csv", "data.csv"),
        ("forecast absent.npz", "absent.npz"),
        ("fit", "FILE"),
    ],
)
def test_bad_input_gives_one_message_and_no_output(run, command, words):
    status, out, err = run(command, *([] if "--out" in command else ["--out", "new/out"]))
    assert (status, out) == (2, "") and os.listdir() == ["data.csv"]
    assert err.startswith("svar-nb: error: ") and err.count("\n") == 1 and words in err


def test_a_failed_move_restores_the_earlier_files(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "c.csv").mkdir()
    with pytest.raises(sv.InputError, match="is a folder"), staged(tmp_path) as scratch:
        for name in ("a.csv", "b.csv", "c.csv"):
            (scratch / name).write_text("new")
    assert sorted(os.listdir(tmp_path)) == ["a.csv", "c.csv"]
    assert (tmp_path / "a.csv").read_text() == "old"


def test_a_terminal_without_unicode(run):
    LEVELS.rename(columns={"a": "Zürich"}).to_csv("data.csv")
    code = "import sys; from svar_nb.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "fit", "data.csv", "--diff", "--method", "var"]
    root = str(Path(sv.__file__).parents[1])
    env = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONPATH": root}
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and r"Z\xfcrich" in done.stdout


def test_an_empty_out_writes_nothing(run):
    status, _, err = run("fit data.csv --method var --max-lag 1 --out", "")
    assert status == 2 and "names no folder" in err and os.listdir() == ["data.csv"]


def test_a_last_row_that_follows_a_gap_is_explained(run):
    LEVELS.drop(LEVELS.index[-2]).to_csv("data.csv")
    status, out, err = run("fit data.csv --diff --missing drop --method var --forecast 2")
    assert status == 0 and "The last row, 2019-12-01, follows a gap" in err
    assert "the data end at 2019-10-01" in err and "2019-11-01" in out


def test_links_are_those_of_the_library(run):
    status, out, _ = run("links data.csv --log --diff --max-lag 2 --fdr 0.1 --out found")
    expected = sv.find_links(np.log(LEVELS).diff(), 2, fdr=0.1)
    assert status == 0 and str(expected) in out
    assert sorted(os.listdir("found")) == sorted(LINK_OUTPUTS)
    assert_allclose(pd.read_csv("found/pairs.csv").qvalue, expected.to_frame().qvalue)
    assert pd.read_csv("found/links.csv").source.tolist() == expected.edges().source.tolist()


@pytest.mark.parametrize("option", ["--fdr 2", "--factors many"])
def test_bad_options_of_links(run, option):
    status, _, err = run(f"links data.csv --log --diff {option}")
    assert status == 2 and option.split()[0].strip("-") in err


def test_transforms_gaps_and_a_scenario(run):
    y = LEVELS.assign(a=LEVELS.a[20:], b=LEVELS.b[:-1])
    y.to_csv("data.csv")
    Path("plan.csv").write_text("date,c\n2020-01-01,\n2020-02-01,90\n")
    options = "--missing fill --max-lag 1 --forecast 3 --given plan.csv --out out"
    assert run(f"fit data.csv {options} --transform", "log diff", "b=sqrt diff")[0] == 0

    res = sv.fit(y, 1, missing="fill", transform={"a": 5, "b": "sqrt diff", "c": 5})
    expected = res.forecast_interval(3, given={"c": [np.nan, 90]})
    assert_allclose(pd.read_csv("out/forecast.csv").upper, expected.upper.stack())
    assert_allclose(pd.read_csv("out/filled.csv", index_col=0), res.filled)
    assert_allclose(sv.load("out/model.npz").forecast(3), res.forecast(3))
    assert "Diebold-Mariano" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_model_that_the_first_command_saved(run):
    recipe = pd.DataFrame({"log": True, "diff": 1}, LEVELS.columns)
    res = sv.fit_var(np.log(LEVELS).diff(), 1).with_notes(recipe=recipe, levels=LEVELS)
    res.save("model.npz")
    assert "differences of logs" in str(res.summary()) and res.forecast(1).abs().max().max() < 0.1
    assert run("forecast model.npz --steps 2 --out .")[0] == 0
    expected = sv.fit_var(LEVELS, 1, transform="log diff").forecast_interval(2)
    assert_allclose(pd.read_csv("forecast.csv").upper, expected.upper.stack())


def test_fred_md_in_one_command(run, data_dir):
    options = "--transform codes --missing fill --max-lag 2 --no-backtest --out out"
    status, out, _ = run(f"fit {options}", str(data_dir / "fred_md.csv"))
    table = pd.read_csv("out/forecast.csv").query("time == '2019-10-01'").set_index("series")
    assert status == 0 and "128 series" in out and np.isfinite(table.upper).all()
    assert 3.2 < table.point["UNRATE"] < 3.9 and 108 < table.point["INDPRO"] < 111


def test_a_scenario_without_dates(run):
    command = "fit data.csv --diff --method var --max-lag 1 --forecast 2 --given plan.csv --out out"
    Path("plan.csv").write_text("a,b\n,\n90,\n")
    assert "Write NA" in run(command)[2]
    Path("plan.csv").write_text("a,b\nNA,NA\n90,NA\n")
    assert run(command)[0] == 0 and pd.read_csv("out/forecast.csv").point[3] == 90
