"""Tests of appending a register, which is a team's own workbook or CSV file of events.

They cover what a spreadsheet hides, the team's own columns, edited rows, the order of day and
month, and layouts, which are files that say what a register's headings mean.

`desk` is a store that has the contract C, and a folder for its files. `desk.csv` and `desk.sheet`
save rows as a file and append it, `desk.append` appends one event, and `desk.events` lists the
events that count, after C's terms. Those terms are version 1, so the first event is named v2.
"""

import io
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from intake.desk import Desk

import ncess
from ncess.cli import run
from ncess.intake import tables, yaml_documents
from ncess.intake.date_order import exchanged
from ncess.intake.times import parse_moment
from ncess.intake.windows import read_windows

OUTAGE = "UnavailabilityNotified"
HEADER = ["contract", "type", "at", "from", "until", "cause"]
# A made-up workbook as a team might keep it, with none of ncess's field names.
TEAM = {
    "Contacts": [["Made-up register"], ["Contract No", "Counterparty", "Email"], ["C", "Co", "x"]],
    "Outages": [
        ["Contract No", "Email rec'd", "Out from", "Back", "Reason", "Logged by", "Chased?"],
        ["C", *(datetime(2025, 11, 12, hour) for hour in (9, 17, 21)), "Trip", "Desk", "Y"],
    ],
    "Activations": [
        ["Contract No", "Notice #", "Phoned", "Start date", "Start time", "End", "MW", "Spoke to"],
        [
            *("C", "AN-1", datetime(2025, 12, 10, 14), date(2025, 12, 10), time(17, 30)),
            *(datetime(2025, 12, 10, 19, 30), 2, "Control room"),
        ],
    ],
}


@pytest.fixture
def desk(store, tmp_path):
    return Desk(store, tmp_path)


def formatted(number_format, *cells):
    """Return a step for `desk.sheet` that gives these cells, such as "D2", a number format."""

    def apply(sheet):
        for cell in cells:
            sheet[cell].number_format = number_format

    return apply


TWO_OUTAGES = [
    HEADER,
    ["C", OUTAGE, date(2025, 10, 13), date(2025, 10, 13), date(2025, 10, 15), "One"],
    ["C", OUTAGE, date(2025, 10, 14), date(2025, 10, 14), None, "Two"],
]
# This outage starts at 19:00, and its `until` is a midnight.
TIMED = [
    HEADER,
    ["C", OUTAGE, date(2026, 1, 5), datetime(2026, 1, 5, 19), datetime(2026, 1, 7), "x"],
]


@pytest.mark.parametrize(("merged", "until"), [("E2:E3", 15), ("D3:E3", 14)])
def test_a_merged_value_applies_to_each_of_its_cells(desk, merged, until):
    desk.sheet(TWO_OUTAGES, lambda sheet: sheet.merge_cells(merged))
    assert [event.until.day for event in desk.events] == [15, until]


def test_merged_titles_and_whole_merged_rows_add_nothing(desk):
    merges = ["A1:F1", "F2:G2", "F3:G4", *(f"{column}3:{column}4" for column in "ABCDE")]

    def merge(sheet):
        for cells in merges:
            sheet.merge_cells(cells)

    desk.sheet([["Title"], *TWO_OUTAGES[:2]], merge)
    assert [event.cause for event in desk.events] == ["One"]


def test_a_time_under_a_date_format_is_kept_unless_it_is_midnight(desk):
    desk.sheet(TIMED, formatted("dd/mm/yyyy", "D2", "E2"))
    [event] = desk.events
    assert (event.from_, event.until) == (datetime(2026, 1, 5, 19), date(2026, 1, 7))


def test_where_a_date_is_wanted_a_hidden_time_is_dropped(desk):
    row = ["C", "BaselineDayExcluded", date(2026, 1, 5), datetime(2026, 1, 2, 9)]
    desk.sheet([["contract", "type", "at", "day"], row], formatted("dd/mm/yyyy", "D2"))
    assert desk.events[0].day == date(2026, 1, 2)


