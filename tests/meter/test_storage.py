"""Tests of the blocks in which readings are stored, of sums over many points, and of gaps.

A block is one compressed day of readings, which an import event names by its digest.

A `site` is a history of imports without a store: `load` imports files, and `used` gives the net kWh
used in each half hour, or None if it is missing. `nem12`, `channel` (a 200 row), `day` (a 300 row)
and `table` write made-up files, for 1 October 2025 unless told otherwise.
"""

import json
import struct
import zlib
from datetime import date

import pytest
from meter.kit import KWH, A, B, Site, at, channel, day, nem12, table

from ncess_domain.faults import Damaged, Refusal
from ncess_domain.meter import Blocks, blocks
from projections.contract.delivery.meter_gaps import Gap, gaps


def test_blocks_are_laid_out_as_documented(site):
    """Stores hold this format for good, so this test may be added to but never changed."""
    site.load(nem12(channel(), day(["0.001", "0.258", ""], quality="E52")))
    event = site.events[1]
    ordinal = date(2025, 10, 1).toordinal()
    (stored,) = (site.stored[digest] for digest in event.blocks)
    index = site.stored[event.index]
    names = json.dumps([[A, "E1"]], separators=(",", ":")).encode()

    assert (stored[:2], index[:2]) == (b"\x01D", b"\x01I")
    assert zlib.decompress(stored[2:]) == b"".join(
        [
            struct.pack("<IHqqBI", ordinal, 30, 0, 3600, 2, len(names)),
            names,
            struct.pack("<q", 20251002030000),
            *(bytes(plane).ljust(48, b"\0") for plane in ([4, 4], [1, 2], [0, 1])),
        ]
    )
    columns = struct.pack("<4q", ordinal, ordinal * 1440, ordinal * 1440 + 60, 0)
    assert zlib.decompress(index[2:]) == struct.pack("<II", 1, len(names)) + names + columns


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (b"\x02D", "newer release"),
        (b"\x01Dxx", "damaged"),
        (b"\x01D" + zlib.compress(b""), "damaged"),
    ],
)
def test_a_block_that_cant_be_read_is_refused(stored, words):
    with pytest.raises(Refusal, match=words):
        Blocks(lambda digest: stored).block("abc")


def test_only_the_days_asked_for_are_loaded_and_each_once(site):
    site.load(table([1] * 48 * 5))
    site.used("2025-10-02 23:30", 2)
    site.used("2025-10-03 12:00")
    assert site.loads == [site.events[1].index, *site.events[1].blocks[1:3]]


def test_decoded_blocks_are_let_go_past_the_limit(site, monkeypatch):
    monkeypatch.setattr(blocks, "CACHED_BYTES", 2000)
    site.load(table([1] * 96))
    first, second = site.events[1].blocks
    cache = Blocks(site._load)
    for digest in (first, first, second, first):
        cache.block(digest)
    assert site.loads == [first, second, first]


def test_a_block_that_inflates_past_the_limit_is_damaged(site, monkeypatch):
    site.load(table([1] * 48))
    (digest,) = site.events[1].blocks
    size = len(zlib.decompress(site.stored[digest][2:]))
    monkeypatch.setattr(blocks, "LARGEST_BLOCK", size + 1)
    assert Blocks(site._load).block(digest).minutes == 30
    monkeypatch.setattr(blocks, "LARGEST_BLOCK", size - 1)
    with pytest.raises(Damaged):
        Blocks(site._load).block(digest)


def test_a_sum_past_64_bits_is_exact(tmp_path):
    site = Site(tmp_path, [f"P{number}" for number in range(10_000)])
    rows = "".join(f"{point},2025-10-01,277777777\n" for point in site.points)
    site.load(f"point,interval_start,injection_kwh\n{rows}", minutes=30)
    assert site.readings()[0].joules == 10_000 * 277777777 * KWH > 2**63


def test_a_sum_is_missing_if_any_point_is_or_none_is_given(tmp_path):
    site = Site(tmp_path, [A, B])
    site.load(table([1, 1]), table([2, ""], point=B))
    assert site.used(count=2) == [3, None]
    assert site.used(points=[A, "UNKNOWN"]) == [None]
    assert site.meter().readings(frozenset(), at("00:00"), at("00:30"), 30) == [None]
    assert site.meter().span(frozenset({"UNKNOWN"})) is None


def october(number):
    return date(2025, 10, number)


def test_gaps_are_runs_of_days_in_time_order(tmp_path):
    site = Site(tmp_path, [A, B])
    days = [day(), day(["", 1], "20251002", "E52"), day(1, "20251004", "S14")]
    site.load(nem12(channel(), *days))
    assert gaps(site.meter(), [B, A], october(1), october(5), 30) == [
        Gap(B, october(1), october(4), "missing", 192, ()),
        Gap(A, october(2), october(3), "missing", 49, ("v2",)),
        Gap(A, october(2), october(2), "estimated", 47, ("v2",)),
        Gap(A, october(4), october(4), "estimated", 48, ("v2",)),
    ]


def test_coarser_readings_are_a_gap_and_intervals_still_to_end_are_not(site):
    site.load(table([1, 1]))
    assert gaps(site.meter(at("01:29")), [A], october(1), october(3), 30) == []
    assert gaps(site.meter(at("01:30")), [A], october(1), october(3), 30)[0].intervals == 1
    assert gaps(site.meter(at("01:00")), [A], october(1), october(3), 5)[0].intervals == 12
