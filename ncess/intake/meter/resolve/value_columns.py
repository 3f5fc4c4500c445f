"""This module finds a meter table's columns of readings, with their units and directions.

`draft` holds what is known so far about how to read the table. `draft.rules` has each column's
role, unit and direction: `draft.assign` replaces a column's rule, and `draft.amend` changes part of
it. `draft.settings` has the facts about the whole table. `draft.flags` are the user's options,
which may come from a *layout*, a saved description of how to read such a file. The flag
`--accept labels` says to trust the flags wherever the file's own words contradict them.

A column's role is "value" for energy, "end-value" for the MW at each interval's end, or
"temperature". Its *direction* is withdrawal from the grid or injection into it. A *channel* is one
of a metered point's streams of readings, such as E1, and an *NMI* identifies a point. If nothing
states a unit or a direction, `draft.ask` notes a question for the user, which will refuse the
import, and the step goes on with a stand-in so that other questions can be found. The one exception
is that end values default to MW.

A column's `heading` is as written, such as "Withdrawal kWh". Its `name` is withdrawal_kwh, its
`word` is withdrawalkwh, and its `label` is the heading or, if that is blank or shared, its number.
`vocabulary.ENERGY_HEADINGS` maps each standard `word` to a direction and a unit, and
`END_VALUE_HEADINGS` to a direction.
"""

import re
from collections.abc import Iterable
from itertools import pairwise

from ncess.intake import questions
from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import CELSIUS, are_plain_numbers, is_number, unit_in
from ncess.intake.meter.layout import IGNORE, UNITS, Role
from ncess.intake.meter.resolve.draft_layout import (
    IF_MISLABELLED,
    DraftLayout,
    describe_column,
    flag_argument,
)
from ncess.intake.meter.resolve.points_and_channels import has_row_channels
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import snake_case, squashed
from ncess_domain.faults import LayoutQuestion

_NOT_CELSIUS_HEADING = re.compile("(^|_)(f|degf|fahrenheit|kelvin)(_|$)|te?mp(erature)?f$")
# Numeric columns that aren't readings. "pf" is power factor; Q1 and K1 are reactive channels.
_NON_READING_HEADING = re.compile(
    "cost|price|temp|volt|factor|length|duration|(^|_)(nmi|pf|id|no|number|serial)(_|$)"
    r"|^(meter|account|date|time|day|period|interval|[qk][0-9])$"
)
_PRICE_HEADING = re.compile(r"[$¢]|/ ?[km]wh", re.IGNORECASE)
# A maximum or a running total has a unit of energy or power, but may not be interval readings.
_PEAK_HEADING = re.compile("peak|max|capacity|cumul")
# Examples, in a title: "Units: kWh", "Values are in MW".
_STATED_UNIT = re.compile(
    r"\b(?:units?|uom|(?:values|readings|figures|data)(?: are| is)? in)[ :=]+([km]?wh|[km]w)\b",
    re.IGNORECASE,
)
_STAND_IN_UNIT = "kwh"  # lets reading go on after a question about the unit
_NAME_THEM = (
    "If one column holds all the readings, name it with --value-column. If several do, name each "
    'with --channel "HEADING=withdrawal" or --channel "HEADING=injection".'
)


def has_numbers(column: MeterColumn) -> bool:
    """Say whether any of a column's cells is a number."""
    return any(map(is_number, column.cells))


def could_be_readings(column: MeterColumn) -> bool:
    """Say whether a column has numbers, and a heading that doesn't rule out energy."""
    if _PRICE_HEADING.search(column.heading):
        return False
    if vocabulary.could_be_energy(column.name):  # the heading positively suggests energy or power
        return has_numbers(column)
    # The heading doesn't suggest energy, so any unit that it names is taken to be of another kind.
    has_another_unit = vocabulary.unit_named(column.name)
    is_something_else = has_another_unit or _NON_READING_HEADING.search(column.name)
    return not is_something_else and has_numbers(column) and not _numbers_its_rows(column)


def _numbers_its_rows(column: MeterColumn) -> bool:
    """Say whether a first column with no heading only counts the rows, as pandas saves it."""
    is_index = not column.heading and column.number == 1
    return is_index and all(text.isdecimal() for text in column.texts())


