#!/usr/bin/env python3
"""Write a month's reports into a folder, for one contract or for all of them together.

python scripts/monthly_reports.py 2026-01 [--contract PEAK-01] [-o FOLDER] [--format html]

The reports use everything that has been recorded so far, so they include readings and corrections
that arrived after the month ended. Running the script again replaces the files.
"""

import argparse
import calendar
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from urllib.parse import quote

import ncess

# `ncess report` says what each of these holds. A store (the database) has contracts for a service,
# and may also have power stations ("facilities") whose capacity is tested. Some of these reports
# apply only to contracts, and some only to facilities.
REPORTS_OF_THE_MONTH = (
    "availability",
    "delivery",
    "tests",
    "msq",  # the Maximum Service Quantity: the MW contracted for
    "security",  # movements of the provider's guarantee
    "termination",  # when there was a right to terminate
    "payments",
    "invoices",
    "credits",  # the MW of capacity that a facility is paid for
    "verification",  # whether a facility has proved that capacity
    "findings",  # what happened but shouldn't have
)


def month(text: str) -> tuple[date, date]:
    """Return the first and last days of a month that is written as 2026-01."""
    first = date.fromisoformat(f"{text}-01")
    days_in_month = calendar.monthrange(first.year, first.month)[1]
    return first, first.replace(day=days_in_month)


def reports_of(
    store: ncess.Store, contract: str | None, first: date, last: date
) -> Iterator[ncess.Report]:
    """Yield the status, and then each report, limited to the days from `first` to `last`.

    The status describes the last day or, if that is still to come, the present. A report that
    doesn't apply is skipped, with a message. If `contract` is None, each report covers them all.
    """
    status = store.status(contract, as_at=last)
    if status.future:  # `last` hasn't happened yet
        status = store.status(contract)
    yield status
    for name in REPORTS_OF_THE_MONTH:
        try:
            yield store.report(name, contract, from_=first, to=last)
        except ncess.NotFound:  # such as "credits" for a contract, which isn't a facility
            print(f"Left out {name}, which doesn't apply.")


def main() -> None:
    """Write the reports that the command line asks for, and list the files."""
    parser = argparse.ArgumentParser(description="Write a month's reports into a folder.")
    parser.add_argument("month", type=month, help="such as 2026-01")
    parser.add_argument("--contract", help="default: every contract")
    parser.add_argument("-o", "--output", type=Path, default=Path("reports"), metavar="FOLDER")
    parser.add_argument("--format", choices=("xlsx", "html", "csv", "json"), default="xlsx")
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()
    first, last = options.month

    # Every report is made before any is saved, so that a refused request writes no files.
    with ncess.Store.open(options.store) as store:
        reports = list(reports_of(store, options.contract, first, last))

    options.output.mkdir(parents=True, exist_ok=True)
    unreadable: set[str] = set()  # the contracts whose stored events are damaged
    for report in reports:
        # A contract's name may hold characters, such as /, that a file's name can't. `quote`
        # escapes them, so that "A/B" becomes "A%2FB".
        subject = quote(report.contract or "all contracts", safe=" ")
        path = options.output / f"{first:%Y-%m} {subject} {report.name}.{options.format}"
        report.save(path)
        print(f"Wrote {path}")
        for warning in report.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        # A report on all contracts skips any that are damaged, and lists them in its summary.
        unreadable.update(report.summary.get("unreadable") or ())
    if unreadable:
        names = ", ".join(sorted(unreadable))
        sys.exit(f"The reports leave out {names}, which can't be read. Run `ncess verify`.")


if __name__ == "__main__":
    try:
        main()
    except (ncess.Refusal, OSError) as error:
        sys.exit(str(error))
