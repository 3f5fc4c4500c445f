"""How a file was read, as the receipt tells it, as an event keeps it, and as a layout file."""

import json
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from ncess.intake.meter import words
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import IGNORE, ColumnRule, Layout, as_document, overlaid, stated
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import channel_of, point_of
from ncess.intake.meter.table import MeterTable
from ncess.intake.meter.values import QUALITY_ROLES, quality_word
from ncess.intake.spelling import quoted, squashed
from ncess_domain.points import is_nmi

_UNITS = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "kw": "kW", "mw": "MW"}
_SHAPES = {
    "row-per-reading": "a table",
    "row-per-day": "a table with a row for each day",
    "column-per-day": "a table with a column for each day",
}
_VALUE_ROLES = ("value", "end-value", "temperature")
_MOST_NAMED = 4  # columns or channels, in one sentence


class LayoutRecord(NamedTuple):
    """The layout that one table or NEM12 text was read by."""

    layout: Layout
    # For each point that was taken, the channels and quality words of its rows. None for NEM12.
    names_at: Mapping[str, Set[str]] | None = None
    has_offsets: bool = False  # whether its times give their own, with no zone for the table

    def share_of(self, points: Set[str]) -> Layout | None:
        """Return the layout without anything that could name or describe another contract's points.

        Return None if the table has none of these points.
        """
        layout = self.layout
        if self.names_at is None:
            return layout
        if points.isdisjoint(self.names_at):
            return None
        own_points = {point.casefold() for point in points}
        own_names = {name for point in points for name in self.names_at.get(point, ())}
        columns = {
            label: rule
            for label, rule in (layout.columns or {}).items()
            if rule.role not in ("unused", "ignore") and _is_own(rule.point, own_points)
        }
        channels, qualities = layout.channels or {}, layout.qualities or {}
        return replace(
            layout,
            columns={label: rule for label, rule in columns.items() if rule.of in (None, *columns)},
            channels={name: way for name, way in channels.items() if squashed(name) in own_names},
            qualities={word: its for word, its in qualities.items() if word in own_names},
            point=layout.point if _is_own(layout.point, own_points) else None,
        )


def _is_own(point: str | None, own_points: Set[str]) -> bool:
    if point is None:
        return True
    return (point[:10] if is_nmi(point) else point).casefold() in own_points


def record_of(
    table: MeterTable, layout: Layout, parts: Sequence[TableReadings], arrivals: IncomingReadings
) -> LayoutRecord:
    """Note the channels and quality words that each point has, including ignored channels."""
    points = {series.point for readings in parts for series in readings.series}
    names_at: dict[str, set[str]] = {point: set() for point in points}
    point_column = table.column(layout, "point")

    def note(point_cell: object, *names: str) -> None:
        for point in {point_of(point_cell, arrivals)} & points if point_column else points:
            names_at[point].update(names)

    if layout.channels:
        for cells in table.combinations(point_column, table.column(layout, "channel"))[0]:
            channel = channel_of(*cells)
            note(cells[0], squashed(channel), squashed(words.suffix_in(channel) or ""))
    for column, rule in table.having(layout, *QUALITY_ROLES):
        # A quality of one point's column says nothing of the others' rows.
        owner_rule = (layout.columns or {}).get(rule.of or "")
        owner = owner_rule.point if owner_rule else None
        for point_cell, cell in table.combinations(point_column, column)[0]:
            if cell is None:
                continue
            if owner is None:
                note(point_cell, quality_word(cell))
            elif (point := point_of(owner, arrivals)) in points:
                names_at[point].add(quality_word(cell))
    has_offsets = not layout.zone and any(readings.is_zoned for readings in parts)
    return LayoutRecord(layout, names_at, has_offsets)


def as_json(layout: Layout) -> str:
    """Write a layout on one line. Saved in a file, that is a layout file too."""
    return json.dumps(as_document(layout), ensure_ascii=False)


def as_yaml(layouts: Sequence[Layout], flags: Layout) -> str:
    """Write the layout file that reads these tables, and later ones of their kind.

    Where one file's tables differ, it has the flags and whatever the tables share.
    """
    import yaml

    # A title's NMI is that file's own, and a later file's title may have another.
    documents = [stated(replace(layout, point=flags.point)) for layout in layouts]
    shared = {k: v for k, v in documents[0].items() if all(o.get(k) == v for o in documents)}
    layout = Layout(**shared)
    if shared != documents[0] or any(other != shared for other in documents):
        layout = overlaid(flags, layout)
    document = as_document(layout)
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=False)


def sentence(record: LayoutRecord) -> str:
    """Say in one sentence how a file was read."""
    layout = record.layout
    zone = f"in {layout.zone or 'market time'}"
    if record.has_offsets:
        zone = "at their own offsets"
    if layout.shape == "nem12":
        without = f", without {_some(list(layout.channels))}" if layout.channels else ""
        return f"Read as NEM12, {zone}{without}."

    rules = (layout.columns or {}).items()
    values = [_values(label, rule, layout) for label, rule in rules if rule.role in _VALUE_ROLES]
    clauses = [_some(values), f"times as the {layout.stamps}s of {_intervals(layout)}, {zone}"]
    if layout.dates == "month-first":
        clauses.append("dates month first")
    if layout.day_starts:
        clauses.append(f"days from {layout.day_starts}")
    if qualities := [_called(label) for label, rule in rules if rule.role in QUALITY_ROLES]:
        clauses.append(f"quality from {_some(qualities)}")
    if layout.missing:
        clauses.append(f"{_some(layout.missing)} as no reading")
    if layout.negative:
        clauses.append(f"{layout.negative} written as negative")
    if layout.repeats == "add":
        clauses.append("repeated rows added up")
    source = f" from {layout.name}" if layout.name else ""
    return f"Read as {_SHAPES[layout.shape or '']}{source}, with {'; '.join(clauses)}."


def _intervals(layout: Layout) -> str:
    minutes = layout.minutes or layout.step
    if minutes is None:
        return "their intervals"
    if layout.minutes or minutes == HALF_HOUR or layout.shape == "row-per-day":
        return f"{minutes}-minute intervals"
    return f"{minutes}-minute intervals (or longer ones, by their steps)"


def _values(label: str, rule: ColumnRule, layout: Layout) -> str:
    name = _called(label) if layout.shape == "row-per-reading" else "its values"
    if rule.role == "temperature":
        return f"{name} as °C"
    unit = _UNITS.get(rule.unit or "", "each row's unit")
    if rule.role == "end-value":
        return f"{name} as {unit} of {rule.direction} at each interval's end"
    directions = set((layout.channels or {}).values()) - {IGNORE}
    if rule.direction is None or (directions - {rule.direction} and not rule.channel):
        return f"{name} as {unit} in each channel's direction"
    return f"{name} as {unit} of {rule.direction}"


def _called(label: str) -> str:
    return f"column {label}" if label.isdecimal() else quoted(label)


def _some(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
