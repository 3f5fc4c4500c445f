"""Yields the speed target for the list of what needs attention, over many contracts.

A `Job` is a command to time. `Target(job, baseline, ratio, runs)` requires the job to take at most
`ratio` times as long as the baseline job, by the median of `runs` runs. `portfolio_store(n)` builds
a database of n contracts, each with 1,000 events and no meter readings, so each call is an item.
"""

from collections.abc import Iterator

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    """Compare `report attention` with `status`, over 100 contracts."""
    store = portfolio_store(100)
    attention = command(store, "report", "attention", *AS_AT_THE_END)
    status = Job("`status`", command(store, "status", *AS_AT_THE_END))
    yield Target(Job("`report attention`, 100 contracts", attention), status, ratio=1.5, runs=3)
