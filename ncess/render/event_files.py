"""Drafted events, as a file that `append` reads."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from ncess.render import delimited
from ncess.render.content import Content
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.view import distinct

_HEADING = "# A draft. Nothing is recorded until you check it, and run `ncess append` on it.\n"


def render_events(events: Sequence[Mapping[str, object]], path: Path) -> bytes:
    """In the format that the path's suffix names."""
    match path.suffix.lower():
        case ".yaml" | ".yml":
            listed = yaml.safe_dump([*events], sort_keys=False, allow_unicode=True, width=100)
            return f"{_HEADING}{listed}".encode()
        case ".json":
            return f"{json.dumps(events, indent=2)}\n".encode()
        case ".csv":
            columns = distinct(["contract", "type", *(name for each in events for name in each)])
            rows = [{column: each.get(column) for column in columns} for each in events]
            return b"".join(delimited.stream(Content(name="events", columns=columns, rows=rows)))
    remedy = "End its name with .yaml, .json or .csv."
    raise Refusal(Fault("A draft can't be written in this format.", remedy, str(path)))
