"""List the tests of the service, and the times at which AEMO gained a right to require one [9].

An activation is a call for the service, and its `purpose` is "service" if it is an ordinary call. A
test is an activation that AEMO, the buyer, calls to check it, and a demonstration is one that the
provider holds to meet a Condition Precedent (a condition of starting). Each has two results, which
the `tests` report sets side by side: what the meter *indicates*, and what AEMO *determined*. Only
the determination, also called a ruling, changes the ledger, which says whether the service was
available in each interval that was owed.

The MSQ is the MW that the provider owes. A `Delivery` is the measurement of one activation. An
`Entry` is an event with its name and time. A contract's form is its kind, and has its rules.
Numbers in brackets are clauses of the contract.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from ncess_domain.calendar import NEVER, add_months, last_moment, start_of
from ncess_domain.codes import Cause, Rule, Topic
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import DemonstrationHeld, ServiceTestFailed, ServiceTestPassed
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import ConditionPrecedentRejected, ConditionPrecedentSatisfied
from ncess_domain.events.quantity import ReserveTested
from ncess_domain.exact import counted, format_quantity
from ncess_domain.history.view import Entry
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome, MeasuredInterval
from projections.contract.term.dates import Term
from projections.contract.term.intervals import service_period
from projections.fulfilment import first_after

Indication = Literal["passed", "failed", "provisional"]  # provisional: it can't yet be measured

_NO_ACTIVATION_NAMED = "No activation is named."


class TestOrRight(NamedTuple):
    """This is one row of the report: a test, a demonstration, or a right to require a test."""

    start: datetime
    kind: Literal["right-to-test", "test", "demonstration"]
    test: str | None  # the name of the test; None for a right
    indicated: Indication | None  # what the meter shows
    determined: Indication | None  # what AEMO decided; None until it has
    detail: str
    clause: str
    events: tuple[str, ...]


class Determination(NamedTuple):
    """A determination is AEMO's ruling that a test or a demonstration passed or failed."""

    ruling: Entry[Event]
    activation: str | None  # the name of the activation that it is about, if that can be told


def outcome_of(determination: Entry[Event]) -> Indication:
    """Return whether one of AEMO's rulings is a pass or a failure."""
    is_pass = isinstance(determination.event, ServiceTestPassed | ConditionPrecedentSatisfied)
    return "passed" if is_pass else "failed"


def first_test_after(contract: Contract, requirement: Entry[Event]) -> Entry[Event] | None:
    """Return the event that shows that a required test was held, or None if none does.

    `requirement` is AEMO's notice that it requires a test. The result shows whether the notice's
    deadline was met or, if it set none, whether the test is still pending.

    The event is that of the first test to have begun since the notice, with its `at` changed to the
    test's start. So a test that was called on 3 March and held on 10 March counts from 10 March. If
    no such test is recorded, the event is AEMO's next ruling on a test.
    """
    for activation in contract.activations.values():
        if activation.purpose == "test" and (
            requirement.at <= activation.start <= contract.view.as_at
        ):
            return activation.entry._replace(at=activation.start)
    return first_after(contract.view.of(ServiceTestFailed, ServiceTestPassed), requirement)


