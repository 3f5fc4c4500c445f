"""Making each row of a table exactly as wide as its header, for the reader of tables.

A short row is padded with None, which stands for an empty cell. A row with a value under no heading
is refused, because that usually means that an unquoted comma has shifted its values into the wrong
columns. A row is its line's number and its cells. A workbook's cells come as a `SheetRow`, which is
a list that also knows which of its cells are merged.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from ncess.intake.cells import SheetRow
from ncess.intake.spelling import quoted
from ncess.intake.text import MARKDOWN_FENCE, markdown_fence_fault
from ncess_domain.faults import Fault, Refusal, has_too_many_faults

_NUMBER_WITH_A_COMMA = re.compile(r"-?\$?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")  # $1,200.50


def fit_rows_to_header(
    rows: Iterator[tuple[int, Sequence[object]]],
    header_cells: Sequence[object],
    columns: Sequence[str],
    file: str,
    *,
    is_comma_separated: bool,
) -> Iterator[tuple[int, Sequence[object]]]:
    """Yield the rows that fit the header. After the last, raise a Refusal if any didn't.

    `columns` has the name of each of the header's cells, or "" for a cell with no name. Comments
    are skipped, and so are repeats of the header, which come from joining files. Reading stops
    early once there are more faults than a refusal can list.
    """
    width = len(columns)
    unnamed_columns = [index for index, name in enumerate(columns) if not name]
    faults = []
    for line, cells in rows:
        if cells == header_cells or _is_comment(cells):
            continue
        # The usual row of a CSV file needs no work. Testing the exact type excludes a SheetRow,
        # which is a subclass of list, and may have merged cells to fill in.
        if type(cells) is list and len(cells) == width and not unnamed_columns:
            yield line, cells
            continue

        # A line of ``` is left over from a table that was pasted from Markdown.
        if str(cells[0]).startswith(MARKDOWN_FENCE) and not any(cells[1:]):
            faults.append(markdown_fence_fault(file, line))
        elif stray := _stray_value(cells, header_cells, unnamed_columns, is_comma_separated):
            problem = f"The row has more values than the header has names: {quoted(stray)}."
            remedy = "Name its column, or put quotes round a value that has the delimiter in it."
            faults.append(Fault(problem, remedy, file, line))
        elif isinstance(cells, SheetRow):
            yield line, cells.fit(columns)  # cuts or pads it, and fills in its merged cells
        else:
            padding = [None] * (width - len(cells))
            yield line, [*cells[:width], *padding]
        if faults and has_too_many_faults(faults):
            break
    if faults:
        raise Refusal(*faults)


def _is_comment(cells: Sequence[object]) -> bool:
    """Say whether a row's first cell starts with "# ", and all its other cells are empty."""
    first_cell = cells[0]
    return type(first_cell) is str and first_cell.startswith("# ") and not any(cells[1:])


def _stray_value(
    cells: Sequence[object],
    header_cells: Sequence[object],
    unnamed_columns: list[int],
    is_comma_separated: bool,
) -> str | None:
    """Return the text of a value that belongs to no named column, or None if the row has none.

    If the row is too wide because a number was split at its comma, the text may be that number.
    """
    width = len(header_cells)
    columns_past_the_header = range(width, len(cells))
    for index in chain(unnamed_columns, columns_past_the_header):
        cell = cells[index] if index < len(cells) else None
        if cell is None:
            continue
        # Two things are harmless in an unnamed column: a mark that the header has too, such as a
        # "#" that ends every line, and the row numbers that pandas writes in the first column.
        is_mark_on_every_row = index < width and cell == header_cells[index]
        is_row_number = index == 0 and str(cell).isdigit()
        if not is_mark_on_every_row and not is_row_number:
            return str(cell)

    # Under the header `amount,note`, the line `1,200,` is read as "1", "200" and an empty cell.
    # Only the empty cell is past the header, so the loop above finds nothing, although "200" has
    # landed under `note`. So look for the split number itself.
    if is_comma_separated and len(cells) > width:
        for left, right in pairwise(cells):
            rejoined = f"{left},{right}"
            if _NUMBER_WITH_A_COMMA.fullmatch(rejoined):
                return rejoined
    return None
