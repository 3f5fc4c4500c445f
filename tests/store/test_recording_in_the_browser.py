"""The forms of `serve --edit` on each kind of database, when it is well and when it isn't."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from handover.editor import Editor
from store.servers import PASSWORD, sql
from support import TERMS

import ncess
from ncess.store import database
from ncess.store.journal import Journal
from ncess.web.editing import protocol

FORM = "/contracts/C/new/NoteAdded"
TYPED = {"event.at": "2025-10-05", "event.description": "A long story"}
FILES = {"event.attachments": [("story.txt", b"Once")]}
only_postgres = pytest.mark.parametrize("location", ["postgres"], indirect=True)


def previewing(store, user="jo"):
    editor = Editor(store, user)
    editor.open(FORM)
    editor.press("Check it", TYPED, FILES)
    return editor


def notes(store):
    return store._journal.load("C").records[1:]


@pytest.fixture(autouse=True)
def _contract(store):
    store.append([TERMS], contract="C")


def test_clicks_at_the_same_moment_record_once(store):
    jo = previewing(store)
    record = jo.form("Record")
    with ThreadPoolExecutor(4) as clicks:
        pages = list(clicks.map(lambda _: jo.colleague("jo").send(*record), range(4)))
    assert sorted("already" in page.text for page in pages) == [False, True, True, True]
    [note] = notes(store)
    assert note.recorder.user == "jo" and note.event.attached


def test_of_two_people_at_the_same_moment_one_is_shown_the_preview_again(store):
    jo = previewing(store)
    sam = jo.colleague("sam")
    sam.open(FORM)
    sam.press("Check it", TYPED | {"event.description": "Another"})
    with ThreadPoolExecutor(2) as people:
        pages = list(people.map(lambda editor: editor.press("Record"), [jo, sam]))
    assert sorted("has changed since" in page.text for page in pages) == [False, True]
    assert len(notes(store)) == 1


def test_a_locked_store_loses_nothing(store, monkeypatch):
    monkeypatch.setattr(protocol, "LOCK_WAIT_SECONDS", 0.1)
    jo = previewing(store)
    with closing(Journal(store._journal.location)) as other, other.database.writing():
        page = jo.press("Record", status=503)
    assert "Nothing was stored" in page.text and "A long story" in page.text and not notes(store)
    assert "locked" in page.text and not re.search("permissions|privileges", page.text)
    assert database.lock_wait_seconds() == 120  # for any other writer
    jo.press("Try again")
    assert notes(store)[0].event.attached


@only_postgres
def test_a_role_that_may_only_read_loses_nothing(store, location, clock):
    sql(location, f"CREATE ROLE onlooker LOGIN PASSWORD '{PASSWORD}'")
    sql(location, "GRANT SELECT ON ALL TABLES IN SCHEMA public TO onlooker")
    with ncess.Store.open(location.replace("owner", "onlooker"), clock=clock) as read_only:
        jo = previewing(read_only)
        page = jo.press("Record", status=503)
    assert "Nothing was stored" in page.text and PASSWORD not in jo.html and not notes(store)
    assert "story.txt" in jo.press("Change it").text and "A long story" in jo.html


@only_postgres
def test_a_server_that_is_down_loses_nothing(store, postgres):
    jo = previewing(store)
    store.close()
    postgres.crash()
    try:
        assert "A long story" in jo.press("Record", status=503).text
        assert "A long story" in jo.press("Change it", status=503).text
    finally:
        postgres.start()
    jo.press("Try again")
    jo.press("Check it")
    jo.press("Record")
    assert notes(store)[0].event.attached
