"""Recording how a meter file was read: for the receipt, for the import event, and as a layout file.

A layout says how to read a file: its shape, what each column holds, its units, and how its times
are written. The reader works out a layout for each table, and notes it in a `LayoutRecord`. The
receipt (the summary printed after an import) describes the layout in a sentence, and the import's
event stores it as JSON. A user who inspects a file can also save the layout as YAML for reuse.

One table may have readings for several contracts, and a contract's events may be handed to its
provider, who mustn't learn about the others' sites. So an event keeps only the part of the layout
that concerns its contract's points.

A point is a metered site, usually named by its NMI, and a channel is one of its streams of
readings. A quality word says whether a reading is actual or estimated. NEM12 is the industry's
standard file format, which needs no column rules. A column's rule gives its role, unit and
direction. Rules are keyed by label: the column's heading, or else its number. `squashed` gives text
in lower case with no separators.
"""

import json
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from ncess.intake.meter import vocabulary
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import (
    IGNORE,
    ColumnRule,
    Layout,
    as_document,
    overlaid,
    stated_fields,
)
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import channel_of, point_of
from ncess.intake.meter.table import MeterTable
from ncess.intake.meter.values import QUALITY_ROLES, quality_word
from ncess.intake.spelling import quoted, squashed
from ncess_domain.points import is_nmi
from ncess_domain.wording import name_a_few

_UNIT_NAMES = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "kw": "kW", "mw": "MW"}
_SHAPE_NAMES = {
    "row-per-reading": "a table",
    "row-per-day": "a table with a row for each day",
    "column-per-day": "a table with a column for each day",
}
_VALUE_ROLES = ("value", "end-value", "temperature")
_MOST_NAMED = 4  # columns or channels in one list, so that the sentence stays short
_NMI_LENGTH = 10  # of a point's national identifier, without the check digit that may follow


class LayoutRecord(NamedTuple):
    """This holds the layout that one table or NEM12 text was read by."""

    layout: Layout
    # For each point that was imported, the channel names and quality words that its rows use. They
    # show which parts of the layout concern that point. None for NEM12.
    words_by_point: Mapping[str, Set[str]] | None = None
    has_offsets: bool = False  # whether the times carry UTC offsets, in place of one stated zone

    def share_of(self, points: Set[str]) -> Layout | None:
        """Return the layout without anything that could name or describe another contract's points.

        The result is stored in the import event of the contract that has these `points`. Suppose
        that a table has a column for site A and another for site B, and the contract has only A.
        The result keeps the rules for the times and for A's column. It drops B's column, and any
        channel name or quality word that only B uses.

        Return None if the table has none of these points. A NEM12 layout is returned whole.
        """
        layout = self.layout
        if self.words_by_point is None:
            return layout
        if points.isdisjoint(self.words_by_point):
            return None
        own_points = {point.casefold() for point in points}
        own_words = {word for point in points for word in self.words_by_point.get(point, ())}
        channels = (layout.channels or {}).items()
        qualities = (layout.qualities or {}).items()
        return replace(
            layout,
            columns=_own_columns(layout, own_points),
            channels={
                name: direction for name, direction in channels if squashed(name) in own_words
            },
            qualities={word: quality for word, quality in qualities if word in own_words},
            point=layout.point if _is_own_or_unnamed(layout.point, own_points) else None,
        )


def _own_columns(layout: Layout, own_points: Set[str]) -> dict[str, ColumnRule]:
    """Return the rules of the columns that were read for these points, by label."""
    columns = {
        label: rule
        for label, rule in (layout.columns or {}).items()
        if rule.role not in ("unused", "ignore") and _is_own_or_unnamed(rule.point, own_points)
    }
    # A column of qualities may describe one column of values, named by `of`. Drop it with that
    # column.
    return {label: rule for label, rule in columns.items() if rule.of is None or rule.of in columns}


