"""Finds the events that gave a contract a connection point while another contract held it.

The `findings` report uses this to flag the event that is to blame, as does the summary that is
printed when new events are stored.

A connection point is a metered site, which only one contract should hold at a time (clause 4.2(c)
of the contract). A contract gets points from its signed terms, from a later addition, or from a
change of dates that lengthens its term. A `Claim` is some points held for some time because of one
such event, and two contracts' claims that overlap are a `Clash`. The terms are what was signed, and
the term is the period for which the contract runs. An `Entry` is a recorded event with its name and
date. Times here have their UTC offset, so that contracts in different markets can be compared.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry
from ncess_domain.wording import name_a_few
from projections.flagging import Findings, flag
from projections.portfolio.shared_points import Designation, designations_since, holding_starts

_POINTS_NAMED = 5  # a contract may have thousands, so a message counts the rest


class Claim(NamedTuple):
    """A claim is some points that one event gave a contract for some time."""

    grant: Entry[Event]  # the terms, or the addition, that named the points
    entry: Entry[Event]  # the event to blame: the grant, or what moved the contract's dates
    dated: datetime  # when that event happened
    recorded: datetime  # when it was stored
    points: frozenset[str]
    start: datetime
    end: datetime  # not included

    def shared_with(self, other: "Claim") -> frozenset[str]:
        """Return the points that both claims hold at the same time, which may be none."""
        times_overlap = self.start < other.end and other.start < self.end
        return self.points & other.points if times_overlap else frozenset()

    def covers(self, other: "Claim") -> bool:
        """Say whether this claim has all of the other's points, for all of the other's time."""
        return self.points >= other.points and self.start <= other.start and other.end <= self.end

    def gives_way_to(self, other: "Claim") -> bool:
        """Say whether this claim is the one to blame (and flag) for a clash with the other.

        An addition of points is always blamed. Any other claim is spared only if it plainly came
        first: it was earlier by its date or by when it was stored, and later by neither. So at
        least one of any two claims is flagged.
        """
        if isinstance(self.entry.event, ConnectionPointsChanged):
            return True
        is_tied = self.dated == other.dated and self.recorded == other.recorded
        return is_tied or self.dated > other.dated or self.recorded > other.recorded


class Clash(NamedTuple):
    """A clash is an overlap between a claim of our contract and a claim of another."""

    ours: Claim
    holder: str  # the name of the other contract
    theirs: Claim
    points: frozenset[str]  # those that both hold


class _PartOfTerm(NamedTuple):
    """This is a stretch of a contract's term, with the event that made it part of the term."""

    added_by: Entry[Event]
    start: datetime
    end: datetime


def claims(contract: Contract, history: History) -> list[Claim]:
    """List all the points that a contract holds over its term, under the events that gave them.

    `history` is the contract's stored records, which say when each event was stored.
    """
    zone = contract.market.zone
    parts_of_term = list(_parts_of_term(contract))
    holds_from = holding_starts(contract).replace(tzinfo=zone)  # when service starts, or first may
    # A designation is one unbroken period for which the contract holds some points.
    designations_by_point: dict[str, list[Designation]] = defaultdict(list)
    for designation in designations_since(history.id, contract, datetime.min):
        for point in designation.points:
            designations_by_point[point].append(designation)

    def claims_from(
        grant: Entry[Event], since: datetime, points: frozenset[str]
    ) -> Iterator[Claim]:
        """Yield the claims on the points that the terms, or an addition, gave from `since`.

        There is a claim for each part of the term, and a further one whenever some points leave.
        If A and B are added in March and B is removed in May, one claim has A and B from March to
        May, and another has just A from May to the end.
        """
        # Find when each point stops being held, which is the contract's end if it is never removed.
        # If a point joins again later, that is a new addition with its own claims.
        leaving_at: dict[datetime, set[str]] = defaultdict(set)
        for point in points:
            for designation in designations_by_point[point]:
                if designation.start <= since < designation.end:
                    leaving_at[designation.end].add(point)
        held = frozenset[str]().union(*leaving_at.values())  # the points that are held at `since`
        for held_from, held_until in pairwise([since, *sorted(leaving_at)]):
            for part in parts_of_term:
                start = max(part.start, held_from)
                end = min(part.end, held_until)
                if start < end:
                    # In time that was added to the term, blame whichever came later: the event that
                    # gave the points, or the one that added the time. Entries compare by date.
                    is_as_signed = part.added_by is contract.opening
                    entry = grant if is_as_signed else max(grant, part.added_by)
                    dated = entry.at.replace(tzinfo=zone)
                    record = history.records[entry.version - 1]  # versions count from 1
                    yield Claim(grant, entry, dated, record.recorded_at, held, start, end)
            held -= leaving_at[held_until]

    signed_points = frozenset(contract.terms.connection_points)
    all_claims = list(claims_from(contract.opening, holds_from, signed_points))
    for addition in contract.view.of(ConnectionPointsChanged):
        since = max(holds_from, addition.event.start.replace(tzinfo=zone))
        all_claims += claims_from(addition, since, frozenset(addition.event.add))
    return all_claims


