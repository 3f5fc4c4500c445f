"""Whatever replays share in memory, each gives what it would have given alone."""

import ast
import gc
import inspect
import weakref
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from random import Random

import pytest
from rules.kit import CONTRACT, MINIMUM, RESERVE, activation, outage

import ncess
from ncess.queries.portfolio import standing
from ncess.queries.viewpoint import ViewOptions, Viewpoint
from ncess_domain.contract.aggregate import Contract
from ncess_domain.meter import Blocks, blocks, holdings
from projections.contract.analyses.decisions import decisions, judged_alike_until
from projections.contract.delivery import agreed_limits, baselines, evidence, measurement, reuse

A, B, C = "8001000001", "8001000002", "8001000003"
FIRST, DAYS = datetime(2025, 11, 10), 50
NOW = datetime(2030, 1, 1, tzinfo=UTC)
REPORTS = ["decisions", "delivery", "baselines", "payments", "termination", "msq"]
CHANGES = [
    "type: MSQReduced, mw: {mw}, clause: 13.4",
    "type: MSQReduced, mw: {mw}, clause: 13.4, posted: true",
    "type: MSQReduced, mw: {mw}, clause: test",
    "type: BaselineDayExcluded, day: {day}, reason: Shutdown",
    "type: BaselineRedetermined, activation: {called}, adjustment_mwh: 0.3",
    "type: BaselineRedetermined, activation: {called}, selected_days: [{day}]",
    "type: ConnectionPointsSetAside, activation: {called}, points: [" + B + "], reason: Fault",
    "type: ConnectionPointsChanged, from: {day}, add: [" + C + "]",
    "type: ConnectionPointsChanged, from: {day}, remove: [" + B + "]",
    "type: EventRetracted, target: {called}, reason: Slip",
    "type: EventRetracted, target: v{version}, reason: Slip",
    "type: HolidaysAmended, add: [{day}]",
    "type: UnavailabilityNotified, from: {day}, until: {day}, cause: Trip",
    "type: UnavailabilityNotified, from: {day}, cause: Trip",
    "type: AvailabilityRestored, from: {day}",
    "type: RightWaived, ground: availability",
    "type: InterpretationAdopted, name: delivery-tolerance, choice: ninety-percent",
]


def moment(random):
    return FIRST + timedelta(days=random.randrange(15, DAYS), hours=random.choice([9, 18, 23]))


def load(deal, random, point, first, days, at=None):
    values = [random.choice([6, 6, 7, 1]) for _ in range(48 * days)]
    deal.meter(str(first), str(first + timedelta(days)), 0, {first: values}, point=point, at=at)


def live(deal, random, terms):
    """Activations, then revised readings and every kind of event that bears on a measurement."""
    deal.sign(terms, connection_points=[A, B], msq_mw="10")
    for week in range(0, DAYS, 10):
        for point in (A, B):
            load(deal, random, point, FIRST + timedelta(week), 10)
    days = sorted(random.sample(range(21, DAYS), 6))
    starts = [FIRST + timedelta(days=day, hours=hour) for day in days for hour in (17.5, 19.5)]
    deal.add(*(activation(f"AN{n}", str(start), 2, mw=10) for n, start in enumerate(starts)))
    for number, change in enumerate(random.sample(CHANGES, len(CHANGES))):
        text = change.format(
            mw=9 - number / 4,
            day=moment(random).date(),
            called=f"AN{random.randrange(len(starts))}",
            version=random.randrange(2, deal.version),
        )
        with suppress(ncess.Refusal):  # not every form has each
            deal.add(f"- {{at: {moment(random)}, {text}}}")
        if number % 4 == 0:
            first = moment(random).replace(hour=0)
            with suppress(ncess.Refusal):
                load(deal, random, random.choice([A, B]), first, 1, at=moment(random))


