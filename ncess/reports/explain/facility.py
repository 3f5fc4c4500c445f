"""Answers `ncess explain` for a facility, and explains its tests and its intervals.

A facility is paid for its MW of Capacity Credits, and is tested to show that it can give them. It
must reach a Required Level. For a generator, that is its credits scaled by its Temperature
Dependence Curve (TDC) from the rating at 41 °C. For a programme of loads, it is the programme's
usual consumption (Relevant Demand) less its credits. "Capability" is the MW of credits that a
performance would support. The meter indicates a result, and AEMO, the market operator, determines
it. A programme also has an easier Verification Test, whose `kind` is "verification". Failing that
sets its credits to zero ("zeroing").

A `FacilityReplay` holds all that is worked out from the facility's events. An `Explanation` is
built with `say(topic, sentence, clause, names of the events to cite)`. An interpretation is a
setting for how an unclear rule is read: `facility.choices` holds the choice made for each.
"""

from datetime import datetime
from fractions import Fraction

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.reports.explain import event, site
from ncess.reports.explain.explanation import Explanation, during
from ncess.reports.readings import point_named
from ncess.results import Report
from ncess_domain.calendar import format_time
from ncess_domain.codes import Clock, Topic
from ncess_domain.exact import format_quantity
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.forms.interpretations import Above45, Capability
from projections.facility.credits import TOPIC_OF_CHANGE
from projections.facility.levels import INTERVAL, Interval, interval_start
from projections.facility.replay import FacilityReplay
from projections.facility.results import RESULTS, TEST_KINDS, Test, notice_due, reduction_needed
from projections.facility.sequence import second_test_due

# What a test's result does to the credits, by the sort of change that it makes.
_EFFECTS = {
    "reduction": "The best capability of the two tests, {mw} MW, caps the credits",
    "reset": "Its capability, {mw} MW, takes the place of the earlier tests'",
    "zeroing": "The failure sets the credits to zero",
    "restoration": "The pass restores the credits",
}


def explain(replay: FacilityReplay, subject: str) -> Report:
    """Explain the test, interval, event or connection point that the subject names.

    Raise NotFound, with a suggestion, if it names none of those.
    """
    event_name = replay.view.name_for_alias(subject)  # the subject may be a version, such as v12
    if test := replay.tests.get(event_name):
        return _explain_test(replay, test).report()
    if moment := _time_named(subject):
        return _explain_interval(replay, replay.facility.market.local(moment)).report()
    if entry := replay.view.find(subject):
        return event.explain(replay, entry).report()
    if point := point_named(replay.facility, subject):
        return site.explain_for_facility(replay, point).report()
    usage = "Give an event's name, a connection point, or an interval's start (2026-02-10 14:00)."
    problem = f"As at {replay.view.today}, there is no event or interval named {subject}."
    raise NotFound(Fault(problem, suggest(subject, replay.tests, usage)))


def _time_named(subject: str) -> datetime | None:
    """Read the subject as a date with a time of day, or return None if it is anything else."""
    try:
        moment = parse_moment(subject)
    except Unreadable:
        return None
    return moment if isinstance(moment, datetime) else None


def _explain_test(replay: FacilityReplay, test: Test) -> Explanation:
    """Explain a test: its rule, what the meter showed, what AEMO determined, and the effect."""
    facility = replay.facility
    topic = Topic.VERIFICATION_RESULT if test.kind == "verification" else Topic.TEST
    rule_clause = facility.form.clauses[topic]
    explanation = Explanation(
        subject="test",
        test=test.name,
        kind=test.kind,
        indicated=test.indicated,
        determined=test.determined,
        capability_mw=test.capability_mw,
    )
    # Cite the test, the failure or request that led to it, and any invalid test that it replaces.
    related = [entry.name for entry in (test.entry, test.follows, test.replaces) if entry]
    explanation.say("Test", _describe_test(test), facility.clause_of(test.entry), related)
    explanation.say("Rule", _rule_for_passing(replay, test), rule_clause, [test.name])
    # `test.inputs` names the events behind the test's intervals, such as imports of readings.
    explanation.say("Meter", _describe_indication(replay, test), test.clause, test.inputs)
    if test.capability_mw is not None:
        # This interpretation takes a test's capability from its best interval, or its second best.
        interpretation = facility.choices[Capability.interpretation]
        text = f"{format_quantity(test.capability_mw)} MW. {interpretation.sentence}"
        explanation.say("Capability", text, rule_clause, test.inputs)
    _state_determinations(explanation, replay, test)
    _state_effect_on_credits(explanation, replay, test)
    # A finding flags something that happened but shouldn't have. Its `ref` names the event.
    for finding in replay.findings:
        if test.name in finding.events:
            text = f"{finding.ref}: {finding.message}"
            explanation.say("Flagged", text, finding.clause, finding.events)
    _tabulate_intervals(explanation, replay, test)
    return explanation


