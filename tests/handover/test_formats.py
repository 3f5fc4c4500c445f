"""Any report as a workbook, a page or a calendar."""

import io
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import icalendar
import openpyxl
import pytest
from handover.kit import FORMULA, HOSTILE
from support import CONTRACT_REPORTS, ROOT, TERMS, events

import ncess
from ncess.queries.tender import screen_tender
from ncess.render import render, xlsx_writer
from ncess.results import Report


def workbook(report):
    return openpyxl.load_workbook(io.BytesIO(render(report, "xlsx")))


def listing(*values):
    return Report(name="made-up", columns=["value"], rows=[{"value": each} for each in values])


def deadlines(store, **options):
    data = render(store.report("deadlines", "C", **options), "ics")
    return {str(each["uid"]): each for each in icalendar.Calendar.from_ical(data).walk("VEVENT")}


def test_every_kind_of_report_has_a_workbook_and_a_page(stocked, place):
    reports = [
        *(stocked.report(name, "PEAK") for name in CONTRACT_REPORTS),
        *(stocked.report(name, "GEN") for name in ("status", "credits", "tests", "verification")),
        *(stocked.explain("PEAK", each) for each in ("CAPPED", "2025-10", "availability")),
        stocked.explain("IRR", "SHORT"),
        stocked.log("PEAK"),
        stocked.diff("PEAK", "v5"),
        stocked.status(),
        stocked.verify(),
        ncess.inspect_file(place / "MIN-8001000001.csv", ncess.MeterLayout()),
        screen_tender(ROOT / "examples/tenders/reliability-spec.yaml"),
    ]
    for report in reports:
        first, *workings, summary = workbook(report)
        header, *rows = first.values
        assert (header, len(rows)) == (tuple(report.columns), len(report.rows))
        assert first.freeze_panes == "A2"
        assert len(workings) == sum(map(bool, report.tables.values()))
        assert dict(summary.values).get("head") == report.head
        page = render(report, "html").decode()
        assert "<script" not in page
        assert (report.head or report.engine) in page


def test_numbers_dates_and_truths_are_real(stocked):
    sheets = workbook(stocked.report("payments", "PEAK", as_at="2025-10-01", by="day"))
    day, _, earned, *_ = sheets["payments"][2]
    assert (day.value, day.number_format) == (datetime(2025, 10, 1), "yyyy-mm-dd")
    assert earned.value == 1801.07
    assert earned.number_format.startswith("$#,##0.00")
    assert dict(sheets["Summary"].values)["as_at"] == datetime(2025, 10, 1, 23, 59, 59)
    assert [cell.value for cell in workbook(listing(True, 0, None))["made-up"]["A"]][1:] == [
        True,
        0,
    ]


def test_a_time_in_another_market_shows_its_offset(stocked):
    sheet = workbook(stocked.status())["status"]
    column = next(sheet.values).index("ends_at")
    formats = {row[0].value: row[column].number_format for row in sheet}
    assert "UTC+1000" in formats["IRR"]
    assert "UTC" not in formats["PEAK"]


def test_text_never_becomes_a_formula_a_link_or_a_number():
    texts = [FORMULA, "{=1+1}", "+1", "@A1", "http://x.invalid", "007", "#N/A", "<r><t>x</t></r>"]
    cells = workbook(listing(*texts))["made-up"]["A"][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in cells] == [(t, "s", None) for t in texts]


def test_what_excel_would_round_or_misdate_is_kept_as_text():
    values = Decimal("1234567890123.45"), Decimal("12345678901234.56"), date(1899, 1, 1)
    found = [cell.value for cell in workbook(listing(*values))["made-up"]["A"][1:]]
    assert found == [1234567890123.45, "12345678901234.56", "1899-01-01"]


def test_a_text_too_long_for_a_cell_is_carried_on():
    fits, long = (
        "😀" * xlsx_writer.CHARACTERS_IN_A_CELL,
        "😀=" * xlsx_writer.CHARACTERS_IN_A_CELL + "end",
    )
    sheets = workbook(listing(fits, long))
    assert sheets["made-up"]["A2"].value == fits
    assert "Text 1 of the sheet Long text" in sheets["made-up"]["A3"].value
    assert "".join(cell.value for cell in sheets["Long text"]["C"][1:]) == long


