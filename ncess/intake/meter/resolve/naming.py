"""Resolving whose each row is: its point, its channel and that channel's direction, its meter."""

import re
from collections import defaultdict

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.cells import are_plain_numbers, unit_in
from ncess.intake.meter.layout import IGNORE, SIGNS
from ncess.intake.meter.resolve.draft import (
    IF_MISLABELLED,
    MOST_QUESTIONS,
    DraftLayout,
    argument,
    called,
    or_ignore,
)
from ncess.intake.meter.resolve.remarks import nmis_in
from ncess.intake.meter.series import channel_of, point_of
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess_domain.meter.grid import Mask

OF_A_SITE = re.compile("site|point|facility|premise|location|nmi")
_TWO_FACED = re.compile("import|export|deliver|receiv")


def place_names(draft: DraftLayout) -> None:
    """Find the columns of points, channels, meters and units."""
    flags = draft.flags
    if flags.point_column:
        point = draft.find(flags.point_column)
    else:
        point = draft.has("point") or draft.usual(*words.POINTS) or _column_of_points(draft)
    if point:
        draft.assign(point, "point")
    if flags.channel_column:
        channel = draft.find(flags.channel_column)
    else:
        channel = draft.has("channel") or draft.usual(*words.CHANNELS) or _ask_for_channels(draft)
    if channel:
        draft.assign(channel, "channel")
    if meter := draft.has("meter") or draft.usual(*words.METERS):
        draft.assign(meter, "meter")
    # A "Unit" may be a generator or a flat, so its cells have to be units of measure.
    units = (column for column in draft.unplaced() if column.word in words.UNIT_HEADINGS)
    if unit := draft.has("unit") or next((c for c in units if any(map(unit_in, c.cells))), None):
        draft.assign(unit, "unit")


def _column_of_points(draft: DraftLayout) -> MeterColumn | None:
    """Return a column that has a designated point, or NMIs under a heading such as Site."""
    designated = {point.casefold() for point in draft.arrivals.designated or ()}
    for column in draft.unplaced():
        names = {words.point_and_suffix(text)[0] for text in column.texts()}
        nmis = set(filter(words.looks_like_nmi, names))
        if nmis and OF_A_SITE.search(column.name):
            return column
        if designated & {name.casefold() for name in names | {nmi[:10] for nmi in nmis}}:
            return column
    return None


def channels_named(column: MeterColumn) -> set[tuple[str | None, str]]:
    """Return the direction and circuit of each cell that reads as a channel's name."""
    channels = set()
    for text in () if are_plain_numbers(column.cells) else column.texts():
        way = words.direction_of(text) if len(text) > 1 else None
        is_reactive = way == IGNORE and text[-1].isdigit()
        if way in SIGNS or is_reactive or squashed(text) in ("import", "export"):
            channels.add((way, words.circuit_of(text)))
    return channels


def channel_question(column: MeterColumn) -> tuple[str, str]:
    remedy = f"If it does, give --channel-column {argument(column)}. {or_ignore(column)}"
    return f"The {called(column)} could say each row's channel.", remedy


def _ask_for_channels(draft: DraftLayout) -> MeterColumn | None:
    """Ask about a column that names several channels, and return it as the likely answer."""
    column = next((c for c in draft.unplaced() if len(channels_named(c)) > 1), None)
    if column:
        draft.ask(*channel_question(column))
    return column


def has_row_channels(draft: DraftLayout) -> bool:
    """Tell whether rows name their channels, in a column of them or after their NMIs."""
    point = draft.has("point")
    has_suffixes = point and any(words.point_and_suffix(text)[1] for text in point.texts())
    return bool(draft.has("channel") or has_suffixes)


def settle_rows(draft: DraftLayout) -> None:
    """Settle the point of a table that has no column of them, and each channel's direction."""
    values = draft.having("value", "end-value")
    if not (draft.has("point") or all(draft.rules[column.label].point for column in values)):
        _settle_point(draft)
    if has_row_channels(draft) and draft.has("value"):
        _settle_channels(draft)


def _settle_point(draft: DraftLayout) -> None:
    titled, flagged = nmis_in(draft.table.titles), draft.flags.point
    point = flagged or draft.setting.only_point
    # A facility is known by its code, whatever NMI its meter has.
    if point and not words.looks_like_nmi(point):
        return
    if flagged:
        if titled and flagged[:10].upper() not in titled and not draft.flags.accepts("labels"):
            problem = f"Its title says NMI {min(titled)}, but --point says {flagged}."
            draft.ask(problem, f"Leave out --point. {IF_MISLABELLED}")
    elif len(titled) == 1:
        draft.keys["point"] = titled.pop()
    elif point is None or (titled and point):
        draft.ask(
            "No column says which point a reading is for, and there isn't just one.",
            "Name the column with --point-column, or the table's one point with --point.",
        )


