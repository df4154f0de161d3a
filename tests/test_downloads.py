"""Long tables, spans, vintages and footnotes as downloads have them. The numbers are made up."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from pandas.testing import assert_frame_equal
from test_public_files import MONTHS, following_the_advice
from test_reading import assert_same, csv_of, read, refused
from test_remedies import saved

import svar_nb as sv

rng = np.random.default_rng(2)
WIDE = pd.DataFrame((50 + 5 * rng.normal(size=(36, 2))).round(1), MONTHS, ["North", "South"])


def long(head, form, wide=WIDE):
    """A row for each series and date. `i` numbers the series, and `n` the rows."""
    cells = [(i, s, t, x) for i, s in enumerate(wide) for t, x in wide[s].items()]
    rows = [form.format(i=i, s=s, t=t, x=x, n=n) for n, (i, s, t, x) in enumerate(cells)]
    return "\n".join([head, *rows, ""])


@pytest.mark.parametrize(
    ("head", "form", "left_out"),
    [
        ("REF_DATE,Products,UOM_ID,COORDINATE,VALUE", "{t},{s},17,2.{i},{x}", "COORDINATE"),
        ("date,state,fips,cases", "{t},{s},1{i},{x}", "fips"),
        ("NAME,LATITUDE,DATE,PRCP", "{s},40.{i},{t},{x}", "LATITUDE"),
        ("OBJECTID,date,site,no2", "{n},{t},{s},{x}", "OBJECTID"),
        ("date,Area,Year Code,wheat", "{t},{s},{t.year},{x}", "Year Code"),
        ("REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_PRE_BREAK", "{s},{t},{x},{n}.5", "OBS_PRE_BREAK"),
    ],
)
def test_the_values_of_a_long_table_are_measurements(head, form, left_out):
    got, notes = read(long(head, form))
    assert_same(got, WIDE)
    assert re.search(f"Left out .*{left_out}", notes)


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("date,state,code,cases,deaths", "{t},{s},1{i},{x},{n}"),
        ("date,state,row,cases", "{t},{s},{n},{x}"),
        ("ds,unique_id,price,y", "{t},{s},{n}.5,{x}"),
    ],
)
def test_the_value_that_is_offered_is_a_measurement(head, form):
    assert_same(following_the_advice(long(head, form)), WIDE)


@pytest.mark.parametrize(
    "names",
    [
        ["a", "b"],
        ["1", "2"],
        ["01", "02"],
        ["5J", "1E"],
        ["M1", "M2"],
        ["3M", "6M"],
    ],
)
@pytest.mark.parametrize(
    "index", [MONTHS.to_timestamp(), pd.Index(range(1971, 2007))], ids=["dates", "steps"]
)
def test_ds_unique_id_and_y(names, index):
    want = WIDE.set_axis(names, axis=1).set_axis(index)
    assert_same(read(long("unique_id,ds,y", "{s},{t},{x}", want))[0], want)


@pytest.mark.parametrize(
    ("head", "form", "name"),
    [
        ("FLOW,REP,CPC,METHOD,TIME_PERIOD,OBS_VALUE", "F,5J,1E,3,{t},{x}", "OBS_VALUE"),
        ("REF_DATE,GEO,COORDINATE,VALUE,STATUS", "{t},Land,2.1,{x},", "VALUE"),
        ("NAME,LATITUDE,ELEVATION,DATE,PRCP", "Hill,40.7,42,{t},{x}", "PRCP"),
        ("area,date,rate", "5J,{t},{x}", "rate"),
        ("unique_id,ds,y", "7,{t},{x}", "y"),
    ],
)
def test_one_series_among_its_codes(head, form, name):
    got, notes = read(long(head, form, WIDE[["North"]]))
    assert_same(got, WIDE.North.to_frame(name))
    assert "Left out" in notes


def test_a_slip_in_a_label_makes_no_series():
    got, notes = read(long("date,name,x", "{t},{s},{x}").replace("North", "NORTH.", 1))
    assert_same(got, WIDE)
    assert "'NORTH.' was read as 'North'" in notes
    want = WIDE.set_axis(["m", "M"], axis=1)
    assert_same(read(long("date,name,x", "{t},{s},{x}", want))[0], want)


def test_a_constant_series_is_kept():
    assert_same(read(csv_of(WIDE.assign(peg=7.8, land="A")))[0], WIDE.assign(peg=7.8))


def test_a_total_is_no_row_but_a_series_may_be_called_total():
    text = long("FLOW,FREQ,REP,CPC,TIME_PERIOD,OBS_VALUE", "F,A,5J,1E,{n},{x}", WIDE[["North"]])
    assert read(text + "Total,,,,630,1800.5\n")[0].OBS_VALUE.tolist() == WIDE.North.tolist()
    want = WIDE.set_axis(["North", "Total"], axis=1)
    assert_same(read(long("name,date,x", "{s},{t},{x}", want))[0], want)


@pytest.mark.parametrize(
    ("head", "form", "summaries"),
    [
        (
            "id\tyear\tperiod\tvalue",
            "{s}\t{t.year}\tM{t.month:02}\t{x}",
            "North\t{0}\tM13\t1.5\nWest\t{0}\tS01\t2.5\nWest\t{0}\tS03\t2.5",
        ),
        ("MSN,YYYYMM,Value", "{s},{t.year}{t.month:02},{x}", "North,{0}13,1.5"),
        ("name,year,month,x", "{s},{t.year},{t.month},{x}", "North,{0},13,1.5"),
        ("GEO,TIME_PERIOD,OBS_VALUE", "{s},{t},{x}", "North,{0},1.5\nNorth,{0}-Q1,2.5"),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_annual_averages_among_the_months(head, form, summaries, first):
    rows, more = (
        long(head, form).splitlines()[1:],
        [summaries.format(y) for y in (2019, 2020, 2021)],
    )
    got, notes = read("\n".join([head, *(more + rows if first else rows + more)]))
    assert_same(got, WIDE)
    assert "Kept the 72 monthly rows" in notes and "annual" in notes


def test_a_thirteenth_week_is_no_average():
    assert (
        len(
            read(
                "year,week,a\n"
                + "".join(f"{y},{w},1.5\n" for y in (2020, 2021) for w in range(1, 14))
            )[0]
        )
        == 26
    )


QUARTERS = WIDE.set_axis(pd.period_range("2010Q1", periods=36, freq="Q"))


@pytest.mark.parametrize(
    ("want", "label"),
    [
        (WIDE, lambda t: t.strftime("%Y;%B")),
        (WIDE, lambda t: t.strftime("%B;%Y")),
        (WIDE, lambda t: t.strftime("%Y;%B" if t.month == 1 else ";%B")),
        (QUARTERS, lambda t: f"{t.year};{t.quarter}. Quartal"),
        (QUARTERS, lambda t: f"{t.year};{['I', 'II', 'III', 'IV'][t.quarter - 1]}"),
    ],
)
def test_a_year_and_its_part_without_names(want, label):
    rows = "".join(f"{label(t)};{a};{b}\n" for t, a, b in want.itertuples())
    assert_same(read(f"An index;;;\n;;North;South\n{rows}______\nSome office\n")[0], want)


NOTES = {
    "many": "".join(f'{i},"A long note on the year 2002, and on others."\n' for i in range(1, 14)),
    "short": "Footnotes:\n1,Provisional\n2,Revised\n",
    "two lines": 'Footnotes:\n1,"The first line.\nThe second, 2002."\n\n"How to cite: 18-10-04"\n',
}


@pytest.mark.parametrize("notes", NOTES.values(), ids=NOTES)
@pytest.mark.parametrize("turned", [True, False])
def test_numbered_footnotes(notes, turned):
    want = WIDE.mask(np.arange(72).reshape(36, 2) < 2)  # an empty first month
    table = want.set_axis(MONTHS.strftime("%B %Y"))
    got, said = read(f"A title\n\n{(table.T if turned else table).to_csv(na_rep='..')}\n\n{notes}")
    assert_same(got, want)
    assert "below the data" in said


def spans(index, form, head="Time (CET/CEST)"):
    """Local spans, valued by their place in `index`. A skipped time has an empty row."""
    local, step = index.tz_localize(None), index[1] - index[0]
    skipped = pd.date_range(local[0], local[-1], freq=step).difference(local)
    rows = [(t, f"{i}.5") for i, t in enumerate(local)]
    at = local.searchsorted(skipped[0]) if len(skipped) else 0
    rows[at:at] = [(t, "") for t in skipped]
    return f'"{head}","load"\n' + "".join(f'"{form.format(t, t + step)}","{x}"\n' for t, x in rows)


SPAN = "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}"


def counted(index):
    return pd.DataFrame({"load": np.arange(len(index)) + 0.5}, index)


@pytest.mark.parametrize(
    "form",
    [
        SPAN,
        SPAN + " (CET/CEST)",
        "{0:%Y-%m-%d %H:%M} - {1:%H:%M}",
        "{0:%Y-%m-%d %H:%M}-{1:%H:%M}",
        "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}",
    ],
)
def test_a_span_is_dated_by_its_start(form):
    index = pd.date_range("2020-01-12", periods=48, freq="h")
    assert_same(read(spans(index, form))[0], counted(index))


@pytest.mark.parametrize(
    ("start", "stop", "freq"),
    [("03-28", "10-27", "h"), ("03-28", "03-30", "15min"), ("10-24", "10-26", "15min")],
)
def test_spans_across_the_changes_of_the_clocks(start, stop, freq):
    index = pd.date_range(f"2020-{start}", f"2020-{stop}", freq=freq, tz="Europe/Berlin")
    got, notes = read(spans(index, SPAN))
    assert_same(got, counted(index))
    assert got.index.freq == freq and ("clocks skipped" in notes) == (start == "03-28")
    assert_same(read(spans(index, SPAN, "MTU"), tz="Europe/Berlin")[0], counted(index))


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_in_a_long_table(order):
    want = WIDE.set_axis(
        pd.date_range("2020-10-24 12:00", periods=36, freq="h", tz="Europe/Berlin")
    )
    head, *rows = long("Time (CET),area,load", "{t:%Y-%m-%d %H:%M},{s},{x}", want).splitlines()
    assert_same(read("\n".join([head, *rows[::order]]))[0][list(want)], want)


@pytest.mark.parametrize("start", ["2020-03-28", "2020-10-24"])
def test_winter_time_all_year_stays_as_it_is(start):
    index = pd.date_range(start, periods=72, freq="h")
    assert_same(read(spans(index, SPAN, "Time (CET)"))[0], counted(index))


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("date,as_of,location,target,observation", "{t},DAY,{s},flu,{x}"),
        ("realtime_start,realtime_end,id,date,value", "DAY,9999-12-31,{s},{t},{x}"),
    ],
)
@pytest.mark.parametrize("revised", [36, 5])
def test_the_latest_vintage(head, form, revised):
    want = WIDE.set_axis(["01", "US"], axis=1)
    early = want.copy()
    early.iloc[-revised:] += 1
    late = long(head, form, want[-revised:]).replace("DAY", "2022-03-15")
    got, notes = read(late + long("", form, early).replace("DAY", "2022-02-15").lstrip())
    assert_same(got, want)
    assert f"left out {2 * revised} earlier" in notes


def test_vintages_of_a_wide_table_and_dates_that_are_only_called_so():
    both = pd.concat([(WIDE + 1).assign(vintage="2022-02-15"), WIDE.assign(vintage="2022-03-15")])
    assert_same(read(csv_of(both))[0], WIDE)
    assert_same(read(long("as_of,fund,nav", "{t},{s},{x}"))[0], WIDE)


@pytest.mark.parametrize("name", ["issue", "issued"])
def test_a_measurement_that_is_named_like_a_vintage(name):
    text = long(f"date,state,{name},redeemed", "{t},{s},{x:.0f}000,{n}")
    assert_same(following_the_advice(text), 1000 * WIDE.round())


def test_short_rows_of_a_diary():
    times = pd.Timestamp("2024-04-19") + pd.to_timedelta(np.arange(36) ** 2 * 60, unit="s")
    want = WIDE.set_axis(times).mask((np.arange(72) // 2 % 3 == 0).reshape(36, 2))
    rows = [
        f"7;{t.timestamp():.0f};" + ("" if a != a else f"{a};{b}") for t, a, b in want.itertuples()
    ]
    text = "\n".join(["connectionId;timeStampSent;North;South", *rows])
    assert_same(following_the_advice(text), want)


def test_the_short_rows_of_m_path(data_dir):
    got = following_the_advice((data_dir / "mpath_example.csv").read_bytes())
    want = pd.read_csv(data_dir / "mpath_example.csv", sep=";").filter(like="slider_")
    assert_same(got[list(want)], want)


@pytest.mark.parametrize(
    ("head", "form", "first"),
    [
        ("MMWR Year,MMWR Week", "2026,{}", "2026-01-04"),
        ("Current MMWR Year,MMWR WEEK", "2026,{}", "2026-01-04"),
        ("Year,MMWR-Week", "2026,{}", "2026-01-04"),
        ("cdc_year,cdc_week", "2026,{}", "2026-01-04"),
        ("epiweek", "2026{:02}", "2026-01-04"),
        ("mmwr_week", "2026-W{:02}", "2026-01-04"),
        ("iso_year,iso_week", "2026,{}", "2025-12-29"),
        ("year,iso_year,iso_week", "2025,2026,{}", "2025-12-29"),
    ],
)
def test_the_name_tells_the_system_of_weeks(head, form, first):
    got, _ = read(
        f"{head},a\n" + "".join(f"{form.format(week)},{week}.5\n" for week in range(1, 9))
    )
    assert_same(
        got, pd.DataFrame({"a": np.arange(1.5, 9)}, pd.date_range(first, periods=8, freq="7D"))
    )


def test_a_week_that_the_named_system_lacks():
    refused("iso_year,iso_week,a\n2014,52,1.5\n2014,53,2.5\n2015,1,3.5\n", "Line 3")


def test_weeks_in_an_index_with_that_name():
    y = WIDE.set_axis(pd.Index(np.arange(202601, 202637), name="mmwr_week"))
    assert sv.fit_var(y, 1).forecast(1).index[0] == pd.Timestamp("2026-01-04") + pd.Timedelta(
        weeks=36
    )


@pytest.mark.parametrize("kind", ["to_parquet", "to_stata", "to_feather"])
@pytest.mark.parametrize("code", [-999.9, "-999.9", 123456789])
def test_a_missing_code_in_single_precision(kind, code):
    table = WIDE.to_timestamp().astype("float32")
    want = table.astype(float)
    table.iloc[3, 0], want.iloc[3, 0] = np.float32(code), np.nan
    content = saved(getattr(table, kind))
    assert_same(read(content, na_values=code)[0], want)
    assert ("na_values=-999.9" in read(content)[1]) == (float(code) < 0)


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.period_range("2020", periods=36, freq=f)
            for f in ("Q-MAR", "Y-JUN", "W-SAT", "D", "h")
        ),
        pd.date_range("2020-03-10", periods=36, tz="Europe/Berlin"),
        pd.timedelta_range("-3h", periods=36, freq="5h"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_what_pandas_stored_comes_back(index):
    table = WIDE.set_axis(index.rename("when"))
    for stored in (table, table.reset_index(), table.melt(ignore_index=False)):
        assert_frame_equal(read(stored.to_parquet())[0], table, check_freq=False)


@pytest.mark.parametrize("form", ["[h]:mm:ss", "h:mm", None])
def test_elapsed_times_beyond_a_day(form):
    want = WIDE.set_axis(pd.timedelta_range(0, periods=36, freq="3h"))
    if form is None:
        content = csv_of(
            want.set_axis(pd.Index([f"{3 * i}:00:00" for i in range(36)], name="Elapsed"))
        )
    else:
        book = Workbook()
        book.active.append(["Elapsed", *want])
        for i, row in enumerate(want.to_numpy().tolist()):
            book.active.append([i / 8, *row])
            book.active.cell(i + 2, 1).number_format = form
        content = saved(book.save)
    assert_same(read(content)[0], want)


@pytest.mark.parametrize("hours", [range(0, 36), range(0, 108, 3), range(30, 66)])
def test_elapsed_hours_and_minutes(hours):
    text = csv_of(WIDE.set_axis(pd.Index([f"{hour}:30" for hour in hours], name="Elapsed")))
    assert_same(read(text)[0], WIDE.set_axis(pd.to_timedelta(np.add(hours, 0.5), unit="h")))


HOURS = pd.date_range("2024-01-01", periods=24 * 21, freq="h")


@pytest.mark.parametrize(
    ("index", "freq"),
    [
        (HOURS[(HOURS.hour >= 10) & (HOURS.hour <= 17)], None),
        (pd.date_range("2015", periods=120, freq="WOM-3FRI")[2::3], None),
        (
            pd.Timestamp("2012-01-01") + pd.to_timedelta(np.cumsum([28, 28, 35] * 12), unit="D"),
            None,
        ),
        (pd.date_range("2015", periods=40, freq="WOM-3FRI"), "WOM-3FRI"),
        (pd.bdate_range("2015", periods=40), "B"),
    ],
)
def test_a_frequency_is_set_only_if_it_gives_the_dates(index, freq):
    got = sv.read_series(io.StringIO(counted(index.rename("date")).to_csv()))
    assert_same(got, counted(index))
    assert got.index.freq == freq


def test_measurements_named_like_a_part_of_the_date_are_kept():
    rows = "".join(f"2020-01-{day:02},{day + 0.5},{day - 3.25}\n" for day in range(1, 9))
    y = sv.read_series(io.BytesIO(f"date,day,night\n{rows}".encode()))
    assert y.iloc[0].to_dict() == {"day": 1.5, "night": -2.25}
