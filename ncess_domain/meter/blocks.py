"""The stored form of readings. docs/stored-readings.md lays it out. It is promised for good."""

import json
import math
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from importlib import import_module
from itertools import filterfalse, starmap
from typing import TypeVar, cast

import numpy as np

from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.meter.channels import Register, Selection
from ncess_domain.meter.extents import Extent, Index, Stack
from ncess_domain.meter.grid import DAY_MINUTES, Block, Ints, PackedBlock
from ncess_domain.meter.totals import DayTotal
from ncess_domain.recent import Recent

# ISA-L inflates in half of zlib's time. Builds of zlib deflate differently, so equal digests
# mean equal readings, but the same readings may have another digest on another machine.
try:
    inflater = import_module("isal.isal_zlib")
except ImportError:  # it isn't built for every machine
    inflater = zlib

FORMAT = b"\x01"
LARGEST_BLOCK = 2**29  # bytes once inflated: a day of over 200,000 five-minute channels
CACHED_BYTES = 16 * 2**20

CACHED_TOTALS = 4_000  # of about 20 kB: over ten years of days
CACHED_CHANNELS = 200_000
CACHED_EXTENTS = 500
CACHED_SELECTIONS = 200

T = TypeVar("T")

_THREADS, _DAYS_AHEAD = 2, 6
_BEST_DEFLATION = 1032
_DAY, _INDEX = b"D", b"I"
_DAY_HEAD = struct.Struct("<IHqqBI")  # day, minutes, base, scale, width, bytes of names
_INDEX_HEAD = struct.Struct("<II")  # days, bytes of names
_STORED = np.dtype("<i8")


def encode_block(block: Block, register: Register) -> bytes:
    order, names = _in_order(block.channels, register)
    values = block.values[order].ravel()
    base = int(values.min())
    # Readings of 0.001 kWh are all multiples of 3,600 J, and most then fit two bytes.
    scale, units = _in_units(values - base)
    width = (int(units.max()).bit_length() + 7) // 8
    return _pack(
        _DAY,
        _DAY_HEAD.pack(block.day, block.minutes, base, scale, width, len(names)),
        names,
        block.updated[order].astype(_STORED).tobytes(),
        block.quality[order].tobytes(),
        units.view(np.uint8).reshape(-1, 8).T[:width].tobytes(),
    )


