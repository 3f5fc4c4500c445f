"""These steps work out which point, channel and meter each row of a table of readings is for.

A *point* is a metered connection, named by a ten-character *NMI* or by a facility's code. The
*designated* points are those of the contracts being imported for. A *channel* is one of a point's
streams of readings, such as E1 or Solar, and its *direction* is withdrawal (from the grid) or
injection (into it). A *suffix* is a standard code for a channel: E1 is withdrawal, B1 is injection,
and Q1 is reactive energy, which isn't imported. Each step records what it finds in the
`DraftLayout`. Where it can't tell, `draft.ask` notes a question for the user, which will refuse the
import, and the step goes on with a likely answer.

The draft gives each column a *role*, such as "point", "channel", "value" (energy) or "end-value"
(the MW at an interval's end). `draft.column_with(role)` finds a column that has a role already, and
`draft.column_headed(...)` finds one by its heading. `draft.rules` has each column's role, point and
direction, and `draft.settings` has what applies to the whole table. `draft.flags` are the user's
options: `flags.accepts("labels")` is true after `--accept labels`, by which the user says that the
file's own wording is wrong and the flags are right. A file may be *inspected* without being
imported, and then there is no contract.
"""

import re
from collections import defaultdict

import numpy as np

from ncess.intake import questions
from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import are_plain_numbers, unit_in
from ncess.intake.meter.layout import IGNORE, SIGNS
from ncess.intake.meter.resolve.draft_layout import (
    IF_MISLABELLED,
    MOST_QUESTIONS,
    DraftLayout,
    advice_to_ignore,
    describe_column,
    flag_argument,
)
from ncess.intake.meter.resolve.non_reading_rows import nmis_in
from ncess.intake.meter.series import channel_of, point_of
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess_domain.faults import LayoutQuestion
from ncess_domain.meter.grid import Mask

SITE_HEADING = re.compile("site|point|facility|premise|location|nmi")
# These words don't settle a direction: what a customer imports, the grid exports.
_AMBIGUOUS_DIRECTION = re.compile("import|export|deliver|receiv")


def assign_identifying_columns(draft: DraftLayout) -> None:
    """Find the columns of points, channels, meters and units, where the table has them.

    A flag decides first, then a role that is already assigned, then a heading, and then the cells.
    Meters and units have no flag, and a column of meters is never recognised by its cells.
    """
    flags = draft.flags
    if flags.point_column:
        point_column = draft.flagged_column(flags.point_column)
    else:
        point_column = (
            draft.column_with("point")
            or draft.column_headed(*vocabulary.POINT_HEADINGS)
            or _column_of_points(draft)
        )
    if point_column:
        draft.assign(point_column, "point")

    if flags.channel_column:
        channel_column = draft.flagged_column(flags.channel_column)
    else:
        channel_column = (
            draft.column_with("channel")
            or draft.column_headed(*vocabulary.CHANNEL_HEADINGS)
            or _ask_for_channels(draft)
        )
    if channel_column:
        draft.assign(channel_column, "channel")

    meter_column = draft.column_with("meter") or draft.column_headed(*vocabulary.METER_HEADINGS)
    if meter_column:
        draft.assign(meter_column, "meter")
    if unit_column := draft.column_with("unit") or _column_of_units(draft):
        draft.assign(unit_column, "unit")


def _column_of_units(draft: DraftLayout) -> MeterColumn | None:
    """Return any column of units. A "Unit" may be a generator or a flat, so its cells decide."""
    for column in draft.unassigned():
        bare_heading = column.word  # in lower case, with no spaces or punctuation
        if bare_heading in vocabulary.UNIT_HEADINGS and any(map(unit_in, column.cells)):
            return column
    return None


def _column_of_points(draft: DraftLayout) -> MeterColumn | None:
    """Return any column that has a designated point, or NMIs under a heading such as Site."""
    designated = {point.casefold() for point in draft.incoming.designated or ()}
    for column in draft.unassigned():
        # `point_and_suffix` splits a cell such as "8001000001-E1" into its point and its channel.
        names = {name for name, _channel in map(vocabulary.point_and_suffix, column.texts())}
        nmis = set(filter(vocabulary.looks_like_nmi, names))
        if nmis and SITE_HEADING.search(column.name):  # `name` is the heading in snake_case
            return column
        names |= {nmi[:10] for nmi in nmis}  # an eleventh character is only a checksum
        if designated & {name.casefold() for name in names}:
            return column
    return None


