"""Yields the speed target for saying which of a report's events were corrected.

A `Job` is a command to time. `Target(job, baseline, ratio, runs)` requires the job to take at most
`ratio` times as long as the baseline job, by the median of `runs` runs. `portfolio_store(1)` builds
a database of one contract with 1,000 events, and AS_AT_THE_END covers its whole life.
"""

import shutil
from collections.abc import Iterator

import ncess
from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import Job, Target, command

_CORRECTIONS = 50


def targets() -> Iterator[Target]:
    """Compare `report availability` before and after fifty more corrections that move no figure."""
    plain_store = portfolio_store(1)
    corrected_store = shutil.copy(plain_store, "corrected.db")
    with ncess.Store.open(corrected_store) as store:
        (contract,) = store.contracts()
        outages = [
            row
            for row in store.log(contract).rows
            if row["type"] == "UnavailabilityNotified" and row["standing"] == "in force"
        ]
        corrections = [
            {"amends": row["name"], "cause": f"Cause of {row['name']}", "reason": "Typing error"}
            for row in outages[:_CORRECTIONS]
        ]
        store.append(corrections, contract=contract)
    report = ("report", "availability", contract, *AS_AT_THE_END)
    corrected = Job("`report availability`, 50 more corrections", command(corrected_store, *report))
    yield Target(
        corrected, Job("the same before them", command(plain_store, *report)), 1.25, runs=3
    )
