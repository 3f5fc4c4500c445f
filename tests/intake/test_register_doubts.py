"""Tests that a row which may mean two things is refused, until a layout or an edit settles it.

A register is a team's own workbook or CSV file of events, and a layout is a YAML file that says
what it means. `ncess inspect` drafts a layout, with "?" for what it can't guess.

`desk` is a store that has the contract C, and a folder for its files. `desk.csv` and `desk.sheet`
save rows as a file and append it, `desk.append` appends one event, and `desk.events` lists the
events that count, after C's terms. Those terms are version 1, so the first event is named v2.
"""

from datetime import date, datetime, time
from pathlib import Path

import pytest
import xlsxwriter
from intake.desk import Desk
from openpyxl.styles import Font

import ncess
from ncess.intake.curves import read_curve
from ncess.intake.tables import read_tables

FILES = Path(__file__).parent / "files"
OUTAGE = "UnavailabilityNotified"
HEADER = ["contract", "type", "at", "from", "until"]
PAID = ["contract", "type", "at", "amount"]


@pytest.fixture
def desk(store, tmp_path):
    return Desk(store, tmp_path)


def outage(day, *more):
    """Return a CSV line for an outage on one day of January 2026, with any more cells."""
    return ",".join(["C", OUTAGE, *[f"2026-01-{day}"] * 3, *more])


def header(*more):
    """Return the CSV header for `outage`'s lines, with any more headings."""
    return ",".join([*HEADER, *more])


def days(desk):
    """List the day of the month on which each stored outage starts."""
    return [event.start.day for event in desk.events]


def strike(cell):
    """Return a step for `desk.sheet` that strikes through a cell, such as D3."""
    return lambda sheet: setattr(sheet[cell], "font", Font(strike=True))


class TestRowsThatAreOff:
    """A row that says it was cancelled, or is struck through, may not be meant to count."""

    @pytest.mark.parametrize(
        ("heading", "cell"),
        [
            *(
                ("Status", word)
                for word in ("Cancelled", "CANCELED", "Closed - withdrawn", "Draft")
            ),
            ("Remarks", "Cancelled by the site"),
            ("Remarks", "Outage cancelled"),
            ("note", "Void"),
            ("Withdrawn?", "Y"),
            ("Cancelled", "✓"),
            ("Active", "No"),
        ],
    )
    @pytest.mark.parametrize(("answer", "stored"), [("skip", [13]), ("keep", [13, 14])])
    def test_a_cancelled_row_is_refused_until_the_layout_says(
        self, desk, heading, cell, answer, stored
    ):
        lines = header(heading), outage(13, ""), outage(14, cell)
        with pytest.raises(ncess.Refusal, match=r"line 3: .*`cancelled: skip`"):
            desk.csv(*lines)
        desk.csv(*lines, layout=desk.save("l.yaml", f"cancelled: {answer}"))
        assert days(desk) == stored

    @pytest.mark.parametrize(
        ("heading", "cell"),
        [
            ("Status", "Confirmed"),
            ("Status", "Not cancelled"),
            ("Remarks", "Draft report sent"),
            ("note", "Cancelled the crane for this"),
            ("Cancelled?", "No"),
            ("Cancelled?", "-"),
            ("Checked", "Y"),
        ],
    )
    def test_other_words_need_no_layout(self, desk, heading, cell):
        assert desk.csv(header(heading), outage(13, cell)).recorded

    def test_skipping_the_column_does_not_answer_for_the_row(self, desk):
        layout = desk.save("l.yaml", "sheets: {r: {columns: {Status: skip}}}")
        with pytest.raises(ncess.Refusal, match="cancelled: skip"):
            desk.csv(header("Status"), outage(13, "Cancelled"), layout=layout)

    def test_each_word_may_have_its_own_answer(self, desk):
        layout = desk.save("l.yaml", "sheets: {r: {words: {Status: {Draft: keep, Idea: skip}}}}")
        desk.csv(header("Status"), outage(13, "Draft"), outage(14, "Idea"), layout=layout)
        assert days(desk) == [13]

    def test_a_stored_row_that_is_cancelled_later_is_said_to_count_still(self, desk):
        desk.csv(header(), outage(13))
        lines = header("Status"), outage(13, "Cancelled")
        warnings = " ".join(desk.csv(*lines).warnings)
        assert "already stored and counting" in warnings and "ncess reconcile" in warnings
        assert "To make it count" not in warnings
        receipt = desk.csv(*lines, layout=desk.save("l.yaml", "cancelled: skip"))
        assert "lacks 1 stored UnavailabilityNotified event of C: v2" in " ".join(receipt.warnings)

    @pytest.mark.parametrize(("answer", "stored"), [("skip", [13]), ("keep", [13, 14])])
    def test_a_struck_row_is_refused_until_the_layout_says(self, desk, answer, stored):
        rows = [HEADER, outage(13).split(","), outage(14).split(",")]
        with pytest.raises(ncess.Refusal, match=r"line 3: .*`struck-through: skip`"):
            desk.sheet(rows, strike("D3"))
        layout = desk.save("l.yaml", f"struck-through: {answer}")
        desk.store.append_files(desk.folder / "r.xlsx", layout=layout)
        assert days(desk) == stored

    def test_a_struck_row_of_any_other_table_is_refused(self, desk):
        with pytest.raises(ncess.Refusal, match="line 3: Struck through"):
            read_curve(desk.book({"a": [["temp", "mw"], [20, 5], [30, 4]]}, strike("B3")))


