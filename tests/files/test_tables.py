import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gridnut.core.errors import InputError
from gridnut.files.tables import Hints, read_table, text
from gridnut.files.tables.dates import parse_dates
from gridnut.files.tables.headings import unit_key
from gridnut.files.tables.numbers import parse_number
from gridnut.files.tables.text import decode
from gridnut.files.tables.timeline import Timeline

CLEAN = "Päivämäärä,Lämpötila [°C],Note\n2010-01-30,-1.5,a\n2010-01-31,2.25,b\n2010-02-01,10,c\n"
DAYS = ["2010-01-30", "2010-01-31", "2010-02-01"]
FINNISH = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def table(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Hints(**options))

    return table


def days(table):
    return Timeline(table).days()


def assert_is_the_clean_table(table):
    column = table.require("lampotila")
    assert unit_key(column.unit) == unit_key("°C")
    assert table.numbers(column).tolist() == [-1.5, 2.25, 10]
    assert days(table).strftime("%Y-%m-%d").tolist() == DAYS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert_is_the_clean_table(read(CLEAN.encode(encoding)))


VARIANTS = {
    "semicolons and decimal commas": FINNISH,
    "Excel's separator line": "sep=;\n" + FINNISH,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted decimal commas": CLEAN.replace("-1.5", '"-1,5"').replace("2.25", '"2,25"'),
    "capitals": CLEAN.upper(),
    "round brackets": CLEAN.replace("[°C]", "(degC)"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "a title": "Weather at the weir, 2010\n\nStation,12\n" + CLEAN,
    "comments": '# a 5" gauge, unheated\n' + CLEAN + "# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "a row of units": CLEAN.replace(" [°C],Note\n", ",Note\n,°C,\n"),
    "a row of no units": CLEAN.replace("Note\n", "Note\n,-,\n"),
    "a repeated header": CLEAN.replace("2010-02", CLEAN.partition("\n")[0] + "\n2010-02"),
    "totals and a note": CLEAN + "Total,10.75,\nSource: our own gauge\n",
    "metadata as wide as the table": "Name,Latitude,Height\nWeir,63.2,150\n" + CLEAN,
    "more metadata than data": "".join(f"Key {n},{n}\n" for n in range(20)) + CLEAN,
    "a commented header": "# Station,Weir,x\n# " + CLEAN,
    "notes to the right": CLEAN.replace(",a", ",a,,Read at 8").replace(",b", ",b,Checked"),
    "a number beside the header": "x,"
    + CLEAN.replace("Note\n", "Note,,Height,150\n").replace("\n2", "\nA,2"),
    "a note among the rows": CLEAN.replace("2010-02", "New sensor, same place,\n2010-02"),
    "statistics below": CLEAN + "Min,-1.5,\nMax,10,\nCount,3,\n",
    "a second table below": CLEAN + "\nDate,Mean,Days\n2010-01-01,0.4,2\n",
    "a typeset minus": CLEAN.replace(",-", ",−"),
    "units in cells": CLEAN.replace("2.25", "2.25 °C"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_layouts(read, variant):
    assert_is_the_clean_table(read(VARIANTS[variant]))


def test_workbook_with_a_title_and_a_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["Weather"], [], ["Päivämäärä", "Lämpötila [°C]"]):
        sheet.append(row)
    for day, value in zip(DAYS, (-1.5, 2.25, 10), strict=True):
        sheet.append([datetime.datetime.fromisoformat(day), value])
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx")
    assert_is_the_clean_table(table)
    assert "'Data'" in table.warnings[0]
    assert not read_table(tmp_path / "table.xlsx", Hints({"sheet": "Data"})).warnings


@pytest.mark.parametrize(
    "spelling",
    [
        *("2010-01-31", "20100131", "31.1.2010", "31.01.10", "31/01/2010", "1/31/2010"),
        *("2010/01/31", "31 Jan 2010", "January 31, 2010", "31. tammikuuta 2010", "31-Jan-10"),
        *("2010-01-31T06:00:00Z", "31.1.2010 klo 6.00", "40209", "1264896000", "201001310600"),
    ],
)
def test_date_spellings(spelling):
    assert parse_dates([spelling], None).days()[0] == pd.Timestamp("2010-01-31")


@given(
    st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)),
    st.sampled_from(["%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d %H:%M"]),
)
def test_a_month_of_dates_settles_its_own_order(first, spelling):
    days = pd.date_range(first, periods=31)
    assert (parse_dates(list(days.strftime(spelling)), None).days() == days).all()


@given(st.floats(-1e6, 1e6), st.integers(0, 6), st.sampled_from(".,"))
def test_numbers_come_back_with_either_mark(value, digits, mark):
    cell = f"{value:.{digits}f}"
    assert parse_number(cell.replace(".", mark), mark) == float(cell)


