"""Yields the targets for importing a year of meter readings.

NEM12 is the market's format for meter data, and an NMI names one metered site. The peer is the
nemreader library, which only parses the file, where ncess also checks and stores it.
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


def targets() -> Iterator[Target]:
    """Yield 100 NMIs against the peer, and then other imports against that one."""
    hundred = _import_nem12(sites=100)
    parse = [sys.executable, "-c", "import nemreader; nemreader.NEMFile('100.csv').nem_data()"]
    yield Target(hundred, Job("nemreader 0.9.2, parsing it", parse), ratio=0.25, aim=0.07, runs=2)

    thousand = _import_nem12(sites=1_000)
    yield Target(thousand, hundred.named("100 NMIs"), ratio=12, runs=1, megabytes=1_000)

    write_table("table.csv", "100.csv")
    flags = "--value-column", "kwh", "--unit", "kwh"
    run = command("meter.db", "import", "meter", "C", "table.csv", *flags)
    table = Job("`import meter`, those 100 NMIs as a long table", run, hundred.before)
    yield Target(table, hundred.named("as NEM12"), ratio=4, runs=3)

    run = command("book.db", "import", "meter", "--all", "100.csv")
    shared = Job("`import meter --all`, 10 contracts × 10 NMIs", run, _share_among_ten_contracts)
    yield Target(shared, hundred.named("one contract with all 100"), ratio=1.5, runs=5)


def _import_nem12(sites: int) -> Job:
    """Write a year's file, such as 100.csv, and return the job of importing it into a new store."""
    file = Path(f"{sites}.csv")
    write_nem12(file, nmis(sites), FIRST_DAY, 365)
    run = command("meter.db", "import", "meter", "C", file)
    start_afresh = partial(new_store, "meter.db", [terms(nmis(sites))])
    return Job(f"`import meter`, {sites:,} NMIs × 2 channels × 365 days", run, start_afresh)


def _share_among_ten_contracts() -> None:
    """Make a store in which each of ten contracts has every tenth of the 100 NMIs."""
    with ncess.Store.open(new_store("book.db")) as store:
        for number in range(10):
            store.append([terms(nmis(100)[number::10])], contract=f"C-{number}")
