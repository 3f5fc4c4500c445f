"""The demand for forfeited Security, and what AEMO can do if it isn't paid."""

from ncess.render.letter import Blank
from ncess.reports.documents.drafter import Drafter, long_date
from ncess.reports.explain.security import forfeiture_working
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityDrawn, SecurityProvided, SecurityReturned
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.codes import Clock
from projections.contract.security.forfeitures import Forfeiture


def demand(d: Drafter[Event]) -> None:
    """Demand whatever this notice forfeits, and say how it limits any earlier demand."""
    forfeitures, limits = d.replay.security.forfeitures, _limits_on_earlier_demands(d)
    if limits or any(forfeiture.notice.name == d.entry.name for forfeiture in forfeitures):
        d.heading("Security")
    for sentence in limits:
        d.say(sentence)
    for forfeiture in forfeitures:
        if forfeiture.notice.name == d.entry.name:
            d.say(forfeiture_working(d.replay, forfeiture))
            d.say(
                f"Under {d.cite(Clock.FORFEITURE_PAY)}, AEMO demands {dollars(forfeiture.amount)} "
                f"in cleared funds by {long_date(forfeiture.due)}, to ",
                Blank("AEMO's bank account"),
                f". {_recourse(d, forfeiture)}",
            )


def _limits_on_earlier_demands(d: Drafter[Event]) -> list[str]:
    """Return a sentence for each earlier notice that forfeits less because of this one."""
    amounts = {share.notice.name: share.amount for share in d.replay.security.forfeitures}
    without_it = d.replay.narrowed(lambda entry: entry.name != d.entry.name, d.replay.view.as_at)
    sentences = []
    for earlier in without_it.security.forfeitures:
        amount = amounts.get(earlier.notice.name, NO_MONEY)
        if earlier.notice.at <= d.contract.received(d.entry) and amount < earlier.amount:
            sentences.append(
                f"AEMO's notice {d.reference(earlier.notice)}, of "
                f"{long_date(earlier.notice.event.at)}, demanded {dollars(earlier.amount)}. This "
                f"notice limits that demand to {dollars(amount)}, which is payable by "
                f"{long_date(earlier.due)}."
            )
    return sentences


def _recourse(d: Drafter[Event], forfeiture: Forfeiture) -> str:
    """Say what the guarantee is good for, and add a caution if it won't cover the demand.

    AEMO can draw only once the time to pay has run out, so the guarantee has to outlast that day.
    """
    received = forfeiture.notice.at.date()
    guarantee, returned_on, undrawn = None, None, NO_MONEY
    for entry in d.replay.view.of(SecurityProvided, SecurityReturned, SecurityDrawn):
        if entry.at.date() > received:
            break
        if isinstance(entry.event, SecurityProvided):  # which renews or replaces any before it
            guarantee, returned_on, undrawn = entry.event, None, entry.event.amount
        elif isinstance(entry.event, SecurityReturned):
            returned_on = entry.at.date()
        elif entry.at < d.entry.at:
            undrawn -= entry.event.amount

    if returned_on:
        obstacle = f"The guarantee was returned on {long_date(returned_on)}"
    elif guarantee is None:
        return "If it is not paid by then, AEMO may recover it from any guarantee that it holds."
    elif guarantee.expires and guarantee.expires < d.entry.at.date():
        obstacle = f"The guarantee expired on {long_date(guarantee.expires)}"
    elif guarantee.expires and guarantee.expires <= forfeiture.due:
        obstacle = (
            f"The guarantee lasts only until {long_date(guarantee.expires)}, and will have "
            "expired when the time to pay runs out"
        )
    elif undrawn <= 0:
        obstacle = "The guarantee has been drawn in full"
    elif undrawn < forfeiture.amount:
        d.letter.cautions.append(
            f"The guarantee covers only {dollars(undrawn)} of this demand. If the provider "
            "doesn't pay, AEMO will have to recover the rest in another way."
        )
        return (
            "If it is not paid by then, AEMO may draw on the Security, up to the "
            f"{dollars(undrawn)} that the guarantee covers."
        )
    else:
        return "If it is not paid by then, AEMO may draw on the Security."
    d.letter.cautions.append(
        f"{obstacle}, so AEMO can't draw on it for this demand. If there is a new guarantee, "
        "record it and draft this again."
    )
    return f"{obstacle}. The amount is payable all the same."
