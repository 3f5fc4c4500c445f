#!/usr/bin/env python3
"""Append files of contract events to a store, but only if a dry run raises no flags.

A flag marks an event that can be stored but breaks a clause of its contract, such as a late notice.
This script suits a scheduled job, which should stop and let a person look at any flag.

python scripts/append_events.py november.yaml [--store ncess.db] [--accept-flags]
"""

import argparse
import sys

import ncess


def main() -> None:
    """Try the files in a dry run, and append them if it raises no flag or flags are accepted."""
    parser = argparse.ArgumentParser(description="Append event files, unless they raise a flag.")
    parser.add_argument("files", nargs="+")
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    parser.add_argument("--accept-flags", action="store_true", help="append even so")
    options = parser.parse_args()

    with ncess.Store.open(options.store) as store:
        flags = store.append_files(*options.files, dry_run=True).flags
        for flag in flags:
            print("{contract} {ref} [{clause}]: {message}".format_map(flag), file=sys.stderr)
        if flags and not options.accept_flags:
            sys.exit("Nothing was stored. If these things did happen, add --accept-flags.")
        receipt = store.append_files(*options.files)

    for warning in receipt.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    # Skipped events were already in the store. A head is the hash of a contract's latest event,
    # which can be kept to show later that the history hasn't been altered.
    print(f"Recorded {len(receipt.recorded)}, skipped {receipt.skipped}.")
    for contract, head in receipt.heads.items():
        print(f"Head of {contract}: {head}")


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:  # bad input, of which nothing is stored
        sys.exit(str(refusal))
