"""Edges at which two times or amounts are equal, each with the case just beside it."""

from datetime import datetime

import pytest
from rules.kit import RESERVE, activation, outage

BREACH = "- {type: BreachNotified, ref: BR, at: 2025-11-03}"  # to be remedied by 1 December
TEST = activation("T", "2025-10-12 17:30", 2, more="purpose: test")
SURVIVES = {"assume": {"passed-ground": "survives"}}


def event(kind, at, more=""):
    return f"- {{type: {kind}, at: {at}, {more}}}"


@pytest.mark.parametrize(("due", "standing"), [("2025-12-09", "passed"), ("2025-12-10", "gone")])
def test_a_remedy_on_the_last_day_of_a_later_extension_is_in_time(signed, due, standing):
    signed.add(
        BREACH,
        event("BreachRemedied", "2025-12-10", "breach: BR"),
        event("RemedyPeriodExtended", "2025-12-11", f"matter: BR, due: {due}"),
    )
    assert signed.grounds(columns="standing") == [standing]


@pytest.mark.parametrize(
    ("day", "lapses", "survives"),
    [
        ("2025-12-09", "True | -", "True | -"),
        ("2025-12-10", "False | breach", "True | breach"),
        ("2025-12-15", "False | -", "False | -"),
    ],
)
def test_hindsight_on_the_days_that_a_ground_passed_and_was_answered(signed, day, lapses, survives):
    signed.add(
        BREACH,
        event("BreachRemedied", "2025-12-10", "breach: BR"),
        event("MSQReduced", "2025-12-15", "mw: 4, clause: 13.4"),
    )
    figures = "termination", "eligible surviving_grounds", "2026-01-05"
    assert signed.summary(*figures, to=day) == lapses
    assert signed.summary(*figures, to=day, **SURVIVES) == survives


@pytest.mark.parametrize(("as_at", "owed"), [("18:29", []), ("18:29:59.999999", ["T"])])
def test_a_test_awaits_its_result_from_the_moment_that_it_ends(signed, as_at, owed):
    signed.add(TEST)
    assert signed.rows("pending", "subject", datetime.fromisoformat(f"2025-10-12 {as_at}")) == owed


@pytest.mark.parametrize(("at", "state"), [("17:30", "met"), ("17:31", "overdue")])
def test_a_test_that_starts_as_it_is_required_answers_the_requirement(signed, at, state):
    signed.add(TEST, event("ServiceTestRequired", f"2025-10-12 {at}", "due: 2025-10-20"))
    signed.add(event("ServiceTestRequired", f"2025-10-12 {at}"))
    assert signed.due("service-test", "2025-10-21", "state") == [state]
    assert ("test-hold" in signed.rows("pending", "what", "2025-10-21")) is (state == "overdue")


@pytest.mark.parametrize(("start", "result"), [("18:30", "passed"), ("18:31", "-")])
def test_a_pass_from_the_end_of_a_test_is_of_that_test(signed, start, result):
    signed.add(TEST, event("ServiceTestPassed", "2025-10-14", f"from: 2025-10-12 {start}"))
    assert signed.rows("tests", "determined", where={"test": "T"}) == [result]


@pytest.mark.parametrize(("at", "result"), [("2025-09-14", "-"), ("2025-09-15", "passed")])
def test_a_ruling_on_the_day_of_a_demonstration_is_about_it(deal, at, result):
    deal.sign(conditions={"CP5": "2025-09-30"}).add(
        event("DemonstrationHeld", "2025-09-01", "from: 2025-09-15 17:30, until: 2025-09-15 21:30"),
        event("ConditionPrecedentSatisfied", at, "condition: CP5"),
    )
    assert deal.rows("tests", "determined", "2025-09-20") == [result]


@pytest.mark.parametrize(("at", "flagged"), [("09:59", True), ("10:00", False)])
@pytest.mark.parametrize(
    ("kind", "more"),
    [("ServiceTestFailed", "from: 2025-10-12"), ("EquipmentChanged", "description: New chiller")],
)
def test_a_test_may_be_required_as_its_reason_is_recorded(signed, kind, more, at, flagged):
    signed.add(event(kind, "2025-10-14 10:00", more))
    signed.add(event("ServiceTestRequired", f"2025-10-14 {at}", "ref: REQ"))
    assert ("no right" in signed.flags("REQ")) is flagged


