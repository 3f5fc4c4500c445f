"""A store that remembers must answer just as one that was opened a moment ago."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from random import Random

import pytest
from store.kit import at, edit, fill, heads, is_url, long_notices, notice, sql, tamper, write_nem12
from support import TERMS, WINDOWS

import ncess
from ncess.queries import every_contract, viewpoint
from ncess.store import journal, memory, sqlite
from ncess.store.journal import Journal
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.meter import Blocks
from projections import replays
from projections.contract.doubts import open_questions
from projections.contract.findings import findings_added

FIRST = date(2025, 10, 1)
DAYS = 45
POINTS = {"A": ["8001000001", "8001000002"], "B": ["8001000003"]}
REPORTS = ["status", "payments", "delivery", "baselines", "findings", "decisions", "coverage"]


def call(ref, day, mw="0.002"):
    period = {"at": f"{day} 14:00", "from": f"{day} 17:30", "until": f"{day} 19:30"}
    return {"type": "ActivationNoticeIssued", "ref": ref, **period, "mw": mw}


def sign_and_meter(store, folder, seed=0):
    """Give each contract a month of readings, and three activations that they measure."""
    for name, points in POINTS.items():
        calls = [call(f"AN-{days}", FIRST + timedelta(days)) for days in (15, 20, 25)]
        terms = {**TERMS, "msq_mw": "0.004", "connection_points": points}
        store.append([terms, *calls], contract=name)
        write_nem12(file := folder / f"{name}.csv", points, FIRST, 30, seed)
        store.import_meter(name, file)


@pytest.fixture(params=["just written", "long settled"])
def age(request, monkeypatch):
    """A file that was written long ago is trusted by its times, and a new one isn't."""
    step = 10**18 if request.param == "just written" else -(10**18)
    monkeypatch.setattr(sqlite, "_LONGEST_TIME_STEP_NS", step)


def outcome(action, *arguments, **keywords):
    try:
        result = action(*arguments, **keywords)
    except ncess.Refusal as refusal:
        return type(refusal), str(refusal)
    if isinstance(result, ncess.Receipt):
        return replace(result, dry_run=True, heads={})
    return result.to_json()


def random_event(random, number):
    day = FIRST + timedelta(random.randrange(12, DAYS))
    dated = {"ref": f"E-{number}", "at": str(day)}
    earlier_call = f"AN-{random.choice([15, 20, 25])}"
    return random.choice(
        [
            call(f"E-{number}", day),
            {**call(f"E-{number}", day, "0.001"), "corrects": earlier_call, "reason": "Slip"},
            {"type": "EventRetracted", "target": f"v{random.randrange(2, 12)}", "reason": "Slip"},
            {**notice(number), **dated, "from": str(day), "until": str(day)},
            {"type": "BaselineDayExcluded", **dated, "day": str(day), "reason": "Shutdown"},
            {"type": "MSQReduced", **dated, "mw": f"0.00{390 - number}", "clause": "13.4"},
            {"type": "ConnectionPointsChanged", **dated, "from": str(day), "add": ["8001000004"]},
        ]
    )


def random_write(random, number, folder):
    """Return a method's name, and its arguments."""
    contract = random.choice(list(POINTS))
    if random.random() < 0.6:
        return "append", [[random_event(random, number)]], {"contract": contract}
    points = random.sample([*POINTS[contract], "8001000004"], 2)
    first = FIRST + timedelta(random.randrange(10, DAYS))
    write_nem12(file := folder / f"{number}.csv", points, first, random.randrange(1, 6), number)
    received = {"at": str(first + timedelta(7)), "force": True}
    return "import_meter", [random.choice([contract, contract, None]), file], received


def random_question(random):
    contract = random.choice([*POINTS, None])
    view = {"as_at": random.choice([None, "2025-10-24", "2025-11-05", "2025-12-31"])}
    if contract and random.random() < 0.2:
        view["known_at"] = random.randrange(4, 9)
    elif contract and random.random() < 0.2:
        view["what_if"] = [random_event(random, 99)]
    return [random.choice(REPORTS if contract else REPORTS[:2]), contract], view


