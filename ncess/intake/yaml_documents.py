"""Parsing YAML with every scalar kept as text, so that 17:30, 3.7 and "no" stay as written.

The result is a tree of text, None, lists and `LocatedMapping`, which are dicts that know their
keys' lines. It is built here from the stream of "events" that PyYAML's parser gives: one for each
scalar, alias, and start or end of a list or mapping. PyYAML's own builder isn't used, because deep
nesting crashes it in C, and it neither limits aliases (*name, a repeat of the value marked &name)
nor notices a repeated key. The limits on a file's size are NESTING, VALUES, LINES, COLLECTIONS
(lists and mappings) and ITEMS (in any one of those).
"""

import re
import sys
from array import array
from collections.abc import Sequence, Sized
from itertools import accumulate, islice
from typing import Any

import yaml

from ncess.intake.document_tree import (
    COLLECTIONS,
    ITEMS,
    LINES,
    NESTING,
    VALUES,
    LocatedMapping,
    repeated_key,
    too_deep_fault,
    too_long_fault,
    too_many_fault,
)
from ncess.intake.spelling import quoted
from ncess_domain.faults import Fault, Refusal, has_too_many_faults

# Aliases may repeat this many values, and one more for each character of the file. Without a
# limit, a few lines of aliases of aliases could expand to billions of values.
ALIASED_VALUES = 1_000_000
_CHARACTERS_PER_VALUE = 32  # Long text counts as one more value for each 32 characters.

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # The C parser is faster, if installed.
_MERGE_KEY = "<<"  # "<<: *name" copies in the entries of another mapping.
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_STANDARD_TYPES = ("str", "int", "float", "bool", "null", "timestamp", "seq", "map", "merge")
# None means that a value has no tag, and "!" is a tag that names no type.
_ALLOWED_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in _STANDARD_TYPES}
_NUMBER_WITH_COMMAS = re.compile(r"-?\$?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?")  # $1,200.50
_LONGEST_NUMBER = 50  # characters; longer text is never rejoined as a split number
# YAML ends a line at each of these, though an editor shows only the first two as line breaks.
_YAML_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_EDITOR_LINE = re.compile("^.*", re.MULTILINE)
_NO_BREAK_SPACE = "\u00a0"


def parse_yaml(text: str, file: str | None, faults: list[Fault]) -> list[Any]:
    """Return each document in the text that isn't empty.

    A repeated key is added to `faults`. Bad syntax, or a file past a limit, raises a Refusal.
    """
    if _estimate_value_count(text) > VALUES:
        raise Refusal(too_many_fault(file, VALUES, "values"))
    if text.count("\n") > LINES:
        raise Refusal(too_many_fault(file, LINES, "lines"))
    try:
        return _TreeBuilder(text, file, faults).documents()
    except yaml.MarkedYAMLError as error:  # a syntax error, which comes with its position
        raise Refusal(_syntax_fault(error, text, file)) from None
    except (yaml.YAMLError, UnicodeError):
        # A forbidden character is reported without a line, so search the text for it.
        bad_character = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, bad_character.start()) + 1 if bad_character else None
        problem = "It holds a control character, or another that YAML doesn't allow."
        raise Refusal(Fault(problem, "Delete the character.", file, line)) from None


def _estimate_value_count(text: str) -> int:
    """Estimate the number of keys and values from punctuation, to refuse a huge file unparsed."""
    key_count = text.count(": ")
    # Each key has a value, and in [a, b] or {a: 1, b: 2} there is about one value for each comma.
    value_count = max(key_count, text.count(","))
    list_item_count = text.count("- ")
    return list_item_count + key_count + value_count