@pytest.mark.parametrize(("at", "added"), [("2026-02-02", []), ("2026-02-03", ["2026-02-02"])])
def test_a_progress_report_on_the_next_due_date_misses_only_one(deal, at, added):
    deal.sign(at="2025-08-02", conditions={"CP5": "2026-09-30"})
    deal.add(event("ProgressReportProvided", at))
    dues = deal.due("progress-report", "2026-02-04", "due")
    assert dues[:-1] == ["2025-11-02", *added]


@pytest.mark.parametrize(("as_at", "count"), [("2025-09-02", 1), ("2025-09-03", 2)])
def test_the_next_progress_report_shows_once_one_is_overdue(deal, as_at, count):
    assert len(deal.sign(conditions={"CP5": "2026-09-30"}).due("progress-report", as_at)) == count


@pytest.mark.parametrize(("start", "flagged"), [("17:59", True), ("18:00", False)])
def test_an_outage_from_the_end_of_a_call_is_no_bar_to_it(signed, start, flagged):
    signed.add(outage(f"2025-10-12 {start}", at="2025-10-10"), activation("AN", "2025-10-12 17:30"))
    assert ("already known" in signed.flags("AN")) is flagged


@pytest.mark.parametrize("kind", ["UnavailabilityDetermined", "UnavailabilityNotified"])
def test_an_outage_restored_at_its_own_start_costs_nothing(deal, kind):
    start = "from: 2025-12-03 12:00"
    deal.sign(RESERVE).add(
        event(kind, "2025-12-01", start), event("AvailabilityRestored", "2025-12-02", start)
    )
    assert deal.day("2025-12-03") == "."


@pytest.mark.parametrize(("mw", "indicated"), [("99.9", "failed"), ("100", "passed")])
def test_a_reserve_test_passes_at_exactly_the_reserve(deal, mw, indicated):
    deal.sign(RESERVE).add(event("ReserveTested", "2025-11-20", f"mw: {mw}"))
    assert deal.rows("tests", "indicated") == [indicated]


@pytest.mark.parametrize(
    ("start", "usage"),
    [
        ("2025-11-30 23:30", "0.00"),
        ("2025-12-01 00:00", "50000.00"),
        ("2026-03-31 23:30", "50000.00"),
        ("2026-04-01 00:00", "0.00"),
    ],
)
def test_usage_is_paid_in_the_first_and_last_intervals_of_the_period(deal, start, usage):
    deal.sign(RESERVE, reserve_type="generation").add(activation("AN", start, mw=100))
    deal.meter(start[:10], f"{start[:10]} 23:30", 0, {start: [100]}, flow="injection")
    assert deal.summary("payments", "activation", "2026-04-02") == usage


@pytest.mark.parametrize(
    ("as_at", "charge"), [("2026-03-30 23:59", "0.00"), ("2026-03-30", "1000.00")]
)
def test_the_termination_charge_falls_once_the_last_day_has_ended(deal, as_at, charge):
    notice = event("TerminationNoticeIssued", "2026-03-02", "ground: convenience, date: 2026-03-30")
    deal.sign(RESERVE).add(notice)
    assert deal.summary("payments", "termination", as_at) == charge


@pytest.mark.parametrize(
    ("start", "opened"),
    [
        ("2025-12-01 00:00", ["2025-12-01"]),
        ("2026-01-13 17:30", ["2026-01-13"]),
        ("2026-01-13 18:00", []),
    ],
)
def test_a_shortfall_gives_a_ground_from_the_start_until_the_end(deal, start, opened):
    deal.sign(RESERVE, reserve_type="generation").add(
        activation("AN", start, mw=100), event("TerminationNoticeIssued", "2026-01-13 18:00")
    )
    deal.meter(start[:10], f"{start[:10]} 23:30", 0, flow="injection")
    assert deal.grounds(columns="opened") == opened


