"""Yields the targets for a script that keeps one `Store` open, and asks or appends again and again.

Each further call should cost only what is new, however long the history has grown.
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

RUNS = 21


def targets() -> Iterator[Target]:
    """Yield each target while the stores that it uses are open."""
    with ExitStack() as open_stores:
        yield _further_dates(open_stores)
        hundredth = _append_one(open_stores, "the hundredth", 100)
        thousandth = _append_one(open_stores, "`Store.append`, the thousandth event", 1_000)
        yield Target(thousandth, hundredth, ratio=2, runs=RUNS)
        third = _import_a_day(open_stores, "the third month", days=75)
        twelfth = _import_a_day(open_stores, "a day's `Store.import_meter`, the twelfth month", 345)
        yield Target(twelfth, third, ratio=1.5, runs=RUNS)


def _further_dates(open_stores: ExitStack) -> Target:
    """Time the aggregator's status on days of its year, in no order, after asking for today's."""
    name = aggregator_store(Aggregator())

    def ask_afresh() -> None:
        with ncess.Store.open(name) as fresh_store:
            fresh_store.status(CONTRACT, as_at=TODAY)

    store = open_stores.enter_context(ncess.Store.open(name))
    store.status(CONTRACT, as_at=TODAY)
    days = (TODAY - back * DAY for back in Random(0).sample(range(1, 365), RUNS + 1))
    further = Job(
        "`Store.status`, the aggregator, a further date",
        lambda: store.status(CONTRACT, as_at=next(days)),
    )
    return Target(further, Job("the first", ask_afresh), ratio=0.1, runs=RUNS)


def _append_one(open_stores: ExitStack, name: str, number: int) -> Job:
    """Return the job of appending the next event of a history, at about the `number`th."""
    events = history(number + RUNS, nmis(1), activations=number // 30)
    stored_count = number - RUNS // 2
    location = new_store(f"append-{number}.db", events[:stored_count])
    store = open_stores.enter_context(ncess.Store.open(location))
    remaining = iter(events[stored_count:])
    return Job(name, lambda: store.append([next(remaining)], contract="C"))


def _import_a_day(open_stores: ExitStack, name: str, days: int) -> Job:
    """Return the job of importing the next day's file, for 10 sites with 30 activations a year."""
    aggregator = Aggregator(sites=10, days=days, activations=30 * days // 365, reductions=2)
    aggregator.build(location := f"import-{days}.db")
    store = open_stores.enter_context(ncess.Store.open(location))
    file = Path(f"import-{days}.csv")
    days_to_come = (TODAY + number * DAY for number in count())
    return Job(
        name,
        lambda: store.import_meter(CONTRACT, file),
        before=lambda: aggregator.write_nem12(file, next(days_to_come)),
    )
