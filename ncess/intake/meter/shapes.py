"""Stacking a table that has a row or a column for each day into one with a row for each reading.

The stacked columns are called `value`, `interval` or `day`, and `value quality`.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.cells import unit_in
from ncess.intake.meter.headers import TimesOfDay
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess_domain.faults import Fault, Refusal

VALUE, INTERVAL, DAY, QUALITY = "value", "interval", "day", "value quality"

_OF_QUALITY = re.compile("quality|status|flag|estimate|substitut")
_FEWEST_QUALITIES = 4  # columns, named alike, that can only be one for each interval


def stack_intervals(table: MeterTable, times: TimesOfDay) -> MeterTable:
    """Stack a table that has a row for each day."""
    values = [table.columns[place] for place in times.minutes]
    qualities = _interval_qualities(table, values)
    stacked = {*values, *qualities}
    others = [column for column in table.columns if column not in stacked]
    clock: list[object] = [timedelta(minutes=minute) for minute in times.minutes.values()]
    made = [_headings(INTERVAL, clock, len(table.lines)), _joined(VALUE, values)]
    if qualities:
        made.append(_joined(QUALITY, qualities))
    repeated = [_repeated(column, len(values)) for column in others]
    lines = np.repeat(table.lines, len(values))
    return replace(table, columns=[*_apart_from(repeated, made), *made], lines=lines)


def stack_days(table: MeterTable, places: Sequence[int]) -> MeterTable:
    """Stack a table that has a column for each day. Columns after the days are only totals."""
    values = [table.columns[place] for place in places]
    days: list[object] = [column.heading for column in values]
    made = [_headings(DAY, days, len(table.lines)), _joined(VALUE, values)]
    repeated = [_repeated(column, len(values)) for column in table.columns[: places[0]]]
    lines = np.repeat(table.lines, len(values))
    return replace(table, columns=[*_apart_from(repeated, made), *made], lines=lines)


def _apart_from(columns: Sequence[MeterColumn], made: Sequence[MeterColumn]) -> list[MeterColumn]:
    """Call a column by its number if stacking has made another with its name."""
    taken = {column.word for column in made}
    return [
        replace(column, label=str(column.number)) if column.word in taken else column
        for column in columns
    ]


def _headings(name: str, headings: list[object], rows: int) -> MeterColumn:
    indexes = np.tile(np.arange(len(headings), dtype=np.int32), rows)
    return MeterColumn(name, 0, headings, indexes, name)


def _joined(name: str, columns: Sequence[MeterColumn]) -> MeterColumn:
    """Make one column of several, taking their cells row by row."""
    # A cell's type is part of its key, since 1 and 1.0, or two readings of 1,234, are equal.
    lookup: dict[tuple[type, object], int] = {}
    indexes = np.empty((len(columns[0].indexes), len(columns)), np.int32)
    for place, column in enumerate(columns):
        own = [lookup.setdefault((type(cell), cell), len(lookup)) for cell in column.cells]
        indexes[:, place] = np.array(own, np.int32)[column.indexes]
    units = {words.unit_named(column.name) or unit_in(column.subheading) for column in columns}
    merges = [column.merged_at for column in columns if column.merged_at]
    return MeterColumn(
        heading=name,
        number=0,
        cells=[cell for _, cell in lookup],
        indexes=indexes.ravel(),
        label=name,
        subheading=" ".join(sorted(filter(None, units))),
        merged_at=min(merges, default=None),
    )


def _repeated(column: MeterColumn, count: int) -> MeterColumn:
    """Give each of a row's readings its cell, or its own letter of a cell such as AASN...A."""
    indexes = np.repeat(column.indexes, count)
    if count <= _FEWEST_QUALITIES or not any(_is_letters(cell, count) for cell in column.cells):
        return replace(column, indexes=indexes)
    lookup: dict[object, int] = {}
    by_interval = [
        [
            lookup.setdefault(letter, len(lookup))
            for letter in (str(cell) if _is_letters(cell, count) else [cell] * count)
        ]
        for cell in column.cells
    ]
    indexes = np.array(by_interval, np.int32)[column.indexes].ravel()
    return replace(column, cells=list(lookup), indexes=indexes)


def _is_letters(cell: object, count: int) -> bool:
    return isinstance(cell, str) and len(cell) == count and not cell.strip("AEFSN")


def _interval_qualities(table: MeterTable, values: Sequence[MeterColumn]) -> list[MeterColumn]:
    """Find a quality for each interval: one after each value, or all of them after the last."""
    alike = defaultdict(list)
    for column in table.columns:
        if column not in values:
            alike[re.sub("[0-9]+([ap]m)?", "0", column.word)].append(column)
    for columns in alike.values():
        if len(columns) < _FEWEST_QUALITIES:
            continue
        texts = {text.casefold() for column in columns for text in column.texts()}
        if not (_OF_QUALITY.search(columns[0].name) or any(map(words.quality_of, texts))):
            continue
        if len(columns) == len(values):
            return columns
        following = [column for column in columns if table.columns[column.number - 2] in values]
        if len(following) == len(values):
            return following
        problem = f"It has {len(values)} columns of values, but {len(columns)} of their qualities."
        raise Refusal(Fault(problem, "Give each value one.", table.file, table.line))
    return []
