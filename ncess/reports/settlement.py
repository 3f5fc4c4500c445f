"""Works out the rows of `ncess settle` for one contract, and drafts the invoice events for them.

A bill is one billing period, a month or a week, with what it earned (its entitlement) and its
account (the invoices and payments recorded for it). Each bill gets an action: "issue" an invoice,
"revise" one, "wait", or "none". A draft is a mapping of an event's fields, which the caller writes
to a file for a person to check and append. Nothing is stored here. Amounts exclude GST (sales tax).

A `Replay` holds a contract's figures as at some time, by default the invoices' date (--at). The
contract's `History` is every stored event, even those after that time. An amount is "final" once
nothing, such as a missing meter reading, can still change it. A ref is the name that an event is
recorded under. An account's `figures` are its first invoice and then each revision of it.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, count
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

from ncess.render.content import Captions, Display
from ncess.reports.exact_values import exact_report
from ncess.results import Report
from ncess_domain.calendar import DAY, start_of
from ncess_domain.codes import Caveat, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import DRAFTED_NOTE
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry, distinct
from projections.contract.analyses.settlement import (
    Action,
    bills_ending_in_month,
    bills_for_week,
    moved_since_invoiced,
    settlement,
)
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Account, Bill, accounts
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

# `left_out` has the contracts whose action is "wait", and not those that weren't asked for.
_LABELS = {"left_out": "Has to wait", "final": "Nothing in doubt"}

_LONGEST_PERIOD = 31 * DAY

RowType = TypeVar("RowType")


class SettlementOptions(NamedTuple):
    """Holds what `settle` is asked for.

    With no month or week, it settles every bill whose invoice differs from what it now earns.
    """

    month: date | None  # its first day
    week: date | None  # any day in it
    at: date  # the date, or time, to put on the invoices
    provisional: bool  # whether to invoice money that isn't final
    with_weeks: bool  # whether `month` also settles the weekly bills that end in that month


class SettlementRow(NamedTuple):
    """Holds what is to be done about one bill."""

    contract: str
    action: Action
    amount: Decimal | None  # the period's whole entitlement
    period: str
    month: str | None
    week: date | None
    invoiced: Decimal | None  # None if there is no invoice yet
    change: Decimal | None  # what the drafted event adds to what is invoiced
    gst: Decimal | None  # on that change
    final: bool | None
    ref: str | None  # of the drafted event; None if nothing is drafted
    why: str
    clause: str
    events: Sequence[str]
    caveats: Sequence[Caveat] = ()  # why the amount isn't final
    # How far an amount that isn't final could still move, up or down.
    may_rise_by: Decimal | None = None
    may_fall_by: Decimal | None = None


class ContractDrafts(NamedTuple, Generic[RowType]):
    """Holds one contract's rows and drafted events: its invoices, its payments or its close."""

    rows: Sequence[RowType]
    drafts: Sequence[Mapping[str, object]]
    # The contract's name if a month was settled without its weekly bills, and otherwise empty. The
    # caller joins these lists over all contracts, for a warning.
    weekly: Sequence[str] = ()


def settle_contract(
    replay: Replay, history: History, options: SettlementOptions
) -> ContractDrafts[SettlementRow]:
    """Decide what to do about each bill that is asked for, and draft the invoices to record."""
    bills, left_weeks_out = _bills_asked_for(replay, options)
    # The replay can't see an invoice that is dated after the replay's time, so that invoice might
    # be issued twice. `history.view()` has no cutoff, so its accounts show such a later invoice,
    # and the bill is then made to wait.
    all_accounts = accounts(Contract(history.view())) if bills else {}
    invoiced_periods = sorted(all_accounts)  # by first day
    used_refs = {record.name for record in history.records}
    rows, drafts = [], []
    for bill in bills:
        decision = settlement(replay, bill, options.provisional)
        action, why = decision.action, decision.why
        latest = _latest_overlapping_invoice(bill, invoiced_periods, all_accounts)
        if latest and latest.at > replay.view.as_at and action != "none":
            action = "wait"
            why = f"{latest.name} is dated {latest.at.date()}. Give a later --at."
        row = _bill_row(replay.contract, history.id, bill, action, why)
        if action in ("issue", "revise"):
            ref = _claim_invoice_ref(bill, used_refs)
            drafts.append(_draft_invoice(history, bill, ref, options.at))
            invoiced = bill.invoiced or NO_MONEY
            change = bill.earned.total - invoiced
            change_in_gst = bill.earned.gst - gst_on(invoiced)
            row = row._replace(ref=ref, change=change, gst=change_in_gst)
        rows.append(row)
    return ContractDrafts(rows, drafts, weekly=[history.id] if left_weeks_out else [])


