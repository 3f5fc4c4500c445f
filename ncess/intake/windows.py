"""Reading the market operator's (AEMO's) file of the hours in which storage must be available.

Those hours are a day's "window", such as "17:30-21:30". The file is a table with a row for each
Trading Day (the market's day) and, optionally, for each component (a part of a power plant). A row
gives the start of the window's first half-hour interval, and the start of its last, so the window
closes 30 minutes after the time in the End column. A row may also give its Capacity Year, which
starts on 1 October.

The command that imports windows calls `read_windows`. Dates are read day first unless the user says
otherwise. A spreadsheet can silently swap days and months, so `_check_against_capacity_year` and
`_are_consecutive_only_if_swapped` look for signs of that. A `Fault` is one problem with its remedy,
and a `Refusal` is the exception that lists the faults.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, timedelta
from itertools import chain
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from ncess.intake import questions
from ncess.intake.date_order import HOW_TO_SETTLE_DATE_ORDER, exchanged
from ncess.intake.field_readers import Reader, read_name
from ncess.intake.layout_files import LayoutModel, load_layout
from ncess.intake.register.headings import zone_in_titles
from ncess.intake.register.layout import StatedOrder, read_date_order
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.table_limits import TableAllowance
from ncess.intake.tables import Table, read_cells, read_tables
from ncess.intake.text import FilePath, file_name
from ncess.intake.times import DateOrder, format_window, parse_date, parse_time
from ncess_domain.calendar import capacity_year
from ncess_domain.faults import Fault, Refusal, suggest

_TRADING_INTERVAL = timedelta(minutes=30)
_MARKET_TIME_ZONE = "AWST"  # Western Australia's standard time
# A column is known by how its heading ends, without case or spaces, since AEMO adds prefixes.
_HEADING_ENDINGS = {
    "day": ("tradingdate", "tradingday"),
    "start": ("intervalstart",),
    "end": ("intervalend",),
    "component": ("component",),
    "year": ("capacityyear",),
}
_TIME_OF_DOWNLOAD = "extractedat"  # AEMO's file has this column too, which isn't read
_REQUIRED_COLUMNS = ("day", "start", "end")
_HEADER_WANTED = "one each of Trading Date, Trading Interval Start and Trading Interval End"


class WindowsLayout(LayoutModel):
    """This layout holds the user's choices about how a file of windows is to be read."""

    component: Annotated[str, PlainValidator(read_name)] | None = None  # whose rows to take
    dates: StatedOrder | None = None  # day first or month first


class _WindowRow(NamedTuple):
    """This is one parsed row of the file, with its place for messages."""

    day: date
    window: str
    component: str  # "" if the row names none, and so holds for every component
    file: str
    line: int


def windows_layout(
    path: FilePath | None, component: str | None, dates: str | None
) -> WindowsLayout:
    """Combine a layout file, if there is one, with the command's flags, which override it."""
    saved = WindowsLayout() if path is None else load_layout(path, WindowsLayout)
    order = read_date_order(dates) if dates else saved.dates
    return saved.model_copy(update={"component": component or saved.component, "dates": order})


def read_windows(
    path: FilePath,
    component: str | None = None,
    dates: DateOrder | None = None,
    warnings: list[Fault] | None = None,
) -> dict[date, str]:
    """Return each day's window in date order, or raise a Refusal that lists every fault.

    Unless a `component` is chosen, all components must agree. Any warnings, such as of hidden
    rows, are added to `warnings`.
    """
    reader = _WindowFileReader(dates)
    rows = reader.read(path)
    if warnings is not None:
        warnings += reader.warnings
    if component:
        rows = _rows_for_component(rows, component, file_name(path))
    if not rows:
        raise Refusal(Fault("It holds no days.", "Check that it is complete.", file_name(path)))

    first_rows: dict[date, _WindowRow] = {}
    clashes = []
    for row in rows:
        first_row = first_rows.setdefault(row.day, row)
        if row.window != first_row.window:
            clashes.append((first_row, row))
    if clashes:
        raise Refusal(*_clash_faults(clashes))
    return {day: first_rows[day].window for day in sorted(first_rows)}


