"""Dates, times, months and windows, as people write them: ISO or day first.

dateutil's parser isn't used because it guesses: it turns to month first when day first fails, and
fills in from today whatever is missing.
"""

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal

from ncess.intake.cells import HiddenTime
from ncess.intake.spelling import Unreadable, quoted, tidy, written
from ncess_domain import limits
from ncess_domain.calendar import DAY, WEEKDAYS, start_of

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "awst": 8, "acst": 9.5, "aest": 10}
_ZONE_HOURS |= {"acdt": 10.5, "aedt": 11}
DateOrder = Literal["day-first", "month-first"]

_HOW = "Write it as 2025-11-24 or 24/11/2025, with a time such as 17:30 if it has one."

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ][0-2]\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|\+(?:0\d|1[0-3]):[0-5]\d)?)?",
    re.ASCII,
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATES = tuple(
    re.compile(pattern + r"(?:(?:t|,? (?:at |- )?)(?P<rest>.+))?", re.ASCII)
    for pattern in (
        r"(?P<d>\d\d?)([-/. ])(?P<m>\d\d?)\2(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})([-/. ])(?P<m>\d\d?|[a-z]{3,9})\2(?P<d>\d\d?)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?(?: of |\. |[-/. ])?(?P<m>[a-z]{3,9})\.?,?[-/ ]?"
        r"(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? (?P<y>\d{4})",
    )
)
_COMPACT = re.compile(
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:[t ]?(?P<rest>\d\d:?\d\d.*))?", re.ASCII
)
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:(?P<mark>[:.]?)(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?",
    re.ASCII,
)
_ZONE = re.compile(
    rf" ?\(?(?:(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?|({'|'.join(_ZONE_HOURS)}))\)?$", re.ASCII
)
_MONTH_FORMS = tuple(
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<y>\d{4})[-/ ]?(?P<m>\d\d|[a-z]{3,9})",
        r"(?P<y>\d{4})[-/ ](?P<m>\d)",
        r"(?P<m>\d\d?)[-/. ](?P<y>\d{4})",
        r"(?P<m>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)",
    )
)


def parse_moment(value: object, *, last_year: int = limits.LAST_YEAR) -> datetime | date:
    """A bare date as a date, else a datetime, which is aware only if it was given an offset."""
    moment = _moment(value)
    if not limits.FIRST_YEAR <= moment.year <= last_year:
        raise _far_year(moment.year, last_year)
    return moment


def _far_year(year: int, last_year: int = limits.LAST_YEAR) -> Unreadable:
    problem = f"The year {year} is outside the limit of {limits.FIRST_YEAR} to {last_year}."
    return Unreadable(problem, "Check the year.")


def _moment(value: object) -> datetime | date:
    if type(value) is datetime or type(value) is date:
        return value
    text = value if type(value) is str else written(value, "a date")
    if _ISO.fullmatch(text):
        try:
            return datetime.fromisoformat(text) if text[10:] else date.fromisoformat(text)
        except ValueError:
            pass  # 24:00, or a fault that the long way explains
    plain = tidy(text[:200]).lower().removeprefix("'")
    if weekday := _WEEKDAY.match(plain):
        plain = plain[weekday.end() :]
    match = next(filter(None, (form.fullmatch(plain) for form in (*_DATES, _COMPACT))), None)
    if not match:
        raise _not_a_date(text)
    day = _day(match, text)
    if weekday and not (actual := WEEKDAYS[day.weekday()]).startswith(weekday[1]):
        raise Unreadable(f"{quoted(text)} can't be: {day} is a {actual.title()}.", "Check the day.")
    if not (rest := match["rest"]):
        return day
    zone = _ZONE.search(rest)
    clock = _clock(rest[: zone.start()] if zone else rest, text)
    if day == date.max:
        raise _far_year(day.year)
    return (start_of(day) + clock).replace(tzinfo=_zone(zone, text) if zone else None)


def _not_a_date(text: str) -> Unreadable:
    if re.fullmatch(r"[3-7][0-9]{4}(\.[0-9]+)?", text):
        return Unreadable(
            f"{quoted(text)} looks like a spreadsheet's serial number, not a date.",
            "Format the cell as a date, and save the file again.",
        )
    return Unreadable(f"{quoted(text)} is not a date.", _HOW)


def _year_and_month(match: re.Match[str]) -> tuple[int, int]:
    year, month = int(match["y"]), match["m"]
    if len(match["y"]) == 2:
        year = limits.FIRST_YEAR + (year - limits.FIRST_YEAR) % 100
    return year, int(month) if month.isdigit() else _MONTHS.get(month, 0)


def _day(match: re.Match[str], text: str) -> date:
    (year, month), day = _year_and_month(match), int(match["d"])
    try:
        return date(year, month, day)
    except ValueError:
        if match.re is _DATES[0] and day <= 12 < month <= 31:
            raise Unreadable(
                f"{quoted(text)} seems to have its month first, and dates are read day first.",
                f"Write {year}-{day:02}-{month:02}, and check the other dates too; or for a whole "
                "file, give --dates month-first.",
            ) from None
        raise Unreadable(f"{quoted(text)} is not a date in the calendar.", _HOW) from None


