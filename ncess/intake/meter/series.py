"""A table's series, such as a register or a column at one point, and how they add up."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ncess.intake.meter import known
from ncess.intake.meter.cells import CELSIUS
from ncess.intake.meter.columns import ValueColumn
from ncess.intake.meter.layout import IGNORE, UNITS, MeterLayout
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess_domain.meter.grid import ACTUAL, NULL, Codes, Ints, Mask

_DIRECTIONS = {"E": "withdrawal", "B": "injection"}


class Series(NamedTuple):
    point: str
    positive: str
    unit: str
    suffix: str | None  # if it is a NEM12 channel
    group: str  # a reading needs a value from some series of each group that the point has
    meter: str
    label: str  # its channel, as written
    is_named: bool  # whether the label says its direction


class Readings(NamedTuple):
    """Rows of a table, each a value for an interval."""

    series: Ints
    starts: Ints
    lengths: Ints
    lines: Ints
    values: Ints
    quality: Codes

    def at(self, rows: Ints | Mask | slice) -> "Readings":
        series, starts, lengths, lines, values, quality = self
        return Readings(
            series[rows], starts[rows], lengths[rows], lines[rows], values[rows], quality[rows]
        )


def series_of(
    column: ValueColumn, layout: MeterLayout, point: str, label: str, meter: str, unit: str | None
) -> Series | None:
    """The series that a row's cells name, or None if it isn't active energy."""
    label = column.suffix or label
    word, suffix = squashed(label), known.suffix_in(label)
    told = {squashed(name): way for name, way in (layout.channels or {}).items()}.get(word)
    unit = unit or column.unit
    if told == IGNORE or unit not in (None, CELSIUS, *UNITS):
        return None
    if suffix and not told and suffix[0] not in _DIRECTIONS:
        return None
    if unit is None:
        raise Unreadable("Nothing says the row's unit.", "Give --unit.")
    named = _DIRECTIONS.get(suffix[0]) if suffix else None
    if told not in (None, named):
        named, suffix = told, None
    group = word
    if not named and (meaning := known.direction_of(word)):
        named, group = meaning[0], word if meaning[1] else meaning[0]
    if not (positive := named or column.positive):
        raise unnamed(label)
    group = f"{column.group} {suffix or group}"
    return Series(point, positive, unit, suffix, group, meter, label, bool(named))


def unnamed(label: str) -> Unreadable:
    if not label:
        return Unreadable("Nothing says the row's direction.", "Fill in its channel.")
    flag = quoted(f"{label}=withdrawal")
    return Unreadable(
        f"Nothing says whether the channel {quoted(label)} is withdrawal or injection.",
        f"Say which, as in --channel {flag}, or =injection, or =ignore.",
    )


def in_any_unit(numbers: Ints, series: Sequence[Series]) -> Ints:
    """The rows' series, as one where a channel is given in two units, such as kW and kWh."""
    firsts: dict[Series, int] = {}
    twins = [firsts.setdefault(each._replace(unit=""), n) for n, each in enumerate(series)]
    twins = [twin if series[twin].unit != series[n].unit else n for n, twin in enumerate(twins)]
    return numbers if twins == [*range(len(series))] else np.array(twins)[numbers]


def counted_twice(rows: Readings, series: Sequence[Series], channels: Ints) -> Mask:
    """Rows with energy in an interval for which one meter's like channel has energy too."""
    kinds = [(channel, s.group, s.meter) for channel, s in zip(channels, series, strict=True)]
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    twice = np.zeros(len(rows.series), bool)
    if len(numbers) < len(kinds):
        used = np.flatnonzero(rows.values)
        keys = np.array([numbers[kind] for kind in kinds])[rows.series[used]] << 32
        twice[used] = True
        twice[used[np.unique(keys | rows.starts[used], return_index=True)[1]]] = False
    return twice


