"""A contract's invariants. An append that would break one is refused."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import start_of
from ncess_domain.contract.activations import pre_activations
from ncess_domain.contract.state import ContractState
from ncess_domain.contract.terms import period_faults, window_faults
from ncess_domain.designation import removals_of_undesignated
from ncess_domain.events import activation as act
from ncess_domain.events import termination
from ncess_domain.events.administration import DatesVaried, PricesVaried
from ncess_domain.events.availability import ServiceWindowsPublished, UnavailabilityDetermined
from ncess_domain.events.base import Event, Period
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentDateExtended,
    ForceMajeureAccepted,
)
from ncess_domain.events.quantity import MSQReduced, MSQVaried, ServiceQuantityDeclared
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.events.termination import GroundCode
from ncess_domain.exact import NO_MONEY, dollars, plain
from ncess_domain.faults import Fault, suggest
from ncess_domain.forms.codes import Reduction, Rule
from ncess_domain.history.view import Entry

Violations = Iterator[Violation]


def _broken(entry: Entry[Event], field: str, problem: str, remedy: str, *others: str) -> Violation:
    return Violation(entry, Fault(problem, remedy, field=field), others)


def _unknown_condition(contract: ContractState, entry: Entry[Event], field: str) -> Violations:
    name, known = getattr(entry.event, field), contract.terms.conditions or {}
    if name and name not in known:
        remedy = suggest(name, known) or "The terms list none."
        problem = f"The contract has no condition named {name}."
        yield _broken(entry, field, problem, remedy, contract.opening.name)


def _conditions(contract: ContractState) -> Violations:
    for entry in contract.view.of(ConditionEvent, act.DemonstrationHeld):
        yield from _unknown_condition(contract, entry, "condition")
    for extension in contract.view.of(ConditionPrecedentDateExtended):
        final = contract.dates.step_at(extension.at)
        is_limited = not contract.form.has(Rule.EXTENDS_FREELY)
        if is_limited and extension.event.due > final.value.final_cp_date:
            problem = f"{extension.event.due} is past final_cp_date ({final.value.final_cp_date})."
            yield _broken(extension, "due", problem, "Give that day or earlier.", final.entry.name)


def _dates(contract: ContractState) -> Violations:
    for _, dates, entry in contract.dates:
        if isinstance(entry.event, DatesVaried):
            period = dates.earliest_start, dates.end_date
            for fault in period_faults(contract.terms.at, *period, "end_date"):
                yield Violation(entry, fault, (contract.opening.name,))
        elif isinstance(entry.event, ForceMajeureAccepted) and not contract.terms.force_majeure:
            problem = f"Under {contract.form.name}, force majeure needs force_majeure: true."
            yield _broken(entry, "type", problem, "Check the terms.", contract.opening.name)


def _reductions(contract: ContractState) -> Violations:
    form, for_performance = contract.form, None
    for entry in contract.view.of(MSQReduced):
        clause, reason = entry.event.clause, form.reduction_for(entry.event)
        if reason is None:
            problem = f"The form {form} has no reduction under {clause}."
            yield _broken(entry, "clause", problem, f"Use {' or '.join(form.reductions)}.")
        elif reason is Reduction.POOR_PERFORMANCE:
            for_performance = entry
        elif for_performance:
            name, under = for_performance.name, for_performance.event.clause
            problem = f"A {clause} reduction can't follow one under {under} ({name})."
            yield _broken(entry, "clause", problem, "Check the clause and at.", name)


def _quantities(contract: ContractState) -> Violations:
    original = contract.terms.msq_mw
    for before, (_, mw, entry) in pairwise(contract.msq_notified):
        if isinstance(entry.event, MSQVaried):
            continue  # the parties may agree any quantity
        held = f"the MSQ then in force ({plain(before.value)} MW, set by {before.entry.name})"
        reduction = isinstance(entry.event, MSQReduced)
        if reduction and mw >= before.value:
            problem = f"A reduction to {plain(mw)} MW isn't less than {held}."
        elif not reduction and mw <= before.value:
            problem = f"An increase to {plain(mw)} MW isn't more than {held}."
        elif not reduction and mw > (agreed := contract.agreed_msq(entry)):
            problem = (
                f"{plain(mw)} MW is more than the original MSQ ({plain(agreed)} MW). "
                "Only the parties' agreement (MSQVaried) can raise it further."
            )
        else:
            continue
        yield _broken(entry, "mw", problem, "Check the figures and dates.", before.entry.name)
    for declared in contract.view.of(ServiceQuantityDeclared):
        yield from _part_intervals(declared, contract.metered_minutes)
        if declared.event.mw > original:
            problem = f"It is more than the MSQ ({plain(original)} MW)."
            yield _broken(declared, "mw", problem, "Declare that or less.")


def _recoveries(contract: ContractState) -> Violations:
    recovered, earlier = NO_MONEY, list[str]()
    for entry in contract.view.of(SecurityRecovery):
        recovered += entry.event.amount
        if recovered > contract.security:
            problem = (
                f"That makes {dollars(recovered)} recovered, "
                f"which is more than the Security ({dollars(contract.security)})."
            )
            yield _broken(entry, "amount", problem, "Check the amounts.", *earlier)
            return
        earlier.append(entry.name)


def _windows(contract: ContractState) -> Violations:
    for entry in contract.view.of(ServiceWindowsPublished):
        for window in dict.fromkeys(entry.event.days.values()):
            for fault in window_faults(window, contract.form, "days"):
                yield Violation(entry, fault)


def _part_intervals(entry: Entry[Period], minutes: int) -> Violations:
    for field, moment in ("from", entry.event.start), ("until", entry.event.end):
        if (moment - start_of(moment.date())) % timedelta(minutes=minutes):
            problem = f"{moment} isn't the edge of a {minutes}-minute interval."
            yield _broken(entry, field, problem, "Give whole intervals.")


def _figure_counts(entry: Entry[Event], period: Period, minutes: int, *fields: str) -> Violations:
    intervals = (period.end - period.start) // timedelta(minutes=minutes)
    for field in fields:
        figures = getattr(entry.event, field, None)
        if isinstance(figures, tuple) and len(figures) != intervals:
            problem = f"There are {len(figures)} figures for {intervals} intervals."
            yield _broken(entry, field, problem, "Give one figure, or one for each interval.")


def _activations(contract: ContractState) -> Violations:
    view, minutes = contract.view, contract.metered_minutes
    for entry in view.of(act.ActivationEvent):
        yield from _part_intervals(entry, minutes)
        yield from _figure_counts(entry, entry.event, minutes, "mw")
    for substitute in view.of(act.BaselineRedetermined):
        target = view.find(substitute.event.activation)
        if target and isinstance(period := target.event, Period):
            fields = "preliminary_mwh", "baseline_mwh"
            yield from _figure_counts(substitute, period, minutes, *fields)
    furthest = None
    for each in contract.activations.values():
        if furthest and each.start < furthest.end:
            old, new = sorted((furthest.entry, each.entry), key=lambda entry: entry.version)
            remedy = "Cancel or correct that one, or check the times."
            yield _broken(new, "from", f"It overlaps the activation {old.name}.", remedy, old.name)
        if not furthest or each.end > furthest.end:
            furthest = each


def _pre_activations(contract: ContractState) -> Violations:
    view = contract.view
    chained = {entry.name for chain in pre_activations(view) for entry in chain}
    for entry in view.of(act.PreActivationIssued):
        revised = view.find(entry.event.revises or "")
        circular = revised and revised is not entry and type(revised.event) is type(entry.event)
        if revised and circular and entry.name not in chained:
            problem = f"Through {revised.name}, it leads to one that revises itself."
            yield _broken(entry, "revises", problem, "The first revises nothing.", revised.name)


def _points(contract: ContractState) -> Violations:
    return removals_of_undesignated(contract.points)


def _points_set_aside(contract: ContractState) -> Violations:
    for entry in contract.view.of(act.ConnectionPointsSetAside):
        if each := contract.activations.get(contract.view.canonical(entry.event.activation)):
            _, designated, set_by = contract.points.step_at(each.start)
            for point in sorted({*entry.event.points} - designated):
                problem = f"{point} isn't designated when {each.name} starts."
                yield _broken(entry, "points", problem, "Check it.", each.name, set_by.name)


def _determinations(contract: ContractState) -> Violations:
    if not contract.form.has(Rule.OPEN_DETERMINATIONS):
        for entry in contract.view.of(UnavailabilityDetermined):
            if entry.event.until is None:
                problem = f"Under {contract.form.name}, a determination needs its end."
                yield _broken(entry, "until", problem, "Add it.")


def _prices(contract: ContractState) -> Violations:
    for assigned in contract.view.of(CapacityCreditsAssigned):
        if assigned.event.price is None:
            problem = "The offset needs the Reserve Capacity Price."
            yield _broken(assigned, "price", problem, "Add it.")
    field = "availability_price_per_interval"
    for varied in contract.view.of(PricesVaried):
        if getattr(varied.event, field) is not None and field not in contract.form.optional_terms:
            problem = f"The form {contract.form} has no such price."
            yield _broken(varied, field, problem, "Give availability_price.")
    if contract.terms.pre_activation_price is None:
        for entry in contract.view.of(act.PreActivationIssued):
            problem = "The terms have no pre_activation_price."
            yield _broken(entry, "type", problem, "Correct the terms.", contract.opening.name)


def _grounds(contract: ContractState) -> Violations:
    view, form = contract.view, contract.form
    known = [*map(str, form.grounds), *["convenience"] * form.has(Rule.CONVENIENCE)]
    for entry in view.of(termination.TerminationNoticeIssued, termination.RightWaived):
        if (ground := entry.event.ground) not in (None, *known):
            problem = f"The form {form.name} has no ground named {ground}."
            yield _broken(entry, "ground", problem, f"Use one of: {', '.join(known)}.")
    for waiver in view.of(termination.RightWaived):
        yield from _waived_subject(contract, waiver)
    for extension in view.of(termination.RemedyPeriodExtended):
        default = view.find(extension.event.matter)
        if default and not termination.is_remediable(default.event):
            problem = f"{default.name} can't be remedied, so it has no period to extend."
            yield _broken(extension, "matter", problem, "Correct it if it can be.", default.name)


_SUBJECTS: dict[GroundCode, tuple[type[Event], ...]] = {
    "breach": (termination.BreachNotified,),
    "insolvency": (termination.InsolvencyEventOccurred, termination.InsolvencyApplicationMade),
}


def _waived_subject(contract: ContractState, waiver: Entry[termination.RightWaived]) -> Violations:
    ground, subject = waiver.event.ground, waiver.event.subject
    if ground == "condition-missed":
        yield from _unknown_condition(contract, waiver, "subject")
    elif subject:
        target = contract.view.find(subject)
        if not (target and isinstance(target.event, _SUBJECTS.get(ground, ()))):
            problem = f"The ground {ground} has no subject named {subject}."
            remedy = "Check the name, or leave it out."
            yield _broken(waiver, "subject", problem, remedy, contract.view.canonical(subject))


ALL = (
    *(_points_set_aside, _determinations),
    *(_conditions, _dates, _reductions, _quantities, _recoveries, _windows),
    *(_activations, _pre_activations, _points, _prices, _grounds),
)
