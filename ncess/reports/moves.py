"""The figures of a report that differ between two replays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ncess.reports import Scope
from ncess.results import Sheet


class Move(NamedTuple):
    report: str
    subject: object  # which row; None for the summary
    figure: str
    before: object
    after: object
    clause: str
    events: Sequence[str]  # every event behind the figure, on either side


class Watched(NamedTuple):
    """Some figures of a report: of its summary, or of the rows that a `key` column tells apart."""

    report: str
    key: str | None
    figures: tuple[str, ...]
    by: str | None = None

    def moves(
        self, report: Callable[[Any, Scope], Sheet], before: object, after: object
    ) -> Iterator[Move]:
        old, new = (self._keyed(report(replay, Scope(by=self.by))) for replay in (before, after))
        for key in sorted({**old, **new}, key=str):
            was, now = old.get(key, {}), new.get(key, {})
            for figure in self.figures:
                one, other = was.get(figure), now.get(figure)
                # In a row that came or went, a figure of nothing is no news.
                if one != other and ((was and now) or one or other):
                    clause = now.get("clause") or was.get("clause", "")
                    events = (*was.get("events", ()), *now.get("events", ()))
                    yield Move(self.report, key, figure, one, other, clause, events)

    def _keyed(self, sheet: Sheet) -> Mapping[object, Mapping[str, Any]]:
        columns = [column.rstrip("_") for column in sheet.columns]
        rows: list[dict[str, Any]] = [dict(zip(columns, row, strict=True)) for row in sheet.rows]
        if self.key:
            return {row[self.key]: row for row in rows if row[self.key] is not None}
        events = [name for row in rows for name in row["events"]]
        clause = rows[0]["clause"] if rows else ""
        return {None: {**sheet.summary, "clause": clause, "events": events}}
