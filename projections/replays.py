"""Gives contracts and facilities one interface, so that a caller needn't ask which it has.

A store holds two kinds of history: a contract for a service, and a facility that has Capacity
Credits (a plant that is paid for the MW that it can supply). An aggregate is the state of either,
built from its events up to some moment, which is its `view.as_at`. A replay holds the projections
of an aggregate: the results that are worked out from its events and meter readings. A
contract's term is the period for which it runs.
"""

from collections.abc import Sequence
from datetime import datetime

from ncess_domain.calendar import TICK
from ncess_domain.contract.aggregate import Contract
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start
from ncess_domain.meter import Blocks
from projections.contract.analyses.pending import pending
from projections.contract.delivery.reuse import Measurements
from projections.contract.findings import findings, findings_added, without_old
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
    """Make the replay of a contract or a facility. `blocks` gives the stored meter readings.

    `measurements` is a cache of results that a contract's replays can share.
    """
    if isinstance(aggregate, Contract):
        return Replay(aggregate, blocks, measurements=measurements)
    return FacilityReplay(aggregate, blocks)


def replay_type(aggregate: AnyAggregate) -> type[AnyReplay]:
    """Return the class of an aggregate's replay, without the work of making one."""
    return Replay if isinstance(aggregate, Contract) else FacilityReplay


def provider_of(aggregate: AnyAggregate) -> str | None:
    """Return the provider's name as at the aggregate's moment, or None if it isn't recorded."""
    if isinstance(aggregate, Contract):
        return aggregate.provider.at(aggregate.view.as_at)  # a contract may change hands
    return aggregate.terms.provider


def market_service_of(aggregate: AnyAggregate) -> MarketService | None:
    """Return a contract's market, and whether its MW are supply or demand. None for a facility."""
    return service_of(aggregate) if isinstance(aggregate, Contract) else None


def end_of_course(aggregate: AnyAggregate, now: datetime) -> datetime:
    """Return the moment at which to view a whole history: its end, or its last event if later.

    A facility has no end, so use the last moment of the Capacity Year (from 1 October) that
    contains `now`, or that contains its last event if that is later.
    """
    last_event_at = max(entry.at for entry in aggregate.view.entries)
    if isinstance(aggregate, Contract):
        return max(last_event_at, term(aggregate).ends_at)
    capacity_year = aggregate.year_of(max(last_event_at, now))
    return year_start(capacity_year + 1) - TICK  # a TICK is the smallest step of time


def has_ended(replay: AnyReplay) -> bool:
    """Say whether a contract's term is over. A facility never ends."""
    return isinstance(replay, Replay) and bool(replay.term.ended)


def findings_of(replay: AnyReplay) -> Sequence[Finding]:
    """Return the findings: whatever happened but shouldn't have."""
    # `once` calls `findings(replay)`, and caches the result.
    return replay.once(findings) if isinstance(replay, Replay) else replay.findings


def new_findings(before: AnyReplay | None, after: AnyReplay) -> list[Finding]:
    """Return the findings that new events have caused, given replays without and with them.

    `before` is None for a new history.
    """
    if before is None:
        return list(findings_of(after))
    if isinstance(before, Replay) and isinstance(after, Replay):
        return findings_added(before, after)
    # A facility has no shortcut, so list all its findings and drop those that it had before.
    return without_old(findings_of(after), lambda: findings_of(before))


def pending_of(replay: AnyReplay) -> Sequence[PendingDuty]:
    """Return the parties' duties that have no fixed deadline, and are still to be done."""
    return pending(replay) if isinstance(replay, Replay) else facility_pending(replay)
