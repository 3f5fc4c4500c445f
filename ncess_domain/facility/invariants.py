"""Holds the checks with which `Facility` refuses events that can't be true.

A facility is a generator, or a programme of sites that can cut their demand. Its Capacity Credits
are the MW that it is paid for, assigned for each Capacity Year from 1 October. Each check, or
invariant, reads the whole history and yields a `Violation` for each event that breaks it, with the
names of the other events involved. A mere breach of AEMO's testing procedure isn't refused: it is
stored, and reported as a finding. Numbers such as [5.4.1] are steps of that procedure.

`facility.view.of(Type)` lists the events of one type in time order, each as an `Entry` with its
name. The opening event is the facility's registration. A Capacity Year is identified by the
calendar year in which it starts. `facility.year_of` gives the Capacity Year of a date, except that
a date before the facility's first year counts as in that first year. AEMO is the market operator.
"""

from collections.abc import Callable, Iterator

from ncess_domain.aggregate import Violation
from ncess_domain.designation import removals_of_undesignated
from ncess_domain.events import facility as events
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import format_quantity
from ncess_domain.facility.state import FacilityState
from ncess_domain.facility.terms import running_year, year_name
from ncess_domain.faults import Fault, suggest
from ncess_domain.history.view import Entry

Violations = Iterator[Violation]
Invariant = Callable[[FacilityState], Violations]


def removed_points_were_designated(facility: FacilityState) -> Violations:
    """Refuse the removal of a metered site (a point) that the facility doesn't have at the time."""
    # A point is "designated" while it belongs to the facility. `points` is that set over time.
    return removals_of_undesignated(facility.points)


def credits_are_for_a_current_year(facility: FacilityState) -> Violations:
    """Refuse credits for a Capacity Year that ended before the facility was registered."""
    registration = facility.opening
    for assignment in facility.view.of(CapacityCreditsAssigned):
        year = assignment.event.year
        year_of_registration = running_year(registration.at)
        if year < year_of_registration:
            problem = f"The Capacity Year {year_name(year)} ended before the registration."
            fault = Fault(problem, "Give the year in which it starts.", field="year")
            yield Violation(assignment, fault, involves=(registration.name,))


def reductions_lower_the_credits(facility: FacilityState) -> Violations:
    """Refuse a voluntary reduction to a figure that isn't below the year's original credits."""
    for reduction in facility.view.of(events.CapacityCreditsReduced):
        year = facility.year_of(reduction.event.start.date())
        # `original.value` is the MW assigned for the year, before any reduction, and
        # `original.entry` is the event that assigned them.
        original = facility.original(year)
        if reduction.event.mw >= original.value:
            problem = (
                f"That isn't less than the year's original {format_quantity(original.value)} MW."
            )
            fault = Fault(problem, "Give the credits that it keeps.", field="mw")
            yield Violation(reduction, fault, involves=(original.entry.name,))


def fuels_are_registered(facility: FacilityState) -> Violations:
    """Refuse a test or a change of fuel that names a fuel which the registration doesn't list."""
    registered_fuels = [fuel for fuel in facility.fuels if fuel]  # None stands for "no fuel"
    for entry in facility.view.of(events.FuelUsed, events.CapacityTestConducted):
        fuel = entry.event.fuel
        if fuel and fuel not in registered_fuels:
            suggestion = suggest(fuel, registered_fuels)  # empty if no fuels are registered
            remedy = suggestion or "It has none: leave this out, or correct its fuels."
            fault = Fault(f"{fuel} isn't one of the facility's fuels.", remedy, field="fuel")
            yield Violation(entry, fault, involves=(facility.opening.name,))


def tests_do_not_overlap(facility: FacilityState) -> Violations:
    """Refuse a test of the facility's capacity that starts before an earlier one has ended."""
    tests = facility.view.of(events.CapacityTestConducted)
    last_to_end: Entry[events.CapacityTestConducted] | None = None  # of the tests so far
    for test in sorted(tests, key=lambda test: test.event.start):
        if last_to_end and test.event.start < last_to_end.event.end:
            fault = Fault(f"It overlaps the test {last_to_end.name}.", "Check both.", field="from")
            yield Violation(test, fault, involves=(last_to_end.name,))
        if not last_to_end or test.event.end > last_to_end.event.end:
            last_to_end = test


def dispatches_have_one_figure(facility: FacilityState) -> Violations:
    """Refuse an instruction to cut demand (a dispatch) that lists several figures of MW.

    The same event type is also used for service contracts, where `mw` may be a tuple with a figure
    for each interval. For a facility, `mw` must be a single number or a tuple of exactly one.
    """
    for dispatch in facility.view.of(DispatchInstructionIssued):
        if isinstance(dispatch.event.mw, tuple) and len(dispatch.event.mw) != 1:
            problem = "A programme's dispatch has one figure: the reduction asked for."
            yield Violation(dispatch, Fault(problem, "Record it in parts.", field="mw"))


def one_retest_is_requested_a_year(facility: FacilityState) -> Violations:
    """Refuse a request for a re-test if there was an earlier request in its Capacity Year."""
    first_request_by_year: dict[int, str] = {}
    for request in facility.view.of(events.RetestRequested):
        year = facility.year_of(request.event.at)
        first = first_request_by_year.setdefault(year, request.name)
        if first != request.name:
            problem = (
                f"Only one re-test may be requested in a Capacity Year [5.4.1], and {first} "
                f"is the RetestRequested of {year_name(year)}."
            )
            remedy = "Check the date. To keep a request that was turned down, use NoteAdded."
            yield Violation(request, Fault(problem, remedy, field="at"), involves=(first,))
