"""Two records of one contract."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from synthetic_events import history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import LATE, new_store
from benchmarks._timing import Job, Target, command

DIFFERENCES = 50


def targets() -> Iterator[Target]:
    """In their record, which comes as a backup, some lost links last an hour longer."""
    events = history(1_000, nmis(1), activations=100)
    ours = new_store("ours.db", events)
    for event in [each for each in events if each["type"] == "CommunicationLost"][:DIFFERENCES]:
        event["until"] = str(datetime.fromisoformat(str(event["until"])) + timedelta(hours=1))
    with ncess.Store.open(new_store("theirs.db", events)) as theirs:
        theirs.backup("theirs.backup")
    run = command(ours, "reconcile", "C", "theirs.backup", *LATE)
    job = Job(f"`reconcile`, 1,000 events, {DIFFERENCES} differences", run)
    yield Target(job, Job("`status`", command(ours, "status", "C", *LATE)), 10, runs=3)
