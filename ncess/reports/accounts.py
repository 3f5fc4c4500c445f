"""Lays out the report `accounts`: a row for each calendar month, in dollars without GST.

A replay holds all that is worked out from a contract's events, and the scope holds --from and --to.
A closed month's row was fixed when the team closed its books, and an open month's is today's. The
Security is the provider's guarantee to AEMO, the buyer.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.render.content import Captions
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, add_months
from ncess_domain.codes import Caveat, Rule
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.wording import name_a_few
from projections.contract.accounts.closes import leaves_service_out
from projections.contract.accounts.months import MonthOfAccounts, monthly_accounts
from projections.contract.payments.earnings import total
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

_MOVEMENTS = ("earned", "adjustment", "invoiced", "paid")
_MOST_MONTHS_NAMED = 3
CAPTIONS = Captions(
    labels={"final": "Nothing in doubt", "security_recovered": "Security, provider to AEMO"},
    legend=(
        "Amounts are without GST. Earned is for the month's own days. Adjustment is how much "
        "earlier months' earnings have changed since the row before. Invoiced and Paid go by the "
        "date of the invoice or payment, whichever month it is for. Accrued is all that is earned "
        "but not yet invoiced, and Payable all that is invoiced but not yet paid. Security that "
        "AEMO recovers is negative, because it flows from the provider, and is in neither balance. "
        "A later record can change an open month, even when nothing is in doubt."
    ),
)


class AccountsRow(NamedTuple):
    """Holds one month's movements, and the balances at its end."""

    month: str  # such as "2026-01"
    closed: bool
    earned: Decimal  # by the month's own Trading Days
    adjustment: Decimal  # how far all earlier months' earnings have moved since the row before
    invoiced: Decimal
    paid: Decimal
    accrued: Decimal  # all that was earned, less all that was invoiced
    payable: Decimal  # all that was invoiced, less all that was paid
    security_recovered: Decimal  # negative; it is in neither balance
    final: bool  # nothing earned up to the month's end was in doubt when the row was worked out
    may_rise_by: Decimal  # how far those doubts could move `accrued`
    may_fall_by: Decimal
    caveats: Sequence[Caveat]
    closed_at: date | None  # the as-at of a closed row
    closed_version: int | None  # its known-at
    clause: str
    events: Sequence[str]


def accounts(replay: Replay, scope: Scope) -> Report:
    """Report each month that has a day in the scope. The scope never changes a row.

    With no dates in the scope, the rows of an ended contract stop once all its money is settled.
    The summary adds up the rows' movements, and has the balances at the scope's end.
    """
    all_months = replay.once(monthly_accounts)
    months_to_the_end = [
        month for month in all_months if Scope(last=scope.last).covers(month.month)
    ]
    months = [month for month in all_months if scope.covers(month.month, _last_day(month))]
    if scope.first is None and scope.last is None and replay.term.ended:
        months = _without_idle_months_at_the_end(months, replay)
    rows = [_row(month) for month in months]

    last_month = months_to_the_end[-1] if months_to_the_end else None
    in_doubt = last_month.in_doubt if last_month else total([])
    closed_months = [month for month in all_months if month.closing]
    summary = {
        "closed_through": f"{closed_months[-1].month:%Y-%m}" if closed_months else None,
        **{key: sum((getattr(row, key) for row in rows), NO_MONEY) for key in _MOVEMENTS},
        "accrued": last_month.accrued if last_month else NO_MONEY,
        "payable": last_month.payable if last_month else NO_MONEY,
        "security_recovered": sum((row.security_recovered for row in rows), NO_MONEY),
        "final": in_doubt.final,
        "may_rise_by": in_doubt.may_rise_by,
        "may_fall_by": in_doubt.may_fall_by,
        "caveats": in_doubt.caveats,
    }
    notices = [
        *_closed_in_doubt(months),
        *_closed_before_the_end(replay, months),
        *_drawn_as_repayment(replay, months_to_the_end),
    ]
    if last_month and not last_month.closing and not in_doubt.final:
        notices.insert(0, describe_not_final(in_doubt, "The accrued amount"))
    return exact_report(summary, AccountsRow._fields, rows, notices=notices)


def _without_idle_months_at_the_end(
    months: list[MonthOfAccounts], replay: Replay
) -> list[MonthOfAccounts]:
    """Drop the last months while they are open, after the service, and have nothing to show."""
    last_day_of_service = replay.payments[-1].first if replay.payments else date.min
    months = list(months)
    while len(months) > 1 and months[-1].month > last_day_of_service and _is_idle(months[-1]):
        months.pop()
    return months


def _is_idle(month: MonthOfAccounts) -> bool:
    """Say whether a month is open, and has no movement, no balance and no money in doubt."""
    movements = [getattr(month, key) for key in _MOVEMENTS]
    amounts = [*movements, month.security_recovered, month.accrued, month.payable]
    return month.closing is None and month.in_doubt.final and not any(amounts)


def _last_day(month: MonthOfAccounts) -> date:
    """Return the month's last calendar day."""
    return add_months(month.month, 1) - DAY


def _row(month: MonthOfAccounts) -> AccountsRow:
    """Lay out one month as a row."""
    return AccountsRow(
        month=f"{month.month:%Y-%m}",
        closed=month.closing is not None,
        earned=month.earned,
        adjustment=month.adjustment,
        invoiced=month.invoiced,
        paid=month.paid,
        accrued=month.accrued,
        payable=month.payable,
        security_recovered=month.security_recovered,
        final=month.in_doubt.final,
        may_rise_by=month.in_doubt.may_rise_by,
        may_fall_by=month.in_doubt.may_fall_by,
        caveats=month.in_doubt.caveats,
        closed_at=month.closing.at if month.closing else None,
        closed_version=month.closing.version if month.closing else None,
        clause=month.clause,
        events=month.events,
    )


def _closed_in_doubt(months: Sequence[MonthOfAccounts]) -> Iterator[str]:
    """Yield a notice if any month was closed on money that wasn't final."""
    names = [
        f"{month.month:%B %Y}" for month in months if month.closing and not month.in_doubt.final
    ]
    if names:
        yield (
            f"Some money wasn't final when the books were closed for "
            f"{name_a_few(names, _MOST_MONTHS_NAMED)}. Closed figures stand, and any change shows "
            "as an adjustment in a later month."
        )


def _closed_before_the_end(replay: Replay, months: Sequence[MonthOfAccounts]) -> Iterator[str]:
    """Yield a notice if any month was closed on its last day, with some service still to come."""
    names = [
        f"{month.month:%B %Y}"
        for month in months
        if month.closing
        and leaves_service_out(replay, add_months(month.month, 1), month.closing.at)
    ]
    if names:
        yield (
            f"The books for {name_a_few(names, _MOST_MONTHS_NAMED)} were closed before the month's "
            "last hours of service. What those earned is an adjustment in the month after."
        )


def _drawn_as_repayment(replay: Replay, months: Sequence[MonthOfAccounts]) -> Iterator[str]:
    """Yield a notice if Security was drawn under a form where that repays an overpayment."""
    drawn = -sum((month.security_recovered for month in months), NO_MONEY)
    if drawn and replay.contract.form.has(Rule.SECURES_REPAYMENT):
        yield (
            f"AEMO has drawn {format_dollars(drawn)} on the Security, which counts toward anything "
            "that the provider has to repay. It is no payment on an invoice, so add it to the "
            "payable amount to see what is left to settle."
        )
