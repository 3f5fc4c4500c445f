"""Checks the report `accounts`: a closed month stays put, and the open months carry the change.

The `signed` fixture is a 5 MW contract from 1 October 2025, which earns $2,000 a day. So October
earns $62,000 and November $60,000. It gives the chosen columns of each row as "a | b | c".
"""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from random import Random

import pytest
from rules.kit import CONTRACT, MINIMUM, NMI, RESERVE, Deal, activation, outage
from support import ROOT, events
from test_manual import blocks, follow

import ncess
from projections.contract.delivery.measurement import Delivery

AS_AT = "2025-12-31"
OCTOBER_LOSES_TWO_DAYS = outage("2025-10-05", "2025-10-06", at="2025-11-02")


def close(month, at, more=""):
    return f"- {{type: PeriodClosed, month: {month}, at: {at}, {more}}}"


def earnings(deal, as_at=AS_AT, **options):
    return deal.rows("accounts", "closed earned adjustment", as_at, **options)


def amend(deal, target, changes):
    return deal.add(f"- {{amends: {target}, reason: Slip, {changes}}}")


def retract(target):
    return f"- {{type: EventRetracted, target: {target}, reason: Slip}}"


@pytest.fixture
def closed(signed):
    """Return the contract with October closed on 5 November, by the event SHUT at version 2."""
    signed.add(close("2025-10", "2025-11-05", "ref: SHUT"))
    return signed


def test_an_event_dated_before_the_close_but_recorded_after_it_is_an_adjustment(closed):
    closed.add(OCTOBER_LOSES_TWO_DAYS)
    assert closed.rows("accounts", "month closed earned adjustment accrued", AS_AT) == [
        "2025-10 | True | 62000.00 | 0.00 | 62000.00",
        "2025-11 | False | 60000.00 | -4000.00 | 118000.00",
        "2025-12 | False | 62000.00 | 0.00 | 180000.00",
    ]
    assert closed.rows("accounts", "closed_at closed_version events", AS_AT)[0] == (
        "2025-11-05 | 2 | SHUT, v1"
    )


def test_a_close_sees_only_what_is_above_it_in_its_append_and_dated_by_its_day(signed):
    signed.add(
        outage("2025-10-01", "2025-10-01", at="2025-11-05 17:00"),
        outage("2025-10-10", "2025-10-11", at="2025-11-06"),
        close("2025-10", "2025-11-05"),
        outage("2025-10-20", "2025-10-23", at="2025-10-20"),
    )
    assert earnings(signed)[:2] == ["True | 60000.00 | 0.00", "False | 60000.00 | -12000.00"]


@pytest.mark.parametrize(
    ("changes", "november"),
    [
        ("availability_price: 73000", "False | 30000.00 | -31000.00"),
        ("earliest_start: 2025-09-21", "False | 60000.00 | 20000.00"),
        ("earliest_start: 2025-12-01", "False | 0.00 | -62000.00"),
        ("end_date: 2025-10-11, final_cp_date: 2025-10-01", "False | 0.00 | -42000.00"),
    ],
)
def test_corrected_terms_neither_move_add_nor_drop_a_closed_row(closed, changes, november):
    amend(closed, "v1", changes)
    assert earnings(closed)[:2] == ["True | 62000.00 | 0.00", november]
    assert closed.rows("accounts", "month", AS_AT) == ["2025-10", "2025-11", "2025-12"]


def test_a_month_stays_with_the_first_close_recorded_whatever_the_as_at(signed):
    signed.add(close("2025-11", "2025-12-20", "ref: FIRST"), OCTOBER_LOSES_TWO_DAYS)
    signed.add(close("2025-10", "2025-11-05"))
    assert earnings(signed)[:2] == ["True | 62000.00 | 0.00", "True | 60000.00 | 0.00"]
    assert earnings(signed, "2025-11-30 23:00") == [
        "True | 62000.00 | 0.00",
        "False | 60000.00 | -4000.00",
    ]
    # October never stops being closed, so it keeps its row when the first close goes.
    signed.add(retract("FIRST"))
    assert earnings(signed)[:2] == ["True | 62000.00 | 0.00", "False | 60000.00 | -4000.00"]


