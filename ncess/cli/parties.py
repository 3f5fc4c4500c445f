"""Commands for dealing with the other party: comparing records, and drafting documents."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ncess.cli.append import Dates, RegisterLayoutFile
from ncess.cli.options import Common, Contract, Force, Output, Times, text
from ncess.cli.output import complain, remind_of_the_store, show, warn

TheirName = Annotated[str | None, text("--their-name", "NAME", "What they call the contract.")]


def reconcile(
    contract: Contract,
    other: Annotated[
        str, typer.Argument(help="The other party's backup or store, or your own register.")
    ],
    times: Times,
    output: Output,
    common: Common,
    their_name: TheirName = None,
    adopt: Annotated[
        Path | None, text("--adopt", "FILE", "Write the events that would take their side.")
    ] = None,
    force: Force = False,
    first: Annotated[str | None, text("--from", "DATE", "The first day to price.")] = None,
    last: Annotated[str | None, text("--to", "DATE", "The last day to price.")] = None,
    layout: RegisterLayoutFile = None,
    dates: Dates = None,
) -> None:
    """List how another record or a register differs from ours, and what each difference is worth.

    \b
    Example:
      ncess reconcile PEAK-01 theirs.backup --adopt adopt.yaml
      ncess reconcile PEAK-01 register.xlsx --adopt changes.yaml
    """
    with common.open() as store:
        found = store.reconcile(
            contract,
            other,
            their_name=their_name,
            adopt=adopt,
            force=force,
            from_=first,
            to=last,
            layout=layout,
            dates=dates,
            **times.keywords,
        )
    show(found, output)
    if adopt and found.rows:
        remind_of_the_store(common)


def draft(
    contract: Contract,
    event: Annotated[str, typer.Argument(help="Its name: recorded, or given by --what-if.")],
    file: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help=".docx or .html.")],
    times: Times,
    common: Common,
    against: Annotated[
        str | None, text("--against", "OTHER", "List how the other party's record differs.")
    ] = None,
    their_name: TheirName = None,
    since: Annotated[str | None, text("--since", "TIME|vN", "List what has moved since.")] = None,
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
            contract, event, against=against, their_name=their_name, since=since, **times.keywords
        )
    warn([*document.cautions, *document.warnings])
    document.save(file, format, force=force)
    complain(f"Wrote {file}: {document.title}.")
    if document.blanks:
        complain("Fill in the marked blanks:", *(f"  {each}" for each in document.blanks))
