"""Seeded faults: whatever replaces the store under a server, each load reads what is there now.

NCESS_SWAPS sets how many steps each run takes, for a longer one.
"""

import os
import random
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest
from eventsourcing.persistence import OperationalError
from handover.reader import Reader, serving
from store.kit import AS_AT, fill, heads, meter_file, notice, sql
from store.test_simulation import Failing
from support import TERMS, WINDOWS, Clock

import ncess
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess.web.journals import Journals

SWAPS = int(os.environ.get("NCESS_SWAPS", "12"))
REPORTS = ("payments", "coverage", "findings")
EARLY = "2025-10-04"


@pytest.fixture(scope="module")
def backups(tmp_path_factory):
    """Stores with the same contracts, versions and recorded times, and different contents."""
    folder = tmp_path_factory.mktemp("backups")
    for number, (price, days, rivals_point) in enumerate(
        [("146000", 1, "8001000077"), ("73000", 2, "8001000088"), ("146000", 1, "8001000099")]
    ):
        with ncess.Store.create(folder / f"{number}.db", clock=Clock()) as store:
            store.append([TERMS | {"connection_points": [rivals_point]}], contract="B")
            store.append([TERMS | {"availability_price": price}], contract="A")
            store.import_meter("A", meter_file(folder, days))
            added = {"type": "ConnectionPointsChanged", "at": "2025-10-02", "add": ["8001000077"]}
            store.append([added], contract="A")
            store.backup(folder / f"{number}.backup")
    return sorted(folder.glob("*.backup"))


def restore(backup, location):
    ncess.Store.restore(backup, location).close()


def restore_and_move(backup, path):
    restore(backup, path.with_name("new.db"))
    path.with_name("new.db").replace(path)


def remove_and_restore(backup, path):
    path.unlink()
    restore(backup, path)


def copy_over(backup, path):
    restore(backup, new := path.with_name("new.db"))
    shutil.copyfile(new, path)
    new.unlink()


def served(reader):
    addresses = [f"/contracts/A/reports/{name}.json" for name in REPORTS] + ["/portfolio.json"]
    return [reader.get(f"{address}?as_at={EARLY}").text for address in addresses]


def right(location):
    with ncess.Store.open(location, clock=Clock()) as store:
        reports = [store.report(name, "A", as_at=EARLY) for name in REPORTS]
        return [report.to_json() for report in (*reports, store.status(as_at=EARLY))]


def closed_reader(location):
    with ncess.Store.open(location, clock=Clock()) as store:
        return Reader(store)


def open_files(folder):
    """List the store's files that show it to be open. Linux also lists this process's own."""
    names = [path.name for path in folder.glob("store.db-*")]
    for descriptor in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if (target := descriptor.readlink()).parent == folder:
                names.append(target.name)
    return names


@pytest.mark.parametrize("seed", range(3))
def test_each_load_reads_the_store_that_is_there_now(backups, tmp_path, seed):
    chance, path = random.Random(seed), tmp_path / "store.db"
    restore(backups[0], path)
    reader = closed_reader(path)
    for step in range(SWAPS):
        assert served(reader) == right(path), step
        if chance.random() < 0.4:  # this goes into the -wal file, which must not outlive the store
            with ncess.Store.open(path, clock=Clock()) as store:
                store.append([notice(step)], contract=chance.choice("AB"))
            assert served(reader) == right(path), step
        assert open_files(tmp_path) == [], step
        backup = chance.choice(backups)
        chance.choice([restore_and_move, remove_and_restore, copy_over])(backup, path)
        assert heads(path) == heads(backup.with_suffix(".db")), step


def test_a_swap_that_changes_only_another_contract_changes_the_findings(backups, location):
    restore(backups[2], location)
    reader = closed_reader(location)
    before = served(reader)
    if isinstance(location, Path):
        location.unlink()
    else:
        sql(location, "DROP TABLE ncess_format, stored_events, blocks")
    assert "no store here" in reader.open("/contracts/A", 503).text
    restore(backups[0], location)
    after = served(reader)
    assert after == right(location)
    assert (after[0] == before[0], after[2] == before[2]) == (True, False)


def test_an_unchanged_store_is_not_read_through_again(backups, location, monkeypatch):
    restore(backups[0], location)
    reader, findings = closed_reader(location), f"/contracts/A/reports/findings?as_at={EARLY}"
    before, in_order, read = reader.get(findings).data, Journal.in_order, []

    def noting(*arguments):
        read.extend(rows := [*in_order(*arguments)])
        return rows

    monkeypatch.setattr(Journal, "in_order", noting)
    assert (reader.get(findings).data, read) == (before, [])


