"""Explains one site: when it was designated, what it did when called, and what its meter holds.

A site is a connection point, and it counts only while the contract or facility designates it. An
activation is a call to deliver. A site's response is how far its meter moved from its baseline,
which is what it would have shown without the call. Each `_state_` function adds statements or a
table to the `Explanation` that it is given: `say(topic, sentence, clause, events to cite)`.

A facility is a generator, or a programme of loads, whose capacity is tested. A replay holds all
that is worked out from a contract's or a facility's events. The report is for the moment
`view.as_at`, and an interval is over if it ends by `view.ended_by`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter

from ncess.reports.explain.explanation import Explanation
from ncess.reports.scope import Scope
from ncess.reports.sites import INDICATIVE, SiteRow, sites
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import DAY, NEVER, TICK, format_time
from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import JOULES_PER_MWH, cents, counted, format_dollars, format_quantity
from ncess_domain.facility.aggregate import Facility
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from projections.contract.delivery.departures import absences_of
from projections.contract.delivery.meter_gaps import gaps
from projections.contract.replay import Replay
from projections.facility.levels import INTERVAL, INTERVAL_MINUTES
from projections.facility.replay import FacilityReplay


def explain(replay: Replay, point: str) -> Explanation:
    """Explain a contract's site, with its share of each measured activation."""
    contract = replay.contract
    report = sites(replay, Scope(point=point))  # it has a row for each measured activation
    rows = [SiteRow(**row) for row in report.rows]
    # Reuse that report's summary, apart from its count of sites.
    figures = {key: value for key, value in report.summary.items() if key != "sites"}
    explanation = Explanation(point=point, **figures)
    _state_designation(explanation, contract, point)
    _state_response(explanation, contract, rows)
    _state_activations_left_out(explanation, replay, point, rows)
    _state_meter_data(
        explanation,
        contract,
        replay.meter,
        absences_of(contract, replay.blocks),
        point,
        clause=contract.form.clauses[Topic.DELIVERY],
        interval_minutes=contract.metered_minutes,
    )
    return explanation


def explain_for_facility(replay: FacilityReplay, point: str) -> Explanation:
    """Explain a facility's site. It shows the site's MW in tests, and no share of payments."""
    facility = replay.facility
    explanation = Explanation(point=point)
    _state_designation(explanation, facility, point)
    columns = ("test", "start", "metered_mw", "facility_mw")
    explanation.add_table("Tests", columns, _tested_intervals(replay, point))
    _state_meter_data(
        explanation,
        facility,
        replay.levels.meter,
        absences_of(facility, replay.blocks),
        point,
        clause=facility.form.clauses[Topic.TEST],
        interval_minutes=INTERVAL_MINUTES,
    )
    return explanation


def _tested_intervals(replay: FacilityReplay, point: str) -> Iterator[Sequence[object]]:
    """Yield the site's MW beside the facility's, for each test interval that is over.

    Intervals in which the site wasn't designated are skipped. Its MW is None with no reading.
    """
    facility, meter = replay.facility, replay.levels.meter
    # Readings are positive for energy sent into the grid. Loads show consumption, so negate theirs.
    sign = 1 if facility.is_generator else -1
    for test in replay.tests.values():
        for interval in test.intervals:
            start, end = interval.start, interval.start + INTERVAL
            if end > replay.view.ended_by or point not in facility.points.at(start):
                continue
            (reading,) = meter.readings(frozenset({point}), start, end, INTERVAL_MINUTES)
            site_mw = None
            if reading:
                injected_mwh = Fraction(reading.joules, JOULES_PER_MWH)
                hours = Fraction(INTERVAL_MINUTES, 60)
                site_mw = sign * injected_mwh / hours
            yield test.name, start, site_mw, interval.metered_mw


def _state_designation(
    explanation: Explanation, aggregate: Contract | Facility, point: str
) -> None:
    """Say whether the site was there from the outset, and each time it was added or removed."""
    if point in aggregate.terms.connection_points:
        outset = "signing" if isinstance(aggregate, Contract) else "registration"
        text = f"{point} was designated at {outset}."
        opening = aggregate.opening  # the first event: the signing or the registration
        explanation.say("Site", text, aggregate.clause_of(opening), [opening.name])
    # `points` is a timeline. Each step has the set of designated points (`value`), the time from
    # which they count (`start`), and the event that changed them (`entry`).
    for before, after in pairwise(aggregate.points):
        was_designated, is_designated = point in before.value, point in after.value
        if was_designated != is_designated:
            change = "added" if is_designated else "removed"
            text = f"{point} was {change} from {format_time(after.start)}."
            explanation.say("Site", text, aggregate.clause_of(after.entry), [after.entry.name])


