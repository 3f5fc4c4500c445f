"""Yields the target for a baseline that keeps only the selected days with the highest demand."""

from collections.abc import Iterator

from synthetic_events import DAYS, history
from synthetic_meter import nmis

from benchmarks._stores import new_store
from benchmarks._timing import Job, Target, command


def targets() -> Iterator[Target]:
    """Yield the payments of 200 activations when 5 of 10 days are kept, against keeping all."""
    terms, *events = history(1000, nmis(1), activations=200)
    form = {"name": "five-of-ten", "title": "A made-up form", "based_on": terms["form"]}
    keeping_five = {**terms, "form": {**form, "baseline": {"days_kept": 5}}}
    options = ("report", "payments", "C", "--as-at", "2027-09-30")
    five = command(new_store("five-kept.db", [keeping_five, *events], days=DAYS), *options)
    ten = command(new_store("all-kept.db", [terms, *events], days=DAYS), *options)
    job = Job("`report payments`, 200 activations, 5 of 10 days kept", five)
    yield Target(job, Job("all 10 days kept", ten), ratio=1.1, compares="CPU")
