"""Importing meter files."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from synthetic_events import FIRST_DAY, terms
from synthetic_meter import nmis, write_nem12

from benchmarks._stores import new_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    def job(count: int) -> Job:
        write_nem12(Path(file := f"{count}.csv"), nmis(count), FIRST_DAY, 365)
        fresh = partial(new_store, "meter.db", [terms(nmis(count))])
        run = command("meter.db", "import", "meter", "C", file)
        return Job(f"`import meter`, {count:,} NMIs × 2 channels × 365 days", run, fresh)

    hundred = job(100)
    parse = [sys.executable, "-c", "import nemreader; nemreader.NEMFile('100.csv').nem_data()"]
    yield Target(hundred, Job("nemreader 0.9.2, parsing it", parse), 0.25, aim=0.07, runs=3)
    yield Target(job(1_000), hundred._replace(name="100 NMIs"), 12, runs=3, megabytes=1_000)
