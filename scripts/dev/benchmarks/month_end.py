"""Yields the speed target for the page "Close the month", on a server that records.

A `Job` is a named function to time. `Target(job, baseline, ratio, runs)` requires the job to take
at most `ratio` times as long as the baseline job. `portfolio_store(n)` builds a database of n
contracts, each with 1,000 events.
"""

from collections.abc import Iterator

import ncess
from benchmarks._stores import portfolio_store
from benchmarks._timing import Job, Target
from ncess.web.app import build_application
from ncess.web.editing.guards import Editing


def targets() -> Iterator[Target]:
    """Compare the page, which replays each contract up to eight times, with the portfolio."""
    with ncess.Store.open(portfolio_store(10)) as store:
        client = build_application(store._journal.location, None, (), Editing()).test_client()

        def page(name: str, address: str) -> Job:
            """Return the job of asking for a page, once the server is warm."""

            def open_page() -> None:
                """Ask for the page, and fail unless it is given."""
                assert client.get(address).status_code == 200

            open_page()
            return Job(name, open_page)

        month = page("`serve --edit`, closing a month of 10 contracts", "/month-end?month=2026-01")
        yield Target(month, page("the portfolio page", "/"), ratio=8, runs=3)
