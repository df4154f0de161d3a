"""`read_series` on files as people save them: the same frame, a warning, or an error that helps."""

import bz2
import contextlib
import csv
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from svar_nb.files.reading import read_series
from svar_nb.runtime.errors import InputError, collect_warnings

rng = np.random.default_rng(0)
DATED = pd.DataFrame(
    {
        "gdp": (1200 + 400 * rng.normal(size=40)).round(2),
        "cpi rate": rng.normal(size=40).round(3),
        "Zürich": rng.integers(10, 5000, 40).astype(float),
    },
    index=pd.date_range("2020-01-01", periods=40, name="date"),
)
UNDATED = DATED.reset_index(drop=True)
both = pytest.mark.parametrize("table", [DATED, UNDATED], ids=["dated", "undated"])


def csv_of(table, **options):
    return table.to_csv(**{"index": table.index.name is not None, "lineterminator": "\n"} | options)


def read(content, **options):
    """The frame, and the warnings as one string."""
    data = content.encode() if isinstance(content, str) else content
    with collect_warnings() as notes:
        return read_series(io.BytesIO(data), **options), " ".join(notes)


def assert_same(got, want):
    assert list(got.columns) == list(want.columns)
    assert list(got.index) == list(want.index)
    assert (got.dtypes == "float64").all()
    assert_array_equal(got.to_numpy(), want.to_numpy())


def refused(content, pattern, **options):
    with pytest.raises(InputError, match=pattern):
        read(content, **options)


def with_line(text, at, line):
    lines = text.splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]]) + "\n"


def spelled(table, form, **options):
    return csv_of(table.map(form), **options)


def zipped(*contents):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for i, content in enumerate(contents):
            archive.writestr(f"{i}.csv", content)
    return out.getvalue()


def workbook(sheets, **options):
    out = io.BytesIO()
    with pd.ExcelWriter(out) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=bool(table.index.name), **options)
    return out.getvalue()


