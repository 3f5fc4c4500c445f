"""Yields the targets for comparing a contract with a year's daily statement."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from synthetic_events import DAYS, FIRST_DAY, history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import AS_AT_THE_END, new_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    """Time a statement in which a day a month differs, and one in which every day does."""
    store = new_store("statement.db", history(1_000, nmis(1), activations=100), DAYS)
    last_day = FIRST_DAY + timedelta(364)
    with ncess.Store.open(store) as opened:
        days = opened.report("payments", "C", by="day", as_at=AS_AT_THE_END[1], to=last_day).rows
        amounts = [day["total"] for day in days]
    status = Job("`status`", command(store, "status", "C", *AS_AT_THE_END))
    for every, which in ((30, "13 days differ"), (1, "every day differs")):
        lines = ["day,amount"]
        for number, amount in enumerate(amounts):
            error = 0 if number % every else 250
            lines.append(f"{FIRST_DAY + timedelta(number)},{amount + error}")
        path = Path(f"statement-{every}.csv")
        path.write_text("\n".join(lines), encoding="utf-8")
        run = command(store, "reconcile", "C", path, *AS_AT_THE_END)
        job = Job(f"`reconcile`, a year's daily statement, 1,000 events, {which}", run)
        yield Target(job, status, ratio=10, runs=3, compares="CPU")