def assign_energy_columns(draft: DraftLayout) -> None:
    """Find the columns of energy and of end values, and settle each one's unit and direction."""
    # Try the surest evidence first: a layout, flags, standard headings, and then other headings.
    is_in_layout = bool(draft.column_with("value"))
    is_flagged = _assign_flagged(draft, "value")
    _apply_channel_flags(draft)
    standard_columns = []  # those with a standard heading, such as withdrawal_kwh
    for column in list(draft.unassigned()):
        if column.word in vocabulary.END_VALUE_HEADINGS:
            draft.assign(
                column, "end-value", direction=vocabulary.END_VALUE_HEADINGS[column.word], unit="mw"
            )
        elif (
            column.word in vocabulary.ENERGY_HEADINGS
            and not is_flagged  # --value-column has already chosen the column of energy
            and column.label not in draft.rules  # a layout may have marked it as unused
        ):
            draft.assign(column, "value")
            standard_columns.append(column)
    _ask_about_duplicates(draft, standard_columns)
    if not (standard_columns or is_in_layout or is_flagged or has_row_channels(draft)):
        _assign_by_channel_headings(draft)
    if not (draft.column_with("value", "end-value") or is_flagged):
        _assign_sole_candidate(draft)

    # --unit and --positive describe the energy columns, or the end values if there is no energy.
    columns = draft.columns_with("value") or draft.columns_with("end-value")
    for column in columns:
        _settle_headed_point(draft, column)
        _settle_unit(draft, column)
        _settle_direction(draft, column, is_alone=len(columns) == 1)
    for column in draft.columns_with("end-value"):
        draft.amend(column, unit=draft.rules[column.label].unit or "mw")
        if not draft.rules[column.label].direction:
            remedy = "Give it a direction in a layout file, or head it injection_eoi_mw."
            draft.ask(f"Nothing says the direction of {describe_column(column)}.", remedy)
            draft.amend(column, direction="injection")  # a stand-in


def _assign_flagged(draft: DraftLayout, role: Role) -> bool:
    """Give `role` to the column that --value-column names, and ignore others that had the role.

    Return whether the flag applies, even if it names no column (which raises a question). It
    applies only to a table with a row for each reading.
    """
    if not draft.flags.value_column or draft.settings["shape"] != "row-per-reading":
        return False
    column = draft.flagged_column(draft.flags.value_column)
    if column is None:
        return True
    if column.word in vocabulary.END_VALUE_HEADINGS and not draft.flags.accepts("labels"):
        problem = (
            f"The {describe_column(column)} holds end-of-interval values, which aren't energy."
        )
        draft.ask(
            problem,
            f"Leave out --value-column. {IF_MISLABELLED}",
            question=questions.mislabelled("its values", "end-of-interval values", "energy"),
        )
    if column not in draft.columns_with(role):
        for displaced_column in draft.columns_with(role):
            draft.assign(displaced_column, "ignore")
        draft.assign(column, role)
    return True


def _apply_channel_flags(draft: DraftLayout) -> None:
    """Apply each `--channel NAME=WAY`, where WAY is "withdrawal", "injection" or "ignore".

    Take `--channel B1=injection`. If a column is headed "B1 (kWh)", it becomes a column of
    injection here. If instead each row names its channel, in a column with cells such as E1 and B1,
    the flag is saved in `settings["channels"]` for when the rows are read. A flag that matches no
    column is saved there too.
    """
    rows_name_channels = has_row_channels(draft)
    candidates = [*draft.unassigned(), *draft.columns_with("value", "end-value", "quality")]
    row_channel_flags = {}
    for name, way in (draft.flags.channels or {}).items():
        # A number usually means a column's position. But if rows name their channels, then
        # `--channel 2=injection` means the channel that is called "2".
        is_channel_number = rows_name_channels and name.isdecimal()
        named_columns = [] if is_channel_number else draft.table.columns_named(name)
        columns = [column for column in named_columns if column in candidates]
        if not columns:
            columns = [column for column in candidates if _is_headed_by_channel(column, name)]
        if rows_name_channels or not columns:
            row_channel_flags[name] = way
        # A saved layout is reused for many files, so it may name channels that this file lacks.
        is_from_saved_layout = bool(draft.flags.shape)  # only a saved layout sets `shape`
        may_be_absent = rows_name_channels or way == IGNORE or is_from_saved_layout
        if not (columns or may_be_absent):
            draft.flagged_column(name)  # this asks about a name that no column has
        for column in columns:
            if way == IGNORE:
                draft.assign(column, "ignore")
            elif column in draft.columns_with("value") and draft.rules[column.label].channel:
                draft.amend(column, direction=way)  # keep the channel name that it already has
            elif not rows_name_channels or has_numbers(column):
                # If rows name channels, a column without numbers is left alone: the flag is then
                # taken to mean a channel that is named in the rows.
                _assign_channel(draft, column, way)
    draft.settings["channels"] = row_channel_flags


