"""Yields the speed target for previewing an uploaded meter file, on a server that records.

A `Job` is a named function to time. `Target(job, baseline, ratio, runs)` requires the job to take
at most `ratio` times as long as the baseline job. Here that is the same import as a dry run, so the
target bounds what the upload, and telling what the file holds, add to it.
"""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

from synthetic_events import FIRST_DAY

import ncess
from benchmarks._stores import portfolio_store
from benchmarks._timing import Job, Target
from ncess.web.app import build_application
from ncess.web.editing.guards import Editing

DAYS = 365


def targets() -> Iterator[Target]:
    """Time the preview of a year of five-minute readings, in a table with a row for each."""
    path = Path("upload.csv")
    first = datetime.combine(FIRST_DAY, time())
    times = (first + timedelta(minutes=5 * number) for number in range(DAYS * 288))
    rows = (f"{start:%Y-%m-%d %H:%M},{100 + start.minute % 7}\n" for start in times)
    path.write_text("interval_start,withdrawal_kwh\n" + "".join(rows))
    with ncess.Store.open(portfolio_store(1)) as store:
        [contract_id] = store._journal.contracts()
        client = build_application(store._journal.location, None, (), Editing()).test_client()

        def preview() -> None:
            """Upload the file, and fail unless that leads to a preview."""
            with path.open("rb") as file:
                answer = client.post(
                    f"/contracts/{contract_id}/load",
                    data={"files": (file, path.name)},
                    headers={"Origin": "http://localhost"},
                )
            assert answer.status_code == 303

        def dry_run() -> None:
            """Import the file without storing it."""
            store.import_meter(contract_id, path, dry_run=True)

        preview()  # so that the server is warm
        job = Job("`serve --edit`, the preview of an upload of 105,000 readings", preview)
        yield Target(job, Job("the same import as a dry run", dry_run), ratio=2, runs=5)
