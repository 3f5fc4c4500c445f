"""These tests give the importer tables that look misread, such as one with -9999 for no reading.

Each must be refused with advice that names a flag, and be read rightly once that flag is given.
`site` is a contract with one metered point, A. `site.load` imports a file with flags as keywords,
`site.refusal` returns the refusal of an import, and `site.used` lists the kWh withdrawn in each
half hour from midnight on 1 October 2025, with None for a missing reading.
"""

from typing import NamedTuple

import pytest
from meter.kit import A, B
from meter.made_up_tables import AS_KWH_WITHDRAWN, STANDARD_HEADER, timed_rows, times, workbook


def readings(*values, title=None):
    """Return a table of these kWh under the standard header, with any title above it."""
    header = f"{title}\n{STANDARD_HEADER}" if title else STANDARD_HEADER
    return timed_rows(header, *values)


def whole_days(date_format, start, count):
    """Return `count` days of half hours, with their dates written in this format."""
    rows = (f"{time:{date_format}} {time:%H:%M},1" for time in times(48 * count, start=start))
    return "\n".join([STANDARD_HEADER, *rows])


COLUMN_V_AS_KWH = {"value_column": "V", **AS_KWH_WITHDRAWN}
TRUST_FLAGS = {"accept": "labels"}  # over the file's own headings and titles
PERTH_TIME = {"zone": "AWST"}
RISING = range(1000, 1100, 2)  # 25 of these look like a running total, and 24 don't
NEGATIVE_INJECTION = timed_rows(f"{STANDARD_HEADER},injection_kwh", "3,-1", "3,0")
PEAK_BESIDE_USAGE = "interval_start,channel,withdrawal_kwh\n" + "\n".join(
    f"{time},{channel},3" for time in times(2) for channel in ("Peak", "Usage")
)
SHED_PUMP_AND_SITE = dict.fromkeys(("Shed", "Pump", "Site"), "withdrawal")
# Sydney's clocks skip from 02:00 to 03:00 on this night.
ZEROS_IN_THE_SKIPPED_HOUR = f"{STANDARD_HEADER}\n" + "\n".join(
    f"{time},{0 if time.hour == 2 else 1}" for time in times(8, start="2025-10-05 00:00")
)


class Misreading(NamedTuple):
    """This is a doubtful table, what its refusal says, and what an answer makes of it."""

    text: str
    says: str  # some words of the refusal
    answer: dict  # the flags that settle it
    used: int | None  # the kWh that the first half hour then has
    flags: dict | None = None  # those that are given from the start


MISREADINGS = {
    "a title contradicts --unit": Misreading(
        timed_rows("Units: MWh\ninterval_start,V", 1, 1),
        flags=COLUMN_V_AS_KWH,
        says="says mwh",
        answer=TRUST_FLAGS,
        used=1,
    ),
    "a heading contradicts --unit": Misreading(
        timed_rows("interval_start,MW out", 1, 1),
        flags={"value_column": "2", **AS_KWH_WITHDRAWN},
        says="says mw",
        answer=TRUST_FLAGS,
        used=1,
    ),
    "a heading contradicts --stamps": Misreading(
        timed_rows("Ending,withdrawal_kwh", 1, 1),
        flags={"time_column": "Ending", "stamps": "start"},
        says="says end",
        answer=TRUST_FLAGS,
        used=1,
    ),
    "a title contradicts --zone": Misreading(
        readings(1, 1, title="UTC"), flags=PERTH_TIME, says="says UTC", answer=TRUST_FLAGS, used=1
    ),
    "two zones": Misreading(
        readings(1, 1, title="AEST or AEDT"), says="more than one zone", answer=PERTH_TIME, used=1
    ),
    "the zone of another time": Misreading(
        readings(1, 1, title="Saved at 09:00 UTC"), says="mentions UTC", answer=PERTH_TIME, used=1
    ),
    "an unclear zone": Misreading(
        readings(1, 1, title="Time zone: EST"), says="not clearly", answer=PERTH_TIME, used=1
    ),
    "a zone that is denied": Misreading(
        readings(1, 1, title="Local, not UTC"), says="mentions UTC", answer=PERTH_TIME, used=1
    ),
    "two points in a title": Misreading(
        readings(1, 1, title=f"NMIs {A} {B}"), says="--point", answer={"point": A}, used=1
    ),
    "a running total": Misreading(
        readings(*RISING[:25]), says="running total", answer={"accept": "rising-values"}, used=1000
    ),
    "-9999 as a code": Misreading(
        readings(-9999, 1), says="--missing -9999", answer={"missing": "-9999.0"}, used=None
    ),
    "-9999 as a value": Misreading(
        readings(-9999, 1), says="--accept codes", answer={"accept": "codes"}, used=-9999
    ),
    "-999 at over three times the rest": Misreading(
        readings(-999, -332), says="--missing -999", answer={"missing": -999}, used=None
    ),
    "a lone large negative": Misreading(
        readings(-8888, 20), says="--missing -8888", answer={"missing": -8888}, used=None
    ),
    "a positive code": Misreading(
        readings(99999, 20), says="--missing 99999", answer={"missing": 99999}, used=None
    ),
    "-1 among values over 50": Misreading(
        readings(-1, 51), says="--missing -1", answer={"missing": -1}, used=None
    ),
    "a word as a code": Misreading(
        readings("ERR", 1), says='--missing "ERR"', answer={"missing": "err"}, used=None
    ),
    "a minus that shows the direction": Misreading(
        NEGATIVE_INJECTION, says="are negative", answer={"negative": "injection"}, used=2
    ),
    "a minus that is meant": Misreading(
        NEGATIVE_INJECTION, says="are negative", answer={"accept": "negatives"}, used=4
    ),
    "a channel within another": Misreading(
        PEAK_BESIDE_USAGE, says="include", answer={"channels": "Peak=ignore"}, used=3
    ),
    "channels that do add up": Misreading(
        PEAK_BESIDE_USAGE, says="include", answer={"accept": "overlaps"}, used=6
    ),
    "a column that totals the others": Misreading(
        timed_rows("interval_start,Shed,Pump,Site", "1,2,3", "2,2,4"),
        flags={"unit": "kwh", "channels": SHED_PUMP_AND_SITE},
        says='"site=ignore"',
        answer={"channels": SHED_PUMP_AND_SITE | {"Site": "ignore"}},
        used=3,
    ),
    "zeros in the skipped hour": Misreading(
        ZEROS_IN_THE_SKIPPED_HOUR,
        says="daylight saving skips",
        answer={"zone": "+08:00"},
        used=None,
    ),
    "midnight under a Trading Date": Misreading(
        "Trading Date,Time,withdrawal_kwh\n2025-09-30,23:30,5\n2025-09-30,00:00,1",
        flags={"date_column": "Trading Date", "stamps": "start"},
        says="--day-starts",
        answer={"day_starts": "8:00"},
        used=1,
    ),
}


