"""Prints the receipt of an append or an import: what was recorded, and what follows from it.

An append stores a batch of events, and an import stores meter readings. A `Receipt` holds the
facts, and this module only puts them into words. On a dry run nothing is stored, so the wording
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
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from textwrap import wrap
from typing import TYPE_CHECKING

import typer

from ncess.cli import progress_line
from ncess.cli.output import say, say_on_stderr, warn
from ncess.render.cells import as_text, label, readable
from ncess_domain.calendar import start_of
from ncess_domain.exact import counted, format_dollars, format_quantity

if TYPE_CHECKING:
    from ncess.results import (
        AttentionChange,
        Cost,
        MovedDate,
        Receipt,
        RecordedEvent,
        StatusChange,
        Unstarted,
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
    if receipt.readings:
        # An import has four counts, in this order. "Held" readings were stored already. "Skipped"
        # readings weren't wanted, such as those dated long before the contract was signed.
        new, held, changed, skipped = (f"{count:,}" for count in receipt.readings.values())
        say(f"Readings: {new} new, {held} already held, {changed} changed, {skipped} skipped.")
        # Each layout is a sentence on how one file's columns were read.
        _print_list("{file}: {how}".format_map(layout) for layout in receipt.layouts)
    _print_recorded_events(receipt)
    if receipt.flags:
        say("Would be flagged:" if receipt.dry_run else "Flagged:")
        flag_line = "{contract} {ref} [{clause}]: {message}"
        _print_list(flag_line.format_map(flag) for flag in receipt.flags)
    _print_status_changes(receipt)
    for contract in dict.fromkeys(event["contract"] for event in receipt.recorded):
        if consequences := list(_consequences(receipt, contract)):
            say(f"What follows for {contract}, if nothing else happens:")
            _print_list(consequences)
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


def _print_recorded_events(receipt: Receipt) -> None:
    """List the recorded events, and point out any dated in the future, which may be a typo."""
    verb = "Dry run: would record" if receipt.dry_run else "Recorded"
    skipped = f"; skipped {receipt.skipped:,} already held" if receipt.skipped else ""
    say(f"{verb} {counted(len(receipt.recorded), 'event')}{skipped}.")
    _print_list(map(_event_line, receipt.recorded))
    # `start_of` turns either a date or a time into a time.
    future_days = [start_of(event["at"]).date() for event in receipt.recorded if event["future"]]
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


def _consequences(receipt: Receipt, contract: str) -> Iterator[str]:
    """Yield sentences on when one contract's service starts, and how its money and dates move."""
    for start in receipt.starts:  # present when the contract's terms were recorded or corrected
        if start["contract"] == contract:
            yield start["message"]
    yield from _money_sentences(receipt, contract)
    for moved in receipt.dates_moved:
        if moved["contract"] == contract and (sentence := _moved_date(moved)):
            yield f"{sentence} [{moved['clause']}]."


def _moved_date(moved: MovedDate) -> str | None:
    """Say how a date moves: of Capacity Credits, a deadline, or a right to terminate.

    `moved["figure"]` says which date it is:

    - "from": when a plant's Capacity Credits (the MW it is paid for) change. `moved["subject"]` is
      the new number of MW.
    - "due": a deadline, which `what` names.
    - "opened" or "closed": when a right to terminate starts or ends, for the reason in `what`.

    `before` is None for a new date, and `after` is None for a date that no longer applies. A "due"
    or "closed" date that no longer applies isn't worth a sentence, so return None for it.
    """
    figure, before, after = moved["figure"], moved["before"], moved["after"]
    if figure == "from":
        verb = "become" if after else "no longer become"
        return f"Credits {verb} {moved['subject']} MW on {after or before}"
    what = readable(moved["what"])
    topic = what if figure == "due" else f"The right to terminate for {what}"
    if not after:
        return f"{topic} no longer opens on {before}" if figure == "opened" else None
    verb = {"opened": "opens on", "closed": "closes on", "due": "by"}[figure]
    return f"{topic} {verb} {after}, not {before}" if before else f"{topic} {verb} {after}"


def _money_sentences(receipt: Receipt, contract: str) -> Iterator[str]:
    """Say what new or changed calls may cost, and how the contract's total payments move.

    If no money moves at all, a dry run says so, and a real append says nothing.
    """
    # Imported late, so that --help starts without the projections.
    from ncess.reports.call_costs import call_sentences
    from projections.contract.analyses.call_costs import ChangedCall

    # A call is paid only once it is metered, so its cost is listed apart from the payments.
    # `before` and `after` are its dollars if delivered in full, without and with the new events.
    calls = [
        ChangedCall(call["activation"], call["before"], call["after"], call["price_missing"])
        for call in receipt.call_costs
        if call["contract"] == contract
    ]
    yield from call_sentences(calls)
    unstarted = {row["contract"]: row for row in receipt.unstarted}.get(contract)
    for cost in receipt.costs:
        if cost["contract"] != contract:
            continue
        if cost["total_change"]:
            yield from _payment_change(cost, unstarted, receipt.dry_run)
        elif receipt.dry_run and not calls:
            yield f"Payments wouldn't change{_why_not_final(cost)}."


def _payment_change(cost: Cost, unstarted: Unstarted | None, dry_run: bool) -> Iterator[str]:
    """Say how much payments rise or fall.

    `unstarted` is None unless the service hasn't started, because conditions are still unmet.
    """
    verb = "rise" if cost["total_change"] > 0 else "fall"
    if dry_run:
        verb = f"would {verb}"
    movement = f"{verb} by {format_dollars(abs(cost['total_change']))}"
    if unstarted is None:
        yield f"Payments {movement}, before GST{_why_not_final(cost)}."
        return
    unmet = ", ".join(unstarted["unmet_conditions"])
    if unstarted["ended"]:  # the contract is over, so its service never will start
        yield f"Payments that were to begin once service starts {movement}, before GST."
        yield f"Nothing was payable, and the contract ends with {unmet} unmet."
    else:
        yield f"Payments {movement} once service starts, before GST{_why_not_final(cost)}."
        yield (
            f"Nothing is payable while the contract waits on {unmet}. "
            "The amount supposes that service starts as soon as it can."
        )


def _why_not_final(cost: Cost) -> str:
    """Return a remark in brackets on why the amount may yet change, or nothing if it is final."""
    if cost["unmeasured"]:  # the number of activations that can't be priced yet
        return f" (provisional: {counted(cost['unmeasured'], 'activation')} not yet measured)"
    if cost["caveats"]:  # other doubts about the amount; `words` is a doubt's name for people
        reasons = " and ".join(caveat.words for caveat in cost["caveats"])
        return f" (not final, because of {reasons})"
    return ""