def test_a_row_that_gains_a_merged_value_is_refused_as_an_edit(desk):
    desk.sheet(TWO_OUTAGES)
    with pytest.raises(ncess.Refusal, match="`corrects: v3`"):
        desk.sheet(TWO_OUTAGES, lambda sheet: sheet.merge_cells("E2:E3"))


@pytest.mark.parametrize(("ref", "name"), [("OUT-1", "OUT-1"), (None, "v2")])
def test_a_row_that_gains_its_times_of_day_is_refused_until_it_is_reconciled(desk, ref, name):
    def rows(at, start):
        return [["contract", "type", "ref", "at", "from"], ["C", OUTAGE, ref, at, start]]

    desk.sheet(rows(date(2026, 1, 5), date(2026, 1, 6)))
    timed = rows(datetime(2026, 1, 5, 9), datetime(2026, 1, 6, 19))
    with pytest.raises(ncess.Refusal, match=f"reconcile.*`corrects: {name}`"):
        desk.sheet(timed)
    changes = desk.folder / "changes.yaml"
    desk.store.reconcile("C", desk.folder / "r.xlsx", adopt=changes, as_at="2026-02-01")
    desk.store.append_files(changes)
    assert desk.sheet(timed).skipped == 1
    assert [event.start.hour for event in desk.events] == [19]


def test_another_event_on_the_same_day_is_not_taken_for_one_with_other_times(desk):
    header = "contract,type,at,from,until"
    desk.csv(header, f"C,{OUTAGE},15/1/2026 8:00,15/1/2026 9:00,15/1/2026 10:00")
    receipt = desk.csv(header, f"C,{OUTAGE},15/1/2026 12:00,15/1/2026 14:00,15/1/2026 17:00")
    assert (len(receipt.recorded), receipt.warnings) == (1, [])


def test_a_row_that_is_still_in_the_file_is_not_taken_for_an_edit_of_its_neighbour(desk):
    untimed = ["C", OUTAGE, date(2026, 1, 5), date(2026, 1, 5), datetime(2026, 1, 7), "x"]
    rows = [HEADER, untimed]
    desk.sheet(rows, formatted("dd/mm/yyyy", "E2"))
    desk.sheet([*rows, TIMED[1]], formatted("dd/mm/yyyy", "E2", "D3", "E3"))
    assert [event.start.hour for event in desk.events] == [0, 19]


def test_hidden_rows_and_columns_are_read_and_named(desk):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[9].hidden = True
        sheet.column_dimensions["F"].hidden = sheet.column_dimensions["K"].hidden = True

    about_rows, about_columns = desk.sheet(TWO_OUTAGES, hide).warnings
    assert "row 3." in about_rows
    assert "column F." in about_columns
    assert len(desk.events) == 2


@pytest.mark.parametrize(
    ("value", "code", "amount"),
    [
        (23899.997, '"$"#,##0.00', "23900.00"),
        (1.005, "0.00", "1.01"),
        (23899.997, "#,##0.000", None),
        (23899.997, "General", None),
    ],
)
def test_an_amount_is_rounded_only_if_its_cell_shows_it_so(desk, value, code, amount):
    row = ["C", "InvoiceIssued", date(2025, 12, 8), "2025-10", value]
    rows = [["contract", "type", "at", "month", "amount"], row]
    if amount:
        assert amount in desk.sheet(rows, formatted(code, "E2")).warnings[0]
        assert desk.events[0].amount == Decimal(amount)
    else:
        with pytest.raises(ncess.Refusal, match="more than two decimal places"):
            desk.sheet(rows, formatted(code, "E2"))


def test_empty_cells_count_towards_no_limit(desk):
    path = desk.book({"a": TWO_OUTAGES})
    # Put 50,000 empty cells in the sheet's last column. The stray value after them is reached.
    empty = "".join(f'<row r="{n}"><c r="XFD{n}" s="0"/></row>' for n in range(4, 50_000))
    last = f"{empty}<row r='50000'><c r='H50000'><v>1</v></c></row></sheetData>".encode()
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", last))
    with pytest.raises(ncess.Refusal, match="line 50000: The row has more values"):
        desk.store.append_files(path)