class _TreeBuilder:
    """This builder turns the parser's events into values, and enforces the limits as it goes."""

    def __init__(self, text: str, file: str | None, faults: list[Fault]) -> None:
        self._file = file
        self._faults = faults
        self._next_event = _Parser(text).get_event
        self._editor_lines = _editor_line_numbers(text)
        self._anchors: dict[str, tuple[Any, int]] = {}  # each anchor's value, and its size
        self._size = 0  # the number of values so far, as if every alias were written out
        self._collection_count = 0
        self._alias_allowance = ALIASED_VALUES + len(text)

    def documents(self) -> list[Any]:
        """Build every document in the text, and return those that aren't empty."""
        documents = []
        while (event := self._next_event()) is not None:
            # A NodeEvent starts a value. The others here only open or close a document or the text.
            if isinstance(event, yaml.NodeEvent):
                documents.append(self._build_value(event, depth=1))
                self._check_length(documents, event)
        return [document for document in documents if document is not None]

    def _build_value(self, event: Any, depth: int) -> Any:
        """Build the value that starts with this event, and remember it if it has an anchor."""
        size_before = self._size
        if size_before > VALUES:
            raise Refusal(too_many_fault(self._file, VALUES, "values"))
        event_class = type(event)
        if event_class is yaml.AliasEvent:
            return self._resolve_alias(event)
        if event.tag not in _ALLOWED_TAGS:
            problem = f"The YAML tag {quoted(event.tag)} isn't supported."
            raise self._refusal(event, problem, "Remove it, or put quotes round the text.")

        if event_class is yaml.ScalarEvent:
            value = event.value
            self._size += 1 + len(value) // _CHARACTERS_PER_VALUE
            if value in _NULLS and _may_be_null(event):
                value = None
        else:
            self._count_collection(event, depth)
            if event_class is yaml.SequenceStartEvent:
                value = self._build_list(depth + 1)
            else:
                value = self._build_mapping(event, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._size - size_before)
        return value

    def _count_collection(self, start: Any, depth: int) -> None:
        """Count a new list or mapping, and refuse one that is too deep or is one too many."""
        if depth > NESTING:
            raise Refusal(too_deep_fault(self._file, self._line_of(start)))
        self._size += 1
        self._collection_count += 1
        if self._collection_count > COLLECTIONS:
            raise Refusal(too_many_fault(self._file, COLLECTIONS, "lists and mappings"))

    def _resolve_alias(self, event: Any) -> Any:
        """Return the value that an alias repeats, and charge its size to the allowance."""
        if event.anchor not in self._anchors:
            problem = f"The alias {quoted('*' + event.anchor)} has no finished anchor before it."
            raise self._refusal(event, problem, "Define it first, or put quotes round the text.")
        value, size = self._anchors[event.anchor]
        self._size += size
        self._alias_allowance -= size
        if self._alias_allowance < 0:
            problem = f"Its aliases expand past the limit of {ALIASED_VALUES:,} values."
            raise self._refusal(event, problem, "Write the values out, or use fewer aliases.")
        return value

    def _build_list(self, depth: int) -> list[Any]:
        """Build a list's items, up to the event that ends it."""
        items = []
        while type(event := self._next_event()) is not yaml.SequenceEndEvent:
            items.append(self._build_value(event, depth))
            self._check_length(items, event)
        return items

    def _build_mapping(self, start: Any, depth: int) -> LocatedMapping:
        """Build a mapping from its `start` event up to the event that ends it.

        A repeated key is noted as a fault. Mappings named by "<<" are merged in last, so that the
        mapping's own keys win.
        """
        fields = LocatedMapping(self._line_of(start))
        mappings_to_merge: list[Any] = []
        anchored_names = []
        previous_name = ""
        key_event: Any
        while type(key_event := self._next_event()) is not yaml.MappingEndEvent:
            name = self._build_value(key_event, depth) or ""  # a null key becomes ""
            if type(name) is not str:
                problem = "A key is a list or a mapping."
                raise self._refusal(key_event, problem, "Write name: value.")
            name = sys.intern(name)  # This saves memory: every record has the same few keys.
            line = self._editor_lines[key_event.start_mark.line]
            value_event: Any = self._next_event()
            value = self._build_value(value_event, depth)

            if name == _MERGE_KEY:
                mappings_to_merge += value if isinstance(value, list) else [value]
                continue
            # Rejoin a number that YAML has split at a comma, as in {amount: $1,200.50}.
            # "Flow style" is YAML's name for a mapping that is written in braces.
            is_bare_key_in_braces = value is None and start.flow_style
            if is_bare_key_in_braces and _is_split_number(fields.get(previous_name), name):
                fields[previous_name] += f",{name}"
                continue
            if name in fields:
                self._add_fault(repeated_key(name, self._file, line))
            fields[name] = value
            fields.lines[name] = line
            self._check_length(fields, value_event)
            previous_name = name
            # An alias event has an `anchor` too, but that is the name it repeats, not a new name.
            if value_event.anchor and type(value_event) is not yaml.AliasEvent:
                anchored_names.append(name)

        # A key such as `defaults: &common {...}` may exist only so that aliases can reuse its
        # value. List such keys, so that the code which checks the keys may ignore them.
        if anchored_names:
            fields.anchored = frozenset(anchored_names)
        for mapping in mappings_to_merge:
            self._merge_into(fields, mapping, start)
        return fields

    def _merge_into(self, fields: LocatedMapping, mapping: object, start: Any) -> None:
        """Copy in the entries of a mapping that "<<" named. A key already in `fields` wins."""
        if not isinstance(mapping, LocatedMapping):
            raise self._refusal(start, "<< merges mappings only.", "Write <<: *name.")
        for name, value in mapping.items():
            if name not in fields:
                fields[name] = value
                fields.lines[name] = mapping.lines[name]

    def _add_fault(self, fault: Fault) -> None:
        """Note a fault that needn't stop the parsing, unless there are too many to list."""
        self._faults.append(fault)
        if has_too_many_faults(self._faults):
            raise Refusal(*self._faults)

    def _check_length(self, collection: Sized, event: Any) -> None:
        """Refuse a list, a mapping or a series of documents that has more than ITEMS entries."""
        if len(collection) > ITEMS:
            raise Refusal(too_long_fault(self._file, self._line_of(event), ITEMS))

    def _refusal(self, event: Any, problem: str, remedy: str) -> Refusal:
        return Refusal(Fault(problem, remedy, self._file, self._line_of(event)))

    def _line_of(self, event: Any) -> int:
        line: int = self._editor_lines[event.start_mark.line]
        return line


