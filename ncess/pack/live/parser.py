"""This module parses the formulas of an audit pack's workbook, so that `evaluator` can run them.

An audit pack is a folder of a contract's figures for an auditor, with a spreadsheet that
recalculates them. The language is a small part of Excel's, with one addition: `[price]` means the
column "price" in the formula's own row. `parse` returns a tree. For example, `[mw]*2` becomes
`Operation("*", (InThisRow("mw"), 2.0))`. Only formulas that ncess wrote are parsed, so a ValueError
here is a bug in ncess and not a user's mistake.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*")                                              # "ok"
    |(?P<cells>(?:'[^']+'|\w+)!\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)   # Prices!F2 or 'A b'!B2:B9
    |(?P<columns>\[\w+\](?::\[\w+\])?)                                 # [mw] or [first]:[last]
    |(?P<call>[A-Z][A-Z0-9]*\()                                        # SUM(
    |(?P<number>\d+(?:\.\d+)?)                                         # 0.25
    |(?P<sign>>=|<=|.)                                                 # an operator, ( ) or ,
    """,
    re.VERBOSE,
)
# Takes apart an address such as 'Live charges'!$B$2:$B$9.
_CELLS = re.compile(
    r"'?(?P<sheet>.+?)'?!\$?(?P<letter>[A-Z]+)\$?(?P<first>\d+)(?::\$?[A-Z]+\$?(?P<last>\d+))?"
)
# An operator with a higher number binds more tightly, and a leading minus most tightly of all.
_PRECEDENCE = {"=": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4}
_NEGATION = 5  # the precedence of a leading minus


class _Token(NamedTuple):
    """A token is one word or sign of a formula."""

    kind: str  # the name of the group of _TOKEN that it matched
    text: str


_END = _Token("end", "")  # follows the last token, so that there is always a next one to look at


class CellRange(NamedTuple):
    """This refers to one cell of a sheet, or to several cells down one column."""

    sheet: str
    letter: str  # the column, such as "B"
    first: int  # the row's number, as a spreadsheet shows it
    last: int | None  # None for a single cell


class InThisRow(NamedTuple):
    """This names a column of the formula's own row, or the columns from `first` to `last`."""

    first: str
    last: str | None = None


class Operation(NamedTuple):
    """This applies a function or an operator, such as "SUM" or "+", to its arguments."""

    name: str
    arguments: Sequence["Expression"]


Expression = float | str | CellRange | InThisRow | Operation


def parse(formula: str) -> Expression:
    """Return the tree of a formula, which is written without a leading "=" or spaces."""
    tokens = [_Token(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(formula)]
    pending = [_END, *reversed(tokens)]  # a stack, with the next token at the end
    expression = _take_expression(pending)
    _expect(pending, _END.text)
    return expression


def _take_expression(pending: list[_Token], tighter_than: int = 0) -> Expression:
    """Pop one expression's tokens from the stack, and return its tree, by precedence climbing.

    It stops at an operator whose precedence is `tighter_than` or lower, so equal operators group
    from the left. Any other token, such as ")" or the end, has precedence 0 and stops it too.
    """
    left = _take_operand(pending)
    while _PRECEDENCE.get(pending[-1].text, 0) > tighter_than:
        operator = pending.pop().text
        right = _take_expression(pending, tighter_than=_PRECEDENCE[operator])
        left = Operation(operator, (left, right))
    return left


def _take_operand(pending: list[_Token]) -> Expression:
    """Take one value: a constant, a reference, a call, a negation or a bracketed expression."""
    token = pending.pop()
    match token:
        case _Token("number", digits):
            return float(digits)
        case _Token("text", quoted):
            return quoted.strip('"')
        case _Token("columns", names):
            return InThisRow(*(name.strip("[]") for name in names.split(":")))
        case _Token("cells", address) if parts := _CELLS.fullmatch(address):
            last = int(parts["last"]) if parts["last"] else None
            return CellRange(parts["sheet"], parts["letter"], int(parts["first"]), last)
        case _Token("call", opening):
            arguments = [_take_expression(pending)]
            while pending[-1].text == ",":
                pending.pop()
                arguments.append(_take_expression(pending))
            _expect(pending, ")")
            return Operation(opening.removesuffix("("), arguments)
        case _Token("sign", "-"):  # -x is read as 0 - x
            return Operation("-", (0.0, _take_expression(pending, tighter_than=_NEGATION)))
        case _Token("sign", "("):
            inner = _take_expression(pending)
            _expect(pending, ")")
            return inner
    raise ValueError(f"A formula has {token.text!r} where a value belongs.")


def _expect(pending: list[_Token], wanted: str) -> None:
    """Take the next token, and raise ValueError unless its text is `wanted`."""
    text = pending.pop().text
    if text != wanted:
        raise ValueError(f"A formula has {text!r} where {wanted!r} belongs.")
