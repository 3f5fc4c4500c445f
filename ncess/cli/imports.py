"""Defines the `import` commands, which record meter readings, temperatures and AEMO's windows.

`meter`, `temperature` and `windows` are Typer commands. Their docstrings are their --help, and a
parameter whose type is a dataclass stands for all the options of that class. Other people's
tables come in many shapes, so a "layout" says how to read one: which column is which, in what
unit, and so on. It is worked out from the file where it can be, and the flags here give the rest.

AEMO is the market operator. NEM12 is its format for meter data, and SCADA is its telemetry of
generators. A point is a metered site, identified by an NMI, and a channel is one of its series,
such as withdrawal (energy imported) or injection (energy exported). A reading's quality says
whether it is actual or estimated. A window is the hours of a day in which the service is owed,
which the contract calls its Service Period. A facility is one plant under a contract.

An import is recorded as events, and each event is dated with the time from which it counts as
known. That is --at, if given. Otherwise new data is "dated at the first of them": a file of
January's readings is dated at the start of 1 January, whenever it is imported.
"""

import os
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import typer
from typer import Option

from ncess import progress
from ncess.cli.append import Dates, ReceiptFormat
from ncess.cli.options import CommonOptions, ContractArgument, DryRun, Misuse, value_option
from ncess.cli.receipt import print_receipt
from ncess.cli.wildcards import expand_wildcards
from ncess.intake.meter.layout import MeterLayout, overlaid
from ncess_domain.faults import Fault, NotFound

Files = Annotated[list[str], typer.Argument(help="The files.", show_default=False)]
At = Annotated[str | None, value_option("--at", "TIME", "When the file was received.")]
Force = Annotated[
    bool,
    Option("--force", help="Replace readings from a file that is repeated or may be out of date."),
]


def _column_option(role: str, help: str) -> Any:
    """Declare the option that says which column has a role, such as --time-column."""
    return value_option(f"--{role}-column", "NAME", f"{help} By heading, or by number from 1.")


@dataclass
class ColumnFlags:
    """Holds the options that say how to read any table of readings.

    Each but `layout` is passed to the `MeterLayout` field of the same name.
    """

    layout: Annotated[str | None, value_option("--layout", "FILE", "A layout, kept in YAML.")] = (
        None
    )
    time_column: Annotated[str | None, _column_option("time", "The column of times.")] = None
    date_column: Annotated[str | None, _column_option("date", "The column of dates, if apart.")] = (
        None
    )
    value_column: Annotated[str | None, _column_option("value", "The column of values.")] = None
    quality_column: Annotated[str | None, _column_option("quality", "The column of qualities.")] = (
        None
    )
    stamps: Annotated[
        Literal["start", "end"] | None, Option(help="Which end of its interval a time marks.")
    ] = None
    # By default, the length is inferred from the gaps ("steps") between the table's times.
    minutes: Annotated[int | None, Option(help="Interval length. Default: by the steps.")] = None
    zone: Annotated[
        str | None,
        value_option("--zone", "ZONE", "UTC, +10:00 or Australia/Sydney, if not market time."),
    ] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None, Option(help="How to read 02/03/2026.")
    ] = None
    # For a table whose dates are market days, which may run from 08:00 to 08:00 the next morning.
    day_starts: Annotated[
        str | None, value_option("--day-starts", "TIME", "When a Trading Date starts, as 08:00.")
    ] = None
    # Whether an end time of "3 March 00:00" is the midnight that opens 3 March, or that closes it.
    midnight: Annotated[
        Literal["opens", "closes"] | None, Option(help="What an end at 00:00 does to its date.")
    ] = None
    columns: Annotated[
        list[str] | None,
        value_option("--column", "NAME=ROLE", "Any column's role, such as ignore."),
    ] = None
    qualities: Annotated[
        list[str] | None,
        value_option(
            "--quality", "WORD=MEANING", "A quality's word: actual, estimated or missing."
        ),
    ] = None
    missing: Annotated[
        list[str] | None, value_option("--missing", "VALUE", "A value that means no reading.")
    ] = None
    # When a file looks suspicious, the refusal names the check that it failed (the "doubt"). A user
    # who knows that the file is right passes that name to --accept, which skips the check.
    accept: Annotated[
        list[str] | None, value_option("--accept", "DOUBT", "What a refusal doubted, and is right.")
    ] = None

    def meter_layout(self) -> MeterLayout:
        """Return the layout that the flags describe. They override what a --layout file says."""
        flags = MeterLayout(**{name: flag for name, flag in vars(self).items() if name != "layout"})
        return overlaid(MeterLayout.read(self.layout), flags) if self.layout else flags


