"""Times a job beside its baseline, and prints the two as a row of a Markdown table.

A target is a limit on the ratio of the two times. A ratio holds from one machine to another, and
through a busy hour, far better than a number of seconds does.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

import psutil

BIN = Path(sys.executable).parent
HEADING = "| Job | Takes | Baseline | Takes | Ratio | Target | Met |\n|---|---|---|---|---|---|---|"
SECONDS_BETWEEN_SAMPLES = 0.005


class Job(NamedTuple):
    """A job is a whole command, from start-up to exit, or a function to call in this process.

    Such a function either uses the Python API, or asks a server that is already running.
    """

    name: str
    command: Sequence[object] | Callable[[], object]
    before: Callable[[], object] = lambda: None  # prepares each run, and isn't timed

    def named(self, name: str) -> "Job":
        """Return the same job under another name in the table."""
        return self._replace(name=name)


class Target(NamedTuple):
    """A target says how many times as long as its baseline a job may take."""

    job: Job
    baseline: Job
    ratio: float
    runs: int = 9
    megabytes: float | None = None  # the most memory that the job may hold
    lighter: bool = False  # whether the job must also hold less memory than the baseline
    aim: float | None = None  # a ratio beyond the target, which is shown but not required
    # The ratio is of time by the clock, of processor time on all cores, or of peak memory.
    compares: Literal["time", "CPU", "memory"] = "time"


# Importing the libraries that every command needs is the least that one could take.
IMPORTS = Job(
    "import baseline",
    [sys.executable, "-c", "import numpy, pydantic.main, typer, eventsourcing.application"],
)


def command(store: str, *arguments: object) -> list[object]:
    """Return the command line that runs `ncess` on a store."""
    return [BIN / "ncess", *arguments, "--store", store]


def measure(target: Target) -> bool:
    """Print the target's row, and say whether it was met."""
    # These first runs also warm the disk cache.
    job_megabytes = _peak_megabytes(target.job)
    baseline_megabytes = _peak_megabytes(target.baseline)

    # The two take turns, so that whatever else the machine is doing falls on both alike.
    clock = _cpu_seconds_of_children if target.compares == "CPU" else time.perf_counter
    job_times, baseline_times = [], []
    for _ in range(target.runs):
        job_times.append(_seconds(target.job, clock))
        baseline_times.append(_seconds(target.baseline, clock))
    job_seconds = median(job_times)
    baseline_seconds = median(baseline_times)

    ratio = job_seconds / baseline_seconds
    if target.compares == "memory":
        ratio = job_megabytes / baseline_megabytes
    is_met = ratio <= target.ratio
    wanted = str(target.ratio)
    if target.compares != "time":
        wanted += f", of {target.compares}"
    memory_limit = baseline_megabytes if target.lighter else target.megabytes
    if memory_limit:
        is_met = is_met and job_megabytes < memory_limit
        wanted += f", under {memory_limit:,.0f} MB"
    if target.aim:
        wanted += f" (aim {target.aim})"
    print(
        f"| {target.job.name} | {_cost(job_seconds, job_megabytes)} "
        f"| {target.baseline.name} | {_cost(baseline_seconds, baseline_megabytes)} "
        f"| {ratio:.2f} | {wanted} | {'yes' if is_met else 'NO'} |",
        flush=True,
    )
    return is_met


def _cost(seconds: float, megabytes: float) -> str:
    """Write a job's time and memory. One that runs in this process has no figure for memory."""
    time_taken = f"{seconds:.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.0f} ms"
    return f"{time_taken}, {megabytes:.0f} MB" if megabytes else time_taken


def _cpu_seconds_of_children() -> float:
    """Return the processor time that this process's finished children have used in all."""
    times = os.times()
    return times.children_user + times.children_system


def _run(job: Job) -> None:
    """Run a job once, and stop the benchmark if it fails."""
    if callable(job.command):
        job.command()
        return
    arguments = [str(argument) for argument in job.command]
    process = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    if process.returncode:
        sys.exit(f"{job.name} failed: {process.stderr.decode(errors='replace')}")


def _seconds(job: Job, clock: Callable[[], float]) -> float:
    """Run a job, and return how far a clock moved meanwhile."""
    job.before()
    start = clock()
    _run(job)
    return clock() - start


def _peak_megabytes(job: Job) -> float:
    """Run a job, and return the most memory that its processes held at once."""
    job.before()
    # A server that is already running counts only for the jobs that ask it something.
    bystanders = [] if callable(job.command) else psutil.Process().children(recursive=True)
    peak_bytes = 0
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(_run, job)
        while True:
            with suppress(psutil.Error):  # a process may end while it is being looked at
                peak_bytes = max(peak_bytes, _bytes_held_by_children(bystanders))
            if running.done():
                break
            time.sleep(SECONDS_BETWEEN_SAMPLES)
        running.result()
    return peak_bytes / 1e6


def _bytes_held_by_children(bystanders: Sequence[psutil.Process]) -> int:
    """Return the resident memory of every process that this one started, but the bystanders."""
    benchmark = psutil.Process()
    total = 0
    for child in benchmark.children(recursive=True):
        # Until a child has started its own program, it counts the benchmark's memory as its own.
        has_started = child.cmdline() != benchmark.cmdline()
        if has_started and child not in bystanders:
            total += child.memory_info().rss
    return total
