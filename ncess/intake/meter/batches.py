"""Text in chunks, and a table's rows in batches of columns, so that millions are read quickly."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import IO, NamedTuple

import numpy as np

from ncess.intake.meter.headers import Headers
from ncess.intake.spelling import key, written
from ncess.intake.tables import BLANK_LINES, IsHeader, Row, Table, text_table, too_many_blanks
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import Ints

LINE_CHARACTERS = 100_000
TABLE_CELLS = 50_000_000
UNNAMED = "(no heading)"
_BATCH_ROWS = 10_000
_COMMENT = re.compile(r"^# .{1,200}", re.MULTILINE)
_MOST_COMMENTS = 1000
_BLANKS = str.maketrans("", "", ' \t\n\u00a0,;|"')


class Batch(NamedTuple):
    """Some rows of a table. Unlike a Table's, its cells may be padded, or empty text."""

    lines: Ints
    columns: Sequence[Sequence[object]]


class Chunker:
    """Cuts one file's texts at the ends of lines, and holds them to the limits."""

    def __init__(self) -> None:
        self._blank_lines = 0
        self.comments: set[str] = set()  # the lines that start with #
        self.ends_mid_line = False  # whether the last chunk had no line end of its own

    def chunks(self, text: IO[str], name: str, line: int = 1) -> Iterator[str]:
        """Yield whole lines, each with its line end."""
        # No line can be too long but the one that the first read stops in.
        while chunk := text.read(LINE_CHARACTERS):
            chunk += text.readline(LINE_CHARACTERS + 1)
            line += (count := chunk.count("\n", 0, -1))
            if len(chunk) - chunk.rfind("\n", 0, -1) - 1 > LINE_CHARACTERS:
                problem = f"The line is longer than the limit of {LINE_CHARACTERS:,} characters."
                raise Refusal(Fault(problem, "Check that it is a meter file.", name, line))
            if 16 * count > len(chunk) or len(chunk[:1000].translate(_BLANKS)) < 100:
                filled = len(chunk.translate(_BLANKS))
                self._blank_lines += max(0, count - filled)
                chunk = chunk if filled or '"' in chunk else "\n" * (count + 1)
            if self._blank_lines > BLANK_LINES:
                raise too_many_blanks(name, line)
            if "#" in chunk and len(self.comments) < _MOST_COMMENTS:
                self.comments.update(_COMMENT.findall(chunk))
            line += 1
            self.ends_mid_line = not chunk.endswith("\n")
            yield f"{chunk}\n" if self.ends_mid_line else chunk


def check_size(rows: int, columns: int, name: str) -> None:
    """Refuse a table of readings that is too large to hold."""
    if rows * columns > TABLE_CELLS:
        problem = f"Its table has more than the limit of {TABLE_CELLS:,} cells."
        remedy = "Split it into smaller files, or delete the columns that aren't needed."
        raise Refusal(Fault(problem, remedy, name))


def lines_of(chunks: Iterable[str]) -> Iterator[str]:
    """Yield the chunks' lines, without their line ends."""
    return chain.from_iterable(chunk[:-1].split("\n") for chunk in chunks)


def batched(rows: Iterator[Row]) -> Iterator[Batch]:
    while some := list(islice(rows, _BATCH_ROWS)):
        lines, cells = zip(*some, strict=True)
        yield Batch(np.array(lines), [*map(_without_booleans, zip(*cells, strict=True))])


def _without_booleans(cells: Sequence[object]) -> Sequence[object]:
    """Write TRUE and FALSE as text, since Python would take them for the numbers 1 and 0."""
    if bool not in map(type, cells):
        return cells
    return [written(cell) if isinstance(cell, bool) else cell for cell in cells]


def text_batches(
    top: str, rest: Iterator[str], name: str, is_header: IsHeader, headers: Headers
) -> tuple[Table, Iterator[Batch]]:
    """Return the table that starts in the first chunk of a text, and all its rows."""

    def table_in(lines: Iterable[str]) -> Table:
        return text_table(
            (f"{line}\n" for line in lines), name, with_unnamed(is_header), headers.wanted
        )

    lines = [*lines_of([top])]
    table = table_in(lines)
    header, width = lines[table.line - 1], len(table.columns)
    if "" in table.headings:
        lines[table.line - 1] = _with_names(header, width, headers.last_number)
        table = table_in(lines)
    marks = [mark for mark in ",\t" if header.count(mark) == width - 1]
    if not (marks and all(table.columns)) or top.count('"') % 2:
        table = table_in(chain(lines, lines_of(rest)))
        return table, batched(table.rows)

    def batches() -> Iterator[Batch]:
        yield from batched(table.rows)
        done = len(lines)
        for chunk in rest:
            if (columns := _columns(chunk, marks[0], width)) is None:
                # The careful reader takes over, with blanks for the rows that have been read.
                read = chain(lines[: table.line], repeat("", done - table.line))
                yield from batched(table_in(chain(read, lines_of(chain([chunk], rest)))).rows)
                return
            yield Batch(np.arange(len(columns[0])) + done + 1, columns)
            done += len(columns[0])

    return table, batches()


def filled_in(header: Sequence[object], last_number: int) -> list[object]:
    """Give a heading to each column that lacks one, so that its cells aren't refused as strays.

    Cells past the last heading are still refused, since an unquoted 1,200 makes such a cell,
    unless a flag names a column as far along as `last_number`.
    """
    is_named = [bool(str(cell or "").strip()) for cell in header]
    last = max(last_number - 1, *(place for place, named in enumerate(is_named) if named))
    return [cell if is_named[n] or n > last else UNNAMED for n, cell in enumerate(header)]


def with_unnamed(is_header: IsHeader) -> IsHeader:
    """Make a test for a header take one that has been filled in as it took the original."""
    return lambda names: is_header(tuple("" if name == key(UNNAMED) else name for name in names))


def _with_names(header: str, width: int, last_number: int) -> str:
    for mark in ",;\t|":
        cells = next(csv.reader([header], delimiter=mark, skipinitialspace=True))
        if len(cells) == width:
            line = io.StringIO()
            csv.writer(line, delimiter=mark, lineterminator="").writerow(
                filled_in(cells, last_number)
            )
            return line.getvalue()
    return header


def _columns(chunk: str, mark: str, width: int) -> Sequence[Sequence[str]] | None:
    """Return the chunk's columns, if each of its lines is a row of just this width."""
    count = chunk.count("\n")
    if '"' not in chunk:
        cells = chunk.replace("\n", f"{mark}\n{mark}").split(mark)
        if len(cells) == count * (width + 1) + 1 and cells[width :: width + 1] == ["\n"] * count:
            return [cells[place : -1 : width + 1] for place in range(width)]
        return None
    try:
        rows = [*csv.reader(lines_of([chunk]), delimiter=mark, skipinitialspace=True, strict=True)]
    except csv.Error:
        return None
    fits = len(rows) == count and {*map(len, rows)} == {width}
    return list(zip(*rows, strict=True)) if fits else None