def _bills_asked_for(replay: Replay, options: SettlementOptions) -> tuple[Sequence[Bill], bool]:
    """Return the bills to settle, and whether any weekly bills of the month were left out."""
    if options.month:
        all_bills = bills_ending_in_month(replay, options.month)
        bills = [bill for bill in all_bills if options.with_weeks or bill.period.by == "month"]
        return bills, len(bills) < len(all_bills)
    if options.week:
        return bills_for_week(replay, options.week), False
    return moved_since_invoiced(replay), False


def _latest_overlapping_invoice(
    bill: Bill,
    periods_in_order: Sequence[BillingPeriod],
    accounts_by_period: Mapping[BillingPeriod, Account],
) -> Entry[Event] | None:
    """Find the latest invoice that affects the bill, or return None if there is none.

    For the bill's own period, that is the latest revision. A week may also overlap an invoiced
    month, or the reverse. For that other period only its first invoice matters, since that decides
    which period bills the shared days.
    """
    # A long contract has hundreds of periods, so look only at those that start near enough.
    first_day = attrgetter("first")
    start = bisect_left(periods_in_order, bill.period.first - _LONGEST_PERIOD, key=first_day)
    stop = bisect_right(periods_in_order, bill.period.last, key=first_day)
    invoices = []
    for period in periods_in_order[start:stop]:
        account = accounts_by_period[period]
        if period == bill.period:
            invoices.append(account.figures[-1])
        elif bill.period.first <= period.last:
            invoices.append(account.figures[0])
    return max(invoices, default=None)  # they sort by time


def _bill_row(contract: Contract, name: str, bill: Bill, action: Action, why: str) -> SettlementRow:
    """Return a bill's row, as it is when no invoice is drafted."""
    period, earned = bill.period, bill.earned
    return SettlementRow(
        contract=name,
        action=action,
        amount=earned.total,
        period=str(period),
        month=str(period) if period.by == "month" else None,
        week=period.first if period.by == "week" else None,
        invoiced=bill.invoiced,
        change=None,
        gst=None,
        final=earned.final,
        ref=None,
        why=why,
        clause=contract.form.clauses[Topic.INVOICE],  # `form` is the contract's template
        # `earned.waiting` names the events that keep the amount from being final.
        events=distinct([*bill.account_events, *earned.waiting, *earned.events]),
        caveats=earned.caveats,
        may_rise_by=earned.may_rise_by,
        may_fall_by=earned.may_fall_by,
    )


def nothing_to_settle(replay: Replay, name: str, options: SettlementOptions) -> SettlementRow:
    """Return a row that says why a contract, which was asked for by name, has no bill to settle.

    If a month or week was asked for, either its days fall in other bills (as when a week is asked
    of a contract that bills monthly), or it has no days in the ledger, which is the record of when
    the service was owed. If neither was asked for, no invoice needs revising.
    """
    contract = replay.contract
    if day := options.month or options.week:
        period = BillingPeriod.around(contract, day, "month" if options.month else "week")
        period_name = str(period)
        earning_days = (payment.first for payment in replay.payments)  # a payment is for one day
        if any(period.first <= earning_day <= period.last for earning_day in earning_days):
            why = "Its days are billed in another period."
        else:
            why = "The ledger has no day in it."
    else:
        period_name = "any"
        why = "Every invoice agrees with its entitlement."
    return SettlementRow(
        contract=name,
        action="none",
        amount=None,
        period=period_name,
        month=None,
        week=None,
        invoiced=None,
        change=None,
        gst=None,
        final=None,
        ref=None,
        why=why,
        clause=contract.form.clauses[Topic.INVOICE],
        events=[contract.opening.name],  # the event that began the contract
    )


