import re
import socket
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from handover.reader import Reader
from store.kit import AS_AT, fill, heads, long_notices, meter_file, notice, refusal, sql
from store.servers import PASSWORD, Proxy
from support import ROOT, TERMS

import ncess
from ncess.store.database import Database


@pytest.fixture
def location(postgres):
    return postgres.new_database()


def test_the_same_appends_make_the_same_store_as_in_sqlite(store, tmp_path, clock, monkeypatch):
    # Only PostgreSQL has a role to record. Lend SQLite the same one, so that all else is compared.
    monkeypatch.setattr(Database, "role", lambda _: "owner")

    def history(each, name):
        fill(each, "b")
        fill(each, "Ä")
        each.import_meter("b", meter_file(tmp_path))
        each.backup(tmp_path / name)
        return (tmp_path / name).read_bytes(), each.status(as_at=AS_AT).to_json()

    with ncess.Store.create(tmp_path / "file.db", clock=clock) as file:
        assert history(store, "first") == history(file, "second")


def test_a_50_mb_append_finishes(store, location):
    store.append([TERMS, *long_notices(5000)], contract="A")
    assert sql(location, "SELECT sum(length(state)) FROM stored_events")[0][0] > 50_000_000
    assert store.verify("A").version == 5001


def test_a_year_of_meter_data_finishes(store, tmp_path):
    points = [str(8001000001 + number) for number in range(50)]
    store.append([{**TERMS, "connection_points": points}], contract="A")
    receipt = store.import_meter("A", meter_file(tmp_path, 365, points))
    assert receipt.readings["new"] == 50 * 2 * 365 * 48
    assert store.verify().summary["blocks"] == 366


def test_a_server_killed_mid_append_stores_none_of_it(store, postgres, monkeypatch):
    from ncess.store import postgres as module

    fill(store, "A", 0)
    events, batches = long_notices(250), module._batches

    def crash_after_the_first(rows):
        for batch in batches(rows):
            yield batch
            postgres.crash()

    with monkeypatch.context() as patched:
        patched.setattr(module, "_batches", crash_after_the_first)
        try:
            assert "Nothing was stored" in refusal(store.append, events, contract="A")
            assert "Connection refused" in refusal(store.verify)
        finally:
            postgres.crash()
            postgres.start()
    assert store.verify("A").version == 1
    assert len(store.append(events, contract="A").recorded) == 250


@pytest.mark.parametrize(
    ("fault", "message", "stored"),
    [
        ("cut before", "Nothing was stored", False),
        ("cut after", None, True),
        ("mute after", None, True),
        ("vanish", "Either all of it was stored, or none", True),
    ],
)
def test_a_connection_lost_at_commit_tells_the_truth_and_is_safe_to_repeat(
    store, location, postgres, fault, message, stored
):
    fill(store, "A", 0)
    events = [notice(1), notice(2)]
    with (
        closing(Proxy(location, postgres.port, fault)) as proxy,
        ncess.Store.open(proxy.url) as far,
    ):
        if message:
            assert message in refusal(far.append, events, contract="A")
        else:
            assert far.append(events, contract="A").heads["A"] == heads(location)["A"][1]
    assert proxy.struck
    assert store.append(events, contract="A").skipped == (2 if stored else 0)
    assert heads(location)["A"][0] == 3


