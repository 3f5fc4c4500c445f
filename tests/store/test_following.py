"""`Store.follow` and `Store.replay`, and the two scripts that show them."""

import pickle
import re
import runpy
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from random import Random
from threading import Event

import pytest
from store.children import follow_and_die
from store.kit import (
    KILLED,
    Child,
    at,
    edit,
    fill,
    is_url,
    meter_file,
    notice,
    overwrite,
    refusal,
    sql,
    state_of,
    tamper,
)
from support import ROOT, TERMS

import ncess
from ncess.demo import store_story
from ncess.events import UnavailabilityNotified
from ncess.store import chain, feed
from ncess.store.journal import Journal
from ncess_domain.forms import EVENT_TYPES

PERTH, BRISBANE = timezone(timedelta(hours=8)), timezone(timedelta(hours=10))
EASTERN_TERMS = {
    "type": "ContractExecuted",
    "at": "2025-06-02 09:00",
    "form": "interim-reserve",
    "provider": "Example Smelter Pty Ltd",
    "region": "NSW",
    "first_day": "2025-11-01",
    "last_day": "2026-03-31",
    "msq_mw": "20",
    "availability_charge": "600000",
    "activation_price": "9000",
    "non_delivery_days_before": "3",
    "non_delivery_days_after": "0",
    "connection_points": ["4001000001"],
}


@pytest.fixture(autouse=True)
def _short_pages(monkeypatch):
    monkeypatch.setattr(Journal, "log_section_size", 3)


def grow(store, chance, steps):
    """Add, amend, replace and retract events at random, by any of their aliases."""
    if not store.contracts():
        store.append([TERMS], contract="A")
        store.append([EASTERN_TERMS], contract="B")
    for _ in range(steps):
        contract, number = chance.choice("AB"), chance.randrange(10**6)
        rows = store.log(contract).rows
        target = f"v{chance.choice(rows)['version']}"
        reason = f"Reason {number}"
        note = {"type": "NoteAdded", "at": "2025-11-05", "description": reason}
        nameless = {**notice(number), "ref": None, "at": f"2025-11-04 09:{number % 60:02}"}
        events = [
            notice(number),
            nameless,
            {"amends": target, "until": f"2025-11-{22 + number % 8}", "reason": reason},
            {**notice(number), "corrects": target, "reason": reason},
            {**note, "corrects": target, "reason": reason},
            {"type": "EventRetracted", "target": target, "reason": reason},
        ]
        with suppress(ncess.Refusal):  # such as a retraction of the terms
            store.append([chance.choice(events)], contract=contract)


def fail_an_append(store, monkeypatch):
    """On PostgreSQL, this leaves a gap in the positions."""
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Journal, "_read_back", lambda *_: 1 / 0)
        store.append([notice("failed")], contract="A")


def test_following_from_any_position_gives_the_rest_of_the_log(store, monkeypatch):
    chance = Random(24)
    grow(store, chance, 15)
    fail_an_append(store, monkeypatch)
    grow(store, chance, 25)
    whole = list(store.follow())
    columns = "position", "contract", "version", "recorded_at", "hash"
    assert len(whole) > 20
    assert [[getattr(record, name) for name in columns] for record in whole] == [
        [row[name] for name in columns] for row in store.log().rows
    ]
    for after in range(whole[-1].position + 1):
        rest = [record for record in whole if record.position > after]
        assert repr(list(store.follow(after=after))) == repr(rest)  # with the offsets


@pytest.mark.parametrize("folder", ["format-1", "attachments", "evidence", "misdated", "withheld"])
def test_every_event_has_offsets_and_appends_back_as_a_repeat(folder, tmp_path, clock, monkeypatch):
    monkeypatch.setattr(Journal, "log_section_size", 100)
    [backup] = (ROOT / "tests/release" / folder).glob("*.backup")
    with ncess.Store.restore(backup, tmp_path / "old.db", clock=clock) as store:
        records = list(store.follow())
        assert len(records) == len(store.log().rows)
        assert pickle.loads(pickle.dumps(records)) == records
        for contract in store.contracts():
            followed = [record.event for record in records if record.contract == contract]
            replayed = store.replay(contract, as_at="2099-01-01")
            for event in followed + replayed:
                names = "at", "from_", "until", "expected_until", "observed", "start", "end"
                for moment in filter(None, (getattr(event, name, None) for name in names)):
                    assert moment.utcoffset() in (timedelta(hours=8), timedelta(hours=10))
                assert f'"at":"{event.at.isoformat()}"' in event.model_dump_json()
            for events in (followed, replayed):
                receipt = store.append(events, contract=contract)
                assert (len(receipt.recorded), receipt.skipped) == (0, len(events))


