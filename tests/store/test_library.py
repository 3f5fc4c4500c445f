"""The eventsourcing library's own interfaces carry our events."""

import subprocess
import sys

from support import ROOT, TERMS

from ncess_domain.events.terms import ContractExecuted


def test_its_event_store_and_notification_log_give_typed_records_in_the_stores_order(store):
    note = {"type": "NoteAdded", "at": "2025-11-01", "description": "Hello"}
    for contract, event in ("B", TERMS), ("A", TERMS), ("B", note):
        store.append([event], contract=contract)
    journal = store._journal
    opening, second = journal.events.get("B")
    assert isinstance(opening.event, ContractExecuted)
    assert second.previous == opening.hash
    notifications = journal.notification_log.select(1, 10)
    assert [(each.originator_id, each.topic) for each in notifications] == [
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
