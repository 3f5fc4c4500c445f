"""Date and time arithmetic for contracts: market time, Trading Days and Business Days.

There are two electricity markets: Western Australia's WEM and the eastern states' NEM. Every
datetime in the domain is naive, and in the local time of its contract's market ("market time").
Neither market keeps daylight saving, so such a time is never ambiguous. A Trading Day is a
market's own day, which in the WEM runs from 08:00 to 08:00, and in the NEM from midnight. A
Capacity Year is the WEM's own year, which starts on 1 October.

Users may give a bare date where a time is wanted. `start_of`, `end_of` and `last_moment` are the
three ways to turn it into a time. Each takes a datetime too, since that is a subclass of date.
"""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple, TypeVar

DAY = timedelta(days=1)
TICK = timedelta(microseconds=1)  # the smallest step between two datetimes
NEVER = datetime(9000, 1, 1)  # Ends a period that is still open. Adding to it can't overflow.
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_SATURDAY = 5  # as `date.weekday` counts
_OCTOBER = 10

_DateOrDatetime = TypeVar("_DateOrDatetime", date, datetime)


def start_of(moment: date) -> datetime:
    """Return the midnight that starts a bare date. A datetime is returned unchanged."""
    if isinstance(moment, datetime):
        return moment
    return datetime(moment.year, moment.month, moment.day)


def end_of(moment: date) -> datetime:
    """Return the midnight that ends a bare date. A datetime is returned unchanged.

    Use this for the exclusive end of a period, so that "until 3 March" includes all of that day.
    """
    if isinstance(moment, datetime):
        return moment
    return start_of(moment) + DAY


def last_moment(moment: date) -> datetime:
    """Return the last microsecond of a bare date. A datetime is returned unchanged.

    Use this for an inclusive cut-off, so that a report "as at 3 March" sees all of that day.
    """
    if isinstance(moment, datetime):
        return moment
    return end_of(moment) - TICK


def format_time(moment: datetime) -> str:
    """Format a time for a message, as "2026-03-03 17:30", without seconds or an offset."""
    return moment.isoformat(" ", "minutes")[:16]  # the slice drops any offset, such as +08:00


def add_months(moment: _DateOrDatetime, months: int) -> _DateOrDatetime:
    """Add calendar months, stopping at a short month's end: 31 March plus one is 30 April."""
    months_since_january = moment.month - 1 + months
    years_on, months_into_year = divmod(months_since_january, 12)
    year, month = moment.year + years_on, months_into_year + 1
    _, days_in_month = monthrange(year, month)
    return moment.replace(year=year, month=month, day=min(moment.day, days_in_month))


def days_between(first: date, until: date) -> Iterator[date]:
    """Yield each day from `first`, up to but not including `until`."""
    return map(date.fromordinal, range(first.toordinal(), until.toordinal()))


def capacity_year(trading_day: date) -> int:
    """Return the calendar year in which this day's Capacity Year started."""
    if trading_day.month < _OCTOBER:
        return trading_day.year - 1
    return trading_day.year


def days_in_capacity_year(year: int) -> int:
    """Return the number of days in the Capacity Year that starts in `year`: 365 or 366."""
    return (date(year + 1, _OCTOBER, 1) - date(year, _OCTOBER, 1)).days


class Market(NamedTuple):
    """This holds one electricity market's time zone, and when its Trading Day starts."""

    name: str
    zone: timezone  # a fixed offset from UTC
    day_starts: time  # the time of day at which each Trading Day begins

    def start_of_trading_day(self, trading_day: date) -> datetime:
        """Return the time at which a Trading Day begins."""
        return datetime.combine(trading_day, self.day_starts)

    def trading_day(self, moment: datetime) -> date:
        """Return the Trading Day that contains a time. In the WEM, 07:00 is in the day before."""
        if moment.time() < self.day_starts:
            return moment.date() - DAY
        return moment.date()

    def local(self, moment: datetime) -> datetime:
        """Convert a time to naive market time. A time with no offset is in market time already."""
        if moment.tzinfo is None:
            return moment
        return moment.astimezone(self.zone).replace(tzinfo=None)

    def to_the_second(self, moment: datetime) -> datetime:
        """Convert a time to market time in whole seconds, which is how events are dated."""
        return self.local(moment).replace(microsecond=0)


WEM = Market("WEM", zone=timezone(timedelta(hours=8)), day_starts=time(8))
NEM = Market("NEM", zone=timezone(timedelta(hours=10)), day_starts=time(0))


class BusinessDays:
    """Business Days are the weekdays that aren't public holidays. Deadlines are counted in them."""

    def __init__(self, holidays: Iterable[date]) -> None:
        self.holidays = frozenset(holidays)

    def __contains__(self, day: date) -> bool:
        return day.weekday() < _SATURDAY and day not in self.holidays

    def after(self, day: date, count: int) -> date:
        """Return the `count`th Business Day after `day`, or before it if `count` is negative.

        `day` itself is never counted. A `count` of 0 returns it, even if it isn't a Business Day.
        """
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while day not in self:
                day += step
        return day


def public_holidays(state: str, first_year: int, last_year: int) -> tuple[date, ...]:
    """Return the public holidays of an Australian state, such as "WA", in date order.

    Both years are included. The result is stored with a contract's terms, so a later release of
    the `holidays` library can't move a past deadline.
    """
    from holidays import country_holidays  # slow to import, and seldom needed

    years = range(first_year, last_year + 1)
    return tuple(sorted(country_holidays("AU", subdiv=state, years=years)))
