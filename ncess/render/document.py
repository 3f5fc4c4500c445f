"""A report as JSON."""

import json

from ncess.render.cells import as_text
from ncess.render.content import Content

_KEYS = "contract as_at known_at future version head engine assumptions what_if summary rows"


def render(report: Content) -> bytes:
    document = {"report": report.name, **{key: getattr(report, key) for key in _KEYS.split()}}
    document |= {key: value for key in ("tables", "warnings") if (value := getattr(report, key))}
    return f"{json.dumps(document, indent=2, default=as_text)}\n".encode()
