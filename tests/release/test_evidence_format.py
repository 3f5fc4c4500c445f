"""A store and a backup with what release 0.3.0 added to format 1. They are never made again.

That is end-of-interval values, an import's layouts and net values, an agreed MSQ and an acceptance.
"""

import shutil
from pathlib import Path

import pytest
from rules.kit import Deal, outage

import ncess

KEPT = Path(__file__).with_name("evidence")


def copied(folder):
    return ncess.Store.open(shutil.copy(KEPT / "store.db", folder))


def restored(folder):
    return ncess.Store.restore(KEPT / "store.backup", folder / "store.db")


@pytest.mark.parametrize("opened", [copied, restored])
def test_it_opens_whole_gives_its_figures_and_takes_appends(tmp_path, opened):
    with opened(tmp_path) as store:
        load, battery = Deal(store, tmp_path, "C"), Deal(store, tmp_path, "BATTERY")
        assert load.earned("2026-01-20", "total final") == "2400.00 | True"
        assert load.summary("payments", "caveats", "2026-02-05") == "channels-changed"
        assert battery.rows("delivery", "delivered_mw") == ["100", "98"]
        assert store.append_files(KEPT / "events.yaml").skipped == 6
        assert battery.add(outage("2026-02-02")).recorded
        assert len(store.verify().rows) == 2
