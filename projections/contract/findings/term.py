"""Flags faults in a contract's conditions, sites, registration, size and dates, for `findings`.

A condition is something that the provider must do before the service can start, such as lodging
the Security (a guarantee) or holding a demonstration (a trial delivery). A connection point is a
metered site. The MSQ is the contracted MW. A contract's form is the standard contract that it
follows, and `form.has(rule)` says whether a rule applies. Its term is its period of service.

A `Replay` holds all that is worked out from one contract's events, and an `Entry` is one of those
events. `Steps` is a value that changes over time: each step has a start, a value, and the entry
that set it. A finding is something that happened but shouldn't have, and `flag(entry, clause,
message)` makes one about an event. To register is to join the electricity market formally.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

from ncess_domain.calendar import last_moment
from ncess_domain.codes import Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityProvided
from ncess_domain.exact import counted, format_quantity
from ncess_domain.forms.form import Proof
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry
from projections.contract.replay import Replay
from projections.flagging import Findings, flag

# The words for a record that lacks each kind of proof of a condition.
_WORDS_FOR_NO_PROOF: dict[Proof, str] = {
    "security": "no Security was on record",
    "point": "no connection point was on record",
    "demonstration": "no demonstration on record is shown by the meter to have passed",
}
# The date that each rule forbids a variation to postpone. The first is the final day for meeting
# the conditions ("conditions precedent").
_FIXED_DATES = {Rule.FIXED_FINAL_DATE: "final_cp_date", Rule.FIXED_END_DATE: "end_date"}


def term_findings(replay: Replay) -> Findings:
    """Yield every finding about a contract's conditions and terms."""
    yield from _conditions_satisfied_without_proof(replay)
    yield from _times_without_points(replay)
    yield from _unregistered_provider(replay)
    yield from _unregistered_equipment(replay.contract)
    yield from _excessive_quantity(replay.contract)
    yield from _fixed_dates_put_off(replay.contract)


def _conditions_satisfied_without_proof(replay: Replay) -> Findings:
    """Flag each decision that a condition was satisfied, if the record had no proof that day."""
    contract = replay.contract
    for condition in replay.conditions:
        proof = contract.form.proofs.get(condition.name)  # the kind of proof it needs, if any
        satisfaction = condition.met  # the event that satisfied or waived it, or None
        # A condition that was waived needs no proof.
        if not (proof and satisfaction and condition.state == "satisfied"):
            continue
        if _lacks_proof(replay, proof, by=last_moment(satisfaction.at.date())):
            message = f"{condition.name} was found satisfied, but {_WORDS_FOR_NO_PROOF[proof]}."
            yield flag(satisfaction, contract.clause_of(satisfaction), message)


def _lacks_proof(replay: Replay, proof: Proof, by: datetime) -> bool:
    """Say whether to flag a condition for having no proof of this kind on record by some time.

    The Security is proved by any record that it was provided, and needs no proof if its amount is
    zero. A point is proved if the contract has had one at any time up to `by`.

    A demonstration is proof only if the meter shows that it passed. So return True if none was
    held, or if the only one is still provisional. But if the latest one failed, return False
    although there may be no proof. Accepting a failed demonstration has a finding of its own, and
    the same mistake shouldn't be flagged twice.
    """
    contract = replay.contract
    if proof == "security":
        is_required = bool(contract.security)  # the amount, which may be zero
        was_provided = any(entry.at <= by for entry in replay.view.of(SecurityProvided))
        return is_required and not was_provided
    if proof == "point":
        # Each change has the number of points after it. The first change is the signed terms.
        changes = contract.points.changes
        return not any(change.point_count for change in changes if change.entry.at <= by)

    results = []
    for activation in contract.activations.values():
        if activation.is_demonstration and activation.start <= by:
            # The meter readings show "passed", "failed" or "provisional", whatever the buyer ruled.
            result, _why = replay.tests.indicated(activation.name)
            results.append(result)
    if results and results[-1] == "failed":
        return False
    return "passed" not in results


def _start_and_changes(
    replay: Replay, *values: Steps[Any]
) -> Iterator[tuple[datetime, Entry[Event]]]:
    """Yield the service's start, and each time in the term so far when one of these values changed.

    Each time comes with the event that had last set any of the values, which is the one to flag. If
    the service starts on 1 October, and the MSQ changed on 1 September and 1 December, this yields
    1 October with September's event, and 1 December with December's. `_moments_of_change` yields
    the same times without the events.
    """
    for moment in _moments_of_change(replay, *values):
        in_force = [steps.step_at(moment) for steps in values]
        latest = max(in_force, key=lambda step: step.start)
        yield moment, latest.entry


