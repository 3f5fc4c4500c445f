"""Yields the speed targets for a program that writes its own projection.

`Target(job, baseline, ratio)` requires the job to take at most `ratio` times as long as the
baseline job. Each contract of a portfolio store has 1,000 events. Every job opens its store afresh,
as a nightly script would, so that nothing is remembered from the run before.
"""

from collections import deque
from collections.abc import Callable, Iterator

import ncess
from benchmarks._stores import portfolio_store
from benchmarks._timing import Job, Target

EVENTS_IN_A_CONTRACT = 1_000
NEW_RECORDS = 100


def targets() -> Iterator[Target]:
    """Yield the targets for following a whole store, following what is new, and replaying."""
    small, medium, large = portfolio_store(1), portfolio_store(10), portfolio_store(100)
    whole = _job("`Store.follow`, 10,000 records", medium, lambda store: _follow(store, after=0))
    yield Target(whole, _job("`Store.log`", medium, lambda store: store.log()), ratio=1)

    yield Target(
        _follow_newest("`Store.follow`, the last 100 of 100,000 records", large, contracts=100),
        _follow_newest("of 1,000", small, contracts=1),
        ratio=1.5,
        runs=21,
    )

    with ncess.Store.open(small) as store:
        [contract] = store.contracts()
    replay = _job("`Store.replay`, 1,000 events", small, lambda store: store.replay(contract))
    yield Target(replay, _job("`Store.status`", small, lambda store: store.status(contract)), 1)


def _job(name: str, location: str, work: Callable[[ncess.Store], object]) -> Job:
    """Return a job that opens a store, and does some work with it."""

    def open_and_work() -> None:
        with ncess.Store.open(location) as store:
            work(store)

    return Job(name, open_and_work)


def _follow_newest(name: str, location: str, contracts: int) -> Job:
    """Return a job that follows only the last records of a store."""
    position = contracts * EVENTS_IN_A_CONTRACT - NEW_RECORDS
    return _job(name, location, lambda store: _follow(store, after=position))


def _follow(store: ncess.Store, after: int) -> None:
    """Read every record past a position, and keep none."""
    deque(store.follow(after=after), maxlen=0)
