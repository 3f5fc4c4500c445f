#!/usr/bin/env python3
"""Print how much notice the provider gave of each outage. It is a worked use of `Store.replay`.

python scripts/notice_of_outages.py PEAK-01 [--as-at 2026-02-16] [--known-at v12] [--store ncess.db]

`replay` gives the events that are in force, so corrections and retractions need no code here.
Hours of notice below zero mean that the outage had begun before it was notified.
"""

import argparse
import sys
from datetime import datetime, timedelta

import ncess
from ncess.events import UnavailabilityNotified

HOUR = timedelta(hours=1)


def main() -> None:
    """Print a row for each outage, in the order in which they were notified."""
    parser = argparse.ArgumentParser(description="Print how much notice each outage had.")
    parser.add_argument("contract")
    parser.add_argument("--as-at", help="leave out what was notified after then")
    parser.add_argument("--known-at", help="use only what had been recorded by then")
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()

    with ncess.Store.open(options.store) as store:
        events = store.replay(options.contract, as_at=options.as_at, known_at=options.known_at)

    print(f"{'Notified':25}{'Starts':25}{'Hours of notice':>15}  Outage")
    for event in events:
        if isinstance(event, UnavailabilityNotified):
            assert isinstance(event.at, datetime)  # for type checkers: even a bare date is one
            hours_of_notice = (event.start - event.at) / HOUR
            print(
                f"{event.at:%Y-%m-%d %H:%M %z}   {event.start:%Y-%m-%d %H:%M %z}   "
                f"{hours_of_notice:15.1f}  {event.ref or '(no ref)'}"
            )


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
