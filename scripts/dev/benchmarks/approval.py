"""Yields the speed target for listing the records that are waiting for approval.

A `Job` is a command to time. `Target(job, baseline, ratio, runs)` requires the job to take at most
`ratio` times as long as the baseline job, by the median of `runs` runs. `portfolio_store(n)` builds
a database of n contracts, each with 1,000 events, and AS_AT_THE_END covers each one's whole life.
"""

from collections.abc import Iterator

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    """Compare the worst case, in which every record is waiting and is priced, with `status`."""
    store = portfolio_store(1)
    listing = command(store, "approve", "--dry-run", *AS_AT_THE_END)
    status = Job("`status`", command(store, "status", *AS_AT_THE_END))
    yield Target(Job("`approve --dry-run`, 1,000 waiting", listing), status, ratio=10, runs=3)
