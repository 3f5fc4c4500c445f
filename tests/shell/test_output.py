import csv
import io

import pytest
from support import CONTRACT_REPORTS

LINES = [
    "status",
    "log PEAK-01",
    "explain PEAK-01 AN-2",
    "explain PEAK-01 2026-01",
    "explain PEAK-01 availability",
    "diff PEAK-01 --since v5",
    "events",
    *(f"report {name} {each}" for name in CONTRACT_REPORTS for each in ("PEAK-01", "IRR-01")),
]


@pytest.fixture
def on_demo(demo, monkeypatch):
    monkeypatch.setenv("NCESS_STORE", str(demo / "ncess.db"))


@pytest.mark.parametrize("line", LINES)
def test_a_table_fits_in_100_columns_and_csv_holds_every_row(ncess, on_demo, line):
    assert max(map(len, ncess(line).out.splitlines())) <= 100
    text = ncess(f"{line} --format csv").out
    rows = [[*row] for row in csv.DictReader(io.StringIO(text))]
    assert rows == [[*row] for row in ncess.json(line)["rows"]]


def test_the_availability_table_shows_runs(ncess, on_demo):
    lines = ncess("report availability PEAK-01 --to 2025-12-31").out.splitlines()
    assert [line.split()[4:6] for line in lines if line.startswith("2025-")] == [
        ["440", "available"],
        ["24", "notified"],
        ["168", "available"],
    ]


def test_a_table_says_which_columns_it_leaves_out(ncess, on_demo):
    said = ncess("report delivery PEAK-01").out
    assert "Clause: Schedule 4." in said
    assert "also has: estimated, events, at_own_cost." in said


def test_sensitivity_names_each_reading_as_assume_takes_it(ncess, on_demo):
    said = ncess("report sensitivity PEAK-01").out
    assert "(late-outage-notice=notice-time)" in said
    assert "missed condition CP5:" in said


def test_status_answers_the_three_questions(ncess, on_demo):
    said = " ".join(ncess("status PEAK-01 --as-at 2025-10-01").out.split())
    assert "YES: missed condition CP5, since 2025-10-01" in said
    assert "$420,480.00 at risk" in said
    assert "Due soon The provider has to report progress by 8 October" in said


def test_the_log_shows_a_correction_under_what_it_replaced(ncess, signed):
    outage = "record C UnavailabilityNotified --from 2025-11-20 --cause Trip"
    ncess(f"{outage} --at 2025-11-20 --until 2025-11-20 --ref OUT-1")
    ncess("record C NoteAdded --at 2025-11-21 --description Between")
    ncess(f"{outage} --until 2025-11-21 --corrects OUT-1 --reason Mistyped")
    said = ncess("log C").out
    assert said.index("CORRECTED BY v4") < said.index("CORRECTS v2") < said.index("Between")
    assert ncess.json("log C")["rows"][3]["changes"] == ["until: 2025-11-20 -> 2025-11-21"]


def test_a_future_as_at_and_an_unusual_reading_are_labelled(ncess, signed):
    said = ncess("status C --as-at 2999-01-01 --assume early-window=full").out
    assert "in the future" in said
    assert "(early-window=full)" in said
    plain = ncess("status C --as-at 2025-12-01").out
    assert "future" not in plain
    assert "early-window" not in plain


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)"])
def test_users_text_is_no_formula_in_csv(ncess, signed, text):
    ncess(f"record C NoteAdded --at 2025-11-21 --description x --note='{text}' --evidence='{text}'")
    row = [*csv.DictReader(io.StringIO(ncess("log C --format csv").out))][-1]
    assert row["note"] == row["evidence"] == f"'{text}"


def test_a_negative_number_stays_a_number_in_csv(ncess, on_demo):
    text = ncess("report payments PEAK-01 --by month --format csv").out
    assert next(csv.DictReader(io.StringIO(text)))["security_recovered"] == "-105120.00"


def test_users_text_is_neither_markup_nor_a_terminal_command(ncess, signed):
    ncess("record C NoteAdded --at 2025-11-21 --description '[red]a[/]:smile:\x1b[2J'")
    assert "[red]a[/]:smile:\ufffd[2J" in ncess("log C").out


def test_csv_beyond_ascii_has_a_byte_order_mark_in_a_file_but_not_in_a_pipe(
    ncess, signed, tmp_path
):
    ncess("record C NoteAdded --at 2025-11-21 --description Café")
    ncess("log C -o log.csv")
    piped = ncess("log C --format csv").out
    assert piped.startswith("version,")
    assert (tmp_path / "log.csv").read_bytes() == piped.encode("utf-8-sig")


def test_the_diff_table_puts_intervals_that_moved_alike_on_one_line(ncess, on_demo):
    line = "diff PEAK-01 --since v46 --as-at 2026-10-31"
    said = [each.split() for each in ncess(line).out.splitlines()]
    states = [words for words in said if words[:1] == ["availability"] and "state" in words]
    assert states == [["availability", "440", "from", "state", "available", "unavailable", "OUT-2"]]
    rows = ncess.json(line)["rows"]
    assert sum((row["report"], row["figure"]) == ("availability", "state") for row in rows) == 440
    assert next(row["events"] for row in rows if row["figure"] == "ends_at") == ["END"]


def test_a_diff_blames_the_end_of_the_term_only_for_what_it_moved(ncess, on_demo):
    rows = ncess.json("diff PEAK-01 --since v46 --as-at 2026-11-30")["rows"]
    assert {(row["report"], row["figure"]) for row in rows if "END" in row["events"]} == {
        *(("status", figure) for figure in ("state", "ends_at")),
        *(("availability", figure) for figure in ("state", "msq_mw")),
        *(("payments", figure) for figure in ("availability", "total")),
        ("invoices", "entitled"),
        ("termination", "closed"),
    }


def test_over_a_period_security_outstanding_is_the_closing_balance(ncess, on_demo):
    def figures(period):
        summary = ncess.json(f"report security PEAK-01 {period}")["summary"]
        return [summary[key] for key in ("forfeited", "recovered", "outstanding")]

    assert figures("--from 2025-10-10") == ["0.00", "105120.00", "0.00"]
    assert figures("--from 2025-10-10 --to 2025-10-14") == ["0.00", "0.00", "105120.00"]
    assert figures("--to 2025-10-02") == ["0.00", "0.00", "0.00"]
    assert (
        ncess.json("report sensitivity PEAK-01 --from 2026-01-01")["summary"]["forfeited"] == "0.00"
    )
