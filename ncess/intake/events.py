"""Parses the values of events, turning a Draft (an event as someone wrote it) into a Proposal.

A draft's values are text or spreadsheet cells, such as "24/11/2025" and "6 MW". A proposal's are
dates and numbers, as the annotations of its event's model ask. The commands call this module, and
then put the proposals to the contract's history, which nothing here consults.

A draft with `amends` gives only the changes to a stored event, and becomes an Amendment instead. A
market is an electricity market, such as Western Australia's (WEM), in whose time zone a contract's
times are kept.

To "type" a value here is to parse it into its Python type. A draft's `doubts` are signs that its
row may not mean what it says, such as being struck through. They are passed on in the proposal, and
later refuse the event unless it is a duplicate of a stored one. A `Refusal` is an exception that
lists faults, and `source.locate` gives a fault its file and line.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import TypeVar

from ncess.intake.draft_event import Draft
from ncess.intake.drafts import drafts_in_file
from ncess.intake.event_times import with_bare_dates
from ncess.intake.event_types import event_type, every_field
from ncess.intake.field_readers import read_name
from ncess.intake.model_fields import TypedFields, field_names, is_blank, read_fields
from ncess.intake.register.dates import with_dates_exchanged
from ncess.intake.register.layout import NO_LAYOUT, RegisterLayout
from ncess.intake.spelling import Unreadable, snake_case
from ncess.intake.text import FilePath
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, EventRetracted, Import
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal, has_too_many_faults
from ncess_domain.history.proposal import Amendment, Proposal, Source

T = TypeVar("T")

_FIELDS_SET_BY_THE_STORE = ("recorded_at", "version")


def read_drafts(path: FilePath, layout: RegisterLayout | None = None) -> list[Draft]:
    """Return the events in a YAML, JSON, JSON Lines, CSV or XLSX file, or standard input for "-".

    A layout says what a table's own headings mean. Refuse a file with faults in its structure, such
    as in its syntax or its columns.
    """
    drafts, shape_faults = drafts_in_file(path, layout or NO_LAYOUT)
    if shape_faults:
        raise _refusal_with_value_faults(shape_faults, drafts)
    return drafts


def _refusal_with_value_faults(shape_faults: Sequence[Fault], drafts: Sequence[Draft]) -> Refusal:
    """Return a refusal of a file's structure that lists bad values too, to be fixed in one go."""
    faults = dict.fromkeys(shape_faults)  # an ordered set, since many rows may share one doubt
    if has_too_many_faults(shape_faults):  # so the file wasn't read to its end
        faults[MORE_FAULTS] = None  # a marker that tells the user that the list is incomplete
        drafts = ()
    for draft in drafts:
        if has_too_many_faults(faults):
            break
        faults |= dict.fromkeys(draft.doubts)
        if draft.is_left_out:  # the layout says to skip this row
            continue
        try:
            propose_or_amend(draft, WEM)  # any market will do, as no fault depends on it
        except Refusal as refusal:
            faults |= dict.fromkeys(refusal.faults)
    return Refusal(*sorted(faults, key=lambda fault: (fault.file or "", fault.line or 0)))


def propose_or_amend(draft: Draft, market: Market) -> Proposal | Amendment:
    """Return a draft as a Proposal or, if it `amends` a stored event, as an Amendment.

    An amendment's values are parsed later, once the type of the stored event is known. Its `clears`
    lists the fields to be emptied. A field that is merely left blank keeps its stored value.
    """
    if is_blank(draft.fields.get("amends")):
        return propose(draft, market)

    target = _read_field(draft, "amends", read_name)
    clears: Sequence[str] = ()
    if not is_blank(draft.fields.get("clears")):
        clears = _read_field(draft, "clears", _read_field_names)
    fields = {name: value for name, value in draft.fields.items() if name != "clears"}
    # The Amendment is told which fields were written with no value, as opposed to not written.
    blanks = [name for name, value in fields.items() if is_blank(value)]

    def typed_changes(target_type: type[Event], target_market: Market) -> Proposal:
        """Parse the changes, given the type and the market of the event that is amended."""
        changes = dict(fields)
        if is_blank(changes.get("type")):
            changes["type"] = target_type.__name__
        proposal = _typed_proposal(changes, draft.source, target_market, is_partial=True)
        return proposal._replace(warnings=draft.warnings, doubts=draft.doubts)

    return Amendment(target, typed_changes, draft.source, clears, blanks)


def _read_field(draft: Draft, name: str, read: Callable[[object], T]) -> T:
    """Read one of a draft's fields with `read`, or refuse at that field's line."""
    try:
        return read(draft.fields[name])
    except Unreadable as error:
        raise Refusal(draft.source.locate(error.fault(field=name))) from None


def _read_field_names(value: object) -> list[str]:
    """Read a list of field names, or text such as "until, Note", into our spelling of them."""
    names = value if isinstance(value, list | tuple) else read_name(value).split(",")
    return [snake_case(read_name(name)) for name in names]


