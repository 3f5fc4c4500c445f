"""Closing a month or a week. Each contract earns $2,000 a day from 1 October 2025."""

import pytest
from rules.kit import Deal, activation, outage

import ncess

AT = "2025-12-08"


@pytest.fixture
def deals(store, tmp_path):
    """One billed by month, one by week, and one that awaits readings."""
    monthly, weekly, silent = (Deal(store, tmp_path, name) for name in ("M", "P", "S"))
    monthly.sign()
    weekly.sign(
        provider_status="market-participant", end_date="2025-11-25", final_cp_date="2025-10-01"
    )
    silent.sign().add(activation("AN", "2025-10-22 17:30"))
    return monthly, weekly, silent


def actions(report):
    return [
        f"{r['contract']} {r['month'] or r['week']} {r['action']} {r['amount']}"
        for r in report.rows
    ]


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv"])
def test_a_month_closes_with_one_draft_and_one_append(store, deals, tmp_path, suffix):
    draft, head = tmp_path / f"october.{suffix}", store.verify().rows
    settled = store.settle(month="2025-10", with_weeks=True, at=AT, draft=draft)
    assert store.verify().rows == head
    assert actions(settled) == [
        "M 2025-10 issue 62000.00",
        "P 2025-09-28 issue 8000.00",
        "P 2025-10-05 issue 14000.00",
        "P 2025-10-12 issue 14000.00",
        "P 2025-10-19 issue 14000.00",
        "S 2025-10 wait 62000.00",
    ]
    assert (settled.summary["change"], settled.summary["left_out"]) == (112000, ["S"])
    assert (settled.summary["final"], settled.summary["caveats"]) == (False, ["unmeasured"])
    assert "AN" in settled.rows[-1]["why"]
    receipt = store.append_files(draft)
    assert (len(receipt.recorded), receipt.flags) == (5, [])
    again = store.settle(month="2025-10", with_weeks=True, at=AT)
    assert [row["action"] for row in again.rows] == [*["none"] * 5, "wait"]


def test_the_months_between_them_bill_each_day_once_up_to_the_contracts_end(store, deals):
    months = (
        store.settle("P", month=month, with_weeks=True, at=AT) for month in ("2025-10", "2025-11")
    )
    earned = store.report("payments", "P").summary["total"]
    assert sum(each.summary["change"] for each in months) == earned


def test_a_week_is_only_for_those_billed_by_week(store, deals):
    assert actions(store.settle(week="2025-10-08", at=AT)) == ["P 2025-10-05 issue 14000.00"]
    (row,) = store.settle("M", week="2025-10-08", at=AT).rows
    assert (row["action"], row["why"]) == ("none", "Its days are billed in another period.")


def test_the_month_of_registering_has_an_invoice_and_weeks(store, deals):
    deals[0].add(
        "- {type: ProviderStatusChanged, at: 2025-10-21, provider_status: market-participant}"
    )
    assert actions(store.settle("M", month="2025-10", with_weeks=True, at=AT)) == [
        "M 2025-10 issue 40000.00",
        "M 2025-10-19 issue 10000.00",
    ]


@pytest.mark.parametrize(("at", "action"), [("07:59", "wait"), ("08:00", "issue")])
def test_a_period_has_to_have_ended(store, deals, at, action):
    (row,) = store.settle("M", month="2025-10", at=f"2025-11-01 {at}", provisional=True).rows
    assert row["action"] == action


def test_provisional_money_is_invoiced_on_request_and_says_so(store, deals, tmp_path):
    draft = tmp_path / "draft.yaml"
    settled = store.settle("S", month="2025-10", at=AT, provisional=True, draft=draft)
    assert (settled.rows[0]["action"], settled.summary["final"]) == ("issue", False)
    assert "Provisional" in draft.read_text(encoding="utf-8")
    assert "isn't final" in store.append_files(draft).flags[0]["message"]


