"""Commands that replay a history."""

from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Literal

import typer

from ncess.cli.options import Common, Contract, Misuse, Output, Parallel, Times, text
from ncess.cli.output import show
from ncess.queries.catalogue import CATALOGUE, list_reports
from ncess.queries.next_step import command
from ncess.results import Report
from ncess_domain.faults import Fault, Refusal


@dataclass
class Narrowing:
    """For a report over all contracts."""

    form: Annotated[str | None, text("--form", "NAME", "Only the contracts on this form.")] = None
    provider: Annotated[
        str | None, text("--provider", "TEXT", "Only those whose provider's name has this in it.")
    ] = None


def status(
    narrowing: Narrowing,
    times: Times,
    output: Output,
    parallel: Parallel,
    common: Common,
    contract: Annotated[str | None, typer.Argument(help="Default: a row for each.")] = None,
) -> None:
    """Say whether AEMO may terminate, what Security is at stake, and what is due next.

    \b
    Example:
      ncess status PEAK-01 --as-at 2026-02-10
    """
    with common.open() as store:
        found = store.status(contract, **times.keywords, **vars(narrowing), **vars(parallel))
    show_all(found, output)


def show_all(found: Report, output: Output) -> None:
    """Show what could be read, and then fail if any contract couldn't be."""
    show(found, output)
    if unreadable := found.summary.get("unreadable"):
        problem = f"{', '.join(unreadable)} can't be read from the store."
        raise Refusal(Fault(problem, "Run `ncess verify`."))


def report(
    narrowing: Narrowing,
    times: Times,
    output: Output,
    parallel: Parallel,
    common: Common,
    name: Annotated[str | None, typer.Argument(help="The report. Default: list them.")] = None,
    contract: Annotated[
        str | None, typer.Argument(help="Default: all that have the report.")
    ] = None,
    first: Annotated[str | None, text("--from", "DATE", "The first day to cover.")] = None,
    last: Annotated[str | None, text("--to", "DATE", "The last day to cover.")] = None,
    by: Annotated[
        Literal["day", "week", "month"] | None,
        typer.Option(help="For payments (default: week) and invoices."),
    ] = None,
    size: Annotated[int | None, text("--size", "N", "For sample: how many. Default: 25.")] = None,
    seed: Annotated[int | None, text("--seed", "S", "For sample: which draw. Default: 0.")] = None,
    day: Annotated[str | None, text("--day", "DATE", "For roster. Default: the next.")] = None,
    point: Annotated[str | None, text("--point", "NMI", "For readings and sites.")] = None,
) -> None:
    """Print a report, for one contract or for them all.

    {reports}

    \b
    Example:
      ncess report availability PEAK-01 --from 2026-01-01 --to 2026-01-31
      ncess report roster
    """
    if name is None:
        show(list_reports(), output)
        return
    if contract in (names := {kind.name for kind in CATALOGUE}) and name not in names:
        remedy = f"Run `{command('report', contract, name)}`."
        raise Refusal(Fault("The report's name goes before the contract's.", remedy))
    asked = {**times.keywords, **vars(narrowing), **vars(parallel), "size": size, "seed": seed}
    with common.open() as store:
        show_all(
            store.report(
                name, contract, from_=first, to=last, by=by, day=day, point=point, **asked
            ),
            output,
        )


report.__doc__ = str(report.__doc__).format(
    reports="\n\n    ".join(
        f"For a {subject}: {', '.join(kind.name for kind in kinds)}."
        for subject, kinds in groupby(CATALOGUE, attrgetter("subject"))
    )
)


def log(
    times: Times,
    output: Output,
    common: Common,
    contract: Annotated[
        str | None, typer.Argument(help="Default: the whole store, in order of recording.")
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="POSITION", help="Only what was recorded later.")
    ] = None,
) -> None:
    """List a history, with each correction beside what it replaced.

    \b
    Example:
      ncess log PEAK-01
      ncess log --after 120 --format csv
    """
    asked = {key: value for key, value in times.keywords.items() if key != "assume"}
    with common.open() as store:
        show_all(store.log(contract, after=after, **asked), output)


def explain(
    contract: Contract,
    subject: Annotated[
        list[str],
        typer.Argument(
            help="An interval's start, a day, `week DATE`, a month, a ground, any event's name, "
            "an NMI, or `security`."
        ),
    ],
    times: Times,
    output: Output,
    common: Common,
) -> None:
    """Give a figure's reasons: the clauses, events, readings and arithmetic.

    \b
    Example:
      ncess explain PEAK-01 2026-01-20 19:30
    """
    with common.open() as store:
        show(store.explain(contract, " ".join(subject), **times.keywords), output)


def diff(
    contract: Contract,
    times: Times,
    output: Output,
    common: Common,
    since: Annotated[
        str | None, text("--since", "TIME|vN", "The known-at to compare with.")
    ] = None,
) -> None:
    """List the figures that have moved, and the events that moved them.

    With --what-if, list those that its events would move, up to the contract's end.

    \b
    Example:
      ncess diff PEAK-01 --since v30
      ncess diff PEAK-01 --what-if overhaul.yaml
    """
    if since is None and not times.what_if:
        raise Misuse("Give --since or --what-if.")
    with common.open() as store:
        show(store.diff(contract, since, **times.keywords), output)
