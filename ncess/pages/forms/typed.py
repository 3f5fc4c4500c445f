"""Converts between an event and what is typed in its form.

`Typed` is the text of each HTML input, by the input's name, as a browser sends it. The field `mw`
is the input "event.mw". A time of day is apart from its date, in "event.at.time". The members of a
list are either lines of one input, or numbered inputs such as "event.evidence.1". A link may give
any field whole, as in "event.at=2026-03-02 17:30".

Nothing here parses a date or a number. `written_fields` gives text, as an event file would, and
the readers that serve the prompt then parse it.
"""

import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from pydantic import BaseModel

from ncess.intake.spelling import Unreadable, quoted
from ncess.pages.forms.shapes import Shape, shapes_of
from ncess.render.forms import TIME_SUFFIX
from ncess_domain.events.administration import InterpretationAdopted
from ncess_domain.faults import Refusal

INPUT_PREFIX = "event."  # tells an event's inputs from a page's other options

Typed = Mapping[str, str]
Written = str | list[str] | dict[str, str]  # a field's value, as an event file would give it

MOMENT_KINDS = ("date or time", "time")
_KINDS_LISTED_BY_LINE = ("date", "NMI or facility code")  # which never hold a line break
# An empty box leaves a field out. Where that brings in a default, such as the state's public
# holidays, this word gives an empty list instead.
_EMPTY_LIST = "none"
_PAIR_SEPARATORS = ("\t", ": ", ",", " ")  # A tab is what Excel puts between pasted cells.
_STORED_FILE = re.compile(r".+ sha256:[0-9a-f]{64}")


def is_numbered(shape: Shape) -> bool:
    """Say whether each member of a list has an input of its own."""
    return shape.holds == "list" and shape.kind not in _KINDS_LISTED_BY_LINE


def typed_from_event(event: BaseModel) -> dict[str, str]:
    """Return the inputs that put an event in its form. Sent unchanged, they give the same event."""
    typed: dict[str, str] = {}
    for name, shape in shapes_of(type(event)).items():
        value = getattr(event, shape.attribute)
        if value is not None and value != shape.default:
            typed |= typed_from_value(INPUT_PREFIX + name, shape, value)
    return typed


def typed_from_value(input_name: str, shape: Shape, value: object) -> dict[str, str]:
    """Return the inputs that hold one field's value, whether it is parsed or is still text."""
    if isinstance(value, Mapping):
        lines = [f"{as_text(key)}: {as_text(member)}" for key, member in value.items()]
        return {input_name: "\n".join(lines) or _EMPTY_LIST}
    if not isinstance(value, tuple | list):
        return {input_name: as_text(value)}
    members = [as_text(member) for member in value]
    if is_numbered(shape):
        return {f"{input_name}.{number}": text for number, text in enumerate(members, start=1)}
    if shape.holds == "one or list":
        # Brackets tell a list of one figure from a single figure, which serves every interval.
        return {input_name: "; ".join(members) if len(members) > 1 else f"[{''.join(members)}]"}
    return {input_name: "\n".join(members) or _EMPTY_LIST}


def as_text(value: object) -> str:
    """Spell a single value exactly, as its input holds it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    return str(value)


def members_typed(typed: Typed, input_name: str) -> list[str]:
    """Return the members of a list that has numbered inputs, in order and without blanks."""
    numbered = {
        int(match[1]): text
        for name, text in typed.items()
        if (match := re.fullmatch(rf"{re.escape(input_name)}\.([0-9]{{1,6}})", name))
    }
    texts = [typed.get(input_name, ""), *(numbered[number] for number in sorted(numbered))]
    return [_tidied(text) for text in texts if text.strip()]


def written_fields(model: type[BaseModel], typed: Typed) -> dict[str, Written]:
    """Return the fields that a form gives, as an event file would, or refuse with every fault.

    A field is left out if it is blank or has its default, so that the event is recognised as a
    repeat of the same one from a file. No value that this returns names a file on the server.
    """
    fields: dict[str, Written] = {}
    faults = []
    for name, shape in shapes_of(model).items():
        try:
            value = _written_value(typed, INPUT_PREFIX + name, shape)
        except Unreadable as error:
            faults.append(error.fault(field=name))
            continue
        if value is not None and (shape.default is None or value != as_text(shape.default)):
            fields[name] = value
    if faults:
        raise Refusal(*faults)
    if model is InterpretationAdopted and "=" in fields.get("choice", ""):
        # One list offers each question with each of its answers, as NAME=CHOICE.
        fields["name"], _, fields["choice"] = str(fields["choice"]).partition("=")
    return fields


def _written_value(typed: Typed, input_name: str, shape: Shape) -> Written | None:
    """Return one field's value from its inputs, or None if they are blank."""
    if is_numbered(shape):
        members = members_typed(typed, input_name)
        if shape.kind == "file" and not all(map(_STORED_FILE.fullmatch, members)):
            raise Unreadable("A file can't be attached by its name.", "Choose the file itself.")
        return list(members) or None
    text = _tidied(typed.get(input_name, ""))
    if time_of_day := typed.get(input_name + TIME_SUFFIX, "").strip():
        if not text:
            raise Unreadable("It has a time but no date.", "Give the date too, or clear the time.")
        return f"{text} {time_of_day}"
    if not text:
        return None
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if shape.holds == "mapping":
        is_in_braces = text.startswith("{") and text.endswith("}")  # as an event file writes it
        return text if is_in_braces else _pairs([] if text.lower() == _EMPTY_LIST else lines)
    if shape.holds == "list" and text.lower() == _EMPTY_LIST:
        return []
    if shape.holds == "list" and len(lines) > 1:
        return lines
    return text


def _pairs(lines: list[str]) -> dict[str, str]:
    """Return the mapping that has an entry on each line, such as "2026-10-03: 16:30-20:30"."""
    pairs = {}
    for line in lines:
        separator = next((mark for mark in _PAIR_SEPARATORS if mark in line), None)
        if separator is None:
            remedy = "Put two values on each line, with a colon and a space between them."
            raise Unreadable(f"The line {quoted(line)} has only one value.", remedy)
        key, _, value = (part.strip() for part in line.rpartition(separator))
        if key in pairs:
            raise Unreadable(f"{quoted(key)} is given twice.", "Keep one.")
        pairs[key] = value
    return pairs


def _tidied(text: str) -> str:
    """Return text without the space around it, or the carriage returns that a browser adds."""
    return text.strip().replace("\r\n", "\n")
