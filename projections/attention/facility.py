"""Lists the items of attention that only a facility has: its credits, tests and verification.

A facility is a generator, or a programme of loads, that is paid for the MW of Capacity Credits that
it holds in a Capacity Year. Its owner is the participant. In each testing period (a season) it must
be verified, by being seen to reach its credits or by passing a test. AEMO, the market operator,
cuts the credits of a facility that fails. A test has two results: what the meter `indicated`, and
what AEMO `determined`. A `FacilityReplay` holds all that is worked out from the facility's events.
"""

from functools import partial

from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Clock, Topic
from ncess_domain.exact import counted, format_quantity
from ncess_domain.facility.terms import year_start
from ncess_domain.wording import long_date
from projections.attention.calls import failure_listed_from, is_recent
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.stakes import credits_at_stake
from projections.facility.replay import FacilityReplay
from projections.facility.results import Test
from projections.facility.verification import Verification


def tests_begun(replay: FacilityReplay) -> list[Test]:
    """List the tests that have started by the time of the report, oldest first."""
    return [test for test in replay.tests.values() if test.start <= replay.view.as_at]


def verifications_this_year(replay: FacilityReplay) -> list[Verification]:
    """List the verifications of the present Capacity Year, oldest season first."""
    start = year_start(replay.facility.year_of(replay.view.as_at))
    return [
        verification for verification in replay.verifications if verification.season.start >= start
    ]


def credit_changes(replay: FacilityReplay) -> AttentionItems:
    """Yield an item if the credits are below the year's original, and one if they are to fall."""
    facility, as_at = replay.facility, replay.view.as_at
    holding = replay.credits.at(as_at)
    held_mw = format_quantity(holding.mw)
    original_mw = facility.original(facility.year_of(as_at)).value
    if holding.mw < original_mw:
        yield AttentionItem(
            kind=AttentionKind.CREDITS_REDUCED,
            since=holding.from_.date(),
            party="participant",
            clause=holding.clause,
            events=holding.events,
            describe=partial(
                Briefing,
                f"The Capacity Credits have stood at {held_mw} MW since {long_date(holding.from_)}",
                f"that is {format_quantity(original_mw - holding.mw)} MW below the year's original",
                "check that the participant knows, and record any further test that it asks for",
            ),
        )
    coming = (change for change in replay.credits.changes if change.from_ > as_at)
    if fall := next((change for change in coming if change.mw < holding.mw), None):
        cause = replay.view.find(fall.events[0]) or replay.view.opening
        yield AttentionItem(
            kind=AttentionKind.CREDITS_TO_FALL,
            subject=cause.name,
            since=cause.at.date(),
            party="AEMO",
            due=fall.from_.date(),
            clause=fall.clause,
            events=fall.events,
            describe=partial(
                Briefing,
                f"The Capacity Credits fall from {held_mw} MW to {format_quantity(fall.mw)} MW on "
                f"{long_date(fall.from_)}",
                f"the participant is paid for {format_quantity(holding.mw - fall.mw)} MW less",
                "check that the participant has been told",
            ),
        )


def missed_verifications(replay: FacilityReplay) -> AttentionItems:
    """Yield each season of this Capacity Year that ended unverified, since the registration."""
    for verification in verifications_this_year(replay):
        season = verification.season
        if verification.state == "missed" and season.end > replay.facility.opening.at:
            fuel = f" on {verification.fuel}" if verification.fuel else ""
            yield AttentionItem(
                kind=AttentionKind.VERIFICATION_MISSED,
                subject=verification.subject,
                since=season.last_day + DAY,
                party="AEMO",
                clause=verification.clause,
                events=verification.events,
                describe=partial(
                    Briefing,
                    f"The facility wasn't verified{fuel} in the period that ended on "
                    f"{long_date(season.last_day)}",
                    credits_at_stake(replay),
                    "import any readings that are missing, or arrange a test",
                ),
            )


