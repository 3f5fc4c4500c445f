#!/usr/bin/env python3
"""A month's close: import its meter files, say what to invoice, and draft the invoices.

python scripts/month_end.py 2026-01 [--meter january.zip] [--draft january.yaml]
python scripts/month_end.py PEAK-01 2026-01 [-o january.xlsx]
"""

import argparse
import calendar
import sys
from datetime import date
from pathlib import Path

import ncess


def month(text: str) -> tuple[date, date]:
    first = date.fromisoformat(f"{text}-01")
    return first, first.replace(day=calendar.monthrange(first.year, first.month)[1])


def main() -> None:
    parser = argparse.ArgumentParser(description="Close a Trading Month.")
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
    contract, (first, last) = options.contract, options.month
    files = [Path(name).resolve() for name in options.meter or ()]
    for name in filter(None, (options.draft, options.output)):
        path = Path(name).resolve()
        if path in files or any(path.exists() and f.exists() and path.samefile(f) for f in files):
            parser.error(f"{name} is named twice, and would be written over. Choose another file.")
        files.append(path)

    with ncess.Store.open(options.store) as store:
        if options.meter:
            receipt = store.import_meter(contract, *options.meter)
            print("Readings: {new} new, {changed} changed.".format_map(receipt.readings))
            for warning in receipt.warnings:
                print(f"Warning: {warning}", file=sys.stderr)
        period = {"as_at": options.at, "from_": first, "to": last}
        payments = store.report("payments", contract, by="day", **period)
        settled = store.settle(
            contract,
            month=first,
            with_weeks=True,
            at=options.at,
            draft=options.draft,
            force=options.force,
        )
    if not payments.rows:
        sys.exit(f"No ledger has a day in {first:%Y-%m}.")

    print(settled.render())
    for row in settled.rows:
        if (invoiced := row["invoiced"]) is not None:
            left = row["amount"] - invoiced
            print(
                f"{row['contract']}, {row['period']}: Invoiced {invoiced:,}, which leaves {left:,}."
            )
    if options.output:
        payments.save(options.output)
    if unreadable := settled.summary.get("unreadable"):
        sys.exit(f"{', '.join(unreadable)} can't be read. Run `ncess verify`.")


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
