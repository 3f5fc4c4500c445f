"""Every clock in a contract."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import conditions as events
from ncess_domain.events.activation import ServiceTestRequired
from ncess_domain.events.administration import InformationProvided, InformationRequested
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityRecovery, SecurityReturned
from ncess_domain.events.termination import InsolvencyApplicationMade
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock, Ground
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline, in_order
from projections.contract.availability.service_tests import held_after
from projections.contract.msq import ReserveTestClock
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoice_clocks import InvoiceClocks
from projections.contract.payments.invoices import Account
from projections.contract.security.position import Security
from projections.contract.term.conditions import Condition
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Intervals
from projections.contract.termination.remedies import DefaultToRemedy
from projections.fulfilment import Cash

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
    clocks = _ContractClocks(contract, term)
    found = [
        *clocks.conditions(conditions),
        *clocks.determinations(),
        *clocks.progress_reports(),
        *clocks.security(security),
        *clocks.remedies(defaults),
        *clocks.requests(),
        *ReserveTestClock(contract).deadlines(contract, term),
        *InvoiceClocks(contract).invoices(intervals, accounts),
    ]
    return sorted(found, key=in_order)


class _ContractClocks(Clocks):
    def __init__(self, contract: Contract, term: Term) -> None:
        super().__init__(contract)
        self._contract, self._term = contract, term
        self._has, self._allows = contract.form.has, contract.form.allows

    def _while_running(self, clock: Deadline) -> Deadline:
        """A duty that would fall due only after the contract has ended lapses with it."""
        moot = self._term.ended and not clock.met_by and clock.due >= self._term.ends_at.date()
        return clock._replace(state="lapsed") if moot else clock

    def _until_the_end(self, clock: Deadline) -> Deadline:
        """A duty that serves only a running contract lapses with it, even if it was overdue."""
        return clock._replace(state="lapsed") if self._term.ended and not clock.met_by else clock

    def conditions(self, conditions: Sequence[Condition]) -> Iterator[Deadline]:
        for each in conditions:
            clock = self._clock(Clock.CONDITION, each.name, each.due, each.met, *each.events)
            cured = each.met and not each.late
            yield clock._replace(state="met") if cured else self._until_the_end(clock)

    def determinations(self) -> Iterator[Deadline]:
        waiting: dict[str, Entry[Event]] = {}  # further evidence starts the clock again

        def clock(name: str, done: Entry[Event] | None) -> Deadline:
            evidence = waiting.pop(name)
            due = self._after(evidence.at.date(), self._allows.determine_days)
            return self._clock(Clock.CONDITION_DETERMINE, name, due, done, evidence.name)

        for entry in self._contract.in_effect(self._view.of(events.ConditionEvent)):
            event, name = entry.event, entry.event.condition
            met = self._contract.conditions_met.get(name)
            if isinstance(event, events.ConditionPrecedentEvidenceProvided):
                waiting[name] = entry
                if met and self._contract.turn(met) < self._contract.turn(entry):
                    yield clock(name, met)
            elif name in waiting and not isinstance(event, events.ConditionPrecedentDateExtended):
                yield clock(name, entry)
        for name in [*waiting]:
            yield self._until_the_end(clock(name, None))

    def progress_reports(self) -> Iterator[Deadline]:
        if not self._has(Clock.PROGRESS_REPORT):
            return
        owed_until = (self._term.starts_at or self._term.ends_at).date()
        reports, months = (
            self._view.of(events.ProgressReportProvided),
            self._allows.progress_report_months,
        )
        previous: Entry[Event] = self._contract.opening
        for report in (*reports, None):
            # Each report starts the months again; while none comes, they keep running.
            for number in count(1):
                due = add_months(previous.at.date(), months * number)
                after_next = add_months(previous.at.date(), months * (number + 1))
                if due >= owed_until:
                    break
                clock = self._clock(Clock.PROGRESS_REPORT, None, due, report, previous.name)
                yield clock if self._term.starts_at else self._until_the_end(clock)
                if (report.at.date() <= after_next) if report else due >= self._view.today:
                    break
            previous = report or previous

    def security(self, security: Security) -> Iterator[Deadline]:
        cash = Cash.recovered(self._view.of(SecurityRecovery))
        owed = NO_MONEY
        for notice, amount, due, _ in security.forfeitures:
            owed += amount
            done = cash.reaching(owed)
            yield self._clock(Clock.FORFEITURE_PAY, notice.name, due, done, notice.name)
        if return_by := security.return_deadline(self._view.today):
            returned = next(iter(self._view.of(SecurityReturned)), None)
            met = [entry.name for entry in self._contract.conditions_met.values()]
            names = met or [self._contract.opening.name]
            yield self._clock(Clock.SECURITY_RETURN, None, return_by, returned, *names)

        held = security.guarantee
        if held and held.event.expires and security.is_claimable:
            clause = self._clauses.get(Clock.SECURITY_EXPIRY) or self._contract.clause_of(held)
            expires = held.event.expires
            yield self._clock(Clock.SECURITY_EXPIRY, None, expires, None, held.name, clause=clause)

    def remedies(self, defaults: Sequence[DefaultToRemedy]) -> Iterator[Deadline]:
        for default in defaults:
            ground, entry, arises, dues, remedy, _ = default
            if isinstance(entry.event, InsolvencyApplicationMade):
                what, due = Clock.INSOLVENCY_APPLICATION, arises - DAY
                clock = self._clock(what, entry.name, due, remedy, entry.name)
                yield self._until_the_end(clock)
                if clock.state in ("open", "met"):
                    continue
            if dues:
                what, clause = _REMEDY_CLOCKS[ground], self._clauses[ground]
                clock = self._clock(
                    what, entry.name, dues.last, remedy, *default.events, clause=clause
                )
                yield self._until_the_end(clock)

    def requests(self) -> Iterator[Deadline]:
        contract, answers = self._contract, self._view.naming(InformationProvided, "request")
        for asked in self._view.of(InformationRequested):
            if due := asked.event.due:
                name, clause = asked.name, contract.clause_of(asked)
                answer = next(iter(answers.get(name, ())), None)
                clock = self._clock(Clock.INFORMATION, name, due, answer, name, clause=clause)
                yield self._while_running(clock)
        for required in self._view.of(ServiceTestRequired):
            if due := required.event.due:
                name, clause = required.name, contract.clause_of(required)
                held = held_after(contract, required)
                clock = self._clock(Clock.SERVICE_TEST, name, due, held, name, clause=clause)
                yield self._until_the_end(clock)
