"""Check that replays which share work in memory each give what they would have given alone.

A replay works a contract out from its history, as at a date and as known at a version. To save
time, replays of one history share their measurements of activations (calls for the service); see
`projections.contract.delivery.reuse`. A `Viewpoint` made `like` another shares with it.

The `deal` fixture is an empty store with helpers for one contract, and `signed` has signed it.
"""

import ast
import gc
import inspect
import weakref
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest
from rules.kit import CONTRACT, MINIMUM, RESERVE, activation, outage

import ncess
from ncess.queries.options import ViewOptions
from ncess.queries.portfolio import standing
from ncess.queries.viewpoint import Viewpoint
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ActivationNoticeIssued
from ncess_domain.meter import Blocks, blocks, holdings
from projections.contract.analyses.decisions import decisions, judged_alike_until
from projections.contract.delivery import (
    accuracy,
    agreed_limits,
    baselines,
    evidence,
    look_back,
    measurement,
    reuse,
)
from projections.contract.findings import findings
from projections.contract.replay import Replay

POINT_A, POINT_B, POINT_C = "8001000001", "8001000002", "8001000003"
FIRST_DAY = datetime(2025, 11, 10)
DAYS_METERED = 50
# Terms on a form file whose baseline keeps the highest 2 of 5 days.
KEEPS = CONTRACT | {
    "form": {
        "name": "keeps",
        "title": "A made-up form",
        "based_on": CONTRACT["form"],
        "baseline": {"days_wanted": 5, "days_kept": 2},
    }
}
NOW = datetime(2030, 1, 1, tzinfo=UTC)

# A random history opens with its terms, 10 imports of readings and 12 activations.
VERSION_BEFORE_CHANGES = 23
REPORTS = ["decisions", "delivery", "baselines", "payments", "termination", "msq"]

# Events that can bear on a measurement or a decision, with blanks to be filled at random.
CHANGES = [
    "type: MSQReduced, mw: {mw}, clause: 13.4",
    "type: MSQReduced, mw: {mw}, clause: 13.4, posted: true",
    "type: MSQReduced, mw: {mw}, clause: test",
    "type: BaselineDayExcluded, day: {day}, reason: Shutdown",
    "type: BaselineRedetermined, activation: {called}, adjustment_mwh: 0.3",
    "type: BaselineRedetermined, activation: {called}, selected_days: [{day}]",
    "type: ConnectionPointsSetAside, activation: {called}, points: [{point_b}], reason: Fault",
    "type: ConnectionPointsChanged, from: {day}, add: [{point_c}]",
    "type: ConnectionPointsChanged, from: {day}, remove: [{point_b}]",
    "type: EventRetracted, target: {called}, reason: Slip",
    "type: EventRetracted, target: v{version}, reason: Slip",
    "type: HolidaysAmended, add: [{day}]",
    "type: UnavailabilityNotified, from: {day}, until: {day}, cause: Trip",
    "type: UnavailabilityNotified, from: {day}, cause: Trip",
    "type: AvailabilityRestored, from: {day}",
    "type: RightWaived, ground: availability",
    "type: InterpretationAdopted, name: delivery-tolerance, choice: ninety-percent",
]


def random_moment(random):
    """Return a time within the metered days: before, during or after the hours of activation."""
    day_number = random.randrange(15, DAYS_METERED)
    return FIRST_DAY + timedelta(days=day_number, hours=random.choice([9, 18, 23]))


def import_random_readings(deal, random, point, first_day, days, at=None):
    """Import some days of half-hourly load for one point, with dips that look like delivery."""
    load = [random.choice([6, 6, 7, 1]) for _ in range(48 * days)]
    until = first_day + timedelta(days)
    deal.meter(str(first_day), str(until), 0, {first_day: load}, point=point, at=at)


