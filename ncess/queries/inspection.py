"""Answers `inspect`: describes a file before the user imports it, and needs no database.

A meter file gets a row for each channel, which is one series of readings (such as energy in, or
energy out) at one connection point. The file is read by the same readers as an import, which sort
its readings into "blocks": arrays with a row for each channel and a column for each interval of one
day. A "layout" says how to read a file, and the user's command-line flags are a partial layout. A
file that has no readings may be a team's spreadsheet of events, called a register, which
`inspect_register` describes. A `ChannelRegister` is unrelated: it gives each channel a number.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.files import NotReadings, read_files
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import JOULES, MeterLayout, stated_fields
from ncess.intake.meter.layout_records import LayoutRecord, as_yaml, describe_layout
from ncess.intake.meter.lengths import StoredLengths
from ncess.intake.meter.nem12 import QUALITIES
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.temperatures import TEMPERATURE
from ncess.intake.text import FilePath, file_name
from ncess.queries.registers import inspect_register
from ncess.render.content import Display
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Report, keeping_sources
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import Channel, ChannelRegister
from ncess_domain.meter.grid import NULL, SILENT, Block, is_estimated

# Such as "Ambient temp" or "Dry bulb (°C)".
_TEMPERATURE_HEADING = re.compile("temp|celsius|°c", re.IGNORECASE)
_BRIEF_COLUMNS = "point channel intervals total_kwh from to minutes qualities missing"
_COLUMNS = [*_BRIEF_COLUMNS.split(), "estimated"]


@dataclass
class _ChannelTally:
    """Holds the running totals of one channel, as its days are counted in order."""

    first_day: int = 0  # as `date.toordinal` counts; 0 until a day has been counted
    last_day: int = 0
    intervals: int = 0  # that the file mentions, even if only to say that they are missing
    missing: int = 0
    estimated: int = 0
    joules: int = 0
    quality_bits: int = 0  # bit n is set if any reading has the quality code n
    interval_minutes: set[int] = field(default_factory=set)  # each length of interval


class _FileContents(NamedTuple):
    """Holds the readings of a file, and a record of the layout used for each of its tables."""

    readings: IncomingReadings
    layouts: Sequence[LayoutRecord]


@keeping_sources  # so that saving the report can't overwrite the file that was read
def inspect_file(path: FilePath, layout: MeterLayout | None = None) -> Report:
    """Say what a file of readings holds, with a row for each point and channel.

    Times aren't converted to a market's zone. For a register of events, give a row for each
    heading instead, and put a draft of its layout file in the summary, as `layout`.
    """
    report, _ = inspect_with_layout(path, layout or MeterLayout())
    return report


def inspect_with_layout(path: FilePath, flags: MeterLayout) -> tuple[Report, str]:
    """Inspect a file, and also return the text of the layout file that reads it."""
    try:
        contents = _read_meter_data_or_temperatures(path, flags)
    except NotReadings:
        # Try it as a register of events, unless the user gave flags, which are for meter files.
        # `inspect_register` returns None if it isn't a register either.
        register_report = None if stated_fields(flags) else inspect_register(path)
        if register_report is None:
            raise
        return register_report, register_report.summary["layout"]
    exact = _channels_report(contents, file_name(path))  # holds exact values, such as Fractions
    report = presented(exact, "inspect")  # titled "inspect", with those values converted for output
    return report, as_yaml([record.layout for record in contents.layouts], flags)


def _read_meter_data_or_temperatures(path: FilePath, flags: MeterLayout) -> _FileContents:
    """Read a file as meter data, or else as temperatures.

    If the flags point to temperatures, try only that. If the file is clearly meter data, or is
    piped in, try only meter data. If both are tried and fail, raise the refusal about meter data,
    unless the attempt at temperatures was the only one to read any rows.
    """
    if _flags_mean_temperatures(flags):
        return _read_into(_no_readings(), path, flags, "temperature")
    meter_data = _no_readings()
    try:
        return _read_into(meter_data, path, flags, "value")
    except Refusal as meter_refusal:
        found_energy = meter_data.usable
        # `has_day_rows` means a row for each day and a column for each time, as meter files have.
        is_meter_data = found_energy or meter_data.has_day_rows or flags.value_column
        if is_meter_data or path == "-":  # standard input can't be read a second time
            raise
        temperatures = _no_readings()
        try:
            return _read_into(temperatures, path, flags, "temperature")
        except Refusal:
            if temperatures.rows_read and not meter_data.rows_read:
                raise
            raise meter_refusal from None


def _flags_mean_temperatures(flags: MeterLayout) -> bool:
    """Say whether the flags name a column of temperatures, and no unit or direction of energy."""
    if flags.unit or flags.positive:  # `positive` says which way a positive value flows
        return False
    roles = {rule.role for rule in (flags.columns or {}).values()}
    return "temperature" in roles or bool(_TEMPERATURE_HEADING.search(flags.value_column or ""))


def _no_readings() -> IncomingReadings:
    """Return an empty collection that will take the readings of any point."""
    # An import passes its contracts' points as `designated`, and skips others. None accepts all.
    readings = IncomingReadings(ChannelRegister(), designated=None, notes=ImportNotes())
    readings.keep_end_values(designated=None)  # also collect any MW at the end of each interval
    return readings


def _read_into(
    readings: IncomingReadings,
    path: FilePath,
    flags: MeterLayout,
    role: Literal["value", "temperature"],
) -> _FileContents:
    """Read a file's energy (the role "value") or its temperatures into `readings`.

    After a refusal, `readings` shows how far the attempt got.
    """
    # There is no contract, so there is no time zone to convert to (`zone`), no point to assume if
    # the file names none (`only_point`), and no stored readings to compare with (`held`).
    context = ImportContext(zone=None, role=role, only_point="", held=StoredLengths())
    (file,) = read_files([path], flags, context, readings)
    return _FileContents(readings, file.layouts)


def _channels_report(contents: _FileContents, name: str) -> Report:
    """Return a report with a row for each channel, or refuse a file whose readings have faults."""
    readings = contents.readings
    tallies = _tally_channels(readings)
    # `inactive` numbers the channels that aren't active energy, such as reactive energy.
    not_energy = {readings.register.channels[number] for number in readings.inactive}
    if readings.end_values:  # these are MW at the end of each interval ("eoi"), and not energy
        for (point, direction), tally in _tally_channels(readings.end_values).items():
            channel = (point, f"{direction}_eoi_mw")
            tallies[channel] = tally
            not_energy.add(channel)
    readings.gather_notes()  # adds the end-of-interval values' faults and warnings to `notes`
    readings.notes.refuse_if_faulty()
    if not tallies:
        problem = " ".join(["Every row is left out.", *readings.notes.warnings])
        raise Refusal(Fault(problem, "Check the file, and any flags that describe it.", name))

    rows = [
        _channel_row(channel, tallies[channel], is_energy=channel not in not_energy)
        for channel in sorted(tallies)
    ]
    distinct_descriptions = dict.fromkeys(map(describe_layout, contents.layouts))
    summary = {
        "file": name,
        "how": " ".join(distinct_descriptions),
        "points": len(readings.points | {point for point, _ in tallies}),
        "channels": len(rows),
        "from": date.fromordinal(min(tally.first_day for tally in tallies.values())),
        "to": date.fromordinal(max(tally.last_day for tally in tallies.values())),
        "intervals": sum(tally.intervals for tally in tallies.values()),
        "missing": sum(tally.missing for tally in tallies.values()),
        "estimated": sum(tally.estimated for tally in tallies.values()),
    }
    display = Display(brief=_BRIEF_COLUMNS)  # the columns to show in a terminal
    return exact_report(summary, _COLUMNS, rows, display=display, warnings=readings.notes.warnings)


def _channel_row(channel: Channel, tally: _ChannelTally, *, is_energy: bool) -> list[object]:
    """Return a channel's values for `_COLUMNS`.

    Its total is None if it doesn't measure energy, or if every one of its readings is missing.
    """
    point, channel_name = channel
    has_total = is_energy and channel_name != TEMPERATURE and tally.missing != tally.intervals
    row = {
        "point": point or None,  # "" if the file doesn't name it
        "channel": channel_name,
        "intervals": tally.intervals,
        "total_kwh": Fraction(tally.joules, JOULES["kwh"]) if has_total else None,
        "from": date.fromordinal(tally.first_day),
        "to": date.fromordinal(tally.last_day),
        "minutes": sorted(tally.interval_minutes),
        # The letters of the qualities that occur, such as A for actual and E for estimated.
        "qualities": [
            letter for letter, code in QUALITIES.items() if tally.quality_bits & (1 << code)
        ],
        "missing": tally.missing,
        "estimated": tally.estimated,
    }
    return [row[column] for column in _COLUMNS]


def _tally_channels(readings: IncomingReadings) -> dict[Channel, _ChannelTally]:
    """Count every day's readings, and return the totals of each channel."""
    tallies_by_number: dict[int, _ChannelTally] = defaultdict(_ChannelTally)
    for _day, arrivals in readings.by_day():
        for block, _origins in arrivals:  # the origins are the file and line of each row
            _add_block(block, tallies_by_number)
    channels = readings.register.channels
    return {channels[number]: tally for number, tally in tallies_by_number.items()}


def _add_block(block: Block, tallies_by_number: dict[int, _ChannelTally]) -> None:
    """Add one day's block to the tallies of its channels."""
    quality = block.quality  # a code for each reading, in the shape (channels, intervals)
    totals = (  # each has one number for each channel
        block.channels,  # the channels' numbers
        np.count_nonzero(quality != SILENT, axis=1),  # SILENT: the file doesn't mention it
        np.count_nonzero(quality == NULL, axis=1),  # NULL: the file says that it is missing
        np.count_nonzero(is_estimated(quality), axis=1),
        block.values.sum(axis=1),
        np.bitwise_or.reduce(1 << quality, axis=1),  # a bit for each quality code that occurs
    )
    row_for_each_channel = np.array(totals).T.tolist()
    for number, intervals, missing, estimated, joules, quality_bits in row_for_each_channel:
        tally = tallies_by_number[number]
        tally.first_day = tally.first_day or block.day
        tally.last_day = block.day
        tally.intervals += intervals
        tally.missing += missing
        tally.estimated += estimated
        tally.joules += joules
        tally.quality_bits |= quality_bits
        tally.interval_minutes.add(block.minutes)
