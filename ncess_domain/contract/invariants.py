"""Defines a contract's invariants: the checks that new events must pass before they are stored.

Each check is named for what has to be true. It takes the whole contract, and yields violations that
blame the events which make it untrue. The module `contract.aggregate` lists the checks and runs
them.

The contract's `view` holds its events, each in an `Entry` with its name and time. Its `form` is the
standard contract that it was made on, and `form.has(rule)` says whether a rule applies under it.
Its `terms` are what was signed, and `opening` is the entry of that signing. The MSQ is the MW that
the provider has promised, and a designated point is a meter at which the service is measured. An
activation is a call to deliver, and a pre-activation is an instruction to stand by. A condition has
to be met before the service starts, and a ground is a reason for which the buyer may terminate.

The contract's `dates`, `points` and `msq_notified` change over time. Each is a series of steps, and
a step has a `start`, a `value`, and the `entry` of the event that set it.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import pairwise

from ncess_domain.aggregate import Violation
from ncess_domain.codes import Reduction, Rule
from ncess_domain.contract.activations import pre_activations
from ncess_domain.contract.state import ContractState
from ncess_domain.contract.terms import period_faults, window_faults
from ncess_domain.designation import removals_of_undesignated
from ncess_domain.events import activation, conditions, quantity, termination
from ncess_domain.events.administration import DatesVaried, PricesVaried
from ncess_domain.events.availability import ServiceWindowsPublished, UnavailabilityDetermined
from ncess_domain.events.base import Event, Period
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import NO_MONEY, format_dollars, format_quantity
from ncess_domain.faults import Fault, suggest
from ncess_domain.history.view import Entry

Violations = Iterator[Violation]
Invariant = Callable[[ContractState], Violations]


def _violation(
    entry: Entry[Event], field: str, problem: str, remedy: str, *involves: str
) -> Violation:
    """Blame one field of an event. `involves` names the other events that make it wrong."""
    return Violation(entry, Fault(problem, remedy, field=field), involves)


# Conditions


def conditions_are_in_the_terms(contract: ContractState) -> Violations:
    """Refuse an event about a condition that the terms don't list."""
    for entry in contract.view.of(conditions.ConditionEvent, activation.DemonstrationHeld):
        yield from _unknown_condition(contract, entry, "condition")


def _unknown_condition(contract: ContractState, entry: Entry[Event], field: str) -> Violations:
    """Refuse the event if this field is filled in, and isn't the name of a condition."""
    name = getattr(entry.event, field)
    listed_conditions = contract.terms.conditions or {}
    if name and name not in listed_conditions:
        problem = f"The contract has no condition named {name}."
        remedy = suggest(name, listed_conditions) or "The terms list none."
        yield _violation(entry, field, problem, remedy, contract.opening.name)


def extensions_stop_at_the_final_date(contract: ContractState) -> Violations:
    """Refuse to extend a condition past `final_cp_date`, the last day for meeting any condition.

    The final date is the one in force when the extension is given. Some forms have no such limit.
    """
    if contract.form.has(Rule.EXTENDS_FREELY):
        return
    for extension in contract.view.of(conditions.ConditionPrecedentDateExtended):
        step = contract.dates.step_at(extension.at)
        dates, set_by = step.value, step.entry
        if extension.event.due > dates.final_cp_date:
            problem = f"{extension.event.due} is past final_cp_date ({dates.final_cp_date})."
            yield _violation(extension, "due", problem, "Give that day or earlier.", set_by.name)


# Activation


def activations_fit_the_intervals(contract: ContractState) -> Violations:
    """Refuse an activation that splits a meter interval, or lists the wrong number of figures.

    The count is also checked where the buyer gives its own figures for an activation's baseline,
    which is what the meters would have read without the activation. The buyer may give the final
    baseline (`baseline_mwh`), or the estimate before it is adjusted (`preliminary_mwh`).
    """
    view = contract.view
    minutes = contract.metered_minutes  # the length of a meter interval
    for entry in view.of(activation.ActivationEvent):
        yield from _split_intervals(entry, minutes)
        yield from _wrong_figure_count(entry, "mw", entry.event, minutes)
    for new_baseline in view.of(activation.BaselineRedetermined):
        target = view.find(new_baseline.event.activation)
        if target and isinstance(target.event, Period):  # another check refuses a bad reference
            for field in ("preliminary_mwh", "baseline_mwh"):
                yield from _wrong_figure_count(new_baseline, field, target.event, minutes)


