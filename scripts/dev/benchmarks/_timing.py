"""Times a job beside its baseline, and prints the two as a row of a Markdown table.

The baseline is another job to compare with, such as a rival library doing the same work. A target
is a limit on the ratio of the two times. A ratio varies much less than a number of seconds does,
between machines and with the machine's load.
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

BIN = Path(sys.executable).parent  # where this environment's `ncess` command is installed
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
    runs: int = 9  # how many times each is timed; the medians are compared
    megabytes: float | None = None  # the most memory that the job may hold
    lighter: bool = False  # if true, the baseline's memory is the limit, in place of `megabytes`
    aim: float | None = None  # a more ambitious ratio, which is shown but not required
    # The ratio is of time by the clock, of processor time on all cores, or of peak memory.
    compares: Literal["time", "CPU", "memory"] = "time"


# A baseline for quick commands: no command can be faster than importing the libraries it needs.
IMPORTS = Job(
    "import baseline",
    [sys.executable, "-c", "import numpy, pydantic.main, typer, eventsourcing.application"],
)


def command(store: str, *arguments: object) -> list[object]:
    """Return the command line that runs `ncess` on a store (its database of events)."""
    return [BIN / "ncess", *arguments, "--store", store]


def measure(target: Target) -> bool:
    """Print the target's row, and say whether it was met."""
    # Memory is sampled in separate, untimed runs, which also warm the disk cache.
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
    """Format a job's time and memory. The memory is left out if it is 0, meaning unmeasured."""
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
    """Run a job, and return the most memory that child processes held at once meanwhile.

    The benchmark's own process is never counted. So a function that calls the Python API gives 0,
    and a function that asks a server gives the memory of the server, which is a child process.
    """
    job.before()
    # A command starts its own process, so any child that exists already, such as a server left
    # from another job, is a bystander and isn't counted.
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
    """Return the resident memory of every process that this one started, except bystanders."""
    benchmark = psutil.Process()
    total = 0
    for child in benchmark.children(recursive=True):
        # Between fork and exec, a child has the benchmark's command line and reports its memory.
        has_started = child.cmdline() != benchmark.cmdline()
        if has_started and child not in bystanders:
            total += child.memory_info().rss
    return total
