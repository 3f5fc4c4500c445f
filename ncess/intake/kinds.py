"""A reader for any field, worked out from its annotation. See ncess_domain.values for the kinds."""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from ncess.intake import scalars
from ncess.intake.nmis import parse_point
from ncess.intake.nodes import ITEMS
from ncess.intake.spelling import Unreadable, quoted, squashed, written
from ncess_domain.calendar import WEEKDAYS
from ncess_domain.exact import cents
from ncess_domain.faults import Fault, Refusal, are_too_many, suggest
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.values import Kind

Reader = Callable[[object], Any]

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_BLOCK_LIST = re.compile(r"- .*\n\s*- ")
_GROUPED_NMI = re.compile(r"[0-9]{1,2}(,[0-9]{3}){3}")
_NMIS = re.compile(r"[0-9A-Z]{10,11}( [0-9A-Z]{10,11})+")
_BOUNDS = (
    ("ge", operator.ge, "at least"),
    ("gt", operator.gt, "more than"),
    ("le", operator.le, "at most"),
    ("lt", operator.lt, "less than"),
)


class Several(Unreadable):
    """The faults of more than one item of a list or mapping."""

    def __init__(self, each: Sequence[Unreadable]) -> None:
        super().__init__(each[0].problem, each[0].remedy)
        self.each = each


def reader_for(annotation: Any, markers: Sequence[object] = ()) -> Reader:
    """A function that gives a value of this type, or raises Unreadable. Times keep any offset."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return reader_for(arguments[0], (*arguments[1:], *markers))
    if origin in (Union, UnionType):
        return _either([option for option in arguments if option is not NoneType], markers)
    if origin is Literal:
        return _choice(arguments)
    if origin is tuple:
        return _limited(_list(arguments[0]), markers, "items")
    if origin is dict:
        return _limited(_mapping(*map(reader_for, arguments)), markers, "items")
    kinds = [marker.name for marker in markers if isinstance(marker, Kind)]
    read = next((_BY_KIND[kind] for kind in kinds if kind in _BY_KIND), _BY_TYPE[annotation])
    return _limited(read, markers, "characters")


def read_text(value: object) -> str:
    if isinstance(value, float) and value != value:
        raise Unreadable("NaN is not text.", "Give text, or leave it out.")
    text = written(value, "text, in quotes if it has brackets or a colon").strip()
    if _NOT_TEXT.search(text):
        problem = f"{quoted(text)} holds a NUL, or a byte that isn't a character."
        raise Unreadable(problem, "Type it again.")
    if not text:
        raise Unreadable("The value is empty.", "Give one, or leave it out.")
    return text.replace("\r\n", "\n")


def read_name(value: object) -> str:
    name = read_text(value)
    if not name.isascii():  # so that two names that look alike are alike
        name = unicodedata.normalize("NFC", name).replace("\u00a0", " ")
    if not name.replace("\u200d", "").isprintable():  # that joiner is part of some emoji
        problem = f"{quoted(name)} holds a line break, or a control or invisible character."
        raise Unreadable(problem, "Type the name again.")
    return name


def _point(value: object) -> str:
    return parse_point(read_name(value))


def _instant(value: object) -> datetime:
    moment = scalars.parse_moment(value)
    if not isinstance(moment, datetime):
        problem = f"{moment} is a bare date, and this needs its time of day."
        raise Unreadable(problem, f"Write it as {moment} 14:30.")
    return moment


def _money(value: object) -> Decimal:
    amount = scalars.parse_number(value)
    if amount != cents(amount):
        problem = f"{amount:f} has more than two decimal places."
        raise Unreadable(problem, "Give dollars and whole cents.")
    return amount


def _quantity(unit: str) -> Reader:
    def read(value: object) -> Decimal:
        if isinstance(value, str) and value.lower().endswith(unit):
            value = value[: -len(unit)] or value
        return scalars.parse_number(value)

    return read


def _year(value: object) -> int:
    """A Capacity Year: 2025, or as reports print it, 2025-26."""
    match = re.fullmatch(r"\s*([0-9]{4})\s*[-/–]\s*([0-9]{2}|[0-9]{4})\s*", str(value))
    if match and not str(int(match[1]) + 1).endswith(match[2]):
        raise Unreadable(f"{value} isn't one Capacity Year.", "Write 2025 or 2025-26.")
    return scalars.parse_int(match[1] if match else value)


def _reduction_clause(value: object) -> object:
    return _choice([*dict.fromkeys(c for form in CONTRACT_FORMS for c in form.reductions)])(value)


_BY_KIND: dict[str, Reader] = {
    "reduction clause": _reduction_clause,
    "text": read_text,
    "file": lambda value: read_text(str(value) if isinstance(value, PurePath) else value),
    "month": scalars.parse_month,
    "window": scalars.parse_window,
    "NMI or facility code": _point,
    "dollars and cents": _money,
    "year": _year,
    "MW": _quantity("mw"),
    "MWh": _quantity("mwh"),
}
_BY_TYPE: dict[type, Reader] = {
    str: read_name,
    bool: scalars.parse_bool,
    int: scalars.parse_int,
    Decimal: scalars.parse_number,
    date: scalars.parse_date,
    datetime: _instant,
}


def _limited(read: Reader, markers: Sequence[object], units: str) -> Reader:
    def stated(name: str) -> list[Any]:
        return [limit for marker in markers if (limit := getattr(marker, name, None)) is not None]

    bounds = [(limit, holds, words) for name, holds, words in _BOUNDS for limit in stated(name)]
    shortest, longest = max(stated("min_length"), default=0), min(stated("max_length"), default=0)

    def checked(value: object) -> Any:
        result = read(value)
        for limit, holds, words in bounds:
            if not holds(result, limit):
                raise Unreadable(f"{result} is out of range.", f"It must be {words} {limit}.")
        if longest and len(result) > longest:
            problem = f"It has {len(result):,} {units}, and the limit is {longest:,}."
            raise Unreadable(problem, "Shorten it.")
        if shortest and len(result) < shortest:
            raise Unreadable(f"It has too few {units}.", f"Give at least {shortest}.")
        return result

    return checked if bounds or shortest or longest else read


def _choice(choices: Sequence[object]) -> Reader:
    def spelling(value: object) -> object:
        with suppress(Unreadable):
            return scalars.parse_number(value)
        return squashed(written(value))

    known = {spelling(choice): choice for choice in choices}
    known |= {day[:3]: day for day in WEEKDAYS if day in choices}

    def read(value: object) -> object:
        if (given := spelling(value)) not in known:
            problem = f"{quoted(written(value))} is not one of {', '.join(map(str, choices))}."
            raise Unreadable(problem, suggest(written(value), map(str, choices), "Choose one."))
        return known[given]

    return read


def _either(options: Sequence[Any], markers: Sequence[object]) -> Reader:
    if len(options) == 1:
        return reader_for(options[0], markers)
    if set(options) == {date, datetime}:
        return scalars.parse_moment
    single, listed = sorted(options, key=_is_list)
    read_one, read_list = reader_for(single, markers), reader_for(listed)

    def read(value: object) -> Any:
        return read_one(value) if _items(value, read_one) is None else read_list(value)

    return read


def _is_list(annotation: object) -> bool:
    return get_origin(annotation) is tuple


def _list(item: Any) -> Reader:
    read_item = reader_for(item)
    is_prose = any(Kind(name) in get_args(item) for name in ("text", "file"))

    def read(value: object) -> tuple[Any, ...]:
        items = _prose_items(value) if is_prose else _items(value, read_item)
        return tuple(_each(read_item, [value] if items is None else items))

    return read


def _prose_items(value: object) -> Sequence[object] | None:
    """Text is a list only if all of it is one: commas, and "[draft] memo", are just text."""
    if not isinstance(value, str):
        return _items(value, read_text)
    with suppress(Unreadable):
        items = _written_list(value.strip())
        if items is not None and all(isinstance(item, str) for item in items):
            return items
    return None


def _items(value: object, read_item: Reader) -> Sequence[object] | None:
    """The items of a list however it was written, or None if this is a single value."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if type(value) is not str:
        return None
    text = value.strip()
    if (items := _written_list(text)) is not None:
        return items
    if _NMIS.fullmatch(text):
        return text.split()
    if not re.search("[,;\n]", text) or _GROUPED_NMI.fullmatch(text):
        return None
    with suppress(Unreadable):
        if not isinstance(read_item(text), str):  # 1,200 and "1 May, 2026" are single values
            return None
    parts = re.split("[,;\n]", text.rstrip(",;"))
    if _is_number(parts[0], read_item):
        if re.fullmatch("-?[0-9.]+,[0-9]+", text):
            problem = f"{quoted(text)} could be two values, or have a decimal comma."
            raise Unreadable(problem, "Write a list as [5, 4], and one number as 5.4.")
        if re.search(r",[0-9]{3}\b", text):  # so a comma with no space after it marks thousands
            parts = re.split(r",\s|[;\n]", text)
    return [part.strip() for part in parts]


