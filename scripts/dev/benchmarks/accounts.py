"""Yields the targets for the monthly accounts of a contract whose every month has been closed."""

import shutil
from collections.abc import Iterator

from synthetic_events import DAYS, FIRST_DAY, MONTHS, history
from synthetic_meter import nmis

import ncess
from benchmarks._stores import new_store
from benchmarks._timing import Job, Target, command
from ncess_domain.calendar import add_months

AFTER_THE_LAST_CLOSE = ("--as-at", str(add_months(FIRST_DAY, MONTHS + 1)))


def targets() -> Iterator[Target]:
    """Time `accounts` against `payments`, and check that the closes don't slow `diff`."""
    unclosed = new_store("unclosed.db", history(1_000, nmis(1), activations=100), DAYS)
    closed = shutil.copyfile(unclosed, "closed.db")
    with ncess.Store.open(closed) as store:
        store.append(list(_closes_and_late_outages()), contract="C")

    accounts = command(closed, "report", "accounts", "C", *AFTER_THE_LAST_CLOSE)
    payments = command(closed, "report", "payments", "C", *AFTER_THE_LAST_CLOSE)
    job = Job(f"`report accounts`, {MONTHS} closed months, 1,000 events", accounts)
    yield Target(job, Job("`report payments`", payments), ratio=2, runs=3, compares="CPU")

    since = ("diff", "C", "--since", "v900", *AFTER_THE_LAST_CLOSE)
    job = Job(f"`diff`, {MONTHS} closed months", command(closed, *since))
    yield Target(
        job, Job("none closed", command(unclosed, *since)), ratio=1.2, runs=3, compares="CPU"
    )


def _closes_and_late_outages() -> Iterator[dict[str, object]]:
    """Yield each month's close, and then an outage in that month, so no two closes agree."""
    for number in range(MONTHS):
        month = add_months(FIRST_DAY, number)
        next_month = add_months(month, 1)
        yield {
            "type": "PeriodClosed",
            "at": str(next_month.replace(day=5)),
            "month": f"{month:%Y-%m}",
        }
        yield {
            "type": "UnavailabilityNotified",
            "ref": f"LATE-{number}",
            "at": str(next_month.replace(day=12)),
            "from": str(month.replace(day=20)),
            "until": str(month.replace(day=20)),
            "cause": "Found late",
        }
