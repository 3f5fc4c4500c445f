"""Building the parser for a field of an event or a tender, from the field's type annotation.

`reader_for(annotation)` returns a "reader": a function that takes whatever the user gave (text, a
spreadsheet's cell or a Python value), and returns a value of the field's type. A reader that can't
do so raises `Unreadable`, with a problem and a remedy for the user.

An annotation carries "markers", as in `Annotated[Decimal, Ge(0), Kind("MW")]`. The `Kind` chooses
a special parser, such as one that takes "5 MW". Markers such as `Ge` and `Len` add checks. Readers
for unions, tuples and dicts are composed from the readers of their parts.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from ncess.intake.document_tree import ITEMS
from ncess.intake.list_items import mapping_in, split_list, split_list_of_prose
from ncess.intake.nmis import parse_point
from ncess.intake.numbers import parse_bool, parse_int, parse_number
from ncess.intake.spelling import Unreadable, quoted, squashed, value_as_text
from ncess.intake.times import parse_date, parse_moment, parse_month, parse_window
from ncess_domain.calendar import WEEKDAYS
from ncess_domain.exact import cents
from ncess_domain.faults import has_too_many_faults, suggest
from ncess_domain.form_file import FormFile
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.values import Kind, Name

Reader = Callable[[object], Any]

_NUL_OR_SURROGATE = re.compile("[\0\ud800-\udfff]")  # A surrogate is a byte that wasn't decoded.
_NO_BREAK_SPACE = "\u00a0"
_EMOJI_JOINER = "\u200d"  # It is invisible, but some emoji need it.
# This matches 2025-26 or 2025/2026.
_SPAN_OF_YEARS = re.compile(r"\s*(?P<first>[0-9]{4})\s*[-/–]\s*(?P<second>[0-9]{2}|[0-9]{4})\s*")
# For each attribute by which a marker states a bound: the test, and its words in a message.
_BOUND_TESTS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "more than"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "less than"),
}


class UnreadableItems(Unreadable):
    """Items of a list or mapping are unreadable. The message is that of the first of `errors`."""

    def __init__(self, errors: Sequence[Unreadable]) -> None:
        super().__init__(errors[0].problem, errors[0].remedy)
        self.errors = errors


def reader_for(annotation: Any, markers: Sequence[object] = ()) -> Reader:
    """Return the reader for a type. Give `markers` if pydantic has split them from the type."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if Kind("form") in markers:
        return _read_form
    if origin is Annotated:
        inner_type, *inner_markers = arguments
        return reader_for(inner_type, [*inner_markers, *markers])
    if origin in (Union, UnionType):
        return _union_reader([option for option in arguments if option is not NoneType], markers)
    if origin is Literal:
        return _choice_reader(arguments)
    if origin is tuple:  # always `tuple[X, ...]`, which users write as a list
        return _with_limits(_list_reader(arguments[0]), markers, length_unit="items")
    if origin is dict:
        key_type, value_type = arguments
        read_mapping = _mapping_reader(reader_for(key_type), reader_for(value_type))
        return _with_limits(read_mapping, markers, length_unit="items")
    return _with_limits(_scalar_reader(annotation, markers), markers, length_unit="characters")


# Readers of single values


def read_text(value: object) -> str:
    """Read free text, which may have several lines but mustn't be empty."""
    if isinstance(value, float) and math.isnan(value):  # which is how pandas gives an empty cell
        raise Unreadable("NaN is not text.", "Give text, or leave it out.")
    text = value_as_text(value, "text, in quotes if it has brackets or a colon").strip()
    if _NUL_OR_SURROGATE.search(text):
        problem = f"{quoted(text)} holds a NUL, or a byte that isn't a character."
        raise Unreadable(problem, "Type it again.")
    if not text:
        raise Unreadable("The value is empty.", "Give one, or leave it out.")
    return text.replace("\r\n", "\n")


def read_name(value: object) -> str:
    """Read a name: one line of visible text, normalised so that names that look alike are equal."""
    name = read_text(value)
    if not name.isascii():  # NFC makes "e" followed by a combining accent the same as "é"
        name = unicodedata.normalize("NFC", name).replace(_NO_BREAK_SPACE, " ")
    if not name.replace(_EMOJI_JOINER, "").isprintable():
        problem = f"{quoted(name)} holds a line break, or a control or invisible character."
        raise Unreadable(problem, "Type the name again.")
    return name


def _read_path(value: object) -> str:
    return read_text(str(value) if isinstance(value, PurePath) else value)