def holds_only_windows(path: FilePath) -> bool:
    """Say whether a file has the headings of AEMO's file of windows, and no others.

    A table of readings may have a Trading Date and each interval's start and end too, so any
    further heading counts against it.
    """
    try:
        with closing(read_tables(path, _is_header, _HEADER_WANTED)) as tables:
            headings = next(tables).columns
    except (Refusal, StopIteration):
        return False
    known_endings = (*chain.from_iterable(_HEADING_ENDINGS.values()), _TIME_OF_DOWNLOAD)
    return all(squashed(heading).endswith(known_endings) for heading in headings if heading)


class _WindowFileReader:
    """This reader parses the rows of one file, and gathers their faults and warnings."""

    def __init__(self, stated_order: DateOrder | None) -> None:
        self.warnings: list[Fault] = []
        self._stated_order = stated_order
        self._faults: list[Fault] = []
        self._date_cells: list[object] = []  # every date as it was written

    def read(self, path: FilePath) -> list[_WindowRow]:
        """Return the rows of every table in the file, or raise a Refusal of all their faults."""
        rows: list[_WindowRow] = []
        allowance = TableAllowance()  # limits the rows and cells read, over all the file's sheets
        try:
            for table in read_tables(path, _is_header, _HEADER_WANTED):
                self._check_time_zone(table)
                rows += self._parse_rows(table._replace(rows=allowance.rows(table)))
                self.warnings += table.warnings
        except Refusal as refusal:  # reading can't go on, but the faults so far are reported too
            raise Refusal(*self._faults, *refusal.faults) from None
        if self._stated_order is None and _are_consecutive_only_if_swapped(self._date_cells):
            problem = "Its days are whole months apart, but follow one another if month first."
            self._faults.append(
                Fault(problem, HOW_TO_SETTLE_DATE_ORDER, file_name(path), question=questions.DATES)
            )
        if self._faults:
            raise Refusal(*self._faults)
        return rows

    def _check_time_zone(self, table: Table) -> None:
        """Add a fault if a title above the table says that its times aren't in market time."""
        zone = zone_in_titles(table.titles)  # None if no title names a time zone
        if zone not in (None, _MARKET_TIME_ZONE):
            problem = f"A title says that its times are in {zone}, and windows are in market time."
            remedy = "Convert them, and delete the title."
            self._faults.append(Fault(problem, remedy, table.file, table.line))

    def _parse_rows(self, table: Table) -> Iterator[_WindowRow]:
        """Yield each row of a table that gives a window, and add a fault for any other."""
        parsers_by_role: dict[str, Reader] = {
            "day": self._parse_day,
            "start": parse_time,
            "end": parse_time,
            "component": _parse_optional_name,
            "year": _parse_optional_name,
        }
        columns = _columns_by_role(table.columns)
        roles_present = [role for role in parsers_by_role if columns[role]]
        # A required role has exactly one column. If an optional role has several, the first is
        # used.
        parsers_by_column = {columns[role][0]: parsers_by_role[role] for role in roles_present}
        # `read_cells` skips a row with a cell that can't be parsed, and adds its fault to the list.
        for line, parsed_cells in read_cells(table, parsers_by_column, self._faults):
            values = dict(zip(roles_present, parsed_cells, strict=True))
            day = values["day"]
            self._check_against_capacity_year(day, values.get("year", ""), table.file, line)
            try:
                # Each time is a timedelta since midnight.
                window = format_window(values["start"], values["end"] + _TRADING_INTERVAL)
            except Unreadable as error:  # it is empty, backwards, past midnight or has seconds
                remedy = "End is the start of the last interval: from Start to 23:30."
                self._faults.append(Fault(error.problem, remedy, table.file, line))
            else:
                yield _WindowRow(day, window, values.get("component", ""), table.file, line)

    def _parse_day(self, cell: object) -> date:
        """Parse a date in the order that the user stated, and keep its cell for a later check."""
        self._date_cells.append(cell)
        if self._stated_order == "month-first":
            cell = exchanged(cell)  # This swaps the day and the month.
        return parse_date(cell)

    def _check_against_capacity_year(self, day: date, year: str, file: str, line: int) -> None:
        """Add a fault if a date fits its row's Capacity Year only with day and month swapped.

        `year` is such as "2026-27", or "" if the row has none. For example, 10 February 2026 is
        before that year starts, but 2 October 2026 is in it. A date that is outside the year either
        way is accepted, since this check looks only for swaps.
        """
        starting_year = year[:4]
        can_be_swapped = day.day <= 12  # a larger day can't be a month
        if not can_be_swapped or starting_year == str(capacity_year(day)):
            return
        swapped = day.replace(month=day.day, day=day.month)
        if starting_year == str(capacity_year(swapped)):
            problem = f"{day} isn't in Capacity Year {year}. It seems to be {swapped}, month first."
            remedy = "Give --dates month-first, or mend the date."
            self._faults.append(Fault(problem, remedy, file, line, question=questions.DATES))


