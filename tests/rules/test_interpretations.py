"""Settling or assuming a reading, and what each other reading would change."""

import pytest
from rules.kit import activation, outage

import ncess

ADOPTED = (
    "- {type: InterpretationAdopted, at: 2026-01-05, name: price-divisor, choice: all-intervals}"
)


def test_the_defaults_are_stored_with_the_terms_and_printed_on_every_report(signed):
    defaults = {
        "early-window": "elapsed",
        "price-divisor": "service-intervals",
        "forfeiture-base": "original",
        "late-outage-notice": "stated-start",
        "short-notice": "excuses",
        "rrmse-denominator": "mean",
        "passed-ground": "lapses",
        "condition-after-cut": "final-date",
        "first-day": "whole",
        "cap-period": "to-end-date",
    }
    assert signed.store.log(signed.name).rows[0]["fields"]["interpretations"] == defaults
    assert signed.report("msq").assumptions == defaults


def test_an_adopted_reading_serves_the_whole_contract_unless_another_is_assumed(signed):
    signed.add(ADOPTED)
    assert signed.earned("2025-10-01", "total", as_at="2026-01-04") == "2000.00"
    assert signed.earned("2025-10-01", "total") == "333.33"
    assert (
        signed.earned("2025-10-01", "total", assume={"price-divisor": "service-intervals"})
        == "2000.00"
    )


def test_the_latest_adoption_wins(signed):
    signed.add(ADOPTED.replace("01-05", "02-05").replace("all-", "service-"), ADOPTED)
    assert signed.earned("2025-10-01", "total") == "2000.00"


@pytest.mark.parametrize(
    ("name", "choice"), [("early-window", "late"), ("delivery-tolerance", "none")]
)
def test_a_reading_that_the_form_lacks_is_refused(signed, name, choice):
    adoption = f"- {{type: InterpretationAdopted, at: 2026-01-05, name: {name}, choice: {choice}}}"
    assert name in signed.refusal(adoption)
    with pytest.raises(ncess.Refusal, match=name):
        signed.report("status", assume={name: choice})


def test_sensitivity_has_a_row_for_each_other_choice(deal):
    deal.sign(security="100000").add(
        "- {type: MSQReduced, at: 2025-07-01, mw: 4, clause: 3.7}",
        "- {type: MSQReduced, at: 2025-08-01, mw: 3, clause: 3.7}",
        outage("2025-10-01", "2025-10-01", at="2025-10-02"),
        activation("AN", "2025-10-20 17:30", mw=3, notice=60),
    )
    deal.meter("2025-10-01", "2025-10-22", 12, {"2025-10-20 17:30": [11]})
    gone = "availability: 2025-10-02 to 2025-10-11 becomes none"
    columns = "name choice total_change forfeited_change termination_changes"
    assert deal.rows("sensitivity", columns, "2025-10-21") == [
        f"early-window | full | 0.00 | 0.00 | {gone}",
        f"early-window | wait | 0.00 | 0.00 | {gone}",
        "price-divisor | all-intervals | -20000.00 | 0.00 | -",
        "forfeiture-base | current | 0.00 | 5000.00 | -",
        f"late-outage-notice | notice-time | 1200.00 | 0.00 | {gone}",
        "short-notice | binds | -550.00 | 0.00 | -",
        "short-notice | voids | -400.00 | 0.00 | -",
        "rrmse-denominator | literal | 0.00 | 0.00 | -",
        "passed-ground | survives | 0.00 | 0.00 | -",
        "condition-after-cut | still-overdue | 0.00 | 0.00 | -",
        "first-day | from-the-time | 0.00 | 0.00 | -",
        "cap-period | to-termination | 0.00 | 0.00 | -",
    ]


def test_sensitivity_starts_from_the_reading_in_use(signed):
    signed.add(ADOPTED)
    day = {"from_": "2025-10-01", "to": "2025-10-01"}
    rows = signed.rows(
        "sensitivity", "choice total_change events", None, {"name": "price-divisor"}, **day
    )
    assert rows == ["service-intervals | 1666.67 | v2"]
