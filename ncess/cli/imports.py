"""Commands that import other people's files."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer
from typer import Option

from ncess.cli.append import Dates, ReceiptFormat
from ncess.cli.options import Common, Contract, DryRun, Misuse, text
from ncess.cli.output import acknowledge
from ncess.cli.wildcards import matching
from ncess.intake.meter.layout import MeterLayout, overlaid
from ncess_domain.faults import Fault, NotFound

Files = Annotated[list[str], typer.Argument(help="The files.", show_default=False)]
At = Annotated[str | None, text("--at", "TIME", "When the file was received.")]
Force = Annotated[
    bool,
    Option("--force", help="Replace readings from a file that is repeated or may be out of date."),
]


def _column(what: str, help: str) -> Any:
    return text(f"--{what}-column", "NAME", f"{help} By heading, or by number from 1.")


@dataclass
class ColumnFlags:
    layout: Annotated[str | None, text("--layout", "FILE", "A layout, kept in YAML.")] = None
    time_column: Annotated[str | None, _column("time", "The column of times.")] = None
    date_column: Annotated[str | None, _column("date", "The column of dates, if apart.")] = None
    value_column: Annotated[str | None, _column("value", "The column of values.")] = None
    quality_column: Annotated[str | None, _column("quality", "The column of qualities.")] = None
    stamps: Annotated[
        Literal["start", "end"] | None, Option(help="Which end of its interval a time marks.")
    ] = None
    minutes: Annotated[int | None, Option(help="Interval length. Default: by the steps.")] = None
    zone: Annotated[
        str | None, text("--zone", "ZONE", "UTC, +10:00 or Australia/Sydney, if not market time.")
    ] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None, Option(help="How to read 02/03/2026.")
    ] = None
    day_starts: Annotated[
        str | None, text("--day-starts", "TIME", "When a Trading Date starts, as 08:00.")
    ] = None
    midnight: Annotated[
        Literal["opens", "closes"] | None, Option(help="What an end at 00:00 does to its date.")
    ] = None
    columns: Annotated[
        list[str] | None, text("--column", "NAME=ROLE", "Any column's role, such as ignore.")
    ] = None
    qualities: Annotated[
        list[str] | None,
        text("--quality", "WORD=MEANING", "A quality's word: actual, estimated or missing."),
    ] = None
    missing: Annotated[
        list[str] | None, text("--missing", "VALUE", "A value that means no reading.")
    ] = None
    accept: Annotated[
        list[str] | None, text("--accept", "DOUBT", "What a refusal doubted, and is right.")
    ] = None

    def meter_layout(self) -> MeterLayout:
        """Return the flags, over what any layout file says."""
        flags = MeterLayout(**{name: flag for name, flag in vars(self).items() if name != "layout"})
        return overlaid(MeterLayout.read(self.layout), flags) if self.layout else flags


@dataclass
class MeterColumnFlags(ColumnFlags):
    point_column: Annotated[str | None, _column("point", "The column of points.")] = None
    channel_column: Annotated[
        str | None, _column("channel", "The column of registers or directions.")
    ] = None
    channels: Annotated[
        list[str] | None,
        text(
            "--channel", "NAME=WAY", "A channel or value column: withdrawal, injection or ignore."
        ),
    ] = None
    unit: Annotated[str | None, text("--unit", "UNIT", "Wh, kWh, MWh, kW or MW.")] = None
    positive: Annotated[
        Literal["withdrawal", "injection"] | None, Option(help="What a positive value is.")
    ] = None
    negative: Annotated[
        Literal["withdrawal", "injection"] | None,
        Option(help="A channel's direction that is written with a minus sign."),
    ] = None
    point: Annotated[str | None, text("--point", "NMI", "Whose a table is, if it doesn't say.")] = (
        None
    )
    repeats: Annotated[
        Literal["add", "once"] | None, Option(help="Whether rows of one interval add up.")
    ] = None


def meter(
    columns: MeterColumnFlags,
    common: Common,
    contract: Annotated[
        str | None, typer.Argument(help="The contract or facility, unless --all is given.")
    ] = None,
    files: Annotated[list[str] | None, typer.Argument(help="The files.")] = None,
    every: Annotated[
        bool, Option("--all", help="Give every contract the readings of its own points.")
    ] = False,
    at: At = None,
    force: Force = False,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record readings from NEM12 files, tables or AEMO's SCADA files.

    Without --at, new readings are dated at the first of them, and changes are dated now.

    \b
    Example:
      ncess import meter PEAK-01 january.nem12.zip
      ncess import meter --all week-1.zip week-2.zip
    """
    if every and contract is not None:
        files, contract = [contract, *(files or ())], None
    if not files:
        raise Misuse("Name a contract and then its files, or give --all and files.")
    layout = columns.meter_layout()
    with common.open() as store, _progress_bar() as progress:
        if contract and _is_a_file(contract) and contract not in store.contracts():
            problem = f"{contract} is a file, and not a contract."
            raise NotFound(Fault(problem, "Name a contract before the files, or give --all."))
        receipt = store.import_meter(
            contract,
            *matching(files),
            layout=layout,
            at=at,
            force=force,
            dry_run=dry_run,
            progress=progress,
        )
    acknowledge(receipt, format)


def temperature(
    facility: Contract,
    files: Files,
    columns: ColumnFlags,
    common: Common,
    at: At = None,
    force: Force = False,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record site temperatures, from a table with interval_start and temperature_c.

    \b
    Example:
      ncess import temperature GEN-01 site.csv --zone UTC
    """
    layout = columns.meter_layout()
    with common.open() as store:
        receipt = store.import_temperature(
            facility, *matching(files), layout=layout, at=at, force=force, dry_run=dry_run
        )
    acknowledge(receipt, format)


def windows(
    contract: Contract,
    file: Annotated[str, typer.Argument(help="The file.", show_default=False)],
    common: Common,
    component: Annotated[str | None, text("--component", "NAME", "Needed if they differ.")] = None,
    dates: Dates = None,
    layout: Annotated[str | None, text("--layout", "FILE", "Has --component and --dates.")] = None,
    at: At = None,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record AEMO's published obligation intervals as the Service Period of those days.

    Days over a year before signing, or over 90 days after the end, are skipped. Without --at,
    the rest are dated at the first of them.

    \b
    Example:
      ncess import windows PEAK-01 obligation-intervals.csv
    """
    with common.open() as store:
        receipt = store.import_windows(
            contract, file, component=component, layout=layout, dates=dates, at=at, dry_run=dry_run
        )
    acknowledge(receipt, format)


def _is_a_file(name: str) -> bool:
    return os.path.isfile(matching([name])[0])  # noqa: PTH113 (Path raises if the name is too long)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
