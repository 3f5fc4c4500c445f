#!/usr/bin/env python3
"""Invoice a month: import its meter files, say what to invoice, and draft the invoices.

python scripts/month_end.py 2026-01 [--meter january.zip] [--draft january.yaml]
python scripts/month_end.py PEAK-01 2026-01 [-o january.xlsx]

The first form covers every contract in the store (ncess's database), and the second covers one.

An entitlement is what a contract earned in a billing period (a month or a week), regardless of how
much has been invoiced. To "settle" is to list the entitlements to invoice; it stores nothing. The
draft is a file of invoice events, which the user checks and then records with `ncess append`.
After that, `ncess draft --month` writes the invoices, `ncess settle --pay` lists what to pay, and
`ncess settle --close` closes the books.
"""

import argparse
import calendar
import sys
from datetime import date
from pathlib import Path

import ncess


def month(text: str) -> tuple[date, date]:
    """Return the first and last days of a month that is written as 2026-01."""
    first = date.fromisoformat(f"{text}-01")
    days_in_month = calendar.monthrange(first.year, first.month)[1]
    return first, first.replace(day=days_in_month)


def is_same_file(one: Path, another: Path) -> bool:
    """Say whether two paths lead to one file, which needn't exist yet."""
    if one.exists() and another.exists():
        return one.samefile(another)
    return one.resolve() == another.resolve()


def read_options() -> argparse.Namespace:
    """Read the command line, and refuse an output that would overwrite another file named."""
    parser = argparse.ArgumentParser(description="Invoice a Trading Month.")
    parser.add_argument("contract", nargs="?", help="default: every contract")
    parser.add_argument("month", type=month, help="such as 2026-01")
    parser.add_argument("--meter", nargs="+", metavar="FILE", help="import these first")
    parser.add_argument("--at", help="the invoices' date; default: now")
    parser.add_argument("--draft", metavar="FILE", help="write the invoices, to check and append")
    parser.add_argument("--force", action="store_true", help="replace a draft that isn't appended")
    parser.add_argument(
        "-o", "--output", help="save the month's daily payments, as its suffix says"
    )
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()

    files_in_use = [Path(name) for name in options.meter or ()]
    outputs = [Path(name) for name in (options.draft, options.output) if name]
    for output in outputs:
        if any(is_same_file(output, file) for file in files_in_use):
            parser.error(
                f"{output} is named twice, and would be written over. Choose another file."
            )
        files_in_use.append(output)
    return options


def main() -> None:
    """Import the readings, settle the month, and print each entitlement beside its invoice."""
    options = read_options()
    contract = options.contract
    first, last = options.month

    with ncess.Store.open(options.store) as store:
        if options.meter:
            receipt = store.import_meter(contract, *options.meter)
            print("Readings: {new} new, {changed} changed.".format_map(receipt.readings))
            for warning in receipt.warnings:
                print(f"Warning: {warning}", file=sys.stderr)
        # The daily payments are what -o saves. `as_at` gives them as they stood on the invoices'
        # date.
        payments = store.report(
            "payments", contract, by="day", as_at=options.at, from_=first, to=last
        )
        settled = store.settle(
            contract,
            month=first,
            with_weeks=True,  # also settle each weekly billing period that ends in the month
            at=options.at,
            draft=options.draft,  # if a path is given, the draft is written there
            force=options.force,
        )
    # A ledger lists the intervals in which a contract owed its service. With no rows, no contract
    # was in service during the month.
    if not payments.rows:
        sys.exit(f"No ledger has a day in {first:%Y-%m}.")

    print(settled.render())
    for row in settled.rows:
        entitlement = row["amount"]
        invoiced = row["invoiced"]  # None if the period has no invoice yet
        if invoiced is not None:
            left = entitlement - invoiced
            print(
                f"{row['contract']}, {row['period']}: Invoiced {invoiced:,}, which leaves {left:,}."
            )
    if options.output:
        payments.save(options.output)
    if unreadable := settled.summary.get("unreadable"):  # contracts whose records are damaged
        sys.exit(f"{', '.join(unreadable)} can't be read. Run `ncess verify`.")


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
