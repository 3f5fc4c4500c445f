"""Answer the question: what does each party to a contract have to do, and by when?

`Replay.deadlines` calls `deadlines`. A `Clock` is a type of duty, and a `Deadline` is one such duty
with its due date and state. The base class's `_deadline(what, subject, due, done, *events)` makes a
deadline, and judges it open, overdue, met or late by `done`: the event that fulfilled it, if any.
A duty that has lost its purpose is "lapsed". Numbers in brackets are clauses of the contract.

The parties are AEMO, the market operator, and the provider. A Condition Precedent must be met
before the service starts. The Security is a sum that the provider can forfeit, backed by a bank
guarantee. A default is a breach or an insolvency. An `Entry` is a recorded event, and
`self._view.of(type)` lists the entries of a type in time order. A contract's form is its kind.
The `Term` says when the service starts (`starts_at`, or None), when the contract ends (`ends_at`),
and whether it has `ended`. `self._clauses` maps each type of duty to the clause that sets it.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import accumulate, count

from ncess_domain.calendar import DAY, add_months
from ncess_domain.codes import Clock, Ground, Reduction
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ServiceTestRequired
from ncess_domain.events.administration import InformationProvided, InformationRequested
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentDateExtended,
    ConditionPrecedentEvidenceProvided,
    ProgressReportProvided,
)
from ncess_domain.events.quantity import ReserveTested
from ncess_domain.events.security import SecurityRecovery, SecurityReturned
from ncess_domain.events.termination import InsolvencyApplicationMade
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import Entry
from projections.clocks import Deadline, DeadlineMaker, deadline_sort_key
from projections.contract.availability.service_tests import first_test_after
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoice_clocks import InvoiceClocks
from projections.contract.payments.invoices import Account
from projections.contract.security.position import Security
from projections.contract.term.conditions import Condition
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Intervals
from projections.contract.termination.remedies import DefaultToRemedy
from projections.fulfilment import PaymentsReceived

_REMEDY_CLOCKS = {Ground.BREACH: Clock.BREACH_REMEDY, Ground.INSOLVENCY: Clock.INSOLVENCY_REMEDY}


def deadlines(
    contract: Contract,
    term: Term,
    conditions: Sequence[Condition],
    security: Security,
    defaults: Sequence[DefaultToRemedy],
    intervals: Intervals,
    accounts: Mapping[BillingPeriod, Account],
) -> Sequence[Deadline]:
    """Return every deadline that the contract has had or still has, in order of due date."""
    clocks = _ContractClocks(contract, term)
    all_deadlines = [
        *clocks.conditions(conditions),
        *clocks.determinations(),
        *clocks.progress_reports(),
        *clocks.forfeiture_payments(security),
        *clocks.security_return(security),
        *clocks.guarantee_expiry(security),
        *clocks.remedies(defaults),
        *clocks.information_requests(),
        *clocks.required_tests(),
        *clocks.reserve_test(),
        *InvoiceClocks(contract).deadlines(intervals, accounts),
    ]
    return sorted(all_deadlines, key=deadline_sort_key)


class _ContractClocks(DeadlineMaker):
    """This makes a contract's deadlines, apart from those of invoices: one method for each duty."""

    def __init__(self, contract: Contract, term: Term) -> None:
        super().__init__(contract)
        self._contract = contract
        self._term = term
        self._allowed = contract.form.allows  # the time that the contract allows for each duty

    def conditions(self, conditions: Sequence[Condition]) -> Iterator[Deadline]:
        """Yield the provider's deadline for meeting each Condition Precedent [3.2]."""
        for condition in conditions:
            # `met` is the event that first satisfied or waived the condition, or None.
            deadline = self._deadline(
                Clock.CONDITION, condition.name, condition.due, condition.met, *condition.events
            )
            # A waived condition is never `late`, even if the waiver came after the due date, so
            # override the state that `_deadline` gave from the dates alone.
            if condition.met and not condition.late:
                yield deadline._replace(state="met")
            else:
                yield self._lapsed_if_ended(deadline)

    def determinations(self) -> Iterator[Deadline]:
        """Yield AEMO's deadlines for ruling on the evidence that a condition is met [3.3]."""
        contract = self._contract
        # The evidence that awaits a ruling, by the condition's name. New evidence for a condition
        # replaces the old, and so starts the clock again.
        pending_evidence: dict[str, Entry[Event]] = {}
        # A notice takes effect when it is received. `in_effect` lists the entries received so far,
        # dated and sorted by receipt. `effect_order` is the key of that sort.
        for entry in contract.in_effect(self._view.of(ConditionEvent)):
            name = entry.event.condition
            if isinstance(entry.event, ConditionPrecedentEvidenceProvided):
                pending_evidence[name] = entry
                met = contract.conditions_met.get(name)
                # If AEMO ruled before the evidence arrived, that ruling meets the deadline.
                if met and contract.effect_order(met) < contract.effect_order(entry):
                    yield self._determination(name, pending_evidence.pop(name), ruling=met)
            elif name in pending_evidence:
                # Any other event about the condition is a ruling, unless it only extends the date.
                is_ruling = not isinstance(entry.event, ConditionPrecedentDateExtended)
                if is_ruling:
                    yield self._determination(name, pending_evidence.pop(name), ruling=entry)
        for name, evidence in pending_evidence.items():
            yield self._lapsed_if_ended(self._determination(name, evidence, ruling=None))

    def _determination(
        self, condition: str, evidence: Entry[Event], ruling: Entry[Event] | None
    ) -> Deadline:
        """Return the deadline for ruling on one piece of evidence."""
        due = self._business_days_after(evidence.at.date(), self._allowed.determine_days)
        return self._deadline(Clock.CONDITION_DETERMINE, condition, due, ruling, evidence.name)

    def progress_reports(self) -> Iterator[Deadline]:
        """Yield the provider's deadlines for reporting progress until the start [Schedule 2]."""
        if not self._contract.form.has(Clock.PROGRESS_REPORT):
            return
        # Signing starts the clock, and each report starts it again.
        started_by: Entry[Event] = self._contract.opening
        for report in self._view.of(ProgressReportProvided):
            yield from self._reports_due(started_by, next_report=report)
            started_by = report
        yield from self._reports_due(started_by, next_report=None)

    def _reports_due(
        self, started_by: Entry[Event], next_report: Entry[Event] | None
    ) -> Iterator[Deadline]:
        """Yield a deadline every few months after `started_by`, while reports are still owed.

        They are owed until the service starts, or until the contract ends if it never does. With a
        `next_report`, stop at the last deadline that the report missed, or at the first if it
        missed none. Without one, stop at the first deadline that hasn't passed.

        For example, if deadlines fall on 1 April, 1 July and 1 October, a report on 10 July gives
        the first two, both late. The report itself then starts a new series.
        """
        months = self._allowed.progress_report_months
        owed_until = (self._term.starts_at or self._term.ends_at).date()

        def due_date(number: int) -> date:
            return add_months(started_by.at.date(), months * number)

        for number in count(1):
            due = due_date(number)
            if due >= owed_until:
                return
            deadline = self._deadline(
                Clock.PROGRESS_REPORT, None, due, next_report, started_by.name
            )
            # A missed report lapses only if the contract ended without the service ever starting.
            yield deadline if self._term.starts_at else self._lapsed_if_ended(deadline)
            if next_report:
                is_last = next_report.at.date() <= due_date(number + 1)
            else:
                is_last = due >= self._view.today
            if is_last:
                return

    def forfeiture_payments(self, security: Security) -> Iterator[Deadline]:
        """Yield the provider's deadline for paying each forfeiture.

        A recovery is money that AEMO has got back. It counts towards the oldest unpaid forfeiture
        first, so a forfeiture is paid once the total recovered reaches the total owed up to it.
        """
        recoveries = self._view.of(SecurityRecovery)
        totals = accumulate(recovery.event.amount for recovery in recoveries)
        received = PaymentsReceived(recoveries, totals)
        owed = NO_MONEY
        for forfeiture in security.forfeitures:
            owed += forfeiture.amount
            paid_by = received.first_to_reach(owed)  # the recovery that covered it, or None
            name = forfeiture.notice.name
            yield self._deadline(Clock.FORFEITURE_PAY, name, forfeiture.due, paid_by, name)

    def security_return(self, security: Security) -> Iterator[Deadline]:
        """Yield AEMO's deadline for returning the Security, if one has been set [11.3]."""
        if due := security.return_deadline(self._view.today):
            returned = next(iter(self._view.of(SecurityReturned)), None)
            # Meeting the conditions starts the clock. With no conditions, signing does.
            started_by = [entry.name for entry in self._contract.conditions_met.values()]
            events = started_by or [self._contract.opening.name]
            yield self._deadline(Clock.SECURITY_RETURN, None, due, returned, *events)

    def guarantee_expiry(self, security: Security) -> Iterator[Deadline]:
        """Yield the day on which the guarantee expires, while AEMO may yet need to draw on it."""
        guarantee = security.guarantee
        if guarantee and guarantee.event.expires and security.is_claimable:
            # A form with no clause on expiry cites its clause on providing the guarantee instead.
            clause = self._clauses.get(Clock.SECURITY_EXPIRY) or self._contract.clause_of(guarantee)
            due = guarantee.event.expires
            # No event fulfils this deadline, which is a warning, so `done` is None.
            yield self._deadline(
                Clock.SECURITY_EXPIRY, None, due, None, guarantee.name, clause=clause
            )

    def remedies(self, defaults: Sequence[DefaultToRemedy]) -> Iterator[Deadline]:
        """Yield the provider's deadline for remedying each breach or insolvency [13.1(a)].

        An application for insolvency first gets a deadline for having it dismissed. A default's
        `remedy` is the event that put it right or dismissed it, if there is one.
        """
        for default in defaults:
            name = default.entry.name
            if isinstance(default.entry.event, InsolvencyApplicationMade):
                # An application to have the provider declared insolvent becomes an Insolvency Event
                # on the day `arises`, unless it is dismissed before then.
                last_day = default.arises - DAY
                dismissal = self._deadline(
                    Clock.INSOLVENCY_APPLICATION, name, last_day, default.remedy, name
                )
                yield self._lapsed_if_ended(dismissal)
                if dismissal.state in ("open", "met"):
                    continue  # the application hasn't become an Insolvency Event to be remedied
            if default.dues:  # the due date over time, with extensions; None if no time is allowed
                deadline = self._deadline(
                    _REMEDY_CLOCKS[default.ground],
                    name,
                    default.dues.last,  # the latest due date
                    default.remedy,
                    *default.events,
                    clause=self._clauses[default.ground],
                )
                yield self._lapsed_if_ended(deadline)

    def information_requests(self) -> Iterator[Deadline]:
        """Yield the provider's deadline for each request for information with a due date [4.3]."""
        answers = self._view.grouped_by_reference(InformationProvided, "request")
        for request in self._view.of(InformationRequested):
            if due := request.event.due:
                name = request.name
                answer = next(iter(answers.get(name, ())), None)
                clause = self._contract.clause_of(request)
                deadline = self._deadline(Clock.INFORMATION, name, due, answer, name, clause=clause)
                # A request that was already overdue when the contract ended stays overdue.
                fell_due_in_term = due < self._term.ends_at.date()
                yield deadline if fell_due_in_term else self._lapsed_if_ended(deadline)

    def required_tests(self) -> Iterator[Deadline]:
        """Yield the deadline for each test that AEMO required by a stated day [9.1]."""
        for requirement in self._view.of(ServiceTestRequired):
            if due := requirement.event.due:
                name = requirement.name
                # This is the next test to begin or, failing that, AEMO's next ruling on a test.
                test = first_test_after(self._contract, requirement)
                clause = self._contract.clause_of(requirement)
                deadline = self._deadline(Clock.SERVICE_TEST, name, due, test, name, clause=clause)
                yield self._lapsed_if_ended(deadline)

    def reserve_test(self) -> Iterator[Deadline]:
        """Yield the provider's deadline for testing its reserve, if the terms set one.

        The reserve is the MW that the provider holds ready. Any test meets the deadline: a test
        that falls short lets AEMO cut the reserve, but is no default. With no test, the duty lapses
        once the contract has ended, or AEMO has cut the reserve under the clause on testing.
        """
        contract = self._contract
        if due := contract.terms.test_by:
            first_test = next(iter(self._view.of(ReserveTested)), None)
            deadline = self._deadline(
                Clock.RESERVE_TEST, None, due, first_test, contract.opening.name
            )
            is_moot = self._term.ended or contract.reductions(Reduction.RESERVE_TEST)
            yield deadline._replace(state="lapsed") if is_moot and not first_test else deadline

    def _lapsed_if_ended(self, deadline: Deadline) -> Deadline:
        """Mark an unmet duty as lapsed if the contract has ended, even if the duty was overdue."""
        if self._term.ended and not deadline.met_by:
            return deadline._replace(state="lapsed")
        return deadline
