"""Yields the speed targets for `ncess export`.

A `Job` is a command to time. `Target(job, baseline, ratio)` requires the job to take at most
`ratio` times as long as the baseline job. `portfolio_store(n)` builds a database of n contracts,
each with 1,000 events, and AS_AT_THE_END makes a report cover each contract's whole life.
"""

import subprocess
from collections.abc import Iterator
from functools import partial

from synthetic_events import history
from synthetic_meter import nmis

from benchmarks._stores import AS_AT_THE_END, new_store, portfolio_store
from benchmarks._timing import Job, Target, command
from ncess.workflows.export.tables import reports_to_export

CONTRACTS = 20


def targets() -> Iterator[Target]:
    """Compare an export with its reports, and the memory of a large export with a smaller one's."""
    store = portfolio_store(CONTRACTS)
    reports = Job("its reports and `log`, as CSV", partial(_write_each_report, store))
    for target in ("tables.db", "tables"):
        export = command(store, "export", target, *AS_AT_THE_END)
        job = Job(f"`export {target}`, {CONTRACTS} contracts × 1,000 events", export)
        yield Target(job, reports, ratio=1, runs=1, compares="CPU")
    yield Target(_readings(points=50), _readings(points=5), ratio=1.5, runs=1, compares="memory")


def _write_each_report(store: str) -> None:
    """Run a command for each report that an export has by default, and one for the log."""
    questions: list[list[str]] = [["log"]]
    for name in reports_to_export(asked_for=()):
        questions.append(["report", name, *(["--by", "day"] if name == "payments" else [])])
    for question in questions:
        arguments = command(store, *question, *AS_AT_THE_END, "--format", "csv")
        subprocess.run(list(map(str, arguments)), stdout=subprocess.DEVNULL, check=True)


def _readings(points: int) -> Job:
    """Return the job of exporting a year's half-hourly readings for this many sites."""
    events = history(10, nmis(points), activations=0, seed=0)
    store = new_store(f"export-{points}-sites.db", events, days=275, points=points)
    export = command(store, "export", "readings.db", "--with", "readings", *AS_AT_THE_END)
    return Job(f"`export --with readings`, a year of {points} sites", export)