def channels_named(column: MeterColumn) -> set[tuple[str | None, str]]:
    """Return the direction and circuit of each cell that looks like a channel's name.

    Callers use this to decide whether to ask the user if a column holds channels. The circuit tells
    apart channels that have the same direction, and is "" for the main supply. For example:

    - "Consumption" gives ("withdrawal", ""), and "E2" gives ("withdrawal", "E2").
    - "Q1" gives (IGNORE, "Q1"), because it is reactive energy.
    - "Export" gives (None, "export"), because it could mean either direction.
    - "E" gives nothing, because a single letter is too little to go on.
    """
    channels: set[tuple[str | None, str]] = set()
    if are_plain_numbers(column.cells):
        return channels
    for text in column.texts():
        direction = vocabulary.direction_of(text) if len(text) > 1 else None
        # Letters alone, such as "kW", can also give IGNORE, so require a final digit, as in Q1.
        is_reactive = direction == IGNORE and text[-1].isdigit()
        is_energy = direction in SIGNS  # whose keys are "withdrawal" and "injection"
        if is_energy or is_reactive or squashed(text) in ("import", "export"):
            channels.add((direction, vocabulary.circuit_of(text)))
    return channels


def channel_question(column: MeterColumn) -> tuple[str, str, None, LayoutQuestion]:
    """Return the arguments of `draft.ask` that ask whether a column holds channels."""
    remedy = (
        f"If it does, give --channel-column {flag_argument(column)}. {advice_to_ignore(column)}"
    )
    question = questions.whether_column("channel", "each row's channel", column.label)
    return f"The {describe_column(column)} could say each row's channel.", remedy, None, question


def _ask_for_channels(draft: DraftLayout) -> MeterColumn | None:
    """Ask about any column that names several channels, and return it as the likely answer."""
    for column in draft.unassigned():
        if len(channels_named(column)) > 1:
            draft.ask(*channel_question(column))
            return column
    return None


def has_row_channels(draft: DraftLayout) -> bool:
    """Say whether rows name their channels, in a column of them or as in 8001000001-E1."""
    if draft.column_with("channel"):
        return True
    point_column = draft.column_with("point")
    if point_column is None:
        return False
    points_and_channels = map(vocabulary.point_and_suffix, point_column.texts())
    return any(channel for _point, channel in points_and_channels)


def settle_point_and_directions(draft: DraftLayout) -> None:
    """Decide the point, if no column or heading names one, and then each channel's direction."""
    value_columns = draft.columns_with("value", "end-value")
    headings_name_points = all(draft.rules[column.label].point for column in value_columns)
    if not (draft.column_with("point") or headings_name_points):
        _settle_point(draft)
    if has_row_channels(draft) and draft.column_with("value"):
        _settle_directions(draft)


def _settle_point(draft: DraftLayout) -> None:
    """Decide which point a table is for, when no column or heading names one.

    --point decides first, and is questioned if it is an NMI and the titles name only other NMIs.
    Next comes a single NMI in the titles, such as "Usage for NMI 8001000001". Last comes the
    contracts' only point, unless the titles name several NMIs. If none of these decides, ask. The
    titles aren't consulted if --point, or else the contracts' only point, is a facility's code.

    Only a point that comes from a title is recorded here. The others are already in the draft.
    """
    nmis_in_titles = nmis_in(draft.table.titles)
    flagged = draft.flags.point
    # `only_point` is the point to assume for a table that names none. It is None if that is in
    # doubt, and "" for a file that is only inspected.
    point = flagged or draft.context.only_point
    # A point that isn't an NMI is a facility's code, which an NMI in the title can't contradict.
    if point and not vocabulary.looks_like_nmi(point):
        return
    if flagged:
        flagged_nmi = flagged[:10].upper()  # without any eleventh character, which is a checksum
        titles_disagree = nmis_in_titles and flagged_nmi not in nmis_in_titles
        if titles_disagree and not draft.flags.accepts("labels"):
            problem = f"Its title says NMI {min(nmis_in_titles)}, but --point says {flagged}."
            draft.ask(
                problem,
                f"Leave out --point. {IF_MISLABELLED}",
                question=questions.mislabelled("its NMI", min(nmis_in_titles), flagged),
            )
    elif len(nmis_in_titles) == 1:
        draft.settings["point"] = nmis_in_titles.pop()
    # Ask if there is no point to assume, or if the titles name several NMIs. An inspection never
    # asks, because its `point` is "".
    elif point is None or (nmis_in_titles and point):
        draft.ask(
            "No column says which point a reading is for, and there isn't just one.",
            "Name the column with --point-column, or the table's one point with --point.",
            question=questions.whose_readings(
                sorted(draft.incoming.designated or ()), draft.unassigned_labels()
            ),
        )


