"""This module writes a report as one JSON object.

Decimals and dates are written as strings, so that no digit is lost. `Streamed` rows are too many to
hold in memory, so they are written a batch at a time.
"""

import json
from collections.abc import Iterator
from json.encoder import encode_basestring_ascii as quoted

from ncess.render.cells import as_text
from ncess.render.content import Content
from ncess.render.streamed import Streamed, batches

# The report's attributes that are always written, in order. They say how it was made (such as the
# time that it describes, `as_at`), and then give its figures. `Content` describes each one.
_KEYS = (
    "contract", "as_at", "known_at", "future", "version", "head", "engine", "assumptions",
    "what_if", "summary", "rows",
)  # fmt: skip
_OPTIONAL_KEYS = ("tables", "warnings")  # written only if they aren't empty


def stream(report: Content) -> Iterator[bytes]:
    """Yield the report's JSON: in one piece, or in many if its rows are streamed."""
    document = {"report": report.name, **{key: getattr(report, key) for key in _KEYS}}
    for key in _OPTIONAL_KEYS:
        if value := getattr(report, key):
            document[key] = value
    if not isinstance(report.rows, Streamed):
        yield f"{_indented(document)}\n".encode()
        return

    # Write everything else first, but leave the object open so that the rows can follow.
    del document["rows"]
    unclosed = _indented(document).removesuffix("\n}")
    encode = json.JSONEncoder(default=as_text).encode
    # The opening goes out with the first batch, and a comma goes before each later batch.
    prefix = f'{unclosed},\n  "rows": ['
    for batch in batches(report.rows):
        lines = ",".join(f"\n    {encode(row)}" for row in batch)
        yield (prefix + lines).encode()
        prefix = ","
    yield b"\n  ]\n}\n"


def _indented(value: object, new_line: str = "\n") -> str:
    """Return what `json.dumps(value, indent=2, default=as_text)` does, several times sooner.

    Given an indent, the library sets its compiled encoder aside for a chain of generators.
    `new_line` is a line break followed by the margin of the line on which the value starts.
    """
    if isinstance(value, str):
        return quoted(value)
    if value is None:
        return "null"
    inner_line = new_line + "  "
    if isinstance(value, dict):
        opening, closing = "{", "}"
        # A key that isn't text, such as 1 or None, is spelt as a value would be and then quoted.
        members = [
            f"{quoted(key if isinstance(key, str) else json.dumps(key))}: "
            f"{_indented(item, inner_line)}"
            for key, item in value.items()
        ]
    elif isinstance(value, (list, tuple)):
        opening, closing = "[", "]"
        # Most lists hold the names of events, which are quoted here to save a call for each.
        members = [
            quoted(item) if isinstance(item, str) else _indented(item, inner_line) for item in value
        ]
    elif isinstance(value, (int, float)):  # a bool is an int too
        return json.dumps(value)
    else:
        return quoted(as_text(value))
    if not members:
        return opening + closing
    return f"{opening}{inner_line}{f',{inner_line}'.join(members)}{new_line}{closing}"