def _read_point(value: object) -> str:
    """Read a metered point's name: a National Metering Identifier (NMI), or a plant's code."""
    return parse_point(read_name(value))


def _read_date_with_time(value: object) -> datetime:
    moment = parse_moment(value)
    if not isinstance(moment, datetime):
        problem = f"{moment} is a bare date, and this needs its time of day."
        raise Unreadable(problem, f"Write it as {moment} 14:30.")
    return moment


def _read_dollars_and_cents(value: object) -> Decimal:
    amount = parse_number(value)
    if amount != cents(amount):  # `cents` rounds to two decimal places
        problem = f"{amount:f} has more than two decimal places."
        raise Unreadable(problem, "Give dollars and whole cents.")
    return amount


def _read_quantity(value: object, unit: str) -> Decimal:
    """Read a number that may be followed by its unit, as in "5 MW". `unit` is in lower case."""
    if isinstance(value, str) and value.lower().endswith(unit) and len(value) > len(unit):
        value = value[: -len(unit)]
    return parse_number(value)


def _read_capacity_year(value: object) -> int:
    """Read a Capacity Year, which is the market's year from October to September.

    The one that starts in October 2025 is written as 2025 or 2025-26, and is returned as 2025.
    """
    span = _SPAN_OF_YEARS.fullmatch(str(value))
    if span is None:
        return parse_int(value)
    first_year = int(span["first"])
    if not str(first_year + 1).endswith(span["second"]):
        raise Unreadable(f"{value} isn't one Capacity Year.", "Write 2025 or 2025-26.")
    return first_year


def _read_reduction_clause(value: object) -> object:
    """Read the number of a clause that lets the buyer reduce a contract's MW.

    Each standard contract (a "form") lists such clauses in `reductions`. We don't know here which
    form the event's contract uses, and a form file may have its own numbers. So this only mends the
    spelling of the built-in forms' clauses, and the contract refuses a clause that it lacks.
    """
    for form in CONTRACT_FORMS:
        for clause in form.reductions:
            if _choice_key(clause) == _choice_key(value):
                return clause
    return read_name(value)


def _read_form(value: object) -> object:
    """Read a form's name. `form_files` has already turned a path or a mapping into its form."""
    return value if isinstance(value, FormFile) else reader_for(Name)(value)


_READERS_BY_KIND: dict[str, Reader] = {
    "reduction clause": _read_reduction_clause,
    "text": read_text,
    "file": _read_path,
    "month": parse_month,
    "window": parse_window,
    "NMI or facility code": _read_point,
    "dollars and cents": _read_dollars_and_cents,
    "year": _read_capacity_year,
    "MW": partial(_read_quantity, unit="mw"),
    "MWh": partial(_read_quantity, unit="mwh"),
}
_READERS_BY_TYPE: dict[type, Reader] = {
    str: read_name,
    bool: parse_bool,
    int: parse_int,
    Decimal: parse_number,
    date: parse_date,
    datetime: _read_date_with_time,
}


def _scalar_reader(python_type: type, markers: Sequence[object]) -> Reader:
    """Return the special reader for the field's Kind if there is one, or else that of its type."""
    for marker in markers:
        if isinstance(marker, Kind) and marker.name in _READERS_BY_KIND:
            return _READERS_BY_KIND[marker.name]
    return _READERS_BY_TYPE[python_type]


# Readers that are built from other readers


def _with_limits(read: Reader, markers: Sequence[object], length_unit: str) -> Reader:
    """Wrap a reader so that it enforces the bounds and lengths that the markers state.

    Pydantic checks these again later. Checking them here too lets the user see these errors
    together with the parsing errors. `length_unit` is the noun for a message about length.
    """
    bounds = []
    for attribute, (passes, words) in _BOUND_TESTS.items():
        bounds += [(passes, limit, words) for limit in _stated_limits(markers, attribute)]
    shortest = max(_stated_limits(markers, "min_length"), default=None)
    longest = min(_stated_limits(markers, "max_length"), default=None)
    if not (bounds or shortest or longest):
        return read

    def read_within_limits(value: object) -> Any:
        result = read(value)
        for passes, limit, words in bounds:
            if not passes(result, limit):
                raise Unreadable(f"{result} is out of range.", f"It must be {words} {limit}.")
        if longest and len(result) > longest:
            problem = f"It has {len(result):,} {length_unit}, and the limit is {longest:,}."
            raise Unreadable(problem, "Shorten it.")
        if shortest and len(result) < shortest:
            raise Unreadable(f"It has too few {length_unit}.", f"Give at least {shortest}.")
        return result

    return read_within_limits


