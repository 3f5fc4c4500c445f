"""Replays a contract with one event as it was before a correction, and all others as they are.

A replay holds all that is worked out from a contract's events. Comparing this one with the present
replay shows what the correction is responsible for today, even where that came about only through
events that were recorded after it.
"""

from ncess_domain.calendar import start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Import
from ncess_domain.faults import Refusal
from ncess_domain.history.records import Record
from ncess_domain.history.view import Entry
from projections.contract.replay import Replay
from projections.statement.changes import RecordChange, view_with


def replay_with_version(replay: Replay, name: str, record: Record) -> Replay | None:
    """Return the replay in which the event with this name says what one of its records said.

    Return None if there can be none: the event isn't in view, other events couldn't stand with
    that record, or it is of terms that hadn't been signed or don't allow the choices assumed.
    """
    view = replay.view
    present = view.find(name)
    if present is None:
        return None
    if present.version == record.version:
        return replay
    earlier = Entry(start_of(record.event.at), present.place, name, record.version, record.event)
    had_happened = earlier.at <= view.as_at
    if name == view.opening.name and not had_happened:
        return None
    change = RecordChange("uncorrected", earlier, (present,), earlier if had_happened else None)
    try:
        contract = Contract(view_with(view, [change]), replay.contract.assume)
    except Refusal:
        return None
    if not _can_stand(contract, replay.contract):
        return None
    has_same_readings = contract.view.of(Import) == view.of(Import)
    return Replay(contract, replay.blocks, replay.meter if has_same_readings else None)


def _can_stand(changed: Contract, present: Contract) -> bool:
    """Say whether a changed contract breaks no invariant that the present one keeps."""
    if any(changed.foreign_events()):  # the other checks need events of the contract's own form
        return False
    tolerated = [violation.fault for violation in present.violations()]
    return all(violation.fault in tolerated for violation in changed.violations())