def _describe_test(test: Test) -> str:
    """Say what sort of test it is, when it ran, and what it follows or replaces."""
    fuel = f", on {test.fuel}" if test.fuel else ""
    text = f"{test.name} is {TEST_KINDS[test.kind]}, {during(test.start, test.end)}{fuel}."
    if test.follows:
        text += f" It follows {test.follows.name}."
    if test.replaces:
        text += f" It takes the place of {test.replaces.name}."
    return text


def _rule_for_passing(replay: FacilityReplay, test: Test) -> str:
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


def _describe_indication(replay: FacilityReplay, test: Test) -> str:
    """Say what result the meter indicates, with the counts of intervals that lead to it.

    For a Verification Test that was notified late or held out of hours, say only why it is invalid.
    """
    if test.short_notice:
        return f"Invalid: notice was due by {notice_due(replay.facility, test.entry)}."
    if test.out_of_hours:
        return "Invalid: it was held outside the programme's available hours and days."
    intervals = test.intervals
    reached = sum(bool(_reached_level(replay, test, interval)) for interval in intervals)
    special_cases = {
        "above 45 °C": sum(interval.hot for interval in intervals),
        "below 0 °C": sum(interval.cold for interval in intervals),
        # A cold interval has no Required Level, so its `reached` is None even with full data.
        "lacking data": sum(
            interval.reached is None and not interval.cold for interval in intervals
        ),
    }
    counts = [f"{reached} of {len(intervals)} intervals reached the level"]
    counts += [f"{count} {case}" for case, count in special_cases.items() if count]
    return f"{test.indicated.capitalize()}: {'; '.join(counts)}."


def _reached_level(replay: FacilityReplay, test: Test, interval: Interval) -> bool | None:
    """Say whether an interval did what this sort of test needs, or None if that isn't known."""
    if test.kind == "verification" and interval.capability_mw is not None:
        # This test needs a cut in consumption of only 10% of the credits.
        return interval.capability_mw >= reduction_needed(replay.credits, interval)
    return interval.reached  # whether it reached the full Required Level


def _state_determinations(explanation: Explanation, replay: FacilityReplay, test: Test) -> None:
    """State each result that AEMO has determined for the test, or that there is none yet."""
    facility = replay.facility
    for entry in test.determinations:
        # A correction's reason says why the record was corrected, and not why AEMO decided.
        has_own_reason = entry.event.reason and not entry.event.corrects
        reason = f" ({entry.event.reason})" if has_own_reason else ""
        text = f"{RESULTS[type(entry.event)].capitalize()}, on {entry.at.date()}{reason}."
        explanation.say("Determined", text, facility.clause_of(entry), [entry.name])
    if not test.determinations:
        clause = facility.form.clauses[Clock.TEST_RESULT]
        explanation.say("Determined", "Nothing yet.", clause, [test.name])


def _state_effect_on_credits(explanation: Explanation, replay: FacilityReplay, test: Test) -> None:
    """State how the test changed the credits, or what follows from it if it didn't."""
    clauses = replay.facility.form.clauses
    if not test.counts:  # as when it is invalid
        explanation.say("Effect", "None: it is disregarded.", clauses[Topic.INVALID], [test.name])
    elif adjustment := replay.testing.adjustments.get(test.name):  # its change to the credits
        effect = _EFFECTS[adjustment.change].format(mw=format_quantity(adjustment.mw))
        credits_mw = replay.credits.at(adjustment.start).mw
        text = (
            f"{effect}: {format_quantity(credits_mw)} MW is held from "
            f"{format_time(adjustment.start)}."
        )
        explanation.say(
            "Effect", text, clauses[TOPIC_OF_CHANGE[adjustment.change]], adjustment.events
        )
    elif test.kind == "first" and test.determined == "failed":
        text = f"A second test falls due by {second_test_due(test)}."
        explanation.say("Effect", text, clauses[Clock.SECOND_TEST], [test.name])
    else:
        text = "It hasn't changed the credits."
        explanation.say("Effect", text, clauses[Topic.CREDITS], [test.name])


def _tabulate_intervals(explanation: Explanation, replay: FacilityReplay, test: Test) -> None:
    """Add a table of what each interval of the test needed, and what the meter showed."""
    is_generator = replay.facility.is_generator
    is_verification = test.kind == "verification"
    columns = (
        "start",
        "temperature_c" if is_generator else "relevant_demand_mw",
        "reduction_needed_mw" if is_verification else "required_mw",
        "metered_mw",
        "capability_mw",
        "reached",
    )
    rows = (
        (
            interval.start,
            interval.temperature if is_generator else interval.relevant_demand_mw,
            reduction_needed(replay.credits, interval) if is_verification else interval.required_mw,
            interval.metered_mw,
            interval.capability_mw,
            _reached_level(replay, test, interval),
        )
        for interval in test.intervals
    )
    explanation.add_table("Intervals", columns, rows)


