#!/usr/bin/env python3
"""A month's close: import its meter files, then print its entitlement and what it still waits on.

python scripts/month_end.py PEAK-01 2026-01 [--meter january.zip] [-o january.xlsx]
"""

import argparse
import calendar
import sys
from datetime import date

import ncess


def month(text: str) -> tuple[date, date]:
    first = date.fromisoformat(f"{text}-01")
    return first, first.replace(day=calendar.monthrange(first.year, first.month)[1])


def main() -> None:
    parser = argparse.ArgumentParser(description="Close a Trading Month.")
    parser.add_argument("contract")
    parser.add_argument("month", type=month, help="such as 2026-01")
    parser.add_argument("--meter", nargs="+", metavar="FILE", help="import these first")
    parser.add_argument(
        "-o", "--output", help="save the month's daily payments, as its suffix says"
    )
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()
    contract, (first, last) = options.contract, options.month

    with ncess.Store.open(options.store) as store:
        if options.meter:
            receipt = store.import_meter(contract, *options.meter)
            print("Readings: {new} new, {changed} changed.".format_map(receipt.readings))
            for warning in receipt.warnings:
                print(f"Warning: {warning}", file=sys.stderr)
        payments = store.report("payments", contract, from_=first, to=last, by="day")
        invoices = store.report("invoices", contract, from_=first, to=last)
        coverage = store.report("coverage", contract, from_=first, to=last)

    if not invoices.rows:
        sys.exit(f"The ledger of {contract} has no day in {first:%Y-%m}.")
    invoice, covered = invoices.rows[0], payments.rows[-1]["to"]
    print(f"{contract}, {payments.rows[0]['from']} to {covered}, from v{payments.version}")
    for name, amount in payments.summary.items():
        print(f"  {name:<20}{amount:>14,}")
    if invoice["invoiced"] is not None:
        print(f"Invoiced {invoice['invoiced']:,}, which leaves {invoice['difference']:,}.")
    elif invoice["issue_due"]:
        print(f"The invoice is due on {invoice['issue_due']}.")
    if waiting := coverage.summary["waiting_activations"]:
        print(f"Not final: {', '.join(waiting)} can't be measured without more meter data.")
    if options.output:
        payments.save(options.output)


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
