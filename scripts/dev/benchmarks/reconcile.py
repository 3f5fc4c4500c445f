"""Yields the target for comparing our record of a contract with the other party's."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from synthetic_events import history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import AS_AT_THE_END, new_store
from benchmarks._timing import Job, Target, command

DIFFERENCES = 50


def targets() -> Iterator[Target]:
    """Yield `reconcile` against `status`, where their record makes some lost links last longer."""
    events = history(1_000, nmis(1), activations=100)
    ours = new_store("ours.db", events)
    lost_links = [event for event in events if event["type"] == "CommunicationLost"]
    for event in lost_links[:DIFFERENCES]:
        event["until"] = str(datetime.fromisoformat(str(event["until"])) + timedelta(hours=1))
    with ncess.Store.open(new_store("theirs.db", events)) as theirs:
        theirs.backup("theirs.backup")

    run = command(ours, "reconcile", "C", "theirs.backup", *AS_AT_THE_END)
    job = Job(f"`reconcile`, 1,000 events, {DIFFERENCES} differences", run)
    status = Job("`status`", command(ours, "status", "C", *AS_AT_THE_END))
    yield Target(job, status, ratio=10, runs=3)
