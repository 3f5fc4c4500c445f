"""Heads a report with the view that it was made from, whether of one contract or of all.

The heading says which moment the report describes (as-at), how much of the record it used
(known-at), which interpretations it assumed, and which unstored events it supposed (a what-if).
Heading a report is the last step in making it, and presents its exact values for the user.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from typing import Any

from ncess.queries.options import Supposed
from ncess.reports.exact_values import presented, with_notices
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import Market, last_moment, start_of
from ncess_domain.exact import counted
from ncess_domain.history.records import Record


@dataclass(frozen=True, kw_only=True)
class Heading:
    """Holds what a report says about the view that it was made from."""

    market: Market
    now: datetime
    as_at: datetime  # naive, in market time
    known_at: datetime | None  # None if no contract answered
    assumptions: Mapping[str, str]  # the interpretations to list, with the choice for each
    assume: Mapping[str, str] | None  # the choices that the user asked for
    what_if: Supposed | None
    # A report over all contracts has none of the next four.
    contract: str | None = None
    version: int | None = None
    head: str | None = None  # the hash of the last stored record in view
    unusual: Sequence[str] = ()  # each choice in use that isn't its form's default, in words

    def put_on(self, name: str, report: Report) -> Report:
        """Return a report of exact values as its user gets it: named, headed and presented."""
        zone = self.market.zone
        return replace(
            presented(report, name, zone),
            contract=self.contract,
            as_at=self.as_at.replace(tzinfo=zone),
            known_at=self.known_at,
            future=self.as_at > self.market.local(self.now),
            version=self.version,
            head=self.head,
            assumptions=self.assumptions,
            what_if=self._what_if_field(),
            warnings=[*self._what_if_warnings(), *report.warnings],
            _unusual=self.unusual,
        )

    def _supposed_records(self) -> list[Record]:
        return list(chain.from_iterable(self.what_if.records.values())) if self.what_if else []

    def _what_if_field(self) -> dict[str, Any] | None:
        """Return the report's `what_if`, which is None if nothing was supposed or assumed."""
        if self.what_if is None and not self.assume:
            return None
        events = [
            {"contract": record.contract, "name": record.name, "type": type(record.event).__name__}
            for record in self._supposed_records()
        ]
        files = list(self.what_if.files) if self.what_if else []
        return {"files": files, "events": events, "assume": dict(self.assume or {})}

    def _what_if_warnings(self) -> Iterator[str]:
        """Yield the what-if's own warnings, and one if as-at is too early for its events."""
        if self.what_if:
            yield from self.what_if.warnings
        event_times = [start_of(record.event.at) for record in self._supposed_records()]
        if later := [time for time in event_times if time > self.as_at]:
            yield (
                f"As-at leaves out {counted(len(later), 'event')} of the what-if, dated later. "
                f"Give --as-at {max(later).date()} or later."
            )


def noting_if_cut_short(report: Report, scope: Scope, as_at: datetime) -> Report:
    """Add a notice and a warning if the days that were asked for run past as-at."""
    last_day_asked = scope.last or scope.first
    if last_day_asked is None:
        return report
    moment_needed = last_moment(last_day_asked) if scope.last else start_of(last_day_asked)
    if moment_needed <= as_at:
        return report
    notice = f"CUT SHORT: it was asked about {last_day_asked}, but stops at as-at."
    warning = (
        f"The report was cut short at as-at, before the end of {last_day_asked}. "
        f"To look ahead, add --as-at {last_day_asked}, or see `ncess report outlook`."
    )
    return with_notices(report, [notice], [warning])
