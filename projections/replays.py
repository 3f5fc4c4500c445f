"""Gives contracts and facilities one interface, so that a caller needn't ask which it has.

A store holds two kinds of history: a contract for a service, and a facility that has Capacity
Credits. An aggregate is the terms of either, as they stand at some moment. A replay holds the
projections of an aggregate: the results that are worked out from its events and meter readings.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from ncess_domain.calendar import TICK
from ncess_domain.contract.aggregate import Contract
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start
from ncess_domain.meter import Blocks
from projections.contract.analyses.decisions import judged_alike_until
from projections.contract.analyses.pending import pending
from projections.contract.delivery.reuse import Measurements
from projections.contract.findings import findings
from projections.contract.replay import Replay
from projections.contract.term.dates import term
from projections.duties import PendingDuty
from projections.facility.pending import pending as facility_pending
from projections.facility.replay import FacilityReplay
from projections.flagging import Finding
from projections.portfolio.services import MarketService, service_of

AnyAggregate = Contract | Facility
AnyReplay = Replay | FacilityReplay


def replay_of(
    aggregate: AnyAggregate, blocks: Blocks, measurements: Measurements | None = None
) -> AnyReplay:
    """Replay an aggregate over the readings in `blocks`, reusing any earlier `measurements`."""
    if isinstance(aggregate, Contract):
        return Replay(aggregate, blocks, measurements=measurements)
    return FacilityReplay(aggregate, blocks)


def replay_type(aggregate: AnyAggregate) -> type[AnyReplay]:
    """Return the class of an aggregate's replay, without the work of making one."""
    return Replay if isinstance(aggregate, Contract) else FacilityReplay


def provider_of(aggregate: AnyAggregate) -> str | None:
    """Return the provider's name at the moment in view, or None if it isn't recorded."""
    if isinstance(aggregate, Contract):
        return aggregate.provider.at(aggregate.view.as_at)
    return aggregate.terms.provider


def market_service_of(aggregate: AnyAggregate) -> MarketService | None:
    """Return the market and direction of a contract's service, or None for a facility."""
    return service_of(aggregate) if isinstance(aggregate, Contract) else None


def end_of_course(aggregate: AnyAggregate, now: datetime) -> datetime:
    """Return the first moment at which every event counts and the history has run its course.

    A facility has no end, so it is followed to the end of the Capacity Year.
    """
    last_event_at = max(entry.at for entry in aggregate.view.entries)
    if isinstance(aggregate, Contract):
        return max(last_event_at, term(aggregate).ends_at)
    return year_start(aggregate.year_of(max(last_event_at, now)) + 1) - TICK


def has_ended(replay: AnyReplay) -> bool:
    """Say whether a contract's term is over. A facility never ends."""
    return isinstance(replay, Replay) and bool(replay.term.ended)


def findings_of(replay: AnyReplay) -> Sequence[Finding]:
    """Return the findings: whatever happened but shouldn't have."""
    return findings(replay) if isinstance(replay, Replay) else replay.findings


def new_findings(before: AnyReplay | None, after: AnyReplay) -> list[Finding]:
    """Return the findings that an append has brought about. `before` is None for a new history."""
    find: Callable[[Any], Sequence[Finding]] = findings_of
    if isinstance(before, Replay) and isinstance(after, Replay):
        # A decision of AEMO's that the append can't bear on isn't judged again.
        find = partial(findings, decided_since=judged_alike_until(before, after))
    findings_after = find(after)
    findings_before = set(find(before)) if findings_after and before else set()
    return [finding for finding in findings_after if finding not in findings_before]


def pending_of(replay: AnyReplay) -> Sequence[PendingDuty]:
    """Return the duties that have no fixed day, and are still to be done."""
    return pending(replay) if isinstance(replay, Replay) else facility_pending(replay)
