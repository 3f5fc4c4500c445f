"""Each flag of `report controls`, at its edges. 5 MW earns $2,000 a day."""

from datetime import UTC, datetime, timedelta, timezone

import pytest
from rules.kit import CONTRACT, RESERVE, Deal, activation
from support import events
from two_users import ALICE, BOB, as_user

import ncess
from ncess_domain.calendar import TICK

PERTH = timezone(timedelta(hours=8))
PRICED = ("terms-changed", "right-changed", "after-invoice", "after-close")
INVOICE = "- {type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 62000}"
CLOSE = "- {type: PeriodClosed, ref: SHUT, at: 2025-11-05, month: 2025-10}"
FACILITY = {
    "type": "FacilityRegistered",
    "at": "2025-08-01",
    "kind": "demand-side",
    "capacity_credits": "20",
    "connection_points": ["EXAMPLE_DSP1"],
}


@pytest.fixture
def deal(store, tmp_path):
    return Deal(store, tmp_path).sign(ref="TERMS")


def outage(first, until=None, ref="OUT", at=None):
    period = f"from: {first}, until: {until or first}"
    return f"- {{type: UnavailabilityNotified, ref: {ref}, at: {at or first}, {period}}}"


def note(ref, at="2025-10-09", more=""):
    return f"- {{type: NoteAdded, ref: {ref}, at: '{at}', description: About {ref}, {more}}}"


def retract(name):
    return f"- {{type: EventRetracted, target: {name}, reason: Wrong}}"


def rows(deal, as_at="2026-03-31", **options):
    return deal.report("controls", as_at, **options).rows


def flagged(deal, flag, **options):
    return [row["name"] for row in rows(deal, **options) if row["flag"] == flag]


def priced(deal, **options):
    """The last record's flags that have an amount, each with that amount."""
    last = [row for row in rows(deal, **options) if row["version"] == deal.version]
    return {row["flag"]: row["total_change"] for row in last if row["flag"] in PRICED}


def approve(deal, user):
    log = deal.store.log(deal.name)
    with as_user(user):
        deal.add(
            f"- {{type: RecordsApproved, at: 2028-01-03, through: {log.version}, head: {log.head}}}"
        )


@pytest.mark.parametrize(
    ("at", "recorded_at", "is_late"),
    [
        ("2025-10-01 09:00", datetime(2025, 10, 11, 9) - TICK, False),
        ("2025-10-01 09:00", datetime(2025, 10, 11, 9), False),
        ("2025-10-01 09:00", datetime(2025, 10, 11, 9) + TICK, True),
        ("2025-10-01", datetime(2025, 10, 11), False),
        ("2025-10-01", datetime(2025, 10, 12) - TICK, False),
        ("2025-10-01", datetime(2025, 10, 12), True),
        ("2025-11-01", datetime(2025, 10, 12), False),
    ],
)
def test_late_is_over_ten_days_in_market_time(store, tmp_path, clock, at, recorded_at, is_late):
    clock.now = datetime(2025, 10, 1, tzinfo=UTC)
    deal = Deal(store, tmp_path).sign()
    clock.now = recorded_at.replace(tzinfo=PERTH).astimezone(UTC)
    deal.add(note("N", at))
    assert flagged(deal, "late") == ["N"] * is_late


def test_the_first_append_and_imports_are_never_late_but_their_mending_is(store, tmp_path):
    deal = Deal(store, tmp_path)
    store.append([CONTRACT, *events(note("A")), *events(note("B"))], contract=deal.name)
    deal.meter("2025-10-01", "2025-10-02", 12, at="2025-10-03")
    assert not rows(deal)
    deal.add("- {amends: A, description: Other, reason: Slip}", retract("B"))
    assert [(row["name"], row["flag"], row["events"]) for row in rows(deal)] == [
        ("A", "late", ["A"]),
        ("v6", "late", ["B"]),
    ]


def test_on_behalf_needs_another_person_and_a_known_recorder(deal):
    with as_user(ALICE):
        deal.add(note("OWN"), note("SPELT", more=f"actor: {ALICE.upper()}"))
        deal.add(note("OTHER", more=f"actor: {BOB}"))
    (row,) = [row for row in rows(deal) if row["flag"] == "on-behalf"]
    assert (row["name"], row["recorded_by"], row["actor"]) == ("OTHER", ALICE, BOB)
    assert row["total_change"] is None


