"""Chooses the round numbers, times and dates that label a chart's axes.

A tick is a labelled position on an axis. The step between ticks is chosen to be as fine as it can
be without crowding the labels.
"""

from datetime import date, datetime, timedelta
from math import floor, log10
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months, start_of

MOST_TICKS_ACROSS = 12  # more labels than this would overlap on a full-width chart
_MOST_CLOCK_TICKS = 5  # charts by time of day are small, and sit side by side
_STEPS_IN_MINUTES = (5, 10, 15, 30, 60, 120, 240, 360, 720)
_STEPS_IN_MONTHS = (1, 2, 3, 6, 12, 24)
_MONTHS_IN_A_DECADE = 120
_AVERAGE_DAYS_IN_A_MONTH = 30.4
_FEWEST_DAYS_TO_LABEL_BY_MONTH = 70  # a shorter axis might have only one month's label


class Tick(NamedTuple):
    """A tick is a position on the horizontal axis, with the label to write under it."""

    position: float | date
    label: str


def round_step(at_least: float) -> float:
    """Round a positive number up to 1, 2 or 5 times a power of ten: 0.3 to 0.5, and 12 to 20."""
    power_of_ten: float = 10 ** floor(log10(at_least))
    steps = (multiple * power_of_ten for multiple in (1, 2, 5, 10))
    return next(step for step in steps if step >= at_least)


def clock_ticks(start: datetime, end: datetime) -> list[Tick]:
    """Return a few ticks at round times of day, or at dates if the axis spans several days."""
    minutes = (end - start).total_seconds() / 60
    for step_minutes in _STEPS_IN_MINUTES:
        if minutes / step_minutes < _MOST_CLOCK_TICKS:
            return _ticks_every(timedelta(minutes=step_minutes), start, end)
    return date_ticks(start, end)[::2]  # a small chart has room for only half of them


def date_ticks(start: datetime, end: datetime) -> list[Tick]:
    """Return ticks at midnights for a short axis, or at the starts of months for a long one."""
    if (end - start).days < _FEWEST_DAYS_TO_LABEL_BY_MONTH:
        return _day_ticks(start, end)
    return _month_ticks(start, end)


def _ticks_every(step: timedelta, start: datetime, end: datetime) -> list[Tick]:
    """Return ticks such as "17:30". They are counted from midnight, so that they are round."""
    ticks = []
    time = start_of(start.date())
    while time <= end:
        if time >= start:
            ticks.append(Tick(time, f"{time:%H:%M}"))
        time += step
    return ticks


def _day_ticks(start: datetime, end: datetime) -> list[Tick]:
    """Return about ten evenly spaced ticks such as "3 Mar"."""
    days_per_tick = (end - start).days // 10 + 1
    step = days_per_tick * DAY
    ticks = []
    midnight = start_of(start.date())
    while midnight <= end:
        if midnight >= start:
            ticks.append(Tick(midnight, f"{midnight.day} {midnight:%b}"))
        midnight += step
    return ticks


def _month_ticks(start: datetime, end: datetime) -> list[Tick]:
    """Return ticks such as "Apr 2026".

    They are counted from January, so that a step of three months gives Jan, Apr, Jul and Oct.
    """
    days = (end - start).days
    months = days / _AVERAGE_DAYS_IN_A_MONTH
    steps_that_fit = (step for step in _STEPS_IN_MONTHS if months / step < MOST_TICKS_ACROSS)
    step = next(steps_that_fit, _MONTHS_IN_A_DECADE)
    january = datetime(start.year, 1, 1)
    # Overestimate the months from January to `end`; the extra ticks are dropped below. No month is
    # under 28 days. Add 12 for the months from January to `start`, and 1 to round up.
    enough_months = days // 28 + 13
    month_starts = (add_months(january, number) for number in range(0, enough_months, step))
    return [Tick(day, f"{day:%b %Y}") for day in month_starts if start <= day <= end]