@pytest.mark.parametrize(
    ("due", "rows"),
    [("2025-10-09", ["2025-10-01 | -"]), ("2025-10-10", ["2025-10-01 | 2025-10-10"])],
)
def test_an_extension_to_its_own_day_closes_the_ground_for_that_day(deal, due, rows):
    deal.sign(conditions={"CP5": "2025-09-30"})
    deal.add(event("ConditionPrecedentDateExtended", "2025-10-10", f"condition: CP5, due: {due}"))
    assert deal.grounds("2025-10-10") == rows


@pytest.mark.parametrize(("start", "count"), [("2025-09-02", 0), ("2025-09-03", 1)])
def test_no_progress_report_is_due_on_the_day_of_the_start(deal, start, count):
    assert len(deal.sign(earliest_start=start).due("progress-report")) == count


@pytest.mark.parametrize(("as_at", "opened"), [("07:59", []), ("08:00", ["2025-10-01"])])
def test_a_breach_is_a_ground_from_the_moment_of_the_start(signed, as_at, opened):
    signed.add(event("BreachNotified", "2025-09-15", "remediable: false"))
    assert signed.grounds(f"2025-10-01 {as_at}", "opened") == opened


@pytest.mark.parametrize(("end", "months"), [("2025-11-01", 1), ("2025-11-02", 2)])
def test_a_month_with_one_day_in_the_term_has_an_invoice_due(deal, end, months):
    assert len(deal.sign(end_date=end, final_cp_date=end).due("invoice-issue")) == months


@pytest.mark.parametrize(("amount", "clocks"), [("62000", 1), ("62000.01", 2)])
def test_only_a_higher_revision_is_to_be_paid(signed, amount, clocks):
    signed.add(
        event("InvoiceIssued", "2025-12-08", "ref: INV, month: 2025-10, amount: 62000"),
        event("InvoiceRevised", "2025-12-15", f"invoice: INV, amount: {amount}"),
    )
    assert len(signed.due("invoice-pay")) == clocks


@pytest.mark.parametrize(("start", "ways"), [("10-31", "month, week"), ("11-01", "month")])
def test_registering_on_a_months_last_day_bills_that_day_by_week(signed, start, ways):
    registers = f"from: 2025-{start}, provider_status: market-participant"
    signed.add(event("ProviderStatusChanged", "2025-10-20", registers))
    assert signed.rows("invoices", "billed_by", to="2025-10-31") == [ways]


@pytest.mark.parametrize(("paid", "flagged"), [("999.99", True), ("1000", False)])
def test_a_guarantee_may_be_returned_once_nothing_is_outstanding(deal, paid, flagged):
    deal.sign(conditions={"CP5": "2025-09-30"}, security="1000").add(
        event("SecurityForfeitureNotified", "2025-10-06"),
        event("SecurityCompensationPaid", "2025-10-06", f"ref: PAID, amount: {paid}"),
        event("SecurityReturned", "2025-10-07", "ref: BACK"),
    )
    assert deal.flags("PAID") == ""
    assert bool(deal.flags("BACK")) is flagged


@pytest.mark.parametrize(("at", "day"), [("17:59", "x......."), ("18:00", "........")])
def test_an_outage_notified_as_it_ends_has_no_time_left_to_count(signed, at, day):
    signed.add(outage("2025-10-12 17:30", "2025-10-12 18:00", at=f"2025-10-12 {at}"))
    assert signed.day("2025-10-12", assume={"late-outage-notice": "notice-time"}) == day


def test_no_gap_is_reported_on_the_days_that_have_every_reading(signed):
    signed.meter("2025-10-01", "2025-10-06", 3, {"2025-10-03 12:00": [None]})
    assert signed.rows("coverage", "from to intervals", "2025-10-05") == [
        "2025-10-03 | 2025-10-03 | 1"
    ]


@pytest.mark.parametrize(("as_at", "eligible"), [("09:59", "True"), ("10:00", "False")])
def test_a_passed_ground_survives_only_until_the_end(signed, as_at, eligible):
    signed.add(
        BREACH,
        event("BreachRemedied", "2025-12-10", "breach: BR"),
        event("TerminationNoticeIssued", "2025-12-15 10:00"),
    )
    assert signed.summary("status", "eligible", f"2025-12-15 {as_at}", **SURVIVES) == eligible
