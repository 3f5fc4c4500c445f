"""The Security: forfeiture, recovery, risk and return."""

import pytest

CUT = "- {type: MSQReduced, ref: CUT, at: 2025-10-03 17:00, mw: 6, clause: 3.7}"
WHOLE = "- {type: SecurityForfeitureNotified, ref: ALL, at: 2025-11-03}"
MET = "- {type: ConditionPrecedentSatisfied, at: %s, condition: CP5}"


@pytest.fixture
def secured(deal):
    return deal.sign(msq_mw="9", security="100000", conditions={"CP5": "2025-09-30"})


def test_a_37_reduction_forfeits_its_share_from_its_receipt(secured):
    secured.add(CUT)
    assert secured.summary("security", "forfeited", "2025-10-05") == "0.00"
    assert secured.summary("security", "forfeited", "2025-10-06 00:00") == "33333.33"
    assert secured.due("forfeiture-pay", "2025-10-06") == ["2025-10-20 | open"]


def test_the_share_is_rounded_in_all_not_cut_by_cut(secured):
    secured.add(CUT, "- {type: MSQReduced, at: 2025-10-10, mw: 3, clause: 3.7}")
    assert secured.rows("security", "amount")[1:] == ["33333.33", "33333.34"]


@pytest.mark.parametrize(
    ("mw", "original", "current"),
    [("7", "33333.33", "45833.33"), ("6", "33333.33", "58333.33"), ("1", "88888.89", "100000.00")],
)
def test_an_increase_refunds_nothing_and_only_the_lowest_cut_counts(secured, mw, original, current):
    secured.add(CUT, "- {type: MSQIncreased, at: 2025-10-10, mw: 8}")
    secured.add(f"- {{type: MSQReduced, at: 2025-10-20, mw: {mw}, clause: 3.7}}")
    assert secured.summary("security", "forfeited") == original
    assert (
        secured.summary("security", "forfeited", assume={"forfeiture-base": "current"}) == current
    )


@pytest.mark.parametrize(
    ("event", "forfeited"),
    [
        ("type: MSQReduced, mw: 2, clause: 13.4", "33333.33"),
        ("type: TerminationNoticeIssued, ground: breach", "33333.33"),
        ("type: TerminationNoticeIssued, ground: condition-missed", "100000.00"),
        ("type: SecurityForfeitureNotified", "100000.00"),
    ],
)
def test_only_a_missed_condition_forfeits_the_rest(secured, event, forfeited):
    secured.add(CUT, f"- {{at: 2025-11-03, {event}}}")
    assert secured.summary("security", "forfeited") == forfeited


def test_nothing_is_forfeited_twice(secured):
    secured.add(
        WHOLE, "- {type: TerminationNoticeIssued, at: 2025-11-05, ground: condition-missed}"
    )
    assert secured.summary("security", "forfeited") == "100000.00"
    assert secured.due("forfeiture-pay", columns="subject due") == ["ALL | 2025-11-17"]


def test_recoveries_together_cannot_exceed_the_security(secured):
    secured.add(WHOLE, "- {type: SecurityCompensationPaid, at: 2025-11-10, amount: 60000}")
    drawn = "- {type: SecurityDrawn, at: %s, amount: %s}"
    assert "more than the Security" in secured.refusal(drawn % ("2025-11-20", "40000.01"))
    assert "more than the Security" in secured.refusal(drawn % ("2025-11-05", "40000.01"))
    secured.add(drawn % ("2025-11-20", "40000"))
    figures = "recovered outstanding return_due return_state"
    assert secured.summary("security", figures, "2025-11-19") == "60000.00 | 40000.00 | - | held"
    assert secured.summary("security", figures) == "100000.00 | 0.00 | - | due-promptly"


def test_recovering_more_than_was_forfeited_is_flagged(secured):
    secured.add(CUT, "- {type: SecurityDrawn, ref: DRAW, at: 2025-10-21, amount: 33333.34}")
    assert "$0.01 more has been recovered" in secured.flags("DRAW")


def test_it_is_at_risk_once_a_condition_is_overdue_until_it_is_returned(secured):
    secured.add("- {type: SecurityReturned, at: 2025-10-20}")
    at_risk = [
        secured.summary("security", "at_risk", f"2025-{d}") for d in ("09-30", "10-01", "10-20")
    ]
    assert at_risk == ["0.00", "100000.00", "0.00"]


def test_only_the_unforfeited_part_is_at_risk(secured):
    secured.add(CUT)
    assert secured.summary("security", "at_risk", "2026-10-01") == "0.00"
    assert secured.summary("security", "at_risk", "2026-10-02") == "66666.67"


@pytest.mark.parametrize(
    ("met", "expected"),
    [("2025-09-30 23:00", "0.00 | 2025-10-14"), ("2025-10-01", "100000.00 | -")],
)
def test_return_is_due_ten_business_days_after_timely_conditions(secured, met, expected):
    secured.add(MET % met)
    assert secured.summary("security", "at_risk return_due") == expected


@pytest.mark.parametrize(
    "cure",
    ["type: ConditionPrecedentWaived", "type: ConditionPrecedentDateExtended, due: 2025-10-06"],
)
def test_a_later_waiver_or_extension_cures_a_late_satisfaction(secured, cure):
    secured.add(MET % "2025-10-06", f"- {{at: 2025-10-09, condition: CP5, {cure}}}")
    assert secured.summary("security", "at_risk return_due", "2025-10-08") == "100000.00 | -"
    assert secured.summary("security", "at_risk return_due") == "0.00 | 2025-10-20"


def test_with_no_security_the_amounts_are_zero(deal):
    deal.sign(conditions={"CP5": "2025-09-30"}, msq_mw="9").add(CUT, WHOLE, MET % "2025-11-10")
    figures = "amount forfeited recovered outstanding at_risk return_due"
    assert deal.summary("security", figures) == "0.00 | " * 5 + "-"
    assert deal.due("forfeiture-pay") == deal.due("security-return") == []
    assert "more than" in deal.refusal("- {type: SecurityDrawn, at: 2025-11-20, amount: 1}")


# Two months after the final date is 1 December 2026; 20 Business Days more is the 31st.
@pytest.mark.parametrize(
    ("amount", "expires", "flag"),
    [
        ("100000", "2026-12-31", ""),
        ("99999.99", "2026-12-31", "11.2 | $99,999.99 is short of the Security ($100,000.00)."),
        ("100000", "2026-12-30", "11.2(g) | It expires on 2026-12-30, but has to last until"),
    ],
)
def test_a_guarantee_that_is_too_small_or_too_short_is_flagged(secured, amount, expires, flag):
    secured.add(
        "- {type: SecurityProvided, ref: G, at: 2025-06-10, "
        f"amount: {amount}, expires: {expires}}}"
    )
    assert secured.flags("G").startswith(flag)
    assert bool(secured.flags("G")) == bool(flag)


def test_recovered_security_is_a_negative_amount_outside_the_total(secured):
    secured.add(
        CUT, MET % "2025-10-10", "- {type: SecurityDrawn, at: 2025-10-21, amount: 33333.33}"
    )
    assert secured.earned("2025-10-21", "total security_recovered") == "2400.00 | -33333.33"
