"""Groups the differences between two records of a contract that have to be priced together.

`ncess reconcile` prices a difference by recalculating our record with their version of it. For some
differences, doing that alone would make a record that neither party holds: a condition that is
never met, or an outage that never ends. So those are linked, and each connected group is priced as
one. Differences that merely cover the same intervals aren't linked.

A `Pair` is one event as the two records have it; one that is `agreed` is no difference. A
`Mismatch` is some points (metered sites) and days whose readings differ. Each is known here by its
index in a list of the pairs followed by the mismatches. The opening event holds the signed terms.

An activation is a call on the provider to deliver, and a pre-activation is an instruction to get
ready for one. A condition is a task due before the service starts. A default is a breach or an
insolvency. `contract.msq` is the contracted MW over time, and `.last` is its latest value.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

from ncess_domain.calendar import TICK, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import activation, administration, availability, conditions, termination
from ncess_domain.events.base import Change, Event, Period
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry
from projections.contract.availability.causes import cleared_from, until_restored
from projections.contract.delivery.pre_activations import pre_activations_with_followers
from projections.reconciliation.pairing import Pair, named_events
from projections.reconciliation.readings import Mismatch

# A matter is something that one event settles and another may rely on. It is a kind and a
# subject. For example, adding a site to the contract settles ("point", "8001000001"), and that
# site's meter readings rely on it.
_Matter = tuple[str, Hashable]
# A link is the indexes of some differences that go together.
_Link = Sequence[int]

# The values that change over time, where each change holds until the next replaces it.
_CHANGING_VALUES: Sequence[Callable[[Contract], Steps[Any]]] = (
    lambda contract: contract.msq_notified,  # the contracted MW, by every notice and variation
    lambda contract: contract.prices.quotes,  # the availability price
    lambda contract: contract.prices.activation,  # the price of energy delivered
    lambda contract: contract.provider_status,
    lambda contract: contract.dates,  # the key dates, such as the start and the end
)


def priced_together(
    ours: Contract, theirs: Contract, pairs: Sequence[Pair], mismatches: Sequence[Mismatch]
) -> list[list[Pair | Mismatch]]:
    """Divide all the differences, of events and of meter readings, into groups to be priced."""
    differences: list[Pair | Mismatch] = [*pairs, *mismatches]
    # Each difference starts in a group by itself. The members of a group share one list.
    group_of = {
        index: [index]
        for index, difference in enumerate(differences)
        if not (isinstance(difference, Pair) and difference.agreed)
    }
    for link in _LinkFinder(ours, theirs, pairs, mismatches).links():
        linked = [index for index in link if index in group_of]
        for index in linked[1:]:  # merge each one's group with the group of the first
            smaller, larger = sorted((group_of[linked[0]], group_of[index]), key=len)
            if smaller is not larger:
                larger.extend(smaller)
                group_of.update(dict.fromkeys(smaller, larger))
    # A group's list is stored under every member, so take it only under its first member.
    groups = [group for index, group in group_of.items() if index == group[0]]
    return [[differences[index] for index in sorted(group)] for group in groups]


class _LinkFinder:
    """This finds the links between two records' differences."""

    def __init__(
        self,
        ours: Contract,
        theirs: Contract,
        pairs: Sequence[Pair],
        mismatches: Sequence[Mismatch],
    ) -> None:
        self._ours = ours
        self._theirs = theirs
        self._pairs = pairs
        self._mismatches = mismatches
        # For each record, the index of each event's pair, by that record's name for the event.
        self._indexes = {
            ours: {pair.ours.name: index for index, pair in enumerate(pairs) if pair.ours},
            theirs: {pair.theirs.name: index for index, pair in enumerate(pairs) if pair.theirs},
        }
        self._opening_index = self._indexes[ours][ours.opening.name]

    def links(self) -> Iterator[_Link]:
        """Yield every link. A link may include pairs that are agreed, which the caller ignores."""
        yield from self._links_through_matters()
        yield from self._links_from_outages_to_endings()
        for steps_of in _CHANGING_VALUES:
            yield from self._links_between_successive_changes(steps_of)
        for contract in self._indexes:  # ours, then theirs
            yield from self._links_to_named_events(contract)
            yield from self._links_from_pre_activations(contract)

    def _links_through_matters(self) -> Iterator[_Link]:
        """Link the differences that settle one matter, and any that rely on what they settle."""
        settlers: dict[_Matter, list[int]] = defaultdict(list)
        dependants: dict[_Matter, list[int]] = defaultdict(list)
        for matter in _matters_on_which_terms_differ(self._ours, self._theirs):
            settlers[matter].append(self._opening_index)
        for index, pair in enumerate(self._pairs):
            for contract, entry in ((self._ours, pair.ours), (self._theirs, pair.theirs)):
                if entry and not pair.agreed:
                    for matter in self._matters_settled_by(contract, entry.event):
                        settlers[matter].append(index)
                    for matter in self._matters_relied_on_by(entry.event):
                        dependants[matter].append(index)
        for index, mismatch in enumerate(self._mismatches, start=len(self._pairs)):
            for matter in _matters_relied_on_by_readings(mismatch):
                dependants[matter].append(index)

        for matter, indexes in settlers.items():
            kind_of_matter, _subject = matter
            # Two activations on one day are independent, unless that day's readings rely on them.
            if kind_of_matter != "activation" or dependants[matter]:
                yield [*indexes, *dependants[matter]]

    def _matters_settled_by(self, contract: Contract, event: Event) -> Iterator[_Matter]:
        """Yield each matter that an event of this record decides."""
        match event:
            case conditions.ConditionEvent():
                yield "condition", event.condition
            case activation.ConnectionPointsChanged():
                yield from (("point", point) for point in (*event.add, *event.remove))
            case activation.ActivationEvent():
                # The end is exclusive, so an activation until midnight doesn't touch the next day.
                last_instant = event.end - TICK
                days = range(event.start.toordinal(), last_instant.toordinal() + 1)
                yield from (("activation", day) for day in days)
            case administration.HolidaysAmended():
                yield from (("holiday", day) for day in (*event.add, *event.remove))
            case administration.InterpretationAdopted():
                yield "interpretation", event.name
            case administration.DatesVaried() if event.final_cp_date:
                yield "term", "final_cp_date"  # the last day for meeting the conditions
            case conditions.ForceMajeureAccepted():  # which postpones that last day
                yield "term", "final_cp_date"
            case availability.ServiceWindowsPublished():
                yield from (("window", day) for day in event.days)
            case CapacityCreditsAssigned():
                yield "credits", event.year
            case termination.TerminationNoticeIssued():
                yield "termination", None
            case (
                termination.BreachRemedied(breach=default_name)
                | termination.InsolvencyRemedied(insolvency=default_name)
                | termination.RemedyPeriodExtended(matter=default_name)
            ):
                # The records may name the default differently, so its pair's index identifies it.
                name_in_record = contract.view.name_for_alias(default_name)
                yield "remedy", self._indexes[contract].get(name_in_record)

    def _matters_relied_on_by(self, event: Event) -> Iterator[_Matter]:
        """Yield each matter without which an event would make no sense."""
        match event:
            case activation.DemonstrationHeld() if event.condition:
                yield "condition", event.condition
            case termination.RightWaived(ground="condition-missed") if event.subject:
                # The right to terminate was waived for one missed condition, named by `subject`.
                yield "condition", event.subject
            case activation.ConnectionPointsSetAside():
                yield from (("point", point) for point in event.points)
            case activation.PreActivationIssued():
                yield "term", "pre_activation_price"
            case conditions.ForceMajeureAccepted():
                yield "term", "force_majeure"
            case conditions.ConditionPrecedentDateExtended():
                # A condition can't be extended past the final date. If this extension passes
                # either record's final date, it relies on whatever moved that date.
                our_final_date = self._ours.dates.last.final_cp_date
                their_final_date = self._theirs.dates.last.final_cp_date
                if event.due > min(our_final_date, their_final_date):
                    yield "term", "final_cp_date"

    def _links_from_outages_to_endings(self) -> Iterator[_Link]:
        """Link each outage with whatever ends it, in either record."""
        endings_by_outage: dict[int, list[int]] = defaultdict(list)
        for contract, index_of in self._indexes.items():
            for outage, ending in (*_outage_endings(contract), *_failed_test_endings(contract)):
                endings_by_outage[index_of[outage]].append(index_of[ending])
        for outage_index, ending_indexes in endings_by_outage.items():
            yield [outage_index, *ending_indexes]

    def _links_between_successive_changes(
        self, steps_of: Callable[[Contract], Steps[Any]]
    ) -> Iterator[_Link]:
        """Link the changes to one value, except across a change that both records agree on.

        For example, if price changes 1, 2 and 4 differ but 3 is agreed, only 1 and 2 are linked.
        """
        timeline = []
        signed_values = set()
        for contract, index_of in self._indexes.items():
            signed, *changes = steps_of(contract)  # the first step is the value as signed
            signed_values.add(signed.value)
            timeline += [(change.start, index_of[change.entry.name]) for change in changes]
        if len(signed_values) > 1:  # the terms themselves are the first difference
            timeline.append((datetime.min, self._opening_index))
        in_time_order = [index for _start, index in sorted(timeline)]
        for is_agreed, run in groupby(in_time_order, key=lambda index: self._pairs[index].agreed):
            if not is_agreed:
                yield list(run)

    def _links_to_named_events(self, contract: Contract) -> Iterator[_Link]:
        """Link each event of a record with any that it refers to, such as a cancelled notice."""
        index_of = self._indexes[contract]
        for entry in contract.view.entries:
            for name in map(contract.view.name_for_alias, named_events(entry.event).values()):
                if name in index_of:
                    yield [index_of[entry.name], index_of[name]]

    def _links_from_pre_activations(self, contract: Contract) -> Iterator[_Link]:
        """Link each instruction to get ready, and its revisions, with each call that followed."""
        index_of = self._indexes[contract]
        for pre_activation in pre_activations_with_followers(contract):
            instructions = [index_of[entry.name] for entry in pre_activation.chain]
            for follower in pre_activation.followers:
                yield [*instructions, index_of[follower]]


