"""Yields the speed target for narrowing the log by who recorded.

A `Job` is a command to time. `Target(job, baseline, ratio)` requires the job to take at most
`ratio` times as long as the baseline job. `portfolio_store(n)` builds a database of n contracts,
each with 1,000 events.
"""

from collections.abc import Iterator

from benchmarks._stores import portfolio_store
from benchmarks._timing import Job, Target, command

CONTRACTS = 20


def targets() -> Iterator[Target]:
    """Compare a log that looks at every record's recorder with the whole log."""
    store = portfolio_store(CONTRACTS)
    whole = Job("the whole `log`, as CSV", command(store, "log", "--format", "csv"))
    narrowed = command(store, "log", "--recorded-by", "finance.desk", "--format", "csv")
    job = Job(f"`log --recorded-by`, {CONTRACTS} contracts × 1,000 events", narrowed)
    yield Target(job, whole, ratio=1, runs=1, compares="CPU")
