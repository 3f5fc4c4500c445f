"""Yields the speed targets for one two-year contract that has no daily imports of meter data.

A `Job` is an `ncess` command to time, and its `before` prepares each run. `Target(job, baseline,
ratio, runs)` requires the job to take at most `ratio` times as long as the baseline job, by the
median of `runs` runs. The baseline IMPORTS only starts Python and imports the libraries.

`history(count, sites, activations)` makes up a contract's events: its terms, invoices and
activations (instructions to deliver), padded to `count` events. A count of 0 means no padding.
`nmis(n)` makes up the IDs (NMIs) of n metered sites. `new_store` makes a database whose only
contract is named C, with meter readings if it is given a number of days.
"""

import json
import shutil
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

from synthetic_events import DAYS, FIRST_DAY, Event, history
from synthetic_meter import nmis

from benchmarks._stores import AS_AT_THE_END, new_store
from benchmarks._timing import IMPORTS, Job, Target, command


def targets() -> Iterator[Target]:
    """Yield each target in turn, making its store just before it is measured."""
    yield _status("300 events", _half_hourly(), ratio=2, runs=21)
    yield _status("5-minute ledger", _five_minutely(), ratio=3, runs=9)
    yield _outlook("300 events", _half_hourly())
    yield _outlook("5-minute ledger", _five_minutely())
    # Ten times the events may take little more than ten times as long to append.
    yield Target(_append(50_000), _append(5_000), ratio=12, runs=3)
    yield _payments()
    yield _pack()
    # Ten times the sites may take only twice the memory.
    yield Target(_findings(sites=4_000), _findings(sites=400), ratio=2, runs=1, compares="memory")


def _half_hourly() -> list[Event]:
    """Return the history of an ordinary contract, whose availability is counted by half hours."""
    return history(300, nmis(1), activations=30)


def _five_minutely() -> list[Event]:
    """Return the history of a contract for a plant that is registered in the electricity market.

    Its availability is counted every five minutes, so its ledger (the record of availability in
    each interval) is six times as long.
    """
    facility_code = "ESR1"  # such a plant is named by a code instead of an NMI
    return history(300, [facility_code], activations=30, registered=True)


def _status(name: str, events: list[Event], ratio: float, runs: int) -> Target:
    store = new_store("status.db", events)
    job = Job(f"`status`, {name}", command(store, "status", "C", *AS_AT_THE_END))
    return Target(job, IMPORTS, ratio, runs)


def _outlook(name: str, events: list[Event]) -> Target:
    """Time the outlook (a forecast of each remaining day) with nearly two years still to run."""
    store = new_store("outlook.db", events)
    early = ("C", "--as-at", "2025-11-01")
    job = Job(f"`report outlook`, {name}", command(store, "report", "outlook", *early))
    return Target(job, Job("`status`", command(store, "status", *early)), ratio=1.5)


def _append(count: int) -> Job:
    """Write a file of `count` events, and return the job of appending it to an empty store."""
    events = history(count, nmis(1), activations=count // 100)
    file = Path(f"{count}.json")
    file.write_text(json.dumps({"contract": "C", "events": events}))
    run = command("append.db", "append", file)
    return Job(f"`append`, {count:,} events", run, before=partial(new_store, "append.db"))


def _payments() -> Target:
    """Time the payments of a contract with 1,000 sites, each with two years of meter readings."""
    store = new_store("payments.db", history(0, nmis(1_000), activations=50), DAYS, points=1_000)
    run = command(store, "report", "payments", "C", *AS_AT_THE_END)
    return Target(Job("`report payments`, 1,000 NMIs, 50 activations", run), IMPORTS, ratio=6)


def _pack() -> Target:
    """Time writing an audit pack (a folder of evidence), which is deleted before each run."""
    store = new_store("pack.db", _half_hourly(), DAYS)
    run = command(store, "pack", "C", "-o", "pack", *AS_AT_THE_END)
    clear = partial(shutil.rmtree, "pack", ignore_errors=True)
    job = Job("`pack`, 300 events, 30 activations", run, before=clear)
    return Target(job, IMPORTS, ratio=15, runs=5)


def _findings(sites: int) -> Job:
    """Return the job of listing a contract's findings (what happened but shouldn't have).

    The contract's sites join one by one, evenly spread over its two years.
    """
    first_site, *later_sites = nmis(sites)
    events = history(0, [first_site], activations=30)
    for number, site in enumerate(later_sites):
        day = str(FIRST_DAY + timedelta(number * DAYS // sites))
        # "at" is the day of the notice, and "from" is the day on which it takes effect.
        events.append({"type": "ConnectionPointsChanged", "at": day, "from": day, "add": [site]})
    run = command(new_store(f"sites-{sites}.db", events), "report", "findings", "C", *AS_AT_THE_END)
    return Job(f"`report findings`, {sites:,} sites that joined one by one", run)
