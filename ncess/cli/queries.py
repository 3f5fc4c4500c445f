"""Defines the commands that read a history: `status`, `report`, `log`, `explain` and `diff`.

Each is a Typer command that calls the `Store` method of the same name, and shows its report. Its
docstring is its --help. A parameter whose type is a class of options stands for all the options
of that class, and `vars` turns those into the method's keywords, which have the same names.

A history is the events of one contract, or of one facility (a plant whose capacity is tested).
`view` holds the flags that say how to look at it: --as-at (the moment to describe), --known-at
(ignore events recorded later), --assume (another interpretation of a clause) and --what-if
(hypothetical events). A version, such as v30, means a history's first 30 events.

`common.open()` opens the store, which is the database of events. `show_report_of_all` prints a
report, and then fails if any contract in it couldn't be read. In a docstring, a backslash and b
stop the help from rewrapping the next paragraph.

Terms in the help: AEMO is the market operator, which buys the service. Security is the provider's
collateral. A ground is a right to terminate, and an NMI is the ID of a metered site.
"""

from itertools import groupby
from operator import attrgetter
from typing import Annotated, Literal

import typer

from ncess.cli.options import (
    CommonOptions,
    ContractArgument,
    FilterOptions,
    Misuse,
    OutputOptions,
    ParallelOptions,
    ViewFlags,
    value_option,
)
from ncess.cli.output import show_report, show_report_of_all
from ncess.queries.catalogue import CATALOGUE, list_reports
from ncess.queries.next_step import spell_command
from ncess_domain.faults import Fault, Refusal


def status(
    filters: FilterOptions,
    view: ViewFlags,
    output: OutputOptions,
    parallel: ParallelOptions,
    common: CommonOptions,
    contract: Annotated[str | None, typer.Argument(help="Default: a row for each.")] = None,
) -> None:
    """Say whether AEMO may terminate, what Security is at stake, and what is due next.

    \b
    Example:
      ncess status PEAK-01 --as-at 2026-02-10
    """
    with common.open() as store:
        answer = store.status(contract, **view.keywords, **vars(filters), **vars(parallel))
    show_report_of_all(answer, output)


def report(
    filters: FilterOptions,
    view: ViewFlags,
    output: OutputOptions,
    parallel: ParallelOptions,
    common: CommonOptions,
    name: Annotated[str | None, typer.Argument(help="The report. Default: list them.")] = None,
    contract: Annotated[
        str | None, typer.Argument(help="Default: all that have the report.")
    ] = None,
    first: Annotated[str | None, value_option("--from", "DATE", "The first day to cover.")] = None,
    last: Annotated[str | None, value_option("--to", "DATE", "The last day to cover.")] = None,
    # The rest each apply only to the reports that their help names. `sample` picks intervals at
    # random for an audit, and `roster` lists the providers that can be called on for a day.
    by: Annotated[
        Literal["day", "week", "month"] | None,
        typer.Option(help="For payments (default: week) and invoices."),
    ] = None,
    size: Annotated[
        int | None, value_option("--size", "N", "For sample: how many. Default: 25.")
    ] = None,
    seed: Annotated[
        int | None, value_option("--seed", "S", "For sample: which draw. Default: 0.")
    ] = None,
    day: Annotated[
        str | None, value_option("--day", "DATE", "For roster. Default: the next.")
    ] = None,
    point: Annotated[str | None, value_option("--point", "NMI", "For readings and sites.")] = None,
    since: Annotated[
        str | None, value_option("--since", "TIME", "For attention: only what has changed since.")
    ] = None,
) -> None:
    """Print a report, for one contract or for them all.

    {reports}

    \b
    Example:
      ncess report availability PEAK-01 --from 2026-01-01 --to 2026-01-31
      ncess report attention --since 2026-02-01
      ncess report roster
    """
    if name is None:
        show_report(list_reports(), output)
        return
    report_names = {entry.name for entry in CATALOGUE}
    # Catch swapped arguments, as in `ncess report PEAK-01 payments`.
    if contract in report_names and name not in report_names:
        remedy = f"Run `{spell_command('report', contract, name)}`."
        raise Refusal(Fault("The report's name goes before the contract's.", remedy))
    shared_keywords = {**view.keywords, **vars(filters), **vars(parallel)}
    with common.open() as store:
        answer = store.report(
            name,
            contract,
            from_=first,
            to=last,
            by=by,
            size=size,
            seed=seed,
            day=day,
            point=point,
            since=since,
            **shared_keywords,
        )
        # A long report reads its rows as they are shown, so the store must still be open.
        show_report_of_all(answer, output)