def _is_headed_by_channel(column: MeterColumn, channel: str) -> bool:
    """Say whether a heading names this channel, as "8001000001 E1 (kWh)" names E1."""
    return squashed(vocabulary.value_heading(column.name).channel or "") == squashed(channel)


def _assign_channel(draft: DraftLayout, column: MeterColumn, direction: str | None) -> None:
    """Make a column one channel's values, taking the channel and any point from its heading."""
    point, channel, _unit = vocabulary.value_heading(column.name)
    if column.word in vocabulary.ENERGY_HEADINGS:
        channel = None  # a heading such as withdrawal_kwh names a direction, and no channel
    elif not (point or channel):
        channel = column.label  # the heading names nothing, so the label serves as the name
    if channel:
        channel = vocabulary.suffix_in(channel) or channel  # drop a prefix: 4027#E1 becomes E1
    if draft.column_with("point"):
        point = None  # each row names its own point
    draft.assign(column, "value", direction=direction, channel=channel, point=point)


def _ask_about_duplicates(draft: DraftLayout, standard_columns: list[MeterColumn]) -> None:
    """Ask about two columns of one direction, such as withdrawal_kwh and withdrawal_mw."""
    first_by_direction: dict[str, MeterColumn] = {}
    for column in standard_columns:
        direction, _ = vocabulary.ENERGY_HEADINGS[column.word]
        first = first_by_direction.setdefault(direction, column)
        if first is not column:
            draft.ask(
                "There is more than one value column for a direction: "
                f"{first.heading} and {column.heading}.",
                f"Keep one, as with --channel {flag_argument(column, IGNORE)}.",
                question=LayoutQuestion(
                    f"Which of {first.heading} and {column.heading} should be left out?",
                    {
                        rival.heading: {"channels": {rival.label: IGNORE}}
                        for rival in (first, column)
                    },
                ),
            )
            draft.assign(column, "ignore")


def _assign_by_channel_headings(draft: DraftLayout) -> None:
    """Use the columns whose headings name a channel, as "E1 (kWh)" and "Generation kWh" do."""
    columns = []
    for column in draft.unassigned():
        if not vocabulary.names_a_channel_or_nmi(column.name):
            continue
        is_empty_with_unit = vocabulary.unit_named(column.name) and not column.texts()
        if is_empty_with_unit or has_numbers(column):
            columns.append(column)
    headings = [vocabulary.value_heading(column.name) for column in columns]
    # A heading's style is whether it has an NMI, and whether it has a channel code such as E1.
    # Give up unless all have the same style: a "Consumption" column beside "E1" and "E2" may be
    # their total, and reading all three would count the energy twice.
    styles = {
        (bool(heading.point), bool(vocabulary.suffix_in(heading.channel or "")))
        for heading in headings
    }
    # Give up, too, if both the headings and a column name the points.
    if len(styles) != 1 or (draft.column_with("point") and headings[0].point):
        return
    for column, heading in zip(columns, headings, strict=True):
        _assign_channel(draft, column, vocabulary.direction_of(heading.channel or ""))
    draft.has_guessed_values = True  # the columns were inferred from non-standard headings


def _which_has_readings(columns: Iterable[MeterColumn]) -> LayoutQuestion:
    return questions.which_column("value", "the readings", [column.label for column in columns])


def _assign_sole_candidate(draft: DraftLayout) -> None:
    """Use the only column that could be readings. Ask if there is none, or more than one.

    Also ask the user to confirm it if its heading has no unit, or suggests a peak or a total.
    """
    candidates = [column for column in draft.unassigned() if could_be_readings(column)]
    problem = "No value column is called withdrawal_kwh, injection_mw or the like."
    if len(candidates) != 1:
        draft.ask(
            problem, _NAME_THEM, question=_which_has_readings(candidates or draft.unassigned())
        )
        return
    column = candidates[0]
    if not vocabulary.unit_named(column.name) or _PEAK_HEADING.search(column.name):
        draft.ask(
            problem,
            f"If it is {describe_column(column)}, give --value-column {flag_argument(column)}.",
            question=_which_has_readings([column]),
        )
    draft.assign(column, "value")