@pytest.mark.skipif(WINDOWS, reason="a link needs a privilege there")
def test_a_link_is_followed_to_where_it_leads_now(backups, tmp_path):
    (link := tmp_path / "store.db").symlink_to(backups[0].with_suffix(".db"))
    reader = closed_reader(link)
    before = served(reader)
    link.unlink()
    link.symlink_to(backups[1].with_suffix(".db"))
    assert served(reader) == right(link) != before


def test_no_kind_of_answer_leaves_the_store_open(backups, tmp_path):
    restore(backups[1], path := tmp_path / "store.db")
    client = closed_reader(path).client
    for route in ("/reports/readings.csv", "/pack", "/reports/nothing", "?as_at=never", "X"):
        address = f"/contracts/A{route}" + ("" if "?" in route else f"?as_at={EARLY}")
        client.head(address)
        assert open_files(tmp_path) == [], route
        for _ in client.get(address).response:  # a reader may pause at any piece
            assert open_files(tmp_path) == [], route


def test_a_block_that_is_read_ahead_after_its_load_leaves_the_store_closed(backups, tmp_path):
    restore(backups[0], path := tmp_path / "store.db")
    [(digest, data)] = sql(path, "SELECT digest, data FROM blocks LIMIT 1")
    with Journals(locate(path)).opened() as journal:
        assert open_files(tmp_path) != []
    assert (journal.block(digest), open_files(tmp_path)) == (data, [])


def test_a_request_is_weighed_and_disconnected_as_it_ends(backups, location):
    restore(backups[0], location)
    with Journals(locate(location)).opened() as journal:
        journal.workings(journal.load("A"))
        assert journal.memory.may_have_grown == {"A"}
    assert (journal.memory.may_have_grown, journal.database._connection) == (set(), None)


def test_a_requests_own_append_is_no_outside_change(backups, tmp_path):
    restore(backups[0], path := tmp_path / "store.db")
    journals = Journals(locate(path))
    with journals.opened() as journal:
        history = journal.load("A")
        repeat = history.records[-1]._replace(version=history.version + 1, hash="")
        journal.append([history.followed_by([repeat])], {}, Clock())
        outside_changes = journal.memory.outside_changes
    assert open_files(tmp_path) == []
    with journals.opened() as journal:
        assert journal.load("A").version == repeat.version
        assert journal.memory.outside_changes == outside_changes


def test_the_store_that_serves_lets_go_and_then_reads_the_new_one(backups, tmp_path, monkeypatch):
    def swap(_server):
        assert open_files(tmp_path) == []
        restore_and_move(backups[0], path)

    monkeypatch.setattr("waitress.server.BaseWSGIServer.run", swap)
    restore(backups[2], path := tmp_path / "store.db")
    with ncess.Store.open(path, clock=Clock()) as store:
        store.append([notice(1)], contract="A")
        store.serve(port=0, ready=lambda _: store.report("findings", "A", as_at=EARLY))
        assert store.report("findings", "A", as_at=EARLY).to_json() == right(path)[2]


def test_the_commands_server_survives_a_roll_back(backups, tmp_path):
    def head():
        with urlopen(f"{address}contracts/A/overview.json?as_at={EARLY}") as answer:
            return answer.read().decode()

    restore(backups[0], path := tmp_path / "store.db")
    with serving(path) as address:
        with ncess.Store.open(path, clock=Clock()) as store:
            assert store.append([notice(1)], contract="A").heads["A"] in head()
        restore_and_move(backups[1], path)
        assert heads(path) == heads(backups[1].with_suffix(".db"))
        assert heads(path)["A"][1] in head()


def test_a_database_that_is_down_gives_503_until_it_is_back(postgres):
    with ncess.Store.create(postgres.new_database()) as store:
        fill(store, "A")
        reader = Reader(store)
    addresses = [f"{route}?as_at={AS_AT}" for route in ("/", "/contracts/A", "/portfolio.json")]
    before = [reader.get(address).data for address in addresses]
    postgres.crash()
    try:
        for address in addresses:
            assert "The store failed" in reader.get(address, 503).text
    finally:
        postgres.start()
    assert [reader.get(address).data for address in addresses] == before


@pytest.mark.parametrize("route", ["/", "/contracts/A", "/contracts/A/what-if"])
def test_a_store_that_fails_at_any_statement_of_a_load_gives_503(store, route):
    fill(store, "A", 1)
    typed = {"type": "NoteAdded", "event.at": "2025-10-03", "event.description": "Supposed"}
    address = f"{route}?{urlencode({'as_at': EARLY, **typed})}"
    for turn in count():
        client = Reader(store).client
        with pytest.MonkeyPatch.context() as patch:
            fault = Failing(patch, turn, OperationalError("the connection was lost"))
            fault.wrap(type(store._journal.database), "_execute")
            status = client.get(address).status_code
        if not fault.struck:
            break
        assert status == 503, turn
    assert turn > 5 and status in (200, 303)