SWAP = str.maketrans(",.", ".,")
QUIET = {
    "clean": csv_of,
    "byte-order mark": lambda t: csv_of(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv_of(t, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: csv_of(t).encode("utf-16-le"),
    "crlf": lambda t: csv_of(t, lineterminator="\r\n"),
    "doubled cr": lambda t: csv_of(t, lineterminator="\r\r\n"),
    "cr": lambda t: csv_of(t, lineterminator="\r"),
    "no last line end": lambda t: csv_of(t).rstrip(),
    "tabs": lambda t: csv_of(t, sep="\t"),
    "bars": lambda t: csv_of(t, sep="|"),
    "spaces": lambda t: csv_of(t, sep=" "),
    "aligned": lambda t: csv_of(t).replace(",", "    "),
    "padded": lambda t: csv_of(t).replace(",", " , "),
    "all quoted": lambda t: csv_of(t, quoting=1),
    "decimal commas": lambda t: csv_of(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv_of(t, decimal=","),
    "tabs and decimal commas": lambda t: csv_of(t, sep="\t", decimal=","),
    "spaces and decimal commas": lambda t: csv_of(t, sep=" ", decimal=","),
    "thousands": lambda t: spelled(t, "{:,}".format),
    "thousands points": lambda t: spelled(t, lambda x: f"{x:,}".translate(SWAP), sep=";"),
    "thousands spaces": lambda t: spelled(t, lambda x: f"{x:,}".replace(",", "\u202f")),
    "brackets": lambda t: spelled(t, lambda x: f"({-x})" if x < 0 else x),
    "real minus": lambda t: spelled(t, lambda x: str(x).replace("-", "−")),
    "exponents": lambda t: spelled(t, "{:.10E}".format),
    "title": lambda t: "Report for 2020, revised\n\n" + csv_of(t),
    "padded title": lambda t: "Report,,\n,,\n" + csv_of(t),
    "long preamble": lambda t: "# gain: 12, offset: 3\n" * 300 + csv_of(t),
    "metadata": lambda t: "Latitude,47.3\nExported,2024-05-06\n" + csv_of(t),
    "groups": lambda t: "Economy,Economy,City" + ",City" * (t is DATED) + "\n" + csv_of(t),
    "commented names": lambda t: "# " + csv_of(t),
    "sep line": lambda t: "sep=;\n" + csv_of(t, sep=";"),
    "blank line": lambda t: with_line(csv_of(t), 9, "  "),
    "trailing separators": lambda t: csv_of(t).replace("\n", ",\n") + ",,,\n,,,\n",
    "trailing separators in data": lambda t: csv_of(t).replace("\n", ",\n").replace(",\n", "\n", 1),
    "wrapped name": lambda t: csv_of(t).replace("cpi rate", '"cpi\nrate"'),
    "columns reversed": lambda t: csv_of(
        t.reset_index(drop=t is UNDATED).iloc[:, [1, 2, 3, 0] if t is DATED else [0, 1, 2]]
    ),
    "R write.csv": lambda t: (
        t.reset_index(drop=t is UNDATED).rename(lambda i: str(i + 1)).to_csv(quoting=2)
    ),
    "R write.table": lambda t: (
        t.reset_index(drop=t is UNDATED)
        .rename(lambda i: str(i + 1))
        .to_csv(sep=" ", index_label=False)
    ),
    "gzip": lambda t: gzip.compress(csv_of(t).encode()),
    "bzip2": lambda t: bz2.compress(csv_of(t).encode()),
    "xz": lambda t: lzma.compress(csv_of(t).encode()),
    "zip": lambda t: zipped(csv_of(t)),
    "xlsx": lambda t: workbook({"Notes": pd.DataFrame({"About": ["Nothing"]}), "Data": t}),
    "xlsx offset": lambda t: workbook({"Data": t}, startrow=3, startcol=2),
}
REPORTED = {
    "cp1252": (lambda t: csv_of(t).encode("cp1252"), "encoding="),
    "units": (lambda t: with_line(csv_of(t), 1, "," * (t is DATED) + "bn EUR,%,persons"), "bn EUR"),
    "dashes": (lambda t: with_line(csv_of(t), 1, "," * (t is DATED) + "-,-,-"), "-,-,-"),
    "footnotes": (lambda t: csv_of(t) + "\n1) Provisional.\nSource: office, 2020\n", "Source"),
    "total": (lambda t: csv_of(t) + "Total,1,2" + ",3" * (t is DATED) + "\n", "Total"),
    "comment": (lambda t: with_line(csv_of(t), 9, "# new gauge"), "new gauge"),
    "remarks": (lambda t: csv_of(t.assign(remark="fine, so far\nI think")), "remark"),
    "currency": (lambda t: csv_of(t.assign(gdp=t.gdp.map("${:,}".format))), r"'\$'"),
    "unit in cells": (lambda t: csv_of(t.assign(gdp=t.gdp.map("{} kg".format))), "'kg'"),
}


@both
@pytest.mark.parametrize("way", QUIET)
def test_another_way_of_saving_gives_the_same_frame(table, way):
    frame, notes = read(QUIET[way](table))
    assert_same(frame, table)
    assert not notes


@both
@pytest.mark.parametrize("way", REPORTED)
def test_what_is_guessed_or_left_out_is_reported(table, way):
    write, pattern = REPORTED[way]
    frame, notes = read(write(table))
    assert_same(frame, table)
    assert re.search(pattern, notes)


@both
@pytest.mark.parametrize("sep", [",", "\t", " ", ";"])
@pytest.mark.parametrize("width", [1, 3])
def test_no_header(table, sep, width):
    table = table.iloc[:, :width]
    want = table.set_axis([f"y{j + 1}" for j in range(width)], axis=1)
    assert_same(read(csv_of(table, sep=sep, header=False))[0], want)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва,Санкт-Петербург,Новосибирск"),
        ("cp932", "東京の気温,大阪の気温,さっぽろの気温"),
        ("cp1252", "Température °C,Preis €,Größe"),
    ],
)
def test_code_pages(encoding, names):
    data = f"{names}\n1.5,2,3\n2.5,1,7\n".encode(encoding)
    assert list(read(data)[0]) == list(read(data, encoding=encoding)[0]) == names.split(",")


@pytest.mark.parametrize(
    "text",
    ["gdp\n1,5\n2,25\n1,75\n", "gdp\n1.5\n2.25\n1.75\n", "Title\n\ngdp\n1,5\n2,25\n1,75\n"],
)
def test_one_column(text):
    want = pd.DataFrame({"gdp": [1.5, 2.25, 1.75]})
    quoted = re.sub(r"(?m)^.+$", r'"\g<0>"', text)
    for saved in (text, quoted, "sep=;\n" + text, f"```csv\n{text}```\n"):
        assert_same(read(saved)[0], want)


def test_one_column_of_decimal_commas_under_a_quoted_name():
    assert read('"gdp"\n1,5\n2,25\n1,75\n')[0].gdp.tolist() == [1.5, 2.25, 1.75]


# ---- missing values and bad cells


@pytest.mark.parametrize("cell", ["", "NA", "#N/A", "N/A", "nan", ".", "X", "-"])
@pytest.mark.parametrize("row", [0, 17, 39])
@pytest.mark.parametrize("column", [0, 2])
@both
def test_missing_cells(table, column, row, cell):
    cells, want = table.astype(object), table.copy()
    cells.iloc[row, column], want.iloc[row, column] = cell, np.nan
    frame, notes = read(csv_of(cells))
    assert_same(frame, want)
    assert bool(notes) == (cell in (".", "X", "-"))


@pytest.mark.parametrize("cell", ["about 12", "1.2.3", "1,5", "12%", "<0.1", "#DIV/0!", "True"])
@pytest.mark.parametrize("row", [0, 17, 39])
@pytest.mark.parametrize("column", [0, 2])
@both
def test_bad_cells(table, column, row, cell):
    cells = table.astype(object)
    cells.iloc[row, column] = cell
    refused(
        csv_of(cells), f"Line {row + 2}: '{re.escape(cell)}' in column '{table.columns[column]}'"
    )
    assert read(csv_of(cells), na_values=cell)[0].isna().sum().sum() == 1
    assert_same(read(csv_of(cells), columns="cpi rate")[0], table[["cpi rate"]])


@pytest.mark.parametrize("row", [1, 20, 41])
@pytest.mark.parametrize("cells", ["1.5,2", "1.5,2,3,4"])
@both
def test_ragged_rows(table, row, cells):
    line = "2021-01-01," * (table is DATED) + cells
    refused(with_line(csv_of(table), row, line), f"Line {row + 1} has")


def test_flaws_deep_in_a_long_file():
    good = "1.5,2.5,7\n" * 300_000  # more than pandas reads at once
    for flaw in ("1.5,oops,7\n", "1.5,2.5\n1.5,2.5,7,8\n", '1.5,"2.5,7\n'):
        refused("a,b,c\n" + good + flaw + good[:1000], "Line 300002")


@pytest.mark.parametrize("row", ['1.5,"a\nb",7', "1.5,a,7\n"])
def test_rows_and_lines_are_counted_across_blocks(row):
    padding = "2.5," + "c" * 1000 + ",8\n"
    text = "a,note,b\n" + (padding + row + "\n") * 9000
    assert read(text)[0].a.tolist() == [2.5, 1.5] * 9000
    refused(text + "2.5,c,oops\n", "Line 27002")


def test_a_decimal_comma_deep_in_a_file_of_whole_numbers():
    frame, _ = read("a;b\n" + "1;2\n" * 7001 + "1,5;2\n" + "1;2\n" * 5000)
    assert frame.a.max() == 1.5


def test_a_stray_quote_swallows_no_rows():
    refused(
        'a,b,note\n1.5,2,"ok\n2.5,3,ok\n3.5,1,ok"\n4.5,2,ok\n5.5,7,ok\n', "Line 2 opens a quote"
    )


def test_unquoted_thousands_are_not_taken_for_more_columns():
    refused("date,gdp\n2020-01-01,1,234.5\n2020-01-02,1,250.5\n2020-01-03,1,300.0\n", "quotes")


def test_an_undated_table_keeps_rows_of_na_and_reports_empty_ones():
    frame, notes = read("a,b\n1.5,2\nNA,NA\n,\n2.5,1\n")
    assert frame.a.isna().tolist() == [False, True, False] and "line 4" in notes


def test_unlabelled_totals():
    refused(csv_of(pd.concat([UNDATED, UNDATED.sum().to_frame().T])), "Line 42 holds the totals")
    refused(csv_of(DATED) + ",1,2,3\n", "Line 42 has no date")


def test_an_empty_column_is_kept():
    assert read(csv_of(DATED.assign(gdp=np.nan)))[0].gdp.isna().all()


def test_tiny_and_huge_numbers():
    frame, _ = read(f"a,b\n0.000000000000000000000123,{10**30}\n0.5,{2**64}\n")
    assert frame.to_numpy().tolist() == [[1.23e-22, 1e30], [0.5, 2.0**64]]


# ---- ambiguity: the error names an option, and the option works


def test_ambiguous_decimal_mark():
    text = "a;b\n1.234;987\n2.500;12\n"
    refused(text, "decimal=")
    assert read(text, decimal=".")[0].a[0] == 1.234
    assert read(text, decimal=",")[0].a[0] == read(text, thousands=".")[0].a[0] == 1234


@pytest.mark.parametrize("days", [["01/02", "01/03", "01/04"], ["01/02", "05/07", "11/09"]])
def test_ambiguous_dates(days):
    text = "date,a\n" + "".join(f"{day}/2020,{i}.5\n" for i, day in enumerate(days))
    refused(text, "dayfirst=")
    assert read(text, dayfirst=True)[0].a["2020-02-01"] == 0.5
    assert read(text, dayfirst=False)[0].a["2020-01-02"] == 0.5


def test_one_mistyped_date_does_not_swap_day_and_month():
    text = csv_of(
        DATED.set_axis(pd.date_range("2000", periods=40, freq="MS", name="date")),
        date_format="%m/%d/%Y",
    )
    refused(text.replace("03/01/2001", "13/01/2001"), "dayfirst=")
    refused(text.replace("03/01/2001", "13/01/2001"), "Line 16", dayfirst=False)


def test_ambiguous_names():
    text = "A1,B7\nrain,river\n0.5,2.5\n1.5,3.5\n"
    refused(text, "header=1 for 'A1'.*header=2 for 'rain'")
    assert list(read(text, header=2)[0]) == ["rain", "river"]
    assert list(read(text, header=1)[0]) == ["A1", "B7"]
    numbered = "101,205,307\n" + csv_of(UNDATED + 0.5, header=False)
    refused(numbered, "header=1.*header=False")
    assert [len(read(numbered, header=h)[0]) for h in (1, False)] == [40, 41]


def test_several_sheets():
    data = workbook({"Levels": DATED, "Doubled": 2 * DATED})
    refused(data, "sheet='Levels'")
    assert_same(read(data, sheet="Doubled")[0], 2 * DATED)
    assert_same(read(data, sheet=1)[0], DATED)
    refused(data, "not among", sheet="Other")


# ---- names


@pytest.mark.parametrize("index", [True, False])
def test_names_that_pandas_numbered(index):
    table = pd.DataFrame(rng.normal(size=(20, 3)))
    assert_same(read(table.to_csv(index=index))[0], table.rename(columns=str))


@pytest.mark.parametrize("names", ["1,2,10", "3M,1Y,10Y", "X,Y,Z", "NA,EU,US", "m,s,kg", "T,p,min"])
def test_names_that_look_like_something_else(names):
    table = DATED.set_axis(names.split(","), axis=1)
    assert_same(read(csv_of(table))[0], table)
    if names != "1,2,10":
        assert list(read(csv_of(table, index=False))[0]) == names.split(",")


def test_two_lines_of_names_are_joined():
    table = pd.concat({"Open": DATED.iloc[:, :2], "Close": DATED.iloc[:, :2]}, axis=1)
    assert list(read(csv_of(table))[0]) == [" ".join(name) for name in table]


def test_repeated_names():
    refused("a,b,a\n1.5,2,3\n2.5,1,0\n", "repeated: 'a'")


def timed(name, labels):
    """A file with these labels, whose one series counts the rows."""
    return f"{name},a\n" + "".join(f"{label},{i}.5\n" for i, label in enumerate(labels))


def in_file_order(content, **options):
    frame, notes = read(content, **options)
    assert list(frame) == ["a"] and frame["a"].tolist() == [i + 0.5 for i in range(len(frame))]
    return frame.index, notes


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_daily_rows_keep_their_dates_when_the_offset_changes(zone):
    days = pd.bdate_range("2020-02-03", periods=80)
    assert list(in_file_order(timed("Date", days.tz_localize(zone)))[0]) == list(days)


def test_times_with_and_without_an_offset():
    times = ["2020-01-01 10:00:00", "2020-01-01 11:00:00+01:00", "2020-01-01 12:00:00"]
    refused(timed("date", times), "Line 3")


@pytest.mark.parametrize(
    ("name", "labels", "first", "last"),
    [
        ("year", ["98", "99", "00", "01"], "1998", "2001"),
        ("year,month", ["99,11", "99,12", "00,1"], "1999-11", "2000-01"),
        ("YY,MM,DD", ["99,12,30", "99,12,31", "00,01,01"], "1999-12-30", "2000-01-01"),
        ("date", ["99Q3", "99Q4", "00Q1"], "1999Q3", "2000Q1"),
        ("date", ["3Q99", "4Q99", "1Q00"], "1999Q3", "2000Q1"),
        ("date", ["981230", "981231", "990101"], "1998-12-30", "1999-01-01"),
        ("date", [f"12/31/{y % 100:02}" for y in range(1926, 2026)], "1926-12-31", "2025-12-31"),
    ],
)
def test_two_digit_years_keep_their_order(name, labels, first, last):
    index, notes = in_file_order(timed(name, labels))
    assert list(index.astype(str)[[0, -1]]) == [first, last] and "two digits" in notes


@pytest.mark.parametrize(
    ("name", "labels", "first"),
    [
        ("quarter", [19903, 19904, 19911, 19912], "1990Q3"),
        ("Year,Period", ["2019,M11", "2019,M12", "2020,M01"], "2019-11"),
        ("Year,Period", ["2019,Q01", "2019,Q02", "2019,Q03"], "2019Q1"),
        ("week ending", [43772, 43779, 43786], "2019-11-03"),
        ("Month", [43831, 43862, 43891], "2020-01-01"),
        ("year", range(1, 80), "1"),
    ],
)
def test_coded_times(name, labels, first):
    assert in_file_order(timed(name, labels))[0].astype(str)[0] == first


@pytest.mark.parametrize("order", [1, -1])
def test_a_count_that_starts_again_is_not_sorted(order):
    refused(timed("week", [*range(40, 53), *range(1, 21)][::order]), "starts again.*time=False")


def test_dates_that_a_spreadsheet_half_converted():
    days = pd.date_range("2020-01-05", periods=20)
    swapped = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    refused(timed("date", swapped), "swapped day and month")
    sound = [f"{day:%Y-%m-%d}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    assert list(in_file_order(timed("date", sound))[0]) == list(days)


def test_the_year_may_be_first():
    refused(timed("date", ["21-03-10", "21-03-11", "21-03-12"]), "year is first.*date_format=")


@pytest.mark.parametrize("second", ["Date.1", "Date2", "Date_2"])
def test_numbered_date_columns_that_differ(second):
    rows = "".join(f"2020-01-1{i},{i}.5,2020-02-1{i},{i}.25\n" for i in range(5))
    refused(f"Date,a,{second},b\n{rows}", "side by side")


def test_series_named_like_parts_of_a_date():
    table = UNDATED.set_axis(["MO", "KW", "mm"], axis=1).set_axis(pd.RangeIndex(1960, 2000))
    assert_same(read(csv_of(table.rename_axis("year")))[0], table)
    table = UNDATED.set_axis(["xx", "yy", "zz"], axis=1)
    assert_same(read(csv_of(table))[0], table)


def test_write_table_with_times_of_day():
    rows = "".join(f'"{i + 1}" 2020-01-01 0{i}:00:00 {i}.5\n' for i in range(5))
    index, _ = in_file_order(f'"when" "a"\n{rows}')
    assert list(index) == list(pd.date_range("2020-01-01", periods=5, freq="h"))


def test_a_name_with_quotes_and_a_line_break():
    table = DATED.rename(columns={"gdp": 'pipe "A",\nflow'})
    assert_same(read(csv_of(table))[0], DATED.rename(columns={"gdp": 'pipe "A", flow'}))


def test_columns_may_name_the_dates():
    assert_same(read(csv_of(DATED), columns=["date", "gdp"])[0], DATED[["gdp"]])


@pytest.mark.parametrize("form", ["{0} [YR{0}]", "X{0}", "YR{0}"])
def test_decorated_years_across_the_top(form):
    years = ",".join(form.format(year) for year in (1990, 1991, 1992))
    frame, _ = read(f"Country,Series,{years}\nA,gdp,1,2,4\nA,pop,5,7,6\nB,gdp,9,3,8\n")
    want = {"A gdp": [1, 2, 4], "A pop": [5, 7, 6], "B gdp": [9, 3, 8]}
    assert_same(frame, pd.DataFrame(want, [1990, 1991, 1992]))


def test_days_across_the_top_beside_other_numbers():
    frame, notes = read(
        "Province,Country,Lat,Long,1/22/20,1/23/20,1/24/20\n"
        ",A,33.1,65.2,0,1,3\nNorth,B,41.1,20.1,0,2,5\nSouth,B,28.0,1.6,1,2,2\n"
    )
    want = {"A": [0, 1, 3], "North B": [0, 2, 5], "South B": [1, 2, 2]}
    assert_same(frame, pd.DataFrame(want, pd.date_range("2020-01-22", periods=3)))
    assert "Left out 'Lat', 'Long'" in notes


def test_eurostat_flags():
    frame, notes = read(
        "freq,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \n"
        "A,AT\t1.5 \t2.5 p\t: c\nA,BE\t1.1 b\t2.1 \t3.3 ep\n"
    )
    want = {"A,AT": [1.5, 2.5, np.nan], "A,BE": [1.1, 2.1, 3.3]}
    assert_same(frame, pd.DataFrame(want, [2019, 2020, 2021]))
    assert "from 4 cell" in notes


COUNTS = pd.DataFrame(rng.integers(0, 60, (20, 3)), columns=["36061", "17031", "48201"])


@pytest.mark.parametrize(
    "text",
    [
        COUNTS.to_csv(),
        COUNTS.rename_axis("obs").to_csv(),
        COUNTS.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC),
    ],
    ids=["pandas", "labelled", "R"],
)
def test_codes_as_names_above_counts(text):
    frame, notes = read(text)
    assert_same(frame, COUNTS)
    assert "taken as the names" in notes


def test_codes_that_nothing_sets_apart():
    refused(COUNTS.to_csv(index=False), "header=1")
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
        text = COUNTS.to_csv(index=False, header=False, quoting=quoting)
        assert_array_equal(read(text)[0], COUNTS)


def test_codes_down_the_side_and_years_across_the_top():
    table = COUNTS.set_axis(pd.RangeIndex(2000, 2020))
    assert_same(read(table.T.rename_axis("fips").to_csv())[0], table)


@pytest.mark.parametrize(
    ("name", "parts"), [("month", "Nov Dec Jan Feb"), ("week", "51 52 1 2"), ("quarter", "3 4 1 2")]
)
def test_a_fiscal_year_is_not_sorted(name, parts):
    refused(timed(f"year,{name}", [f"2019,{part}" for part in parts.split()]), "Line 4.*fiscal")


def test_min_beside_max_is_a_series():
    rows = "".join(f"2020,1,1,{hour},{hour % 3},{hour + 7}\n" for hour in range(6))
    assert list(read(f"year,month,day,hour,min,max\n{rows}")[0]) == ["min", "max"]


def test_a_unit_of_time_in_square_brackets():
    assert list(in_file_order(timed("Time [s]", [0, 0.5, 1, 1.5]))[0]) == [0, 0.5, 1, 1.5]


def test_dates_across_the_top():
    frame, _ = read("Country,2018,2019,2020\nChile,1.5,2.5,3.5\nPeru,4.5,5.5,6.5\n")
    assert_same(
        frame, pd.DataFrame({"Chile": [1.5, 2.5, 3.5], "Peru": [4.5, 5.5, 6.5]}, [2018, 2019, 2020])
    )


# ---- time


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y"),
        *("%d-%b-%y", "%m/%d/%y", "%d.%m.%y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S", "%Y年%m月%d日"),
        *("%m/%d/%Y %I:%M:%S %p", "%G-W%V-%u"),
    ],
)
def test_date_spellings(form):
    assert_same(read(csv_of(DATED, date_format=form))[0], DATED)


