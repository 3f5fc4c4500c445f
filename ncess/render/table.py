"""A report as text for a terminal of 100 columns or more."""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from shutil import get_terminal_size
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ncess.render import layouts
from ncess.render.cells import is_number, label, printable, provenance, readable, title
from ncess.report import Report
from ncess_domain.forms import FORMS

WIDTH = 100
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
    yield _rows(layouts.shown(report), width) if report.rows else Text("No rows.")
    for heading, rows in report.tables.items():
        if rows:
            yield _text(f"\n{heading}")
            yield _rows(layouts.shown_table(rows), width)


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
        mappings = isinstance(value, list) and value and isinstance(value[0], Mapping)
        grid.add_row(
            label(key), _text("\n".join(map(readable, value)) if mappings else readable(value))
        )
    return grid


def _rows(rows: Sequence[Mapping[str, Any]], width: int) -> Table:
    table = Table(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    cells = {column: [_cell(column, row[column]) for row in rows] for column in rows[0]}
    whole = {
        c
        for c in cells
        if any(isinstance(row[c], date) for row in rows) and c not in ("before", "after")
    }
    for column, room in _widths(cells, whole, width - 2 * (len(cells) - 1)).items():
        numeric = all(is_number(row[column]) or row[column] is None for row in rows)
        table.add_column(
            label(column), justify="right" if numeric else "left", width=room, overflow="fold"
        )
    for row in zip(*cells.values(), strict=True):
        table.add_row(*map(Text, row))
    return table


def _widths(cells: Mapping[str, Sequence[str]], whole: set[str], room: int) -> dict[str, int]:
    """Narrow the wordy columns first, then split times from dates, and fold words only last."""

    def longest(column: str, separator: str | None) -> int:
        parts = (part for text in cells[column] for part in text.split(separator))
        return max(map(cell_len, [*parts, *label(column).split()]))

    widths = {column: longest(column, "\n") for column in cells}
    words = {column: min(longest(column, None), LONGEST_UNBROKEN) for column in cells}
    roomy = {c: widths[c] if c in whole else min(widths[c], max(words[c], 24)) for c in cells}
    wordy = {column: widths[column] if column in whole else words[column] for column in cells}
    for least in (roomy, wordy, words, dict.fromkeys(cells, 1)):
        widths = {column: min(width, room) for column, width in widths.items()}
        while sum(widths.values()) > room and (over := [c for c in widths if widths[c] > least[c]]):
            widths[max(over, key=widths.__getitem__)] -= 1
    for column in cells:  # what is left over goes to headings, so that they stay on one line
        widths[column] += (extra := len(label(column)) - widths[column]) * (
            0 < extra <= room - sum(widths.values())
        )
    return widths


def _cell(column: str, value: object) -> str:
    if column == "events" and isinstance(value, list) and len(value) > EVENTS_NAMED:
        value = [*value[: EVENTS_NAMED - 1], f"+{len(value) - EVENTS_NAMED + 1}"]
    return printable(readable(value))


def _text(text: str) -> Text:
    return Text(printable(text))