def _settle_directions(draft: DraftLayout) -> None:
    """Give each channel the direction that a flag or its name says, and ask about the rest.

    The result goes in `draft.settings["channels"]`. For example, take a table whose one value
    column is known to be withdrawal, and whose channel column has these names for a point:

    - "E1" and "B1". The names say withdrawal and injection, so both are recorded.
    - "Main" alone. The name says nothing, so its rows take the column's direction.
    - "Main" and "A". Neither name says anything, and they may differ, so ask about both.
    - "Export" alone. Ask about it, because the word could mean either direction.
    """
    value_columns = draft.columns_with("value")
    column_directions = {draft.rules[column.label].direction for column in value_columns}
    flagged_directions = dict(draft.settings.get("channels", {}))
    flagged_names = {squashed(name) for name in flagged_directions}

    directions_by_name = {}
    undirected = set()  # "" stands for rows with a blank channel
    for channels in _channels_of_each_point(draft):
        for channel in channels:
            # --channel may name it in full, ignoring case and punctuation, or by its suffix alone,
            # such as E1 for "4027#E1".
            if (
                squashed(channel) in flagged_names
                or vocabulary.suffix_in(channel) in flagged_directions
            ):
                continue
            if direction := vocabulary.direction_of(channel):
                directions_by_name[channel] = direction
                continue
            # Nothing gives this channel a direction. That is fine if the value columns differ in
            # direction, since the column then decides. It is also fine if the columns have a known
            # direction and this is the point's only channel, unless it has a name such as Export.
            is_plain_and_alone = len(channels) == 1 and not _AMBIGUOUS_DIRECTION.search(
                channel.lower()
            )
            takes_columns_direction = is_plain_and_alone and None not in column_directions
            if len(column_directions) == 1 and not takes_columns_direction:
                undirected.add(channel)

    undirected_names = sorted(undirected - {""})
    for channel in undirected_names[:MOST_QUESTIONS]:
        draft.ask(
            f"Nothing says whether the channel {quoted(channel)} is withdrawal or injection.",
            f"Say which, as in --channel {quoted(f'{channel}=withdrawal')}, or =injection, or "
            "=ignore.",
            _first_line_of(draft, channel),
            question=questions.direction_of(f"the channel {quoted(channel)}", channel),
        )
    # A row with a blank channel may be a total of the others. It takes its column's direction only
    # if that is known and the user has confirmed, with --accept overlaps, that the row adds to
    # them.
    blank_takes_direction = None not in column_directions and draft.flags.accepts("overlaps")
    if "" in undirected and not blank_takes_direction:
        remedy = (
            "Fill in its channel. If it adds to the others, give --positive for its direction, and "
            "--accept overlaps."
        )
        draft.ask(
            "Nothing says the row's direction.",
            remedy,
            _first_line_of(draft, ""),
            question=questions.BLANK_CHANNEL,
        )
    draft.settings["channels"] = {
        **flagged_directions,
        **dict(sorted(directions_by_name.items())),
        **dict.fromkeys(undirected_names, IGNORE),  # until the questions are answered
    }

    # A channel can contradict its column only if the value columns share one known direction.
    if len(column_directions) == 1 and None not in column_directions:
        _settle_signs(draft, value_columns[0], directions_by_name)


