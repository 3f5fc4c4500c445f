"""Each Trading Month's entitlement, against what was invoiced and paid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.settlement import (
    DisagreementLodged,
    DisagreementRejected,
    InvoiceEvent,
    InvoiceIssued,
    InvoiceRevised,
    PaymentMade,
)
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock, Topic
from ncess_domain.history.view import E, Entry
from projections.contract.intervals import Intervals
from projections.contract.payments import Payment, grouped


class Account(NamedTuple):
    """The events about one month's invoice, in order."""

    figures: Sequence[Entry[InvoiceIssued | InvoiceRevised]]
    payments: Sequence[Entry[PaymentMade]]
    disagreements: Sequence[Entry[DisagreementLodged]]
    answers: Sequence[Entry[InvoiceRevised | DisagreementRejected]]

    @property
    def invoiced(self) -> Decimal:
        return self.figures[-1].event.amount

    @property
    def paid(self) -> Decimal:
        return sum((entry.event.amount for entry in self.payments), NO_MONEY)


class Month(NamedTuple):
    month: str
    entitled: Decimal
    invoiced: Decimal | None
    difference: Decimal | None  # entitled less invoiced
    paid: Decimal | None
    unpaid: Decimal | None  # invoiced less paid
    repayable: Decimal | None  # invoiced beyond the entitlement
    issue_due: date | None
    clause: str
    events: tuple[str, ...]


def accounts(contract: Contract) -> Mapping[str, Account]:
    """The account of each month that has an invoice."""
    view = contract.view
    months = {entry.name: entry.event.month for entry in view.of(InvoiceIssued)}
    for entry in (*view.of(InvoiceRevised), *view.of(InvoiceEvent)):
        if month := months.get(view.canonical(entry.event.invoice)):
            months[entry.name] = month

    def by_month(entries: Iterable[Entry[E]]) -> Mapping[str | None, Sequence[Entry[E]]]:
        groups = defaultdict(list)
        for entry in entries:
            groups[months.get(entry.name)].append(entry)
        return groups

    figures = by_month(view.of(InvoiceIssued, InvoiceRevised))
    payments = by_month(view.of(PaymentMade))
    lodged = by_month(view.of(DisagreementLodged))
    answers = by_month(view.of(InvoiceRevised, DisagreementRejected))
    return {
        m: Account(figures[m], payments[m], lodged[m], answers[m])
        for m in sorted({*months.values()})
    }


def ledger_months(intervals: Intervals) -> Iterator[date]:
    """The first day of each month from the ledger's first to its last."""
    if len(intervals):
        month, last = intervals.start(0).date().replace(day=1), intervals.start(-1).date()
        while month <= last:
            yield month
            month = (month + 31 * DAY).replace(day=1)


def issue_due(contract: Contract, month: date) -> date | None:
    """None where AEMO issues no invoice of its own, as for a Market Participant [10.4]."""
    last_day = contract.market.opening(add_months(month, 1) - DAY)
    unregistered = contract.provider_status.at(last_day) == "unregistered"
    if not (unregistered and contract.form.has(Clock.INVOICE_ISSUE)):
        return None
    return contract.business_days.after(
        add_months(month, 2) - DAY, contract.form.allows.invoice_issue_day
    )


def invoices(
    contract: Contract, days: Iterable[Payment], held: Mapping[str, Account]
) -> Iterator[Month]:
    for start, earned in grouped(contract, days, "month").items():
        month = f"{start:%Y-%m}"
        account = held.get(month)
        named = [*account.figures, *account.payments] if account else []
        yield Month(
            month=month,
            entitled=earned.total,
            invoiced=account.invoiced if account else None,
            difference=earned.total - account.invoiced if account else None,
            paid=account.paid if account else None,
            unpaid=account.invoiced - account.paid if account else None,
            repayable=max(NO_MONEY, account.invoiced - earned.total) if account else None,
            issue_due=issue_due(contract, start),
            clause=contract.form.clauses[Topic.INVOICE],
            events=(*(entry.name for entry in named), *earned.events),
        )