def answers(seen):
    return [seen.report(name).rows for name in REPORTS]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("terms", [CONTRACT, RESERVE], ids=["contract", "reserve"])
def test_views_that_share_their_work_agree_with_full_replays(deal, terms, seed, monkeypatch):
    random = Random(seed)
    monkeypatch.setattr(holdings, "VERSIONS_A_RUN", 4)
    monkeypatch.setattr(holdings, "CHANNELS_WORTH_THREADS", 1)
    with monkeypatch.context() as patch:
        patch.setattr("ncess.commands.receipts.new_findings", lambda *_: ())  # only for speed
        live(deal, random, terms)
    journal = deal.store._journal
    history, held = journal.load(deal.name), Blocks(journal.block)
    # Each version beside the one before it, as a receipt has them, and then some days.
    asked = [ViewOptions("2026-02-01", version) for version in range(history.version, 22, -1)]
    asked += [ViewOptions(moment(random) + timedelta(7)) for _ in range(4)]
    shared, seen, measured = [], None, set()
    for options in asked:
        seen = Viewpoint(history, held, options, NOW, like=seen)
        shared.append(answers(seen))
        measured |= {*seen.replay.deliveries.values()}
    assert len(measured) < sum(len(each[2]) for each in shared)  # so some were shared

    def from_scratch(contract, keep, as_at):
        return Contract(contract.view.narrowed(keep, as_at), contract.assume)

    monkeypatch.setattr(Contract, "narrowed", from_scratch)
    monkeypatch.setattr(reuse, "REPLAYS_KEPT", 0)
    monkeypatch.setattr(holdings, "VERSIONS_A_RUN", 10**6)
    monkeypatch.setattr(holdings, "CHANNELS_WORTH_THREADS", 10**6)
    for cache in ("CACHED_TOTALS", "CACHED_EXTENTS"):
        monkeypatch.setattr(blocks, cache, 0)
    for options, expected in zip(asked, shared, strict=True):
        assert answers(Viewpoint(history, Blocks(journal.block), options, NOW)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_decision_that_a_receipt_passes_over_was_judged_alike_before(deal, seed):
    live(deal, Random(seed), CONTRACT)
    history, held = deal.store._journal.load(deal.name), Blocks(deal.store._journal.block)
    versions = range(23, history.version + 1)
    replays = [Viewpoint(history, held, ViewOptions("2026-02-01", v), NOW).replay for v in versions]
    judged = {each: {row.ref: row[:7] for row in decisions(each)} for each in replays}
    passed_over = 0
    for before, after in pairwise(replays):
        again = {row.ref for row in decisions(after, judged_alike_until(before, after))}
        for name in judged[after].keys() - again:
            assert judged[after][name] == judged[before][name]
            passed_over += 1
    assert passed_over


@pytest.mark.parametrize(("until", "flagged"), [("2026-02-09", True), ("2026-02-12", False)])
def test_a_receipt_flags_an_old_decision_whose_ground_its_event_takes_away(signed, until, flagged):
    signed.add(
        outage("2026-02-01"), "- {type: MSQReduced, ref: D, at: 2026-02-11, mw: 4, clause: 13.4}"
    )
    receipt = signed.add(f"- {{type: AvailabilityRestored, at: 2026-03-01, from: {until}}}")
    assert ("D" in [each["ref"] for each in receipt.flags]) == flagged


def in_turn(deal, column, *asked):
    """A column of the delivery report in each of some views, each sharing with the one before."""
    journal, seen = deal.store._journal, None
    history, held = journal.load(deal.name), Blocks(journal.block)
    for options in asked:
        seen = Viewpoint(history, held, options, NOW, like=seen)
        yield [row[column] for row in seen.report("delivery").rows]


def test_an_activation_is_shared_only_once_it_has_ended_in_both(signed):
    signed.add(activation("AN", "2025-12-10 17:30", 2))
    signed.meter("2025-11-20", "2025-12-12", 12)
    asked = (ViewOptions(f"2025-12-10 {time}") for time in ("18:29", "18:30", "18:29"))
    assert [*map(len, in_turn(signed, "start", *asked))] == [1, 2, 1]


def test_a_baseline_of_later_days_follows_their_revision(signed):
    signed.add(
        activation("AN", "2025-12-10 17:30"),
        "- {type: BaselineRedetermined, at: 2025-12-20, activation: AN, "
        "selected_days: [2025-12-15]}",
    )
    signed.meter("2025-11-20", "2025-12-20", 12)
    signed.meter("2025-12-15 17:30", "2025-12-15 18:00", 14, at="2025-12-21")
    asked = ViewOptions("2026-01-01", signed.version - 1), ViewOptions("2026-01-01")
    assert [*in_turn(signed, "baseline_mwh", *asked)] == [[-6], [-7]]


def test_a_quantity_declared_late_may_raise_what_was_required_but_not_lower_it(deal):
    period = "from: 2025-12-10 10:00, until: 2025-12-10 11:00"
    deal.sign(MINIMUM).add(
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-09, {period}, mw: 3}}",
        activation("AN", "2025-12-10 10:00"),
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-20, {period}, mw: 4}}",
        f"- {{type: ServiceQuantityDeclared, at: 2025-12-21, {period}, mw: 1}}",
    )
    asked = map(ViewOptions, ("2025-12-19", "2025-12-20", "2025-12-21"))
    assert [*in_turn(deal, "required_mw", *asked)] == [[3], [4], [3]]


