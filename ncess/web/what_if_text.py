"""Reads and writes the what-if in a page's URL: hypothetical events that a user wants to try.

The server stores nothing, so the events travel in the query parameter `what_if`. It is a JSON list
with an object for each event, whose values are the text that the user typed, such as
[{"type":"MSQReduced","at":"2026-03-01","mw":"5"}], or lists or mappings of such text. This module
checks that shape, and that no value names a file. The values are otherwise checked later, as if the
events were really being recorded.
"""

import json
from collections.abc import Mapping

from ncess.intake.draft_event import Draft
from ncess.intake.drafts import files_named_by
from ncess.intake.form_files import form_file_name
from ncess.intake.model_fields import field_names
from ncess.pages.forms.typed import INPUT_PREFIX, Written, written_fields
from ncess.pages.what_if import TypedEvents
from ncess.render.blocks import Place
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.proposal import Source

MOST_CHARACTERS = 6_000  # characters in a what-if, since proxies refuse a URL of much more


def read_events(text: str | None) -> TypedEvents:
    """Return the events in a what-if's text. Refuse text that is too long or malformed."""
    if not text:
        return []
    if len(text) > MOST_CHARACTERS:
        problem = f"A what-if in a browser may have {MOST_CHARACTERS:,} characters."
        raise Refusal(Fault(problem, "Put the events in a file, and give it to --what-if."))
    try:
        events = json.loads(text)
    except (ValueError, RecursionError):  # not JSON, or nested too deeply
        events = None  # which is refused just below
    if not isinstance(events, list) or not all(_is_well_formed(event) for event in events):
        problem = "The what-if in this address can't be read."
        raise Refusal(Fault(problem, "Make it again on the page What if."))
    for event in events:
        # The field `points` holds a temperature curve, and in an event file it may name another
        # file instead. A user in a browser mustn't be able to open the server's files in that way.
        if any(files_named_by(Draft(None, {"points": event.get("points")}, Source()))):
            remedy = "Write them as {0: 151, 41: 110}."
            raise Refusal(Fault("Give the points themselves.", remedy, field="points"))
        if form_file_name(event.get("form")):  # which would be opened in the same way
            remedy = "Give the name of a form."
            raise Refusal(Fault("A file can't be given by its name.", remedy, field="form"))
    return events


def write_events(events: TypedEvents) -> str:
    """Return events as the text of a what-if, with no spaces, to keep the address short."""
    return json.dumps(events, separators=(",", ":"), ensure_ascii=False)


def is_submitted(place: Place) -> bool:
    """Say whether a parsed URL has an event that was just submitted in the page's HTML form.

    The form sends each input as a query parameter whose name starts with `INPUT_PREFIX`, and the
    event's type as the parameter `type`.
    """
    has_inputs = any(name.startswith(INPUT_PREFIX) for name, _ in place.query)
    return has_inputs and place.option("type") in EVENT_TYPES


def submitted_event(place: Place) -> Mapping[str, Written]:
    """Return the event that `is_submitted` saw, or refuse inputs that make no value."""
    type_name = str(place.option("type"))
    return {"type": type_name, **written_fields(EVENT_TYPES[type_name], dict(place.query))}


def _is_written(value: object) -> bool:
    """Say whether a JSON value is text, or is a list or a mapping of text."""
    if isinstance(value, dict):
        value = list(value.values())
    members = value if isinstance(value, list) else [value]
    return all(isinstance(member, str) for member in members)


def _is_well_formed(event: object) -> bool:
    """Say whether a JSON value names a type of event, and has only that type's fields, as text."""
    if not isinstance(event, dict) or not all(map(_is_written, event.values())):
        return False
    event_type = EVENT_TYPES.get(str(event.get("type")))
    if event_type is None:
        return False
    allowed_fields = {"type", *field_names(event_type)}
    allowed_fields.discard("attachments")  # these would name files on the server
    return allowed_fields.issuperset(event)
