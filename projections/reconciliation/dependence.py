"""Which differences have to be priced together, because one of them depends on another.

Taking their side of one such difference alone would make a record that neither party holds: a
condition that is never met, or an outage that never ends. Differences that merely cover the same
intervals don't depend on one another.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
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
from projections.contract.delivery.pre_activations import pre_activated
from projections.reconciliation.pairing import Pair, named_events
from projections.reconciliation.readings import Mismatch

# Something that one event settles and another may rely on, such as ("point", "8001000001").
Matter = tuple[Hashable, ...]

# The values that each change replaces, until the next.
_CHANGING_VALUES: Sequence[Callable[[Contract], Steps[Any]]] = (
    lambda contract: contract.msq_notified,
    lambda contract: contract.prices.quotes,
    lambda contract: contract.prices.activation,
    lambda contract: contract.provider_status,
    lambda contract: contract.dates,
)


def priced_together(
    ours: Contract, theirs: Contract, pairs: Sequence[Pair], mismatches: Sequence[Mismatch]
) -> list[list[Pair | Mismatch]]:
    """Divide all the differences, of events and of meter readings, into groups to be priced."""
    differences: list[Pair | Mismatch] = [*pairs, *mismatches]
    groups = {
        number: [number]
        for number, difference in enumerate(differences)
        if not (isinstance(difference, Pair) and difference.agreed)
    }
    for link in _Dependence(ours, theirs, pairs, mismatches).links():
        linked = [number for number in link if number in groups]
        for number in linked[1:]:
            smaller, larger = sorted((groups[linked[0]], groups[number]), key=len)
            if smaller is not larger:
                larger.extend(smaller)
                groups.update(dict.fromkeys(smaller, larger))
    return [
        [differences[member] for member in sorted(group)]
        for number, group in groups.items()
        if number == group[0]
    ]


class _Dependence:
    """The links between two records' differences, which are numbered: pairs, then mismatches."""

    def __init__(
        self,
        ours: Contract,
        theirs: Contract,
        pairs: Sequence[Pair],
        mismatches: Sequence[Mismatch],
    ) -> None:
        self._ours, self._theirs, self._pairs, self._mismatches = ours, theirs, pairs, mismatches
        self._numbers = {
            ours: {pair.ours.name: number for number, pair in enumerate(pairs) if pair.ours},
            theirs: {pair.theirs.name: number for number, pair in enumerate(pairs) if pair.theirs},
        }
        self._opening = self._numbers[ours][ours.opening.name]

    def links(self) -> Iterator[Iterable[int]]:
        """Yield each set of numbers that go together. Some may be of events that are agreed."""
        yield from self._through_matters()
        yield from self._through_endings()
        for steps_of in _CHANGING_VALUES:
            yield from self._successive_changes(steps_of)
        for contract, numbers in self._numbers.items():
            for entry in contract.view.entries:
                for name in map(contract.view.canonical, named_events(entry.event).values()):
                    if name in numbers:
                        yield numbers[entry.name], numbers[name]
            for instruction in pre_activated(contract):
                chain = [numbers[entry.name] for entry in instruction.chain]
                for name in instruction.followers:
                    yield *chain, numbers[name]

    def _through_matters(self) -> Iterator[Iterable[int]]:
        """Link the differences that settle one matter, and any that rely on what they settle."""
        settling: dict[Matter, list[int]] = defaultdict(list)
        relying: dict[Matter, list[int]] = defaultdict(list)
        for matter in _terms_that_differ(self._ours, self._theirs):
            settling[matter].append(self._opening)
        for number, pair in enumerate(self._pairs):
            for contract, entry in (self._ours, pair.ours), (self._theirs, pair.theirs):
                if entry and not pair.agreed:
                    for matter in self._settled_by(contract, entry.event):
                        settling[matter].append(number)
                    for matter in self._relied_on_by(entry.event):
                        relying[matter].append(number)
        for number, mismatch in enumerate(self._mismatches, len(self._pairs)):
            # An unequal reading can be priced by itself. One that a side lacks is worth something
            # only with the point and the activation that it measures.
            if mismatch.only_ours or mismatch.only_theirs:
                for point in mismatch.points:
                    relying["point", point].append(number)
                for day in mismatch.days:
                    relying["activation", day].append(number)
        for matter, numbers in settling.items():
            if relying[matter] or matter[0] != "activation":  # two on one day needn't go together
                yield *numbers, *relying[matter]

    def _settled_by(self, contract: Contract, event: Event) -> Iterator[Matter]:
        match event:
            case conditions.ConditionEvent():
                yield "condition", event.condition
            case activation.ConnectionPointsChanged():
                yield from (("point", point) for point in (*event.add, *event.remove))
            case activation.ActivationEvent():
                days = range(event.start.toordinal(), (event.end - TICK).toordinal() + 1)
                yield from (("activation", day) for day in days)
            case administration.HolidaysAmended():
                yield from (("holiday", day) for day in (*event.add, *event.remove))
            case administration.InterpretationAdopted():
                yield "interpretation", event.name
            case administration.DatesVaried(final_cp_date=final) if final:
                yield "term", "final_cp_date"
            case conditions.ForceMajeureAccepted():
                yield "term", "final_cp_date"
            case availability.ServiceWindowsPublished():
                yield from (("window", day) for day in event.days)
            case CapacityCreditsAssigned():
                yield "credits", event.year
            case termination.TerminationNoticeIssued():
                yield ("termination",)
            case (
                termination.BreachRemedied(breach=name)
                | termination.InsolvencyRemedied(insolvency=name)
                | termination.RemedyPeriodExtended(matter=name)
            ):
                yield "remedy", self._numbers[contract].get(contract.view.canonical(name))

    def _relied_on_by(self, event: Event) -> Iterator[Matter]:
        match event:
            case activation.DemonstrationHeld(condition=name) if name:
                yield "condition", name
            case termination.RightWaived(ground="condition-missed", subject=name) if name:
                yield "condition", name
            case activation.ConnectionPointsSetAside():
                yield from (("point", point) for point in event.points)
            case activation.PreActivationIssued():
                yield "term", "pre_activation_price"
            case conditions.ForceMajeureAccepted():
                yield "term", "force_majeure"
            case conditions.ConditionPrecedentDateExtended():
                if event.due > min(side.dates.last.final_cp_date for side in self._numbers):
                    yield "term", "final_cp_date"

    def _through_endings(self) -> Iterator[Iterable[int]]:
        """Link an outage with whatever ends it, in either record."""
        ended_by: dict[int, list[int]] = defaultdict(list)
        for contract, numbers in self._numbers.items():
            for outage, ending in _endings(contract):
                ended_by[numbers[outage]].append(numbers[ending])
        for number, endings in ended_by.items():
            yield number, *endings

    def _successive_changes(
        self, steps_of: Callable[[Contract], Steps[Any]]
    ) -> Iterator[Iterable[int]]:
        """Link the changes to one value, except across a change that both records agree on."""
        timeline, originals = [], set()
        for contract, numbers in self._numbers.items():
            original, *changes = steps_of(contract)
            originals.add(original.value)
            timeline += [(step.start, numbers[step.entry.name]) for step in changes]
        if len(originals) > 1:
            timeline.append((datetime.min, self._opening))
        in_order = [number for _, number in sorted(timeline)]
        for agreed, run in groupby(in_order, lambda number: self._pairs[number].agreed):
            if not agreed:
                yield list(run)


