"""Turning the cells of one row of a register into an event's fields, still untyped.

A register is a team's own spreadsheet of events. `Columns` says which field each column gives, and
`ncess.intake.register.rows` calls this module for each row. Several cells may make one field, such
as a date and its time, or a few remarks. The time zone that the table gives is added to each time.

The layout is the user's description of the register. `layout.columns` maps a column's name to the
fields that it gives. A column may give several, as when one Date serves both `from` and `until`:
the first is in `columns.fields`, and the rest are in `columns.further_fields`. SKIP in place of a
field means that the column is ignored. An event's period runs from its field `from` to its field
`until`. `holds_dates(field)` says whether a field takes dates or times. A blank cell is None.

A value that can't be right is replaced by an `Unreadable` error object. That error is raised only
later, when the fields are converted to their types, so that one refusal lists all the faults of the
file.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from ncess.intake.date_order import exchanged
from ncess.intake.event_types import holds_dates
from ncess.intake.register.columns import Columns
from ncess.intake.register.contents import cell_content
from ncess.intake.register.headings import (
    in_zone,
    is_fixed,
    is_zone_column,
    zone_in_titles,
    zone_named_in,
)
from ncess.intake.register.layout import KEEP, SKIP
from ncess.intake.spelling import Unreadable, quoted, value_as_text
from ncess.intake.times import parse_moment

# The " 0:00" or " 12:00 AM" that a spreadsheet may save after a bare date.
_MIDNIGHT_AT_END = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_TIME_WITHOUT_DATE = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)  # "5:30 pm"


class TableZones:
    """TableZones holds the time zones that a table gives.

    A zone in a field's own heading wins, then a row's cell in a "Time zone" column, and then a zone
    in a title above the table. A heading's or title's zone is applied only if it is fixed, which
    means that it has no daylight saving. A cell's zone that isn't fixed makes the row's times
    errors.
    """

    def __init__(self, columns: Columns) -> None:
        table = columns.table
        self._title_zone = zone_in_titles(table.titles)
        self._zone_position: int | None = None  # the index of the first "Time zone" column
        heading_zones = {}  # by field
        for position, heading in enumerate(table.headings):
            for field in filter(holds_dates, columns.all_fields(position)):
                if zone := zone_named_in(heading):
                    heading_zones[field] = zone
            gives_zones = (
                is_zone_column(table.columns[position]) and columns.fields[position] != SKIP
            )
            if gives_zones and self._zone_position is None:
                self._zone_position = position
        self._heading_zones = {
            field: zone for field, zone in heading_zones.items() if is_fixed(zone)
        }
        # Every zone in a heading or title, fixed or not, so that the caller can query them.
        self.named = set(heading_zones.values())
        if self._title_zone:
            self.named.add(self._title_zone)

    def apply(self, fields: dict[str, object], cells: Sequence[object]) -> None:
        """Add the right time zone to each time in a row's fields, changing `fields` in place."""
        zones = self._heading_zones
        row_zone = self._zone_of_row(cells)
        if row_zone is not None:
            row_zone_by_field = dict.fromkeys(filter(holds_dates, fields), row_zone)
            zones = row_zone_by_field | zones  # a heading's zone wins
        for field, zone in zones.items():
            if field in fields:
                # A bare date, or a time that has its own offset, comes back unchanged.
                fields[field] = in_zone(fields[field], zone)

    def _zone_of_row(self, cells: Sequence[object]) -> str | None:
        """Return the zone in the row's "Time zone" cell, or else the title's if it is fixed."""
        if self._zone_position is not None and cells[self._zone_position] is not None:
            return str(cells[self._zone_position])
        if self._title_zone and is_fixed(self._title_zone):
            return self._title_zone
        return None


def row_fields(cells: Sequence[object], columns: Columns, zones: TableZones) -> dict[str, object]:
    """Return a row's fields with the layout's defaults, or no fields if the row gives none."""
    fields = _fields_in_cells(cells, columns)
    if columns.layout.columns:  # only a layout can put a date and its time in separate columns
        _reject_times_without_dates(fields)
        _reject_missing_end_time(fields, cells, columns)
    if not fields:
        return {}
    zones.apply(fields, cells)
    # A bare `until` date is usually a period's last day. The layout may say that it is instead the
    # first day after the period, which then ends as that day starts.
    if columns.until_is_first_day_back and "until" in fields:
        fields["until"] = _at_start_of_day(fields["until"])
    if event_type := columns.type_of(cells):  # from the row's type cell, or the layout's default
        fields["type"] = event_type
    return {**columns.layout.defaults, **fields}


