"""The ledger cut into stretches whose intervals each earn the same for availability."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.history.view import names_of
from projections.contract.term.intervals import (
    Flags,
    Intervals,
    all_seconds,
    in_order,
    running_count,
)

DayParts = tuple[tuple[int, int], ...]  # each stretch that a day touches, and its paid intervals


class Stretch(NamedTuple):
    mw: Fraction
    price: Fraction  # for one MW in one interval
    events: tuple[str, ...]


def stretches_by_day(
    contract: Contract, intervals: Intervals, paid: Flags
) -> tuple[Sequence[Stretch], Mapping[date, DayParts]]:
    """A stretch ends where the quantity, the agreed price or the Capacity Year changes."""
    if not len(intervals):
        return [], {}
    quantity, prices, market = contract.service_quantity, contract.prices, contract.market
    days = [*intervals.trading_days]
    years = range(capacity_year(days[0]), capacity_year(days[-1]) + 1)
    new_years = (market.opening(date(year, 10, 1)) for year in years)
    changes = all_seconds([*new_years, *quantity.changes_at, *prices.quotes.changes_at])
    firsts = in_order(intervals.starts.searchsorted(changes))
    firsts = firsts[firsts < len(intervals)]

    stretches = []
    for start in map(intervals.start, firsts.tolist()):
        _, mw, set_by = quantity.step_at(start)
        events = names_of(*prices.sources(start), set_by)
        stretches.append(Stretch(mw, prices.availability(start), events))

    day_firsts = np.array([span.start for span in intervals.trading_days.values()])
    edges = in_order(np.concatenate([day_firsts, firsts, [len(intervals)]]))
    pieces = (
        day_firsts.searchsorted(edges[:-1], "right") - 1,
        firsts.searchsorted(edges[:-1], "right") - 1,
        np.diff(running_count(paid)[edges]),
    )
    parts: dict[date, DayParts] = defaultdict(tuple)
    for day, stretch, count in zip(*(each.tolist() for each in pieces), strict=True):
        parts[days[day]] += ((stretch, count),)
    return stretches, parts
