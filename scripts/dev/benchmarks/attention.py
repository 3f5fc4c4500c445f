"""Yields the speed target for the list of what needs attention, over many contracts.

A `Job` is a command to time. `Target(job, baseline, ratio, runs)` requires the job to take at most
`ratio` times as long as the baseline job, by the median of `runs` runs. `portfolio_store(n)` builds
a database of n contracts, each with 1,000 events and no meter readings, so each call is an item.
"""

from collections.abc import Iterator
from datetime import timedelta

from synthetic_events import FIRST_DAY

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import Job, Target, command

# Just after a month's invoice, whose calls have no readings, so that recent money isn't final.
AS_AT_MID_LIFE = ("--as-at", str(FIRST_DAY + timedelta(days=375)))


def targets() -> Iterator[Target]:
    """Compare `report attention` with `status`, over 100 contracts that have ended or run on."""
    store = portfolio_store(100)
    for title, as_at in [
        ("`report attention`, 100 contracts", AS_AT_THE_END),
        ("`report attention`, 100 contracts with money that isn't final", AS_AT_MID_LIFE),
    ]:
        attention = Job(title, command(store, "report", "attention", *as_at))
        status = Job("`status`", command(store, "status", *as_at))
        yield Target(attention, status, ratio=1.5, runs=3)
