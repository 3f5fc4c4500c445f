"""A report as text for a terminal of 100 columns or more."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from shutil import get_terminal_size

from ncess.render.cells import is_listing, is_number, label, printable, provenance, readable, title
from ncess.render.content import Content, Lines, Row, read_first

WIDTH = 100
GAP = 2
PROSE = 24  # a column of sentences is narrowed past this only after the others
EVENTS_NAMED = 3
LONGEST_UNBROKEN = 34  # a longer word may be folded


def render(report: Content) -> bytes:
    width = max(WIDTH, get_terminal_size((WIDTH, 24)).columns)
    return "".join(f"{line.rstrip()}\n" for line in _lines(report, width)).encode()


def _lines(report: Content, width: int) -> Iterator[str]:
    display = report._display
    who = [report.summary.get(key) for key in ("provider", "form")] if display.sentences else []
    heading = [", ".join([title(report), *filter(None, who)]), ", ".join(provenance(report))]
    for text in filter(None, [*heading, *read_first(report), *report._unusual]):
        yield from _wrapped(printable(text), width)
    # A notice has already named any contract that can't be read.
    summary = {key: value for key, value in report.summary.items() if key != "unreadable"}
    if summary and not display.sentences:
        yield ""
        yield from _summary(summary, width)
    yield ""
    if rows := display.rows(report.rows):
        columns = _fitted(rows, width)
        yield from _table(columns.values())
        yield from (line for text in _omissions(report, columns) for line in _wrapped(text, width))
    else:
        yield "No rows."
    for name, workings in report.tables.items():
        if workings:
            shown = display.workings(workings)
            yield from ("", printable(name))
            yield from _table((columns := _fitted(shown, width)).values())
            if omitted := [name for name in shown[0] if name not in columns]:
                yield from _wrapped(f"--format json also has: {', '.join(omitted)}.", width)


def _summary(summary: Row, width: int) -> Iterator[str]:
    indent = max(len(label(key)) for key in summary) + GAP
    for key, value in summary.items():
        text = _cell(key, Lines(map(_labelled, value)) if is_listing(value) else value)
        for number, line in enumerate(_wrapped(text, width - indent)):
            yield ("" if number else label(key)).ljust(indent) + line


def _labelled(item: Mapping[str, object]) -> str:
    """Spell one item of a summary's listing in words, as a page does."""
    return "; ".join(f"{label(key)}: {readable(value)}" for key, value in item.items())


class _Column:
    def __init__(self, name: str, values: Sequence[object]) -> None:
        self.heading, self.cells = label(name), [_cell(name, value) for value in values]
        self.numeric = all(is_number(value) or value is None for value in values)
        self.timed = any(isinstance(value, datetime) for value in values)
        self.width = min(self._longest("\n"), 1000)
        self.least = min(self._longest(None), LONGEST_UNBROKEN)

    def _longest(self, separator: str | None) -> int:
        parts = {part for text in self.cells for part in text.split(separator)}
        return max(map(_length, [*parts, *self.heading.split()]))

    def padded(self, text: str) -> list[str]:
        """The lines of one cell, each as wide as the column."""
        pad = str.rjust if self.numeric else str.ljust
        return [
            pad(line, self.width + len(line) - _length(line)) for line in _wrapped(text, self.width)
        ]


def _fitted(rows: Sequence[Row], width: int) -> Mapping[str, _Column]:
    columns = {name: _Column(name, [row[name] for row in rows]) for name in rows[0]}
    # A figure is never folded: where even the longest words don't fit, the last columns go.
    while sum(each.least + GAP for each in columns.values()) - GAP > width and len(columns) > 1:
        columns.popitem()
    _narrow([*columns.values()], width - GAP * (len(columns) - 1))
    return columns


def _table(columns: Collection[_Column]) -> Iterator[str]:
    gap, blanks = " " * GAP, [" " * each.width for each in columns]
    headings = [each.padded(each.heading) for each in columns]
    height = max(map(len, headings))
    raised = ([blank] * (height - len(h)) + h for h, blank in zip(headings, blanks, strict=True))
    yield from map(gap.join, zip(*raised, strict=True))
    yield gap.join("-" * each.width for each in columns)
    for cells in zip(*(map(each.padded, each.cells) for each in columns), strict=True):
        for parts in zip_longest(*cells):
            yield gap.join(part or blank for part, blank in zip(parts, blanks, strict=True))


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


def _omissions(report: Content, shown: Collection[str]) -> Iterator[str]:
    """Say what the table leaves out, so that no one takes it for the whole."""
    omitted = [column for column in report.columns if column not in shown]
    if not omitted or report._display.reshape:
        return
    yield ""
    if "clause" in omitted and len(clauses := {row["clause"] for row in report.rows}) == 1:
        omitted.remove("clause")
        yield printable(f"Clause: {clauses.pop()}.")
    if omitted:
        yield f"--format csv also has: {', '.join(omitted)}."


def _cell(column: str, value: object) -> str:
    if isinstance(value, Lines):
        return "\n".join(map(printable, value))
    if column == "events" and isinstance(value, list) and len(value) > EVENTS_NAMED:
        value = [*value[: EVENTS_NAMED - 1], f"+{len(value) - EVENTS_NAMED + 1}"]
    return printable(readable(value))


def _length(text: str) -> int:
    """In a terminal's cells. rich is slow to import, and lays a table out at 1 ms a row."""
    if text.isascii():
        return len(text)
    # Imported late, so that a plain table needn't wait for rich.
    from rich.cells import cell_len

    return cell_len(text)


def _wrapped(text: str, width: int) -> list[str]:
    if "\n" not in text and _length(text) <= width:
        return [text]
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in paragraph.split():
            if _length(joined := f"{lines[-1]} {word}".lstrip()) <= width:
                lines[-1] = joined
            else:
                lines[-1:] = [*filter(None, lines[-1:]), *_folded(word, width)]
    return lines


def _folded(word: str, width: int) -> list[str]:
    step = width if word.isascii() or _length(word) <= width else max(1, width // 2)
    return [word[first : first + step] for first in range(0, len(word), step)]
