import json
from decimal import Decimal
from pathlib import Path

import pytest

from ncess.queries.tender import screen_tender
from ncess_domain.faults import Refusal
from ncess_domain.tender.criteria import TENDER_CRITERIA

ROOT = Path(__file__).parents[1]
MARKS = {"progression": 50, "participation": 100, "location": 0}


@pytest.fixture
def screen(tmp_path):
    def screen(form, *submissions, **terms):
        usual = {"mw": 20, "cost": 1000, "eligibility": "pass", "gates": "pass"}
        usual |= {"scores": MARKS} if form == "reliability-spec" else {}
        listed = [usual | {"name": chr(65 + n)} | each for n, each in enumerate(submissions)]
        path = tmp_path / "tender.json"
        path.write_text(json.dumps({"form": form, "submissions": listed, **terms}, indent=1))
        return screen_tender(path)

    return screen


def columns(report, *names):
    return [tuple(row[name] for name in names) for row in report.rows]


def test_submissions_are_taken_whole_in_rank_order_passing_over_what_does_not_fit(screen):
    offers = [(14, 2800), (50, 5000), (100, 12500), (115, 1), (1, 1000)]
    report = screen("minimum-demand", *({"mw": mw, "cost": cost} for mw, cost in offers))
    assert columns(report, "submission", "score", "rank", "awarded_mw") == [
        ("C", 88, 1, 100),
        ("B", 80, 2, 0),
        ("A", Decimal("35.6"), 3, 14),
        ("E", Decimal("6.4"), 4, 0),
        ("D", None, None, 0),
    ]
    assert (report.summary["awarded_mw"], report.summary["awarded_cost"]) == (114, 15300)


def test_the_reliability_form_caps_size_and_compares_total_cost(screen):
    report = screen("reliability-spec", {"mw": 300, "cost": 3000}, {"mw": 100}, sought_mw=400)
    assert columns(report, "submission", "score", "awarded_mw") == [("B", 60, 100), ("A", 55, 300)]
    assert "capped at 200" in report.summary["size_scale"]


def test_interim_reserves_rank_by_cost_per_mw_without_a_score_or_a_maximum(screen):
    report = screen("interim-reserve", {"mw": 10}, {"mw": 900, "cost": 2000, "gates": None})
    assert columns(report, "score", "rank", "awarded_mw") == [(None, 1, 900), (None, 2, 10)]


@pytest.mark.parametrize(
    ("form", "figure", "limit", "beyond", "paragraph"),
    [
        ("minimum-demand", "mw", 1, 0.999, "2.1.3"),
        ("minimum-demand", "mw", 114, 114.001, "2.1.3"),
        ("reliability-spec", "mw", 1, 0.999, "2.1.3"),
        ("reliability-spec", "mw", 354, 354.001, "2.1.3"),
        ("reliability-spec", "supply_contingency_mw", 330, 330.001, "2.1.4"),
        ("reliability-spec", "load_contingency_mw", 200, 200.001, "2.1.4"),
    ],
)
def test_a_figure_may_reach_its_limit_and_not_pass_it(
    screen, form, figure, limit, beyond, paragraph
):
    within, on, past = screen(form, {figure: 20}, {figure: limit}, {figure: beyond}).rows
    assert (within["eligible"], on["eligible"], past["eligible"]) == (True, True, False)
    assert past["submission"] == "C" and paragraph in past["reasons"][0]


def verdicts(report):
    rows = sorted(report.rows, key=lambda row: row["submission"])
    return [" ".join(reason.split()[0] for reason in row["reasons"]) for row in rows]


SUMMER = {"region": "NSW", "first_day": "2024-12-01", "last_day": "2025-02-28"}


@pytest.mark.parametrize(
    ("figure", "values", "verdict"),
    [
        ("mw", (10.5, 10, 9.5), "Flagged"),
        ("market_mw", (9.5, 10, 10.5), "Flagged"),
        ("hours", (1.5, 1, 0.99), "Fails"),
        ("term_years", (2.9, 3, 3.1), "Fails"),
        ("evidence_months", (11, 12, 12.1), "Flagged"),
        ("received", ("2024-07-18", "2024-07-19", "2024-07-20"), "Flagged"),
        ("first_day", ("2024-11-30", "2024-12-01", "2024-12-02"), "Flagged"),
        ("last_day", ("2025-03-01", "2025-02-28", "2025-02-27"), "Flagged"),
        ("mwh", (10.1, 10, 9.9999), "Flagged"),
    ],
)
def test_an_interim_reserve_within_on_and_past_each_limit(screen, figure, values, verdict):
    terms = {"closing_date": "2024-07-19", "customer_value": {"NSW": 100}}
    report = screen("interim-reserve", *(SUMMER | {figure: value} for value in values), **terms)
    assert verdicts(report) == ["", "", verdict]
    assert report.summary["ineligible"] == (verdict == "Fails")


