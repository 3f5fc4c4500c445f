"""A history's deadlines as a calendar holds them: those that stand, and those that have gone."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby

from ncess.render.content import CalendarEntry, Row
from ncess.reports import obligations
from ncess.reports.scope import Scope
from ncess.reports.sheet import presented_rows
from ncess.store.withheld import Withheld
from ncess_domain.calendar import TICK
from ncess_domain.events.base import Import
from ncess_domain.history.records import History, Record
from ncess_domain.history.view import View
from projections.replays import AnyReplay, aggregate_of

# How far back to look for deadlines that have gone. Each append costs a replay.
APPENDS_RECALLED = 50
IMPORTS_RECALLED = 5

# A calendar ignores an entry whose SEQUENCE is below one that it has seen. Earlier releases wrote
# the version plus the minutes from 1990 to the as-at, which stays below this until after 2999.
_FIRST_SEQUENCE = 600_000_000
_DAYS_IN_A_VERSION = 10_000  # 27 years, which outlasts the longest contract's deadlines
_VERSIONS_WITH_DAYS = 150_000  # SEQUENCE must be below 2**31, which leaves room for no more


def calendar_entries(
    history: History,
    replay: AnyReplay,
    scope: Scope,
    replay_of: Callable[[View], AnyReplay],
) -> list[CalendarEntry]:
    """List the deadlines that stand, and those that have gone. `replay_of` replays a view."""
    market = aggregate_of(replay).market
    as_at, standing, gone = replay.view.as_at, _keyed(history.id, replay), dict[str, Row]()
    for first_new in _recent_appends(history):
        before = history.through(first_new.version - 1)
        view = before.view(min(as_at, market.local(first_new.recorded_at) - TICK))
        if view.opening.at <= view.as_at:
            with suppress(Withheld):  # readings since retracted, which this store never had
                gone |= _keyed(history.id, replay_of(view))
    revision = sequence(history.version, (as_at.date() - replay.view.opening.at.date()).days)
    return [
        CalendarEntry(history.id, key, revision, row, key not in standing)
        for key, row in (gone | standing).items()
        if scope.covers(row["due"])
    ]


def sequence(version: int, days_since_opening: int) -> int:
    """Rank an export by its version, and then by its as-at, since time also changes a deadline."""
    if version >= _VERSIONS_WITH_DAYS:
        return _FIRST_SEQUENCE + _VERSIONS_WITH_DAYS * _DAYS_IN_A_VERSION + version
    days = min(days_since_opening, _DAYS_IN_A_VERSION - 1)
    return _FIRST_SEQUENCE + version * _DAYS_IN_A_VERSION + days


def _keyed(contract: str, replay: AnyReplay) -> dict[str, Row]:
    """A key leaves out the due date, so that an extension moves an entry and doesn't add one."""
    keyed, met_before = dict[str, Row](), Counter[str]()
    for row in presented_rows(obligations.deadlines(replay, Scope()).rows, zone=None):
        clock = json.dumps([contract, row["what"], row["subject"], row["events"][:1]])
        met_before[clock] += 1
        keyed[f"{clock}{met_before[clock]}"] = row
    return keyed


def _recent_appends(history: History) -> Sequence[Record]:
    """The first record of each, in order."""
    appends = groupby(history.records, lambda record: record.recorded_at)
    firsts = [next(records) for _, records in appends][1:]
    imports = [each for each in firsts if isinstance(each.event, Import)]
    others = [each for each in firsts if not isinstance(each.event, Import)]
    recent = (*imports[-IMPORTS_RECALLED:], *others[-APPENDS_RECALLED:])
    return sorted(recent, key=lambda record: record.version)
