"""Yields the speed target for the payment run over many contracts.

A `Job` is a command to time. `Target(job, baseline, ratio, runs)` requires the job to take at most
`ratio` times as long as the baseline job, by the median of `runs` runs. `portfolio_store(n)` builds
a database of n contracts, each with 1,000 events, and AS_AT_THE_END covers each one's whole life.
"""

from collections.abc import Iterator

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    """Compare the payment run with the report `invoices`, which works out the same bills."""
    store = portfolio_store(100)
    run = Job("`settle --pay`, 100 contracts", command(store, "settle", "--pay", *AS_AT_THE_END))
    invoices = Job("`report invoices`", command(store, "report", "invoices", *AS_AT_THE_END))
    yield Target(run, invoices, ratio=1.5, runs=3)
