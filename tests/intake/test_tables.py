"""Tests of opening a file, decoding it, and finding the table in it, as CSV or as a workbook.

Every table here has the columns "site" and "mw". The reader must cope with however a file was
saved, and must raise a Refusal in place of dropping or misreading data. In the parameters, `cause`
is a pattern that the refusal's message must contain.
"""

import io
import sys
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable
from ncess.intake.tables import read_tables
from ncess.intake.text import open_text
from ncess_domain.faults import Refusal

NON_ASCII_TABLE = "site,mw\nCafé – “north”,5\n"


@pytest.fixture
def path(tmp_path):
    """Return a path with no extension, so that the reader must tell the format from the content."""
    return tmp_path / "table"


def read_rows(path, content=None):
    """Save any text or bytes to the path, and return each row as (line, {column: cell})."""
    if isinstance(content, str):
        content = content.encode()
    if content is not None:
        path.write_bytes(content)
    rows = []
    for table in read_tables(path, is_header, wanted="site and mw"):
        for line, cells in table.rows:
            columns_and_cells = zip(table.columns, cells, strict=True)
            rows.append((line, {column: cell for column, cell in columns_and_cells if column}))
    return rows


def is_header(names):
    """Say whether a row names both of the columns that these tests use."""
    return "site" in names and "mw" in names


