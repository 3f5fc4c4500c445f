"""What an event may not attach, since it would go out in the provider's packs."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from store.kit import fill, keep_commits_in_the_log, notice, refusal
from support import WINDOWS

import ncess
from ncess.intake import attachments

pytestmark = pytest.mark.parametrize("location", ["sqlite"], indirect=True)
needs_links = pytest.mark.skipif(WINDOWS, reason="Windows needs a privilege to make a link")
OUTSIDE, A_STORE = "outside the event file's folder", "holds a store, part of one or a backup"


@pytest.fixture
def inbox(store, tmp_path):
    fill(store, "A", 0)
    (tmp_path / "rival.txt").write_text("A rival's prices")
    (tmp_path / "inbox" / "mail").mkdir(parents=True)
    (tmp_path / "inbox" / "mail" / "own.txt").write_text("The provider's own")
    (tmp_path / "inbox-2").mkdir()
    (tmp_path / "inbox-2" / "rival.txt").write_text("Another rival's prices")
    return tmp_path / "inbox"


def event_file(folder, *events):
    (path := folder / "events.json").write_text(json.dumps({"contract": "A", "events": events}))
    return path


def attaching(path, number=1):
    return {**notice(number), "attachments": [str(path)]}


@pytest.mark.parametrize("path", ["mail/own.txt", "../inbox/mail/own.txt", "{}/mail/own.txt"])
def test_a_path_that_ends_within_the_folder_is_attached(store, inbox, path):
    assert store.append_files(event_file(inbox, attaching(path.format(inbox)))).warnings == []
    assert store.attachment("A", "own.txt") == b"The provider's own"


@pytest.mark.parametrize(
    "path",
    ["../rival.txt", "mail/../../rival.txt", "../inbox-2/rival.txt", "{}/rival.txt", "../absent"],
)
def test_a_path_that_leads_outside_is_refused_unopened(store, inbox, monkeypatch, path):
    monkeypatch.delattr(attachments, "open_binary")
    said = refusal(store.append_files, event_file(inbox, attaching(path.format(inbox.parent))))
    assert "events.json, line 1, attachments: " in said
    assert OUTSIDE in said
    assert store.verify("A").version == 1


def test_an_amendment_is_refused_alike(store, inbox):
    store.append([notice(1)], contract="A")
    amendment = {"amends": "OUT-1", "reason": "Proof", "attachments": ["../rival.txt"]}
    assert OUTSIDE in refusal(store.append_files, event_file(inbox, amendment))


@needs_links
@pytest.mark.parametrize(("target", "path"), [("rival.txt", "link"), ("inbox-2", "link/rival.txt")])
def test_a_link_that_leads_outside_is_refused(store, inbox, target, path):
    (inbox / "link").symlink_to(inbox.parent / target)
    assert OUTSIDE in refusal(store.append_files, event_file(inbox, attaching(path)))


@needs_links
def test_the_folder_itself_may_be_reached_by_a_link(store, inbox):
    (shortcut := inbox.parent / "shortcut").symlink_to(inbox)
    assert store.append_files(event_file(shortcut, attaching("mail/own.txt"))).recorded


def test_a_file_whose_events_are_stored_is_still_a_repeat(store, inbox):
    proof = inbox.parent / "rival.txt"
    amendment = {"amends": "OUT-2", "reason": "Proof", "attachments": [str(proof)]}
    stored = [attaching(proof), notice(2), amendment]
    store.append(stored, contract="A")  # the operator's own, which may name any file
    repeated = store.append_files(event_file(inbox, *stored))
    assert (repeated.skipped, repeated.recorded) == (3, [])
    assert OUTSIDE in refusal(store.append_files, event_file(inbox, attaching(proof, 3)))


@pytest.mark.parametrize("suffix", ["", "-wal", "-shm"])
def test_the_store_in_use_is_refused(store, inbox, location, suffix):
    assert A_STORE in refusal(store.append, [attaching(f"{location}{suffix}")], contract="A")


@pytest.mark.parametrize("kind", ["store", "wal", "backup", "zip", "gzip"])
def test_a_store_is_known_by_its_content(store, inbox, tmp_path, kind):
    disguised, backup = inbox / "guarantee.pdf", tmp_path / "backup"
    store.backup(backup)
    if kind == "store":
        ncess.Store.restore(backup, disguised).close()
    elif kind == "wal":
        keep_commits_in_the_log(store)
        store.append([notice(8)], contract="A")
        shutil.copy(tmp_path / "store.db-wal", disguised)
    elif kind == "backup":
        shutil.copy(backup, disguised)
    elif kind == "gzip":
        disguised.write_bytes(gzip.compress(backup.read_bytes()))
    else:
        with ZipFile(disguised, "w", ZIP_DEFLATED) as archive:
            archive.writestr("letter.txt", "See the other file")
            archive.write(backup, "figures.xlsx")
    assert A_STORE in refusal(store.append_files, event_file(inbox, attaching(disguised.name)))
    assert A_STORE in refusal(store.append, [attaching(disguised)], contract="A")


def test_what_only_looks_like_a_store_is_attached(store, inbox):
    with closing(sqlite3.connect(inbox / "logger.db")) as database:
        database.execute("CREATE TABLE readings (kw)")
    (inbox / "how.txt").write_text("ncess backup nightly.backup")
    (inbox / "cut.zip").write_bytes(b"PK\x03\x04 and no more")
    (inbox / "cut.gz").write_bytes(b"\x1f\x8b\x08")
    event = {**notice(1), "attachments": ["logger.db", "how.txt", "cut.zip", "cut.gz"]}
    store.append_files(event_file(inbox, event))
    assert store.attachments("A").summary["files"] == 4


def test_an_event_file_cannot_revive_a_withheld_file_without_having_it(store, inbox):
    store.append([attaching(inbox.parent / "rival.txt")], contract="A")
    [by_digest] = store.log("A").rows[-1]["attachments"]
    assert store.append_files(event_file(inbox, attaching(by_digest, 2)), dry_run=True).recorded
    store.append([{"type": "EventRetracted", "target": "OUT-1", "reason": "Slip"}], contract="A")
    amendment = {"amends": "OUT-1", "reason": "It did happen", "note": "Reinstated"}
    for event in (attaching(by_digest, 2), amendment):
        assert "which is withheld" in refusal(store.append_files, event_file(inbox, event))
    cleared = event_file(inbox, {**amendment, "clears": "attachments"})
    assert store.append_files(cleared, dry_run=True).recorded
    store.append([amendment], contract="A")
    assert not store.attachments("A").rows[0]["withheld"]