def _may_be_null(scalar_event: Any) -> bool:
    """Say whether a scalar is bare or is tagged !!null. In quotes, "null" is only text."""
    is_bare, _is_quoted = scalar_event.implicit  # PyYAML's flags for a scalar with no tag
    return bool(is_bare) or str(scalar_event.tag).endswith("null")


def _is_split_number(previous_value: object, name: str) -> bool:
    """Say whether a key is really the rest of the number before it.

    YAML cuts {amount: $1,200.50} at the comma, and takes 200.50 for a key with no value.
    """
    if type(previous_value) is not str or len(previous_value) >= _LONGEST_NUMBER:
        return False
    return bool(_NUMBER_WITH_COMMAS.fullmatch(f"{previous_value},{name}"))


def _editor_line_numbers(text: str) -> Sequence[int]:
    """Return a table from the parser's line indexes, from 0, to an editor's line numbers, from 1.

    The parser also ends a line at characters such as U+2028, which a word processor may leave in
    pasted text, and an editor doesn't. The table runs past the end, because the parser may report
    an error on the line after the last.
    """
    if text.isascii() and "\r" not in text:
        # The two agree, so index n is line n + 1. A text has at most len(text) + 1 lines, and the
        # range covers one more than that.
        return range(1, len(text) + 3)
    ends_an_editor_line = (ending.endswith("\n") for ending in _YAML_LINE_BREAK.findall(text))
    # The editor's line number goes up by one only at the breaks that an editor shows.
    line_numbers = array("L", accumulate(ends_an_editor_line, initial=1))
    line_numbers.append(line_numbers[-1])
    return line_numbers


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, file: str | None) -> Fault:
    """Reword the parser's error as a fault that quotes the line, and suggests a remedy."""
    editor_lines = _editor_line_numbers(text)
    line = 1
    if error.problem_mark:
        last_line = text.count("\n") + 1
        line = min(editor_lines[error.problem_mark.line], last_line)
    if "nesting depth" in str(error.problem):  # The parser looks ahead, and has its own limit.
        return too_deep_fault(file, line)

    problem = f"It isn't valid YAML: {error.problem}"
    # The context is what was being parsed, such as "while parsing a flow mapping". Its start is
    # worth naming if it is on another line, as when a bracket was left open further up.
    if error.context_mark:
        context_line = editor_lines[error.context_mark.line]
        if context_line != line:
            problem += f", {error.context} that starts on line {context_line}"
    line_text = _text_of_line(text, line)
    remedy = _syntax_remedy(line_text, line_above=_text_of_line(text, line - 1))
    return Fault(f"{problem}. The line reads {quoted(line_text.strip())}.", remedy, file, line)


def _text_of_line(text: str, line: int) -> str:
    """Return one line, counted from 1, without splitting all of a large text. Line 0 is empty."""
    if line < 1:
        return ""
    return next(islice(_EDITOR_LINE.finditer(text), line - 1, None)).group()


def _syntax_remedy(line_text: str, line_above: str) -> str:
    """Return the remedy for bad syntax, naming any invisible character that may be the cause."""
    if "\t" in line_text:
        return "Indent with spaces, not tabs."
    if _NO_BREAK_SPACE in line_text or _NO_BREAK_SPACE in line_above:
        return "Replace the no-break spaces on this line, or the one above, with plain ones."
    if _YAML_LINE_BREAK.search(line_text):
        return "This line has a pasted line break that may not show. Replace it with a space."
    return 'Check the indentation and brackets, and put quotes round text that has ": " in it.'
