"""Defines `ncess draft`, which writes one event's notice or invoice, or all of a month's invoices.

The function is a Typer command that calls `Store.draft` or `Store.draft_month`. Its docstring is
its --help, and a parameter whose type is a class of options stands for all the options of that
class. `ViewFlags` are the options that choose the time to report on, and any hypothetical events
(--what-if). `view.keywords` holds them as keyword arguments.

Cautions are reasons not to send a document as it is, and are also printed at its top. Warnings are
other remarks for the user, and are not in the document. Blanks are details that the store lacks,
such as an address or an ABN (an Australian Business Number).
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ncess.cli.append import Dates
from ncess.cli.options import CommonOptions, FilterOptions, Force, Misuse, ViewFlags, value_option
from ncess.cli.output import say_on_stderr, warn
from ncess.cli.parties import TableLayoutFile, TheirName
from ncess_domain.exact import counted, format_dollars

if TYPE_CHECKING:
    from ncess.results import Report


def draft(
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="PATH", help=".docx or .html; a folder for --month."
        ),
    ],
    view: ViewFlags,
    filters: FilterOptions,
    common: CommonOptions,
    contract: Annotated[
        str | None, typer.Argument(help="With --month, the default is every contract.")
    ] = None,
    event: Annotated[
        str | None, typer.Argument(help="Its name: recorded, or given by --what-if.")
    ] = None,
    month: Annotated[
        str | None,
        value_option("--month", "MONTH", "Write all of this month's invoices, as last revised."),
    ] = None,
    # An invoice or a notice of disagreement may include a table of differences. It compares our
    # record either with the other party's (--against), or with our own as it stood at an earlier
    # time or version (--since). "v12" means the record as it was after its 12th event.
    against: Annotated[
        str | None, value_option("--against", "OTHER", "Their backup, store or statement.")
    ] = None,
    their_name: TheirName = None,
    layout: TableLayoutFile = None,
    dates: Dates = None,
    since: Annotated[
        str | None, value_option("--since", "TIME|vN", "List what has moved since.")
    ] = None,
    format: Annotated[
        Literal["docx", "html"] | None,
        typer.Option("--format", case_sensitive=False, help="Default: by -o's suffix, else docx."),
    ] = None,
    force: Force = False,
) -> None:
    """Write the notice or invoice for an event, for a person to sign. ncess sends nothing.

    Names, addresses and ABNs come from the event ContactsNotified.

    \b
    Example:
      ncess draft PEAK-01 CUT-1 -o reduction.docx
      ncess draft --month 2025-12 -o december
    """
    if month is not None:
        if event or against or their_name or since or layout or dates:
            raise Misuse(
                "--month takes no event, --against, --their-name, --layout, --dates or --since."
            )
        with common.open() as store:
            written = store.draft_month(
                month,
                output,
                contract=contract,
                format=format or "docx",
                force=force,
                **vars(filters),
                **view.keywords,
            )
        _say_what_was_written(written, output)
        return

    if contract is None or event is None:
        raise Misuse("Name a contract and an event, or give --month.")
    if filters.form or filters.provider:
        raise Misuse("--form and --provider go with --month.")
    with common.open() as store:
        document = store.draft(
            contract,
            event,
            against=against,
            their_name=their_name,
            since=since,
            layout=layout,
            dates=dates,
            **view.keywords,
        )
    warn([*document.cautions, *document.warnings])
    document.save(output, format, force=force)
    say_on_stderr(f"Wrote {output}: {document.title}.")
    if document.blanks:
        say_on_stderr("Fill in the marked blanks:", *(f"  {blank}" for blank in document.blanks))


def _say_what_was_written(written: "Report", folder: Path) -> None:
    """List each file with its supplier, its amount and its blanks, after any cautions."""
    cautions = [f"{row['file']}: {caution}" for row in written.rows for caution in row["cautions"]]
    warn([*cautions, *written.warnings])
    say_on_stderr(f"Wrote {counted(len(written.rows), 'invoice')} to {folder}:")
    for row in written.rows:
        amount = format_dollars(row["amount_with_gst"])
        say_on_stderr(f"  {row['file']}: {row['provider']}, {amount} with GST.")
        if row["revises"]:
            say_on_stderr(f"    It is a revision, which replaces the invoice {row['revises']}.")
        if row["blanks"]:
            say_on_stderr(f"    Fill in {'; '.join(row['blanks'])}.")
