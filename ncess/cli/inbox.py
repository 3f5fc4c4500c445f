"""Defines `ncess import inbox`, which a scheduler runs each night over a folder of files.

The function is a Typer command that calls `Store.import_inbox`. Its docstring is its --help, and a
parameter whose type is a class of options stands for all the options of that class. The news is
what has come to need attention since the previous run, or has ceased to.
"""

from functools import partial
from typing import Annotated

import typer
from typer import Option

from ncess.cli.options import CommonOptions, DryRun, Misuse, OutputOptions, ViewFlags
from ncess.cli.output import say_on_stderr, show_report
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.wording import name_a_few

_FILES_NAMED = 5


def inbox(
    folder: Annotated[str, typer.Argument(help="The folder.", show_default=False)],
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
    min_age: Annotated[
        float, Option(min=0, metavar="SECONDS", help="Leave a file that was changed this recently.")
    ] = 60,
    dry_run: DryRun = False,
) -> None:
    """Record each file in a folder, move it to done/ or refused/, and give the news.

    It exits 1 if a file was refused. A layout.yaml describes the tables in its own subfolder.

    \b
    Example:
      ncess import inbox inbox -o news.html
    """
    is_saved = output.output is not None and str(output.output) != "-"
    suffix = output.output.suffix.lower() if output.output else ""
    if (output.format or suffix.removeprefix(".")) == "ics":
        raise Misuse("The inbox has no calendar. `ncess report deadlines` has one.")
    with common.open() as store:
        report = store.import_inbox(
            folder,
            min_age=min_age,
            dry_run=dry_run,
            output=output.output if is_saved else None,
            # The news counts as told only once this has returned.
            deliver=partial(show_report, output=output),
            **view.keywords,
        )
    if damaged_contracts := report.summary["unreadable"]:
        problem = f"{', '.join(damaged_contracts)} can't be read from the store."
        raise Refusal(Fault(problem, "Run `ncess verify`."))
    if refused_files := [row["file"] for row in report.rows if row["outcome"] == "refused"]:
        verb = "Would refuse" if dry_run else "Refused"
        names = name_a_few(refused_files, _FILES_NAMED)
        say_on_stderr(f"{verb} {counted(len(refused_files), 'file')}: {names}.")
        raise typer.Exit(1)
