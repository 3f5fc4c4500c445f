"""Reads the formulas that the live sheets are written in: a small part of Excel's language."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*")
    |(?P<cells>(?:'[^']+'|\w+)!\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)
    |(?P<columns>\[\w+\](?::\[\w+\])?)
    |(?P<call>[A-Z][A-Z0-9]*\()
    |(?P<number>\d+(?:\.\d+)?)
    |(?P<sign>>=|<=|.)""",
    re.VERBOSE,
)
_CELLS = re.compile(r"'?(.+?)'?!\$?([A-Z]+)\$?(\d+)(?::\$?[A-Z]+\$?(\d+))?")
_PRECEDENCE = {"=": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4}
_NEGATION = 5


class CellRange(NamedTuple):
    """One cell, or several down one column."""

    sheet: str
    letter: str
    first: int
    last: int | None


class InThisRow(NamedTuple):
    """A column of the formula's own row, or the columns from one to another."""

    first: str
    last: str | None = None


class Operation(NamedTuple):
    """A function or an operator, with its arguments."""

    name: str
    arguments: Sequence["Expression"]


Expression = float | str | CellRange | InThisRow | Operation


def parse(formula: str) -> Expression:
    tokens = [(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(formula)]
    pending = [("end", ""), *reversed(tokens)]
    expression = _expression(pending)
    _expect(pending, "")
    return expression


def _expression(pending: list[tuple[str, str]], tighter_than: int = 0) -> Expression:
    left = _operand(pending)
    while (precedence := _PRECEDENCE.get(pending[-1][1], 0)) > tighter_than:
        left = Operation(pending.pop()[1], (left, _expression(pending, precedence)))
    return left


def _operand(pending: list[tuple[str, str]]) -> Expression:
    match pending.pop():
        case "number", digits:
            return float(digits)
        case "text", quoted:
            return quoted[1:-1]
        case "columns", names:
            return InThisRow(*(name[1:-1] for name in names.split(":")))
        case "cells", address if found := _CELLS.fullmatch(address):
            return CellRange(found[1], found[2], int(found[3]), int(found[4]) if found[4] else None)
        case "call", opening:
            arguments = [_expression(pending)]
            while pending[-1][1] == ",":
                pending.pop()
                arguments.append(_expression(pending))
            _expect(pending, ")")
            return Operation(opening[:-1], arguments)
        case _, "-":
            return Operation("-", (0.0, _expression(pending, _NEGATION)))
        case _, "(":
            inner = _expression(pending)
            _expect(pending, ")")
            return inner
        case _, other:
            raise ValueError(f"A formula has {other!r} where a value belongs.")
    raise AssertionError


def _expect(pending: list[tuple[str, str]], wanted: str) -> None:
    if (found := pending.pop()[1]) != wanted:
        raise ValueError(f"A formula has {found!r} where {wanted!r} belongs.")