@pytest.mark.parametrize(
    ("freq", "form"),
    [
        *[("Q", f) for f in ("%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Yq%q")],
        *[("M", f) for f in ("%YM%m", "%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%Y%m")],
    ],
)
def test_periods(freq, form):
    table = DATED.set_axis(pd.period_range("1998-01", periods=40, freq=freq, name="date"))
    assert_same(read(csv_of(table.set_axis(table.index.strftime(form))))[0], table)


def test_weeks():
    table = DATED.set_axis(pd.date_range("2020-09-07", periods=40, freq="W-MON", name="week"))
    assert_same(read(csv_of(table, date_format="%G-W%V"))[0], table)


def test_times_in_several_columns_and_as_numbers():
    table = DATED.set_axis(pd.date_range("2020-01-30", periods=40, freq="5h", name="date"))
    t, plain = table.index, table.reset_index(drop=True)
    for columns in (
        {"Date": t.strftime("%d/%m/%Y"), "Time": t.strftime("%H.%M.%S")},
        {"Date": t.strftime("%Y-%m-%d"), "Hour": t.hour},
        {"year": t.year, "month": t.strftime("%b"), "day": t.day, "hour": t.hour},
        {"timestamp": t.as_unit("s").asi8},
        {"time": t.as_unit("ms").asi8},
        {"date": t.as_unit("s").asi8 / 86_400 + 25_569},
    ):
        assert_same(read(csv_of(pd.DataFrame(columns).join(plain)))[0], table)
    assert_same(read(csv_of(table, sep="\t").replace("\t", "  "))[0], table)


