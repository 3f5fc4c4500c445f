"""Resolving which columns hold the readings. A unit or a direction is never guessed."""

import re

from ncess.intake.meter import words
from ncess.intake.meter.cells import CELSIUS, are_plain_numbers, is_number, unit_in
from ncess.intake.meter.layout import IGNORE, UNITS, Role
from ncess.intake.meter.resolve.draft import IF_MISLABELLED, DraftLayout, argument, called
from ncess.intake.meter.resolve.naming import has_row_channels
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import key, squashed

_FAHRENHEIT = re.compile("(^|_)(f|degf|fahrenheit|kelvin)(_|$)|te?mp(erature)?f$")
_BESIDE_READINGS = re.compile(
    "cost|price|temp|volt|factor|length|duration|(^|_)(nmi|pf|id|no|number|serial)(_|$)"
    r"|^(meter|account|date|time|day|period|interval|[qk][0-9])$"
)
_A_PRICE = re.compile(r"[$¢]|/ ?[km]wh", re.IGNORECASE)
_OF_A_PEAK = re.compile("peak|max|capacity|cumul")
_STATED_UNIT = re.compile(
    r"\b(?:units?|uom|(?:values|readings|figures|data)(?: are| is)? in)[ :=]+([km]?wh|[km]w)\b",
    re.IGNORECASE,
)
_NAME_THEM = (
    "If one column holds all the readings, name it with --value-column. If several do, name each "
    'with --channel "HEADING=withdrawal" or --channel "HEADING=injection".'
)


def has_numbers(column: MeterColumn) -> bool:
    return any(map(is_number, column.cells))


def could_be_readings(column: MeterColumn) -> bool:
    """Tell whether a column has numbers, and a heading that doesn't rule out energy."""
    if _A_PRICE.search(column.heading):
        return False
    if words.could_be_energy(column.name):
        return has_numbers(column)
    is_other = words.unit_named(column.name) or _BESIDE_READINGS.search(column.name)
    return not is_other and has_numbers(column) and not _numbers_its_rows(column)


def _numbers_its_rows(column: MeterColumn) -> bool:
    """Tell whether a first column with no heading only counts the rows, as pandas saves it."""
    is_index = not column.heading and column.number == 1
    return is_index and all(text.isdecimal() for text in column.texts())


def place_energy(draft: DraftLayout) -> None:
    """Find the columns of energy and of end-of-interval values."""
    is_declared = bool(draft.has("value"))
    is_flagged = _place_flagged(draft, "value")
    _place_channel_columns(draft)
    usual = []
    for column in list(draft.unplaced()):
        if column.word in words.END_VALUES:
            draft.assign(column, "end-value", direction=words.END_VALUES[column.word], unit="mw")
        elif column.word in words.ENERGIES and not is_flagged and column.label not in draft.rules:
            draft.assign(column, "value")
            usual.append(column)
    _ask_about_twins(draft, usual)
    if not (usual or is_declared or is_flagged or has_row_channels(draft)):
        _place_self_explained(draft)
    if not (draft.has("value", "end-value") or is_flagged):
        _place_sole_candidate(draft)

    # With no energy in the table, the flags can only be about its end-of-interval values.
    columns = draft.having("value") or draft.having("end-value")
    for column in columns:
        _settle_headed_point(draft, column)
        _settle_unit(draft, column)
        _settle_direction(draft, column, is_alone=len(columns) == 1)
    for column in draft.having("end-value"):
        draft.amend(column, unit=draft.rules[column.label].unit or "mw")
        if not draft.rules[column.label].direction:
            remedy = "Give it a direction in a layout file, or head it injection_eoi_mw."
            draft.ask(f"Nothing says the direction of {called(column)}.", remedy)
            draft.amend(column, direction="injection")


def _place_flagged(draft: DraftLayout, role: Role) -> bool:
    """Make the column that --value-column names the only one. Return whether there is the flag."""
    if not draft.flags.value_column or draft.keys["shape"] != "row-per-reading":
        return False
    column = draft.find(draft.flags.value_column)
    if column is None:
        return True
    if column.word in words.END_VALUES and not draft.flags.accepts("labels"):
        problem = f"The {called(column)} holds end-of-interval values, which aren't energy."
        draft.ask(problem, f"Leave out --value-column. {IF_MISLABELLED}")
    if column not in draft.having(role):
        for other in draft.having(role):
            draft.assign(other, "ignore")
        draft.assign(column, role)
    return True


