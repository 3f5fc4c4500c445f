"""Holds `Explanation`, which every module of `ncess explain` uses to build up its answer.

An explanation has a summary of figures for programs, and statements and tables for people. Each
statement cites its evidence: a clause of the contract, and the names of recorded events.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.render.content import Display
from ncess.reports.exact_values import ExactRows, exact_report
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import NEVER, format_time
from ncess_domain.forms.interpretations import Choice
from ncess_domain.vocabulary import Worded

# This is the topic of the statements about ambiguous clauses.
# A `Worded` is a code for JSON and CSV, paired with the words that people see. The code has to stay
# "Reading" for programs that rely on it, but people would take that word for a meter reading.
_INTERPRETATION = Worded("Reading", "Interpretation")


class Statement(NamedTuple):
    """Holds one row of an explanation: a topic, such as "Money", and a sentence about it."""

    topic: str
    statement: str
    clause: str
    events: Sequence[str]


class Explanation:
    """Collects the statements and tables that explain one subject, in the order they are added."""

    def __init__(self, **summary: object) -> None:
        """Start with the summary's first figures. A caller may add more to `summary`."""
        self.summary = summary
        self._statements: list[Statement] = []
        self._tables: dict[str, ExactRows] = {}

    def say(self, topic: str, statement: str, clause: str = "", events: Iterable[str] = ()) -> None:
        """Add a statement. An event that is named more than once is listed once."""
        self._statements.append(Statement(topic, statement, clause, list(dict.fromkeys(events))))

    def state_interpretation(
        self, aggregate: Aggregate, question: type[Choice], clause: str
    ) -> None:
        """Say which meaning of an ambiguous clause is in use, and cite the event that chose it.

        `question` is an enum of the clause's possible meanings. `aggregate` is the contract (or
        tested plant), and its `choices` hold the meaning in use for each such question. If no event
        has adopted a meaning, the event that opened the contract is cited.
        """
        name = question.interpretation  # such as "late-outage-notice"
        sentence = aggregate.choices[name].sentence
        self.say(_INTERPRETATION, sentence, clause, events=[aggregate.settled_by(name)])

    def add_table(
        self, title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        """Add a table of supporting calculations, unless it has no rows."""
        table = ExactRows(columns, list(rows))
        if len(table) > 0:
            self._tables[title] = table

    def report(self) -> Report:
        """Return the explanation as a report of unrounded values, with a row for each statement."""
        return exact_report(
            self.summary,
            Statement._fields,
            self._statements,
            tables=self._tables,
            display=Display(sentences=True),  # show the rows as prose, and not as a table
        )


def during(start: datetime, end: datetime) -> str:
    """Word a period as "from X until Y", or as "from X, with no end yet" if `end` is NEVER."""
    if end >= NEVER:
        return f"from {format_time(start)}, with no end yet"
    return f"from {format_time(start)} until {format_time(end)}"