@pytest.mark.parametrize("text", ["- a\n", "--- a\n"])
def test_a_yaml_list_may_reach_its_limit_and_not_pass_it(monkeypatch, text):
    monkeypatch.setattr(yaml_documents, "ITEMS", 3)
    assert yaml_documents.parse_yaml(text * 3, None, [])
    with pytest.raises(ncess.Refusal, match="limit of 3 items"):
        yaml_documents.parse_yaml(text * 4, None, [])


def test_blank_lines_may_reach_their_limit_and_not_pass_it(desk, monkeypatch):
    monkeypatch.setattr(tables, "BLANK_LINES", 2)
    lines = "contract,type,at", "", ",,", "C,ProgressReportProvided,15/1/2026"
    assert desk.csv(*lines).recorded
    with pytest.raises(ncess.Refusal, match="limit of 2 blank lines"):
        desk.csv(*lines, " ")


def test_text_columns_of_the_teams_own_go_into_the_note(desk):
    header = "contract,type,at,from,note,Remarks,Checked by"
    receipt = desk.csv(header, f"C,{OUTAGE},15/1/2026,15/1/2026,First,Rang 2 sites,AB")
    assert desk.events[0].note == "First; Remarks: Rang 2 sites; Checked by: AB"
    assert '"Remarks", "Checked by"' in receipt.warnings[0]


def test_only_columns_of_the_teams_own_may_share_a_heading(desk):
    row = f"C,{OUTAGE},15/1/2026,15/1/2026,A,B"
    with pytest.raises(ncess.Refusal, match="cause: Two columns have this name"):
        desk.csv("contract,type,at,from,cause,Cause", row)
    desk.csv("contract,type,at,from,Contact,Contact", row)
    assert desk.events[0].note == "Contact: A; Contact: B"


@pytest.mark.parametrize(
    ("heading", "value", "cause"),
    [
        ("Back", "16/1/2026", "holds dates"),
        ("Back", "1/16/2026", "holds dates"),
        ("Back", "Fri 16 Jan", "holds dates"),
        ("Back", "16/1 17:30", "holds dates"),
        ("Amend", "OUT-1", "Did you mean amends"),
        ("Lost", "2 MW", "holds numbers"),
        ("Back", "5:30 PM", "holds times"),
        ("Causes", "Trip", "Did you mean cause"),
    ],
)
def test_a_column_that_may_be_a_field_is_refused(desk, heading, value, cause):
    with pytest.raises(ncess.Refusal, match=cause):
        desk.csv(f"contract,type,at,from,{heading}", f"C,{OUTAGE},15/1/2026,15/1/2026,{value}")


@pytest.mark.parametrize(("ref", "name"), [("OUT-1", "OUT-1"), ("", "v2")])
def test_an_edited_row_is_refused_and_either_advice_settles_it(desk, ref, name):
    header, row = "contract,type,at,from,until,ref,corrects", f"C,{OUTAGE},15/1/2026,15/1/2026"
    desk.csv(header, f"{row},16/1/2026,{ref},")
    with pytest.raises(ncess.Refusal, match=f"reconcile.*`corrects: {name}`.*give it a `ref`"):
        desk.csv(header, f"{row},17/1/2026,,")
    desk.csv(header, f"{row},17/1/2026,,{name}")
    desk.csv(header, f"{row},18/1/2026,OUT-2,")
    assert [event.until.day for event in desk.events] == [17, 18]


def test_a_second_event_given_by_itself_is_stored_with_a_warning(desk):
    outage = {"type": OUTAGE, "at": "2026-01-15", "from": "2026-01-15"}
    desk.append(**outage, until="2026-01-16")
    [warning] = desk.append(**outage, until="2026-01-17").warnings
    assert "`corrects: v2`" in warning and "--target v3" in warning


def test_events_that_only_share_their_dates_are_not_taken_for_edits(desk):
    header, row = "contract,type,at,from,cause", f"C,{OUTAGE},15/1/2026,15/1/2026"
    desk.csv(header, f"{row},One")
    assert not desk.csv(header, f"{row},One", f"{row},Two").warnings
    for month in ("2025-10", "2025-11"):
        assert not desk.append(
            type="InvoiceIssued", at="2026-01-15", month=month, amount=1
        ).warnings
        assert not desk.append(type="NoteAdded", at="2026-01-15", description=month).warnings