def test_a_corrected_close_keeps_the_months_that_it_had_closed(closed):
    closed.add(OCTOBER_LOSES_TWO_DAYS)
    amend(closed, "SHUT", "note: Signed off, at: 2025-11-20")
    assert earnings(closed)[0] == "True | 62000.00 | 0.00"
    amend(closed, "SHUT", "month: 2025-11, at: 2025-12-05")
    assert earnings(closed)[:2] == ["True | 62000.00 | 0.00", "True | 60000.00 | -4000.00"]
    amend(closed, "SHUT", "month: 2025-10")
    assert earnings(closed)[:2] == ["True | 62000.00 | 0.00", "False | 60000.00 | -4000.00"]


def test_a_retraction_reopens_a_month_and_a_new_close_takes_new_figures(closed):
    closed.add(OCTOBER_LOSES_TWO_DAYS, retract("SHUT"))
    assert earnings(closed)[:2] == ["False | 58000.00 | 0.00", "False | 60000.00 | 0.00"]
    closed.add(close("2025-10", "2025-11-06"))
    assert earnings(closed)[0] == "True | 58000.00 | 0.00"
    assert earnings(closed, known_at=2)[0] == "True | 62000.00 | 0.00"


def test_a_month_is_open_before_its_close_on_either_time_axis(closed):
    assert earnings(closed, "2025-11-04")[0] == "False | 62000.00 | 0.00"
    assert earnings(closed, "2025-11-05 00:00")[0] == "True | 62000.00 | 0.00"
    assert earnings(closed, known_at=1)[0] == "False | 62000.00 | 0.00"


def test_a_what_if_moves_only_open_months_and_may_itself_close_one(closed, tmp_path):
    path = tmp_path / "plan.yaml"
    plan = "\n".join([OCTOBER_LOSES_TWO_DAYS, close("2025-11", "2025-12-05")])
    path.write_text(f"contract: {closed.name}\nevents:\n{plan}\n")
    assert earnings(closed, what_if=path)[:2] == [
        "True | 62000.00 | 0.00",
        "True | 60000.00 | -4000.00",
    ]


def test_an_assumption_moves_only_open_months(deal):
    """The Capacity Year from October 2027 has 366 days, so the choice of divisor matters."""
    deal.sign(earliest_start="2027-10-01", end_date="2028-10-01", final_cp_date="2027-10-01")
    deal.add(close("2027-10", "2027-11-05"))
    assume = {"price-divisor": "all-intervals"}
    october, november = deal.report("accounts", "2027-11-30", assume=assume).rows
    assert october == deal.report("accounts", "2027-11-30").rows[0]
    payments = deal.report("payments", "2027-11-30", assume=assume, to="2027-10-31")
    assert november["adjustment"] == payments.summary["total"] - october["earned"] != 0


def test_money_closed_in_doubt_says_so_and_its_outcome_is_an_adjustment(signed):
    signed.add(activation("AN", "2025-10-20 17:30"), close("2025-10", "2025-11-05"))
    assert signed.summary("accounts", "final caveats", AS_AT) == "False | unmeasured"
    assert "isn't final" in signed.report("accounts", AS_AT).render()
    signed.meter("2025-09-01", "2025-11-01", 6, {"2025-10-20 17:30": [1]})
    assert signed.rows("accounts", "earned adjustment final may_rise_by", AS_AT)[:2] == [
        "62000.00 | 0.00 | False | 2000.00",
        "60000.00 | 2000.00 | True | 0.00",
    ]
    assert signed.summary("accounts", "final", AS_AT) == "True"
    assert signed.summary("accounts", "final", AS_AT, to="2025-10-31") == "False"


