"""YAML in which every scalar is text, so that 17:30, 3.7 and "no" stay as they were written.

Documents are built from the parser's events. PyYAML's own composer recurses, which deep nesting
turns into a crash in C, and it neither limits aliases nor notices a repeated key.
"""

import re
import sys
from array import array
from collections.abc import Sequence, Sized
from itertools import accumulate, islice
from typing import Any

import yaml

from ncess.intake.nodes import (
    COLLECTIONS,
    ITEMS,
    LINES,
    NESTING,
    VALUES,
    Fields,
    repeated_key,
    too_deep,
    too_long,
    too_many,
)
from ncess.intake.spelling import quoted
from ncess_domain.faults import Fault, Refusal, are_too_many

ALIASED_VALUES = 1_000_000  # and one more for each character of the file
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_THOUSANDS = re.compile(r"-?\$?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?")
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_LINE = re.compile("^.*", re.MULTILINE)
_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map", "merge")
}


def parse_yaml(text: str, file: str | None, faults: list[Fault]) -> list[Any]:
    """Each document that isn't empty. A repeated key is added to `faults`."""
    # Counting the marks between values takes a thousandth of the time that parsing does.
    if text.count("- ") + text.count(": ") + max(text.count(": "), text.count(",")) > VALUES:
        raise Refusal(too_many(file, VALUES, "values"))
    if text.count("\n") > LINES:
        raise Refusal(too_many(file, LINES, "lines"))
    try:
        return _Builder(text, file, faults).documents()
    except yaml.MarkedYAMLError as error:
        raise Refusal(_syntax_fault(error, text, file)) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else None
        problem = "It holds a control character, or another that YAML doesn't allow."
        raise Refusal(Fault(problem, "Delete the character.", file, line)) from None


def _line_numbers(text: str) -> Sequence[int]:
    """Return an editor's number for each of YAML's lines, which also end at pasted soft breaks."""
    if text.isascii() and "\r" not in text:
        return range(1, len(text) + 3)
    ends_a_line = (line_break.endswith("\n") for line_break in _LINE_BREAK.findall(text))
    numbers = array("L", accumulate(ends_a_line, initial=1))
    numbers.append(numbers[-1])  # the parser may mark the line after the last
    return numbers


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, file: str | None) -> Fault:
    numbers, last_line = _line_numbers(text), text.count("\n") + 1
    line = min(numbers[error.problem_mark.line], last_line) if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # the scanner looks ahead, and has its own limit
        return too_deep(file, line)
    problem = f"It isn't valid YAML: {error.problem}"
    if error.context_mark and (start := numbers[error.context_mark.line]) != line:
        problem += f", {error.context} that starts on line {start}"
    remedy = 'Check the indentation and brackets, and put quotes round text that has ": " in it.'
    nearby = [match[0] for match in islice(_LINE.finditer(text), max(line - 2, 0), line)]
    if "\t" in nearby[-1]:
        remedy = "Indent with spaces, not tabs."
    elif "\u00a0" in "".join(nearby):
        remedy = "Replace the no-break spaces on this line, or the one above, with plain ones."
    elif _LINE_BREAK.search(nearby[-1]):
        remedy = "This line has a pasted line break that may not show. Replace it with a space."
    return Fault(f"{problem}. The line reads {quoted(nearby[-1].strip())}.", remedy, file, line)


def _is_split(before: object, name: str) -> bool:
    """YAML cuts {amount: $1,200.50} at the comma, and takes 200.50 for a key with no value."""
    return (
        type(before) is str and len(before) < 50 and bool(_THOUSANDS.fullmatch(f"{before},{name}"))
    )


