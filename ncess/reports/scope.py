"""Holds the options that narrow or group a report's rows, such as --from, --to and --by.

Every function that lays out a report is given a `Scope`, and keeps the rows that it covers.
"""

from datetime import date, datetime
from typing import NamedTuple

from projections.contract.payments.earnings import PeriodLength


class Scope(NamedTuple):
    """Holds what a user asked of a report. None means that the option wasn't given."""

    first: date | None = None  # the first day to include
    last: date | None = None  # the last day to include
    by: PeriodLength | None = None  # whether a row stands for a day, a week or a month
    size: int | None = None  # for the report `sample`: how many intervals to pick at random
    seed: int | None = None  # the random seed for `sample`, so that it can be repeated
    day: date | None = None  # which day, for a report that covers only one
    point: str | None = None  # keeps only the rows of this connection point (a metered site)
    since: date | None = None  # for `attention`: the date or time to compare with

    def covers(self, first: date, last: date | None = None) -> bool:
        """Say whether a day, or a range of days, overlaps the scope's own `first` to `last`.

        Both ends are included. A datetime stands for its calendar day.
        """
        first_day, last_day = _day_of(first), _day_of(last or first)
        return (self.first or date.min) <= last_day and first_day <= (self.last or date.max)


def _day_of(moment: date) -> date:
    """Drop any time of day, because Python won't compare a datetime with a date."""
    return moment.date() if isinstance(moment, datetime) else moment