def _report_names_for_help() -> str:
    """Return a paragraph that names the reports for a contract, and another for a facility."""
    # An entry's `subject` is "contract" or "facility". The catalogue keeps each kind together.
    paragraphs = [
        f"For a {subject}: {', '.join(entry.name for entry in entries)}."
        for subject, entries in groupby(CATALOGUE, attrgetter("subject"))
    ]
    return "\n\n    ".join(paragraphs)  # indented like the docstring that they go into


# The help lists the reports from the catalogue, so that it can't fall out of date.
report.__doc__ = str(report.__doc__).format(reports=_report_names_for_help())


def log(
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
    contract: Annotated[
        str | None, typer.Argument(help="Default: the whole store, in order of recording.")
    ] = None,
    # A position is an event's serial number in the store, which the whole store's log shows.
    after: Annotated[
        int | None, typer.Option(min=0, metavar="POSITION", help="Only what was recorded later.")
    ] = None,
    recorded_by: Annotated[
        str | None, typer.Option(metavar="USER", help="Only what this user, or role, recorded.")
    ] = None,
    actor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only what was recorded on their behalf.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="Only this type of event. May be repeated."),
    ] = None,
    corrections: Annotated[
        bool, typer.Option("--corrections", help="Only corrections and retractions.")
    ] = False,
) -> None:
    """List a history, with who recorded what, and each correction beside what it replaced.

    \b
    Example:
      ncess log PEAK-01
      ncess log --corrections --recorded-by contracts.desk
      ncess log --after 120 --format csv
    """
    keywords = view.keywords
    del keywords["assume"]  # a log works out no figures, so no interpretation bears on it
    with common.open() as store:
        report = store.log(
            contract,
            after=after,
            recorded_by=recorded_by,
            actor=actor,
            type=types,
            corrections=corrections,
            **keywords,
        )
        show_report_of_all(report, output)


def explain(
    contract: ContractArgument,
    subject: Annotated[
        list[str],
        typer.Argument(
            help="An interval's start, a day, `week DATE`, a month, a ground, any event's name, "
            "an NMI, or `security`."
        ),
    ],
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
) -> None:
    """Give a figure's reasons: the clauses, events, readings and arithmetic.

    \b
    Example:
      ncess explain PEAK-01 2026-01-20 19:30
    """
    subject_text = " ".join(subject)  # so that `2026-01-20 19:30` needs no quotes in a shell
    with common.open() as store:
        show_report(store.explain(contract, subject_text, **view.keywords), output)


def diff(
    contract: ContractArgument,
    view: ViewFlags,
    output: OutputOptions,
    common: CommonOptions,
    since: Annotated[
        str | None, value_option("--since", "TIME|vN", "The known-at to compare with.")
    ] = None,
) -> None:
    """List the figures that have moved, and the events that moved them.

    With --what-if, list those that its events would move, up to the contract's end.

    \b
    Example:
      ncess diff PEAK-01 --since v30
      ncess diff PEAK-01 --what-if overhaul.yaml
    """
    if since is None and not view.what_if:
        raise Misuse("Give --since or --what-if.")
    with common.open() as store:
        show_report(store.diff(contract, since, **view.keywords), output)
