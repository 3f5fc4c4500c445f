"""Builds the forms that correct an event and retract one, and reads what was typed in them.

A correction is recorded as an amendment, which gives only the fields that the person changed. So
every other field keeps its stored value exactly.

An event's name is its ref, or else its first version, as in v12.
"""

from collections.abc import Sequence
from dataclasses import replace

from ncess.pages.event_words import summarise_event
from ncess.pages.forms.choices import moment_in_words
from ncess.pages.forms.fields import event_groups
from ncess.pages.forms.menu import title_of
from ncess.pages.forms.new_event import CHECK_FIRST
from ncess.pages.forms.refusals import MISSING, with_faults
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.forms.typed import INPUT_PREFIX, Typed, Written, typed_from_event, written_fields
from ncess.render.blocks import Linked, Page, PageBlock, Place, PlaceKind, Remark
from ncess.render.forms import Action, Actions, EntryForm, FieldGroup, FormField
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, NotFound, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry
from ncess_domain.openings import build_aggregate

_REASON = INPUT_PREFIX + "reason"
# These describe one record of an event, so a correction doesn't start from the old ones.
_FIELDS_OF_ONE_RECORD = ("ref", "corrects", "reason", "actor")


def offers_to_mend(history: History, name: str) -> Actions:
    """Return the links of an event's page: whichever of Correct and Retract the event allows."""
    actions = []
    if entry := history.amendments.latest.get(name):  # a retraction has no entry
        is_retracted = name in history.amendments.retracted
        if not isinstance(entry.event, Import):
            verb = "Reinstate" if is_retracted else "Correct"
            actions.append(Action(Linked(verb, Place("correct", name))))
        if not is_retracted and not isinstance(entry.event, Opening):
            actions.append(Action(Linked("Retract", Place("retract", name))))
    return Actions(actions)


def entry_to_mend(history: History, place: Place) -> Entry[Event]:
    """Return the event that a place is to correct or retract, or raise `NotFound`."""
    name = history.amendments.aliases.get(place.name)
    if name is None:
        problem = f"{history.id} has no event named {place.name}."
        raise NotFound(Fault(problem, "Look in its history."))
    if all(
        action.link.place.kind != place.kind for action in offers_to_mend(history, name).actions
    ):
        problem = f"{name} can't be {place.kind}ed."
        if place.kind == "retract" and name in history.amendments.retracted:
            problem = f"{name} has been retracted already."
        raise NotFound(Fault(problem, "Its page offers what can be done with it."))
    return history.amendments.latest[name]


def first_typed(event: Event, link_options: Typed) -> Typed:
    """Return what a correction's form starts with: the present values, but for any in its link.

    A link from a what-if has `corrects`, and then gives the whole event, except for its files.
    """
    linked_fields = {field_of(name) for name in link_options}
    if "corrects" in linked_fields:
        linked_fields |= shapes_of(type(event)).keys() - {"attachments", "evidence"}
    present = _present_inputs(event)
    kept = {name: text for name, text in present.items() if field_of(name) not in linked_fields}
    return {**kept, **link_options}


def correction_page(
    history: History, entry: Entry[Event], typed: Typed, faults: Sequence[Fault] = ()
) -> Page:
    """Build the form that corrects an event, with what has been typed and anything refused."""
    aggregate = build_aggregate(history.view())
    event = entry.event
    # An event keeps the name that it has, but one with no name of its own may be given one.
    without = ["reason"] if entry.name == f"v{entry.place}" and not event.ref else ["reason", "ref"]
    main_group, *other_groups = event_groups(type(event), aggregate, typed, without)
    is_retracted = entry.name in history.amendments.retracted
    reason = reason_field("reinstated" if is_retracted else "corrected", typed)
    if event.reason:
        reason = replace(reason, hint=f"{reason.hint} The last reason given was “{event.reason}”.")
    main_fields = [offering_files_of(event, field) for field in main_group.fields]
    groups = [replace(main_group, fields=[*main_fields, reason]), *other_groups]
    what = title_of(type(event), aggregate.form)
    return Page(
        f"{'Reinstate' if is_retracted else 'Correct'} {entry.name}",
        [_mending_form("correct", entry, groups, faults)],
        f"{what}. Change what is wrong, or empty a box to clear it. Both versions are kept.",
    )


