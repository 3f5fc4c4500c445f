"""Yields the speed target for opening an event's form, on a server that records.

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


def targets() -> Iterator[Target]:
    """Time the worst case: a form with a list in which any of the contract's events is offered."""
    with ncess.Store.open(portfolio_store(1)) as store:
        [contract_id] = store._journal.contracts()
        client = build_application(store._journal.location, None, (), Editing()).test_client()

        def open_form() -> None:
            """Ask for the form, and fail unless it is given."""
            answer = client.get(f"/contracts/{contract_id}/new/CommunicationLogged")
            assert answer.status_code == 200

        open_form()  # so that the server is warm
        job = Job("`serve --edit`, a form that lists 1,000 events", open_form)
        yield Target(job, IMPORTS, ratio=0.5, runs=7)
