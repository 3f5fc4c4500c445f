"""Rights to require a test, and each test: what the meter indicates beside what AEMO determined."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from ncess_domain.calendar import NEVER, add_months, last_moment, start_of
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import DemonstrationHeld, ServiceTestFailed, ServiceTestPassed
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import ConditionPrecedentRejected, ConditionPrecedentSatisfied
from ncess_domain.events.quantity import ReserveTested
from ncess_domain.exact import plain
from ncess_domain.forms.codes import Cause, Rule, Topic
from ncess_domain.history.view import Entry
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivered, Delivery, DeliveryOutcome
from projections.contract.term.dates import Term
from projections.contract.term.intervals import service_period
from projections.fulfilment import first_after

Indication = Literal["passed", "failed", "provisional"]

_PASSES = (ServiceTestPassed, ConditionPrecedentSatisfied)


class TestOrRight(NamedTuple):
    start: datetime
    kind: Literal["right-to-test", "test", "demonstration"]
    test: str | None
    indicated: Indication | None
    determined: Indication | None
    detail: str
    clause: str
    events: tuple[str, ...]


def outcome_of(determination: Entry[Event]) -> Indication:
    return "passed" if isinstance(determination.event, _PASSES) else "failed"


def held_after(contract: Contract, requirement: Entry[Event]) -> Entry[Event] | None:
    """The first test held after a requirement, dated when it was held; else the next result."""
    for test in contract.activations.values():
        if test.purpose == "test" and requirement.at <= test.start <= contract.view.as_at:
            return test.entry._replace(at=test.start)
    return first_after(contract.view.of(ServiceTestFailed, ServiceTestPassed), requirement)


class ServiceTests:
    def __init__(
        self, contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
    ) -> None:
        self._contract, self._term, self._ledger = contract, term, ledger
        self._deliveries = deliveries

    def rows(self) -> Sequence[TestOrRight]:
        found = [*self.rights, *self._held(), *self._reserve_tests()]
        return sorted(found, key=lambda row: row.start)

    @cached_property
    def rights(self) -> Sequence[TestOrRight]:
        """Each time that the meter gave AEMO a right to require a test [9.1]."""
        return [*self._shortfalls(), *self._idleness()]

    @cached_property
    def determinations(self) -> Sequence[tuple[Entry[Event], str | None]]:
        """Each of AEMO's determinations, with the activation that it is about, if that is known."""
        view = self._contract.view
        tests = [a for a in self._contract.activations.values() if a.purpose == "test"]
        found: list[tuple[Entry[Event], str | None]] = []
        for entry in view.of(ServiceTestFailed, ServiceTestPassed):
            start, named = _from(entry), entry.event.activation
            begun = bisect_right(tests, start, key=lambda test: test.start)
            during = tests[begun - 1].name if begun and start <= tests[begun - 1].end else None
            found.append((entry, view.canonical(named) if named else during))
        shows = [
            (each, event.condition or self._contract.form.demonstrated_condition)
            for each in self._contract.activations.values()
            if isinstance(event := each.entry.event, DemonstrationHeld)
        ]
        for ruling in view.of(ConditionPrecedentSatisfied, ConditionPrecedentRejected):
            shown = [
                show.name
                for show, condition in shows
                if condition == ruling.event.condition and show.start.date() <= ruling.at.date()
            ]
            if shown:
                found.append((ruling, shown[-1]))
        return found

    @cached_property
    def results(self) -> Sequence[tuple[Entry[Event], Activation]]:
        """Each determination with its test. One that points to no activation is taken to be of
        the last test held before it was made, if that has no result of its own."""
        activations = self._contract.activations
        found = [(e, activations[n]) for e, n in self.determinations if n and n in activations]
        tests = [each for each in activations.values() if each.purpose == "test"]
        decided = {test.name for _, test in found}
        for entry in (entry for entry, name in self.determinations if not name):
            begun = bisect_right(tests, last_moment(entry.event.at), key=lambda test: test.start)
            if begun and (test := tests[begun - 1]).name not in decided:
                decided.add(test.name)
                found.append((entry, test))
        return found

    @cached_property
    def undetermined(self) -> Sequence[Activation]:
        """Return each test, held or still to come, whose result AEMO has yet to determine."""
        tests = [each for each in self._contract.activations.values() if each.purpose == "test"]
        if not tests or ServiceTestFailed not in self._contract.form.events:
            return []
        determined = {test.name for _, test in self.results}
        return [test for test in tests if test.name not in determined]

    def indicated(self, name: str | None) -> tuple[Indication | None, str]:
        """What the meter says of an activation, and why."""
        if not name:
            return None, "No activation is named."
        if (delivery := self._deliveries.get(name)) is None:
            return "provisional", "It hasn't begun."
        if delivery.activation.is_demonstration:
            return self._demonstrated(delivery)
        activation, ledger = delivery.activation, self._ledger
        runs = [*ledger.runs(ledger.intervals.touching(activation.start, activation.end))]
        # A test is judged on 5.3 alone: otherwise the failure before it would fail it too.
        causes = {cause for run in runs for cause in run.causes} - {Cause.FAILED_TEST}
        if (delivery.at_own_cost or not runs) and delivery.fell_short:
            causes = {Cause.UNDER_DELIVERY}
        if causes:
            return "failed", f"Unavailable: {', '.join(each.words for each in sorted(causes))}."
        if any(delivery.unmeasured()) or len(delivery.intervals) < activation.length:
            return "provisional", "Not every interval can be measured yet."
        return "passed", "Available in every interval."

    def _demonstrated(self, delivery: Delivery) -> tuple[Indication, str]:
        activation, earliest = delivery.activation, self._contract.form.demonstrations_from
        if activation.start.date() < earliest:
            return "failed", f"It was held before {earliest}."
        period = service_period(self._contract, activation.start, activation.end)
        outcomes = {each.start: each.outcome for each in delivery.intervals}

        def longest(*enough: DeliveryOutcome) -> timedelta:
            best = run = timedelta()
            for start in activation.starts():
                owed = period.touching(start, start + activation.step)
                counts = owed and outcomes.get(start, "unmeasured") in enough
                run = run + activation.step if counts else timedelta()
                best = max(best, run)
            return best

        length = self._contract.form.demonstration_length
        reached, needed = longest("delivered") // activation.step, length // activation.step
        detail = f"The MSQ was reached in {reached} consecutive intervals; {needed} are needed."
        if reached >= needed:
            return "passed", detail
        if longest("delivered", "unmeasured") >= length:
            return "provisional", detail
        return "failed", detail

    def _held(self) -> Iterator[TestOrRight]:
        clauses = self._contract.form.clauses
        rulings: dict[str, list[Entry[Event]]] = {}
        for entry, name in self.determinations:
            if name and name in self._contract.activations:
                rulings.setdefault(name, []).append(entry)
            else:
                clause, detail = clauses[Topic.TEST], self.indicated(None)[1]
                start, outcome = _from(entry), outcome_of(entry)
                yield TestOrRight(
                    start, "test", entry.name, None, outcome, detail, clause, (entry.name,)
                )
        for name, activation in self._contract.activations.items():
            about = rulings.get(name, [])
            if activation.purpose != "service" or about:
                shown = activation.is_demonstration
                kind: Literal["test", "demonstration"] = "demonstration" if shown else "test"
                indicated, detail = self.indicated(name)
                determined = outcome_of(about[-1]) if about else None
                events = (*activation.events, *(entry.name for entry in about))
                start, clause = (
                    activation.start,
                    clauses[Topic.DEMONSTRATION if shown else Topic.TEST],
                )
                yield TestOrRight(start, kind, name, indicated, determined, detail, clause, events)

    def _called(self) -> Iterator[tuple[Delivery, Delivered]]:
        for delivery in self._deliveries.values():
            if not delivery.activation.is_demonstration:
                yield from ((delivery, each) for each in delivery.intervals)

    def _shortfalls(self) -> Iterator[TestOrRight]:
        if not (form := self._contract.form).has(Rule.TEST_FOR_SHORTFALL):
            return
        share, clause = form.shortfall_for_a_test, form.clauses[Rule.TEST_FOR_SHORTFALL]
        for delivery, each in self._called():
            delivered, required = each.delivered_mw, each.required_mw
            if delivered is not None and delivered < share * required:
                detail = f"{plain(delivered)} MW of {plain(required)} MW is under {100 * share}%."
                events = delivery.activation.events
                yield TestOrRight(
                    each.start, "right-to-test", None, None, None, detail, clause, events
                )

    def _idleness(self) -> Iterator[TestOrRight]:
        contract, term = self._contract, self._term
        if not contract.form.has(Rule.TEST_FOR_IDLENESS) or not term.starts_at:
            return
        months, clause = (
            contract.form.idle_months_for_a_test,
            contract.form.clauses[Rule.TEST_FOR_IDLENESS],
        )
        reached = [
            (each.end, delivery.activation.events)
            for delivery, each in self._called()
            if each.start >= term.starts_at
            and each.delivered_mw is not None
            and each.delivered_mw >= contract.service_quantity.at(each.start)
        ]
        horizon = min(contract.view.ended_by, term.ends_at)
        marks = [(term.starts_at, term.events), *sorted(reached)]
        for (since, events), (again, _) in pairwise([*marks, (NEVER, ())]):
            arises = add_months(since, months)
            if arises < again and arises <= horizon:
                detail = (
                    f"The meter hasn't shown the MSQ in the {months} months from {since.date()}."
                )
                yield TestOrRight(arises, "right-to-test", None, None, None, detail, clause, events)

    def _reserve_tests(self) -> Iterator[TestOrRight]:
        reserve = self._contract.terms.msq_mw
        for entry in self._contract.view.of(ReserveTested):
            indicated: Indication = "passed" if entry.event.mw >= reserve else "failed"
            detail = f"It reached {plain(entry.event.mw)} MW of {plain(reserve)} MW."
            clause = self._contract.clause_of(entry)
            yield TestOrRight(
                entry.at, "test", entry.name, indicated, None, detail, clause, (entry.name,)
            )


def _from(determination: Entry[Event]) -> datetime:
    event = determination.event
    stated = event.from_ if isinstance(event, ServiceTestFailed | ServiceTestPassed) else None
    return start_of(stated or determination.at)
