"""One site's record: when it was designated, what its meter holds, and what it did when called."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from ncess.reports.explain.story import Explanation
from ncess.reports.scope import Scope
from ncess.reports.sites import INDICATIVE, SiteRow, sites
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import DAY, NEVER, TICK, when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import JOULES_PER_MWH, cents, counted, dollars, plain
from ncess_domain.facility.aggregate import Facility
from ncess_domain.forms.codes import Topic
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from projections.contract.delivery.departures import absences_of
from projections.contract.delivery.meter_gaps import gaps
from projections.contract.replay import Replay
from projections.facility.levels import INTERVAL, MINUTES
from projections.facility.replay import FacilityReplay


def explain(replay: Replay, point: str) -> Explanation:
    report = sites(replay, Scope(point=point))
    figures = {key: value for key, value in report.summary.items() if key != "sites"}
    story = Explanation(point=point, **figures)
    _designation(story, replay.contract, point)
    _activations(story, replay, point, [SiteRow(**row) for row in report.rows])
    contract = replay.contract
    clause = contract.form.clauses[Topic.DELIVERY]
    absences = absences_of(contract, replay.blocks)
    _meter(story, contract, replay.meter, absences, point, clause, contract.metered_minutes)
    return story


def explain_for_facility(replay: FacilityReplay, point: str) -> Explanation:
    """A facility is tested as a whole, so a site has its metered MW and no share."""
    facility, meter, story = replay.facility, replay.levels.meter, Explanation(point=point)
    _designation(story, facility, point)
    sign, rows = 1 if facility.is_generator else -1, []
    for test in replay.tests.values():
        ended = (each for each in test.intervals if each.start + INTERVAL <= replay.view.ended_by)
        for each in (each for each in ended if point in facility.points.at(each.start)):
            (own,) = meter.readings(frozenset({point}), each.start, each.start + INTERVAL, MINUTES)
            mw = own and Fraction(sign * 60 * own.joules, JOULES_PER_MWH * MINUTES)
            rows.append((test.name, each.start, mw, each.metered_mw))
    story.table("Tests", ("test", "start", "metered_mw", "facility_mw"), rows)
    absences = absences_of(facility, replay.blocks)
    _meter(story, facility, meter, absences, point, facility.form.clauses[Topic.TEST], MINUTES)
    return story


def _designation(story: Explanation, held: Contract | Facility, point: str) -> None:
    if point in held.terms.connection_points:
        opened = "signing" if isinstance(held, Contract) else "registration"
        text = f"{point} was designated at {opened}."
        story.say("Site", text, held.clause_of(held.opening), [held.opening.name])
    for before, (start, points, entry) in pairwise(held.points):
        if (point in points) != (point in before.value):
            text = f"{point} was {'added' if point in points else 'removed'} from {when(start)}."
            story.say("Site", text, held.clause_of(entry), [entry.name])


def _activations(story: Explanation, replay: Replay, point: str, rows: list[SiteRow]) -> None:
    contract = replay.contract
    clause, names = contract.form.clauses[Topic.BASELINE], [row.activation for row in rows]
    if rows:
        response, paid = sum(row.response_mwh for row in rows), sum(row.payment for row in rows)
        text = f"{plain(response, 3)} MWh over {counted(len(rows), 'measured activation')}."
        story.say("Response", text, clause, names)
        if idle := [row.activation for row in rows if row.response_mwh <= 0]:
            text = f"In {len(idle):,} of them it didn't respond, or moved the wrong way."
            story.say("No response", text, clause, idle)
        text = f"{dollars(cents(paid))} of their payments, in proportion to response. {INDICATIVE}"
        story.say("Share", text, contract.form.clauses[Topic.PAYMENT], names)
    else:
        text = "It has had no part in a measured activation."
        story.say("Response", text, clause, [contract.opening.name])
    for each in replay.deliveries.values():
        name, start = each.activation.name, each.activation.start
        if point in contract.points.at(start) - each.baseline.points:
            story.say("Set aside", f"It doesn't count in {name}.", clause, each.events)
        elif point in each.baseline.points and name not in names:
            story.say("Waiting", f"{name} can't be measured yet.", clause, each.activation.events)
    columns = ["activation", "start", "baseline_mwh", "metered_mwh", "response_mwh", "payment"]
    story.table("Activations", columns, ([getattr(row, c) for c in columns] for row in rows))


def _meter(
    story: Explanation,
    held: Aggregate,
    meter: Meter,
    absences: Sequence[Absence],
    point: str,
    clause: str,
    minutes: int,
) -> None:
    view, points = held.view, frozenset({point})
    for_good = (each.start for each in absences if point in each.points and each.end == NEVER)
    left_at = min(for_good, default=NEVER)
    if not (span := meter.span(points)) or span[0] > view.as_at or span[0] >= left_at:
        story.say("Meter", "It has no readings.", clause, [view.opening.name])
        return
    first, last = span[0], min(span[1], view.ended_by, left_at)
    channels = ", ".join(sorted(name for _, name in meter.channels(points, first, last)))
    text = (
        f"Readings from {when(first)} to {when(last)}, on {channels}. "
        "The readings report lists each, with its file."
    )
    latest = meter.sources(points, max(first, last - DAY), last)
    story.say("Meter", text, clause, latest or [view.opening.name])
    found = gaps(meter, points, first.date(), (last - TICK).date() + DAY, minutes, absences)
    rows = ((gap.from_, gap.to, gap.state, gap.intervals) for gap in found)
    story.table("Missing and estimated readings", ("from", "to", "state", "intervals"), rows)