@pytest.mark.parametrize("seed", range(2))
def test_after_any_mixture_by_two_stores_a_warm_answer_is_a_fresh_one(age, seed, tmp_path, clock):
    random, path = Random(seed), tmp_path / "shared.db"
    stores = [ncess.Store.create(path, clock=clock), ncess.Store.open(path, clock=clock)]
    sign_and_meter(stores[0], tmp_path)
    stored = 0
    for number in range(25):
        clock.advance(seconds=1)
        method, arguments, keywords = random_write(random, number, tmp_path)
        with ncess.Store.open(path, clock=clock) as fresh:
            right = outcome(getattr(fresh, method), *arguments, **keywords, dry_run=True)
        dry_run = random.random() < 0.25
        write = getattr(random.choice(stores), method)
        assert outcome(write, *arguments, **keywords, dry_run=dry_run) == right
        stored += isinstance(right, ncess.Receipt) and bool(right.recorded) and not dry_run

        for store in stores:
            arguments, view = random_question(random)
            with ncess.Store.open(path, clock=clock) as fresh:
                right = outcome(fresh.report, *arguments, **view)
            assert outcome(store.report, *arguments, **view) == right
    assert stored >= 8


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def counted(*arguments):
        calls.append(arguments)
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def test_a_further_question_decodes_only_the_new_event_and_no_reading(store, tmp_path, monkeypatch):
    sign_and_meter(store, tmp_path)
    store.status("A")
    decoded = count_calls(monkeypatch, journal, "record_in")
    blocks_read = count_calls(monkeypatch, Journal, "block")
    store.status("A", as_at="2025-12-01")
    store.append([notice(1)], contract="A")
    store.status("A")
    assert [arguments[1] for arguments in decoded] == [6]
    assert blocks_read == []


def test_status_of_all_replays_only_the_contract_that_changed(store, age, monkeypatch):
    for name in "ABC":
        fill(store, name)
    store.status(as_at="2026-01-01")
    replayed = count_calls(monkeypatch, every_contract, "load_viewpoint_as_one_of_all")
    store.append([notice(9)], contract="B")
    store.status(as_at="2026-01-01")
    assert [arguments[1] for arguments in replayed] == ["B"]


def test_status_of_all_follows_the_clock(store, clock, age):
    clock.now = clock.now.replace(year=2025, month=9)
    store.append([TERMS], contract="A")
    before = store.status().rows[0]["state"]
    clock.advance(days=60)
    assert (before, store.status().rows[0]["state"]) == ("pending", "active")


