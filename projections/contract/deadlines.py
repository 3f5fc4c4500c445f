"""Every clock in a contract."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from decimal import Decimal
from itertools import accumulate, count

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import conditions as said
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestPassed, ServiceTestRequired
from ncess_domain.events.administration import InformationProvided, InformationRequested
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityRecovery, SecurityReturned
from ncess_domain.events.settlement import PaymentMade
from ncess_domain.events.termination import InsolvencyApplicationMade
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline, in_order
from projections.contract.conditions import Condition
from projections.contract.intervals import Intervals
from projections.contract.invoices import Account, issue_due, ledger_months
from projections.contract.remedies import Matter
from projections.contract.security import Security
from projections.contract.term import Term

DAYS_TO_DETERMINE = 3  # Business Days, like the next two
DAYS_TO_PAY_AN_INVOICE = 4
DAYS_TO_DISAGREE = 40
DISAGREEMENTS_CLOSE = time(17)
MONTHS_BETWEEN_REPORTS = 3

AEMO, PROVIDER = "AEMO", "provider"


def deadlines(
    contract: Contract,
    term: Term,
    conditions: Sequence[Condition],
    security: Security,
    matters: Sequence[Matter],
    intervals: Intervals,
    accounts: Mapping[str, Account],
) -> Sequence[Deadline]:
    clocks = _Clocks(contract, term)
    found = [
        *clocks.conditions(conditions),
        *clocks.determinations(),
        *clocks.progress_reports(),
        *clocks.security(security),
        *clocks.remedies(matters),
        *clocks.requests(),
        *clocks.invoices(intervals, accounts),
    ]
    return sorted(found, key=in_order)


class _Clocks(Clocks):
    def __init__(self, contract: Contract, term: Term) -> None:
        super().__init__(contract)
        self._contract, self._term = contract, term
        self._has = contract.form.has

    def _while_running(self, clock: Deadline) -> Deadline:
        """A duty that would fall due only after the contract has ended lapses with it."""
        moot = self._term.ended and not clock.met_by and clock.due >= self._term.ends_at.date()
        return clock._replace(state="lapsed") if moot else clock

    def conditions(self, conditions: Sequence[Condition]) -> Iterator[Deadline]:
        for each in conditions:
            clock = self._clock("condition", each.name, PROVIDER, each.due, each.met, *each.events)
            cured = each.met and not each.late
            yield clock._replace(state="met") if cured else self._while_running(clock)

    def determinations(self) -> Iterator[Deadline]:
        waiting: dict[str, Entry[Event]] = {}  # further evidence starts the clock again

        def clock(name: str, done: Entry[Event] | None) -> Deadline:
            evidence = waiting.pop(name)
            due = self._after(evidence.at.date(), DAYS_TO_DETERMINE)
            return self._clock("condition-determine", name, AEMO, due, done, evidence.name)

        for entry in self._view.of(said.ConditionEvent):
            event, name = entry.event, entry.event.condition
            met = self._contract.conditions_met.get(name)
            if isinstance(event, said.ConditionPrecedentEvidenceProvided):
                waiting[name] = entry
                if met and met < entry:
                    yield clock(name, met)
            elif name in waiting and not isinstance(event, said.ConditionPrecedentDateExtended):
                yield clock(name, entry)
        for name in [*waiting]:
            yield self._while_running(clock(name, None))

    def progress_reports(self) -> Iterator[Deadline]:
        if not self._has("progress-report"):
            return
        owed_until = (self._term.starts_at or self._term.ends_at).date()
        reports = self._view.of(said.ProgressReportProvided)
        previous: Entry[Event] = self._contract.opening
        for report in (*reports, None):
            # Each report starts the three months again; while none comes, they keep running.
            for number in count(1):
                due = add_months(previous.at.date(), MONTHS_BETWEEN_REPORTS * number)
                after_next = add_months(previous.at.date(), MONTHS_BETWEEN_REPORTS * (number + 1))
                if due >= owed_until:
                    break
                yield self._clock("progress-report", None, PROVIDER, due, report, previous.name)
                if (report.at.date() <= after_next) if report else due >= self._view.today:
                    break
            previous = report or previous

    def security(self, security: Security) -> Iterator[Deadline]:
        cash = _Cash(self._view.of(SecurityRecovery))
        owed = NO_MONEY
        for notice, amount, due in security.forfeitures:
            owed += amount
            done = cash.reaching(owed)
            yield self._clock("forfeiture-pay", notice.name, PROVIDER, due, done, notice.name)
        if security.return_due:
            returned = next(iter(self._view.of(SecurityReturned)), None)
            met = [entry.name for entry in self._contract.conditions_met.values()]
            events = met or [self._contract.opening.name]
            yield self._clock("security-return", None, AEMO, security.return_due, returned, *events)

    def remedies(self, matters: Sequence[Matter]) -> Iterator[Deadline]:
        for matter in matters:
            ground, entry, arises, dues, remedy = matter
            if isinstance(entry.event, InsolvencyApplicationMade):
                what, due = "insolvency-application", arises - DAY
                clock = self._clock(what, entry.name, PROVIDER, due, remedy, entry.name)
                yield self._while_running(clock)
                if clock.state in ("open", "met"):
                    continue
            if dues:
                what, clause = f"{ground}-remedy", self._contract.form.grounds[ground]
                name, due, events = entry.name, dues.last, matter.events
                clock = self._clock(what, name, PROVIDER, due, remedy, *events, clause=clause)
                yield self._while_running(clock)

    def requests(self) -> Iterator[Deadline]:
        answers = self._view.naming(InformationProvided, "request")
        results = self._view.of(ServiceTestFailed, ServiceTestPassed)
        for entry in self._view.of(InformationRequested, ServiceTestRequired):
            if due := entry.event.due:
                done: Entry[Event] | None = next(iter(answers.get(entry.name, ())), None)
                what, clause = "information", self._contract.clause_of(entry)
                if isinstance(entry.event, ServiceTestRequired):
                    what, done = "service-test", self._test_after(entry) or _next(results, entry)
                clock = self._clock(
                    what, entry.name, PROVIDER, due, done, entry.name, clause=clause
                )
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
                yield self._clock("invoice-issue", month, AEMO, due, issued, opening.name)
        if self._has("invoice-pay"):
            for account in accounts.values():
                yield from self._payments(account)
                yield from self._disagreements(account)

    def _payments(self, account: Account) -> Iterator[Deadline]:
        cash, highest = _Cash(account.payments), NO_MONEY
        for figure in account.figures:
            # A later, lower figure relieves AEMO of the excess.
            if (owed := min(figure.event.amount, account.invoiced)) > highest:
                highest, due = owed, self._after(figure.at.date(), DAYS_TO_PAY_AN_INVOICE)
                subject, paid = _subject(figure, account), cash.reaching(owed)
                yield self._clock("invoice-pay", subject, AEMO, due, paid, figure.name)

    def _disagreements(self, account: Account) -> Iterator[Deadline]:
        invoice, first = account.figures[0], next(iter(account.disagreements), None)
        due = self._after(invoice.at.date(), DAYS_TO_DISAGREE)
        name = invoice.name
        clock = self._clock("disagreement-lodge", name, PROVIDER, due, first, name, missed="lapsed")
        if (first.at if first else self._view.as_at) > datetime.combine(due, DISAGREEMENTS_CLOSE):
            clock = clock._replace(state="late" if first else "lapsed")
        yield clock
        for lodged in account.disagreements:
            due, answer = add_months(lodged.at.date(), 1), _next(account.answers, lodged)
            subject = _subject(lodged, account)
            yield self._clock("disagreement-answer", subject, AEMO, due, answer, lodged.name)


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
