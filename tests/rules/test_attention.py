"""Each kind of attention at its thresholds, the order of the list, and what --since makes of it."""

import random
from datetime import UTC, date, datetime, timedelta

import pytest
from rules.kit import MINIMUM, RESERVE, Deal, activation, dates, outage

import ncess
from ncess.demo import STORE_NAME, store_story
from projections.attention.kinds import AttentionKind
from projections.contract.replay import Replay

BREACH = "- {type: BreachNotified, ref: BR, at: 2025-11-03 10:00}"
OCTOBER = "- {type: InvoiceIssued, ref: OCT, at: 2025-11-03, month: 2025-10, amount: %d}"
FACILITY = {"type": "FacilityRegistered", "at": "2025-08-18", "kind": "generator"}


def listed(deal, kind, as_at, columns="subject", **options):
    return deal.rows("attention", columns, as_at, {"kind": kind}, **options)


def sentence(deal, kind, as_at):
    (what,) = listed(deal, kind, as_at, "what")
    return what


def windows(first, count):
    days = ", ".join(f"{day}: 16:30-20:30" for day in dates(first, count))
    return f"- {{type: ServiceWindowsPublished, at: 2025-09-01, days: {{{days}}}}}"


class HandClock:
    """A store's clock, in market time, which moves only when a test sets it."""

    def __init__(self):
        self.time = "2025-06-02 12:00"

    def __call__(self):
        return datetime.fromisoformat(f"{self.time}+08:00").astimezone(UTC)


@pytest.fixture
def hand_clock():
    return HandClock()


@pytest.fixture
def live(tmp_path, hand_clock):
    """A contract whose events are stored at the times that the test chooses."""
    with ncess.Store.create(tmp_path / "live.db", clock=hand_clock) as store:
        yield Deal(store, tmp_path).sign()


@pytest.mark.parametrize(
    ("as_at", "kind"),
    [
        ("2025-11-23", None),
        ("2025-11-24", "due-soon"),
        ("2025-12-08", "due-soon"),
        ("2025-12-09", "overdue"),
    ],
)
def test_a_duty_is_listed_from_14_days_before_it_is_due(signed, as_at, kind):
    rows = signed.rows("attention", "kind party due", as_at, {"subject": "2025-10"})
    assert rows == ([f"{kind} | AEMO | 2025-12-08"] if kind else [])


def test_a_remedy_period_is_listed_from_its_start_and_a_right_never_is(signed):
    signed.add(BREACH, OCTOBER % 62000)
    assert listed(signed, "due-soon", "2025-11-02") == []
    assert "BR | 2025-11-03" in listed(signed, "due-soon", "2025-11-03", "subject since")
    right_ends = signed.due("disagreement-lodge", columns="due")[0]
    assert "disagreement-lodge" not in signed.rows("attention", "duty", right_ends)
    assert listed(signed, "ground-open", "2025-12-02") == ["breach"]


def test_a_forfeiture_comes_before_progress_reports_which_drop_at_the_start(deal):
    deal.sign(at="2024-06-03", security="1000", conditions={"CP5": "2025-07-01"})
    deal.add("- {type: SecurityForfeitureNotified, ref: FORFEIT, at: 2025-07-03 10:00}")
    duties = listed(deal, "overdue", "2025-09-20", "duty")
    assert duties[:2] == ["condition", "forfeiture-pay"]
    assert duties[2:] == ["progress-report"] * 5
    overdue = deal.rows("status", "answer", "2025-09-20", {"topic": "Overdue"})
    assert "$1,000.00" in overdue[1]
    deal.add("- {type: ConditionPrecedentSatisfied, at: 2025-09-25, condition: CP5}")
    assert "progress-report" in listed(deal, "overdue", "2025-10-01 07:59", "duty")
    assert listed(deal, "overdue", "2025-10-01 08:00", "duty") == ["forfeiture-pay"]


def test_status_shows_a_late_payment_behind_any_number_of_late_invoices(signed):
    signed.add("- {type: InvoiceIssued, ref: JUN, at: 2026-07-03, month: 2026-06, amount: 60000}")
    overdue = signed.rows("status", "answer", "2026-08-01", {"topic": "Overdue"})
    assert len(overdue) == 4
    assert "to pay JUN" in overdue[3]
    assert "$66,000.00" in overdue[3]


