"""Findings about the terms: conditions met without proof, registration, quantity and dates."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

from ncess_domain.calendar import last_moment
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityProvided
from ncess_domain.exact import counted, plain
from ncess_domain.forms.codes import Rule, Topic
from ncess_domain.forms.form import Proof
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry
from projections.contract.replay import Replay
from projections.flagging import Findings, flag

_LACKING: dict[Proof, str] = {
    "security": "no Security was on record",
    "point": "no connection point was on record",
    "demonstration": "no demonstration on record is shown by the meter to have passed",
}


def term_findings(replay: Replay) -> Findings:
    yield from _unproved_conditions(replay)
    yield from _without_points(replay)
    yield from _unregistered_provider(replay)
    yield from _unregistered_equipment(replay)
    yield from _quantity_and_dates(replay)


def _unproved_conditions(replay: Replay) -> Findings:
    contract = replay.contract
    for each in replay.conditions:
        proof = contract.form.proofs.get(each.name)
        if proof and each.met and each.state == "satisfied" and _lacks(replay, proof, each.met):
            message = f"{each.name} was found satisfied, but {_LACKING[proof]}."
            yield flag(each.met, contract.clause_of(each.met), message)


def _lacks(replay: Replay, proof: Proof, satisfaction: Entry[Event]) -> bool:
    contract, by = replay.contract, last_moment(satisfaction.at.date())
    if proof == "security":
        provided = any(entry.at <= by for entry in replay.view.of(SecurityProvided))
        return bool(contract.security) and not provided
    if proof == "point":
        return not any(step.value for step in contract.points if step.entry.at <= by)
    shows = (a for a in contract.activations.values() if a.is_demonstration and a.start <= by)
    indications = [replay.tests.indicated(show.name)[0] for show in shows]
    # Accepting one that failed is flagged already, as a decision without its ground.
    return "passed" not in indications and indications[-1:] != ["failed"]


def _turns(replay: Replay, *values: Steps[Any]) -> Iterator[tuple[datetime, Entry[Event]]]:
    """The start and each later change while it has been active, with the last event behind it."""
    if start := replay.term.starts_at:
        changes = (moment for steps in values for moment in steps.changes_at if moment > start)
        for moment in sorted({start, *changes}):
            if moment <= replay.view.as_at and replay.term.covers(moment):
                latest = max((steps.step_at(moment) for steps in values), key=lambda s: s.start)
                yield moment, latest.entry


def _without_points(replay: Replay) -> Findings:
    contract = replay.contract
    for moment, entry in _turns(replay, contract.points):
        if not contract.points.at(moment):
            message = f"From {moment.date()} no point is designated, so nothing can be measured."
            yield flag(entry, contract.form.clauses[Topic.DELIVERY], message)


def _unregistered_provider(replay: Replay) -> Findings:
    contract, form, was = replay.contract, replay.contract.form, False
    if not form.has(Rule.PROVIDER_REGISTERS):
        return
    for moment, entry in _turns(replay, contract.provider_status, contract.msq):
        mw, status = contract.msq.at(moment), contract.provider_status.at(moment)
        must_register = mw >= form.registration_mw and status == "unregistered"
        if must_register and not was:
            message = (
                f"From {moment.date()} the provider is unregistered at {plain(mw)} MW. "
                f"At {form.registration_mw} MW or more it has to be a Market Participant."
            )
            yield flag(entry, form.clauses[Rule.PROVIDER_REGISTERS], message)
        was = must_register


def _unregistered_equipment(replay: Replay) -> Findings:
    """However the quantity is shared among too few points, one of them is over the limit."""
    contract, form = replay.contract, replay.contract.form
    if not form.has(Rule.EQUIPMENT_REGISTERS):
        return
    mw, limit = contract.terms.msq_mw, form.registration_mw
    for _, points, entry in contract.points:
        if points and mw > limit * len(points):
            message = (
                f"It has {plain(mw)} MW at {counted(len(points), 'point')}, and equipment above "
                f"{limit} MW has to be registered."
            )
            yield flag(entry, form.clauses[Rule.EQUIPMENT_REGISTERS], message)


def _quantity_and_dates(replay: Replay) -> Findings:
    contract, form, mw = replay.contract, replay.contract.form, replay.contract.terms.msq_mw
    if form.msq_range and mw > (most := form.msq_range[1]):
        message = f"{plain(mw)} MW is more than the {most} MW that the specification seeks."
        yield flag(contract.opening, form.clauses[Topic.QUANTITY], message)
    for (_, before, _), (_, after, entry) in pairwise(contract.dates):
        for rule, name, old, new in (
            (Rule.FIXED_FINAL_DATE, "final_cp_date", before.final_cp_date, after.final_cp_date),
            (Rule.FIXED_END_DATE, "end_date", before.end_date, after.end_date),
        ):
            if isinstance(entry.event, DatesVaried) and form.has(rule) and new > old:
                message = f"It puts off {name} from {old} to {new}, which a variation may not do."
                yield flag(entry, form.clauses[rule], message)