def further_tests(replay: FacilityReplay) -> AttentionItems:
    """Yield each second test and re-test that is still to be held, from when it is called for."""
    kinds = {
        Clock.SECOND_TEST: AttentionKind.SECOND_TEST_DUE,
        Clock.RETEST: AttentionKind.RETEST_DUE,
    }
    for deadline in replay.deadlines:
        if deadline.state == "open" and deadline.what in kinds:
            cause = replay.view.find(deadline.events[-1]) or replay.view.opening
            happened = (
                f"The test {deadline.subject} failed, so a second test"
                if deadline.what is Clock.SECOND_TEST
                else f"The participant asked in {deadline.subject} for a re-test, which"
            )
            yield AttentionItem(
                kind=kinds[deadline.what],
                subject=deadline.subject,
                since=cause.at.date(),
                party=deadline.party,
                due=deadline.due,
                duty=deadline.what,
                clause=deadline.clause,
                events=deadline.events,
                describe=partial(
                    Briefing,
                    f"{happened} has to be held by {long_date(deadline.due)}",
                    credits_at_stake(replay),
                    "schedule the test, and record it",
                ),
            )


def failed_tests(replay: FacilityReplay) -> AttentionItems:
    """Yield each test that fell short, for 30 days after it ended or its readings were stored."""
    for test in tests_begun(replay):
        if not test.counts or (test.determined or test.indicated) != "failed":
            continue
        if is_recent(replay.view, failure_listed_from(replay, test.end, test.inputs)):
            happened = f"The test {test.name} on {long_date(test.start)} failed"
            if test.capability_mw is not None:
                happened += f", showing {format_quantity(test.capability_mw, 3)} MW"
            next_step = "check the readings, and record AEMO's determination"
            if test.determined:
                next_step = "see that the participant is told of the result and of what follows"
            briefing = partial(Briefing, happened, credits_at_stake(replay), next_step)
            yield _item_about_test(replay, AttentionKind.CALL_FAILED, test, briefing)


def tests_awaiting_data(replay: FacilityReplay) -> AttentionItems:
    """Yield each test that has ended and has some effect, but can't be judged for lack of data."""
    for test in tests_begun(replay):
        if test.indicated == "provisional" and test.counts and test.end <= replay.view.ended_by:
            data = "readings and temperatures" if replay.facility.is_generator else "readings"
            briefing = partial(
                Briefing,
                f"The test {test.name} on {long_date(test.start)} can't be judged from the meter",
                credits_at_stake(replay),
                f"import the {data} that it needs",
            )
            yield _item_about_test(replay, AttentionKind.AWAITS_METER, test, briefing)


def _item_about_test(
    replay: FacilityReplay, kind: AttentionKind, test: Test, describe: partial[Briefing]
) -> AttentionItem:
    return AttentionItem(
        kind=kind,
        subject=test.name,
        since=min((test.end - TICK).date(), replay.view.today),
        party="AEMO",
        clause=test.clause,
        events=test.events,
        describe=describe,
    )


def missing_basis(replay: FacilityReplay) -> AttentionItems:
    """Yield an item if the facility lacks what its Required Level is worked out from.

    A generator needs its curve of output against temperature, and a programme its Relevant Demand,
    which is its usual load.
    """
    facility = replay.facility
    if facility.is_generator and facility.curve.last is None:
        kind, party = AttentionKind.NO_CURVE, "participant"
        missing, next_step = "accepted temperature curve", "obtain the curve, and import it"
    elif not facility.is_generator and facility.relevant_demand.last is None:
        kind, party = AttentionKind.NO_RELEVANT_DEMAND, "AEMO"
        missing, next_step = "Relevant Demand", "record the programme's Relevant Demand"
    else:
        return
    yield AttentionItem(
        kind=kind,
        since=facility.opening.at.date(),
        party=party,
        clause=facility.form.clauses[Topic.REQUIRED_LEVEL],
        events=(facility.opening.name,),
        describe=partial(
            Briefing,
            f"The facility has no {missing} on record",
            "without it, no test or observation can verify the Capacity Credits",
            next_step,
        ),
    )


def open_reviews(replay: FacilityReplay) -> AttentionItems:
    """Yield each request for a review of a test that AEMO hasn't concluded."""
    for request in replay.open_reviews:
        days_open = (replay.view.today - request.at.date()).days
        yield AttentionItem(
            kind=AttentionKind.UNDER_REVIEW,
            subject=request.name,
            since=request.at.date(),
            party="AEMO",
            clause=replay.facility.form.clauses[Clock.REVIEW],
            events=(request.name,),
            describe=partial(
                Briefing,
                f"The review {request.name}, requested on {long_date(request.at)}, has gone "
                f"unanswered for {counted(days_open, 'day')}",
                credits_at_stake(replay),
                "conclude the review, and record that",
            ),
        )
