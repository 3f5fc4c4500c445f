"""Tests of reading two small tables about a facility: its daily windows, and its temperature curve.

A window is the hours of a day in which storage must be available. The market operator, AEMO,
publishes a row for each day and component (a part of a facility), whose End column is the start of
the last half-hour interval. A curve gives a generator's output in MW at each temperature in °C.
"""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from ncess.intake.curves import read_curve
from ncess.intake.windows import read_windows
from ncess_domain.faults import Refusal

AEMOS_FILE = Path(__file__).parents[3] / "shared/data/wem/obligation-intervals-2025.csv"
HEADER = (
    "Capacity Year,Trading Date,Component,ESROI Trading Interval Start,ESROI Trading Interval End\n"
)
# The components ONE and TWO have different windows on the same day, which is spelt in two ways.
TWO_COMPONENTS = (
    HEADER + "2026-27,2026-10-03,ONE,16:30,20:00\n" + "2026-27,3/10/2026,TWO,5:30 PM,23:30\n"
)
DAY = date(2026, 10, 3)


@pytest.fixture
def save_csv(tmp_path):
    """Return a function that saves text as Excel on Windows would, and returns the file's path."""

    def save(text):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="cp1252")
        return path

    return save


def test_a_window_closes_an_interval_after_its_end_column(save_csv):
    path = save_csv(TWO_COMPONENTS)
    assert read_windows(path, component="one") == {DAY: "16:30-20:30"}
    assert read_windows(path, component="TWO") == {DAY: "17:30-24:00"}


def test_components_that_agree_need_no_choice(save_csv):
    same_windows = TWO_COMPONENTS.replace("5:30 PM,23:30", "16:30,20:00")
    assert read_windows(save_csv(same_windows)) == {DAY: "16:30-20:30"}


@pytest.mark.parametrize(
    ("text", "component", "cause"),
    [
        (TWO_COMPONENTS, None, "line 3: The components disagree.*--component"),
        (TWO_COMPONENTS, "TWOO", "Did you mean TWO"),
        # One component has two windows on a day.
        (TWO_COMPONENTS.replace("TWO", "ONE"), None, "line 3: .* on line 2"),
        # The last interval would start at midnight, and so end on the next day.
        (TWO_COMPONENTS.replace("23:30", "24:00"), "TWO", "line 3: The window"),
        # 10 March isn't in the row's Capacity Year, which starts in October, and 3 October is.
        (TWO_COMPONENTS.replace("3/10/2026", "10/3/2026"), "TWO", "line 3: .*month first"),
        (
            TWO_COMPONENTS.replace("16:30", ""),
            "ONE",
            "line 2, esroi_trading_interval_start: .*missing",
        ),
        (HEADER, None, "no days"),
    ],
)
def test_doubtful_windows_are_refused(save_csv, text, component, cause):
    with pytest.raises(Refusal, match=cause):
        read_windows(save_csv(text), component)


@pytest.mark.skipif(not AEMOS_FILE.exists(), reason="needs AEMO's published file")
def test_aemos_own_file_gives_a_year_of_windows():
    windows = read_windows(AEMOS_FILE)
    assert len(windows) == 365
    assert windows[date(2025, 10, 1)] == "17:30-21:30"


@pytest.mark.parametrize("header", ["Temperature (°C),Output (MW)", "temp_c,mw", "°C,Capacity MW"])
def test_a_curve_is_in_order_of_temperature_and_free_of_drift(save_csv, header):
    # A spreadsheet that adds 0.1 again and again drifts from 45, but 0.15 is meant as it stands.
    lines = ["Unit 1", header, "44.99999999999,104", "0,130.5", "0.15,130", ""]
    curve = read_curve(save_csv("\n".join(lines)))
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
def test_a_doubtful_curve_is_refused(save_csv, text, cause):
    with pytest.raises(Refusal, match=cause):
        read_curve(save_csv(text))
