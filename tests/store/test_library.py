"""The eventsourcing library's own interfaces carry our events."""

from support import TERMS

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
