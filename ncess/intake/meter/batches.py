"""This module reads large meter files quickly, as chunks of text and batches of rows.

A *chunk* is about 100,000 characters of whole lines. A *batch* is some rows, held as columns. The
general reader, `text_table`, copes with any CSV but is slow, so it reads the first chunk, and later
chunks are simply split at the delimiter for as long as they are regular. `files` calls this module.
A `name` is the file's, for messages. A `Row` is a line number and its cells. A `Table` has its
header's `line` number, its `headings` as written, the same in snake_case as `columns`, and its
`rows`.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import IO, NamedTuple

import numpy as np

from ncess.intake.meter.headers import HeaderTests
from ncess.intake.spelling import snake_case, value_as_text
from ncess.intake.tables import (
    BLANK_LINES,
    IsHeader,
    Row,
    Table,
    text_table,
    too_many_blanks_refusal,
)
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import Ints

LINE_CHARACTERS = 100_000  # the longest line allowed, and the size of a chunk
TABLE_CELLS = 50_000_000  # the largest table allowed, since it is held in memory
UNNAMED = "(no heading)"  # the placeholder for a blank heading
_BATCH_ROWS = 10_000
_COMMENT = re.compile(r"^# .{1,200}", re.MULTILINE)
_MOST_COMMENTS = 1000
# Translating by this deletes spaces, delimiters and quotes, which are all that a blank row has.
_DROP_FILLER = str.maketrans("", "", ' \t\n\u00a0,;|"')


class Batch(NamedTuple):
    """This holds some rows of a table, as columns. Cells may still be padded, or empty text."""

    lines: Ints  # each row's line number
    columns: Sequence[Sequence[object]]


class Chunker:
    """This cuts the texts of one file into chunks, and refuses overlong lines or endless blanks."""

    def __init__(self) -> None:
        self._blank_lines = 0
        # The caller reads these two. Comments (lines that start with "# ") may state a time zone.
        # If the last chunk had no line end of its own, the file may have been cut short.
        self.comments: set[str] = set()
        self.ends_mid_line = False

    def chunks(self, text: IO[str], name: str, line: int = 1) -> Iterator[str]:
        """Yield a text in chunks, each with a final line end. `line` numbers its first line.

        Refuse an overlong line, or more than BLANK_LINES blank lines in the whole file. A row with
        only delimiters, such as ",,,", is blank too. For speed, blank lines aren't counted one by
        one, so the count may be too low.
        """
        while chunk := text.read(LINE_CHARACTERS):
            # Finish the last line. Reading one character past the limit reveals an overlong line.
            chunk += text.readline(LINE_CHARACTERS + 1)
            inner_line_ends = chunk.count("\n", 0, -1)  # all but a line end that closes the chunk
            line += inner_line_ends  # now the number of the chunk's last line
            # Only the last line can be too long, since the others fitted in the first read.
            last_line_start = chunk.rfind("\n", 0, -1) + 1
            if len(chunk) - last_line_start > LINE_CHARACTERS:
                problem = f"The line is longer than the limit of {LINE_CHARACTERS:,} characters."
                raise Refusal(Fault(problem, "Check that it is a meter file.", name, line))
            if _may_be_mostly_blank(chunk, inner_line_ends):
                filled_characters = len(chunk.translate(_DROP_FILLER))
                # `filled_characters` leaves out spaces, delimiters and quotes. A line that isn't
                # blank has at least one, so 1,000 lines with 10 in all include 990 blanks or more.
                self._blank_lines += max(0, inner_line_ends - filled_characters)
                # Empty lines are quicker to skip than rows of commas. A chunk with a quote is kept
                # as it is, since the quote may open or close a cell that spans chunks.
                if not filled_characters and '"' not in chunk:
                    chunk = "\n" * (inner_line_ends + 1)
            if self._blank_lines > BLANK_LINES:
                raise too_many_blanks_refusal(name, line)
            if "#" in chunk and len(self.comments) < _MOST_COMMENTS:
                self.comments.update(_COMMENT.findall(chunk))
            line += 1
            self.ends_mid_line = not chunk.endswith("\n")
            yield f"{chunk}\n" if self.ends_mid_line else chunk


def _may_be_mostly_blank(chunk: str, line_count: int) -> bool:
    """Say cheaply whether a chunk has very short lines, or starts with little but filler.

    The numbers are rough. They only choose which chunks get the slower count of blank lines.
    """
    has_short_lines = len(chunk) < 16 * line_count
    return has_short_lines or len(chunk[:1000].translate(_DROP_FILLER)) < 100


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
    """Gather rows into batches."""
    while batch_rows := list(islice(rows, _BATCH_ROWS)):
        lines, cells_by_row = zip(*batch_rows, strict=True)
        columns = zip(*cells_by_row, strict=True)
        yield Batch(np.array(lines), [_without_booleans(column) for column in columns])


def _without_booleans(cells: Sequence[object]) -> Sequence[object]:
    """Write TRUE and FALSE as text, since Python would take them for the numbers 1 and 0."""
    if bool not in map(type, cells):
        return cells
    return [value_as_text(cell) if isinstance(cell, bool) else cell for cell in cells]


def text_batches(
    first_chunk: str,
    later_chunks: Iterator[str],
    name: str,
    is_header: IsHeader,
    headers: HeaderTests,
) -> tuple[Table, Iterator[Batch]]:
    """Return the table whose header is in a text's first chunk, and all its rows in batches.

    Use the table for its headings, and take the rows only from the batches. If a file has five
    chunks and the fourth has a row with a cell missing, the slow reader reads the first, the next
    two are split quickly, and the slow reader reads the last two.

    `is_header` picks out the header row. `headers.wanted` describes a header, for the error if
    there is none, and `headers.last_number` is the highest column that the user named by number.
    """

    def read_slowly(lines: Iterable[str]) -> Table:
        ended_lines = (f"{line}\n" for line in lines)
        return text_table(ended_lines, name, ignoring_placeholders(is_header), headers.wanted)

    first_lines = list(lines_of([first_chunk]))
    table = read_slowly(first_lines)
    header = first_lines[table.line - 1]
    width = len(table.columns)
    if "" in table.headings:  # give the blank headings placeholders, and read the chunk again
        first_lines[table.line - 1] = _filled_header_line(header, width, headers.last_number)
        table = read_slowly(first_lines)

    # The delimiter is the character that separates the header's `width` cells. Only commas and tabs
    # qualify. A file with semicolons may write 1.5 as "1,5", so it is left to the slow reader.
    delimiters = [delimiter for delimiter in ",\t" if header.count(delimiter) == width - 1]
    ends_inside_quotes = first_chunk.count('"') % 2 == 1
    # Quick splitting needs a name for every column, and a first chunk that ends between rows.
    if not delimiters or not all(table.columns) or ends_inside_quotes:
        table = read_slowly(chain(first_lines, lines_of(later_chunks)))
        return table, batched(table.rows)

    def quick_batches() -> Iterator[Batch]:
        yield from batched(table.rows)
        lines_done = len(first_lines)
        for chunk in later_chunks:
            columns = _split_columns(chunk, delimiters[0], width)
            if columns is None:
                # This chunk is irregular, so the slow reader takes over. It is given the header
                # again, and a blank line for each row already read, to keep line numbers right.
                lines_through_header = first_lines[: table.line]
                past_lines = chain(lines_through_header, repeat("", lines_done - table.line))
                remaining_lines = lines_of(chain([chunk], later_chunks))
                yield from batched(read_slowly(chain(past_lines, remaining_lines)).rows)
                return
            row_count = len(columns[0])
            yield Batch(np.arange(row_count) + lines_done + 1, columns)
            lines_done += row_count

    return table, quick_batches()


def fill_blank_headings(header: Sequence[object], last_number: int) -> list[object]:
    """Give blank headings a placeholder, since a cell with no heading above it is refused.

    In ["", "Time", "kWh", ""], only the first blank is filled. Blanks after the last real heading
    are left, since a cell there is usually a mistake, such as an unquoted 1,200 that was split in
    two. But `--value-column 4` shows that the fourth column is meant, so then both are filled.
    `last_number` is the highest column that the user named by number, or 0 if none was.
    """
    named_places = {place for place, cell in enumerate(header) if str(cell or "").strip()}
    last_place = max(last_number - 1, *named_places)
    return [
        cell if place in named_places or place > last_place else UNNAMED
        for place, cell in enumerate(header)
    ]


def ignoring_placeholders(is_header: IsHeader) -> IsHeader:
    """Wrap a test for a header, so that it sees placeholders as the blanks that they were."""
    return lambda names: is_header(
        tuple("" if name == snake_case(UNNAMED) else name for name in names)
    )


def _filled_header_line(header: str, width: int, last_number: int) -> str:
    """Rewrite a header's line with placeholders, using the delimiter that gives `width` cells.

    Return the line unchanged if no delimiter does.
    """
    for delimiter in ",;\t|":
        cells = next(csv.reader([header], delimiter=delimiter, skipinitialspace=True))
        if len(cells) == width:
            line = io.StringIO()
            csv.writer(line, delimiter=delimiter, lineterminator="").writerow(
                fill_blank_headings(cells, last_number)
            )
            return line.getvalue()
    return header


def _split_columns(chunk: str, delimiter: str, width: int) -> Sequence[Sequence[str]] | None:
    """Return a chunk's columns, or None unless every line is a row of exactly `width` cells."""
    row_count = chunk.count("\n")
    if '"' not in chunk:
        # Make each line end a cell of its own, so that one split does the whole chunk. If the
        # rows are regular, each column is then a slice, and the line ends are one more column.
        # For example, "a,b\nc,d\n" becomes ["a", "b", "\n", "c", "d", "\n", ""].
        cells = chunk.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
        stride = width + 1
        # The + 1 is the empty text after the last line end, which the slices' -1 leaves out.
        if len(cells) == row_count * stride + 1 and cells[width::stride] == ["\n"] * row_count:
            return [cells[place:-1:stride] for place in range(width)]
        return None
    # A quoted cell may contain the delimiter, so a chunk with quotes needs a real CSV parser.
    reader = csv.reader(lines_of([chunk]), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = list(reader)
    except csv.Error:
        return None
    is_regular = len(rows) == row_count and set(map(len, rows)) == {width}
    return list(zip(*rows, strict=True)) if is_regular else None
