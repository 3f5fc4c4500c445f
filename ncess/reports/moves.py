"""Finds the figures of a report that differ between two versions of it, for `ncess diff`.

A report has a summary and rows, and each row cites a clause and names the events behind it. The
catalogue of reports gives each report some `WatchedFigures` values, which say what is worth
comparing. Each figure that differs becomes a `Move`.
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
    events: Sequence[str]  # every event behind the figure, on either side


class WatchedFigures(NamedTuple):
    """Names the figures to compare, such as `WatchedFigures("due state", key="condition")`."""

    figures: str  # columns or keys of the summary, with spaces between them
    key: str = ""  # the columns that identify a row, with spaces; empty to compare the summary
    by: PeriodLength | None = None  # such as "month"; the caller totals the report by this period
    # True if each row sets a new value from some time on, as in a list of changes to the MW
    # contracted. A row that appears or disappears is then reported even if its value is zero.
    steps: bool = False

    def moves(self, report: str, before: Report, after: Report) -> Iterator[Move]:
        """Yield each watched figure that differs between two versions of the named report."""
        old_rows, new_rows = self._rows_by_key(before), self._rows_by_key(after)
        for key in sorted({**old_rows, **new_rows}, key=str):
            old_row, new_row = old_rows.get(key, {}), new_rows.get(key, {})
            came_or_went = not (old_row and new_row)
            for figure in self.figures.split():
                old_value, new_value = old_row.get(figure), new_row.get(figure)
                if old_value == new_value:
                    continue
                if came_or_went and not (old_value or new_value or self.steps):
                    continue  # a change between no row and a zero isn't worth reporting
                clause = new_row.get("clause") or old_row.get("clause", "")
                events = (*old_row.get("events", ()), *new_row.get("events", ()))
                yield Move(report, key, figure, old_value, new_value, clause, events)

    def _rows_by_key(self, report: Report) -> Mapping[object, Row]:
        """Index the rows by their key columns. If there is one key column, skip rows that lack it.

        With no key, the summary is the only row. It cites the first row's clause and every row's
        events.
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
    """Join the row's values in these columns with spaces, leaving out any that are empty."""
    return " ".join(str(row[column]) for column in columns if row[column])