def test_a_termination_is_pending_until_it_takes_effect(signed):
    signed.add(
        BREACH,
        "- {type: TerminationNoticeIssued, ref: END, at: 2025-12-15 10:00, ground: breach, "
        "date: 2026-01-14}",
    )
    moments = ("2025-12-15 09:59", "2025-12-15 10:00", "2026-01-15 07:59", "2026-01-15 08:00")
    assert [len(listed(signed, "termination-pending", at)) for at in moments] == [0, 1, 1, 0]
    assert signed.rows("attention", "kind", "2026-01-01")[0] == "termination-pending"
    assert listed(signed, "termination-pending", "2026-01-01", "due") == ["2026-01-14"]
    assert listed(signed, "ground-open", "2026-01-15 08:00") == []


def failed_call(deal):
    deal.add(activation("AN", "2025-11-20 17:30", 2))
    deal.meter("2025-11-01", "2025-11-21", 12, {"2025-11-20 17:30": [7, 12]})


@pytest.mark.parametrize(
    ("as_at", "subjects"),
    [("2025-12-20 18:29", ["AN"]), ("2025-12-20 18:30", []), ("2025-12-21", [])],
)
def test_a_failed_call_is_listed_for_30_days_from_its_end(signed, as_at, subjects):
    failed_call(signed)  # its readings are stored years after the as-at
    assert listed(signed, "call-failed", as_at) == subjects


def test_late_readings_restart_the_30_days(live, hand_clock):
    hand_clock.time = "2026-01-10 09:00:00.500"
    failed_call(live)
    moments = ("2026-01-10 08:59", None, "2026-02-09 08:59", "2026-02-09 09:00")
    assert [len(listed(live, "call-failed", at)) for at in moments] == [0, 1, 1, 0]
    assert "1 half hour of availability ($250.00)" in sentence(live, "call-failed", None)
    hand_clock.time = "2026-03-01 09:00"
    live.meter("2026-02-01", "2026-02-03", 12)
    assert listed(live, "call-failed", None) == []


def test_a_failure_that_aemo_determined_needs_no_readings(signed):
    signed.add(
        activation("AN", "2025-11-20 17:30", 2),
        "- {type: ActivationNonComplianceDetermined, at: 2025-11-21, activation: AN}",
        "- {type: ServiceTestFailed, ref: FAIL, at: 2025-11-26, from: 2025-11-25 18:00}",
    )
    assert listed(signed, "call-failed", "2025-11-26") == ["AN", "FAIL"]


def test_a_call_awaits_its_readings_once_it_has_ended(signed):
    signed.add(activation("AN", "2025-11-20 17:30", 2))
    assert listed(signed, "awaits-meter", "2025-11-20 18:29") == []
    assert listed(signed, "awaits-meter", "2025-11-20 18:30") == ["AN"]
    receipt = signed.meter("2025-11-01", "2025-11-21", 12, {"2025-11-20 17:30": [7, 7]})
    assert listed(signed, "awaits-meter", None) == listed(signed, "call-failed", "2025-11-21") == []
    changes = [(item["change"], item["kind"], item["subject"]) for item in receipt.attention]
    assert changes == [("cleared", "awaits-meter", "AN"), ("cleared", "money-not-final", None)]


@pytest.mark.parametrize(
    ("expected", "as_at", "count"),
    [
        ("2026-01-06 12:00", "2026-01-06 11:59", 0),
        ("2026-01-06 12:00", "2026-01-06 12:00", 0),
        ("2026-01-06 12:00", "2026-01-06 12:01", 1),
        ("2026-01-06", "2026-01-06", 0),
        ("2026-01-06", "2026-01-07 00:01", 1),
        ("2026-01-06", "2026-01-09", 0),
    ],
)
@pytest.mark.parametrize("is_facility", [False, True])
def test_an_open_outage_overruns_after_its_expected_end(deal, is_facility, expected, as_at, count):
    if is_facility:
        deal.sign(FACILITY, capacity_credits=100)
    else:
        deal.sign()
    deal.add(
        "- {type: UnavailabilityNotified, ref: OUT, at: 2026-01-05, from: 2026-01-05, "
        f"expected_until: {expected}}}",
        "- {type: AvailabilityRestored, at: 2026-01-09, from: 2026-01-09}",
    )
    assert listed(deal, "outage-overrun", as_at) == ["OUT"] * count