def _settle_channels(draft: DraftLayout) -> None:
    """Give each channel the direction that a flag or its name says, and ask about the rest."""
    table, values = draft.table, draft.having("value")
    column_directions = {draft.rules[column.label].direction for column in values}
    directions = dict(draft.keys.get("channels", {}))
    flagged = {squashed(name): way for name, way in directions.items()}
    pairs, _ = table.combinations(draft.has("point"), draft.has("channel"))
    channels_at = defaultdict(set)
    for point_cell, channel_cell in pairs:
        point = words.point_and_suffix(str(point_cell))[0]
        channels_at[point].add(channel_of(point_cell, channel_cell))

    by_name, unknown = {}, set()
    for channels in channels_at.values():
        for channel in channels:
            if squashed(channel) in flagged or words.suffix_in(channel) in directions:
                continue
            if way := words.direction_of(channel):
                by_name[channel] = way
            elif len(column_directions) > 1:
                continue  # each column has its own direction
            elif (
                len(channels) > 1 or None in column_directions or _TWO_FACED.search(channel.lower())
            ):
                unknown.add(channel)
    for channel in sorted(filter(None, unknown))[:MOST_QUESTIONS]:
        draft.ask(
            f"Nothing says whether the channel {quoted(channel)} is withdrawal or injection.",
            f"Say which, as in --channel {quoted(f'{channel}=withdrawal')}, or =injection, or "
            "=ignore.",
            _line_of(draft, channel),
        )
    if "" in unknown and (None in column_directions or not draft.flags.accepts("overlaps")):
        remedy = (
            "Fill in its channel. If it adds to the others, give --positive for its direction, and "
            "--accept overlaps."
        )
        draft.ask("Nothing says the row's direction.", remedy, _line_of(draft, ""))
    guessed = dict.fromkeys(filter(None, unknown), IGNORE)
    draft.keys["channels"] = directions | dict(sorted(by_name.items())) | guessed

    if len(column_directions) == 1 and (positive := column_directions.pop()):
        _settle_signs(draft, values[0], positive, by_name)


def _line_of(draft: DraftLayout, channel: str) -> int | None:
    column = draft.has("channel")
    rows = column.where(lambda cell: channel_of(None, cell) == channel) if column else None
    return draft.table.first_line(rows) if rows is not None and rows.any() else None


def _settle_signs(
    draft: DraftLayout, values: MeterColumn, positive: str, by_name: dict[str, str]
) -> None:
    """Reconcile a column that is said to be one direction with channels that name the other."""
    opposite = next(direction for direction in SIGNS if direction != positive)
    directions = draft.keys["channels"]
    pairs, pair_of_row = draft.table.combinations(draft.has("point"), draft.has("channel"))
    channels = [channel_of(*pair) for pair in pairs]
    is_opposite = np.array([directions.get(channel) == opposite for channel in channels], bool)
    if not is_opposite.any():
        return
    rows = is_opposite[pair_of_row]
    signs = values.numbers(_sign)[rows]
    if signs.min() < 0 and signs.max() <= 0:  # the sign says what the name does
        draft.keys.setdefault("negative", opposite)
        return
    active = {channel for channel in channels if directions.get(channel) != IGNORE}
    if all(by_name.get(channel) == opposite for channel in active):
        flag = quoted(f"{min(active)}={opposite}")
        draft.ask(
            f"Its values are said to be {positive}, but its channels' names say {opposite}.",
            f"Say which is right, as in --channel {flag}.",
            draft.table.first_line(rows),
        )


def _sign(cell: object) -> int:
    text = str(cell)
    if not re.search("[1-9]", text):
        return 0
    return -1 if text[0] in "-(" else 1


def points_of(draft: DraftLayout) -> set[str]:
    """Return the points of the table that the import takes."""
    if column := draft.has("point"):
        return set(filter(None, (_wanted(draft, cell) for cell in column.cells)))
    named = {draft.rules[column.label].point for column in draft.having("value")}
    return {point or draft.keys.get("point") or draft.setting.only_point or "" for point in named}


def wanted_rows(draft: DraftLayout) -> Mask:
    """Mark the rows of the points that the import takes."""
    if column := draft.has("point"):
        return column.where(lambda cell: _wanted(draft, cell))
    return np.ones(len(draft.table.lines), bool)


def _wanted(draft: DraftLayout, cell: object) -> str | None:
    designated = draft.arrivals.designated
    try:
        point = point_of(cell, draft.arrivals)
    except Unreadable:
        return None
    return point if designated is None or point in designated else None
