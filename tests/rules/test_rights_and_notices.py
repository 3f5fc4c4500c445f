"""Waivers that don't cover later outages, and notices that come late or twice."""

from random import Random

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC, Deal, activation, dates, outage

WAIVER = "- {type: RightWaived, ref: %s, at: %s, ground: %s}"


class TestWaivers:
    @pytest.fixture
    def waived(self, signed):
        signed.add(outage("2026-01-05", "2026-01-16"), WAIVER % ("W", "2026-01-22", "availability"))
        return signed

    @pytest.mark.parametrize(
        ("until", "eligible"), [("2026-03-09", False), ("2026-03-10 18:00", True)]
    )
    def test_the_ground_arises_again_once_later_losses_would_open_it(self, waived, until, eligible):
        waived.add(outage("2026-03-01", until))  # 72 intervals, or 73
        assert waived.summary("status", "eligible", "2026-03-10") == "False"
        assert waived.summary("status", "eligible", "2026-03-11") == str(eligible)

    def test_each_occurrence_has_its_own_standing(self, waived):
        waived.add(outage("2026-03-01", "2026-03-25", at="2026-02-26"))
        assert waived.summary("outlook", "ground_opens", "2026-02-27") == "2026-03-11"
        waived.add(WAIVER % ("W2", "2026-03-12", "availability"))
        assert waived.grounds("2026-03-26", "opened closed standing after_waiver") == [
            "2026-01-15 | 2026-03-11 | waived | -",
            "2026-03-11 | 2026-03-22 | waived | W",
            "2026-03-22 | - | open | W2",
        ]

    def test_a_second_waiver_starts_the_count_again(self, waived):
        waived.add(
            outage("2026-03-01", "2026-03-12"), WAIVER % ("W2", "2026-03-05", "availability")
        )
        assert waived.grounds("2026-03-26", "standing") == ["waived"]

    @pytest.mark.parametrize(
        ("until", "standing"), [("2026-03-11", "waived"), ("2026-03-12", "passed")]
    )
    def test_a_continuous_outage_counts_again_from_the_waiver(self, signed, until, standing):
        signed.add(outage("2026-01-01", until), WAIVER % ("W", "2026-02-10", "continuous-outage"))
        assert signed.grounds("2026-03-20", "standing", "continuous-outage")[-1] == standing


def test_terminating_on_a_ground_that_a_reduction_answered_is_flagged(signed):
    signed.add(
        outage("2026-01-05", "2026-01-20"),
        "- {type: MSQReduced, ref: CUT, at: 2026-01-22, mw: 4, clause: 13.4}",
        "- {type: TerminationNoticeIssued, ref: END, at: 2026-01-27, date: 2026-02-27}",
    )
    assert signed.grounds("2026-01-28", "standing answered_by") == ["open | CUT"]
    assert "already answered it by reducing the MSQ (CUT)" in signed.flags("END")
    signed.add("- {type: EventRetracted, target: CUT}")
    assert signed.flags("END") == ""


@pytest.mark.parametrize(
    ("sent", "state"),
    [
        ("2026-01-30, posted: true", "met"),
        ("2026-02-02, posted: true", "late"),
        ("2026-02-06 17:00", "met"),
        ("2026-02-06 17:01", "late"),
    ],
)
def test_a_posted_disagreement_has_to_arrive_in_time(signed, sent, state):
    signed.add(
        "- {type: InvoiceIssued, ref: INV, at: 2025-12-08, month: 2025-10, amount: 62000}",
        f"- {{type: DisagreementLodged, ref: DIS, invoice: INV, at: {sent}}}",
    )
    assert signed.due("disagreement-lodge") == [f"2026-02-06 | {state}"]
    assert bool(signed.flags("DIS")) == (state == "late")


@pytest.mark.parametrize(
    ("window", "flag"), [("17:00-20:30", "87.5%"), ("17:00-21:00", ""), ("15:00-22:00", "175%")]
)
def test_a_window_of_another_length_is_paid_and_flagged(signed, window, flag):
    days = f"{{2026-03-05: {window}}}"
    signed.add(f"- {{type: ServiceWindowsPublished, ref: W, at: 2026-03-01, days: {days}}}")
    assert flag in signed.flags("W")
    assert (
        bool(signed.flags("W")) == bool(flag) == (signed.earned("2026-03-05", "total") != "2000.00")
    )


@pytest.mark.parametrize(
    ("declared_at", "required", "is_flagged"),
    [("06:59", 2, False), ("07:01", 5, False), ("10:00", 5, False), ("10:01", 5, True)],
)
def test_a_declaration_lowers_only_what_later_notices_require(
    deal, declared_at, required, is_flagged
):
    period = "from: 2025-12-10 10:00, until: 2025-12-10 11:00, mw: 2"
    deal.sign(MINIMUM).add(
        activation("AN", "2025-12-10 10:00"),  # given at 07:00
        f"- {{type: ServiceQuantityDeclared, ref: Q, at: 2025-12-10 {declared_at}, {period}}}",
    )
    assert deal.rows("delivery", "required_mw") == [str(required)]
    assert bool(deal.flags("Q")) == is_flagged