def _columns_by_role(names: Sequence[str]) -> dict[str, list[int]]:
    """Return, for each role such as "start", the indexes of the columns that could fill it."""
    return {
        role: [index for index, name in enumerate(names) if squashed(name).endswith(endings)]
        for role, endings in _HEADING_ENDINGS.items()
    }


def _is_header(names: Sequence[str]) -> bool:
    """Say whether a row has exactly one heading for each of the day, the start and the end."""
    columns = _columns_by_role(names)
    return all(len(columns[role]) == 1 for role in _REQUIRED_COLUMNS)


def _parse_optional_name(cell: object) -> str:
    return "" if cell is None else read_name(cell)


def _are_consecutive_only_if_swapped(date_cells: Sequence[object]) -> bool:
    """Say whether swapping days and months makes these dates a run of three days or more.

    For example, 3/1, 3/2 and 3/3 are a month apart as written, but consecutive if month first.
    The answer is False if any date is invalid either way round, or if swapping changes nothing.
    """
    try:
        days_as_written = {parse_date(cell) for cell in date_cells}
        swapped_days = {parse_date(exchanged(cell)) for cell in date_cells}
    except Unreadable:
        return False
    if swapped_days == days_as_written or len(swapped_days) < 3:
        return False
    days_spanned = (max(swapped_days) - min(swapped_days)).days + 1
    return len(swapped_days) == days_spanned


def _rows_for_component(rows: list[_WindowRow], component: str, file: str) -> list[_WindowRow]:
    """Return the rows that name this component, or that name none.

    Refuse if the file names some components, and this isn't among them.
    """
    names = sorted({row.component for row in rows if row.component})
    wanted = component.strip().casefold()
    if names and not any(name.casefold() == wanted for name in names):
        problem = f"It has no component {quoted(component)}."
        raise Refusal(Fault(problem, suggest(component, names), file))
    return [row for row in rows if row.component.casefold() in ("", wanted)]


def _clash_faults(clashes: list[tuple[_WindowRow, _WindowRow]]) -> Iterator[Fault]:
    """Yield the faults for pairs of rows that give one day different windows."""
    between_components = [
        (earlier, later) for earlier, later in clashes if earlier.component != later.component
    ]
    if between_components:  # One fault covers them all, since choosing a component mends them all.
        day_count = len({earlier.day for earlier, _ in between_components})
        earlier, later = between_components[0]
        components = {row.component for pair in between_components for row in pair}
        problem = (
            f"The components disagree on {day_count} of the days. "
            f"On {earlier.day}, {earlier.component or 'a row with none'} has {earlier.window} and "
            f"{later.component or 'a row with none'} has {later.window}."
        )
        yield Fault(
            problem,
            "Choose one with --component.",
            later.file,
            later.line,
            question=questions.choice_of(
                "Whose windows are this contract's?",
                questions.COMPONENT,
                {name: name for name in sorted(components) if name},
            ),
        )
    for earlier, later in clashes:
        if earlier.component == later.component:
            problem = (
                f"{earlier.day} has {later.window} here, "
                f"and {earlier.window} on line {earlier.line}."
            )
            yield Fault(problem, "Keep one.", later.file, later.line)
