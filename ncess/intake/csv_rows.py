"""Splitting lines of delimited text into rows of cells, for the reader of tables.

Each row is yielded as a pair: the number of the line on which it starts, and its cells. A cell is
stripped text, or None if it is empty. Rows with no value at all are skipped. A quoted cell may hold
line breaks, so one row may take several lines. A `Refusal` is the exception that rejects a file,
with a problem and a remedy for the user.
"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from itertools import chain, islice

from ncess.intake.decimal_marks import DecimalMarks
from ncess_domain.faults import Fault, Refusal

CELL_CHARACTERS = 1_000_000  # A longer cell is almost surely a quote that was never closed.
# These are stripped from each cell: white space, the no-break and zero-width spaces, the byte order
# mark, and the Ctrl-Z that ends a DOS file.
CELL_PADDING = " \t\n\u00a0\u200b\ufeff\x1a"

_LINES_IN_A_CHUNK = 1000


def trial_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, Sequence[object]]]:
    """Yield rows leniently, so that a caller can try out a delimiter. Stop quietly at any error."""
    _allow_long_cells()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            stripped_cells = [cell.strip(CELL_PADDING) or None for cell in cells]
            if any(stripped_cells):
                yield line, stripped_cells
            line = reader.line_num + 1
    except csv.Error:
        return  # The delimiter is wrong, or there is a fault that `strict_rows` will report.


def strict_rows(
    lines: Iterable[str], delimiter: str, file: str, first_line: int
) -> Iterator[tuple[int, Sequence[object]]]:
    """Yield every row, and refuse bad quoting or an over-long cell.

    `lines` may start part of the way through the file, so `first_line` says where.
    """
    _allow_long_cells()
    # Without `strict`, a quote that is never closed would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            # Skip empty rows before stripping, for speed: a file may end in a million of them.
            if any(cells):
                stripped_cells = [cell.strip(CELL_PADDING) or None for cell in cells]
                if any(stripped_cells):
                    yield line, stripped_cells
            line = first_line + reader.line_num  # `line_num` counts the lines read so far
    except csv.Error as error:
        if "limit" in str(error):  # csv says "field larger than field limit"
            problem = f"A value is longer than the limit of {CELL_CHARACTERS:,} characters."
            remedy = "Look for a quote that isn't closed."
        else:
            problem = "A quoted value isn't closed, or has more text after its closing quote."
            remedy = 'Put quotes round the whole value, and double any inside it ("").'
        raise Refusal(Fault(problem, remedy, file, line)) from None


def semicolon_rows(
    lines: Iterator[str], file: str, first_line: int
) -> Iterator[tuple[int, Sequence[object]]]:
    """Yield the rows of a file that is delimited by semicolons, and so may have decimal commas.

    "1,234" may mean 1234 or 1.234, so the whole file is first surveyed to see which decimal mark
    its other numbers use. `mark_commas` then wraps such a cell in a type that tells the number
    parser what to do. If the file uses decimal commas, the cell is read as 1.234. If it uses both
    marks or neither, the cell is refused. If it uses decimal points, the cell isn't wrapped.
    """
    # The lines are needed twice. Long chunks of text take far less memory than parsed rows would.
    chunks = []
    while chunk := "".join(islice(lines, _LINES_IN_A_CHUNK)):
        chunks.append(chunk)
    decimal_marks = DecimalMarks.used_in(chunks, delimiter=";")
    lines_again = chain.from_iterable(StringIO(chunk) for chunk in chunks)
    for line, cells in strict_rows(lines_again, ";", file, first_line):
        yield line, decimal_marks.mark_commas(cells)


def _allow_long_cells() -> None:
    """Raise the csv module's limit on a cell. It is global, so a higher one is left alone."""
    csv.field_size_limit(max(csv.field_size_limit(), CELL_CHARACTERS))
