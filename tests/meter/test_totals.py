"""Tests of adding up stored readings, and of the caches that keep blocks and their totals.

A stored block holds a day's values split into bytes, and is added up a byte at a time in narrow
integers. That must give the same as adding the values themselves, and never overflow.
"""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncess_domain.meter import Blocks, blocks
from ncess_domain.meter.blocks import encode_block
from ncess_domain.meter.grid import ACTUAL, LARGEST_VALUE, Block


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
