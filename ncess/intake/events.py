"""From an event as someone wrote it to a typed proposal. The event models say what is wanted."""

from collections.abc import Mapping
from datetime import datetime
from functools import cache, lru_cache

from ncess.intake.drafts import Draft, drafts_from, drafts_in_file
from ncess.intake.models import TypedFields, field_names, is_blank, read_fields
from ncess.intake.spelling import Unreadable, quoted, squashed, written
from ncess.intake.text import FilePath
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, EventRetracted, Import
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.proposal import Proposal

__all__ = ["Draft", "drafts_from", "event_type", "propose", "read_drafts", "typed_fields"]

_STORES_OWN = ("recorded_at", "version")
_LIST_THEM = "`ncess events` lists the types."


def read_drafts(path: FilePath) -> list[Draft]:
    """The events in a YAML, JSON, JSON Lines, CSV or XLSX file, or in standard input for "-"."""
    drafts, faults = drafts_in_file(path)
    if not faults:
        return drafts
    for draft in drafts:  # so that one refusal lists the faults in their values too
        try:
            propose(draft, WEM)  # no fault depends on the market
        except Refusal as refusal:
            faults += refusal.faults
    raise Refusal(*sorted(faults, key=lambda fault: (fault.file or "", fault.line or 0)))


def propose(draft: Draft, market: Market) -> Proposal:
    """The draft with typed values, or a refusal of all its faults. Its history isn't consulted."""
    source = draft.source
    # A table saved as JSON gives each event the other types' fields too, empty.
    fields = {
        name: value
        for name, value in draft.fields.items()
        if not (is_blank(value) and name in _every_field())
    }
    faults = [
        Fault(f"The store sets {name} itself.", "Leave it out.", field=name)
        for name in _STORES_OWN
        if fields.pop(name, None) is not None
    ]
    try:
        kind = event_type(fields.pop("type", None))
        if issubclass(kind, Import):
            problem = f"{kind.__name__} is recorded only by importing a file of readings."
            raise Unreadable(problem, "Use `ncess import`.")
    except Unreadable as error:
        raise Refusal(*map(source.locate, [error.fault(field="type"), *faults])) from None
    given, unreadable, respelt = typed_fields(kind, fields)
    if faults or unreadable:
        raise Refusal(*map(source.locate, faults + unreadable))
    if respelt and source.field_lines:
        lines = {respelt.get(name, name): line for name, line in source.field_lines.items()}
        source = source._replace(field_lines=lines)
    return Proposal(kind, {name: _local(value, market) for name, value in given.items()}, source)


def typed_fields(kind: type[Event], fields: Mapping[str, object]) -> TypedFields:
    takes_targets_time = "corrects" in fields or kind is EventRetracted
    return read_fields(kind, fields, ("at",) if takes_targets_time else ())


def event_type(value: object) -> type[Event]:
    """The type that this names, in any letter case or spacing. Raises Unreadable."""
    if is_blank(value):
        raise Unreadable("The event has no type.", f"Add one. {_LIST_THEM}")
    name = written(value, "an event type")
    found = EVENT_TYPES.get(name) or _nearest_type(name[:100])
    if isinstance(found, str):
        raise Unreadable(f"There is no event type {quoted(name)}.", found)
    return found


@lru_cache(maxsize=1024)
def _nearest_type(name: str) -> type[Event] | str:
    alike = (kind for known, kind in EVENT_TYPES.items() if known.casefold() == squashed(name))
    return next(alike, None) or suggest(squashed(name), EVENT_TYPES, _LIST_THEM)


@cache
def _every_field() -> frozenset[str]:
    return frozenset(name for kind in EVENT_TYPES.values() for name in field_names(kind))


def _local(value: object, market: Market) -> object:
    """The value with each time in it as market time, to the second."""
    if isinstance(value, datetime):
        return market.to_the_second(value)
    if isinstance(value, tuple):
        return tuple(_local(item, market) for item in value)
    if isinstance(value, dict):
        return {_local(key, market): _local(item, market) for key, item in value.items()}
    return value
