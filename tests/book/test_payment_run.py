"""The payment run and the close. The contract C earns $800 a day from 1 October 2025."""

import random
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from rules.kit import Deal, activation
from support import TERMS, events

import ncess

AT = "2025-12-11"
FIRST, SECOND = "Example Flex Pty Ltd", "Successor Pty Ltd"
OCTOBER = "{type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 24800}"


def add(store, *lines, contract="C"):
    return store.append(events(f"[{', '.join(lines)}]"), contract=contract)


def paid(at, **fields):
    details = ", ".join(f"{name}: {value}" for name, value in fields.items())
    return f"{{type: PaymentMade, invoice: OCT, at: {at}, {details}}}"


def revised(at, amount):
    return f"{{type: InvoiceRevised, invoice: OCT, at: {at}, amount: {amount}}}"


def novated(at):
    return f"{{type: ContractNovated, at: {at}, provider: {SECOND}}}"


def outage(at, day):
    return f"{{type: UnavailabilityNotified, at: {at}, from: {day}, until: {day}, cause: Fault}}"


def run(store, at=AT, **options):
    rows = store.settle(pay=True, at=at, **options).rows
    return [(row["provider"], str(row["amount_with_gst"])) for row in rows]


def pay(store, tmp_path, at=AT, name="pay.yaml"):
    rows = run(store, at, draft=tmp_path / name)
    store.append_files(tmp_path / name)
    return rows


def october(store):
    return store.report("invoices", "C", as_at="2026-06-01").rows[0]


@pytest.mark.parametrize(
    ("history", "amount", "due"),
    [
        ([], "27280.00", "2025-12-12"),
        ([paid("2025-12-09", amount="100.05")], "27169.94", "2025-12-12"),
        ([paid("2025-12-09", amount_with_gst="27279.99")], "0.01", "2025-12-12"),
        ([paid("2025-12-09", amount_with_gst="27280")], None, None),
        ([paid("2025-12-09", amount_with_gst="27280.01")], None, None),
        ([revised("2025-12-10", "20000.05")], "22000.06", "2025-12-12"),
        ([revised("2025-12-10", 25000)], "27500.00", "2025-12-12"),
        ([paid("2025-12-09", amount=24800), revised("2025-12-10", 25000)], "220.00", "2025-12-16"),
        ([paid("2025-12-09", amount=24800), revised("2025-12-10", 24000)], None, None),
        (["{type: DisagreementLodged, invoice: OCT, at: 2025-12-09}"], "27280.00", "2025-12-12"),
        # What is dated after the run lowers it, and never raises it.
        ([paid("2025-12-12", amount=24800)], None, None),
        ([paid("2025-12-12", amount=24000)], "880.00", "2025-12-12"),
        ([revised("2025-12-12", 24000)], "26400.00", "2025-12-12"),
        ([revised("2025-12-12", 25000)], "27280.00", "2025-12-12"),
        ([paid("2025-12-09", amount=24800), paid("2025-12-12", amount=-100)], None, None),
    ],
)
def test_it_pays_what_is_left_once(signed, tmp_path, history, amount, due):
    add(signed, OCTOBER, *history)
    rows = signed.settle(pay=True, at=AT).rows
    expected = [("OCT", amount, due)] if amount else []
    assert [(r["invoice"], str(r["amount_with_gst"]), str(r["due"])) for r in rows] == expected
    pay(signed, tmp_path)
    assert run(signed) == []


def test_an_invoice_dated_after_the_run_is_not_paid_whatever_the_as_at(signed):
    add(signed, OCTOBER)
    assert run(signed, "2025-12-07") == run(signed, "2025-12-07", as_at=AT) == []
    assert run(signed, "2025-12-08") == [(FIRST, "27280.00")]


def test_an_excess_that_was_repaid_is_never_paid_out_again(signed, tmp_path):
    add(signed, OCTOBER, outage("2025-12-09", "2025-10-05"), paid("2025-12-09", amount=-800))
    assert pay(signed, tmp_path) == [(FIRST, "27280.00")]
    assert run(signed) == []
    assert [october(signed)[key] for key in ("paid", "unpaid", "repayable")] == [24000, 0, 0]


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv"])
@pytest.mark.parametrize("ref", [{}, {"ref": "PAY-2025-10"}])
def test_two_equal_parts_on_one_day_both_count_and_a_draft_counts_once(
    signed, tmp_path, suffix, ref
):
    add(signed, OCTOBER, paid(AT, amount_with_gst="13640.00", **ref))
    assert pay(signed, tmp_path, name=f"pay.{suffix}") == [(FIRST, "13640.00")]
    assert signed.append_files(tmp_path / f"pay.{suffix}").recorded == []
    assert pay(signed, tmp_path, name=f"pay.{suffix}") == []
    assert october(signed)["paid"] == 24800


