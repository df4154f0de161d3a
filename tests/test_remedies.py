"""Every remedy that the reader suggests is applied, and must give the right frame."""

import ast
import gzip
import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from test_reading import DATED, UNDATED, assert_same, csv_of, read, with_line, workbook, zipped

from svar_nb import files
from svar_nb.files.reading import read_series
from svar_nb.runtime.errors import InputError, collect_warnings


class Case(NamedTuple):
    """A file, words of the message that it draws, the remedy, and the frame that this must give.

    The remedy is options, or the mended file. Without one, the message's own options are used.
    """

    content: str | bytes
    words: str
    want: pd.DataFrame
    remedy: Any = None
    options: Any = None  # those of the first attempt


def on(index, name="date"):
    return DATED[: len(index)].set_axis(pd.Index(index, name=name))


def with_cell(cell):
    cells = DATED.astype(object)
    cells.iloc[7, 0] = cell
    return cells


def with_formula():
    book, out = load_workbook(io.BytesIO(workbook({"Data": DATED}))), io.BytesIO()
    book.active["B9"] = f"={DATED.iloc[7, 0]}"
    book.save(out)
    return out.getvalue()


def saved(write):
    write(out := io.BytesIO())
    return out.getvalue()


CLEAN, PLAIN, BOOK = csv_of(DATED), csv_of(UNDATED), workbook({"Data": DATED})
HOLE = with_cell(np.nan).astype(float)
NAMELESS = UNDATED.set_axis(["y1", "y2", "y3"], axis=1)
AS_THEY_COME = {"time": False, "columns": list(DATED)}
MONTHLY = on(pd.date_range("2020", periods=12, freq="MS"))
EARLY = on(pd.date_range("2005-03-10", periods=12))  # 05-Mar-10 looks like a day in 2010
YEAR_FIRST = on(pd.date_range("2021-03-10", periods=3))
LONG = DATED.melt(var_name="name", ignore_index=False).assign(weight=np.arange(120) / 7)
CODED = DATED.set_axis(["01", "02", "10"], axis=1)
WEEKS = on([*range(40, 53), *range(1, 28)], "week")
FISCAL = UNDATED[:4].assign(year=2019, month=[11, 12, 1, 2])
NIGHT = on(pd.date_range("2020-01-01 23:40", periods=40, freq="min"))
PACKED = NIGHT.assign(hhmm=NIGHT.index.strftime("%H%M")).set_axis(NIGHT.index.normalize())
TRADING = on(pd.bdate_range("2021-01-04", periods=40))
TRADING.iloc[10] = np.nan
YEARS = pd.DataFrame(
    DATED.gdp.to_numpy().reshape(10, 4),
    pd.Index(range(2000, 2010), name="Year"),
    ["Q1", "Q2", "Q3", "Q4"],
)
FRACTIONS = UNDATED + 0.5
NUMBERED = "101,205,307\n" + csv_of(FRACTIONS, header=False)
GROUPED = "a;b\n1.234;987\n2.500;12\n"
CZECH = DATED.set_axis(["Plzeň", "Brno", "Zlín"], axis=1)
LOCAL = on(pd.date_range("2021-10-30", periods=40, freq="h", tz="Europe/Berlin"))
WINTER_TIME = on(pd.date_range("2021-03-27", periods=40, freq="h"))
SHORT = DATED.mask((np.arange(40) % 4 > 0)[:, None] & [False, True, True])
ONE_SHORT = DATED.mask((np.arange(40) == 7)[:, None] & [False, False, True])
VINTAGES = pd.concat([DATED[["gdp"]].assign(as_of=day) for day in ("2021-01-05", "2021-02-05")])
ARCHIVE = DATED.set_axis(["A_20210105", "A_20210205", "B_20210105"], axis=1)
PROSE = UNDATED.set_axis(["Values", "in", "microvolts"], axis=1)


def frame(**columns):
    return pd.DataFrame(columns, dtype=float)


