"""The command that closes a month or a week."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ncess.cli.options import Common, Force, Misuse, Output, Parallel, Times, text
from ncess.cli.output import complain, remind_of_the_store
from ncess.cli.queries import Narrowing, show_all
from ncess.queries.next_step import command
from ncess_domain.exact import counted


def settle(
    times: Times,
    output: Output,
    narrowing: Narrowing,
    parallel: Parallel,
    common: Common,
    contract: Annotated[str | None, typer.Argument(help="Default: every contract.")] = None,
    month: Annotated[str | None, text("--month", "MONTH", "The Trading Month.")] = None,
    week: Annotated[str | None, text("--week", "DATE", "The week that has this day.")] = None,
    with_weeks: Annotated[
        bool, Option("--with-weeks", help="Add to --month each billing week that ends in it.")
    ] = False,
    revisions: Annotated[
        bool, Option("--revisions", help="Every invoice whose entitlement has moved since.")
    ] = False,
    at: Annotated[
        str | None, text("--at", "TIME", "The invoices' date, and the default as-at. Default: now.")
    ] = None,
    draft: Annotated[
        Path | None, Option("--draft", metavar="FILE", help="Write the invoices, to append.")
    ] = None,
    force: Force = False,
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
    if (month is not None) + (week is not None) + revisions != 1:
        raise Misuse("Give one of --month, --week and --revisions.")
    with common.open() as store:
        found = store.settle(
            contract,
            month=month,
            week=week,
            with_weeks=with_weeks,
            revisions=revisions,
            at=at,
            draft=draft,
            force=force,
            provisional=provisional,
            **times.keywords,
            **vars(narrowing),
            **vars(parallel),
        )
    show_all(found, output)
    if draft:
        drafted = found.summary["to_issue"] + found.summary["to_revise"]
        if not drafted:
            complain(f"There is nothing to append, so {draft} is empty.")
            return
        step = command("append", draft)
        complain(f"Wrote {counted(drafted, 'event')} to {draft}. Check it, then run: {step}")
        remind_of_the_store(common)
