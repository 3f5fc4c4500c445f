"""Every total equals its rows, for one contract and for all, and adds only what is alike."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC, Deal, activation, outage
from support import Clock

import ncess
from ncess.queries.catalogue import CATALOGUE
from ncess.reports.control_columns import SUMMARY_KEYS
from ncess.reports.totals import Totals
from ncess_domain.vocabulary import Worded

AS_AT = "2025-12-20"
DECEMBER = {"from_": "2025-12-01", "to": "2025-12-19"}
ROUNDING = Decimal("0.001")  # each row's quantities are rounded to six places


def count(test=lambda row: True):
    return lambda rows: sum(bool(test(row)) for row in rows)


def having(column, *values):
    return count(lambda row: row.get(column) in values)


def added(column, test=lambda row: True):
    return lambda rows: sum(row.get(column) or 0 for row in rows if test(row))


def columns(names):
    return {name: added(name) for name in names.split()}


def states(column, names):
    return {name: having(column, name) for name in names.split()}


def distinct(column):
    return lambda rows: len({(row.get("contract"), row[column]) for row in rows})


def mwh(test=lambda row: True):
    def hours(row):
        return Decimal((row["end"] - row["start"]) // timedelta(minutes=1)) / 60

    return lambda rows: sum(row["msq_mw"] * hours(row) for row in rows if test(row))


DOUBTS = "may_rise_by may_fall_by may_also_fall_by"
# How each total follows from its report's rows. Those in BALANCES don't.
FROM_ROWS = {
    "conditions": {
        "conditions": count(),
        "met": having("state", "satisfied", "waived"),
        "late": having("late", True),
    },
    "security": {
        "forfeited": added("amount", lambda row: row["movement"] == "forfeited"),
        "recovered": added("amount", lambda row: row["movement"] in ("paid", "drawn")),
    },
    "availability": {
        "intervals": count(),
        **states("state", "unavailable provisional"),
        "owed_mwh": mwh(),
        "unavailable_mwh": mwh(lambda row: row["state"] == "unavailable"),
    },
    "deadlines": states("state", "open overdue met late lapsed"),
    "attention": {"items": count()},
    "pending": {"pending": count()},
    "findings": {"findings": count()},
    "controls": {key: having("flag", str(flag)) for flag, key in SUMMARY_KEYS.items()},
    "decisions": {
        "decisions": count(),
        "without_ground_then": having("held_then", False),
        "without_ground_with_hindsight": having("holds_with_hindsight", False),
    },
    "baselines": {"activations": count(), "unmeasured": having("measured", False)},
    "delivery": {
        "intervals": count(),
        "unmeasured": having("outcome", "unmeasured"),
        "under_delivered": having("outcome", "under-delivery"),
        # The battery is never measured, so every measured interval is half an hour.
        "delivered_mwh": lambda rows: (
            Decimal(added("delivered_mw", lambda row: not row["at_own_cost"])(rows)) / 2
        ),
    },
    "tests": {
        "tests": count(lambda row: row["test"]),
        "rights_to_test": having("test", None),
        "differences": count(lambda r: {r["indicated"], r["determined"]} == {"passed", "failed"}),
        **states("determined", "passed failed invalid"),
        "undetermined": count(lambda row: row["test"] and not row["determined"]),
    },
    "sites": {
        "activations": distinct("activation"),
        "sites": distinct("point"),
        **columns("response_mwh payment"),
    },
    "readings": {
        "readings": count(),
        "estimated": having("quality", "estimated"),
        **columns("injection_kwh"),
    },
    "coverage": {
        "missing_intervals": added("intervals", lambda row: row["state"] != "estimated"),
        "estimated_intervals": added("intervals", lambda row: row["state"] == "estimated"),
    },
    "payments": columns(
        f"availability activation pre_activation termination total security_recovered {DOUBTS}"
    ),
    "invoices": {
        **columns(f"entitled invoiced difference paid unpaid repayable gst {DOUBTS}"),
        **columns("invoiced_with_gst unpaid_with_gst"),
        "not_yet_invoiced": added("entitled", lambda row: row["invoiced"] is None),
    },
    "accounts": columns("earned adjustment invoiced paid security_recovered"),
    "liability": columns("max_contract_amount"),
    "sample": {"size": count(), "sampled_total": added("total")},
    "outlook": {"remaining_availability": added("availability")},
    "verification": states("state", "verified open missed"),
    "required-levels": {
        "intervals": count(),
        "reached": having("reached", True),
        "unknown": having("reached", None),
    },
    "publication": {
        "tests": count(),
        "delayed": having("delayed", True),
        "unpublished": having("published_on", None),
    },
}
# These are a contract's own, and over all contracts the sum of theirs. GST is worked on a total.
BALANCES = {
    "security": "amount outstanding at_risk",
    "baselines": "flagged",
    "coverage": "points",
    "payments": "gst total_with_gst",
    "accounts": "accrued payable may_rise_by may_fall_by",
    "sensitivity": "total forfeited",
    "sample": "drawn_from drawn_from_total",
    "credits": "original_mw credits_mw",
}


def fill(store, folder, chance):
    """Sign a contract on each form, register a facility, and give them events at random."""
    term = {"earliest_start": "2025-11-10", "final_cp_date": "2025-11-10", "end_date": "2026-01-10"}
    forms = [{**terms, **term} for terms in (CONTRACT, SPEC, BATTERY, MINIMUM)] + [RESERVE]
    for number, terms in enumerate(forms):
        point, deal = f"800100000{number}", Deal(store, folder, f"C{number}")
        deal.sign(terms, connection_points=[point], msq_mw=chance.randint(11, 20))
        days = [date(2025, 12, day) for day in chance.sample(range(2, 19), 6)]
        hour = "11:00" if terms["form"] == "minimum-demand" else "17:30"
        starts = [f"{day} {hour}" for day in days]
        demonstrated = f"from: {starts[4]}, until: {days[4]} 20:00"
        for event in (
            outage(days[0], days[0]),
            activation("AN", starts[1], 2, 10),
            activation("AN-2", starts[2], 1, 10),
            activation("TEST", starts[3], 2, 10, more="purpose: test"),
            f"- {{type: DemonstrationHeld, at: {days[4]}, {demonstrated}}}",
            f"- {{type: ServiceTestFailed, at: {days[5]}, from: {starts[5]}}}",
            f"- {{type: MSQReduced, at: {chance.choice(days)}, mw: 10.5, clause: 13.4}}",
            "- {type: InvoiceIssued, at: 2025-12-05, month: 2025-11, amount: 1234.56}",
        ):
            with suppress(ncess.Refusal):  # the form may not have it
                deal.add(event)
        if terms.get("equipment") != "registered":
            runs = {start: [chance.choice([5, 12.5, 20, 35, None]), 7] for start in starts}
            deal.meter("2025-11-18", "2025-12-19", 20, runs, point=point)
    facility = {"type": "FacilityRegistered", "at": "2025-08-18", "kind": "generator"}
    store.append([{**facility, "capacity_credits": 100}], contract="G")


@pytest.fixture(scope="module", params=[1, 2])
def book(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("totals")
    with ncess.Store.create(folder / "store.db", clock=Clock()) as store:
        fill(store, folder, random.Random(request.param))
        yield store


def test_every_total_in_the_catalogue_is_checked():
    for kind in CATALOGUE:
        checked = {*FROM_ROWS.get(kind.name, ()), *BALANCES.get(kind.name, "").split()}
        assert {*kind.totals.add.split()} <= checked, kind.name


@pytest.mark.parametrize("name", sorted({*FROM_ROWS, *BALANCES}))
def test_a_total_equals_its_rows_and_the_contracts_own_totals(book, name):
    period = DECEMBER if name in ("availability", "readings", "required-levels") else {}
    together, reports = book.report(name, as_at=AS_AT, **period), []
    for contract in book.contracts():
        with suppress(ncess.NotFound):
            reports.append(book.report(name, contract, as_at=AS_AT, **period))
    for report in (together, *reports):
        for key, from_rows in FROM_ROWS.get(name, {}).items():
            total = report.summary.get(key) or 0
            assert abs(total - from_rows(report.rows)) <= ROUNDING, (report.contract, key)
    for key in BALANCES.get(name, "").split():
        assert (together.summary[key] or 0) == added(key)([report.summary for report in reports])


def test_the_totals_of_status_and_the_roster_equal_their_rows(book):
    status, roster = book.status(as_at=AS_AT), book.report("roster", as_at=AS_AT)
    for key in ("spend_to_date", "spend_forecast", "delivered_mwh", "credits_mw"):
        assert abs(status.summary[key] - added(key)(status.rows)) <= ROUNDING
    for report, key, column in (
        (status, "contracted_mw", "contracted_mw"),
        (status, "callable_mw", "callable_mw"),
        (roster, "callable_mw", "mw"),
    ):
        assert report.summary[key] is None
        assert added(key)(report.summary["mw_by_service"]) == added(column)(report.rows)
        assert report.summary["contracts"] == len(report.rows)


def test_availability_is_the_share_of_the_megawatt_hours(book):
    summary = book.report("availability", as_at=AS_AT).summary
    lost = 100 * summary["unavailable_mwh"] / summary["owed_mwh"]
    assert lost > 0
    assert abs(summary["availability_pct"] - (100 - lost)) <= ROUNDING


@pytest.fixture
def mixed(signed, tmp_path):
    """Add 5 MW that raise demand until November, and 100 MW in the NEM from December."""
    ends = {"end_date": "2025-11-01", "final_cp_date": "2025-10-01"}
    Deal(signed, tmp_path, "UP").sign(MINIMUM, connection_points=["8001000002"], **ends)
    Deal(signed, tmp_path, "NEM").sign(RESERVE, connection_points=["8001000003"])
    return signed


@pytest.mark.parametrize(
    ("as_at", "totals", "services"),
    [
        ("2025-10-15", (None, None), [("WEM", "more-supply", 2, 2), ("WEM", "more-demand", 5, 5)]),
        ("2025-11-02", (2, 2), [("WEM", "more-supply", 2, 2)]),
        ("2025-11-20", (None, 2), [("WEM", "more-supply", 2, 2), ("NEM", "more-supply", 100, 0)]),
        ("2026-10-02", (0, 0), []),
    ],
)
def test_megawatts_have_one_total_only_while_they_are_alike(mixed, as_at, totals, services):
    summary = mixed.status(as_at=as_at).summary
    assert (summary["contracted_mw"], summary["callable_mw"]) == totals
    assert [(*service.values(),) for service in summary["mw_by_service"]] == services
    assert mixed.report("roster", as_at=as_at).summary["callable_mw"] == totals[1]


def test_people_are_shown_each_market_and_direction(mixed):
    status = mixed.status(as_at="2025-10-15")
    assert "Market: WEM; Direction: more demand; Contracted MW: 5" in status.render()
    assert "Of 5 MW contracted for more demand" in status.render("html")
    assert "Spend to date" in status.render("html")
    assert mixed.report("msq").summary["msq_mw"] is None
    assert mixed.report("msq", form="minimum-demand").summary["msq_mw"] == 5


def test_the_roster_counts_its_rows_and_names_the_contracts_that_it_leaves_out(mixed):
    roster = mixed.report("roster", as_at="2025-11-20")
    assert roster.summary["contracts"] == len(roster.rows) == 1
    assert "haven't started or have ended: NEM, UP." in roster.render()


def test_a_demonstration_is_not_energy_delivered_and_hides_no_unmeasured_call(signed, tmp_path):
    def delivered():
        total = signed.status().summary["delivered_mwh"]
        assert total == signed.report("delivery", "C").summary["delivered_mwh"]
        return total

    deal = Deal(signed, tmp_path, "C")
    period = "from: 2025-09-20 17:30, until: 2025-09-20 18:00"
    deal.add(f"- {{type: DemonstrationHeld, at: 2025-09-20, {period}}}")
    deal.meter("2025-09-01", "2025-09-22", 6, {"2025-09-20 17:30": [2]})
    assert delivered() == 0
    deal.add(activation("AN", "2025-10-22 17:30", mw=2))
    assert delivered() is None
    deal.meter("2025-10-05", "2025-10-23", 6, {"2025-10-22 17:30": [2]})
    assert delivered() == 1


def test_one_sample_is_drawn_from_all_contracts_in_proportion_to_money(signed, tmp_path):
    asked = {"as_at": "2025-10-31", "size": 5, "seed": 3}
    alone = signed.report("sample", "C", **asked).rows
    assert [row["start"] for row in signed.report("sample", **asked).rows] == [
        row["start"] for row in alone
    ]
    Deal(signed, tmp_path, "D").sign(msq_mw="6", connection_points=["8001000002"])
    together = signed.report("sample", **asked)
    assert (len(together.rows), together.summary["drawn_from"]) == (5, 496)
    assert together.to_json() == signed.report("sample", jobs=2, **asked).to_json()
    drawn = Counter(row["contract"] for row in signed.report("sample", size=400).rows)
    # D earns three times as much a day, for twice as long.
    assert abs(Fraction(drawn["C"], 400) - Fraction(1, 7)) < Fraction(1, 20)
    for size, rows in (495, 495), (496, 496), (497, 496):
        assert len(signed.report("sample", as_at="2025-10-31", size=size).rows) == rows


def test_caveats_are_listed_once_each_in_order_with_their_words():
    estimate, test = Worded("estimated-readings", "an estimate"), Worded("test-undetermined")
    summaries = {"A": {"caveats": [test, estimate]}, "B": {"caveats": [test]}, "C": {}}
    assert Totals(codes="caveats").of(summaries) == {"caveats": [estimate, test]}
    assert Totals(codes="caveats").of(summaries)["caveats"][0].words == "an estimate"


@pytest.mark.parametrize("name", ["payments", "invoices"])
def test_people_read_the_caveats_of_all_contracts_in_words(book, name):
    report = book.report(name, as_at=AS_AT)
    caveats = report.summary["caveats"]
    assert caveats == sorted({code for row in report.rows for code in row["caveats"]}) != []
    assert "missing meter readings" in report.render()
    assert "missing meter readings" in report.render("html")


@pytest.mark.parametrize("contract", ["C", None])
def test_what_is_unpaid_is_shown_with_what_is_not_yet_invoiced(signed, contract):
    said = "$0.00 is unpaid on invoices. A further $24,800.00, before GST, is earned"
    assert said in signed.report("invoices", contract, as_at="2025-10-31").render()
    assert "A further" not in signed.report("invoices", contract, as_at="2025-09-30").render()


@pytest.mark.parametrize("contract", ["C", None])
@pytest.mark.parametrize(
    ("name", "as_at", "cut"),
    [
        ("deadlines", "2025-11-05", False),
        ("conditions", "2025-11-05", False),
        ("payments", "2026-10-01 07:59", True),
        ("payments", "2026-10-01 08:00", False),
        ("availability", "2026-10-02", False),
    ],
)
def test_a_report_says_that_it_was_cut_short_only_if_it_was(signed, contract, name, as_at, cut):
    report = signed.report(name, contract, as_at=as_at, to="2026-12-31")
    assert ("CUT SHORT" in report.render(), bool(report.warnings)) == (cut, cut)
