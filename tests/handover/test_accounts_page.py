"""Checks the page of the report `accounts`."""

from handover.reader import Reader
from support import TERMS


def test_only_an_open_month_links_to_todays_explanation(store):
    close = {"type": "PeriodClosed", "at": "2025-11-05", "month": "2025-10"}
    store.append([TERMS, close], contract="C")
    page = Reader(store).get("/contracts/C/reports/accounts?as_at=2025-11-30").text
    assert "explain/2025-11" in page
    assert "explain/2025-10" not in page
