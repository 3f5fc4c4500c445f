"""Encoding meter readings as the bytes that are stored, and decoding and caching them again.

An import event names its readings by the SHA-256 digests of blocks. A day block holds one day's
readings at one interval length, with a row for each channel (one series of one connection point).
An index block says which days and channels the import covers. Either is a format byte, a type byte
and one zlib stream. docs/stored-readings.md lays out the streams, which every release must read.

A `ChannelRegister` gives each channel a number for use in memory. Blocks store the channels' names
instead. Beside its values, a day block has each row's update time from the meter data provider
(`updated`), and a byte for each value that says whether it is actual or estimated (`quality`).
An import may withdraw a stored value, so that the interval has no reading again.

Different builds of zlib compress differently. So equal digests mean equal readings, but the same
readings may have another digest on another machine. The ISA-L library inflates, in half of zlib's
time.
"""

import json
import math
import struct
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import starmap
from operator import attrgetter
from threading import Lock
from typing import TypeVar, cast

import numpy as np
from cachetools import LRUCache, cached
from isal import isal_zlib

from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.view import Entry
from ncess_domain.meter.channels import Channel, ChannelRegister, PointSelection
from ncess_domain.meter.extents import DayBlocks, Extent, Index, Run
from ncess_domain.meter.grid import DAY_MINUTES, Block, Ints, PackedBlock
from ncess_domain.meter.totals import DayTotal

FORMAT = b"\x01"  # the first byte of every block
LARGEST_BLOCK = 2**29  # bytes once inflated: a day of over 200,000 five-minute channels
THREADS = 2  # how many threads decompress blocks, when there are many days to read

# These bound the memory that one history's caches may take.
CACHED_BYTES = 16 * 2**20  # of decoded day blocks
CACHED_TOTALS = 4_000  # of about 20 kB each: over ten years of days
CACHED_CHANNELS = 200_000  # in all the decoded lists of channels together
CACHED_EXTENTS = 16 * 2**20  # bytes
CACHED_SELECTIONS = 64 * 2**20  # bytes

_DAY_TYPE = b"D"
_INDEX_TYPE = b"I"
# The day's ordinal, minutes per interval, base, scale, bytes per value, and the size of the names.
_DAY_HEADER = struct.Struct("<IHqqBI")
_INDEX_HEADER = struct.Struct("<II")  # the number of days, and the size of the names
_STORED_INTEGER = np.dtype("<i8")
_FASTEST_DEFLATION = 1  # zlib's level
_GREATEST_INFLATION = 1032  # no zlib stream grows by a greater factor
_USUAL_INFLATION = 4  # a buffer this many times the stream's size seldom has to grow
_DIVISOR_SAMPLES = 32  # a sample of this size nearly always has the same divisor as the whole
_PREFETCH_DAYS = 6  # how far ahead of the caller `prefetch` works

# These are the bytes of memory that things take, as measured with tracemalloc and rounded up.
# In the names, "A" means "per". A column is one interval of a day.
_OBJECT_BYTES = 1200  # a cached object and its arrays' headers, without their contents
_TOTAL_BYTES = 2_200  # a day's total, without its columns
_TOTAL_BYTES_A_COLUMN = 35  # for each column: its sum, and the intervals built from it
_EXTENT_BYTES_A_DAY = 300  # the day's blocks, and their imports in the cache's key
_REGISTER_BYTES_A_CHANNEL = 350
_SELECTION_BYTES_A_CHANNEL = 200
_LIST_BYTES_A_CHANNEL = 40  # its name and its number, in a decoded list of channels

_DECODING_ERRORS = (
    cast(type[Exception], isal_zlib.error),
    struct.error,
    ValueError,
    TypeError,
    ZeroDivisionError,
)

_import_key = attrgetter("version", "event.index", "event.blocks")

T = TypeVar("T")


def encode_block(block: Block, register: ChannelRegister) -> bytes:
    """Return the stored form of a day block, in which value = base + scale × units.

    Readings of 0.001 kWh are all multiples of 3,600 joules, so the units mostly fit two bytes.
    They are stored as byte planes: every cell's lowest byte, then every cell's next, and so on.
    """
    order, names = _sort_by_name(block.channels, register)
    values = block.values[order].ravel()
    base = int(values.min())
    scale, units = _factor_out_divisor(values - base)
    width = (int(units.max()).bit_length() + 7) // 8  # the bytes that the largest needs
    bytes_of_each_cell = units.view(np.uint8).reshape(-1, 8)  # (cells, 8), lowest byte first
    planes = bytes_of_each_cell.T[:width]  # (width, cells); the higher bytes are all zero
    return _deflate(
        _DAY_TYPE,
        _DAY_HEADER.pack(block.day, block.minutes, base, scale, width, len(names)),
        names,
        block.updated[order].astype(_STORED_INTEGER).tobytes(),
        block.quality[order].tobytes(),
        planes.tobytes(),
    )


