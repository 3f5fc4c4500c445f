"""Corrections, retractions, reinstatement and repeats."""

import pytest
from rules.kit import CONTRACT, MINIMUM, activation

OUTAGE = """
- {type: UnavailabilityNotified, ref: OUT, at: 2025-11-05, from: 2025-11-05, until: 2025-11-05}
"""
LONGER = """
- {type: UnavailabilityNotified, corrects: OUT, reason: %s, from: 2025-11-05, until: 2025-11-06}
"""
RETRACTED = "- {type: EventRetracted, target: %s, reason: Another contract's}"


@pytest.fixture
def held(signed):
    signed.add(OUTAGE)
    return signed


def lost(deal, as_at=None, **options):
    return int(deal.summary("availability", "unavailable", as_at, **options))


def test_a_correction_reaches_into_every_as_at_view_but_no_earlier_known_at(held):
    held.add(LONGER % "Wrong end")
    assert [lost(held, day) for day in ("2025-11-04", "2025-11-06")] == [0, 16]
    assert lost(held, known_at="v2") == 8
    assert set(held.rows("availability", "events", where={"state": "unavailable"})) == {"OUT"}


def test_a_correction_replaces_the_event_whole_even_its_type_and_time(held):
    held.add(
        "- {type: CommunicationLost, corrects: v2, reason: Slip, at: 2027-09-30, from: 2027-09-29}"
    )
    assert lost(held, "2027-09-29") == 0
    assert (
        held.rows("availability", "causes", where={"state": "unavailable"})
        == ["no-visibility"] * 16
    )


def test_a_correction_to_a_notice_cannot_inherit_a_bare_date(held):
    why = held.refusal("""
    - {type: ActivationNoticeIssued, corrects: OUT,
       from: 2025-11-05 17:30, until: 2025-11-05 18:00, mw: 5}
    """)
    assert "time of day" in why


def test_a_retracted_event_drops_out_until_a_correction_reinstates_it(held):
    held.add(RETRACTED % "OUT")
    assert (lost(held, "2025-11-05"), lost(held, known_at=2)) == (0, 8)
    assert "already retracted" in held.refusal(RETRACTED % "v2")
    assert "is a retraction" in held.refusal(RETRACTED % "v3")
    held.add(LONGER % "Ours after all")
    assert lost(held) == 16


def test_the_terms_can_be_corrected_but_not_retracted_or_given_twice(held):
    assert "has to stay" in held.refusal(RETRACTED % "v1")
    assert "already open" in held.refusal(f"- {CONTRACT | {'msq_mw': '6'}}")
    held.sign(msq_mw="6", corrects="v1", reason="Misread")
    assert held.summary("status", "msq_mw", "2025-06-02") == "6"


def test_the_same_facts_however_spelt_are_skipped_and_counted(held):
    receipt = held.add(
        f"- {CONTRACT | {'msq_mw': '5.0'}}",
        OUTAGE.replace("from: 2025-11-05", "actor: Sam, from: 5/11/2025"),
    )
    assert (receipt.skipped, receipt.recorded, receipt.warnings) == (2, [], [])


@pytest.mark.parametrize(
    ("since", "again", "warning"),
    [
        ("[]", OUTAGE.replace("{", "{note: Rang at nine, "), "another note or evidence"),
        ("[]", OUTAGE.replace("{", "{evidence: [Email], "), "another note or evidence"),
        (LONGER % "Wrong end", OUTAGE, "since been corrected"),
        (RETRACTED % "OUT", OUTAGE, "since been retracted"),
    ],
)
def test_a_repeat_undoes_nothing_and_says_how_to(held, since, again, warning):
    held.add(since)
    before = lost(held), held.version
    (told,) = held.add(again).warnings
    assert warning in told
    assert "`corrects: OUT` and a new `reason`" in told
    assert (lost(held), held.version) == before


def test_a_whole_story_can_be_appended_twice(signed):
    story = OUTAGE, RETRACTED % "OUT", LONGER % "Ours after all"
    signed.add(*story)
    assert signed.add(*story).skipped == 3
    assert lost(signed) == 16


def test_two_real_events_that_are_alike_need_different_refs(signed):
    note = "- {type: NoteAdded, at: 2025-11-05, description: Rang, %s}"
    assert "its own ref" in signed.refusal(note % "note: One", note % "note: Two")
    assert len(signed.add(note % "ref: A", note % "ref: B").recorded) == 2