def _state_response(explanation: Explanation, contract: Contract, rows: Sequence[SiteRow]) -> None:
    """Total the site's response and its share of the payments, and tabulate each activation."""
    clause = contract.form.clauses[Topic.BASELINE]
    if not rows:
        text = "It has had no part in a measured activation."
        explanation.say("Response", text, clause, [contract.opening.name])
        return
    activations = [row.activation for row in rows]
    response_mwh = sum(row.response_mwh for row in rows)
    text = (
        f"{format_quantity(response_mwh, 3)} MWh over {counted(len(rows), 'measured activation')}."
    )
    explanation.say("Response", text, clause, activations)
    if unanswered := [row.activation for row in rows if row.response_mwh <= 0]:
        text = f"In {len(unanswered):,} of them it didn't respond, or moved the wrong way."
        explanation.say("No response", text, clause, unanswered)
    share = cents(sum(row.payment for row in rows))
    # INDICATIVE is a sentence which warns that the contract itself doesn't split payments by site.
    text = f"{format_dollars(share)} of their payments, in proportion to response. {INDICATIVE}"
    explanation.say("Share", text, contract.form.clauses[Topic.PAYMENT], activations)
    columns = ["activation", "start", "baseline_mwh", "metered_mwh", "response_mwh", "payment"]
    explanation.add_table("Activations", columns, map(attrgetter(*columns), rows))


def _state_activations_left_out(
    explanation: Explanation, replay: Replay, point: str, rows: Sequence[SiteRow]
) -> None:
    """Say why an activation has no row for the site, if the site was designated for it.

    Either the site was set aside (left out of that activation's baseline and measurement), or the
    activation can't be measured yet.
    """
    clause = replay.contract.form.clauses[Topic.BASELINE]
    measured = {row.activation for row in rows}
    for delivery in replay.deliveries.values():
        activation = delivery.activation
        is_counted = point in delivery.baseline.points
        if not is_counted and point in replay.contract.points.at(activation.start):
            text = f"It doesn't count in {activation.name}."
            explanation.say("Set aside", text, clause, delivery.events)
        elif is_counted and activation.name not in measured:
            text = f"{activation.name} can't be measured yet."
            explanation.say("Waiting", text, clause, activation.events)


def _state_meter_data(
    explanation: Explanation,
    aggregate: Aggregate,
    meter: Meter,
    absences: Sequence[Absence],
    point: str,
    *,
    clause: str,
    interval_minutes: int,
) -> None:
    """Say what period the site's readings cover, and tabulate any missing or estimated ones.

    `absences` are the times at which points don't count. Readings after a site has left for good,
    or after the moment that was asked about, are ignored.
    """
    view, points = aggregate.view, frozenset({point})
    departures = (  # an absence that never ends means that the site left for good
        absence.start for absence in absences if point in absence.points and absence.end == NEVER
    )
    left_at = min(departures, default=NEVER)
    start, end = meter.span(points) or (NEVER, NEVER)  # from its first reading to its last
    # NEVER is later than any real time, so a site with no readings at all is caught here too.
    if start > view.as_at or start >= left_at:
        explanation.say("Meter", "It has no readings.", clause, [view.opening.name])
        return
    end = min(end, view.ended_by, left_at)
    # A channel is one series of a site's readings, such as E1.
    channels = ", ".join(sorted(channel for _, channel in meter.channels(points, start, end)))
    text = (
        f"Readings from {format_time(start)} to {format_time(end)}, on {channels}. "
        "The readings report lists each, with its file."
    )
    # Cite just the import events that supplied the last day of readings.
    latest_imports = meter.sources(points, max(start, end - DAY), end)
    explanation.say("Meter", text, clause, latest_imports or [view.opening.name])

    # Going back a microsecond (TICK) keeps an end at midnight within the day before.
    day_after_end = (end - TICK).date() + DAY
    meter_gaps = gaps(meter, points, start.date(), day_after_end, interval_minutes, absences)
    explanation.add_table(
        "Missing and estimated readings",
        ("from", "to", "state", "intervals"),
        ((gap.from_, gap.to, gap.state, gap.intervals) for gap in meter_gaps),
    )