def propose(draft: Draft, market: Market) -> Proposal:
    """Return the draft with typed values, or refuse it with all its faults.

    The proposal also carries the draft's warnings and doubts, and what is known of its date order:
    whether 03/04 puts the day or the month first. `draft.date_order` is "stated" if the user chose
    the order, "doubtful" if either order fits the file, and None if only one does. If the layout
    swapped day and month in date cells, `draft.dates_as_shown` has their values before the swap.
    """
    proposal = _typed_proposal(draft.fields, draft.source, market)
    if not (draft.warnings or draft.doubts or draft.date_order or draft.dates_as_shown):
        return proposal  # as most do, which saves a copy
    return proposal._replace(
        warnings=draft.warnings,
        doubts=draft.doubts,
        exchanged=_in_other_date_order(draft, market),
        order_stated=draft.date_order == "stated" or bool(draft.dates_as_shown),
    )


def _in_other_date_order(draft: Draft, market: Market) -> Proposal | None:
    """Return the proposal that a draft would give with its days and months exchanged.

    The same row may have been appended (stored) before in the wrong date order, and this lets that
    event be found. Return None if the dates are unambiguous, are the same in both orders, or are
    invalid once exchanged.
    """
    if draft.dates_as_shown:  # the layout swapped some date cells, and these are the originals
        fields = {**draft.fields, **draft.dates_as_shown}
    elif draft.date_order:  # the user stated an order, or the file could have either
        fields = with_dates_exchanged(draft.fields)
    else:
        return None
    if fields == draft.fields:
        return None
    try:
        return _typed_proposal(fields, draft.source, market)
    except Refusal:
        return None  # the dates are invalid in that order, so no append can have stored them


def _typed_proposal(
    written: Mapping[str, object], source: Source, market: Market, *, is_partial: bool = False
) -> Proposal:
    """Type an event's fields, or refuse with every fault. A partial event may lack any field."""
    fields = {name: value for name, value in written.items() if not _is_ignored(name, value)}
    faults = []
    for name in _FIELDS_SET_BY_THE_STORE:
        if fields.pop(name, None) is not None:
            faults.append(Fault(f"The store sets {name} itself.", "Leave it out.", field=name))
    try:
        model = _type_that_users_may_write(fields.pop("type", None))
    except Unreadable as error:
        raise Refusal(*map(source.locate, [error.fault(field="type"), *faults])) from None

    if is_partial:  # the last argument lists the optional fields, which here is all of them
        values, value_faults, our_spellings = read_fields(model, fields, field_names(model))
    else:
        values, value_faults, our_spellings = typed_fields(model, fields)
    if faults or value_faults:
        raise Refusal(*map(source.locate, faults + value_faults))

    if our_spellings and source.field_lines:
        # Later faults name a field as we spell it (msq_mw for msqMw), and must find its line.
        lines = {our_spellings.get(name, name): line for name, line in source.field_lines.items()}
        source = source._replace(field_lines=lines)
    values = with_bare_dates(model, values)
    local_values = {name: _in_market_time(value, market) for name, value in values.items()}
    return Proposal(model, local_values, source)


def _is_ignored(name: str, value: object) -> bool:
    """Say whether a written field is no part of the event."""
    if name == "amends":  # `propose_or_amend` has already read it
        return True
    # A table that is saved as JSON gives each event the other types' fields too, as blanks. A blank
    # field that no event type has is kept, so that it is refused as unknown.
    return is_blank(value) and (name == "clears" or name in every_field())


def _type_that_users_may_write(name: object) -> type[Event]:
    """Return the named event type. Raise Unreadable if it is unknown, or only imports make it."""
    model = event_type(name)
    if issubclass(model, Import):
        problem = f"{model.__name__} is recorded only by importing a file of readings."
        raise Unreadable(problem, "Use `ncess import`.")
    return model


def typed_fields(model: type[Event], fields: Mapping[str, object]) -> TypedFields:
    """Parse a whole event's fields, giving their values, any faults, and any respelt names.

    `at` is when the event happened. It may be omitted by a correction, which replaces the event
    named in `corrects`, or by a retraction, which cancels an event. Each then takes that event's
    time.
    """
    takes_targets_time = "corrects" in fields or model is EventRetracted
    optional_fields = ("at",) if takes_targets_time else ()
    return read_fields(model, fields, optional_fields)


def _in_market_time(value: object, market: Market) -> object:
    """Return the value with each time in it converted to the market's zone, to the second."""
    if isinstance(value, datetime):
        return market.to_the_second(value)
    if isinstance(value, tuple):
        return tuple(_in_market_time(item, market) for item in value)
    if isinstance(value, dict):
        return {
            _in_market_time(name, market): _in_market_time(item, market)
            for name, item in value.items()
        }
    return value
