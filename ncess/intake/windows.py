"""AEMO's files of obligation intervals, as each Trading Day's window."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from ncess.intake.date_order import SETTLE, exchanged
from ncess.intake.kinds import read_name
from ncess.intake.layout_files import LayoutModel, load_layout
from ncess.intake.register.headings import zone_in_titles
from ncess.intake.register.layout import StatedOrder, date_order
from ncess.intake.scalars import Unreadable, parse_date, parse_time
from ncess.intake.spelling import quoted, squashed
from ncess.intake.table_limits import TableAllowance
from ncess.intake.tables import read_cells, read_tables
from ncess.intake.text import FilePath, file_name
from ncess.intake.times import DateOrder, window
from ncess_domain.calendar import capacity_year
from ncess_domain.faults import Fault, Refusal, suggest

_TRADING_INTERVAL = timedelta(minutes=30)
_ENDINGS = (
    ("tradingdate", "tradingday"),
    "intervalstart",
    "intervalend",
    "component",
    "capacityyear",
)
_HEADER = "one each of Trading Date, Trading Interval Start and Trading Interval End"


class _Entry(NamedTuple):
    day: date
    window: str
    component: str
    file: str
    line: int


class WindowsLayout(LayoutModel):
    """How to read a file of obligation intervals."""

    component: Annotated[str, PlainValidator(read_name)] | None = None
    dates: StatedOrder | None = None


def windows_layout(
    path: FilePath | None, component: str | None, dates: str | None
) -> WindowsLayout:
    """Return what the flags say, and what a layout file says where they don't."""
    saved = WindowsLayout() if path is None else load_layout(path, WindowsLayout)
    order = date_order(dates) if dates else saved.dates
    return saved.model_copy(update={"component": component or saved.component, "dates": order})


def read_windows(
    path: FilePath,
    component: str | None = None,
    dates: DateOrder | None = None,
    warnings: list[Fault] | None = None,
) -> dict[date, str]:
    """Each day's window, in date order. Rows that name no component hold for every one."""
    faults: list[Fault] = []
    try:
        entries = list(_entries(path, dates, faults, [] if warnings is None else warnings))
    except Refusal as refusal:
        faults += refusal.faults
    if faults:
        raise Refusal(*faults)
    if component:
        entries = _chosen(entries, component, file_name(path))
    if not entries:
        raise Refusal(Fault("It holds no days.", "Check that it is complete.", file_name(path)))
    days: dict[date, _Entry] = {}
    clashes = [(days[e.day], e) for e in entries if days.setdefault(e.day, e).window != e.window]
    if clashes:
        raise Refusal(*_disagreements(clashes))
    return {day: days[day].window for day in sorted(days)}


def _places(names: Sequence[str]) -> list[list[int]]:
    return [
        [place for place, name in enumerate(names) if squashed(name).endswith(endings)]
        for endings in _ENDINGS
    ]


def _is_header(names: Sequence[str]) -> bool:
    return all(len(found) == 1 for found in _places(names)[:3])


def _entries(
    path: FilePath, dates: DateOrder | None, faults: list[Fault], warnings: list[Fault]
) -> Iterator[_Entry]:
    written: list[object] = []

    def read_day(cell: object) -> date:
        written.append(cell)
        return parse_date(exchanged(cell) if dates == "month-first" else cell)

    parsers = (read_day, parse_time, parse_time, _label, _label)
    allowance = TableAllowance()
    for table in read_tables(path, _is_header, _HEADER):
        table = table._replace(rows=allowance.rows(table))
        if (zone := zone_in_titles(table.titles)) not in (None, "AWST"):
            problem = f"A title says that its times are in {zone}, and windows are in market time."
            faults.append(
                Fault(problem, "Convert them, and delete the title.", table.file, table.line)
            )
        places = [found[0] if found else None for found in _places(table.columns)]
        readers = {
            place: parse for place, parse in zip(places, parsers, strict=True) if place is not None
        }
        for line, values in read_cells(table, readers, faults):
            row = dict(zip(readers, values, strict=True))
            cells: list[Any] = ["" if place is None else row[place] for place in places]
            day, first, last, component, year = cells
            faults.extend(_month_first(day, year, table.file, line))
            try:  # "End" is the start of the last interval
                hours = window(first, last + _TRADING_INTERVAL)
            except Unreadable as error:
                remedy = "End is the start of the last interval: from Start to 23:30."
                faults.append(Fault(error.problem, remedy, table.file, line))
            else:
                yield _Entry(day, hours, component, table.file, line)
        warnings += table.warnings
    if dates is None and _runs_on_only_if_exchanged(written):
        problem = "Its days are whole months apart, but follow one another if month first."
        faults.append(Fault(problem, SETTLE, file_name(path)))


def _runs_on_only_if_exchanged(cells: Sequence[object]) -> bool:
    try:
        as_written = sorted({parse_date(cell) for cell in cells})
        other = sorted({parse_date(exchanged(cell)) for cell in cells})
    except Unreadable:
        return False
    return other != as_written and len(other) == (other[-1] - other[0]).days + 1 > 2


def _label(cell: object) -> str:
    return "" if cell is None else read_name(cell)


def _month_first(day: date, year: str, file: str, line: int) -> Iterator[Fault]:
    """The Capacity Year can show that a date was saved month first, which the date alone can't."""
    if day.day <= 12 and year[:4] != str(capacity_year(day)):
        swapped = day.replace(month=day.day, day=day.month)
        if year[:4] == str(capacity_year(swapped)):
            problem = f"{day} isn't in Capacity Year {year}. It seems to be {swapped}, month first."
            yield Fault(problem, "Give --dates month-first, or mend the date.", file, line)


def _chosen(entries: list[_Entry], component: str, file: str) -> list[_Entry]:
    names = sorted({entry.component for entry in entries} - {""})
    wanted = component.strip().casefold()
    if names and wanted not in map(str.casefold, names):
        problem = f"It has no component {quoted(component)}."
        raise Refusal(Fault(problem, suggest(component, names), file))
    return [entry for entry in entries if entry.component.casefold() in ("", wanted)]


def _disagreements(clashes: list[tuple[_Entry, _Entry]]) -> Iterator[Fault]:
    between = [(one, other) for one, other in clashes if one.component != other.component]
    if between:  # one choice mends them all
        one, other = between[0]
        problem = (
            f"The components disagree on {len({entry.day for entry, _ in between})} of the days. "
            f"On {one.day}, {one.component or 'a row with none'} has {one.window} and "
            f"{other.component or 'a row with none'} has {other.window}."
        )
        yield Fault(problem, "Choose one with --component.", other.file, other.line)
    for one, other in clashes:
        if one.component == other.component:
            problem = f"{one.day} has {other.window} here, and {one.window} on line {one.line}."
            yield Fault(problem, "Keep one.", other.file, other.line)
