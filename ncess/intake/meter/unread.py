"""What a table says in places that aren't read, and which would change its readings."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import time, timedelta

from ncess.intake.date_order import exchanged
from ncess.intake.meter import known
from ncess.intake.meter.assembly import Setting
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import is_time_of_day, stripped
from ncess.intake.meter.columns import Columns
from ncess.intake.meter.headings import is_nmi, is_of_energy, meaning
from ncess.intake.meter.notes import Notes, listed
from ncess.intake.meter.qualities import is_quality
from ncess.intake.meter.titles import title_words, units_of
from ncess.intake.spelling import Unreadable, key, squashed
from ncess.intake.tables import Table
from ncess.intake.times import parse_moment
from ncess_domain.calendar import NEM, WEM, start_of
from ncess_domain.faults import Fault, Refusal

_OF_A_SITE = re.compile("site|point|facility|premise|location")
_OF_A_STATION = re.compile("station|^(wmo|site|location)(_(id|name|number))?$")
_OF_QUALITY = re.compile("quality|status|flag|type|method|source")
# Each place's market time, if its clocks keep that all year.
_PLACES = {"perth": WEM.zone, "brisbane": NEM.zone} | dict.fromkeys(
    ("sydney", "melbourne", "canberra", "hobart", "adelaide", "darwin")
)
_PLACE = re.compile(rf"australia ({'|'.join(_PLACES)})\b")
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
    table: Table,
    top: Batch,
    columns: Columns,
    setting: Setting,
    notes: Notes,
    also_read: Collection[int | None],
) -> None:
    """Warn of unread columns that look like readings, their channels or their quality."""
    told = {*map(squashed, columns.layout.channels or ())}
    for name, cells in _unread(table, top, columns):
        if table.columns.index(name) in also_read:
            continue
        advice = None
        if (
            not columns.qualities.places
            and _OF_QUALITY.search(name)
            and all(map(is_quality, cells))
        ):
            if any(cell[0] not in "Aa" for cell in cells):
                advice = f"If it gives their quality, add --quality-column {name}."
        elif setting.temperatures or squashed(name) in told:
            continue
        elif "eoi" in name.split("_") and any(cell[-1].isdigit() for cell in cells):
            advice = (
                "If it holds end-of-interval values, give them in MW, under the header "
                "injection_eoi_mw or withdrawal_eoi_mw."
            )
        elif any(cell[0].isdigit() for cell in cells) and (is_of_energy(name) or meaning(name)):
            advice = (
                "If it holds readings too, name each column of them with "
                '--channel "HEADER=withdrawal" or "=injection".'
            )
        elif columns.point is None and _OF_A_SITE.search(name) and _has_others(cells, setting):
            advice = f"If it says whose the readings are, add --point-column {name}."
        elif columns.channel is None and len({*map(_channel_in, cells)} - {None}) > 1:
            advice = f"If it tells channels apart, add --channel-column {name}."
        if advice:
            notes.warn(f"The column {name} isn't read. {advice}", table.file, table.line)


def _has_others(cells: set[str], setting: Setting) -> bool:
    """Whether a column names several sites, or one by an NMI that isn't the contract's."""
    others = [cell for cell in cells if cell[:10] != setting.only_point and is_nmi(cell)]
    return bool(others) or (len(cells) > 1 and setting.only_point in cells)


def refuse_stations(table: Table, top: Batch, columns: Columns) -> None:
    """Reports at different minutes would be averaged, as if from one place."""
    for name, cells in _unread(table, top, columns):
        if _OF_A_STATION.search(name) and "press" not in name and len(cells) > 1:
            problem = f"The column {name} has more than one weather station: {listed(cells, 3)}."
            remedy = "Keep the rows of the site's own. If all are the site's, delete the column."
            raise Refusal(Fault(problem, remedy, table.file, table.line))


def warn_of_titles(table: Table, columns: Columns, notes: Notes) -> None:
    """Of a unit above the header that isn't the one that a flag gave."""
    said, unit = units_of(table), columns.layout.unit
    if said and unit and unit not in said and columns.unit is None:
        text = f"Its title says {listed(said)}, but it is read as {unit}. Check --unit."
        notes.warn(text, table.file)


def warn_of_zones(
    table: Table, top: Batch, columns: Columns, setting: Setting, notes: Notes
) -> None:
    """Of signs that its times aren't in the zone that they are read in."""
    layout = known.layout_of([*map(squashed, table.columns)], setting.temperatures)
    if layout and layout.market_zone and setting.zone not in (None, layout.market_zone):
        text = f"Files like this are in {layout.market_zone}, but its times are read as the "
        notes.warn(f"{text}contract's own. If they aren't, give --zone.", table.file, table.line)
    if columns.layout.zone:
        return
    words = title_words(table)
    for place in {columns.time, columns.date} - {None}:
        first = [key(str(cell)) for cell in top.columns[place or 0][:1]]  # in a row of units
        if any(map(_has_offset, top.columns[place or 0][:2])):
            return
        words += [*table.columns[place or 0].split("_"), *first]
    for name, cells in _unread(table, top, columns):
        for cell in cells if "zone" in name or name == "tz" else ():
            words += key(cell).split("_")
    text = " ".join(words)
    words += ["aest"] * ("nem time" in text) + ["awst"] * ("wem time" in text)
    if place_zone := _PLACE.search(text):
        zone = f"Australia/{place_zone[1].title()}"
        if _PLACES[place_zone[1]] is None or setting.zone not in (None, _PLACES[place_zone[1]]):
            problem = f"The table says {zone}, but a time without an offset is read as market time."
            notes.warn(f"{problem} Give --zone {zone}.", table.file, table.line)
    if re.search(r"\b(utc|gmt) [0-9]", text):  # an offset, and not UTC itself
        words = [word for word in words if word not in ("utc", "gmt")]
    offset = setting.zone and setting.zone.utcoffset(None)
    for word in filter(known.ZONES.__contains__, dict.fromkeys(words)):
        if timedelta(hours=known.ZONES[word]) != offset and (offset or not known.ZONES[word]):
            text = f"The table says {word.upper()}, but a time without an offset is read as market"
            notes.warn(f"{text} time. Give --zone {word.upper()}.", table.file, table.line)


def _has_offset(cell: object) -> bool:
    with suppress(Unreadable):
        return start_of(parse_moment(stripped(cell))).tzinfo is not None
    return False


def _unread(table: Table, top: Batch, columns: Columns) -> Iterator[tuple[str, set[str]]]:
    """Each column that nothing is taken from, with the different texts near its top."""
    read = columns.places
    for place, name in enumerate(table.columns):
        if place not in read and (cells := {*map(stripped, {*top.columns[place]})} - {None}):
            yield name, {*map(str, cells)}


def _channel_in(cell: str) -> object:
    word = squashed(cell)
    if word in ("import", "export"):
        return word
    return known.direction_of(word) or (len(cell) > 1 and known.suffix_in(cell)) or None