class TestAmends:
    """An event with `amends` gives only what changes in the stored outage OUT-1."""

    @pytest.fixture(autouse=True)
    def _outage(self, desk):
        header = "contract,type,ref,at,from,until,cause,note"
        desk.csv(header, f"C,{OUTAGE},OUT-1,15/1/2026,15/1/2026,16/1/2026,Trip,Rang")

    def test_an_amendment_is_stored_whole_and_can_be_repeated(self, desk):
        lines = "contract,amends,until,reason", "C,OUT-1,18/1/2026,Later"
        first, again = desk.csv(*lines), desk.csv(*lines)
        assert (len(first.recorded), again.skipped, again.warnings) == (1, 1, [])
        [event] = desk.events
        assert (event.corrects, event.cause, event.note) == ("OUT-1", "Trip", "Rang")
        assert (event.at.day, event.from_.day, event.until.day) == (15, 15, 18)

    def test_each_amendment_builds_on_the_last(self, desk):
        changes = [{"cause": "Flood"}, {"note": "One"}, {"note": "Two"}]
        desk.store.append(
            [{"amends": "OUT-1", "reason": "x", **change} for change in changes], contract="C"
        )
        assert (desk.events[0].cause, desk.events[0].note) == ("Flood", "Two")

    def test_only_clears_empties_a_field(self, desk):
        [warning] = desk.append(amends="OUT-1", until=None, cause="Flood", reason="x").warnings
        assert "`clears: until`" in warning and desk.events[0].until
        lines = "contract,amends,clears,reason", 'C,OUT-1,"until, Note",x'
        assert [desk.csv(*lines).skipped for _ in range(2)] == [0, 1]
        [event] = desk.events
        assert (event.until, event.note, event.cause) == (None, None, "Flood")

    def test_an_amendment_has_a_schema(self):
        schema = ncess.event_schema(OUTAGE)["$defs"]["amendment"]
        assert schema["required"] == ["amends"] and {"clears", "until"} < {*schema["properties"]}

    def test_the_default_holidays_follow_amended_terms(self, desk):
        desk.append(amends="v1", end_date="2033-10-01", reason="Typo")
        terms = desk.view.opening.event
        assert date(2033, 1, 26) in terms.holidays and terms.msq_mw == 5

    @pytest.mark.parametrize(
        ("event", "cause"),
        [
            ({"amends": "OUT-2", "cause": "x"}, "Did you mean OUT-1"),
            ({"reason": "x"}, "changes nothing"),
            ({"mw": 2}, "has no field"),
            ({"clears": "from"}, "can do without"),
            ({"clears": ["cause"], "cause": "x"}, "both given and cleared"),
            ({"until": "2026-01-14"}, "no later than it starts"),
            ({"type": "NoteAdded", "description": "x"}, f"type of OUT-1 is {OUTAGE}"),
            ({"corrects": "OUT-1", "cause": "x"}, "both amends and corrects"),
        ],
    )
    def test_an_unsound_amendment_is_refused(self, desk, event, cause):
        with pytest.raises(ncess.Refusal, match=cause):
            desk.append(**{"amends": "OUT-1", **event})


