"""Seeded faults: whatever breaks, every command gives the right answer or refuses.

NCESS_FLIPS sets how many bits are flipped at random, for a longer run.
"""

import errno
import json
import os
import random
import shutil
import sqlite3
import sys
import time
from contextlib import suppress
from itertools import count

import pytest
from eventsourcing.persistence import OperationalError
from inbox import kit as inbox_kit
from store import children
from store.kit import (
    AS_AT,
    KILLED,
    PROCESSES,
    Child,
    fill,
    heads,
    long_notices,
    meter_file,
    notice,
    refusal,
    sql,
    stay_connected,
)
from support import WINDOWS, Clock, run_ncess

import ncess
from ncess.atomic import tidy
from ncess.commands.inbox.logbook import open_logbook
from ncess.pack import folder as packs
from ncess.pack.manifest import with_manifest

PAGE = 4096
FLIPS = int(os.environ.get("NCESS_FLIPS", "60"))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A folder with a small store, and files to append to it."""
    folder = tmp_path_factory.mktemp("small")
    (folder / "mail.eml").write_bytes(b"From: a made-up sender")
    (folder / "reply.eml").write_bytes(b"From: another")
    with ncess.Store.create(folder / "store.db", clock=Clock()) as store:
        fill(store, "A", 1)
        fill(store, "B", 1)
        store.import_meter("A", meter_file(folder, 1))
        store.append([{**notice(2), "attachments": [folder / "mail.eml"]}], contract="A")
    meter_file(folder, 2)
    return folder


def commands(small, out):
    def backed_up(store, **chosen):
        (out / "backup").unlink(missing_ok=True)
        store.backup(out / "backup", **chosen)
        return (out / "backup").read_bytes()

    def recorded(store):
        new = [{**notice(3), "attachments": [small / "reply.eml"]}]
        return store.append(new, contract="A").heads, store.attachment("A", "reply.eml")

    day = {"from_": "2025-10-01", "to": "2025-10-01", "as_at": AS_AT}
    return {
        "verify": lambda store: store.verify().rows,
        "backup": backed_up,
        "backup of one": lambda store: backed_up(store, contracts="A"),
        "log": lambda store: store.log("B").to_json(),
        "whole log": lambda store: readable(store.log()),
        "coverage": lambda store: store.report("coverage", "A", **day).to_json(),
        "status": lambda store: readable(store.status(as_at="2025-06-03", jobs=1)),
        "attachment": lambda store: store.attachment("A", "mail.eml"),
        "record": recorded,
    }


def readable(portfolio):
    if portfolio.summary["unreadable"]:  # the command then exits 1
        raise ncess.Damaged
    return portfolio.rows


def answers(data, small, out):
    """What each command says of a store with these bytes, unless it refuses."""
    for leftover in out.glob("store.db*"):
        leftover.unlink()
    (out / "store.db").write_bytes(data)
    found = {}
    for name, command in commands(small, out).items():
        try:
            with ncess.Store.open(out / "store.db", clock=Clock()) as store:
                found[name] = command(store)
        except ncess.Refusal:
            continue
    return found


def places(data, path):
    """Bits of the structure that could hide a row, and then a seeded sample of all that is used."""
    chance = random.Random(11)
    for (page,) in sql(path, "SELECT rootpage FROM sqlite_master WHERE rootpage > 0"):
        start = (page - 1) * PAGE
        yield from ((start + 4, bit) for bit in range(3))  # how many cells it has
        first_cell = start + int.from_bytes(data[start + 5 : start + 7])
        yield from ((first_cell + offset, chance.randrange(2)) for offset in range(7))
    headers = [start + offset for start in range(0, len(data), PAGE) for offset in range(24)]
    used = [place for place, byte in enumerate(data) if byte]
    for number in range(FLIPS):
        yield chance.choice(used if number % 2 else [*range(120), *headers]), chance.randrange(8)


def test_a_flipped_bit_changes_no_answer(small, tmp_path):
    data = (small / "store.db").read_bytes()
    right, refused = answers(data, small, tmp_path), set()
    assert right.keys() == commands(small, tmp_path).keys()
    for place, bit in places(data, small / "store.db"):
        spoilt = bytearray(data)
        spoilt[place] ^= 1 << bit
        found = answers(spoilt, small, tmp_path)
        assert [name for name in found if found[name] != right[name]] == [], (place, bit)
        refused |= right.keys() - found.keys()
    assert refused == right.keys()


@pytest.mark.parametrize("hidden_from", ["stored_events", "sqlite_autoindex_stored_events_1"])
def test_a_last_event_that_only_the_table_or_the_index_has_is_damage(tmp_path, hidden_from):
    with ncess.Store.create(path := tmp_path / "store.db") as store:
        fill(store, "A", 2)
        store.backup(tmp_path / "backup")
    [(page,)] = sql(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{hidden_from}'")
    data, good = bytearray(path.read_bytes()), (tmp_path / "backup").read_bytes()
    data[(page - 1) * PAGE + 4] ^= 1  # three cells become two
    path.write_bytes(data)
    with ncess.Store.open(path) as store:
        with pytest.raises(ncess.Damaged):
            store.report("payments", "A")
        with pytest.raises(ncess.Damaged):
            store.append([notice(9)], contract="A")
        if hidden_from == "stored_events":
            with pytest.raises(ncess.Damaged):
                store.backup(tmp_path / "backup")
        else:  # the table is whole, so a backup rescues it
            store.backup(tmp_path / "backup")
    assert (tmp_path / "backup").read_bytes() == good


class Failing:
    """Makes one call in a run fail, counting across all the functions that it wraps."""

    def __init__(self, patch, turn, error):
        self._patch, self._left, self._error = patch, turn, error

    @property
    def struck(self):
        return self._left < 0

    def wrap(self, owner, name, after=False):
        real = getattr(owner, name)

        def failing(*arguments, **keywords):
            self._left -= 1
            if self._left != -1:
                return real(*arguments, **keywords)
            if after:  # it took effect, and the answer was lost
                real(*arguments, **keywords)
            raise self._error

        self._patch.setattr(owner, name, failing)


@pytest.mark.parametrize("after", [False, True], ids=["before it", "after it"])
def test_whichever_statement_fails_refused_means_not_stored(store, location, small, after):
    fill(store, "A", 0)
    kind = type(store._journal.database)
    for turn in count():
        before = store.verify("A").version, sql(location, "SELECT count(*) FROM blocks")[0][0]
        (mail := small / f"{turn}.eml").write_text(f"Attempt {turn}")
        with pytest.MonkeyPatch.context() as patch:
            fault = Failing(patch, turn, OperationalError("disk I/O error"))
            fault.wrap(kind, "_execute", after)
            fault.wrap(kind, "_insert", after)
            try:
                events = [notice(f"{turn}a"), {**notice(f"{turn}b"), "attachments": [mail]}]
                said = len(store.append(events, contract="A").recorded)
            except ncess.Refusal:
                said = 0
        found = store.verify("A").version, sql(location, "SELECT count(*) FROM blocks")[0][0]
        assert found == (before[0] + said, before[1] + bool(said)), turn
        if not fault.struck:
            break
    assert (turn > 10, said) == (True, 2)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("what", ["report", "backup", "restore"])
def test_whichever_write_fails_a_file_is_whole_or_as_it_was(small, tmp_path, what):
    shutil.copy(small / "store.db", tmp_path)
    (out := tmp_path / "out").mkdir()
    # A report says when it was made, so the clock has to stand still.
    with ncess.Store.open(tmp_path / "store.db", clock=Clock()) as store:
        stay_connected(store)  # so that each fault falls on the output, and not on reconnecting
        store.backup(tmp_path / "all")
        (out / "backup").write_bytes((tmp_path / "all").read_bytes()[:-9])
        store.log("B").save(out / "report.txt")
        write = {
            "report": lambda: store.log("A").save(out / "report.txt"),
            "backup": lambda: store.backup(out / "backup"),
            "restore": lambda: ncess.Store.restore(tmp_path / "all", out / "restore").close(),
        }[what]
        before = snapshot(out)
        for turn in count():
            with pytest.MonkeyPatch.context() as patch:
                fault = Failing(patch, turn, OSError(errno.ENOSPC, "No space left on device"))
                for owner, name in (
                    (os, "mkdir"),
                    (os, "open"),
                    (os, "fsync"),
                    (os, "replace"),
                    (sqlite3, "connect"),
                ):
                    fault.wrap(owner, name)
                try:
                    write()
                    break
                except ncess.Refusal:
                    assert snapshot(out) == before, turn
        assert turn > 2
        assert snapshot(out).keys() == {*before, out / what.replace("report", "report.txt")}
        if what == "report":
            assert (out / "report.txt").read_text(encoding="utf-8") == store.log("A").render()
        elif what == "backup":
            assert (out / "backup").read_bytes() == (tmp_path / "all").read_bytes()
        else:
            assert heads(out / "restore") == heads(tmp_path / "store.db")


def made_up_pack(seed):
    chance = random.Random(seed)
    names = ["index.html", f"pages/{seed}.html", *chance.sample(["a", "b/c", "b/d", "e/f/g"], 2)]
    return {name: chance.randbytes(20) for name in names}


def contents(folder):
    return {path.relative_to(folder).as_posix(): data for path, data in snapshot(folder).items()}


@pytest.mark.parametrize("can_exchange", [True, False], ids=["one move", "two moves"])
@pytest.mark.parametrize("start", ["a pack", "an empty folder", "nothing"])
def test_wherever_a_pack_is_killed_one_is_whole_and_the_next_run_tidies(
    tmp_path, start, can_exchange
):
    if can_exchange and sys.platform != "linux":
        pytest.skip("only Linux swaps two folders in one move")
    old, new, later = map(made_up_pack, (1, 2, 3))
    whole = [with_manifest(old) if start == "a pack" else {}, with_manifest(new)]
    for step in count(step=3 if WINDOWS else 1):  # there, each child takes long to start
        place = tmp_path / str(step) / "pack"
        (place if start == "an empty folder" else place.parent).mkdir(parents=True)
        if start == "a pack":
            packs.write(place, old)
        if Child(children.pack_and_die, place, new, step, can_exchange).result() != KILLED:
            break
        if start == "an empty folder":
            assert not (place / "manifest.sha256").exists() or (place / "index.html").exists()
            tidy(place)
        elif not (can_exchange or place.exists()):  # it fell between the two moves
            tidy(place.parent)
        assert contents(place) in whole, step
        packs.write(place, later)
        assert contents(place) == with_manifest(later), step
        assert ([*place.parent.iterdir()], [*place.glob(".*")]) == ([place], []), step
    assert (step > 10, contents(place)) == (True, with_manifest(new))


def test_wherever_a_restore_is_killed_the_next_run_tidies(small, tmp_path):
    with ncess.Store.open(small / "store.db") as store:
        store.backup(backup := tmp_path / "backup")
    for step in count():
        (place := tmp_path / str(step)).mkdir()
        if Child(children.restore_and_die, backup, place / "new.db", step).result() != KILLED:
            break
        with suppress(ncess.Refusal):  # if the killed run had finished the store
            ncess.Store.restore(backup, place / "new.db").close()
        assert heads(place / "new.db") == heads(small / "store.db"), step
        assert [path.name for path in place.iterdir()] == ["new.db"], step
    assert step > 5


def on_a_small_disk(story, tmp_path):
    """Run a story in a process that has a small disk of its own."""

    def mounted():
        if not children.mount_small_disk(disk):
            return "no disk"
        story(disk)
        return "done"

    (disk := tmp_path / "disk").mkdir()
    outcome = Child(mounted).result() if sys.platform == "linux" else "no disk"
    if outcome == "no disk":
        pytest.skip("it takes the right to mount a tmpfs")
    assert outcome == "done"


@pytest.mark.parametrize("log", ["none", "with its index", "alone"])
@pytest.mark.parametrize("lacking", ["bytes", "files"])
def test_on_a_full_disk_only_a_write_is_refused(small, tmp_path, log, lacking):
    def ask(path, command):
        with ncess.Store.open(path, clock=Clock()) as store:
            return command(store)

    def story(disk):
        shutil.copy(small / "store.db", path := disk / "store.db")
        if log != "none":
            assert Child(children.append_and_die, path, [notice(7)]).result() == KILLED
        for file in disk.iterdir():
            shutil.copy(file, tmp_path)
        if log == "alone":
            (disk / "store.db-shm").unlink()
        if lacking == "bytes":
            children.fill_disk(disk)
        with suppress(OSError):
            for number in count() if lacking == "files" else ():
                (disk / f"ballast-{number}").touch()
        reads = commands(small, tmp_path)
        write = reads.pop("record")
        for name, command in reads.items():
            assert ask(path, command) == ask(tmp_path / "store.db", command), name
        with ncess.Store.open(path, clock=Clock()) as store:
            assert store.verify(jobs=2).summary["events"] == (6 if log == "none" else 7)
            assert "disk is full" in refusal(store.backup, disk / "backup")
            if (lacking, log) != ("files", "with its index"):  # which needs no further file
                assert "disk is full. Nothing was stored" in refusal(write, store)
            for ballast in disk.glob("ballast*"):
                ballast.unlink()
            assert write(store) == ask(tmp_path / "store.db", write)

    on_a_small_disk(story, tmp_path)


def test_however_little_room_there_is_refused_means_full_and_not_stored(small, tmp_path):
    def story(disk):
        chance, outcomes = random.Random(5), set()
        for _ in range(25):
            for file in disk.iterdir():
                file.unlink()
            shutil.copy(small / "store.db", path := disk / "store.db")
            events, before = long_notices(chance.randrange(1, 6)), heads(path)["A"][0]
            children.fill_disk(disk, room=chance.randrange(30) * PAGE)
            try:
                with ncess.Store.open(path) as store:
                    stored = len(store.append(events, contract="A").recorded)
            except ncess.Refusal as refused:
                stored, said = 0, str(refused)
                assert "disk is full" in said
            assert heads(path)["A"][0] == before + stored
            outcomes.add(bool(stored))
        assert outcomes == {True, False}

    on_a_small_disk(story, tmp_path)


def test_readers_of_a_full_disk_share_it_and_see_what_a_writer_then_adds(small, tmp_path):
    def read_often(path):
        return {heads(path)["A"][0] for _ in range(30)}

    def story(disk):
        shutil.copy(small / "store.db", path := disk / "store.db")
        children.fill_disk(disk)
        readers = [Child(read_often, path) for _ in range(4)]
        assert [reader.result() for reader in readers] == [{4}] * 4
        with ncess.Store.open(path) as reader:
            assert reader.verify("A").version == 4
            (disk / "ballast").unlink()
            for version in (5, 6):
                note = ["NoteAdded", "--at", "2025-12-01", "--description", f"Note {version}"]
                run_ncess("record", "A", *note, store=path)
                assert reader.verify("A").version == version

    on_a_small_disk(story, tmp_path)


NIGHTS_OUTCOMES = {
    "a.yaml": "recorded",
    "b.yaml": "refused",
    "sub/meter.csv": "recorded",
    "c.yaml": "recorded",
}


def a_nights_files(inbox):
    """Fill an inbox, and return what it must hold once a run has finished, but for the reasons."""
    note, drop = inbox_kit.note, inbox_kit.drop
    files = {
        "notice.pdf": inbox_kit.PDF,
        "a.yaml": inbox_kit.open_outage("OUT-1") + note("A", ["notice.pdf"]),
        "b.yaml": note("B", ["notice.pdf"], contract="NOBODY"),
        "sub/meter.csv": inbox_kit.readings(),
        "c.yaml": note("C", ["notice.pdf"]),
    }
    expected = {"refused/notice.pdf": inbox_kit.PDF}
    for name, content in files.items():
        folder = "refused" if name == "b.yaml" else "done"
        expected[f"{folder}/{name}"] = drop(inbox, name, content).read_bytes()
    return expected


def assert_all_is_filed_once(store, inbox, expected):
    files = inbox_kit.contents(inbox)
    assert b"NOBODY" in files.pop("refused/b.yaml.txt")
    assert files == expected
    assert store.verify("C").version == 5  # the terms, three events and the readings
    assert store.attachment("C", "notice.pdf") == inbox_kit.PDF


def overruns_in(report):
    return [item["subject"] for item in report["tables"]["News"] if "overrun" in item["kind"]]


@pytest.fixture
def inbox_and_store(tmp_path):
    """A folder with a store, and an inbox that has had a run."""
    (tmp_path / "start/in").mkdir(parents=True)
    with ncess.Store.create(tmp_path / "start/store.db", clock=inbox_kit.october_clock()) as store:
        fill(store, "C", 0)
        store.import_inbox(tmp_path / "start/in")
    return tmp_path / "start"


def test_wherever_an_inbox_is_killed_the_next_run_finishes_and_tells_it(inbox_and_store, tmp_path):
    for step in count(step=7 if WINDOWS else 1):
        place = shutil.copytree(inbox_and_store, tmp_path / str(step))
        location, inbox, output = place / "store.db", place / "in", place / "news.json"
        expected = a_nights_files(inbox)
        ending = Child(children.run_inbox_and_die, location, inbox, output, step).result()
        with ncess.Store.open(location, clock=inbox_kit.october_clock()) as store:
            reports = [json.loads(store.import_inbox(inbox).to_json())]
            assert_all_is_filed_once(store, inbox, expected)
        if output.exists():
            reports.append(json.loads(output.read_bytes()))
        told = {row["file"]: row["outcome"] for report in reports for row in report["rows"]}
        assert told.keys() == NIGHTS_OUTCOMES.keys(), step
        assert [name for name in told if told[name] == "refused"] == ["b.yaml"], step
        assert ["OUT-1"] in map(overruns_in, reports), step
        if ending != KILLED:
            break
    assert (step > 50, told, reports[0]["rows"]) == (True, NIGHTS_OUTCOMES, [])


def test_whichever_statement_fails_an_inbox_blames_no_file(inbox_and_store, tmp_path):
    chance, turn, stops = random.Random(24), 0, 0
    while True:
        place = shutil.copytree(inbox_and_store, tmp_path / str(turn))
        expected, reports = a_nights_files(inbox := place / "in"), []
        with ncess.Store.open(place / "store.db", clock=inbox_kit.october_clock()) as store:
            with pytest.MonkeyPatch.context() as patch:
                fault = Failing(patch, turn, OperationalError("disk I/O error"))
                fault.wrap(type(store._journal.database), "_execute", after=chance.random() < 0.5)
                try:
                    store.import_inbox(inbox, deliver=reports.append)
                except ncess.Refusal:
                    stops += 1
            reports.append(store.import_inbox(inbox))
            assert_all_is_filed_once(store, inbox, expected)
        assert sorted(row["file"] for report in reports for row in report.rows) == sorted(
            NIGHTS_OUTCOMES
        )
        if not fault.struck:
            break
        turn += chance.randrange(1, 12)
    assert stops > 8


@pytest.mark.parametrize("saves", [False, True], ids=["printed", "saved in one file"])
def test_inboxes_that_run_at_once_take_turns(location, tmp_path, saves):
    with ncess.Store.create(location, clock=inbox_kit.october_clock()) as store:
        fill(store, "C", 0)
    expected = a_nights_files(inbox := tmp_path / "in")
    output = tmp_path / "news.json" if saves else None
    start = PROCESSES.Barrier(4)
    runs = [Child(children.run_inbox, location, start, inbox, output) for _ in range(3)]
    with open_logbook(inbox, [], dry_run=False):  # so that each run finds another at work
        start.wait()
        time.sleep(0.5)
    reports = [run.result() for run in runs]
    if saves:  # each run replaces the file, so the last must still tell all
        reports = [json.loads(output.read_bytes())]
    told = [(row["file"], row["outcome"]) for report in reports for row in report["rows"]]
    assert told == list(NIGHTS_OUTCOMES.items())
    assert [subject for report in reports for subject in overruns_in(report)] == ["OUT-1"]
    with store:
        assert_all_is_filed_once(store, inbox, expected)


def test_an_inbox_leaves_its_files_when_the_stores_disk_is_full(inbox_and_store):
    def story(disk):
        shutil.copy(inbox_and_store / "store.db", path := disk / "store.db")
        expected = a_nights_files(inbox := inbox_and_store / "in")
        before = inbox_kit.contents(inbox)
        children.fill_disk(disk)
        with ncess.Store.open(path, clock=inbox_kit.october_clock()) as store:
            assert "disk is full" in refusal(store.import_inbox, inbox)
            assert inbox_kit.contents(inbox) == before
            (disk / "ballast").unlink()
            store.import_inbox(inbox)
            assert_all_is_filed_once(store, inbox, expected)

    on_a_small_disk(story, inbox_and_store)
