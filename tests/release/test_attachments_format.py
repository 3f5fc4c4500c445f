"""A store and a backup that hold attachments, as first written. They are never made again."""

import shutil
from pathlib import Path

import pytest

import ncess

KEPT = Path(__file__).with_name("attachments")
HEAD = "3afc8dd492ecffa39cbd152ce5fa663455451ab48865fe695abe89e04463b35c"


def copied(folder):
    return ncess.Store.open(shutil.copy(KEPT / "store.db", folder))


def restored(folder):
    return ncess.Store.restore(KEPT / "store.backup", folder / "store.db")


@pytest.mark.parametrize("opened", [copied, restored])
def test_it_opens_whole_and_knows_its_events_as_repeats(tmp_path, opened):
    with opened(tmp_path) as store:
        assert store.verify("C").head == HEAD
        assert store.attachment("C", "notice.eml") == (KEPT / "notice.eml").read_bytes()
        repeated = store.append_files(KEPT / "events.yaml")
        assert (repeated.skipped, repeated.warnings) == (2, [])
        store.backup(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (KEPT / "store.backup").read_bytes()


def test_a_store_of_the_first_release_takes_one_with_no_other_step(tmp_path):
    note = {"type": "NoteAdded", "at": "2027-09-30", "description": "Proof"}
    with ncess.Store.open(shutil.copy(KEPT.with_name("format-1") / "store.db", tmp_path)) as store:
        head = store.verify("CONTRACT").head
        store.append([note | {"attachments": [KEPT / "notice.eml"]}], contract="CONTRACT")
        assert store.verify(expect_head=head).summary["events_since"] == 1
        assert store.attachment("CONTRACT", "notice.eml").startswith(b"From:")
