"""Finds the figures of a report that differ between two versions of it, for `ncess diff`.

A report has a summary (a mapping of overall figures) and rows. Each row cites a clause of the
contract, and names the stored events that its figures came from. A report's definition includes
`WatchedFigures`, which say what is worth comparing. Each figure that differs becomes a `Move`.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ncess.render.content import Row
from ncess.results import Report
from projections.contract.payments.earnings import PeriodLength


class Move(NamedTuple):
    """Holds one figure that changed."""

    report: str
    subject: object  # the key of the figure's row; None for a figure of the summary
    figure: str  # its column, or its key in the summary
    before: object  # None if the row is new
    after: object  # None if the row has gone
    clause: str
    events: Sequence[str]  # every event behind the figure, in the old report or the new


class WatchedFigures(NamedTuple):
    """Names the figures of a report to compare.

    For example, `WatchedFigures("due state", key="condition")` pairs the old and new rows that have
    the same value in the column "condition", and compares their columns "due" and "state".
    """

    figures: str  # the names of columns, or of the summary's figures, separated by spaces
    # The columns that identify a row, separated by spaces. If empty, the summary is compared.
    key: str = ""
    # Not used here: the caller builds both reports with one row per this period, such as "day".
    by: PeriodLength | None = None
    # True if each row sets a new value from some time on, as in a list of changes to the MW
    # contracted. A row that appears or disappears is then reported even if its value is zero.
    steps: bool = False

    def moves(self, report: str, before: Report, after: Report) -> Iterator[Move]:
        """Yield each watched figure that differs between two versions of the named report."""
        old_rows, new_rows = self._rows_by_key(before), self._rows_by_key(after)
        all_keys = {**old_rows, **new_rows}.keys()
        for key in sorted(all_keys, key=str):  # as text, which can order keys of any type
            old_row, new_row = old_rows.get(key, {}), new_rows.get(key, {})
            row_came_or_went = not (old_row and new_row)
            for figure in self.figures.split():
                old_value, new_value = old_row.get(figure), new_row.get(figure)
                if old_value == new_value:
                    continue
                is_zero_or_absent = not (old_value or new_value)
                if row_came_or_went and is_zero_or_absent and not self.steps:
                    continue  # a change between no row and a zero isn't worth reporting
                clause = new_row.get("clause") or old_row.get("clause", "")
                events = (*old_row.get("events", ()), *new_row.get("events", ()))
                yield Move(report, key, figure, old_value, new_value, clause, events)

    def _rows_by_key(self, report: Report) -> Mapping[object, Row]:
        """Index the rows by their key columns, so that old and new rows can be paired.

        With no key column, the summary is treated as the only row. A summary cites nothing, so it
        is given the first row's clause and every row's events. With one key column, a row whose
        value there is None has nothing to be paired by, and is skipped.
        """
        rows = list(report.rows)
        match self.key.split():
            case []:
                events = [name for row in rows for name in row["events"]]
                clause = rows[0]["clause"] if rows else ""
                return {None: {**report.summary, "clause": clause, "events": events}}
            case [column]:
                return {row[column]: row for row in rows if row[column] is not None}
            case columns:
                return {_joined_key(row, columns): row for row in rows}


def _joined_key(row: Row, columns: Sequence[str]) -> str:
    """Join the row's values in these columns with spaces, leaving out any that are empty.

    For example, an invoice's key is "month week", and its row fills only one of those columns.
    """
    return " ".join(str(row[column]) for column in columns if row[column])
