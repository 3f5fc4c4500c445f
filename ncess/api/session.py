"""Holds what all the methods of `Store` share: the open journal, its lock, and the view keywords.

The "journal" is the open database. A history is the stored events of one contract or facility,
and a view is that history as it stood at some time. A session is the span of one call, in which
the journal is connected and has checked its memory against the database.
"""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from threading import RLock
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypedDict, TypeVar, Unpack

from ncess.gate.sources import note_store
from ncess.queries.options import ViewOptions, WhatIf, When
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.results import Report, keeping_sources
from ncess.store.clock import StoreClock, WallClock
from ncess.store.journal import Journal

if TYPE_CHECKING:
    from ncess.workflows.drafted import DraftFile

Path = str | os.PathLike[str]


P = ParamSpec("P")
T = TypeVar("T")
S = TypeVar("S", bound="OpenStore")


class ViewKeywords(TypedDict, total=False):
    """Lists the keywords that choose which view of a history a method reads."""

    as_at: When | None  # the moment to describe; by default, now
    known_at: When | int | None  # use only what was stored by this time, or up to this version
    assume: Mapping[str, str] | None  # another choice for each interpretation, by name
    what_if: WhatIf | None  # files or events to lay over the history without storing them


def in_a_session(
    method: Callable[Concatenate[S, P], T],
) -> Callable[Concatenate[S, P], T]:
    """Decorate a method, so that it sees the store as it is now, and holds its lock."""

    @wraps(method)
    def in_a_session(self: S, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        with self._lock, self._journal.session():
            return method(self, *arguments, **keywords)

    return in_a_session


def tracking_sources(
    method: Callable[Concatenate[S, P], T],
) -> Callable[Concatenate[S, P], T]:
    """Decorate a method, so that nothing that it writes or returns can be saved over the store."""

    @wraps(method)
    def tracked(self: S, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        note_store(self._journal.location)
        return method(self, *arguments, **keywords)

    return keeping_sources(in_a_session(tracked))


def reporting(
    method: Callable[Concatenate[S, P], Report],
) -> Callable[Concatenate[S, P], Report]:
    """Decorate a method that returns a report.

    Its sources are tracked, and it gains a warning if the store is dated ahead of the clock.
    """

    @wraps(method)
    def with_clock_warnings(self: S, /, *arguments: P.args, **keywords: P.kwargs) -> Report:
        report = method(self, *arguments, **keywords)
        if clock_warnings := list(self._now.warnings()):
            return replace(report, warnings=[*report.warnings, *clock_warnings])
        return report

    return tracking_sources(with_clock_warnings)


class OpenStore:
    """Holds an open journal and its clock. Each group of `Store`'s methods builds on it."""

    def __init__(self, _journal: Journal, _clock: WallClock | None = None) -> None:
        """Wrap an open journal. This is private: use `create`, `open` or `restore`."""
        self._journal = _journal
        self._clock = _clock
        self._now = StoreClock(_journal, _clock)
        self._lock = RLock()
        _journal.rest()  # release the database file until a method needs it

    def _viewpoint(self, contract: str, options: ViewOptions) -> Viewpoint:
        """Load one contract's history, and apply the options to it."""
        return load_viewpoint(self._journal, contract, options, self._now())

    def _view_options(self, contract: str | None, /, **view: Unpack[ViewKeywords]) -> ViewOptions:
        """Gather a method's view keywords, and check any what-if as an append would.

        Events of the what-if that name no contract are taken to be `contract`'s.
        """
        if unknown := view.keys() - ViewKeywords.__optional_keys__:
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = ViewOptions(view.get("as_at"), view.get("known_at"), view.get("assume"))
        what_if = view.get("what_if")
        if what_if is None:
            return options
        from ncess.commands.what_if import with_what_if

        return with_what_if(self._journal, options, what_if, self._now(), contract)

    def _draft_file(self, path: Path | None, force: bool) -> DraftFile | None:
        """Return where to write drafted events, or None if no path was given."""
        from ncess.workflows.drafted import DraftFile

        return DraftFile(pathlib.Path(path), self._journal, self._now(), force) if path else None
