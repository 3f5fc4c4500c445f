"""This module writes a report as plain text, for a terminal of 100 columns or more.

It prints a heading, the summary, the rows, and then any workings (tables of supporting
calculations). No value is ever cut short. A table that is too wide has its text wrapped, and if
that isn't enough its last columns are dropped, with a note that says where to find them.

A report's `_display` says how people are shown it. `display.rows` picks the main columns or, if
`reshape` is set, builds different rows for reading. `display.sentences` is true if the rows are
sentences that make the summary redundant. `label` turns a key into a heading, `readable` formats a
value, and `printable` replaces control characters. `msq_name` is what the headings call the MW that
the provider has promised.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from shutil import get_terminal_size

from ncess.render.cells import is_listing, is_number, label, printable, provenance, readable, title
from ncess.render.content import MOST_URGENT, Content, Lines, Row, notices_to_read_first
from ncess.render.corrected import correction_sentences

WIDTH = 100  # a narrower terminal is treated as this wide
GAP = 2  # spaces between columns
PROSE = 24  # no column is narrowed below this width until all wider ones have been narrowed
EVENTS_NAMED = 3  # a longer list of events is shortened, as in "A, B, +5"
WIDEST = 1000  # caps a column's starting width, as narrowing goes one character at a time
LONGEST_UNBROKEN = 34  # a longer word may be split across lines


def render(report: Content) -> bytes:
    """Return the report as text that is fitted to the terminal's width."""
    width = max(WIDTH, get_terminal_size((WIDTH, 24)).columns)
    return "".join(f"{line.rstrip()}\n" for line in _lines(report, width)).encode()


def _lines(report: Content, width: int) -> Iterator[str]:
    """Yield every line of the report's text."""
    display, msq_name = report._display, report._msq_name
    yield from _heading_lines(report, width)
    # "unreadable" lists contracts that couldn't be loaded, which the heading's notices have named.
    summary = {key: value for key, value in report.summary.items() if key != "unreadable"}
    summary = dict(display.captions.summary(summary))
    if summary and not display.sentences:
        yield ""
        yield from _summary_lines(summary, width, msq_name)
    yield ""
    if rows := display.rows(report.rows):
        columns = _fit_columns(rows, width, msq_name)
        yield from _table_lines(columns.values())
        if display.captions.legend:
            yield from ("", *_wrapped(display.captions.legend, width))
        for note in _notes_on_omitted_columns(report, columns):
            yield from _wrapped(note, width)
    else:
        yield display.captions.no_rows
    for name, workings in report.tables.items():
        if workings and name != MOST_URGENT:
            yield from ("", printable(name))
            yield from _workings_lines(display.workings(workings), width, msq_name)
    if report.corrected:
        yield ""
        for text in correction_sentences(report.corrected, name_contracts=not report.contract):
            yield from _wrapped(printable(text), width)


def _heading_lines(report: Content, width: int) -> Iterator[str]:
    """Yield the title, the report's times, and any notices that must be read first."""
    title_parts = [title(report)]
    if report._display.sentences:  # no summary is printed, so the title has its main facts
        summary = report.summary  # its "form" is the type of contract
        title_parts += [summary[key] for key in ("provider", "form") if summary.get(key)]
    times = ", ".join(provenance(report))  # such as "As at ..., known at ..., v12"
    # `_unusual` has a sentence for each non-default interpretation of the contract that is in use.
    for text in [", ".join(title_parts), times, *notices_to_read_first(report), *report._unusual]:
        if text:
            yield from _wrapped(printable(text), width)


def _workings_lines(rows: Sequence[Row], width: int, msq_name: str) -> Iterator[str]:
    """Yield one table of workings, and name any columns that didn't fit."""
    columns = _fit_columns(rows, width, msq_name)
    yield from _table_lines(columns.values())
    if omitted := [name for name in rows[0] if name not in columns]:
        yield from _wrapped(f"--format json also has: {', '.join(omitted)}.", width)


def _summary_lines(summary: Row, width: int, msq_name: str) -> Iterator[str]:
    """Yield the summary as labels on the left, with their values wrapped on the right."""
    indent = max(len(label(key, msq_name)) for key in summary) + GAP
    for key, value in summary.items():
        if is_listing(value):  # a list of mappings, each of which gets its own line
            value = Lines(_labelled(item, msq_name) for item in value)  # a cell of several lines
        for number, line in enumerate(_wrapped(_cell_text(key, value), width - indent)):
            margin = label(key, msq_name) if number == 0 else ""
            yield margin.ljust(indent) + line


def _labelled(item: Mapping[str, object], msq_name: str) -> str:
    """Write a mapping on one line, as in "Name: A; Count: 3"."""
    return "; ".join(f"{label(key, msq_name)}: {readable(value)}" for key, value in item.items())


class _Column:
    """A column holds its cells as text, and a `width` that is reduced until the table fits."""

    def __init__(self, name: str, values: Sequence[object], msq_name: str) -> None:
        self.heading = label(name, msq_name)
        self.cells = [_cell_text(name, value) for value in values]
        self.is_numeric = all(is_number(value) or value is None for value in values)
        self.has_times = any(isinstance(value, datetime) for value in values)
        longest_line = self._longest_part(separator="\n")
        longest_word = self._longest_part(separator=None)  # None splits at any whitespace
        self.width = min(longest_line, WIDEST)
        self.min_width = min(longest_word, LONGEST_UNBROKEN)

    def _longest_part(self, separator: str | None) -> int:
        """Measure the longest piece of any cell, or the heading's longest word if it is longer."""
        parts = {part for text in self.cells for part in text.split(separator)}
        return max(map(_screen_width, [*parts, *self.heading.split()]))

    def padded(self, text: str) -> list[str]:
        """Wrap one cell into lines, each exactly as wide as the column."""
        pad = str.rjust if self.is_numeric else str.ljust
        # Padding counts characters, so allow for those that a terminal draws double width.
        return [
            pad(line, self.width + len(line) - _screen_width(line))
            for line in _wrapped(text, self.width)
        ]