@pytest.mark.parametrize("case", MISREADINGS.values(), ids=MISREADINGS.keys())
def test_a_sign_of_misreading_is_refused_until_it_is_answered(site, case):
    flags = case.flags or {}
    refusal = site.refusal(case.text, **flags)
    assert case.says in str(refusal)
    assert all(fault.line for fault in refusal.faults)

    site.load(case.text, **(flags | case.answer))
    assert site.used() == [case.used]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        pytest.param(
            timed_rows("5 MW farm\ninterval_start,V", 1, 1), COLUMN_V_AS_KWH, id="a rating"
        ),
        pytest.param(readings(1, 1, title="Saved at 09:00 AWST"), {}, id="the market's own zone"),
        pytest.param(readings(*RISING[:24]), {}, id="too few rises"),
        pytest.param(readings(-999, -333), {}, id="-999 at only three times the rest"),
        pytest.param(readings(9999, 3333), {}, id="9999 at only three times the rest"),
        pytest.param(readings(-1, 50), {}, id="-1 beside 50"),
        pytest.param(
            timed_rows(f"{STANDARD_HEADER},injection_kwh", "3,-1", "3,1"), {}, id="half negative"
        ),
        pytest.param(whole_days("%d/%m/%Y", "2026-02-03 00:00", count=1), {}, id="a single day"),
        pytest.param(whole_days("%d/%m/%y", "2026-02-03 00:00", count=2), {}, id="short years"),
    ],
)
def test_a_table_that_is_short_of_any_sign_needs_no_answer(site, text, flags):
    assert site.load(text, **flags).warnings == []


def as_american_excel_reads(time):
    """Return a day-first date as Excel leaves it: exchanged if it can be, and otherwise as text."""
    if time.day <= 12:
        return time.replace(month=time.day, day=time.month)
    return f"{time:%d/%m/%Y %H:%M}"


@pytest.mark.parametrize("start", ["2026-02-01 00:00", "2026-02-11 00:00"])
def test_date_cells_that_excel_has_exchanged_are_refused(site, start):
    rows = [[as_american_excel_reads(time), 1] for time in times(48 * 4, start=start)]
    book = workbook([STANDARD_HEADER.split(","), *rows])
    assert "day and month exchanged" in str(site.refusal(book))
    assert site.load(book, dates="day-first").new == 48 * 4


def test_dates_that_start_with_two_digits_of_the_year_are_refused(site):
    text = whole_days("%y/%m/%d", "2026-02-17 00:00", count=2)
    assert "starts with its year" in str(site.refusal(text))


def test_hours_without_am_or_pm_are_not_to_be_mended_by_removing_half(site):
    lines = (f"{time:%Y-%m-%d %I:%M},{number}" for number, time in enumerate(times(48)))
    refusal = site.refusal("\n".join([STANDARD_HEADER, *lines]))
    assert "AM or PM" in refusal.faults[0].remedy
