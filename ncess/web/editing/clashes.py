"""Stops one person's correction from undoing another's that they never saw.

A form for a correction is filled in with the event as it was when the form was opened. If someone
else corrects the event meanwhile, sending that form would put the old values back. So the form is
shown again instead. It says what the other person did, and takes their value for each field that
this person left alone.

A correction can also clash with an old one, of which it seems to be a repeat.
"""

from dataclasses import replace

from ncess.commands.append import Plan
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.forms.typed import INPUT_PREFIX, typed_from_event
from ncess.pages.preview import record_in_words
from ncess.web.editing.posted import Posted
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.faults import Fault
from ncess_domain.history.records import Record

# These fields are about one record, and aren't facts that a later correction takes over.
_FIELDS_OF_A_RECORD = ("corrects", "reason", "actor", "ref")


def clash_with_others(plan: Plan, contract_id: str | None, posted: Posted) -> Posted | None:
    """Return the entry to show again, with a fault for each clash, or None if there is no clash."""
    for admission in plan.admissions:
        history = admission.history
        if history.id != contract_id:
            continue
        names = admission.result.amendments.aliases  # from any ref or version to its event's name
        faults = []
        typed = dict(posted.typed)
        for record in admission.admitted:
            name = names.get(_target_of(record))
            theirs = [
                other
                for other in history.records[posted.opened :]
                if name and names.get(_target_of(other)) == name
            ]
            if not name or not theirs:
                continue
            problem = f"{name} has changed since you opened this form:"
            changes = " ".join(record_in_words(history, other) for other in theirs)
            remedy = "Check the form against that, and send it again if it is still needed."
            faults.append(Fault(f"{problem} {changes}", remedy))
            as_opened = history.through(posted.opened).amendments.latest.get(name)
            if as_opened and len(admission.admitted) == 1:
                as_now = history.amendments.latest[name]
                typed = _with_their_values(typed, as_opened.event, as_now.event, record.event)
        if faults:
            return replace(posted, typed=typed, opened=history.version, faults=faults)
    return None


def undone_repeat(plan: Plan) -> Fault | None:
    """Return the fault of a correction or retraction that repeats one which was later undone.

    Such a repeat is skipped with a warning, so that appending an old file can't undo later work.
    But a person at a form has seen the event as it is now, and means to change it.
    """
    if any(admission.admitted or not admission.warnings for admission in plan.admissions):
        return None
    problem = "This change was made before for this same reason, and has since been undone."
    return Fault(problem, "To make it again, give a different reason.", field="reason")


def _target_of(record: Record) -> str:
    """Return the event that a record corrects or retracts, or "" if it is a new event."""
    event = record.event
    return event.target if isinstance(event, EventRetracted) else event.corrects or ""


def _with_their_values(
    typed: dict[str, str], as_opened: Event, theirs: Event, ours: Event
) -> dict[str, str]:
    """Return the inputs, with the other person's value in each field that only they changed."""
    if not type(as_opened) is type(theirs) is type(ours):
        return typed
    taken_over = {
        name
        for name, shape in shapes_of(type(ours)).items()
        if name not in _FIELDS_OF_A_RECORD
        and getattr(ours, shape.attribute) == getattr(as_opened, shape.attribute)
        and getattr(theirs, shape.attribute) != getattr(as_opened, shape.attribute)
    }

    def is_taken_over(input_name: str) -> bool:
        """Say whether an input, such as "event.from.time", belongs to one of those fields."""
        field, _, _ = input_name.removeprefix(INPUT_PREFIX).partition(".")
        return input_name.startswith(INPUT_PREFIX) and field in taken_over

    our_inputs = {name: text for name, text in typed.items() if not is_taken_over(name)}
    their_inputs = typed_from_event(theirs).items()
    return our_inputs | {name: text for name, text in their_inputs if is_taken_over(name)}