@pytest.mark.parametrize(
    ("event", "why"),
    [
        (OUTAGE.replace("until: 2025-11-05", "until: 2025-11-06"), "`corrects: OUT`"),
        (OUTAGE.replace("OUT", "v12"), "looks like a version"),
        (LONGER.replace("OUT", "OUTT") % "Slip", "Did you mean OUT?"),
        (RETRACTED % "v9", "No earlier event is named v9"),
        ("- {type: BreachRemedied, at: 2025-11-05, breach: BR}", "No event in force is named BR"),
    ],
)
def test_a_name_that_is_taken_or_unknown_is_refused(held, event, why):
    assert why in held.refusal(event)


@pytest.fixture
def tangled(deal):
    deal.sign(security="1000", conditions={"CP5": "2025-09-30"}).add("""
    - {type: MSQReduced, ref: CUT, at: 2025-10-06, mw: 3, clause: 3.7}
    - {type: MSQIncreased, ref: RISE, at: 2025-11-03, mw: 4}
    - {type: SecurityDrawn, ref: DRAW, at: 2025-11-03, amount: 400}
    - {type: ConditionPrecedentDateExtended, ref: MORE, at: 2025-11-03,
       condition: CP5, due: 2026-06-01}
    - {type: BreachNotified, ref: BR, at: 2025-11-03}
    - {type: RemedyPeriodExtended, ref: TIME, at: 2025-11-04, matter: BR, due: 2026-01-30}
    """)
    return deal


def terms(base=CONTRACT, **changes):
    held = {"security": "1000", "conditions": {"CP5": "2025-09-30"}, "corrects": "v1"}
    return f"- { {name: value for name, value in (base | held | changes).items() if value} }"


@pytest.mark.parametrize(
    ("change", "needed_by"),
    [
        (RETRACTED % "CUT", "RISE"),
        (RETRACTED % "BR", "TIME"),
        ("- {type: MSQReduced, at: 2025-10-02, mw: 2, clause: 3.7}", "CUT"),
        ("- {type: MSQIncreased, at: 2025-10-20, mw: 4}", "RISE"),
        ("- {type: MSQReduced, corrects: CUT, at: 2025-12-01, mw: 3, clause: 3.7}", "RISE"),
        ("- {type: BreachNotified, corrects: BR, remediable: false}", "TIME"),
        ("- {type: NoteAdded, corrects: BR, description: Only a warning}", "TIME"),
        ("- {type: DatesVaried, at: 2025-10-20, final_cp_date: 2026-05-31}", "MORE"),
        (terms(security="399.99"), "DRAW"),
        (terms(msq_mw="3.5"), "RISE"),
        (terms(conditions={"CP1": "2025-09-30"}), "MORE"),
        (terms(MINIMUM, security=None), "CUT"),
    ],
    ids=range(12),
)
def test_a_change_to_the_past_that_breaks_a_later_event_is_refused(tangled, change, needed_by):
    assert f"It would break {needed_by}" in tangled.refusal(change)


def test_events_that_need_each_other_can_be_retracted_together(tangled):
    tangled.add(RETRACTED % "CUT", RETRACTED % "RISE")
    assert tangled.rows("msq", "msq_mw") == ["5"]


@pytest.mark.parametrize(
    ("event", "why"),
    [
        (activation("X", "2025-11-05 17:30", 3, "[5, 4]"), "2 figures for 3"),
        (
            "- {type: ServiceWindowsPublished, ref: X, at: 2025-11-05, "
            "days: {2025-11-06: 03:00-05:00}}",
            "within",
        ),
        (
            "- {type: ReserveTested, ref: X, at: 2025-11-05, mw: 5}",
            "has no",
        ),
    ],
    ids=range(3),
)
def test_what_cannot_be_true_is_refused_though_the_same_append_takes_it_back(signed, event, why):
    """Otherwise a view at the version between the two couldn't be replayed."""
    assert why in signed.refusal(event, RETRACTED % "X")


def test_every_fault_is_listed_and_a_dry_run_stores_nothing(held):
    why = held.refusal("""
    - {type: NoteAdded, at: 2025-11-05, description: Sound}
    - {type: MSQIncreased, at: 2025-11-05, mw: 9}
    - {type: CommunicationLost, at: 2025-11-05, from: 2025-11-05 10:00, until: 2025-11-05 10:00}
    - {type: NoteAdded, at: 2025-11-05, descripton: Misspelt}
    """)
    assert {each.split(",")[0] for each in why.splitlines()} == {"event 2", "event 3", "event 4"}
    cut = {"type": "MSQReduced", "at": "2025-11-05", "mw": "4", "clause": "13.4"}
    receipt = held.store.append([cut], contract=held.name, dry_run=True)
    assert [each["figure"] for each in receipt.status_changes] == ["msq_mw"]
    assert (len(receipt.flags), held.version) == (1, 2)
