"""Adds up the summaries of several contracts' reports, for a report over all contracts.

A summary maps keys to figures. Each report has a `Totals` in the catalogue of reports, which says
how each key is combined. A key that it doesn't name has no total.

Megawatts (MW) get special care. Each contract is in one electricity market, and has a direction: it
buys either more supply or more demand. MW can be added only within one market and one direction.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ncess.render.content import Row
from ncess_domain.exact import format_dollars
from projections.portfolio.services import MarketService

BY_SERVICE = "mw_by_service"  # the summary's key for the MW of each market and direction


class Totals(NamedTuple):
    """Says how a summary's keys are combined. Each string lists keys, with spaces between them.

    For example, `Totals(add="total gst", every="final")` adds two figures, and makes the result
    final only if every contract's is.
    """

    add: str = ""  # a contract that has no such figure is left out; if none has, the total is None
    every: str = ""  # true if it is true of every contract
    some: str = ""  # true if it is true of any
    earliest: str = ""  # dates, of which the earliest is taken
    listed: str = ""  # lists of events' names, joined into one list of "<contract> <event name>"
    codes: str = ""  # lists of labels, such as reasons for doubt, merged without duplicates
    megawatts: str = ""  # `of` ignores these keys; the caller passes them to `megawatt_totals`
    derived: Mapping[str, Callable[[Row], object]] = {}  # each is a function of the other totals

    def of(self, by_contract: Mapping[str, Row]) -> dict[str, object]:
        """Combine the summaries, which are given by their contracts' names, into one."""
        summaries = list(by_contract.values())
        totals = {
            **_combine(summaries, self.add, sum),
            **_combine(summaries, self.every, all),
            **_combine(summaries, self.some, any),
            **_combine(summaries, self.earliest, min),
        }
        for key in self.listed.split():
            totals[key] = [
                f"{contract} {name}"
                for contract, summary in by_contract.items()
                for name in summary.get(key, ())
            ]
        totals |= {key: derive(totals) for key, derive in self.derived.items()}
        totals = _in_order_of(summaries, totals)
        # Lists of codes go last, and are present even if no summary has them.
        for key in self.codes.split():
            totals[key] = sorted({code for summary in summaries for code in summary.get(key) or ()})
        return totals


NO_TOTALS = Totals()


def _combine(
    summaries: Sequence[Row], keys: str, combine: Callable[[list[Any]], object]
) -> dict[str, object]:
    """Combine the figures that the summaries have for each key. With none, the result is None."""
    totals = {}
    for key in keys.split():
        figures = [summary[key] for summary in summaries if summary.get(key) is not None]
        totals[key] = combine(figures) if figures else None
    return totals


def _in_order_of(summaries: Sequence[Row], totals: dict[str, object]) -> dict[str, object]:
    """Order the totals as one contract's summary is ordered, and drop any that no summary has.

    Summaries may differ in their keys, so the one with the most keys sets the order, and keys that
    only other summaries have come after. If there are no summaries, every total is kept.
    """
    fullest_first = sorted(summaries, key=len, reverse=True)
    keys = dict.fromkeys(key for summary in fullest_first for key in summary)
    if not keys:
        return totals
    return {key: totals[key] for key in keys if key in totals}


def uninvoiced_remark(summary: Row) -> Iterator[str]:
    """Yield a remark for the report `invoices`, if more is owed than its `unpaid` figure shows.

    That is so when some earnings aren't invoiced yet. GST is Australia's sales tax.
    """
    if earned := summary.get("not_yet_invoiced"):
        yield (
            f"{format_dollars(summary['unpaid'])} is unpaid on invoices. A further "
            f"{format_dollars(earned)}, before GST, is earned and isn't invoiced yet."
        )


def availability_pct(totals: Row) -> Fraction | None:
    """Return the percentage of the MW-hours owed that was available, or None if none were owed.

    A contract owes its MW in each interval of service. This adds up MW-hours, because counting
    intervals would be unfair between contracts: 5-minute intervals would count six times as much
    as half hours, and a 1 MW contract as much as a 100 MW contract.
    """
    owed_mwh = totals["owed_mwh"]
    return 100 - 100 * Fraction(totals["unavailable_mwh"]) / owed_mwh if owed_mwh else None


def megawatt_totals(
    keys: Sequence[str], parts: Iterable[tuple[MarketService, Row]]
) -> dict[str, object]:
    """Total the MW figures under `keys` for each service, which is a market and a direction.

    `parts` pairs each contract's service with its figures. The result lists the totals of each
    service under BY_SERVICE. It also has an overall total under each key, which is None if it would
    add different services together, or if there are no contracts.

    A contract whose figures lack a key is ignored for that key. For example, an ended contract has
    no MW contracted, so its service doesn't stop that overall total from being given.
    """
    parts = list(parts)
    sums_by_service: dict[MarketService, dict[str, Fraction]] = {}
    for service, figures in parts:
        for key in keys:
            if key in figures:
                sums = sums_by_service.setdefault(service, {})
                sums[key] = sums.get(key, Fraction(0)) + figures[key]
    totals: dict[str, object] = {}
    for key in keys:
        subtotals = [sums[key] for sums in sums_by_service.values() if key in sums]
        mixes_services = len(subtotals) > 1
        totals[key] = None if mixes_services or not parts else sum(subtotals, Fraction(0))
    # Each item has "market", "direction" and the MW under each key. The order is reverse
    # alphabetical, so within a market "more-supply" comes before "more-demand".
    totals[BY_SERVICE] = [
        {**service._asdict(), **{key: sums.get(key, Fraction(0)) for key in keys}}
        for service, sums in sorted(sums_by_service.items(), reverse=True)
    ]
    return totals