BY_OPTIONS = {
    "missing code": Case(csv_of(with_cell(-999)), "lies far below", HOLE),
    "missing word": Case(csv_of(with_cell("broken")), "not a number like", HOLE),
    "other columns": Case(
        csv_of(with_cell("broken")), "other columns=", DATED[["Zürich"]], {"columns": "Zürich"}
    ),
    "marks": Case(
        csv_of(with_cell("1,234")),
        "set decimal= and thousands=",
        with_cell(1234).astype(float),
        {"decimal": ".", "thousands": ","},
    ),
    "decimal point": Case(GROUPED, "decimals or thousands", frame(a=[1.234, 2.5], b=[987, 12])),
    "decimal comma": Case(
        GROUPED, 'decimal=","', frame(a=[1234, 2500], b=[987, 12]), {"decimal": ","}
    ),
    "day first": Case(csv_of(MONTHLY, date_format="%d/%m/%Y"), "day or the month", MONTHLY),
    "month first": Case(
        csv_of(MONTHLY, date_format="%m/%d/%Y"), "dayfirst=False", MONTHLY, {"dayfirst": False}
    ),
    "year first": Case(
        csv_of(YEAR_FIRST, date_format="%y-%m-%d"),
        'date_format="%y-%m-%d"',
        YEAR_FIRST,
        {"date_format": "%y-%m-%d"},
    ),
    "two digits": Case(
        csv_of(EARLY, date_format="%y-%b-%d"),
        "give date_format=",
        EARLY,
        {"date_format": "%y-%b-%d"},
    ),
    "unknown form": Case(
        csv_of(DATED, date_format="%Y_day%j"), "give the form", DATED, {"date_format": "%Y_day%j"}
    ),
    "another time column": Case(
        csv_of(DATED.reset_index(names="when").assign(date="soon")),
        "name another column with time=",
        DATED,
        {"time": "when"},
        {"time": "date"},
    ),
    "wrong form": Case(
        CLEAN, "does not match", DATED, {"date_format": "%Y-%m-%d"}, {"date_format": "%d.%m.%Y"}
    ),
    "no form": Case(
        CLEAN, "cannot be used", DATED, {"date_format": "%Y-%m-%d"}, {"date_format": "%Q"}
    ),
    "packed clock": Case(
        csv_of(PACKED),
        "as a time of day",
        NIGHT,
        {"time": ["date", "hhmm"], "date_format": "%Y-%m-%d %H%M"},
        {"time": ["date", "hhmm"]},
    ),
    "no date": Case(
        csv_of(DATED.assign(run=1).reset_index()),
        "do not make a date",
        DATED.assign(run=1.0),
        {"time": "date"},
        {"time": ["run", "date"]},
    ),
    "past midnight": Case(
        csv_of(NIGHT.rename_axis("time"), date_format="%H:%M"), "pass midnight", UNDATED
    ),
    "count starts again": Case(csv_of(WEEKS), "starts again", UNDATED, AS_THEY_COME),
    "fiscal year": Case(csv_of(FISCAL), "fiscal year", UNDATED[:4], AS_THEY_COME),
    "repeated date": Case(
        csv_of(on(DATED.index.delete(5).insert(5, DATED.index[4]))), "is repeated", UNDATED
    ),
    "long": Case(csv_of(LONG), "each row holds one series", DATED),
    "long, by codes": Case(
        csv_of(CODED.melt(var_name="code", ignore_index=False)), "each row holds one series", CODED
    ),
    "long, two keys": Case(
        csv_of(pd.concat([LONG.assign(run="x"), LONG.assign(run="y")])),
        "more columns in series=",
        pd.concat([DATED.add_suffix(" x"), DATED.add_suffix(" y")], axis=1),
        {"series": ["name", "run"], "value": "value"},
        {"series": "name", "value": "value"},
    ),
    "long, undated": Case(
        csv_of(
            LONG.set_axis(pd.Index(np.tile(np.arange(40) ** 2, 3), name="tick"))
            .iloc[:, [1, 0]]
            .reset_index()
            .iloc[:, ::-1]
        ),
        "Name it with time=",
        on(np.arange(40) ** 2),
        {"time": "tick", "series": "name", "value": "value"},
        {"series": "name", "value": "value"},
    ),
    "two lines of names": Case(
        "A1,B7,C9\n" + csv_of(UNDATED.set_axis(["rain", "river", "lake"], axis=1)),
        "Several lines",
        UNDATED.set_axis(["A1", "B7", "C9"], axis=1),
        {"header": 1},
    ),
    "numbers as names": Case(
        NUMBERED, "whole numbers above", FRACTIONS.set_axis(["101", "205", "307"], axis=1)
    ),
    "numbers as data": Case(
        NUMBERED,
        "header=False",
        pd.DataFrame(np.vstack([[101, 205, 307], FRACTIONS]), columns=list(NAMELESS)),
        {"header": False},
    ),
    "data as names": Case(
        "gone,lost,2.5\n" + csv_of(UNDATED, header=False),
        "was taken as the names",
        pd.DataFrame(np.vstack([[np.nan, np.nan, 2.5], UNDATED]), columns=list(NAMELESS)),
        {"header": False, "na_values": ["gone", "lost"]},
    ),
    "prose": Case("# " + csv_of(PROSE, sep=" "), "reads as prose", PROSE),
    "a title": Case("Made up,in 2020\n" + csv_of(UNDATED, header=False), "has 2 names", NAMELESS),
    "repeated names": Case(
        csv_of(DATED).replace("\n", "\ndate,m,m,kg\n", 1),
        "another line with header=",
        DATED,
        {"header": 1},
        {"header": 2},
    ),
    "header from 0": Case(CLEAN, "counted from 1", DATED, options={"header": 0}),
    "header too far": Case(CLEAN, "is not a line", DATED, {"header": 1}, {"header": 99}),
    "odd separator": Case(csv_of(UNDATED, sep="~"), "name its separator", UNDATED, {"sep": "~"}),
    "long separator": Case(
        csv_of(DATED, sep=";"), "sep= must be", DATED, {"sep": ";"}, {"sep": ";;"}
    ),
    "bad decimal": Case(CLEAN, "decimal= must", DATED, {"decimal": "."}, {"decimal": "x"}),
    "bad thousands": Case(CLEAN, "thousands= must", DATED, {"thousands": " "}, {"thousands": "x"}),
    "bad dayfirst": Case(CLEAN, "dayfirst= must", DATED, {"dayfirst": False}, {"dayfirst": "no"}),
    "no columns": Case(CLEAN, "Leave it out", DATED, {}, {"columns": []}),
    "misspelt": Case(
        CLEAN, "Did you mean 'gdp'", DATED[["gdp"]], {"columns": "gdp"}, {"columns": "gpd"}
    ),
    "code page": Case(
        csv_of(CZECH).encode("cp1250"), "name the code page", CZECH, {"encoding": "cp1250"}
    ),
    "unknown code page": Case(
        CLEAN.encode("cp1252"), "is unknown", DATED, options={"encoding": "ansi1"}
    ),
    "wrong code page": Case(
        CLEAN.encode("cp1252"),
        "Check encoding=",
        DATED,
        {"encoding": "cp1252"},
        {"encoding": "utf-8"},
    ),
    "several sheets": Case(workbook({"Part": DATED[:9], "All": DATED}), "all hold numbers", DATED),
    "no such sheet": Case(BOOK, "not among 'Data'", DATED, {"sheet": "Data"}, {"sheet": 0}),
    "no workbook": Case(CLEAN, "is for xlsx", DATED, {}, {"sheet": 1}),
    "gaps, not holidays": Case(csv_of(TRADING), "as holidays", TRADING),
    "years by quarters": Case(csv_of(YEARS), "one quarterly series", YEARS),
    "a short row": Case(re.sub(",+\n", "\n", csv_of(ONE_SHORT)), "Line 9 has 3", ONE_SHORT),
    "mostly short rows": Case(
        re.sub(",+\n", "\n", csv_of(SHORT)), "short_rows=True", SHORT, {"short_rows": True}
    ),
    "clocks go back": Case(
        csv_of(LOCAL.tz_localize(None)), 'tz="Europe/Berlin"', LOCAL, {"tz": "Europe/Berlin"}
    ),
    "unknown zone": Case(
        csv_of(LOCAL), "Name a zone", LOCAL, {"tz": "Europe/Berlin"}, {"tz": "Mars"}
    ),
    "no summer time": Case(
        csv_of(WINTER_TIME), "leave out tz=", WINTER_TIME, {}, {"tz": "Europe/Berlin"}
    ),
    "zone without times": Case(
        csv_of(YEARS.iloc[:, :2]), "tz= is for", YEARS.iloc[:, :2], {}, {"tz": "UTC"}
    ),
    "every vintage": Case(
        csv_of(VINTAGES),
        "add that column to series=",
        DATED[["gdp", "gdp"]].set_axis(["2021-01-05", "2021-02-05"], axis=1),
        {"series": "as_of"},
    ),
    "an earlier vintage": Case(
        csv_of(ARCHIVE.rename_axis("observation_date")),
        "Name others in columns=",
        ARCHIVE[["A_20210105"]],
        {"columns": "A_20210105"},
    ),
}

