"""Defines `ncess export`, which writes the store's figures as tables for other programs to read.

The function is a Typer command, and its docstring is its --help. Each parameter whose type ends in
`Options` or `Flags` stands for several options, such as --as-at or --store.
"""

from typing import Annotated

from typer import Argument

from ncess.cli.options import (
    CommonOptions,
    FilterOptions,
    Jobs,
    OutputOptions,
    ViewFlags,
    value_option,
)
from ncess.cli.output import say_on_stderr, show_report_of_all

_WITH_HELP = "Add a report: readings, sites, required-levels, sensitivity or sample. Repeatable."


def export(
    target: Annotated[
        str, Argument(help="A SQLite file (.db), or else a folder for CSV files.", metavar="TARGET")
    ],
    filters: FilterOptions,
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
    with_: Annotated[list[str] | None, value_option("--with", "NAME", _WITH_HELP)] = None,
    jobs: Jobs = None,
) -> None:
    """Write every report as an ordinary table, for Power BI, Excel, pandas or SQL.

    \b
    Example:
      ncess export tables.db --with readings
    """
    with common.open() as store:
        report = store.export(
            target, with_=with_ or (), jobs=jobs, **vars(filters), **view.keywords
        )
    say_on_stderr(f"Wrote {target}")
    show_report_of_all(report, output)