def test_invoices_revisions_and_payments_count_in_the_month_of_their_date(signed):
    signed.add("""
        - {type: InvoiceIssued, ref: OCT, at: 2025-11-30 23:59, month: 2025-10, amount: 62000.05}
        - {type: PaymentMade, at: 2025-12-01, invoice: OCT, amount_with_gst: 34100.03}
        - {type: PaymentMade, at: 2026-01-05, invoice: OCT, amount_with_gst: 34100.03}
        - {type: InvoiceRevised, ref: OCT-R, at: 2026-02-02, invoice: OCT, amount: 62000}
        - {type: PaymentMade, at: 2026-03-02, invoice: OCT-R, amount: -0.05}
    """)
    assert signed.rows("accounts", "invoiced paid payable", "2026-03-31") == [
        "0.00 | 0.00 | 0.00",
        "62000.05 | 0.00 | 62000.05",
        "0.00 | 31000.03 | 31000.02",
        "0.00 | 31000.02 | 0.00",
        "-0.05 | 0.00 | -0.05",
        "0.00 | -0.05 | 0.00",
    ]


def test_an_invoice_recorded_or_retracted_after_the_close_counts_in_an_open_month(signed):
    signed.add(
        "- {type: InvoiceIssued, ref: A, at: 2025-10-13, week: 2025-10-06, amount: 14000}",
        close("2025-10", "2025-11-05"),
        "- {type: InvoiceIssued, ref: B, at: 2025-10-20, week: 2025-10-13, amount: 13000}",
        retract("A"),
    )
    assert signed.rows("accounts", "invoiced payable events", "2025-11-30") == [
        "14000.00 | 14000.00 | v3, v1, A",
        "-1000.00 | 13000.00 | v1, B",
    ]


def test_a_payment_counts_even_if_its_invoice_is_dated_after_the_close(signed):
    signed.add(
        "- {type: InvoiceIssued, ref: OCT, at: 2025-11-10, month: 2025-10, amount: 62000}",
        "- {type: PaymentMade, at: 2025-10-30, invoice: OCT, amount: 1000}",
        close("2025-10", "2025-11-05"),
    )
    assert signed.rows("accounts", "paid payable", "2025-11-30") == [
        "1000.00 | -1000.00",
        "0.00 | 61000.00",
    ]


def test_a_week_that_straddles_months_earns_in_both_and_is_invoiced_in_one(deal):
    deal.sign(provider_status="market-participant")
    deal.add("- {type: InvoiceIssued, at: 2025-11-10, week: 2025-10-31, amount: 14000}")
    assert deal.rows("accounts", "earned invoiced accrued", "2025-11-30") == [
        "62000.00 | 0.00 | 62000.00",
        "60000.00 | 14000.00 | 108000.00",
    ]


def test_a_terminated_reserve_is_closed_invoiced_and_drawn_on_after_its_end(deal):
    deal.sign(RESERVE, security="50000")
    deal.add("""
        - {type: TerminationNoticeIssued, at: 2025-12-20, date: 2025-12-31, ground: convenience}
        - {type: PeriodClosed, at: 2026-01-01, month: 2025-12}
        - {type: InvoiceIssued, ref: DEC, at: 2026-02-10, month: 2025-12, amount: 401000}
        - {type: PaymentMade, at: 2026-03-10, invoice: DEC, amount: 401000}
        - {type: SecurityDrawn, at: 2026-04-10, amount: 1000}
    """)
    receipt = deal.add(close("2026-11", "2026-12-03"))
    assert (receipt.flags, receipt.warnings) == ([], [])
    columns = "earned invoiced paid accrued security_recovered"
    # 31 days at $10,000, and $1,000 for each of the 90 days that were cut off.
    assert deal.rows("accounts", columns, "2026-12-31", to="2026-04-30") == [
        "400000.00 | 0.00 | 0.00 | 400000.00 | 0.00",
        "0.00 | 0.00 | 0.00 | 400000.00 | 0.00",
        "0.00 | 401000.00 | 0.00 | -1000.00 | 0.00",
        "0.00 | 0.00 | 401000.00 | -1000.00 | 0.00",
        "0.00 | 0.00 | 0.00 | -1000.00 | -1000.00",
    ]
    assert deal.summary("accounts", "closed_through", "2026-12-31") == "2026-11"