def test_one_refusal_asks_all_of_a_files_questions(desk):
    lines = [
        header("Status"),
        f"C,{OUTAGE},01/02/2026,01/05/2026,01/07/2026,",
        outage(14, "Cancelled"),
        f"C,{OUTAGE},2026-01-15,soon,,Void",
    ]
    with pytest.raises(ncess.Refusal) as refused:
        desk.csv(*lines)
    assert [fault.line for fault in refused.value.faults] == [2, 3, 4, 4]


def test_a_merged_amount_is_refused_unless_both_rows_are_stored(desk):
    rows = [PAID, *(["C", "SecurityProvided", date(2026, 1, day), 100] for day in (13, 14))]
    with pytest.raises(ncess.Refusal, match=r"line 3, amount: .*count twice"):
        desk.sheet(rows, lambda sheet: sheet.merge_cells("D2:D3"))
    desk.sheet(rows)
    assert desk.sheet(rows, lambda sheet: sheet.merge_cells("D2:D3")).skipped == 2


@pytest.mark.parametrize(("answer", "first"), [("as-shown", (5, 1)), ("exchanged", (1, 5))])
def test_date_cells_that_excel_may_have_exchanged_are_refused(desk, answer, first):
    rows = [HEADER, *(["C", OUTAGE, day, day, day] for day in (date(2026, 5, 1), "20/01/2026"))]
    with pytest.raises(ncess.Refusal, match=r"If 1 May is meant.*date-cells"):
        desk.sheet(rows)
    layout = desk.save("l.yaml", f"date-cells: {answer}")
    desk.store.append_files(desk.folder / "r.xlsx", layout=layout)
    assert {(event.at.month, event.at.day) for event in desk.events} == {first, (1, 20)}


def test_saying_that_date_cells_were_exchanged_corrects_what_was_stored(desk):
    days = date(2026, 5, 1), date(2026, 6, 1)
    book = desk.book({"a": [HEADER, *(["C", OUTAGE, day, day, day] for day in days)]})
    for answer in ("as-shown", "exchanged"):
        desk.store.append_files(book, layout=desk.save("l.yaml", f"date-cells: {answer}"))
    assert [event.at for event in desk.events] == [date(2026, 1, 5), date(2026, 1, 6)]


