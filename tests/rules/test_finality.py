"""Every total says whether it waits on an activation that can't be measured."""

import pytest
from rules.kit import RESERVE, activation, outage


def finality(deal, folder):
    store, name, backup = deal.store, deal.name, folder / f"{deal.version}.backup"
    store.backup(backup)
    reports = [
        *map(deal.report, ("payments", "invoices", "sensitivity", "sample")),
        *(store.explain(name, subject) for subject in ("2025-12", "2025-12-10", "AN", "v3")),
        store.diff(name, since="v1"),
        store.reconcile(name, backup),
    ]
    not_final = "money not final" in deal.summary("status", "attention")
    return {not not_final, *(report.summary["final"] for report in reports)}


@pytest.mark.parametrize("is_reserve", [False, True])
def test_no_total_is_final_until_the_readings_come(deal, tmp_path, is_reserve):
    deal.sign(RESERVE) if is_reserve else deal.sign()
    # A reserve is paid for usage even on a day that it has lost, which has no provisional interval.
    lost = "2025-12-10" if is_reserve else "2025-12-12"
    deal.add(activation("AN", "2025-12-10 17:30"), outage(lost, lost))
    assert finality(deal, tmp_path) == {False}
    deal.meter("2025-11-01", "2025-12-11", 9, {"2025-12-10 17:30": [4]})
    assert finality(deal, tmp_path) == {True}


def test_a_sample_of_other_days_is_final(signed):
    signed.add(activation("AN", "2025-12-10 17:30"))
    assert signed.summary("sample", "final", to="2025-12-09") == "True"