class _Builder:
    def __init__(self, text: str, file: str | None, faults: list[Fault]) -> None:
        self.file = file
        self.next = _Parser(text).get_event
        self.faults = faults
        self.line_numbers = _line_numbers(text)
        self.anchors: dict[str, tuple[Any, int]] = {}  # each one's value, and its size
        self.size = 0  # in values, with long text counted as several and aliases written out
        self.collections = 0
        self.spare = ALIASED_VALUES + len(text)

    def documents(self) -> list[Any]:
        found = []
        while (event := self.next()) is not None:
            if isinstance(event, yaml.NodeEvent):
                found.append(self._node(event, 1))
                self._check_length(found, event)
        return [document for document in found if document is not None]

    def _refusal(self, event: Any, problem: str, remedy: str) -> Refusal:
        return Refusal(Fault(problem, remedy, self.file, self.line_numbers[event.start_mark.line]))

    def _check_length(self, items: Sized, event: Any) -> None:
        if len(items) > ITEMS:
            raise Refusal(too_long(self.file, self.line_numbers[event.start_mark.line], ITEMS))

    def _node(self, event: Any, depth: int) -> Any:
        kind, before = type(event), self.size
        if before > VALUES:
            raise Refusal(too_many(self.file, VALUES, "values"))
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag not in _TAGS:
            problem = f"The YAML tag {quoted(event.tag)} isn't supported."
            raise self._refusal(event, problem, "Remove it, or put quotes round the text.")
        if kind is yaml.ScalarEvent:
            value = event.value
            self.size += 1 + len(value) // 32
            if value in _NULLS and (event.implicit[0] or str(event.tag).endswith("null")):
                value = None
        elif depth > NESTING:
            raise Refusal(too_deep(self.file, self.line_numbers[event.start_mark.line]))
        else:
            self.size += 1
            self.collections += 1
            if self.collections > COLLECTIONS:
                raise Refusal(too_many(self.file, COLLECTIONS, "lists and mappings"))
            is_list = kind is yaml.SequenceStartEvent
            value = self._list(depth + 1) if is_list else self._mapping(event, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            problem = f"The alias {quoted('*' + event.anchor)} has no finished anchor before it."
            raise self._refusal(event, problem, "Define it first, or put quotes round the text.")
        value, size = self.anchors[event.anchor]
        self.size += size
        self.spare -= size
        if self.spare < 0:
            problem = f"Its aliases expand past the limit of {ALIASED_VALUES:,} values."
            raise self._refusal(event, problem, "Write the values out, or use fewer aliases.")
        return value

    def _list(self, depth: int) -> list[Any]:
        items = []
        while type(event := self.next()) is not yaml.SequenceEndEvent:
            items.append(self._node(event, depth))
            self._check_length(items, event)
        return items

    def _mapping(self, start: Any, depth: int) -> Fields:
        fields = Fields(self.line_numbers[start.start_mark.line])
        lines = fields.lines
        merged: list[Any] = []
        anchored = []
        event: Any
        last = ""
        while type(event := self.next()) is not yaml.MappingEndEvent:
            name, line = self._node(event, depth) or "", self.line_numbers[event.start_mark.line]
            if type(name) is not str:
                raise self._refusal(event, "A key is a list or a mapping.", "Write name: value.")
            name = sys.intern(name)  # every event repeats the same few keys
            value = self._node(event := self.next(), depth)
            if name == "<<":
                merged += value if isinstance(value, list) else [value]
                continue
            if value is None and start.flow_style and _is_split(fields.get(last), name):
                fields[last] += f",{name}"
                continue
            if name in fields:
                self.faults.append(repeated_key(name, self.file, line))
                if are_too_many(self.faults):
                    raise Refusal(*self.faults)
            fields[name], lines[name] = value, line
            self._check_length(fields, event)
            last = name
            if event.anchor and type(event) is not yaml.AliasEvent:
                anchored.append(name)
        if anchored:
            fields.anchored = frozenset(anchored)
        for other in merged:
            if not isinstance(other, Fields):
                raise self._refusal(start, "<< merges mappings only.", "Write <<: *name.")
            for name in other:
                if name not in fields:
                    fields[name], lines[name] = other[name], other.lines[name]
        return fields