@pytest.mark.parametrize(
    ("short_at", "second", "paid"),
    [
        ("2026-01-21 12:00", "", "0.00"),
        ("2026-01-21 12:30", "", "5000.00"),
        (
            "2026-01-21 10:00",
            "at: 2026-01-21 09:00",
            "5000.00",
        ),  # the second is lost, not the first
        ("2026-01-21 14:00", "at: 2026-01-21 09:00, revises: P", "0.00"),
    ],
)
def test_a_pre_activation_is_lost_by_any_shortfall_that_follows_it(deal, short_at, second, paid):
    deal.sign(RESERVE).add(
        "- {type: PreActivationIssued, ref: P, at: 2026-01-20 12:00, mw: 100}",
        activation("MET", "2026-01-20 17:00", more="pre_activation: P"),
        activation("SHORT", short_at),
        *([f"- {{type: PreActivationIssued, {second}, mw: 100}}"] if second else []),
    )
    deal.meter("2025-12-01", "2026-01-23", 9, {"2026-01-20 17:00": [4]})
    assert deal.summary("payments", "pre_activation final") == f"{paid} | True"


@pytest.mark.parametrize(("at", "paid"), [("2026-03-31 23:59", "5000.00"), ("2026-04-01", "0.00")])
def test_a_pre_activation_after_the_end_earns_nothing(deal, at, paid):
    deal.sign(RESERVE).add(f"- {{type: PreActivationIssued, at: {at}, mw: 100}}")
    assert deal.summary("payments", "pre_activation") == paid


def test_an_edited_payment_is_refused_unless_it_has_a_ref_of_its_own(signed):
    paid = "- {type: PaymentMade, at: 2025-12-10, invoice: INV, amount: %s}"
    signed.add("- {type: InvoiceIssued, ref: INV, at: 2025-12-08, month: 2025-10, amount: 62000}")
    signed.add(paid % 26000)
    assert "add `corrects: v3`" in signed.refusal(paid % 62000)
    signed.add(paid % "36000, ref: REST")
    assert signed.summary("invoices", "paid") == "62000.00"


@pytest.mark.parametrize("status", [None, "unregistered", "market-participant"])
def test_a_registered_facility_is_billed_by_week_with_no_clocks(deal, status):
    deal.sign(BATTERY, provider_status=status)
    deal.add("- {type: InvoiceIssued, at: 2025-10-20, week: 2025-10-05, amount: 280000}")
    assert set(deal.rows("invoices", "billed_by", "2025-12-01")) == {"week"}
    assert deal.due("invoice-pay") == []


@pytest.mark.parametrize(
    ("to", "last"), [("2025-11-01", "2025-11-01"), ("2025-10-31", "2025-10-25")]
)
def test_an_invoice_row_is_chosen_by_its_last_day(deal, to, last):
    deal.sign(MINIMUM)
    assert deal.rows("invoices", "to", by="week", to=to)[-1] == last
    assert deal.rows("invoices", "from", by="week", from_="2025-11-01")[0] == "2025-10-26"


@pytest.mark.parametrize("seed", range(12))
def test_appending_what_settle_drafts_leaves_nothing_to_settle(store, tmp_path, seed):
    random, deal, draft = Random(seed), Deal(store, tmp_path), tmp_path / "draft.yaml"
    terms = [CONTRACT, MINIMUM, RESERVE, BATTERY, SPEC, CONTRACT][seed % 6]
    deal.sign(terms)
    days, months = dates("2025-12-01", 75), ["2025-12", "2026-01", "2026-02"]
    if terms in (CONTRACT, SPEC):
        change = f"at: {random.choice(days)}, provider_status: market-participant"
        deal.add(f"- {{type: ProviderStatusChanged, {change}}}")
    drafted = 0
    for number in range(8):
        at, day = f"2026-04-{number + 10}", random.choice(days)
        if random.random() < 0.4:
            period = random.choice([f"month: {random.choice(months)}", f"week: {day}"])
            deal.add(f"- {{type: InvoiceIssued, at: {at}, {period}, amount: {number}}}")
        deal.add(outage(str(day), str(day), at=f"{at} 00:00").replace("Trip", f"Trip {number}"))
        asked = random.choice(
            [
                {"month": random.choice(months), "with_weeks": True},
                {"week": day},
                {"revisions": True},
            ]
        )
        store.settle(deal.name, at=at, draft=draft, **asked)
        drafted += len(store.append_files(draft).recorded)
        assert {row["action"] for row in store.settle(deal.name, at=at, **asked).rows} == {"none"}
    assert drafted
