"""Parsing JSON and JSON Lines, keeping numbers as they were written and the line of every key.

Numbers stay as text, so that none passes through a float. Lines are wanted for messages, but the
json module gives no positions. So a second, simple scan of the text finds the lines of each object,
in the order in which the objects close. The json module calls its hook for objects in that same
order, which lets the two be paired.

This file also enforces limits on the text: NESTING (its depth), VALUES (its keys and values),
COLLECTIONS (its lists and objects) and ITEMS (the keys in one object). A `Fault` is an error
message with a remedy, and a `Refusal` is the exception that carries faults.
"""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

from ncess.intake.document_tree import (
    COLLECTIONS,
    ITEMS,
    NESTING,
    VALUES,
    LocatedMapping,
    repeated_key,
    too_deep_fault,
    too_long_fault,
    too_many_fault,
)
from ncess_domain.faults import Fault, Refusal, has_too_many_faults

# This matches a bracket, or a whole string with any colon that makes it a key, as in "mw":.
# It never backtracks.
_BRACKET_OR_STRING = re.compile(r'[][{}]|"[^"\\]*(?:\\.[^"\\]*)*"?(?P<colon>\s*:)?', re.DOTALL)
# A document starts at anything but white space or a byte-order mark, which can appear in the
# middle of the text if several files were concatenated.
_DOCUMENT_START = re.compile(r"[^\s\ufeff]")

# The line of an object's opening brace, followed by the line of each of its keys.
_ObjectLines = list[int]


def parse_json(text: str, file: str | None, faults: list[Fault]) -> list[Any]:
    """Return the top-level values in the text: one for JSON, and one a line for JSON Lines.

    Each object is a `LocatedMapping`, a dict that has its keys' lines. A repeated key is added to
    `faults`. Bad syntax, or a file over a limit, raises a Refusal.
    """
    comma_count = text.count(",")
    # Estimate the values cheaply: one for each comma, and one for each key, which ends in '":'.
    if comma_count + text.count('":') > VALUES:
        raise Refusal(too_many_fault(file, VALUES, "values"))
    object_lines = _scan_object_lines(text, file)
    # The scan is lazy. A text with fewer than ITEMS commas and brackets can't exceed ITEMS, nor
    # COLLECTIONS, which is larger.
    may_exceed_a_limit = comma_count + text.count("[") + text.count("{") >= ITEMS
    if may_exceed_a_limit:
        # Run the whole scan first, so that it can refuse the file before the decoder fills memory.
        object_lines = iter(list(object_lines))
    repeated_keys: list[Fault] = []

    def build_fields(pairs: list[tuple[str, Any]]) -> LocatedMapping:
        """Pair an object that the decoder has just closed with the next lines from the scan."""
        opening_line, *key_lines = next(object_lines)
        fields = LocatedMapping(opening_line)
        for (name, value), line in zip(pairs, key_lines, strict=True):
            if name in fields and not has_too_many_faults(repeated_keys):
                repeated_keys.append(repeated_key(name, file, line))
            shared_name = sys.intern(name)  # This saves memory: every event has the same few keys.
            fields[shared_name] = value
            fields.lines[shared_name] = line
        return fields

    decoder = json.JSONDecoder(
        object_pairs_hook=build_fields,
        parse_float=str,
        parse_int=str,
        parse_constant=str,
        strict=False,  # which allows a tab or a line break within a string
    )
    try:
        documents = _decode_documents(decoder, text, file)
    except json.JSONDecodeError as error:
        raise Refusal(_syntax_fault(error, file)) from None
    except RecursionError:  # the text is nested too deeply for the decoder
        _finish_scan(object_lines)  # which normally raises a refusal that has the right line
        raise Refusal(too_deep_fault(file, line=1)) from None
    _finish_scan(object_lines)
    faults += repeated_keys
    return documents


def _decode_documents(decoder: json.JSONDecoder, text: str, file: str | None) -> list[Any]:
    """Decode one top-level value after another, until the text ends."""
    documents = []
    position = 0
    while start := _DOCUMENT_START.search(text, position):
        document, position = decoder.raw_decode(text, start.start())
        documents.append(document)
        # The scan counts only brackets, so it would miss a huge file with a bare number on each
        # line. Hold the number of documents to the same limit here.
        if len(documents) > COLLECTIONS:
            raise Refusal(too_many_fault(file, COLLECTIONS, "lines"))
    return documents


def _finish_scan(object_lines: Iterator[_ObjectLines]) -> None:
    """Run the scan to the end of the text, so that it checks any lists after the last object."""
    for _ in object_lines:
        pass


def _scan_object_lines(text: str, file: str | None) -> Iterator[_ObjectLines]:
    """Yield the lines of each object as it closes, and refuse a text that exceeds a limit."""
    still_open: list[_ObjectLines] = []  # the enclosing objects and lists, innermost last
    line = 1
    counted_up_to = 0  # the position up to which line breaks have been counted
    collection_count = 0
    for token in _BRACKET_OR_STRING.finditer(text):
        position = token.start()
        character = text[position]
        if character == '"' and token.lastgroup != "colon":
            continue  # This string is a value, and not a key.
        line += text.count("\n", counted_up_to, position)
        counted_up_to = position

        if character in "[{":
            still_open.append([line])
            if len(still_open) > NESTING:
                raise Refusal(too_deep_fault(file, line))
            collection_count += 1
            if collection_count > COLLECTIONS:
                raise Refusal(too_many_fault(file, COLLECTIONS, "lists and mappings"))
        elif not still_open:
            return  # A stray key or closing bracket is bad syntax, which the decoder will report.
        elif character == '"':
            innermost = still_open[-1]
            if len(innermost) > ITEMS:  # it holds the brace's line, and ITEMS keys already
                raise Refusal(too_long_fault(file, line=innermost[0], limit=ITEMS))
            innermost.append(line)
        elif character == "}":
            yield still_open.pop()
        else:
            still_open.pop()  # A list has closed.


def _syntax_fault(error: json.JSONDecodeError, file: str | None) -> Fault:
    """Reword the decoder's error as a fault, with a remedy for the commonest mistakes."""
    text_before = error.doc[: error.pos].rstrip()
    text_after = error.doc[error.pos :]
    has_trailing_comma = text_before.endswith(",") and text_after.startswith(("]", "}"))
    if not text_after:
        remedy = "The file stops short: check that all of it was saved."
    elif text_after.startswith(("//", "/*", "#")):
        remedy = "Remove the comment: JSON has none."
    elif has_trailing_comma or "trailing comma" in error.msg:
        remedy = "Remove the comma after the last item."
    else:
        remedy = "Check the commas, double quotes and brackets there."
    cause = error.msg.removesuffix(" at")  # as in "Unterminated string starting at"
    problem = f"It isn't valid JSON: {cause[0].lower()}{cause[1:]} at column {error.colno}."
    return Fault(problem, remedy, file, error.lineno)
