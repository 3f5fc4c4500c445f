"""This module holds a meter table's layout while the steps of `resolve` are completing it.

A *layout* gives each column a *rule*, whose *role* says what it holds, and has other *settings*,
such as the zone. The draft starts from the user's *flags*, laid over any built-in layout for the
*portal* (a retailer's or agency's download) that the headings identify. A *question* is a fault
that asks the user for a flag. A *fault* is an error message with a remedy, and any question makes
the import fail.

A column's `heading` is its text in the file, such as "Interval Start", and its `word` is that text
in lower case with no separators: "intervalstart". Its `label` is its heading, or its number if the
heading is blank or a duplicate.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.headers import DayRowHeader
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import ColumnRule, Layout, Role, overlaid, stated_fields
from ncess.intake.meter.portals import portal_of
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess.intake.meter.times import WrittenTimes, sorted_distinct, written_times
from ncess.intake.spelling import quoted, squashed
from ncess_domain.faults import Fault, suggest
from ncess_domain.meter.grid import Ints

IF_MISLABELLED = "If the file's own words are wrong, add --accept labels."
MOST_QUESTIONS = 50  # the most questions to ask about unknown words in one column's cells

_ROLES_OF_TIME = ("time", "date", "end", "interval-number")
# Several columns may have one of these roles. Any other role belongs to one column at most.
# "ignore" is a decision to skip a column. An "unused" column is checked again in each file.
_SHARED_ROLES = ("value", "end-value", "quality", "estimated", "substituted", "unused", "ignore")
# These fields of a layout aren't copied to the settings. They become columns' rules, or only
# identify a portal.
_SHORTHAND = (
    *("time_column", "date_column", "value_column", "point_column", "channel_column"),
    *("quality_column", "unit", "positive", "known_by", "columns"),
)


class DraftLayout:
    """This holds the rules and settings decided so far, and the questions that have come up."""

    def __init__(
        self, table: MeterTable, flags: Layout, context: ImportContext, incoming: IncomingReadings
    ) -> None:
        self.table = table
        self.context = context
        self.incoming = incoming
        portal = _portal_for(table, flags, context)
        # A portal's zone is kept apart, so that a flag which contradicts it can be questioned.
        self.portal_zone = portal.zone
        # Start from the portal's layout without its zone or table shape, and let flags override it.
        self.flags = overlaid(replace(portal, zone=None, shape=None), flags)
        self.settings = {
            name: value
            for name, value in stated_fields(self.flags).items()
            if name not in _SHORTHAND
        }
        self.rules: dict[str, ColumnRule] = {}  # by the column's label
        self.questions: list[Fault] = []
        self.day_header: DayRowHeader | None = None  # if the table has a row for each day
        # Whether the value columns were guessed from their headings, and not named by the user.
        self.has_guessed_values = False
        self.assign_declared_roles()

    @property
    def layout(self) -> Layout:
        """Return the layout as it stands, with its rules in the order of the table's columns."""
        labels = (column.label for column in self.table.columns)
        columns = {label: self.rules[label] for label in labels if label in self.rules}
        return Layout(columns=columns, **self.settings)

    @cached_property
    def times(self) -> WrittenTimes:
        """Parse every row's time.

        The result is cached. So before using it, decide the settings that affect it, such as
        whether dates are day first, and which date an end time of 00:00 belongs to.
        """
        return written_times(self.table, self.layout)

    @cached_property
    def distinct_minutes(self) -> Ints:
        """Return the table's distinct times in order, as counts of minutes."""
        return sorted_distinct(self.times.minutes)

    def assign_declared_roles(self) -> None:
        """Apply the flags' rules for named columns, skipping any name that the table lacks."""
        for name, rule in (self.flags.columns or {}).items():
            columns = self.table.columns_named(name)
            if len(columns) > 1 and rule.role not in ("ignore", "unused"):
                self._ask_if_several(columns)
                columns = columns[:1]
            for column in columns:
                if column.label not in self.rules:
                    self.assign(column, **stated_fields(rule))

    def assign(self, column: MeterColumn, role: Role, **details: Any) -> None:
        """Give a column a new rule. If only one column may have the role, any other loses it."""
        if role not in _SHARED_ROLES:
            self.release(role)
        self.rules[column.label] = ColumnRule(role, **details)

    def amend(self, column: MeterColumn, **details: Any) -> None:
        """Change some details of a column's rule, such as its unit or direction."""
        self.rules[column.label] = replace(self.rules[column.label], **details)

    def release(self, *roles: Role) -> None:
        """Take these roles away from the columns that have them."""
        self.rules = {label: rule for label, rule in self.rules.items() if rule.role not in roles}

    def columns_with(self, *roles: Role) -> list[MeterColumn]:
        """List the columns that have one of these roles."""
        return [
            column
            for column in self.table.columns
            if column.label in self.rules and self.rules[column.label].role in roles
        ]

    def column_with(self, *roles: Role) -> MeterColumn | None:
        """Return the first column that has one of these roles, or None if none has."""
        columns = self.columns_with(*roles)
        return columns[0] if columns else None

    def unassigned(self) -> Iterator[MeterColumn]:
        """Yield the columns that have no role yet, or that a saved layout only marks as unused."""
        for column in self.table.columns:
            if column.label not in self.rules or self.rules[column.label].role == "unused":
                yield column

    def flagged_column(self, name: str) -> MeterColumn | None:
        """Return the first column that a flag names, or None. Ask unless there is exactly one."""
        columns = self.table.columns_named(name)
        if not columns:
            headings = (column.heading for column in self.table.columns if column.heading)
            self.ask(f"No column is called {quoted(name)}.", suggest(name, headings))
            return None
        self._ask_if_several(columns)
        return columns[0]

    def column_headed(self, *headings: str) -> MeterColumn | None:
        """Try each heading in turn, and return the first unassigned column that has it, or None.

        The headings are in lower case with no separators, as in intervalstart.
        """
        unassigned = list(self.unassigned())
        for heading in headings:
            if columns := [column for column in unassigned if column.word == heading]:
                self._ask_if_several(columns)
                return columns[0]
        return None

    def _ask_if_several(self, namesakes: list[MeterColumn]) -> None:
        """Ask which column is meant, if several have the same heading."""
        if len(namesakes) > 1:
            self.ask(
                f"Two columns have this name: {quoted(namesakes[0].heading)}.",
                f"Name each by its number, as in --column {namesakes[1].number}=ignore.",
            )

    def ask(self, problem: str, remedy: str, line: int | None = None) -> None:
        """Note a question, about the header unless a line is given."""
        question = Fault(problem, remedy, self.table.file, line or self.table.line)
        if question not in self.questions:
            self.questions.append(question)

    def reconcile(self, flag: str, flagged: str | None, written: str | None) -> str | None:
        """Return the flag's value, or else what the header says. Ask if the two differ."""
        # With `--accept labels` the user says that the file's headings are wrong, so the flag wins.
        if flagged and written and flagged != written and not self.flags.accepts("labels"):
            self.ask(
                f"The header says {written}, but --{flag} says {flagged}.",
                f"Leave out --{flag}, and its key in any layout file. {IF_MISLABELLED}",
            )
        return flagged or written


