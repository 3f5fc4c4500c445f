"""A point that joins a contract: who else holds it, and whether it has readings."""

import pytest
from rules.kit import Deal

NEW = "8001000002"
JOINS = f"- {{type: ConnectionPointsChanged, ref: ADD, at: 2025-11-03, from: %s, add: [{NEW}]}}"


@pytest.mark.parametrize(
    ("joins", "warned"), [("2026-10-01 07:30", True), ("2026-10-01 08:00", False)]
)
def test_the_receipt_warns_while_another_contract_holds_it(signed, tmp_path, joins, warned):
    Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW], end_date="2026-10-01")
    held = f"At the same time, OTHER holds {NEW}."
    warnings = signed.add(JOINS % joins).warnings
    assert [f"C-1: ADD [4.2(c)]: {held}" in text for text in warnings] == [True] * warned
    assert (f"4.2(c) | {held}" in signed.flags("ADD")) is warned


def test_the_finding_follows_both_time_axes_of_the_other_contract(signed, tmp_path):
    signed.add(JOINS % "2025-11-20")
    assert "OTHER" not in signed.flags("ADD")
    other = Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW], at="2025-11-05")
    assert "OTHER" in signed.flags("ADD", "2025-11-05")
    assert "OTHER" in str(signed.store.report("findings").rows)
    assert "OTHER" not in signed.flags("ADD", "2025-11-04")
    assert "OTHER" not in signed.flags("ADD", known_at="v2")
    assert "OTHER" not in signed.flags("ADD", from_="2025-11-04")
    other.add(f"- {{type: ConnectionPointsChanged, at: 2025-11-20, remove: [{NEW}]}}")
    assert "OTHER" not in signed.flags("ADD")


def test_a_point_that_the_other_contract_gave_up_raises_no_warning(signed, tmp_path):
    other = Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[NEW])
    other.add(f"- {{type: ConnectionPointsChanged, at: 2025-11-03, remove: [{NEW}]}}")
    assert not signed.add(JOINS % "2025-11-20").warnings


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