def test_daylight_saving():
    index = pd.date_range("2021-10-30", periods=40, freq="h", tz="Europe/Zurich", name="date")
    assert_same(read(csv_of(DATED.set_axis(index)))[0], DATED.set_axis(index))
    refused(csv_of(DATED.set_axis(index.tz_localize(None))), "repeated, on lines 28 and 29")


@pytest.mark.parametrize("name", ["year", "t", "scan"])
def test_numbers_as_time(name):
    table = DATED.set_axis(pd.Index(range(1960, 2160, 5), name=name))
    assert_same(read(csv_of(table[::-1]))[0], table)
    assert name in read(csv_of(table), time=False)[0]


@pytest.mark.parametrize("name", ["index", "10 year yield", "sales to date", "T"])
def test_a_rising_series_is_not_the_time(name):
    table = UNDATED.assign(gdp=UNDATED.gdp.cumsum().round(2)).rename(columns={"gdp": name})
    assert_same(read(csv_of(table))[0], table)


@pytest.mark.parametrize(
    ("name", "cells", "second"),
    [
        ("year", "2009/10 2010/11 2011/12", 2010),
        ("date", "2020.11 2020.12 2021.01", pd.Period("2020-12")),
        ("date", "1959.3 1959.4 1960.1", pd.Period("1959Q4")),
        ("date", "1959.5 1959.75 1960", 1959.75),
        ("week", "2020-01 2020-02 2020-03", pd.Timestamp("2020-01-06")),
        (
            "week",
            "2020-01-06/2020-01-12 2020-01-13/2020-01-19 2020-01-20/2020-01-26",
            pd.Timestamp("2020-01-13"),
        ),
        ("time", "9:30 9:45 10:00", pd.Timedelta("9h45min")),
        ("Time (s)", "0.000 0.004 0.008", 0.004),
        ("", "3 4 6", 4),
    ],
)
def test_other_kinds_of_time(name, cells, second):
    frame, _ = read(f"{name},a\n" + "".join(f"{c},{i}.5\n" for i, c in enumerate(cells.split())))
    assert frame.index[1] == second and list(frame) == ["a"]


