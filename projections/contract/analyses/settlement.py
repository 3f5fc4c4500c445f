"""Chooses the bills that `ncess settle` covers, and says what to do about each one's invoice.

A contract is billed by month or by week. A `Bill` has what one such period `earned`, and the
period's `account`, which is None if nothing has been invoiced. `account.figures` lists the invoice
and then its revisions. `bill.difference` is the amount earned less the amount invoiced, or None
with no invoice. An amount isn't "final" while it rests on something unproven, such as estimated
meter readings.

A `Replay` holds all that is worked out from one contract's events. `invoices_by("as-billed")` gives
its bills, with uninvoiced days grouped by month or by week as the contract requires. A Trading Day
is the market's day, which needn't start at midnight.
"""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, TICK, format_time
from ncess_domain.exact import format_dollars
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

Action = Literal[
    "issue",  # the period has no invoice
    "revise",  # the latest invoice differs from what the period earned
    "wait",  # the period hasn't ended, or its money isn't final
    "none",  # the invoice is right
]


class Settlement(NamedTuple):
    """Says what to do about one bill's invoice."""

    bill: Bill
    action: Action
    why: str  # in sentences for the user; it may be empty


def bills_ending_in_month(replay: Replay, month: date) -> list[Bill]:
    """Return the monthly or weekly bills whose last day is in a month, given by its first day."""
    period = BillingPeriod(month, "month")
    bills = replay.invoices_by("as-billed")
    return [bill for bill in bills if period.first <= last_day(replay, bill) <= period.last]


def bills_for_week(replay: Replay, any_day: date) -> list[Bill]:
    """Return the bill for the week containing this day, or [] if that week has no weekly bill."""
    week = BillingPeriod.around(replay.contract, any_day, "week")
    return [bill for bill in replay.invoices_by("as-billed") if bill.period == week]


def moved_since_invoiced(replay: Replay) -> list[Bill]:
    """Return the invoiced bills whose earnings now differ from what was invoiced for them."""
    if not replay.accounts:  # with no invoice on record, the bills needn't be worked out
        return []
    # `invoices` has every bill. It may group uninvoiced days differently from "as-billed", but
    # their bills have no difference, and so are dropped here.
    return [bill for bill in replay.invoices if bill.difference]


def last_day(replay: Replay, bill: Bill) -> date:
    """Return the last day of a bill's period, or the contract's last day if that cuts it short."""
    last_instant = replay.term.ends_at - TICK  # one microsecond before the contract ends
    contracts_last_day = replay.contract.market.trading_day(last_instant)
    last_day_billed = min(bill.period.last, contracts_last_day)
    # If the whole period is after the contract's end, use its first day, so that the result is
    # always within the period.
    return max(bill.period.first, last_day_billed)


def settlement(replay: Replay, bill: Bill, provisional: bool) -> Settlement:
    """Say whether to issue a bill's invoice, revise it, wait or do nothing, and why.

    A period that hasn't ended always waits. An amount that isn't final waits too, unless
    `provisional` is set: it is then invoiced as it stands, and `why` adds why it isn't final.
    """
    next_period_opens = replay.contract.market.start_of_trading_day(bill.period.last + DAY)
    closes_at = min(next_period_opens, replay.term.ends_at)
    report_time = replay.view.ended_by
    if report_time < closes_at:
        return Settlement(bill, "wait", f"It runs until {format_time(closes_at)}.")

    why_not_final = "" if bill.earned.final else describe_not_final(bill.earned)
    if why_not_final and not provisional:
        return Settlement(bill, "wait", why_not_final)

    action: Action
    if bill.account is None:
        action = "issue"
        # `issue_due` is the deadline for issuing the invoice, if the contract sets one.
        why = f"It is to be issued by {bill.issue_due}." if bill.issue_due else ""
    else:
        action = "revise" if bill.difference else "none"
        why = f"{bill.account.figures[-1].name} is for {format_dollars(bill.account.invoiced)}."
    return Settlement(bill, action, f"{why} {why_not_final}".strip())
