"""A point that joins a contract: who else holds it, and whether it has readings."""

import pytest
from rules.kit import CONTRACT, NMI, Deal

NEW, ANOTHER = "8001000002", "another contract"
JOINS = f"- {{type: ConnectionPointsChanged, ref: ADD, at: 2025-11-03, from: %s, add: [{NEW}]}}"


@pytest.mark.parametrize(
    ("joins", "warned"), [("2026-10-01 07:30", True), ("2026-10-01 08:00", False)]
)
def test_the_receipt_warns_while_another_contract_holds_it(signed, tmp_path, joins, warned):
    Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW], end_date="2026-10-01")
    held = f"At the same time, OTHER holds {NEW}."
    warnings = signed.add(JOINS % joins).warnings
    assert [f"C-1: ADD [4.2(c)]: {held}" in text for text in warnings] == [True] * warned
    assert (f"4.2(c) | {held}".replace("OTHER", ANOTHER) in signed.flags("ADD")) is warned
    assert "OTHER" not in signed.flags("ADD")


def test_the_finding_follows_both_time_axes_of_the_other_contract(signed, tmp_path):
    signed.add(JOINS % "2025-11-20")
    assert ANOTHER not in signed.flags("ADD")
    other = Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW], at="2025-11-05")
    assert ANOTHER in signed.flags("ADD", "2025-11-05")
    assert ANOTHER in str(signed.store.report("findings").rows)
    assert ANOTHER not in signed.flags("ADD", "2025-11-04")
    assert ANOTHER not in signed.flags("ADD", known_at="v2")
    assert ANOTHER not in signed.flags("ADD", from_="2025-11-04")
    other.add(f"- {{type: ConnectionPointsChanged, at: 2025-11-20, remove: [{NEW}]}}")
    assert ANOTHER not in signed.flags("ADD")


def test_a_point_that_the_other_contract_gave_up_raises_no_warning(signed, tmp_path):
    other = Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW])
    other.add(f"- {{type: ConnectionPointsChanged, at: 2025-11-03, remove: [{NEW}]}}")
    assert not signed.add(JOINS % "2025-11-20").warnings


def shared(deal, **view):
    """List the events of a contract that are flagged for a point that another holds."""
    rows = deal.report("findings", **view).rows
    return [row["ref"] for row in rows if "At the same time" in row["message"]]


def terms(**changes):
    return {**CONTRACT, "ref": "TERMS", **changes}


LATER = {"earliest_start": "2027-10-01", "final_cp_date": "2028-04-01", "end_date": "2028-10-01"}


@pytest.mark.parametrize(
    ("starts", "flagged"), [("2027-09-30", True), ("2027-10-01", False), ("2027-10-02", False)]
)
def test_a_second_contract_on_a_held_point_is_flagged(signed, tmp_path, starts, flagged):
    second = [terms(**LATER | {"earliest_start": starts})]
    warning = f"B: TERMS [4.2(c)]: At the same time, C-1 holds {NMI}. Check which contract should."
    for dry_run in (True, False):
        receipt = signed.store.append(second, contract="B", dry_run=dry_run)
        assert receipt.warnings == [warning] * flagged
    assert shared(Deal(signed.store, tmp_path, "B")) == ["TERMS"] * flagged
    assert shared(signed) == []
    note = {"type": "NoteAdded", "at": "2025-07-01", "description": "Checked"}
    assert signed.store.append([note], contract="B").warnings == []


def test_of_two_contracts_in_one_append_the_one_signed_later_is_flagged(store, tmp_path):
    receipt = store.append([terms(contract="A", at="2025-06-03"), terms(contract="B")])
    assert [warning[:8] for warning in receipt.warnings] == ["A: TERMS"]
    assert [shared(Deal(store, tmp_path, name)) for name in "AB"] == [["TERMS"], []]


def test_corrected_terms_bring_an_overlap_about_and_end_it(store, tmp_path):
    store.append([terms(contract="A"), terms(contract="B", connection_points=[NEW])])
    first, correction = Deal(store, tmp_path, "A"), {"corrects": "TERMS", "reason": "Typo"}
    receipt = store.append([terms(connection_points=[NEW], **correction)], contract="A")
    assert f"B holds {NEW}" in receipt.warnings[0]
    assert (shared(first), shared(first, known_at="v1")) == (["TERMS"], [])
    assert store.append([terms(msq_mw="4", **correction)], contract="A").warnings == []
    assert shared(first) == []


@pytest.mark.parametrize(("ends", "flagged"), [("2027-10-01", False), ("2027-10-02", True)])
def test_varied_dates_that_run_into_the_next_contract_are_flagged(deal, tmp_path, ends, flagged):
    deal.sign(end_date="2027-09-01")
    following = Deal(deal.store, tmp_path, "NEXT").sign(**LATER)
    receipt = deal.add(f"- {{type: DatesVaried, ref: LONGER, at: 2026-06-01, end_date: {ends}}}")
    assert [f"NEXT holds {NMI}" in text for text in receipt.warnings] == [True] * flagged
    assert (shared(deal), shared(following)) == (["LONGER"] * flagged, [])


def test_a_retracted_termination_warns_of_the_contract_that_took_over(signed, tmp_path):
    signed.add("- {type: TerminationNoticeIssued, ref: END, at: 2026-02-02, ground: breach}")
    following = Deal(signed.store, tmp_path, "NEXT")
    following.sign(at="2026-03-02", earliest_start="2026-04-01")
    assert shared(following) == []
    receipt = signed.add("- {type: EventRetracted, at: 2026-03-03, target: END, reason: Slip}")
    assert f"NEXT holds {NMI}" in receipt.warnings[0]
    assert shared(following) == ["v1"]


@pytest.mark.parametrize(("first", "flagged"), [("2025-11-10", False), ("2025-11-10 00:30", True)])
def test_it_is_flagged_until_it_has_the_ten_days_of_a_baseline(signed, first, flagged):
    signed.add(JOINS % "2025-11-20")
    assert f"readings are missing then for {NEW}" in signed.flags("ADD")
    signed.meter(first, "2025-11-20", 3, point=NEW)
    assert bool(signed.flags("ADD")) is flagged


def test_days_that_are_yet_to_end_lack_nothing(signed):
    signed.add(JOINS % "2025-11-20")
    assert signed.flags("ADD", "2025-11-10") == ""
    assert "2025-11-10" in signed.flags("ADD", "2025-11-11")