@pytest.mark.parametrize(("freq", "part"), [("Q", "quarter"), ("M", "month")])
def test_time_columns_without_names(freq, part):
    index = pd.period_range("2000-01", periods=40, freq=freq)
    table = pd.DataFrame({"a": index.year, "b": getattr(index, part)}).join(UNDATED)
    frame, _ = read(csv_of(table, header=False), time=[1, 2])
    assert_same(frame, DATED.set_axis(index).set_axis(["y1", "y2", "y3"], axis=1))


def test_durations():
    table = DATED.set_axis(pd.timedelta_range(0, periods=40, freq="90min", name="elapsed"))
    assert_same(read(csv_of(table))[0], table)


def test_columns_that_repeat_the_date_are_left_out():
    frame, notes = read(csv_of(DATED.assign(year=DATED.index.year, month=DATED.index.month)))
    assert_same(frame, DATED)
    assert "'year', 'month'" in notes


def test_tables_side_by_side():
    refused("date,a,date,b\n2020Q1,1.5,2020Q2,3\n2020Q2,2.5,2020Q3,4\n", "dates differ")


def test_order_of_rows():
    assert_same(read(csv_of(DATED[::-1]))[0], DATED)
    assert_same(read(csv_of(DATED.sample(frac=1, random_state=0)))[0], DATED)
    assert read(csv_of(DATED))[0].index.freq == "D"