def _zone(match: re.Match[str], text: str) -> timezone:
    sign, hours, minutes, name = match.groups()
    if name:
        return timezone(timedelta(hours=_ZONE_HOURS[name]))
    offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
    if offset > timedelta(hours=14):
        raise Unreadable(f"{quoted(text)} ends in an offset that no place has.", "Give one time.")
    return timezone(-offset if sign == "-" else offset)


def _clock(plain: str, text: str) -> timedelta:
    match = _CLOCK.fullmatch({"noon": "12:00", "midday": "12:00"}.get(plain, plain))
    if match and (match["m"] or match["half"]):
        hour, minute, second = (int(part or 0) for part in match.group("h", "m", "s"))
        possible = minute < 60 and second < 60
        if half := match["half"]:
            possible &= hour <= 12 if half == "a" else 1 <= hour <= 23
            hour = hour % 12 + 12 * (half == "p")
        micro = int((match["part"] or "")[:6].ljust(6, "0"))
        clock = timedelta(0, hour * 3600 + minute * 60 + second, micro)
        if possible and clock <= DAY:
            return clock
    raise Unreadable(f"{quoted(text)} has no readable time of day.", "Write 17:30 or 5:30 PM.")


def parse_date(value: object) -> date:
    """A day. A time of 00:00 is forgiven, since spreadsheets and databases add one."""
    moment = parse_moment(value)
    if not isinstance(moment, datetime):
        return moment
    if moment.time() != time() and not isinstance(value, HiddenTime):
        problem = f"{quoted(written(value))} has a time of day, and this is a date."
        raise Unreadable(problem, f"Write the date alone, as in {moment.date()}.")
    if re.search("[T ]24:00", written(value)):
        raise Unreadable(f"{quoted(written(value))} is between two days.", "Write the date alone.")
    return moment.date()


def parse_time(value: object) -> timedelta:
    """A time of day as the time since midnight, so that it can be 24:00."""
    if isinstance(value, timedelta) and timedelta(0) <= value <= DAY:
        return value
    text = written(value, "a time of day")
    if isinstance(value, float):  # 17.3 isn't 17:30, and 0.75 is a spreadsheet's 18:00
        raise Unreadable(f"{text} is a number, not a time of day.", "Write 17:30 or 5:30 PM.")
    return _clock(tidy(text[:200]).lower().removeprefix("'"), text)


def parse_month(value: object) -> str:
    """A month as 2026-01. A date stands for its month if it is the first or the last day."""
    text = written(value, "a month")
    plain = tidy(text[:200]).lower().removeprefix("'")
    remedy = "Write it as 2026-01 or Jan 2026."
    if match := next(filter(None, (form.fullmatch(plain) for form in _MONTH_FORMS)), None):
        year, month = _year_and_month(match)
    else:
        try:
            day = _moment(value)
        except Unreadable:
            raise Unreadable(f"{quoted(text)} is not a month.", remedy) from None
        year, month = day.year, day.month
        # A spreadsheet takes a typed "Jan 26" for the 26th of January this year.
        if year <= limits.LAST_YEAR and day.day != 1 and (day + DAY).day != 1:
            raise Unreadable(f"{quoted(text)} is a day, not a month.", remedy)
    if not 1 <= month <= 12:
        raise Unreadable(f"{quoted(text)} is not a month.", remedy)
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise _far_year(year)
    return f"{year}-{month:02}"


def parse_window(value: object) -> str:
    """A daily window as 17:30-21:30. One that ends at midnight ends at 24:00."""
    text = written(value, "a window such as 17:30-21:30")
    ends = re.split(r" ?- ?| to ", tidy(text[:200]).lower())
    if len(ends) != 2:
        raise Unreadable(f"{quoted(text)} is not a window.", "Write it as 17:30-21:30.")
    opens, closes = (_clock(end, text) for end in ends)
    if "p" in ends[1] and "m" not in ends[0] and opens + DAY / 2 < closes:
        problem = f"{quoted(text)} could start in the morning or the afternoon."
        raise Unreadable(problem, "Give both times AM or PM, or write it as 17:30-21:30.")
    return window(opens, closes or DAY)


def window(opens: timedelta, closes: timedelta) -> str:
    """The window between two times since midnight."""
    text = "-".join(
        "{:02}:{:02}".format(*divmod(end // timedelta(minutes=1), 60)) for end in (opens, closes)
    )
    if opens % timedelta(minutes=1) or closes % timedelta(minutes=1):
        raise Unreadable(f"The window {text} has seconds in it.", "Give whole minutes.")
    if not opens < closes <= DAY:
        problem = f"The window {text} doesn't end after it starts, on the same day."
        raise Unreadable(problem, "Write it as 17:30-21:30; it may end at 24:00.")
    return text