class TestWordsAndTheFirstDayBack:
    """Columns such as "Test?" and "Back on" change the figures, so a layout has to explain them."""

    CALLS = (
        "contract,type,at,from,until,mw,Test?",
        "C,ActivationNoticeIssued,13/01/2026 9:00,13/01/2026 17:30,13/01/2026 18:30,4,Yes",
        "C,ActivationNoticeIssued,14/01/2026 9:00,14/01/2026 17:30,14/01/2026 18:30,4,No",
    )

    def draft(self, desk, name, *lines):
        """Save the lines as a file, and return the layout that `ncess inspect` drafts for it."""
        return ncess.inspect_file(desk.save(name, "\n".join(lines))).summary["layout"]

    def test_a_test_is_not_kept_as_a_note_and_the_draft_maps_its_words(self, desk):
        with pytest.raises(ncess.Refusal, match=r"line 2, test: .*purpose is test"):
            desk.csv(*self.CALLS)
        draft = self.draft(desk, "r.csv", *self.CALLS)
        assert '"Test?": "?"' in draft
        desk.csv(*self.CALLS, layout=desk.save("l.yaml", draft.replace(': "?"', ": purpose")))
        assert [event.purpose for event in desk.events] == ["test", "service"]

    def test_the_draft_asks_about_the_day_back_and_about_cancelled_rows(self, desk):
        lines = "Contract,Notified,From,Back on,Status", "C,13/1/2026,13/1/2026,15/1/2026,Cancelled"
        draft = self.draft(desk, "outages.csv", *lines)
        assert 'Back on: "?"' in draft and 'cancelled: "?"' in draft

    @pytest.mark.parametrize(
        ("back", "hour", "end"),
        [
            (date(2026, 1, 15), None, datetime(2026, 1, 15)),
            ("15 Jan 2026", None, datetime(2026, 1, 15)),
            ("1/15/2026", None, datetime(2026, 1, 15)),
            (20260115, None, datetime(2026, 1, 15)),
            (date(2026, 1, 15), time(18), datetime(2026, 1, 15, 18)),
            ("1/15/2026 18:00", None, datetime(2026, 1, 15, 18)),
        ],
    )
    def test_the_first_day_back_is_not_in_the_period(self, desk, back, hour, end):
        columns = "{Day: [at, from], Back on: first-day-back, Back at: until}"
        layout = f"sheets: {{a: {{type: {OUTAGE}, fixed: {{contract: C}}, columns: {columns}}}}}"
        book = desk.book({"a": [["Day", "Back on", "Back at"], [date(2026, 1, 13), back, hour]]})
        desk.store.append_files(book, layout=desk.save("l.yaml", layout), dates="month-first")
        assert desk.events[0].end == end