@pytest.mark.parametrize(
    "cell", ["2020-02-30", "2020", "2O20-01-09", "", "today", "2020-03-01 25:00"]
)
def test_bad_dates(cell):
    refused(csv_of(DATED).replace("2020-01-09", cell), "Line 10")


def test_date_format():
    text = csv_of(DATED, date_format="day %j of %Y")
    refused(text, "date_format=")
    assert_same(read(text, date_format="day %j of %Y")[0], DATED)
    assert_same(read(csv_of(DATED, date_format="%d%m%Y"), date_format="%d%m%Y")[0], DATED)


# ---- long tables

LONG = DATED.rename(columns={"gdp": "NA"}).melt(ignore_index=False, var_name="name")


def test_a_plain_long_table_needs_no_option():
    assert_same(read(csv_of(LONG))[0], DATED.rename(columns={"gdp": "NA"}))
    assert list(read(csv_of(LONG), columns=["Zürich"])[0]) == ["Zürich"]


def test_a_long_table_with_columns_that_add_nothing():
    table = LONG.assign(code=LONG.name.str[:2], unit="kg").reset_index()
    table.insert(0, "last update", "12/03/24")
    assert_same(read(csv_of(table))[0], DATED.rename(columns={"gdp": "NA"}))


def test_labels_that_look_alike_are_one_series():
    text = csv_of(LONG).replace("Zürich", "Zu\u0308rich ", 1).replace("cpi rate", '"cpi\nrate"', 1)
    assert_same(read(text)[0], DATED.rename(columns={"gdp": "NA"}))