DAMAGE = {
    "an event edited": lambda location: edit(location, "A", 3),
    "an event removed": lambda location: tamper(
        location, f"DELETE FROM stored_events WHERE {at('A', 3)}"
    ),
    "blocks removed": lambda location: tamper(location, "DELETE FROM blocks"),
    "blocks edited": lambda location: tamper(location, "UPDATE blocks SET data = data || data"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_after_a_question_is_seen_by_the_next(store, location, tmp_path, age, damage):
    sign_and_meter(store, tmp_path)
    store.status("A")
    assert not store.status().summary["unreadable"]
    DAMAGE[damage](location)
    assert "A" in store.status().summary["unreadable"]
    with pytest.raises(ncess.Damaged):
        store.status("A")


def test_bytes_changed_in_the_file_itself_are_seen(tmp_path, age):
    with ncess.Store.create(path := tmp_path / "s.db") as store:
        fill(store, "A")
        store.status("A")
        path.write_bytes(path.read_bytes().replace(b"Fault 2", b"Fault 7"))
        os.utime(path, (0, 0))  # a settled file's next write has another time
        with pytest.raises(ncess.Damaged):
            store.status("A")


@pytest.mark.parametrize("put_in_place", [os.replace, shutil.copyfile])
def test_a_store_that_is_replaced_while_open_is_the_new_one(tmp_path, clock, age, put_in_place):
    path, other_path = tmp_path / "s.db", tmp_path / "other.db"
    with ncess.Store.create(other_path, clock=clock) as other:
        sign_and_meter(other, tmp_path, seed=1)
        right = other.report("delivery", "A").to_json()
    with ncess.Store.create(path, clock=clock) as store:
        sign_and_meter(store, tmp_path, seed=2)
        assert store.report("delivery", "A").to_json() != right
        put_in_place(other_path, path)
        assert store.report("delivery", "A").to_json() == right
        store.append([notice(1)], contract="A")
        assert [row["version"] for row in store.verify().rows] == [6, 5]


def test_a_store_that_is_removed_or_is_now_something_else_is_refused(tmp_path, age):
    with ncess.Store.create(path := tmp_path / "s.db") as store:
        fill(store, "A")
        store.status("A")
        path.unlink()
        with pytest.raises(ncess.NotFound, match="no store here"):
            store.status("A")
        path.write_text("Minutes of the meeting" * 99)
        with pytest.raises(ncess.Refusal, match="isn't an ncess store"):
            store.append([notice(9)], contract="A")


def test_the_least_lately_used_contracts_make_room(store):
    for name in "ABCD":
        fill(store, name, notices=9)
    one_contract = 10 * memory._BYTES_AN_EVENT
    held = store._journal._checked.memory = memory.Memory(budget=3 * one_contract)
    for name in "ABCAD":
        store.status(name)
    assert [name for name in "ABCD" if held.recall(name)] == ["A", "C", "D"]


def test_threads_may_share_a_store(store, location, tmp_path, clock):
    sign_and_meter(store, tmp_path)
    days = [FIRST + timedelta(days) for days in range(14, 30)]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(lambda day: store.status("A", as_at=day).to_json(), days))
    with ncess.Store.open(location, clock=clock) as fresh:
        assert together == [fresh.status("A", as_at=day).to_json() for day in days]
    assert is_url(location) or not location.with_name("store.db-wal").exists()


@pytest.mark.parametrize("seed", range(2))
def test_a_receipt_that_starts_from_the_last_one_is_a_fresh_one(seed, tmp_path, clock):
    random, path = Random(seed), tmp_path / "shared.db"
    stores = [ncess.Store.create(path, clock=clock), ncess.Store.open(path, clock=clock)]
    sign_and_meter(stores[0], tmp_path)
    for number in range(40):
        if random.random() < 0.1:
            clock.advance(days=1)
        method, arguments, keywords = random_write(random, number, tmp_path)
        with ncess.Store.open(path, clock=clock) as fresh:
            right = outcome(getattr(fresh, method), *arguments, **keywords, dry_run=True)
        write = getattr(stores[random.random() < 0.1], method)
        assert outcome(write, *arguments, **keywords, dry_run=random.random() < 0.2) == right


@pytest.mark.parametrize("seed", range(2))
def test_a_receipt_flags_just_what_a_comparison_of_all_the_findings_would(
    seed, store, tmp_path, monkeypatch
):
    random, added = Random(seed), []

    def checked(before, after):
        added.append(findings_added(before, after))
        old = replays.findings(before)
        assert added[-1] == [new for new in replays.findings(after) if new not in old]
        return added[-1]

    sign_and_meter(store, tmp_path)
    monkeypatch.setattr(replays, "findings_added", checked)
    for number in range(30):
        method, arguments, keywords = random_write(random, number, tmp_path)
        receipt = outcome(getattr(store, method), *arguments, **keywords)
        assert not getattr(receipt, "effects_unknown", None)  # as a failed assertion would make it
    assert any(added)


def test_a_further_append_replays_only_the_history_that_it_makes(store, clock, monkeypatch):
    fill(store, "A", 0)
    clock.advance(days=400)  # past the events, so that every receipt is as at now
    store.append([notice(1)], contract="A")
    made = count_calls(monkeypatch, viewpoint, "replay_of")
    store.append([notice(2)], contract="A")
    assert len(made) == 1


def test_a_dry_run_is_not_taken_for_what_another_writer_stored(store, location, clock):
    fill(store, "A", 0)
    clock.advance(days=400)
    store.append([call("AN-1", FIRST)], contract="A", dry_run=True)
    with ncess.Store.open(location, clock=clock) as other:
        other.append([notice(1)], contract="A")
        right = outcome(other.append, [notice(2)], contract="A", dry_run=True)
    assert outcome(store.append, [notice(2)], contract="A") == right


def test_a_contract_is_weighed_with_what_its_question_worked_out(store, tmp_path, monkeypatch):
    sign_and_meter(store, tmp_path)
    held = store._journal._checked.memory = memory.Memory(budget=10**6)
    monkeypatch.setattr(Blocks, "bytes_held", lambda blocks: 600_000 * bool(blocks._indexes))
    store.status("A")
    store.status("B")
    assert [name for name in "AB" if held.recall(name)] == ["B"]


def test_long_notes_are_weighed(store):
    store.append([TERMS, *long_notices(10)], contract="A")
    store.status("A")
    assert store._journal.memory.recall("A").bytes_held() > 2 * 10 * 10_000


def test_damage_during_our_own_import_is_still_seen(tmp_path):
    with ncess.Store.create(path := tmp_path / "s.db") as store:
        sign_and_meter(store, tmp_path)
        tamper(path)  # this drops the guards, so that the damage below shows only in the file
        store.status("A")
        write_nem12(file := tmp_path / "more.csv", POINTS["B"], FIRST + timedelta(30), 2)
        index = store._journal.load("A").records[-1].event.index
        damage = f"UPDATE blocks SET data = x'00' WHERE digest = '{index}'"
        store.import_meter("B", file, progress=lambda *_: sql(path, damage))
        with pytest.raises(ncess.Damaged):
            store.status("A")


@pytest.mark.skipif(WINDOWS, reason="a link takes a privilege there")
def test_a_link_that_is_led_to_another_store_is_followed(tmp_path):
    for name in "AB":
        with ncess.Store.create(tmp_path / f"{name}.db") as store:
            fill(store, name)
    (link := tmp_path / "now.db").symlink_to("A.db")
    with ncess.Store.open(link) as store:
        assert store.contracts() == ["A"]
        link.unlink()
        link.symlink_to("B.db")
        store.append([notice(9)], contract="B")
    assert heads(tmp_path / "B.db")["B"][0] == 6


def test_what_is_read_after_a_call_lets_go_of_the_file_too(tmp_path):
    with ncess.Store.create(path := tmp_path / "s.db") as store:
        sign_and_meter(store, tmp_path)
        store.report("deadlines").render("ics")
        assert list(tmp_path.glob("s.db-*")) == []
        with pytest.raises(ncess.Damaged):
            store._journal.block("0" * 64)
        assert list(tmp_path.glob(f"{path.name}-*")) == []


def test_the_range_of_unproven_money_is_the_same_with_nothing_supposed_twice(store, monkeypatch):
    calls = [call(f"AN-{days}", FIRST + timedelta(days), mw=5) for days in (3, 5)]
    store.append([TERMS, *calls], contract="A")
    moments = [
        "2025-10-06 18:00",
        "2025-10-06 19:00",
        "2025-12-01",
        "2025-10-06 18:00",
        "2025-10-09",
    ]

    def payments():
        return [store.report("payments", "A", as_at=moment).to_json() for moment in moments]

    shared = payments()
    monkeypatch.setattr(open_questions, "supposed", open_questions.SupposedDelivery)
    assert payments() == shared


def test_pricing_a_call_that_is_yet_to_end_leaves_later_answers_alone(store, tmp_path):
    sign_and_meter(store, tmp_path)
    store.append([call("LAST", FIRST + timedelta(28))], contract="A")
    store._journal.memory.forget()
    store.diff("A", since=5, as_at="2025-10-29 15:00")
    outcomes = [row["outcome"] for row in store.report("delivery", "A").rows]
    assert len(outcomes) == 16 and "unmeasured" not in outcomes


def test_a_change_found_just_before_an_append_clears_the_mentions(tmp_path, clock):
    path = tmp_path / "store.db"
    with ncess.Store.create(path, clock=clock) as store:
        fill(store, "A")
        fill(store, "B")
        tamper(path, "SELECT 1")  # drop the guards now, since that alone counts as a change
        opened, points = store._journal, TERMS["connection_points"]
        with opened.session():
            assert opened.mentioning(points, ContractExecuted) == {"A", "B"}
            sql(path, "DELETE FROM stored_events WHERE originator_id = 'B'")
            store.append([notice(9)], contract="A")
        with opened.session():
            assert opened.mentioning(points, ContractExecuted) == {"A"}
