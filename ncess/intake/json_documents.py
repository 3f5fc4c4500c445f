"""JSON and JSON Lines, with numbers kept as they were written and every key's line."""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

from ncess.intake.nodes import (
    COLLECTIONS,
    ITEMS,
    NESTING,
    VALUES,
    Fields,
    repeated_key,
    too_deep,
    too_long,
    too_many,
)
from ncess_domain.faults import Fault, Refusal, are_too_many

# A bracket, or a string and the colon that makes it a key. It never backtracks.
_LANDMARK = re.compile(r'[][{}]|"[^"\\]*(?:\\.[^"\\]*)*"?(\s*:)?', re.DOTALL)
_BETWEEN = re.compile(r"[\s\ufeff]*")


def parse_json(text: str, file: str | None, faults: list[Fault]) -> list[Any]:
    """Each value in the text: one for JSON, and one a line for JSON Lines.

    A fault that doesn't stop the reading is added to `faults`.
    """
    commas = text.count(",")
    if commas + text.count('":') > VALUES:
        raise Refusal(too_many(file, VALUES, "values"))
    outlines = _outlines(text, file)
    if commas + text.count("[") + text.count("{") >= ITEMS:
        outlines = iter(list(outlines))  # which checks the limits before the decoder fills memory
    repeats: list[Fault] = []

    def located(pairs: list[tuple[str, Any]]) -> Fields:
        start, *lines = next(outlines)
        fields = Fields(start)
        for (name, value), line in zip(pairs, lines, strict=True):
            if name in fields and not are_too_many(repeats):
                repeats.append(repeated_key(name, file, line))
            shared_name = sys.intern(name)  # every event repeats the same few keys
            fields[shared_name], fields.lines[shared_name] = value, line
        return fields

    decoder = json.JSONDecoder(
        object_pairs_hook=located, parse_float=str, parse_int=str, parse_constant=str, strict=False
    )
    documents = []
    place = 0
    try:
        while (gap := _BETWEEN.match(text, place)) and gap.end() < len(text):
            document, place = decoder.raw_decode(text, gap.end())
            documents.append(document)
            if len(documents) > COLLECTIONS:
                raise Refusal(too_many(file, COLLECTIONS, "lines"))
        list(outlines)  # for the depth of any lists after the last object
    except json.JSONDecodeError as error:
        raise Refusal(_syntax_fault(error, file)) from None
    except RecursionError:
        list(outlines)  # which names the line
        raise Refusal(too_deep(file, 1)) from None
    faults += repeats
    return documents


def _outlines(text: str, file: str | None) -> Iterator[list[int]]:
    """The line of each object and of its keys, in the order in which the objects close.

    The json module gives no positions, but it calls its hook in that same order.
    """
    opened: list[list[int]] = []
    line, counted, collections = 1, 0, 0
    for mark in _LANDMARK.finditer(text):
        place = mark.start()
        char = text[place]
        if char == '"' and not mark.lastindex:
            continue
        line += text.count("\n", counted, place)
        counted = place
        if char in "[{":
            opened.append([line])
            if len(opened) > NESTING:
                raise Refusal(too_deep(file, line))
            collections += 1
            if collections > COLLECTIONS:
                raise Refusal(too_many(file, COLLECTIONS, "lists and mappings"))
        elif not opened:
            return
        elif char == '"':
            if len(opened[-1]) > ITEMS:
                raise Refusal(too_long(file, opened[-1][0], ITEMS))
            opened[-1].append(line)
        elif char == "}":
            yield opened.pop()
        else:
            opened.pop()


def _syntax_fault(error: json.JSONDecodeError, file: str | None) -> Fault:
    before, after = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos :][:2]
    remedy = "Check the commas, double quotes and brackets there."
    if not after:
        remedy = "The file stops short: check that all of it was saved."
    elif after.startswith(("//", "/*", "#")):
        remedy = "Remove the comment: JSON has none."
    elif (before == "," and after[0] in "]}") or "trailing comma" in error.msg:
        remedy = "Remove the comma after the last item."
    cause = error.msg.removesuffix(" at")
    problem = f"It isn't valid JSON: {cause[0].lower()}{cause[1:]} at column {error.colno}."
    return Fault(problem, remedy, file, error.lineno)