class TestZonesAndTitles:
    """C's times are Perth's (UTC+8), so a row's 9:30 in UTC is stored as 17:30."""

    ROW = f"C,{OUTAGE},13/01/2026,13/01/2026 9:30,"

    @pytest.mark.parametrize(
        ("title", "hour"),
        [
            ("Times are in UTC", 17),
            ("Time zone: UTC+10", 7),
            ("All times Brisbane time", 7),
            ("All times are Eastern Standard Time", 7),
            ("Time zone: Australia/Brisbane", 7),
            ("Outage log (QLD time)", 7),
            ("Times are WEM time", 9),
            ("Print time: 10:00 UTC", 9),
            ("Printed at 10:00 UTC", 9),
        ],
    )
    def test_a_title_may_give_the_zone(self, desk, title, hour):
        desk.csv(title, header(), self.ROW)
        assert desk.events[0].from_ == datetime(2026, 1, 13, hour, 30)

    @pytest.mark.parametrize("hour", [9, 20])  # the second moves to the next day
    def test_a_row_that_was_stored_without_its_zone_is_refused_as_an_edit(self, desk, hour):
        row = f"C,{OUTAGE},13/01/2026 {hour}:00,13/01/2026 {hour}:30,"
        desk.csv(header(), row)
        with pytest.raises(ncess.Refusal, match=r"reconcile.*`corrects: v2`"):
            desk.csv("Times are in UTC", header(), row)

    def test_a_heading_may_give_an_offset(self, desk):
        layout = desk.save("l.yaml", "sheets: {r: {columns: {Out (UTC+10): from}}}")
        desk.csv("contract,type,at,Out (UTC+10),until", self.ROW, layout=layout)
        assert desk.events[0].from_.hour == 7

    def test_a_zone_with_daylight_saving_is_refused(self, desk):
        with pytest.raises(ncess.Refusal, match="Australia/Sydney, which isn't a fixed zone"):
            desk.csv("Times are Sydney time", header(), self.ROW)

    def test_amounts_in_thousands_are_refused(self, desk):
        with pytest.raises(ncess.Refusal, match="says thousands"):
            desk.csv("Amounts in $'000", ",".join(PAID), "C,SecurityProvided,13/01/2026,5")

    def test_windows_in_another_zone_and_a_curves_units_are_refused(self, desk):
        text = "Times in UTC\nTrading Date,Interval Start,Interval End\n13/01/2026,9:30,13:00"
        with pytest.raises(ncess.Refusal, match="times are in UTC"):
            desk.store.import_windows("C", desk.save("w.csv", text))
        with pytest.raises(ncess.Refusal, match="line 2: This is a row of units"):
            read_curve(desk.save("c.csv", "temperature,mw\n(°C),(MW)\n20,5"))


class TestRepeats:
    """A register that is appended again adds no event twice, and is told what it lacks."""

    @pytest.mark.parametrize(("ref", "name"), [("OUT-1", "OUT-1"), ("", "v2")])
    def test_a_row_that_was_mended_to_match_a_correction_is_a_repeat(self, desk, ref, name):
        desk.csv(header("ref"), outage(13, ref))
        desk.append(amends=name, until="2026-01-15", reason="Ran on", note="Rang the site")
        receipt = desk.csv(header("ref"), f"C,{OUTAGE},13/1/2026,13/1/2026,15/1/2026,{ref}")
        assert (receipt.recorded, receipt.skipped, receipt.warnings) == ([], 1, [])

    def test_a_row_that_gains_a_ref_is_not_stored_again(self, desk):
        desk.csv(header(), outage(13))
        with pytest.raises(ncess.Refusal, match=r"just like v2.*reconcile"):
            desk.csv(header("ref"), outage(13, "OUT-1"))
        assert desk.csv(header("ref"), outage(13, ""), outage(13, "OUT-1")).recorded

    def test_the_receipt_counts_what_a_file_with_repeats_lacks(self, desk):
        desk.csv(header(), *map(outage, (13, 14, 15)))
        desk.append(type="NoteAdded", at="2026-01-13", description="Of another type")
        assert not desk.csv(header(), *map(outage, (13, 14, 15))).warnings
        assert not desk.csv(header(), outage(16)).warnings
        [warning] = desk.csv(header(), outage(13), outage(16)).warnings
        assert f"lacks 2 stored {OUTAGE} events of C: v3, v4" in warning and "reconcile" in warning

    def test_files_of_one_append_make_up_for_one_another(self, desk):
        files = [desk.save(f"{day}.csv", f"{header()}\n{outage(day)}") for day in (13, 14)]
        assert [desk.store.append_files(*files).warnings for _ in range(2)] == [[], []]


