"""How the summaries of several contracts add up. A figure that isn't named here has no total."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ncess.render.content import Row
from ncess_domain.exact import dollars
from projections.portfolio.services import MarketService

BY_SERVICE = "mw_by_service"  # the summary's key for the MW of each market and direction


class Totals(NamedTuple):
    """Keys of a summary, with spaces between them."""

    add: str = ""  # a contract that has no such figure is left out; if none has, the total is None
    every: str = ""  # true if it is true of every contract
    some: str = ""  # true if it is true of any
    earliest: str = ""
    listed: str = ""  # lists of events' names, which are joined with their contracts' names
    codes: str = ""  # lists of codes, which become one list that has each code once
    megawatts: str = ""  # added only within a market and direction, by `megawatt_totals`
    derived: Mapping[str, Callable[[Row], object]] = {}  # worked from the other totals

    def of(self, by_contract: Mapping[str, Row]) -> dict[str, object]:
        summaries = by_contract.values()
        ways: list[tuple[str, Callable[[list[Any]], object]]]
        ways = [(self.add, sum), (self.every, all), (self.some, any), (self.earliest, min)]
        found: dict[str, object] = {}
        for keys, combined in ways:
            for key in keys.split():
                known = [each[key] for each in summaries if each.get(key) is not None]
                found[key] = combined(known) if known else None
        for key in self.listed.split():
            lists = ((contract, each.get(key, ())) for contract, each in by_contract.items())
            found[key] = [f"{contract} {name}" for contract, names in lists for name in names]
        found |= {key: work(found) for key, work in self.derived.items()}
        fullest_first = sorted(summaries, key=len, reverse=True)
        given = dict.fromkeys(key for each in fullest_first for key in each) or found
        totals = {key: found[key] for key in given if key in found}
        for key in self.codes.split():
            totals[key] = sorted({code for summary in summaries for code in summary.get(key) or ()})
        return totals


NO_TOTALS = Totals()


def beyond_the_invoices(summary: Row) -> Iterator[str]:
    """Say that `unpaid` isn't all that is owed, where some earnings have no invoice yet."""
    if earned := summary.get("not_yet_invoiced"):
        yield (
            f"{dollars(summary['unpaid'])} is unpaid on invoices. A further {dollars(earned)}, "
            "before GST, is earned and isn't invoiced yet."
        )


def availability_pct(totals: Row) -> Fraction | None:
    """Return the share of the MW-hours owed that was available.

    A count of intervals would weigh a 5-minute contract six times, and 1 MW as much as 100.
    """
    owed_mwh = totals["owed_mwh"]
    return 100 - 100 * Fraction(totals["unavailable_mwh"]) / owed_mwh if owed_mwh else None


def megawatt_totals(
    keys: Sequence[str], parts: Iterable[tuple[MarketService, Row]]
) -> dict[str, object]:
    """Total some MW figures for each market and direction, and over all where only one has them.

    Each part is a contract's service and figures. It lacks a key that it has no share in, as an
    ended contract has none in what is contracted, so it doesn't make that total a mixed one.
    """
    parts = [*parts]
    by_service: dict[MarketService, dict[str, Fraction]] = {}
    for service, figures in parts:
        for key in keys:
            if key in figures:
                sums = by_service.setdefault(service, {})
                sums[key] = sums.get(key, Fraction(0)) + figures[key]
    totals: dict[str, object] = {}
    for key in keys:
        subtotals = [sums[key] for sums in by_service.values() if key in sums]
        totals[key] = sum(subtotals, Fraction(0)) if parts and len(subtotals) <= 1 else None
    totals[BY_SERVICE] = [
        {**service._asdict(), **{key: sums.get(key, Fraction(0)) for key in keys}}
        for service, sums in sorted(by_service.items(), reverse=True)
    ]
    return totals