def _settle_headed_point(draft: DraftLayout, column: MeterColumn) -> None:
    """Take the NMI in a column's heading as the column's point, unless something else names it.

    The heading is ignored if the table has a column of points, or if --point is given. It is also
    ignored if the contract has a single point that is identified by a facility code (as a power
    station is) rather than by an NMI. A point that the column's rule already has is kept.
    """
    point = vocabulary.value_heading(column.name).point
    only_point = draft.context.only_point
    is_facility = only_point and not vocabulary.looks_like_nmi(only_point)
    if point and not (draft.column_with("point") or draft.flags.point or is_facility):
        draft.amend(column, point=draft.rules[column.label].point or point)


def _units_written(column: MeterColumn) -> set[str]:
    """Return the units in a column's heading, in a row of units, and after its values."""
    units: list[str | None] = []
    if column.word in vocabulary.ENERGY_HEADINGS:
        _, unit = vocabulary.ENERGY_HEADINGS[column.word]
        units.append(unit)
    else:
        units.append(vocabulary.unit_named(column.name))
    units += [
        unit_in(text) or vocabulary.unit_named(snake_case(text))
        for text in column.subheading.split()
    ]
    # A cell such as "1.5 kWh" has a unit. Plain numbers are the usual case, and are skipped
    # quickly.
    if not are_plain_numbers(column.cells):
        units += [
            unit_in(cell)
            for cell in column.cells
            if isinstance(cell, str) and not cell[-1].isdigit()
        ]
    return {unit for unit in units if unit}


def _settle_unit(draft: DraftLayout, column: MeterColumn) -> None:
    """Give a column the unit that a flag or the file says. Ask if none does, or if they differ.

    The unit is then compared with one other source. That is the column of units, if the table has
    one. Otherwise it is the titles, which are the lines above the header. If the column states its
    own unit, as "Load kWh" does, only an explicit title such as "Units: MWh" can contradict it. If
    only a flag or a layout gives the unit, a passing mention such as "MWh report" is enough.
    """
    written_units = _units_written(column)
    flagged_unit = draft.flags.unit or draft.rules[column.label].unit
    unit_column = draft.column_with("unit")
    trusts_flags = draft.flags.accepts("labels")
    if len(written_units) > 1 and not (flagged_unit and trusts_flags):
        listed_units = " and in ".join(sorted(written_units))
        problem = f"The {describe_column(column)} is said to be in {listed_units}."
        draft.ask(
            problem,
            "Use one unit in a column, or give --unit with --accept labels.",
            question=questions.UNIT_IN_SPITE_OF_LABELS,
        )
    written_unit = next(iter(written_units)) if len(written_units) == 1 else None
    # `reconcile` prefers the flag's value to the file's, and asks if the two differ.
    unit = draft.reconcile("unit", flagged_unit, written_unit)
    if unit not in (None, *UNITS):
        draft.ask(
            f"The {describe_column(column)} is in {unit}, which isn't active energy.",
            _NAME_THEM,
            question=_which_has_readings(draft.unassigned())._replace(sign=None),
        )
        unit = _STAND_IN_UNIT

    if unit is None:
        if not (unit_column or written_units):
            draft.ask(
                f"Nothing says the unit: {', '.join(UNITS)}.",
                "Give --unit.",
                question=questions.UNIT,
            )
        if not unit_column:  # otherwise each row gives its own
            unit = _STAND_IN_UNIT
    elif unit_column:
        _ask_if_rows_contradict(draft, unit, unit_column)
    elif written_units and not trusts_flags:
        _ask_if_titles_contradict_heading(draft, unit, column, written_units)
    elif not trusts_flags:
        _ask_if_titles_contradict_flag(draft, unit)
    draft.amend(column, unit=unit)


def _ask_if_rows_contradict(draft: DraftLayout, unit: str, unit_column: MeterColumn) -> None:
    """Ask if a column of units has units of energy or power, but never this one."""
    row_units = set(map(unit_in, unit_column.cells)) & set(UNITS)
    if row_units and unit not in row_units:
        problem = f"It is said to be in {unit}, but {describe_column(unit_column)} says otherwise."
        ignored = flag_argument(unit_column, IGNORE)
        draft.ask(
            problem,
            f"Mend whichever is wrong, or give --column {ignored}.",
            question=questions.whether_to_leave_out(unit_column.label),
        )