def _channels_of_each_point(draft: DraftLayout) -> list[set[str]]:
    """Return a set for each point, of the channels that its rows name."""
    # `combinations` gives the distinct pairs of cells, and each row's index among those pairs.
    pairs, _ = draft.table.combinations(draft.column_with("point"), draft.column_with("channel"))
    channels_at = defaultdict(set)
    for point_cell, channel_cell in pairs:
        point, _ = vocabulary.point_and_suffix(str(point_cell))
        channels_at[point].add(channel_of(point_cell, channel_cell))
    return list(channels_at.values())


def _first_line_of(draft: DraftLayout, channel: str) -> int | None:
    """Return the first line whose channel cell names this channel, or None if there is none."""
    column = draft.column_with("channel")
    if column is None:
        return None
    rows = column.rows_where(lambda cell: channel_of(point_cell=None, channel_cell=cell) == channel)
    return draft.table.first_line(rows) if rows.any() else None


def _settle_signs(
    draft: DraftLayout, value_column: MeterColumn, directions_by_name: dict[str, str]
) -> None:
    """Deal with channels whose direction is the opposite of their value column's.

    For example, a column of withdrawal has rows for a channel called Solar, which is injection.

    - If Solar's values are -2 and 0, the minus sign only shows the direction. Record that in the
      setting "negative", so that -2 is read as an injection of 2.
    - If they are 2 and 0, and there is also a channel of withdrawal such as E1, do nothing. Each
      row takes the direction of its channel.
    - If they are 2 and 0, and Solar is the only channel, the column and the name contradict each
      other on every row. Ask which is right, unless --channel has given Solar's direction.
    """
    positive = draft.rules[value_column.label].direction
    opposite = "injection" if positive == "withdrawal" else "withdrawal"
    directions = draft.settings["channels"]
    pairs, pair_of_row = draft.table.combinations(
        draft.column_with("point"), draft.column_with("channel")
    )
    channels = [channel_of(*pair) for pair in pairs]
    is_opposite = np.array([directions.get(channel) == opposite for channel in channels], bool)
    if not is_opposite.any():
        return
    opposite_rows = is_opposite[pair_of_row]
    sign_of_row = value_column.numbers(_sign)  # which applies `_sign` to each row's cell
    signs = sign_of_row[opposite_rows]
    # Some of these values are negative and none is positive, so the signs agree with the names.
    if signs.min() < 0 and signs.max() <= 0:
        draft.settings.setdefault("negative", opposite)
        return
    active_channels = {channel for channel in channels if directions.get(channel) != IGNORE}
    if all(directions_by_name.get(channel) == opposite for channel in active_channels):
        flag = quoted(f"{min(active_channels)}={opposite}")
        draft.ask(
            f"Its values are said to be {positive}, but its channels' names say {opposite}.",
            f"Say which is right, as in --channel {flag}.",
            draft.table.first_line(opposite_rows),
            question=questions.direction_of(
                f"the channel {quoted(min(active_channels))}", min(active_channels)
            ),
        )


def _sign(cell: object) -> int:
    """Return -1, 0 or 1 for a cell's number, without parsing it. Brackets mean a minus."""
    text = str(cell)
    if not re.search("[1-9]", text):
        return 0
    return -1 if text[0] in "-(" else 1


def wanted_points(draft: DraftLayout) -> set[str]:
    """Return the points whose readings are to be imported from this table.

    A column of points gives those that are designated. Without one, each value column gives the
    point in its heading, or else the table's one point, which is "" if it isn't known.
    """
    if point_column := draft.column_with("point"):
        points = (_wanted_point(draft, cell) for cell in point_column.cells)
        return {point for point in points if point}
    tables_point = draft.settings.get("point") or draft.context.only_point or ""
    return {
        draft.rules[column.label].point or tables_point for column in draft.columns_with("value")
    }


def wanted_rows(draft: DraftLayout) -> Mask:
    """Mark the rows of the points that the import takes."""
    if point_column := draft.column_with("point"):
        return point_column.rows_where(lambda cell: _wanted_point(draft, cell))
    return np.ones(len(draft.table.lines), bool)


def _wanted_point(draft: DraftLayout, cell: object) -> str | None:
    """Return the point that a cell names, or None if it is unreadable or isn't designated."""
    designated = draft.incoming.designated  # None when a file is inspected, and all are wanted
    try:
        point = point_of(cell, draft.incoming)
    except Unreadable:
        return None
    return point if designated is None or point in designated else None
