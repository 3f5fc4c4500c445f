import os
from datetime import UTC, datetime, timedelta

import pytest
from store.kit import fill, heads, notice, refusal
from support import Clock, run_ncess

import ncess


@pytest.fixture
def path(tmp_path):
    with ncess.Store.create(tmp_path / "store.db") as store:
        fill(store, "A", 0)
    return tmp_path / "store.db"


@pytest.fixture
def _long_released(monkeypatch):
    monkeypatch.setattr("ncess.store.clock.RELEASED", datetime(2000, 1, 1, tzinfo=UTC))


def append(path, number=1, **how):
    with ncess.Store.open(path, **how) as store:
        return store.append([notice(number)], contract="A")


@pytest.mark.parametrize(("days", "warned"), [(269, False), (270, True), (730, True)])
def test_a_long_gap_is_warned_of(path, machine_clock, days, warned):
    machine_clock(days=days, minutes=1)
    assert [f"{days} days after" in each for each in append(path).warnings] == [True] * warned


@pytest.mark.parametrize("days", [731, 3653])
def test_an_implausible_jump_is_refused_unless_the_date_is_confirmed(
    path, machine_clock, monkeypatch, days
):
    machine_clock(days=days, minutes=1)
    monkeypatch.setenv("NCESS_TODAY", f"{datetime.now():%Y-%m-%d}")
    assert f"{days:,} days after the store was last written to" in refusal(append, path)
    assert heads(path)["A"][0] == 1
    claimed = (datetime.now(UTC) + timedelta(days=days, minutes=1)).astimezone()
    monkeypatch.setenv("NCESS_TODAY", f"{claimed:%Y-%m-%d}")
    assert append(path).warnings == []


def test_an_injected_clock_loads_history_which_the_machines_clock_then_continues(tmp_path):
    clock = Clock(datetime(2001, 1, 1, tzinfo=UTC))
    with ncess.Store.create(path := tmp_path / "store.db", clock=clock) as store:
        fill(store, "A", 0)
    clock.advance(days=3653)
    assert append(path, 1, clock=clock).warnings == append(path, 2).warnings == []


@pytest.mark.parametrize(("seconds", "warned"), [(299, False), (300, False), (301, True)])
def test_a_store_that_is_ahead_says_so_until_the_clock_catches_up(store, clock, seconds, warned):
    fill(store, "A", 0)
    clock.advance(seconds=-seconds)
    read = store.status(), store.status("A"), store.log("A"), store.verify()
    for result in (*read, store.append([notice(1)], contract="A")):
        assert any("last record is dated 2028-01-03" in each for each in result.warnings) == warned


@pytest.mark.parametrize(("days", "refused"), [(1826, False), (1827, True)])
@pytest.mark.usefixtures("_long_released")
def test_a_file_dated_by_the_same_fast_clock_excuses_only_so_much(
    path, machine_clock, days, refused
):
    machine_clock(days=days, minutes=1)
    touched = (datetime.now(UTC) + timedelta(days=days)).timestamp()
    os.utime(path, (touched, touched))
    assert "nothing was stored" in refusal(append, path) if refused else not append(path).warnings


def test_packing_a_past_day_warns_of_a_store_that_is_ahead(store, location, clock, tmp_path):
    clock.now = datetime.now(UTC) + timedelta(days=2)
    fill(store, "A", 0)
    arguments = "pack", "A", "-o", tmp_path / "pack", "--as-at", "2025-11-01"
    assert "last record is dated" in run_ncess(*arguments, store=location).stderr
