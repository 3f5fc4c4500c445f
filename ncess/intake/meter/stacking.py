"""This module reshapes a table with a row or a column for each day, to have a row for each reading.

This is called *stacking*: the many columns of values become one column, `value`, their headings
become a column, `interval` or `day`, and the other columns are repeated. It is done before the
columns are interpreted, so that every later step sees one shape. A column keeps each distinct cell
once, in `cells`, and `indexes` gives each row's cell. A *quality* says whether a value is actual or
estimated.

A column's `heading` is as written, such as "Value Quality". Its `name` is then value_quality, and
its `word` is valuequality. Its `label` is what a layout file calls it. Its `number` is its position
in the file, counting from 1, or 0 for a column that stacking made.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import unit_in
from ncess.intake.meter.headers import DayRowHeader
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess_domain.faults import Fault, Refusal

# These are the headings of the columns that stacking makes.
VALUE = "value"
INTERVAL = "interval"
DAY = "day"
QUALITY = "value quality"

_QUALITY_HEADING = re.compile("quality|status|flag|estimate|substitut")
# A table can give each interval's quality in two ways. It may have a column for each interval
# ("Quality 1", "Quality 2", ...), or one cell with a letter for each interval ("AAASA...").
# A shorter run of columns or letters than these isn't treated as such a list of qualities.
_FEWEST_QUALITY_COLUMNS = 4
_FEWEST_QUALITY_LETTERS = 5
_QUALITY_LETTERS = "AEFSN"  # A(ctual), E(stimated), F(inal substitute), S(ubstituted) and N(ull)


def stack_intervals(table: MeterTable, header: DayRowHeader) -> MeterTable:
    """Stack a table that has a row for each day, and a column for each time of day."""
    # `header.minutes` maps the index of each column of values to its minutes since midnight.
    value_columns = [table.columns[place] for place in header.minutes]
    quality_columns = _interval_qualities(table, value_columns)
    times: list[object] = [timedelta(minutes=minute) for minute in header.minutes.values()]
    new_columns = [
        _column_of_headings(INTERVAL, times, len(table.lines)),
        _interleaved(VALUE, value_columns),
    ]
    if quality_columns:
        new_columns.append(_interleaved(QUALITY, quality_columns))
    stacked_columns = {*value_columns, *quality_columns}
    other_columns = [column for column in table.columns if column not in stacked_columns]
    return _stacked_table(table, other_columns, new_columns, len(value_columns))


def stack_days(table: MeterTable, places: Sequence[int]) -> MeterTable:
    """Stack a table that has a column for each day, at the indexes in `places`.

    Only the columns before the first day are kept beside them. Later ones, such as totals, go.
    """
    value_columns = [table.columns[place] for place in places]
    days: list[object] = [column.heading for column in value_columns]
    new_columns = [
        _column_of_headings(DAY, days, len(table.lines)),
        _interleaved(VALUE, value_columns),
    ]
    return _stacked_table(table, table.columns[: places[0]], new_columns, len(value_columns))


def _stacked_table(
    table: MeterTable,
    other_columns: Sequence[MeterColumn],
    new_columns: Sequence[MeterColumn],
    readings_per_row: int,
) -> MeterTable:
    """Put the new columns beside the others, which are repeated for each of a row's readings."""
    new_headings = {column.word for column in new_columns}
    columns = []
    for column in other_columns:
        repeated = _repeated(column, readings_per_row)
        if column.word in new_headings:
            # The file has its own column called "Value", say. Label that one by its number, so that
            # a layout can tell it from the new column.
            repeated = replace(repeated, label=str(column.number))
        columns.append(repeated)
    lines = np.repeat(table.lines, readings_per_row)  # each row's line number in the file
    return replace(table, columns=[*columns, *new_columns], lines=lines)


def _column_of_headings(name: str, headings: list[object], row_count: int) -> MeterColumn:
    """Make a column that runs through the headings once for each of the original rows."""
    indexes = np.tile(np.arange(len(headings), dtype=np.int32), row_count)
    return MeterColumn(heading=name, number=0, cells=headings, indexes=indexes, label=name)