def test_a_server_that_accepts_and_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(pytest.importorskip("ncess.store.postgres"), "CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        url = f"postgresql://owner@127.0.0.1:{deaf.getsockname()[1]}/store"
        assert "timeout" in refusal(ncess.Store.open, url)


def test_a_connection_closed_while_idle_is_made_again(store, location):
    fill(store, "A")
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    sql(location, f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")
    assert store.verify("A").version == 5


def role(location, name, privileges):
    sql(
        location,
        f"CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'",
        f"GRANT {privileges} ON ncess_format, stored_events, blocks TO {name}",
    )
    return ncess.Store.open(location.replace("owner:", f"{name}:"))


def test_a_manager_needs_only_insert_and_an_auditor_only_select(store, location, tmp_path):
    with role(location, "manager", "SELECT, INSERT") as manager:
        fill(manager, "A")
        fill(manager, "B")
        manager.import_meter("A", meter_file(tmp_path))
    with role(location, "auditor", "SELECT") as auditor:
        for each in (
            lambda s: s.status(as_at=AS_AT, jobs=2),
            lambda s: s.report("coverage", "A", as_at=AS_AT),
            lambda s: s.explain("A", "2025-11-20 18:00", as_at=AS_AT),
            lambda s: s.diff("A", "v1", as_at=AS_AT),
            lambda s: s.log("A", as_at=AS_AT),
            lambda s: s.verify(),
            lambda s: s.backup(tmp_path / "backup"),
        ):
            assert each(auditor).rows == each(store).rows != []
        page = "/contracts/A/reports/coverage?as_at=2025-12-01"
        assert Reader(auditor).get(page).data == Reader(store).get(page).data
        assert Reader(auditor).open("/").link("B") == "./contracts/B"
        assert auditor.pack("A", tmp_path / "pack", as_at=AS_AT).is_file()
        assert "permission denied" in refusal(auditor.append, [notice(9)], contract="A")
    packed = [path.read_bytes() for path in (tmp_path / "pack").rglob("*") if path.is_file()]
    assert not any(PASSWORD.encode() in data for data in packed)


def test_each_schema_may_hold_a_store(store, location):
    fill(store, "A")
    sql(location, "CREATE SCHEMA other")
    with ncess.Store.create(f"{location}?options=-csearch_path%3Dother") as other:
        assert other.contracts() == []


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "ncess.store.postgres", raising=False)
    assert "postgres extra" in refusal(ncess.Store.open, "postgresql://")


def test_the_documented_grants_serve_a_named_schema(location):
    manual = (ROOT / "docs" / "store.md").read_text(encoding="utf-8")
    grants = re.sub("manager|auditor", r"named_\g<0>", "".join(re.findall("GRANT .*;", manual)))
    roles = (
        f"CREATE ROLE named_{each} LOGIN PASSWORD '{PASSWORD}'" for each in ("manager", "auditor")
    )
    sql(location, "CREATE SCHEMA ncess", *roles)
    ncess.Store.create(named := f"{location}?options=-csearch_path%3Dncess").close()
    assert "GRANT USAGE" in refusal(ncess.Store.open, named.replace("owner:", "named_auditor:"))
    sql(location, grants)
    with ncess.Store.open(named.replace("owner:", "named_manager:")) as manager:
        head = fill(manager, "A")
    assert heads(named.replace("owner:", "named_auditor:")) == {"A": (5, head)}


@pytest.mark.parametrize("database", ["/{}?", "?dbname={}&"])
def test_a_user_may_have_an_at_sign(store, location, postgres, database):
    user = f"a{len(database)}@b.example"
    sql(location, f"CREATE ROLE \"{user}\" LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
    rest = database.format(location.rpartition("/")[2])
    url = f"postgresql://127.0.0.1:{postgres.port}{rest}user={user}&password={PASSWORD}"
    assert heads(url) == {}


def test_a_commit_is_synchronous_whatever_the_server_prefers(store, location):
    with ncess.Store.open(f"{location}?options=-csynchronous_commit%3Doff") as lax:
        database = lax._journal.database
        assert database._read("SHOW synchronous_commit") == [("off",)]
        with database.writing():
            assert database._read("SHOW synchronous_commit") == [("on",)]


def test_records_are_dated_by_the_servers_clock(location, machine_clock):
    machine_clock(days=3653)
    with ncess.Store.create(f"{location}?options=-cTimeZone%3DAsia/Tokyo") as store:
        fill(store, "A", 0)
        assert abs(store.log("A").rows[0]["recorded_at"] - datetime.now(UTC)) < timedelta(minutes=1)