def _ask_if_titles_contradict_heading(
    draft: DraftLayout, unit: str, column: MeterColumn, written_units: set[str]
) -> None:
    """Ask if the titles explicitly state units, and no column has any of them.

    "Units: MWh" above a lone "Load kWh" raises a question. It raises none if another column is
    headed "Total MWh", since the title may be about that column.
    """
    column_units = written_units | {
        vocabulary.unit_named(any_column.name) for any_column in draft.table.columns
    }
    titles = "\n".join(draft.table.titles)
    title_units = {title_unit.lower() for title_unit in _STATED_UNIT.findall(titles)}
    if title_units and title_units.isdisjoint(column_units):
        problem = f"Its title says {min(title_units)}, but {describe_column(column)} says {unit}."
        draft.ask(
            problem,
            "Mend whichever is wrong. If it is the title, give --accept labels.",
            question=questions.accepting(
                "labels", "Is the title wrong?", f"Yes: the values are in {unit}"
            ),
        )


def _ask_if_titles_contradict_flag(draft: DraftLayout, unit: str) -> None:
    """Ask if the titles mention units, but not the one that --unit or a layout gives.

    This is for a column that states no unit itself. With `--unit kwh`, the title "MWh report"
    raises a question, but "kWh and MWh report" doesn't.
    """
    title_words = [word for title in draft.table.titles for word in snake_case(title).split("_")]
    # Skip a unit that follows a number, as in "5 kW system", since it isn't the readings' unit.
    title_units = {
        word
        for before, word in pairwise(["", *title_words])
        if word in UNITS and not before.isdigit()
    }
    if title_units and unit not in title_units:
        problem = f"Its title says {min(title_units)}, but --unit says {unit}."
        draft.ask(
            problem,
            f"Give --unit {min(title_units)}. {IF_MISLABELLED}",
            question=questions.mislabelled("its unit", min(title_units), unit),
        )


def _settle_direction(draft: DraftLayout, column: MeterColumn, is_alone: bool) -> None:
    """Give a column the direction of its positive values. Ask if it is unknown or disputed.

    The user may give a direction with --positive, or in the column's rule (by --channel or a
    layout). If both are given, --positive prevails when this is the only column of readings
    (`is_alone`). With several columns, --positive only serves those whose rules have no direction.

    `reconcile` then compares the user's direction with the heading's. So `--positive injection`
    raises a question for a lone column headed withdrawal_kwh. If rows name their channels, the
    column needs no direction, since each channel gets its own.
    """
    in_rule = draft.rules[column.label].direction
    positive = draft.flags.positive
    in_heading = vocabulary.END_VALUE_HEADINGS.get(column.word)
    if column.word in vocabulary.ENERGY_HEADINGS:
        in_heading, _ = vocabulary.ENERGY_HEADINGS[column.word]
    if is_alone and draft.has_guessed_values:
        # The rule was inferred from a heading such as "E1", so it counts as what the file says.
        direction = draft.reconcile("positive", positive, in_rule)
    elif is_alone:
        direction = draft.reconcile("positive", positive or in_rule, in_heading)
    else:
        direction = draft.reconcile("positive", in_rule or positive, in_heading)
    if not (direction or has_row_channels(draft)):
        problem = "Nothing says whether a positive value is withdrawal or injection."
        draft.ask(
            problem,
            "Give --positive withdrawal or --positive injection.",
            question=questions.POSITIVE,
        )
        direction = "withdrawal"  # a stand-in
    draft.amend(column, direction=direction)


def assign_temperature_column(draft: DraftLayout) -> None:
    """Find the column of temperatures, which must be in degrees Celsius."""
    is_flagged = _assign_flagged(draft, "temperature")
    column = draft.column_with("temperature")
    if column is None and not is_flagged:
        column = draft.column_headed(vocabulary.TEMPERATURE_HEADING)
    if column is None:
        if not is_flagged:
            draft.ask(
                "No value column is called temperature_c.",
                "Name it with --value-column.",
                question=questions.which_column(
                    "value", "the temperatures", draft.unassigned_labels()
                ),
            )
        return
    draft.assign(column, "temperature")
    other_units = _units_written(column) - {CELSIUS}
    has_another_unit = _NOT_CELSIUS_HEADING.search(column.name) or other_units
    if has_another_unit and not draft.flags.accepts("labels"):
        problem = f"The {describe_column(column)} isn't in degrees Celsius."
        draft.ask(
            problem,
            f"Convert it to Celsius. {IF_MISLABELLED}",
            question=questions.accepting(
                "labels", "Is the heading wrong?", "Yes: they are in degrees Celsius"
            ),
        )
