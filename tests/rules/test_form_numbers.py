"""Checks that each number in a form file governs its calculation, around its own threshold.

Every form here differs from its base in the number under test. The contract is for 5 MW from
1 October 2025, with 8 half hours a day from 17:30. 3 November 2025 is a Monday.
"""

import pytest
from rules.form_kit import sign_on
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC, activation, outage
from support import CONTRACT_REPORTS

import ncess

CALL = "2025-12-10 17:30"  # a Wednesday
WAITING = {"conditions": {"CP5": "2025-11-28"}, "security": "100000"}
INVOICE = "- {type: InvoiceIssued, at: 2025-11-03, month: 2025-10, amount: 1}"


def call(deal, readings, runs=(), **options):
    """Call for 5 MW from a load of 10 MW, which then has these readings."""
    deal.add(activation("AN", CALL, len(readings), **options))
    deal.meter("2025-11-20", "2025-12-12", 10, {CALL: readings, **dict(runs)})
    return deal


@pytest.mark.parametrize("base", [CONTRACT, SPEC])
def test_tolerance(deal, base):
    call(sign_on(deal, {"tolerance_pct": "92.5"}, base), [5.376, 5.375, 5.374])
    assert deal.rows("delivery", "outcome") == ["under-delivery", "delivered", "delivered"]


@pytest.mark.parametrize(
    ("window", "closed"),
    [
        ({"availability_window_days": 20}, "2025-11-22"),  # 2.5% of 160 intervals is 4
        ({"availability_window_days": 24}, "2025-11-26"),  # and of 192, it is 4.8
    ],
)
@pytest.mark.parametrize(("until", "holds"), [("19:00", False), ("19:30", False), ("20:00", True)])
def test_unavailable_limit_and_its_window(deal, window, closed, until, holds):
    sign_on(deal, {"unavailable_limit_pct": "2.5", **window})
    deal.add(outage("2025-11-01 17:30", f"2025-11-01 {until}"))
    assert deal.grounds("2025-12-31") == ([f"2025-11-02 | {closed}"] if holds else [])


def test_a_window_in_months(deal):
    sign_on(deal, {"unavailable_limit_pct": 1, "availability_window_months": 1})
    deal.add(outage("2025-12-01", "2025-12-01"))
    assert deal.grounds("2026-02-28") == ["2025-12-02 | 2026-01-02"]


@pytest.mark.parametrize(
    ("limit", "day"),
    [({"longest_outage_days": 1}, "2025-11-02"), ({"longest_outage_months": 2}, "2026-01-01")],
)
@pytest.mark.parametrize(("until", "holds"), [("17:30", False), ("23:00", True)])
def test_longest_outage(deal, limit, day, until, holds):
    sign_on(deal, limit).add(outage("2025-11-01 17:30", f"{day} {until}"))
    opened = deal.grounds("2026-02-28", "opened", "continuous-outage")
    assert opened == ([day] if holds else [])


@pytest.mark.parametrize(("day", "flagged"), [("01-30", False), ("01-31", False), ("02-01", True)])
def test_longest_term(deal, day, flagged):
    sign_on(deal, {"longest_term_months": 2}, RESERVE, last_day=f"2026-{day}")
    assert ("longer than" in deal.flags("v1")) is flagged


def test_security_share(deal):
    sign_on(deal, {"security_pct": "12.5"}, SPEC, new_equipment="true")
    assert deal.summary("security", "amount") == "182500.00"  # of $1,460,000


@pytest.mark.parametrize(
    ("ceiling", "cap"),
    [("1459999.99", "1459999.99"), ("1460000", "1460000.00"), ("1460000.01", "1460000.00")],
)
def test_liability_ceiling(deal, ceiling, cap):
    sign_on(deal, {"liability_ceiling": ceiling}, SPEC)
    assert deal.summary("liability", "provider_cap") == cap


@pytest.mark.parametrize(("mw", "flagged"), [("2.5", False), ("4.5", False), ("4.501", True)])
def test_least_and_most_msq(deal, mw, flagged):
    limits = {"least_msq_mw": "2.5", "most_msq_mw": "4.5"}
    with pytest.raises(ncess.Refusal, match=r"2\.5"):
        sign_on(deal, limits, SPEC, msq_mw="2.499")
    assert bool(sign_on(deal, limits, SPEC, msq_mw=mw).flags("v1")) is flagged


