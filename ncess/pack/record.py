"""What every figure rests on: the events, the terms and the interpretations."""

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
    name: str
    choice: str
    settled_by: str
    other_choices: Sequence[str]


def events(contract: str, stored: Iterable[tuple[str, bytes]]) -> bytes:
    """A line for each event, with its stored bytes as `state`. See check_events.py."""
    lines = []
    for version, (topic, state) in enumerate(stored, 1):
        heading = {"contract": contract, "version": version, "topic": topic}
        opening = json.dumps(heading, separators=(",", ":")).removesuffix("}").encode()
        lines.append(b'%b,"state":%b}\n' % (opening, state))
    return b"".join(lines)


def terms(seen: Viewpoint) -> bytes:
    document = {
        "contract": seen.history.id,
        "event": seen.view.opening.name,
        "at": seen.view.opening.event.at,
        "terms": own_fields(seen.view.opening.event),
        "interpretations": [each._asdict() for each in interpretations(seen)],
    }
    return f"{json.dumps(document, indent=2, default=as_text)}\n".encode()


def opening_terms(seen: Viewpoint) -> dict[str, object]:
    """The opening event's fields as last corrected, for people to read."""
    event = seen.view.opening.event
    figures = {key: value for key, value in event if isinstance(value, Decimal | date)}
    fields = {key: figures.get(key, value) for key, value in own_fields(event).items()}
    fields.pop("interpretations", None)  # those in use are shown apart
    return fields


def interpretations(seen: Viewpoint) -> Iterator[Interpretation]:
    aggregate = seen.aggregate
    adopted = {each.event.name: each.name for each in seen.view.of(InterpretationAdopted)}
    for name, choice in aggregate.choices.items():
        source = "--assume" if name in aggregate.assume else adopted.get(name)
        others = [
            each.worded for each in aggregate.form.choices[name].values() if each is not choice
        ]
        yield Interpretation(
            choice.interpretation, choice.worded, source or seen.view.opening.name, others
        )
