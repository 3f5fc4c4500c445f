"""Reading a column of values exactly, with the qualities and missing-value codes of its layout."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, cast

import numpy as np

from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.cells import are_plain_numbers, plain_value, unit_in
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess.intake.numbers import parse_bool
from ncess.intake.spelling import Unreadable, quoted, written
from ncess_domain.meter import grid
from ncess_domain.meter.grid import Codes, Ints, Mask

QUALITY_CODES = {
    "actual": grid.ACTUAL,
    "final": grid.FINAL,
    "substituted": grid.SUBSTITUTED,
    "estimated": grid.ESTIMATED,
    "missing": grid.NULL,
}
QUALITY_ROLES = ("quality", "estimated", "substituted")
_BATCH_CELLS = 12_000  # few enough to stay in the processor's cache


class CellValues(NamedTuple):
    """The value of each distinct cell of a column."""

    values: Ints
    is_missing: Mask
    is_rounded: Mask
    errors: dict[int, Unreadable]


def cell_values(column: MeterColumn, unit: str, factor: int, missing: Sequence[str]) -> CellValues:
    """Read each distinct cell as a number in this unit, times `factor`."""
    errors: dict[int, Unreadable] = {}
    texts: list[str] = []
    parts = []
    for first in range(0, len(column.cells), _BATCH_CELLS):
        cells = column.cells[first : first + _BATCH_CELLS]
        if are_plain_numbers(cells) and not set(missing).intersection(cells):
            batch = cast(list[str], cells)
        else:
            batch = [_plain(c, n, unit, missing, errors) for n, c in enumerate(cells, first)]
        amounts = read_amounts(f"{','.join(batch)},".encode(), factor)
        errors |= {first + index: error for index, error in amounts.faults.items()}
        texts += batch
        parts.append(amounts)
    values = np.concatenate([part.values for part in parts])
    is_missing = np.concatenate([part.blank for part in parts])
    is_rounded = np.concatenate([part.inexact for part in parts])
    is_missing[list(errors)] = False
    if codes := _numbers_among(missing, unit):
        is_code = np.array([_as_decimal(text) in codes for text in texts])
        is_missing |= is_code
        errors = {index: error for index, error in errors.items() if not is_code[index]}
    return CellValues(values * ~is_missing, is_missing, is_rounded & ~is_missing, errors)


def _plain(
    cell: object, index: int, unit: str, missing: Sequence[str], errors: dict[int, Unreadable]
) -> str:
    if str(cell).casefold() in map(str.casefold, missing):
        return ""
    try:
        return plain_value(cell, unit)
    except Unreadable as error:
        errors[index] = error
        if isinstance(cell, str) and "not a number" in error.problem:
            remedy = f"{error.remedy} If it means no reading, give --missing {quoted(cell)}."
            errors[index] = Unreadable(error.problem, remedy)
        return ""


def _as_decimal(text: str) -> Decimal | None:
    with suppress(InvalidOperation):
        return Decimal(text)
    return None


def _numbers_among(codes: Sequence[str], unit: str) -> set[Decimal]:
    """Return the codes that are numbers, so that -9999 also stands for -9999.00."""
    numbers = set()
    for code in codes:
        with suppress(Unreadable):
            if text := plain_value(code, unit_in(code) or unit):
                numbers.add(Decimal(text))
    return numbers


def quality_word(cell: object) -> str:
    """Spell a cell as the keys of a layout's `qualities` are matched."""
    try:
        return written(cell).casefold()
    except Unreadable:
        return "error"  # a spreadsheet's own, such as #REF!


def qualities_of(values: MeterColumn, table: MeterTable, layout: Layout) -> Codes:
    """Return each row's quality for a column of values. The least certain column prevails."""
    meanings = {word.casefold(): quality for word, quality in (layout.qualities or {}).items()}
    codes = np.full(len(table.lines), grid.ACTUAL, np.uint8)
    for column, rule in table.having(layout, *QUALITY_ROLES):
        if rule.of in (None, values.label):
            by_cell = [QUALITY_CODES[_quality(c, rule.role, meanings)] for c in column.cells]
            np.maximum(codes, np.array(by_cell, np.uint8)[column.indexes], out=codes)
    return codes


def _quality(cell: object, role: str, meanings: Mapping[str, str]) -> str:
    if cell is None:
        return "actual"
    if role != "quality":
        with suppress(Unreadable):
            return role if parse_bool(cell) else "actual"
    return meanings[quality_word(cell)]
