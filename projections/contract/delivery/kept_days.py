"""Choose which of a baseline's selected days count, under a form that keeps only some of them.

A baseline estimates what a meter would have read without an activation (a call for the service),
by averaging some selected earlier days. A form, which is the standard contract, may set
`days_kept`. Only that many of the selected days are then *kept* for the average: those with the
highest demand.

A day's *demand* is its total Withdrawal less its Injection, at the activation's times of day. It
means that under every form. So where the service is to use more energy, keeping the highest days
raises the baseline against the provider, and doesn't flatter it.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.exact import JOULES_PER_MWH


class DayByDemand(NamedTuple):
    """This is one selected day's demand, and whether that is high enough for it to be kept."""

    day: date
    demand_mwh: Fraction | None  # None if the day lacks a reading
    kept: bool | None  # None if any selected day lacks a reading, since that day might be highest


def ranked_by_demand(
    joules_by_day: Mapping[date, Sequence[int] | None], days_kept: int
) -> list[DayByDemand]:
    """Return the days with the highest demand first, and the more recent first in a tie.

    Each day has its readings with Injection positive, or None if any is missing. The days that lack
    readings come last.
    """
    demands = {
        day: Fraction(-sum(joules), JOULES_PER_MWH)
        for day, joules in joules_by_day.items()
        if joules is not None
    }
    highest_first = sorted(demands, key=lambda day: (demands[day], day), reverse=True)
    unread_days = sorted(joules_by_day.keys() - demands.keys(), reverse=True)
    if unread_days:
        return [DayByDemand(day, demands.get(day), None) for day in highest_first + unread_days]
    return [
        DayByDemand(day, demands[day], kept=place < days_kept)
        for place, day in enumerate(highest_first)
    ]