def test_only_one_of_two_drafts_of_the_same_payment_can_be_appended(signed, tmp_path):
    add(signed, OCTOBER)
    run(signed, "2025-12-10", draft=tmp_path / "other.yaml")
    pay(signed, tmp_path)
    with pytest.raises(ncess.Refusal):
        signed.append_files(tmp_path / "other.yaml")
    with pytest.raises(ncess.Refusal, match="known-at"):
        run(signed, known_at="v2", draft=tmp_path / "again.yaml")
    assert october(signed)["paid"] == 24800


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv"])
@pytest.mark.parametrize(
    "by_hand",
    [
        paid("2025-12-12", amount=24800),
        paid("2025-12-09", amount_with_gst=27280, reason="Urgent"),
        paid(AT, amount=24800, ref="EFT-1"),
        paid("2025-12-12", amount="0.01"),
    ],
)
def test_a_draft_is_refused_once_its_invoice_is_paid_by_hand(signed, tmp_path, by_hand, suffix):
    add(signed, OCTOBER)
    draft = tmp_path / f"pay.{suffix}"
    run(signed, draft=draft)
    add(signed, by_hand)
    with pytest.raises(ncess.Refusal, match="same transfer"):
        signed.append_files(draft)
    draft.write_text(draft.read_text("utf-8").replace("Drafted by", "Really paid"), "utf-8")
    assert len(signed.append_files(draft).recorded) == 1


@pytest.mark.parametrize(
    ("meanwhile", "total"),
    [
        ([revised("2025-12-10", 24000)], 24800),
        ([revised("2025-12-10", 25000), paid("2025-12-10", amount=100)], 24900),
        ([paid("2025-12-10", amount=-50)], 24750),
    ],
)
def test_a_draft_stands_if_no_other_payment_repeats_it(signed, tmp_path, meanwhile, total):
    add(signed, OCTOBER, paid("2025-12-09", amount=100))
    run(signed, draft=tmp_path / "pay.yaml")
    add(signed, *meanwhile)
    signed.append_files(tmp_path / "pay.yaml")
    assert october(signed)["paid"] == total


@pytest.mark.parametrize(
    "fields", [{"amount": 24800}, {"amount_with_gst": 27280, "ref": "EFT-1"}, {"amount": 27280}]
)
def test_a_drafted_payment_is_recorded_again_only_with_a_reason(signed, tmp_path, fields):
    add(
        signed,
        OCTOBER,
        "{type: InvoiceRevised, ref: R, invoice: OCT, at: 2025-12-09, amount: 24800}",
    )
    pay(signed, tmp_path)
    for invoice in ("OCT", "R"):
        with pytest.raises(ncess.Refusal, match="PAY-2025-10"):
            add(signed, paid("2025-12-12", **fields).replace("OCT", invoice))
    add(signed, paid("2025-12-12", reason="The bank sent it twice", **fields))
    assert october(signed)["repayable"] == fields.get("amount", 24800)
    add(signed, revised("2025-12-15", 100))  # and the overpayment blocks nothing later


def test_a_corrections_reason_does_not_let_a_transfer_count_twice(signed, tmp_path):
    add(signed, OCTOBER)
    pay(signed, tmp_path)
    mistyped = paid("2025-12-12", ref="EFT", amount=2480)
    mended = "{amends: EFT, amount: 24800, reason: A slip}"
    with pytest.raises(ncess.Refusal, match="PAY-2025-10"):
        add(signed, mistyped, mended)
    add(signed, mistyped)
    with pytest.raises(ncess.Refusal, match="Retract EFT"):
        add(signed, mended)
    add(signed, "{amends: EFT, amount: 248, reason: A slip}")
    add(signed, paid("2025-12-13", ref="AGAIN", amount=24800, reason="The bank sent it twice"))
    add(signed, "{amends: AGAIN, at: 2025-12-14, reason: A slip}")
    assert october(signed)["repayable"] == 24800 + 248


