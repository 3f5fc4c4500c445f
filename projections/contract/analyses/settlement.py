"""What to do about each billing period's invoice: issue it, revise it, wait, or nothing."""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, TICK, when
from ncess_domain.exact import dollars
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay

Action = Literal["issue", "revise", "wait", "none"]


class Settlement(NamedTuple):
    bill: Bill
    action: Action
    why: str


def month_end(replay: Replay, month: date) -> list[Bill]:
    """Return that month's bill, and the bill of each week that ends in it."""
    whole = BillingPeriod(month, "month")
    return [b for b in _as_billed(replay) if whole.first <= last_day(replay, b) <= whole.last]


def last_day(replay: Replay, bill: Bill) -> date:
    """Return the day that a bill is dated by: its period's last, or else the contract's last."""
    contract_ends = replay.contract.market.trading_day(replay.term.ends_at - TICK)
    return max(bill.period.first, min(bill.period.last, contract_ends))


def week_end(replay: Replay, any_day: date) -> list[Bill]:
    week = BillingPeriod.around(replay.contract, any_day, "week")
    return [bill for bill in _as_billed(replay) if bill.period == week]


def moved_since_invoiced(replay: Replay) -> list[Bill]:
    return [bill for bill in replay.invoices if bill.difference] if replay.accounts else []


def _as_billed(replay: Replay) -> list[Bill]:
    return [*replay.invoices_by("as-billed")]


def settlement(replay: Replay, bill: Bill, provisional: bool) -> Settlement:
    """With `provisional`, money that isn't final is invoiced as it stands."""
    closes = min(replay.contract.market.opening(bill.period.last + DAY), replay.term.ends_at)
    if replay.view.ended_by < closes:
        return Settlement(bill, "wait", f"It runs until {when(closes)}.")
    doubt = "" if bill.earned.final else not_final(bill.earned)
    if doubt and not provisional:
        return Settlement(bill, "wait", doubt)
    action: Action
    if bill.account is None:
        action, why = "issue", f"It is due on {bill.issue_due}." if bill.issue_due else ""
    else:
        action = "revise" if bill.difference else "none"
        why = f"{bill.account.figures[-1].name} is for {dollars(bill.account.invoiced)}."
    return Settlement(bill, action, f"{why} {doubt}".strip())
