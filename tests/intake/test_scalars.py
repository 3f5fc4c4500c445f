from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncess.intake import scalars
from ncess.intake.scalars import Unreadable, parse_moment, parse_number

PARSERS = [getattr(scalars, name) for name in scalars.__all__ if name.startswith("parse_")]
DAY = date(2025, 11, 24)
EVENING = datetime(2025, 11, 24, 17, 30)


@pytest.mark.parametrize(
    ("written", "number"),
    [
        ("$1,200.50", "1200.50"),
        ("A$ 1,200", "1200"),
        ("-$3", "-3"),
        ("$-3", "-3"),
        ("($1,200.50)", "-1200.50"),
        ("\u22125", "-5"),
        ("1\u00a0200.5", "1200.5"),
        (".5", "0.5"),
        ("1.2E+3", "1200"),
        ("-0", "0"),
        (0.1, "0.1"),
        (1e-7, "0.0000001"),
        (Decimal("3.70"), "3.70"),
        ("9" * 15 + "." + "9" * 20, "9" * 15 + "." + "9" * 20),
    ],
)
def test_a_number_is_read_as_written(written, number):
    assert f"{parse_number(written):f}" == number


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        *((text, "decimal comma") for text in ("1,5", "0,500", "1.200,50", "1,20,000")),
        *((text, "not a number") for text in ("NaN", float("inf"), "5%", "--5", "(5", "5 4", True)),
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
        *((text, DAY) for text in ("2025-11-24", "24/11/2025", "24.11.25", "24-Nov-25", 20251124)),
        *((text, DAY) for text in ("Monday, 24th November 2025", "Nov 24, 2025", "2025/11/24")),
        ("1/2/2025", date(2025, 2, 1)),
        *((text, EVENING) for text in ("2025-11-24T17:30", "24/11/2025 5:30 PM", "202511241730")),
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
        ("Tue 24/11/2025", "Monday"),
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
            scalars.parse_month,
            ["2026-01", "Jan 2026", "Jan-26", "1/2026", date(2026, 1, 1)],
            "2026-01",
        ),
        (scalars.parse_window, ["17:30–21:30", "5:30 PM to 9:30 PM", "1730-2130"], "17:30-21:30"),
        (scalars.parse_window, ["8:00-24:00", "08:00 - 00:00"], "08:00-24:00"),
        (scalars.parse_time, ["17:30", time(17, 30), "5:30:00 pm"], timedelta(hours=17.5)),
        (scalars.parse_date, ["24/11/2025 0:00", datetime(2025, 11, 24)], DAY),
        (scalars.parse_bool, ["No", "FALSE", 0, False], False),
        (scalars.parse_int, ["1,200", 1200.0, "1200.00"], 1200),
    ],
)
def test_spellings_of_one_value_agree(parser, spellings, value):
    assert [parser(spelling) for spelling in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("parser", "written", "cause"),
    [
        (scalars.parse_month, "2026-13", "not a month"),
        (scalars.parse_month, date(2025, 1, 26), "a day, not a month"),
        (scalars.parse_window, "5:30-9:30pm", "morning or the afternoon"),
        (scalars.parse_window, "17:30-17:30", "doesn't end after"),
        (scalars.parse_time, 17.25, "a number"),
        (scalars.parse_date, EVENING, "has a time of day"),
        (scalars.parse_date, "2025-11-24 24:00", "between two days"),
        (scalars.parse_int, "1.5", "whole number"),
        (scalars.parse_bool, "maybe", "neither"),
    ],
)
def test_nothing_is_guessed(parser, written, cause):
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
    for parser in PARSERS:
        try:
            parser(value)
        except Unreadable as error:
            assert error.problem.endswith(".") and error.remedy
