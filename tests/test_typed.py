"""Dates that a user types, and the reader's flags on a scenario."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import svar_nb as sv
from svar_nb.cli import main
from svar_nb.data.time.typed import rows_at

VALUES = pd.DataFrame(2000 + 50 * np.random.default_rng(0).normal(size=(80, 2)), columns=["a", "b"])
INDEXES = {
    "starts": pd.date_range("1990", periods=80, freq="QS"),
    "starts, as inferred": pd.date_range("1990", periods=80, freq="QS-OCT"),
    "ends": pd.date_range("1990", periods=80, freq="QE"),
    "middles": pd.date_range("1990", periods=80, freq="QS-FEB"),
    "in a zone": pd.date_range("1990", periods=80, freq="QS", tz="Asia/Tokyo"),
    "periods": pd.period_range("1990Q1", periods=80, freq="Q"),
    "fiscal": pd.period_range("1990Q1", periods=80, freq="Q-MAR"),
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


@every_index
@pytest.mark.parametrize("text", ["1995Q1", "1995-Q1", "1995q1", "Q1 1995", "1Q1995"])
def test_a_quarter_is_its_row(index, text):
    assert rows_at(text, index) == slice(20, 21)


@pytest.mark.parametrize("freq", ["MS", "ME", "W", "B", "6h"])
def test_a_quarter_covers_its_finer_rows(freq):
    index = pd.date_range("1994-06", "1995-09", freq=freq)
    want = index[(index.year == 1995) & (index.quarter == 1)]
    assert index[rows_at("1995Q1", index)].equals(want)


@every_index
def test_backtests(index):
    y = VALUES.set_axis(index)
    test = sv.backtest(sv.fit_var(y[:40], 1), y, start="2005Q1", stop="2007Q2")
    assert test.scores.index.tolist() == index[60:70].tolist()
    for targets, rows in [
        ("2006Q1", [64]),
        (["2006Q1", "2007Q2"], [64, 69]),
        (slice("2006Q1", "2006Q3"), [64, 65, 66]),
        (slice(None, "2005Q2"), [60, 61]),
        (index[[61, 63]], [61, 63]),
    ]:
        assert test.select(targets=targets).scores.index.tolist() == index[rows].tolist()


@every_index
def test_the_keys_of_a_scenario(index):
    res = sv.fit_var(VALUES.set_axis(index), 1)
    want = res.forecast(3, given={"a": [np.nan, 2100]})
    assert_frame_equal(res.forecast(3, given={"a": {"2010Q2": 2100}}), want)
    assert_frame_equal(res.forecast(3, given=pd.DataFrame({"a": [2100]}, ["2010-Q2"])), want)
    with pytest.raises(sv.InputError, match="outside the forecast"):
        res.forecast(3, given={"a": {"2010Q2": 2100, "2011Q2": 2100}})


def test_a_month_is_a_key_of_monthly_data_and_a_quarter_is_not():
    res = sv.fit_var(VALUES.set_axis(pd.date_range("2003-08", periods=80, freq="ME")), 1)
    with pytest.raises(sv.InputError, match="such as 2010-04-30"):
        res.forecast(1, given={"a": {"2010Q2": 2100}})
    daily = sv.fit_var(VALUES.set_axis(pd.date_range(end="2010-03-31", periods=80)), 1)
    with pytest.raises(sv.InputError, match="spans several rows"):
        daily.forecast(40, given={"a": {"2010-04": 2100}})
    for key in ("2010-04-30", "2010-04", pd.Period("2010-04")):
        assert res.forecast(1, given={"a": {key: 2100}}).a.iloc[0] == pytest.approx(2100)


def test_days_and_fiscal_years():
    index = INDEXES["starts"]
    for day in (index[20].date(), index[20].to_datetime64(), "1995-01-01", "1995M01"):
        assert rows_at(day, index) == slice(20, 21)
    assert rows_at("1995", pd.period_range("1990", periods=9, freq="Y-JUN")) == slice(5, 6)


def test_what_is_no_date():
    y = VALUES.set_axis(INDEXES["starts"])
    for text in ("spring", "2005Q5", "", "0000Q1"):
        with pytest.raises(sv.InputError, match="Write it as in 1990-01-01"):
            sv.backtest(sv.fit_var(y[:40], 1), y, start=text)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, and return what it wrote to standard error."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        got, err = main(command.split()), capsys.readouterr().err
        assert got == status, err
        return err

    return run


def saved_model(y):
    os.mkdir("model")
    sv.fit_var(y, 1).save("model/model.npz")


def written(series="a"):
    table = pd.read_csv("out/forecast.csv")
    return table.point[table.series == series].tolist()


def test_start_and_end(run):
    y = VALUES.set_axis(INDEXES["starts"].rename("date"))
    y.to_csv("data.csv")
    run("links data.csv --start 1995Q1 --end 2008Q2 --max-lag 1 --out out")
    assert sv.load("out/model.npz").panel.indexes[0].tolist() == y.index[20:74].tolist()


@pytest.mark.parametrize(
    ("flags", "scenario", "note"),
    [
        ("--thousands .", "date;a\n2010-04-01;2.100\n", ""),
        ("--dayfirst", "date,a\n01/04/2010,2100\n", ""),
        ("--na-values -9", "a,b\n-9,2000\n2100,-9\n", ""),
        ("--thousands . --sep ;", "date,a\n2010-04-01,2.100\n", "without --sep ';'"),
        ("--date-format %d.%m.%Y", "date,a\n2010-04-01,2100\n", "without --date-format"),
        ("--series name --value x", "date,name,x,z\n2010-04-01,a,2100,5\n", ""),
        ("", "quarter,a\n2010Q2,2100\n", ""),
    ],
)
def test_the_flags_apply_to_the_scenario_of_a_saved_model(run, flags, scenario, note):
    saved_model(VALUES.set_axis(INDEXES["starts"]))
    Path("plan.csv").write_text(scenario)
    err = run(f"forecast model --steps 2 --given plan.csv --out out {flags}")
    assert written()[1] == pytest.approx(2100) and note in err and bool(err) == bool(note)


def test_the_flags_apply_to_both_files(run, capsys):
    y = VALUES.round().set_axis(INDEXES["starts"].rename("when"))
    text = y.map(lambda x: f"{x:,.0f}".replace(",", ".")).to_csv(sep=";", date_format="%d/%m/%Y")
    Path("data.csv").write_text("A title\n" + text)
    Path("plan.csv").write_text("date;a;b\n01/04/2010;2.100;-9\n")
    flags = "--thousands . --dayfirst --na-values -9 --header 2 --time when --columns a b"
    assert (
        main(f"fit data.csv --method var --max-lag 1 --forecast 2 --given plan.csv {flags}".split())
        == 0
    )
    want = sv.fit_var(y, 1).forecast(2, given={"a": [np.nan, 2100]})
    printed = [
        line.split()[1] for line in capsys.readouterr().out.splitlines() if "2010-04-01" in line
    ]
    assert [float(x.replace(",", "")) for x in printed] == pytest.approx(want.iloc[1], abs=0.5)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv.gz", "plan.parquet"])
def test_an_undated_scenario_in_another_format(run, name):
    saved_model(VALUES)
    plan = pd.DataFrame({"a": [2050.5, 2100.5]})
    write = {"xlsx": plan.to_excel, "gz": plan.to_csv, "parquet": plan.to_parquet}
    write[name.rpartition(".")[2]](name, index=False)
    run(f"forecast model --steps 2 --given {name} --out out")
    assert written() == pytest.approx(plan.a)


def test_a_scenario_of_fiscal_quarters(run):
    saved_model(VALUES.set_axis(INDEXES["fiscal"]))
    Path("plan.csv").write_text("quarter,a\n2010Q2,2100\n")
    run("forecast model --steps 2 --given plan.csv --out out")
    assert written()[1] == pytest.approx(2100)


def test_an_error_names_the_scenario_and_a_flag_that_works(run):
    saved_model(VALUES.set_axis(INDEXES["starts"]))
    Path("plan.csv").write_text("date,a\n04/01/2010,2100\n")
    err = run("forecast model --given plan.csv", status=2)
    assert "--given plan.csv" in err and "--monthfirst" in err
    run("forecast model --given plan.csv --monthfirst --out out")
    assert written()[1] == pytest.approx(2100)