def _moments_of_change(replay: Replay, *values: Steps[Any]) -> Iterator[datetime]:
    """Yield the service's start, and each later time at which one of these values changes.

    Times after the report's time (`as_at`) or outside the term are left out. If the service has no
    start yet, yield nothing.
    """
    starts_at = replay.term.starts_at
    if not starts_at:
        return
    moments = {starts_at}
    for steps in values:
        moments.update(moment for moment in steps.changes_at if moment > starts_at)
    for moment in sorted(moments):
        if moment <= replay.view.as_at and replay.term.covers(moment):
            yield moment


def _times_without_points(replay: Replay) -> Findings:
    """Flag each event that left an active contract with no connection point."""
    contract = replay.contract
    for moment in _moments_of_change(replay, contract.points):
        change = contract.points.change_at(moment)
        if not change.point_count:
            message = f"From {moment.date()} no point is designated, so nothing can be measured."
            yield flag(change.entry, contract.form.clauses[Topic.DELIVERY], message)


def _unregistered_provider(replay: Replay) -> Findings:
    """Flag each event that leaves the provider unregistered when its MSQ obliges it to register.

    An unbroken breach is flagged only once, at its start. With a threshold of 10 MW, suppose that
    an unregistered provider's MSQ goes from 8 MW to 10 MW, and then to 12 MW. Only the rise to 10
    MW is flagged. If the MSQ falls below 10 MW and later returns to it, that is a new breach.
    """
    contract = replay.contract
    form = contract.form
    if not form.has(Rule.PROVIDER_REGISTERS):
        return
    was_in_breach = False
    for moment, entry in _start_and_changes(replay, contract.provider_status, contract.msq):
        mw = contract.msq.at(moment)
        is_unregistered = contract.provider_status.at(moment) == "unregistered"
        is_in_breach = is_unregistered and mw >= form.registration_mw  # the threshold in MW
        if is_in_breach and not was_in_breach:
            message = (
                f"From {moment.date()} the provider is unregistered at {format_quantity(mw)} MW. "
                f"At {form.registration_mw} MW or more it has to be a Market Participant."
            )
            yield flag(entry, form.clauses[Rule.PROVIDER_REGISTERS], message)
        was_in_breach = is_in_breach


def _unregistered_equipment(contract: Contract) -> Findings:
    """Flag each event that leaves so few points that some site must be big enough to register.

    Equipment above `registration_mw` has to be registered. Sites' sizes aren't recorded, so the MSQ
    as signed is averaged over the points. With a limit of 10 MW, 25 MW at two points is flagged,
    because one of them must be above 10 MW. 20 MW at two points isn't, because each could be
    exactly 10 MW. The rule for providers uses the same number, but applies at exactly 10 MW as
    well.
    """
    form = contract.form
    if not form.has(Rule.EQUIPMENT_REGISTERS):
        return
    mw = contract.terms.msq_mw
    for change in contract.points.changes:
        point_count = change.point_count
        if point_count > 0 and mw > form.registration_mw * point_count:
            message = (
                f"It has {format_quantity(mw)} MW at {counted(point_count, 'point')}, and "
                f"equipment above {form.registration_mw} MW has to be registered."
            )
            yield flag(change.entry, form.clauses[Rule.EQUIPMENT_REGISTERS], message)


def _excessive_quantity(contract: Contract) -> Findings:
    """Flag the terms if their MSQ is above the range of sizes that the buyer set out to buy."""
    if not contract.form.msq_range:
        return
    mw = contract.terms.msq_mw
    _least_mw, most_mw = contract.form.msq_range  # terms below the range are refused outright
    if mw > most_mw:
        message = (
            f"{format_quantity(mw)} MW is more than the {most_mw} MW that the specification seeks."
        )
        yield flag(contract.opening, contract.form.clauses[Topic.QUANTITY], message)


def _fixed_dates_put_off(contract: Contract) -> Findings:
    """Flag each agreed variation that postpones a date which the form says can't be postponed.

    Each variation is compared with the dates in force just before it, and not with those signed. If
    one variation brings a fixed end date forward from 1 April to 1 March, and a second moves it to
    15 March, the second is flagged.
    """
    for previous, change in pairwise(contract.dates):
        if not isinstance(change.entry.event, DatesVaried):
            continue  # the dates moved for another reason, such as force majeure, which is allowed
        for rule, field in _FIXED_DATES.items():
            old = getattr(previous.value, field)
            new = getattr(change.value, field)
            if contract.form.has(rule) and new > old:
                message = f"It puts off {field} from {old} to {new}, which a variation may not do."
                yield flag(change.entry, contract.form.clauses[rule], message)
