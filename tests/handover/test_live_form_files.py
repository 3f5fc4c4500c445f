"""Checks that a pack's workbook re-performs a form file's kept days and daily price."""

import shutil
import subprocess
from datetime import datetime
from random import Random

import openpyxl
import pytest
from handover.test_live_sheets import differing, edited, of, rows
from rules.form_kit import sign_on
from rules.kit import BATTERY, NMI, RESERVE, Deal, activation
from support import Clock

import ncess

OTHER = "8001000002"
AS_AT = "2025-12-23"
# 16 and 18 December tie, though their readings add up differently in binary.
PEAKS = {
    "2025-12-15 17:30": [9, 9],
    "2025-12-16 17:30": [7.1, 8.2],
    "2025-12-18 17:30": [7.3, 8],
    "2025-12-19 13:30": [None],
    "2025-12-20 17:30": [4, 4],
}


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    """Return the path of each contract's workbook, by the contract's name."""
    folder = tmp_path_factory.mktemp("forms")
    method = {"days_wanted": 5, "days_kept": 2}
    with ncess.Store.create(folder / "forms.db", clock=Clock()) as store:
        kept = Deal(store, folder, "KEPT")
        sign_on(kept, {"baseline": method, "price_per": "day"}, availability_price="400")
        kept.add(activation("AN", "2025-12-20 17:30", 2), activation("LATER", "2025-12-20 20:30"))
        kept.add(activation("UNREAD", "2025-12-21 21:00"))
        kept.meter("2025-12-01", "2025-12-22", 5, PEAKS | {"2025-12-17 21:00": [None]})

        # This shows Withdrawal as positive, compares many days, and borrows an adjustment for
        # fewer points than its first activation has.
        reserve = Deal(store, folder, "RESERVE")
        settings = {"baseline": method | {"days_compared": 300}}
        sign_on(reserve, settings, RESERVE, connection_points=[NMI, OTHER]).add(
            activation("AN", "2025-12-19 14:00", 3),
            activation("LATER", "2025-12-19 19:00", 2),
            "- {type: ConnectionPointsSetAside, at: 2025-12-22, activation: LATER, "
            f"points: [{OTHER}], reason: Faulty meter}}",
        )
        random = Random(1)
        for point, first in (NMI, "2024-11-10"), (OTHER, "2025-12-01"):
            readings = [random.randint(40, 90) for _ in range(48 * 20)]
            reserve.meter(first, "2025-12-21", 60, {"2025-12-01": readings}, point=point)

        battery = Deal(store, folder, "BATTERY")
        sign_on(battery, {"price_per": "day"}, BATTERY, availability_price="400").add(
            "- {type: CapacityCreditsAssigned, at: 2025-09-01, year: 2025, mw: 100, price: 7300}",
            "- {type: InterpretationAdopted, at: 2025-09-01, name: price-divisor, "
            "choice: all-intervals}",
        )
        return {
            name: store.pack(name, folder / name, as_at=AS_AT).parent / "workbook.xlsx"
            for name in ("KEPT", "RESERVE", "BATTERY")
        }


def kept_days(book, name):
    return [row["day"].day for row in of(book, "Live days", name) if row["kept"] == "yes"]


def test_the_stored_results_agree_with_ncess(workbooks):
    books = {name: openpyxl.load_workbook(path, data_only=True) for name, path in workbooks.items()}
    assert [differing(book) for book in books.values()] == [0, 0, 0]
    assert kept_days(books["KEPT"], "AN") == [18, 15]
    assert {row["kept"] for row in of(books["KEPT"], "Live days", "UNREAD")} == {"missing"}
    assert len(of(books["RESERVE"], "Live errors", "LATER")) > 255  # Excel's most arguments
    assert rows(books["BATTERY"], "Prices")[0]["share_left"] == pytest.approx(0.7)


def test_the_activations_page_draws_the_days(workbooks):
    pages = [path.read_text("utf-8") for path in workbooks["KEPT"].parent.rglob("*.html")]
    assert any("2025-12-18: 7.65 MWh. Kept" in page for page in pages)
    assert any("2025-12-16: 7.65 MWh. Not kept" in page for page in pages)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice isn't installed")
def test_libreoffice_agrees_and_a_changed_reading_changes_the_days(workbooks, tmp_path):
    for name, path in workbooks.items():  # saving drops the stored results
        openpyxl.load_workbook(path).save(tmp_path / f"{name}.xlsx")
    raised, start = tmp_path / "raised.xlsx", datetime(2025, 12, 17, 18)
    edited(workbooks["KEPT"], raised, "Readings", "injection_mwh", -5.5, start=start)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    out = tmp_path / "out"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", out]
    subprocess.run(
        [*command, *tmp_path.glob("*.xlsx")], check=True, capture_output=True, timeout=300
    )
    books = {path.stem: openpyxl.load_workbook(path, data_only=True) for path in out.iterdir()}

    assert [differing(books[name]) for name in workbooks] == [0, 0, 0]
    assert kept_days(books["KEPT"], "AN") == [18, 15]
    assert kept_days(books["raised"], "AN") == [17, 15]
    baselines = [row["baseline_mwh"] for row in of(books["raised"], "Live baselines", "AN")]
    assert baselines == pytest.approx([-3.5, -5])
