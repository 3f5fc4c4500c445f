"""Stretches of time, each with the events that set it."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple


class Span(NamedTuple):
    start: datetime
    end: datetime  # not included
    events: tuple[str, ...]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The union, in time order: spans that overlap or touch become one."""
    groups: list[tuple[datetime, datetime, list[str]]] = []
    for start, end, events in sorted(spans):
        if groups and start <= groups[-1][1]:
            first, last, names = groups.pop()
            names += events
            groups.append((first, max(last, end), names))
        else:
            groups.append((start, end, [*events]))
    return [Span(start, end, tuple(dict.fromkeys(names))) for start, end, names in groups]
