"""An aggregator's contract, with a year of daily imports."""

import shutil
from collections.abc import Iterator
from functools import partial

from synthetic_aggregator import CONTRACT, TODAY, Aggregator

from benchmarks._stores import aggregator
from benchmarks._timing import IMPORTS, Job, Target, command


def targets() -> Iterator[Target]:
    usual = Aggregator()
    status, findings, record, next_day = _jobs(usual)
    for job, ratio in (status, 4), (findings, 6), (record, 6), (next_day, 6):
        yield Target(job._replace(name=f"{job.name}, the aggregator"), IMPORTS, ratio, runs=5)
    longer = Aggregator(days=2 * usual.days, activations=2 * usual.activations)
    # An import does all that `record` does, so it stands for both.
    *reports, _, imported = _jobs(longer)
    for job, baseline in zip([*reports, imported], (status, findings, next_day), strict=True):
        yield _scaled(job, "twice the days and activations", baseline, 2.2)
    _, judged, _, imported = _jobs(Aggregator(reductions=10 * usual.reductions))
    for job, baseline in (judged, findings), (imported, next_day):
        yield _scaled(job, "ten times the decisions", baseline, 2)
    sites = command(aggregator(usual), "report", "sites", CONTRACT, *_TODAY)
    yield Target(Job("`report sites`, 300 NMIs × 100 activations", sites), status, 3, runs=3)


_TODAY = ("--as-at", TODAY)


def _scaled(job: Job, how: str, baseline: Job, ratio: float) -> Target:
    usual = baseline._replace(name="the aggregator")
    return Target(job._replace(name=f"{job.name}, {how}"), usual, ratio, runs=3)


def _jobs(made: Aggregator) -> Iterator[Job]:
    """What writes does so to a fresh copy of the store."""
    store, copy = aggregator(made), "written.db"
    fresh = partial(shutil.copyfile, store, copy)
    made.write_nem12(file := f"{store}.csv")
    outage = "--at", TODAY, "--from", TODAY, "--until", TODAY, "--cause", "Controller fault"
    yield Job("`status`", command(store, "status", CONTRACT, *_TODAY))
    yield Job("`report findings`", command(store, "report", "findings", CONTRACT, *_TODAY))
    yield Job(
        "`record`", command(copy, "record", CONTRACT, "UnavailabilityNotified", *outage), fresh
    )
    yield Job(
        "the next day's `import meter`", command(copy, "import", "meter", CONTRACT, file), fresh
    )
