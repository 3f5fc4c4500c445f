"""The Maximum Service Quantity."""

import pytest

CUT = "- {type: MSQReduced, ref: CUT, at: 2025-11-03, mw: 3, clause: 13.4}"


@pytest.mark.parametrize(
    ("since", "holds"), [("2025-11-01", "2025-11-03 10:00"), ("2025-11-10", "2025-11-10 00:00")]
)
def test_a_change_holds_from_the_later_of_its_from_and_its_receipt(signed, since, holds):
    signed.add(f"- {{type: MSQReduced, at: 2025-11-03 10:00, from: {since}, mw: 4, clause: 13.4}}")
    assert signed.rows("msq", "from msq_mw") == ["2025-06-02 00:00 | 5", f"{holds} | 4"]


@pytest.mark.parametrize("mw", ["0", "3", "3.001"])
def test_a_reduction_must_be_to_less_and_above_zero(signed, mw):
    signed.add(CUT)
    again = "- {type: MSQReduced, at: 2025-12-01, mw: %s, clause: 13.4}"
    assert "mw" in signed.refusal(again % mw)
    signed.add(again % "2.999")
    assert signed.summary("status", "msq_mw") == "2.999"


@pytest.mark.parametrize(("refused", "accepted"), [("3", "3.001"), ("5.001", "5")])
def test_an_increase_must_be_to_more_and_at_most_the_original(signed, refused, accepted):
    signed.add(CUT)
    rise = "- {type: MSQIncreased, at: 2025-12-01, mw: %s}"
    assert "mw" in signed.refusal(rise % refused)
    signed.add(rise % accepted)
    assert signed.summary("status", "msq_mw") == accepted


def test_a_change_is_compared_with_the_msq_in_force_when_it_holds(signed):
    signed.add("- {type: MSQReduced, at: 2025-11-03, from: 2025-12-01, mw: 3, clause: 13.4}")
    assert "isn't more than" in signed.refusal("- {type: MSQIncreased, at: 2025-11-10, mw: 4}")
    signed.add("- {type: MSQReduced, at: 2025-11-10, mw: 4, clause: 13.4}")
    assert signed.rows("msq", "msq_mw") == ["5", "4", "3"]


@pytest.mark.parametrize(
    ("since", "full", "earned"), [("18:00", 1, "1650.00"), ("18:01", 2, "1700.00")]
)
def test_an_interval_has_the_msq_in_force_at_its_start(signed, since, full, earned):
    signed.add(
        f"- {{type: MSQReduced, at: 2025-11-03, from: 2025-11-04 {since}, mw: 4, clause: 13.4}}"
    )
    day = signed.rows("availability", "msq_mw", from_="2025-11-04", to="2025-11-04")
    assert day == ["5"] * full + ["4"] * (8 - full)
    assert signed.earned("2025-11-04", "availability") == earned


def test_a_request_for_more_changes_nothing(signed):
    signed.add(CUT, "- {type: MSQIncreaseRequested, ref: ASK, at: 2025-12-01, mw: 5}")
    signed.add("- {type: MSQIncreaseRequested, ref: GREED, at: 2025-12-02, mw: 5.1}")
    assert signed.summary("status", "msq_mw") == "3"
    assert not signed.flags("ASK")
    assert "more than the original" in signed.flags("GREED")


def test_a_37_reduction_is_refused_after_a_134_one_whichever_is_recorded_first(signed):
    signed.add("- {type: MSQReduced, at: 2025-10-06, mw: 4, clause: 3.7}", CUT)
    assert "can't follow" in signed.refusal(
        "- {type: MSQReduced, at: 2025-12-01, mw: 2, clause: 3.7}"
    )
    assert "can't follow" in signed.refusal(
        "- {type: MSQReduced, at: 2025-10-02, mw: 4.5, clause: 13.4}"
    )


def test_only_the_forms_own_clauses_can_cut(signed):
    assert "3.7 or 13.4" in signed.refusal(
        "- {type: MSQReduced, at: 2025-12-01, mw: 2, clause: test}"
    )