def test_ambiguous_dates_need_their_order(read):
    content = "date,x\n01/02/2010,1\n01/03/2010,2\n"
    with pytest.raises(InputError, match=r"line 2.*'01/02/2010'.*--date-order"):
        days(read(content))
    assert days(read(content, date_order="mdy"))[1] == pd.Timestamp("2010-01-03")
    assert days(read(content, date_order="dmy"))[1] == pd.Timestamp("2010-03-01")


def test_ambiguous_numbers_need_their_mark(read):
    content = "date;x\n2010-01-01;1,234\n2010-01-02;980\n"
    table = read(content)
    with pytest.raises(InputError, match=r"line 2.*'1,234'.*--decimal"):
        table.numbers(table.require("x"))
    for mark, expected in ((",", 1.234), (".", 1234)):
        table = read(content, decimal=mark)
        assert table.numbers(table.require("x")).iloc[0] == expected


def test_marks_of_missing_values(read):
    table = read("n,x\n1,\n2,-\n3,NA\n4,#N/A\n5,7\n")
    np.testing.assert_equal(table.numbers(table.require("x")).values, [np.nan] * 4 + [7])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,x\n", "no rows"),
        ("2010-01-01,1\n2010-01-02,2\n", "no header"),
        ("date,x\n2010-01-01,1,5\n2010-01-02,2\n", "line 2 has 3 fields"),
        ("date,x,y\n2010-01-01,1,2\n2010-01-02,2\n", "line 3 has 2 fields"),
        ('date,x\n2010-01-01,"1\n2010-01-02,2\n', "line 2: a field never ends"),
        ("date,x\n2010-01-01,1\n2010-01-02,trace\n", "line 3, column 'x': 'trace' is not a number"),
        ("date,x\n2010-01-01,1\n2010-01-02,inf\n", "'inf' is not a number"),
        ("date,x\n2010-02-28,1\n2010-02-30,2\n", "line 3: there is no date"),
        ("date,x\n2261-12-31,1\n2262-01-01,2\n", "line 3: 2262 is outside the years 1700 to 2261"),
        ("date,x,X\n2010-01-01,1,2\n", "2 columns named 'x'"),
        (b"\xd0\xcf\x11\xe0 old Excel", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx"),
    ],
)
def test_faults_name_the_file_and_the_place(read, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        table = read(content)
        days(table), table.numbers(table.require("x"))


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "huge.csv")


_CELLS = st.sampled_from(["", "Station", "Weir 2", "63.2", "150", "# note", "2024-05-01", "mm"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(metadata=st.lists(st.lists(_CELLS, max_size=6), max_size=8))
def test_any_metadata_may_stand_above_the_table(read, metadata):
    data = [[f"2010-01-{day}", "1.5", "0"] for day in range(10, 30)]
    table = read("\n".join(map(",".join, [*metadata, ["When", "t", "p"], *data])))
    assert [column.name for column in table.columns] == ["When", "t", "p"]
    assert table.lines.tolist() == list(range(len(metadata) + 2, len(metadata) + 22))


def test_lines_are_counted_past_a_field_of_several_lines(read):
    table = read('date,note,x\n2010-01-01,"wet,\ncold",1\n2010-01-02,5" of snow,O\n')
    with pytest.raises(InputError, match="line 4, column 'x'"):
        table.numbers(table.require("x"))


def test_years_of_two_digits_do_not_depend_on_today(read):
    table = read("date,x\n31.12.50,1\n31.12.99,1\n31.12.49,1\n")
    assert days(table).year.tolist() == [1950, 1999, 2049]
    assert "two digits, which were read as 1950 to 2049" in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("a;b;c;Lämpötila [°C]\n2010;1;30;-1,5\n2010;1;31;2,25\n2010;2;1;10", {"date": "a, b, c"}),
        (CLEAN.replace("Note", "Päivämäärä"), {"TABLE.*:date": "#1", "other.csv:date": "#3"}),
        (CLEAN + "2010-02-02,7,x\n", {"where note": "A|b|c"}),
    ],
)
def test_choices_settle_what_a_file_leaves_open(read, content, columns):
    assert_is_the_clean_table(read(content, columns=columns))


def test_a_header_can_be_given_by_its_line_or_its_names(read):
    body = CLEAN.partition("\n")[2]
    assert_is_the_clean_table(read(body, columns={"header": "date, Lämpötila [°C], Note"}))
    two = CLEAN.replace("Note\n", "Note\nDate,Air,Remark\n")
    assert read(two).columns[1].name == "Air"
    assert_is_the_clean_table(read(two, columns={"header": "1"}))
    with pytest.raises(InputError, match=r"no header on line 9"):
        read(two, columns={"header": "9"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_empty_text_is_decoded_without_a_log_line(encoding, caplog):
    assert decode("".encode(encoding)) == ""
    assert not caplog.records