def test_each_field_that_takes_a_bare_date_is_known_to_start_or_to_end_something():
    from ncess.intake.event_times import _moment_fields

    moments = set().union(*map(_moment_fields, EVENT_TYPES.values()))
    assert moments == {"at", "from_", "until", "expected_until"}


def test_amendments_and_imports_are_repeats_but_an_altered_copy_is_not(store, tmp_path):
    grow(store, Random(1), 25)
    store.import_meter("A", meter_file(tmp_path))
    for record in store.follow():
        assert store.append([record.event], contract=record.contract).skipped == 1
    store.append([notice("X"), {"amends": "OUT-X", "cause": "Storm"}], contract="A")
    [outage] = [event for event in store.replay("A") if event.ref == "OUT-X"]
    assert store.append([outage], contract="A").skipped == 1
    for change in ({"until": outage.until + timedelta(hours=2)}, {"note": "Seen", "reason": "N"}):
        assert len(store.append([outage.model_copy(update=change)], contract="A").recorded) == 1
    [warning] = store.append([outage], contract="A").warnings
    assert "since been corrected" in str(warning)


def test_a_bare_date_is_a_midnight_and_is_stored_as_a_date_again(store):
    fill(store, "A", notices=1)
    terms, outage = store.replay("A")
    assert isinstance(outage, UnavailabilityNotified)
    assert (outage.at, outage.from_, outage.until) == (
        datetime(2025, 11, 3, 9, tzinfo=PERTH),
        datetime(2025, 11, 20, tzinfo=PERTH),
        datetime(2025, 11, 22, tzinfo=PERTH),
    )
    assert (outage.at - terms.at).days == 154
    assert terms.end_date == date(2027, 10, 1)
    later = outage.model_copy(update={"ref": "L", "until": outage.until + timedelta(hours=2)})
    store.append([terms, outage, later], contract="COPY")
    original, copied = (store._journal.load(name).records for name in ("A", "COPY"))
    assert [record.event for record in copied[:2]] == [record.event for record in original]
    assert copied[2].event.until == datetime(2025, 11, 22, 2)


def test_a_whole_day_is_a_date_again_in_a_mapping_and_in_an_amendment(store):
    fill(store, "A", notices=1)
    _, outage = store.replay("A")
    mapping = {"type": "UnavailabilityNotified", **outage.model_dump(exclude_unset=True)}
    assert store.append([mapping], contract="A").skipped == 1
    store.append([mapping | {"ref": "COPY", "cause": "Flood"}], contract="A")
    store.append([{"amends": "COPY", "until": outage.until + timedelta(days=1)}], contract="A")
    *_, copied, amended = (record.event for record in store._journal.load("A").records)
    assert (copied.from_, copied.until) == (date(2025, 11, 20), date(2025, 11, 21))
    assert amended.until == date(2025, 11, 22)


def test_terms_that_move_the_market_move_the_offset_from_then_on(store):
    store.append([TERMS], contract="A")
    store.append([{**EASTERN_TERMS, "corrects": "v1", "reason": "Wrong form"}], contract="A")
    store.append([notice(1), notice(2)], contract="A")
    for after in range(4):
        zones = [record.event.at.tzinfo for record in store.follow(after)]
        assert zones == [PERTH, BRISBANE, BRISBANE, BRISBANE][after:]
    assert store.append([record.event for record in store.follow()], contract="A").skipped == 4


