"""Follow each Condition Precedent: when it is due, and whether it was met in time.

A Condition Precedent is something that the provider has to do before the service starts. It is met
by being satisfied or waived. Missing it lets AEMO terminate [3.5], or cut the MW contracted for
(the MSQ) instead [3.7]. Numbers in brackets are clauses. `final_cp_date` is the contract's last
date for any condition, called the final date. AEMO is the market operator, which buys the service.
A ground is a reason for which it may terminate, and a form is a kind of standard contract.

A due date can move, so it is kept as `Steps`. Each `Step` has a start, a value, and the entry
(recorded event) that set it. Events take effect in the order in which they are received.
`contract.in_effect(entries)` keeps those received so far, in that order, and dates each at receipt.
"""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal, NamedTuple

from ncess_domain.codes import Ground, Reduction
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentDateExtended,
    ConditionPrecedentWaived,
    ForceMajeureAccepted,
)
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.forms.interpretations import ConditionAfterCut
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, names_of

ConditionState = Literal["open", "overdue", "satisfied", "waived"]

# What `Contract.effect_order` returns: when an event was received, when it was sent, and its place
# in the order of recording. Events take effect in the order of their turns.
Turn = tuple[datetime, datetime, int]


class Shortening(NamedTuple):
    """A shortening is an "extension" that would bring a date forward, and so has no effect."""

    extension: Entry[Event]
    due: date  # the date that still stands


class Condition(NamedTuple):
    """This is one Condition Precedent, with the history of its due date."""

    name: str
    dues: Steps[date]
    state: ConditionState
    met: Entry[ConditionEvent] | None  # its first satisfaction or waiver
    late: bool  # overdue, or satisfied after its present due date and never waived
    events: tuple[str, ...]  # the names of the events that set its dates and met it
    last_days: Steps[date] | None  # after this day AEMO may terminate; None if AEMO never may
    shortenings: tuple[Shortening, ...]

    @property
    def due(self) -> date:
        """Return the due date as it now stands."""
        return self.dues.last

    @property
    def met_on(self) -> date | None:
        """Return the day on which the condition was met, or None if it is unmet."""
        return self.met.at.date() if self.met else None


def conditions(contract: Contract) -> list[Condition]:
    """Return the contract's Conditions Precedent, in order of due date."""
    signed_dates = contract.terms.conditions or {}
    unsorted = [_condition(contract, name, due) for name, due in signed_dates.items()]
    return sorted(unsorted, key=lambda condition: condition.due)


def due_before(contract: Contract, dues: Steps[date], turn: Turn) -> date:
    """Return the due date that was in force just before an event with this turn took effect."""
    original, *changes = dues
    due = original.value
    for change in changes:
        if contract.effect_order(change.entry) < turn:
            due = change.value
    return due


def ground_of(
    contract: Contract, conditions: Iterable[Condition], notice: Entry[TerminationNoticeIssued]
) -> Ground | None:
    """Return the ground of a termination notice, or None if no ground can be identified.

    If the notice names no ground, it is taken to be for a missed condition [3.5], provided that
    it was received by the contract's end and that some unmet condition was then past its last day.
    """
    if notice.event.ground:
        return contract.form.ground_named(notice.event.ground)
    received = contract.received(notice)
    if received > contract.ending.at:  # the contract had already ended
        return None
    turn = contract.effect_order(notice)
    for condition in conditions:
        was_met = condition.met and contract.effect_order(condition.met) < turn
        if was_met or not condition.last_days:  # with no last day, a miss is never a ground
            continue
        if due_before(contract, condition.last_days, turn) < received.date():
            return Ground.CONDITION_MISSED
    return None


def _condition(contract: Contract, name: str, signed_due: date) -> Condition:
    """Work out one condition's dates and state, from the due date that was signed."""
    met = contract.conditions_met.get(name)
    dues, shortenings = _due_dates(contract, name, signed_due, met)
    all_waivers = contract.view.of(ConditionPrecedentWaived)
    waivers = contract.in_effect(waiver for waiver in all_waivers if waiver.event.condition == name)
    state: ConditionState
    if met is None:
        late = dues.last < contract.view.today
        state = "overdue" if late else "open"
    else:
        # Any waiver forgives lateness, even one given after the condition was satisfied.
        late = not waivers and met.at.date() > dues.last
        state = "waived" if isinstance(met.event, ConditionPrecedentWaived) else "satisfied"
    events = names_of(*(step.entry for step in dues), met, *waivers)
    last_days = _last_days_before_termination(contract, dues)
    return Condition(name, dues, state, met, late, events, last_days, shortenings)


