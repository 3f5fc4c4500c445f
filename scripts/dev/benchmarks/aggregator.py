"""Yields the targets for an aggregator's contract, which has 300 sites and a year of daily imports.

It is the heaviest ordinary contract. Larger ones are timed against it, to show how the time grows.

A `Job` is a command to measure. `Target(job, baseline, ratio)` says that the job may cost at most
`ratio` times as much as the baseline job. `IMPORTS` is the baseline for start-up: it only imports
libraries. An NMI identifies a site, and NEM12 is a format of meter file.
"""

import shutil
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from synthetic_aggregator import CONTRACT, TODAY, Aggregator
from synthetic_meter import nmis

from benchmarks._stores import aggregator_store
from benchmarks._timing import IMPORTS, Job, Target, command

PACK_RATIO = 12  # 3.7 s of CPU, on a machine where the import baseline takes 0.3 s of CPU
AS_AT_TODAY = ("--as-at", TODAY)


class DailyJobs(NamedTuple):
    """Holds the commands that a manager runs each day on one aggregator's contract."""

    status: Job
    findings: Job
    record: Job
    import_meter: Job


def targets() -> Iterator[Target]:
    """Yield the daily jobs against start-up, and then larger contracts against the usual one."""
    usual = Aggregator()
    jobs = _daily_jobs(usual)
    # `ratio` is the limit that is enforced, and `aim` is the lower ratio that is hoped for.
    yield _against_start_up(jobs.status, ratio=4)._replace(aim=3)
    yield _against_start_up(jobs.findings, ratio=5)._replace(aim=3)
    yield _against_start_up(jobs.record, ratio=5)._replace(aim=3)
    yield _against_start_up(jobs.import_meter, ratio=6)

    # `record` isn't timed on the larger contracts, because `import meter` does all that it does.
    longer = _daily_jobs(Aggregator(days=2 * usual.days, activations=2 * usual.activations))
    how = "twice the days and activations"
    yield _against_the_usual(longer.status, how, jobs.status, ratio=2.2)
    yield _against_the_usual(longer.findings, how, jobs.findings, ratio=2.2)
    yield _against_the_usual(longer.import_meter, how, jobs.import_meter, ratio=2.2)

    # Each reduction is a decision that cuts the contracted MW.
    busier = _daily_jobs(Aggregator(reductions=10 * usual.reductions))
    how = "ten times the decisions"
    yield _against_the_usual(busier.findings, how, jobs.findings, ratio=2)
    yield _against_the_usual(busier.import_meter, how, jobs.import_meter, ratio=2)

    sites = command(aggregator_store(usual), "report", "sites", CONTRACT, *AS_AT_TODAY)
    job = Job("`report sites`, 300 NMIs × 100 activations", sites)
    yield Target(job, jobs.status, ratio=3, runs=3)

    pack = command(aggregator_store(usual), "pack", CONTRACT, "-o", "pack", *AS_AT_TODAY)
    clear = partial(shutil.rmtree, "pack", ignore_errors=True)
    job = Job("`pack`, the aggregator", pack, before=clear)
    yield Target(job, IMPORTS, ratio=PACK_RATIO, runs=3, compares="CPU")

    yield _readings_as_a_workbook(usual)


def _readings_as_a_workbook(aggregator: Aggregator) -> Target:
    """Compare the memory for one site's year of readings as a workbook, and as streamed CSV."""
    readings = "report", "readings", CONTRACT, "--point", nmis(1)[0], *AS_AT_TODAY
    store = aggregator_store(aggregator)
    workbook = command(store, *readings, "-o", "readings.xlsx")
    as_csv = Job("as CSV", command(store, *readings, "-o", "readings.csv"))
    job = Job("`report readings`, a year of one NMI as XLSX", workbook)
    return Target(job, as_csv, ratio=1.25, runs=1, compares="memory")


def _against_start_up(job: Job, ratio: float) -> Target:
    """Limit a job on the usual contract to `ratio` times the start-up time."""
    return Target(job.named(f"{job.name}, the aggregator"), IMPORTS, ratio, runs=5)


def _against_the_usual(job: Job, how_larger: str, usual: Job, ratio: float) -> Target:
    """Limit a job on a larger contract to `ratio` times the same job on the usual contract."""
    return Target(
        job.named(f"{job.name}, {how_larger}"), usual.named("the aggregator"), ratio, runs=3
    )


def _daily_jobs(aggregator: Aggregator) -> DailyJobs:
    """Build an aggregator's store, and return its jobs. Those that write get a fresh copy."""
    store = aggregator_store(aggregator)
    copy = "written.db"
    make_copy = partial(shutil.copyfile, store, copy)
    meter_file = f"{store}.csv"
    aggregator.write_nem12(meter_file)
    outage = "--at", TODAY, "--from", TODAY, "--until", TODAY, "--cause", "Controller fault"

    status = command(store, "status", CONTRACT, *AS_AT_TODAY)
    findings = command(store, "report", "findings", CONTRACT, *AS_AT_TODAY)
    record = command(copy, "record", CONTRACT, "UnavailabilityNotified", *outage)
    import_meter = command(copy, "import", "meter", CONTRACT, meter_file)
    return DailyJobs(
        status=Job("`status`", status),
        findings=Job("`report findings`", findings),
        record=Job("`record`", record, before=make_copy),
        import_meter=Job("the next day's `import meter`", import_meter, before=make_copy),
    )
