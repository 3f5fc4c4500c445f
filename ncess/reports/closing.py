"""Lays out `ncess settle --close`, and drafts its `PeriodClosed` events.

To close a month is to fix its row in the accounts, and the rows of all earlier months. A draft is a
mapping of an event's fields, which the caller writes to a file for a person to check and append. A
`Replay` holds a contract's figures as at the close, and its `History` has every stored event. Money
isn't "final" while it rests on something unproven. Amounts are without GST, the sales tax.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess.reports.exact_values import exact_report
from ncess.reports.settlement import ContractDrafts, claim_ref, settle_display
from ncess.results import Report
from ncess_domain.calendar import add_months
from ncess_domain.codes import Caveat, Topic
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.records import History
from ncess_domain.history.view import distinct, names_of
from projections.contract.accounts.closes import leaves_service_out
from projections.contract.analyses.closing import CloseAction, month_closing
from projections.contract.payments.earnings import Payment
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

_LEAVES_SERVICE_OUT = (
    "The month's last hours of service come after this close, so what they earn will be an "
    "adjustment in the next month. To include them, date the close on the 1st or later."
)


class ClosingRow(NamedTuple):
    """Holds what is to be done about one contract's books."""

    contract: str
    month: str
    action: CloseAction | Literal["wait"]  # it waits only for approval
    earned: Decimal | None  # in all the months that this would newly close
    final: bool | None
    ref: str | None  # of the drafted event
    why: str
    clause: str
    events: Sequence[str]
    caveats: Sequence[Caveat]  # why the money isn't final


def close_contract(
    replay: Replay, history: History, month: date, at: date
) -> ContractDrafts[ClosingRow]:
    """Say whether to close a month of one contract at the time `at`, and draft the event."""
    closing = month_closing(replay, history.view(), month)
    row = ClosingRow(
        contract=history.id,
        month=f"{month:%Y-%m}",
        action=closing.action,
        earned=None,
        final=None,
        ref=None,
        why=closing.why,
        clause=replay.contract.form.clauses[Topic.PAYMENT],
        events=names_of(closing.last_close or replay.contract.opening),
        caveats=(),
    )
    if closing.action == "none":
        return ContractDrafts([row], [])

    ref = claim_ref(f"CLOSE-{row.month}", {record.name for record in history.records})
    row = row._replace(ref=ref, earned=NO_MONEY, final=True)
    if earned := closing.earned:
        row = row._replace(
            earned=earned.total,
            final=earned.final,
            why=" ".join(_remarks_on(earned, month)),
            events=distinct([*row.events, *earned.waiting, *earned.events]),
            caveats=earned.caveats,
        )
    if leaves_service_out(replay, add_months(month, 1), at):
        row = row._replace(why=f"{_LEAVES_SERVICE_OUT} {row.why}".strip())
    draft = {
        "contract": history.id,
        "type": "PeriodClosed",
        "ref": ref,
        "at": str(at),
        "month": row.month,
    }
    return ContractDrafts([row], [draft])


def _remarks_on(earned: Payment, month: date) -> Iterator[str]:
    """Say if the earnings to be closed take in earlier months, and if they aren't final."""
    if earned.first < month:
        yield f"The amount covers {earned.first:%B %Y} to {month:%B %Y}, which all close now."
    if not earned.final:
        yield describe_not_final(earned)


def closing_report(rows: Sequence[ClosingRow]) -> Report:
    """Lay out the rows of one or more contracts, and warn of money that isn't final."""
    not_final = [row.contract for row in rows if row.caveats]
    summary = {
        "to_close": sum(row.action == "close" for row in rows),
        "left_out": distinct(row.contract for row in rows if row.action == "wait"),
        "earned": sum((row.earned or NO_MONEY for row in rows), NO_MONEY),
        "final": not not_final,
        "caveats": sorted({caveat for row in rows for caveat in row.caveats}),
    }
    warnings = []
    if not_final:
        warnings.append(
            f"Some money isn't final under {', '.join(not_final)}. The close keeps it as it "
            "stands, and any change will be an adjustment in a later month."
        )
    display = settle_display(
        "closing the books",
        brief="contract month action earned final why",
        no_rows="There is nothing to close.",
        hidden=summary if all(row.action == "none" for row in rows) else (),
        earned="Earned in all the months to close",
    )
    return exact_report(summary, ClosingRow._fields, rows, display=display, warnings=warnings)
