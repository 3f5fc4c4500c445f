"""Works out what the user has asked `ncess explain` about, and calls the module that explains it.

The subject is free text. It may name an activation (a call to deliver), a ground (a right to
terminate), a connection point (a meter, known by its NMI), the Security (the provider's guarantee),
a period, or any event. If it could mean more than one of those, the first in that order wins.

A `Replay` holds all that is worked out from a contract's events, and its `view` has those events.
"""

import re
from datetime import datetime

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment
from ncess.reports.explain import activation, event, grounds, money, security, site
from ncess.reports.explain.explanation import Explanation
from ncess.reports.readings import point_named
from ncess.results import Report
from ncess_domain.events.activation import ActivationEvent
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.view import names_of
from projections.contract.replay import Replay

_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")  # 2026-01
_WEEK = re.compile(r"(?:the )?week (?:of )?(?P<day>.+)")  # week 2026-01-18, the week of 2026-01-18
_NAMES_SEARCHED = 2000  # suggestions come from only the latest events, since matching is slow


def explain(replay: Replay, subject: str) -> Report:
    """Explain whatever the subject names. Raise NotFound, with a suggestion, if it is unknown."""
    return _choose_explanation(replay, subject).report()


def _choose_explanation(replay: Replay, subject: str) -> Explanation:
    contract = replay.contract
    event_name = replay.view.name_for_alias(subject)  # "v12" may be an alias of "ACT-1"
    entry = replay.view.find(subject)  # the event with this name or alias, if there is one
    if event_name in contract.activations:
        return activation.explain(replay, event_name)
    if entry and isinstance(entry.event, ActivationEvent):
        # It is an activation's notice, yet `contract.activations` lacks it, so it was cancelled.
        return activation.explain_cancelled(replay, entry)
    if ground := contract.form.ground_named(subject):  # the form is the standard contract text
        return grounds.explain(replay, ground)
    if point := point_named(contract, subject):
        return site.explain(replay, point)
    if subject == "security":
        return security.explain(replay)
    if explanation := _explain_period(replay, subject):
        return explanation
    if entry:
        return event.explain(replay, entry)
    raise NotFound(_unknown_subject(replay, subject))


def _explain_period(replay: Replay, subject: str) -> Explanation | None:
    """Explain a month, a week, a day or an interval. Return None for any other subject."""
    if _MONTH.fullmatch(subject):
        if subject.startswith("0000"):  # Python's dates begin in year 1
            raise Refusal(Fault(f"There is no month {subject}.", "Check its year."))
        return money.explain_month(replay, subject)
    week = _WEEK.fullmatch(subject)
    try:
        moment = parse_date(week["day"]) if week else parse_moment(subject)
    except Unreadable:
        return None
    if week:
        return money.explain_week(replay, moment)
    if isinstance(moment, datetime):  # a time of day means the interval, and a bare date the day
        return money.explain_interval(replay, replay.contract.market.local(moment))
    return money.explain_day(replay, moment)


def _unknown_subject(replay: Replay, subject: str) -> Fault:
    """Say that the subject names nothing, and suggest a near match or list what can be asked."""
    ground_names = [str(ground) for ground in replay.contract.form.grounds]
    event_names = names_of(*replay.view.entries[-_NAMES_SEARCHED:])
    usage = (
        "Give an interval's start (2026-01-20 19:30), a day, a month (2026-01), "
        "a week (week 2026-01-18), "
        f"an event's name, an NMI, security, or a ground ({', '.join(ground_names)})."
    )
    problem = f"As at {replay.view.today}, there is nothing named {subject} to explain."
    return Fault(problem, suggest(subject, [*event_names, "security", *ground_names], usage))
