"""Tests that `ncess import windows` skips the days that are too far from a contract's term.

A window is the hours of a day in which the provider has to be available. One import stores all of
a file's days as one event, and importing the same file again should be skipped as a repeat.
The contract and its days are made up.
"""

from datetime import date

import pytest
from support import TERMS

import ncess
from ncess.commands import windows
from ncess_domain.admission import Admission

# The contract takes days from 2024-06-02 to 2026-12-30.
DATES = {"at": "2025-06-02", "earliest_start": "2025-10-01", "end_date": "2026-10-01"}


@pytest.fixture
def load(store, tmp_path):
    """Open the contract C, and return a function that imports a window for each of some days."""
    store.append([{**TERMS, **DATES}], contract="C")

    def load(*days, **options):
        rows = "".join(f"{day},16:30,20:00\n" for day in days)
        path = tmp_path / "windows.csv"
        header = "Trading Date,Trading Interval Start,Trading Interval End\n"
        path.write_text(header + rows, encoding="utf-8")
        return store.import_windows("C", path, **options)

    return load


def last_event(store):
    """Return the event that was recorded last for C."""
    return store._journal.load("C").records[-1].event


def load_whole(load, monkeypatch, *days, **options):
    """Import every day, however far from the term, as an earlier release did."""
    with monkeypatch.context() as patch:
        patch.setattr(windows, "service_days_allowed", lambda contract: (date.min, date.max))
        patch.setattr(Admission, "check", lambda admission: None)
        load(*days, **options)


def test_days_on_the_limits_are_kept_and_those_beyond_are_counted(store, load):
    kept = ["2024-06-02", "2024-06-03", "2026-12-29", "2026-12-30"]
    receipt = load("2024-06-01", *kept, "2026-12-31")
    assert [str(day) for day in last_event(store).days] == kept
    assert last_event(store).at == date(2024, 6, 2)
    assert "Skipped 2 days, the first on 2024-06-01" in receipt.warnings[0]


def test_a_file_within_the_limits_has_no_warning(load):
    assert load("2026-01-20").warnings == []


def test_a_file_with_no_day_left_is_refused(load):
    with pytest.raises(ncess.Refusal, match="from 2062-01-20 to 2062-01-21, are all over"):
        load("2062-01-20", "2062-01-21")


def test_the_file_is_a_repeat_until_the_contract_is_extended(store, load):
    days = "2026-01-20", "2027-01-20"
    load(*days)
    assert load(*days).recorded == []
    extension = {"type": "DatesVaried", "at": "2026-02-01", "end_date": "2027-10-01"}
    store.append([extension], contract="C")
    assert len(load(*days).recorded) == 1
    assert len(last_event(store).days) == 2


@pytest.mark.parametrize("options", [{}, {"at": "2025-09-01"}])
@pytest.mark.parametrize("days", [("2024-01-20", "2026-01-20", "2027-01-20"), ("2027-01-20",)])
def test_a_file_that_was_imported_whole_is_a_repeat(load, monkeypatch, days, options):
    load_whole(load, monkeypatch, *days, **options)
    receipt = load(*days, **options)
    assert (receipt.recorded, receipt.skipped, receipt.warnings) == ([], 1, [])


def test_a_file_imported_whole_in_the_other_date_order_is_still_corrected(store, load, monkeypatch):
    days = "02/03/2026", "02/04/2026", "02/03/2027"
    load_whole(load, monkeypatch, *days, dates="day-first")
    load(*days, dates="month-first")
    assert last_event(store).corrects == "v2"
    assert list(last_event(store).days) == [date(2026, 2, 3), date(2026, 2, 4)]
