"""When a contract's service starts and why, as the receipt for its terms says it."""

import re
from collections.abc import Sequence

from ncess_domain.calendar import when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.forms.codes import Topic
from projections.contract.replay import Replay

REGISTERS_FROM_MW = 10
_REGISTRATION = "CP2"
# The conditions that an instrument numbers itself, so that terms can be checked against them.
_SCHEDULES = {
    "reliability-contract": {
        "CP1": "the Security",
        _REGISTRATION: "registration as a Market Participant",
        "CP3": "the connection points",
        "CP4": "control and communication",
        "CP5": "the demonstration",
    }
}
# A specification describes its conditions, and leaves each contract to name them.
_DESCRIBED = {
    "reliability-spec": "AEMO's tests, a demonstration, and a Registered Facility's registration",
    "minimum-demand": "AEMO's tests, and a Registered Facility's registration and operation",
}
_DESCRIBED_IN = "6.2.1"
_NUMBERED = re.compile(r"(?:CP|condition(?: precedent)?)?[ _-]*0*(\d+)(?!\d)", re.IGNORECASE)
_REMEDY = "If the signed contract has them, correct the terms and add them under `conditions`."


def unmet_conditions(replay: Replay) -> list[str]:
    """Name the conditions that keep service from starting, even after any waiver in the post."""
    if replay.term.starts_at or replay.ahead.term.starts_at:
        return []
    return [condition.name for condition in replay.conditions if not condition.met]


def conditions_not_given(contract: Contract) -> list[str]:
    """Name the conditions of the form's Schedule 1 that apply, and that the terms leave out."""
    numbers = (_NUMBERED.match(name) for name in contract.terms.conditions or ())
    accounted_for = {f"CP{number[1]}" for number in numbers if number}
    if contract.terms.msq_mw < REGISTERS_FROM_MW:
        accounted_for.add(_REGISTRATION)
    return [name for name in _SCHEDULES.get(contract.form.name, ()) if name not in accounted_for]


def commencement(replay: Replay) -> str:
    """Say when service starts and why, and which of the form's conditions the terms leave out."""
    contract = replay.contract
    start = f"{_start(replay)} [{contract.form.clauses[Topic.TERM]}]."
    return " ".join([start, *_omissions(contract)])


def _start(replay: Replay) -> str:
    contract, term = replay.contract, replay.term
    earliest = contract.market.opening(contract.dates.last.earliest_start)
    unmet = ", ".join(condition.name for condition in replay.conditions if not condition.met)
    if term.starts_at is None:
        if term.ended and unmet:
            return f"Service never starts, because the contract ended with {unmet} unmet"
        if not unmet:
            return "Service never starts, because the contract ends first"
        return (
            f"Service starts once AEMO has recorded {unmet} as satisfied or waived, and not "
            f"before {when(earliest)}. Nothing is payable until then"
        )
    if contract.terms.first_day:
        reason = "that is the first day of the reserve period, and this form has no conditions"
    elif not replay.conditions:
        reason = "that is the earliest start, and the terms give no conditions to wait for"
    elif term.starts_at > earliest:
        reason = "the last of its conditions was met on that day"
    else:
        reason = "that is the earliest start, and its conditions were met by then"
    return f"Service starts at {when(term.starts_at)} and is paid for from then, because {reason}"


def _omissions(contract: Contract) -> Sequence[str]:
    form = contract.form.name
    if missing := conditions_not_given(contract):
        named = ", ".join(f"{name} ({_SCHEDULES[form][name]})" for name in missing)
        sentences = [f"Schedule 1 has conditions that the terms don't give: {named}.", _REMEDY]
        if contract.terms.msq_mw < REGISTERS_FROM_MW:
            sentences.insert(1, f"{_REGISTRATION} applies only at {REGISTERS_FROM_MW} MW or more.")
        return sentences
    if form in _DESCRIBED and not contract.terms.conditions:
        expected = f"The specification has conditions that the terms don't give: {_DESCRIBED[form]}"
        return [f"{expected} [{_DESCRIBED_IN}].", _REMEDY]
    return []
