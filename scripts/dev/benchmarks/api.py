"""Yields the speed targets for a script that keeps one `Store` open and calls it repeatedly.

Each further call should cost only what is new, however long the contract's history has grown.

A `Job` is a named function to time. Its `before` function prepares each run, and isn't timed.
`Target(job, baseline, ratio)` requires the job to take at most `ratio` times as long as the
baseline job. Each is run once to warm up and then `runs` times, and the median times are compared.

`Aggregator` makes up a contract, named CONTRACT, that has many metered sites. By default it has a
year of readings, which end the day before the fixed date TODAY. An activation is a call to deliver
power. `as_at` is the date that a report describes.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from random import Random

from synthetic_aggregator import CONTRACT, TODAY, Aggregator
from synthetic_events import history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import aggregator_store, new_store
from benchmarks._timing import Job, Target
from ncess_domain.calendar import DAY

RUNS = 21  # timed runs of each job


def targets() -> Iterator[Target]:
    """Yield each target while the stores that it uses are open."""
    with ExitStack() as open_stores:
        yield _further_dates(open_stores)
        hundredth = _append_one(open_stores, "the hundredth", 100)
        thousandth = _append_one(open_stores, "`Store.append`, the thousandth event", 1_000)
        yield Target(thousandth, hundredth, ratio=2, runs=RUNS)
        # 75 and 345 days of readings reach the middle of the third and the twelfth month.
        third = _import_a_day(open_stores, "the third month", days=75)
        name = "a day's `Store.import_meter`, the twelfth month"
        twelfth = _import_a_day(open_stores, name, days=345)
        yield Target(twelfth, third, ratio=1.5, runs=RUNS)


def _further_dates(open_stores: ExitStack) -> Target:
    """Return the target for asking an open store for the status on one more date.

    The store has already answered for TODAY, and each run asks about a different random day of the
    year before. The baseline is the first question to a store that has just been opened.
    """
    location = aggregator_store(Aggregator())

    def ask_afresh() -> None:
        with ncess.Store.open(location) as fresh_store:
            fresh_store.status(CONTRACT, as_at=TODAY)

    store = open_stores.enter_context(ncess.Store.open(location))
    store.status(CONTRACT, as_at=TODAY)
    days_back = Random(0).sample(range(1, 365), RUNS + 1)  # the extra one is for the warm-up run
    days = (TODAY - back * DAY for back in days_back)
    further = Job(
        "`Store.status`, the aggregator, a further date",
        lambda: store.status(CONTRACT, as_at=next(days)),
    )
    return Target(further, Job("the first", ask_afresh), ratio=0.1, runs=RUNS)


def _append_one(open_stores: ExitStack, name: str, number: int) -> Job:
    """Return a job that appends one more event to a contract that has about `number` events."""
    # Make up enough events for every run. About one in 30 is an activation, whatever the length.
    one_site = nmis(1)  # an NMI is the identifier of a metered site
    events = history(number + RUNS, one_site, activations=number // 30)
    # Each run adds an event, so start half of the runs short. The middle run is then near `number`.
    stored_count = number - RUNS // 2
    location = new_store(f"append-{number}.db", events[:stored_count])  # names its contract "C"
    store = open_stores.enter_context(ncess.Store.open(location))
    remaining = iter(events[stored_count:])
    return Job(name, lambda: store.append([next(remaining)], contract="C"))


def _import_a_day(open_stores: ExitStack, name: str, days: int) -> Job:
    """Return a job that imports one more day's readings into a store that has `days` of them.

    The contract has 10 sites, 30 activations a year, and two reductions of its contracted MW.
    Before each run, the next day's readings are written in NEM12, the standard meter file format.
    """
    aggregator = Aggregator(sites=10, days=days, activations=30 * days // 365, reductions=2)
    location = f"import-{days}.db"
    aggregator.build(location)  # creates the store
    store = open_stores.enter_context(ncess.Store.open(location))
    file = Path(f"import-{days}.csv")
    days_to_come = (TODAY + number * DAY for number in count())
    return Job(
        name,
        lambda: store.import_meter(CONTRACT, file),
        before=lambda: aggregator.write_nem12(file, next(days_to_come)),
    )
