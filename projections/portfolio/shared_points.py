"""Finds the connection points that two contracts hold at once, for the portfolio's status.

A connection point is a metered site. A contract designates the points at which its service is
measured, and may add or remove some during its term. If two contracts hold one point at the same
time, one response there could be paid for twice.

A contract's own times are naive, in its market's time. Here they are given their UTC offset, so
that contracts in different markets can be compared. A `Replay` holds a contract as at the time of a
report, and the portfolio is all the contracts in a store.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.history.view import distinct
from projections.contract.replay import Replay
from projections.contract.term.dates import term as term_of


class Designation(NamedTuple):
    """A designation is a group of points that a contract holds for the same stretch of time."""

    contract: str  # its name
    points: frozenset[str]
    start: datetime
    end: datetime  # not included
    clause: str  # the number of the contract's clause against sharing a point


class SharedPoint(NamedTuple):
    """This is a point that is held by more than one contract at some time."""

    point: str
    contracts: list[str]  # their names, in order
    clause: str  # each of their clauses on sharing a point, joined by semicolons


def designations(name: str, replay: Replay) -> Iterator[Designation]:
    """Yield what the contract of this name holds from the time of the report until its end."""
    return designations_since(name, replay.contract, replay.view.as_at)


def holding_starts(contract: Contract) -> datetime:
    """Return when a contract begins to hold its points, which is when its service starts.

    If that isn't yet known, use the earliest day on which the service may start. The market's
    trading day needn't begin at midnight.
    """
    earliest_start = contract.dates.last.earliest_start  # after any variations
    return term_of(contract).starts_at or contract.market.start_of_trading_day(earliest_start)


def designations_since(name: str, contract: Contract, since: datetime) -> Iterator[Designation]:
    """Yield what the contract of this name holds from `since` until its end.

    Points that are held for exactly the same stretch of time are grouped in one designation. A
    point that leaves and later joins again is in two. Nothing is held before `holding_starts`.
    """
    zone = contract.market.zone
    ends_at = term_of(contract).ends_at
    earliest = max(holding_starts(contract), since)
    # A spell is an unbroken time for which one point is held. Its `added_by` and `removed_by` are
    # indexes into this list. The first index means that the point was in the signed terms, and the
    # last index means that it never leaves.
    change_times = [earliest, *contract.points.changes_at, ends_at]
    # Clamp each time, so that a spell outside the period of interest becomes empty.
    times = [min(max(time, earliest), ends_at) for time in change_times]

    spans_by_point: dict[str, list[tuple[datetime, datetime]]] = defaultdict(list)
    for point, added_by, removed_by in contract.points.spells:
        start, end = times[added_by], times[removed_by]
        spans = spans_by_point[point]
        # If the point left and joined again at the same moment, merge the two spans.
        if spans and spans[-1][1] == start:
            start, _previous_end = spans.pop()
        if start < end:
            spans.append((start, end))

    points_by_span: dict[tuple[datetime, datetime], set[str]] = defaultdict(set)
    for point, spans in spans_by_point.items():
        for span in spans:
            points_by_span[span].add(point)
    for (start, end), points in sorted(points_by_span.items()):
        yield Designation(
            contract=name,
            points=frozenset(points),
            start=start.replace(tzinfo=zone),
            end=end.replace(tzinfo=zone),
            clause=contract.form.clauses[Topic.SHARED_POINT],
        )


def shared_points(all_designations: Iterable[Designation]) -> Iterator[SharedPoint]:
    """Yield each point that is in two designations at once, in order of name."""
    by_point: dict[str, list[Designation]] = defaultdict(list)
    for designation in sorted(all_designations, key=lambda designation: designation.start):
        for point in designation.points:
            by_point[point].append(designation)

    for point, its_designations in sorted(by_point.items()):
        clause_by_contract = _overlapping_contracts(its_designations)
        if clause_by_contract:
            contracts = sorted(clause_by_contract)
            clauses = distinct(clause_by_contract[contract] for contract in contracts)
            yield SharedPoint(point, contracts, "; ".join(clauses))


def _overlapping_contracts(in_order_of_start: Sequence[Designation]) -> dict[str, str]:
    """Given one point's designations, map each contract that overlaps another to its clause."""
    # One contract never holds a point twice at once, so any overlap is between contracts.
    clause_by_contract = {}
    # A designation overlaps an earlier one exactly if it starts before the latest end so far.
    last_to_end = in_order_of_start[0]
    for designation in in_order_of_start[1:]:
        if designation.start < last_to_end.end:
            clause_by_contract[designation.contract] = designation.clause
            clause_by_contract[last_to_end.contract] = last_to_end.clause
        if designation.end > last_to_end.end:
            last_to_end = designation
    return clause_by_contract