def test_from_and_to_only_select_rows_and_all_contracts_add_up(closed, store, tmp_path):
    closed.add(OCTOBER_LOSES_TWO_DAYS)
    november = {"from_": "2025-11-10", "to": "2025-11-11"}
    assert closed.report("accounts", AS_AT, **november).rows == [
        closed.report("accounts", AS_AT).rows[1]
    ]
    Deal(store, tmp_path, "C-2").sign()
    totals = store.report("accounts", as_at=AS_AT, **november).summary
    assert [totals[key] for key in ("earned", "adjustment", "accrued")] == [120000, -4000, 240000]


@pytest.mark.parametrize(
    ("terms", "too_early", "late_enough"),
    [
        (CONTRACT, "2025-12-30 23:59", "2025-12-31"),
        (CONTRACT, "2025-12-01", "2025-12-31 21:30"),
        (MINIMUM, "2025-12-30", "2025-12-31"),
        (RESERVE, "2025-12-30", "2025-12-31"),
        (RESERVE, "2025-11-30", "2026-01-01 00:00"),
    ],
)
def test_a_month_cannot_be_closed_before_its_last_day(deal, terms, too_early, late_enough):
    deal.sign(terms)
    assert "can't be closed" in deal.refusal(close("2025-12", too_early))
    deal.add(close("2025-12", late_enough))
    december = {"from_": "2025-12-01", "to": "2025-12-31"}
    total = deal.summary("payments", "total", "2026-02-01", **december)
    assert deal.rows("accounts", "closed earned", "2026-02-01", **december) == [f"True | {total}"]
    assert "last hours" not in deal.report("accounts", "2026-02-01").render()


@pytest.mark.parametrize(
    ("at", "missed"),
    [("2025-10-31 17:00", 2000), ("2025-10-31 21:00", 250), ("2025-10-31 21:30", 0)],
)
def test_service_after_a_close_on_the_last_day_is_the_next_months_adjustment(deal, at, missed):
    deal.sign()
    [row] = deal.store.settle(deal.name, month="2025-10", close=True, at=at).rows
    assert (row["earned"], bool(row["why"])) == (62000 - missed, bool(missed))
    deal.add(close("2025-10", at))
    report = deal.report("accounts", AS_AT)
    assert (report.rows[0]["earned"], report.rows[1]["adjustment"]) == (62000 - missed, missed)
    assert ("last hours" in " ".join(report.render().split())) == bool(missed)


def test_an_ended_contracts_rows_stop_once_it_is_settled_unless_they_are_asked_for(deal):
    deal.sign(end_date="2025-11-01", final_cp_date="2025-10-01")

    def last_month(**options):
        return deal.rows("accounts", "month", "2026-06-30", **options)[-1]

    deal.add("- {type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 62000}")
    assert last_month() == "2026-06"
    deal.add("- {type: PaymentMade, at: 2026-01-05, invoice: OCT, amount: 62000}")
    assert (last_month(), last_month(to="2026-04-30")) == ("2026-01", "2026-04")
    deal.add(close("2026-02", "2026-03-05"))
    assert last_month() == "2026-02"


def test_a_close_is_never_flagged_and_refuses_no_correction_of_the_terms(closed):
    amend(closed, "v1", "at: 2027-01-04, earliest_start: 2027-02-01, final_cp_date: 2027-02-01")
    assert closed.flags("SHUT") == ""
    assert closed.summary("payments", "final") == "True"


def test_a_close_dated_before_the_terms_were_typed_in_has_its_earnings(deal):
    deal.sign(at="2025-11-20")
    assert deal.add(close("2025-10", "2025-11-05")).flags == []
    assert earnings(deal)[0] == "True | 62000.00 | 0.00"


def test_reconcile_passes_over_the_closes_of_both_records(closed, tmp_path, clock):
    with ncess.Store.create(tmp_path / "theirs.db", clock=clock) as store:
        theirs = Deal(store, tmp_path).sign()
        theirs.add(close("2025-11", "2025-12-05", "ref: SHUT"), close("2025-12", "2026-01-05"))
        theirs.add(OCTOBER_LOSES_TWO_DAYS)
    adopt = tmp_path / "adopt.yaml"
    report = closed.store.reconcile(closed.name, tmp_path / "theirs.db", adopt=adopt)
    assert [(row["type"], row["total_change"]) for row in report.rows] == [
        ("UnavailabilityNotified", -4000)
    ]
    assert [event["type"] for event in events(adopt.read_text())] == ["UnavailabilityNotified"]