def _place_channel_columns(draft: DraftLayout) -> None:
    """Follow each --channel that names a column, and leave those that name a row's channel."""
    by_rows, remaining = has_row_channels(draft), {}
    candidates = [*draft.unplaced(), *draft.having("value", "end-value", "quality")]
    for name, way in (draft.flags.channels or {}).items():
        columns = [] if by_rows and name.isdecimal() else draft.table.named(name)
        columns = [column for column in columns if column in candidates] or [
            column
            for column in candidates
            if squashed(words.value_heading(column.name).channel or "?") == squashed(name)
        ]
        if by_rows or not columns:
            remaining[name] = way
        if not (columns or by_rows or way == IGNORE or draft.flags.shape):
            draft.find(name)
        for column in columns:
            if way == IGNORE:
                draft.assign(column, "ignore")
            elif column in draft.having("value") and draft.rules[column.label].channel:
                draft.amend(column, direction=way)
            elif not by_rows or has_numbers(column):
                _assign_channel(draft, column, way)
    draft.keys["channels"] = remaining


def _assign_channel(draft: DraftLayout, column: MeterColumn, direction: str | None) -> None:
    point, channel, _ = words.value_heading(column.name)
    if column.word in words.ENERGIES:
        channel = None
    elif not (point or channel):
        channel = column.label
    point = None if draft.has("point") else point
    channel = channel and (words.suffix_in(channel) or channel)
    draft.assign(column, "value", direction=direction, channel=channel, point=point)


def _ask_about_twins(draft: DraftLayout, usual: list[MeterColumn]) -> None:
    first_of: dict[str, MeterColumn] = {}
    for column in usual:
        first = first_of.setdefault(words.ENERGIES[column.word][0], column)
        if first is not column:
            draft.ask(
                "There is more than one value column for a direction: "
                f"{first.heading} and {column.heading}.",
                f"Keep one, as with --channel {argument(column, IGNORE)}.",
            )
            draft.assign(column, "ignore")


def _place_self_explained(draft: DraftLayout) -> None:
    """Read the columns whose headings name a channel, as "E1 (kWh)" and "Generation kWh" do."""
    columns = [
        column
        for column in draft.unplaced()
        if words.explains_itself(column.name)
        and (has_numbers(column) or (not column.texts() and words.unit_named(column.name)))
    ]
    headings = [words.value_heading(column.name) for column in columns]
    # "Consumption" beside "E1", or beside one NMI's column, may be their total.
    kinds = {(bool(its.point), bool(words.suffix_in(its.channel or ""))) for its in headings}
    if len(kinds) != 1 or (draft.has("point") and headings[0].point):
        return
    for column, heading in zip(columns, headings, strict=True):
        _assign_channel(draft, column, words.direction_of(heading.channel or ""))
    draft.has_guessed_values = True


def _place_sole_candidate(draft: DraftLayout) -> None:
    """Read the only column that could be readings if its heading has a unit, and otherwise ask."""
    candidates = [column for column in draft.unplaced() if could_be_readings(column)]
    problem = "No value column is called withdrawal_kwh, injection_mw or the like."
    if len(candidates) != 1:
        draft.ask(problem, _NAME_THEM)
        return
    column = candidates[0]
    if not words.unit_named(column.name) or _OF_A_PEAK.search(column.name):
        draft.ask(problem, f"If it is {called(column)}, give --value-column {argument(column)}.")
    draft.assign(column, "value")


def _settle_headed_point(draft: DraftLayout, column: MeterColumn) -> None:
    """Take the NMI in a column's heading as its point, unless the contract's is a facility code."""
    point, only_point = words.value_heading(column.name).point, draft.setting.only_point
    is_facility = only_point and not words.looks_like_nmi(only_point)
    if point and not (draft.has("point") or draft.flags.point or is_facility):
        draft.amend(column, point=draft.rules[column.label].point or point)