def settlement_report(rows: Sequence[SettlementRow]) -> Report:
    """Lay out the rows of one or more contracts, with the total change that their drafts make."""
    actions = Counter(row.action for row in rows)
    change = sum((row.change or NO_MONEY for row in rows), NO_MONEY)
    gst = sum((row.gst or NO_MONEY for row in rows), NO_MONEY)
    summary = {
        "to_issue": actions["issue"],
        "to_revise": actions["revise"],
        "left_out": distinct(row.contract for row in rows if row.action == "wait"),
        "change": change,
        "gst": gst,
        "change_with_gst": change + gst,
        "final": not any(row.caveats for row in rows),
        "caveats": sorted({caveat for row in rows for caveat in row.caveats}),
    }
    is_all_zeros = summary["final"] and all(row.action == "none" for row in rows)
    display = settle_display(
        "invoices to issue or revise",
        brief="contract period action amount change why",
        no_rows="There is nothing to invoice.",
        hidden=summary if is_all_zeros else (),
    )
    return exact_report(summary, SettlementRow._fields, rows, display=display)


def settle_display(
    title: str, *, brief: str, no_rows: str, hidden: Collection[str], **labels: str
) -> Display:
    """Say how people see one of the jobs of `settle`. `brief` has the columns for a terminal."""
    captions = Captions(title=title, labels=_LABELS | labels, hidden=tuple(hidden), no_rows=no_rows)
    return Display(brief=brief, captions=captions)


def claim_ref(stem: str, used_refs: set[str]) -> str:
    """Return the first free name of `stem`, `stem`.2 and so on, and add it to those in use."""
    refs = chain([stem], (f"{stem}.{number}" for number in count(2)))
    ref = next(ref for ref in refs if ref not in used_refs)
    used_refs.add(ref)
    return ref


def _claim_invoice_ref(bill: Bill, used_refs: set[str]) -> str:
    """Claim a name such as INV-2026-01 for a new invoice, or INV-2026-01-R1 for a revision."""
    stem = f"INV-{bill.period.short_name}"
    if bill.account:
        revisions = (f"{stem}-R{number}" for number in count(1))
        stem = next(ref for ref in revisions if ref not in used_refs)
    return claim_ref(stem, used_refs)


def _draft_invoice(history: History, bill: Bill, ref: str, at: date) -> Mapping[str, object]:
    """Return the fields of the event that issues the bill's invoice, or revises it."""
    period, earned = bill.period, bill.earned
    if bill.account:
        first_invoice, latest_invoice = bill.account.figures[0], bill.account.figures[-1]
        # A date alone means 00:00, which could put the revision before the invoice that it revises.
        if start_of(at) < latest_invoice.at:
            at = latest_invoice.at
        event_type = "InvoiceRevised"
        subject = {"invoice": first_invoice.name}
    else:
        event_type = "InvoiceIssued"
        subject = {"month": str(period)} if period.by == "month" else {"week": str(period.first)}
    note = DRAFTED_NOTE.format(version=history.version)
    if not earned.final:
        note += f" Provisional. {describe_not_final(earned, with_remedy=False)}"
    return {
        "contract": history.id,
        "type": event_type,
        "ref": ref,
        "at": str(at),
        **subject,
        "amount": f"{earned.total:f}",
        "note": note,
    }