def test_an_outage_is_priced_and_stops_overrunning_when_the_contract_ends(signed):
    signed.add(outage("2026-01-05").replace("cause: Trip", "expected_until: 2026-01-05"))
    assert "16 half hours of availability ($4,000.00)" in sentence(
        signed, "outage-overrun", "2026-01-06"
    )
    assert listed(signed, "outage-overrun", None) == []


@pytest.mark.parametrize(("as_at", "count"), [("12-02", 0), ("12-03", 0), ("12-04", 1)])
def test_a_week_goes_uninvoiced_after_60_days(deal, as_at, count):
    deal.sign(MINIMUM)  # its first week ends on 4 October
    assert listed(deal, "not-invoiced", f"2025-{as_at}", "party") == ["AEMO"] * count


def test_one_row_covers_the_weeks_that_earned_and_have_no_invoice(deal):
    deal.sign(MINIMUM).add(
        "- {type: InvoiceIssued, at: 2025-10-20, week: 2025-10-01, amount: 8000}",
        outage("2025-10-05", "2025-10-11"),
    )
    assert listed(deal, "not-invoiced", "2025-12-17") == []
    earned = deal.report("payments", from_="2025-10-12", to="2025-11-01").summary["total"]
    what = sentence(deal, "not-invoiced", "2026-01-01")
    assert "3 weeks" in what
    assert f"${earned:,.2f}" in what


def test_a_month_with_a_day_for_its_invoice_is_overdue_and_not_uninvoiced(signed):
    assert listed(signed, "not-invoiced", None) == []


@pytest.mark.parametrize(
    ("amount", "kinds"),
    [(61999, ["invoice-differs"]), (62000, []), (62001, ["repayable", "invoice-differs"])],
)
def test_an_invoice_is_listed_unless_it_equals_the_entitlement(signed, amount, kinds):
    signed.add(
        OCTOBER % amount, f"- {{type: PaymentMade, at: 2025-11-04, invoice: OCT, amount: {amount}}}"
    )
    assert signed.rows("attention", "kind", "2026-01-01", {"subject": "OCT"}) == kinds


@pytest.mark.parametrize(
    ("payments", "party", "owed"),
    [
        ([], None, None),
        ([62000], None, None),
        ([62001], "provider", "$1.00"),
        ([63000], "provider", "$1,000.00"),
        ([63000, -999], "provider", "$1.00"),
        ([63000, -1000], None, None),
        ([63000, -1001], "AEMO", "$1.00"),
    ],
)
def test_money_is_repayable_only_once_a_party_has_been_paid_too_much(signed, payments, party, owed):
    signed.add(
        OCTOBER % 63000,
        *(
            f"- {{type: PaymentMade, ref: P{day}, at: 2025-11-{day}, invoice: OCT, amount: {paid}}}"
            for day, paid in enumerate(payments, 10)
        ),
    )
    assert listed(signed, "invoice-differs", "2026-01-01") == ["OCT"]
    assert listed(signed, "repayable", "2026-01-01", "party") == ([party] if party else [])
    if owed:
        assert f" {owed}, before GST" in sentence(signed, "repayable", "2026-01-01")


def test_status_words_a_month_as_prose(signed):
    (first, *_) = signed.rows("status", "answer", "2025-11-05", {"topic": "Due next"})
    assert "October 2025" in first


@pytest.mark.parametrize(("drawn", "parties"), [(999, []), (1000, []), (1001, ["AEMO"])])
def test_overdrawn_security_is_repayable_by_aemo(deal, drawn, parties):
    deal.sign(security="2000", conditions={"CP5": "2025-07-01"}).add(
        "- {type: MSQReduced, at: 2025-07-03 10:00, mw: 2.5, clause: 3.7}",
        f"- {{type: SecurityDrawn, at: 2025-08-01, amount: {drawn}}}",
    )
    assert listed(deal, "repayable", "2025-08-02", "party") == parties


