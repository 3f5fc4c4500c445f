"""The figures of a report that differ between two replays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ncess.render.content import Row
from ncess.results import Report
from projections.contract.payments.earnings import PeriodLength


class Move(NamedTuple):
    report: str
    subject: object  # which row; None for the summary
    figure: str
    before: object
    after: object
    clause: str
    events: Sequence[str]  # every event behind the figure, on either side


class Watched(NamedTuple):
    """Some figures of a report: of its summary, or of the rows that `key` columns tell apart."""

    figures: str
    key: str = ""
    by: PeriodLength | None = None
    steps: bool = False  # each row is a change, so that even one to nothing is news

    def moves(self, report: str, before: Report, after: Report) -> Iterator[Move]:
        old, new = self._keyed(before), self._keyed(after)
        for key in sorted({**old, **new}, key=str):
            was, now = old.get(key, {}), new.get(key, {})
            for figure in self.figures.split():
                one, other = was.get(figure), now.get(figure)
                # In a row that came or went, a figure of nothing is no news.
                if one != other and ((was and now) or one or other or self.steps):
                    clause = now.get("clause") or was.get("clause", "")
                    events = (*was.get("events", ()), *now.get("events", ()))
                    yield Move(report, key, figure, one, other, clause, events)

    def _keyed(self, report: Report) -> Mapping[object, Row]:
        rows = list(report.rows)
        match self.key.split():
            case []:
                events = [name for row in rows for name in row["events"]]
                clause = rows[0]["clause"] if rows else ""
                return {None: {**report.summary, "clause": clause, "events": events}}
            case [key]:
                return {row[key]: row for row in rows if row[key] is not None}
            case keys:
                return {" ".join(str(row[key]) for key in keys if row[key]): row for row in rows}