HALF_CONVERTED = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DATED.index]
BY_MENDING = {
    "short row": Case(with_line(CLEAN, 9, "2021-01-01,1.5"), "Mend or remove", DATED, CLEAN),
    "unquoted separator": Case(
        csv_of(with_cell("1,234.5")).replace('"', ""),
        "needs quotes",
        with_cell(1234.5).astype(float),
        csv_of(with_cell("1,234.5")),
    ),
    "row without a date": Case(CLEAN + ",1,2,3\n", "remove the line", DATED, CLEAN),
    "totals": Case(
        PLAIN + csv_of(UNDATED.sum().to_frame().T, header=False), "Remove it", UNDATED, PLAIN
    ),
    "empty row": Case(
        with_line(PLAIN, 41, ",,") + "1,2,3\n",
        "write NA",
        pd.DataFrame(np.vstack([UNDATED, [np.nan] * 3, [1, 2, 3]]), columns=list(DATED)),
        PLAIN + "NA,NA,NA\n1,2,3\n",
    ),
    "half converted": Case(
        csv_of(on(HALF_CONVERTED)), "dates as text", DATED, csv_of(DATED, date_format="%d/%m/%Y")
    ),
    "calendar year": Case(
        csv_of(FISCAL),
        "its calendar year",
        on(pd.period_range("2019-11", periods=4, freq="M")),
        csv_of(FISCAL.assign(year=[2019, 2019, 2020, 2020])),
    ),
    "a year for the weeks": Case(
        csv_of(WEEKS),
        "Add a column for the year",
        on(pd.date_range("2018-10-01", periods=40, freq="7D")),
        csv_of(WEEKS.assign(year=[2018] * 13 + [2019] * 27)),
    ),
    "side by side": Case(
        csv_of(pd.concat([DATED[["gdp"]].reset_index(), EARLY[["Zürich"]].reset_index()], axis=1)),
        "one column of dates",
        DATED[["gdp", "Zürich"]],
        csv_of(DATED[["gdp", "Zürich"]]),
    ),
    "same names": Case(CLEAN.replace("cpi rate", "gdp"), "Rename", DATED, CLEAN),
    "two files": Case(zipped(CLEAN, PLAIN), "Unpack it", DATED, CLEAN),
    "cut short": Case(
        gzip.compress(CLEAN.encode())[:-20], "save it again", DATED, gzip.compress(CLEAN.encode())
    ),
    "JSON": Case(DATED.reset_index(drop=True).to_json(), "as CSV or xlsx", DATED, BOOK),
    "damaged Parquet": Case(
        saved(DATED.to_parquet)[:-30], "Save the table again", DATED, saved(DATED.to_parquet)
    ),
    "formula": Case(with_formula(), "never computed", DATED, BOOK),
}
CASES = BY_OPTIONS | BY_MENDING