class TestMonthFirst:
    """Dates are read day first, so a file such as ROW needs `--dates month-first`."""

    HEADER = "contract,type,at,from,until,cause"
    ROW = f"C,{OUTAGE},1/5/2026 9:15 AM,1/5/2026,1/7/2026,See 2/3/2026"

    @given(
        st.dates(date(2000, 1, 1), date(2089, 1, 1)),
        st.sampled_from(["%m/%d/%Y", "%m-%d-%y", "%m.%d.%Y 10.11.12", "%a %m/%d/%Y", "%Y-%m-%d"]),
    )
    def test_any_date_is_read(self, day, form):
        assert str(parse_moment(exchanged(day.strftime(form)))).startswith(str(day))

    @pytest.mark.parametrize(
        ("rows", "sign"),
        [
            ([ROW], "62 days long"),
            ([f"C,{OUTAGE},{d}/2026,{d}/2026" for d in ("1/5", "2/3", "3/4")], "in order only"),
            ([f"C,{OUTAGE},{d}/2026,{d}/2026" for d in ("5/1", "3/2", "4/3")], None),
            ([ROW, f"C,{OUTAGE},13/5/2026,13/5/2026"], None),
            ([f"C,{OUTAGE},1/5/2026,1/5/2026,3/5/2026"], None),
        ],
    )
    def test_signs_of_month_first_dates_are_refused_until_the_order_is_stated(
        self, desk, rows, sign
    ):
        if sign:
            with pytest.raises(ncess.Refusal, match=f"line 2.*{sign}.*--dates") as refused:
                desk.csv(self.HEADER, *rows)
            assert len(refused.value.faults) == 1
        assert not desk.csv(self.HEADER, *rows, dates="day-first" if sign else None).warnings
        assert desk.csv(self.HEADER, *rows).skipped == len(rows)

    def test_a_period_that_is_sound_only_month_first_names_the_cause(self, desk):
        with pytest.raises(ncess.Refusal, match="--dates month-first"):
            desk.csv(self.HEADER, f"C,{OUTAGE},1/12/2026,1/12/2026,2/3/2026")

    def test_stating_the_order_mends_what_was_stored_and_leaves_text_alone(self, desk):
        desk.csv(self.HEADER, self.ROW, dates="day-first")
        desk.csv(self.HEADER, self.ROW, dates="month-first")
        [event] = desk.events
        assert (event.at, event.until) == (datetime(2026, 1, 5, 9, 15), date(2026, 1, 7))
        assert event.cause == "See 2/3/2026"

    @pytest.mark.parametrize("time", ["", " 17:30"])
    def test_one_event_on_one_day_may_be_a_second_event(self, desk, time):
        lines = self.HEADER, f"C,{OUTAGE},1/4/2026{time},1/4/2026{time}"
        desk.csv(*lines, dates="month-first")
        with pytest.raises(ncess.Refusal, match="corrects: v2"):
            desk.csv(*lines, dates="day-first")
        with pytest.raises(ncess.Refusal, match=r"just like v2.*add a ref"):
            desk.csv(*lines)
        desk.csv(f"ref,{lines[0]}", f"SECOND,{lines[1]}")
        assert [event.at.month for event in desk.events] == [1, 4]

    @pytest.mark.parametrize("rows", [[ROW], [f"C,{OUTAGE},1/{d}/2026,1/{d}/2026" for d in (4, 5)]])
    def test_forgetting_the_order_is_refused_and_either_advice_doubles_nothing(self, desk, rows):
        desk.csv(self.HEADER, *rows, dates="month-first")
        with pytest.raises(ncess.Refusal, match="--dates month-first if v2 is right"):
            desk.csv(self.HEADER, *rows)
        assert desk.csv(self.HEADER, *rows, dates="month-first").skipped == len(rows)
        desk.csv(self.HEADER, *rows, dates="day-first")
        assert [event.at.day for event in desk.events] == [1] * len(rows)

    def test_a_date_in_the_other_order_is_refused(self, desk):
        with pytest.raises(ncess.Refusal, match=r'line 2, at: "13/5/2026" can.t have its month'):
            desk.csv(self.HEADER, f"C,{OUTAGE},13/5/2026,1/5/2026", dates="month-first")

    def test_dates_in_lists_and_mappings_are_exchanged_too(self):
        assert exchanged("{CP1: 1/5/2026, CP2: 2026-01-05}") == "{CP1: 5/1/2026, CP2: 2026-01-05}"
        assert exchanged({"1/5/2026": ["2/3/26"]}) == {"5/1/2026": ["3/2/26"]}

    def test_windows_a_month_apart_are_refused_until_the_order_is_stated(self, desk):
        rows = "".join(f"1/{day}/2026,17:30,21:00\n" for day in (5, 6, 7))
        path = desk.save("w.csv", f"Trading Date,Interval Start,Interval End\n{rows}")
        with pytest.raises(ncess.Refusal, match="--dates"):
            read_windows(path)
        desk.store.import_windows("C", path, layout=desk.save("l.yaml", "dates: month-first"))
        assert list(desk.events[0].days) == [date(2026, 1, day) for day in (5, 6, 7)]


