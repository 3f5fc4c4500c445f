"""The replay that suits an aggregate."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ncess_domain.contract.aggregate import Contract
from ncess_domain.facility.aggregate import Facility
from ncess_domain.meter import Blocks
from projections.contract.analyses.decisions import judged_alike_until
from projections.contract.analyses.pending import pending
from projections.contract.delivery.reuse import Measurements
from projections.contract.findings import findings
from projections.contract.replay import Replay
from projections.duties import Pending
from projections.facility.pending import pending as facility_pending
from projections.facility.replay import FacilityReplay
from projections.flagging import Finding

AnyReplay = Replay | FacilityReplay


def replay_of(
    aggregate: Contract | Facility, blocks: Blocks, measurements: Measurements | None = None
) -> AnyReplay:
    if isinstance(aggregate, Contract):
        return Replay(aggregate, blocks, measurements=measurements)
    return FacilityReplay(aggregate, blocks)


def new_findings(before: AnyReplay | None, after: AnyReplay) -> list[Finding]:
    """What an append has brought about. A decision that it can't bear on isn't judged again."""
    find: Callable[[Any], Sequence[Finding]] = findings_of
    if isinstance(before, Replay) and isinstance(after, Replay):
        find = partial(findings, decided_since=judged_alike_until(before, after))
    found = find(after)
    known = {*find(before)} if found and before else set()
    return [each for each in found if each not in known]


def findings_of(replay: AnyReplay) -> Sequence[Finding]:
    return findings(replay) if isinstance(replay, Replay) else replay.findings


def pending_of(replay: AnyReplay) -> Sequence[Pending]:
    return pending(replay) if isinstance(replay, Replay) else facility_pending(replay)
