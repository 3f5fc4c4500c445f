"""The availability ledger, and each cause in it."""

import pytest
from rules.kit import activation, outage

DAY = "2025-11-05"


def period(kind, first, until=None, day=DAY):
    end = f", until: {day} {until}" if until else ""
    return f"- {{type: {kind}, at: {day} 09:00, from: {day} {first}{end}}}"


@pytest.mark.parametrize(
    ("time", "count"), [("17:59", 0), ("18:00", 1), ("21:29", 7), ("21:30", 8)]
)
def test_an_interval_enters_the_ledger_when_it_has_ended(signed, time, count):
    assert signed.summary("availability", "intervals", f"2025-10-01 {time}") == str(count)


def test_an_empty_ledger_has_no_percentage(signed):
    assert signed.summary("availability", "intervals availability_pct", "2025-09-30") == "0 | -"


def test_an_interval_that_the_end_cuts_short_is_left_out(deal):
    deal.sign(service_window="14:00-18:00")
    deal.add("- {type: TerminationNoticeIssued, at: 2025-10-01 15:10, ground: breach}")
    assert deal.rows("availability", "start") == ["2025-10-01 14:00", "2025-10-01 14:30"]


def test_the_latest_published_window_overrides_the_standing_one_for_its_day(signed):
    signed.add("""
    - {type: ServiceWindowsPublished, at: 2025-09-20, days: {2025-10-02: 16:30-17:30}}
    - {type: ServiceWindowsPublished, at: 2025-09-01, days: {2025-10-02: 10:00-14:00}}
    """)
    assert signed.rows("availability", "start", from_="2025-10-02", to="2025-10-03")[:3] == [
        "2025-10-02 16:30",
        "2025-10-02 17:00",
        "2025-10-03 17:30",
    ]
    assert signed.earned("2025-10-02", "availability") == "500.00"


@pytest.mark.parametrize("kind", ["UnavailabilityNotified", "UnavailabilityDetermined"])
@pytest.mark.parametrize(
    ("first", "until", "day"),
    [
        ("12:00", "17:30", "........"),
        ("12:00", "17:31", "x......."),
        ("18:00", "19:00", ".xx....."),
        ("17:59", "19:01", "xxxx...."),
        ("21:30", "23:00", "........"),
    ],
)
def test_any_overlap_with_an_outage_counts(signed, kind, first, until, day):
    signed.add(period(kind, first, until))
    assert signed.day(DAY) == day


def test_a_bare_until_takes_in_its_day(signed):
    signed.add(outage(DAY, DAY))
    assert signed.summary("availability", "unavailable") == "8"


def test_a_restoration_ends_each_outage_then_running_and_no_other(signed):
    signed.add(
        period("UnavailabilityNotified", "17:00"),
        period("UnavailabilityNotified", "17:45", "20:00"),
        period("UnavailabilityNotified", "20:30"),
        period("UnavailabilityDetermined", "19:30", "20:00"),
        period("AvailabilityRestored", "18:30"),
    )
    assert signed.day(DAY) == "xx..x.xx"
    assert signed.day("2027-09-30") == "xxxxxxxx"


def test_a_restoration_without_a_from_counts_from_its_at(signed):
    signed.add(outage(DAY), f"- {{type: AvailabilityRestored, at: {DAY} 18:10}}")
    assert signed.day(DAY) == "xx......"


@pytest.mark.parametrize(("at", "day"), [("08:00", "...xxxxx"), ("10:00", "........")])
def test_a_restoration_at_an_outages_very_start_ends_it_only_if_notified_later(signed, at, day):
    signed.add(period("UnavailabilityNotified", "19:00"))
    signed.add(f"- {{type: AvailabilityRestored, at: {DAY} {at}, from: {DAY} 19:00}}")
    assert signed.day(DAY) == day


@pytest.mark.parametrize(
    ("losses", "day"),
    [
        ([("18:00", "18:30")], ".x......"),
        ([("18:01", "18:59")], "........"),
        ([("18:00", "18:10"), ("18:10", "18:30")], ".x......"),
        ([("18:00", "18:10"), ("18:11", "18:30")], "........"),
        ([("20:10", None)], "......xx"),
    ],
)
def test_visibility_must_be_lost_for_the_whole_interval(signed, losses, day):
    signed.add(*(period("CommunicationLost", *loss) for loss in losses))
    assert signed.day(DAY) == day


def test_only_restored_communication_ends_a_loss_of_it(signed):
    signed.add(
        period("CommunicationLost", "17:00"),
        period("AvailabilityRestored", "18:00"),
        period("CommunicationRestored", "19:29"),
    )
    assert signed.day(DAY) == "xxx....."


def test_non_compliance_costs_the_intervals_left_in_the_notice(signed):
    signed.add(
        activation("AN", f"{DAY} 18:00", 4),
        f"- {{type: ActivationNoticeCancelled, at: {DAY} 19:00, activation: AN}}",
        "- {type: ActivationNonComplianceDetermined, at: 2025-11-10, activation: AN}",
    )
    assert signed.day(DAY, "2025-11-09") == ".??....."
    assert signed.day(DAY) == ".xx....."


@pytest.mark.parametrize("kind", ["ServiceTestPassed", "AvailabilityDetermined"])
@pytest.mark.parametrize(
    ("cleared", "day"), [("18:00", ".xxxxxxx"), ("18:10", ".xxxxxxx"), ("19:00", ".xx.....")]
)
def test_a_failed_test_lasts_until_the_next_later_clearance(signed, kind, cleared, day):
    signed.add(period("ServiceTestFailed", "18:10"), period(kind, cleared))
    assert signed.day(DAY) == day


def test_a_pass_without_a_from_counts_from_its_at_and_a_restoration_clears_no_test(signed):
    signed.add(period("ServiceTestFailed", "17:30"), period("AvailabilityRestored", "18:00"))
    signed.add(f"- {{type: ServiceTestPassed, at: {DAY} 19:00}}")
    assert signed.day(DAY) == "xxx....."


def test_an_interval_with_many_causes_is_unavailable_once_and_names_them_all(signed):
    kinds = ("UnavailabilityNotified", "CommunicationLost", "UnavailabilityDetermined")
    signed.add(*(period(kind, "18:00", "18:30") for kind in kinds))
    assert signed.rows("availability", "causes clause events", where={"state": "unavailable"}) == [
        "determined, no-visibility, notified | 5.3(e), 5.3(d), 5.3(c) | v4, v3, v2"
    ]


def test_an_unmeasured_activation_is_provisional_and_counts_as_available(signed):
    signed.add(
        activation("AN", f"{DAY} 17:30", 3), period("UnavailabilityNotified", "18:30", "19:00")
    )
    assert signed.day(DAY) == "??x....."
    figures = "intervals unavailable provisional availability_pct"
    assert signed.summary("availability", figures, from_=DAY, to=DAY) == "8 | 1 | 2 | 87.5"
    assert signed.earned(DAY) == "1750.00 | 0.00"


@pytest.mark.parametrize(
    ("at", "day"), [("09:00", ".xxxx..."), ("19:10", "...xx..."), ("20:00", "........")]
)
def test_by_another_reading_an_outage_counts_only_from_its_notice(signed, at, day):
    signed.add(outage(f"{DAY} 18:00", f"{DAY} 20:00", at=f"{DAY} {at}"))
    assert signed.day(DAY) == ".xxxx..."
    assert signed.day(DAY, assume={"late-outage-notice": "notice-time"}) == day
