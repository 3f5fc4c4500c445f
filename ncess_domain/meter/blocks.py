"""The stored form of readings. docs/meter-data.md lays it out, and it is promised for good."""

import json
import struct
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.meter.channels import Register
from ncess_domain.meter.grid import DAY_MINUTES, Block, Ints, Mask

FORMAT = b"\x01"
CACHED_BYTES = 64 * 2**20

_DAY, _INDEX = b"D", b"I"
_DAY_HEAD = struct.Struct("<IHqqBI")  # day, minutes, base, scale, width, bytes of names
_INDEX_HEAD = struct.Struct("<II")  # days, bytes of names
_STORED = np.dtype("<i8")


class Index(NamedTuple):
    """What an import covers, so that nobody need open its days to find out."""

    days: Ints  # of each of the event's blocks
    channels: Ints
    first: Ints  # the minute at which each channel's first reading starts
    last: Ints  # and its last one ends
    withdraws: Mask  # whether any of the channel's readings is null


def encode_block(block: Block, register: Register) -> bytes:
    order, names = _in_order(block.channels, register)
    values = block.values[order].ravel()
    base = int(values.min())
    # Readings of 0.001 kWh are all multiples of 3,600 J, and most then fit two bytes.
    scale = int(np.gcd.reduce(values - base)) or 1
    units = ((values - base) // scale).astype(_STORED, copy=False)
    width = (int(units.max()).bit_length() + 7) // 8
    return _pack(
        _DAY,
        _DAY_HEAD.pack(block.day, block.minutes, base, scale, width, len(names)),
        names,
        block.updated[order].astype(_STORED).tobytes(),
        block.quality[order].tobytes(),
        units.view(np.uint8).reshape(-1, 8).T[:width].tobytes(),
    )


def encode_index(index: Index, register: Register) -> bytes:
    order, names = _in_order(index.channels, register)
    columns = (index.days, index.first[order], index.last[order], index.withdraws[order])
    head = _INDEX_HEAD.pack(len(index.days), len(names))
    return _pack(_INDEX, head, names, np.concatenate(columns).astype(_STORED).tobytes())


def _in_order(numbers: Ints, register: Register) -> tuple[Ints, bytes]:
    """Rows go in order of name, so that the same readings always make the same bytes."""
    channels = [register.channels[number] for number in numbers.tolist()]
    order = sorted(range(len(channels)), key=channels.__getitem__)
    names = json.dumps([channels[row] for row in order], separators=(",", ":"))
    return np.array(order), names.encode()


def _pack(kind: bytes, *parts: bytes) -> bytes:
    return FORMAT + kind + zlib.compress(b"".join(parts), 1)


class Blocks:
    """The blocks of one history, decoded when asked for. Several views may share it."""

    def __init__(self, load: Callable[[str], bytes]) -> None:
        self.register = Register()
        self._load = load
        self._indexes: dict[str, Index] = {}
        self._recent: OrderedDict[str, Block] = OrderedDict()
        self._recent_bytes = 0
        self._numbers = lru_cache(maxsize=64)(self._read_names)  # most days name the same channels

    def index(self, digest: str) -> Index:
        if digest not in self._indexes:
            with self._open(digest, _INDEX) as body:
                self._indexes[digest] = self._decode_index(body)
        return self._indexes[digest]

    def block(self, digest: str) -> Block:
        if digest in self._recent:
            self._recent.move_to_end(digest)
            return self._recent[digest]
        with self._open(digest, _DAY) as body:
            block = self._recent[digest] = self._decode_block(body)
        self._recent_bytes += _size(block)
        while self._recent_bytes > CACHED_BYTES:
            self._recent_bytes -= _size(self._recent.popitem(last=False)[1])
        return block

    @contextmanager
    def _open(self, digest: str, kind: bytes) -> Iterator[bytes]:
        stored = self._load(digest)
        if stored[:1] > FORMAT:
            problem = f"The readings in block {digest} were stored by a newer release."
            raise Refusal(Fault(problem, "Upgrade ncess."))
        damaged = Fault(
            f"The readings in block {digest} are damaged.",
            "Run ncess verify, and restore a backup.",
        )
        if stored[:2] != FORMAT + kind:
            raise Damaged(damaged)
        try:
            yield zlib.decompress(memoryview(stored)[2:], bufsize=4 * len(stored))
        except (zlib.error, struct.error, ValueError, TypeError, ZeroDivisionError) as error:
            raise Damaged(damaged) from error

    def _decode_index(self, body: bytes) -> Index:
        days, length = _INDEX_HEAD.unpack_from(body)
        at = _INDEX_HEAD.size + length
        channels = self._numbers(body[_INDEX_HEAD.size : at])
        columns = np.frombuffer(body, _STORED, offset=at).astype(np.int64)
        first, last, withdraws = columns[days:].reshape(3, len(channels))
        return Index(columns[:days], channels, first, last, withdraws != 0)

    def _decode_block(self, body: bytes) -> Block:
        day, minutes, base, scale, width, length = _DAY_HEAD.unpack_from(body)
        at = _DAY_HEAD.size + length
        channels = self._numbers(body[_DAY_HEAD.size : at])
        updated = np.frombuffer(body, _STORED, len(channels), at).astype(np.int64)
        shape = (len(channels), DAY_MINUTES // minutes)
        cells = np.frombuffer(body, np.uint8, offset=at + updated.nbytes)
        quality, *planes = cells.reshape(1 + width, *shape)
        units = np.zeros(shape, np.min_scalar_type(256**width - 1))
        for place, plane in enumerate(planes):
            units |= plane.astype(units.dtype) << 8 * place
        values = np.multiply(units, scale, dtype=np.int64, casting="unsafe")
        if base:
            values += base
        return Block(day, minutes, channels, updated, values, quality.copy())

    def _read_names(self, names: bytes) -> Ints:
        return np.array([self.register.number(*channel) for channel in json.loads(names)], np.int64)


def _size(block: Block) -> int:
    return block.values.nbytes + block.quality.nbytes + block.updated.nbytes + 1000
