"""Yields the targets for importing a year of meter readings.

A `Target` times its first job against its second. The first may take at most `ratio` times as long,
and hold at most `megabytes` of memory. An `aim` is a ratio that is hoped for but not required. A
`Job` is a name, a command, and optionally a function (`before`) that prepares each timed run.

NEM12 is the electricity market's format for meter data, and an NMI names one metered site. A store
is ncess's database. The files and stores are made in the current directory.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from synthetic_events import FIRST_DAY, terms
from synthetic_meter import nmis, write_nem12, write_table

import ncess
from benchmarks._stores import new_store
from benchmarks._timing import Job, Target, command

_CONTRACT = "C"  # the name that `new_store` gives to the only contract in its store


def targets() -> Iterator[Target]:
    """Yield a target for importing 100 NMIs, then targets that use that import as the baseline."""
    hundred = _import_nem12(sites=100)  # this also writes 100.csv
    # The nemreader library only parses the file, whereas ncess also checks and stores it.
    parse = [sys.executable, "-c", "import nemreader; nemreader.NEMFile('100.csv').nem_data()"]
    yield Target(hundred, Job("nemreader 0.9.2, parsing it", parse), ratio=0.25, aim=0.07, runs=2)

    thousand = _import_nem12(sites=1_000)
    yield Target(thousand, hundred.named("100 NMIs"), ratio=12, runs=1, megabytes=1_000)

    # A "long table" is plain CSV with one reading in each row.
    write_table("table.csv", nem12="100.csv")
    flags = "--value-column", "kwh", "--unit", "kwh"
    run = command("meter.db", "import", "meter", _CONTRACT, "table.csv", *flags)
    table = Job("`import meter`, those 100 NMIs as a long table", run, before=hundred.before)
    yield Target(table, hundred.named("as NEM12"), ratio=4, runs=3)

    # With --all, each site's readings go to whichever contract has that site.
    run = command("book.db", "import", "meter", "--all", "100.csv")
    shared = Job("`import meter --all`, 10 contracts × 10 NMIs", run, _share_among_ten_contracts)
    yield Target(shared, hundred.named("one contract with all 100"), ratio=1.5, runs=5)


def _import_nem12(sites: int) -> Job:
    """Write a year's file, such as 100.csv, and return the job of importing it into a new store."""
    file = Path(f"{sites}.csv")
    write_nem12(file, nmis(sites), FIRST_DAY, 365)  # `nmis(n)` lists n made-up NMIs
    run = command("meter.db", "import", "meter", _CONTRACT, file)
    opening_event = terms(nmis(sites))  # it creates a contract that has these sites
    start_afresh = partial(new_store, "meter.db", [opening_event])
    return Job(f"`import meter`, {sites:,} NMIs × 2 channels × 365 days", run, start_afresh)


def _share_among_ten_contracts() -> None:
    """Make a store in which each of ten contracts has every tenth of the 100 NMIs."""
    with ncess.Store.open(new_store("book.db")) as store:
        for number in range(10):
            store.append([terms(nmis(100)[number::10])], contract=f"C-{number}")