def test_each_region_has_its_own_quantity_and_gap(screen):
    offers = [{"region": region, "cost": 100 + n} for n, region in enumerate(["VIC", "NSW"] * 2)]
    report = screen("interim-reserve", *offers, {}, sought_by_region={"NSW": 40, "VIC": 39})
    assert [row["awarded_mw"] for row in report.rows] == [20, 20, 0, 20, 0]
    assert report.rows[2]["notes"] == ["Passed over: 19 MW was left in VIC."]
    assert report.rows[4]["eligible"] is None
    assert report.summary["uncovered_by_region"] == {"NSW": 230, "VIC": 225}


def test_one_option_of_a_block_is_taken_and_a_long_one_needs_a_short_one(screen):
    options = [("X", 1), ("X", 3), ("Y", 2)]
    report = screen("interim-reserve", *({"block": b, "term_years": t} for b, t in options))
    assert columns(report, "eligible", "awarded_mw") == [(True, 20), (True, 0), (False, 0)]


def test_an_optional_question_left_unanswered_is_noted(screen):
    answers = {"meter_type": "unanswered", "others": "pass"}
    [row] = screen("interim-reserve", {"eligibility": answers}).rows
    assert (row["rank"], row["notes"]) == (1, ["Not answered, and so not checked: meter_type."])


@pytest.mark.parametrize("given", [{"market_mw": 20}, SUMMER | {"last_day": "2024-11-30"}])
def test_figures_that_contradict_each_other_are_refused(screen, given):
    with pytest.raises(Refusal, match="Check both"):
        screen("interim-reserve", given)


@pytest.mark.parametrize("form", TENDER_CRITERIA)
def test_failing_any_one_question_excludes_and_cites_its_paragraph(screen, form):
    for section in ("eligibility", "gates"):
        for question in getattr(TENDER_CRITERIA[form], section):
            [row] = screen(form, {section: {question.name: "no", "others": "yes"}}).rows
            [reason] = row["reasons"]
            assert row["eligible"] is question.advisory and question.paragraph in reason


@pytest.mark.parametrize(
    ("lacking", "eligible"),
    [
        ({"gates": None}, None),
        ({"gates": {"compliance": "pass"}}, None),
        ({"gates": {"compliance": None, "others": "pass"}}, None),
        ({"mw": None}, None),
        ({"cost": None}, True),
        ({"scores": {"progression": 50, "location": None}}, True),
    ],
)
def test_a_fact_that_is_not_given_is_unanswered_and_never_assumed(screen, lacking, eligible):
    report = screen("reliability-spec", lacking)
    assert columns(report, "eligible", "score", "rank", "awarded_mw") == [(eligible, None, None, 0)]
    assert report.rows[0]["reasons"][0].startswith("Unanswered")
    assert report.summary["awaiting_answers"] == 1


def test_a_tie_keeps_the_order_of_the_file_and_says_so(screen):
    report = screen("minimum-demand", {"name": "Z"}, {}, sought_mw=20)
    assert columns(report, "submission", "rank", "awarded_mw") == [("Z", 1, 20), ("B", 2, 0)]
    assert all(row["notes"][0].startswith("Tied") for row in report.rows)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"name": "A"}, "Two submissions are named A"),
        ({"name": None}, "needs name"),
        ({"cost": 0, "mw": "lots"}, r"(?s)line \d+, mw.*line \d+, cost"),
        ({"costs": 1}, "Did you mean cost"),
        ({"hours": 2}, "doesn't use hours"),
        ({"gates": "maybe"}, "not an answer"),
        ({"gates": ["pass"]}, "a list"),
        ({"gates": {"complience": "pass"}}, "Did you mean compliance"),
        ({"gates": {"compliance": "n/a"}}, "applies to every submission"),
        ({"scores": {"location": 100.1}}, "at most 100"),
        ({"scores": {"location": -0.1}}, "at least 0"),
        ({"scores": {"size": 50}}, 'no "size" under scores'),
    ],
)
def test_a_faulty_submission_is_refused(screen, given, cause):
    with pytest.raises(Refusal, match=cause):
        screen("reliability-spec", {}, given)


def test_a_tender_needs_a_form_with_criteria_and_a_submission(screen):
    with pytest.raises(Refusal, match=r"(?s)Use one of: minimum-demand.*one or more submissions"):
        screen("reliability-contract")


@pytest.mark.parametrize(
    ("form", "awarded"),
    [("minimum-demand", "79"), ("reliability-spec", "300"), ("interim-reserve", "97.5")],
)
def test_each_form_has_an_example_and_its_questions_are_documented(form, awarded):
    report = screen_tender(ROOT / f"examples/tenders/{form}.yaml")
    assert json.loads(report.to_json())["summary"]["awarded_mw"] == awarded
    page, criteria = (ROOT / "docs/tenders.md").read_text("utf-8"), TENDER_CRITERIA[form]
    assert all(f"`{question.name}`" in page for question in criteria.eligibility + criteria.gates)
