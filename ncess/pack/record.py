"""What every figure rests on: the events, the terms and the interpretations."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.report import as_text
from ncess.reports.log import own_fields
from ncess.store import chain, topics
from ncess.viewpoint import Viewpoint
from ncess_domain.events.administration import InterpretationAdopted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history import History


class Interpretation(NamedTuple):
    name: str
    choice: str
    settled_by: str
    other_choices: list[str]


def events(history: History) -> bytes:
    """A line for each event, with its stored bytes as `state`. See check_events.py."""
    lines, previous = [], chain.GENESIS
    for record in history.records:
        topic = topics.topic_of(record.event)
        state = chain.seal(
            history.id,
            record.version,
            topic,
            previous=previous,
            recorded_at=record.recorded_at,
            fingerprint=record.fingerprint,
            # Only the fields that were stored: the model may have gained others since.
            event=record.event.model_dump_json(exclude_none=True, exclude_unset=True).encode(),
        )
        if (previous := chain.hash_of(state)) != record.hash:
            problem = (
                f"This release can't reproduce {history.id} v{record.version} as it is stored."
            )
            raise Refusal(Fault(problem, "Write the pack with the release that recorded it."))
        heading = {"contract": history.id, "version": record.version, "topic": topic}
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
        others = [other for other in aggregate.form.interpretations[name] if other != choice]
        yield Interpretation(name, choice, source or seen.view.opening.name, others)
