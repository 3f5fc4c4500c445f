"""Seeded properties of the table reader, over every way of laying out the same series."""

import json
import re
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st
from meter.kit import FILES, A, Site, at, channel, day, nem12
from meter.test_properties import seeded

import ncess
from ncess.queries.inspection import inspect_with_layout
from ncess_domain.calendar import WEM
from ncess_domain.faults import Refusal


class Row(NamedTuple):
    start: object
    end: object
    used: object  # in kWh, or "" if it is missing
    made: object


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def by_day(rows, field):
    days = {}
    for row in rows:
        days.setdefault(row.start.date(), []).append(getattr(row, field))
    return days.items()


def net(row, factor=1):
    return "" if row.used == "" else (row.made - row.used) * factor


def ours(rows, count):
    cells = ((row.end, row.used, row.made) for row in rows)
    return csv("interval_end,withdrawal_kwh,injection_kwh", cells), {}


def synergy(rows, count):
    cells = (
        (f"{r.start:%d/%m/%Y,%H:%M}", *[r.used, ""][:: 1 if n % 3 else -1], r.made)
        for n, r in enumerate(rows)
    )
    return csv("Date,Time,Usage already billed,Usage not yet billed,Generation", cells), {}


def agl(rows, count):
    stamp, second = "%d/%m/%Y %I:%M:%S %p", timedelta(seconds=1)
    cells = (
        (A, f"9#{suffix}", f"{r.start:{stamp}}", f"{r.end - second:{stamp}}", value)
        for r in rows
        for suffix, value in (("E1", r.used), ("B1", r.made))
    )
    return csv("NMI,RegisterCode,StartDate,EndDate,ProfileReadValue", cells), {}


def jemena(rows, count):
    times = ",".join(f"{row.start:%H:%M} - {row.end:%H:%M}" for row in rows[:count])
    cells = (
        (A, name, date, *values)
        for name, field in (("Consumption", "used"), ("Generation", "made"))
        for date, values in by_day(rows, field)
    )
    return csv(f"NMI,CON/GEN,DATE,{times}", cells), {"zone": "+08:00"}


def row_of_ends(rows, count, header=lambda n, row: f"{row.end:%I:%M %p}"):
    times = ",".join(header(n, row) for n, row in enumerate(rows[:count], 1))
    days = by_day([row._replace(used=net(row)) for row in rows], "used")
    flags = {"unit": "kwh", "positive": "injection", "stamps": "end", "date_column": "For"}
    return csv(f"For,{times}", ((date, *values) for date, values in days)), flags


def numbered(rows, count):
    text, flags = row_of_ends(rows, count, lambda n, row: f"Interval {n}")
    return text, flags | {"stamps": "start"}


def apart(rows, count):
    cells = ((f"{r.start:%m/%d/%Y}", f"{r.end:%H:%M}", r.used, r.made) for r in rows)
    flags = {"date_column": "For", "time_column": "Hour", "stamps": "end", "unit": "kwh"}
    flags |= {"channels": {"In": "withdrawal", "Out": "injection"}, "dates": "month-first"}
    return csv("For,Hour,In,Out", cells), flags


def ranges(rows, count):
    cells = ((r.start.date(), f"{r.start:%H:%M}-{r.end:%H:%M}", net(r, 1000)) for r in rows)
    flags = {"time_column": "Period", "value_column": "Net", "unit": "wh", "positive": "injection"}
    return csv("Date,Period,Net", cells), flags