def _matters_on_which_terms_differ(ours: Contract, theirs: Contract) -> Iterator[_Matter]:
    """Yield the matters that the two records' signed terms settle differently."""
    our_terms, their_terms = ours.terms, theirs.terms
    our_conditions = our_terms.conditions or {}
    their_conditions = their_terms.conditions or {}
    # `^` keeps what only one record has, so with items it also finds a name whose values differ.
    for name, _due in our_conditions.items() ^ their_conditions.items():
        yield "condition", name
    our_choices = our_terms.interpretations or {}
    their_choices = their_terms.interpretations or {}
    for name, _choice in our_choices.items() ^ their_choices.items():
        yield "interpretation", name
    for point in set(our_terms.connection_points) ^ set(their_terms.connection_points):
        yield "point", point
    for day in set(our_terms.holidays or ()) ^ set(their_terms.holidays or ()):
        yield "holiday", day
    if our_terms.final_cp_date != their_terms.final_cp_date:
        yield "term", "final_cp_date"
    if bool(our_terms.force_majeure) != bool(their_terms.force_majeure):
        yield "term", "force_majeure"
    if (our_terms.pre_activation_price is None) != (their_terms.pre_activation_price is None):
        yield "term", "pre_activation_price"


def _matters_relied_on_by_readings(mismatch: Mismatch) -> Iterator[_Matter]:
    """Yield the matters that a mismatch relies on, if one record has readings that the other lacks.

    Such readings earn nothing unless their point is in the contract and their day has an
    activation. Readings that both records have, with unequal values, can be priced by themselves.
    """
    if mismatch.only_ours or mismatch.only_theirs:
        yield from (("point", point) for point in mismatch.points)
        yield from (("activation", day) for day in mismatch.days)


