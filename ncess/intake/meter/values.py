"""This module reads a table's column of values exactly, and the quality of each value.

The modules `read` and `temperatures` call it. A column keeps each distinct cell once, in `cells`,
and `indexes` says which of those cells each row has. A *missing-value code* is what a file writes
for no reading, such as -9999. A *quality* says whether a value was measured or estimated. Qualities
are stored as numbers, which rise from ACTUAL, the most certain, to NULL, which means no value. The
`Layout` holds the settings for reading the file, including each column's role.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, cast

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.cells import are_plain_numbers, plain_value, unit_in
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess.intake.numbers import NotANumber, parse_bool
from ncess.intake.spelling import Unreadable, quoted, value_as_text
from ncess_domain.meter import grid
from ncess_domain.meter.grid import Codes, Ints, Mask

QUALITY_CODES = {
    "actual": grid.ACTUAL,
    "final": grid.FINAL,
    "substituted": grid.SUBSTITUTED,
    "estimated": grid.ESTIMATED,
    "missing": grid.NULL,
}
# A "quality" column holds words. An "estimated" or "substituted" one holds yes or no.
QUALITY_ROLES = ("quality", "estimated", "substituted")
_BATCH_CELLS = 12_000  # few enough to stay in the processor's cache


class CellValues(NamedTuple):
    """This holds arrays with an entry for each distinct cell of a column."""

    values: Ints  # 0 where missing
    is_missing: Mask
    is_rounded: Mask  # the value × the factor wasn't a whole number
    errors: dict[int, Unreadable]  # by the cell's index


def cell_values(column: MeterColumn, unit: str, factor: int, missing: Sequence[str]) -> CellValues:
    """Read each distinct cell as a number in `unit`, and multiply it by `factor`.

    `factor` converts `unit` to the whole units that are stored, such as kWh to joules. `missing`
    lists the missing-value codes.
    """
    errors: dict[int, Unreadable] = {}
    all_texts: list[str] = []
    batches = []
    for first in range(0, len(column.cells), _BATCH_CELLS):
        cells = column.cells[first : first + _BATCH_CELLS]
        if are_plain_numbers(cells) and set(missing).isdisjoint(cells):
            texts = cast(list[str], cells)  # fast path: the cells are already plain decimal text
        else:
            texts = [
                _plain_text(cell, index, unit, missing, errors)
                for index, cell in enumerate(cells, first)
            ]
        # `read_amounts` parses many numbers at once, from text in which each ends with a comma.
        # Its result marks the empty texts as `blank`, and the rounded numbers as `inexact`.
        amounts = read_amounts(f"{','.join(texts)},".encode(), factor)
        errors |= {first + index: error for index, error in amounts.faults.items()}
        all_texts += texts
        batches.append(amounts)
    values = np.concatenate([batch.values for batch in batches])
    is_missing = np.concatenate([batch.blank for batch in batches])
    is_rounded = np.concatenate([batch.inexact for batch in batches])
    is_missing[list(errors)] = False  # an unreadable cell became "", but isn't missing
    # So far a missing-value code has matched only if it is spelt the same. Now match by value, so
    # that -9999 also matches -9999.00. A matching cell isn't a reading, so drop any error that it
    # got, such as for being too large.
    if missing_numbers := _numeric_codes(missing, unit):
        is_code = np.array([_as_decimal(text) in missing_numbers for text in all_texts])
        is_missing |= is_code
        errors = {index: error for index, error in errors.items() if not is_code[index]}
    values[is_missing] = 0
    return CellValues(values, is_missing, is_rounded & ~is_missing, errors)


def _plain_text(
    cell: object, index: int, unit: str, missing: Sequence[str], errors: dict[int, Unreadable]
) -> str:
    """Return a cell as plain decimal text, or "" if it is missing or unreadable.

    The reason that it is unreadable is put in `errors`, under `index`.
    """
    if str(cell).casefold() in map(str.casefold, missing):
        return ""
    try:
        return plain_value(cell, unit)
    except Unreadable as error:
        errors[index] = error
        if isinstance(cell, str) and isinstance(error, NotANumber):
            remedy = f"{error.remedy} If it means no reading, give --missing {quoted(cell)}."
            errors[index] = Unreadable(
                error.problem, remedy, question=questions.missing_code(cell, is_a_number=False)
            )
        return ""


def _as_decimal(text: str) -> Decimal | None:
    with suppress(InvalidOperation):
        return Decimal(text)
    return None


def _numeric_codes(codes: Sequence[str], unit: str) -> set[Decimal]:
    """Return the codes that are numbers, so that -9999 also stands for -9999.00."""
    numbers = set()
    for code in codes:
        with suppress(Unreadable):
            if text := plain_value(code, unit_in(code) or unit):  # a code may be "-9999 kWh"
                numbers.add(Decimal(text))
    return numbers


def quality_word(cell: object) -> str:
    """Return a quality cell as lower-case text, to be looked up in a layout's `qualities`."""
    try:
        return value_as_text(cell).casefold()
    except Unreadable:
        return "error"  # the cell shows a spreadsheet error, such as #REF!


def qualities_of(value_column: MeterColumn, table: MeterTable, layout: Layout) -> Codes:
    """Return each row's quality as a number, which is ACTUAL if no column gives a quality.

    If several columns give a quality, the least certain wins.
    """
    meanings = {word.casefold(): quality for word, quality in (layout.qualities or {}).items()}
    codes = np.full(len(table.lines), grid.ACTUAL, np.uint8)
    quality_columns_with_rules = table.having(layout, *QUALITY_ROLES)
    for column, rule in quality_columns_with_rules:
        # `rule.of` ties a column of qualities to one value column. Without it, it applies to all.
        speaks_for_these_values = rule.of is None or rule.of == value_column.label
        if speaks_for_these_values:
            qualities = [_quality_of_cell(cell, rule.role, meanings) for cell in column.cells]
            code_of_cell = np.array([QUALITY_CODES[quality] for quality in qualities], np.uint8)
            # Look up each row's code, and keep the higher (less certain) code for the row.
            np.maximum(codes, code_of_cell[column.indexes], out=codes)
    return codes


def _quality_of_cell(cell: object, role: str, meanings: Mapping[str, str]) -> str:
    """Return the quality that a cell gives. A blank cell means "actual".

    In a yes-or-no column, yes gives the column's role, such as "estimated", and no gives "actual".
    Any other word there, and every word in a "quality" column, is looked up in `meanings`.
    """
    if cell is None:
        return "actual"
    if role != "quality":
        with suppress(Unreadable):
            return role if parse_bool(cell) else "actual"
    return meanings[quality_word(cell)]
