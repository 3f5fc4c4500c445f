"""This module writes a report as one JSON object.

Decimals and dates are written as strings, so that no digit is lost. `Streamed` rows are too many to
hold in memory, so they are written a batch at a time.
"""

import json
from collections.abc import Iterator

from ncess.render.cells import as_text
from ncess.render.content import Content
from ncess.render.streamed import Streamed, batches

# The report's attributes that are always written, in order. They say how it was made (such as the
# time that it describes, `as_at`), and then give its figures. `Content` describes each one.
_KEYS = (
    "contract", "as_at", "known_at", "future", "version", "head", "engine", "assumptions",
    "what_if", "summary", "rows",
)  # fmt: skip
_OPTIONAL_KEYS = ("tables", "warnings", "corrected")  # written only if they aren't empty


def stream(report: Content) -> Iterator[bytes]:
    """Yield the report's JSON: in one piece, or in many if its rows are streamed."""
    document = {"report": report.name, **{key: getattr(report, key) for key in _KEYS}}
    for key in _OPTIONAL_KEYS:
        if value := getattr(report, key):
            document[key] = value
    if not isinstance(report.rows, Streamed):
        yield f"{json.dumps(document, indent=2, default=as_text)}\n".encode()
        return

    # Write everything else first, but leave the object open so that the rows can follow.
    del document["rows"]
    unclosed = json.dumps(document, indent=2, default=as_text).removesuffix("\n}")
    encode = json.JSONEncoder(default=as_text).encode
    # The opening goes out with the first batch, and a comma goes before each later batch.
    prefix = f'{unclosed},\n  "rows": ['
    for batch in batches(report.rows):
        lines = ",".join(f"\n    {encode(row)}" for row in batch)
        yield (prefix + lines).encode()
        prefix = ","
    yield b"\n  ]\n}\n"
