"""A cache in memory, of bounded size."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """The values asked for most recently. A key must stand for all that its value depends on."""

    def __init__(self, room: int, size: Callable[[T], int] = lambda _: 1) -> None:
        self._room, self._size = room, size
        self._values: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._values

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key]
        value = make()  # unlocked, so that several threads can each be making one
        with self._lock:
            if key not in self._values:
                self._values[key] = value
                self._room -= self._size(value)
            value = self._values[key]
            while self._room < 0:
                self._room += self._size(self._values.popitem(last=False)[1])
        return value
