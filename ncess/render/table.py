"""A report as text for a terminal of 100 columns or more."""

import io
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from shutil import get_terminal_size
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from ncess.render import layouts
from ncess.render.cells import is_listing, is_number, label, printable, provenance, readable, title
from ncess.results import Report
from ncess_domain.forms import FORMS

WIDTH = 100
GAP = 2
PROSE = 24  # a column of sentences is narrowed past this only after the others
EVENTS_NAMED = 3
LONGEST_UNBROKEN = 34  # a longer word may be folded

_RULED = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def render(report: Report) -> bytes:
    console = Console(
        file=(text := io.StringIO()),
        width=max(WIDTH, get_terminal_size((WIDTH, 24)).columns),
        color_system=None,
        force_jupyter=False,
        legacy_windows=False,
    )
    for block in _blocks(report, console.width):
        console.print(block)
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()).encode()


def _blocks(report: Report, width: int) -> Iterator[Text | Table]:
    answers = report.contract and report.name in ("status", "explain")
    who = [report.summary.get(key) for key in ("provider", "form")] if answers else []
    yield _text(", ".join([title(report), *filter(None, who)]))
    if phrases := provenance(report):
        yield _text(", ".join(phrases))
    if unusual := [*_unusual(report.assumptions)]:
        yield _text(f"Reading {', '.join(unusual)}")
    if report.summary and not answers:
        yield Text()
        yield _summary(report.summary)
    yield Text()
    if report.rows:
        table, shown = _rows(layouts.shown(report), width)
        yield table
        yield from _omissions(report, shown)
    else:
        yield Text("No rows.")
    for heading, rows in report.tables.items():
        if rows:
            yield _text(f"\n{heading}")
            yield _rows(layouts.shown_table(rows), width)[0]


def _unusual(assumptions: Mapping[str, str]) -> Iterator[str]:
    """The choices that aren't the defaults of the form that they fit."""
    fitting = (form for form in FORMS if form.interpretations.keys() == assumptions.keys())
    defaults = next((form.interpretations for form in fitting), {})
    for name, choice in assumptions.items():
        if choice != defaults.get(name, ("",))[0]:
            yield f"{name} as {choice}"


def _summary(summary: Mapping[str, Any]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for key, value in summary.items():
        lines = value if is_listing(value) else [value]
        grid.add_row(label(key), _text("\n".join(map(readable, lines))))
    return grid


def _rows(rows: Sequence[Mapping[str, Any]], width: int) -> tuple[Table, Collection[str]]:
    """The table, and the columns that it had room for."""
    columns = {name: _Column(name, [row[name] for row in rows]) for name in rows[0]}
    # A figure is never folded: where even the longest words don't fit, the last columns go.
    while sum(each.least + GAP for each in columns.values()) - GAP > width and len(columns) > 1:
        columns.popitem()
    _narrow([*columns.values()], width - GAP * (len(columns) - 1))
    table = Table(box=_RULED, show_edge=False, pad_edge=False, padding=(0, GAP - 1, 0, 0))
    for each in columns.values():
        justify: JustifyMethod = "right" if each.numeric else "left"
        table.add_column(each.heading, justify=justify, width=each.width, overflow="fold")
    for cells in zip(*(each.cells for each in columns.values()), strict=True):
        table.add_row(*map(Text, cells))
    return table, columns.keys()


class _Column:
    def __init__(self, name: str, values: Sequence[object]) -> None:
        self.heading, self.cells = label(name), [_cell(name, value) for value in values]
        self.numeric = all(is_number(value) or value is None for value in values)
        self.timed = any(isinstance(value, datetime) for value in values)
        self.width = min(self._longest("\n"), 1000)
        self.least = min(self._longest(None), LONGEST_UNBROKEN)

    def _longest(self, separator: str | None) -> int:
        parts = {part for text in self.cells for part in text.split(separator)}
        return max(map(cell_len, [*parts, *self.heading.split()]))


def _narrow(columns: Sequence[_Column], room: int) -> None:
    """Wrap prose first, then short phrases, and only then part a time from its date."""

    def spare() -> int:
        return room - sum(each.width for each in columns)

    floors: list[Callable[[_Column], int]] = [
        lambda each: each.width if each.timed else max(each.least, PROSE),
        lambda each: each.width if each.timed else each.least,
        lambda each: each.least,
    ]
    for floor in floors:
        while spare() < 0 and (wide := [each for each in columns if each.width > floor(each)]):
            max(wide, key=lambda each: each.width).width -= 1
    for each in columns:  # what is left over keeps headings on one line
        if 0 < len(each.heading) - each.width <= spare():
            each.width = len(each.heading)


def _omissions(report: Report, shown: Collection[str]) -> Iterator[Text]:
    """Say what the table leaves out, so that no one takes it for the whole."""
    omitted = [column for column in report.columns if column not in shown]
    if not omitted or layouts.is_reshaped(report):
        return
    yield Text()
    if "clause" in omitted and len(clauses := {row["clause"] for row in report.rows}) == 1:
        omitted.remove("clause")
        yield _text(f"Clause: {clauses.pop()}.")
    if omitted:
        yield Text(f"--format csv also has: {', '.join(omitted)}.")


def _cell(column: str, value: object) -> str:
    if column == "events" and isinstance(value, list) and len(value) > EVENTS_NAMED:
        value = [*value[: EVENTS_NAMED - 1], f"+{len(value) - EVENTS_NAMED + 1}"]
    return printable(readable(value))


def _text(text: str) -> Text:
    return Text(printable(text))
