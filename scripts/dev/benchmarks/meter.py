"""Importing meter files."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from synthetic_events import FIRST_DAY, terms
from synthetic_meter import nmis, write_nem12, write_table

import ncess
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
    yield Target(hundred, Job("nemreader 0.9.2, parsing it", parse), 0.25, aim=0.07, runs=2)
    yield Target(job(1_000), hundred._replace(name="100 NMIs"), 12, runs=1, megabytes=1_000)

    as_nem12 = hundred._replace(name="as NEM12")
    write_table("table.csv", "100.csv")
    flags = "--value-column", "kwh", "--unit", "kwh"
    run = command("meter.db", "import", "meter", "C", "table.csv", *flags)
    table = Job("`import meter`, those 100 NMIs as a long table", run, hundred.before)
    yield Target(table, as_nem12, 4, runs=3)

    run = command("book.db", "import", "meter", "--all", "100.csv")
    book = Job("`import meter --all`, 10 contracts × 10 NMIs", run, _new_book)
    yield Target(book, hundred._replace(name="one contract with all 100"), 1.5, runs=5)


def _new_book() -> None:
    with ncess.Store.open(new_store("book.db")) as store:
        for number in range(10):
            store.append([terms(nmis(100)[number::10])], contract=f"C-{number}")
