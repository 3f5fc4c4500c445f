"""Each Condition Precedent: when it is due, and whether it was met in time."""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentDateExtended,
    ConditionPrecedentWaived,
    ForceMajeureAccepted,
)
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.forms.codes import Reduction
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
    dues = _dues(contract, name, first_due, met)
    waivers = [e for e in contract.view.of(ConditionPrecedentWaived) if e.event.condition == name]
    if met is None:
        late = dues.last < contract.view.today
        state: ConditionState = "overdue" if late else "open"
    else:
        late = not waivers and met.at.date() > dues.last
        state = "waived" if isinstance(met.event, ConditionPrecedentWaived) else "satisfied"
    events = names_of(*(step.entry for step in dues), met, *waivers)
    return Condition(name, dues, state, met, late, events)


def _dues(
    contract: Contract, name: str, due: date, met: Entry[ConditionEvent] | None
) -> Steps[date]:
    original = Step(contract.opening.at, due, contract.opening)
    on_final_date = due == contract.terms.final_cp_date
    changes = []
    for entry in contract.view.of(
        ConditionPrecedentDateExtended, MSQReduced, ForceMajeureAccepted, DatesVaried
    ):
        final = contract.dates.at(entry.at).final_cp_date
        answers_it = contract.form.reduction_for(entry.event) is Reduction.MISSED_CONDITION
        match entry.event:
            case ConditionPrecedentDateExtended(condition=condition, due=new) if condition == name:
                on_final_date = new == final
            case MSQReduced() if answers_it and due < entry.at.date() and (not met or met > entry):
                new, on_final_date = final, True
            case ForceMajeureAccepted() | DatesVaried() if on_final_date and final != due:
                new = final
            case _:
                continue
        due = new
        changes.append(Step(entry.at, due, entry))
    return Steps(original, changes)
