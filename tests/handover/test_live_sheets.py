"""The workbook's formulas, worked out by LibreOffice, against ncess's exact arithmetic."""

import shutil
import subprocess
from datetime import datetime

import openpyxl
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice isn't installed")


def rows(book, name):
    header, *body = book[name].values
    return [dict(zip(header, row, strict=True)) for row in body]


def differing(book):
    return dict(book["About"].values)["rows that differ"]


def of(book, sheet, activation):
    return [row for row in rows(book, sheet) if row["activation"] == activation]


def edited(source, target, sheet, column, value, **where):
    book = openpyxl.load_workbook(source)
    found = rows(book, sheet)
    number = next(n for n, row in enumerate(found, 2) if where.items() <= row.items())
    book[sheet].cell(number, [*found[0]].index(column) + 1, value)
    book.save(target)


@pytest.fixture(scope="module")
def books(packs, tmp_path_factory):
    """Every workbook, and some that an auditor has altered, after one run of LibreOffice.

    Each is saved by openpyxl first, which drops our stored results: LibreOffice would keep them.
    """
    folder, peak = tmp_path_factory.mktemp("calc"), packs["PEAK"] / "workbook.xlsx"
    for name, pack in packs.items():
        openpyxl.load_workbook(pack / "workbook.xlsx").save(folder / f"{name}.xlsx")
    assert differing(openpyxl.load_workbook(folder / "PEAK.xlsx", data_only=True)) is None
    for name, start, mwh in [
        ("metered", datetime(2025, 10, 25, 18), -3.75),
        ("selected", datetime(2025, 10, 19, 17, 30), -9),
        ("filled", datetime(2025, 10, 20, 21), -5),
        ("blanked", datetime(2025, 10, 19, 18), "missing"),
    ]:
        edited(peak, folder / f"{name}.xlsx", "Readings", "injection_mwh", mwh, start=start)
    edited(peak, folder / "priced.xlsx", "Prices", "agreed", 131480, kind="availability")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=300)
    return {p.stem: openpyxl.load_workbook(p, data_only=True) for p in (folder / "out").iterdir()}


def test_each_stored_result_is_what_libreoffice_works_out(books, packs):
    compared = 0
    for name, pack in packs.items():
        path = pack / "workbook.xlsx"
        written, stored = (openpyxl.load_workbook(path, data_only=flag) for flag in (False, True))
        for cell in (c for sheet in written for row in sheet for c in row if c.data_type == "f"):
            ours, theirs = (
                b[cell.parent.title][cell.coordinate].value for b in (stored, books[name])
            )
            assert ours is not None
            close = theirs if isinstance(theirs, str) else pytest.approx(theirs, 1e-11, 1e-9)
            assert ours == close, (name, cell)
            compared += 1
    assert compared > 2000


def test_every_formula_agrees_with_ncess_in_every_form(books, packs):
    for name in packs:
        for sheet in books[name]:
            assert not [c.coordinate for row in sheet for c in row if c.data_type == "e"]
            if sheet["A1"].value and "check" in next(sheet.values):
                wrong = [
                    r for r in rows(books[name], sheet.title) if r["check"] not in ("ok", None)
                ]
                assert not wrong, (name, sheet.title)
        assert differing(books[name]) == 0
    assert dict(books["PEAK"]["About"].values)["rows checked"] > 90


@pytest.mark.parametrize("contract", ["PEAK", "MIN", "BESS", "IRR", "IRR-30"])
def test_the_formulas_reach_the_total_that_is_reported(books, stocked, contract):
    reported = stocked.report("payments", contract).summary
    worked = rows(books[contract], "Live months")[-1]
    assert reported["total"] > 0
    assert worked["final"] == reported["final"]
    assert (worked["caveats"] or "") == "; ".join(reported["caveats"])
    for kind in worked.keys() & reported.keys() - {"final", "waiting", "caveats"}:
        assert f"{worked[kind]:.2f}" == str(reported[kind])


@pytest.mark.parametrize(
    ("contract", "activation", "cap"),
    [
        ("PEAK", "CAPPED", -0.5),
        ("MIN", "GAMED", 1),
        ("IRR", "SHORT", 0.45),
        ("IRR-30", "SHORT", 2.7),
    ],
)
def test_the_adjustment_is_capped_in_each_direction(books, contract, activation, cap):
    (row,) = of(books[contract], "Live adjustments", activation)
    assert abs(row["metered_mwh"] - row["usual_mwh"]) > abs(cap)
    assert row["adjustment_mwh"] == pytest.approx(cap)


