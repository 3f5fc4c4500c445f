"""Missed conditions, breach and insolvency, and why each ground closed."""

import pytest

WHY = "opened closed closed_by standing"
BREACH = "- {type: BreachNotified, ref: BR, at: 2025-11-03, description: No telemetry}"
INSOLVENCY = "- {type: InsolvencyEventOccurred, ref: BR, at: 2025-11-03 18:00}"
MATTERS = pytest.mark.parametrize(
    ("matter", "remedy"),
    [
        (BREACH, "type: BreachRemedied, breach: BR"),
        (INSOLVENCY, "type: InsolvencyRemedied, insolvency: BR"),
    ],
    ids=["breach", "insolvency"],
)


@pytest.fixture
def waiting(deal):
    return deal.sign(conditions={"CP5": "2025-09-30"})


@pytest.mark.parametrize(
    ("answer", "why"),
    [
        ("type: ConditionPrecedentSatisfied, condition: CP5", "satisfaction | passed"),
        ("type: ConditionPrecedentWaived, condition: CP5", "waiver | gone"),
        (
            "type: ConditionPrecedentDateExtended, condition: CP5, due: 2025-10-31",
            "extension | gone",
        ),
        ("type: MSQReduced, mw: 4, clause: 3.7", "reduction | gone"),
        ("type: TerminationNoticeIssued, ground: condition-missed", "contract-end | ended"),
    ],
)
def test_a_missed_condition_opens_the_day_after_and_says_why_it_closed(waiting, answer, why):
    waiting.add(f"- {{at: 2025-10-06 15:00, {answer}}}")
    assert waiting.grounds("2025-09-30") == []
    assert waiting.grounds("2025-10-06 14:59") == ["2025-10-01 | -"]
    assert waiting.grounds("2025-10-20", WHY) == [f"2025-10-01 | 2025-10-06 | {why}"]


def test_a_condition_met_on_the_first_day_after_never_holds_at_a_days_end(waiting):
    waiting.add("- {type: ConditionPrecedentSatisfied, at: 2025-10-01 15:00, condition: CP5}")
    assert waiting.summary("termination", "eligible", "2025-10-01 14:00") == "True"
    assert waiting.grounds() == []


def test_an_extension_to_a_day_already_past_closes_nothing(waiting):
    waiting.add(
        "- {type: ConditionPrecedentDateExtended, at: 2025-10-06, condition: CP5, due: 2025-10-05}"
    )
    assert waiting.grounds("2025-10-20") == ["2025-10-01 | -"]


def test_rows_are_ordered_by_day_then_ground_then_subject(signed):
    signed.add("""
    - {type: InsolvencyEventOccurred, ref: A, at: 2025-11-03}
    - {type: BreachNotified, ref: C, at: 2025-11-03, description: One}
    - {type: BreachNotified, at: 2025-11-03, description: Two}
    - {type: BreachNotified, ref: B, at: 2025-11-03, description: Three}
    - {type: BreachNotified, ref: Z, at: 2025-11-04, description: Four, remediable: false}
    """)
    assert signed.grounds(columns="subject") == ["Z", "B", "C", "v4", "A"]


@MATTERS
@pytest.mark.parametrize(
    ("remedied", "state", "grounds"),
    [
        ("2025-12-01 23:00", "met", []),
        ("2025-12-02", "late", []),
        ("2025-12-03", "late", ["2025-12-02 | 2025-12-03 | remedy | passed"]),
    ],
)
def test_there_are_twenty_business_days_for_a_remedy(
    signed, matter, remedy, remedied, state, grounds
):
    signed.add(matter, f"- {{at: {remedied}, {remedy}}}")
    assert signed.rows("deadlines", "due state", where={"subject": "BR"}) == [
        f"2025-12-01 | {state}"
    ]
    assert signed.grounds(columns=WHY) == grounds


