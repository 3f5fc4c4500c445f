"""The replay that suits an aggregate."""

from collections.abc import Sequence

from ncess_domain.contract.aggregate import Contract
from ncess_domain.facility.aggregate import Facility
from ncess_domain.meter import Blocks
from projections.contract.findings import findings
from projections.contract.pending import pending
from projections.contract.replay import Replay
from projections.contract.reuse import Measurements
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


def findings_of(replay: AnyReplay) -> Sequence[Finding]:
    return findings(replay) if isinstance(replay, Replay) else replay.findings


def pending_of(replay: AnyReplay) -> Sequence[Pending]:
    return pending(replay) if isinstance(replay, Replay) else facility_pending(replay)