@pytest.mark.parametrize(
    ("first", "count", "as_at", "due"),
    [
        ("2025-10-01", 31, "2025-10-23", []),
        ("2025-10-01", 31, "2025-10-24", ["2025-10-31"]),
        ("2025-10-01", 31, "2026-03-01", ["2025-10-31"]),
        ("2025-10-01", 31, None, []),  # the contract has ended
        ("2025-10-01", 29, "2025-10-28", []),
        ("2025-10-01", 30, "2025-10-28", ["2025-10-30"]),
        ("2026-02-01", 27, "2026-02-27", []),
        ("2026-02-01", 28, "2026-02-27", ["2026-02-28"]),
        ("2027-08-01", 60, "2027-09-28", ["2027-09-29"]),
        ("2027-08-01", 61, "2027-09-28", []),  # they reach the contract's last day
    ],
)
def test_a_month_of_windows_runs_out_within_7_days(signed, first, count, as_at, due):
    signed.add(windows(first, count))
    assert listed(signed, "windows-run-out", as_at, "due") == due


def test_only_windows_without_a_gap_put_off_the_warning(signed):
    signed.add(windows("2025-10-01", 31), windows("2025-12-25", 1))
    assert listed(signed, "windows-run-out", "2025-10-30", "due") == ["2025-10-31"]
    signed.add(windows("2025-11-01", 7))
    assert listed(signed, "windows-run-out", "2025-10-30") == []


@pytest.mark.parametrize(("as_at", "count"), [("11:59", 1), ("12:00", 0), ("12:01", 0)])
def test_a_finding_is_listed_while_it_is_under_30_days_old(signed, as_at, count):
    signed.add(outage("2025-11-01", "2025-11-01", at="2025-11-05 12:00"))
    assert len(listed(signed, "finding", f"2025-12-05 {as_at}")) == count
    kinds = signed.report("status", f"2025-12-05 {as_at}").summary["attention"]
    assert kinds.count("finding") == count


def test_a_point_that_another_contract_holds_is_a_finding_in_every_view(live, hand_clock):
    asked = {"as_at": "2025-06-20", "jobs": 1}
    assert live.store.status(**asked).summary["need_attention"] == 0
    hand_clock.time = "2025-06-03 12:00"
    Deal(live.store, live.folder, "EARLIER").sign(at="2025-05-01")
    assert listed(live, "finding", "2025-06-20") == ["v1"]
    assert live.report("status", "2025-06-20").summary["attention"] == ["finding"]
    assert live.store.status(**asked).rows[0]["attention"] == ["finding"]  # and not remembered


def news(store, since, contract=None, **options):
    rows = store.report("attention", contract, since=since, **options).rows
    return [(row.get("contract"), row["change"], row["kind"], row["subject"]) for row in rows]


def test_since_shows_what_time_did_and_what_new_records_did(live, hand_clock):
    hand_clock.time = "2025-11-03 11:00"
    live.add(BREACH)
    hand_clock.time = "2025-11-25 12:00"
    assert news(live.store, "2025-11-04") == [("C-1", "new", "due-soon", "2025-10")]
    # This is dated before `since`, but ncess didn't know of it then.
    live.add("- {type: BreachRemedied, at: 2025-11-03 15:00, breach: BR}")
    assert news(live.store, "2025-11-04", "C-1") == [
        (None, "new", "due-soon", "2025-10"),
        (None, "cleared", "due-soon", "BR"),
    ]
    assert news(live.store, hand_clock()) == []


def test_since_takes_in_a_contract_that_is_new_and_one_that_has_ended(live, hand_clock):
    hand_clock.time = "2025-11-03 11:00"
    live.add(BREACH)
    hand_clock.time = "2025-11-05 12:00"
    live.add("- {type: TerminationNoticeIssued, ref: END, at: 2025-11-05 10:00, ground: breach}")
    Deal(live.store, live.folder, "GEN").sign(FACILITY, capacity_credits=100)
    rows = news(live.store, "2025-11-04")
    assert ("GEN", "new", "no-curve", None) in rows
    assert rows[-1] == ("C-1", "cleared", "due-soon", "BR")
    assert {change for _, change, _, _ in news(live.store, "2020-01-01")} == {"new"}


