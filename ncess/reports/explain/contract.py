"""Which explanation a subject asks for."""

import re
from datetime import datetime

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment
from ncess.reports.explain import activation, event, grounds, money, security, site
from ncess.reports.readings import point_named
from ncess.results import Report
from ncess_domain.events.activation import ActivationEvent
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.view import names_of
from projections.contract.replay import Replay


def explain(replay: Replay, subject: str) -> Report:
    contract = replay.contract
    if (name := replay.view.canonical(subject)) in contract.activations:
        return activation.explain(replay, name).report()
    if (entry := replay.view.find(subject)) and isinstance(entry.event, ActivationEvent):
        return activation.called_off(replay, entry).report()
    if ground := contract.form.ground_named(subject):
        return grounds.explain(replay, ground).report()
    if point := point_named(contract, subject):
        return site.explain(replay, point).report()
    if subject == "security":
        return security.explain(replay).report()
    if re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", subject):
        if subject.startswith("0000"):
            raise Refusal(Fault(f"There is no month {subject}.", "Check its year."))
        return money.month(replay, subject).report()
    week = re.fullmatch(r"(?:the )?week (?:of )?(.+)", subject)
    try:
        moment = parse_date(week[1]) if week else parse_moment(subject)
    except Unreadable:
        if entry:
            return event.explain(replay, entry).report()
        known = [*map(str, contract.form.grounds)]
        kinds = (
            "Give an interval's start (2026-01-20 19:30), a day, a month (2026-01), "
            "a week (week 2026-01-18), "
            f"an event's name, an NMI, security, or a ground ({', '.join(known)})."
        )
        remedy = suggest(
            subject, [*names_of(*replay.view.entries[-2000:]), "security", *known], kinds
        )
        problem = f"As at {replay.view.today}, there is nothing named {subject} to explain."
        raise NotFound(Fault(problem, remedy)) from None
    if week:
        return money.week(replay, moment).report()
    if isinstance(moment, datetime):
        return money.interval(replay, contract.market.local(moment)).report()
    return money.day(replay, moment).report()
