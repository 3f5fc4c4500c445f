"""Finding the items of a list or a mapping, however a user wrote it.

A field that takes several values may be given a real list, or one cell of text such as "[5, 4]" or
"5; 4". The hard part is the comma, which is also in single values such as "1,200" and "1 May,
2026". The readers of fields call this module to split a value, and then parse each item themselves.
A value that can't be split safely raises `Unreadable`, with a problem and a remedy for the user.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ncess.intake.spelling import Unreadable, quoted, value_as_text
from ncess_domain.faults import Fault, Refusal

_SEPARATOR = re.compile("[,;\n]")
# For a list such as "1,200, 900", in which only a comma followed by a space separates items.
_SEPARATOR_BESIDE_THOUSANDS = re.compile(r",\s|[;\n]")
_THOUSANDS_COMMA = re.compile(r",[0-9]{3}\b")  # as in 1,200
_MAYBE_DECIMAL_COMMA = re.compile("-?[0-9.]+,[0-9]+")  # 5,4
_YAML_BLOCK_LIST = re.compile(r"- .*\n\s*- ")  # two lines that each start with a dash
# An NMI is the identifier of a meter, and has ten characters or eleven.
_NMI_WITH_COMMAS = re.compile(r"[0-9]{1,2}(,[0-9]{3}){3}")  # 8,001,000,001
_NMIS_WITH_SPACES = re.compile(r"[0-9A-Z]{10,11}( [0-9A-Z]{10,11})+")  # 8001000001 8001000002
_NO_BREAK_SPACE = "\u00a0"


def split_list(value: object, read_item: Callable[[object], Any]) -> Sequence[object] | None:
    """Return the unparsed items of a list, or None if the value is a single item.

    `read_item` parses one item. It is called here only as a trial, to learn what a comma means.

    Two cases are special to NMIs. Spaces alone separate a list of them, since an NMI contains none.
    And "8,001,000,001" is one NMI that has been formatted as a number, so it isn't split.
    """
    # A subclass of str, such as DecimalComma("5,4"), marks text that is one number. It isn't split.
    if type(value) is not str:
        return _items_of_collection(value)
    text = value.strip()
    yaml_items = _items_of_yaml_list(text)
    if yaml_items is not None:
        return yaml_items
    if _NMIS_WITH_SPACES.fullmatch(text):
        return text.split()
    if not _SEPARATOR.search(text) or _NMI_WITH_COMMAS.fullmatch(text):
        return None
    # If the whole text parses as one number or date, as "1,200" does, it isn't a list. This test is
    # no use if the items are strings, because "A, B" would parse as one string too.
    as_one_item = _try_to_read(text, read_item)
    if as_one_item is not None and not isinstance(as_one_item, str):
        return None
    return _split_at_separators(text, read_item)


def split_list_of_prose(value: object) -> Sequence[object] | None:
    """Return the items of a list of free texts, or None if the value is a single text.

    Prose has its own commas and brackets, as in "[draft] memo". So text counts as a list only if
    the whole of it is a YAML list of texts. Text that is invalid as YAML is simply a single text.
    """
    if not isinstance(value, str):
        return _items_of_collection(value)
    try:
        items = _items_of_yaml_list(value.strip())
    except Unreadable:
        return None
    if items is not None and all(isinstance(item, str) for item in items):
        return items
    return None


def mapping_in(value: object) -> Mapping[Any, object]:
    """Return a value as a mapping, whose items are still unparsed, or raise `Unreadable`.

    The value may be a real mapping, or text such as "a: 1, b: 2".
    """
    example = "{name: value, name: value}"
    mapping = value
    if isinstance(value, str) and ":" in value:
        text = value.strip()
        if "\n" not in text and not text.startswith("{"):
            text = "{" + text + "}"  # YAML needs braces to read "a: 1, b: 2" as two entries.
        mapping = _parse_yaml_cell(text, "mapping", example)
    elif isinstance(value, str | list) and value in ("{}", []):
        mapping = {}  # The text "{}" and an empty list both mean that there are no entries.
    if not isinstance(mapping, Mapping):
        # For a value with no text form, `value_as_text` raises its own error, citing the example.
        problem = f"{quoted(value_as_text(value, example))} is not a mapping."
        raise Unreadable(problem, f"Write it as {example}.")
    return mapping


def _items_of_collection(value: object) -> Sequence[object] | None:
    """Return the items of a Python list, tuple or set, or None for any other value."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)  # so that the order is the same on every run
    return None


def _split_at_separators(text: str, read_item: Callable[[object], Any]) -> list[str]:
    """Split text at commas, semicolons and line breaks, but not at the comma of "1,200".

    Raise `Unreadable` for numbers such as "5,4", which could be either two numbers or 5.4. The
    first item shows whether the list is of numbers. In any other list, every comma separates.
    """
    parts = _SEPARATOR.split(text.rstrip(",;"))  # a trailing separator adds no empty item
    items_are_numbers = isinstance(_try_to_read(parts[0], read_item), Decimal | int)
    if items_are_numbers:
        if _MAYBE_DECIMAL_COMMA.fullmatch(text):
            problem = f"{quoted(text)} could be two values, or have a decimal comma."
            raise Unreadable(problem, "Write a list as [5, 4], and one number as 5.4.")
        if _THOUSANDS_COMMA.search(text):
            parts = _SEPARATOR_BESIDE_THOUSANDS.split(text.rstrip(",;"))
    return [part.strip() for part in parts]


def _try_to_read(text: str, read_item: Callable[[object], Any]) -> Any:
    """Return the text parsed as one item, or None if it can't be."""
    try:
        return read_item(text)
    except Unreadable:
        return None


def _items_of_yaml_list(text: str) -> list[object] | None:
    """Return the items of text that is a YAML list, or None for any other text.

    Raise `Unreadable` if the text starts like a list but isn't valid YAML.
    """
    if not (text.startswith("[") or _YAML_BLOCK_LIST.match(text)):
        return None
    items = _parse_yaml_cell(text, "list", example="[5, 4]")
    return items if isinstance(items, list) else None


def _parse_yaml_cell(text: str, shape: str, example: str) -> object:
    """Parse one cell's text as YAML. Return None unless it holds exactly one document.

    `shape` and `example` say what was expected, for the message if the text isn't valid.
    """
    from ncess.intake.yaml_documents import parse_yaml  # PyYAML is slow to import.

    faults: list[Fault] = []
    # YAML doesn't treat a no-break space as a space. The parser may either append its faults to the
    # list or raise them, so both are collected.
    try:
        documents = parse_yaml(text.replace(_NO_BREAK_SPACE, " "), file=None, faults=faults)
    except Refusal as refusal:
        faults += refusal.faults
    if faults:
        problem = f"This can't be read as a {shape}. {faults[0].problem}"
        raise Unreadable(problem, f"Write it as {example}.")
    return documents[0] if len(documents) == 1 else None
