"""Stores that more than one group of targets uses. Each is made in the working folder."""

from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path

from synthetic_aggregator import Aggregator
from synthetic_events import AFTER_THE_END, FIRST_DAY, Event, history
from synthetic_meter import nmis, write_nem12

import ncess
from ncess.commands.append import plan_proposals
from ncess.intake.events import drafts_from, propose
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess_domain.calendar import WEM
from ncess_domain.history.records import History, Record

LATE = ("--as-at", AFTER_THE_END)
HISTORIES = 20  # that a portfolio's contracts take in turn, since admitting each would be slow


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


@cache
def aggregator(made: Aggregator) -> str:
    """Shared by every group, so copy it before writing to it."""
    made.build(
        name := f"aggregator-{made.sites}-{made.days}-{made.activations}-{made.reductions}.db"
    )
    return name


@cache
def portfolio(count: int) -> str:
    """Contracts of 1,000 events, each with a point of its own."""
    ncess.Store.create(name := f"portfolio-{count}.db").close()
    with closing(Journal(locate(name))) as journal:
        for number, nmi in enumerate(nmis(count)):
            contract, (opening, *rest) = f"C-{number}", _admitted(number % HISTORIES)
            signed = opening.event.model_copy(update={"connection_points": (nmi,)})
            records = (
                r._replace(contract=contract) for r in (opening._replace(event=signed), *rest)
            )
            journal.append([History(contract, (*records,))], {}, partial(datetime.now, UTC))
    return name


@cache
def _admitted(seed: int) -> Sequence[Record]:
    drafts = drafts_from(history(1_000, nmis(1), activations=100, seed=seed), "C")
    proposals = [propose(draft, WEM) for draft in drafts]
    return plan_proposals(History("C"), WEM.local(datetime.now(UTC)), proposals).result.records
