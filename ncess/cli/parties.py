"""Defines `reconcile` and `draft`, the commands for dealing with the other party to a contract.

Each is a Typer command that calls the `Store` method of the same name. Its docstring is its
--help, and a parameter whose type is a class of options stands for all the options of that class.
`ViewFlags` are the options that choose the time to report on, and any hypothetical events
(--what-if). `view.keywords` holds them as keyword arguments.

Each party keeps its own "record", which is its history of the contract's events. A "register" is a
user's own spreadsheet of events. An ABN is an Australian Business Number.
"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ncess.cli.append import Dates, RegisterLayoutFile
from ncess.cli.options import (
    CommonOptions,
    ContractArgument,
    Force,
    OutputOptions,
    ViewFlags,
    value_option,
)
from ncess.cli.output import remind_of_the_store, say_on_stderr, show_report, warn

TheirName = Annotated[
    str | None, value_option("--their-name", "NAME", "What they call the contract.")
]


def reconcile(
    contract: ContractArgument,
    other: Annotated[
        str, typer.Argument(help="The other party's backup or store, or your own register.")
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
    layout: RegisterLayoutFile = None,  # a file that says what a register's headings mean
    dates: Dates = None,  # whether a register's 01/02/2026 is day-first or month-first
) -> None:
    """List how another record or a register differs from ours, and what each difference is worth.

    \b
    Example:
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


def draft(
    contract: ContractArgument,
    event: Annotated[str, typer.Argument(help="Its name: recorded, or given by --what-if.")],
    file: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help=".docx or .html.")],
    view: ViewFlags,
    common: CommonOptions,
    # An invoice or a notice of disagreement may include a table of differences. It compares our
    # record either with the other party's (--against), or with our own as it stood at an earlier
    # time or version (--since). "v12" means the record as it was after its 12th event.
    against: Annotated[
        str | None, value_option("--against", "OTHER", "List how the other party's record differs.")
    ] = None,
    their_name: TheirName = None,
    since: Annotated[
        str | None, value_option("--since", "TIME|vN", "List what has moved since.")
    ] = None,
    format: Annotated[
        Literal["docx", "html"] | None,
        typer.Option("--format", case_sensitive=False, help="Default: by the suffix of -o."),
    ] = None,
    force: Force = False,
) -> None:
    """Write the notice or invoice for an event, for a person to sign. ncess sends nothing.

    Names, addresses and ABNs come from the event ContactsNotified.

    \b
    Example:
      ncess draft PEAK-01 CUT-1 -o reduction.docx
    """
    with common.open() as store:
        document = store.draft(
            contract, event, against=against, their_name=their_name, since=since, **view.keywords
        )
    # Cautions are reasons not to send the document as it is, and are also printed at its top.
    # Warnings are other remarks for the user, and are not in the document.
    warn([*document.cautions, *document.warnings])
    document.save(file, format, force=force)
    say_on_stderr(f"Wrote {file}: {document.title}.")
    if document.blanks:  # details that the store lacks, such as an address
        say_on_stderr("Fill in the marked blanks:", *(f"  {blank}" for blank in document.blanks))