def _units_written(column: MeterColumn) -> set[str]:
    """Return the units in a column's heading, in a row of units, and after its values."""
    heading = words.ENERGIES.get(column.word, (None, words.unit_named(column.name)))[1]
    below = (unit_in(text) or words.unit_named(key(text)) for text in column.subheading.split())
    cells = () if are_plain_numbers(column.cells) else column.cells
    after = (unit_in(cell) for cell in cells if isinstance(cell, str) and not cell[-1].isdigit())
    return set(filter(None, [heading, *below, *after]))


def _settle_unit(draft: DraftLayout, column: MeterColumn) -> None:
    written, declared = _units_written(column), draft.rules[column.label].unit
    flagged, unit_column = draft.flags.unit or declared, draft.has("unit")
    if len(written) > 1 and not (flagged and draft.flags.accepts("labels")):
        problem = f"The {called(column)} is said to be in {' and in '.join(sorted(written))}."
        draft.ask(problem, "Use one unit in a column, or give --unit with --accept labels.")
    unit = draft.agreed("unit", flagged, min(written) if len(written) == 1 else None)
    if unit not in (None, *UNITS):
        draft.ask(f"The {called(column)} is in {unit}, which isn't active energy.", _NAME_THEM)
        unit = "kwh"
    if not (unit or unit_column or written):
        draft.ask(f"Nothing says the unit: {', '.join(UNITS)}.", "Give --unit.")
    if unit and unit_column:
        in_rows = set(map(unit_in, unit_column.cells)) & set(UNITS)
        if in_rows and unit not in in_rows:
            problem = f"It is said to be in {unit}, but {called(unit_column)} says otherwise."
            ignored = argument(unit_column, IGNORE)
            draft.ask(problem, f"Mend whichever is wrong, or give --column {ignored}.")
    elif unit and not written and not draft.flags.accepts("labels"):
        titled = _units_in_titles(draft)
        if titled and unit not in titled:
            problem = f"Its title says {min(titled)}, but --unit says {unit}."
            draft.ask(problem, f"Give --unit {min(titled)}. {IF_MISLABELLED}")
    elif unit and not draft.flags.accepts("labels"):
        headed = {words.unit_named(each.name) for each in draft.table.columns} | written
        stated = {found.lower() for found in _STATED_UNIT.findall("\n".join(draft.table.titles))}
        if stated and not stated & headed:
            problem = f"Its title says {min(stated)}, but {called(column)} says {unit}."
            draft.ask(problem, "Mend whichever is wrong. If it is the title, give --accept labels.")
    draft.amend(column, unit=unit if unit_column else unit or "kwh")


def _units_in_titles(draft: DraftLayout) -> set[str]:
    """Return the units that titles give. After a number, one is only a total's or a rating's."""
    title_words = [word for title in draft.table.titles for word in key(title).split("_")]
    pairs = zip(["", *title_words], title_words, strict=False)
    return {word for before, word in pairs if word in UNITS and not before.isdigit()}


def _settle_direction(draft: DraftLayout, column: MeterColumn, is_alone: bool) -> None:
    declared, positive = draft.rules[column.label].direction, draft.flags.positive
    headed = words.END_VALUES.get(column.word) or words.ENERGIES.get(column.word, [None])[0]
    flagged = (positive or declared) if is_alone else (declared or positive)
    if is_alone and draft.has_guessed_values:
        flagged, headed = positive, declared
    direction = draft.agreed("positive", flagged, headed)
    if not (direction or has_row_channels(draft)):
        problem = "Nothing says whether a positive value is withdrawal or injection."
        draft.ask(problem, "Give --positive withdrawal or --positive injection.")
        direction = "withdrawal"
    draft.amend(column, direction=direction)


def place_temperatures(draft: DraftLayout) -> None:
    """Find the column of temperatures, which must be in degrees Celsius."""
    is_flagged = _place_flagged(draft, "temperature")
    column = draft.has("temperature") or (None if is_flagged else draft.usual(words.TEMPERATURE))
    if column is None:
        if not is_flagged:
            draft.ask("No value column is called temperature_c.", "Name it with --value-column.")
        return
    draft.assign(column, "temperature")
    is_other = _FAHRENHEIT.search(column.name) or _units_written(column) - {CELSIUS}
    if is_other and not draft.flags.accepts("labels"):
        problem = f"The {called(column)} isn't in degrees Celsius."
        draft.ask(problem, f"Convert it to Celsius. {IF_MISLABELLED}")