class TestLayouts:
    """A layout file describes each sheet, and `ncess inspect` drafts one."""

    LAYOUT = """
sheets:
  Log *:
    types: {Outage: UnavailabilityNotified, Draft: skip}
    fixed: {contract: C}
    columns: {Kind: type, Told: at, Out: from, Cost: skip}
"""
    ROWS = (
        ["Kind", "Told", "Out", "Cost"],
        ["outage", date(2026, 1, 5), date(2026, 1, 6), 5],
        ["Draft", None, "?", 6],
    )

    def append(self, desk, sheets, layout=LAYOUT):
        """Save a workbook, given its rows by sheet, and append it with this layout."""
        return desk.store.append_files(desk.book(sheets), layout=desk.save("l.yaml", layout))

    def test_the_refusal_says_how_to_draft_one_and_the_draft_reads_the_register(self, desk):
        path, layout = desk.book(TEAM), desk.folder / "layout.yaml"
        with pytest.raises(ncess.Refusal, match="ncess inspect"):
            desk.store.append_files(path)
        assert run(["inspect", str(path), "-o", str(layout)]) == 0
        assert not desk.store.append_files(path, layout=layout).warnings
        outage, notice = desk.events
        assert (outage.at.hour, outage.from_.hour, outage.until.hour) == (9, 17, 21)
        assert (outage.cause, outage.actor, outage.note) == ("Trip", "Desk", "Chased?: Y")
        assert (notice.ref, notice.from_) == ("AN-1", datetime(2025, 12, 10, 17, 30))

    def test_what_a_draft_cannot_guess_must_be_filled_in(self, desk):
        path = desk.book({"Sheet1": [["Site", "Logged", "Seen"], ["A", *[date(2026, 1, 5)] * 2]]})
        layout = desk.save("l.yaml", ncess.inspect_file(path).summary["layout"])
        with pytest.raises(ncess.Refusal) as refused:
            desk.store.append_files(path, layout=layout)
        assert {fault.field for fault in refused.value.faults} == {"type", "contract", "seen"}

    def test_types_fixed_values_and_what_to_pass_over(self, desk):
        self.append(desk, {"Cover": [["Notes"]], "Log 2026": self.ROWS})
        assert [(event.from_.day, event.note) for event in desk.events] == [(6, None)]

    def test_a_layout_reads_its_sheet_saved_as_csv(self, desk):
        layout = desk.save("l.yaml", self.LAYOUT)
        desk.csv("Kind,Told,Out", "Outage,15/1/2026,16/1/2026", layout=layout)
        assert desk.events[0].from_.day == 16

    @pytest.mark.parametrize(
        ("sheets", "layout", "cause"),
        [
            ({"Log 1": ROWS, "New": ROWS}, LAYOUT, r"\[New\]: The layout doesn't name this sheet"),
            ({"Log 1": ROWS}, LAYOUT.replace("Cost: skip", "Back: until"), "lacks: back"),
            ({"Log 1": ROWS}, LAYOUT.replace(": from", ": frm"), "line 6, out: .*mean from"),
            ({"Log 1": ROWS}, LAYOUT.replace("columns", "colums"), "Did you mean columns"),
            ({"Log 1": ROWS}, "- a", "one mapping"),
        ],
    )
    def test_a_layout_that_does_not_fit_is_refused(self, desk, sheets, layout, cause):
        with pytest.raises(ncess.Refusal, match=cause):
            self.append(desk, sheets, layout)