def _is_number(text: str, read_item: Reader) -> bool:
    try:
        return isinstance(read_item(text), Decimal | int)
    except Unreadable:
        return False


def _written_list(text: str) -> list[object] | None:
    if not (text.startswith("[") or _BLOCK_LIST.match(text)):
        return None
    items = _inline(text, "list", "[5, 4]")
    return items if isinstance(items, list) else None


def _inline(text: str, shape: str, example: str) -> object:
    """A list or mapping written in one cell, as YAML would have it."""
    from ncess.intake.yaml_documents import parse_yaml

    faults: list[Fault] = []
    try:
        documents = parse_yaml(text.replace("\u00a0", " "), None, faults)
    except Refusal as refusal:
        faults += refusal.faults
    if faults:
        problem = f"This can't be read as a {shape}. {faults[0].problem}"
        raise Unreadable(problem, f"Write it as {example}.")
    return documents[0] if len(documents) == 1 else None


def _mapping(read_key: Reader, read_value: Reader) -> Reader:
    example = "{name: value, name: value}"

    def read(value: object) -> dict[Any, Any]:
        given = value
        if isinstance(value, str) and ":" in value:
            text = value.strip()
            bare = "\n" not in text and not text.startswith("{")
            given = _inline(f"{{{text}}}" if bare else text, "mapping", example)
        elif isinstance(value, str | list) and value in ("{}", []):
            given = {}
        if not isinstance(given, Mapping):
            problem = f"{quoted(written(value, example))} is not a mapping."
            raise Unreadable(problem, f"Write it as {example}.")
        result: dict[Any, Any] = {}

        def add(pair: Any) -> None:
            name = read_key(pair[0])
            if name in result:
                raise Unreadable(f"{quoted(str(name))} is given twice.", "Keep one.")
            try:
                result[name] = read_value(pair[1])
            except Unreadable as error:
                raise Unreadable(f"For {name}: {error.problem}", error.remedy) from None

        _each(add, given.items())
        return result

    return read


def _each(read: Reader, items: Collection[object]) -> list[Any]:
    if len(items) > ITEMS:
        raise Unreadable(f"It has {len(items):,} items, and the limit is {ITEMS:,}.", "Shorten it.")
    results, errors = [], []
    for item in items:
        try:
            results.append(read(item))
        except Unreadable as error:
            errors.append(error.with_traceback(None))
            if are_too_many(errors):
                break
    if errors:
        raise Several(errors)
    return results