def test_replay_applies_corrections_and_takes_the_view_options(store):
    fill(store, "A", notices=3)
    changes = [
        {"amends": "OUT-2", "at": "2025-11-01"},
        {"type": "EventRetracted", "target": "OUT-0"},
    ]
    store.append(changes, contract="A")

    def refs(**view):
        return [event.ref for event in store.replay("A", **view)[1:]]

    assert refs() == ["OUT-2", "OUT-1"]
    assert refs(as_at="2025-11-02") == ["OUT-2"]
    assert refs(known_at=4) == ["OUT-0", "OUT-1", "OUT-2"]
    assert refs(what_if=[notice(9)]) == ["OUT-2", "OUT-1", "OUT-9"]
    store.replay("A")[0].interpretations.clear()
    assert store.replay("A")[0].interpretations
    with pytest.raises(ncess.NotFound):
        store.replay("B")


def test_a_bad_position_is_refused_at_the_call(store):
    assert list(store.follow()) == []
    fill(store, "A")
    for after in (-1, "3", 2.0, True):
        assert "isn't a position" in refusal(store.follow, after=after)
    for after in (6, 2**70):
        assert "ends at position 5" in refusal(store.follow, after=after)
    assert [len(list(store.follow(after))) for after in (None, 4, 5)] == [5, 1, 0]


def test_only_what_is_new_is_decoded_and_only_as_it_is_asked_for(store, monkeypatch):
    fill(store, "A", notices=30)
    versions, record_in = [], feed.record_in
    monkeypatch.setattr(feed, "record_in", lambda *row: versions.append(row[1]) or record_in(*row))
    records = store.follow(after=20)
    assert versions == []
    assert next(records).version == 21
    assert sorted(versions) == [1, 2, 20, 21, 22, 23]


def test_the_store_is_free_while_the_caller_works(store, location):
    psutil = pytest.importorskip("psutil")
    fill(store, "A")
    versions = []
    with ThreadPoolExecutor(1) as other_thread:
        for record in store.follow():
            assert str(location) not in [file.path for file in psutil.Process().open_files()]
            other_thread.submit(store.append, [notice(f"N{record.version}")], contract="A").result(
                60
            )
            versions.append(record.version)
    assert versions == [1, 2, 3, 4, 5]
    assert len(list(store.follow(after=5))) == 5


def test_a_record_that_commits_late_is_not_overtaken(store, location, clock, monkeypatch):
    fill(store, "A", notices=0)
    fill(store, "B", notices=0)
    has_inserted, may_commit, read_back = Event(), Event(), Journal._read_back

    def stall_the_first(*arguments):
        if not has_inserted.is_set():
            has_inserted.set()
            may_commit.wait(60)
        read_back(*arguments)

    def append(contract):
        with ncess.Store.open(location, clock=clock) as writer:
            writer.append([notice(1)], contract=contract)

    monkeypatch.setattr(Journal, "_read_back", stall_the_first)
    with ThreadPoolExecutor(2) as threads:
        slow = threads.submit(append, "A")
        assert has_inserted.wait(60)
        quick = threads.submit(append, "B")
        with suppress(TimeoutError):
            quick.result(0.5)
        meanwhile = list(store.follow(after=2))
        may_commit.set()
        slow.result(), quick.result()
    assert meanwhile == []
    assert [record.contract for record in store.follow(after=2)] == ["A", "B"]


def rehash(location, contract, version):
    hashed = state_of(location, contract, version)[75:].replace(b"Fault", b"Fraud")
    start = chain._hash_member(contract, version, "UnavailabilityNotified.v1", hashed)
    overwrite(location, contract, version, start + hashed)


def remove(location, contract, version):
    tamper(location, f"DELETE FROM stored_events WHERE {at(contract, version)}")


@pytest.mark.parametrize("harm", [edit, rehash, remove])
def test_damage_is_named(store, location, harm):
    fill(store, "A")
    harm(location, "A", 3)
    for after in (0, 2, 3):
        with pytest.raises(ncess.Damaged, match="v3"):
            list(store.follow(after))


def test_a_row_that_only_the_index_still_has_is_missed(store, monkeypatch):
    fill(store, "A", notices=1)
    fill(store, "B", notices=1)
    database = store._journal.database
    select = database.select_notifications

    def hiding(*arguments, **keywords):
        return [row for row in select(*arguments, **keywords) if row.id != 2]

    monkeypatch.setattr(database, "select_notifications", hiding)
    with pytest.raises(ncess.Damaged, match="can't be found"):
        list(store.follow())