def message_of(case):
    """The one error or warning of the first attempt that has the case's words."""
    data = case.content.encode() if isinstance(case.content, str) else case.content
    with collect_warnings() as said:
        try:
            read_series(io.BytesIO(data), **case.options or {})
        except InputError as error:
            said.append(str(error))
    assert sum(case.words in message for message in said) == 1, said
    return next(message for message in said if case.words in message)


def first_suggestion(message):
    """The first options that a message spells out, such as series='name', value='value'."""
    option = r"""\w+=(?:"[^"]*"|'[^']*'|True|False|-?\d+)"""
    suggested = re.search(rf"(?<= ){option}(?:, {option})*", message)[0]
    keywords = ast.parse(f"f({suggested})").body[0].value.keywords
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in keywords}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_remedy_works(case):
    message = message_of(case)
    remedy = first_suggestion(message) if case.remedy is None else case.remedy
    got, notes = read(case.content, **remedy) if isinstance(remedy, dict) else read(remedy)
    assert_same(got, case.want)
    assert case.words not in notes


def messages_that_name_an_option():
    """The longest fixed piece of each, from the reader's source."""
    for path in Path(files.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("InputError", "warn"):
                parts = [str(p.value) for p in ast.walk(node) if isinstance(p, ast.Constant)]
                if re.search(r"[a-z]=", "".join(parts)):
                    yield max(parts, key=len)


def test_no_message_that_names_an_option_is_untried():
    tried, pieces = " ".join(map(message_of, CASES.values())), list(messages_that_name_an_option())
    assert len(pieces) > 30 and [piece for piece in pieces if piece not in tried] == []