class ServiceTests:
    """This holds a contract's tests, their results, and AEMO's rights to require more."""

    def __init__(
        self, contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
    ) -> None:
        self._contract = contract
        self._term = term
        self._ledger = ledger
        self._deliveries = deliveries

    def rows(self) -> Sequence[TestOrRight]:
        """Return every right, test and demonstration, in time order."""
        rows = [
            *self.rights,
            *self._rows_for_unmatched_rulings(),
            *self._rows_for_activations(),
            *self._rows_for_reserve_tests(),
        ]
        return sorted(rows, key=lambda row: row.start)

    # What AEMO determined

    @cached_property
    def determinations(self) -> Sequence[Determination]:
        """Return each of AEMO's rulings on a test or a demonstration."""
        return [*self._rulings_on_tests(), *self._rulings_on_demonstrations()]

    @cached_property
    def results(self) -> Sequence[tuple[Entry[Event], Activation]]:
        """Pair each ruling with the test that it is about, leaving out any that can't be matched.

        This is used to find the tests that still await a ruling, and to flag doubtful rulings. It
        matches more loosely than `determinations`, which the report's rows use.

        For example, a test runs from 17:00 to 18:00 on Monday. On Wednesday AEMO records a failure,
        with no test's name and no `from` time. `determinations` matches it to nothing, as no test
        was running on Wednesday. Here it is paired with Monday's test, the last to have begun,
        provided that that test has no other ruling.
        """
        activations = self._contract.activations
        results = [
            (ruling, activations[name])
            for ruling, name in self.determinations
            if name and name in activations
        ]
        decided = {test.name for _, test in results}
        for ruling, name in self.determinations:
            if not name:
                test = self._last_test_begun_by(last_moment(ruling.event.at))
                if test and test.name not in decided:
                    decided.add(test.name)
                    results.append((ruling, test))
        return results

    @cached_property
    def undetermined(self) -> Sequence[Activation]:
        """Return each test, held or still to come, whose result AEMO has yet to determine."""
        # Under a form that has no event for a failed test, AEMO never determines a result.
        if not self._tests or ServiceTestFailed not in self._contract.form.events:
            return []
        decided = {test.name for _, test in self.results}
        return [test for test in self._tests if test.name not in decided]

    @cached_property
    def _tests(self) -> Sequence[Activation]:
        """Return the activations that AEMO called as tests, in order of start."""
        activations = self._contract.activations.values()
        return [activation for activation in activations if activation.purpose == "test"]

    def _last_test_begun_by(self, moment: datetime) -> Activation | None:
        begun = bisect_right(self._tests, moment, key=lambda test: test.start)
        return self._tests[begun - 1] if begun else None

    def _rulings_on_tests(self) -> Iterator[Determination]:
        """Match each pass or failure to the test that it names, perhaps by an alias.

        If it names none, match it to any test that was running at the time from which it counts.
        If no test was running then, the determination's `activation` is None.
        """
        view = self._contract.view
        for ruling in view.of(ServiceTestFailed, ServiceTestPassed):
            if ruling.event.activation:
                yield Determination(ruling, view.name_for_alias(ruling.event.activation))
                continue
            moment = _counts_from(ruling)
            test = self._last_test_begun_by(moment)
            yield Determination(ruling, test.name if test and moment <= test.end else None)

    def _rulings_on_demonstrations(self) -> Iterator[Determination]:
        """Match each ruling on a condition to its latest demonstration, up to the ruling's day.

        A ruling is left out if no demonstration had been held for its condition by then.
        """
        contract = self._contract
        by_condition: dict[str | None, list[Activation]] = {}
        for activation in contract.activations.values():
            event = activation.entry.event
            if isinstance(event, DemonstrationHeld):
                # A demonstration that names no condition is for the form's usual one.
                condition = event.condition or contract.form.demonstrated_condition
                by_condition.setdefault(condition, []).append(activation)
        for ruling in contract.view.of(ConditionPrecedentSatisfied, ConditionPrecedentRejected):
            for demonstration in reversed(by_condition.get(ruling.event.condition, [])):
                if demonstration.start.date() <= ruling.at.date():
                    yield Determination(ruling, demonstration.name)
                    break

    # What the meter indicates

    def indicated(self, name: str | None) -> tuple[Indication | None, str]:
        """Return what the meter says of the activation with this name, and a sentence on why.

        The indication is None if no name is given.
        """
        if not name:
            return None, _NO_ACTIVATION_NAMED
        delivery = self._deliveries.get(name)
        if delivery is None:
            return "provisional", "It hasn't begun."
        if delivery.activation.is_demonstration:
            return self._indicated_for_demonstration(delivery)
        return self._indicated_for_test(delivery)

    def _indicated_for_test(self, delivery: Delivery) -> tuple[Indication, str]:
        """Judge a test, which passes if the service was available in every interval of it."""
        activation = delivery.activation
        positions = self._ledger.intervals.touching(activation.start, activation.end)
        # A run is consecutive intervals with the same causes of unavailability, or with none.
        runs = list(self._ledger.runs(positions))
        # Every cause counts [5.3] except an earlier failed test. That makes the service unavailable
        # until a retest is passed, so counting it would fail every retest.
        causes = {cause for run in runs for cause in run.causes} - {Cause.FAILED_TEST}
        # Under some forms a test is at the provider's own cost: it neither earns nor loses money.
        # The ledger shows no shortfall for such a test, or for a test held when no service was
        # owed. So in those cases the delivery itself is checked.
        is_outside_the_ledger = delivery.at_own_cost or not runs
        if is_outside_the_ledger and delivery.fell_short:
            causes = {Cause.UNDER_DELIVERY}
        if causes:
            return "failed", f"Unavailable: {', '.join(cause.words for cause in sorted(causes))}."
        is_still_running = len(delivery.intervals) < activation.length  # both count intervals
        lacks_readings = any(delivery.unmeasured())
        if lacks_readings or is_still_running:
            return "provisional", "Not every interval can be measured yet."
        return "passed", "Available in every interval."

    def _indicated_for_demonstration(self, delivery: Delivery) -> tuple[Indication, str]:
        """Judge a demonstration, which has to hold the MSQ for long enough in service hours.

        For example, four hours of five-minute intervals are 48 in a row. If 47 reached the MSQ and
        the next has no reading yet, the result is provisional. If the 24th of only 48 fell short,
        it is a failure.
        """
        activation = delivery.activation
        form = self._contract.form
        if activation.start.date() < form.demonstrations_from:
            return "failed", f"It was held before {form.demonstrations_from}."
        # These are the intervals that lie in the hours of the day when the service is owed.
        service_intervals = service_period(self._contract, activation.start, activation.end)
        outcomes = {interval.start: interval.outcome for interval in delivery.intervals}

        def longest_run_of(*accepted: DeliveryOutcome) -> timedelta:
            """Return the longest unbroken time in service hours with only these outcomes."""
            longest = current = timedelta()
            for start in activation.starts():  # each interval's start; an interval lasts a `step`
                is_owed = service_intervals.touching(start, start + activation.step)
                if is_owed and outcomes.get(start, "unmeasured") in accepted:
                    current += activation.step
                    longest = max(longest, current)
                else:
                    current = timedelta()
            return longest

        reached = longest_run_of("delivered") // activation.step
        needed = form.demonstration_length // activation.step
        detail = (
            f"The {form.names.msq_short} was reached in {reached} consecutive intervals; "
            f"{needed} are needed."
        )
        if reached >= needed:
            return "passed", detail
        # It could still pass, if the intervals that lack readings turn out to have been delivered.
        if longest_run_of("delivered", "unmeasured") >= form.demonstration_length:
            return "provisional", detail
        return "failed", detail

    # The rows for tests

    def _rows_for_unmatched_rulings(self) -> Iterator[TestOrRight]:
        """Yield a row for each ruling whose test was never recorded as an activation."""
        for ruling, name in self.determinations:
            if name not in self._contract.activations:
                yield TestOrRight(
                    start=_counts_from(ruling),
                    kind="test",
                    test=ruling.name,
                    indicated=None,
                    determined=outcome_of(ruling),
                    detail=_NO_ACTIVATION_NAMED,
                    clause=self._contract.form.clauses[Topic.TEST],
                    events=(ruling.name,),
                )

    def _rows_for_activations(self) -> Iterator[TestOrRight]:
        """Yield a row for each test or demonstration, and any other call that AEMO ruled on."""
        rulings_by_name: dict[str | None, list[Entry[Event]]] = {}
        for ruling, activation_name in self.determinations:
            rulings_by_name.setdefault(activation_name, []).append(ruling)
        for name, activation in self._contract.activations.items():
            rulings = rulings_by_name.get(name, [])
            if activation.purpose == "service" and not rulings:
                continue
            indicated, detail = self.indicated(name)
            topic = Topic.DEMONSTRATION if activation.is_demonstration else Topic.TEST
            yield TestOrRight(
                start=activation.start,
                kind="demonstration" if activation.is_demonstration else "test",
                test=name,
                indicated=indicated,
                determined=outcome_of(rulings[-1]) if rulings else None,  # the last ruling stands
                detail=detail,
                clause=self._contract.form.clauses[topic],
                events=(*activation.events, *(ruling.name for ruling in rulings)),
            )

    def _rows_for_reserve_tests(self) -> Iterator[TestOrRight]:
        """Yield a row for each test under a reserve agreement, which is another form of contract.

        Its event states the MW reached, which passes if it is at least the MSQ as signed.
        """
        reserve_mw = self._contract.terms.msq_mw
        for test in self._contract.view.of(ReserveTested):
            yield TestOrRight(
                start=test.at,
                kind="test",
                test=test.name,
                indicated="passed" if test.event.mw >= reserve_mw else "failed",
                determined=None,
                detail=(
                    f"It reached {format_quantity(test.event.mw)} MW of "
                    f"{format_quantity(reserve_mw)} MW."
                ),
                clause=self._contract.clause_of(test),
                events=(test.name,),
            )

    # Rights to require a test

    @cached_property
    def rights(self) -> Sequence[TestOrRight]:
        """Return a row for each time that the meter gave AEMO a right to require a test [9.1]."""
        return [*self._rights_from_shortfalls(), *self._rights_from_idleness()]

    def _rights_from_shortfalls(self) -> Iterator[TestOrRight]:
        """Yield a right for each interval that delivered well under what was required.

        For example, if the form's share is 80% and 10 MW were required, delivering 7.9 MW gives
        AEMO the right to require a test. Delivering 8 MW doesn't, and nor does an interval with no
        reading.
        """
        form = self._contract.form
        if not form.has(Rule.TEST_FOR_SHORTFALL):
            return
        share = form.shortfall_for_a_test  # such as 80% of the MW required
        clause = form.clauses[Rule.TEST_FOR_SHORTFALL]
        for activation, interval in self._intervals_called_by_aemo():
            delivered, required = interval.delivered_mw, interval.required_mw
            if delivered is not None and delivered < share * required:
                detail = (
                    f"{format_quantity(delivered)} MW of {format_quantity(required)} MW is under "
                    f"{100 * share}%."
                )
                yield _right_to_test(interval.start, detail, clause, activation.events)

    def _rights_from_idleness(self) -> Iterator[TestOrRight]:
        """Yield a right each time that some months pass without the meter showing the MSQ.

        For example, the form allows three months, and the service starts on 1 October. If no
        activation delivers the MSQ, AEMO may require a test from 1 January. No second right arises
        on 1 April, because one idle stretch gives only one. But if the MSQ is delivered on 10
        February, a new stretch starts, and gives a right on 10 May.
        """
        contract, term = self._contract, self._term
        if not contract.form.has(Rule.TEST_FOR_IDLENESS) or not term.starts_at:
            return
        months = contract.form.idle_months_for_a_test
        clause = contract.form.clauses[Rule.TEST_FOR_IDLENESS]
        times_msq_shown = sorted(
            (interval.end, activation.events)
            for activation, interval in self._intervals_called_by_aemo()
            if interval.start >= term.starts_at and self._shows_the_msq(interval)
        )
        report_time = contract.view.ended_by
        judged_until = min(report_time, term.ends_at)
        # The months run from the start of the service, and afresh whenever the MSQ is shown.
        # Each restart is a time and the events to cite. NEVER closes the last idle stretch.
        restarts = [(term.starts_at, term.events), *times_msq_shown, (NEVER, ())]
        for (idle_from, events), (idle_until, _) in pairwise(restarts):
            arises = add_months(idle_from, months)
            if arises < idle_until and arises <= judged_until:
                since = idle_from.date()
                detail = (
                    f"The meter hasn't shown the {contract.form.names.msq_short} in the "
                    f"{counted(months, 'month')} from {since}."
                )
                yield _right_to_test(arises, detail, clause, events)

    def _shows_the_msq(self, interval: MeasuredInterval) -> bool:
        """Say whether the MW owed were delivered: the MSQ, or a quantity declared instead.

        An interval that has no measurement doesn't show it.
        """
        if interval.delivered_mw is None:
            return False
        return interval.delivered_mw >= self._contract.service_quantity.at(interval.start)

    def _intervals_called_by_aemo(self) -> Iterator[tuple[Activation, MeasuredInterval]]:
        """Yield each activated interval with its activation, leaving out demonstrations."""
        for delivery in self._deliveries.values():
            if not delivery.activation.is_demonstration:
                for interval in delivery.intervals:
                    yield delivery.activation, interval


def _right_to_test(
    arises: datetime, detail: str, clause: str, events: tuple[str, ...]
) -> TestOrRight:
    """Make the row for a right to require a test, which has no test and no result."""
    return TestOrRight(
        start=arises,
        kind="right-to-test",
        test=None,
        indicated=None,
        determined=None,
        detail=detail,
        clause=clause,
        events=events,
    )


def _counts_from(ruling: Entry[Event]) -> datetime:
    """Return the time from which a ruling says that it counts, or else when it was made."""
    event = ruling.event
    stated = event.from_ if isinstance(event, ServiceTestFailed | ServiceTestPassed) else None
    return start_of(stated or ruling.at)
