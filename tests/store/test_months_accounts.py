"""Closes a month and pays its invoice, on each kind of database. The contract earns $800 a day."""

import pytest
from support import TERMS, events

import ncess


def test_a_month_is_closed_corrected_invoiced_and_paid_once(store, tmp_path):
    store.append([{**TERMS, "msq_mw": "2"}], contract="C")
    store.settle(month="2025-10", close=True, at="2025-10-31", draft=tmp_path / "close.yaml")
    store.append_files(tmp_path / "close.yaml")
    later = """
        - {type: UnavailabilityNotified, at: 2025-11-12, from: 2025-10-05, until: 2025-10-06,
           cause: Trip}
        - {type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 23200}
    """
    store.append(events(later), contract="C")
    store.draft_month("2025-10", tmp_path / "invoices")
    assert len(list((tmp_path / "invoices").iterdir())) == 1
    store.settle(pay=True, at="2025-12-11", draft=tmp_path / "pay.yaml")
    store.append_files(tmp_path / "pay.yaml")
    again = events("[{type: PaymentMade, at: 2025-12-12, invoice: OCT, amount: 23200}]")
    with pytest.raises(ncess.Refusal, match="twice"):
        store.append(again, contract="C")

    rows = store.report("accounts", as_at="2025-12-31").rows
    columns = ("closed", "earned", "adjustment", "paid", "accrued", "payable")
    assert [[row[column] for column in columns] for row in rows] == [
        [True, 24800, 0, 0, 24800, 0],
        [False, 24000, -1600, 0, 47200, 0],
        [False, 24800, 0, 23200, 48800, 0],
    ]
