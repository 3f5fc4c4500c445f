"""These tests import meter files that need an answer: first by flags, then by a saved layout.

A *layout* says how to read a file, and `ncess inspect --save-layout` writes one. `shell` runs an
ncess command, and expects the exit status in its second argument, or 0. WEM, NEM, UNIT and GEN are
contracts in inputs/contracts.yaml. A and B are NMIs, which identify metered points. `site` imports
without a store: `load` takes flags as keywords, `refusal` returns the refusal, and `used` lists
each half hour's kWh withdrawn. All the data is made up.
"""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import yaml
from meter.kit import FILES, A, B, channel, day, nem12
from meter.made_up_tables import workbook
from meter.test_all_contracts import book, imports, written
from shell.conftest import Shell

import ncess
from ncess.intake.meter import portals

INPUTS = Path(__file__).with_name("inputs")
REPORT_FLAGS = "--time-column SETTLEMENTDATE --value-column INITIALMW --unit mw --stamps end"
REGISTER_FLAGS = (
    "--time-column 'From (date/time)' --value-column 'Amount Used' --channel-column 'Usage Type' "
    "--unit kwh"
)


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Return a runner of commands, in a folder with the inputs and a store of their contracts."""
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    command = Shell(capsys)
    command("init")
    command("append contracts.yaml")
    return command


def stored(contract):
    """Return the net kWh injected in each stored interval, keyed as "20 17:00" for the 20th."""
    with ncess.Store.open("ncess.db") as store:
        rows = store.report("readings", contract).rows
    totals = {}
    for row in rows:
        start = f"{row['start']:%d %H:%M}"
        totals[start] = totals.get(start, 0) + row["injection_kwh"]
    return totals


@pytest.mark.parametrize("by_layout", [False, True])
@pytest.mark.parametrize(
    ("contract", "name", "flags", "expected"),
    [
        (
            "WEM",
            "odd-status-word",
            "--quality Pending=estimated --quality 'Comms fail=missing'",
            {"20 17:00": -1200, "20 18:00": -1250},
        ),
        (
            "WEM",
            "utc-heading",
            "--time-column 'Time (UTC)' --stamps start",
            {"20 17:30": -1200, "20 18:00": -1300},
        ),
        ("WEM", "utc-title", "", {"20 17:00": -1, "20 17:30": -2}),
        (
            "WEM",
            "missing-code",
            "--missing -9999",
            {"20 17:00": -2000, "20 17:30": -2010, "20 18:30": -1990},
        ),
        ("WEM", "nmi-and-channel", "", {"20 17:00": -51, "20 17:30": -52}),
        (
            "WEM",
            "unread-export",
            "--channel 'Export kWh=injection'",
            {"20 17:00": 400, "20 17:30": 400},
        ),
        (
            "WEM",
            "unread-export",
            "--channel 'Export kWh=ignore'",
            {"20 17:00": -100, "20 17:30": -100},
        ),
        (
            "UNIT",
            "two-sections",
            f"{REPORT_FLAGS} --positive injection",
            {"20 17:00": 1000, "20 17:05": 2000},
        ),
        (
            "NEM",
            "two-consumption-rows",
            f"{REGISTER_FLAGS} --repeats add",
            {"20 18:00": -7, "20 18:30": -6},
        ),
        (
            "WEM",
            "unnamed-time-column",
            "--time-column 1 --stamps start",
            {"20 17:30": -1200, "20 18:00": -1300},
        ),
        (
            "WEM",
            "unit-in-heading",
            "--value-column 'Energy (kWh)' --positive withdrawal",
            {"20 17:30": -1200, "20 18:00": -1300},
        ),
        ("NEM", "billable", "", {"20 17:00": -3, "20 17:30": -4}),
    ],
)
def test_each_kind_of_table_gets_its_right_result(
    shell, contract, name, flags, expected, by_layout
):
    if by_layout:
        shell(f"inspect {name}.csv {flags} --save-layout saved.yaml")
        flags = "--layout saved.yaml"
    receipt = shell.json(f"import meter {contract} {name}.csv {flags}")
    assert stored(contract) == expected
    assert [text for text in receipt["warnings"] if "missing, not zero" not in text] == []


@pytest.mark.parametrize(
    ("name", "flags", "asked"),
    [
        ("odd-status-word", "", ['line 4: Nothing says what "Pending"', '"Comms fail=actual"']),
        ("utc-heading", "", ['--time-column "Time (UTC)"', "--stamps"]),
        ("utc-title", "--zone +10:00", ["The file says UTC, but --zone says +10:00"]),
        ("jemena-summer", "", ["--zone Australia/Melbourne"]),
        ("missing-code", "", ["line 4", "--missing -9999"]),
        ("unread-export", "", ['--channel "Export kWh=injection"']),
        ("two-consumption-rows", REGISTER_FLAGS, ["repeats: add"]),
        (
            "two-consumption-rows",
            "",
            ["--time-column", "--value-column", "--unit", "--channel-c", "--repeats"],
        ),
        ("unnamed-time-column", "", ["--time-column 1", "by its number", "--stamps"]),
    ],
)
def test_one_refusal_asks_all_of_a_files_questions(shell, name, flags, asked):
    refusal = " ".join(shell(f"import meter WEM {name}.csv {flags}", 1).err.split())
    assert [words for words in asked if words not in refusal] == []


def test_questions_about_headings_words_and_values_come_together(site):
    text = "Time,Energy,Status,Export kWh\n2025-10-01 00:00,-9999,A,1\n2025-10-01 00:30,5,Odd,1"
    refusal = str(site.refusal(text, time_column="Time", value_column="Energy"))
    flags = "--unit", "--positive", "--stamps", "--quality", "--channel", "--missing"
    assert [flag for flag in flags if flag not in refusal] == []


@pytest.mark.parametrize(
    ("name", "count", "total", "peak"),
    [("jemena-summer", 48, -56, "20 17:00"), ("jemena-clocks-forward", 142, -166, "05 17:00")],
)
def test_jemenas_clock_follows_daylight_saving(shell, name, count, total, peak):
    shell(f"import meter NEM {name}.csv --zone Australia/Melbourne")
    readings = stored("NEM")
    assert len(readings) == count
    assert sum(readings.values()) == total
    assert readings[peak] == -9  # so the one large reading is at its right time


def test_a_temperatures_heading_gives_its_zone(shell):
    shell("inspect utc-heading-temperature.csv --time-column time_utc --save-layout saved.yaml")
    receipt = shell.json("import temperature GEN utc-heading-temperature.csv --layout saved.yaml")
    assert receipt["recorded"][0]["at"].startswith("2026-01-20T15:00")


def long_table(extra_heading, usual_cell, last_cell):
    """Return 6,001 half hours, whose last row alone has something else in its extra column."""
    lines = [f"interval_start,withdrawal_kwh,{extra_heading}"]
    for number, cell in enumerate([usual_cell] * 6000 + [last_cell]):
        start = datetime(2025, 10, 6) + timedelta(minutes=30 * number)
        lines.append(f"{start},{5 + number % 3},{cell}")
    return "\n".join(lines)


@pytest.mark.parametrize(("heading", "usual", "last"), [("Flag", "", "Missing"), ("Site", A, B)])
def test_what_stands_late_in_a_file_counts(site, heading, usual, last):
    site.load(long_table(heading, usual, last))
    assert site.used("2026-02-07 23:30", 2) == [7, None]  # the last row isn't a reading for A


@pytest.mark.parametrize(
    ("extra", "last", "flag"), [("Export kWh", 4, "--channel"), ("Note", "Estimated", "--quality")]
)
def test_a_saved_layout_does_not_hide_what_a_later_file_puts_in_an_unused_column(
    shell, extra, last, flag
):
    Path("first.csv").write_text(long_table(extra, "", ""), encoding="utf-8")
    Path("later.csv").write_text(long_table(extra, "", last), encoding="utf-8")
    shell("inspect first.csv --save-layout saved.yaml")
    refusal = shell("import meter WEM later.csv --layout saved.yaml", 1).err
    assert "line 6002" in refusal
    assert flag in refusal


def test_a_saved_layout_keeps_neither_a_titles_nmi_nor_a_length_that_was_only_seen(shell):
    header = "interval_start,withdrawal_kwh"
    first = f"NMI {B}\n{header}\n2026-01-20 17:00,1\n2026-01-20 17:05,1"
    later = f"NMI {A}\n{header}\n2026-01-20 17:00,6\n2026-01-20 17:30,7"
    Path("first.csv").write_text(first, encoding="utf-8")
    Path("later.csv").write_text(later, encoding="utf-8")
    shell("inspect first.csv --save-layout saved.yaml")
    receipt = shell.json("import meter WEM later.csv --layout saved.yaml")
    assert "30-minute" in receipt["layouts"][0]["how"]
    assert stored("WEM") == {"20 17:00": -6, "20 17:30": -7}


def test_nem12_has_a_layout_too(shell):
    text = nem12(channel(listed="E1B1"), day(2), channel("B1", listed="E1B1"), day(1))
    Path("meter.csv").write_text(text, encoding="utf-8")
    shell("inspect meter.csv --zone +09:00 --channel B1=ignore --save-layout saved.yaml")
    layout = yaml.safe_load(Path("saved.yaml").read_text(encoding="utf-8"))
    assert layout == {"shape": "nem12", "channels": {"B1": "ignore"}, "zone": "+09:00"}
    printed = shell("import meter WEM meter.csv --layout saved.yaml")
    assert "meter.csv: Read as NEM12, in +09:00, without B1." in printed.out
    assert printed.err == ""
    assert stored("WEM")["30 23:00"] == -2


def test_a_layout_is_never_saved_over_its_file(shell):
    shell("inspect utc-title.csv --save-layout utc-title.csv", 1)
    assert Path("utc-title.csv").read_bytes() == (INPUTS / "utc-title.csv").read_bytes()


def test_the_receipt_says_how_a_file_was_read_and_its_event_keeps_the_layout(shell):
    receipt = shell.json("import meter WEM missing-code.csv --missing -9999")
    assert receipt["layouts"] == [
        {
            "file": "missing-code.csv",
            "how": 'Read as a table, with "withdrawal_kwh" as kWh of withdrawal; times as the '
            "starts of 30-minute intervals, in market time; -9999 as no reading.",
        }
    ]
    with ncess.Store.open("ncess.db") as store:
        (layout_json,) = imports(store, "WEM")[0].layouts
    assert json.loads(layout_json)["missing"] == ["-9999"]
    Path("kept.json").write_text(layout_json, encoding="utf-8")
    assert shell.json("import meter WEM missing-code.csv --layout kept.json")["recorded"] == []


@pytest.mark.parametrize(
    "text",
    [
        f"interval_start,{A} E1 kWh,{B} E1 kWh,{B} E1 quality\n{{0}},1,2,A\n{{1}},1,2,A",
        f"interval_start,nmi,register,kWh\n{{0}},{A},7#E1,1\n{{1}},{A},7#E1,1\n"
        f"{{0}},{B},{B}#E1,1\n{{1}},{B},{B}#E1,1",
        f"interval_start,nmi,withdrawal_kwh,quality\n{{0}},{A},1,A\n{{1}},{A},1,A\n"
        f"{{0}},{B},1,A\n{{1}},{B},1,Estimated - {B} was offline",
    ],
)
def test_one_contracts_event_never_names_anothers_points(tmp_path, text):
    """Each text names point B in its layout: in a heading, a channel, or a word of quality."""
    files = written(tmp_path, text.format("2025-10-01 00:00", "2025-10-01 00:30"))
    with book(tmp_path, X=[A], Y=[B]) as store:
        store.import_meter(None, *files)
        (event_for_a,) = imports(store, "X")
        (event_for_b,) = imports(store, "Y")
    assert "kwh" in event_for_a.layouts[0]
    assert B not in event_for_a.model_dump_json()
    assert B in event_for_b.layouts[0]
    assert A not in event_for_b.model_dump_json()


def test_a_workbooks_column_may_be_named_by_its_number(site):
    start = datetime(2025, 10, 1)
    saved = workbook([[None, "load_kwh"], [start, 1], [start + timedelta(minutes=30), True]])
    assert "--time-column 1" in str(site.refusal(saved))
    assert "not a number" in str(site.refusal(saved, time_column=1, stamps="start"))


def test_a_file_with_no_header_never_loses_its_first_row(site):
    flags = {"time_column": 1, "value_column": 2, "unit": "kwh", "positive": "withdrawal"}
    text = "2025-10-01 00:00,1\n2025-10-01 00:30,2\n2025-10-01 01:00,3"
    assert "No row is a header" in str(site.refusal(text, stamps="start", **flags))


def test_a_report_that_stops_within_its_last_row_is_refused(site):
    whole = (FILES / "mms-scada.csv").read_text(encoding="utf-8").replace("MADEUP_GT1", A)
    cut = whole[: whole.rindex("\nC,")]
    assert "--accept cut-short" in str(site.refusal(cut))
    assert site.load(cut, accept="cut-short").new == 6


def test_registers_that_add_up_are_missing_where_one_is_absent(site):
    times = ["00:00", "00:00", "00:30", "01:00", "01:00"]
    lines = (f"2025-10-01 {time},Usage,2" for time in times)
    site.load("\n".join(["interval_start,channel,kWh", *lines]), repeats="add")
    assert site.used(count=3) == [4, None, 4]


@pytest.mark.parametrize(("repeats", "used"), [("add", 4), ("once", 2)])
def test_a_channel_that_is_doubled_throughout_may_be_two_registers(site, repeats, used):
    lines = (f"2025-10-01 00:{minute},Usage,2" for minute in ("00", "00", "30", "30"))
    text = "\n".join(["interval_start,channel,kWh", *lines])
    assert "--repeats once" in str(site.refusal(text))
    site.load(text, repeats=repeats)
    assert site.used() == [used]


@pytest.mark.parametrize(
    "path", sorted(Path(portals.__file__).parent.glob("*.yaml")), ids=lambda path: path.stem
)
def test_a_portal_is_a_layout_file_like_any_other(path):
    assert ncess.MeterLayout.read(path).known_by


def refusal_of_half_hours(site, headings, *rows, **flags):
    """Return the words that refuse these rows, each of which is given a half hour's two ends."""
    lines = [f"interval_start,interval_end,{headings}"]
    lines += [f"2025-10-01 0{hour}:00,2025-10-01 0{hour}:30,{row}" for hour, row in enumerate(rows)]
    return str(site.refusal("\n".join(lines), **flags))


