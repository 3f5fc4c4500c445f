"""Events to and from JSON, under versioned topics of our own, so that moving a class is safe."""

import json
from collections.abc import Callable
from functools import cache
from typing import Any

from ncess_domain.events.base import Event
from ncess_domain.forms import EVENT_TYPES

# For an old topic, what turns its fields into the next version's. Stored bytes never change.
UPCASTERS: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def topic_of(event: Event) -> str:
    return f"{type(event).__name__}.v{event.schema_version}"


def encode(event: Event) -> bytes:
    return event.model_dump_json(exclude_none=True).encode()


@cache
def decoder(topic: str) -> Callable[[bytes], Event]:
    """Raises LookupError for a topic that this release doesn't know."""
    name, _, number = topic.rpartition(".v")
    kind = EVENT_TYPES[name]
    if number == str(kind.schema_version):
        kind.model_rebuild()
        return kind.__pydantic_validator__.validate_json
    upcast, decode_next = UPCASTERS[topic], decoder(f"{name}.v{int(number) + 1}")
    return lambda data: decode_next(json.dumps(upcast(json.loads(data))).encode())