def _is_own_or_unnamed(point: str | None, own_points: Set[str]) -> bool:
    """Say whether a point is None or is one of `own_points`, which are in lower case."""
    if point is None:
        return True
    name = point[:_NMI_LENGTH] if is_nmi(point) else point
    return name.casefold() in own_points


def record_layout(
    table: MeterTable, layout: Layout, parts: Sequence[TableReadings], arrivals: IncomingReadings
) -> LayoutRecord:
    """Record a table's layout, and which channel names and quality words each point uses.

    For example, if site A's rows have the channel "Hot water" and the quality "pending", A's words
    include "hotwater" and "pending". `LayoutRecord.share_of` uses the words to keep those parts of
    the layout out of other contracts' events.

    Channels that were ignored are included. `parts` are the readings taken from the table, and
    `arrivals` is the import in progress, which knows how each point's name is spelt.
    """
    points = {series.point for readings in parts for series in readings.series}
    words_by_point: dict[str, set[str]] = {point: set() for point in points}
    point_column = table.column(layout, "point")

    def note_words(point_cell: object, *row_words: str) -> None:
        """Give words to the point that a row names, or to all if no column names points."""
        # `& points` drops a row whose point wasn't imported.
        row_points = ({point_of(point_cell, arrivals)} & points) if point_column else points
        for point in row_points:
            words_by_point[point].update(row_words)

    if layout.channels:
        # `combinations` lists each distinct pair of cells once. A missing column gives None cells.
        distinct_rows, _ = table.combinations(point_column, table.column(layout, "channel"))
        for point_cell, channel_cell in distinct_rows:
            channel = channel_of(point_cell, channel_cell)
            # A layout may name the channel 4027#E1 either in full or by its suffix, E1.
            suffix = vocabulary.suffix_in(channel) or ""
            note_words(point_cell, squashed(channel), squashed(suffix))

    for quality_column, rule in table.having(layout, *QUALITY_ROLES):
        # If these qualities describe a column of values that belongs to one point (the owner),
        # their words go to that point alone.
        values_rule = (layout.columns or {}).get(rule.of or "")
        owner = values_rule.point if values_rule else None
        distinct_rows, _ = table.combinations(point_column, quality_column)
        for point_cell, quality_cell in distinct_rows:
            if quality_cell is None:
                continue
            if owner is None:
                note_words(point_cell, quality_word(quality_cell))
            elif (point := point_of(owner, arrivals)) in points:
                words_by_point[point].add(quality_word(quality_cell))

    # If the times' zone is known (`is_zoned`) though the layout states none, they carried offsets.
    has_offsets = not layout.zone and any(readings.is_zoned for readings in parts)
    return LayoutRecord(layout, words_by_point, has_offsets)


def as_json(layout: Layout) -> str:
    """Write a layout on one line. Saved in a file, that is a layout file too."""
    return json.dumps(as_document(layout), ensure_ascii=False)


def as_yaml(layouts: Sequence[Layout], flags: Layout) -> str:
    """Write the layout file that reads these tables, and later ones like them.

    It has the settings on which all the tables agree. If two tables have the same zone but
    different columns, the zone is saved and the columns that were worked out are not. That may be
    too little to read them again. So whenever the tables differ, the user's command-line options
    (`flags`) are saved too. Where a flag and a shared setting conflict, the shared setting wins.
    """
    import yaml  # slow to import, and seldom needed

    # Save a point only if the user gave it. A point that came from this file's title would be wrong
    # for a later file whose title names another.
    settings_by_table = [stated_fields(replace(layout, point=flags.point)) for layout in layouts]
    shared_settings = {
        key: value
        for key, value in settings_by_table[0].items()
        if all(settings.get(key) == value for settings in settings_by_table)
    }
    layout = Layout(**shared_settings)
    if any(settings != shared_settings for settings in settings_by_table):
        layout = overlaid(under=flags, over=layout)
    document = as_document(layout)
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=False)


