"""Puts what follows from an append into sentences, for the prompt and for the browser's preview.

A `Receipt` holds the facts. On a dry run nothing is stored, so the wording says what would happen.
A "flag" is something that happened but shouldn't have, such as a late notice. An "activation", or
"call", is a request that the provider deliver power. GST is Australia's sales tax.
"""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from ncess.render.cells import readable
from ncess.reports.call_costs import call_sentences
from ncess.results import Cost, MovedDate, Receipt, Start, Unstarted
from ncess_domain.calendar import start_of
from ncess_domain.exact import counted, format_dollars
from projections.contract.analyses.call_costs import ChangedCall

SpellDay = Callable[[date], str]
PAPER_TOPICS = ("Term", "Start", "Value", "Security")  # to be checked against the signed contract
# Beside one of these types of event, "payments" would be taken for the transfers themselves.
_BILLING = {"InvoiceIssued", "InvoiceRevised", "PaymentMade"}


class Consequence(NamedTuple):
    """A consequence is one sentence on what follows from the new events."""

    topic: str
    sentence: str
    clause: str = ""  # of the contract

    def __str__(self) -> str:
        """Return the sentence, with any clause in brackets before its full stop."""
        return f"{self.sentence[:-1]} [{self.clause}]." if self.clause else self.sentence


def readings_sentence(receipt: Receipt) -> str:
    """Count an import's readings."""
    # An import has four counts, in this order. "Held" readings were stored already. "Skipped"
    # readings weren't wanted, such as those dated long before the contract was signed.
    new, held, changed, skipped = (f"{count:,}" for count in receipt.readings.values())
    return f"Readings: {new} new, {held} already held, {changed} changed, {skipped} skipped."


def future_days(receipt: Receipt) -> list[date]:
    """Return the day of each new event that is dated in the future, which may be a typo."""
    # `start_of` turns either a date or a time into a time.
    return [start_of(event["at"]).date() for event in receipt.recorded if event["future"]]


def flags_and_attention(receipt: Receipt, contract: str) -> Iterator[Consequence]:
    """Yield one contract's flags, and what comes to need attention or ceases to."""
    for flag in receipt.flags:
        if flag["contract"] == contract:
            yield Consequence("Flagged", flag["message"], flag["clause"])
    for item in receipt.attention:
        if item["contract"] == contract and item["change"] == "new":
            yield Consequence("Needs attention", item["what"])
        elif item["contract"] == contract:
            yield Consequence("Dealt with", f"This no longer applies: {item['what']}")


def consequences(
    receipt: Receipt, contract: str, spell_day: SpellDay = str
) -> Iterator[Consequence]:
    """Yield sentences on when one contract's service starts, and how its money and dates move."""
    for start in receipt.starts:  # present when the contract's terms were recorded or corrected
        if start["contract"] == contract:
            yield from _signed_terms(start, spell_day)
    for sentence in _money_sentences(receipt, contract):
        yield Consequence("Money", sentence)
    for moved in receipt.dates_moved:
        if moved["contract"] == contract and (words := _moved_date(moved, spell_day)):
            yield Consequence("Dates", f"{words}.", moved["clause"])


def _signed_terms(start: Start, spell_day: SpellDay) -> Iterator[Consequence]:
    """Yield the dates, the value and the Security that follow from a contract's terms."""
    first, last = spell_day(start["earliest_start"]), spell_day(start["end_date"])
    period = "a year" if start["value_per"] == "year" else f"the {start['value_per']}"
    value = format_dollars(start["value"])
    security = format_dollars(start["security"])
    sentences = (
        f"As signed, service runs from {first} at the earliest, and ends on {last}.",
        start["message"],
        f"As signed, full availability for {period} is worth {value}, before GST.",
        f"The Security is {security}." if start["security"] else "The terms call for no Security.",
    )
    yield from map(Consequence, PAPER_TOPICS, sentences)


def _moved_date(moved: MovedDate, spell_day: SpellDay) -> str | None:
    """Say how a date moves: of Capacity Credits, a deadline, or a right to terminate.

    `moved["figure"]` says which date it is:

    - "from": when a plant's Capacity Credits (the MW it is paid for) change. `moved["subject"]` is
      the new number of MW.
    - "due": a deadline, which `what` names.
    - "opened" or "closed": when a right to terminate starts or ends, for the reason in `what`.

    `before` is None for a new date, and `after` is None for a date that no longer applies. A "due"
    or "closed" date that no longer applies isn't worth a sentence, so return None for it.
    """
    figure = moved["figure"]
    before, after = (day and spell_day(day) for day in (moved["before"], moved["after"]))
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
            types = {event["type"] for event in receipt.recorded if event["contract"] == contract}
            what = "What the provider has earned" if types & _BILLING else "Payments"
            yield f"{what} wouldn't change{_why_not_final(cost)}."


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
            "The amount supposes that service starts as soon as it now can, and runs to the end."
        )


def _why_not_final(cost: Cost) -> str:
    """Return a remark in brackets on why the amount may yet change, or nothing if it is final."""
    if cost["unmeasured"]:  # the number of activations that can't be priced yet
        return f" (provisional: {counted(cost['unmeasured'], 'activation')} not yet measured)"
    if cost["caveats"]:  # other doubts about the amount; `words` is a doubt's name for people
        reasons = " and ".join(caveat.words for caveat in cost["caveats"])
        return f" (not final, because of {reasons})"
    return ""
