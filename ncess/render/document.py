"""A report as JSON."""

import json
from collections.abc import Iterator

from ncess.render.cells import as_text
from ncess.render.content import Content
from ncess.render.streamed import Streamed, batches

_KEYS = "contract as_at known_at future version head engine assumptions what_if summary rows"


def stream(report: Content) -> Iterator[bytes]:
    document = {"report": report.name, **{key: getattr(report, key) for key in _KEYS.split()}}
    document |= {key: value for key in ("tables", "warnings") if (value := getattr(report, key))}
    if not isinstance(report.rows, Streamed):
        yield f"{json.dumps(document, indent=2, default=as_text)}\n".encode()
        return
    # The rows come last, a line each.
    del document["rows"]
    heading = json.dumps(document, indent=2, default=as_text).removesuffix("\n}")
    encode, before = json.JSONEncoder(default=as_text).encode, f'{heading},\n  "rows": ['
    for rows in batches(report.rows):
        yield (before + ",".join(f"\n    {encode(row)}" for row in rows)).encode()
        before = ","
    yield b"\n  ]\n}\n"