class TestWhatTheTeamMeant:
    """Dates, times, zones and units are read as they were meant, or else are refused."""

    NOTICE = "ActivationNoticeIssued"

    def laid_out(self, desk, columns, *lines):
        """Append lines of CSV as outages of C, with a layout that has these `columns`."""
        sheet = f"{{type: {OUTAGE}, fixed: {{contract: C}}, columns: {{{columns}}}}}"
        return desk.csv(*lines, layout=desk.save("layout.yaml", f"sheets: {{r: {sheet}}}"))

    def test_the_draft_gives_one_date_to_several_times(self, desk):
        lines = "Date,Phoned,Start,End,MW", "13/01/2026,9:00,17:30,18:30,4"
        draft = ncess.inspect_file(desk.save("r.csv", "\n".join(lines))).summary["layout"]
        draft = draft.replace('type: "?"', f"type: {self.NOTICE}").replace('"?"}', "C}")
        desk.csv(*lines, layout=desk.save("layout.yaml", draft))
        [event] = desk.events
        assert [f"{t:%d %H:%M}" for t in (event.at, event.from_, event.until)] == [
            "13 09:00",
            "13 17:30",
            "13 18:30",
        ]

    def test_a_time_without_its_date_is_told_how_to_share_one(self, desk):
        with pytest.raises(ncess.Refusal, match=r"Date: \[from, until\]"):
            self.laid_out(desk, "Day: at, Out: from", "Day,Out", "13/01/2026,17:30")

    def test_a_shared_date_does_not_close_an_open_period(self, desk):
        columns = "Day: [at, from, until], Out: from, Back: until"
        with pytest.raises(ncess.Refusal, match="its end is blank"):
            self.laid_out(desk, columns, "Day,Out,Back", "13/01/2026,17:30,")
        self.laid_out(desk, columns, "Day,Out,Back", "13/01/2026,,")
        assert desk.events[0].until == date(2026, 1, 13)

    def test_a_date_saved_with_midnight_takes_its_time(self, desk):
        columns = "Day: [at, from], Out: from"
        self.laid_out(desk, columns, "Day,Out", "13/01/2026 0:00,17:30")
        assert desk.events[0].from_ == datetime(2026, 1, 13, 17, 30)

    def test_a_zone_in_a_heading_or_a_column_applies_to_times(self, desk):
        columns = "Told: at, Out (AEST): from"
        self.laid_out(desk, columns, "Told,Out (AEST)", "13/01/2026,13/01/2026 19:30")
        desk.csv("contract,type,at,from,Time zone", f"C,{OUTAGE},14/1/2026,14/1/2026 9:30,UTC")
        assert [(event.at, event.from_) for event in desk.events] == [
            (date(2026, 1, day), datetime(2026, 1, day, 17, 30)) for day in (13, 14)
        ]

    @pytest.mark.parametrize(("heading", "field"), [("Size (kW)", "mw"), ("Sum $'000", "amount")])
    def test_a_heading_in_another_unit_is_refused(self, desk, heading, field):
        with pytest.raises(ncess.Refusal, match=f"which {field} isn't in"):
            self.laid_out(desk, f"Told: at, {heading}: {field}", f"Told,{heading}", "13/01/2026,4")

    def test_a_column_of_hours_is_not_kept_as_a_note(self, desk):
        with pytest.raises(ncess.Refusal, match="it holds times"):
            desk.csv("contract,type,at,from,Hours", f"C,{OUTAGE},15/1/2026,15/1/2026,17:30-19:00")

    def test_a_months_notice_that_would_be_a_days_is_refused(self, desk):
        with pytest.raises(ncess.Refusal, match=r"31 days after.*--dates"):
            desk.csv("contract,type,at,from", f"C,{OUTAGE},2/3/2026,2/4/2026")

    def test_a_row_edited_to_cover_less_is_refused(self, desk):
        header = "contract,type,at,from,until"
        desk.csv(header, f"C,{OUTAGE},15/1/2026,15/1/2026,17/1/2026")
        with pytest.raises(ncess.Refusal, match="`corrects: v2`"):
            desk.csv(header, f"C,{OUTAGE},15/1/2026,16/1/2026,17/1/2026")


def test_a_register_with_a_date_and_a_time_is_not_taken_for_readings(desk):
    path = desk.save("outages.csv", "Date,Time,Received by,Cause\n13/01/2026,9:00,AB,Trip")
    assert OUTAGE in ncess.inspect_file(path).summary["layout"]
