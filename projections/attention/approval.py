"""Lists the records that are waiting for approval, under a contract or a facility.

A record is waiting until someone other than its recorder has approved it. A team that doesn't use
approvals would never be rid of the item, so it is listed only once there has been an approval. A
replay holds all that is worked out from one history's events, as at the time of a report.
"""

from collections.abc import Sequence
from functools import partial
from typing import cast

from ncess_domain.history.records import Record
from ncess_domain.history.view import distinct
from projections.approvals import Approvals, RecordApproval, describe_waiting
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.contract.replay import Replay
from projections.replays import AnyReplay


def unapproved_records(replay: AnyReplay) -> AttentionItems:
    """Yield one item for all the records that are waiting, whatever their dates."""
    view = replay.view
    approvals = Approvals(cast(Sequence[Record], view.records))
    if not approvals.has_had_an_approval or not (waiting := approvals.waiting):
        return
    is_contract = isinstance(replay, Replay)
    yield AttentionItem(
        kind=AttentionKind.UNAPPROVED,
        since=replay.aggregate.form.market.local(waiting[0].record.recorded_at).date(),
        party="AEMO",  # it keeps the record
        clause=replay.aggregate.clause_of(view.opening),
        events=distinct(view.name_for_alias(standing.record.name) for standing in waiting),
        describe=partial(_describe, waiting, is_contract),
    )


def _describe(waiting: Sequence[RecordApproval], is_contract: bool) -> Briefing:
    figures = "payments" if is_contract else "figures"
    return Briefing(
        happened=describe_waiting(waiting),
        cost=f"the {figures} may rest on what only one person has seen",
        next_step="ask someone other than the recorder to check and approve",
    )
