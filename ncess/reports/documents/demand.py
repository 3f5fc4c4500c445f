"""Writes the section of a notice that demands forfeited Security.

The Security is an amount that a provider can forfeit to AEMO, the market operator, by missing a
condition. A bank guarantee backs it: if the provider doesn't pay a demand in time, AEMO may draw on
the guarantee. The `Drafter` holds the notice and the contract's figures, and builds the letter. Its
`entry` is the event that records this notice, and its `replay` has the figures worked out from all
events. `say` adds a paragraph, and `caution` adds a warning for the person who will send the
letter. A `Blank` is a gap for that person to fill in. `cite` gives the clause that sets a deadline,
and `reference` gives the name by which a letter refers to an event.

An entry wraps an event (`entry.event`) with its unique `name` and its time, `at`. A `Forfeiture` is
the `amount` that one `notice` forfeits, and the day on which it is `due`.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.render.letter import Blank
from ncess.reports.documents.drafter import Drafter
from ncess.reports.explain.security import forfeiture_working
from ncess_domain.codes import Clock
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityDrawn, SecurityProvided, SecurityReturned
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.wording import long_date
from projections.contract.security.forfeitures import Forfeiture


class _Guarantee(NamedTuple):
    """Holds how the guarantee stood when a demand was made."""

    provided: SecurityProvided | None  # the latest to be lodged; None if none is on record
    returned_on: date | None
    undrawn: Decimal  # the guarantee's amount in dollars, less what AEMO has drawn from it


def demand_forfeited_security(drafter: Drafter[Event]) -> None:
    """Demand whatever this notice forfeits, and say how it limits any earlier demand.

    Add nothing to the letter if the notice does neither.
    """
    forfeitures = [
        forfeiture
        for forfeiture in drafter.replay.security.forfeitures
        if forfeiture.notice.name == drafter.entry.name
    ]
    limits = _limits_on_earlier_demands(drafter)
    if limits or forfeitures:
        drafter.heading("Security")
    for sentence in limits:
        drafter.say(sentence)
    for forfeiture in forfeitures:
        drafter.say(forfeiture_working(drafter.replay, forfeiture))  # how the amount is calculated
        drafter.say(
            f"Under {drafter.cite(Clock.FORFEITURE_PAY)}, AEMO demands "
            f"{format_dollars(forfeiture.amount)} in cleared funds by "
            f"{long_date(forfeiture.due)}, to ",
            Blank("AEMO's bank account"),
            f". {_recourse_if_unpaid(drafter, forfeiture)}",
        )


def _limits_on_earlier_demands(drafter: Drafter[Event]) -> list[str]:
    """Return a sentence for each earlier notice that forfeits less because of this notice.

    For example, AEMO demands the whole Security for a missed condition, and later cuts the
    contracted MW by a quarter for the same miss. The earlier demand then falls to a quarter.
    """
    replay, notice = drafter.replay, drafter.entry
    amounts_now = {
        forfeiture.notice.name: forfeiture.amount for forfeiture in replay.security.forfeitures
    }
    # Work out the forfeitures again, as at the same time, as if this notice had never been given.
    without_notice = replay.narrowed(lambda entry: entry.name != notice.name, replay.view.as_at)
    sentences = []
    for earlier in without_notice.security.forfeitures:
        amount_now = amounts_now.get(earlier.notice.name, NO_MONEY)
        # A forfeiture's notice is dated at its receipt, so compare with this notice's receipt.
        was_received_first = earlier.notice.at <= drafter.contract.received(notice)
        if was_received_first and amount_now < earlier.amount:
            sentences.append(
                f"AEMO's notice {drafter.reference(earlier.notice)}, of "
                f"{long_date(earlier.notice.event.at)}, demanded "
                f"{format_dollars(earlier.amount)}. This notice limits that demand to "
                f"{format_dollars(amount_now)}, which is payable by {long_date(earlier.due)}."
            )
    return sentences


def _recourse_if_unpaid(drafter: Drafter[Event], forfeiture: Forfeiture) -> str:
    """Return the sentence that says what AEMO can do if the demand isn't paid.

    Also caution the sender if the guarantee can't be drawn on, or covers only part of the demand.
    If no guarantee is on record, the sentence is worded generally, and there is no caution.
    """
    guarantee = _guarantee_at_demand(drafter, forfeiture)
    obstacle = _obstacle_to_drawing(guarantee, drafter.entry.at.date(), forfeiture.due)
    if obstacle:
        drafter.caution(
            f"{obstacle}, so AEMO can't draw on it for this demand. If there is a new guarantee, "
            "record it and draft this again."
        )
        return f"{obstacle}. The amount is payable all the same."
    if guarantee.provided is None:
        return "If it is not paid by then, AEMO may recover it from any guarantee that it holds."
    if guarantee.undrawn < forfeiture.amount:
        drafter.caution(
            f"The guarantee covers only {format_dollars(guarantee.undrawn)} of this demand. If the "
            "provider doesn't pay, AEMO will have to recover the rest in another way."
        )
        return (
            "If it is not paid by then, AEMO may draw on the Security, up to the "
            f"{format_dollars(guarantee.undrawn)} that the guarantee covers."
        )
    return "If it is not paid by then, AEMO may draw on the Security."


def _guarantee_at_demand(drafter: Drafter[Event], forfeiture: Forfeiture) -> _Guarantee:
    """Return how the guarantee stood, from its events up to the day the demand is received."""
    # These are the same notice, but `forfeiture.notice.at` is when the provider received it, and
    # `drafter.entry.at` is when AEMO sent it.
    received_on = forfeiture.notice.at.date()
    guarantee = _Guarantee(provided=None, returned_on=None, undrawn=NO_MONEY)
    entries_by_time = drafter.replay.view.of(SecurityProvided, SecurityReturned, SecurityDrawn)
    for entry in entries_by_time:
        if entry.at.date() > received_on:
            break
        if isinstance(entry.event, SecurityProvided):  # which renews or replaces any before it
            guarantee = _Guarantee(entry.event, returned_on=None, undrawn=entry.event.amount)
        elif isinstance(entry.event, SecurityReturned):
            guarantee = guarantee._replace(returned_on=entry.at.date())
        elif entry.at < drafter.entry.at:
            # The event is a SecurityDrawn. Deduct it only if it came before the notice was sent,
            # because a later drawing may be for this very demand.
            guarantee = guarantee._replace(undrawn=guarantee.undrawn - entry.event.amount)
    return guarantee


def _obstacle_to_drawing(guarantee: _Guarantee, demanded_on: date, due: date) -> str | None:
    """Say why AEMO can't draw on the guarantee at all, or return None if no reason is on record.

    AEMO can draw only once the time to pay has run out, so the guarantee has to outlast `due`.
    """
    if guarantee.returned_on:
        return f"The guarantee was returned on {long_date(guarantee.returned_on)}"
    if guarantee.provided is None:
        return None
    expires = guarantee.provided.expires
    if expires and expires < demanded_on:
        return f"The guarantee expired on {long_date(expires)}"
    if expires and expires <= due:
        return (
            f"The guarantee lasts only until {long_date(expires)}, and will have expired when the "
            "time to pay runs out"
        )
    if guarantee.undrawn <= 0:
        return "The guarantee has been drawn in full"
    return None