def test_reconcile_passes_over_the_closes_in_a_register(closed, tmp_path):
    closed.add(close("2025-11", "2025-12-05"))
    register, adopt = tmp_path / "register.yaml", tmp_path / "adopt.yaml"
    rows = [close("2025-12", "2026-01-05", "ref: NEW"), retract("NEW"), retract("SHUT")]
    rows.append(OCTOBER_LOSES_TWO_DAYS)
    register.write_text(f"contract: {closed.name}\nevents:\n" + "\n".join(rows))
    report = closed.store.reconcile(closed.name, register, adopt=adopt)
    assert [row["type"] for row in report.rows] == ["UnavailabilityNotified"]
    assert [event["type"] for event in events(adopt.read_text())] == ["UnavailabilityNotified"]


def test_each_activation_is_measured_once_however_many_months_are_closed(signed, monkeypatch):
    signed.meter("2025-09-01", "2026-01-01", 6)
    for month, next_month in (("10", "2025-11"), ("11", "2025-12"), ("12", "2026-01")):
        signed.add(activation(f"AN-{month}", f"2025-{month}-20 17:30"))
        signed.add(close(f"2025-{month}", f"{next_month}-05"))
    measured = []
    measure = Delivery.__init__

    def counted(delivery, look_back, call):
        measured.append(call.name)
        measure(delivery, look_back, call)

    monkeypatch.setattr(Delivery, "__init__", counted)
    with ncess.Store.open(signed.folder / "store.db") as cold_store:
        cold_store.report("accounts", signed.name, as_at="2026-02-01")
    assert measured == ["AN-10", "AN-11", "AN-12"]


# Events that can move the accounts, with blanks to be filled at random.
CHANGES = [
    "type: UnavailabilityNotified, at: {at}, from: {day}, until: {day}, cause: Trip",
    "type: ActivationNoticeIssued, at: {day} 12:00, from: {day} 18:00, until: {day} 19:00, mw: 5",
    "type: PreActivationIssued, at: {day} 06:00, from: {day} 18:00, mw: 5",
    "type: InvoiceIssued, ref: INV, at: {at}, month: {month}, amount: {amount}",
    "type: InvoiceIssued, at: {at}, week: {day}, amount: {amount}",
    "type: InvoiceRevised, at: {at}, invoice: INV, amount: {amount}",
    "type: PaymentMade, at: {at}, invoice: INV, amount: -{amount}",
    "type: PaymentMade, at: {at}, invoice: INV, amount_with_gst: {amount}",
    "type: PricesVaried, at: {at}, from: {day}, availability_price: {amount}",
    "type: InterpretationAdopted, at: {at}, name: price-divisor, choice: all-intervals",
    "type: TerminationNoticeIssued, at: {at}, date: {late_day}, ground: convenience",
    "type: EventRetracted, target: {target}, reason: Slip",
    "amends: v1, reason: Slip, activation_price: {amount}, msq_mw: 6",
    "amends: v1, reason: Slip, earliest_start: {day}",
    "amends: v1, reason: Slip, first_day: {day}",
    "amends: {any_event}, reason: Slip, at: {at}",
    "type: PeriodClosed, at: {at}, month: {month}",
]


def record_random_change(deal, random, change):
    """Record one of the `CHANGES`, and sometimes new readings. No close is ever retracted."""
    day = date(2025, 12, 1) + timedelta(random.randrange(80))
    log = deal.store.log(deal.name).rows
    others = [row for row in log if row["type"] != "PeriodClosed"]
    fields = change.format(
        day=day,
        late_day=day + timedelta(30),
        at=day + timedelta(random.randrange(45)),
        month=f"{day:%Y-%m}",
        amount=Decimal(random.randrange(100_000, 9_000_000)) / 100,
        target=f"v{random.choice(others)['version']}",
        any_event=f"v{random.randrange(2, len(log) + 1)}",
    )
    with suppress(ncess.Refusal):  # not every form of contract accepts every event
        deal.add(f"- {{{fields}}}")
    if random.random() < 0.2:
        with suppress(ncess.Refusal):
            deal.meter("2025-12-10", "2025-12-11", 6, {"2025-12-10 18:00": [random.randrange(3)]})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("terms", [CONTRACT, RESERVE], ids=["reliability", "reserve"])