def record_random_history(deal, random, terms):
    """Record readings and activations, and then all the `CHANGES` among revised readings."""
    deal.sign(terms, connection_points=[POINT_A, POINT_B], msq_mw="10")
    for day_number in range(0, DAYS_METERED, 10):
        for point in (POINT_A, POINT_B):
            import_random_readings(deal, random, point, FIRST_DAY + timedelta(day_number), days=10)

    # Two a day, because a day's second activation borrows from the first one's baseline.
    days = sorted(random.sample(range(21, DAYS_METERED), 6))
    starts = [FIRST_DAY + timedelta(days=day, hours=hour) for day in days for hour in (17.5, 19.5)]
    deal.add(*(activation(f"AN{n}", str(start), 2, mw=10) for n, start in enumerate(starts)))

    for number, change in enumerate(random.sample(CHANGES, len(CHANGES))):
        fields = change.format(
            mw=9 - number / 4,  # always falling, as a reduction has to
            day=random_moment(random).date(),
            called=f"AN{random.randrange(len(starts))}",
            version=random.randrange(2, deal.version),
            point_b=POINT_B,
            point_c=POINT_C,
        )
        with suppress(ncess.Refusal):  # not every form of contract accepts every event
            deal.add(f"- {{at: {random_moment(random)}, {fields}}}")
        if number % 4 == 0:
            revised_day = random_moment(random).replace(hour=0)
            point = random.choice([POINT_A, POINT_B])
            revised_at = random_moment(random)
            with suppress(ncess.Refusal):
                import_random_readings(deal, random, point, revised_day, days=1, at=revised_at)


def load_history(deal):
    """Return the contract's history, and its stored readings with nothing cached yet."""
    journal = deal.store._journal
    return journal.load(deal.name), Blocks(journal.block)


def views_sharing_work(deal, all_options):
    """Yield a view for each of these options, each sharing its work with the view before."""
    history, readings = load_history(deal)
    view = None
    for options in all_options:
        view = Viewpoint(history, readings, options, NOW, view and view.measurements)
        yield view


def delivery_column_in_each_view(deal, column, all_options):
    """Return one column of the delivery report for each of some views that share their work."""
    return [
        [row[column] for row in view.report("delivery").rows]
        for view in views_sharing_work(deal, all_options)
    ]


def rows_by_report(view):
    """Return the rows of each report that a measurement can change."""
    return {name: view.report(name).rows for name in REPORTS}


def turn_off_all_sharing(monkeypatch):
    """Make every replay work everything out from scratch."""

    def narrowed_from_scratch(contract, keep, as_at):
        return Contract(contract.view.narrowed(keep, as_at), contract.assume)

    monkeypatch.setattr(Contract, "narrowed", narrowed_from_scratch)
    monkeypatch.setattr(reuse, "REPLAYS_KEPT", 0)
    monkeypatch.setattr(holdings, "VERSIONS_A_RUN", 10**6)
    monkeypatch.setattr(holdings, "CHANNELS_WORTH_THREADS", 10**6)
    for cache in ("CACHED_TOTALS", "CACHED_EXTENTS"):
        monkeypatch.setattr(blocks, cache, 0)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("terms", [CONTRACT, RESERVE, KEEPS], ids=["contract", "reserve", "keeps"])
def test_views_that_share_their_work_agree_with_full_replays(deal, terms, seed, monkeypatch):
    random = Random(seed)
    # Lower these thresholds, so that a small history takes the short cuts meant for large ones.
    monkeypatch.setattr(holdings, "VERSIONS_A_RUN", 4)
    monkeypatch.setattr(holdings, "CHANNELS_WORTH_THREADS", 1)
    with monkeypatch.context() as patch:
        patch.setattr("ncess.commands.receipts.new_findings", lambda *_: ())  # only for speed
        record_random_history(deal, random, terms)
    history, _ = load_history(deal)
    # Ask for each version beside the one before it, as a receipt does, and then for some days.
    versions = reversed(range(VERSION_BEFORE_CHANGES, history.version + 1))
    all_options = [ViewOptions("2026-02-01", version) for version in versions]
    all_options += [ViewOptions(random_moment(random) + timedelta(7)) for _ in range(4)]

    answers_when_shared = []
    measurements = set()
    for view in views_sharing_work(deal, all_options):
        answers_when_shared.append(rows_by_report(view))
        measurements.update(view.replay.deliveries.values())
    baselines_shown = sum(len(answers["baselines"]) for answers in answers_when_shared)
    assert len(measurements) < baselines_shown  # so some measurements really were shared

    turn_off_all_sharing(monkeypatch)
    for options, answers in zip(all_options, answers_when_shared, strict=True):
        uncached_readings = Blocks(deal.store._journal.block)
        assert rows_by_report(Viewpoint(history, uncached_readings, options, NOW)) == answers


