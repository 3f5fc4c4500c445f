"""What a meter file holds, channel by channel."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Literal

import numpy as np

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.files import NotReadings, read_files
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import JOULES, MeterLayout, stated
from ncess.intake.meter.lengths import HeldLengths
from ncess.intake.meter.nem12 import QUALITIES
from ncess.intake.meter.notes import Notes
from ncess.intake.meter.records import LayoutRecord, as_yaml, sentence
from ncess.intake.meter.temperatures import TEMPERATURE
from ncess.intake.text import FilePath, file_name
from ncess.queries.registers import inspect_register
from ncess.render.content import Display
from ncess.reports.sheet import exact_report, presented
from ncess.results import Report, keeping_sources
from ncess_domain.faults import Refusal
from ncess_domain.meter.channels import Channel, Register
from ncess_domain.meter.grid import NULL, SILENT, Block, is_estimated

_OF_TEMPERATURE = re.compile("temp|celsius|°c", re.IGNORECASE)
_COLUMNS = "point channel intervals total_kwh from to minutes qualities missing estimated"


@dataclass
class _ChannelTally:
    first: int = 0
    last: int = 0
    intervals: int = 0
    missing: int = 0
    estimated: int = 0
    joules: int = 0
    qualities: int = 0  # a bit for each
    minutes: set[int] = field(default_factory=set)


@keeping_sources
def inspect_file(path: FilePath, layout: MeterLayout | None = None) -> Report:
    """Say what a file of readings holds, in its own times: a row for each point and channel.

    For a register of events, give a row for each heading, and a draft as the summary's `layout`.
    """
    return inspect_with_layout(path, layout or MeterLayout())[0]


def inspect_with_layout(path: FilePath, flags: MeterLayout) -> tuple[Report, str]:
    """Inspect a file, and also return the text of the layout file that reads it."""
    try:
        arrivals, records = _read_either(path, flags)
    except NotReadings:
        if not stated(flags) and (report := inspect_register(path)):
            return report, report.summary["layout"]
        raise
    how = " ".join(dict.fromkeys(map(sentence, records)))
    report = presented(_contents(arrivals, file_name(path), how), "inspect")
    return report, as_yaml([record.layout for record in records], flags)


def _read_either(
    path: FilePath, flags: MeterLayout
) -> tuple[IncomingReadings, Sequence[LayoutRecord]]:
    """Read a file as meter data, or else as temperatures."""
    roles = {rule.role for rule in (flags.columns or {}).values()}
    is_weather = "temperature" in roles or _OF_TEMPERATURE.search(flags.value_column or "")
    if is_weather and not (flags.unit or flags.positive):
        return _read(path, flags, "temperature", _new_arrivals())
    arrivals = _new_arrivals()
    try:
        return _read(path, flags, "value", arrivals)
    except Refusal as refusal:
        if arrivals.usable or arrivals.has_day_rows or flags.value_column or path == "-":
            raise
        weather = _new_arrivals()
        try:
            return _read(path, flags, "temperature", weather)
        except Refusal:
            if weather.rows_read and not arrivals.rows_read:
                raise
            raise refusal from None


def _new_arrivals() -> IncomingReadings:
    arrivals = IncomingReadings(Register(), None, Notes())
    arrivals.keep_end_values(None)
    return arrivals


def _read(
    path: FilePath,
    flags: MeterLayout,
    role: Literal["value", "temperature"],
    arrivals: IncomingReadings,
) -> tuple[IncomingReadings, Sequence[LayoutRecord]]:
    (file,) = read_files([path], flags, ImportContext(None, role, "", HeldLengths()), arrivals)
    return arrivals, file.layouts


def _contents(arrivals: IncomingReadings, name: str, how: str) -> Report:
    """Tally each channel. A table's is named for its positive direction."""
    found = _tallies(arrivals)
    not_energy = {arrivals.register.channels[number] for number in arrivals.inactive}
    if arrivals.end_values:
        for (point, direction), tally in _tallies(arrivals.end_values).items():
            found[point, f"{direction}_eoi_mw"] = tally
            not_energy.add((point, f"{direction}_eoi_mw"))
    arrivals.gather_notes()
    arrivals.notes.refuse_if_faulty()

    rows = []
    for point, channel in sorted(found):
        of = found[point, channel]
        total = Fraction(of.joules, JOULES["kwh"])
        unknown = (
            (point, channel) in not_energy or channel == TEMPERATURE or of.missing == of.intervals
        )
        rows.append(
            (
                point or None,
                channel,
                of.intervals,
                None if unknown else total,
                date.fromordinal(of.first),
                date.fromordinal(of.last),
                sorted(of.minutes),
                [letter for letter, code in QUALITIES.items() if of.qualities >> code & 1],
                of.missing,
                of.estimated,
            )
        )
    summary = {
        "file": name,
        "how": how,
        "points": len(arrivals.points | {point for point, _ in found}),
        "channels": len(rows),
        "from": date.fromordinal(min(of.first for of in found.values())),
        "to": date.fromordinal(max(of.last for of in found.values())),
        "intervals": sum(of.intervals for of in found.values()),
        "missing": sum(of.missing for of in found.values()),
        "estimated": sum(of.estimated for of in found.values()),
    }
    display = Display(brief=_COLUMNS.removesuffix(" estimated"))
    return exact_report(
        summary, _COLUMNS.split(), rows, display=display, warnings=arrivals.notes.warnings
    )


def _tallies(arrivals: IncomingReadings) -> dict[Channel, _ChannelTally]:
    tallies: dict[int, _ChannelTally] = defaultdict(_ChannelTally)
    for _, blocks in arrivals.by_day():
        for block, _ in blocks:
            _count(block, tallies)
    return {arrivals.register.channels[number]: tally for number, tally in tallies.items()}


def _count(block: Block, found: dict[int, _ChannelTally]) -> None:
    quality = block.quality
    columns = (
        block.channels,
        np.count_nonzero(quality != SILENT, axis=1),
        np.count_nonzero(quality == NULL, axis=1),
        np.count_nonzero(is_estimated(quality), axis=1),
        block.values.sum(axis=1),
        np.bitwise_or.reduce(1 << quality, axis=1),
    )
    for number, intervals, missing, estimated, joules, qualities in np.array(columns).T.tolist():
        of = found[number]
        of.first, of.last = of.first or block.day, block.day
        of.intervals += intervals
        of.missing += missing
        of.estimated += estimated
        of.joules += joules
        of.qualities |= qualities
        of.minutes.add(block.minutes)
