"""Prints the receipt of an append or an import: what was recorded, and what follows from it.

An append stores a batch of events, and an import stores meter readings. A `Receipt` holds the
facts, and `receipt_words` has the longer sentences. On a dry run nothing is stored, so the wording
says what would happen.

An event's `version` is its number in its contract's history, from 1. Its `ref` is the name that the
user gave it, and its `at` is the date or time when it happened. A "flag" is something that happened
but shouldn't have, such as a late notice. A "head" is the hash of a contract's last event. A number
in brackets, such as [3.7], is a clause of the contract. An "activation", or "call", is a request
that the provider deliver power. GST is Australia's sales tax.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from textwrap import wrap
from typing import TYPE_CHECKING

import typer

from ncess.cli import progress_line
from ncess.cli.output import say, say_on_stderr, warn
from ncess.render.cells import as_text, label, readable
from ncess_domain.exact import counted, format_quantity

if TYPE_CHECKING:
    from ncess.results import (
        AttentionChange,
        Receipt,
        RecordedEvent,
        StatusChange,
    )

LINES_LISTED = 40  # in each list, so that a large append doesn't scroll its own heading away


def print_receipt(receipt: Receipt, format: str) -> None:
    """Print a receipt as "table" or "json".

    The events are stored by now, and the user must learn that even if printing fails. So a failure
    to print warnings is ignored. If standard output fails, say on standard error how many events
    were recorded, and exit with status 1.
    """
    with suppress(OSError):
        warn(receipt.warnings)
    try:
        progress_line.end()
        if not sys.stdout:
            raise OSError("standard output is closed")
        if format == "json":
            print(json.dumps(asdict(receipt), indent=2, default=as_text), flush=True)
        else:
            _print_in_words(receipt)
    except OSError as error:
        stored = counted(0 if receipt.dry_run else len(receipt.recorded), "event")
        say_on_stderr(f"Recorded {stored}, but the receipt can't be printed: {error}.")
        raise typer.Exit(1) from None


def _print_in_words(receipt: Receipt) -> None:
    """Print each part of a receipt that has anything to say."""
    # Imported late, so that --help starts without the projections.
    from ncess.reports import receipt_words

    if receipt.readings:
        say(receipt_words.readings_sentence(receipt))
        # Each layout is a sentence on how one file's columns were read.
        _print_list("{file}: {how}".format_map(layout) for layout in receipt.layouts)
    _print_recorded_events(receipt, receipt_words.future_days(receipt))
    if receipt.flags:
        say("Would be flagged:" if receipt.dry_run else "Flagged:")
        flag_line = "{contract} {ref} [{clause}]: {message}"
        _print_list(flag_line.format_map(flag) for flag in receipt.flags)
    _print_status_changes(receipt)
    for contract in dict.fromkeys(event["contract"] for event in receipt.recorded):
        if consequences := list(receipt_words.consequences(receipt, contract)):
            say(f"What follows for {contract}, if nothing else happens:")
            _print_list(map(str, consequences))
    _print_attention(receipt)
    for contract, head in receipt.heads.items():
        say(f"Head of {contract}: {head}")


def _print_list(items: Iterable[str]) -> None:
    """Print the first items, each indented on lines of its own, and count any that are left."""
    items = list(items)
    for item in items[:LINES_LISTED]:
        say(*wrap(item, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
    if len(items) > LINES_LISTED:
        say(f"  and {len(items) - LINES_LISTED:,} more, which --format json lists")


def _print_recorded_events(receipt: Receipt, future_days: list[date]) -> None:
    """List the recorded events, and point out any dated in the future, which may be a typo."""
    verb = "Dry run: would record" if receipt.dry_run else "Recorded"
    skipped = f"; skipped {receipt.skipped:,} already held" if receipt.skipped else ""
    say(f"{verb} {counted(len(receipt.recorded), 'event')}{skipped}.")
    _print_list(map(_event_line, receipt.recorded))
    if future_days:
        say(f"Dated in the future, up to {max(future_days)}: {counted(len(future_days), 'event')}.")
        say("An event counts only once its `at` has come. If that is a slip, correct it.")


def _event_line(event: RecordedEvent) -> str:
    """Describe an event, as in "PEAK-01 v12 MSQReduced CUT-1 at 2025-10-15"."""
    identity = "{contract} v{version} {type}".format_map(event)
    if event["name"] != f"v{event['version']}":  # an event with no ref is named for its version
        identity += f" {event['name']}"
    return f"{identity} at {readable(event['at'])}"


def _print_attention(receipt: Receipt) -> None:
    """List what the new events leave for a person to do, and then name what they deal with."""
    raised = [item for item in receipt.attention if item["change"] == "new"]
    cleared = [item for item in receipt.attention if item["change"] == "cleared"]
    if raised:
        say("Would need attention:" if receipt.dry_run else "Now needs attention:")
        _print_list("{contract}: {what}".format_map(item) for item in raised)
    if cleared:
        say("Would no longer need attention:" if receipt.dry_run else "No longer needs attention:")
        _print_list(map(_cleared_item_line, cleared))


def _cleared_item_line(item: AttentionChange) -> str:
    """Name an item of attention, as in "PEAK-01: overdue (INV-1)"."""
    subject = f" ({readable(item['subject'])})" if item["subject"] else ""
    return f"{item['contract']}: {readable(item['kind'])}{subject}"


def _print_status_changes(receipt: Receipt) -> None:
    """List the figures of the `status` report that change, under a heading for each contract.

    `as_at` is the moment at which the figures are compared, with and without the new events.
    """
    changes = receipt.status_changes
    if not receipt.dry_run:
        # Every figure of a new contract changes, so a real append leaves those out as noise. A dry
        # run keeps them: nothing is stored, so the user can't run `status` to see them.
        new_contracts = {event["contract"] for event in receipt.recorded if event["version"] == 1}
        changes = [change for change in changes if change["contract"] not in new_contracts]
    ending = " would change" if receipt.dry_run else ""
    for (contract, as_at), own_changes in groupby(changes, itemgetter("contract", "as_at")):
        say(f"Status of {contract} as at {readable(as_at)}{ending}:")
        _print_list(map(_status_change_line, own_changes))


def _status_change_line(change: StatusChange) -> str:
    """Describe one figure, as in "State: pending -> in service"."""
    values = [change["before"], change["after"]]
    if change["figure"].endswith("_pct"):
        rounded = [_rounded_percentage(value) for value in values]
        if rounded[0] != rounded[1]:  # or else rounding would hide the change
            values = rounded
    before, after = ("none" if value in (None, []) else readable(value) for value in values)
    return f"{label(change['figure'])}: {before} -> {after}"


def _rounded_percentage(percentage: object) -> object:
    """Round to two places, unless that gives a whole number: then return the value unrounded.

    A whole number may be a threshold, so 89.999 mustn't be shown as 90.
    """
    if not isinstance(percentage, Decimal):
        return percentage
    rounded = format_quantity(percentage, 2)  # text, without trailing zeros
    return rounded if "." in rounded else percentage