def _in_units(values: Ints) -> tuple[int, Ints]:
    """The values' greatest common divisor, and how many times it goes into each."""
    scale = math.gcd(*values[:: len(values) // 32 + 1].tolist()) or 1  # a few nearly always show it
    if scale == 1 or ((units := values // scale) * scale != values).any():
        scale = int(np.gcd.reduce(values)) or 1
        units = values // scale
    return scale, units.astype(_STORED, copy=False)


def encode_index(index: Index, register: Register) -> bytes:
    order, names = _in_order(index.channels, register)
    columns = (index.days, index.first[order], index.last[order], index.withdraws[order])
    head = _INDEX_HEAD.pack(len(index.days), len(names))
    return _pack(_INDEX, head, names, np.concatenate(columns).astype(_STORED).tobytes())


def _in_order(numbers: Ints, register: Register) -> tuple[Ints, bytes]:
    """Order the rows by name, so that the same readings always inflate to the same bytes."""
    return _sorted(tuple(map(register.channels.__getitem__, numbers.tolist())))


@lru_cache(maxsize=64)  # most days have the same channels
def _sorted(channels: tuple[tuple[str, str], ...]) -> tuple[Ints, bytes]:
    order = sorted(range(len(channels)), key=channels.__getitem__)
    names = json.dumps([channels[row] for row in order], separators=(",", ":"))
    return np.array(order), names.encode()


def _pack(kind: bytes, *parts: bytes) -> bytes:
    return FORMAT + kind + zlib.compress(b"".join(parts), 1)


def _inflated(data: memoryview) -> bytes:
    if len(data) * _BEST_DEFLATION < LARGEST_BLOCK:
        return cast(bytes, inflater.decompress(data, bufsize=4 * len(data)))  # which is quicker
    stream = inflater.decompressobj()
    body = stream.decompress(data, LARGEST_BLOCK)
    if not stream.eof:
        raise ValueError("It is cut short, or too large.")
    return cast(bytes, body)


class Blocks:
    """The blocks of one history, decoded when asked for, and what has been worked out from them.

    All of it is keyed by content, so any views may share it: it never goes stale.
    """

    def __init__(self, load: Callable[[str], bytes]) -> None:
        self.register = Register()
        self._load = load
        self._indexes: dict[str, Index] = {}
        self._recent = Recent(CACHED_BYTES, _size)
        self._ahead: dict[str, Callable[[], bytes]] = {}
        self._selections = Recent[Selection](CACHED_SELECTIONS)
        self.totals = Recent[DayTotal](CACHED_TOTALS)
        self.extents = Recent[Extent](CACHED_EXTENTS)
        self._names = Recent[Ints](CACHED_CHANNELS, len)  # most days name the same channels

    def index(self, digest: str) -> Index:
        if digest not in self._indexes:
            inflate = partial(self._body, digest, _INDEX)
            self._indexes[digest] = _decoded(digest, inflate, self._decode_index)
        return self._indexes[digest]

    def read_indexes(self, digests: Iterable[str]) -> None:
        for digest in filterfalse(self._indexes.__contains__, digests):
            self.index(digest)

    def block(self, digest: str) -> PackedBlock:
        def decoded() -> PackedBlock:
            inflate = self._ahead.pop(digest, None) or partial(self._body, digest, _DAY)
            return _decoded(digest, inflate, self._decode_block)

        return self._recent.get(digest, decoded)

    def ahead(self, days: Sequence[tuple[int, Stack]]) -> Iterator[int]:
        """Each of these days in turn, while other threads fetch the blocks of the next few.

        Reading, hashing and inflating are most of the work, and need no interpreter lock. So
        `load` is called from those threads, and mustn't wait on a lock that the caller holds.
        """
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(_THREADS) as threads:
            try:
                for number in range(-_DAYS_AHEAD, len(days)):
                    for _, stack in days[number + _DAYS_AHEAD :][:1]:
                        for digest in (each for each, _ in stack if each not in self._recent):
                            self._ahead[digest] = threads.submit(self._body, digest, _DAY).result
                    if number >= 0:
                        yield days[number][0]
            finally:
                self._ahead.clear()

    def selection(self, points: frozenset[str]) -> Selection:
        """These points, with every channel that has been met so far."""
        key = points, len(self.register.channels)
        return self._selections.get(key, lambda: Selection(self.register, points))

    def _body(self, digest: str, kind: bytes) -> bytes:
        stored = self._load(digest)
        if stored[:1] > FORMAT:
            problem = f"The readings in block {digest} were stored by a newer release."
            raise Refusal(Fault(problem, "Upgrade ncess."))
        if stored[:2] != FORMAT + kind:
            raise _damaged(digest)
        return _inflated(memoryview(stored)[2:])

    def _decode_index(self, body: bytes) -> Index:
        days, length = _INDEX_HEAD.unpack_from(body)
        at = _INDEX_HEAD.size + length
        channels = self._numbers(body[_INDEX_HEAD.size : at])
        columns = np.frombuffer(body, _STORED, offset=at).astype(np.int64)
        first, last, withdraws = columns[days:].reshape(3, len(channels))
        return Index(columns[:days], channels, first, last, withdraws != 0)

    def _decode_block(self, body: bytes) -> PackedBlock:
        day, minutes, base, scale, width, length = _DAY_HEAD.unpack_from(body)
        at = _DAY_HEAD.size + length
        channels = self._numbers(body[_DAY_HEAD.size : at])
        updated = np.frombuffer(body, _STORED, len(channels), at).astype(np.int64)
        shape = (len(channels), DAY_MINUTES // minutes)
        cells = np.frombuffer(body, np.uint8, offset=at + updated.nbytes)
        cells = cells.reshape(1 + width, *shape)
        return PackedBlock(day, minutes, channels, updated, cells[0], base, scale, cells[1:])

    def _numbers(self, names: bytes) -> Ints:
        def read() -> Ints:
            return np.array([*starmap(self.register.number, json.loads(names))], np.int64)

        return self._names.get(names, read)


def _decoded(digest: str, inflate: Callable[[], bytes], decode: Callable[[bytes], T]) -> T:
    try:
        return decode(inflate())
    except (inflater.error, struct.error, ValueError, TypeError, ZeroDivisionError) as error:
        raise _damaged(digest) from error


def _damaged(digest: str) -> Damaged:
    problem = f"The readings in block {digest} are damaged."
    return Damaged(Fault(problem, "Run ncess verify, and restore a backup."))


def _size(block: PackedBlock) -> int:
    return block.planes.nbytes + block.quality.nbytes + block.updated.nbytes + 1000