def retraction_page(
    history: History, entry: Entry[Event], typed: Typed, faults: Sequence[Fault] = ()
) -> Page:
    """Build the form that retracts an event, beneath a reminder of what the event says."""
    event = entry.event
    what = title_of(type(event), build_aggregate(history.view()).form)
    groups = [FieldGroup([reason_field("retracted", typed)])]
    blocks: list[PageBlock] = [
        Remark(summarise_event(event), lead=f"{what}, {moment_in_words(event.at)}."),
        _mending_form("retract", entry, groups, faults),
    ]
    about = "Retract what should never have been recorded. It is kept, but no longer counts."
    return Page(f"Retract {entry.name}", blocks, about)


def written_correction(
    history: History, entry: Entry[Event], typed: Typed, new_files: Sequence[str]
) -> dict[str, Written]:
    """Return the amendment that a correction's form asks for, as an event file would give it.

    `new_files` are the paths of files to attach. Refuse a form that is incomplete.
    """
    event_type = type(entry.event)
    before = written_fields(event_type, _present_inputs(entry.event))
    after = written_fields(event_type, typed)
    if new_files:
        after["attachments"] = [*after.get("attachments", []), *new_files]
    required = [name for name, shape in shapes_of(event_type).items() if shape.required]
    if missing := [name for name in (*required, "reason") if name not in after]:
        raise Refusal(*(replace(MISSING, field=name) for name in missing))
    changes = {name: value for name, value in after.items() if value != before.get(name)}
    if entry.name in history.amendments.retracted:
        changes["at"] = after["at"]  # reinstating needs no change, but an amendment needs a field
    if cleared := [name for name in before if name not in after]:
        changes["clears"] = cleared
    return {**changes, "amends": entry.name}


def written_retraction(entry: Entry[Event], typed: Typed) -> dict[str, Written]:
    """Return the retraction that a form asks for, or refuse one with no reason."""
    if not typed.get(_REASON, "").strip():
        raise Refusal(replace(MISSING, field="reason"))
    return {"type": EventRetracted.__name__, "target": entry.name, "reason": typed[_REASON]}


def offering_files_of(event: Event, field: FormField) -> FormField:
    """Return a field for files with a box for each of the event's, even one that was unticked."""
    if field.widget != "files":
        return field
    return replace(field, choices={str(file): f"Keep {file.name}" for file in event.attached})


def reason_field(done: str, typed: Typed) -> FormField:
    """Return the field that asks why an event is being corrected, reinstated or retracted."""
    return FormField(
        _REASON,
        f"Why is it being {done}?",
        value=typed.get(_REASON, ""),
        hint="This stays in the history, for an auditor to read.",
        required=True,
    )


def _mending_form(
    kind: PlaceKind,
    entry: Entry[Event],
    groups: Sequence[FieldGroup],
    faults: Sequence[Fault],
) -> EntryForm:
    """Return the form of either job, with each fault beside its field."""
    entry_form = EntryForm(
        Place(kind, entry.name),
        groups,
        button="Check it",
        note=CHECK_FIRST,
        cancel=Linked("Cancel", Place("events", entry.name)),
    )
    return with_faults(entry_form, faults)


def _present_inputs(event: Event) -> dict[str, str]:
    """Return the inputs that a correction's form starts with."""
    inputs = typed_from_event(event)
    return {name: inputs[name] for name in inputs if field_of(name) not in _FIELDS_OF_ONE_RECORD}


def field_of(input_name: str) -> str:
    """Return the field that an input belongs to: "at" for "event.at.time"."""
    return input_name.removeprefix(INPUT_PREFIX).partition(".")[0]
