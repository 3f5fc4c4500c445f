"""Seeded faults: whatever breaks, every command gives the right answer or refuses.

NCESS_FLIPS sets how many bits are flipped at random, for a longer run.
"""

import errno
import os
import random
import shutil
import sqlite3
from itertools import count

import pytest
from eventsourcing.persistence import OperationalError
from store.kit import AS_AT, fill, heads, meter_file, notice, sql
from support import Clock

import ncess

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
    with ncess.Store.open(tmp_path / "store.db") as store:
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