def record_long_history(deal, random, terms):
    """Record a run of daily activations, and later ones, some too late to look back to the run."""
    days = 200
    deal.sign(terms, msq_mw="10")
    import_random_readings(deal, random, POINT_A, FIRST_DAY, days)
    run = [(day, 17.5) for day in range(25, 31)]
    later = [(day, hour) for day in (33, 88, 92, 96, 125, 130, 138) for hour in (17.5, 19.5)]
    starts = [FIRST_DAY + timedelta(days=day, hours=hour) for day, hour in run + later]
    deal.add(*(activation(f"AN{n}", str(start), 2, mw=10) for n, start in enumerate(starts)))
    deal.add(
        "- {type: BaselineDayExcluded, at: 2025-12-01, day: 2025-12-03, reason: Shutdown}",
        "- {type: ActivationNoticeCancelled, at: 2025-12-08 17:45, activation: AN3}",
    )
    with suppress(ncess.Refusal):  # not every form of contract accepts these
        for mw, at in ((8, "2025-12-07"), (2, "2026-02-10 19:00"), (1, "2026-03-18")):
            deal.add(f"- {{type: MSQReduced, at: {at}, mw: {mw}, clause: 13.4}}")
    with suppress(ncess.Refusal):
        deal.add(
            "- {type: BaselineRedetermined, at: 2026-01-05, activation: AN6, adjustment_mwh: 0.3}"
        )


def views_with_one_event_changed(view):
    """Yield the view without each event, and with each activation's MW or start changed."""
    for entry in view.entries[1:]:
        yield view.replacing(entry, None)
        if isinstance(entry.event, ActivationNoticeIssued):
            for change in ({"mw": Decimal(1)}, {"from_": entry.event.start - timedelta(hours=1)}):
                changed = entry._replace(event=entry.event.model_copy(update=change))
                yield view.replacing(entry, changed)


def measured(replay):
    """Return all that each of a replay's deliveries says."""
    return [
        (
            (delivery.activation, delivery.intervals, delivery.events, delivery.weaknesses),
            (delivery.baseline.considered, delivery.baseline.compared_days),
        )
        for delivery in replay.deliveries.values()
    ]


@pytest.mark.parametrize(
    ("terms", "shares_later_activations"),
    [
        (CONTRACT, True),
        (RESERVE, True),
        (KEEPS, True),
        ({**RESERVE, "max_activations": "8"}, False),
    ],
    ids=["contract", "reserve", "keeps", "limited"],
)
def test_a_change_to_one_day_is_measured_again_by_all_that_read_it(
    deal, terms, shares_later_activations
):
    record_long_history(deal, Random(0), terms)
    history, readings = load_history(deal)
    ours = Viewpoint(history, readings, ViewOptions("2026-06-01"), NOW)
    measured(ours.replay)
    last_is_shared = []
    for view in views_with_one_event_changed(ours.view):
        sharing = Replay(Contract(view), readings, measurements=ours.measurements.branch())
        assert measured(sharing) == measured(Replay(Contract(view), readings))
        if not view.find("AN0"):
            last_is_shared.append(sharing.deliveries["AN19"] is ours.replay.deliveries["AN19"])
    assert last_is_shared == [shares_later_activations]