def _parts_of_term(contract: Contract) -> Iterator[_PartOfTerm]:
    """Yield the term as signed, and each stretch that a later event added before or after it."""

    def opens_at(trading_day: date) -> datetime:
        """Return when the market's day starts, which needn't be midnight, with its UTC offset."""
        local_start = contract.market.start_of_trading_day(trading_day)
        return local_start.replace(tzinfo=contract.market.zone)

    first_day, end_date = contract.terms.period  # the end date is the day after the last
    yield _PartOfTerm(contract.opening, opens_at(first_day), opens_at(end_date))
    for change in contract.dates:  # each version of the dates, with the event that set it
        dates = change.value
        if dates.earliest_start < first_day:
            yield _PartOfTerm(change.entry, opens_at(dates.earliest_start), opens_at(first_day))
            first_day = dates.earliest_start
        if dates.end_date > end_date:
            yield _PartOfTerm(change.entry, opens_at(end_date), opens_at(dates.end_date))
            end_date = dates.end_date


def change_times(contract: Contract) -> list[datetime]:
    """List the times at which a contract's points change, in order."""
    return [time.replace(tzinfo=contract.market.zone) for time in contract.points.changes_at]


def claims_beyond(
    old_claims: Iterable[Claim],
    old_changes: Iterable[datetime],
    new_claims: Iterable[Claim],
    new_changes: Sequence[datetime],
) -> Iterator[Claim]:
    """Yield the stretches of a contract's claims that weren't there before some new events.

    "Old" is without those events and "new" is with them. `old_changes` and `new_changes` are the
    contract's `change_times` in each case.

    The time from one of `new_changes` to the next is judged as a whole. It is left out only if one
    old claim covers it, and none of the old changes fell inside it. For example, suppose that a
    claim from 1 January to 1 March is extended to 1 April, and that the contract's other points
    change on 1 February. Then the stretch from 1 February to 1 April is yielded.
    """
    dropped_changes = sorted(set(old_changes).difference(new_changes))
    old_by_point: dict[str, list[Claim]] = defaultdict(list)
    for old in old_claims:
        for point in old.points:
            old_by_point[point].append(old)

    for claim in new_claims:
        # An old claim that covers this claim has all of its points, so any one point will find it.
        candidates = old_by_point[min(claim.points)]
        # A claim can switch between old and new only at these times. So for speed, split it only
        # at the changes next to them, and not at every change.
        edges = [*dropped_changes, *(edge for old in candidates for edge in (old.start, old.end))]
        for stretch in _cut_around(claim, edges, new_changes):
            had_a_change = any(stretch.start < time < stretch.end for time in dropped_changes)
            if had_a_change or not any(old.covers(stretch) for old in candidates):
                yield stretch


def _cut_around(
    claim: Claim, edges: Iterable[datetime], changes: Sequence[datetime]
) -> Iterator[Claim]:
    """Split a claim at the two changes around each edge (a time) that falls inside the claim.

    Those are the last change before the edge, and the first change at or after it.
    """
    cuts: set[datetime] = set()
    for edge in edges:
        if claim.start < edge < claim.end:
            position = bisect_left(changes, edge)
            cuts.update(changes[max(position - 1, 0) : position + 1])
    inner_cuts = sorted(cut for cut in cuts if claim.start < cut < claim.end)
    for start, end in pairwise([claim.start, *inner_cuts, claim.end]):
        yield claim._replace(start=start, end=end)


def clashes(
    contract: Contract, ours: Sequence[Claim], others: Mapping[str, Sequence[Claim]]
) -> Iterator[Clash]:
    """Yield each overlap between a contract's claims and those of others, given by name.

    The clashes of one grant (our terms, or one addition) are yielded together. They are sorted by
    how many times our points had changed when the overlap began, and so roughly in time order.
    """
    all_theirs = [(holder, claim) for holder, theirs in others.items() for claim in theirs]
    if not all_theirs:
        return
    positions_by_point: dict[str, list[int]] = defaultdict(list)  # in `all_theirs`
    for position, (_, claim) in enumerate(all_theirs):
        for point in claim.points:
            positions_by_point[point].append(position)
    changes = change_times(contract)

    def clashes_of(our_claim: Claim) -> Iterator[Clash]:
        positions = set[int]().union(*(positions_by_point[point] for point in our_claim.points))
        for position in sorted(positions):
            holder, their_claim = all_theirs[position]
            if points := our_claim.shared_with(their_claim):
                yield Clash(our_claim, holder, their_claim, points)

    def changes_before(clash: Clash) -> int:
        return bisect_right(changes, max(clash.ours.start, clash.theirs.start))

    for _, claims_of_grant in groupby(ours, attrgetter("grant.name")):
        found = [clash for claim in claims_of_grant for clash in clashes_of(claim)]
        yield from sorted(found, key=changes_before)


def clash_findings(
    contract: Contract, flagged: Sequence[Clash], *, name_holders: bool = False
) -> Findings:
    """Yield one finding for each event behind these clashes, with the points that others hold.

    A contract's findings are handed to its provider, who mustn't learn who its rivals are. So the
    other contracts are named only with `name_holders`.
    """
    clashes_by_event: dict[str, list[Clash]] = defaultdict(list)
    for clash in flagged:
        clashes_by_event[clash.ours.entry.name].append(clash)

    for its_clashes in clashes_by_event.values():
        points_by_holder: dict[str, set[str]] = defaultdict(set)
        for clash in its_clashes:
            holder = clash.holder if name_holders else "another contract"
            points_by_holder[holder] |= clash.points
        holdings = "; ".join(
            f"{holder} holds {name_a_few(sorted(points), _POINTS_NAMED)}"
            for holder, points in points_by_holder.items()
        )
        message = f"At the same time, {holdings}. Check which contract should."
        yield flag(its_clashes[0].ours.entry, contract.form.clauses[Topic.SHARED_POINT], message)
