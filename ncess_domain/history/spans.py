"""Stretches of time that events mark out, such as outages, and the joining of those that overlap.

Each stretch keeps the names of its events, so that a report can cite what caused it.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple


class Span(NamedTuple):
    """A Span is an unbroken stretch of time, and the events that it comes from."""

    start: datetime
    end: datetime  # the first moment after the span
    events: tuple[str, ...]  # their names: a user's own, such as OUT-1, or a number, such as v12


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in time order, with any that overlap or touch joined into one."""
    ordered = sorted(spans)
    if not ordered:
        return []
    joined = []
    start = ordered[0].start
    end = ordered[0].end
    names = dict.fromkeys(ordered[0].events)  # a set that keeps its order
    for span in ordered[1:]:
        if span.start <= end:
            end = max(end, span.end)
            names.update(dict.fromkeys(span.events))
        else:
            joined.append(Span(start, end, tuple(names)))
            start = span.start
            end = span.end
            names = dict.fromkeys(span.events)
    joined.append(Span(start, end, tuple(names)))
    return joined