def _fields_in_cells(cells: Sequence[object], columns: Columns) -> dict[str, object]:
    """Return the row's filled cells, keyed by their fields.

    The layout may translate a cell's word into another value, or into KEEP, which means "no
    change". Several columns may feed the free-text field `note`. Such a cell is prefixed with its
    column's heading, unless the column is itself named "note". Cells that give the same field are
    joined.
    """
    table = columns.table
    fields: dict[str, object] = {}
    for position, (cell, main_field) in enumerate(zip(cells, columns.fields, strict=True)):
        if cell is None or main_field == SKIP:
            continue
        value = cell
        if main_field != "note":
            meaning = columns.meaning_of(position, cell)
            if meaning not in (None, KEEP):
                value = meaning
        elif table.columns[position] != "note" and not isinstance(cell, Unreadable):
            value = f"{table.headings[position]}: {value_as_text(cell)}"  # as in "Checked by: AB"
        for field in columns.all_fields(position):
            fields[field] = _joined(field, fields[field], value) if field in fields else value
    return fields


def _joined(field: str, first: object, second: object) -> object:
    """Join two cells that give one field: either two notes, or a date and a time of day.

    For any other field, return an error. If either cell is already an error, return that.
    """
    for cell in (first, second):
        if isinstance(cell, Unreadable):
            return cell
    if field == "note":
        return f"{value_as_text(first)}; {value_as_text(second)}"
    if not holds_dates(field):
        return Unreadable("Two columns give this field.", "Leave one empty, or change the layout.")
    if cell_content(first) == "times":  # it looks like a time of day, so the other is the date
        return _date_with_time(day=second, time_of_day=first)
    return _date_with_time(day=first, time_of_day=second)


def _date_with_time(day: object, time_of_day: object) -> str:
    """Write a date and a time as one text, without any midnight that was saved with the date."""
    if isinstance(day, datetime) and day.time() == time.min:
        day = day.date()
    elif isinstance(day, str) and cell_content(time_of_day) == "times":
        day = _MIDNIGHT_AT_END.sub("", day)
    if time_of_day == timedelta(days=1):  # which is how a workbook holds 24:00
        time_of_day = "24:00"
    return f"{value_as_text(day)} {value_as_text(time_of_day)}"


def _reject_times_without_dates(fields: dict[str, object]) -> None:
    """Replace with an error each field that has only a time of day, and no date."""
    for field, value in fields.items():
        if holds_dates(field) and _TIME_WITHOUT_DATE.fullmatch(str(value)):
            remedy = "Fill in its date. To share one, write Date: [from, until] in the layout."
            fields[field] = Unreadable(f"{quoted(str(value))} has no date.", remedy)


def _reject_missing_end_time(
    fields: dict[str, object], cells: Sequence[object], columns: Columns
) -> None:
    """Replace `until` with an error if the row has a date and a start time, but a blank end time.

    This applies where one column's date is shared by several fields, including `until`. Take
    Date = 3 March, Start = 17:00 and a blank End. The period may not have ended yet, but `until`
    would be just "3 March", which would wrongly end it at midnight that night.
    """
    shared_names = columns.further_fields.keys()  # the columns that give more than one field
    if not any("until" in columns.layout.columns[name] for name in shared_names):
        return
    # With the shared Date left out, the cells for `from` and `until` are the two times of day.
    unshared_cells = {
        field: cell
        for name, field, cell in zip(columns.table.columns, columns.fields, cells, strict=True)
        if name not in shared_names
    }
    has_start_time = unshared_cells.get("from") is not None
    end_time_is_blank = "until" in unshared_cells and unshared_cells["until"] is None
    if has_start_time and end_time_is_blank:
        problem = "It starts at a time of day, but its end is blank."
        fields["until"] = Unreadable(problem, "Give one, or give until its own date column.")


def _at_start_of_day(until: object) -> object:
    """Make a bare date the moment at which that day starts. A date with a time is left as it is."""
    if isinstance(until, datetime):
        return until
    if isinstance(until, date):
        return datetime.combine(until, time.min)
    # Whether the file puts the day or the month first is decided later, so try the text both ways.
    for spelling in (until, exchanged(until)):  # `exchanged` swaps the day and the month
        try:
            has_time = isinstance(parse_moment(spelling), datetime)
        except Unreadable:
            continue
        return until if has_time else f"{value_as_text(until)} 00:00"
    return until  # it isn't a date, which is reported when the fields are typed
