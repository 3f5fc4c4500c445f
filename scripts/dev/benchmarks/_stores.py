"""Makes the stores of made-up contracts that the benchmark's jobs read, in the working folder.

A store is a SQLite database of events, and a contract's history is its list of events. A point is
a metered site, whose ID is an NMI: `nmis(n)` makes up n of them. NEM12 is the file format for meter
readings. An activation is an instruction to deliver the service.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import astuple
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path

from synthetic_aggregator import Aggregator
from synthetic_events import AFTER_THE_END, FIRST_DAY, Event, history
from synthetic_meter import nmis, write_nem12

import ncess
from ncess.commands.append import admit_proposals
from ncess.intake.drafts import drafts_from
from ncess.intake.events import propose
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess_domain.calendar import WEM
from ncess_domain.history.records import History, Record

AS_AT_THE_END = ("--as-at", AFTER_THE_END)  # makes a report cover the contract's whole life
# The days of readings to add before a contract starts. An activation is measured against the site's
# usual load on earlier days (its baseline), so the first activations need them.
BASELINE_DAYS = 90
# Validating a history is slow, so a store of many contracts reuses this many histories in rotation.
DISTINCT_HISTORIES = 20


def new_store(name: str, events: Sequence[Event] = (), days: int = 0, points: int = 1) -> str:
    """Replace a store with one whose only contract, C, has these events, and return its name.

    Given `days`, it also has meter readings for `points` sites, for that many days from the
    contract's start and for the baseline days before it. With no events, the store is empty.
    """
    for file in Path().glob(f"{name}*"):  # the database, and SQLite's -wal and -shm files
        file.unlink()
    with ncess.Store.create(name) as store:
        if events:
            store.append(events, contract="C")
        if days:
            first_day = FIRST_DAY - timedelta(BASELINE_DAYS)
            write_nem12(Path("load.csv"), nmis(points), first_day, BASELINE_DAYS + days)
            store.import_meter("C", "load.csv")
    return name


@cache
def aggregator_store(aggregator: Aggregator) -> str:
    """Build the store of an aggregator (a provider with many sites), and return its name.

    It is built once and shared between benchmarks, so copy it before writing to it.
    """
    sizes = "-".join(str(size) for size in astuple(aggregator))  # its numbers of sites, days, etc.
    name = f"aggregator-{sizes}.db"
    aggregator.build(name)
    return name


@cache
def portfolio_store(contracts: int) -> str:
    """Build a store of contracts, each with 1,000 events and its own point, and return its name.

    For speed, records that are already validated go straight into the journal, which is the layer
    that writes to the database.
    """
    name = f"portfolio-{contracts}.db"
    ncess.Store.create(name).close()
    with closing(Journal(locate(name))) as journal:
        for number, nmi in enumerate(nmis(contracts)):
            contract = f"C-{number}"
            opening, *later = _checked_records(seed=number % DISTINCT_HISTORIES)
            # The opening event has the contract's terms, which name its point.
            own_terms = opening.event.model_copy(update={"connection_points": (nmi,)})
            records = [opening._replace(event=own_terms), *later]
            renamed = tuple(record._replace(contract=contract) for record in records)
            # `blocks` would hold meter readings, which these contracts don't have.
            journal.append(
                [History(contract, renamed)], blocks={}, clock=partial(datetime.now, UTC)
            )
    return name


@cache
def _checked_records(seed: int) -> Sequence[Record]:
    """Return the records that appending a made-up history of 1,000 events would store."""
    # These are the steps of an append, short of writing: read the raw fields, parse each event,
    # and validate the events against the history so far. WEM is the Western Australian market.
    drafts = drafts_from(history(1_000, nmis(1), activations=100, seed=seed), "C")
    proposals = [propose(draft, WEM) for draft in drafts]
    empty_history, now = History("C"), WEM.local(datetime.now(UTC))
    extended_history = admit_proposals(empty_history, now, proposals).result
    return extended_history.records
