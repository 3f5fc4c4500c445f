"""Says when a contract's service starts and why, for the receipt that follows recording its terms.

Service starts, and is paid for, only once the Conditions Precedent (CP1, CP2 and so on) are met.
ncess waits only for the conditions that the recorded terms list, so terms that leave some out would
start the payments too soon. The receipt therefore compares the terms with the form, which is the
standard text for a kind of contract. A form that is a full contract numbers its conditions in its
Schedule 1. A form that is only a specification of the service describes them in a phrase.

A `Replay` holds all that is worked out from the contract's events. Its `term` is the span of
service, whose `starts_at` is None until the start is certain. A condition's `met` is the event by
which AEMO, the market operator, found it satisfied or waived it, or None.
"""

import re
from collections.abc import Iterator

from ncess_domain.calendar import format_time
from ncess_domain.codes import Clock, Topic
from ncess_domain.contract.aggregate import Contract
from projections.contract.replay import Replay

# The number in a condition's name: 2 in "CP2", "cp-02", "Condition Precedent 2" or "2 Register".
_CONDITION_NUMBER = re.compile(
    r"(?:CP|condition(?: precedent)?)?[ _-]*0*(?P<number>\d+)(?!\d)", re.IGNORECASE
)
_REMEDY = "If the signed contract has them, add them to the conditions in the terms."


def describe_commencement(replay: Replay) -> str:
    """Say when service starts and why, and which of the form's conditions the terms leave out."""
    contract = replay.contract
    clause_on_the_term = contract.form.clauses[Topic.TERM]  # its number, to cite in brackets
    start = f"{_describe_start(replay)} [{clause_on_the_term}]."
    return " ".join([start, *_describe_omissions(contract)])


def unmet_conditions(replay: Replay) -> list[str]:
    """Name the conditions that keep service from starting. The list is empty if it will start.

    `replay.ahead` is the contract as it will be at its end if nothing more is recorded. So it
    counts a waiver that has been sent, but takes effect only when it is received.
    """
    if replay.term.starts_at or replay.ahead.term.starts_at:
        return []
    return [condition.name for condition in replay.conditions if not condition.met]


def conditions_not_given(contract: Contract) -> list[str]:
    """Name the numbered conditions of the form that apply, but that the terms leave out."""
    accounted_for = set()
    for name in contract.terms.conditions or ():
        if match := _CONDITION_NUMBER.match(name):
            accounted_for.add(f"CP{match['number']}")
    if exempt := _exempt_condition(contract):
        accounted_for.add(exempt)
    return [name for name in contract.form.numbered_conditions if name not in accounted_for]


def _exempt_condition(contract: Contract) -> str | None:
    """Name the form's condition that this contract is exempt from, or return None.

    `form.registration_condition` names the condition that the provider register in the market. A
    contract is exempt from it if its contracted MW (`msq_mw`) are below the form's threshold.
    """
    form = contract.form
    return form.registration_condition if contract.terms.msq_mw < form.registration_mw else None


def _describe_start(replay: Replay) -> str:
    """Say when service starts, what it waits for, or why it never will, with no full stop."""
    contract, term = replay.contract, replay.term
    current_dates = contract.dates.last  # the contract's key dates, after any amendments
    # The market's Trading Day needn't start at midnight.
    earliest = contract.market.start_of_trading_day(current_dates.earliest_start)
    if term.starts_at is None:
        unmet = ", ".join(condition.name for condition in replay.conditions if not condition.met)
        if not unmet:  # nothing is awaited, so only the contract's end can have prevented a start
            return "Service never starts, because the contract ends first"
        if term.ended:
            return f"Service never starts, because the contract ended with {unmet} unmet"
        return (
            f"Service starts once AEMO has recorded {unmet} as satisfied or waived, and not "
            f"before {format_time(earliest)}. Nothing is payable until then"
        )
    # Only one form, the agreement to hold power in reserve, has terms that fix the first day.
    if contract.terms.first_day:
        reason = "that is the first day of the reserve period, and this form has no conditions"
    elif not replay.conditions:
        reason = "that is the earliest start, and the terms give no conditions to wait for"
    elif term.starts_at > earliest:
        reason = "the last of its conditions was met on that day"
    else:
        reason = "that is the earliest start, and its conditions were met by then"
    return (
        f"Service starts at {format_time(term.starts_at)} and is paid for from then, because "
        f"{reason}"
    )


def _describe_omissions(contract: Contract) -> Iterator[str]:
    """Yield sentences on any conditions of the form that the terms leave out, and what to do.

    Numbered conditions are checked one by one. Described conditions can't be matched by name, so
    they are mentioned only if the terms list no conditions at all.
    """
    form = contract.form
    if missing := conditions_not_given(contract):
        names = ", ".join(f"{name} ({form.numbered_conditions[name]})" for name in missing)
        schedule = f"Schedule 1 of {form.based_on}" if form.based_on else "Schedule 1"
        yield f"{schedule} has conditions that the terms don't give: {names}."
        if exempt := _exempt_condition(contract):
            yield f"{exempt} applies only at {form.registration_mw} MW or more."
        yield _REMEDY
    elif form.described_conditions and not contract.terms.conditions:
        clause_on_conditions = form.clauses[Clock.CONDITION]
        yield (
            "The specification has conditions that the terms don't give: "
            f"{form.described_conditions} [{clause_on_conditions}]."
        )
        yield _REMEDY