def _split_intervals(entry: Entry[Period], minutes: int) -> Violations:
    """Refuse a period that starts or ends inside an interval of this length."""
    for field, moment in (("from", entry.event.start), ("until", entry.event.end)):
        if (moment.hour * 60 + moment.minute) % minutes or moment.second or moment.microsecond:
            problem = f"{moment} isn't the edge of a {minutes}-minute interval."
            yield _violation(entry, field, problem, "Give whole intervals.")


def _wrong_figure_count(
    entry: Entry[Event], field: str, period: Period, minutes: int
) -> Violations:
    """Refuse a field that lists figures, unless it has one for each interval of the period.

    For example, 17:00 to 18:30 has three 30-minute intervals, so [5, 5, 4] is accepted and [5, 4]
    is refused. A single figure that isn't in a list, such as 5, applies to every interval and is
    always accepted.
    """
    figures = getattr(entry.event, field, None)
    if not isinstance(figures, tuple):
        return
    intervals = (period.end - period.start) // timedelta(minutes=minutes)
    if len(figures) != intervals:
        problem = f"There are {len(figures)} figures for {intervals} intervals."
        yield _violation(entry, field, problem, "Give one figure, or one for each interval.")


def activations_do_not_overlap(contract: ContractState) -> Violations:
    """Refuse the more recently recorded of two activations that share an interval.

    Each activation is compared with the one that ends last among those that start before it.
    Comparing only neighbours would miss some: with 14:00-18:00, 15:00-16:00 and 17:00-19:00, the
    third overlaps the first but not the second. One activation may start just as another ends.
    """
    last_to_end = None  # among the activations seen so far
    for current in contract.activations.values():  # in order of start
        if last_to_end and current.start < last_to_end.end:
            old, new = sorted((last_to_end.entry, current.entry), key=lambda entry: entry.version)
            problem = f"It overlaps the activation {old.name}."
            remedy = "Cancel or correct that one, or check the times."
            yield _violation(new, "from", problem, remedy, old.name)
        if not last_to_end or current.end > last_to_end.end:
            last_to_end = current


def revisions_are_not_circular(contract: ContractState) -> Violations:
    """Refuse a pre-activation whose chain of revisions never leads back to an original.

    A pre-activation may name an earlier one that it `revises`. If A revises B and B revises A,
    neither is the original.
    """
    view = contract.view
    # Each chain is an original and all its revisions, so an event that is in no chain is in a loop.
    rooted = {entry.name for chain in pre_activations(view) for entry in chain}
    for entry in view.of(activation.PreActivationIssued):
        revised = view.find(entry.event.revises or "")
        # Another check refuses a `revises` that names no event, this event, or the wrong type.
        if not revised or revised is entry or type(revised.event) is not type(entry.event):
            continue
        if entry.name not in rooted:
            problem = f"Through {revised.name}, it leads to one that revises itself."
            yield _violation(entry, "revises", problem, "The first revises nothing.", revised.name)


def points_set_aside_are_designated(contract: ContractState) -> Violations:
    """Refuse to exclude a point from an activation, unless the point is designated at its start."""
    for entry in contract.view.of(activation.ConnectionPointsSetAside):
        target = contract.activations.get(contract.view.name_for_alias(entry.event.activation))
        if target is None:
            continue  # it was cancelled, or the name is wrong, which another check refuses
        step = contract.points.step_at(target.start)
        designated, set_by = step.value, step.entry
        for point in sorted(set(entry.event.points) - designated):
            problem = f"{point} isn't designated when {target.name} starts."
            yield _violation(entry, "points", problem, "Check it.", target.name, set_by.name)


# Outage


def windows_suit_the_form(contract: ContractState) -> Violations:
    """Refuse a day's hours of service (its window) if the form forbids their times or length."""
    for entry in contract.view.of(ServiceWindowsPublished):
        distinct_windows = dict.fromkeys(entry.event.days.values())
        for window in distinct_windows:
            for fault in window_faults(window, contract.form, "days"):
                yield Violation(entry, fault)


def determinations_have_an_end(contract: ContractState) -> Violations:
    """Refuse the buyer's ruling of unavailability if it has no end, unless the form allows that."""
    if contract.form.has(Rule.OPEN_DETERMINATIONS):
        return
    for entry in contract.view.of(UnavailabilityDetermined):
        if entry.event.until is None:
            problem = f"Under {contract.form.name}, a determination needs its end."
            yield _violation(entry, "until", problem, "Add it.")


# Reduction


