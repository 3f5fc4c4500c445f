"""Each Condition Precedent: when it is due, and whether it was met in time."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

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
from ncess_domain.forms.codes import Ground, Reduction
from ncess_domain.forms.interpretations import ConditionAfterCut
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, names_of

ConditionState = Literal["open", "overdue", "satisfied", "waived"]


class Condition(NamedTuple):
    name: str
    dues: Steps[date]
    state: ConditionState
    met: Entry[ConditionEvent] | None
    late: bool  # overdue, or satisfied after its present due date and never waived
    events: tuple[str, ...]
    last_days: Steps[date] | None  # after which missing it is a ground; None if it never is
    shortenings: tuple[tuple[Entry[Event], date], ...]  # each with the date that it left alone

    @property
    def due(self) -> date:
        return self.dues.last

    @property
    def met_on(self) -> date | None:
        return self.met.at.date() if self.met else None


def conditions(contract: Contract) -> list[Condition]:
    found = [_condition(contract, *each) for each in (contract.terms.conditions or {}).items()]
    return sorted(found, key=lambda condition: condition.due)


def _condition(contract: Contract, name: str, first_due: date) -> Condition:
    met = contract.conditions_met.get(name)
    dues, shortenings = _dues(contract, name, first_due, met)
    waivers = contract.in_effect(
        e for e in contract.view.of(ConditionPrecedentWaived) if e.event.condition == name
    )
    if met is None:
        late = dues.last < contract.view.today
        state: ConditionState = "overdue" if late else "open"
    else:
        late = not waivers and met.at.date() > dues.last
        state = "waived" if isinstance(met.event, ConditionPrecedentWaived) else "satisfied"
    events = names_of(*(step.entry for step in dues), met, *waivers)
    return Condition(name, dues, state, met, late, events, _last_days(contract, dues), shortenings)


def _dues(
    contract: Contract, name: str, due: date, met: Entry[ConditionEvent] | None
) -> tuple[Steps[date], tuple[tuple[Entry[Event], date], ...]]:
    original = Step(contract.opening.at, due, contract.opening)
    on_final_date = due == contract.terms.final_cp_date
    written = due  # the last date that was set in writing, which a reduction doesn't do
    changes, shortenings = [], []
    for entry in _moving(contract, name):
        final = contract.dates.at(entry.at).final_cp_date
        unmet = not met or contract.turn(met) > contract.turn(entry)
        match entry.event:
            case ConditionPrecedentDateExtended(due=new) if new < written:
                shortenings.append((entry, written))
                continue
            case ConditionPrecedentDateExtended(due=new):
                written, on_final_date = new, new == final
            case MSQReduced() if unmet and due < entry.at.date():
                new, on_final_date = final, True
            case ForceMajeureAccepted() | DatesVaried() if on_final_date and final != due:
                new, written = final, final if written == due else min(written, final)
            case _:
                continue
        due = new
        changes.append(Step(entry.at, due, entry))
    return Steps(original, changes), tuple(shortenings)


def _moving(contract: Contract, name: str) -> Iterable[Entry[Event]]:
    """The events that can move a condition's date, as they take effect."""
    view = contract.view
    entries: list[Entry[Event]] = [
        *(e for e in view.of(ConditionPrecedentDateExtended) if e.event.condition == name),
        *view.of(ForceMajeureAccepted, DatesVaried),
    ]
    if not contract.reads(ConditionAfterCut.STILL_OVERDUE):
        entries += contract.reductions(Reduction.MISSED_CONDITION)
    return contract.in_effect(entries)


def _last_days(contract: Contract, dues: Steps[date]) -> Steps[date] | None:
    if contract.form.missed_only_with_security and not contract.security:
        return None
    if not contract.form.missed_only_after_final_date:
        return dues
    moves = [(step.start, step.entry) for steps in (contract.dates, dues) for step in [*steps][1:]]
    signed = max(next(iter(dues)).value, next(iter(contract.dates)).value.final_cp_date)
    return Steps(
        Step(contract.opening.at, signed, contract.opening),
        (Step(at, max(dues.at(at), contract.dates.at(at).final_cp_date), e) for at, e in moves),
    )


def ground_of(
    contract: Contract, conditions: Iterable[Condition], notice: Entry[TerminationNoticeIssued]
) -> Ground | None:
    """The ground that a notice names; else a condition that was missed at its receipt [3.5]."""
    if notice.event.ground:
        return contract.form.ground_named(notice.event.ground)
    turn, received = contract.turn(notice), contract.received(notice)
    if received > contract.ending.at:
        return None
    for each in conditions:
        if each.last_days and not (each.met and contract.turn(each.met) < turn):
            original, *moves = each.last_days
            last_day = [original, *(m for m in moves if contract.turn(m.entry) < turn)][-1].value
            if last_day < received.date():
                return Ground.CONDITION_MISSED
    return None
