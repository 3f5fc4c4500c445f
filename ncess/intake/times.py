"""Parsing dates, times of day, months and daily windows as people write them.

Each `parse_` function takes text, a spreadsheet's cell or a Python value. It returns a typed value,
or raises `Unreadable` with a problem and a remedy for the user. A date in numbers is read here year
first (2025-11-24) or day first (24/11/2025), and never month first: a file that is marked as
month-first is dealt with by its reader. dateutil's parser isn't used because it guesses: it tries
month first when day first fails, and fills any gap from today's date.

A "moment" is a date or a datetime. Most patterns match text that has been tidied and put in lower
case. `_ISO` and `_SERIAL_NUMBER` instead match the `original` text, as it was written. The helpers
otherwise take `original` only to quote it in their messages.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal

from ncess.intake import questions
from ncess.intake.cells import HiddenTime
from ncess.intake.spelling import Unreadable, quoted, tidy, value_as_text
from ncess_domain import limits
from ncess_domain.calendar import DAY, WEEKDAYS, start_of

DateOrder = Literal["day-first", "month-first"]  # what a user may say about a whole file's dates

_MINUTE = timedelta(minutes=1)
_LARGEST_OFFSET = timedelta(hours=14)  # No place is further from UTC.
_LONGEST_TEXT = 200  # Text is cut to this when it is tidied, so that matching it can't be slow.
_HOW_TO_WRITE_A_DATE = (
    "Write it as 2025-11-24 or 24/11/2025, with a time such as 17:30 if it has one."
)

# The names are listed here because the standard library's depend on the locale.
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES, 1)
    for spelling in (name, name[:3], name[:4])  # september, sep, sept
}
# The hours ahead of UTC for each zone name: three names for UTC itself, then Australia's zones.
_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "awst": 8,
    "acst": 9.5,
    "aest": 10,
    "acdt": 10.5,
    "aedt": 11,
}

# Ordinary ISO text, such as 2025-11-24T17:30:00+08:00, which goes straight to `fromisoformat`.
# Anything else takes the slower patterns below and their checks. That includes a negative offset,
# because "17:30-21:30" looks like a time with an offset but is really a range of times.
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ][0-2]\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|\+(?:0\d|1[0-3]):[0-5]\d)?)?",
    re.ASCII,
)
_LEADING_WEEKDAY = re.compile(r"(?P<weekday>mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")  # "monday, "
# A spreadsheet stores a date as a count of days, such as 45985. This matches 1982 to 2119.
_SERIAL_NUMBER = re.compile(r"[3-7][0-9]{4}(\.[0-9]+)?")


def _date_pattern(date_part: str) -> re.Pattern[str]:
    """Compile a pattern for a date, which may be followed by a time, as in " at 5 pm"."""
    return re.compile(date_part + r"(?:(?:t|,? (?:at |- )?)(?P<time>.+))?", re.ASCII)


# 24/11/2025 or 24.11.25
_DAY_FIRST_IN_NUMBERS = _date_pattern(
    r"(?P<day>\d\d?)(?P<mark>[-/. ])(?P<month>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)"
)
_DATE_PATTERNS = (
    _DAY_FIRST_IN_NUMBERS,
    # 2025/11/24 or 2025-nov-24
    _date_pattern(
        r"(?P<year>\d{4})(?P<mark>[-/. ])(?P<month>\d\d?|[a-z]{3,9})(?P=mark)(?P<day>\d\d?)"
    ),
    # 24th of november 2025 or 24-nov-25
    _date_pattern(
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?(?: of |\. |[-/. ])?(?P<month>[a-z]{3,9})\.?,?[-/ ]?"
        r"(?P<year>\d{4}|\d\d)"
    ),
    # nov 24, 2025
    _date_pattern(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})"),
    # 20251124 or 202511241730
    re.compile(
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:[t ]?(?P<time>\d\d:?\d\d.*))?", re.ASCII
    ),
)
# 17:30, 1730, 17:30:05.25, 5.30pm or 5 p.m.
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.]?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<am_or_pm>[ap])\.?m\.?)?",
    re.ASCII,
)
# +08:00, utc+8 or (awst), at the end of a time
_TRAILING_ZONE = re.compile(
    r" ?\(?(?:(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
    rf"|(?P<name>{'|'.join(_ZONE_HOURS)}))\)?$",
    re.ASCII,
)
_MONTH_PATTERNS = (
    re.compile(r"(?P<year>\d{4})[-/ ]?(?P<month>\d\d|[a-z]{3,9})", re.ASCII),  # 2026-01, 2026 jan
    re.compile(r"(?P<year>\d{4})[-/ ](?P<month>\d)", re.ASCII),  # 2026-1
    re.compile(r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})", re.ASCII),  # 1/2026
    re.compile(r"(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)", re.ASCII),  # jan-26
)


def parse_moment(value: object, *, last_year: int = limits.LAST_YEAR) -> datetime | date:
    """Parse a date, which may have a time of day. Refuse a year that is implausibly far off.

    A bare date stays a date. A datetime has a time zone only if one was written.
    """
    moment = _parse_moment_in_any_year(value)
    if not limits.FIRST_YEAR <= moment.year <= last_year:
        raise _year_out_of_range(moment.year, last_year)
    return moment


def parse_date(value: object) -> date:
    """Parse a date alone. A time of 00:00 is forgiven, since spreadsheets and databases add one."""
    moment = parse_moment(value)
    if not isinstance(moment, datetime):
        return moment
    # A HiddenTime is a datetime from a cell that is formatted to show only the date. Its author
    # can't see the time, so the time is dropped without complaint.
    if moment.time() != time.min and not isinstance(value, HiddenTime):
        problem = f"{quoted(value_as_text(value))} has a time of day, and this is a date."
        raise Unreadable(problem, f"Write the date alone, as in {moment.date()}.")
    # "2025-11-24 24:00" was parsed as 00:00 on the 25th, but may have meant either day.
    if re.search("[T ]24:00", value_as_text(value)):
        raise Unreadable(
            f"{quoted(value_as_text(value))} is between two days.", "Write the date alone."
        )
    return moment.date()


def parse_time(value: object) -> timedelta:
    """Parse a time of day. Return it as the time since midnight, so that it can be 24:00."""
    if isinstance(value, timedelta) and timedelta(0) <= value <= DAY:
        return value
    original = value_as_text(value, "a time of day")
    if isinstance(value, float):  # 17.3 isn't 17:30, and 0.75 is a spreadsheet's 18:00.
        raise Unreadable(f"{original} is a number, not a time of day.", "Write 17:30 or 5:30 PM.")
    return _time_since_midnight(_normalised(original), original)


def parse_month(value: object) -> str:
    """Parse a month, and return it as "2026-01". Its first or last day may stand for it."""
    original = value_as_text(value, "a month")
    remedy = "Write it as 2026-01 or Jan 2026."
    match = _first_match(_MONTH_PATTERNS, _normalised(original))
    if match:
        year, month = _year_and_month(match)
    else:
        try:
            day = _parse_moment_in_any_year(value)
        except Unreadable:
            raise Unreadable(f"{quoted(original)} is not a month.", remedy) from None
        year, month = day.year, day.month
        # Only a month's first or last day is accepted. A user who types "Jan 26" means January
        # 2026, but a spreadsheet stores the 26th of January of the current year.
        # A year past the limit is refused below, so its day isn't checked here. The check adds a
        # day to the date, which would overflow on 31 December 9999.
        if year <= limits.LAST_YEAR and not _is_first_or_last_of_month(day):
            raise Unreadable(f"{quoted(original)} is a day, not a month.", remedy)
    if not 1 <= month <= 12:
        raise Unreadable(f"{quoted(original)} is not a month.", remedy)
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise _year_out_of_range(year)
    return f"{year}-{month:02}"


def parse_window(value: object) -> str:
    """Parse a span of hours within one day, and return it as "17:30-21:30"."""
    original = value_as_text(value, "a window such as 17:30-21:30")
    ends = re.split(r" ?- ?| to ", tidy(original[:_LONGEST_TEXT]).lower())
    if len(ends) != 2:
        raise Unreadable(f"{quoted(original)} is not a window.", "Write it as 17:30-21:30.")
    opening_text, closing_text = ends
    opens = _time_since_midnight(opening_text, original)
    closes = _time_since_midnight(closing_text, original)
    # "5:30-9:30pm" is ambiguous, since it could open at 05:30 or at 17:30. "9:30-5:30pm" isn't,
    # since 21:30 is after its close. Both texts have been parsed as times, so a "p" can only come
    # from "pm" or "p.m.". An "m" comes from am, pm or "midday", none of which is ambiguous.
    opening_has_am_or_pm = "m" in opening_text
    only_the_close_says_pm = "p" in closing_text and not opening_has_am_or_pm
    if only_the_close_says_pm and opens + timedelta(hours=12) < closes:
        problem = f"{quoted(original)} could start in the morning or the afternoon."
        raise Unreadable(problem, "Give both times AM or PM, or write it as 17:30-21:30.")
    if closes == timedelta(0):
        closes = DAY  # A window that ends at midnight ends at 24:00.
    return format_window(opens, closes)


def format_window(opens: timedelta, closes: timedelta) -> str:
    """Return "17:30-21:30" for two times since midnight, or refuse them if they make no window."""
    window = f"{_hours_and_minutes(opens)}-{_hours_and_minutes(closes)}"
    if opens % _MINUTE or closes % _MINUTE:
        raise Unreadable(f"The window {window} has seconds in it.", "Give whole minutes.")
    if not opens < closes <= DAY:
        problem = f"The window {window} doesn't end after it starts, on the same day."
        raise Unreadable(problem, "Write it as 17:30-21:30; it may end at 24:00.")
    return window


def _parse_moment_in_any_year(value: object) -> datetime | date:
    """Parse a date or a datetime. A weekday may be written before it, and has to be right."""
    # There are two quick paths: for a plain date or datetime, and for ISO text. A subclass such as
    # HiddenTime is parsed from its text, so that the result is always of a plain type.
    if type(value) is datetime or type(value) is date:
        return value
    original = value if type(value) is str else value_as_text(value, "a date")
    if _ISO.fullmatch(original):
        try:
            if ":" in original:
                return datetime.fromisoformat(original)
            return date.fromisoformat(original)
        except ValueError:
            pass  # The code below accepts 24:00, and explains any other error.

    text = _normalised(original)
    weekday = _LEADING_WEEKDAY.match(text)
    if weekday:
        text = text[weekday.end() :]
    match = _first_match(_DATE_PATTERNS, text)
    if match is None:
        raise _not_a_date(original)
    day = _matched_date(match, original)
    if weekday:
        _check_weekday(day, weekday["weekday"], original)
    if match["time"] is None:
        return day
    return _at_time_of_day(day, match["time"], original)


def _normalised(original: str) -> str:
    """Return lower-case text with plain dashes and single spaces.

    A leading apostrophe is dropped: spreadsheet users type one to stop a cell becoming a date.
    """
    return tidy(original[:_LONGEST_TEXT]).lower().removeprefix("'")


def _first_match(patterns: Iterable[re.Pattern[str]], text: str) -> re.Match[str] | None:
    """Return the match of the first pattern that fits the whole text, or None if none does."""
    for pattern in patterns:
        if match := pattern.fullmatch(text):
            return match
    return None


def _year_and_month(match: re.Match[str]) -> tuple[int, int]:
    """Return a match's year and month as numbers. The month is 0 if its name isn't known."""
    year = int(match["year"])
    if len(match["year"]) == 2:
        # Choose among the 100 years from FIRST_YEAR, which is 1990: 95 is 1995, and 26 is 2026.
        year = limits.FIRST_YEAR + (year - limits.FIRST_YEAR) % 100
    month = match["month"]
    if month.isdigit():
        return year, int(month)
    return year, _MONTH_NUMBERS.get(month, 0)


def _matched_date(match: re.Match[str], original: str) -> date:
    """Return the date that a pattern matched, or explain why the calendar has no such date."""
    year, month = _year_and_month(match)
    day = int(match["day"])
    try:
        return date(year, month, day)
    except ValueError:
        is_valid_if_swapped = day <= 12 and 12 < month <= 31  # as in 11/24/2025
        if match.re is _DAY_FIRST_IN_NUMBERS and is_valid_if_swapped:
            raise Unreadable(
                f"{quoted(original)} seems to have its month first, and dates are read day first.",
                f"Write {year}-{day:02}-{month:02}, and check the other dates too; or for a whole "
                "file, give --dates month-first.",
                question=questions.DATES,
            ) from None
        problem = f"{quoted(original)} is not a date in the calendar."
        raise Unreadable(problem, _HOW_TO_WRITE_A_DATE) from None


def _check_weekday(day: date, stated_abbreviation: str, original: str) -> None:
    """Refuse a date that doesn't fall on the weekday that was written before it."""
    actual_weekday = WEEKDAYS[day.weekday()]
    if not actual_weekday.startswith(stated_abbreviation):
        problem = f"{quoted(original)} can't be: {day} is a {actual_weekday.title()}."
        raise Unreadable(problem, "Check the day.")


