"""Yields the target for comparing our record of a contract with the other party's."""

import shutil
from collections.abc import Iterator
from datetime import datetime, timedelta

from synthetic_events import DAYS, history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import AS_AT_THE_END, new_store
from benchmarks._timing import Job, Target, command

DIFFERENCES = 50


def targets() -> Iterator[Target]:
    """Yield a target for differences in outages, and one for differences in activations."""
    yield _lost_links()
    yield _activations()


def _activations() -> Target:
    """Time `reconcile` where all but one of 300 measured activations differ, against none."""
    events = history(0, nmis(1), activations=300)
    ours = new_store("ours.db", events, DAYS)
    calls = [event for event in events if event["type"] == "ActivationNoticeIssued"]
    for call in calls[1:]:
        call["mw"] = 4
    theirs = new_store("theirs.db", events, DAYS)
    shutil.copyfile(ours, "same.db")

    differing = command(ours, "reconcile", "C", theirs, *AS_AT_THE_END)
    agreeing = command(ours, "reconcile", "C", "same.db", *AS_AT_THE_END)
    job = Job("`reconcile`, 300 activations, 299 differences", differing)
    return Target(job, Job("no differences", agreeing), ratio=10, runs=3)


def _lost_links() -> Target:
    """Time `reconcile` against `status`, where their record makes some lost links last longer."""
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
    return Target(job, status, ratio=10, runs=3)
