from collections import Counter
from hashlib import sha256

import pytest
from rules.kit import activation, outage

import ncess
from projections.contract.analyses.sample import draw

OCTOBER = {"as_at": "2025-10-31"}


def test_a_seed_repeats_its_sample_and_nothing_unpaid_is_drawn(ours):
    ours.add(outage("2025-10-02", "2025-10-30"))
    starts = ours.rows("sample", "start", size=5, seed=7, **OCTOBER)
    assert starts == ours.rows("sample", "start", size=5, seed=7, **OCTOBER) == sorted({*starts})
    assert starts != ours.rows("sample", "start", size=5, seed=8, **OCTOBER)
    assert len(starts) == 5
    assert {each[:10] for each in starts} <= {"2025-10-01", "2025-10-31"}


def test_the_whole_population_adds_up_to_the_payments(ours):
    ours.add(activation("AN", "2025-10-20 17:30"))
    ours.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [5]})
    summary = ours.summary("sample", "size sampled_total", size=10_000, **OCTOBER)
    assert summary == f"248 | {ours.summary('payments', 'total', **OCTOBER)}"


def test_chances_follow_the_money_by_the_stated_method():
    drawn = Counter(draw([1, 3, 6], 1, seed)[0] for seed in range(2000))
    assert [round(drawn[place] / 200) for place in range(3)] == [1, 3, 6]
    assert draw([1] * 1000, 1, 42) == [int(sha256(b"42:1").hexdigest(), 16) % 1000]
    assert len(draw([10**12, *[1] * 50], 50, 0)) == 50


@pytest.mark.parametrize("size", [0, 10_001])
def test_a_size_past_the_limits_is_refused(ours, size):
    with pytest.raises(ncess.Refusal, match="--size"):
        ours.report("sample", size=size)