def _due_dates(
    contract: Contract, name: str, signed_due: date, met: Entry[ConditionEvent] | None
) -> tuple[Steps[date], tuple[Shortening, ...]]:
    """Return the history of a condition's due date, and the extensions that had no effect.

    Three things move the date: an extension in writing; a cut in the MSQ after the condition was
    missed; and a move of the final date, if the condition is due on the final date.

    For example, a condition is due on 1 March and the final date is 1 June. It is missed and AEMO
    cuts the MSQ, so it falls due on 1 June. An extension to 1 April still takes effect, since it is
    later than the last date in writing, 1 March. An "extension" to 1 February has no effect.
    """
    due = signed_due
    due_in_writing = signed_due  # like `due`, except that a cut in the MSQ doesn't move it
    follows_final_date = signed_due == contract.terms.final_cp_date
    changes = []
    shortenings = []
    for entry in _events_moving_the_date(contract, name):
        final_date = contract.dates.at(entry.at).final_cp_date  # as it stood after this event
        is_unmet = not met or contract.effect_order(met) > contract.effect_order(entry)
        match entry.event:
            case ConditionPrecedentDateExtended(due=extended) if extended < due_in_writing:
                shortenings.append(Shortening(entry, due_in_writing))
                continue
            case ConditionPrecedentDateExtended(due=extended):
                due = due_in_writing = extended
                follows_final_date = extended == final_date
            case MSQReduced() if is_unmet and due < entry.at.date():
                # AEMO cut the MSQ instead of terminating, so the provider has until the final date.
                due = final_date
                follows_final_date = True
            case ForceMajeureAccepted() | DatesVaried() if follows_final_date and final_date != due:
                # The final date has moved, by agreement or force majeure, and `due` goes with it.
                if due_in_writing == due:
                    due_in_writing = final_date
                else:
                    # A cut set `due`. The written date stays, unless it is after the final date.
                    due_in_writing = min(due_in_writing, final_date)
                due = final_date
            case _:
                continue
        changes.append(Step(entry.at, due, entry))
    original = Step(contract.opening.at, signed_due, contract.opening)
    return Steps(original, changes), tuple(shortenings)


def _events_moving_the_date(contract: Contract, name: str) -> Iterable[Entry[Event]]:
    """Return the events that can move a condition's date, in the order of taking effect."""
    extensions = contract.view.of(ConditionPrecedentDateExtended)
    entries: list[Entry[Event]] = [
        *(extension for extension in extensions if extension.event.condition == name),
        *contract.view.of(ForceMajeureAccepted, DatesVaried),
    ]
    # The contract is ambiguous about cuts. If it is interpreted as STILL_OVERDUE, a cut for a
    # missed condition leaves the condition overdue, and moves no date.
    if not contract.reads(ConditionAfterCut.STILL_OVERDUE):
        entries += contract.reductions(Reduction.MISSED_CONDITION)
    return contract.in_effect(entries)


def _last_days_before_termination(contract: Contract, dues: Steps[date]) -> Steps[date] | None:
    """Return the day after which missing a condition is a ground, or None if it never is one.

    That is usually the due date, but under some forms it is the later of the due date and the final
    date. Under some, a miss is a ground only if the provider has to give Security (a guarantee).
    """
    if contract.form.missed_only_with_security and not contract.security:
        return None
    if not contract.form.missed_only_after_final_date:
        return dues
    # The later of the two dates can change whenever either of them does. `contract.dates` is the
    # `Steps` of the contract's key dates, which include the final date.
    signed_dates, *date_changes = contract.dates
    signed_due, *due_changes = dues

    def later_date(change_at: datetime, set_by: Entry[Event]) -> Step[date]:
        """Return a step to the later of the due date and the final date, as they stood then."""
        final_date = contract.dates.at(change_at).final_cp_date
        return Step(change_at, max(dues.at(change_at), final_date), set_by)

    changes = [later_date(step.start, step.entry) for step in date_changes]
    changes += [later_date(step.start, step.entry) for step in due_changes]
    signed_last_day = max(signed_due.value, signed_dates.value.final_cp_date)
    return Steps(Step(contract.opening.at, signed_last_day, contract.opening), changes)
