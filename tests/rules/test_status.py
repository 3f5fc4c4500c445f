"""What a manager is told: the tested figure, what is out, what is due, and what has lapsed."""

import pytest
from rules.kit import MINIMUM, RESERVE, outage

SURVIVES = {"passed-ground": "survives"}
LATE_REMEDY = (
    "- {type: BreachNotified, ref: BR, at: 2025-11-03 10:00}",
    "- {type: BreachRemedied, at: 2025-12-10, breach: BR}",
)
ENDED = "- {type: TerminationNoticeIssued, at: 2025-12-15 10:00, ground: breach}"


def answer(deal, topic, as_at):
    return " ".join(deal.rows("status", "answer", as_at, {"topic": topic}))


@pytest.mark.parametrize(
    ("until", "figures", "words"),
    [
        ("2026-02-09 21:00", "1 | 0 | False", "1 to spare."),
        ("2026-02-09 21:30", "0 | 0 | False", "0 to spare."),
        ("2026-02-10 18:00", "0 | 1 | True", "1 over the 72 allowed."),
    ],
)
def test_it_says_how_far_the_window_is_from_the_limit(signed, until, figures, words):
    signed.add(outage("2026-02-01", until))
    day = "2026-02-16"
    assert signed.summary("status", "intervals_to_spare intervals_over eligible", day) == figures
    assert signed.rows("status", "topic", day)[:3] == ["State", "Last 90 days", "May terminate"]
    assert answer(signed, "Last 90 days", day).endswith(words)


@pytest.mark.parametrize(
    ("as_at", "causes"),
    [("12:00", "-"), ("17:59", "-"), ("18:00", "notified"), ("18:29", "notified"), ("18:30", "-")],
)
def test_it_gives_the_causes_of_the_interval_that_is_running_or_next(signed, as_at, causes):
    signed.add(outage("2026-01-07 18:10", "2026-01-07 18:20", at="2026-01-06"))
    assert signed.summary("status", "unavailable_now", f"2026-01-07 {as_at}") == causes
    attention = signed.summary("status", "attention", f"2026-01-07 {as_at}")
    assert ("out now" in attention) is (causes != "-")


@pytest.mark.parametrize("form", [MINIMUM, RESERVE])
def test_an_open_outage_is_out_now_under_any_form_until_the_end(deal, form):
    deal.sign(form).add(outage("2026-01-05"))
    said = answer(deal, "Now", "2026-01-07")
    assert said == "OUT: notified outage, since 2026-01-05 00:00, with no end yet."
    assert deal.summary("status", "unavailable_now") == "-"


def test_the_next_duty_passes_over_a_right(signed):
    signed.add(
        "- {type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 62000}",
        "- {type: PaymentMade, at: 2025-12-09, invoice: OCT, amount: 62000}",
    )
    figures = signed.summary("status", "next_deadline next_duty next_duty_due", "2026-01-20")
    assert figures == "disagreement-lodge | invoice-issue | 2026-02-09"


@pytest.mark.parametrize(
    ("as_at", "state", "warning"),
    [
        ("2025-10-05", "open", None),
        ("2025-10-06", "open", "guarantee near expiry"),
        ("2025-11-05", "open", "guarantee near expiry"),
        ("2025-11-06", "overdue", "guarantee expired"),
    ],
)
def test_a_guarantee_that_is_needed_is_watched_to_its_expiry(deal, as_at, state, warning):
    deal.sign(security="1000", conditions={"CP5": "2025-09-30"})
    deal.add("- {type: SecurityProvided, at: 2025-06-10, amount: 1000, expires: 2025-11-05}")
    assert deal.due("security-expiry", "2025-09-30") == []
    assert deal.due("security-expiry", as_at) == [f"2025-11-05 | {state}"]
    attention = deal.report("status", as_at).summary["attention"]
    assert next((each for each in attention if "guarantee" in each), None) == warning
    deal.add("- {type: SecurityProvided, at: 2025-10-01, amount: 1000, expires: 2027-03-01}")
    assert deal.due("security-expiry", as_at) == ["2027-03-01 | open"]


@pytest.mark.parametrize(
    "end",
    ["RightWaived, ground: breach", "MSQReduced, mw: 4, clause: 13.4", "TerminationNoticeIssued"],
)
def test_a_ground_survives_until_it_is_waived_or_answered_or_the_contract_ends(signed, end):
    signed.add(*LATE_REMEDY, f"- {{at: 2025-12-15 10:00, type: {end}}}")
    figures = "eligible open_grounds surviving_grounds"
    assert signed.summary("status", figures, "2025-12-14") == "False | - | breach"
    assert signed.summary("status", figures, "2025-12-14", assume=SURVIVES) == "True | - | breach"
    assert signed.summary("status", "eligible", "2025-12-15", assume=SURVIVES) == "False"
    assert "False" not in signed.rows("decisions", "held_then", assume=SURVIVES)


def test_it_says_when_a_reduction_has_answered_a_ground(signed):
    signed.add(*LATE_REMEDY, "- {type: MSQReduced, ref: CUT, at: 2025-12-15, mw: 4, clause: 13.4}")
    assert answer(signed, "May terminate", "2025-12-16").endswith("The reduction CUT answered it.")
    assert signed.summary("termination", "surviving_grounds") == "-"
    assert signed.summary("termination", "surviving_grounds", to="2025-12-14") == "breach"


def test_sensitivity_shows_a_right_or_a_cap_that_another_reading_moves(signed):
    signed.add(*LATE_REMEDY, ENDED)
    moved = [signed.rows("sensitivity", "other_changes", day) for day in ("2025-12-14", None)]
    assert "may terminate: no becomes yes" in moved[0]
    assert "provider's cap: $1,460,000.00 becomes $150,000.00" in moved[1]


@pytest.mark.parametrize(
    ("met", "day"), [("17:30", "........"), ("17:31", "x......."), ("19:00", "xxx.....")]
)
def test_the_first_day_may_count_only_from_the_last_condition(deal, met, day):
    deal.sign(conditions={"CP4": "2025-10-31"})
    deal.add(f"- {{type: ConditionPrecedentSatisfied, at: 2025-10-10 {met}, condition: CP4}}")
    assert deal.day("2025-10-10") == "........"
    assert deal.day("2025-10-10", assume={"first-day": "from-the-time"}) == day


def test_an_overdue_remedy_lapses_at_the_end_and_an_overdue_invoice_does_not(signed):
    signed.add(LATE_REMEDY[0], ENDED)
    assert signed.due("breach-remedy", "2025-12-14") == ["2025-12-01 | overdue"]
    assert signed.due("breach-remedy", "2025-12-15") == ["2025-12-01 | lapsed"]
    assert signed.due("invoice-issue", "2025-12-15")[0] == "2025-12-08 | overdue"


@pytest.mark.parametrize(
    ("due", "state"),
    [("2025-12-14", "overdue"), ("2025-12-15", "lapsed"), ("2025-12-16", "lapsed")],
)
def test_an_answer_stays_owed_only_if_it_was_due_before_the_last_day(signed, due, state):
    asked = f"- {{type: InformationRequested, at: 2025-12-01, description: Logs, due: {due}}}"
    signed.add(asked, ENDED)
    assert signed.due("information") == [f"{due} | {state}"]
