"""Why a figure is what it is, in plain sentences and small tables. Private."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.results import Sheet
from ncess_domain.calendar import NEVER, when


class Statement(NamedTuple):
    topic: str
    statement: str
    clause: str
    events: Sequence[str]


class Explanation:
    """Built up a statement or a table at a time."""

    def __init__(self, **summary: object) -> None:
        self.summary = summary
        self._statements: list[Statement] = []
        self._tables: list[tuple[str, Sheet]] = []

    def say(self, topic: str, statement: str, clause: str = "", events: Iterable[str] = ()) -> None:
        self._statements.append(Statement(topic, statement, clause, [*dict.fromkeys(events)]))

    def table(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if listed := [*rows]:
            self._tables.append((title, Sheet({}, columns, listed)))

    def sheet(self) -> Sheet:
        return Sheet(self.summary, Statement._fields, self._statements, self._tables)


def during(start: datetime, end: datetime) -> str:
    return f"from {when(start)}" + (", with no end yet" if end >= NEVER else f" until {when(end)}")
