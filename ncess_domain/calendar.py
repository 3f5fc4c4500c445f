"""Market time, Trading Days and Business Days.

Every datetime in the domain is naive, and in the market time of its contract. Neither market
keeps daylight saving, so such a time is never ambiguous. The shell adds the offset on the way out.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple, TypeVar

from dateutil.relativedelta import relativedelta

DAY = timedelta(days=1)
TICK = timedelta(microseconds=1)
NEVER = datetime(9000, 1, 1)  # the end of a period that is still open
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_Dated = TypeVar("_Dated", date, datetime)


def start_of(moment: date) -> datetime:
    """A time as it is; a bare date at its first moment."""
    if isinstance(moment, datetime):
        return moment
    return datetime(moment.year, moment.month, moment.day)


def end_of(moment: date) -> datetime:
    """The exclusive end that an `until` means: a bare date takes in its whole day."""
    return moment if isinstance(moment, datetime) else start_of(moment) + DAY


def last_moment(moment: date) -> datetime:
    """The inclusive end that an as-at means: a bare date runs to just before midnight."""
    return moment if isinstance(moment, datetime) else end_of(moment) - TICK


def when(moment: datetime) -> str:
    """A time as every message gives it."""
    return moment.isoformat(" ", "minutes")[:16]  # without any offset


def add_months(moment: _Dated, months: int) -> _Dated:
    """Calendar months later, clamped to the month's end."""
    return moment + relativedelta(months=months)


def days(first: date, until: date) -> Iterator[date]:
    """Each day from `first`, up to but not including `until`."""
    return map(date.fromordinal, range(first.toordinal(), until.toordinal()))


def capacity_year(trading_day: date) -> int:
    """The year in which this day's Capacity Year starts, on 1 October."""
    return trading_day.year - (trading_day.month < 10)


def days_in_capacity_year(year: int) -> int:
    return (date(year + 1, 10, 1) - date(year, 10, 1)).days


class Market(NamedTuple):
    name: str
    zone: timezone
    day_starts: time

    def opening(self, trading_day: date) -> datetime:
        return datetime.combine(trading_day, self.day_starts)

    def trading_day(self, moment: datetime) -> date:
        return moment.date() - DAY if moment.time() < self.day_starts else moment.date()

    def local(self, moment: datetime) -> datetime:
        """A time with or without an offset, as naive market time."""
        return moment.astimezone(self.zone).replace(tzinfo=None) if moment.tzinfo else moment

    def to_the_second(self, moment: datetime) -> datetime:
        """Market time, as finely as an event is dated."""
        return self.local(moment).replace(microsecond=0)


WEM = Market("WEM", timezone(timedelta(hours=8)), time(8))
NEM = Market("NEM", timezone(timedelta(hours=10)), time(0))


class BusinessDays:
    """Weekdays that aren't public holidays."""

    def __init__(self, holidays: Iterable[date]) -> None:
        self.holidays = frozenset(holidays)

    def __contains__(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

    def after(self, day: date, count: int) -> date:
        """The `count`th Business Day after `day`, or before it if `count` is negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while day not in self:
                day += step
        return day


def public_holidays(state: str, first_year: int, last_year: int) -> tuple[date, ...]:
    """A state's holidays, from the library. Only an opening event asks: it stores the answer."""
    from holidays import country_holidays

    years = range(first_year, last_year + 1)
    return tuple(sorted(country_holidays("AU", subdiv=state, years=years)))