class TestWhatIsNoEvent:
    """Totals, rows of units and stray marks are never read as events."""

    ROW = "C,SecurityProvided,2026-01-13,600"

    @pytest.mark.parametrize(
        "total", ["Total,,,600", ",,Grand total:,$600.00", "C,Subtotal,,600", "C Total,,,600"]
    )
    def test_a_total_is_passed_over(self, desk, total):
        receipt = desk.csv(",".join(PAID), self.ROW, total)
        assert len(receipt.recorded) == 1 and "line 3: This row is a total" in receipt.warnings[0]

    def test_an_event_that_says_total_is_not_passed_over(self, desk):
        layout = desk.save("l.yaml", f"sheets: {{r: {{type: {OUTAGE}}}}}")
        desk.csv("contract,at,from,cause", "C,13/1/2026,13/1/2026,Total", layout=layout)
        assert desk.events[0].cause == "Total"

    @pytest.mark.parametrize("units", [",,dd/mm/yyyy,$", ",,,(AUD)", "text,text,date,$ ex GST"])
    def test_a_row_of_units_is_refused_by_name(self, desk, units):
        with pytest.raises(ncess.Refusal, match="line 2: This is a row of units") as refused:
            desk.csv(",".join(PAID), units, self.ROW)
        assert len(refused.value.faults) == 1

    @pytest.mark.parametrize("name", ["e.yaml", "e.json", "e.txt"])
    def test_a_markdown_fence_is_refused_by_name(self, desk, name):
        text = '```json\n[{"contract": "C", "type": "NoteAdded"}]\n```'
        with pytest.raises(ncess.Refusal, match="line 1: This line is a Markdown fence"):
            desk.store.append_files(desk.save(name, text))

    @pytest.mark.parametrize("soft", ["\u2028", "\u2029", "\x85"])
    @pytest.mark.parametrize("last", ["reason: Fault: chiller", "reason: [a", "at: never"])
    def test_soft_breaks_do_not_move_the_line_of_a_fault(self, desk, soft, last):
        text = f'- contract: C\n  type: NoteAdded\n  description: "a{soft * 5}b"\n  {last}'
        with pytest.raises(ncess.Refusal, match="line 4"):
            desk.store.append_files(desk.save("e.yaml", text))


class TestWorkbooks:
    """A workbook whose values can't be trusted is refused, with its cause."""

    def last_cells(self, path):
        """Return the third and last cell of each row of a workbook's tables."""
        tables = read_tables(path, lambda names: len(names) > 1, "names")
        return [cells[2] for table in tables for _, cells in table.rows]

    @pytest.mark.parametrize("name", ["uncalculated", "uncalculated-resaved"])
    def test_formulas_that_were_never_calculated_are_not_zeros(self, name):
        cells = self.last_cells(FILES / f"{name}.xlsx")
        assert len(cells) == 4 and all("paste the values" in str(cell) for cell in cells)

    def test_a_zero_beside_other_results_is_a_real_zero(self, tmp_path):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            book.set_calc_mode("manual")  # which leaves out the request to calculate it
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["a", "b", "c"])
            sheet.write_formula(1, 2, "=1-1", value=0)
            sheet.write_formula(2, 2, "=1/2", value=0.5)
        assert self.last_cells(tmp_path / "a.xlsx") == [0, 0.5]

    def test_a_strict_workbook_is_refused_by_name(self):
        with pytest.raises(ncess.Refusal, match=r"Strict Open XML.*ordinary workbook"):
            self.last_cells(FILES / "strict.xlsx")


@pytest.mark.parametrize(
    ("heading", "text"),
    [("note", "CANCELLED - did not go ahead"), ("Comments", "Outage cancelled by provider")],
)
def test_a_remark_that_calls_its_own_row_off_is_refused(desk, heading, text):
    with pytest.raises(ncess.Refusal, match="may not be meant to count"):
        desk.csv(header(heading), outage(13, text))


def test_a_note_that_calls_something_else_off_is_kept(desk):
    assert desk.csv(header("note"), outage(13, "Cancelled delivery of a part")).recorded


def test_the_draft_asks_about_tests_before_the_type_is_known(desk):
    log = desk.save("log.csv", "Contract,Phoned,MW,Test?\nC,13/01/2026 9:00,4,Yes")
    assert '"Test?": "?"' in ncess.inspect_file(log).summary["layout"]
