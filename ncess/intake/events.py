"""From an event as someone wrote it to a typed proposal. The event models say what is wanted."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from ncess.intake.drafts import Draft, drafts_from, drafts_in_file
from ncess.intake.event_types import event_type, every_field
from ncess.intake.kinds import read_name
from ncess.intake.models import TypedFields, field_names, is_blank, read_fields
from ncess.intake.register.dates import with_dates_exchanged
from ncess.intake.register.layout import NO_LAYOUT, RegisterLayout
from ncess.intake.spelling import Unreadable, key
from ncess.intake.text import FilePath
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, EventRetracted, Import
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal, are_too_many
from ncess_domain.history.proposal import Amendment, Proposal, Source

__all__ = [
    "Draft",
    "drafts_from",
    "event_type",
    "propose",
    "propose_or_amend",
    "read_drafts",
    "typed_fields",
]

_STORES_OWN = ("recorded_at", "version")


def read_drafts(path: FilePath, layout: RegisterLayout | None = None) -> list[Draft]:
    """The events in a YAML, JSON, JSON Lines, CSV or XLSX file, or in standard input for "-"."""
    drafts, faults = drafts_in_file(path, layout or NO_LAYOUT)
    if not faults:
        return drafts
    distinct = dict.fromkeys(faults)  # many rows may share one doubt
    for draft in drafts:  # so that one refusal lists the faults in their values too
        if are_too_many(faults) or are_too_many(distinct):
            break
        distinct |= dict.fromkeys(draft.doubts)
        try:
            if not draft.is_left_out:
                propose_or_amend(draft, WEM)  # no fault depends on the market
        except Refusal as refusal:
            distinct |= dict.fromkeys(refusal.faults)
    if are_too_many(faults):  # so the file wasn't read to its end
        distinct[MORE_FAULTS] = None
    raise Refusal(*sorted(distinct, key=lambda fault: (fault.file or "", fault.line or 0)))


def propose_or_amend(draft: Draft, market: Market) -> Proposal | Amendment:
    """As `propose`, but a draft with `amends` waits to be typed until its target is known."""
    if is_blank(draft.fields.get("amends")):
        return propose(draft, market)
    target = _envelope_value(draft, "amends", read_name)
    written = dict(draft.fields)
    clears = (
        () if is_blank(written.pop("clears", None)) else _envelope_value(draft, "clears", _names)
    )

    def changes(kind: type[Event], market: Market) -> Proposal:
        named = written.get("type")
        fields = {**written, "type": kind.__name__ if is_blank(named) else named}
        typed = _typed(fields, draft.source, market, whole=False)
        return typed._replace(warnings=draft.warnings, doubts=draft.doubts)

    blanks = [name for name, value in written.items() if is_blank(value)]
    return Amendment(target, changes, draft.source, clears, blanks)


def _envelope_value(draft: Draft, name: str, read: Callable[[object], Any]) -> Any:
    try:
        return read(draft.fields[name])
    except Unreadable as error:
        raise Refusal(draft.source.locate(error.fault(field=name))) from None


def _names(value: object) -> list[str]:
    names = value if isinstance(value, list | tuple) else read_name(value).split(",")
    return [key(read_name(name)) for name in names]


def propose(draft: Draft, market: Market) -> Proposal:
    """The draft with typed values, or a refusal of all its faults. Its history isn't consulted."""
    proposal = _typed(draft.fields, draft.source, market)
    if not (draft.warnings or draft.doubts or draft.formerly or draft.date_order):
        return proposal

    def if_readable(fields: Mapping[str, object] | None) -> Proposal | None:
        with suppress(Refusal):  # in which case no append stored it
            return (
                _typed(fields, draft.source, market) if fields and fields != draft.fields else None
            )
        return None

    return proposal._replace(
        warnings=draft.warnings,
        doubts=draft.doubts,
        formerly=if_readable(draft.formerly),
        exchanged=if_readable(with_dates_exchanged(draft.fields) if draft.date_order else None),
        order_stated=draft.date_order == "stated",
    )


def _typed(
    written: Mapping[str, object], source: Source, market: Market, whole: bool = True
) -> Proposal:
    # A table saved as JSON gives each event the other types' fields too, empty.
    fields = {
        name: value
        for name, value in written.items()
        if name != "amends"
        and not (is_blank(value) and (name == "clears" or name in every_field()))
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
    given, unreadable, respelt = (
        typed_fields(kind, fields) if whole else read_fields(kind, fields, field_names(kind))
    )
    if faults or unreadable:
        raise Refusal(*map(source.locate, faults + unreadable))
    if respelt and source.field_lines:
        lines = {respelt.get(name, name): line for name, line in source.field_lines.items()}
        source = source._replace(field_lines=lines)
    return Proposal(kind, {name: _local(value, market) for name, value in given.items()}, source)


def typed_fields(kind: type[Event], fields: Mapping[str, object]) -> TypedFields:
    takes_targets_time = "corrects" in fields or kind is EventRetracted
    return read_fields(kind, fields, ("at",) if takes_targets_time else ())


def _local(value: object, market: Market) -> object:
    """The value with each time in it as market time, to the second."""
    if isinstance(value, datetime):
        return market.to_the_second(value)
    if isinstance(value, tuple):
        return tuple(_local(item, market) for item in value)
    if isinstance(value, dict):
        return {_local(key, market): _local(item, market) for key, item in value.items()}
    return value
