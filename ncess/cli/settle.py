"""Defines `ncess settle`, which says what to invoice, pay or close, and drafts it.

The function is a Typer command that calls `Store.settle`. Its docstring is its --help, and a
parameter whose type is a class of options stands for all the options of that class. A draft is a
file of events, which the user checks and then records with `ncess append`.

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
    pay: Annotated[
        bool, Option("--pay", help="The payment run: what is unpaid on each invoice, with GST.")
    ] = False,
    close: Annotated[
        bool, Option("--close", help="Close the books for --month, in place of invoicing it.")
    ] = False,
    at: Annotated[
        str | None,
        value_option("--at", "TIME", "The events' date, and the default as-at. Default: now."),
    ] = None,
    draft: Annotated[
        Path | None, Option("--draft", metavar="FILE", help="Write the events, to append.")
    ] = None,
    force: Force = False,  # overwrite a --draft file even if it has events that aren't stored
    # An amount isn't final while it waits on something, such as missing meter readings. It is
    # normally left to be invoiced later.
    provisional: Annotated[
        bool, Option("--provisional", help="Invoice money that isn't final, as it stands.")
    ] = False,
    approved_only: Annotated[
        bool, Option("--approved-only", help="Wait while a contract has an unapproved record.")
    ] = False,
) -> None:
    """Say what to invoice, pay or close, and draft the events. It stores nothing.

    \b
    Example:
      ncess settle --month 2026-01 --with-weeks --draft january.yaml
      ncess settle --revisions --draft revised.yaml
      ncess settle --pay --draft payments.yaml
      ncess settle --month 2026-01 --close --draft close.yaml
    """
    modes_given = [month is not None, week is not None, revisions, pay]
    if sum(modes_given) != 1:
        raise Misuse("Give one of --month, --week, --revisions and --pay.")
    with common.open() as store:
        report = store.settle(
            contract,
            month=month,
            week=week,
            with_weeks=with_weeks,
            revisions=revisions,
            pay=pay,
            close=close,
            at=at,
            draft=draft,
            force=force,
            provisional=provisional,
            approved_only=approved_only,
            **view.keywords,  # which state of the record to use, such as --as-at
            **vars(filters),  # which contracts to include
            **vars(parallel),  # how many processes to use
        )
    show_report_of_all(report, output)  # prints or saves a report that may cover many contracts
    if draft:
        event_count = sum(row["ref"] is not None for row in report.rows)  # only drafts have a ref
        _say_what_was_drafted(draft, event_count, common)


def _say_what_was_drafted(draft: Path, event_count: int, common: CommonOptions) -> None:
    """Say how many events the file holds, and which command records them."""
    if not event_count:
        say_on_stderr(f"No event was drafted, so {draft} is empty, and needn't be appended.")
        return
    next_step = spell_command("append", draft)  # such as "ncess append january.yaml"
    say_on_stderr(
        f"Wrote {counted(event_count, 'event')} to {draft}. Check it, then run: {next_step}"
    )
    remind_of_the_store(common)  # if --store was given, say that the next command needs it too
