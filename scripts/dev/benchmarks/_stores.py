"""Makes the stores of made-up contracts that the benchmark's jobs read, in the working folder."""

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

AS_AT_THE_END = ("--as-at", AFTER_THE_END)
BASELINE_DAYS = 90  # of readings before a contract starts, for its first activations' baselines
# Checking a history as an append does is slow, so a portfolio's contracts take these few in turn.
DISTINCT_HISTORIES = 20


def new_store(name: str, events: Sequence[Event] = (), days: int = 0, points: int = 1) -> str:
    """Replace a store with one whose only contract, C, has these events, and return its name.

    Given `days`, it also has that many days of meter readings for each of the `points`.
    """
    for file in Path().glob(f"{name}*"):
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
    """Return the name of an aggregator's store. Groups share it, so copy it before writing."""
    sizes = "-".join(str(size) for size in astuple(aggregator))
    name = f"aggregator-{sizes}.db"
    aggregator.build(name)
    return name


@cache
def portfolio_store(contracts: int) -> str:
    """Return the name of a store of contracts, each with 1,000 events and a point of its own."""
    name = f"portfolio-{contracts}.db"
    ncess.Store.create(name).close()
    with closing(Journal(locate(name))) as journal:
        for number, nmi in enumerate(nmis(contracts)):
            contract = f"C-{number}"
            opening, *later = _checked_records(seed=number % DISTINCT_HISTORIES)
            own_terms = opening.event.model_copy(update={"connection_points": (nmi,)})
            records = [opening._replace(event=own_terms), *later]
            renamed = tuple(record._replace(contract=contract) for record in records)
            journal.append([History(contract, renamed)], {}, partial(datetime.now, UTC))
    return name


@cache
def _checked_records(seed: int) -> Sequence[Record]:
    """Return the records that appending a made-up history of 1,000 events would store."""
    drafts = drafts_from(history(1_000, nmis(1), activations=100, seed=seed), "C")
    proposals = [propose(draft, WEM) for draft in drafts]
    return admit_proposals(History("C"), WEM.local(datetime.now(UTC)), proposals).result.records
