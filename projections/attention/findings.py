"""Lists the recent findings of a contract or a facility as items of attention.

A finding says that something happened which shouldn't have, such as a late notice. It changes no
figure. A replay holds all that is worked out from one history's events, as at the time of a report.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import partial

from ncess_domain.history.view import View
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems
from projections.attention.kinds import AttentionKind
from projections.contract.findings import findings_after
from projections.contract.replay import Replay
from projections.flagging import Finding
from projections.replays import AnyReplay

LISTED_FOR = timedelta(days=30)


def recent_after(view: View) -> datetime:
    """Return the moment after which a finding has to be dated, to be listed."""
    return view.as_at - LISTED_FOR


def finding_items(
    replay: AnyReplay, shared_point_findings: Callable[[], Iterable[Finding]]
) -> AttentionItems:
    """Yield an item for each finding that is under 30 days old, the quickest to find first."""
    cutoff = recent_after(replay.view)

    def candidates() -> Iterator[Finding]:
        yield from findings_after(replay, cutoff) if isinstance(replay, Replay) else replay.findings
        yield from shared_point_findings()

    for finding in candidates():
        if finding.at > cutoff:
            yield AttentionItem(
                kind=AttentionKind.FINDING,
                subject=finding.ref,
                since=finding.at.date(),
                party="AEMO",  # it keeps the record, whichever party was at fault
                clause=finding.clause,
                events=finding.events,
                describe=partial(_describe, finding),
            )


def _describe(finding: Finding) -> str:
    return (
        f"{finding.ref} of {long_date(finding.at)} may be open to challenge, so correct it if it "
        f"was recorded wrongly: {finding.message}"
    )