def test_revisions_are_found_in_every_period_each_time_that_money_moves(store, deals, tmp_path):
    draft = tmp_path / "draft.yaml"
    store.settle(month="2025-10", with_weeks=True, at=f"{AT} 10:00", draft=draft)
    store.append_files(draft)
    assert store.settle(revisions=True, at=AT).rows == []
    for number, day in enumerate(["2025-10-06", "2025-10-07"], 1):
        for deal in deals[:2]:
            deal.add(outage(day, day, at=AT))
        settled = store.settle(revisions=True, at=AT, draft=draft)
        assert [(row["ref"], row["change"]) for row in settled.rows] == [
            (f"INV-2025-10-R{number}", -2000),
            (f"INV-2025-10-05-R{number}", -2000),
        ]
        store.append_files(draft)
        assert store.report("invoices", as_at=AT).summary["difference"] == 0


def test_an_invoice_dated_later_isnt_drafted_again_nor_a_retracted_ones_ref(store, deals):
    monthly, fields = deals[0], "ref: INV-2025-10, month: 2025-10, amount: 1"
    monthly.add(f"- {{type: InvoiceIssued, at: 2025-12-09, {fields}}}")
    (row,) = store.settle("M", month="2025-10", at=AT).rows
    assert (row["action"], "later --at" in row["why"]) == ("wait", True)
    monthly.add("- {type: EventRetracted, target: INV-2025-10, reason: Wrong contract}")
    assert store.settle("M", month="2025-10", at=AT).rows[0]["ref"] == "INV-2025-10.2"


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "Give --month, --week, --revisions or --pay"),
        ({"month": "2025-10", "week": "2025-10-05"}, "Give --month"),
        ({"month": "2025-13"}, "--month"),
        ({"week": "2025-10"}, "--week"),
        ({"month": "2025-10", "draft": "draft.xlsx"}, "End its name with"),
        ({"month": "2025-10", "draft": "draft.yml", "assume": {"short-notice": "binds"}}, "Record"),
    ],
)
def test_what_it_refuses(store, deals, tmp_path, monkeypatch, options, remedy):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ncess.Refusal, match=remedy):
        store.settle(**options)
    assert not [*tmp_path.glob("draft*")]


def test_it_reads_in_100_columns(store, deals):
    table = store.settle(month="2025-10", with_weeks=True, at=AT).render()
    assert max(map(len, table.splitlines())) <= 100
    assert "The delivery in AN can't be measured yet" in " ".join(table.split())


def test_a_month_alone_is_for_those_billed_by_month_and_names_the_rest(store, deals):
    settled = store.settle(month="2025-10", at=AT)
    assert actions(settled) == ["M 2025-10 issue 62000.00", "S 2025-10 wait 62000.00"]
    alone = store.settle("P", month="2025-10", at=AT)
    assert [row["action"] for row in alone.rows] == ["none"]
    for each in settled, alone:
        assert "left out: P. Add --with-weeks" in each.warnings[0]


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv"])
def test_a_draft_with_nothing_to_do_can_be_appended(store, deals, tmp_path, suffix):
    store.settle(revisions=True, draft=(draft := tmp_path / f"none.{suffix}"))
    assert store.append_files(draft).recorded == []


def test_invoices_by_month_and_by_week_are_in_one_order_of_time(store, deals):
    deals[1].add(f"- {{type: InvoiceIssued, at: {AT}, week: 2025-10-06, amount: 14000}}")
    days = [row["from"] for row in store.report("invoices", as_at=AT).rows]
    assert days == sorted(days)


@pytest.mark.parametrize("name", ["payments", "invoices"])
def test_a_summary_of_money_gives_its_caveats_and_a_notice_names_the_events(store, deals, name):
    report = store.report(name, "S")
    assert report.summary["caveats"] == ["unmeasured"]
    assert "The delivery in AN can't be measured yet" in " ".join(report.render().split())
