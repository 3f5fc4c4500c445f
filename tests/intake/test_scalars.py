"""Tests of the parsers of single values: numbers, dates, times, months, windows and yes or no.

Each parser takes a value as a person or a spreadsheet wrote it. It must accept every spelling that
has one meaning, and raise `Unreadable` in place of guessing. In the tables, `cause` is a pattern
that the error's message must contain. A "moment" is a date or a datetime, and a "window" is a span
of hours within a day.
"""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncess.intake.numbers import parse_bool, parse_int, parse_number
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment, parse_month, parse_time, parse_window

PARSERS = [
    parse_bool,
    parse_date,
    parse_int,
    parse_moment,
    parse_month,
    parse_number,
    parse_time,
    parse_window,
]
DAY = date(2025, 11, 24)
EVENING = datetime(2025, 11, 24, 17, 30)
LONGEST_NUMBER = "9" * 15 + "." + "9" * 20  # at the limits both before and after the point


@pytest.mark.parametrize(
    ("written", "number"),
    [
        ("$1,200.50", "1200.50"),
        ("A$ 1,200", "1200"),
        ("-$3", "-3"),
        ("$-3", "-3"),
        ("($1,200.50)", "-1200.50"),
        ("\N{MINUS SIGN}5", "-5"),
        ("1\N{NO-BREAK SPACE}200.5", "1200.5"),
        (".5", "0.5"),
        ("1.2E+3", "1200"),
        ("-0", "0"),
        (0.1, "0.1"),
        (1e-7, "0.0000001"),
        (Decimal("3.70"), "3.70"),
        (LONGEST_NUMBER, LONGEST_NUMBER),
    ],
)
def test_a_number_is_read_as_written(written, number):
    assert f"{parse_number(written):f}" == number


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("1,5", "decimal comma"),
        ("0,500", "decimal comma"),
        ("1.200,50", "decimal comma"),
        ("1,20,000", "decimal comma"),
        ("NaN", "not a number"),
        (float("inf"), "not a number"),
        ("5%", "not a number"),
        ("--5", "not a number"),
        ("(5", "not a number"),
        ("5 4", "not a number"),
        (True, "not a number"),
        ("1" + "0" * 15, "15 digits"),
        ("1e400", "15 digits"),
        ("0." + "0" * 20 + "1", "20 decimal places"),
        (None, "missing"),
        ([5], "a list"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_cause(written, cause):
    with pytest.raises(Unreadable, match=cause):
        parse_number(written)


@pytest.mark.parametrize(
    ("written", "moment"),
    [
        ("2025-11-24", DAY),
        ("24/11/2025", DAY),
        ("24.11.25", DAY),
        ("24-Nov-25", DAY),
        (20251124, DAY),
        ("Monday, 24th November 2025", DAY),
        ("Nov 24, 2025", DAY),
        ("2025/11/24", DAY),
        ("1/2/2025", date(2025, 2, 1)),
        ("2025-11-24T17:30", EVENING),
        ("24/11/2025 5:30 PM", EVENING),
        ("202511241730", EVENING),
        ("24 Nov 2025, 5.30pm", EVENING),
        ("24/11/2025 12:00 AM", datetime(2025, 11, 24)),
        ("24/11/2025 12 pm", datetime(2025, 11, 24, 12)),
        ("2025-11-24 24:00", datetime(2025, 11, 25)),
        ("2025-11-24T17:30:00.123456789Z", EVENING.replace(microsecond=123456, tzinfo=UTC)),
        ("2025-11-24 17:30 AWST", EVENING.replace(tzinfo=timezone(timedelta(hours=8)))),
        ("2025-11-24 17:30:00 -0330", EVENING.replace(tzinfo=timezone(-timedelta(hours=3.5)))),
        ("1990-01-01", date(1990, 1, 1)),
        ("2099-12-31", date(2099, 12, 31)),
    ],
)
def test_dates_are_iso_or_day_first_and_a_bare_one_stays_a_date(written, moment):
    # Comparing the text also checks the offset, which == between datetimes would ignore.
    assert parse_moment(written).isoformat() == moment.isoformat()


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("11/24/2025", "month first"),
        ("2025-02-29", "calendar"),
        ("1989-12-31", "year 1989"),
        (date(2100, 1, 1), "year 2100"),
        ("9999-12-31 24:00", "year 9999"),
        (45985, "serial number"),
        ("2025-11-24 24:01", "time of day"),
        ("2025-11-24 13:00 AM", "time of day"),
        ("2025-11-24 17:30-21:30", "offset"),
        ("2025-11-24+08:00", "not a date"),
        ("Tue 24/11/2025", "Monday"),  # The weekday contradicts the date.
    ],
)
def test_a_doubtful_date_is_refused_with_its_cause(written, cause):
    with pytest.raises(Unreadable, match=cause):
        parse_moment(written)


def test_a_caller_may_allow_later_years():
    assert parse_moment("2205-01-01", last_year=2205) == date(2205, 1, 1)


@pytest.mark.parametrize(
    ("parser", "spellings", "value"),
    [
        (
            parse_month,
            ["2026-01", "Jan 2026", "Jan-26", "1/2026", date(2026, 1, 1)],
            "2026-01",
        ),
        (parse_window, ["17:30–21:30", "5:30 PM to 9:30 PM", "1730-2130"], "17:30-21:30"),
        (parse_window, ["8:00-24:00", "08:00 - 00:00"], "08:00-24:00"),
        (parse_time, ["17:30", time(17, 30), "5:30:00 pm"], timedelta(hours=17.5)),
        (parse_date, ["24/11/2025 0:00", datetime(2025, 11, 24)], DAY),
        (parse_bool, ["No", "FALSE", 0, False], False),
        (parse_int, ["1,200", 1200.0, "1200.00"], 1200),
    ],
)
def test_spellings_of_one_value_agree(parser, spellings, value):
    for spelling in spellings:
        assert parser(spelling) == value, spelling


@pytest.mark.parametrize(
    ("parser", "written", "cause"),
    [
        (parse_month, "2026-13", "not a month"),
        (parse_month, date(2025, 1, 26), "a day, not a month"),
        (parse_window, "5:30-9:30pm", "morning or the afternoon"),
        (parse_window, "17:30-17:30", "doesn't end after"),
        (parse_time, 17.25, "a number"),
        (parse_date, EVENING, "has a time of day"),
        (parse_date, "2025-11-24 24:00", "between two days"),
        (parse_int, "1.5", "whole number"),
        (parse_bool, "maybe", "neither"),
    ],
)
def test_an_ambiguous_or_impossible_value_is_refused_and_not_guessed(parser, written, cause):
    with pytest.raises(Unreadable, match=cause):
        parser(written)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.datetimes(datetime(1990, 1, 1), datetime(2089, 12, 31)))
def test_any_time_survives_being_written_day_first(moment):
    moment = moment.replace(microsecond=0)
    for style in ("%d/%m/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S", "%Y%m%d%H%M%S"):
        assert parse_moment(moment.strftime(style)) == moment


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.text("0129-/:., $()eETZ+apm") | st.floats() | st.decimals() | st.datetimes())
def test_every_refusal_of_a_value_has_a_remedy(value):
    """Check that junk either parses or raises Unreadable, and never raises any other error."""
    for parser in PARSERS:
        try:
            parser(value)
        except Unreadable as error:
            assert error.problem.endswith(".")
            assert error.remedy
