"""These property tests write the same readings in many layouts, and expect the same import.

Hypothesis draws two days of readings. Each `write_...` function lays them out as some retailer or
tool would, and returns the file's text with the flags needed to read it. `per_day` is the number of
intervals in a day. Withdrawal is energy taken from the grid (channel E1), and injection is energy
sent to it (B1). `Site` is a contract with one metered point, A: `load` imports a file with flags as
keywords, and `used` lists each interval's net withdrawal in kWh.
"""

import json
import re
from datetime import datetime, timedelta
from decimal import Decimal
from operator import attrgetter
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

BLANK = ""  # in place of a missing value
DAY_MINUTES = 1440


class Reading(NamedTuple):
    """This is one interval's energy, in kWh."""

    start: datetime
    end: datetime
    withdrawal: Decimal | str  # or BLANK
    injection: Decimal


class Series(NamedTuple):
    """This holds two days of readings, which are all `minutes` long."""

    readings: list[Reading]
    minutes: int

    def written_by(self, write):
        """Return the text and the flags that a writer makes of these readings."""
        return write(self.readings, DAY_MINUTES // self.minutes)


def csv(header, rows):
    """Join a header and rows of cells into CSV text."""
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def by_day(readings, cell_of):
    """Return a pair for each day: its date, and the cells that `cell_of` makes of its readings."""
    days = {}
    for reading in readings:
        days.setdefault(reading.start.date(), []).append(cell_of(reading))
    return days.items()


def net_injection(reading, factor=1):
    """Return injection less withdrawal in kWh, times `factor`, or BLANK if it is missing."""
    if reading.withdrawal == BLANK:
        return BLANK
    return (reading.injection - reading.withdrawal) * factor


def write_standard(readings, per_day):
    """Write the headings that ncess itself documents."""
    rows = ((reading.end, reading.withdrawal, reading.injection) for reading in readings)
    return csv("interval_end,withdrawal_kwh,injection_kwh", rows), {}


def write_synergy(readings, per_day):
    """Write Synergy's download, where usage is in one of two columns: billed or not yet."""
    rows = []
    for number, reading in enumerate(readings):
        usage = (BLANK, reading.withdrawal) if number % 3 == 0 else (reading.withdrawal, BLANK)
        rows.append((f"{reading.start:%d/%m/%Y,%H:%M}", *usage, reading.injection))
    return csv("Date,Time,Usage already billed,Usage not yet billed,Generation", rows), {}


def write_agl(readings, per_day):
    """Write AGL's download, with a row for each channel, and ends that are a second early."""
    time_format = "%d/%m/%Y %I:%M:%S %p"
    rows = []
    for reading in readings:
        start = reading.start.strftime(time_format)
        end = (reading.end - timedelta(seconds=1)).strftime(time_format)
        rows.append((A, "9#E1", start, end, reading.withdrawal))
        rows.append((A, "9#B1", start, end, reading.injection))
    return csv("NMI,RegisterCode,StartDate,EndDate,ProfileReadValue", rows), {}


def write_jemena(readings, per_day):
    """Write Jemena's download, with a row for each direction and day."""
    times = ",".join(
        f"{reading.start:%H:%M} - {reading.end:%H:%M}" for reading in readings[:per_day]
    )
    rows = []
    for name, field in (("Consumption", "withdrawal"), ("Generation", "injection")):
        rows += [(A, name, date, *values) for date, values in by_day(readings, attrgetter(field))]
    return csv(f"NMI,CON/GEN,DATE,{times}", rows), {"zone": "+08:00"}


def net_day_rows(readings, headings, stamps):
    """Return a row of net values for each day under these headings, and its flags."""
    rows = ((date, *values) for date, values in by_day(readings, net_injection))
    flags = {"unit": "kwh", "positive": "injection", "stamps": stamps, "date_column": "For"}
    return csv(f"For,{','.join(headings)}", rows), flags


def write_days_under_ends(readings, per_day):
    """Write a row for each day, under each interval's end on a 12-hour clock."""
    headings = [f"{reading.end:%I:%M %p}" for reading in readings[:per_day]]
    return net_day_rows(readings, headings, stamps="end")


def write_days_under_numbers(readings, per_day):
    """Write a row for each day, under the intervals' numbers."""
    headings = [f"Interval {number}" for number in range(1, per_day + 1)]
    return net_day_rows(readings, headings, stamps="start")


def write_date_and_end_apart(readings, per_day):
    """Write month-first dates beside ends, so that 00:00 is under the date that it closes."""
    rows = (
        (f"{reading.start:%m/%d/%Y}", f"{reading.end:%H:%M}", reading.withdrawal, reading.injection)
        for reading in readings
    )
    flags = {"date_column": "For", "time_column": "Hour", "stamps": "end", "unit": "kwh"}
    flags |= {"channels": {"In": "withdrawal", "Out": "injection"}, "dates": "month-first"}
    return csv("For,Hour,In,Out", rows), flags


def write_ranges(readings, per_day):
    """Write times such as 17:00-17:30, with net values in Wh."""
    rows = (
        (
            reading.start.date(),
            f"{reading.start:%H:%M}-{reading.end:%H:%M}",
            net_injection(reading, factor=1000),
        )
        for reading in readings
    )
    flags = {"time_column": "Period", "value_column": "Net", "unit": "wh", "positive": "injection"}
    return csv("Date,Period,Net", rows), flags


def write_in_sydney_time(readings, per_day):
    """Write kW, newest first, on a clock that follows daylight saving."""
    sydney = ZoneInfo("Australia/Sydney")
    rows = []
    for reading in reversed(readings):
        start = reading.start.replace(tzinfo=WEM.zone).astimezone(sydney).replace(tzinfo=None)
        rows.append((start, net_injection(reading, factor=per_day // 24)))
    return csv("interval_start,injection_kw", rows), {"zone": sydney.key}


def write_json(readings, per_day):
    """Write a nested list of JSON objects, with null for a missing value."""
    data = [
        {"At": f"{reading.start}+08:00", "Net": str(net_injection(reading)) or None}
        for reading in readings
    ]
    flags = {"time_column": "At", "value_column": "Net", "stamps": "start", "unit": "kwh"}
    return json.dumps({"result": {"data": data}}), flags | {"positive": "injection"}


def write_aemo_report(readings, per_day):
    """Write kW in AEMO's format of comment (C), header (I) and data (D) rows."""
    rows = (
        (
            "D,X,Y,1",
            f'"{reading.end:%Y/%m/%d %H:%M:%S}"',
            A,
            net_injection(reading, factor=per_day // 24),
        )
        for reading in readings
    )
    text = csv("C,MADEUP\nI,X,Y,1,INTERVAL_END,DUID,INJECTION_KW", rows)
    return f'{text}C,"END OF REPORT",9\n', {}


def write_nem12(readings, per_day):
    """Write NEM12, which is AEMO's standard format for meter data."""
    lines = []
    for suffix, field in (("E1", "withdrawal"), ("B1", "injection")):
        lines.append(channel(suffix, minutes=DAY_MINUTES // per_day, listed="E1B1"))
        for date, values in by_day(readings, attrgetter(field)):
            lines.append(day(values, f"{date:%Y%m%d}", count=per_day))
    return nem12(*lines), {}


def write_days_with_qualities(readings, per_day):
    """Write a row for each day, in which a gap is a zero with the quality N."""

    def value_and_quality(reading):
        return "0,N" if reading.withdrawal == BLANK else f"{net_injection(reading)},A"

    times = ",".join(f"Ending {reading.end:%H:%M},Quality" for reading in readings[:per_day])
    rows = ((date, *cells) for date, cells in by_day(readings, value_and_quality))
    return csv(f"NMI {A}\nDate,{times}", rows), {"unit": "kwh", "positive": "injection"}


def write_column_per_channel(readings, per_day):
    """Write a column for each channel, beside one of the intervals' lengths."""
    minutes = DAY_MINUTES // per_day
    rows = ((reading.end, minutes, reading.withdrawal, reading.injection) for reading in readings)
    return csv("Interval End,Interval Length,E1 (kWh),B1 (kWh)", rows), {}


def write_with_status(readings, per_day):
    """Write a gap as a zero with a word of the file's own, and name the zone in the last row."""
    rows = []
    for reading in readings:
        status = "Lost" if reading.withdrawal == BLANK else ""
        rows.append((reading.start, reading.withdrawal or 0, reading.injection, status))
    text = csv("interval_start,withdrawal_kwh,injection_kwh,Status", rows)
    return f"{text}Times are in AWST\n", {"qualities": {"Lost": "missing"}}


WRITERS = [
    write_standard,
    write_synergy,
    write_agl,
    write_jemena,
    write_days_under_ends,
    write_days_under_numbers,
    write_date_and_end_apart,
    write_ranges,
    write_in_sydney_time,
    write_json,
    write_aemo_report,
    write_nem12,
    write_days_with_qualities,
    write_column_per_channel,
    write_with_status,
]
# The others depend on the order of their lines. Where the clocks go back, for example, only the
# order can tell the two hours apart.
WRITERS_IN_ANY_ORDER = [
    write_standard,
    write_synergy,
    write_agl,
    write_jemena,
    write_days_under_ends,
    write_days_under_numbers,
    write_ranges,
    write_column_per_channel,
    write_with_status,
]


@st.composite
def two_days(draw):
    """Draw a series with a few gaps, which may cross a change of the clocks or of the month."""
    first = at(draw(st.sampled_from(["2025-10-04", "2026-01-31", "2026-02-03", "2026-04-04"])))
    minutes = draw(st.sampled_from([5, 15, 30]))
    amount = st.integers(0, 10**6).map(lambda wh: Decimal(wh) / 1000)
    cycle = draw(st.lists(st.tuples(amount, amount), min_size=5, max_size=5))
    gaps = draw(st.sets(st.integers(20, 95), max_size=3))
    step = timedelta(minutes=minutes)
    readings = []
    for number in range(2 * DAY_MINUTES // minutes):
        withdrawal, injection = cycle[number % 5]
        withdrawal = BLANK if number in gaps else withdrawal + number % 7
        start = first + number * step
        readings.append(Reading(start, start + step, withdrawal, injection))
    return Series(readings, minutes)


def assert_holds(site, series):
    """Assert that the site has exactly this series, and nothing just before or after it."""
    readings, minutes = series
    expected = [
        None if reading.withdrawal == BLANK else reading.withdrawal - reading.injection
        for reading in readings
    ]
    before = str(readings[0].start - timedelta(minutes=minutes))
    assert site.used(before, len(readings) + 2, minutes) == [None, *expected, None]


@settings(seeded, max_examples=60)
@given(two_days(), st.sampled_from(WRITERS))
def test_any_series_in_any_layout_imports_to_the_same_readings(tmp_path, series, write):
    site = Site(tmp_path)
    text, flags = series.written_by(write)
    site.load(text, **flags)
    assert_holds(site, series)


def flags_asked_for(refusal):
    """Return the flags that a refusal names, spelt as the keywords of `Site.load`."""
    advice = str(refusal).replace("--channel ", "--channels ").replace("--quality ", "--qualities ")
    return [flag.replace("-", "_") for flag in re.findall("--([a-z-]+)", advice)]


@settings(seeded, max_examples=60)
@given(two_days(), st.sampled_from(WRITERS))
def test_following_a_refusals_advice_never_loses_or_shifts_a_reading(tmp_path, series, write):
    """The user starts with no flags, and gives each one that is asked for, truthfully."""
    site = Site(tmp_path)
    text, true_flags = series.written_by(write)
    true_flags |= {"minutes": series.minutes}
    flags = {}
    while True:
        try:
            site.load(text, **flags)
            break
        except Refusal as refusal:
            answers = {
                name: true_flags[name] for name in flags_asked_for(refusal) if name in true_flags
            }
            assert answers.keys() - flags.keys(), refusal  # it must ask for something new
            flags |= answers
    # Only the night when the clocks change can show a zone that the file doesn't name.
    clocks_change = series.readings[0].start.day == 4
    if write is not write_in_sydney_time or clocks_change:
        assert_holds(site, series)


@settings(seeded, max_examples=40)
@given(two_days(), two_days(), st.sampled_from(WRITERS))
def test_a_saved_layout_reads_as_the_flags_do_and_reads_later_files(tmp_path, first, later, write):
    text, flags = first.written_by(write)
    _, layout_yaml = inspect_with_layout(Site(tmp_path).file(text), ncess.MeterLayout(**flags))
    layout_path = tmp_path / "saved.yaml"
    layout_path.write_text(layout_yaml, encoding="utf-8")
    for series in first, later:
        by_flags, by_layout = Site(tmp_path), Site(tmp_path)
        text, flags = series.written_by(write)
        by_flags.load(text, **flags)
        by_layout.load(text, **vars(ncess.MeterLayout.read(layout_path)))
        assert by_layout.stored == by_flags.stored
        assert_holds(by_layout, series)


@settings(seeded, max_examples=60)
@given(two_days(), st.sampled_from(WRITERS_IN_ANY_ORDER), st.data())
def test_moving_a_row_within_a_file_changes_nothing(tmp_path, series, write, data):
    text, flags = series.written_by(write)
    header, *lines = text.splitlines()
    places = st.sampled_from([0, -1]) | st.integers(0, len(lines) - 1)
    row = lines.pop(data.draw(places))
    lines.insert(data.draw(places), row)
    as_written, moved = Site(tmp_path), Site(tmp_path)
    plan_as_written = as_written.load(text, **flags)
    plan_when_moved = moved.load("\n".join([header, *lines]), **flags)
    assert moved.stored == as_written.stored
    assert plan_as_written.layouts == plan_when_moved.layouts


# A file is damaged by putting one of these in place of a few of its bytes.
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
        scrap = data.draw(st.sampled_from(SCRAPS))
        length = data.draw(st.integers(0, 12))
        content[start : start + length] = scrap
    try:
        report = ncess.inspect_file(
            Site(tmp_path).file(bytes(content)), ncess.MeterLayout(zone=zone)
        )
    except Refusal as refusal:
        assert all(fault.file and fault.problem for fault in refusal.faults)
    else:
        assert report.rows
