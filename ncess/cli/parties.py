"""Defines `reconcile`, the command for comparing our record of a contract with another.

It is a Typer command that calls the `Store` method of the same name. Its docstring is its
--help, and a parameter whose type is a class of options stands for all the options of that class.
`ViewFlags` are the options that choose the time to report on, and any hypothetical events
(--what-if). `view.keywords` holds them as keyword arguments.

Each party keeps its own "record", which is its history of the contract's events. A "register" is a
user's own spreadsheet of events.
"""

from pathlib import Path
from typing import Annotated

import typer

from ncess.cli.append import Dates
from ncess.cli.options import (
    CommonOptions,
    ContractArgument,
    Force,
    OutputOptions,
    ViewFlags,
    value_option,
)
from ncess.cli.output import remind_of_the_store, show_report

TheirName = Annotated[
    str | None, value_option("--their-name", "NAME", "What they call the contract.")
]
TableLayoutFile = Annotated[
    str | None, value_option("--layout", "FILE", "What the other table's sheets and headings mean.")
]


def reconcile(
    contract: ContractArgument,
    other: Annotated[
        str, typer.Argument(help="Their backup, store or statement, or your own register.")
    ],
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
    their_name: TheirName = None,
    # Appending the events in this file would make our record agree with the other one.
    adopt: Annotated[
        Path | None, value_option("--adopt", "FILE", "Write the events that would take their side.")
    ] = None,
    force: Force = False,  # overwrite an existing --adopt file
    # To "price" a difference is to work out how much it changes the payments for these days.
    first: Annotated[str | None, value_option("--from", "DATE", "The first day to price.")] = None,
    last: Annotated[str | None, value_option("--to", "DATE", "The last day to price.")] = None,
    layout: TableLayoutFile = None,
    dates: Dates = None,  # whether a register's 01/02/2026 is day-first or month-first
) -> None:
    """List how another record, a register or a statement differs from ours, and by how much.

    A statement is a table with amount, without GST, and one of month, week and day. Each period of
    it that differs is listed, with every single change that would explain the difference.

    \b
    Example:
      ncess reconcile PEAK-01 statement.xlsx
      ncess reconcile PEAK-01 theirs.backup --adopt adopt.yaml
      ncess reconcile PEAK-01 register.xlsx --adopt changes.yaml
    """
    with common.open() as store:
        report = store.reconcile(
            contract,
            other,
            their_name=their_name,
            adopt=adopt,
            force=force,
            from_=first,
            to=last,
            layout=layout,
            dates=dates,
            **view.keywords,
        )
    show_report(report, output)
    has_differences = bool(report.rows)
    if adopt and has_differences:
        # The report suggests running `ncess append` on the --adopt file. If the user gave --store,
        # remind them that `append` will need it too.
        remind_of_the_store(common)
