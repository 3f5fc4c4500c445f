"""A layout while it is being completed, which starts from the flags and any built-in portal."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.headers import TimesOfDay
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import ColumnRule, Layout, Role, overlaid, stated
from ncess.intake.meter.portals import portal_of
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess.intake.meter.times import WrittenTimes, distinct, written_times
from ncess.intake.spelling import quoted, squashed
from ncess_domain.faults import Fault, suggest
from ncess_domain.meter.grid import Ints

IF_MISLABELLED = "If the file's own words are wrong, add --accept labels."
MOST_QUESTIONS = 50  # about the words of one column

_ROLES_OF_TIME = ("time", "date", "end", "interval-number")
_SHARED_ROLES = ("value", "end-value", "quality", "estimated", "substituted", "unused", "ignore")
_SHORTHAND = (
    *("time_column", "date_column", "value_column", "point_column", "channel_column"),
    *("quality_column", "unit", "positive", "known_by", "columns"),
)


class DraftLayout:
    """The roles given so far, the other keys, and the questions that have come up."""

    def __init__(
        self, table: MeterTable, flags: Layout, setting: ImportContext, arrivals: IncomingReadings
    ) -> None:
        self.table, self.setting, self.arrivals = table, setting, arrivals
        portal = _portal_for(table, flags, setting)
        self.portal_zone = portal.zone  # which is the file's own, so no flag replaces it
        self.flags = overlaid(replace(portal, zone=None, shape=None), flags)
        self.keys = {k: v for k, v in stated(self.flags).items() if k not in _SHORTHAND}
        self.rules: dict[str, ColumnRule] = {}
        self.questions: list[Fault] = []
        self.day: TimesOfDay | None = None  # the header, if the table has a row for each day
        self.has_guessed_values = False  # whether only their headings chose the value columns
        self.declare()

    @property
    def layout(self) -> Layout:
        labels = (column.label for column in self.table.columns)
        columns = {label: self.rules[label] for label in labels if label in self.rules}
        return Layout(columns=columns, **self.keys)

    @cached_property
    def times(self) -> WrittenTimes:
        """Read every row's time. Ask only once the order of dates and midnight are settled."""
        return written_times(self.table, self.layout)

    @cached_property
    def distinct_minutes(self) -> Ints:
        return distinct(self.times.minutes)

    def declare(self) -> None:
        """Give each column the role that `columns` has for it. One that is absent isn't missed."""
        for name, rule in (self.flags.columns or {}).items():
            columns = self.table.named(name)
            if len(columns) > 1 and rule.role not in ("ignore", "unused"):
                columns = [self.find(name) or columns[0]]
            for column in columns:
                if column.label not in self.rules:
                    self.assign(column, **stated(rule))

    def assign(self, column: MeterColumn, role: Role, **keys: Any) -> None:
        """Give a column its role. Another that had the same one loses it, if only one may."""
        if role not in _SHARED_ROLES:
            self.release(role)
        self.rules[column.label] = ColumnRule(role, **keys)

    def amend(self, column: MeterColumn, **keys: Any) -> None:
        self.rules[column.label] = replace(self.rules[column.label], **keys)

    def release(self, *roles: Role) -> None:
        self.rules = {label: rule for label, rule in self.rules.items() if rule.role not in roles}

    def having(self, *roles: Role) -> list[MeterColumn]:
        return [
            column
            for column in self.table.columns
            if column.label in self.rules and self.rules[column.label].role in roles
        ]

    def has(self, *roles: Role) -> MeterColumn | None:
        return next(iter(self.having(*roles)), None)

    def unplaced(self) -> Iterator[MeterColumn]:
        """Yield the columns that have no role yet, or that only had nothing in an earlier file."""
        for column in self.table.columns:
            if column.label not in self.rules or self.rules[column.label].role == "unused":
                yield column

    def find(self, name: str) -> MeterColumn | None:
        """Return the column that a flag names, and ask if there isn't exactly one."""
        columns = self.table.named(name)
        if not columns:
            headings = filter(None, (column.heading for column in self.table.columns))
            self.ask(f"No column is called {quoted(name)}.", suggest(name, headings))
        return self._only_one(columns)

    def usual(self, *words: str) -> MeterColumn | None:
        """Return the unplaced column that has the first of these headings."""
        unplaced = list(self.unplaced())
        for word in words:
            if columns := [column for column in unplaced if column.word == word]:
                return self._only_one(columns)
        return None

    def _only_one(self, columns: list[MeterColumn]) -> MeterColumn | None:
        if len(columns) > 1:
            self.ask(
                f"Two columns have this name: {quoted(columns[0].heading)}.",
                f"Name each by its number, as in --column {columns[1].number}=ignore.",
            )
        return columns[0] if columns else None

    def ask(self, problem: str, remedy: str, line: int | None = None) -> None:
        """Note a question, about the header unless a line is given."""
        question = Fault(problem, remedy, self.table.file, line or self.table.line)
        if question not in self.questions:
            self.questions.append(question)

    def agreed(self, flag: str, flagged: str | None, written: str | None) -> str | None:
        """Return what a flag or the header says, and ask if they differ."""
        if flagged and written and flagged != written and not self.flags.accepts("labels"):
            self.ask(
                f"The header says {written}, but --{flag} says {flagged}.",
                f"Leave out --{flag}, and its key in any layout file. {IF_MISLABELLED}",
            )
        return flagged or written


def called(column: MeterColumn) -> str:
    """Name a column in a message."""
    return f"column {quoted(column.heading)}" if column.heading else f"column {column.number}"


def argument(column: MeterColumn, meaning: str = "") -> str:
    """Name a column as a flag takes it."""
    text = f"{column.label}={meaning}" if meaning else column.label
    return text if column.label.isdecimal() else quoted(text)


def or_ignore(column: MeterColumn) -> str:
    return f"Otherwise give --column {argument(column, 'ignore')}."


def _portal_for(table: MeterTable, flags: Layout, setting: ImportContext) -> Layout:
    """Return any built-in layout of this table, without its times if a flag names others."""
    portal = portal_of((column.heading for column in table.columns), setting.role)
    if not portal:
        return Layout()
    rules = portal.columns or {}
    own_times = {squashed(name) for name, rule in rules.items() if rule.role in _ROLES_OF_TIME}
    flagged = [name for name, rule in (flags.columns or {}).items() if rule.role == "time"]
    flagged += filter(None, [flags.time_column])
    if all(column.word in own_times for name in flagged for column in table.named(name)):
        return portal
    others = {name: rule for name, rule in rules.items() if rule.role not in _ROLES_OF_TIME}
    return replace(portal, columns=others, stamps=None, zone=None)