def test_another_overpayment_or_a_bounced_transfer_made_again_needs_no_reason(signed, tmp_path):
    add(signed, OCTOBER)
    pay(signed, tmp_path)
    add(signed, paid("2025-12-12", amount=-24800), paid("2025-12-15", amount=24800))
    add(signed, paid("2025-12-16", amount=100))
    assert october(signed)["paid"] == 24900


def test_one_of_two_suppliers_is_not_paid_twice(signed, tmp_path):
    add(signed, novated("2025-10-21"), OCTOBER)
    run(signed, draft=tmp_path / "pay.yaml")
    signed.append(events((tmp_path / "pay.yaml").read_text("utf-8"))[1:])
    with pytest.raises(ncess.Refusal, match="twice"):
        add(signed, paid("2025-12-12", amount=8800, paid_to=SECOND))


@pytest.mark.parametrize("contract", ["C", None])
def test_an_empty_run_says_that_nothing_is_unpaid(signed, contract):
    assert "nothing unpaid" in signed.settle(contract, pay=True, at=AT).render()
    add(signed, OCTOBER)
    assert "nothing unpaid" not in signed.settle(contract, pay=True, at=AT).render()


def test_a_market_participants_week_is_marked_as_no_bank_transfer(signed):
    signed.append([{**TERMS, "provider_status": "market-participant"}], contract="P")
    add(signed, OCTOBER)
    add(signed, f"{{type: InvoiceIssued, at: {AT}, week: 2025-10-08, amount: 100}}", contract="P")
    report = signed.settle(pay=True, at=AT)
    assert [(row["paid_through"], row["due"]) for row in report.rows] == [
        ("bank", date(2025, 12, 12)),
        ("market", None),
    ]
    totals = ("amount_with_gst", "by_bank_transfer", "through_the_market")
    assert [report.summary[key] for key in totals] == [27390, 27280, 110]


def test_a_period_is_paid_to_its_supplier_and_not_to_a_later_holder(signed):
    add(signed, novated("2025-11-01"), OCTOBER)
    assert run(signed) == [(FIRST, "27280.00")]
    rows = signed.report("invoices", "C", as_at=AT).rows
    assert [row["provider"] for row in rows] == [FIRST, SECOND, SECOND]


def test_two_suppliers_are_each_paid_for_their_own_days(signed, tmp_path):
    add(signed, novated("2025-10-21"), OCTOBER, paid("2025-12-09", amount=800, paid_to=SECOND))
    assert pay(signed, tmp_path) == [(FIRST, "17600.00"), (SECOND, "8800.00")]
    assert run(signed) == []
    assert october(signed)["unpaid_with_gst"] == 0


@pytest.mark.parametrize(
    "obstacle", [paid("2025-12-09", amount=800), outage("2025-12-09", "2025-10-05")]
)
def test_an_invoice_that_cannot_be_divided_exactly_waits(signed, tmp_path, obstacle):
    add(signed, novated("2025-10-21"), OCTOBER, obstacle)
    report = signed.settle(pay=True, at=AT, draft=tmp_path / "pay.yaml")
    assert [(row["action"], row["amount_with_gst"]) for row in report.rows] == [("wait", None)]
    assert report.summary["left_out"] == ["C"]
    assert signed.append_files(tmp_path / "pay.yaml").recorded == []


def plus_gst(amount):
    return (amount * Decimal("1.1")).quantize(Decimal("0.01"), ROUND_HALF_UP)