@pytest.mark.parametrize(
    ("fields", "opened"),
    [
        ("at: 2025-11-03 16:01", "2025-12-03"),
        ("at: 2025-11-03, posted: true", "2025-12-09"),
        ("at: 2025-11-07 16:00, remediable: false", "2025-11-07"),
        ("at: 2025-11-07 16:01, remediable: false", "2025-11-10"),
        ("at: 2025-07-01", "2025-10-01"),
    ],
)
def test_a_breach_counts_from_receipt_and_is_judged_from_the_start(signed, fields, opened):
    signed.add(f"- {{type: BreachNotified, description: No telemetry, {fields}}}")
    assert signed.grounds(columns="opened") == [opened]


def test_a_contract_that_never_starts_has_only_its_missed_conditions(waiting):
    waiting.add(BREACH)
    assert waiting.grounds(columns="ground") == ["condition-missed"]


@MATTERS
def test_an_extension_replaces_the_deadline_from_its_at(signed, matter, remedy):
    signed.add(
        matter, "- {type: RemedyPeriodExtended, at: 2025-12-05, matter: BR, due: 2025-12-20}"
    )
    signed.add(f"- {{at: 2025-12-23, {remedy}}}")
    assert signed.grounds(columns=WHY) == [
        "2025-12-02 | 2025-12-05 | extension | gone",
        "2025-12-21 | 2025-12-23 | remedy | passed",
    ]


def test_a_breach_that_cannot_be_remedied_has_no_period_to_extend(signed):
    signed.add("- {type: BreachNotified, ref: BR, at: 2025-11-03, remediable: false}")
    assert "no period to extend" in signed.refusal(
        "- {type: RemedyPeriodExtended, at: 2025-11-05, matter: BR, due: 2025-12-20}"
    )
    assert signed.due("breach-remedy") == []


@pytest.mark.parametrize(
    ("dismissed", "remedy_due"), [("2025-12-03", []), ("2025-12-04", ["2026-01-06 | met"])]
)
def test_an_application_not_dismissed_in_thirty_days_is_an_insolvency_event(
    signed, dismissed, remedy_due
):
    signed.add("- {type: InsolvencyApplicationMade, ref: APP, at: 2025-11-03}")
    assert signed.grounds(columns="opened") == ["2026-01-07"]
    signed.add(f"- {{type: InsolvencyRemedied, at: {dismissed}, insolvency: APP}}")
    assert signed.due("insolvency-remedy") == remedy_due


@pytest.mark.parametrize(
    ("waiver", "standings"),
    [
        ("at: 2025-12-02, ground: breach, subject: BR", ["waived", "open"]),
        ("at: 2025-12-02, ground: breach, subject: v2", ["waived", "open"]),
        ("at: 2025-12-02, ground: breach", ["waived", "waived"]),
        ("at: 2025-12-01, ground: breach", ["open", "open"]),
        ("at: 2025-12-02, ground: insolvency", ["open", "open"]),
    ],
)
def test_a_waiver_reaches_only_its_own_ground_and_subject(signed, waiver, standings):
    signed.add(BREACH, BREACH.replace("BR", "BR2"), f"- {{type: RightWaived, {waiver}}}")
    assert signed.grounds("2025-12-10", "standing") == standings
    assert signed.summary("termination", "eligible", "2025-12-10") == str("open" in standings)


@pytest.mark.parametrize(
    ("event", "why"),
    [
        ("type: RightWaived, ground: insolvency, subject: BR", "no subject named BR"),
        ("type: RightWaived, ground: condition-missed, subject: CP9", "no condition named CP9"),
        ("type: TerminationNoticeIssued, ground: non-delivery", "no ground named non-delivery"),
        ("type: InsolvencyRemedied, insolvency: BR", "BR is BreachNotified"),
    ],
)
def test_a_ground_or_subject_that_is_not_there_is_refused(signed, event, why):
    signed.add(BREACH)
    assert why in signed.refusal(f"- {{at: 2025-12-10, {event}}}")
