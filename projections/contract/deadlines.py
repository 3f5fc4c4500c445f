"""Every clock in a contract."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import accumulate, count

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import conditions as events
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestPassed, ServiceTestRequired
from ncess_domain.events.administration import InformationProvided, InformationRequested
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityRecovery, SecurityReturned
from ncess_domain.events.settlement import PaymentMade
from ncess_domain.events.termination import InsolvencyApplicationMade
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock, Ground
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline, in_order
from projections.contract.conditions import Condition
from projections.contract.intervals import Intervals
from projections.contract.invoices import Account, issue_due, ledger_months
from projections.contract.remedies import DefaultToRemedy
from projections.contract.security import Security
from projections.contract.term import Term

_REMEDY_CLOCKS = {Ground.BREACH: Clock.BREACH_REMEDY, Ground.INSOLVENCY: Clock.INSOLVENCY_REMEDY}


def deadlines(
    contract: Contract,
    term: Term,
    conditions: Sequence[Condition],
    security: Security,
    defaults: Sequence[DefaultToRemedy],
    intervals: Intervals,
    accounts: Mapping[str, Account],
) -> Sequence[Deadline]:
    clocks = _ContractClocks(contract, term)
    found = [
        *clocks.conditions(conditions),
        *clocks.determinations(),
        *clocks.progress_reports(),
        *clocks.security(security),
        *clocks.remedies(defaults),
        *clocks.requests(),
        *clocks.invoices(intervals, accounts),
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

    def conditions(self, conditions: Sequence[Condition]) -> Iterator[Deadline]:
        for each in conditions:
            clock = self._clock(Clock.CONDITION, each.name, each.due, each.met, *each.events)
            cured = each.met and not each.late
            yield clock._replace(state="met") if cured else self._while_running(clock)

    def determinations(self) -> Iterator[Deadline]:
        waiting: dict[str, Entry[Event]] = {}  # further evidence starts the clock again

        def clock(name: str, done: Entry[Event] | None) -> Deadline:
            evidence = waiting.pop(name)
            due = self._after(evidence.at.date(), self._allows.determine_days)
            return self._clock(Clock.CONDITION_DETERMINE, name, due, done, evidence.name)

        for entry in self._view.of(events.ConditionEvent):
            event, name = entry.event, entry.event.condition
            met = self._contract.conditions_met.get(name)
            if isinstance(event, events.ConditionPrecedentEvidenceProvided):
                waiting[name] = entry
                if met and met < entry:
                    yield clock(name, met)
            elif name in waiting and not isinstance(event, events.ConditionPrecedentDateExtended):
                yield clock(name, entry)
        for name in [*waiting]:
            yield self._while_running(clock(name, None))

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
                yield self._clock(Clock.PROGRESS_REPORT, None, due, report, previous.name)
                if (report.at.date() <= after_next) if report else due >= self._view.today:
                    break
            previous = report or previous

    def security(self, security: Security) -> Iterator[Deadline]:
        cash = _Cash(self._view.of(SecurityRecovery))
        owed = NO_MONEY
        for notice, amount, due in security.forfeitures:
            owed += amount
            done = cash.reaching(owed)
            yield self._clock(Clock.FORFEITURE_PAY, notice.name, due, done, notice.name)
        if security.return_due:
            returned = next(iter(self._view.of(SecurityReturned)), None)
            met = [entry.name for entry in self._contract.conditions_met.values()]
            names = met or [self._contract.opening.name]
            yield self._clock(Clock.SECURITY_RETURN, None, security.return_due, returned, *names)

    def remedies(self, defaults: Sequence[DefaultToRemedy]) -> Iterator[Deadline]:
        for default in defaults:
            ground, entry, arises, dues, remedy = default
            if isinstance(entry.event, InsolvencyApplicationMade):
                what, due = Clock.INSOLVENCY_APPLICATION, arises - DAY
                clock = self._clock(what, entry.name, due, remedy, entry.name)
                yield self._while_running(clock)
                if clock.state in ("open", "met"):
                    continue
            if dues:
                what, clause = _REMEDY_CLOCKS[ground], self._clauses[ground]
                clock = self._clock(
                    what, entry.name, dues.last, remedy, *default.events, clause=clause
                )
                yield self._while_running(clock)

    def requests(self) -> Iterator[Deadline]:
        answers = self._view.naming(InformationProvided, "request")
        results = self._view.of(ServiceTestFailed, ServiceTestPassed)
        for entry in self._view.of(InformationRequested, ServiceTestRequired):
            if due := entry.event.due:
                done: Entry[Event] | None = next(iter(answers.get(entry.name, ())), None)
                what, clause = Clock.INFORMATION, self._contract.clause_of(entry)
                if isinstance(entry.event, ServiceTestRequired):
                    what, done = (
                        Clock.SERVICE_TEST,
                        self._test_after(entry) or _next(results, entry),
                    )
                clock = self._clock(what, entry.name, due, done, entry.name, clause=clause)
                yield self._while_running(clock)

    def _test_after(self, requirement: Entry[Event]) -> Entry[Event] | None:
        """The first test held after a requirement, dated when it was held."""
        for test in self._contract.activations.values():
            if test.purpose == "test" and requirement.at <= test.start <= self._view.as_at:
                return test.entry._replace(at=test.start)
        return None

    def invoices(self, intervals: Intervals, accounts: Mapping[str, Account]) -> Iterator[Deadline]:
        for start in ledger_months(intervals):
            if due := issue_due(self._contract, start):
                month, opening = f"{start:%Y-%m}", self._contract.opening
                issued = accounts[month].figures[0] if month in accounts else None
                yield self._clock(Clock.INVOICE_ISSUE, month, due, issued, opening.name)
        if self._has(Clock.INVOICE_PAY):
            for account in accounts.values():
                yield from self._payments(account)
                yield from self._disagreements(account)

    def _payments(self, account: Account) -> Iterator[Deadline]:
        cash, highest = _Cash(account.payments), NO_MONEY
        for figure in account.figures:
            # A later, lower figure relieves AEMO of the excess.
            if (owed := min(figure.event.amount, account.invoiced)) > highest:
                highest, due = owed, self._after(figure.at.date(), self._allows.invoice_pay_days)
                subject, paid = _subject(figure, account), cash.reaching(owed)
                yield self._clock(Clock.INVOICE_PAY, subject, due, paid, figure.name)

    def _disagreements(self, account: Account) -> Iterator[Deadline]:
        invoice, first = account.figures[0], next(iter(account.disagreements), None)
        due = self._after(invoice.at.date(), self._allows.disagreement_days)
        name = invoice.name
        clock = self._clock(Clock.DISAGREEMENT_LODGE, name, due, first, name, missed="lapsed")
        closes = datetime.combine(due, self._allows.disagreements_close)
        if (first.at if first else self._view.as_at) > closes:
            clock = clock._replace(state="late" if first else "lapsed")
        yield clock
        for lodged in account.disagreements:
            due, answer = add_months(lodged.at.date(), 1), _next(account.answers, lodged)
            subject = _subject(lodged, account)
            yield self._clock(Clock.DISAGREEMENT_ANSWER, subject, due, answer, lodged.name)


class _Cash:
    """Money received, in order."""

    def __init__(self, entries: Sequence[Entry[SecurityRecovery | PaymentMade]]) -> None:
        self._entries = entries
        self._highs = [*accumulate(accumulate(entry.event.amount for entry in entries), max)]

    def reaching(self, amount: Decimal) -> Entry[Event] | None:
        """The receipt with which the total first came to this amount."""
        short = bisect_left(self._highs, amount)
        return self._entries[short] if short < len(self._entries) else None


def _next(entries: Sequence[Entry[Event]], after: Entry[Event]) -> Entry[Event] | None:
    position = bisect_right(entries, after)
    return entries[position] if position < len(entries) else None


def _subject(entry: Entry[Event], account: Account) -> str:
    """An event's own ref, else its invoice's, which says more than a version does."""
    return entry.name if entry.event.ref else account.figures[0].name
