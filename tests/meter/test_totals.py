"""Tests of adding up stored readings, and of the caches that keep blocks and their totals.

A stored block holds a day's values split into bytes, and is added up a byte at a time in narrow
integers. That must give the same as adding the values themselves, and never overflow.
"""

import gc
import tracemalloc
from datetime import timedelta
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meter.kit import Site, at, channel, day, nem12

from ncess_domain.events.metering import ReadingsImport
from ncess_domain.meter import Blocks, blocks, holdings
from ncess_domain.meter.blocks import encode_block
from ncess_domain.meter.channels import PointSelection
from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.grid import ACTUAL, LARGEST_VALUE, Block
from ncess_domain.meter.totals import DayTotal


def stored(values):
    """Encode a day with a row for each row of values, and return it as it is read back."""
    store = Blocks(lambda _: data)
    rows = np.array([store.register.number(f"P{row:05}", "E1") for row in range(len(values))])
    quality = np.full(values.shape, ACTUAL, np.uint8)
    data = encode_block(Block(1, 30, rows, rows * 0, values, quality), store.register)
    return store.block("any")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 600), st.integers(0, 15), st.sampled_from([1, 3600]), st.integers(0, 99))
def test_a_total_is_the_sum_of_the_values(count, digits, scale, seed):
    random = np.random.default_rng(seed)
    values = random.integers(-(10**digits), 10**digits, (count, 48)) // scale * scale
    rows = np.flatnonzero(random.random(count) < 0.9)
    signs = random.choice([1, 1, -1], len(rows))
    counted = random.random((len(rows), 48)) < 0.9
    expected = (values[rows].astype(object) * signs[:, None] * counted).sum(axis=0)
    assert (stored(values).total(rows, signs, counted) == expected).all()


@pytest.mark.parametrize(
    ("count", "value"), [(256, 255), (257, 255), (258, 255), (10_000, LARGEST_VALUE)]
)
def test_no_total_overflows(count, value):
    values = np.full((count, 48), value)
    values[0, 1:3] = 0, 1  # so that no base or scale makes the stored numbers small
    total = stored(values).total(np.arange(count), np.ones(count), values >= 0)
    assert total[0] == count * value


def test_merging_columns_that_each_fit_64_bits_does_not_overflow():
    count = 2_000
    store = Blocks(lambda _: data)
    points = [f"P{row:05}" for row in range(count)]
    rows = np.array([store.register.number(point, "B1") for point in points])
    values = np.full((count, 288), LARGEST_VALUE)
    quality = np.full(values.shape, ACTUAL, np.uint8)
    data = encode_block(Block(1, 5, rows, rows * 0, values, quality), store.register)
    five_minutes = Day(PointSelection(store.register, points), 1, 5)
    five_minutes.lay(store.block("any"), version=2)

    total = DayTotal(five_minutes, TimeInService(rows * 0, rows * 0))
    [half_hour] = total.readings(30, slice(1))
    assert half_hour.joules == 6 * count * LARGEST_VALUE > 2**63


def site_with_daily_imports(folder, point_count, minutes, day_count):
    """Return a site that has imported a file for each day, with a new `Blocks`, and those days."""
    site = Site(folder, [f"8001{number:06}" for number in range(point_count)])
    days = [at("00:00") + timedelta(number) for number in range(day_count)]
    for midnight in days:
        row = day([midnight.day, 0.001, 2], f"{midnight:%Y%m%d}", count=1440 // minutes)
        channels = (f"{channel(nmi=point, minutes=minutes)}\n{row}" for point in site.points)
        site.load(nem12(*channels))
    site.blocks = Blocks(site._load)
    return site, days


def test_days_that_were_added_up_ahead_are_let_go_and_read_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(holdings, "CHANNELS_WORTH_THREADS", 1)
    site, days = site_with_daily_imports(tmp_path, point_count=2, minutes=30, day_count=9)
    site.meter().expect(site.points, days)
    site.loads.clear()
    added_up_ahead = site.readings(count=9 * 48)
    assert site.loads == []

    [first_block] = site.events[1].blocks
    site.blocks.block(first_block)
    assert site.loads == [first_block]
    site.blocks = Blocks(site._load)
    assert site.readings(count=9 * 48) == added_up_ahead


def test_a_run_of_imports_is_read_again_when_any_of_them_differs(tmp_path):
    site, _ = site_with_daily_imports(tmp_path, point_count=1, minutes=30, day_count=3)
    first, second, third = site.history.view().of(ReadingsImport)
    corrected = second._replace(event=third.event)
    for imports in ([first, second], [first, second], [first, corrected], [first], [first, third]):
        assert site.blocks.read_run(imports) == Blocks(site._load).read_run(imports)


@pytest.mark.parametrize(("point_count", "minutes"), [(1, 30), (1, 5), (120, 30), (120, 5)])
def test_the_estimate_of_memory_is_over_but_not_double(tmp_path, point_count, minutes):
    site, days = site_with_daily_imports(tmp_path, point_count, minutes, day_count=20)
    tracemalloc.start()
    try:
        for midnight in days:
            site.readings(str(midnight), minutes=minutes, as_at=midnight + timedelta(hours=23))
        estimate = site.blocks.bytes_held()
        gc.collect()
        with_blocks, _ = tracemalloc.get_traced_memory()
        del site.blocks
        gc.collect()
        without_blocks, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 1 <= estimate / (with_blocks - without_blocks) <= 2


def totals_worked_out(keys):
    """Ask a new cache for each key in turn, and return those that it didn't have."""
    store = Blocks({}.get)
    worked_out = []

    def work_out(key):
        worked_out.append(key)
        return key

    for key in keys:
        assert store.cached_total(key, partial(work_out, key)) == key
    return worked_out


def test_the_total_asked_for_least_recently_is_let_go(monkeypatch):
    monkeypatch.setattr(blocks, "CACHED_TOTALS", 2)
    assert totals_worked_out("abacab") == ["a", "b", "c", "b"]


def test_a_total_that_the_cache_has_no_room_for_is_still_returned(monkeypatch):
    monkeypatch.setattr(blocks, "CACHED_TOTALS", 0)
    assert totals_worked_out("aa") == ["a", "a"]


def test_a_block_larger_than_the_cache_is_still_returned(monkeypatch):
    monkeypatch.setattr(blocks, "CACHED_BYTES", 1)
    values = np.arange(48).reshape(1, 48)
    assert (stored(values).values == values).all()