def test_approval_counts_only_from_a_second_person(store, tmp_path):
    def approvals():
        about_approval = [row for row in rows(deal, None) if row["flag"].endswith("approved")]
        return [(row["name"], row["flag"], row["approved_by"]) for row in about_approval]

    with as_user(ALICE):
        deal = Deal(store, tmp_path).sign(ref="TERMS")
        assert approvals() == []
        approve(deal, ALICE)
        assert approvals() == [("TERMS", "unapproved", ALICE), ("TERMS", "self-approved", ALICE)]
        deal.add(note("OLD"))
        approve(deal, BOB)
        deal.add(note("AHEAD", at="2028-02-01"))
    assert approvals() == [("AHEAD", "unapproved", None)]
    assert [row["approved_by"] for row in rows(deal) if row["flag"] == "late"] == [BOB]
    assert flagged(deal, "unapproved") == []  # an as-at that is given leaves out later events
    assert flagged(deal, "unapproved", known_at="v3") == ["TERMS", "OLD"]


@pytest.mark.parametrize(("lock", "flag"), [(INVOICE, "after-invoice"), (CLOSE, "after-close")])
class TestLockedPeriods:
    @pytest.mark.parametrize(
        ("first", "until", "change"),
        [
            ("2025-10-30", "2025-10-30", -2000),
            ("2025-10-31", "2025-11-01", -4000),
            ("2025-11-01", "2025-11-01", None),
            ("2025-10-30 09:00", "2025-10-30 10:00", None),
        ],
    )
    def test_only_the_periods_own_money_counts(self, deal, lock, flag, first, until, change):
        deal.add(lock)
        deal.add(outage(first, until))
        assert priced(deal) == ({flag: change} if change else {})

    def test_it_must_be_locked_already_and_still(self, deal, lock, flag):
        deal.add(outage("2025-10-03", ref="BEFORE", at="2026-01-05"), lock)
        deal.add(outage("2025-10-06", ref="DURING"))
        deal.add(retract(events(lock)[0]["ref"]), outage("2025-10-09", ref="AFTER"))
        assert flagged(deal, flag) == ["DURING"]

    @pytest.mark.parametrize("is_reinstated", [True, False])
    @pytest.mark.parametrize("is_retracted", [True, False])
    def test_lifting_it_for_a_while_hides_nothing(
        self, deal, lock, flag, is_retracted, is_reinstated
    ):
        name = events(lock)[0]["ref"]
        deal.add(lock)
        deal.add(retract(name) if is_retracted else f"- {{amends: {name}, month: 2025-09}}")
        deal.add(outage("2025-10-06", ref="BETWEEN"))
        assert flagged(deal, flag) == []
        deal.add(lock.replace("ref: ", "corrects: " if is_reinstated else "ref: NEW-"))
        assert flagged(deal, flag) == ["BETWEEN"]
        for_good = retract(name if is_reinstated else f"NEW-{name}").replace("Wrong", "Still wrong")
        deal.add(for_good, outage("2025-10-09"))
        assert flagged(deal, flag) == ["BETWEEN"]

    def test_a_change_to_the_lock_itself_is_warned_of(self, deal, lock, flag):
        name = events(lock)[0]["ref"]
        deal.add(lock, outage("2025-10-06"), retract("OUT"))
        assert not deal.report("controls", "2026-03-31").warnings
        deal.add(f"- {{type: EventRetracted, target: {name}, at: 2028-01-03, reason: Wrong}}")
        (warning,) = deal.report("controls", "2026-03-31").warnings
        assert f"{name} in v5" in warning

    def test_a_move_between_periods_counts_and_one_within_does_not(self, deal, lock, flag):
        deal.add(outage("2025-10-20"), lock)
        deal.add("- {amends: OUT, from: 2025-10-22, until: 2025-10-22, reason: Slip}")
        assert priced(deal) == {}
        deal.add("- {amends: OUT, from: 2025-11-22, until: 2025-11-22, reason: Slip}")
        assert priced(deal) == {flag: 0}

    def test_a_meter_revision_counts(self, deal, lock, flag):
        deal.add(activation("CALL", "2025-10-20 18:00", intervals=2))
        deal.meter("2025-09-15", "2025-10-25", 12, {"2025-10-20 18:00": [7, 7]}, at="2025-10-26")
        deal.add(lock)
        deal.meter("2025-10-20", "2025-10-21", 12, {"2025-10-20 18:00": [7, 12]}, at="2026-01-05")
        assert priced(deal) == {flag: -2000 - 250}  # 2.5 MWh at $800, and an interval

    def test_a_date_put_beyond_the_as_at_still_shows(self, deal, lock, flag):
        deal.add(outage("2025-10-20"), lock)
        deal.add("- {amends: OUT, at: 2026-06-01, reason: Slip}")
        assert priced(deal) == {flag: 2000}

    def test_a_scope_keeps_its_events_and_what_moved_its_periods(self, deal, lock, flag):
        deal.add(lock, outage("2025-10-20", at="2026-01-15"))
        assert flagged(deal, flag, to="2025-10-01") == ["OUT"]
        assert flagged(deal, flag, from_="2025-11-01", to="2026-01-14") == []
        assert flagged(deal, flag, from_="2026-01-15") == ["OUT"]
        assert flagged(deal, flag, from_="2026-01-16") == []

    def test_a_what_if_is_flagged_as_it_would_be(self, deal, lock, flag):
        deal.add(lock)
        assert flagged(deal, flag, what_if=events(outage("2025-10-20"))) == ["OUT"]