def reductions_use_a_power_of_the_form(contract: ContractState) -> Violations:
    """Refuse a cut of the MSQ that cites the wrong clause, or comes in the wrong order.

    A form lists the clauses that let the buyer cut the MSQ, each for one reason. A cut under any
    other clause is refused.

    Once the MSQ has been cut for poor performance, only cuts for that same reason may follow. So a
    cut for a missed condition in March and one for poor performance in June are both accepted. With
    the dates swapped, the cut for the missed condition is refused.
    """
    form = contract.form
    performance_cut = None  # the latest so far that was for poor performance
    for cut in contract.view.of(quantity.MSQReduced):
        clause = cut.event.clause
        reason = form.reduction_for(cut.event)
        if reason is None:
            problem = f"The form {form} has no reduction under {clause}."
            yield _violation(cut, "clause", problem, f"Use {' or '.join(form.reductions)}.")
        elif reason is Reduction.POOR_PERFORMANCE:
            performance_cut = cut
        elif performance_cut:
            problem = (
                f"A {form.cite_reduction(clause)} reduction can't follow one under "
                f"{form.cite_reduction(performance_cut.event.clause)} ({performance_cut.name})."
            )
            remedy = "Check the clause and at."
            yield _violation(cut, "clause", problem, remedy, performance_cut.name)


def msq_moves_as_its_notice_says(contract: ContractState) -> Violations:
    """Refuse a cut that isn't lower, or an increase that isn't higher or exceeds the agreed MSQ.

    The agreed MSQ is the signed MSQ, as changed by any variations that both parties agreed, and
    ignoring cuts. So an increase by notice can only undo earlier cuts.

    Suppose that 10 MW was signed, and has been cut to 6 MW. A further cut must be to less than 6
    MW. An increase must be to more than 6 MW and at most 10 MW. Reaching 12 MW takes a variation
    (`MSQVaried`), which may set any quantity.
    """
    msq_name = contract.form.names.msq_short
    for before, after in pairwise(contract.msq_notified):
        mw, entry = after.value, after.entry
        if isinstance(entry.event, quantity.MSQVaried):
            continue  # the parties may agree any quantity
        in_force = (
            f"the {msq_name} then in force ({format_quantity(before.value)} MW, set by "
            f"{before.entry.name})"
        )
        problem = None
        if isinstance(entry.event, quantity.MSQReduced):
            if mw >= before.value:
                problem = f"A reduction to {format_quantity(mw)} MW isn't less than {in_force}."
        elif mw <= before.value:  # neither a variation nor a cut, so the event is an increase
            problem = f"An increase to {format_quantity(mw)} MW isn't more than {in_force}."
        elif mw > (agreed := contract.agreed_msq(entry)):
            problem = (
                f"{format_quantity(mw)} MW is more than the original {msq_name} "
                f"({format_quantity(agreed)} MW). Only the parties' agreement (MSQVaried) can "
                "raise it further."
            )
        if problem:
            remedy = "Check the figures and dates."
            yield _violation(entry, "mw", problem, remedy, before.entry.name)


def declarations_fit_the_msq(contract: ContractState) -> Violations:
    """Refuse a declaration that splits a meter interval, or is above the MSQ as it was signed.

    In a declaration, the provider says how many MW it offers for some intervals. Only one form has
    declarations, and its MSQ never changes, so the signed MSQ is also the current MSQ.
    """
    signed_msq = contract.terms.msq_mw
    for declaration in contract.view.of(quantity.ServiceQuantityDeclared):
        yield from _split_intervals(declaration, contract.metered_minutes)
        if declaration.event.mw > signed_msq:
            msq_name = contract.form.names.msq_short
            problem = f"It is more than the {msq_name} ({format_quantity(signed_msq)} MW)."
            yield _violation(declaration, "mw", problem, "Declare that or less.")


# Termination


def grounds_are_in_the_form(contract: ContractState) -> Violations:
    """Refuse a termination or a waiver that names a ground which the form doesn't have."""
    form = contract.form
    codes = [str(ground) for ground in form.grounds]
    if form.has(Rule.CONVENIENCE):
        codes.append("convenience")  # the buyer may terminate without any fault by the provider
    for entry in contract.view.of(termination.TerminationNoticeIssued, termination.RightWaived):
        ground = entry.event.ground
        if ground is not None and ground not in codes:
            problem = f"The form {form.name} has no ground named {ground}."
            yield _violation(entry, "ground", problem, f"Use one of: {', '.join(codes)}.")


# The types of event that a waiver of each ground may name as its subject.
_WAIVER_SUBJECTS: dict[termination.GroundCode, tuple[type[Event], ...]] = {
    "breach": (termination.BreachNotified,),
    "insolvency": (termination.InsolvencyEventOccurred, termination.InsolvencyApplicationMade),
}