def workbook_bytes(hidden=(), **sheets):
    """Return an XLSX file with a sheet of rows for each keyword. `hidden` names sheets to hide."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in content:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(path, encoding, ending):
    path.write_bytes(NON_ASCII_TABLE.replace("\n", ending).encode(encoding))
    with open_text(path) as text:
        assert text.read() == NON_ASCII_TABLE


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("word", ["°C", "é", "€5", "\u00a0"])
@pytest.mark.parametrize("offset", [2, 3, 8_190, 8_191, 8_192, 3_000_000])
def test_one_character_beyond_ascii_is_read_wherever_it_stands(path, encoding, word, offset):
    """Check offsets around 8,192 in particular, where the first chunk to be decoded ends."""
    ascii_start = ("1,2," * offset)[:offset]
    content = f"{ascii_start}{word},3\n"
    path.write_bytes(content.encode(encoding))
    with open_text(path) as text:
        assert "".join(text) == content


def test_a_character_cut_by_the_end_of_the_sample_is_still_utf_8(path):
    # The é makes the first 8,192 bytes the sample for detection, and the € straddles their end.
    content = f"é{'x' * 8_189}€\n"
    path.write_bytes(content.encode())
    with open_text(path) as text:
        assert "".join(text) == content
        text.seek(0)
        assert text.read() == content


@pytest.mark.parametrize(("title_count", "is_read"), [(100, True), (101, False), (500, False)])
@pytest.mark.parametrize("is_workbook", [False, True])
def test_too_many_title_rows_are_refused_by_name(path, title_count, is_read, is_workbook):
    lines = [["Title"]] * title_count + [["site", "mw"], ["A", "5"]]
    content = workbook_bytes(a=lines) if is_workbook else "\n".join(map(",".join, lines))
    if is_read:
        assert len(read_rows(path, content)) == 1
    else:
        with pytest.raises(Refusal, match=f"line {title_count + 1}: .*too many title rows"):
            read_rows(path, content)


def test_standard_input_is_a_dash(monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(NON_ASCII_TABLE.encode("cp1252")))
    )
    assert read_rows("-") == [(2, {"site": "Café – “north”", "mw": "5"})]


def test_a_file_may_reach_its_limit_and_not_pass_it(path):
    path.write_bytes(b"12345")
    with open_text(path, limit=5) as text:
        assert text.read() == "12345"
    with pytest.raises(Refusal, match="larger than the limit"), open_text(path, limit=4):
        pass


def test_a_missing_file_and_a_folder_are_named(path):
    with pytest.raises(Refusal, match="table: There is no such file"):
        read_rows(path)
    with pytest.raises(Refusal, match="folder"):
        read_rows(path.parent)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (bytes(range(256)), "binary"),
        (b"site,mw\nA\0,5", "line 2: It holds a NUL"),
        (NON_ASCII_TABLE.encode("utf-16")[:-1], "damaged"),  # ends in half a character
        (NON_ASCII_TABLE.encode("utf-32"), "UTF-32"),
        # This has é in UTF-8 near its start, and in Windows-1252 far below.
        (b"site,mw\n\xc3\xa9,5\n" + b"A,5\n" * 20_000 + b"\xe9,5", "isn't all in one"),
        ("```csv\nsite,mw\nA,5\n```", "line 4: This line is a Markdown fence"),
        (b"PK\x03\x04 cut short", "damaged"),  # starts like a workbook
        ("site,kw\nA,5", 'line 1: No row is a header with site and mw.*"kw"'),
        ("site,mw,MW\nA,5,6", "line 1, mw: Two columns"),
        ("site,mw\nA,5,6\nB,5\nC,5,6", "(?s)line 2: The row has more.*line 4"),
        ("site,mw,note\nA,1,200.50,", 'line 2: .*"1,200.50"'),  # an unquoted comma
        ("site,,mw\nA,x,5", "line 2: The row has more"),  # a value under no heading
        ('site,mw\nA,5\n"B,5\nC,6\n', "line 3: A quoted value isn't closed"),
    ],
)
def test_what_is_not_a_sound_table_is_refused_with_its_cause(path, content, cause):
    with pytest.raises(Refusal, match=cause):
        read_rows(path, content)


@pytest.mark.parametrize(
    "content",
    [
        'Report, March\n\n Site ,MW\n,\n"A, B",5\n',  # a title, padding and blank rows
        "sep=;\n\nSITE;mw\n\nA, B;5;;\n",  # a stated delimiter, and empty cells at the end
        "\n\nsite\tmw\n# a remark\nA, B\t5\nsite\tmw\n",  # tabs, a comment and a repeated header
        'Title\n\n,site,mw\n\n0,"A, B",5\n',  # an unnamed column of row numbers
    ],
)
def test_titles_gaps_and_delimiters_change_nothing(path, content):
    assert read_rows(path, content) == [(5, {"site": "A, B", "mw": "5"})]


def test_lines_are_counted_through_a_cell_with_a_line_break(path):
    assert read_rows(path, 'site,mw\n"A\nB",5\nC\n') == [
        (2, {"site": "A\nB", "mw": "5"}),
        (4, {"site": "C", "mw": None}),
    ]


@pytest.mark.parametrize(("clue", "number"), [("0,5", "1.234"), ("0.5", "1234")])
def test_with_semicolons_the_other_numbers_say_what_a_comma_means(path, clue, number):
    (_, row), _ = read_rows(path, f"site;mw\nA;1,234\nB;{clue}\n")
    assert parse_number(row["mw"]) == Decimal(number)


def test_with_semicolons_and_no_other_number_a_comma_is_ambiguous(path):
    [(_, row)] = read_rows(path, "site;mw\nA;1,234\n")
    with pytest.raises(Unreadable, match="ambiguous"):
        parse_number(row["mw"])


def test_a_cell_formatted_without_a_time_is_a_date(path):
    day = date(2025, 11, 24)
    midnight = datetime(2025, 11, 24)  # openpyxl formats this cell to show its time.
    drifted = datetime(2025, 11, 24, 17, 29, 59, 998000)  # This is rounded to the second.
    rows = read_rows(path, workbook_bytes(a=[["site", "mw"], [day], [midnight], [drifted]]))
    assert [row["site"] for _, row in rows] == [day, midnight, datetime(2025, 11, 24, 17, 30)]


@pytest.mark.parametrize(("cell", "cause"), [("=1+1", "B2 is a formula"), ("#REF!", "B2 .* #REF")])
def test_a_cell_without_a_result_is_a_fault_and_not_a_blank(path, cell, cause):
    [(_, row)] = read_rows(path, workbook_bytes(a=[["site", "mw"], ["A", cell]]))
    with pytest.raises(Unreadable, match=cause):
        parse_number(row["mw"])


def test_a_formula_gives_its_saved_result_but_not_a_placeholder(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["site", "mw"])
        sheet.write_formula(1, 0, "=1+1")  # XlsxWriter saves a placeholder of 0 as its result.
        sheet.write_formula(1, 1, "=2+3", value=5)
    [(_, row)] = read_rows(path)
    assert isinstance(row["site"], Unreadable)
    assert row["mw"] == 5


def test_every_sheet_with_the_header_is_read_and_a_cover_is_not(path):
    book = workbook_bytes(
        cover=[["Notes"]], a=[["site", "mw"], ["A", 5]], b=[["MW", "Site"], [6, "B"]]
    )
    assert [row["site"] for _, row in read_rows(path, book)] == ["A", "B"]


def test_a_sheet_that_may_be_data_is_never_dropped_silently(path):
    good = [["site", "mw"], ["A", 5]]
    misspelt = [["sight", "mw"], ["B", 6]]
    with pytest.raises(Refusal, match=r"\[b\]: The sheet holds a table, but no row"):
        read_rows(path, workbook_bytes(a=good, b=misspelt))
    with pytest.raises(Refusal, match=r"\[b\]: .* hidden"):
        read_rows(path, workbook_bytes(a=good, b=good, hidden=["b"]))
    # Hiding a sheet that has no header is how a user says that it isn't data.
    assert len(read_rows(path, workbook_bytes(a=good, b=misspelt, hidden=["b"]))) == 1


def test_a_workbook_that_unpacks_too_far_is_refused(path):
    path.write_bytes(workbook_bytes(a=[["site", "mw"]]))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(30_000_000))
    with pytest.raises(Refusal, match="unpacks to more than"):
        read_rows(path)
