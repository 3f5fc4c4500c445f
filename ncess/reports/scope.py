"""Holds the options that narrow or group a report's rows."""

from datetime import date, datetime
from typing import NamedTuple

from projections.contract.payments.earnings import PeriodLength


class Scope(NamedTuple):
    """The days that a report covers, both included, and the periods that it groups them in."""

    first: date | None = None
    last: date | None = None
    by: PeriodLength | None = None
    size: int | None = None  # of a sample
    seed: int | None = None
    day: date | None = None  # for a report of one day
    point: str | None = None  # for a report with rows for each connection point

    def covers(self, first: date, last: date | None = None) -> bool:
        """Whether it takes in a day, or any of the days from `first` to `last`."""
        first, last = (d.date() if isinstance(d, datetime) else d for d in (first, last or first))
        return (self.first or date.min) <= last and first <= (self.last or date.max)