def _fit_columns(rows: Sequence[Row], width: int, msq_name: str) -> Mapping[str, _Column]:
    """Return the columns that fit within `width`, by name, each narrowed as far as is needed."""
    columns = {name: _Column(name, [row[name] for row in rows], msq_name) for name in rows[0]}

    def narrowest_table() -> int:
        return sum(column.min_width + GAP for column in columns.values()) - GAP

    # Rather than split a number or a word across lines, drop columns from the right until it fits.
    while narrowest_table() > width and len(columns) > 1:
        columns.popitem()
    _narrow(list(columns.values()), room=width - GAP * (len(columns) - 1))
    return columns


def _table_lines(columns: Collection[_Column]) -> Iterator[str]:
    """Yield the headings, a rule, and the rows. A row is as tall as its tallest cell."""
    gap = " " * GAP
    blanks = [" " * column.width for column in columns]
    headings = [column.padded(column.heading) for column in columns]
    height = max(map(len, headings))
    # Add blank lines above the shorter headings, so that every heading ends just above the rule.
    bottom_aligned = [
        [blank] * (height - len(lines)) + lines
        for lines, blank in zip(headings, blanks, strict=True)
    ]
    yield from map(gap.join, zip(*bottom_aligned, strict=True))
    yield gap.join("-" * column.width for column in columns)
    cells_by_column = [map(column.padded, column.cells) for column in columns]
    for row_cells in zip(*cells_by_column, strict=True):
        # Each cell is a list of lines. A cell that has run out of lines gives None, shown as blank.
        for parts in zip_longest(*row_cells):
            yield gap.join(part or blank for part, blank in zip(parts, blanks, strict=True))


def _narrow(columns: Sequence[_Column], room: int) -> None:
    """Take a character at a time from the widest column, until the widths add up to `room`."""

    def spare() -> int:
        return room - sum(column.width for column in columns)

    # Each pass lets columns shrink to a lower floor. The first wraps only prose, the second wraps
    # short phrases too, and only the third may put a date and its time on separate lines.
    floors: list[Callable[[_Column], int]] = [
        lambda column: column.width if column.has_times else max(column.min_width, PROSE),
        lambda column: column.width if column.has_times else column.min_width,
        lambda column: column.min_width,
    ]
    for floor in floors:
        while spare() < 0:
            shrinkable = [column for column in columns if column.width > floor(column)]
            if not shrinkable:
                break
            widest = max(shrinkable, key=lambda column: column.width)
            widest.width -= 1
    for column in columns:  # any room that is left over keeps headings on one line
        extra_needed = len(column.heading) - column.width
        if 0 < extra_needed <= spare():
            column.width = len(column.heading)


def _notes_on_omitted_columns(report: Content, shown: Collection[str]) -> Iterator[str]:
    """Yield notes that name the report's columns that aren't shown, unless it was reshaped."""
    omitted = [column for column in report.columns if column not in shown]
    # Reshaped rows have columns of their own, which can't be compared with the report's.
    if not omitted or report._display.reshape:
        return
    yield ""
    if "clause" in omitted:
        clauses = {row["clause"] for row in report.rows}
        if len(clauses) == 1:  # every row cites the same clause of the contract, so state it once
            omitted.remove("clause")
            yield printable(f"Clause: {clauses.pop()}.")
    if omitted:
        yield f"--format csv also has: {', '.join(omitted)}."


def _cell_text(column: str, value: object) -> str:
    """Spell a value for its column, with a long list of events shortened."""
    if isinstance(value, Lines):
        return "\n".join(map(printable, value))
    if column == "events" and isinstance(value, list) and len(value) > EVENTS_NAMED:
        named = value[: EVENTS_NAMED - 1]  # the count of the rest takes the last position
        value = [*named, f"+{len(value) - len(named)}"]
    return printable(readable(value))


def _screen_width(text: str) -> int:
    """Return how many of a terminal's cells the text takes. Some characters take two."""
    if text.isascii():
        return len(text)
    # Imported late, because rich is slow to import and most tables are all ASCII.
    from rich.cells import cell_len

    return cell_len(text)


def _wrapped(text: str, width: int) -> list[str]:
    """Break text at spaces into lines no wider than `width`, keeping its own line breaks."""
    if "\n" not in text and _screen_width(text) <= width:
        return [text]
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in paragraph.split():
            joined = f"{lines[-1]} {word}".lstrip()
            if _screen_width(joined) <= width:
                lines[-1] = joined
                continue
            # The word starts a new line, so drop the current line if it is still empty.
            if not lines[-1]:
                lines.pop()
            lines.extend(_split_long_word(word, width))
    return lines


def _split_long_word(word: str, width: int) -> list[str]:
    """Cut a word into pieces no wider than `width`. A word that already fits stays whole.

    If a word that is too wide isn't ASCII, each of its characters is assumed to be double width.
    """
    step = width if word.isascii() or _screen_width(word) <= width else max(1, width // 2)
    return [word[first : first + step] for first in range(0, len(word), step)]
