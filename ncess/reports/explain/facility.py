"""A facility's test, by its ref; or one of its intervals, by its start."""

from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.reports.explain import event, site
from ncess.reports.explain.story import Explanation, during
from ncess.reports.readings import point_named
from ncess.results import Report
from ncess_domain.calendar import when
from ncess_domain.exact import plain
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.forms.codes import Clock, Topic
from ncess_domain.forms.interpretations import Above45, Capability
from projections.facility.credits import CITED
from projections.facility.levels import INTERVAL, Interval, interval_start
from projections.facility.replay import FacilityReplay
from projections.facility.results import RESULTS, TEST_KINDS, Test, notice_due, reduction_needed
from projections.facility.sequence import second_test_due

_EFFECTS = {
    "reduction": "The best capability of the two tests, {mw} MW, caps the credits",
    "reset": "Its capability, {mw} MW, takes the place of the earlier tests'",
    "zeroing": "The failure sets the credits to zero",
    "restoration": "The pass restores the credits",
}


def explain(replay: FacilityReplay, subject: str) -> Report:
    if test := replay.tests.get(replay.view.canonical(subject)):
        return _test(replay, test).report()
    try:
        moment = parse_moment(subject)
    except Unreadable:
        moment = None
    if not isinstance(moment, datetime):
        if entry := replay.view.find(subject):
            return event.explain(replay, entry).report()
        if point := point_named(replay.facility, subject):
            return site.explain_for_facility(replay, point).report()
        kinds = (
            "Give an event's name, a connection point, or an interval's start (2026-02-10 14:00)."
        )
        problem = f"As at {replay.view.today}, there is no event or interval named {subject}."
        raise NotFound(Fault(problem, suggest(subject, replay.tests, kinds)))
    start = interval_start(replay.facility.market.local(moment))
    if start + INTERVAL > replay.view.ended_by:
        problem = f"As at {when(replay.view.as_at)}, the interval at {when(start)} hasn't ended."
        raise Refusal(Fault(problem, "Give a later --as-at."))
    return _interval(replay, start).report()


def _test(replay: FacilityReplay, test: Test) -> Explanation:
    facility, clauses = replay.facility, replay.facility.form.clauses
    story = Explanation(
        subject="test",
        test=test.name,
        kind=test.kind,
        indicated=test.indicated,
        determined=test.determined,
        capability_mw=test.capability_mw,
    )
    text = f"{test.name} is {TEST_KINDS[test.kind]}, {during(test.start, test.end)}"
    text += f", on {test.fuel}." if test.fuel else "."
    text += f" It follows {test.follows.name}." if test.follows else ""
    text += f" It takes the place of {test.replaces.name}." if test.replaces else ""
    named = [entry.name for entry in (test.entry, test.follows, test.replaces) if entry]
    story.say("Test", text, facility.clause_of(test.entry), named)
    story.say("Rule", _rule(replay, test), clauses[_rule_name(test)], [test.name])
    story.say("Meter", _indication(replay, test), test.clause, test.inputs)
    if test.capability_mw is not None:
        choice = facility.choices[Capability.interpretation]
        text = f"{plain(test.capability_mw)} MW. {choice.sentence}"
        story.say("Capability", text, clauses[_rule_name(test)], test.inputs)
    for entry in test.determinations:
        reason = f" ({entry.event.reason})" if entry.event.reason else ""
        text = f"{RESULTS[type(entry.event)].capitalize()}, on {entry.at.date()}{reason}."
        story.say("Determined", text, facility.clause_of(entry), [entry.name])
    if not test.determinations:
        story.say("Determined", "Nothing yet.", clauses[Clock.TEST_RESULT], [test.name])
    story.say("Effect", *_effect(replay, test))
    for finding in replay.findings:
        if test.name in finding.events:
            text = f"{finding.ref}: {finding.message}"
            story.say("Flagged", text, finding.clause, finding.events)
    _tabulate(story, replay, test)
    return story


def _rule_name(test: Test) -> Topic:
    return Topic.VERIFICATION_RESULT if test.kind == "verification" else Topic.TEST


def _rule(replay: FacilityReplay, test: Test) -> str:
    if test.kind == "verification":
        return (
            "It passes if, in some interval, consumption is below Relevant Demand by 10% of the "
            "credits held before any zeroing."
        )
    if replay.facility.is_generator:
        return (
            "It passes if output reaches the Required Level, credits × TDC(temperature) ÷ "
            "TDC(41 °C), in any two intervals; or in one above 45 °C."
        )
    return "It passes if consumption is at most Relevant Demand less the credits, in some interval."


def _indication(replay: FacilityReplay, test: Test) -> str:
    if test.short_notice:
        return f"Invalid: notice was due by {notice_due(replay.facility, test.entry)}."
    if test.out_of_hours:
        return "Invalid: it was held outside the programme's available hours and days."
    intervals = test.intervals
    counts = {
        "reached the level": sum(bool(_reached(replay, test, each)) for each in intervals),
        "above 45 °C": sum(each.hot for each in intervals),
        "below 0 °C": sum(each.cold for each in intervals),
        "lacking data": sum(each.reached is None and not each.cold for each in intervals),
    }
    (first, reached), *rest = counts.items()
    parts = [f"{reached} of {len(intervals)} intervals {first}"]
    parts += [f"{count} {what}" for what, count in rest if count]
    return f"{test.indicated.capitalize()}: {'; '.join(parts)}."