def encode_index(index: Index, register: ChannelRegister) -> bytes:
    """Return the stored form of an import's index.

    After the days, it has three numbers for each channel: the minute at which its first reading
    starts, the minute at which its last ends, and whether the import withdraws any stored value.
    """
    order, names = _sort_by_name(index.channels, register)
    header = _INDEX_HEADER.pack(len(index.days), len(names))
    columns = (index.days, index.first[order], index.last[order], index.withdraws[order])
    integers = np.concatenate(columns).astype(_STORED_INTEGER)
    return _deflate(_INDEX_TYPE, header, names, integers.tobytes())


def _factor_out_divisor(values: Ints) -> tuple[int, Ints]:
    """Return the values' greatest common divisor (1 if all are 0), and the values divided by it."""
    # Try the divisor of a small sample first, which is quicker than finding that of every value.
    sample = values[:: len(values) // _DIVISOR_SAMPLES + 1]
    divisor = math.gcd(*sample.tolist())
    if divisor > 1:
        units = values // divisor
        if (units * divisor == values).all():
            return divisor, units.astype(_STORED_INTEGER, copy=False)
    divisor = max(int(np.gcd.reduce(values)), 1)
    return divisor, (values // divisor).astype(_STORED_INTEGER, copy=False)


def _sort_by_name(channel_numbers: Ints, register: ChannelRegister) -> tuple[Ints, bytes]:
    """Return the order that sorts rows by their channels' names, and the sorted names as JSON.

    Sorting makes the same readings inflate to the same bytes, in whatever order they were read.
    """
    return _sort_channels(tuple(map(register.channels.__getitem__, channel_numbers.tolist())))


@lru_cache(maxsize=64)  # most days have the same channels
def _sort_channels(channels: tuple[Channel, ...]) -> tuple[Ints, bytes]:
    order = sorted(range(len(channels)), key=channels.__getitem__)
    names = json.dumps([channels[row] for row in order], separators=(",", ":"))
    return np.array(order), names.encode()


def _deflate(block_type: bytes, *parts: bytes) -> bytes:
    return FORMAT + block_type + zlib.compress(b"".join(parts), _FASTEST_DEFLATION)


def _inflate(stream: memoryview) -> bytes:
    """Inflate a zlib stream, or raise ValueError if the result would exceed LARGEST_BLOCK."""
    if len(stream) * _GREATEST_INFLATION < LARGEST_BLOCK:  # too short to need the slower check
        return isal_zlib.decompress(stream, bufsize=_USUAL_INFLATION * len(stream))
    inflater = isal_zlib.decompressobj()
    body = inflater.decompress(stream, LARGEST_BLOCK)
    if not inflater.eof:
        raise ValueError("It is cut short, or too large.")
    return body


class Blocks:
    """This gives out one history's blocks, decoded, and caches what is worked out from them.

    A history is the events of one contract or facility. Every cache is keyed by content and so
    never goes stale: all reports and threads may share it. `load` returns the stored bytes of the
    block with a given digest. Callers also cache two of their own results here: a `DayTotal` is a
    day's readings added over some points, and an `Extent` is the time that some imports cover.
    """

    def __init__(self, load: Callable[[str], bytes]) -> None:
        self.register = ChannelRegister()
        self._decoder = _Decoder(load, self.register)
        self._indexes: dict[str, Index] = {}  # by digest; small, so all are kept
        self._index_bytes = 0
        # The last argument and result of `read_run`, by the version of the run's first import.
        self._latest_runs: dict[int, tuple[list[Entry[ReadingsImport]], Run]] = {}
        self._lock = Lock()  # guards `_day_blocks`, which `let_go` changes too
        self._day_blocks: LRUCache[Hashable, PackedBlock] = LRUCache(CACHED_BYTES, _size_of_block)
        self._extents: LRUCache[Hashable, Extent] = LRUCache(CACHED_EXTENTS, _size_of_extent)
        self._selections: LRUCache[Hashable, PointSelection] = LRUCache(
            CACHED_SELECTIONS, _size_of_selection
        )
        self._totals: LRUCache[Hashable, DayTotal] = LRUCache(CACHED_TOTALS)

        self._cached_block = _memoize(self._decoder.day_block, self._day_blocks, self._lock)
        self._cached_selection: Callable[..., PointSelection] = _memoize(_compute, self._selections)
        # Call these two with a key, and a function that works out the value if it isn't cached.
        self.cached_total: Callable[[Hashable, Callable[[], DayTotal]], DayTotal] = _memoize(
            _compute, self._totals
        )
        self.cached_extent: Callable[[Hashable, Callable[[], Extent]], Extent] = _memoize(
            _compute, self._extents
        )

    def index(self, digest: str) -> Index:
        """Return the index block that has this digest."""
        if digest not in self._indexes:
            index = self._indexes[digest] = self._decoder.index(digest)
            self._index_bytes += _size_of_index(index)
        return self._indexes[digest]

    def read_run(self, imports: list[Entry[ReadingsImport]]) -> Run:
        """Register these imports' channels, by decoding their indexes, and return a cache key.

        A run is a batch of imports that were recorded close together. Its key holds each import's
        version (its position in the history) and digests. The imports must be in order of version,
        and there must be at least one.
        """
        # Successive calls mostly pass the same imports, and it is quicker to compare them with the
        # last call's than to build the key again.
        first_version = imports[0].version
        last_imports, run = self._latest_runs.get(first_version, ([], frozenset()))
        if imports != last_imports:
            for entry in imports:
                self.index(entry.event.index)
            run = frozenset(map(_import_key, imports))
        self._latest_runs[first_version] = imports, run
        return run

    def block(self, digest: str) -> PackedBlock:
        """Return the day block that has this digest."""
        return self._cached_block(digest)

    def selection(self, points: frozenset[str]) -> PointSelection:
        """Return these points, with all their channels that the register has so far."""
        # The count is in the key because decoding another block may register more channels.
        key = points, len(self.register.channels)
        return self._cached_selection(key, partial(PointSelection, self.register, points))

    def bytes_held(self) -> int:
        """Estimate the memory that the caches take."""
        bytes_a_total = _TOTAL_BYTES + self._decoder.most_columns * _TOTAL_BYTES_A_COLUMN
        weighed_caches = self._day_blocks, self._extents, self._selections
        return int(
            sum(cache.currsize for cache in weighed_caches)
            + self._index_bytes
            + len(self._totals) * bytes_a_total
            + len(self.register.channels) * _REGISTER_BYTES_A_CHANNEL
            + self._decoder.channel_lists.currsize * _LIST_BYTES_A_CHANNEL
        )

    def has_total(self, key: Hashable) -> bool:
        """Say whether `cached_total` holds a day's total under this key."""
        return key in self._totals

    def prefetch(self, days: Sequence[tuple[int, DayBlocks]]) -> Iterator[int]:
        """Yield each day in turn, while other threads inflate the blocks of the next few.

        `days` pairs each day's ordinal with its blocks, each as (digest, version of its import).
        Reading, hashing and inflating are most of the work, and need no interpreter lock. So
        `load` is called from those threads, and mustn't wait on a lock that the caller holds.
        """
        from concurrent.futures import ThreadPoolExecutor  # only large contracts need it

        decoder = self._decoder
        with ThreadPoolExecutor(THREADS) as threads:

            def start_inflating(coming_days: Sequence[tuple[int, DayBlocks]]) -> None:
                for _, day_blocks in coming_days:
                    digests = [digest for digest, _ in day_blocks if digest not in self._day_blocks]
                    # Submit a whole day as one task: passing a small block to a thread takes longer
                    # than inflating it.
                    inflating = threads.submit(decoder.inflated_days, digests)
                    decoder.prefetched.update(dict.fromkeys(digests, inflating.result))

            try:
                start_inflating(days[:_PREFETCH_DAYS])
                for position, (day, _) in enumerate(days):
                    ahead = position + _PREFETCH_DAYS
                    start_inflating(days[ahead : ahead + 1])  # which is empty near the end
                    yield day
            finally:
                decoder.prefetched.clear()

    def let_go(self, day_blocks: DayBlocks) -> None:
        """Drop a day's decoded blocks from the cache."""
        with self._lock:
            for digest, _ in day_blocks:
                self._day_blocks.pop(digest, None)


class _Decoder:
    """This loads blocks and turns them into arrays. It raises Damaged for any that is malformed."""

    def __init__(self, load: Callable[[str], bytes], register: ChannelRegister) -> None:
        # By digest: a function that waits for another thread to inflate the blocks of that day.
        self.prefetched: dict[str, Callable[[], dict[str, bytes]]] = {}
        self.most_columns = 0  # the most intervals that any day block has had
        self._load = load
        # Most days name the same channels, so each list of names is parsed once.
        self.channel_lists: LRUCache[Hashable, Ints] = LRUCache(CACHED_CHANNELS, getsizeof=len)
        self._channel_numbers: Callable[[bytes], Ints] = _memoize(
            partial(_register_channels, register), self.channel_lists
        )

    def index(self, digest: str) -> Index:
        """Load and decode an index block."""
        try:
            return self._parse_index(self._inflated(digest, _INDEX_TYPE))
        except _DECODING_ERRORS as error:
            raise _damaged(digest) from error

    def day_block(self, digest: str) -> PackedBlock:
        """Decode a day block. If it is being prefetched, wait for that instead of loading it."""
        wait_for_bodies = self.prefetched.pop(digest, None)
        bodies = wait_for_bodies() if wait_for_bodies else self.inflated_days([digest])
        try:
            block = self._parse_day(bodies[digest])
        except _DECODING_ERRORS as error:
            raise _damaged(digest) from error
        self.most_columns = max(self.most_columns, DAY_MINUTES // block.minutes)
        return block

    def inflated_days(self, digests: Iterable[str]) -> dict[str, bytes]:
        """Return the inflated streams of some day blocks, by digest."""
        bodies = {}
        for digest in digests:
            try:
                bodies[digest] = self._inflated(digest, _DAY_TYPE)
            except _DECODING_ERRORS as error:
                raise _damaged(digest) from error
        return bodies

    def _inflated(self, digest: str, block_type: bytes) -> bytes:
        """Load a block, check its format and type, and return its inflated stream."""
        stored = self._load(digest)
        if stored[:1] > FORMAT:  # a higher format number than this release knows
            problem = f"The readings in block {digest} were stored by a newer release."
            raise Refusal(Fault(problem, "Upgrade ncess."))
        if stored[:2] != FORMAT + block_type:
            raise _damaged(digest)
        return _inflate(memoryview(stored)[2:])

    def _parse_index(self, body: bytes) -> Index:
        day_count, names_size = _INDEX_HEADER.unpack_from(body)
        names_end = _INDEX_HEADER.size + names_size
        channels = self._channel_numbers(body[_INDEX_HEADER.size : names_end])
        integers = np.frombuffer(body, _STORED_INTEGER, offset=names_end).astype(np.int64)
        first, last, withdraws = integers[day_count:].reshape(3, len(channels))
        return Index(integers[:day_count], channels, first, last, withdraws != 0)

    def _parse_day(self, body: bytes) -> PackedBlock:
        day, minutes, base, scale, width, names_size = _DAY_HEADER.unpack_from(body)
        names_end = _DAY_HEADER.size + names_size
        channels = self._channel_numbers(body[_DAY_HEADER.size : names_end])
        updated = np.frombuffer(body, _STORED_INTEGER, len(channels), names_end).astype(np.int64)
        # The rest is one plane of qualities, and then `width` planes of units.
        planes = np.frombuffer(body, np.uint8, offset=names_end + updated.nbytes)
        planes = planes.reshape(1 + width, len(channels), DAY_MINUTES // minutes)
        quality, unit_planes = planes[0], planes[1:]
        return PackedBlock(day, minutes, channels, updated, quality, base, scale, unit_planes)


def _register_channels(register: ChannelRegister, names: bytes) -> Ints:
    """Return the register's number for each channel in a JSON list of [point, channel]."""
    return np.array(list(starmap(register.number, json.loads(names))), np.int64)


def _memoize(
    function: Callable[..., T], cache: LRUCache[Hashable, T], lock: "Lock | None" = None
) -> Callable[..., T]:
    """Cache a function's results under its first argument, safely among threads.

    The function runs unlocked. A result too large for the cache is returned, but not kept.
    """
    return cached(cache, key=lambda key, *_: key, lock=lock or Lock())(function)


def _compute(_key: Hashable, work_out: Callable[[], T]) -> T:
    """Call `work_out`. Memoizing this gives a "get or compute" function, cached under `_key`."""
    return work_out()


def _damaged(digest: str) -> Damaged:
    problem = f"The readings in block {digest} are damaged."
    return Damaged(Fault(problem, "Run ncess verify, and restore a backup."))


def _size_of_block(block: PackedBlock) -> int:
    # The arrays are views of the inflated stream, and so keep its names and update times too.
    stream_bytes = block.planes.nbytes + block.quality.nbytes + block.updated.nbytes
    name_bytes = len(block.channels) * _LIST_BYTES_A_CHANNEL
    return _OBJECT_BYTES + stream_bytes + name_bytes


def _size_of_index(index: Index) -> int:
    own_arrays = index.days, index.first, index.last, index.withdraws  # `channels` is shared
    return _OBJECT_BYTES + sum(array.nbytes for array in own_arrays)


def _size_of_extent(extent: Extent) -> int:
    array_bytes = extent.first.nbytes + extent.last.nbytes + extent.withdraws.nbytes
    return _OBJECT_BYTES + array_bytes + len(extent.blocks_by_day) * _EXTENT_BYTES_A_DAY


def _size_of_selection(selection: PointSelection) -> int:
    lookup_bytes = selection.row_by_number.nbytes
    return _OBJECT_BYTES + lookup_bytes + len(selection.channels) * _SELECTION_BYTES_A_CHANNEL
