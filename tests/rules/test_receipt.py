"""When a formal notice counts, and those that count for nothing. 3 October 2025 is a Friday."""

import pytest
from rules.kit import BATTERY, MINIMUM, SPEC, Deal, outage

WAIVED = "- {type: ConditionPrecedentWaived, ref: WAIVE, condition: CP5, at: %s}"
EXTENDED = "- {type: ConditionPrecedentDateExtended, ref: %s, condition: CP5, at: %s, due: %s}"
ENDED = "- {type: TerminationNoticeIssued, ref: END, at: %s}"
BREACH = "- {type: BreachNotified, ref: BR, at: 2025-11-03 10:00}"  # to remedy by 1 December
LONGER = "- {type: RemedyPeriodExtended, ref: EXT, matter: BR, at: %s, due: %s}"


@pytest.fixture
def missed(deal):
    return deal.sign(security="100000", conditions={"CP5": "2025-09-30"})


@pytest.mark.parametrize(
    ("sent", "starts"),
    [
        ("2025-10-03 15:59", "2025-10-03"),
        ("2025-10-03 16:00", "2025-10-03"),
        ("2025-10-03 16:01", "2025-10-06"),
        ("2025-10-04", "2025-10-06"),
        ("2025-10-03, posted: true", "2025-10-10"),
    ],
)
def test_a_waiver_starts_the_contract_on_the_day_of_its_receipt(missed, sent, starts):
    missed.add(WAIVED % sent)
    assert missed.summary("status", "starts_at") == f"{starts} 08:00"


def test_a_notice_on_its_way_is_shown_and_changes_nothing(missed):
    missed.add(WAIVED % "2025-10-03 17:00")
    assert missed.summary("status", "starts_at eligible", "2025-10-05") == "- | True"
    (answer,) = missed.rows("status", "answer", "2025-10-05", {"topic": "On its way"})
    assert answer == "WAIVE (Condition precedent waived) counts from its receipt on 2025-10-06."
    assert missed.rows("status", "answer", "2025-10-06", {"topic": "On its way"}) == []


def test_an_extension_in_the_post_leaves_the_ground_open_until_it_arrives(missed):
    missed.add(EXTENDED % ("EXT", "2025-09-30, posted: true", "2025-10-31"))
    assert missed.grounds("2025-10-20") == ["2025-10-01 | 2025-10-07"]


@pytest.mark.parametrize(
    ("waived", "forfeited", "held"), [("16:30", "0.00", "False"), ("17:30", "100000.00", "True")]
)
def test_notices_received_together_count_in_the_order_sent(missed, waived, forfeited, held):
    missed.add(ENDED % "2025-10-03 17:00", WAIVED % f"2025-10-03 {waived}")
    assert missed.summary("security", "forfeited") == forfeited
    assert missed.rows("decisions", "held_then holds_with_hindsight") == [f"{held} | {held}"]


def test_a_termination_by_email_overtakes_a_waiver_in_the_post(missed):
    missed.add(WAIVED % "2025-10-02, posted: true", ENDED % "2025-10-03 10:00")
    assert missed.rows("decisions", "ground held_then") == ["condition-missed | True"]
    assert missed.summary("status", "state starts_at") == "terminated | -"


@pytest.mark.parametrize(
    ("day", "forfeited"), [("2025-09-30", "0.00"), ("2025-10-01", "100000.00")]
)
def test_a_termination_with_no_ground_forfeits_once_a_condition_is_missed(missed, day, forfeited):
    missed.add(ENDED % f"{day} 10:00")
    assert missed.summary("security", "forfeited") == forfeited


def test_a_right_is_waived_from_the_waivers_receipt(missed):
    missed.add("- {type: RightWaived, at: 2025-10-03 17:00, ground: condition-missed}")
    eligible = [missed.summary("status", "eligible", day) for day in ("2025-10-05", "2025-10-06")]
    assert eligible == ["True", "False"]


@pytest.mark.parametrize(
    ("asked", "due"),
    [("2025-09-29", "2025-09-30"), ("2025-09-30", "2025-09-30"), ("2025-10-01", "2025-10-01")],
)
def test_an_extension_cannot_bring_a_condition_forward(missed, asked, due):
    missed.add(EXTENDED % ("EXT", "2025-09-01", asked))
    assert missed.rows("conditions", "due") == [due]
    assert ("no effect" in missed.flags("EXT")) is (asked != due)


def test_after_a_cut_an_extension_is_measured_from_the_last_written_date(missed):
    missed.add(
        "- {type: MSQReduced, at: 2025-10-02, mw: 4, clause: 3.7}",
        EXTENDED % ("FIRST", "2025-10-07", "2025-11-28"),
        EXTENDED % ("SECOND", "2025-10-08", "2025-11-27"),
    )
    assert missed.rows("conditions", "due") == ["2025-11-28"]
    assert (missed.flags("FIRST"), "from 2025-11-28" in missed.flags("SECOND")) == ("", True)


@pytest.mark.parametrize(
    ("asked", "opens"),
    [("2025-11-30", "2025-12-02"), ("2025-12-01", "2025-12-02"), ("2025-12-02", "2025-12-03")],
)
def test_an_extension_cannot_shorten_a_remedy_period(signed, asked, opens):
    signed.add(BREACH, LONGER % ("2025-11-04", asked))
    assert signed.grounds("2025-12-10", "opened") == [opens]
    assert ("no effect" in signed.flags("EXT")) is (asked == "2025-11-30")


