"""Connection points that two contracts hold at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.forms.codes import Topic
from ncess_domain.history.view import Entry, distinct
from projections.contract.replay import Replay
from projections.contract.term import term as term_of
from projections.flagging import Findings, flag

POINTS_NAMED = 5


class Designation(NamedTuple):
    """Points that a contract holds for a time. Times have their offset."""

    contract: str
    points: frozenset[str]
    start: datetime
    end: datetime
    clause: str


class SharedPoint(NamedTuple):
    point: str
    contracts: list[str]
    clause: str  # of each of their forms


def designations(name: str, replay: Replay) -> Iterator[Designation]:
    return designations_since(name, replay.contract, replay.view.as_at)


def designations_since(name: str, contract: Contract, since: datetime) -> Iterator[Designation]:
    term, zone = term_of(contract), contract.market.zone
    begins = term.starts_at or contract.market.opening(contract.dates.last.earliest_start)
    ends = [*contract.points.changes_at, term.ends_at]
    starts = [begins, *contract.points.changes_at]
    for step, start, end in zip(contract.points, starts, ends, strict=True):
        start, end = max(start, begins, since), min(end, term.ends_at)
        if start < end:
            span = start.replace(tzinfo=zone), end.replace(tzinfo=zone)
            yield Designation(name, step.value, *span, contract.form.clauses[Topic.SHARED_POINT])


def shared_points(held: Iterable[Designation]) -> Iterator[SharedPoint]:
    holders: dict[str, list[Designation]] = defaultdict(list)
    for each in sorted(held, key=lambda designation: designation.start):
        for point in each.points:
            holders[point].append(each)
    for point, in_order in sorted(holders.items()):
        clauses: dict[str, str] = {}
        furthest = in_order[0]
        for each in in_order[1:]:
            if each.start < furthest.end:
                clauses |= {each.contract: each.clause, furthest.contract: furthest.clause}
            furthest = max(furthest, each, key=lambda designation: designation.end)
        if names := sorted(clauses):
            yield SharedPoint(point, names, "; ".join(distinct(clauses[name] for name in names)))


def held_by_others(
    contract: Contract,
    additions: Iterable[Entry[ConnectionPointsChanged]],
    others: Mapping[str, Contract],
) -> Findings:
    """Each addition of points that another contract holds at some time while this one does."""
    theirs = [d for name, c in others.items() for d in designations_since(name, c, datetime.min)]
    for entry in additions if theirs else ():
        holders: dict[str, set[str]] = defaultdict(set)
        added = frozenset(entry.event.add)
        for ours in designations_since("", contract, entry.event.start):
            added &= ours.points  # one that leaves and joins again is a new addition
            for other in theirs:
                if other.start < ours.end and ours.start < other.end:
                    holders[other.contract] |= added & other.points
        held = [f"{name} holds {_listed(points)}" for name, points in holders.items() if points]
        if held:
            message = f"At the same time, {'; '.join(held)}. Check which contract should."
            yield flag(entry, contract.form.clauses[Topic.SHARED_POINT], message)


def _listed(points: set[str]) -> str:
    more = len(points) - POINTS_NAMED
    return ", ".join(sorted(points)[:POINTS_NAMED]) + f" and {more:,} more" * (more > 0)