def describe_layout(record: LayoutRecord) -> str:
    """Say in one sentence how a file was read, as in "Read as NEM12, in market time."."""
    layout = record.layout
    zone = "at their own offsets" if record.has_offsets else f"in {layout.zone or 'market time'}"
    if layout.shape == "nem12":
        # A NEM12 layout lists channels only in order to leave them out.
        ignored = f", without {_join_with_and(list(layout.channels))}" if layout.channels else ""
        return f"Read as NEM12, {zone}{ignored}."

    rules = (layout.columns or {}).items()
    values = [
        _describe_values(label, rule, layout) for label, rule in rules if rule.role in _VALUE_ROLES
    ]
    quality_columns = [_name_column(label) for label, rule in rules if rule.role in QUALITY_ROLES]
    clauses = [
        _join_with_and(values),
        # `stamps` is "start" or "end": which end of its interval a row's time marks.
        f"times as the {layout.stamps}s of {_describe_intervals(layout)}, {zone}",
    ]
    if layout.dates == "month-first":
        clauses.append("dates month first")
    if layout.day_starts:  # each date means a market day that starts at this time, not at midnight
        clauses.append(f"days from {layout.day_starts}")
    if quality_columns:
        clauses.append(f"quality from {_join_with_and(quality_columns)}")
    if layout.missing:
        clauses.append(f"{_join_with_and(layout.missing)} as no reading")
    if layout.negative:  # the direction that the file writes with a minus sign
        clauses.append(f"{layout.negative} written as negative")
    if layout.repeats == "add":
        clauses.append("repeated rows added up")
    portal = f" from {layout.name}" if layout.name else ""  # the website that writes such files
    return f"Read as {_SHAPE_NAMES[layout.shape or '']}{portal}, with {'; '.join(clauses)}."


def _describe_intervals(layout: Layout) -> str:
    """Say how long the intervals are.

    `layout.minutes` is a known length, and 5 gives "5-minute intervals". `layout.step` is only the
    smallest gap between the times: a table may have 5-minute rows and then a run of 30-minute rows.
    So a step of 5 adds "(or longer ones, by their steps)". Those words are left off if the step is
    a half hour, which is the longest interval, or if each row is a day with a column for each
    interval.
    """
    minutes = layout.minutes or layout.step
    if minutes is None:
        return "their intervals"
    if layout.minutes or minutes == HALF_HOUR or layout.shape == "row-per-day":
        return f"{minutes}-minute intervals"
    return f"{minutes}-minute intervals (or longer ones, by their steps)"


def _describe_values(label: str, rule: ColumnRule, layout: Layout) -> str:
    """Say what a column of values was taken as, such as "column 3 as kWh of withdrawal"."""
    name = _name_column(label) if layout.shape == "row-per-reading" else "its values"
    if rule.role == "temperature":
        return f"{name} as °C"
    unit = _UNIT_NAMES.get(rule.unit or "", "each row's unit")
    if rule.role == "end-value":
        return f"{name} as {unit} of {rule.direction} at each interval's end"
    # `layout.channels` maps each channel to a direction (withdrawal or injection) or to IGNORE. A
    # column that isn't tied to one channel (`rule.channel`) may mix channels that go different
    # ways. Such a column has no single direction, and nor has a column whose rule states none.
    other_directions = set((layout.channels or {}).values()) - {IGNORE, rule.direction}
    if rule.direction is None or (other_directions and not rule.channel):
        return f"{name} as {unit} in each channel's direction"
    return f"{name} as {unit} of {rule.direction}"


def _name_column(label: str) -> str:
    """Name a column by its heading, or by its number if that is its label."""
    return f"column {label}" if label.isdecimal() else quoted(label)


def _join_with_and(names: Sequence[str]) -> str:
    """Join names as "A, B and C", or as "A, B, C and 2 more" if there are too many."""
    if len(names) > _MOST_NAMED:
        return name_a_few(names, _MOST_NAMED - 1)
    parts = [", ".join(names[:-1]), *names[-1:]]
    return " and ".join(part for part in parts if part)
