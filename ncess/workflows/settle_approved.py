"""Holds back a contract's settlement while any of its records is waiting for approval.

This is `settle --approved-only`. A record is waiting until someone other than its recorder has
approved it, whatever its date. The rows of all three jobs (invoices, payments and closes) then say
"wait", and no event is drafted. A `History` has all of a contract's records.
"""

from typing import Any

from ncess.reports.closing import ClosingRow
from ncess.reports.payment_run import TransferRow
from ncess.reports.settlement import ContractDrafts, SettlementRow
from ncess_domain.history.records import History
from ncess_domain.history.view import distinct
from projections.approvals import Approvals, describe_waiting

# The columns that describe a row's drafted event or count toward a total, as they are without one.
_WITHOUT_A_DRAFT: dict[type, dict[str, object]] = {
    SettlementRow: {"change": None, "gst": None},
    TransferRow: {"amount_with_gst": None},
    ClosingRow: {"earned": None, "final": None, "caveats": ()},
}


def only_if_approved(settled: ContractDrafts[Any], history: History) -> ContractDrafts[Any]:
    """Return a contract's rows and drafts as they are if all is approved, or else make all wait."""
    waiting = Approvals(history.records).waiting
    if not waiting:
        return settled
    why = f"{describe_waiting(waiting)}. Ask a second person to approve, and then settle again."
    names = [history.amendments.aliases[standing.record.name] for standing in waiting]
    rows = [
        row._replace(
            action="wait",
            ref=None,
            why=f"{why} {row.why}" if row.action == "wait" else why,
            events=distinct([*names, *row.events]),
            **_WITHOUT_A_DRAFT[type(row)],
        )
        for row in settled.rows
    ]
    return settled._replace(rows=rows, drafts=[])
