"""An append is stored whole, once, and for good: on either database, whatever happens."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import cache

import pytest
from store import children
from store.kit import (
    KILLED,
    PROCESSES,
    Child,
    fill,
    heads,
    is_url,
    long_notices,
    meter_file,
    notice,
    refusal,
    sql,
    state_of,
)
from support import TERMS

import ncess
from ncess.store import database, mapper
from ncess_domain.forms import EVENT_TYPES


def race(location, work):
    """Eight processes start together. Each appends its (contract, events) in turn."""
    start = PROCESSES.Barrier(8)
    writers = [Child(children.append_in_turn, location, start, work(n)) for n in range(8)]
    return [writer.result() for writer in writers]


def recorded_times(location):
    order = "notification_id" if is_url(location) else "rowid"
    rows = sql(location, f"SELECT state FROM stored_events ORDER BY {order}")
    return [datetime.fromisoformat(json.loads(state)["recorded_at"]) for (state,) in rows]


def test_eight_writers_of_different_events_lose_nothing(store, location):
    fill(store, "A", 0)
    store.close()
    counts = race(location, lambda w: [("A", [notice(f"{w}-{n}")]) for n in range(4)])
    assert counts == [4] * 8
    refs = sorted(row["name"] for row in store.log("A").rows[1:])
    assert refs == [f"OUT-{writer}-{n}" for writer in range(8) for n in range(4)]


def test_eight_writers_of_the_same_events_double_nothing(store, location):
    store.close()
    counts = race(location, lambda _: [("A", [TERMS, notice(n), notice(n + 1)]) for n in range(3)])
    assert sum(counts) == heads(location)["A"][0] == 5


def test_recorded_times_never_go_back_among_writers_of_different_contracts(store, location):
    store.close()
    counts = race(location, lambda w: [(f"C{w}", [notice(n) if n else TERMS]) for n in range(5)])
    times = recorded_times(location)
    assert (counts, times) == ([5] * 8, sorted({*times}))


def test_threads_may_share_a_store(store):
    fill(store, "A", 0)
    with ThreadPoolExecutor(4) as threads:
        [*threads.map(lambda number: store.append([notice(number)], contract="A"), range(12))]
    assert store.verify("A").version == 13


def test_an_append_has_one_recorded_time_and_a_slow_clock_does_not_take_it_back(
    store, location, clock
):
    first = clock.now
    store.append([{**event, "contract": name} for name in "AB" for event in (TERMS, notice(1))])
    clock.advance(days=-1)
    fill(store, "C", 1)
    assert recorded_times(location) == [first] * 4 + [first + timedelta(microseconds=1)] * 2


@pytest.mark.parametrize("what", ["events", "readings"])
def test_a_writer_killed_after_any_statement_leaves_all_or_none(store, location, tmp_path, what):
    fill(store, "A", 0)
    store.close()
    events, path = long_notices(300 * (what == "events")), meter_file(tmp_path, days=2)
    for statements in range(3, 20):  # the first two only read
        assert Child(children.write_and_die, location, statements, events, path).result() == KILLED
        found = heads(location)["A"][0], sql(location, "SELECT count(*) FROM blocks")[0][0]
        if found != (1, 0):
            break
    assert statements > 3
    assert found == ((301, 0) if what == "events" else (2, 3))


def test_a_writer_does_not_wait_for_ever_and_a_reader_does_not_wait(store, location, monkeypatch):
    fill(store, "A")
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.1)
    hasty = f"{location}?connect_timeout=1" if is_url(location) else location
    with ncess.Store.open(hasty) as other, store._journal.database.writing():
        assert "locked. Nothing was stored." in refusal(other.append, [notice(9)], contract="A")
        assert other.verify("A").version == 5


def test_the_database_itself_refuses_changes(store, location, tmp_path):
    fill(store, "A")
    store.import_meter("A", meter_file(tmp_path))
    before = heads(location)
    changes = ["UPDATE stored_events SET topic = ''", "UPDATE blocks SET digest = digest"]
    changes += ["DELETE FROM stored_events", "DELETE FROM blocks"]
    if is_url(location):
        changes += ["TRUNCATE stored_events", "TRUNCATE blocks"]
    else:
        changes += ["REPLACE INTO stored_events VALUES ('A', 2, '', '')"]
        changes += ["REPLACE INTO stored_events (rowid, originator_id) VALUES (2, 'B')"]
        sql(location, "REPLACE INTO blocks SELECT digest, 'other' FROM blocks")
    for change in changes:
        with pytest.raises(Exception, match="append-only"):
            sql(location, change)
    assert heads(location) == before


def test_a_store_is_made_once_and_only_when_asked(location):
    assert "There is no store here" in refusal(ncess.Store.open, location)
    start = PROCESSES.Barrier(4)
    creators = [Child(children.create, location, start) for _ in range(4)]
    results = [creator.result() for creator in creators]
    assert results.count(None) == 1
    assert sum("already exists" in str(result) for result in results) == 3
    assert heads(location) == {}


def test_a_later_format_is_refused(store, location):
    raise_it = "UPDATE ncess_format SET format = 2" if is_url(location) else "PRAGMA user_version=2"
    sql(location, raise_it)
    assert "format 2" in refusal(ncess.Store.open, location)


def test_a_name_that_no_database_could_hold_is_merely_unknown(store):
    for name in ("A\0", "\udcff", "'; DROP TABLE blocks; -- %s ?"):
        assert "no contract named" in refusal(store.status, name)


def test_the_librarys_variables_change_nothing(location, tmp_path, monkeypatch):
    variables = {
        "PERSISTENCE_MODULE": "eventsourcing.sqlite",
        "SQLITE_DBNAME": str(tmp_path / "elsewhere.db"),
        "COMPRESSOR_TOPIC": "eventsourcing.compressor:ZlibCompressor",
        "CIPHER_KEY": "nonsense",
        "MAPPER_TOPIC": "nonsense",
        "IS_SNAPSHOTTING_ENABLED": "y",
        "AGGREGATE_CACHE_MAXSIZE": "nonsense",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
        monkeypatch.setenv(f"JOURNAL_{name}", value)
    with ncess.Store.create(location) as store:
        head = fill(store, "A")
    assert json.loads(state_of(location, "A", 5))["hash"] == head
    assert not (tmp_path / "elsewhere.db").exists()


def test_an_old_event_is_upcast_and_a_newer_one_asks_for_an_upgrade(store, monkeypatch):
    head, kind = fill(store, "A", 1), EVENT_TYPES["UnavailabilityNotified"]
    with monkeypatch.context() as later:
        later.setattr(mapper, "decoder", cache(mapper.decoder.__wrapped__))
        later.setattr(kind, "schema_version", 3)
        for number in (1, 2):
            later.setitem(
                mapper.UPCASTERS,
                f"UnavailabilityNotified.v{number}",
                lambda fields, n=number: {**fields, "cause": f"{fields['cause']}, via {n}"},
            )
        assert store.log("A").rows[1]["fields"]["cause"] == "Fault 0, via 1, via 2"
        assert store.verify("A").head == head
        store.append([notice(1)], contract="A")
    assert "UnavailabilityNotified.v3 that this release can't read" in refusal(store.status, "A")