@pytest.mark.parametrize(
    ("base", "mw", "flagged"),
    [
        (CONTRACT, "2.499", False),
        (CONTRACT, "2.5", True),
        (SPEC, "2.5", False),
        (SPEC, "2.501", True),
    ],
)
def test_registration(deal, base, mw, flagged):
    assert bool(sign_on(deal, {"registration_mw": "2.5"}, base, msq_mw=mw).flags("v1")) is flagged


@pytest.mark.parametrize("refused", ["10:30-12:30", "15:30-17:30", "11:00-12:30", "11:00-13:30"])
def test_window_bounds_and_length(deal, refused):
    limits = {"window_bounds": "11:00-17:00", "window_minutes": 120}
    with pytest.raises(ncess.Refusal, match="service_window"):
        sign_on(deal, limits, MINIMUM, service_window=refused)
    sign_on(deal, limits, MINIMUM, service_window="15:00-17:00")
    assert deal.day("2025-10-02") == "." * 24
    assert deal.earned("2025-10-02", "availability") == "2000.00"


@pytest.mark.parametrize(
    ("day", "until", "passed"),
    [("10", "18:00", False), ("10", "18:30", True), ("11", "19:00", True), ("09", "18:30", False)],
)
def test_demonstration(deal, day, until, passed):
    sign_on(deal, {"demonstration_minutes": 60, "demonstrations_from": "2025-09-10"}, SPEC)
    day = f"2025-09-{day}"
    deal.add(f"- {{type: DemonstrationHeld, at: {day}, from: {day} 17:30, until: {day} {until}}}")
    deal.meter("2025-08-25", "2025-09-13", 12, {f"{day} 17:30": [7] * 3})
    assert (deal.rows("tests", "indicated", "2025-09-20") == ["passed"]) is passed


@pytest.mark.parametrize(("intervals", "flagged"), [(2, True), (3, False), (4, True)])
def test_length_of_a_test(deal, intervals, flagged):
    sign_on(deal, {"test_intervals": 3}).add(activation("T", CALL, intervals, more="purpose: test"))
    assert ("a test is" in deal.flags("T")) is flagged


def test_rights_to_test(deal):
    sign_on(deal, {"test_after_delivery_below_pct": "62.5", "test_after_idle_months": 1})
    call(deal, [6.874, 6.875, 6.876])
    assert deal.rows("tests", "start", "2025-12-31") == ["2025-11-01 08:00", "2025-12-10 18:30"]


@pytest.mark.parametrize(
    ("method", "days"),
    [
        ({"days_wanted": 1}, [9]),
        ({"days_wanted": 3}, [6, 7, 9]),
        ({"days_wanted": 3, "business_days_only": True}, [4, 5, 9]),
        ({"days_wanted": 3, "look_back_days": 3, "days_needed": 2}, [7, 9]),
        ({"days_wanted": 3, "look_back_days": 3, "days_needed": 3}, [7, 8, 9]),
        ({"days_wanted": 3, "look_back_days": 4, "days_needed": 2}, [6, 7, 9]),
    ],
)
def test_selection_of_days(deal, method, days):
    sign_on(deal, {"baseline": method}).add(activation("BEFORE", "2025-12-08 17:30"))
    selected = call(deal, [5]).report("baselines").rows[-1]["selected_days"]
    assert [day.day for day in selected] == days


@pytest.mark.parametrize(
    ("at", "day"), [("2025-12-08", "2025-12-08"), ("2025-12-09", "2025-12-09")]
)
def test_exclusions_in_advance(deal, at, day):
    sign_on(deal, {"baseline": {"days_wanted": 1, "exclusions_in_advance": True}})
    deal.add(f"- {{type: BaselineDayExcluded, at: {at}, day: 2025-12-09}}")
    assert call(deal, [5]).rows("baselines", "selected_days") == [day]