def _taking_turns(rows: Readings, series: Sequence[Series]) -> Sequence[Series]:
    """Series of one direction that never share an interval, as tariffs don't, are one group."""
    flows = {flow: n for n, flow in enumerate({(s.point, s.positive) for s in series})}
    if len({(each.point, each.group) for each in series}) <= len(flows):
        return series
    numbers = np.array([flows[each.point, each.positive] for each in series])
    keys = np.sort((numbers[rows.series] << 32 | rows.starts)[rows.quality != NULL])
    together = {*np.unique(keys[1:][np.diff(keys) == 0] >> 32).tolist()}
    return [
        each if number in together else each._replace(group=each.positive)
        for each, number in zip(series, numbers.tolist(), strict=True)
    ]


def added_up(rows: Readings, series: Sequence[Series], channels: Ints) -> tuple[Readings, Mask]:
    """One row for each channel and start, with the channel as its series, from rows in order.

    Also gives the rows that are left without a value because some series lacks one.
    """
    series = _taking_turns(rows, series)
    keys = channels[rows.series] << 32 | rows.starts
    order = np.argsort(keys, kind="stable")
    opens = np.diff(keys[order], prepend=-1) != 0
    firsts, whole = np.flatnonzero(opens), np.empty(len(keys), np.int64)
    whole[order] = np.cumsum(opens) - 1  # the sum that each row goes into
    valued = rows.quality != NULL
    sums = rows.at(order[firsts])._replace(
        series=keys[order[firsts]] >> 32,
        values=np.add.reduceat(rows.values[order], firsts),
        quality=np.maximum.reduceat(np.where(valued, rows.quality, ACTUAL)[order], firsts),
    )
    sums.lengths[whole[rows.lengths != sums.lengths[whole]]] = 0
    some = np.bincount(whole[valued], minlength=len(firsts)) > 0
    lacking = np.zeros(len(firsts), bool)
    starts, ends = (np.searchsorted(sums.series, channels, side) for side in ("left", "right"))
    never = np.full_like(starts, len(firsts))
    withdraws = np.array([each.positive == "withdrawal" for each in series])
    # A group is needed until its channel's rows end; one meter of it, only until its own do.
    # Solar may be added later, but a site that withdraws has done so from the first.
    needs: list[tuple[Sequence[Hashable], Ints, Ints]] = [
        ([(each.point, each.group) for each in series], never, ends),
        ([*zip(channels, withdraws, strict=True)], np.where(withdraws, starts, never), ends),
    ]
    if any(each.meter for each in series):
        needs.append(([(each.point, each.group, each.meter) for each in series], never, 0 * ends))
    for names, since, until in needs:
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        groups = np.array([numbers[name] for name in names])
        lacking |= _lacking(groups, (since, until), rows.series, whole, valued, len(firsts))
    sums.quality[lacking | ~some] = NULL
    sums.values[lacking] = 0
    return sums, lacking & some


def _lacking(
    groups: Ints, needed: tuple[Ints, Ints], series: Ints, whole: Ints, valued: Mask, count: int
) -> Mask:
    """The sums that lack a group's value, from its first row to its last, or while `needed`."""
    of_row, size = groups[series], int(groups.max()) + 1
    first, last = np.full(size, count), np.zeros(size, np.int64)
    np.minimum.at(first, of_row, whole)
    np.maximum.at(last, of_row, whole + 1)
    np.minimum.at(first, groups, needed[0])
    np.maximum.at(last, groups, needed[1])
    used = np.bincount(of_row[valued], minlength=size) > 0  # a site with no solar leaves one blank
    edges = np.bincount(first[used], minlength=count + 1) - np.bincount(
        last[used], minlength=count + 1
    )
    present = whole[valued]
    if size < len(groups):  # two series of one group count once
        present = np.unique(present * size + of_row[valued]) // size
    lacking: Mask = np.bincount(present, minlength=count) < np.cumsum(edges)[:count]
    return lacking
