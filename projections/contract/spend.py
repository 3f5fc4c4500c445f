"""The total of a contract's payments, without working out each day's: alike days earn alike."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ncess_domain.calendar import capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, cents
from projections.contract.availability import Ledger
from projections.contract.delivery import Delivery
from projections.contract.intervals import Flags, Intervals, all_seconds, running_count
from projections.contract.payments import earning, other_charges
from projections.contract.term import Term


def spend(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> Decimal:
    paid = earning(ledger, term)
    others: dict[tuple[date, str], Fraction] = defaultdict(Fraction)
    for charge in other_charges(contract, term, ledger, deliveries):
        others[charge.day, charge.kind] += charge.amount
    return sum(map(cents, others.values()), _availability(contract, ledger.intervals, paid))


def _availability(contract: Contract, intervals: Intervals, paid: Flags) -> Decimal:
    if not len(intervals):
        return NO_MONEY
    quantity, prices, market = contract.service_quantity, contract.prices, contract.market
    first, last = (capacity_year(market.trading_day(intervals.start(end))) for end in (0, -1))
    years = (market.opening(date(year, 10, 1)) for year in range(first, last + 1))
    changes = all_seconds([*years, *quantity.changes_at, *prices.quotes.changes_at])
    # A stretch is a run of intervals that each earn the same. A piece is one day's part of one.
    stretches = np.unique(intervals.starts.searchsorted(changes))
    day_starts = np.array([span.start for span in intervals.trading_days.values()])
    edges = np.union1d(day_starts, np.append(stretches, len(intervals)))
    pieces = (
        day_starts.searchsorted(edges[:-1], "right"),
        stretches[stretches.searchsorted(edges[:-1], "right") - 1],
        np.diff(running_count(paid)[edges]),
    )
    days: dict[int, tuple[tuple[int, int], ...]] = defaultdict(tuple)
    for day, stretch, count in zip(*(each.tolist() for each in pieces), strict=True):
        days[day] += ((stretch, count),)

    def earns(stretch: int, count: int) -> Fraction:
        start = intervals.start(stretch)
        return count * quantity.at(start) * prices.availability(start)

    alike = Counter(days.values()).items()
    return sum((cents(sum(earns(*piece) for piece in day)) * n for day, n in alike), NO_MONEY)
