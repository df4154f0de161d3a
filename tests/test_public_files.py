"""Tables in the shapes that public sources give them. The numbers are made up."""

import gzip
import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import load_workbook
from openpyxl.styles import Font
from test_reading import DATED, UNDATED, assert_same, csv_of, read, refused, workbook
from test_remedies import first_suggestion, saved

import svar_nb as sv

rng = np.random.default_rng(1)
MONTHS = pd.period_range("2019-01", periods=36, freq="M", name="date")
MONTHLY = pd.DataFrame((300 + rng.normal(size=(36, 2))).round(2), MONTHS, ["y1", "y2"])
DAYS = pd.bdate_range("2021-01-04", periods=60, name="date")
TRADING = pd.DataFrame((2 + rng.normal(size=(60, 2))).round(2), DAYS, ["short", "long"])


def monthly_lines(form):
    return "".join(
        form.format(m=m, year=m.year + (m.month - 0.5) / 12, a=a, b=b) + "\n"
        for m, a, b in MONTHLY.itertuples()
    )


def following_the_advice(content):
    with pytest.raises(sv.InputError) as refusal:
        read(content)
    return read(content, **first_suggestion(str(refusal.value)))[0]


def recording(milliseconds):
    times = pd.Timestamp("2021-03-04 10:00") + pd.to_timedelta(milliseconds, unit="ms")
    table = UNDATED.set_axis(["Ch0", "Ch1", "Ch2"], axis=1)
    stamped = table.assign(Timestamp=1614852000000 + milliseconds)
    stamped["Timestamp (Formatted)"] = times.strftime("%H:%M:%S.%f").str[:-3]
    text = "%A recording\n" + csv_of(stamped.rename_axis("Sample Index")).replace(",", ", ")
    return text, table, times


def test_a_clock_beside_epoch_times_is_not_added_to_them():
    text, table, times = recording(4 * np.arange(40))
    assert_same(read(text)[0], table.set_axis(times))