def waivers_name_a_real_subject(contract: ContractState) -> Violations:
    """Refuse a waiver of a ground if it names a subject that doesn't suit that ground.

    In a waiver, the buyer gives up a ground for termination. The optional subject narrows it to one
    condition, breach or insolvency event, by name. No other ground can have a subject.
    """
    view = contract.view
    for waiver in view.of(termination.RightWaived):
        ground = waiver.event.ground
        subject = waiver.event.subject
        if ground == "condition-missed":
            yield from _unknown_condition(contract, waiver, "subject")
        elif subject:
            target = view.find(subject)
            if not target or not isinstance(target.event, _WAIVER_SUBJECTS.get(ground, ())):
                problem = f"The ground {ground} has no subject named {subject}."
                remedy = "Check the name, or leave it out."
                yield _violation(waiver, "subject", problem, remedy, view.name_for_alias(subject))


def only_remediable_matters_are_extended(contract: ContractState) -> Violations:
    """Refuse more time for remedying a breach whose notice says that it can't be remedied.

    The extension's `matter` field names the event that is to be remedied.
    """
    for extension in contract.view.of(termination.RemedyPeriodExtended):
        matter = contract.view.find(extension.event.matter)
        if matter and not termination.is_remediable(matter.event):
            problem = f"{matter.name} can't be remedied, so it has no period to extend."
            yield _violation(extension, "matter", problem, "Correct it if it can be.", matter.name)


# Security


def recoveries_stay_within_the_security(contract: ContractState) -> Violations:
    """Refuse the first recovery that takes the total past the Security.

    The Security is the sum that the provider guaranteed. A recovery is money that the buyer takes
    from it, or that the provider pays in its place. With a Security of $1,000, recoveries of $600
    and $400 are accepted, and any more is refused.
    """
    recovered = NO_MONEY
    earlier_names: list[str] = []
    for recovery in contract.view.of(SecurityRecovery):
        recovered += recovery.event.amount
        if recovered > contract.security:
            problem = (
                f"That makes {format_dollars(recovered)} recovered, "
                f"which is more than the Security ({format_dollars(contract.security)})."
            )
            yield _violation(recovery, "amount", problem, "Check the amounts.", *earlier_names)
            return
        earlier_names.append(recovery.name)


# Payment


def capacity_credits_have_a_price(contract: ContractState) -> Violations:
    """Refuse Capacity Credits that have no price.

    The market pays for those credits separately, and their value is deducted from the contract's
    payments. That deduction is the "offset".
    """
    for entry in contract.view.of(CapacityCreditsAssigned):
        if entry.event.price is None:
            problem = "The offset needs the Reserve Capacity Price."
            yield _violation(entry, "price", problem, "Add it.")


def pre_activations_have_a_price(contract: ContractState) -> Violations:
    """Refuse a pre-activation under terms that give no price for it."""
    if contract.terms.pre_activation_price is None:
        for entry in contract.view.of(activation.PreActivationIssued):
            problem = "The terms have no pre_activation_price."
            yield _violation(entry, "type", problem, "Correct the terms.", contract.opening.name)


# Variation


def dates_move_as_the_terms_allow(contract: ContractState) -> Violations:
    """Refuse a change of dates that makes the contract's period of service empty or too long.

    Accepting force majeure (an event beyond the provider's control) also moves the dates. Refuse
    that unless the terms provide for force majeure.
    """
    signed_at = contract.terms.at
    for step in contract.dates:
        dates, entry = step.value, step.entry
        if isinstance(entry.event, DatesVaried):
            # The last argument is the field that any fault is reported against.
            for fault in period_faults(signed_at, dates.earliest_start, dates.end_date, "end_date"):
                yield Violation(entry, fault, (contract.opening.name,))
        is_force_majeure = isinstance(entry.event, conditions.ForceMajeureAccepted)
        if is_force_majeure and not contract.terms.force_majeure:
            problem = f"Under {contract.form.name}, force majeure needs force_majeure: true."
            yield _violation(entry, "type", problem, "Check the terms.", contract.opening.name)


def varied_prices_are_in_the_form(contract: ContractState) -> Violations:
    """Refuse a price per interval under a form that prices only by the year."""
    field = "availability_price_per_interval"
    if field in contract.form.optional_terms:  # the extra terms that this form allows
        return
    for entry in contract.view.of(PricesVaried):
        if entry.event.availability_price_per_interval is not None:
            problem = f"The form {contract.form} has no such price."
            yield _violation(entry, field, problem, "Give availability_price.")


def removed_points_were_designated(contract: ContractState) -> Violations:
    """Refuse to remove a connection point that isn't designated at that time."""
    return removals_of_undesignated(contract.points)