@pytest.mark.parametrize(("holds", "mw"), [("07:59", "4"), ("08:00", "5"), ("08:01", "5")])
def test_a_cut_moves_nothing_unless_it_holds_before_the_end(missed, holds, mw):
    cut = f"- {{type: MSQReduced, ref: CUT, at: 2025-10-02, from: 2027-10-01 {holds}, "
    missed.add(cut + "mw: 4, clause: 3.7}")
    assert missed.summary("status", "msq_mw") == mw
    assert missed.summary("security", "forfeited") == ("20000.00" if mw == "4" else "0.00")
    assert ("no effect" in missed.flags("CUT")) is (mw == "5")


@pytest.mark.parametrize(("form", "opened"), [(SPEC, "2025-07-30"), (MINIMUM, "2025-07-01")])
def test_a_specification_gives_a_ground_for_insolvency_before_the_start(deal, form, opened):
    deal.sign(form).add("- {type: InsolvencyEventOccurred, at: 2025-07-01}")
    assert deal.grounds("2025-09-01") == [f"{opened} | -"]


def test_under_minimum_demand_an_extension_may_pass_the_final_date(deal):
    deal.sign(MINIMUM, conditions={"CP5": "2025-10-01"})
    deal.add(EXTENDED % ("EXT", "2026-09-01", "2026-12-01"))
    assert deal.grounds("2027-01-01") == ["2026-12-02 | -"]


def test_the_window_after_the_end_is_that_of_the_last_day(signed):
    signed.add(outage("2026-02-01", "2026-02-13"), ENDED % "2026-02-16 10:00")
    figures = "day eligible window_intervals intervals_over"
    assert signed.summary("termination", figures) == "2026-02-16 | False | 720 | 32"
    assert signed.summary("status", "window_availability_pct intervals_over") == "85.555556 | 32"


FIGURES = {
    "status": "state starts_at msq_mw eligible security_at_risk security_outstanding overdue",
    "payments": "total",
    "conditions": "met late",
}


@pytest.mark.parametrize(
    "notice",
    [
        "ConditionPrecedentWaived, condition: CP5",
        "ConditionPrecedentDateExtended, condition: CP5, due: 2025-11-28",
        "MSQReduced, mw: 4, clause: 3.7",
        "SecurityForfeitureNotified",
        "RightWaived, ground: condition-missed",
        "TerminationNoticeIssued",
    ],
)
def test_a_posted_notice_is_no_notice_until_it_arrives_and_then_one_of_that_day(
    store, tmp_path, notice
):
    none, posted, emailed = (
        Deal(store, tmp_path, name).sign(security="100000", conditions={"CP5": "2025-09-30"})
        for name in "ABC"
    )
    posted.add(f"- {{at: 2025-10-03, posted: true, type: {notice}}}")
    emailed.add(f"- {{at: 2025-10-10, type: {notice}}}")

    def figures(deal, day):
        summaries = (deal.summary(report, names, day) for report, names in FIGURES.items())
        return [*summaries, deal.grounds(day, "opened closed standing")]

    assert figures(posted, "2025-10-09") == figures(none, "2025-10-09")
    for day in "2025-10-10", "2025-10-27":
        assert figures(posted, day) == figures(emailed, day) != figures(none, day)


@pytest.mark.parametrize(("as_at", "moved"), [("2025-11-09", False), ("2025-11-10 00:00", True)])
def test_a_cut_in_the_post_leaves_the_cap_alone(signed, as_at, moved):
    signed.add("- {type: MSQReduced, at: 2025-11-03, posted: true, mw: 4, clause: 13.4}")
    assert (signed.summary("liability", "provider_cap", as_at) != "1460000.00") is moved


@pytest.mark.parametrize(("as_at", "days"), [("2025-10-12", 12), ("2025-10-13 00:00", 7)])
def test_days_after_a_terminations_date_are_paid_until_it_arrives(signed, as_at, days):
    signed.add(ENDED % "2025-10-06, posted: true, date: 2025-10-07")
    assert signed.summary("payments", "total", as_at) == f"{2000 * days}.00"
    assert signed.summary("status", "ends_at", as_at) == "2025-10-13 00:00"


@pytest.mark.parametrize(
    ("as_at", "forfeited", "due"),
    [("2025-10-12", "20000.00", "2026-04-01"), ("2025-10-13", "100000.00", "2025-09-30")],
)
def test_a_termination_forestalls_a_cut_only_once_it_arrives(deal, as_at, forfeited, due):
    deal.sign(security="100000", conditions={"CP5": "2025-09-30"}, final_cp_date="2026-04-01")
    deal.add(
        "- {type: MSQReduced, at: 2025-10-02, from: 2025-11-01, mw: 4, clause: 3.7}",
        ENDED % "2025-10-06, posted: true",
    )
    assert deal.summary("security", "forfeited", as_at) == forfeited
    assert deal.rows("conditions", "due", as_at) == [due]


@pytest.mark.parametrize(("as_at", "total"), [("2025-10-12", "32000.00"), ("2025-10-13", "0.00")])
def test_a_termination_shortens_the_days_of_an_offset_only_once_it_arrives(deal, as_at, total):
    deal.sign(BATTERY, interpretations={"offset-days": "term"}).add(
        "- {type: CapacityCreditsAssigned, at: 2025-09-26, year: 2025, mw: 20, price: 146000}",
        ENDED % "2025-10-06, posted: true",
    )
    assert deal.earned("2025-10-01", "total", as_at=as_at) == total
