"""Finds the events that gave a contract a connection point while another contract held it.

The `findings` report uses this to flag the event that is to blame, as does the summary that is
printed when new events are stored.

A connection point is a metered site, which only one contract should hold at a time (clause 4.2(c)
of the contract). A contract gets points from its signed terms, from a later addition, or from a
change of dates that lengthens its term. Each such grant is a `Claim`, and two contracts' claims
that overlap are a `Clash`. An `Entry` is a recorded event with its name and date. Times here have
their UTC offset, so that contracts in different markets can be compared.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry
from ncess_domain.wording import name_a_few
from projections.flagging import Findings, flag
from projections.portfolio.shared_points import designations_since

_POINTS_NAMED = 5  # a contract may have thousands, so a message counts the rest


class Claim(NamedTuple):
    """A claim is some points that one event gave a contract for some time."""

    entry: Entry[Event]  # the terms, an addition of points, or what moved the contract's dates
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
        """Say whether this claim is to be flagged for clashing with the other.

        An addition of points always is. Any other claim is spared only if it plainly came first,
        both by its date and by when it was stored. So at least one of any two is flagged.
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
    parts_of_term = list(_parts_of_term(contract))

    def claims_from(
        grant: Entry[Event], since: datetime, points: frozenset[str]
    ) -> Iterator[Claim]:
        """Yield the claims on the points that the terms, or an addition, gave from `since`.

        A designation is a period in which the contract's set of points stays the same. There is a
        claim for each overlap between a designation and a part of the term.
        """
        if not points:
            return
        for designation in designations_since(history.id, contract, since):
            # A point that leaves is dropped for good: if it joins again, that is a new addition.
            points &= designation.points
            for part in parts_of_term:
                start = max(part.start, designation.start)
                end = min(part.end, designation.end)
                if points and start < end:
                    # In time that was added to the term, blame whichever came later: the event that
                    # gave the points, or the one that added the time. Entries compare by date.
                    is_as_signed = part.added_by is contract.opening
                    entry = grant if is_as_signed else max(grant, part.added_by)
                    dated = entry.at.replace(tzinfo=contract.market.zone)
                    record = history.records[entry.version - 1]  # versions count from 1
                    recorded = record.recorded_at
                    yield Claim(entry, dated, recorded, points, start, end)

    signed_points = frozenset(contract.terms.connection_points)
    all_claims = list(claims_from(contract.opening, datetime.min, signed_points))
    for addition in contract.view.of(ConnectionPointsChanged):
        all_claims += claims_from(addition, addition.event.start, frozenset(addition.event.add))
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


def clashes(ours: Sequence[Claim], others: Mapping[str, Sequence[Claim]]) -> Iterator[Clash]:
    """Yield each overlap between our claims and those of other contracts, given by name."""
    for our_claim in ours:
        for holder, their_claims in others.items():
            for their_claim in their_claims:
                if points := our_claim.shared_with(their_claim):
                    yield Clash(our_claim, holder, their_claim, points)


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