def sydney(rows, count):
    zone = ZoneInfo("Australia/Sydney")
    starts = (r.start.replace(tzinfo=WEM.zone).astimezone(zone).replace(tzinfo=None) for r in rows)
    cells = ((start, net(row, count // 24)) for start, row in zip(starts, rows, strict=True))
    return csv("interval_start,injection_kw", [*cells][::-1]), {"zone": zone.key}


def in_json(rows, count):
    data = [{"At": f"{row.start}+08:00", "Net": str(net(row)) or None} for row in rows]
    flags = {"time_column": "At", "value_column": "Net", "stamps": "start", "unit": "kwh"}
    return json.dumps({"result": {"data": data}}), flags | {"positive": "injection"}


def report(rows, count):
    cells = (("D,X,Y,1", f'"{r.end:%Y/%m/%d %H:%M:%S}"', A, net(r, count // 24)) for r in rows)
    text = csv("C,MADEUP\nI,X,Y,1,INTERVAL_END,DUID,INJECTION_KW", cells)
    return f'{text}C,"END OF REPORT",9\n', {}


def in_nem12(rows, count):
    lines = []
    for suffix, field in ("E1", "used"), ("B1", "made"):
        lines.append(channel(suffix, minutes=1440 // count, listed="E1B1"))
        lines += [
            day(values, f"{date:%Y%m%d}", count=count) for date, values in by_day(rows, field)
        ]
    return nem12(*lines), {}


def flagged(rows, count):
    """A row for each day, in which a gap is a zero with the quality N."""
    times = ",".join(f"Ending {row.end:%H:%M},Quality" for row in rows[:count])
    pairs = [r._replace(used="0,N" if r.used == "" else f"{net(r)},A") for r in rows]
    cells = ((date, *values) for date, values in by_day(pairs, "used"))
    return csv(f"NMI {A}\nDate,{times}", cells), {"unit": "kwh", "positive": "injection"}


def by_suffix(rows, count):
    cells = ((row.end, 1440 // count, row.used, row.made) for row in rows)
    return csv("Interval End,Interval Length,E1 (kWh),B1 (kWh)", cells), {}


def with_a_status(rows, count):
    """A gap is a zero with a word of the file's own, and the last row names the zone."""
    cells = ((r.start, r.used or 0, r.made, "Lost" if r.used == "" else "") for r in rows)
    text = csv("interval_start,withdrawal_kwh,injection_kwh,Status", cells)
    return f"{text}Times are in AWST\n", {"qualities": {"Lost": "missing"}}


WRITERS = [
    *(ours, synergy, agl, jemena, row_of_ends, numbered),
    *(apart, ranges, sydney, in_json, report, in_nem12, flagged, by_suffix, with_a_status),
]


@st.composite
def series(draw):
    """Two whole days, which may hold a change of the clocks or of the month."""
    first = at(draw(st.sampled_from(["2025-10-04", "2026-01-31", "2026-02-03", "2026-04-04"])))
    minutes = draw(st.sampled_from([5, 15, 30]))
    amount = st.integers(0, 10**6).map(lambda wh: Decimal(wh) / 1000)
    cycle = draw(st.lists(st.tuples(amount, amount), min_size=5, max_size=5))
    gaps = draw(st.sets(st.integers(20, 95), max_size=3))
    step, rows = timedelta(minutes=minutes), []
    for n in range(2 * 1440 // minutes):
        used, made = cycle[n % 5]
        rows.append(
            Row(first + n * step, first + (n + 1) * step, "" if n in gaps else used + n % 7, made)
        )
    return rows, minutes


def assert_holds(site, rows, minutes):
    expected = [None if row.used == "" else row.used - row.made for row in rows]
    before = str(rows[0].start - timedelta(minutes=minutes))
    assert site.used(before, len(rows) + 2, minutes) == [None, *expected, None]


@settings(seeded, max_examples=60)
@given(series(), st.sampled_from(WRITERS))
def test_any_series_in_any_layout_imports_to_the_same_readings(tmp_path, drawn, write):
    (rows, minutes), site = drawn, Site(tmp_path)
    text, flags = write(rows, 1440 // minutes)
    site.load(text, **flags)
    assert_holds(site, rows, minutes)


@settings(seeded, max_examples=60)
@given(series(), st.sampled_from(WRITERS))
def test_following_a_refusals_advice_never_loses_or_shifts_a_reading(tmp_path, drawn, write):
    """The user starts with no flags, and gives each one that is asked for, truthfully."""
    (rows, minutes), site = drawn, Site(tmp_path)
    text, truth = write(rows, 1440 // minutes)
    truth, flags = truth | {"minutes": minutes}, {}
    while True:
        try:
            site.load(text, **flags)
            break
        except Refusal as refusal:
            advice = str(refusal).replace("--channel ", "--channels ")
            asked = re.findall("--([a-z-]+)", advice.replace("--quality ", "--qualities "))
            more = {
                name: truth[name] for each in asked if (name := each.replace("-", "_")) in truth
            }
            assert more.keys() - flags.keys(), refusal
            flags |= more
    # Only the night when the clocks change can show a zone that the file doesn't name.
    if write is not sydney or rows[0].start.day == 4:
        assert_holds(site, rows, minutes)


@settings(seeded, max_examples=40)
@given(series(), series(), st.sampled_from(WRITERS))
def test_a_saved_layout_reads_as_the_flags_do_and_reads_later_files(tmp_path, first, later, write):
    text, flags = write(first[0], 1440 // first[1])
    _, saved = inspect_with_layout(Site(tmp_path).file(text), ncess.MeterLayout(**flags))
    (path := tmp_path / "saved.yaml").write_text(saved, encoding="utf-8")
    for rows, minutes in first, later:
        by_flags, by_layout = Site(tmp_path), Site(tmp_path)
        text, flags = write(rows, 1440 // minutes)
        by_flags.load(text, **flags)
        by_layout.load(text, **vars(ncess.MeterLayout.read(path)))
        assert by_layout.stored == by_flags.stored
        assert_holds(by_layout, rows, minutes)


# Where the clocks go back, only the order of the rows can tell the two hours apart.
IN_ANY_ORDER = [ours, synergy, agl, jemena, row_of_ends, numbered, ranges, by_suffix, with_a_status]


@settings(seeded, max_examples=60)
@given(series(), st.sampled_from(IN_ANY_ORDER), st.data())
def test_moving_a_row_within_a_file_changes_nothing(tmp_path, drawn, write, data):
    text, flags = write(drawn[0], 1440 // drawn[1])
    header, *lines = text.splitlines()
    places = st.sampled_from([0, -1]) | st.integers(0, len(lines) - 1)
    row = lines.pop(data.draw(places))
    lines.insert(data.draw(places), row)
    as_written, moved = Site(tmp_path), Site(tmp_path)
    plans = as_written.load(text, **flags), moved.load("\n".join([header, *lines]), **flags)
    assert moved.stored == as_written.stored
    assert plans[0].layouts == plans[1].layouts


SCRAPS = [
    b",",
    b"\n",
    b'"',
    b"-",
    b"9",
    b"0",
    b":",
    b" ",
    b"kW",
    b"]",
    b"null",
    b"1e9",
    b"\xff",
    b"",
]


@settings(seeded, max_examples=150)
@given(
    st.sampled_from(sorted(FILES.iterdir())), st.sampled_from([None, "Australia/Sydney"]), st.data()
)
def test_a_damaged_table_is_read_or_refused_but_never_crashes(tmp_path, path, zone, data):
    content = bytearray(path.read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 12))] = data.draw(st.sampled_from(SCRAPS))
    try:
        report = ncess.inspect_file(
            Site(tmp_path).file(bytes(content)), ncess.MeterLayout(zone=zone)
        )
    except Refusal as refusal:
        assert all(fault.file and fault.problem for fault in refusal.faults)
    else:
        assert report.rows
