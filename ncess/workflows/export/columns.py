"""Defines an export's tables and columns, and works out a column's type from an annotation.

A column's type is one of a few plain words, which the table `columns` shows to users. A value that
is a list or a mapping is written as text.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from ncess.render.cells import as_text, exact
from ncess_domain.form_file import FormFile
from ncess_domain.values import Kind

ColumnType = Literal[
    "text", "money", "number", "whole number", "true or false", "date", "time", "date or time"
]

_TYPE_OF_CLASS: Mapping[object, ColumnType] = {
    bool: "true or false",
    int: "whole number",
    Fraction: "number",
    Decimal: "money",  # in a report, a quantity is a Fraction; in an event, its `Kind` says so
    date: "date",
    datetime: "time",
}
# The type of a column whose values are of two types. Any other mixture is text.
_TYPE_OF_MIXTURE: Mapping[frozenset[ColumnType], ColumnType] = {
    frozenset({"date", "time"}): "date or time",
    frozenset({"whole number", "number"}): "number",
}


class ExportColumn(NamedTuple):
    """Describes one column of an exported table."""

    name: str
    type: ColumnType
    meaning: str


@dataclass(frozen=True)
class ExportTable:
    """Describes one exported table."""

    name: str
    columns: Sequence[ExportColumn]

    def __post_init__(self) -> None:
        """Check that no two columns would be one to SQLite or to Excel, which ignore case."""
        names = [column.name.casefold() for column in self.columns]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"The table {self.name} has two columns named {repeated[0]}.")


def column_type(annotations: Iterable[Any]) -> ColumnType:
    """Return the type of a column that holds values of any of these Python annotations."""
    types = frozenset(chain.from_iterable(map(types_in, annotations)))
    if len(types) == 1:
        return next(iter(types))
    return _TYPE_OF_MIXTURE.get(types, "text")


def types_in(annotation: Any, kind: Kind | None = None) -> Iterator[ColumnType]:
    """Yield the type of each alternative in an annotation, other than None.

    `kind` says what an event's field holds, such as "MW" or "dollars and cents".
    """
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        kinds = [extra for extra in arguments if isinstance(extra, Kind)]
        yield from types_in(arguments[0], kinds[0] if kinds else kind)
    elif origin in (Union, UnionType):
        for alternative in arguments:
            yield from types_in(alternative, kind)
    elif origin is Literal:
        for choice in arguments:
            yield from types_in(type(choice))
    elif annotation is Decimal and kind and not kind.name.startswith("dollars"):
        yield "number"
    elif annotation is not NoneType:
        yield _TYPE_OF_CLASS.get(annotation, "text")


def cell_text(value: object) -> str:
    """Spell a value of a text column. Semicolons separate a list's items; a mapping is JSON."""
    if type(value) is str:  # the commonest case, which needs no conversion
        return value
    if isinstance(value, FormFile):
        value = value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, dict):
        by_text_key = {as_text(key): item for key, item in value.items()}  # a key may be a date
        return json.dumps(by_text_key, ensure_ascii=False, default=as_text)
    return exact(list(value) if isinstance(value, tuple) else value)