@pytest.mark.parametrize(
    ("mw", "adjustment"),
    [(10.374, "-0.187 | False"), (10.375, "-0.1875 | False"), (10.376, "-0.1875 | True")],
)
def test_adjustment_cap(deal, mw, adjustment):
    sign_on(deal, {"baseline": {"adjustment_cap_pct": "7.5"}})
    call(deal, [5], {"2025-12-10 13:30": [mw] * 6})
    assert deal.rows("baselines", "adjustment_mwh capped") == [adjustment]


@pytest.mark.parametrize(("mw", "flagged"), [(10.999, "0"), (11, "1"), (11.001, "1")])
def test_days_compared_and_the_limit_on_error(deal, mw, flagged):
    """One day in four that is out by 10% is an error of 5%. The fifth day back isn't compared."""
    sign_on(deal, {"baseline": {"days_wanted": 1, "days_compared": 4, "rrmse_limit_pct": 5}})
    call(deal, [5], {"2025-12-06 17:30": [mw], "2025-12-05 17:30": [99]})
    assert deal.summary("baselines", "flagged") == flagged


@pytest.mark.parametrize(
    ("allows", "event", "what", "due"),
    [
        ({"remedy_days": 1}, "BreachNotified, at: 2025-11-03", "breach-remedy", "11-04"),
        (
            {"remedy_days": 1, "post_days": 2},
            "BreachNotified, at: 2025-11-03, posted: true",
            "breach-remedy",
            "11-06",
        ),
        *(
            (
                {"remedy_days": 1, "business_closes": "12:00"},
                f"BreachNotified, at: 2025-11-03 {sent}",
                "breach-remedy",
                due,
            )
            for sent, due in [("11:59", "11-04"), ("12:00", "11-04"), ("12:01", "11-05")]
        ),
        (
            {"remedy_days": 1, "dismissal_days": 7},
            "InsolvencyApplicationMade, at: 2025-11-03",
            "insolvency-remedy",
            "11-12",
        ),
        (
            {"determine_days": 7},
            "ConditionPrecedentEvidenceProvided, at: 2025-11-03, condition: CP5",
            "condition-determine",
            "11-12",
        ),
        (
            {"progress_report_months": 5},
            "NoteAdded, at: 2025-11-03, description: None yet",
            "progress-report",
            "11-02",
        ),
        (
            {"forfeiture_days": 2},
            "MSQReduced, at: 2025-12-01, mw: 4, clause: 3.7",
            "forfeiture-pay",
            "12-03",
        ),
        (
            {"security_return_days": 2},
            "ConditionPrecedentSatisfied, at: 2025-11-03, condition: CP5",
            "security-return",
            "11-05",
        ),
    ],
)
def test_a_clock_runs_for_the_forms_time(deal, allows, event, what, due):
    sign_on(deal, {"allows": allows}, **WAITING).add(f"- {{type: {event}}}")
    assert deal.due(what, "2025-12-31", "due")[0] == f"2025-{due}"


@pytest.mark.parametrize(("at", "opened"), [("04", []), ("05", []), ("07", ["2025-11-06"])])
def test_a_breach_is_a_ground_after_the_forms_days(deal, at, opened):
    sign_on(deal, {"allows": {"remedy_days": 2}}).add(
        "- {type: BreachNotified, ref: BR, at: 2025-11-03}",
        f"- {{type: BreachRemedied, at: 2025-11-{at} 12:00, breach: BR}}",
    )
    assert deal.grounds("2025-12-31", "opened") == opened


@pytest.mark.parametrize(("at", "state"), [("11:59", "met"), ("12:00", "met"), ("12:01", "late")])
def test_the_clocks_of_an_invoice(deal, at, state):
    allows = {"invoice_issue_day": 2, "invoice_pay_days": 7, "disagreement_days": 3}
    sign_on(deal, {"allows": allows | {"disagreements_close": "12:00"}}).add(
        INVOICE.replace("at:", "ref: OCT, at:"),
        f"- {{type: DisagreementLodged, at: 2025-11-06 {at}, invoice: OCT}}",
    )
    assert deal.due("invoice-issue", "2025-11-30", "due")[0] == "2025-12-02"
    assert deal.due("invoice-pay", "2025-11-30", "due") == ["2025-11-12"]
    assert deal.due("disagreement-lodge", "2025-11-30") == [f"2025-11-06 | {state}"]


