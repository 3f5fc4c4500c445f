"""Defines `ncess settle`, which says what to invoice for a month or a week, and drafts it.

The function is a Typer command that calls `Store.settle`. Its docstring is its --help, and a
parameter whose type is a class of options stands for all the options of that class. A draft is a
file of invoice events, which the user checks and then records with `ncess append`.

A period's "entitlement" is what it earned according to today's data. If that data has changed since
the period was invoiced, as when a meter reading is corrected, the invoice needs a revision. The
"as-at" is the time up to which the contract is worked out. A Trading Month is a month of the
market's days, which may start at 08:00. A billing week is the period of a weekly invoice.
"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ncess.cli.options import (
    CommonOptions,
    FilterOptions,
    Force,
    Misuse,
    OutputOptions,
    ParallelOptions,
    ViewFlags,
    value_option,
)
from ncess.cli.output import remind_of_the_store, say_on_stderr, show_report_of_all
from ncess.queries.next_step import spell_command
from ncess_domain.exact import counted


def settle(
    view: ViewFlags,
    output: OutputOptions,
    filters: FilterOptions,
    parallel: ParallelOptions,
    common: CommonOptions,
    contract: Annotated[str | None, typer.Argument(help="Default: every contract.")] = None,
    month: Annotated[str | None, value_option("--month", "MONTH", "The Trading Month.")] = None,
    week: Annotated[
        str | None, value_option("--week", "DATE", "The week that has this day.")
    ] = None,
    with_weeks: Annotated[
        bool, Option("--with-weeks", help="Add to --month each billing week that ends in it.")
    ] = False,
    revisions: Annotated[
        bool, Option("--revisions", help="Every invoice whose entitlement has moved since.")
    ] = False,
    at: Annotated[
        str | None,
        value_option("--at", "TIME", "The invoices' date, and the default as-at. Default: now."),
    ] = None,
    draft: Annotated[
        Path | None, Option("--draft", metavar="FILE", help="Write the invoices, to append.")
    ] = None,
    force: Force = False,  # overwrite a --draft file even if it has events that aren't stored
    # An amount isn't final while it waits on something, such as missing meter readings. It is
    # normally left to be invoiced later.
    provisional: Annotated[
        bool, Option("--provisional", help="Invoice money that isn't final, as it stands.")
    ] = False,
) -> None:
    """Say which invoices to issue or revise, and draft them. It stores nothing.

    \b
    Example:
      ncess settle --month 2026-01 --with-weeks --draft january.yaml
      ncess settle --revisions --draft revised.yaml
    """
    modes_given = [month is not None, week is not None, revisions]
    if sum(modes_given) != 1:
        raise Misuse("Give one of --month, --week and --revisions.")
    with common.open() as store:
        report = store.settle(
            contract,
            month=month,
            week=week,
            with_weeks=with_weeks,
            revisions=revisions,
            at=at,
            draft=draft,
            force=force,
            provisional=provisional,
            **view.keywords,  # which state of the record to use, such as --as-at
            **vars(filters),  # which contracts to include
            **vars(parallel),  # how many processes to use
        )
    show_report_of_all(report, output)  # prints or saves a report that may cover many contracts
    if draft:
        invoice_count = report.summary["to_issue"] + report.summary["to_revise"]
        _say_what_was_drafted(draft, invoice_count, common)


def _say_what_was_drafted(draft: Path, invoice_count: int, common: CommonOptions) -> None:
    """Say how many invoices the file holds, and which command records them."""
    if not invoice_count:
        say_on_stderr(f"There is nothing to append, so {draft} is empty.")
        return
    next_step = spell_command("append", draft)  # such as "ncess append january.yaml"
    say_on_stderr(
        f"Wrote {counted(invoice_count, 'event')} to {draft}. Check it, then run: {next_step}"
    )
    remind_of_the_store(common)  # if --store was given, say that the next command needs it too
