"""An explanation, as it is put together."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.render.content import Display
from ncess.reports.sheet import ExactRows, exact_report
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import NEVER, when
from ncess_domain.forms.interpretations import Choice
from ncess_domain.vocabulary import Worded

# Programs were promised the code. To people, a reading is a meter's.
_INTERPRETATION = Worded("Reading", "Interpretation")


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
        self._tables: dict[str, ExactRows] = {}

    def say(self, topic: str, statement: str, clause: str = "", events: Iterable[str] = ()) -> None:
        self._statements.append(Statement(topic, statement, clause, [*dict.fromkeys(events)]))

    def interpret(self, aggregate: Aggregate, kind: type[Choice], clause: str) -> None:
        """State the choice in use, and the event that made it."""
        name = kind.interpretation
        sentence = aggregate.choices[name].sentence
        self.say(_INTERPRETATION, sentence, clause, [aggregate.settled_by(name)])

    def table(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if listed := [*rows]:
            self._tables[title] = ExactRows(columns, listed)

    def report(self) -> Report:
        """Return the explanation as a report of exact values, with a row for each statement."""
        return exact_report(
            self.summary,
            Statement._fields,
            self._statements,
            tables=self._tables,
            display=Display(sentences=True),
        )


def during(start: datetime, end: datetime) -> str:
    return f"from {when(start)}" + (", with no end yet" if end >= NEVER else f" until {when(end)}")