def test_a_later_activation_reuses_the_first_ones_adjustment(books):
    assert of(books["PEAK"], "Live adjustments", "REUSED")[0]["adjustment_mwh"] == -0.5
    # A first one whose whole baseline was substituted has no row, so its window is worked here.
    (later,) = of(books["PEAK"], "Live adjustments", "AFTER-WHOLE")
    assert later["adjustment_mwh"] == pytest.approx(later["metered_mwh"] - later["usual_mwh"])


def test_fixed_and_redetermined_baselines_need_no_days(books):
    assert [r["baseline_mwh"] for r in of(books["PEAK"], "Live baselines", "WHOLE")] == [-6, -5.8]
    assert of(books["PEAK"], "Live baselines", "STEPS")[0]["baseline_mwh"] == pytest.approx(-6.05)
    dispatched = of(books["BESS"], "Live baselines", "DI")
    assert [row["delivered_mw"] for row in dispatched] == pytest.approx(
        [99, 99.5, 100]
    )  # the first by its end value
    assert [row["enough"] for row in dispatched] == ["no", "no", "yes"]


def test_a_missing_reading_is_never_zero(books):
    assert of(books["PEAK"], "Live baselines", "REUSED")[-1]["delivered_mw"] == "missing"
    assert of(books["filled"], "Live baselines", "REUSED")[-1]["delivered_mw"] > 0
    for book, activation in ("PEAK", "NO-DATA"), ("blanked", "CAPPED"):
        found = of(books[book], "Live baselines", activation)
        assert [row["baseline_mwh"] for row in found] == ["missing", "missing"]


def test_pre_activation_and_termination_are_charged(books):
    total = rows(books["IRR"], "Live months")[-1]
    assert total["pre_activation"] == 20 * 51.5  # the second fell short
    assert total["termination"] == round(99999 * 69 / 121, 2)
    assert rows(books["IRR-30"], "Live months")[-1]["termination"] == 45000.55


def test_a_changed_reading_flows_through_to_the_money(books):
    before, after = (rows(books[name], "Live months")[-1] for name in ("PEAK", "metered"))
    assert after["activation"] == pytest.approx(before["activation"] - 0.1 * 800)
    assert after["check"] == "DIFFERS"
    assert differing(books["metered"]) == 4  # the interval, its day, its month, and in all


def test_a_changed_selected_day_or_price_is_caught(books):
    assert of(books["selected"], "Live baselines", "CAPPED")[0]["check"] == "DIFFERS"
    assert of(books["selected"], "Live adjustments", "CAPPED")[0]["check"] == "DIFFERS"
    assert rows(books["priced"], "Live payments")[0]["check"] == "DIFFERS"


def test_a_facilitys_levels_follow_its_curve_or_its_relevant_demand(books):
    first, *_, hot, cold, unknown, unmetered, observed = rows(books["GEN"], "Live levels")
    assert first["required_mw"] == pytest.approx(100 * (151 - 21 * 20 / 25) / 110)
    assert (hot["required_mw"], cold["required_mw"]) == (151, "missing")
    assert (unknown["capability_mw"], unmetered["capability_mw"]) == ("missing", "missing")
    assert observed["decides"] == "observation"
    reduced, lacking, *_ = rows(books["DSP"], "Live levels")
    assert (reduced["capability_mw"], lacking["capability_mw"]) == (pytest.approx(1.9), "missing")


def test_activated_days_that_make_up_the_five_are_averaged_too(books):
    (row,) = of(books["CROWDED"], "Live adjustments", "AN-2025-10-10")
    assert len(row["selected_days"].split("; ")) == 5
    assert row["usual_mwh"] == pytest.approx(-6, abs=0.1)


def test_points_set_aside_have_their_own_readings_and_adjustment(books):
    (both,), (one,) = (of(books["PEAK"], "Live adjustments", a) for a in ("JOINED", "ASIDE"))
    assert one["usual_mwh"] == pytest.approx(both["usual_mwh"] + 0.5, abs=0.05)


def test_the_last_day_of_a_lump_sum_takes_the_remainder(books):
    (row,) = (r for r in rows(books["IRR-GEN"], "Live charges") if r["kind"] == "availability")
    assert row["amount"] == pytest.approx(0.01)
    assert rows(books["IRR-GEN"], "Live months")[-1]["availability"] == 100


def test_credits_may_be_offset_against_the_terms_days_alone(books):
    whole, part = (rows(books[name], "Prices")[-1] for name in ("BESS", "BESS-TERM"))
    assert part["annual_amount"] == pytest.approx(whole["annual_amount"] * 9 / 365)