def _reached(replay: FacilityReplay, test: Test, interval: Interval) -> bool | None:
    if test.kind != "verification" or interval.capability_mw is None:
        return interval.reached
    return interval.capability_mw >= reduction_needed(replay.credits, interval)


def _effect(replay: FacilityReplay, test: Test) -> tuple[str, str, tuple[str, ...]]:
    clauses = replay.facility.form.clauses
    if not test.counts:
        return "None: it is disregarded.", clauses[Topic.INVALID], (test.name,)
    if made := replay.testing.adjustments.get(test.name):
        held = replay.credits.at(made.start).mw
        text = _EFFECTS[made.change].format(mw=plain(made.mw))
        text += f": {plain(held)} MW is held from {when(made.start)}."
        return text, clauses[CITED[made.change]], made.events
    if test.kind == "first" and test.determined == "failed":
        text = f"A second test falls due by {second_test_due(test)}."
        return text, clauses[Clock.SECOND_TEST], (test.name,)
    return "It hasn't changed the credits.", clauses[Topic.CREDITS], (test.name,)


def _tabulate(story: Explanation, replay: FacilityReplay, test: Test) -> None:
    def level(each: Interval) -> Fraction | None:
        if test.kind == "verification":
            return reduction_needed(replay.credits, each)
        return each.required_mw

    generator = replay.facility.is_generator
    columns = (
        "start",
        "temperature_c" if generator else "relevant_demand_mw",
        "reduction_needed_mw" if test.kind == "verification" else "required_mw",
        "metered_mw",
        "capability_mw",
        "reached",
    )
    rows = (
        (
            each.start,
            each.temperature if generator else each.relevant_demand_mw,
            level(each),
            each.metered_mw,
            each.capability_mw,
            _reached(replay, test, each),
        )
        for each in test.intervals
    )
    story.table("Intervals", columns, rows)


def _interval(replay: FacilityReplay, start: datetime) -> Explanation:
    (interval,) = replay.levels.between(start, start + INTERVAL)
    clause, events = (
        replay.facility.form.clauses[Topic.REQUIRED_LEVEL],
        replay.levels.events(interval),
    )
    story = Explanation(
        subject="interval",
        start=start,
        temperature_c=interval.temperature,
        required_mw=interval.required_mw,
        metered_mw=interval.metered_mw,
        capability_mw=interval.capability_mw,
        reached=interval.reached,
    )
    held = replay.credits.at(start)
    story.say("Credits", f"{plain(held.mw)} MW was held.", held.clause, held.events)
    story.say("Required Level", _level(replay, interval, held.mw), clause, events)
    story.say("Meter", _metered(replay, interval), clause, events)
    for statement in _uses(replay, start):
        story.say("Counts as", *statement)
    return story


def _level(replay: FacilityReplay, interval: Interval, credits: Fraction) -> str:
    required, celsius = interval.required_mw, interval.temperature
    if not replay.facility.is_generator:
        if required is None:
            return "Not known: no Relevant Demand has been determined for that time."
        demand = plain(required + credits)
        return f"Relevant Demand of {demand} less {plain(credits)} is {plain(required)} MW."
    if (curve := replay.facility.curve.at(interval.start)) is None:
        return "Not known: no curve has been accepted."
    if celsius is None:
        return "Not known: the temperature is missing."
    if required is None or (mw := curve.mw(celsius)) is None:
        return f"There is none at {plain(celsius)} °C, which is below the curve."
    ended = curve.has_ended(celsius)
    at = f"At {plain(celsius)} °C the curve gives {'its highest, ' * ended}{plain(mw)} MW"
    if ended and not replay.facility.reads(Above45.SCALED):
        choice = replay.facility.choices[Above45.interpretation]
        return f"{at}, which is the level (above-45={choice})."
    rated = plain(curve.rated_mw)
    working = f"{plain(credits)} × {plain(mw)} ÷ {rated} = {plain(required)} MW"
    return f"{at}, and at 41 °C {rated}: {working}."


def _metered(replay: FacilityReplay, interval: Interval) -> str:
    if interval.metered_mw is None:
        return "The reading is missing."
    what = "Output" if replay.facility.is_generator else "Consumption"
    text = f"{what} was {plain(interval.metered_mw)} MW"
    if interval.capability_mw is not None:
        verdict = "reaches" if interval.reached else "doesn't reach"
        text += f", a capability of {plain(interval.capability_mw)} MW. It {verdict} the level"
    return f"{text}."


def _uses(replay: FacilityReplay, start: datetime) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    for test in replay.tests.values():
        if test.start < start + INTERVAL and start < test.end:
            yield f"Part of {test.name}, {TEST_KINDS[test.kind]}.", test.clause, (test.name,)
    for each in replay.verifications:
        if each.by == "observation" and each.verified_at == start:
            fuel = f", on {each.fuel}" if each.fuel else ""
            text = f"The observation that verifies the period from {each.season.first_day}{fuel}."
            yield text, each.clause, each.events
