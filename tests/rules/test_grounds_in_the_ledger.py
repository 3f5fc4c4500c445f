"""The grounds that the ledger gives: poor availability, and a continuous outage."""

import pytest
from rules.kit import activation, outage

TODAY = "eligible window_intervals window_unavailable intervals_to_spare"
NINE_DAYS = outage("2026-02-01", "2026-02-09")


@pytest.mark.parametrize(
    ("until", "expected"),
    [
        ("2026-02-09 21:00", "False | 720 | 71 | 1"),
        ("2026-02-09 21:30", "False | 720 | 72 | 0"),
        ("2026-02-10 18:00", "True | 720 | 73 | 0"),
    ],
)
def test_more_than_ten_percent_of_ninety_days_is_a_ground(signed, until, expected):
    signed.add(outage("2026-02-01", until))
    assert signed.summary("termination", TODAY, "2026-02-11 00:00") == expected


def test_today_is_not_in_its_own_window_and_the_ninety_first_day_back_has_left_it(signed):
    signed.add(outage("2026-02-01", "2026-02-10"))
    assert signed.summary("termination", TODAY, "2026-02-10") == "False | 720 | 72 | 0"
    assert signed.grounds(columns="opened closed closed_by standing") == [
        "2026-02-11 | 2026-05-03 | recovery | passed"
    ]


def test_an_outage_notified_late_counts_for_the_days_it_covered(signed):
    signed.add(outage("2026-02-01", "2026-02-10", at="2026-08-01"))
    assert signed.grounds("2026-07-31") == []
    assert signed.grounds("2026-08-01") == ["2026-02-11 | 2026-05-03"]
    assert signed.summary("termination", TODAY, to="2026-02-11") == "True | 720 | 80 | 0"


def test_provisional_intervals_count_as_available(signed):
    signed.add(NINE_DAYS, activation("AN", "2026-02-10 17:30"))
    assert signed.grounds() == []


@pytest.mark.parametrize(
    ("choice", "until", "expected"),
    [
        ("elapsed", "2025-10-01", ["2025-10-02 | 2025-10-11 | True"]),
        ("full", "2025-10-09", []),
        ("full", "2025-10-10", ["2025-10-11 | 2025-12-31 | True"]),
        ("wait", "2025-10-09", []),
        ("wait", "2025-10-10", ["2025-12-30 | 2025-12-31 | False"]),
    ],
)
def test_the_first_ninety_days_have_three_readings(signed, choice, until, expected):
    signed.add(outage("2025-10-01", until))
    reading = {"early-window": choice}
    assert signed.grounds(None, "opened closed short_window", assume=reading) == expected


@pytest.mark.parametrize(
    ("until", "expected"),
    [
        ("2026-03-03 18:30", []),
        ("2026-03-03 19:00", []),
        ("2026-03-03 19:01", []),
        ("2026-03-03 21:30", ["2026-03-03 | 2026-03-04"]),
    ],
)
def test_a_continuous_outage_must_still_be_running_at_the_days_end(signed, until, expected):
    signed.add(outage("2026-02-01 19:00", until))
    assert signed.grounds(ground="continuous-outage") == expected


@pytest.mark.parametrize(
    ("time", "expected"), [("18:30", []), ("19:00", []), ("19:30", ["2026-03-03 | -"])]
)
def test_it_must_span_more_than_thirty_times_twenty_four_hours(signed, time, expected):
    signed.add(outage("2026-02-01 19:00"))
    assert signed.grounds(f"2026-03-03 {time}", ground="continuous-outage") == expected


@pytest.mark.parametrize(("resumes", "opened"), [("18:29", "2026-03-03"), ("18:30", "2026-03-17")])
def test_one_available_interval_breaks_the_run_but_a_change_of_cause_does_not(
    signed, resumes, opened
):
    signed.add(
        outage("2026-02-01", "2026-02-15 18:00"),
        f"- {{type: ServiceTestFailed, at: 2026-02-16, from: 2026-02-15 {resumes}}}",
    )
    assert signed.grounds(ground="continuous-outage") == [f"{opened} | 2027-10-01"]


def test_a_ground_closes_on_the_day_that_the_contract_ends(signed):
    signed.add(outage("2027-09-01"))
    assert signed.grounds("2027-10-01 07:59") == ["2027-09-11 | -"]
    assert signed.grounds(None, "closed closed_by") == ["2027-10-01 | contract-end"]
    assert signed.summary("termination", "eligible", "2027-10-01 08:00") == "False"


def test_a_waiver_covers_the_occurrences_so_far_and_no_later_one(signed):
    signed.add(
        outage("2026-02-01", "2026-02-10"),
        "- {type: RightWaived, at: 2026-02-20, ground: availability}",
        outage("2026-08-01", "2026-08-10"),
    )
    eligible = [
        signed.summary("termination", "eligible", f"2026-{d}") for d in ("02-19", "02-20", "08-11")
    ]
    assert eligible == ["True", "False", "True"]
    assert signed.grounds("2026-08-11", "opened closed standing") == [
        "2026-02-11 | 2026-05-03 | waived",
        "2026-08-11 | - | open",
    ]


def test_a_134_reduction_is_shown_beside_the_ground_that_it_answered(signed):
    signed.add(
        "- {type: MSQReduced, at: 2026-01-05, mw: 4.5, clause: 13.4}",
        outage("2026-02-01", "2026-02-10"),
        "- {type: MSQReduced, ref: CUT, at: 2026-02-20, mw: 4, clause: 13.4}",
    )
    assert signed.grounds(None, "standing answered_by events") == ["passed | CUT | v3, CUT"]