def _explain_interval(replay: FacilityReplay, moment: datetime) -> Explanation:
    """Explain the Required Level of the interval around a moment. Refuse if it hasn't ended."""
    start = interval_start(moment)
    # The report describes one moment, the as-at. A period that ends after `ended_by` isn't over.
    if start + INTERVAL > replay.view.ended_by:
        problem = (
            f"As at {format_time(replay.view.as_at)}, the interval at {format_time(start)} hasn't "
            "ended."
        )
        raise Refusal(Fault(problem, "Give a later --as-at."))
    (interval,) = replay.levels.between(start, start + INTERVAL)
    explanation = Explanation(
        subject="interval",
        start=start,
        temperature_c=interval.temperature,
        required_mw=interval.required_mw,
        metered_mw=interval.metered_mw,
        capability_mw=interval.capability_mw,
        reached=interval.reached,
    )
    credits = replay.credits.at(start)
    explanation.say(
        "Credits", f"{format_quantity(credits.mw)} MW was held.", credits.clause, credits.events
    )

    clause = replay.facility.form.clauses[Topic.REQUIRED_LEVEL]
    events = replay.levels.events(interval)
    if replay.facility.is_generator:
        working = _generator_level_working(replay, interval, credits.mw)
    else:
        working = _programme_level_working(interval, credits.mw)
    explanation.say("Required Level", working, clause, events)
    explanation.say("Meter", _describe_reading(replay, interval), clause, events)
    _state_what_it_counts_as(explanation, replay, start)
    return explanation


def _programme_level_working(interval: Interval, credits_mw: Fraction) -> str:
    """Show the subtraction that gives a programme's Required Level, or why it can't be done."""
    required_mw = interval.required_mw
    if required_mw is None:
        return "Not known: no Relevant Demand has been determined for that time."
    # The level is Relevant Demand less the credits, so adding them back gives Relevant Demand.
    demand = format_quantity(required_mw + credits_mw)
    return (
        f"Relevant Demand of {demand} less {format_quantity(credits_mw)} is "
        f"{format_quantity(required_mw)} MW."
    )


def _generator_level_working(
    replay: FacilityReplay, interval: Interval, credits_mw: Fraction
) -> str:
    """Show how a generator's curve gives its Required Level, or why it gives none."""
    facility, celsius = replay.facility, interval.temperature
    curve = facility.curve.at(interval.start)  # the TDC in force, which gives MW by temperature
    if curve is None:
        return "Not known: no curve has been accepted."
    if celsius is None:
        return "Not known: the temperature is missing."
    curve_mw = curve.mw(celsius)
    if interval.required_mw is None or curve_mw is None:
        return f"There is none at {format_quantity(celsius)} °C, which is below the curve."

    is_past_the_curve = curve.has_ended(celsius)
    highest = "its highest, " if is_past_the_curve else ""
    lookup = (
        f"At {format_quantity(celsius)} °C the curve gives {highest}{format_quantity(curve_mw)} MW"
    )
    # If it is hotter than the curve goes, the level is the curve's highest MW, whatever the credits
    # are. The interpretation "above-45=scaled" instead scales that figure to the credits as usual.
    if is_past_the_curve and not facility.reads(Above45.SCALED):
        interpretation = facility.choices[Above45.interpretation]
        return f"{lookup}, which is the level (above-45={interpretation})."
    rated = format_quantity(curve.rated_mw)  # the curve's MW at 41 °C
    scaling = (
        f"{format_quantity(credits_mw)} × {format_quantity(curve_mw)} ÷ {rated} = "
        f"{format_quantity(interval.required_mw)}"
    )
    return f"{lookup}, and at 41 °C {rated}: {scaling} MW."


def _describe_reading(replay: FacilityReplay, interval: Interval) -> str:
    """Say what the meter showed, and whether that reaches the Required Level."""
    if interval.metered_mw is None:
        return "The reading is missing."
    quantity = "Output" if replay.facility.is_generator else "Consumption"
    text = f"{quantity} was {format_quantity(interval.metered_mw)} MW"
    if interval.capability_mw is not None:
        verdict = "reaches" if interval.reached else "doesn't reach"
        text += (
            f", a capability of {format_quantity(interval.capability_mw)} MW. It {verdict} the "
            "level"
        )
    return f"{text}."


def _state_what_it_counts_as(
    explanation: Explanation, replay: FacilityReplay, start: datetime
) -> None:
    """State each test that an interval is part of, and each testing period that it verifies.

    A facility must show its capacity once in each period, or season. Reaching the level in ordinary
    running, without a test, does that "by observation".
    """
    for test in replay.tests.values():
        if test.start < start + INTERVAL and start < test.end:
            text = f"Part of {test.name}, {TEST_KINDS[test.kind]}."
            explanation.say("Counts as", text, test.clause, [test.name])
    # These say how each period was verified, on each fuel. They aren't Verification Tests.
    for period in replay.verifications:
        if period.by == "observation" and period.verified_at == start:
            fuel = f", on {period.fuel}" if period.fuel else ""
            first_day = period.season.first_day
            text = f"The observation that verifies the period from {first_day}{fuel}."
            explanation.say("Counts as", text, period.clause, period.events)
