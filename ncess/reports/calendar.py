"""Turns a contract's or facility's deadlines into entries for an iCalendar (.ics) file.

A calendar program keeps an entry until a later file cancels it. So an export lists the deadlines
that stand, and also cancels those that an earlier export could have listed but that have gone.
Earlier exports aren't stored, so they are recreated by replaying the history as it was just before
each recent append (one write to the database).

A history is the stored events of one contract or facility (a tested power plant), and its version
is its count of events. A view is a history as it stood at some moment, the "as-at". Its `opening`
is the event that began it, such as the contract's signing. A replay is the figures of a view.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby

from ncess.render.content import CalendarEntry, Row
from ncess.reports import obligations
from ncess.reports.exact_values import presented_rows
from ncess.reports.scope import Scope
from ncess.store.withheld import Withheld
from ncess_domain.calendar import TICK
from ncess_domain.events.base import Import
from ncess_domain.history.records import History, Record
from ncess_domain.history.view import View
from projections.replays import AnyReplay

# How far back to look for deadlines that have gone. Each append costs a replay. Imports of meter
# data have a separate limit, so that daily files don't use up the limit for the other appends.
APPENDS_RECALLED = 50
IMPORTS_RECALLED = 5

# A calendar ignores an entry whose SEQUENCE is below one that it has seen. Users' calendars may
# hold entries from earlier releases, whose SEQUENCE was the version plus the minutes from 1990 to
# the as-at. That is about 531 million by the year 2999, so numbers from here always outrank it.
_FIRST_SEQUENCE = 600_000_000
_DAYS_IN_A_VERSION = 10_000  # 27 years, which outlasts the longest contract's deadlines
_VERSIONS_WITH_DAYS = 150_000  # SEQUENCE must be below 2**31, so higher versions can't count days


def calendar_entries(
    history: History,
    replay: AnyReplay,
    scope: Scope,
    replay_of: Callable[[View], AnyReplay],
) -> list[CalendarEntry]:
    """List the deadlines that stand, and mark as cancelled those that have gone.

    `replay` is the present replay of `history`, and `replay_of` replays an earlier view. Only
    deadlines that fall due within `scope`, the user's --from and --to, are listed.
    """
    standing = _deadlines_by_key(history.id, replay)
    earlier = _earlier_deadlines(history, replay, replay_of)
    days_since_opening = (replay.view.as_at.date() - replay.view.opening.at.date()).days
    sequence_number = sequence(history.version, days_since_opening)
    entries = []
    for key, deadline in (earlier | standing).items():
        if scope.covers(deadline["due"]):
            is_cancelled = key not in standing
            entries.append(CalendarEntry(history.id, key, sequence_number, deadline, is_cancelled))
    return entries


def sequence(version: int, days_since_opening: int) -> int:
    """Return an export's SEQUENCE, the number by which a calendar tells which entry is newer.

    It rises with the history's version, and then with the day of the as-at, since a
    deadline can lapse with no new event. Each version gets a range of 10,000 numbers for its days.
    From version 150,000 there is no room for that, and only the version counts.
    """
    if version >= _VERSIONS_WITH_DAYS:
        return _FIRST_SEQUENCE + _VERSIONS_WITH_DAYS * _DAYS_IN_A_VERSION + version
    days = min(days_since_opening, _DAYS_IN_A_VERSION - 1)
    return _FIRST_SEQUENCE + version * _DAYS_IN_A_VERSION + days


def _earlier_deadlines(
    history: History, replay: AnyReplay, replay_of: Callable[[View], AnyReplay]
) -> dict[str, Row]:
    """Return, by key, the deadlines that stood just before any of the recent appends."""
    market = replay.aggregate.market
    deadlines: dict[str, Row] = {}
    for first_record in _starts_of_recent_appends(history):
        history_before_append = history.through(first_record.version - 1)
        just_before_append = market.local(first_record.recorded_at) - TICK  # by a microsecond
        # Never look past the moment that the present export describes.
        view = history_before_append.view(min(replay.view.as_at, just_before_append))
        if view.opening.at <= view.as_at:  # the contract had been signed by then
            # A backup may leave out the meter readings of imports that were later withdrawn. In a
            # database restored from it, a view that needs them raises Withheld, and is skipped.
            with suppress(Withheld):
                deadlines |= _deadlines_by_key(history.id, replay_of(view))
    return deadlines


def _deadlines_by_key(contract: str, replay: AnyReplay) -> dict[str, Row]:
    """Return each deadline's row under a key that stays the same from one export to the next.

    A key leaves out the due date, so that an extension moves an entry and doesn't add another.
    Deadlines that would share a key are numbered.
    """
    deadlines: dict[str, Row] = {}
    times_seen = Counter[str]()
    all_deadlines = obligations.deadlines(replay, Scope())  # an empty scope filters out nothing
    # `presented_rows` formats the values as a user sees them. Times stay in local time.
    for row in presented_rows(all_deadlines.rows, zone=None):
        # A deadline is identified by its kind, its subject, and the first event behind it.
        identity = json.dumps([contract, row["what"], row["subject"], row["events"][:1]])
        times_seen[identity] += 1
        deadlines[f"{identity}{times_seen[identity]}"] = row
    return deadlines


def _starts_of_recent_appends(history: History) -> Sequence[Record]:
    """Return the first record of each recent append, oldest first.

    The records of one append share a time of recording. The very first append is left out, since
    there was no history before it.
    """
    appends = groupby(history.records, lambda record: record.recorded_at)
    starts = [next(records) for _, records in appends][1:]
    imports = [record for record in starts if isinstance(record.event, Import)]
    others = [record for record in starts if not isinstance(record.event, Import)]
    recent = imports[-IMPORTS_RECALLED:] + others[-APPENDS_RECALLED:]
    return sorted(recent, key=lambda record: record.version)