def test_closed_rows_never_change_and_all_rows_add_up(deal, terms, seed):
    random = Random(seed)
    deal.sign(terms, connection_points=[NMI])
    deal.meter("2025-10-20", "2026-01-15", 6, at="2025-12-31")
    deal.add(activation("AN", "2025-12-10 18:00"))
    closes = {3: close("2025-12", "2026-01-05"), 12: close("2026-01", "2026-02-05")}
    as_at = "2026-06-30"
    closed_rows = []
    for step, change in enumerate(random.sample(CHANGES, len(CHANGES)) + CHANGES[4:8]):
        record_random_change(deal, random, change)
        if step in closes:
            deal.add(closes[step])
        accounts = deal.report("accounts", as_at)
        rows_now_closed = [row for row in accounts.rows if row["closed"]]
        assert rows_now_closed[: len(closed_rows)] == closed_rows
        closed_rows = rows_now_closed

        invoices = deal.report("invoices", as_at).summary
        total = deal.report("payments", as_at).summary["total"]
        assert sum(row["earned"] + row["adjustment"] for row in accounts.rows) == total
        assert sum(row["invoiced"] for row in accounts.rows) == invoices["invoiced"]
        assert sum(row["paid"] for row in accounts.rows) == invoices["paid"]
        assert accounts.rows[-1]["accrued"] == total - invoices["invoiced"]

    # Each closed row is what a store that shares no work gives at the close's two times.
    assert closed_rows
    for row in closed_rows:
        with ncess.Store.open(deal.folder / "store.db") as cold_store:
            then = {"as_at": row["closed_at"], "known_at": row["closed_version"]}
            months = cold_store.report("payments", deal.name, by="month", **then).rows
        earned = [month["total"] for month in months if f"{month['from']:%Y-%m}" == row["month"]]
        assert row["earned"] == sum(earned)


def test_the_manual_closes_a_month(tmp_path):
    page = ROOT / "docs/accounts.md"
    (tmp_path / "contract.yaml").write_text(blocks(page, "yaml"), encoding="utf-8")
    said = follow(blocks(page, "sh"), tmp_path)
    assert "2025-11 no $24,000.00 -$1,600.00 $0.00 $0.00 $47,200.00" in said
    assert (tmp_path / "november.xlsx").exists()


@pytest.mark.parametrize(("month", "covers"), [("2025-10", False), ("2025-11", True)])
def test_a_close_says_when_its_amount_covers_earlier_months(signed, month, covers):
    (row,) = signed.store.settle(month=month, close=True, at="2025-12-05").rows
    assert row["earned"] == (122000 if covers else 62000)
    assert ("October 2025 to November 2025" in row["why"]) is covers


def test_people_get_labels_and_a_legend_and_programs_keep_their_keys(closed):
    for contract in (closed.name, None):
        report = closed.store.report("accounts", contract, as_at=AS_AT)
        for text in map(report.render, ("table", "html")):
            assert "Nothing in doubt" in text
            assert "Amounts are without GST" in text
        assert '"final": true' in report.to_json()
        assert "Nothing in doubt" not in report.to_json() + report.render("csv")


def test_each_job_of_settle_has_its_own_title_and_no_table_of_zeros(signed):
    settle = partial(signed.store.settle, at="2025-12-05")
    jobs = [settle(month="2025-10"), settle(month="2025-10", close=True), settle(pay=True)]
    invoicing, closing, paying = (job.render() for job in jobs)
    assert len({text.splitlines()[0] for text in (invoicing, closing, paying)}) == 3
    assert "$62,000.00" in invoicing
    assert "Left out" not in invoicing + closing
    assert "$0.00" not in paying
    assert jobs[2].summary["amount_with_gst"] == 0
