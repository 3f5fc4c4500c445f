"""What a report says of itself when it is supposed, assumed or cut short."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from ncess.reports.scope import Scope
from ncess.reports.sheet import Sheet
from ncess_domain.calendar import last_moment, start_of
from ncess_domain.exact import counted
from ncess_domain.history.records import Record


def what_if_of(
    files: Sequence[str] | None, records: Sequence[Record], assume: Mapping[str, str] | None
) -> dict[str, Any] | None:
    """A report's `what_if`. `files` is None where no events were given."""
    if files is None and not assume:
        return None
    events = [
        {"contract": each.contract, "name": each.name, "type": type(each.event).__name__}
        for each in records
    ]
    return {"files": [*(files or ())], "events": events, "assume": dict(assume or {})}


def what_if_notices(what_if: Mapping[str, Any] | None) -> Iterator[str]:
    if what_if is None:
        return
    if what_if["files"] or what_if["events"] or not what_if["assume"]:
        source = f" from {', '.join(what_if['files'])}" if what_if["files"] else ""
        events = counted(len(what_if["events"]), "event")
        yield f"WHAT-IF: this supposes {events}{source} that the store doesn't hold."
    if assume := what_if["assume"]:
        choices = ", ".join(f"{name}={choice}" for name, choice in assume.items())
        yield f"WHAT-IF: this assumes {choices}, whatever the record says."


def not_yet_counted(records: Sequence[Record], as_at: datetime) -> Iterator[str]:
    """A warning of the supposed events that are dated after as-at."""
    if later := [at for each in records if (at := start_of(each.event.at)) > as_at]:
        yield (
            f"As-at leaves out {counted(len(later), 'event')} of the what-if, dated later. "
            f"Give --as-at {max(later).date()} or later."
        )


def cut_short(sheet: Sheet, scope: Scope, as_at: datetime) -> Sheet:
    """The sheet, saying so if its period runs past as-at."""
    asked = scope.last or scope.first
    if asked is None or (last_moment(asked) if scope.last else start_of(asked)) <= as_at:
        return sheet
    warning = (
        f"The report was cut short at as-at, before the end of {asked}. "
        f"To look ahead, add --as-at {asked}, or see `ncess report outlook`."
    )
    return sheet.noting([f"CUT SHORT: it was asked about {asked}, but stops at as-at."], [warning])
