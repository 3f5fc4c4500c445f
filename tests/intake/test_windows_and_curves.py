from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from ncess.intake.curves import read_curve
from ncess.intake.windows import read_windows
from ncess_domain.faults import Refusal

PUBLISHED = Path(__file__).parents[3] / "shared/data/wem/obligation-intervals-2025.csv"
HEADER = (
    "Capacity Year,Trading Date,Component,ESROI Trading Interval Start,ESROI Trading Interval End\n"
)
TWO = HEADER + "2026-27,2026-10-03,ONE,16:30,20:00\n2026-27,3/10/2026,TWO,5:30 PM,23:30\n"
DAY = date(2026, 10, 3)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="cp1252")
        return tmp_path / "table.csv"

    return save


def test_a_window_closes_an_interval_after_its_end_column(saved):
    assert read_windows(saved(TWO), "one") == {DAY: "16:30-20:30"}
    assert read_windows(saved(TWO), "TWO") == {DAY: "17:30-24:00"}


def test_components_that_agree_need_no_choice(saved):
    assert read_windows(saved(TWO.replace("5:30 PM,23:30", "16:30,20:00"))) == {DAY: "16:30-20:30"}


@pytest.mark.parametrize(
    ("text", "component", "cause"),
    [
        (TWO, None, "line 3: The components disagree.*--component"),
        (TWO, "TWOO", "Did you mean TWO"),
        (TWO.replace("TWO", "ONE"), None, "line 3: .* on line 2"),
        (TWO.replace("23:30", "24:00"), "TWO", "line 3: The window"),
        (TWO.replace("3/10/2026", "10/3/2026"), "TWO", "line 3: .*month first"),
        (TWO.replace("16:30", ""), "ONE", "line 2, esroi_trading_interval_start: .*missing"),
        (HEADER, None, "no days"),
    ],
)
def test_doubtful_windows_are_refused(saved, text, component, cause):
    with pytest.raises(Refusal, match=cause):
        read_windows(saved(text), component)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="needs AEMO's published file")
def test_aemos_own_file_gives_a_year_of_windows():
    windows = read_windows(PUBLISHED)
    assert (len(windows), windows[date(2025, 10, 1)]) == (365, "17:30-21:30")


@pytest.mark.parametrize("header", ["Temperature (°C),Output (MW)", "temp_c,mw", "°C,Capacity MW"])
def test_a_curve_is_in_order_of_temperature_and_free_of_drift(saved, header):
    curve = read_curve(saved(f"Unit 1\n{header}\n44.99999999999,104\n0,130.5\n0.15,130\n"))
    assert list(curve.items()) == [(0, Decimal("130.5")), (Decimal("0.15"), 130), (45, 104)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("temperature,mw\n41,110\n41.0,111", "line 3: .*110 MW above"),
        ("temperature,mw\n41,-1\nhot,1", "(?s)line 2, mw.*line 3, temperature"),
        ("Temperature (°F),mw\n100,110", "No row is a header"),
        ("temperature,Output (kW)\n41,110", "No row is a header"),
        ("temperature,gas_mw,diesel_mw\n41,110,100", "No row is a header"),
        ("temperature,mw\n", "no points"),
    ],
)
def test_a_doubtful_curve_is_refused(saved, text, cause):
    with pytest.raises(Refusal, match=cause):
        read_curve(saved(text))
