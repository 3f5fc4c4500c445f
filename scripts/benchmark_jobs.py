"""The benchmark's jobs. Each is a whole command, from start-up to exit, on made-up data."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, suppress
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil
from synthetic_events import AFTER_THE_END, DAYS, FIRST_DAY, Event, history, terms
from synthetic_meter import write_nem12

import ncess

BIN = Path(sys.executable).parent
LATE = ("--as-at", AFTER_THE_END)


class Job(NamedTuple):
    name: str
    command: Sequence[object]
    before: Callable[[], object] = lambda: None  # not timed


class Target(NamedTuple):
    job: Job
    baseline: Job
    ratio: float
    runs: int = 9
    megabytes: float | None = None
    lighter: bool = False  # than the baseline


IMPORTS = Job(
    "import baseline",
    [sys.executable, "-c", "import numpy, pydantic.main, typer, eventsourcing.application"],
)


def command(store: str, *arguments: object) -> list[object]:
    return [BIN / "ncess", *arguments, "--store", store]


def nmis(count: int) -> list[str]:
    return [f"8{number:09d}" for number in range(count)]


def new_store(name: str, events: Sequence[Event] = (), days: int = 0, points: int = 1) -> str:
    """A store with one contract, C, and readings from 90 days before its start."""
    for file in Path().glob(f"{name}*"):
        file.unlink()
    with ncess.Store.create(name) as store:
        if events:
            store.append(events, contract="C")
        if days:
            write_nem12(Path("load.csv"), nmis(points), FIRST_DAY - timedelta(90), days + 90)
            store.import_meter("C", "load.csv")
    return name


def status() -> Iterator[Target]:
    store = new_store("status.db", history(300, nmis(1), activations=30))
    yield Target(Job("`status`, 300 events", command(store, "status", "C", *LATE)), IMPORTS, 2, 21)
    store = new_store("five.db", history(300, ["ESR1"], activations=30, registered=True))
    yield Target(Job("`status`, 5-minute ledger", command(store, "status", "C", *LATE)), IMPORTS, 3)


def append() -> Iterator[Target]:
    def job(count: int) -> Job:
        events = history(count, nmis(1), activations=count // 100)
        Path(file := f"{count}.json").write_text(json.dumps({"contract": "C", "events": events}))
        run = command("append.db", "append", file)
        return Job(f"`append`, {count:,} events", run, partial(new_store, "append.db"))

    yield Target(job(50_000), job(5_000), 12, runs=3)


def meter() -> Iterator[Target]:
    def job(count: int) -> Job:
        write_nem12(Path(file := f"{count}.csv"), nmis(count), FIRST_DAY, 365)
        fresh = partial(new_store, "meter.db", [terms(nmis(count))])
        run = command("meter.db", "import", "meter", "C", file)
        return Job(f"`import meter`, {count:,} NMIs × 2 channels × 365 days", run, fresh)

    hundred = job(100)
    parse = [sys.executable, "-c", "import nemreader; nemreader.NEMFile('100.csv').nem_data()"]
    yield Target(hundred, Job("nemreader 0.9.2, parsing it", parse), 0.25, runs=3)
    yield Target(job(1_000), hundred._replace(name="100 NMIs"), 12, runs=3, megabytes=1_000)


def payments() -> Iterator[Target]:
    store = new_store("payments.db", history(0, nmis(1_000), activations=50), DAYS, points=1_000)
    run = command(store, "report", "payments", "C", *LATE)
    yield Target(Job("`report payments`, 1,000 NMIs, 50 activations", run), IMPORTS, 6)


def pack() -> Iterator[Target]:
    store = new_store("pack.db", history(300, nmis(1), activations=30), DAYS)
    run = command(store, "pack", "C", "-o", "pack", *LATE)
    clear = partial(shutil.rmtree, "pack", ignore_errors=True)
    yield Target(Job("`pack`, 300 events, 30 activations", run, clear), IMPORTS, 15, runs=5)


def verification() -> Iterator[Target]:
    """A generator that never reaches its Required Level, so that every interval is searched."""
    first = datetime(2025, 10, 1, 8)
    starts = [first + timedelta(minutes=30 * number) for number in range(365 * 48)]
    for column, least in ("injection_mw", 50), ("temperature_c", 5):
        rows = (
            f"{start},{least + number * 37 % 390 / 10:.1f}\n" for number, start in enumerate(starts)
        )
        Path(f"{column}.csv").write_text(f"interval_start,{column}\n{''.join(rows)}")
    curve = {f"{tenths / 10}": f"{151 - tenths / 10:.1f}" for tenths in range(451)}
    facility = {"kind": "generator", "capacity_credits": 100, "fuels": ["gas"]}
    events: list[Event] = [
        {
            "type": "FacilityRegistered",
            "at": "2025-09-01",
            "connection_points": ["GT1"],
            **facility,
        },
        {"type": "TemperatureCurveAccepted", "at": "2025-09-10", "points": curve},
    ]
    with ncess.Store.open(name := new_store("facility.db", events)) as store:
        store.import_meter("C", "injection_mw.csv")
        store.import_temperature("C", "temperature_c.csv")
    run = command(name, "report", "verification", "C", "--as-at", "2026-10-01 07:59")
    yield Target(Job("`report verification`, a year", run), IMPORTS, 4)


def portfolio() -> Iterator[Target]:
    def job(count: int) -> Job:
        with ncess.Store.create(name := f"portfolio-{count}.db") as store:
            for number, nmi in enumerate(nmis(count)):
                store.append(
                    history(1_000, [nmi], activations=100, seed=number), contract=f"C-{number}"
                )
        return Job(f"`status`, {count:,} contracts × 1,000 events", command(name, "status", *LATE))

    entries = (
        f'{date(2020, 1, 1) + timedelta(n // 100)} * "Entry {n}"\n'
        f"  Expenses:Service  {n % 997}.50 AUD\n  Assets:Bank\n"
        for n in range(100_000)
    )
    opened = "2019-01-01 open Expenses:Service\n2019-01-01 open Assets:Bank\n"
    Path("ledger.beancount").write_text(opened + "".join(entries))
    check = Job("`bean-check -C`, 100,000 entries", [BIN / "bean-check", "-C", "ledger.beancount"])
    hundred = job(100)
    yield Target(hundred, check, 0.33, runs=5, lighter=True)
    yield Target(job(1_000), hundred._replace(name="100 contracts"), 12, runs=3)
    run = command("portfolio-100.db", "report", "payments", *LATE)
    yield Target(
        Job("`report payments`, 100 contracts", run), hundred._replace(name="`status`"), 2, 5
    )


def outlook() -> Iterator[Target]:
    """From the second month, so that nearly two years lie ahead and days to spare are sought."""
    early = ("C", "--as-at", "2025-11-01")
    for ledger, registered in ("300 events", False), ("5-minute ledger", True):
        events = history(300, ["ESR1"] if registered else nmis(1), 30, registered=registered)
        store = new_store("outlook.db", events)
        job = Job(f"`report outlook`, {ledger}", command(store, "report", "outlook", *early))
        yield Target(job, Job("`status`", command(store, "status", *early)), 1.5)


def seconds(job: Job) -> float:
    job.before()
    start = time.perf_counter()
    subprocess.run([*map(str, job.command)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def megabytes(job: Job) -> float:
    """The most resident memory of the process and its children together, sampled every 5 ms."""
    job.before()
    process, peak = psutil.Popen([*map(str, job.command)], stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.005)
    return peak / 1e6


def measure(target: Target) -> bool:
    jobs = target.job, target.baseline
    memory, baseline_memory = map(megabytes, jobs)  # which also warms the caches
    # Turn about, so that whatever else the machine is doing falls on both alike.
    turns = [[seconds(job) for job in jobs] for _ in range(target.runs)]
    taken, baseline = map(median, zip(*turns, strict=True))
    limit = baseline_memory if target.lighter else target.megabytes
    met = taken / baseline <= target.ratio and memory < (limit or float("inf"))
    print(
        f"| {target.job.name} | {taken:.2f} s, {memory:.0f} MB "
        f"| {target.baseline.name} | {baseline:.2f} s, {baseline_memory:.0f} MB "
        f"| {taken / baseline:.2f} | {target.ratio}{f', under {limit:,.0f} MB' if limit else ''} "
        f"| {'yes' if met else 'NO'} |",
        flush=True,
    )
    return met


def main(names: Sequence[str]) -> None:
    groups = (status, append, meter, payments, pack, verification, outlook, portfolio)
    known = {group.__name__: group for group in groups}
    if not known.keys() >= {*names}:
        sys.exit(f"Name any of: {', '.join(known)}.")
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores\n")
    print(
        "| Job | Takes | Baseline | Takes | Ratio | Target | Met |\n|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        met = [measure(target) for name in names or known for target in known[name]()]
    sys.exit(0 if all(met) else "A target was missed.")


if __name__ == "__main__":
    main(sys.argv[1:])
