"""Which of a contract's events gave it a connection point while another contract holds it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event
from ncess_domain.forms.codes import Topic
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry
from projections.flagging import Findings, flag
from projections.portfolio.shared_points import designations_since

POINTS_NAMED = 5


class Claim(NamedTuple):
    """Points that one event gave a contract for a time. Times have their offset."""

    entry: Entry[Event]  # the terms, an addition of points, or what moved the contract's dates
    dated: datetime
    recorded: datetime
    points: frozenset[str]
    start: datetime
    end: datetime

    def shared_with(self, other: "Claim") -> frozenset[str]:
        overlap = self.start < other.end and other.start < self.end
        return self.points & other.points if overlap else frozenset()

    def covers(self, other: "Claim") -> bool:
        return self.points >= other.points and self.start <= other.start and other.end <= self.end

    def gives_way_to(self, other: "Claim") -> bool:
        """Say whether this is the claim to flag. Of any two, at least one is.

        An addition always is [4.2(c)]. Otherwise the one that plainly came first is left alone.
        """
        if isinstance(self.entry.event, ConnectionPointsChanged):
            return True
        tied = (self.dated, self.recorded) == (other.dated, other.recorded)
        return tied or self.dated > other.dated or self.recorded > other.recorded


class Clash(NamedTuple):
    """Points that a contract's claim has in common with another contract's."""

    ours: Claim
    holder: str
    theirs: Claim
    points: frozenset[str]


def claims(contract: Contract, history: History) -> list[Claim]:
    """List all that a contract holds over its term, under the events that gave it each part."""
    zone, periods, listed = contract.market.zone, [*_periods(contract)], []
    origins: list[tuple[Entry[Event], datetime, frozenset[str]]] = [
        (contract.opening, datetime.min, frozenset(contract.terms.connection_points))
    ]
    for addition in contract.view.of(ConnectionPointsChanged):
        origins.append((addition, addition.event.start, frozenset(addition.event.add)))
    for origin, since, points in origins:
        for designation in designations_since("", contract, since) if points else ():
            points &= designation.points  # one that leaves and joins again is a new addition
            for mover, opens, closes in periods:
                start, end = max(opens, designation.start), min(closes, designation.end)
                if points and start < end:
                    entry = origin if mover is contract.opening else max(origin, mover)
                    recorded = history.records[entry.version - 1].recorded_at
                    dated = entry.at.replace(tzinfo=zone)
                    listed.append(Claim(entry, dated, recorded, points, start, end))
    return listed


def _periods(contract: Contract) -> Iterator[tuple[Entry[Event], datetime, datetime]]:
    """Give the term as signed, and each stretch that a later event added before or after it."""

    def opening(day: date) -> datetime:
        return contract.market.opening(day).replace(tzinfo=contract.market.zone)

    first, until = contract.terms.period
    yield contract.opening, opening(first), opening(until)
    for _, dates, entry in contract.dates:
        if dates.earliest_start < first:
            yield entry, opening(dates.earliest_start), opening(first)
            first = dates.earliest_start
        if dates.end_date > until:
            yield entry, opening(until), opening(dates.end_date)
            until = dates.end_date


def clashes(ours: Sequence[Claim], others: Mapping[str, Sequence[Claim]]) -> Iterator[Clash]:
    """Find where some claims meet those of other contracts."""
    for claim in ours:
        for holder, their_claims in others.items():
            for theirs in their_claims:
                if points := claim.shared_with(theirs):
                    yield Clash(claim, holder, theirs, points)


def clash_findings(
    contract: Contract, flagged: Sequence[Clash], *, name_holders: bool = False
) -> Findings:
    """Give one finding for each event that has a clash, with the points that others hold.

    A contract's findings are handed to its provider, who mustn't learn who its rivals are.
    """
    entries = {clash.ours.entry.name: clash.ours.entry for clash in flagged}
    holders: dict[str, dict[str, set[str]]] = {name: defaultdict(set) for name in entries}
    for clash in flagged:
        holder = clash.holder if name_holders else "another contract"
        holders[clash.ours.entry.name][holder] |= clash.points
    for name, entry in entries.items():
        holdings = [f"{holder} holds {_listed(points)}" for holder, points in holders[name].items()]
        message = f"At the same time, {'; '.join(holdings)}. Check which contract should."
        yield flag(entry, contract.form.clauses[Topic.SHARED_POINT], message)


def _listed(points: set[str]) -> str:
    named = ", ".join(sorted(points)[:POINTS_NAMED])
    more = len(points) - POINTS_NAMED
    return f"{named} and {more:,} more" if more > 0 else named
