"""Timing a job beside its baseline."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

BIN = Path(sys.executable).parent
HEADING = "| Job | Takes | Baseline | Takes | Ratio | Target | Met |\n|---|---|---|---|---|---|---|"


class Job(NamedTuple):
    """A whole command, from start-up to exit; or a function that asks something of a server."""

    name: str
    command: Sequence[object] | Callable[[], object]
    before: Callable[[], object] = lambda: None  # not timed


class Target(NamedTuple):
    job: Job
    baseline: Job
    ratio: float
    runs: int = 9
    megabytes: float | None = None
    lighter: bool = False  # than the baseline
    aim: float | None = None  # a ratio beyond the target, which is shown but not required


IMPORTS = Job(
    "import baseline",
    [sys.executable, "-c", "import numpy, pydantic.main, typer, eventsourcing.application"],
)


def command(store: str, *arguments: object) -> list[object]:
    return [BIN / "ncess", *arguments, "--store", store]


def measure(target: Target) -> bool:
    """Print the target's row, and say whether it was met."""
    jobs = target.job, target.baseline
    memory, baseline_memory = map(_megabytes, jobs)  # which also warms the caches
    # Turn about, so that whatever else the machine is doing falls on both alike.
    turns = [[_seconds(job) for job in jobs] for _ in range(target.runs)]
    taken, baseline = map(median, zip(*turns, strict=True))
    limit = baseline_memory if target.lighter else target.megabytes
    met = taken / baseline <= target.ratio and memory < (limit or float("inf"))
    more = (limit and f", under {limit:,.0f} MB", target.aim and f" (aim {target.aim})")
    print(
        f"| {target.job.name} | {taken:.2f} s, {memory:.0f} MB "
        f"| {target.baseline.name} | {baseline:.2f} s, {baseline_memory:.0f} MB "
        f"| {taken / baseline:.2f} | {target.ratio}{''.join(map(str, filter(None, more)))} "
        f"| {'yes' if met else 'NO'} |",
        flush=True,
    )
    return met


def _run(job: Job) -> None:
    if callable(job.command):
        job.command()
        return
    arguments = [*map(str, job.command)]
    done = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"{job.name} failed: {done.stderr.decode(errors='replace')}")


def _seconds(job: Job) -> float:
    job.before()
    start = time.perf_counter()
    _run(job)
    return time.perf_counter() - start


def _megabytes(job: Job) -> float:
    """The most that its processes held at once, sampled every 5 ms. A server is one of them."""
    job.before()
    me, peak = psutil.Process(), 0
    others = set() if callable(job.command) else {*me.children(recursive=True)}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(_run, job)
        while not (peak and running.done()):
            with suppress(psutil.Error):
                # Until a child has started its own program, it counts this one's memory.
                family = (each for each in me.children(recursive=True) if each not in others)
                held = (each.memory_info().rss for each in family if each.cmdline() != me.cmdline())
                peak = max(peak, 1, sum(held))
            time.sleep(0.005)
        running.result()
    return peak / 1e6
