#!/usr/bin/env python3
"""Replay a contract to a past date, and print how it stood.

python scripts/replay_to_date.py PEAK-01 2026-02-16 [--known-at 2026-03-03] [--store ncess.db]

A contract is stored as a numbered list of events. To replay it is to work out its state from the
events dated up to a given day. The output starts with the version (the number of the last stored
event used) and the head (that event's hash), which identify the record that gave the answer.
"""

import argparse
import sys

import ncess


def main() -> None:
    """Print each line of the status, with its clause and the events behind it."""
    parser = argparse.ArgumentParser(description="Replay a contract to a past date.")
    parser.add_argument("contract")
    parser.add_argument("date")
    parser.add_argument("--known-at", help="use only what had been recorded by then")
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()

    with ncess.Store.open(options.store) as store:
        status = store.status(options.contract, as_at=options.date, known_at=options.known_at)

    print(f"{status.contract} as at {status.as_at:%Y-%m-%d %H:%M}, from v{status.version}")
    print(f"Head: {status.head}")
    for row in status.rows:
        print(f"{row['topic']}: {row['answer']} [{row['clause']}] {', '.join(row['events'])}")


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