def test_a_position_that_a_restore_has_given_to_another_record_is_refused(
    store, location, tmp_path, clock, monkeypatch
):
    fill(store, "A", notices=1)
    store.backup(tmp_path / "older.backup")
    fail_an_append(store, monkeypatch)
    store.append([notice(7)], contract="A")
    store.backup(tmp_path / "whole.backup")
    *_, last = store.follow()
    resume = {"after": last.position, "expect_hash": last.hash}
    assert list(store.follow(**resume)) == []
    for name in ("older", "whole"):
        backup = tmp_path / f"{name}.backup"
        with ncess.Store.restore(backup, tmp_path / f"{name}.db", clock=clock) as restored:
            restored.append([notice(8), notice(9)], contract="A")
            if name == "whole" and not is_url(location):  # it had no gap for the restore to close
                assert len(list(restored.follow(**resume))) == 2
            else:
                assert "no record with that hash" in refusal(restored.follow, **resume)


def test_a_store_that_is_replaced_between_pages_is_refused(tmp_path, clock):
    for name in "AB":
        with ncess.Store.create(tmp_path / f"{name}.db", clock=clock) as store:
            fill(store, name)
    with ncess.Store.open(tmp_path / "A.db") as store:
        records = store.follow()
        next(records)
        shutil.move(tmp_path / "B.db", tmp_path / "A.db")
        assert "replaced" in refusal(list, records)


def run_script(name, *arguments):
    saved, sys.argv = sys.argv, [name, *map(str, arguments)]
    try:
        runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")
    finally:
        sys.argv = saved


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_the_follower_agrees_with_replay_however_it_is_killed(store, location, tmp_path):
    chance, table, position = Random(5), tmp_path / "outages #1.db", 0
    for _ in range(4):
        grow(store, chance, 15)
        positions = [record.position for record in store.follow(position)]
        fatal = chance.randrange(len(positions))
        assert Child(follow_and_die, table, location, positions[fatal]).result() == KILLED
        kept = sql(table, "SELECT notification_id FROM tracking WHERE application_name = 'ncess'")
        assert max(kept, default=(0,)) == (position + fatal // 4 * 4,)
        run_script("follow_outages.py", table, "--store", location)
        position = positions[-1]
        expected = [
            (contract, event.at.isoformat(), event.until.isoformat(), event.cause)
            for contract in "AB"
            for event in store.replay(contract)
            if isinstance(event, UnavailabilityNotified)
        ]
        rows = sql(table, "SELECT contract, notified, ends, cause FROM outages")
        assert sorted(rows) == sorted(expected) != []


def test_the_follower_refuses_another_store_and_another_database(tmp_path, clock, capsys):
    first, second, table = tmp_path / "A.db", tmp_path / "B.db", tmp_path / "outages.db"
    for path in (first, second):
        with ncess.Store.create(path, clock=clock) as store:
            fill(store, path.stem)
    for count in (5, 0):
        run_script("follow_outages.py", table, "--store", first)
        assert f"New records: {count}." in capsys.readouterr().out
    with pytest.raises(SystemExit, match="no record with that hash"):
        run_script("follow_outages.py", table, "--store", second)
    with pytest.raises(SystemExit, match="other tables"):
        run_script("follow_outages.py", first, "--store", first)


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_the_notice_script_subtracts_a_time_from_a_bare_date(store, location, capsys):
    fill(store, "A", notices=1)
    store.append([{"amends": "OUT-0", "from": "2025-11-03"}], contract="A")
    for options, hours in (([], "-9.0"), (["--known-at", "v2"], "399.0")):
        run_script("notice_of_outages.py", "A", "--store", location, *options)
        assert capsys.readouterr().out.split()[-2:] == [hours, "OUT-0"]


def test_the_manuals_examples_run_on_the_demo(tmp_path, monkeypatch, capsys):
    list(store_story(tmp_path))
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/own-projections.md").read_text(encoding="utf-8")
    for example in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(example, {})
    printed = capsys.readouterr().out
    assert "had notice of" in printed
    assert "PEAK-01 ContractExecuted" in printed