def test_a_replay_keeps_its_findings_and_decisions_and_its_variants_have_their_own(signed):
    signed.add(
        outage("2026-02-01"), "- {type: MSQReduced, ref: D, at: 2026-02-02, mw: 4, clause: 13.4}"
    )
    history, readings = load_history(signed)
    replay = Viewpoint(history, readings, ViewOptions("2026-03-01"), NOW).replay
    for analysis in (decisions, findings):
        assert replay.once(analysis) is replay.once(analysis)
        assert replay.once(analysis) == analysis(replay)
        assert "D" in [row.ref for row in replay.once(analysis)]
        without = replay.narrowed(lambda entry: entry.name != "D", replay.view.as_at)
        assert "D" not in [row.ref for row in without.once(analysis)]


def test_asking_about_each_day_in_turn_holds_few_replays(deal, monkeypatch):
    monkeypatch.setattr(reuse, "MAKERS_KEPT", 2)
    monkeypatch.setattr(reuse, "REPLAYS_KEPT", 1)
    deal.sign(CONTRACT, connection_points=[POINT_A], msq_mw="10")
    import_random_readings(deal, Random(0), POINT_A, FIRST_DAY, days=30)
    days = [FIRST_DAY + timedelta(number) for number in range(22, 28)]
    deal.add(
        *(activation(f"AN{day.day}", str(day + timedelta(hours=18)), 2, mw=10) for day in days)
    )
    history, _ = load_history(deal)
    all_options = [ViewOptions(day.date()) for day in days]

    for options, view in zip(all_options, views_sharing_work(deal, all_options), strict=True):
        alone = Viewpoint(history, Blocks(deal.store._journal.block), options, NOW)
        assert view.report("delivery").rows == alone.report("delivery").rows
        assert 1 <= view.measurements.replays_held <= 2


def verdicts(replay):
    """Return each decision by its ref, up to its verdicts and their reasons (its 7th field)."""
    return {row.ref: row[:7] for row in decisions(replay)}


@pytest.mark.parametrize("seed", range(3))
def test_a_decision_that_a_receipt_passes_over_was_judged_alike_before(deal, seed):
    """A receipt judges again only the decisions that its append could have changed."""
    record_random_history(deal, Random(seed), CONTRACT)
    history, readings = load_history(deal)
    replays = [
        Viewpoint(history, readings, ViewOptions("2026-02-01", version), NOW).replay
        for version in range(VERSION_BEFORE_CHANGES, history.version + 1)
    ]
    verdicts_in = {replay: verdicts(replay) for replay in replays}
    passed_over = 0
    for before, after in pairwise(replays):
        judged_again = {row.ref for row in decisions(after, judged_alike_until(before, after))}
        for ref in verdicts_in[after].keys() - judged_again:
            assert verdicts_in[after][ref] == verdicts_in[before][ref]
            passed_over += 1
    assert passed_over


@pytest.mark.parametrize(("until", "flagged"), [("2026-02-09", True), ("2026-02-12", False)])
def test_a_receipt_flags_an_old_decision_whose_ground_its_event_takes_away(signed, until, flagged):
    """The reduction D rested on an outage, which turns out later to have ended at `until`."""
    signed.add(
        outage("2026-02-01"), "- {type: MSQReduced, ref: D, at: 2026-02-11, mw: 4, clause: 13.4}"
    )
    receipt = signed.add(f"- {{type: AvailabilityRestored, at: 2026-03-01, from: {until}}}")
    assert ("D" in [flag["ref"] for flag in receipt.flags]) == flagged


def test_an_activation_is_shared_only_once_it_has_ended_in_both(signed):
    signed.add(activation("AN", "2025-12-10 17:30", 2))  # its second interval ends at 18:30
    signed.meter("2025-11-20", "2025-12-12", 12)
    all_options = [ViewOptions(f"2025-12-10 {time}") for time in ("18:29", "18:30", "18:29")]
    starts_in_each_view = delivery_column_in_each_view(signed, "start", all_options)
    assert [len(starts) for starts in starts_in_each_view] == [1, 2, 1]


