"""Yields the speed target for a contract on a form file, which sets numbers on a built-in form.

A `Job` is a command to time. `Target(job, baseline, ratio)` requires the job to take at most
`ratio` times as long as the baseline job. AS_AT_THE_END covers the contract's whole life.
"""

from collections.abc import Iterator

from synthetic_events import history
from synthetic_meter import nmis

from benchmarks._stores import AS_AT_THE_END, new_store
from benchmarks._timing import Job, Target, command

_SAME_BUT_FOR_NOISE = 1.05


def targets() -> Iterator[Target]:
    """Compare the same history under a built-in form, and under a form file that is based on it."""
    for count, activations in ((10, 1), (1_000, 100)):
        terms, *later = history(count, nmis(1), activations)
        form_file = {"name": "copy", "title": "A made-up form", "based_on": terms["form"]}
        on_base = new_store(f"base-{count}.db", [terms, *later], days=730)
        on_file = new_store(f"file-{count}.db", [{**terms, "form": form_file}, *later], days=730)
        job, baseline = (
            command(store, "status", "C", *AS_AT_THE_END) for store in (on_file, on_base)
        )
        yield Target(
            Job(f"`status` on a form file, up to {count:,} events", job),
            Job("on its base", baseline),
            ratio=_SAME_BUT_FOR_NOISE,
            compares="CPU",
        )
