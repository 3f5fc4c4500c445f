"""This module writes what every figure in an audit pack rests on: the events and the terms.

An audit pack is a folder from which an auditor can check a contract's figures without the store.
A contract's opening event, its first, holds the terms that were agreed. An interpretation is a
question that the contract's wording leaves open, and its choice is the answer in use. `Viewpoint`
is the contract as at the pack's time, with any corrections to its events applied.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import as_text
from ncess.reports.log import own_fields
from ncess_domain.events.administration import InterpretationAdopted


class Interpretation(NamedTuple):
    """This records how one open question is answered. Its fields are keys in terms.json."""

    name: str
    choice: str
    settled_by: str  # the name of the event that made the choice, or "--assume"
    other_choices: Sequence[str]


def events_jsonl(contract: str, stored: Iterable[tuple[str, bytes]]) -> bytes:
    """Return events.jsonl, with a line for each stored (topic, state) pair.

    The topic names the event's type, and the state is its fields and hashes as stored JSON bytes.
    The pack's script check_events.py rehashes these lines to show that none has been changed.
    """
    lines = []
    for version, (topic, state) in enumerate(stored, 1):
        heading = {"contract": contract, "version": version, "topic": topic}
        # The stored bytes are spliced in, since encoding them again might change their hash.
        unclosed = json.dumps(heading, separators=(",", ":")).removesuffix("}").encode()
        lines.append(b'%b,"state":%b}\n' % (unclosed, state))
    return b"".join(lines)


def terms_json(viewpoint: Viewpoint) -> bytes:
    """Return terms.json, which holds the corrected terms and the interpretations in use."""
    document = {
        "contract": viewpoint.history.id,
        "event": viewpoint.view.opening.name,
        "at": viewpoint.view.opening.event.at,
        # `own_fields` leaves out the fields that every event has, such as its date and note.
        "terms": own_fields(viewpoint.view.opening.event),
        "interpretations": [
            interpretation._asdict() for interpretation in _interpretations(viewpoint)
        ],
    }
    return f"{json.dumps(document, indent=2, default=as_text)}\n".encode()


def opening_terms(viewpoint: Viewpoint) -> dict[str, object]:
    """Return the corrected terms for the spreadsheet, with numbers and dates not as text."""
    event = viewpoint.view.opening.event
    # `own_fields` gives numbers and dates as text, so take those from the event itself.
    figures = {key: value for key, value in event if isinstance(value, Decimal | date)}
    fields = {key: figures.get(key, value) for key, value in own_fields(event).items()}
    # These are the choices at signing. The spreadsheet lists the choices now in use separately.
    fields.pop("interpretations", None)
    return fields


def _interpretations(viewpoint: Viewpoint) -> Iterator[Interpretation]:
    """Yield each interpretation in use, with what settled it and the choices not taken.

    The --assume option wins, then the latest InterpretationAdopted event, then the opening event.
    """
    aggregate, view = viewpoint.aggregate, viewpoint.view
    adopted_by = {}  # for each interpretation, the name of the last event that adopted a choice
    for adoption in view.of(InterpretationAdopted):
        interpretation_name = adoption.event.name
        adopted_by[interpretation_name] = adoption.name
    for name, choice in aggregate.choices.items():
        if name in aggregate.assume:
            settled_by = "--assume"
        else:
            settled_by = adopted_by.get(name, view.opening.name)
        # The form is the kind of standard contract. `worded` is a choice's code, such as "full".
        options = aggregate.form.choices[name].values()
        other_choices = [option.worded for option in options if option is not choice]
        yield Interpretation(choice.interpretation, choice.worded, settled_by, other_choices)
