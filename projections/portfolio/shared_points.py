"""Connection points that two contracts hold at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.forms.codes import Topic
from ncess_domain.history.view import distinct
from projections.contract.replay import Replay
from projections.contract.term.dates import term as term_of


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
