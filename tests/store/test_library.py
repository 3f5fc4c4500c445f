"""Checks that the eventsourcing library's own interfaces, and its own tests, work on our store.

A recorder is the library's name for what inserts and selects events; ours is `Database`. The
`store` fixture is an empty store, on SQLite and on PostgreSQL in turn.
"""

import subprocess
import sys
from unittest.mock import Mock
from uuid import uuid4

import pytest
from eventsourcing.persistence import IntegrityError, StoredEvent
from support import ROOT, TERMS

from ncess_domain.events.terms import ContractExecuted

# The library's tests import its cipher, which needs pycryptodome. Those of a recorder don't use it.
with pytest.MonkeyPatch.context() as patch:
    patch.setitem(sys.modules, "eventsourcing.cipher", Mock())
    from eventsourcing.tests import persistence as library_tests


class LibraryRecorderCase(library_tests.ApplicationRecorderTestCase):
    """Holds the library's tests of a recorder, to be run on one of ours.

    Its AggregateRecorderTestCase doesn't apply, since that expects an insert to return no ids.
    Nor does its optional test of subscriptions, which a store doesn't offer.
    """

    __test__ = False  # pytest can't give a unittest case each kind of database in turn

    def __init__(self, recorder):
        super().__init__()
        self._recorder = recorder

    def create_recorder(self):
        return self._recorder

    def new_originator_id(self):
        return str(uuid4())  # a contract's name is text


@pytest.mark.parametrize(
    "library_test",
    [name for name in dir(library_tests.ApplicationRecorderTestCase) if name.startswith("test_")],
)
def test_our_recorder_passes_the_librarys_own_tests(store, library_test):
    case = LibraryRecorderCase(store._journal.database)
    getattr(case, library_test)()


def test_an_insert_after_a_refused_one_returns_the_positions_that_its_events_have(store):
    recorder = store._journal.database
    first, second, third = (StoredEvent("A", version, "topic", b"state") for version in (1, 2, 3))
    assert recorder.insert_events([]) == []
    assert recorder.insert_events([first]) == [1]
    with pytest.raises(IntegrityError):  # on PostgreSQL, this uses up some positions
        recorder.insert_events([second, first])
    positions = recorder.insert_events([second, third])
    assert positions == [row.id for row in recorder.select_notifications(start=2, limit=10)]


def test_its_event_store_and_notification_log_give_typed_records_in_the_stores_order(store):
    note = {"type": "NoteAdded", "at": "2025-11-01", "description": "Hello"}
    for contract, event in ("B", TERMS), ("A", TERMS), ("B", note):
        store.append([event], contract=contract)
    journal = store._journal
    opening, second = journal.events.get("B")
    assert isinstance(opening.event, ContractExecuted)
    assert second.previous == opening.hash
    notifications = journal.notification_log.select(1, 10)
    assert [(row.originator_id, row.topic) for row in notifications] == [
        ("B", "ContractExecuted.v1"),
        ("A", "ContractExecuted.v1"),
        ("B", "NoteAdded.v1"),
    ]
    assert journal.mapper.to_domain_event(notifications[2]) == second
    assert journal.mapper.to_stored_event(second).state == notifications[2].state


def test_a_program_that_never_closes_its_store_ends_quietly(tmp_path):
    program = (
        "import ncess, os, sys, ncess.store.database as module\n"
        "os.kept = ncess.Store.create(sys.argv[1]), module  # so that both last until the very end"
    )
    command = [sys.executable, "-c", program, tmp_path / "store.db"]
    done = subprocess.run(command, capture_output=True, cwd=ROOT, stdin=subprocess.DEVNULL)
    assert (done.returncode, done.stderr) == (0, b"")