@pytest.mark.parametrize(("count", "sheets"), [(2, 1), (3, 1), (4, 2), (7, 3)])
def test_rows_past_a_sheets_limit_go_on_to_another(monkeypatch, count, sheets):
    monkeypatch.setattr(xlsx_writer, "ROWS_IN_A_SHEET", 3)
    *parts, _ = workbook(listing(*range(count)))
    assert len(parts) == sheets
    assert [cell.value for part in parts for cell in part["A"][1:]] == [*range(count)]


def test_no_format_is_stamped_with_the_time_of_writing(stocked):
    report = stocked.report("deadlines", "PEAK")
    known_at = f"{stocked.log('PEAK').rows[-1]['recorded_at'].astimezone(UTC):%Y-%m-%dT%H:%M:%S}"
    archive = zipfile.ZipFile(io.BytesIO(render(report, "xlsx")))
    assert {each.date_time[0] for each in archive.infolist()} == {1980}
    assert archive.read("docProps/core.xml").decode().count(known_at) == 2
    stamps = {line for line in render(report, "ics").decode().split() if "DTSTAMP" in line}
    assert stamps == {f"DTSTAMP:{known_at.replace('-', '').replace(':', '')}Z"}


def test_an_extended_deadline_keeps_its_place_in_a_calendar(store):
    store.append([TERMS | {"conditions": {"CP1": "2025-08-01", "CP2": "2025-08-01"}}], contract="C")
    before = deadlines(store, as_at="2025-07-01")
    extension = "- {type: ConditionPrecedentDateExtended, at: 2025-06-20, condition: CP1, due: {}}"
    store.append(events(extension.replace("{}", "2025-09-01")), contract="C")
    after = deadlines(store, as_at="2025-07-01")
    assert after.keys() == before.keys()
    (moved,) = [uid for uid in after if after[uid].start != before[uid].start]
    assert "CP1" in after[moved]["summary"]
    assert (after[moved].start, after[moved].end) == (date(2025, 9, 1), date(2025, 9, 2))
    assert after[moved]["sequence"] > before[moved]["sequence"]
    assert [*deadlines(store, as_at="2025-07-01", from_="2025-09-01", to="2025-09-01")] == [moved]


def test_each_deadline_is_one_event_whatever_its_name(store):
    name = "A; B, C\\n END:VEVENT"
    store.append([TERMS | {"conditions": {name: "2025-08-01"}}], contract="C")
    found = deadlines(store)
    assert len(found) == len(store.report("deadlines", "C").rows) > 1
    assert any("A; B, C" in each["summary"] for each in found.values())


def test_only_deadlines_are_a_calendar(stocked):
    with pytest.raises(ncess.Refusal, match="Only deadlines can be a calendar"):
        render(stocked.report("payments", "PEAK"), "ics")


def test_the_portfolio_page_puts_trouble_first_and_names_shared_points(stocked):
    page = render(stocked.status(as_at="2025-11-17"), "html").decode()
    troubled, rest = page.split("<h2>NMIs in two contracts at once</h2>")
    assert "<h3>PEAK</h3>" in troubled
    assert "may be terminated" in troubled
    shared, calm = rest.split("<h2>Need nothing now</h2>")
    assert "8001000001" in shared
    assert "MIN, PEAK" in shared
    assert "<h3>IRR</h3>" in calm
    assert HOSTILE not in page


def test_an_empty_portfolio_says_so(store):
    assert b"holds no contract" in render(store.status(), "html")
    assert workbook(store.status())["status"]["A1"].value == "contract"


def test_the_portfolio_page_warns_of_a_damaged_history(store, tmp_path):
    store.append([TERMS], contract="C")
    with closing(sqlite3.connect(tmp_path / "store.db")) as database, database:
        triggers = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        for (name,) in triggers.fetchall():
            database.execute(f"DROP TRIGGER {name}")
        database.execute("UPDATE stored_events SET state = x'00'")
    assert b"speak for C" in render(store.status(), "html")
