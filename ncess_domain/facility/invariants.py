"""A facility's invariants. An append that would break one is refused."""

from collections.abc import Iterator

from ncess_domain.aggregate import Violation
from ncess_domain.designation import removals_of_undesignated
from ncess_domain.events import facility as events
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import plain
from ncess_domain.facility.state import FacilityState
from ncess_domain.facility.terms import running_year, year_name
from ncess_domain.faults import Fault, suggest
from ncess_domain.history.view import Entry

Violations = Iterator[Violation]


def _credits(facility: FacilityState) -> Violations:
    opening = facility.opening
    for assigned in facility.view.of(CapacityCreditsAssigned):
        if (year := assigned.event.year) < running_year(opening.at):
            problem = f"The Capacity Year {year_name(year)} ended before the registration."
            fault = Fault(problem, "Give the year in which it starts.", field="year")
            yield Violation(assigned, fault, (opening.name,))
    for reduced in facility.view.of(events.CapacityCreditsReduced):
        _, original, source = facility.original(facility.year_of(reduced.event.start.date()))
        if reduced.event.mw >= original:
            problem = f"That isn't less than the year's original {plain(original)} MW."
            fault = Fault(problem, "Give the credits that it keeps.", field="mw")
            yield Violation(reduced, fault, (source.name,))


def _fuels(facility: FacilityState) -> Violations:
    known = [*filter(None, facility.fuels)]
    for entry in facility.view.of(events.FuelUsed, events.CapacityTestConducted):
        if (fuel := entry.event.fuel) and fuel not in known:
            remedy = suggest(fuel, known) or "It has none: leave this out, or correct its fuels."
            fault = Fault(f"{fuel} isn't one of the facility's fuels.", remedy, field="fuel")
            yield Violation(entry, fault, (facility.opening.name,))


def _overlaps(facility: FacilityState) -> Violations:
    furthest: Entry[events.CapacityTestConducted] | None = None
    for test in sorted(facility.view.of(events.CapacityTestConducted), key=lambda e: e.event.start):
        if furthest and test.event.start < furthest.event.end:
            problem = f"It overlaps the test {furthest.name}."
            yield Violation(test, Fault(problem, "Check both.", field="from"), (furthest.name,))
        if not furthest or test.event.end > furthest.event.end:
            furthest = test


def _dispatches(facility: FacilityState) -> Violations:
    for entry in facility.view.of(DispatchInstructionIssued):
        if isinstance(entry.event.mw, tuple) and len(entry.event.mw) != 1:
            problem = "A programme's dispatch has one figure: the reduction asked for."
            yield Violation(entry, Fault(problem, "Record it in parts.", field="mw"))


def _retests(facility: FacilityState) -> Violations:
    firsts: dict[int, str] = {}
    for request in facility.view.of(events.RetestRequested):
        year = facility.year_of(request.event.at)
        if (first := firsts.setdefault(year, request.name)) != request.name:
            problem = (
                f"Only one re-test may be requested in a Capacity Year [5.4.1], and {first} "
                f"is the RetestRequested of {year_name(year)}."
            )
            remedy = "Check the date. To keep a request that was turned down, use NoteAdded."
            yield Violation(request, Fault(problem, remedy, field="at"), (first,))


def _points(facility: FacilityState) -> Violations:
    return removals_of_undesignated(facility.points)


ALL = (_points, _credits, _fuels, _overlaps, _dispatches, _retests)