def test_since_matches_items_of_one_kind_and_subject_one_for_one(tmp_path, hand_clock):
    with ncess.Store.create(tmp_path / "reports.db", clock=hand_clock) as store:
        Deal(store, tmp_path).sign(at="2024-06-10")  # a progress report is due each quarter
        hand_clock.time = "2025-06-30 12:00"
        (row,) = store.report("attention", since="2025-06-03").rows[:1]
        assert (row["change"], row["kind"], row["due"]) == ("new", "overdue", date(2025, 6, 10))
        assert news(store, "2025-06-11") == []


@pytest.mark.parametrize(("name", "since"), [("attention", "last week"), ("pending", "2025-11-01")])
def test_a_wrong_since_is_refused(signed, name, since):
    for contract in (None, signed.name):
        with pytest.raises(ncess.Refusal, match="--since"):
            signed.store.report(name, contract, since=since)


def test_all_contracts_come_most_urgent_first(store, tmp_path):
    Deal(store, tmp_path, "A").sign(RESERVE, connection_points=["6001000001"])
    Deal(store, tmp_path, "B").sign().add(BREACH)
    rows = store.report("attention", as_at="2026-03-01").rows
    assert [(row["contract"], row["kind"]) for row in rows] == [
        ("B", "ground-open"),
        *[("B", "overdue")] * 4,
        ("B", "due-soon"),
        ("A", "not-invoiced"),
    ]


def test_status_and_findings_agree_with_attention_on_any_day(tmp_path):
    chance = random.Random(24)
    list(store_story(tmp_path))
    with ncess.Store.open(tmp_path / STORE_NAME) as store:
        for days in chance.sample(range(500), 25):
            as_at = datetime(2025, 8, 20, 23, 59) + timedelta(days)
            rows = store.report("attention", as_at=as_at, jobs=1).rows
            for status in store.status(as_at=as_at, jobs=1).rows:
                kinds = (row["kind"] for row in rows if row["contract"] == status["contract"])
                words = [AttentionKind(kind).words for kind in dict.fromkeys(kinds)]
                assert status["attention"] == words
            recent = [
                (finding["contract"], finding["ref"])
                for finding in store.report("findings", as_at=as_at, jobs=1).rows
                if as_at - finding["at"].replace(tzinfo=None) < timedelta(30)
            ]
            flagged = [
                (row["contract"], row["subject"]) for row in rows if row["kind"] == "finding"
            ]
            assert sorted(flagged) == sorted(recent)


@pytest.mark.parametrize(
    ("period", "call_day", "count"),
    [
        ("month: 2025-10", "2025-10-20", 1),
        ("month: 2025-10", "2025-11-01", 0),
        ("week: 2025-10-20", "2025-10-20", 0),  # the month's invoice has that day
    ],
)
def test_an_invoice_in_doubt_is_flagged_without_pricing_the_doubt(
    signed, monkeypatch, period, call_day, count
):
    signed.add(activation("AN", f"{call_day} 17:30", 2))
    if period.startswith("week"):
        signed.add(OCTOBER % 62000)
    signed.add(f"- {{type: InvoiceIssued, ref: INV, at: 2025-11-04, {period}, amount: 62000}}")
    priced = signed.rows("findings", "message", "2025-11-05", {"ref": "INV"})
    assert sum("isn't final" in message for message in priced) == count
    monkeypatch.delattr(Replay, "_extreme_outcomes")
    flagged = signed.rows("attention", "what", "2025-11-05", {"kind": "finding", "subject": "INV"})
    assert len(flagged) == len(priced)
    assert sum("isn't final" in what and "AN" in what for what in flagged) == count


@pytest.mark.parametrize(("paid", "is_overpaid"), [(62000, False), (63000, True)])
def test_one_overpayment_is_not_worded_as_two_recoveries(signed, paid, is_overpaid):
    signed.add(
        OCTOBER % 63000, f"- {{type: PaymentMade, at: 2025-11-04, invoice: OCT, amount: {paid}}}"
    )
    assert ("same money" in sentence(signed, "invoice-differs", "2026-01-01")) is is_overpaid
