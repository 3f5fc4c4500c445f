"""This module renders proposed ("drafted") events as the bytes of a YAML, JSON or CSV file.

Some commands propose events without recording them. The user checks the file, and then records its
events with `ncess append`. Each event here is a mapping from its fields' names to their values.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from ncess.render import delimited
from ncess.render.content import Content
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.view import distinct

_YAML_HEADING = "# A draft. Nothing is recorded until you check it, and run `ncess append` on it.\n"


def render_events(events: Sequence[Mapping[str, object]], path: Path) -> bytes:
    """Return the events in the format that the path's suffix names. Refuse other suffixes."""
    match path.suffix.lower():
        case ".yaml" | ".yml":
            text = yaml.safe_dump(list(events), sort_keys=False, allow_unicode=True, width=100)
            return f"{_YAML_HEADING}{text}".encode()
        case ".json":
            return f"{json.dumps(events, indent=2)}\n".encode()
        case ".csv":
            # Events of different types share one table, so it has every field that any event has.
            field_names = [name for event in events for name in event]
            columns = distinct(["contract", "type", *field_names])
            rows = [{column: event.get(column) for column in columns} for event in events]
            table = Content(name="events", columns=columns, rows=rows)
            csv_chunks = delimited.stream(table)
            return b"".join(csv_chunks)
    remedy = "End its name with .yaml, .json or .csv."
    raise Refusal(Fault("A draft can't be written in this format.", remedy, str(path)))
