"""Yields the targets for `report controls`, on a history loaded at once and on one that grew.

The one that grew was appended event by event over two years, by a clock that follows it. Each month
is closed and invoiced, has its meter data imported, and later has some of that data revised.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from random import Random

from synthetic_events import DAYS, FIRST_DAY, MONTHS, Event, history
from synthetic_meter import nmis, write_nem12

import ncess
from benchmarks._stores import AS_AT_THE_END, BASELINE_DAYS, new_store
from benchmarks._timing import Job, Target, command
from ncess_domain.calendar import add_months

LATE_SHARE = 0.15  # of the incidents; every correction is late too
DELAY = timedelta(days=75)  # by when an event's month is both closed and invoiced


def targets() -> Iterator[Target]:
    """Time `controls` against `status` on each history."""
    loaded = new_store("loaded.db", history(1_000, nmis(1), activations=100), DAYS)
    for store, how in ((loaded, "loaded at once"), (grown_store(), "recorded over two years")):
        controls = command(store, "report", "controls", "C", *AS_AT_THE_END)
        status = Job("`status`", command(store, "status", "C", *AS_AT_THE_END))
        job = Job(f"`report controls`, 1,000 events {how}", controls)
        yield Target(job, status, ratio=10, runs=3, compares="CPU")


def grown_store() -> str:
    """Build the store of the history that grew, and return its name."""
    name = new_store("grown.db")
    steps: list[tuple[datetime, Event | Path]] = [*_events(), *_imports()]
    steps.sort(key=lambda step: step[0])
    now = steps[0][0]
    with ncess.Store.open(name, clock=lambda: now.replace(tzinfo=UTC)) as store:
        for now, step in steps:  # noqa: B007 - the clock reads it
            if isinstance(step, Path):
                store.import_meter("C", step)
            else:
                store.append([step], contract="C")
    return name


def _events() -> Iterator[tuple[datetime, Event]]:
    """Yield each event with when it is recorded: on time, or else late."""
    random = Random(0)
    for event in history(1_000, nmis(1), activations=100):
        at = datetime.fromisoformat(str(event["at"]))
        if "corrects" in event:
            yield at + DELAY + timedelta(days=1), event
        elif str(event.get("ref")).startswith("E-") and random.random() < LATE_SHARE:
            yield at + DELAY, event
        else:
            yield at, event
    for number in range(MONTHS):
        month = add_months(FIRST_DAY, number)
        closed_on = add_months(month, 1).replace(day=5)
        close: Event = {"type": "PeriodClosed", "at": str(closed_on), "month": f"{month:%Y-%m}"}
        yield datetime.combine(closed_on, time()), close


def _imports() -> Iterator[tuple[datetime, Path]]:
    """Yield each file of readings with when it is imported: a week's, or a revision of a week."""
    first_day = FIRST_DAY - timedelta(BASELINE_DAYS)
    for week in range((BASELINE_DAYS + DAYS) // 7 + 1):
        week_starts = first_day + timedelta(weeks=week)
        yield _week_of_readings(week_starts, seed=0, delay=timedelta(days=8))
        if week % 4 == 0:
            yield _week_of_readings(week_starts, seed=1, delay=DELAY)


def _week_of_readings(first_day: date, seed: int, delay: timedelta) -> tuple[datetime, Path]:
    """Write a week's readings to a file, and return when it is imported, with its path."""
    path = Path(f"week-{first_day}-{seed}.csv")
    write_nem12(path, nmis(1), first_day, days=7, seed=seed)
    return datetime.combine(first_day + delay, time()), path