@pytest.mark.parametrize(
    ("heading", "first_answer"),
    [
        ("Total kWh", "ignore"),
        ("Import kWh", "withdrawal"),
        ("Export kWh", "injection"),
        ("Kilowatt hours sold", "injection"),
    ],
)
def test_the_first_answer_offered_for_a_column_is_the_likeliest(site, heading, first_answer):
    refusal = refusal_of_half_hours(site, f"withdrawal_kwh,{heading}", "1,2", "2,3")
    assert f'--channel "{heading}={first_answer}"' in refusal


def test_a_total_is_blamed_before_parts_that_overlap(site):
    channels = dict.fromkeys(("Peak", "Off peak", "Total"), "withdrawal")
    refusal = refusal_of_half_hours(
        site, "Peak,Off peak,Total", "1,2,3", "2,5,7", unit="kwh", channels=channels
    )
    assert '"total=ignore"' in refusal.lower()


def titled_table(title, heading, rows="00:30,5 01:00,6"):
    """Return a table under a title. `rows` has pairs of a time and a value, parted by spaces."""
    return "\n".join([title, heading, *(f"2025-10-01 {row}" for row in rows.split())])


@pytest.mark.parametrize(
    "rows",
    [
        "00:00,4 00:30,4 01:00,8 02:00,8 03:00,8",
        "00:00,100 00:30,120 01:00,170 02:00,100 02:30,100",
    ],
)
def test_hourly_rows_are_found_at_the_end_and_on_a_slope(site, rows):
    text = titled_table("", "interval_start,withdrawal_kwh", rows)
    assert "one of 60 minutes" in str(site.refusal(text))
    site.load(text, minutes=30)


def test_a_title_may_not_state_another_unit_than_the_headings(site):
    heading = "interval_start,withdrawal_kwh"
    assert "title says mwh" in str(site.refusal(titled_table("Units: MWh", heading)))
    site.load(titled_table("Units: MWh", heading), accept=["labels"])
    site.load(titled_table("Annual MWh report", heading))


@pytest.mark.parametrize(
    "title", ["Times mark the end of each interval", "Timestamps are interval-ending"]
)
def test_a_title_may_say_which_end_the_times_are(site, title):
    text = titled_table(title, "Time,withdrawal_kwh")
    assert "says end" in str(site.refusal(text, time_column="Time", stamps="start"))
    site.load(text, time_column="Time")
    assert site.used(count=2) == [5, 6]