def _terms_that_differ(ours: Contract, theirs: Contract) -> Iterator[Matter]:
    """Yield the matters that the two opening events settle differently."""
    one, other = ours.terms, theirs.terms
    for name, _ in (one.conditions or {}).items() ^ (other.conditions or {}).items():
        yield "condition", name
    for name, _ in (one.interpretations or {}).items() ^ (other.interpretations or {}).items():
        yield "interpretation", name
    for point in set(one.connection_points) ^ set(other.connection_points):
        yield "point", point
    for day in set(one.holidays or ()) ^ set(other.holidays or ()):
        yield "holiday", day
    if one.final_cp_date != other.final_cp_date:
        yield "term", "final_cp_date"
    if bool(one.force_majeure) != bool(other.force_majeure):
        yield "term", "force_majeure"
    if (one.pre_activation_price is None) != (other.pre_activation_price is None):
        yield "term", "pre_activation_price"


def _endings(contract: Contract) -> Iterator[tuple[str, str]]:
    """Yield the name of each event that made the service unavailable, and of the one ending it."""
    view = contract.view
    outages: list[Entry[Period | Change]] = [*view.of(availability.UnavailabilityNotified)]
    outages += [e for e in view.of(availability.UnavailabilityDetermined) if not e.event.until]
    restorations: list[Entry[Change]] = [*view.of(availability.AvailabilityRestored)]
    for advice in view.of(availability.ReserveAvailabilityAdvised):
        if advice.event.mw < contract.msq.last:
            outages.append(advice)
        else:
            restorations.append(advice)
            if advice.event.mw < contract.terms.msq_mw:  # it is the whole reserve only after a cut
                yield advice.name, contract.msq.step_at(datetime.max).entry.name
    losses = view.of(availability.CommunicationLost)
    for _, span in (
        *until_restored(outages, restorations),
        *until_restored(losses, view.of(availability.CommunicationRestored)),
    ):
        outage, *endings = span.events
        yield from ((outage, ending) for ending in endings)

    passes = view.of(activation.ServiceTestPassed, availability.AvailabilityDetermined)
    clearances = sorted((cleared_from(contract, entry), entry.name) for entry in passes)
    for failure in view.of(activation.ServiceTestFailed):
        later = [name for moment, name in clearances if moment > start_of(failure.event.from_)]
        if later:
            yield failure.name, later[0]
