"""Splitting lines of delimited text into rows of cells, for the reader of tables.

Each function yields a row as the number of the line on which it starts, and its cells. A cell is
stripped text, or None if it is empty. Rows with no value at all are skipped. A quoted cell may hold
line breaks, so one row may take several lines.
"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from itertools import chain, islice

from ncess.intake.decimal_marks import DecimalMarks
from ncess_domain.faults import Fault, Refusal

CELL_CHARACTERS = 1_000_000  # A longer cell is almost surely a quote that was never closed.
# These are stripped from each cell: spaces, invisible marks, and DOS's mark for the end of a file.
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
    """Yield every row, and refuse bad quoting. `first_line` is the number of the first line."""
    _allow_long_cells()
    # Without `strict`, a quote that is never closed would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            if any(cells):  # This first test is quick, and a file may end in a million blank rows.
                stripped_cells = [cell.strip(CELL_PADDING) or None for cell in cells]
                if any(stripped_cells):
                    yield line, stripped_cells
            line = first_line + reader.line_num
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

    "1,234" may mean 1234 or 1.234, depending on the file's other numbers, so the whole file is read
    first. `mark_commas` wraps such cells in a marker type, which tells the number parser of this.
    """
    # The file is held as long chunks, which take far less memory than parsed rows would.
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