def test_repeated_time_stamps():
    text, table, _ = recording(8 * (np.arange(1, 41) // 2))
    assert_same(following_the_advice(text)[list(table)], table)


def test_a_comment_in_prose_is_no_header():
    comments = "# Please credit the measuring station\n# and ask before you publish.\n#\n"
    rows = monthly_lines(" {m.year} {m.month:4} {year:11.4f} {a:9} {b:9}")
    assert_same(read(comments + rows)[0], MONTHLY)
    text = "# Readings from three sensors\n# Values in microvolts\n"
    got = read(text + csv_of(UNDATED, sep=" ", header=False))[0]
    assert_same(got, UNDATED.set_axis(["y1", "y2", "y3"], axis=1))


def test_year_and_month_without_names():
    assert_same(read(monthly_lines(" {m.year} {m.month:4} {a:9} {b:9}"))[0], MONTHLY)


def test_years_by_months():
    years, names = pd.Index([2019, 2020, 2021], name="Year"), MONTHS[:12].strftime("%b")
    table = pd.DataFrame(MONTHLY.y1.to_numpy().reshape(3, 12), years, names)
    got, notes = read(csv_of(table))
    assert_same(got, MONTHLY.y1.to_frame("value"))
    assert_same(read(csv_of(table), **first_suggestion(notes))[0], table)


def test_an_annual_block_below_the_monthly_one():
    annual = "".join(f"  {year},  0.5,  1.5\n" for year in (2019, 2020, 2021))
    text = "Factor returns.\n\n,y1,y2\n" + monthly_lines("{m.year}{m.month:02},  {a},  {b}")
    got, notes = read(f"{text}\n Annual Factors: January-December\n,y1,y2\n{annual}\nNo rights\n")
    assert_same(got, MONTHLY)
    assert "left out 3 (annual)" in notes


def test_years_and_quarters_above_the_months():
    coarse = [*map(str, (2019, 2020, 2021)), *MONTHS[::3].strftime("%Y Q%q")]
    rows = [*zip(coarse, [0.5] * 15), *zip(MONTHS.strftime("%Y %b").str.upper(), MONTHLY.y1)]
    head = '"Title","y1"\n"CDID","ZZZZ"\n"Unit","%"\n"Release date","21-03-2022"\n'
    got, notes = read(head + "".join(f'"{label}","{value}"\n' for label, value in rows))
    assert_same(got, MONTHLY[["y1"]])
    assert "left out 15 (quarterly, annual)" in notes


@pytest.mark.parametrize("cells", [["A1048576"], ["XFD1", "XFD1048576"]])
def test_a_style_far_from_the_table(cells):
    book = load_workbook(io.BytesIO(workbook({"Data": DATED})))
    for cell in cells:
        book.active[cell].font = Font(bold=True)
    assert_same(read(saved(book.save))[0], DATED)


def test_many_empty_rows():
    assert_same(read(csv_of(MONTHLY) + ",,\n" * 200_000)[0], MONTHLY)


@pytest.mark.parametrize(
    ("freq", "options"), [("B", {}), ("D", {"sep": ";", "decimal": ",", "na_rep": "."})]
)
def test_empty_holidays_and_weekends(freq, options):
    traded = TRADING.drop(DAYS[[10, 30, 58]])
    got, notes = read(csv_of(traded.asfreq(freq), **options))
    assert_same(got, traded)
    assert "as holidays or weekends" in notes
    assert sv.fit_var(got, 1).forecast(1).index[0] == pd.Timestamp("2021-03-29")


def test_less_than_one():
    interest = MONTHLY.assign(y1=rng.integers(0, 6, 36).astype(float))
    text = "Category: All\n\n" + csv_of(interest.astype(object).replace({0.0: "<1"}))
    got, notes = read(text)
    assert_same(got, interest.replace({0.0: 0.5}))
    assert "half its limit" in notes


def test_thousands_and_millions():
    got, _ = read(csv_of(DATED[:4].assign(gdp=["714.79K", "1.15M", "950", "2.5B"]), quoting=1))
    assert got.gdp.tolist() == [714_790, 1_150_000, 950, 2.5e9]


def test_a_sheet_that_describes_the_other():
    structure = pd.DataFrame({"Dimension": "Time", "Label": list(map(str, range(2003, 2050)))})
    assert_same(following_the_advice(workbook({"Structure": structure, "Sheet 1": DATED})), DATED)


def test_a_long_table_with_two_keys():
    want = pd.DataFrame(rng.normal(size=(12, 4)), pd.period_range("2019Q1", periods=12, freq="Q"))
    want.columns = ["AAA RENT", "AAA PRICE", "BBB RENT", "BBB PRICE"]
    rows = [
        f"{name.replace(' ', ',')},{when.strftime('%Y-Q%q')},{value}\n"
        for name in want
        for when, value in want[name].items()
    ]
    assert_same(read("LOCATION,SUBJECT,TIME,Value\n" + "".join(rows))[0], want)


def test_names_that_all_begin_with_a_hash():
    table = UNDATED.set_axis(["#2001", "#2002", "#2101"], axis=1)
    assert_same(read(csv_of(table, sep="\t"))[0], table)


SIMPLE = DATED.set_axis(["gdp", "cpi", "zurich"], axis=1)  # Stata is strict about names
STORED = {
    "Parquet": SIMPLE.to_parquet,
    "Parquet, dates in a column": SIMPLE.reset_index().to_parquet,
    "Feather": SIMPLE.reset_index().to_feather,
    "Stata": SIMPLE.to_stata,
    "Stata 14": lambda out: SIMPLE.to_stata(out, version=118),
    "records": lambda out: np.save(out, SIMPLE.to_records()),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("write", STORED.values(), ids=STORED)
def test_stored_tables(write, pack):
    assert_same(read(pack(saved(write)))[0], SIMPLE)
    assert_same(read(saved(write), columns="cpi")[0], SIMPLE[["cpi"]])


def test_arrays():
    got, _ = read(saved(lambda out: np.save(out, UNDATED.to_numpy())))
    assert_same(got, UNDATED.set_axis(["y1", "y2", "y3"], axis=1))
    refused(saved(lambda out: np.save(out, np.zeros((2, 3, 4)))), r"shape \(2, 3, 4\)")


def test_pickles_are_never_opened():
    refused(pickle.dumps(DATED), "pickle")
    refused(saved(lambda out: np.save(out, UNDATED.to_numpy(dtype=object))), "NumPy file cannot")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"CDF\x01", "NetCDF"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (b"HEADER RECORD*******LIBRARY", "SAS"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\xffBIOSEMI", "EDF or BDF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(start, name):
    refused(start + bytes(100), name)


def test_a_date_that_does_not_exist_draws_no_deprecation():
    text = csv_of(DATED, date_format="%d.%m.%Y").replace("09.01.2020", "30.02.2020")
    with warnings.catch_warnings(action="error"):
        refused(text, re.escape("'30.02.2020' is not a date"))
    assert_allclose(read(text.replace("30.02", "09.01"))[0], DATED)
