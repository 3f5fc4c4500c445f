"""Measuring one activation without some points, and which days count as activated."""

import pytest
from rules.kit import NMI, activation

OTHER, DAY = "8001000002", "2025-10-22"


def aside(name, points=OTHER):
    fields = f"activation: {name}, points: [{points}], reason: Meter failed"
    return f"- {{type: ConnectionPointsSetAside, at: 2025-10-25, {fields}}}"


@pytest.fixture
def pair(deal):
    """Two activations in a day, at two points. The first point delivers 5 MW in each."""
    deal.sign(connection_points=[NMI, OTHER])
    deal.add(activation("A", f"{DAY} 17:30"), activation("B", f"{DAY} 20:00"))
    deal.meter("2025-10-01", "2025-10-23", 12, {f"{DAY} 17:30": [7], f"{DAY} 20:00": [7]})
    return deal


def test_a_silent_point_holds_up_only_the_activations_that_keep_it(pair):
    pair.add(aside("A"))
    assert pair.rows("delivery", "baseline_mwh delivered_mw") == ["-6 | 5", "- | -"]
    assert pair.rows("delivery", "delivered_mw", "2025-10-24") == ["-", "-"]
    assert "Set aside" in [row["topic"] for row in pair.store.explain("C-1", "A").rows]


@pytest.mark.parametrize(("name", "adjustments"), [("A", ["0", "0.5"]), ("B", ["0.5", "0"])])
def test_a_borrowed_adjustment_is_worked_on_the_borrowers_points(pair, name, adjustments):
    pair.meter("2025-10-01", "2025-10-23", 2, {f"{DAY} 13:30": [1] * 6}, point=OTHER)
    pair.add(aside(name))
    assert pair.rows("baselines", "adjustment_mwh") == adjustments


def test_with_every_point_set_aside_nothing_is_measured(pair):
    pair.add(aside("A", f"{NMI}, {OTHER}"))
    assert pair.rows("delivery", "outcome")[0] == "unmeasured"


@pytest.mark.parametrize(("points", "why"), [("8001000003", "isn't designated"), ("", "nothing")])
def test_it_has_to_name_designated_points(pair, points, why):
    assert why in pair.refusal(aside("A", points))


@pytest.mark.parametrize(("held", "counts"), [("07:30", True), ("08:00", False)])
def test_a_demonstration_makes_an_activated_day_only_before_the_start(signed, held, counts):
    period = f"from: 2025-10-01 {held}, until: 2025-10-01 09:00"
    signed.add(
        f"- {{type: DemonstrationHeld, at: 2025-10-02, {period}}}",
        activation("AN", "2025-10-03 17:30"),
    )
    assert ("2025-10-01 (activated)" in signed.rows("baselines", "passed_over")[-1]) == counts


def test_a_late_demonstration_lends_no_adjustment(signed):
    signed.add(
        f"- {{type: DemonstrationHeld, at: {DAY}, from: {DAY} 10:00, until: {DAY} 10:30}}",
        activation("AN", f"{DAY} 17:30"),
    )
    signed.meter("2025-10-01", "2025-10-23", 12, {f"{DAY} 06:00": [10] * 6})
    assert signed.rows("baselines", "adjustment_mwh") == ["1", "0"]