def test_a_later_import_that_shows_a_channel_was_in_service_is_not_missed(deal):
    """No block of the activation's days changes: only whether they lack a reading."""
    deal.sign().add(activation("AN", "2025-12-10 17:30", 2))

    def nem12(suffix, days):
        rows = (f"300,{day:%Y%m%d},{'1,' * 48}A,,,20260101000000," for day in days)
        lines = ["100,NEM12,202601010000,X,Y", f"200,{A},{suffix},1,{suffix},N1,M,kWh,30,", *rows]
        (path := deal.folder / "m.csv").write_text("\n".join([*lines, "900\n"]), encoding="ascii")
        deal.store.import_meter(deal.name, path)

    nem12("E1", [FIRST + timedelta(days) for days in range(35)])
    nem12("E2", [FIRST])
    nem12("E2", [FIRST + timedelta(60)])
    history, held = deal.store._journal.load(deal.name), Blocks(deal.store._journal.block)
    before = Viewpoint(history, held, ViewOptions("2026-02-01", history.version - 1), NOW)
    assert before.report("delivery").summary["unmeasured"] == 0
    after = Viewpoint(history, held, ViewOptions("2026-02-01"), NOW, like=before)
    assert after.report("delivery").summary["unmeasured"] == 2


def test_all_that_a_measurement_reads_of_the_contract_is_compared():
    """If this fails, see that `reuse._differences` covers what is new, and then list it here."""
    source = "\n".join(map(inspect.getsource, (baselines, measurement, evidence, agreed_limits)))
    read = {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("contract")
    }
    from_the_terms = {"terms", "form", "metered_minutes"}
    compared = {"reads", "business_days", "activations", "points", "msq", "service_quantity"}
    compared.add("quantity_owed")
    through_the_look_back = {"view", "commencement", "dates"}
    assert read == from_the_terms | compared | through_the_look_back


@pytest.mark.parametrize("as_at", ["2026-01-01", "2030-01-01"])
def test_a_replay_is_freed_as_soon_as_it_is_dropped(signed, as_at):
    """With a cycle among its parts, a portfolio would hold many contracts at once."""
    seen = signed.store._look(signed.name, ViewOptions(as_at))
    gc.disable()
    try:
        standing(seen)
        held = weakref.ref(seen.blocks)
        del seen
        assert held() is None
    finally:
        gc.enable()
