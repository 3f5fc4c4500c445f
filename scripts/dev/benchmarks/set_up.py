"""Yields the speed target for previewing a new contract, on a server that records.

A `Job` is a named function to time. `Target(job, baseline, ratio, runs)` requires the job to take
at most `ratio` times as long as the baseline job. IMPORTS is the time that Python takes to start
and to import what every command needs. `portfolio_store(1)` has one contract of 1,000 events.
"""

from collections.abc import Iterator

import ncess
from benchmarks._stores import portfolio_store
from benchmarks._timing import IMPORTS, Job, Target
from ncess.web.app import build_application
from ncess.web.editing.guards import Editing

_TYPED = {
    "event.contract": "NEW",
    "event.at": "2026-01-05",
    "event.provider": "Example Flex Pty Ltd",
    "event.earliest_start": "2026-10-01",
    "event.end_date": "2028-10-01",
    "event.final_cp_date": "2027-04-01",
    "event.msq_mw": "8",
    "event.service_window": "17:30-21:30",
    "event.availability_price": "146000",
    "event.activation_price": "800",
    "event.connection_points": "\n".join(str(8_009_000_000 + site) for site in range(1_000)),
}


def targets() -> Iterator[Target]:
    """Time the preview of an aggregator's terms, with its sites pasted in. Nothing is stored."""
    with ncess.Store.open(portfolio_store(1)) as store:
        client = build_application(store._journal.location, None, (), Editing()).test_client()

        def preview() -> None:
            """Send the form, and fail unless that leads to a preview."""
            headers = {"Origin": "http://localhost"}
            answer = client.post("/set-up/reliability-contract", data=_TYPED, headers=headers)
            assert answer.status_code == 303

        preview()  # so that the server is warm
        job = Job("`serve --edit`, previewing a new contract of 1,000 sites", preview)
        yield Target(job, IMPORTS, ratio=1, runs=7)
