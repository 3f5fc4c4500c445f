"""Defines `ncess approve`, by which a second person approves what others have recorded.

The function is a Typer command that calls `Store.approve`. Its docstring is its --help, and a
parameter whose type is a class of options stands for all the options of that class. A version is a
record's number in its contract's history.
"""

from typing import Annotated

import typer

from ncess.cli.options import CommonOptions, DryRun, OutputOptions, ParallelOptions, value_option
from ncess.cli.output import remind_of_the_store, say_on_stderr, show_report
from ncess.commands.approve import APPROVALS
from ncess.queries.next_step import spell_command
from ncess_domain.faults import Refusal


def approve(
    output: OutputOptions,
    parallel: ParallelOptions,
    common: CommonOptions,
    contract: Annotated[str | None, typer.Argument(help="Default: every contract.")] = None,
    through: Annotated[
        str | None,
        value_option("--through", "VERSION", "The last record to approve. Default: the latest."),
    ] = None,
    as_at: Annotated[
        str | None, value_option("--as-at", "TIME", "Count costs up to then. Default: now.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """List the records that aren't yet approved, with what they cost, and approve them.

    A record counts as approved only by someone other than the user who recorded it.

    \b
    Example:
      ncess approve PEAK-01 --dry-run
      ncess approve PEAK-01 --through 12
    """
    with common.open() as store:
        report = store.approve(
            contract, through=through, as_at=as_at, dry_run=dry_run, **vars(parallel)
        )
    approvals = report.tables.get(APPROVALS, [])
    try:
        show_report(report, output)
    except Refusal:  # a refusal otherwise means that nothing was stored
        if approvals and not dry_run:
            say_on_stderr("Your approval is recorded, but the list of records can't be given.")
        raise
    if dry_run and approvals:
        say_on_stderr("To approve exactly these records, and none that is added meanwhile, run:")
        for approval in approvals:
            version = str(approval["through"])
            say_on_stderr(
                f"  {spell_command('approve', approval['contract'], '--through', version)}"
            )
        remind_of_the_store(common)