def _outage_endings(contract: Contract) -> Iterator[tuple[str, str]]:
    """Yield the name of each event that began an outage, with the name of the one that ended it."""
    view = contract.view
    outages: list[Entry[Period | Change]] = list(view.of(availability.UnavailabilityNotified))
    for determination in view.of(availability.UnavailabilityDetermined):
        if not determination.event.until:  # one that states its end needs nothing to end it
            outages.append(determination)
    restorations: list[Entry[Change]] = list(view.of(availability.AvailabilityRestored))

    # Advice of the MW available is an outage if it is less than the contracted MW, and otherwise
    # a restoration.
    for advice in view.of(availability.ReserveAvailabilityAdvised):
        if advice.event.mw < contract.msq.last:
            outages.append(advice)
            continue
        restorations.append(advice)
        # Advice below the signed MW would be an outage if the MW hadn't since been cut. So the
        # latest cut is treated as the event that ends that outage.
        if advice.event.mw < contract.terms.msq_mw:
            last_cut = contract.msq.step_at(datetime.max).entry
            yield advice.name, last_cut.name

    communication_losses = view.of(availability.CommunicationLost)
    communication_returns = view.of(availability.CommunicationRestored)
    for _entry, span in (
        *until_restored(outages, restorations),
        *until_restored(communication_losses, communication_returns),
    ):
        outage, *endings = span.events  # a span is one outage, from its start to its restoration
        yield from ((outage, ending) for ending in endings)


def _failed_test_endings(contract: Contract) -> Iterator[tuple[str, str]]:
    """Yield the name of each failed test's result, with that of the first event to clear it.

    A failure makes the service unavailable until a pass, or a ruling that it is available again.
    """
    view = contract.view
    clearing_events = view.of(activation.ServiceTestPassed, availability.AvailabilityDetermined)
    clearances = sorted((cleared_from(contract, entry), entry.name) for entry in clearing_events)
    for failure in view.of(activation.ServiceTestFailed):
        failed_at = start_of(failure.event.from_)
        later_names = [name for cleared_at, name in clearances if cleared_at > failed_at]
        if later_names:
            yield failure.name, later_names[0]
