"""What one record did to the payments. 5 MW earns $2,000 a day."""

from datetime import date

from support import TERMS, events

from ncess.queries.options import ViewOptions
from projections.controls.effects import record_effects

OUTAGE = (
    "{type: UnavailabilityNotified, ref: OUT, at: 2025-10-05, from: 2025-10-05, until: 2025-10-07}"
)


def effects_in(store, *appends):
    """Store the terms and each append, and return every effect as at the end of October."""
    store.append([TERMS], contract="C")
    for append in appends:
        store.append(events(append), contract="C")
    replay = store._viewpoint("C", ViewOptions(as_at="2025-10-31")).replay
    effects = record_effects(replay, range(1, len(replay.view.records) + 1))
    assert sum(effect.total_change for effect in effects.values()) == replay.earned
    return effects


def test_a_record_keeps_its_effect_whatever_is_recorded_later(store):
    effects = effects_in(
        store,
        f"[{OUTAGE}]",
        "[{amends: OUT, from: 2025-10-06, until: 2025-10-08, reason: A day later}]",
        "[{type: NoteAdded, at: 2025-10-09, description: Rang the site}]",
        "[{type: EventRetracted, target: OUT, reason: Another contract's}]",
    )
    assert [effect.total_change for effect in effects.values()] == [62000, -6000, 0, 0, 6000]
    assert effects[3].moves == {date(2025, 10, 5): 2000, date(2025, 10, 8): -2000}


def test_an_event_counts_from_the_record_that_makes_sense_of_it(store):
    effects = effects_in(
        store,
        f"""
        - {{type: ActivationNonComplianceDetermined, at: 2025-10-21, activation: CALL, reason: No}}
        - {OUTAGE}
        - {{type: ActivationNoticeIssued, ref: CALL, at: 2025-10-20 12:00, mw: 5,
           from: 2025-10-20 17:30, until: 2025-10-20 19:30}}
        """,
    )
    assert [effect.total_change for effect in effects.values()] == [62000, 0, -6000, -1000]