@pytest.mark.parametrize("seed", range(6))
def test_once_the_draft_is_appended_nothing_is_unpaid(store, tmp_path, seed):
    chance = random.Random(seed)
    status = chance.choice(["market-participant", None])
    terms = {**TERMS, "msq_mw": "2", **({"provider_status": status} if status else {})}
    store.append([terms], contract="C")
    history, expected = [], {}
    for number in range(12):
        week = date(2025, 10, 5) + timedelta(weeks=number)  # which earns $5,600
        invoice, figure = f"W{number}", Decimal(chance.randrange(555_000, 565_000)) / 100
        history.append(
            {
                "type": "InvoiceIssued",
                "ref": invoice,
                "at": "2026-02-02",
                "week": week,
                "amount": figure,
            }
        )
        cash = {"amount": Decimal(0), "amount_with_gst": Decimal(0)}
        was_repaid = False
        for step in range(chance.randrange(6)):
            common = {"ref": f"{invoice}-{step}", "invoice": invoice}
            common["at"] = f"2026-02-{chance.randint(3, 4):02} {10 + step}:00"
            if chance.random() < 0.3:
                figure = Decimal(chance.randrange(500_000, 600_000)) / 100
                common["at"] = f"2026-02-04 {10 + step}:00"
                history.append({"type": "InvoiceRevised", "amount": figure, **common})
            else:
                field = chance.choice(list(cash))
                amount = Decimal(chance.randrange(-100_000, 300_000)) / 100
                cash[field] += amount
                was_repaid |= amount < 0
                history.append({"type": "PaymentMade", field: amount, **common})
        if not (was_repaid and figure > 5600):  # otherwise a repaid excess is left out too
            left = plus_gst(figure) - plus_gst(cash["amount"]) - cash["amount_with_gst"]
            expected[invoice] = max(left, 0)
    store.append(history, contract="C")

    def invoices():
        return [row for row in store.report("invoices", "C").rows if row["invoice"]]

    unpaid = {row["invoice"]: row["unpaid_with_gst"] for row in invoices()}
    assert {invoice: unpaid[invoice] for invoice in expected} == expected
    rows = store.settle(pay=True, at="2026-02-04", draft=tmp_path / "pay.yaml").rows
    assert rows
    assert {row["invoice"]: row["amount_with_gst"] for row in rows} == {
        invoice: amount for invoice, amount in unpaid.items() if amount
    }
    store.append_files(tmp_path / "pay.yaml")
    assert run(store, "2026-02-04") == run(store, None) == []
    assert {(row["unpaid"], row["unpaid_with_gst"]) for row in invoices()} == {(0, 0)}


def close(store, tmp_path, month, at):
    report = store.settle(month=month, close=True, at=at, draft=tmp_path / "close.yaml")
    recorded = store.append_files(tmp_path / "close.yaml").recorded
    assert {event["type"] for event in recorded} <= {"PeriodClosed"}
    assert len(recorded) == report.summary["to_close"]
    return report


def test_a_close_is_drafted_once_and_only_where_there_is_something_to_close(signed, tmp_path):
    signed.append([{**TERMS, "earliest_start": "2026-01-01"}], contract="LATER")
    report = close(signed, tmp_path, "2025-11", "2025-12-05")
    assert [(row["action"], row["earned"]) for row in report.rows] == [
        ("close", 48800),
        ("none", None),
    ]
    for month, at in [("2025-11", "2025-12-06"), ("2025-11", "2025-12-02"), ("2025-10", AT)]:
        assert close(signed, tmp_path, month, at).summary["to_close"] == 0


def test_an_ended_contract_is_closed_again_only_if_something_may_have_moved(signed, tmp_path):
    assert close(signed, tmp_path, "2026-10", "2026-11-05").summary["to_close"] == 1
    assert close(signed, tmp_path, "2026-11", "2026-12-05").summary["to_close"] == 0
    add(signed, outage("2026-11-20", "2026-09-05"))
    assert close(signed, tmp_path, "2026-11", "2026-12-05").summary["to_close"] == 1


@pytest.mark.parametrize("contract", ["C", None])
def test_a_month_cannot_be_closed_before_its_last_day(signed, tmp_path, contract):
    options = {"month": "2025-10", "close": True, "draft": tmp_path / "close.yaml"}
    for at in ("2025-10-30", "2025-10-30 23:59"):
        with pytest.raises(ncess.Refusal, match="31 October 2025"):
            signed.settle(contract, at=at, **options)
    assert not options["draft"].exists()
    assert signed.settle(contract, at="2025-10-31", **options).summary["to_close"] == 1


def test_a_close_says_that_money_is_not_final(signed, tmp_path):
    Deal(signed, tmp_path, "S").sign().add(activation("AN", "2025-10-22 17:30"))
    report = close(signed, tmp_path, "2025-10", "2025-11-05")
    assert [(row["action"], row["final"]) for row in report.rows] == [
        ("close", True),
        ("close", False),
    ]
    assert (report.summary["caveats"], len(report.warnings)) == (["unmeasured"], 1)


@pytest.mark.parametrize(
    "options",
    [
        {"close": True},
        {"close": True, "week": AT},
        {"close": True, "pay": True, "month": "2025-10"},
        {"pay": True, "month": "2025-10"},
        {"pay": True, "provisional": True},
    ],
)
def test_one_job_is_done_at_a_time(signed, options):
    with pytest.raises(ncess.Refusal):
        signed.settle(**options)