def test_each_link_of_a_chain_of_corrections_has_its_own_cost(deal):
    deal.add(INVOICE, outage("2025-10-22"))
    longer, shorter = (f"- {{amends: OUT, until: 2025-10-{day}}}" for day in (24, 23))
    deal.add(longer, shorter, retract("OUT"))
    deal.add(outage("2025-10-22").replace("ref:", "corrects:"))
    deal.add("- {amends: TERMS, availability_price: 164250}", "- {amends: OUT, until: 2025-10-25}")
    deal.add("- {amends: TERMS, availability_price: 146000}")
    moved = [row for row in rows(deal, "2025-12-31") if row["flag"] == "after-invoice"]
    # The higher price adds $250 a day, to 91 days that were served and then to 88.
    costs = [-2000, -4000, 2000, 4000, -2000, 91 * 250, -3 * 2250, -88 * 250]
    assert [row["total_change"] for row in moved] == costs


def test_a_corrected_payment_is_warned_of_and_an_unnamed_event_is_put_in_words(deal):
    deal.add(INVOICE, "- {type: PaymentMade, at: 2025-12-10, invoice: OCT, amount: 62000}")
    deal.add("- {amends: v3, amount: 6200, reason: Slip}")
    report = deal.report("controls", "2026-03-31")
    assert "v3 in v4" in report.warnings[0]
    assert "v3 (Payment made)" in report.rows[1]["what"]


def test_the_terms_cannot_be_dated_out_of_the_report(deal):
    with pytest.raises(ncess.Refusal, match="still to come"):
        deal.add("- {amends: TERMS, at: 2028-01-04, reason: Slip}")
    deal.add("- {amends: TERMS, at: 2028-01-03, reason: Slip}")  # the clock's own day
    assert deal.store.report("controls").summary["terms_changed"] == 1


def test_a_weekly_invoice_locks_its_week_alone(deal):
    deal.add("- {type: InvoiceIssued, at: 2025-11-20, week: 2025-10-14, amount: 14000}")
    days = [f"2025-10-{day}" for day in range(9, 22)]
    deal.add(*(outage(day, ref=f"D{day[-2:]}") for day in days))
    assert flagged(deal, "after-invoice") == [f"D{day}" for day in range(12, 19)]


def test_history_loaded_at_once_goes_by_its_dates_whatever_the_files_order(store, tmp_path):
    deal = Deal(store, tmp_path)
    outages = [outage(f"2025-10-0{n}", ref=f"D{n}", at=f"2025-12-0{n}") for n in (7, 8, 9)]
    store.append([CONTRACT, *events("\n".join([INVOICE, *outages]))], contract=deal.name)
    assert flagged(deal, "after-invoice") == ["D8", "D9"]


