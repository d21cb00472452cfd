import zipfile

import openpyxl
import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.tables import table
from livealloc.tables.table import read_table

CLEAN = "name,unit cost\ncafé,1.5\ndb,1200\n"
EXPECTED = [("café", 1.5), ("db", 1200)]


def rows(path, encoding=None):
    found = read_table(path, required=["name"], encoding=encoding)
    return [(row.text("name"), row.number("unit_cost")) for row in found.rows]


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", "\t").encode(),
        "Name;Unit-Cost\ncafé;1,5\ndb;1.200\n".encode(),
        "sep=;\nNAME;unitCost;\n café ;1,5;\n;;\n\ndb;1 200;\n".encode(),
        'Costs, by name; 2026\n\nname, unit cost\ncafé, "1,5"\ndb, 1200'.encode(),
        f"Name\n{CLEAN}name,unit cost\n# a remark\nTotal,1201.5\n".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    (path := tmp_path / "table.csv").write_bytes(data)
    assert rows(path) == EXPECTED


def test_a_code_page_can_be_named(tmp_path):
    (path := tmp_path / "table.csv").write_bytes("name,unit cost\nбаза,2\n".encode("cp1251"))
    assert rows(path, "cp1251") == [("база", 2)]


def test_a_lone_column_may_have_decimal_commas(write):
    found = read_table(write("t.csv", "Time\n1,5\n12,25\n"), required=[("time", "hours")])
    assert [row.number("time") for row in found.rows] == [1.5, 12.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;unit cost\n\ndb;1.200\n", "line 3: unit_cost: '1.200' can be read in two ways"),
        ('name,unit cost\ndb,"1,200"\n', "line 2: unit_cost: '1,200' can be read in two ways"),
        ("name,unit cost\ndb,1,5\n", "line 2: has more cells than the header"),
        ('name,unit cost\n"a\nb",1\ndb,\n', "line 4: unit_cost: is empty"),
        ('name,unit cost\n"db,1\nweb,2\n', "line 2: this is not CSV: a quote opens"),
        ("name,Name\n", "two columns are named 'name'"),
        ("db,1\n", "found no header"),
        ("", "found no header"),
    ],
)
def test_a_doubtful_table_is_refused_at_its_line(write, text, message):
    with pytest.raises(InvalidError, match=message):
        rows(write("table.csv", text))


def test_too_many_rows_are_refused(write, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    with pytest.raises(TooLargeError):
        rows(write("table.csv", CLEAN))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path


def test_a_workbook_gives_the_sheet_that_has_the_table(tmp_path):
    lines = [["Costs"], [], [None, "Name", "Unit cost"], [None, "café", "1,5"], [None, "db", 1200]]
    assert rows(workbook(tmp_path / "misnamed.csv", notes=[["hello"]], costs=lines)) == EXPECTED


def test_two_sheets_with_the_table_are_named(tmp_path):
    with pytest.raises(InvalidError, match="'old' and 'new'"):
        rows(workbook(tmp_path / "t.xlsx", old=[["name"]], new=[["name"]]))


def test_a_formula_without_its_result_is_not_taken_for_an_empty_cell(tmp_path):
    with pytest.raises(InvalidError, match="B2: its formula has no saved result"):
        rows(workbook(tmp_path / "t.xlsx", costs=[["name", "unit cost"], ["db", "=1+1"]]))


def test_an_archive_that_is_no_workbook_or_unpacks_too_far_is_refused(tmp_path):
    for size, error in ((1, InvalidError), (65 * 2**20, TooLargeError)):
        with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("part", bytes(size))
        with pytest.raises(error):
            rows(tmp_path / "t.xlsx")