@pytest.mark.parametrize(
    ("months", "days", "expires", "flagged"),
    [(1, 2, "11-02", True), (1, 2, "11-03", False), (0, 0, "09-30", True), (0, 0, "10-01", False)],
)
def test_how_long_the_security_has_to_last(deal, months, days, expires, flagged):
    allows = {"security_outlasts_months": months, "security_outlasts_days": days}
    sign_on(deal, {"allows": allows}, **WAITING).add(
        "- {type: SecurityProvided, ref: G, at: 2025-06-10, amount: 100000, "
        f"expires: 2026-{expires}}}"
    )
    assert bool(deal.flags("G")) is flagged


@pytest.mark.parametrize(("as_at", "warned"), [("12", False), ("13", True), ("14", True)])
def test_the_warning_of_expiry(deal, as_at, warned):
    sign_on(deal, {"allows": {"expiry_warning_days": 7}}, **WAITING).add(
        "- {type: SecurityProvided, at: 2025-06-10, amount: 100000, expires: 2025-11-20}"
    )
    kinds = deal.rows("attention", "kind", f"2025-11-{as_at}")
    assert any("expir" in kind for kind in kinds) is warned


@pytest.mark.parametrize(
    ("until", "final"), [("07-30", "10-31"), ("07-31", "11-01"), ("08-01", "11-01")]
)
def test_the_limit_on_force_majeure(deal, until, final):
    sign_on(deal, {"allows": {"force_majeure_months": 1}}, BATTERY, force_majeure="true").add(
        f"- {{type: ForceMajeureAccepted, at: 2025-09-01, from: 2025-07-01, until: 2025-{until}}}"
    )
    assert deal.summary("conditions", "final_cp_date") == f"2026-{final}"


@pytest.mark.parametrize(("at", "flagged"), [("11:59", False), ("12:00", False), ("12:01", True)])
def test_notice_of_a_window(deal, at, flagged):
    sign_on(deal, {"allows": {"window_notice_closes": "12:00"}}, MINIMUM).add(
        f"- {{type: ServiceWindowsPublished, ref: W, at: 2025-11-03 {at}, "
        "days: {2025-11-04: 11:00-15:00}}"
    )
    assert bool(deal.flags("W")) is flagged


def extreme_form(days, months, percent):
    """Return settings that have the same length or percentage wherever they can."""
    clocks = ("post", "determine", "forfeiture", "invoice_pay", "disagreement", "remedy")
    baseline = {
        **dict.fromkeys(("days_wanted", "days_needed"), min(days, 120)),
        **dict.fromkeys(("look_back_days", "days_compared"), days),
        "adjustment_from_minutes": 60 * months,
        "adjustment_until_minutes": 0,
    }
    return {
        "tolerance_pct": max(percent, "1.0001", key=float),  # any less is taken for a share
        "unavailable_limit_pct": percent,
        "availability_window_days": days,
        "longest_outage_days": days,
        "test_after_idle_months": months,
        "baseline": {**baseline, "days_kept": 1, "adjustment_cap_pct": 0},
        "allows": {f"{clock}_days": min(days, 250) for clock in clocks},
    }


@pytest.mark.parametrize("settings", [extreme_form(1, 1, "0.5"), extreme_form(366, 12, "99")])
def test_extreme_numbers_give_every_report_and_a_pack(deal, tmp_path, settings):
    sign_on(deal, settings, end_date="2026-01-01", final_cp_date="2025-12-01")
    deal.add(
        INVOICE,
        outage("2025-11-01", "2025-11-03"),
        activation("BEFORE", "2025-12-09 17:30"),
        "- {type: BreachNotified, at: 2025-11-03, posted: true}",
    )
    call(deal, [5, 9])
    assert all(deal.report(name, "2025-12-31").render() for name in CONTRACT_REPORTS)
    assert deal.store.pack(deal.name, tmp_path / "pack", as_at="2025-12-31").exists()
