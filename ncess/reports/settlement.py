"""The rows of `settle`, and the invoice events that it drafts."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, count
from typing import NamedTuple

from ncess.render.content import Display
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Caveat, Topic
from ncess_domain.history.records import History
from ncess_domain.history.view import distinct
from projections.contract.analyses.settlement import (
    Action,
    month_end,
    moved_since_invoiced,
    settlement,
    week_end,
)
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Bill, accounts
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay

DISPLAY = Display(brief="contract period action amount change why")


class Closing(NamedTuple):
    """What `settle` is asked for. With no month or week, it is every invoice that has moved."""

    month: date | None  # its first day
    week: date | None
    at: date  # of the invoices: a date, or a time
    provisional: bool
    with_weeks: bool  # whether a month takes in the weeks that end in it


class SettlementRow(NamedTuple):
    contract: str
    action: Action
    amount: Decimal | None  # the period's whole entitlement
    period: str
    month: str | None
    week: date | None
    invoiced: Decimal | None
    change: Decimal | None  # what the drafted event adds to what is invoiced
    gst: Decimal | None  # on that change
    final: bool | None
    ref: str | None  # of the drafted event
    why: str
    clause: str
    events: Sequence[str]
    caveats: Sequence[Caveat] = ()
    may_rise_by: Decimal | None = None
    may_fall_by: Decimal | None = None


class Settled(NamedTuple):
    rows: Sequence[SettlementRow]
    drafts: Sequence[Mapping[str, object]]
    weekly: Sequence[str] = ()  # its name, if it has weeks in the month that weren't asked for


def settle_one(replay: Replay, history: History, closing: Closing) -> Settled:
    contract, rows, drafts = replay.contract, [], []
    weekly = []
    if closing.month:
        every = month_end(replay, closing.month)
        found = [bill for bill in every if closing.with_weeks or bill.period.by == "month"]
        weekly = [history.id] if len(found) < len(every) else []
    else:
        found = week_end(replay, closing.week) if closing.week else moved_since_invoiced(replay)
    recorded = accounts(Contract(history.view())) if found else {}
    taken = {record.name for record in history.records}
    for bill in found:
        _, action, why = settlement(replay, bill, closing.provisional)
        # An invoice for an overlapping period decides which days this one has.
        overlapping = [
            account.figures[-1 if period == bill.period else 0]
            for period, account in recorded.items()
            if period.first <= bill.period.last and bill.period.first <= period.last
        ]
        latest = max(overlapping, default=None)
        if latest and latest.at > replay.view.as_at and action != "none":
            action, why = "wait", f"{latest.name} is dated {latest.at.date()}. Give a later --at."
        ref = change = gst = None
        if action in ("issue", "revise"):
            taken.add(ref := _unused_ref(bill, taken))
            before = bill.invoiced or NO_MONEY
            change, gst = bill.earned.total - before, bill.earned.gst - gst_on(before)
            drafts.append(_draft(history, bill, ref, closing.at))
        period = bill.period
        rows.append(
            SettlementRow(
                contract=history.id,
                action=action,
                amount=bill.earned.total,
                period=str(period),
                month=str(period) if period.by == "month" else None,
                week=period.first if period.by == "week" else None,
                invoiced=bill.invoiced,
                change=change,
                gst=gst,
                final=bill.earned.final,
                ref=ref,
                why=why,
                clause=contract.form.clauses[Topic.INVOICE],
                events=distinct([*bill.account_events, *bill.earned.waiting, *bill.earned.events]),
                caveats=bill.earned.caveats,
                may_rise_by=bill.earned.may_rise_by,
                may_fall_by=bill.earned.may_fall_by,
            )
        )
    return Settled(rows, drafts, weekly)


def nothing_to_settle(replay: Replay, name: str, closing: Closing) -> SettlementRow:
    """The row of a contract that was asked for by name, but has no such bill."""
    contract, period, why = replay.contract, "any", "Every invoice agrees with its entitlement."
    if day := closing.month or closing.week:
        asked = BillingPeriod.around(contract, day, "month" if closing.month else "week")
        period, why = str(asked), "The ledger has no day in it."
        if any(asked.first <= each.first <= asked.last for each in replay.payments):
            why = "Its days are billed in another period."
    blank = dict.fromkeys(("amount", "month", "week", "invoiced", "change", "gst", "final", "ref"))
    clause, events = contract.form.clauses[Topic.INVOICE], [contract.opening.name]
    return SettlementRow(
        name, "none", period=period, why=why, clause=clause, events=events, caveats=(), **blank
    )


def settlement_report(rows: Sequence[SettlementRow]) -> Report:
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
    return exact_report(summary, SettlementRow._fields, rows, display=DISPLAY)


def _unused_ref(bill: Bill, taken: Container[str]) -> str:
    period = bill.period
    stem = f"INV-{period}" if period.by == "month" else f"INV-{period.first}"
    if bill.account:
        refs: Iterator[str] = (f"{stem}-R{number}" for number in count(1))
    else:
        refs = chain([stem], (f"{stem}.{number}" for number in count(2)))
    return next(ref for ref in refs if ref not in taken)


def _draft(history: History, bill: Bill, ref: str, at: date) -> Mapping[str, object]:
    period, earned = bill.period, bill.earned
    fields: dict[str, object]
    if bill.account:
        first, latest = bill.account.figures[0], bill.account.figures[-1]
        # A bare date is its day's first moment, which could put it before what it revises.
        at = latest.at if start_of(at) < latest.at else at
        kind, fields = "InvoiceRevised", {"invoice": first.name}
    else:
        kind = "InvoiceIssued"
        fields = {period.by: str(period if period.by == "month" else period.first)}
    note = f"Drafted by ncess settle from v{history.version}."
    return {
        "contract": history.id,
        "type": kind,
        "ref": ref,
        "at": str(at),
        **fields,
        "amount": f"{earned.total:f}",
        "note": note
        if earned.final
        else f"{note} Provisional. {not_final(earned, with_remedy=False)}",
    }
