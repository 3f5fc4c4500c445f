"""What a table says in places that aren't read, and which would change its readings."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import time, timedelta

from ncess.intake.date_order import exchanged
from ncess.intake.meter import known
from ncess.intake.meter.assembly import Setting
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import is_quality, is_time_of_day, stripped
from ncess.intake.meter.columns import Columns
from ncess.intake.meter.notes import Notes
from ncess.intake.spelling import Unreadable, key, squashed
from ncess.intake.tables import Table
from ncess.intake.times import parse_moment
from ncess_domain.calendar import start_of
from ncess_domain.faults import Fault, Refusal

_NOT_ENERGY = re.compile("date|time|cost|rate|price|type|code|total|net")
_OF_QUALITY = re.compile("quality|status|flag|type|method|source")

_HOURS = 24


def refuse_days_alone(table: Table, top: Batch, columns: Columns) -> None:
    """With a column of dates for its times, a table would give one reading for each day."""
    if columns.time is None or columns.date is not None:
        return
    if any(map(_has_time_of_day, top.columns[columns.time])):
        return
    dates, unread = table.columns[columns.time], dict(_unread(table, top, columns))
    problem, remedy = f"The column {dates} has only dates.", ""
    if times := [name for name, cells in unread.items() if _are_times(cells)]:
        remedy = f"Give --date-column {dates} --time-column {times[0]}."
    elif sum(any(cell[0].isdigit() for cell in cells) for cells in unread.values()) >= _HOURS - 1:
        remedy = "If a row is a day, head each value with its time, as in 00:30, or its number."
    if remedy:
        raise Refusal(Fault(problem, remedy, table.file, table.line))


def _has_time_of_day(cell: object) -> bool:
    for each in (cell := stripped(cell)), exchanged(cell):
        with suppress(Unreadable):
            return start_of(parse_moment(each)).time() != time()
    return False


def _are_times(cells: set[str]) -> bool:
    return sum(":" in cell and is_time_of_day(cell) for cell in cells) > 1


def warn_of_unread(
    table: Table, top: Batch, columns: Columns, setting: Setting, notes: Notes
) -> None:
    """Of columns that look like readings, their channels or their quality."""
    told = {*map(squashed, columns.layout.channels or ())}
    for name, cells in _unread(table, top, columns):
        advice = None
        if columns.quality is None and _OF_QUALITY.search(name) and all(map(is_quality, cells)):
            if any(cell[0] not in "Aa" for cell in cells):
                advice = f"If it gives their quality, add --quality-column {name}."
        elif setting.temperatures or squashed(name) in told:
            continue
        elif any(cell[0].isdigit() for cell in cells) and _is_of_energy(squashed(name)):
            advice = (
                "If it holds readings too, name each column of them with "
                '--channel "HEADER=withdrawal" or "=injection".'
            )
        elif columns.channel is None and len({*map(_channel_in, cells)} - {None}) > 1:
            advice = f"If it tells channels apart, add --channel-column {name}."
        if advice:
            notes.warn(f"The column {name} isn't read. {advice}", table.file, table.line)


def warn_of_zones(
    table: Table, top: Batch, columns: Columns, setting: Setting, notes: Notes
) -> None:
    """Of signs that its times aren't in the zone that they are read in."""
    layout = known.layout_of([*map(squashed, table.columns)], setting.temperatures)
    if layout and layout.market_zone and setting.zone not in (None, layout.market_zone):
        text = f"Files like this are in {layout.market_zone}, but its times are read as the "
        notes.warn(f"{text}contract's own. If they aren't, give --zone.", table.file, table.line)
    if columns.layout.zone or columns.time is None:
        return
    words = table.columns[columns.time].split("_")
    words += [key(str(cell)) for cell in top.columns[columns.time][:1]]  # in a row of units
    for name, cells in _unread(table, top, columns):
        words += map(key, cells if "zone" in name or name == "tz" else ())
    offset = setting.zone and setting.zone.utcoffset(None)
    for word in filter(known.ZONES.__contains__, dict.fromkeys(words)):
        if timedelta(hours=known.ZONES[word]) != offset and (offset or not known.ZONES[word]):
            text = f"The table says {word.upper()}, but a time without an offset is read as market"
            notes.warn(f"{text} time. Give --zone {word.upper()}.", table.file, table.line)


def _unread(table: Table, top: Batch, columns: Columns) -> Iterator[tuple[str, set[str]]]:
    """Each column that nothing is taken from, with the different texts near its top."""
    read = {columns.time, columns.date, columns.end, columns.point, columns.channel}
    read |= {columns.meter, columns.unit, columns.quality, *(c.place for c in columns.values)}
    for place, name in enumerate(table.columns):
        if place not in read and (cells := {*map(stripped, {*top.columns[place]})} - {None}):
            yield name, {*map(str, cells)}


def _is_of_energy(name: str) -> bool:
    return bool(known.ENERGY_WORDS.search(name)) and not _NOT_ENERGY.search(name)


def _channel_in(cell: str) -> object:
    word = squashed(cell)
    if word in ("import", "export"):
        return word
    return known.direction_of(word) or (len(cell) > 1 and known.suffix_in(cell)) or None