def test_a_long_table_with_a_choice():
    text = csv_of(LONG.assign(weight=rng.random(120)))
    refused(text, "series='name', value='value'")
    assert read(text, series="name", value="weight")[0].shape == (40, 3)
    assert read(text, series="name", value=["value", "weight"])[0].columns[1] == "NA weight"
    refused(text, "Did you mean 'weight'", series="name", value="wieght")


def test_a_long_table_with_numbered_series():
    text = csv_of(LONG.assign(name=np.repeat(["01", "02", "10"], 40)))
    refused(text, "series='name'")
    assert list(read(text, series="name")[0]) == ["01", "02", "10"]


def test_a_long_table_with_a_row_too_few_or_too_many():
    frame, notes = read(csv_of(LONG[1:]))
    assert frame.isna().sum().sum() == 1 and "no row" in notes
    refused(csv_of(pd.concat([LONG, LONG[:1]])), "lines 2 and 122")


# ---- what is no table


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        (b"", "empty"),
        ("date,gdp\n", "No rows of numbers"),
        ("date,name\n2020-01-01,Chile\n2020-01-02,Peru\n", "No column"),
        (gzip.compress(csv_of(DATED).encode(), mtime=0)[:-20], "cut short"),
        (csv_of(DATED).encode("utf-16")[:-1], "cut short"),
        (workbook({"Data": DATED})[:-100], "cut short"),
        (zipped("a\n1\n", "b\n2\n"), "2 files"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xlsx"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
        (csv_of(DATED) + "\0\0\0", "Line 42 holds a zero byte"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_no_table(content, pattern):
    refused(content, pattern)


def test_paths(tmp_path):
    (tmp_path / "a b.CSV").write_bytes(gzip.compress(csv_of(DATED).encode()))
    assert_same(read_series(str(tmp_path / "a b.CSV")), DATED)
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_series(path)


def test_a_file_beyond_the_memory(monkeypatch):
    monkeypatch.setenv("SVAR_NB_MAX_MEMORY_GB", "0.06")
    refused(gzip.compress(b"1,2\n" * 5_000_000, 1), "memory")


@pytest.mark.parametrize(
    "option",
    [
        *({"sep": ";;"}, {"decimal": "x"}, {"decimal": ".", "thousands": "."}, {"header": 0}),
        *({"header": 99}, {"encoding": "klingon"}, {"time": "when"}, {"columns": ["gnp"]}),
        *({"sheet": 1}, {"date_format": "%Q"}, {"dayfirst": "no"}),
    ],
    ids=str,
)
def test_bad_options(option):
    refused(csv_of(DATED), list(option)[-1], **option)


# ---- the real files


def real(data_dir, name, **options):
    return read((data_dir / name).read_bytes(), **options)


def test_google_flu_trends(data_dir):
    frame, notes = real(data_dir, "google_flu_trends_us.txt")
    assert frame.index.freq == "W-SUN" and frame.Alabama["2003-09-28"] == 477
    assert "HHS Region 2 (NJ, NY)" in frame and not notes


def test_fred_md(data_dir):
    frame, notes = real(data_dir, "fred_md.csv")
    assert frame.shape == (729, 128) and frame.index.freq == "MS" and not notes
    assert list(frame.attrs["transform"]) == list(frame) and frame.attrs["transform"]["UNRATE"] == 2
    assert frame.RPI["1959-02-01"] == 2446.902


def test_exchange_rates(data_dir):
    frame, notes = real(data_dir, "eurofxref-hist.csv")
    assert frame.shape == (6747, 41) and frame.index.is_monotonic_increasing and not notes
    assert frame.index[0] == pd.Timestamp("1999-01-04") and frame.USD.iloc[0] == 1.1789


def test_uci_air_quality(data_dir):
    frame, notes = real(data_dir, "AirQualityUCI.csv")
    assert frame.shape == (9357, 13) and frame.index.freq == "h" and "na_values=-200" in notes
    assert frame.index[0] == pd.Timestamp("2004-03-10 18:00") and frame.iloc[0, 0] == 2.6
    masked, notes = real(data_dir, "AirQualityUCI.csv", na_values=-200)
    assert masked.isna().equals(frame == -200) and not notes


def test_ilinet(data_dir):
    with pytest.raises(InputError, match="series='REGION', value='% WEIGHTED ILI'"):
        real(data_dir, "ILINet_hhs_regions.csv")
    frame, _ = real(data_dir, "ILINet_hhs_regions.csv", series="REGION", value="% WEIGHTED ILI")
    assert frame.shape == (1179, 10) and frame.index.freq == "W-SUN"
    assert frame["Region 10"]["1997-09-28"] == 4.74352


@pytest.mark.parametrize("header", ["auto", 5])
def test_zurich_air(data_dir, header):
    frame, _ = real(data_dir, "Zch_Stampfenbachstrasse_min30_2017.csv", header=header)
    assert frame.shape == (17520, 16) and frame.index.freq == "30min"
    assert frame.CO.iloc[0] == 0.31287 and frame.columns[-1] == "RainDur"


def test_fmri(data_dir):
    frame, notes = real(data_dir, "fmri_timeseries.csv")
    assert frame.shape == (250, 31) and frame.WM[0] == 10125.9 and not notes


# ---- properties

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)


@st.composite
def tables(draw):
    rows, width = draw(st.integers(3, 9)), draw(st.integers(1, 4))
    name = st.text('abcXYZé北 ,;"_$%', max_size=6).map(lambda text: " ".join(f"v{text}".split()))
    names = draw(st.lists(name, min_size=width, max_size=width, unique=True))
    number = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9999, 9999)
    row = st.lists(number | st.just(np.nan), min_size=width, max_size=width)
    table = pd.DataFrame(
        draw(st.lists(row, min_size=rows, max_size=rows)), columns=names, dtype=float
    )
    table.iloc[rows // 2] = np.pi * np.arange(1, width + 1)  # settles the decimal mark
    if freq := draw(st.sampled_from([None, "D", "B", "MS", "QE", "15min", "W"])):
        start = draw(st.dates(pd.Timestamp("1800").date(), pd.Timestamp("2100").date()))
        table.index = pd.date_range(start, periods=rows, freq=freq, name="date")
    return table


@seeded
@given(
    tables(),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_written_table_reads_back(table, marks, encoding, end):
    # One column of 1,5 under the name a,b is also a sound table of two columns.
    assume(table.shape[1] > 1 or marks[1] == "." or "," not in table.columns[0])
    text = csv_of(table, sep=marks[0], decimal=marks[1], lineterminator=end, na_rep="NA")
    assert_same(read(text.encode(encoding))[0], table)


def frame_or_input_error(data):
    with contextlib.suppress(InputError):
        frame, _ = read(data)
        assert frame.size and (frame.dtypes == "float64").all() and frame.columns.is_unique
        assert frame.index.is_monotonic_increasing and frame.index.is_unique


PIECES = [
    *',,,;\t "#.-:/()%e\n\n\n\r',
    *(
        "1",
        "2",
        "0",
        "13",
        "1.5",
        "1,234",
        "1e999",
        "9" * 30,
        "2020",
        "202001",
        "2020-01-31",
        "1/2/20",
    ),
    *("2020Q1", "2020-W53", "Jan", "12:30", "+01:00", "NA", "X", "inf", "é", "²", "a", "b", "True"),
    *("date", "time", "year", "month", "week", "day", "hour", "Total"),
]


@seeded
@given(st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe", b"a,b\n1,"]), st.binary())
def test_arbitrary_bytes(start, data):
    frame_or_input_error(start + data)


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=40))
def test_arbitrary_pieces_of_tables(pieces):
    frame_or_input_error("".join(pieces))
