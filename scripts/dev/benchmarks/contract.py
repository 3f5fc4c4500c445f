"""One contract with one point, or with no daily imports."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from synthetic_events import DAYS, history
from synthetic_meter import nmis

from benchmarks._stores import LATE, new_store
from benchmarks._timing import IMPORTS, Job, Target, command


def targets() -> Iterator[Target]:
    for group in (status, outlook, append, payments, pack):
        yield from group()


def status() -> Iterator[Target]:
    store = new_store("status.db", history(300, nmis(1), activations=30))
    yield Target(Job("`status`, 300 events", command(store, "status", "C", *LATE)), IMPORTS, 2, 21)
    store = new_store("five.db", history(300, ["ESR1"], activations=30, registered=True))
    yield Target(Job("`status`, 5-minute ledger", command(store, "status", "C", *LATE)), IMPORTS, 3)


def outlook() -> Iterator[Target]:
    """From the second month, so that nearly two years lie ahead and days to spare are sought."""
    early = ("C", "--as-at", "2025-11-01")
    for ledger, registered in ("300 events", False), ("5-minute ledger", True):
        events = history(300, ["ESR1"] if registered else nmis(1), 30, registered=registered)
        store = new_store("outlook.db", events)
        job = Job(f"`report outlook`, {ledger}", command(store, "report", "outlook", *early))
        yield Target(job, Job("`status`", command(store, "status", *early)), 1.5)


def append() -> Iterator[Target]:
    def job(count: int) -> Job:
        events = history(count, nmis(1), activations=count // 100)
        Path(file := f"{count}.json").write_text(json.dumps({"contract": "C", "events": events}))
        run = command("append.db", "append", file)
        return Job(f"`append`, {count:,} events", run, partial(new_store, "append.db"))

    yield Target(job(50_000), job(5_000), 12, runs=3)


def payments() -> Iterator[Target]:
    store = new_store("payments.db", history(0, nmis(1_000), activations=50), DAYS, points=1_000)
    run = command(store, "report", "payments", "C", *LATE)
    yield Target(Job("`report payments`, 1,000 NMIs, 50 activations", run), IMPORTS, 6)


def pack() -> Iterator[Target]:
    store = new_store("pack.db", history(300, nmis(1), activations=30), DAYS)
    run = command(store, "pack", "C", "-o", "pack", *LATE)
    clear = partial(shutil.rmtree, "pack", ignore_errors=True)
    yield Target(Job("`pack`, 300 events, 30 activations", run, clear), IMPORTS, 15, runs=5)