def _interleaved(name: str, columns: Sequence[MeterColumn]) -> MeterColumn:
    """Make one column of several, row by row: [a1, a2] and [b1, b2] give [a1, b1, a2, b2]."""
    # A cell's type is part of its key, so that cells such as 1 and 1.0 stay apart though equal.
    lookup: dict[tuple[type, object], int] = {}
    indexes = np.empty((len(columns[0].indexes), len(columns)), np.int32)  # rows × columns
    for place, column in enumerate(columns):
        # Give each distinct cell its index in the new column, and then look that up for each row.
        new_indexes = [lookup.setdefault((type(cell), cell), len(lookup)) for cell in column.cells]
        indexes[:, place] = np.array(new_indexes, np.int32)[column.indexes]
    # The old headings are lost, so keep any unit in them, or in a second header row (`subheading`).
    units = {vocabulary.unit_named(column.name) or unit_in(column.subheading) for column in columns}
    # `merged_at` is the first line at which a number is in a spreadsheet's merged cell, if any.
    merged_lines = [column.merged_at for column in columns if column.merged_at]
    return MeterColumn(
        heading=name,
        number=0,
        cells=[cell for _, cell in lookup],
        indexes=indexes.ravel(),
        label=name,
        subheading=" ".join(sorted(unit for unit in units if unit)),
        merged_at=min(merged_lines, default=None),
    )


def _repeated(column: MeterColumn, count: int) -> MeterColumn:
    """Repeat each row's cell `count` times, once for each of the row's readings.

    A cell that has a quality letter for each reading is split instead, giving each its own letter.
    """
    has_letters = count >= _FEWEST_QUALITY_LETTERS and any(
        _is_quality_letters(cell, count) for cell in column.cells
    )
    if not has_letters:
        return replace(column, indexes=np.repeat(column.indexes, count))
    lookup: dict[object, int] = {}
    new_indexes = []  # for each distinct cell, the indexes of the `count` cells that it becomes
    for cell in column.cells:
        pieces = str(cell) if _is_quality_letters(cell, count) else [cell] * count
        new_indexes.append([lookup.setdefault(piece, len(lookup)) for piece in pieces])
    indexes = np.array(new_indexes, np.int32)[column.indexes].ravel()
    return replace(column, cells=list(lookup), indexes=indexes)


def _is_quality_letters(cell: object, count: int) -> bool:
    """Say whether a cell has one quality letter for each of `count` intervals, as in AASN...A."""
    # Stripping the letters leaves nothing only if the cell has no other character.
    return isinstance(cell, str) and len(cell) == count and not cell.strip(_QUALITY_LETTERS)


def _interval_qualities(
    table: MeterTable, value_columns: Sequence[MeterColumn]
) -> list[MeterColumn]:
    """Return a quality column for each value column, or [] if the table has no such columns.

    Quality columns have headings that differ only in a number or a time, and either their headings
    or their cells speak of quality. Refuse a table if they can't be paired with its value columns.
    """
    columns_by_pattern = defaultdict(list)  # "Quality 1" and "Quality 2" are both quality0
    for column in table.columns:
        if column not in value_columns:
            pattern = re.sub("[0-9]+([ap]m)?", "0", column.word)
            columns_by_pattern[pattern].append(column)
    for columns in columns_by_pattern.values():
        if len(columns) < _FEWEST_QUALITY_COLUMNS:
            continue
        texts = {text.casefold() for column in columns for text in column.texts()}
        is_headed_as_quality = _QUALITY_HEADING.search(columns[0].name)
        # `quality_of` recognises cells such as "a" or "estimated".
        if not (is_headed_as_quality or any(map(vocabulary.quality_of, texts))):
            continue
        if len(columns) == len(value_columns):
            return columns
        # The counts differ, so try only the columns that directly follow a column of values.
        # A column's own index is number - 1, so the column before it is at number - 2.
        after_values = [
            column
            for column in columns
            if column.number > 1 and table.columns[column.number - 2] in value_columns
        ]
        if len(after_values) == len(value_columns):
            return after_values
        problem = (
            f"It has {len(value_columns)} columns of values, but {len(columns)} of their qualities."
        )
        raise Refusal(Fault(problem, "Give each value one.", table.file, table.line))
    return []
