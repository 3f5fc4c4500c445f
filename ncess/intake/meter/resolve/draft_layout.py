"""This module holds a meter table's layout while the steps of `resolve` are completing it.

A *layout* gives each column a *rule*, whose *role* says what it holds, and has other *settings*,
such as the zone. The user's *flags* (command-line options, or a saved layout file) are a partial
layout. A *portal* is a retailer's or agency's website whose downloads have a built-in layout,
recognised by their headings. The draft starts from the portal's layout, if any, overridden by the
flags. A *question* is a fault that asks the user for a flag. A *fault* is an error message with a
remedy, and any question makes the import fail.

A column's `heading` is its text in the file, such as "Interval Start", and its `word` is that text
in lower case with no separators: "intervalstart". Its `label` is its heading, or its number if the
heading is blank or a duplicate.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from ncess.intake import questions
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.headers import DayRowHeader
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import ColumnRule, Layout, Role, overlaid, stated_fields
from ncess.intake.meter.portals import portal_of
from ncess.intake.meter.table import MeterColumn, MeterTable
from ncess.intake.meter.times import WrittenTimes, sorted_distinct, written_times
from ncess.intake.spelling import quoted, squashed
from ncess_domain.faults import Fault, LayoutQuestion, suggest
from ncess_domain.meter.grid import Ints

IF_MISLABELLED = "If the file's own words are wrong, add --accept labels."
MOST_QUESTIONS = 50  # the most questions to ask about unknown words in one column's cells

# The roles that say when a row applies. "end" is a column of the times at which intervals end.
_ROLES_OF_TIME = ("time", "date", "end", "interval-number")
# Several columns may have one of these roles. Any other role belongs to one column at most.
# "value" is energy, and "end-value" is the MW at an interval's end. "ignore" is a decision to skip
# a column always. "unused" means that the column held nothing useful in the file for which a layout
# was saved, so it is examined again in each new file.
_SHARED_ROLES = ("value", "end-value", "quality", "estimated", "substituted", "unused", "ignore")
# These fields of a layout aren't copied to the settings. Most become columns' rules, as `positive`
# (the direction in which a positive value flows) does. `known_by` only identifies a portal.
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
        self.context = context  # what the import already knows, such as the market's zone
        self.incoming = incoming  # collects the import's readings and warnings
        portal = _portal_for(table, flags, context)
        # The portal's time zone is kept out of `self.flags`. A later step treats it as something
        # that the file says, so that it can ask the user if --zone says otherwise.
        self.portal_zone = portal.zone
        # Start from the portal's layout without its zone or table shape, and let flags override it.
        # So `self.flags` holds the portal's choices as well as the user's.
        self.flags = overlaid(replace(portal, zone=None, shape=None), flags)
        self.settings = {
            name: value
            for name, value in stated_fields(self.flags).items()
            if name not in _SHORTHAND
        }
        self.rules: dict[str, ColumnRule] = {}  # by the column's label
        self.questions: list[Fault] = []
        # Set by a later step if the table has a row for each day, with times as its headings.
        self.day_header: DayRowHeader | None = None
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
        """Give columns the rules that the flags or the portal's layout declare for them by name.

        For example, `--column Notes=ignore` ignores every column headed Notes, and does nothing if
        there is none. But if `--column Usage=value` matches two columns, ask which is meant, and
        carry on with the first. Only "ignore" and "unused" can apply to several columns of one
        name.

        A column that already has a rule keeps it. So this can be called again after a table with a
        row for each day has been reshaped, to give rules to the columns that reshaping made.
        """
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

    def unassigned_labels(self) -> list[str]:
        """List what a layout calls each column that has no role yet, for the user to choose."""
        return [column.label for column in self.unassigned()]

    def flagged_column(self, name: str) -> MeterColumn | None:
        """Return the first column that a flag names, or None.

        Note a question if no column has the name, or if several do.
        """
        columns = self.table.columns_named(name)
        if not columns:
            headings = (column.heading for column in self.table.columns if column.heading)
            self.ask(f"No column is called {quoted(name)}.", suggest(name, headings))
            return None
        self._ask_if_several(columns)
        return columns[0]

    def column_headed(self, *headings: str) -> MeterColumn | None:
        """Try each heading in turn, and return the first unassigned column that has it, or None.

        The headings are in lower case with no separators, as in intervalstart. If several columns
        have the heading, also note a question.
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
                question=questions.which_to_leave_out(
                    namesakes[0].heading, [column.number for column in namesakes]
                ),
            )

    def ask(
        self,
        problem: str,
        remedy: str,
        line: int | None = None,
        question: LayoutQuestion | None = None,
    ) -> None:
        """Note a question, unless it is a duplicate. It points to the header if `line` is None."""
        fault = Fault(problem, remedy, self.table.file, line or self.table.line, question=question)
        if fault not in self.questions:
            self.questions.append(fault)

    def reconcile(self, flag: str, flagged: str | None, written: str | None) -> str | None:
        """Choose between what a flag and the file's header say about one setting.

        `flag` is the option's name, for the message. `flagged` is the user's value and `written` is
        the header's, and each is None if it wasn't given. Return `flagged` if there is one, and
        otherwise `written`. If both are given and they differ, also note a question.

        For example, `--unit kW` for a column headed "Usage (kWh)" leads to `reconcile("unit", "kW",
        "kWh")`. That notes a question, and returns "kW" so that the remaining steps can go on.
        """
        # With `--accept labels` the user says that the file's headings are wrong, so the flag wins.
        if flagged and written and flagged != written and not self.flags.accepts("labels"):
            self.ask(
                f"The header says {written}, but --{flag} says {flagged}.",
                f"Leave out --{flag}, and its key in any layout file. {IF_MISLABELLED}",
                question=questions.mislabelled("its values or times", written, flagged),
            )
        return flagged or written


def describe_column(column: MeterColumn) -> str:
    """Name a column in a message, by its heading or else by its number."""
    return f"column {quoted(column.heading)}" if column.heading else f"column {column.number}"


def flag_argument(column: MeterColumn, meaning: str = "") -> str:
    """Write a column as the user would after a flag, such as "Solar" or "Solar=injection".

    A heading is put in quotes, as it may have spaces. A column's number is left bare.
    """
    text = f"{column.label}={meaning}" if meaning else column.label
    return text if column.label.isdecimal() else quoted(text)


def advice_to_ignore(column: MeterColumn) -> str:
    """Return the closing sentence of a remedy, which says how to ignore a column."""
    return f"Otherwise give --column {flag_argument(column, 'ignore')}."


def _portal_for(table: MeterTable, flags: Layout, context: ImportContext) -> Layout:
    """Return the built-in layout that matches the table's headings, or an empty one if none does.

    The user may choose a time column that the portal's layout doesn't use. Suppose that a file has
    the columns Start and End, the portal's layout takes its times from Start alone, and the user
    gives `--time-column End`. What the portal says about times is true of Start, and may be false
    of End. So drop its time columns, its zone and its `stamps`, and keep the rest.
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
    if flagged_times <= portal_times:  # also true if the flags name no time column
        return portal
    other_rules = {name: rule for name, rule in rules.items() if rule.role not in _ROLES_OF_TIME}
    # `stamps` says whether a time marks the start or the end of its interval.
    return replace(portal, columns=other_rules, stamps=None, zone=None)