def test_a_correction_of_the_terms_is_priced_up_to_the_as_at(deal):
    deal.add("- {amends: TERMS, availability_price: 164250, reason: Slip}")
    assert priced(deal, as_at="2025-09-30") == {"terms-changed": 0}
    assert priced(deal, as_at="2025-10-31") == {"terms-changed": 31 * 250}
    deal.add("- {type: PricesVaried, at: 2025-11-01, availability_price: 100000}")
    assert priced(deal) == {}


def test_only_mending_that_opens_moves_or_closes_a_ground_changes_the_right(deal):
    deal.add(outage("2026-02-01", "2026-02-20"))
    assert priced(deal) == {}
    deal.add("- {amends: OUT, cause: Fire, reason: Slip}")
    assert priced(deal) == {}
    deal.add("- {amends: OUT, from: 2026-01-31, reason: Slip}")
    assert priced(deal) == {"right-changed": -2000}
    for until, change in (("02-02", 36000), ("02-03", None), ("02-20", -34000)):
        deal.add(f"- {{amends: OUT, until: 2026-{until}, reason: Slip}}")
        assert priced(deal) == ({"right-changed": change} if change else {})
    deal.add("- {type: RightWaived, ref: LET-OFF, at: 2026-03-20, ground: availability}")
    deal.add(retract("LET-OFF"))
    assert priced(deal) == {"right-changed": 0}
    deal.add(retract("OUT"))
    assert priced(deal) == {"right-changed": 42000}


def test_a_facility_has_the_flags_that_need_no_payments(store, tmp_path, deal):
    facility = Deal(store, tmp_path, "F").sign(FACILITY, ref="TERMS")
    with as_user(ALICE):
        facility.add(f"- {{amends: TERMS, capacity_credits: 25, reason: Slip, actor: {BOB}}}")
    flags = {row["flag"]: row["total_change"] for row in rows(facility)}
    assert flags == {"on-behalf": None, "late": None, "terms-changed": None}
    deal.add(INVOICE, outage("2025-10-20"))
    together = store.report("controls")
    assert [row["contract"] for row in together.rows] == ["F"] * 3 + [deal.name] * 3
    assert together.summary == {
        "contracts": 2,
        "unreadable": [],
        **dict.fromkeys(("unapproved", "self_approved", "right_changed", "after_close"), 0),
        "on_behalf": 1,
        "late": 3,
        "terms_changed": 1,
        "after_invoice": 1,
    }


def test_a_correction_of_the_form_takes_any_assumption_of_the_new_form(store, tmp_path):
    deal = Deal(store, tmp_path).sign(RESERVE, ref="TERMS")
    store.append([{**CONTRACT, "corrects": "TERMS", "reason": "Slip"}], contract=deal.name)
    changes = priced(deal, assume={"late-outage-notice": "notice-time"})
    assert changes == {"terms-changed": 182 * 2000 - 1_210_000}


def test_withheld_readings_give_a_warning_and_never_a_zero(deal, tmp_path, clock):
    deal.add(activation("CALL", "2025-10-20 18:00"), INVOICE)
    deal.meter("2025-09-15", "2025-10-25", 12, at="2025-10-26")
    deal.add("- {amends: TERMS, availability_price: 164250, reason: Slip}", retract("v4"))
    assert not deal.report("controls").warnings
    deal.store.backup(tmp_path / "handed.backup", contracts=[deal.name])
    with ncess.Store.restore(tmp_path / "handed.backup", tmp_path / "copy.db", clock=clock) as copy:
        report = copy.report("controls", deal.name)
    assert any("v4, v5, v6" in warning for warning in report.warnings)
    assert [row["total_change"] for row in report.rows if row["flag"] in PRICED] == [None]


@pytest.mark.parametrize(
    ("closed_again", "expected"),
    [("2025-09", []), ("2025-10", ["OCTOBER"]), ("2025-11", ["OCTOBER", "NOVEMBER"])],
)
def test_a_lifted_close_holds_for_the_months_that_are_closed_again(deal, closed_again, expected):
    deal.add("- {type: PeriodClosed, ref: FIRST, at: 2025-12-03, month: 2025-11}")
    deal.add(retract("FIRST"))
    deal.add(outage("2025-10-06", ref="OCTOBER"))
    deal.add(outage("2025-11-06", ref="NOVEMBER"))
    deal.add(f"- {{type: PeriodClosed, at: 2025-12-04, month: {closed_again}}}")
    assert flagged(deal, "after-close") == expected