def test_a_baseline_of_later_days_follows_their_revision(signed):
    signed.add(
        activation("AN", "2025-12-10 17:30"),
        "- {type: BaselineRedetermined, at: 2025-12-20, activation: AN, "
        "selected_days: [2025-12-15]}",
    )
    signed.meter("2025-11-20", "2025-12-20", 12)
    signed.meter("2025-12-15 17:30", "2025-12-15 18:00", 14, at="2025-12-21")
    before_and_after = [ViewOptions("2026-01-01", signed.version - 1), ViewOptions("2026-01-01")]
    # Half an hour of load at 12 MW is −6 MWh, and at 14 MW is −7 MWh.
    assert delivery_column_in_each_view(signed, "baseline_mwh", before_and_after) == [[-6], [-7]]


def test_a_quantity_declared_late_may_raise_what_was_required_but_not_lower_it(deal):
    period = "from: 2025-12-10 10:00, until: 2025-12-10 11:00"
    deal.sign(MINIMUM).add(
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-09, {period}, mw: 3}}",
        activation("AN", "2025-12-10 10:00"),
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-20, {period}, mw: 4}}",
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-21, {period}, mw: 1}}",
    )
    all_options = [ViewOptions(day) for day in ("2025-12-19", "2025-12-20", "2025-12-21")]
    assert delivery_column_in_each_view(deal, "required_mw", all_options) == [[3], [4], [3]]


def test_a_later_import_that_shows_a_channel_was_in_service_is_not_missed(deal):
    """No reading of the activation's days changes: only whether those days lack channel E2."""
    deal.sign().add(activation("AN", "2025-12-10 17:30", 2))

    def import_nem12(channel, days):
        """Import a file in the market's format, with 1 kWh in each half hour of these days."""
        lines = [
            "100,NEM12,202601010000,X,Y",
            f"200,{POINT_A},{channel},1,{channel},N1,M,kWh,30,",
            *(f"300,{day:%Y%m%d},{'1,' * 48}A,,,20260101000000," for day in days),
            "900\n",
        ]
        path = deal.folder / "m.csv"
        path.write_text("\n".join(lines), encoding="ascii")
        deal.store.import_meter(deal.name, path)

    import_nem12("E1", [FIRST_DAY + timedelta(days) for days in range(35)])
    import_nem12("E2", [FIRST_DAY])
    import_nem12("E2", [FIRST_DAY + timedelta(60)])  # so E2 was in service all along
    before_and_after = [ViewOptions("2026-02-01", deal.version - 1), ViewOptions("2026-02-01")]
    views = views_sharing_work(deal, before_and_after)
    assert [view.report("delivery").summary["unmeasured"] for view in views] == [0, 2]


def test_all_that_a_measurement_reads_of_the_contract_is_compared():
    """If this fails, see that `reuse._Differences` covers what is new, then list it here."""
    modules = (accuracy, baselines, look_back, measurement, evidence, agreed_limits)
    source = "\n".join(map(inspect.getsource, modules))
    attributes_read = {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("contract")
    }
    from_the_terms = {"terms", "form", "metered_minutes"}
    compared = {
        "reads",
        "business_days",
        "activations",
        "points",
        "msq",
        "service_quantity",
        "quantity_owed",
    }
    through_the_look_back = {"view", "commencement", "dates"}
    assert attributes_read == from_the_terms | compared | through_the_look_back


@pytest.mark.parametrize("as_at", ["2026-01-01", "2030-01-01"])
def test_a_replay_is_freed_as_soon_as_it_is_dropped(signed, as_at):
    """With a cycle among its parts, a portfolio would hold many contracts at once."""
    view = signed.store._viewpoint(signed.name, ViewOptions(as_at))
    gc.disable()  # so that only reference counting can free it
    try:
        standing(view)  # which works out most of the replay
        readings = weakref.ref(view.blocks)
        del view
        signed.store._journal.memory.forget()
        assert readings() is None
    finally:
        gc.enable()