def describe_column(column: MeterColumn) -> str:
    """Name a column in a message, by its heading or else by its number."""
    return f"column {quoted(column.heading)}" if column.heading else f"column {column.number}"


def flag_argument(column: MeterColumn, meaning: str = "") -> str:
    """Write a column as the user would after a flag, such as "Solar" or "Solar=injection"."""
    text = f"{column.label}={meaning}" if meaning else column.label
    return text if column.label.isdecimal() else quoted(text)


def advice_to_ignore(column: MeterColumn) -> str:
    """Return the closing sentence of a remedy, which says how to ignore a column."""
    return f"Otherwise give --column {flag_argument(column, 'ignore')}."


def _portal_for(table: MeterTable, flags: Layout, context: ImportContext) -> Layout:
    """Return the table's built-in layout, or an empty one if it has none.

    If a flag names another column of times, what the portal says about times is left out.
    """
    # `context.role` is the kind of reading being imported, such as energy or temperature.
    portal = portal_of((column.heading for column in table.columns), context.role)
    if not portal:
        return Layout()
    rules = portal.columns or {}
    portal_times = {squashed(name) for name, rule in rules.items() if rule.role in _ROLES_OF_TIME}
    flagged_names = [name for name, rule in (flags.columns or {}).items() if rule.role == "time"]
    if flags.time_column:
        flagged_names.append(flags.time_column)
    flagged_times = {column.word for name in flagged_names for column in table.columns_named(name)}
    if flagged_times <= portal_times:  # the flags name no time column but the portal's own
        return portal
    other_rules = {name: rule for name, rule in rules.items() if rule.role not in _ROLES_OF_TIME}
    # `stamps` says whether a time marks the start or the end of its interval.
    return replace(portal, columns=other_rules, stamps=None, zone=None)