@dataclass
class MeterColumnFlags(ColumnFlags):
    """Adds the options that only meter data needs: its points, channels, unit and direction."""

    point_column: Annotated[str | None, _column_option("point", "The column of points.")] = None
    # A "register" is a meter's name for a channel, such as E1.
    channel_column: Annotated[
        str | None, _column_option("channel", "The column of registers or directions.")
    ] = None
    channels: Annotated[
        list[str] | None,
        value_option(
            "--channel", "NAME=WAY", "A channel or value column: withdrawal, injection or ignore."
        ),
    ] = None
    unit: Annotated[str | None, value_option("--unit", "UNIT", "Wh, kWh, MWh, kW or MW.")] = None
    positive: Annotated[
        Literal["withdrawal", "injection"] | None, Option(help="What a positive value is.")
    ] = None
    negative: Annotated[
        Literal["withdrawal", "injection"] | None,
        Option(help="A channel's direction that is written with a minus sign."),
    ] = None
    point: Annotated[
        str | None, value_option("--point", "NMI", "Whose a table is, if it doesn't say.")
    ] = None
    # Several rows for one interval are either parts to sum, or duplicates to count once.
    repeats: Annotated[
        Literal["add", "once"] | None, Option(help="Whether rows of one interval add up.")
    ] = None


def meter(
    columns: MeterColumnFlags,
    common: CommonOptions,
    contract: Annotated[
        str | None, typer.Argument(help="The contract or facility, unless --all is given.")
    ] = None,
    files: Annotated[list[str] | None, typer.Argument(help="The files.")] = None,
    all_contracts: Annotated[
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
    if all_contracts and contract is not None:
        # With --all no contract is named, so the first argument is really the first file.
        files = [contract, *(files or ())]
        contract = None
    if not files:
        raise Misuse("Name a contract and then its files, or give --all and files.")
    layout = columns.meter_layout()
    with common.open() as store:
        # Catch a user who forgot the contract, so that the first file was taken for its name.
        # The store is consulted too, since a real contract may share its name with a file.
        if contract and _is_a_file(contract) and contract not in store.contracts():
            problem = f"{contract} is a file, and not a contract."
            raise NotFound(Fault(problem, "Name a contract before the files, or give --all."))
        receipt = store.import_meter(
            contract,
            *expand_wildcards(files),
            layout=layout,
            at=at,
            force=force,
            dry_run=dry_run,
            progress=partial(progress.note, "Reading"),  # is given the bytes read, and their total
        )
    print_receipt(receipt, format)


def temperature(
    facility: ContractArgument,
    files: Files,
    columns: ColumnFlags,
    common: CommonOptions,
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
            facility, *expand_wildcards(files), layout=layout, at=at, force=force, dry_run=dry_run
        )
    print_receipt(receipt, format)


def windows(
    contract: ContractArgument,
    file: Annotated[str, typer.Argument(help="The file.", show_default=False)],
    common: CommonOptions,
    # AEMO's file may list windows for several components, named in a Component column. If their
    # windows differ, this option says which component's to record.
    component: Annotated[
        str | None, value_option("--component", "NAME", "Needed if they differ.")
    ] = None,
    dates: Dates = None,  # whether 01/02/2026 is day-first or month-first
    # A file that supplies the values of --component and --dates, so that they needn't be typed.
    layout: Annotated[
        str | None, value_option("--layout", "FILE", "Has --component and --dates.")
    ] = None,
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
    print_receipt(receipt, format)


def _is_a_file(name: str) -> bool:
    """Say whether a name, or the first match of a wildcard, is an existing file."""
    first_match = expand_wildcards([name])[0]  # a name that matches nothing comes back as it is
    return os.path.isfile(first_match)  # noqa: PTH113 (Path raises if the name is too long)