def _stated_limits(markers: Sequence[object], attribute: str) -> list[Any]:
    """Return the value of this attribute, such as "ge", from each marker that has one."""
    limits = [getattr(marker, attribute, None) for marker in markers]
    return [limit for limit in limits if limit is not None]


def _choice_reader(choices: Sequence[object]) -> Reader:
    """Return a reader that takes any one of the choices, in any letter case or spacing."""
    choices_by_key = {_choice_key(choice): choice for choice in choices}
    choices_by_key |= {day[:3]: day for day in WEEKDAYS if day in choices}  # "mon" is "monday"

    def read_choice(value: object) -> object:
        choice_key = _choice_key(value)
        if choice_key not in choices_by_key:
            names = [str(choice) for choice in choices]
            problem = f"{quoted(value_as_text(value))} is not one of {', '.join(names)}."
            raise Unreadable(problem, suggest(value_as_text(value), names, otherwise="Choose one."))
        return choices_by_key[choice_key]

    return read_choice


def _choice_key(value: object) -> Decimal | str:
    """Return the key by which choices are compared: a number, or text without case and spacing.

    Comparing numbers lets a spreadsheet's 3.70 match the choice "3.7".
    """
    try:
        return parse_number(value)
    except Unreadable:
        return squashed(value_as_text(value))


def _union_reader(options: Sequence[Any], markers: Sequence[object]) -> Reader:
    """Return the reader for a union, whose `options` have had None removed.

    Only three shapes are supported: `X | None`, `date | datetime`, and `X | tuple[X, ...]`.
    """
    if len(options) == 1:
        return reader_for(options[0], markers)
    if set(options) == {date, datetime}:
        return parse_moment  # gives a datetime if a time of day is written, and otherwise a date
    single_type, list_type = options
    if get_origin(single_type) is tuple:
        single_type, list_type = list_type, single_type
    read_single = reader_for(single_type, markers)
    read_list = reader_for(list_type)

    def read_single_or_list(value: object) -> Any:
        # `split_list` returns None for a single item. It needs the item's reader to learn what a
        # comma means, since "1,200" may be one number and not a list of two.
        if split_list(value, read_single) is None:
            return read_single(value)
        return read_list(value)

    return read_single_or_list


def _list_reader(item_type: Any) -> Reader:
    """Return a reader that gives a tuple. It takes a single value as a list of one."""
    read_item = reader_for(item_type)
    item_markers = get_args(item_type)  # for `Annotated[str, Kind("text")]`, includes the Kind
    # Free text and file names may contain commas, so they aren't split at commas.
    items_are_prose = Kind("text") in item_markers or Kind("file") in item_markers

    def read_list(value: object) -> tuple[Any, ...]:
        items = split_list_of_prose(value) if items_are_prose else split_list(value, read_item)
        if items is None:  # it isn't a list
            items = [value]
        return tuple(_read_every_item(read_item, items))

    return read_list


def _mapping_reader(read_key: Reader, read_value: Reader) -> Reader:
    """Return a reader that gives a dict. Two keys that are the same once parsed are a fault."""

    def read_mapping(value: object) -> dict[Any, Any]:
        result: dict[Any, Any] = {}

        def add_entry(entry: Any) -> None:
            written_key, written_value = entry
            name = read_key(written_key)
            if name in result:
                raise Unreadable(f"{quoted(str(name))} is given twice.", "Keep one.")
            try:
                result[name] = read_value(written_value)
            except Unreadable as error:
                raise Unreadable(f"For {name}: {error.problem}", error.remedy) from None

        unparsed = mapping_in(value)  # the user may have written the mapping as text
        _read_every_item(add_entry, unparsed.items())  # fills `result`, or raises every error
        return result

    return read_mapping


def _read_every_item(read_item: Reader, items: Collection[object]) -> list[Any]:
    """Read each item, carrying on past bad ones so that UnreadableItems can report them all.

    Stop once there are too many errors to report. Refuse an overlong collection without reading it.
    """
    if len(items) > ITEMS:  # the limit for any one list or mapping
        raise Unreadable(f"It has {len(items):,} items, and the limit is {ITEMS:,}.", "Shorten it.")
    results = []
    errors = []
    for item in items:
        try:
            results.append(read_item(item))
        except Unreadable as error:
            errors.append(error.with_traceback(None))  # a traceback would keep its frames in memory
            if has_too_many_faults(errors):
                break
    if errors:
        raise UnreadableItems(errors)
    return results