def _at_time_of_day(day: date, time_text: str, original: str) -> datetime:
    """Combine a date with the text of a time, which may end in a zone. 24:00 is the next day."""
    zone = _TRAILING_ZONE.search(time_text)
    if zone:
        time_text = time_text[: zone.start()]
    since_midnight = _time_since_midnight(time_text, original)
    if day == date.max:  # Adding 24:00 to it would overflow.
        raise _year_out_of_range(day.year)
    moment = start_of(day) + since_midnight
    if zone:
        return moment.replace(tzinfo=_matched_zone(zone, original))
    return moment


def _matched_zone(match: re.Match[str], original: str) -> timezone:
    """Return the fixed offset that a match of _TRAILING_ZONE names or states."""
    if match["name"]:
        return timezone(timedelta(hours=_ZONE_HOURS[match["name"]]))
    offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    if offset > _LARGEST_OFFSET:  # It is more likely the end of a range, as in "17:30-21:30".
        problem = f"{quoted(original)} ends in an offset that no place has."
        raise Unreadable(problem, "Give one time.")
    return timezone(-offset if match["sign"] == "-" else offset)


def _time_since_midnight(text: str, original: str) -> timedelta:
    """Parse a time of day from 00:00 to 24:00. A bare hour, such as "5", needs am or pm."""
    if text in ("noon", "midday"):
        return timedelta(hours=12)
    match = _TIME_OF_DAY.fullmatch(text)
    if match is None or not (match["minute"] or match["am_or_pm"]):
        raise _not_a_time(original)
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = int(match["second"] or 0)
    six_decimals = (match["fraction"] or "")[:6].ljust(6, "0")  # ".25" is 250000 microseconds
    microsecond = int(six_decimals)

    is_possible = minute < 60 and second < 60
    if match["am_or_pm"] == "a":
        is_possible = is_possible and hour <= 12
        hour = hour % 12  # 12:30 am is 00:30
    elif match["am_or_pm"] == "p":
        is_possible = is_possible and 1 <= hour <= 23  # "17:30 pm" is redundant, but clear.
        hour = hour % 12 + 12
    since_midnight = timedelta(seconds=hour * 3600 + minute * 60 + second, microseconds=microsecond)
    if not is_possible or since_midnight > DAY:
        raise _not_a_time(original)
    return since_midnight


def _is_first_or_last_of_month(day: date) -> bool:
    return day.day == 1 or (day + DAY).day == 1


def _hours_and_minutes(since_midnight: timedelta) -> str:
    hours, minutes = divmod(since_midnight // _MINUTE, 60)
    return f"{hours:02}:{minutes:02}"


def _not_a_date(original: str) -> Unreadable:
    if _SERIAL_NUMBER.fullmatch(original):
        return Unreadable(
            f"{quoted(original)} looks like a spreadsheet's serial number, not a date.",
            "Format the cell as a date, and save the file again.",
        )
    return Unreadable(f"{quoted(original)} is not a date.", _HOW_TO_WRITE_A_DATE)


def _not_a_time(original: str) -> Unreadable:
    return Unreadable(f"{quoted(original)} has no readable time of day.", "Write 17:30 or 5:30 PM.")


def _year_out_of_range(year: int, last_year: int = limits.LAST_YEAR) -> Unreadable:
    problem = f"The year {year} is outside the limit of {limits.FIRST_YEAR} to {last_year}."
    return Unreadable(problem, "Check the year.")
