"""Adds a heading to a report, to say what the report was made from.

A report covers either one contract or every contract in the database. Its heading gives:
- as-at: the moment that the report describes;
- known-at: a cutoff, such that events which were stored after it are ignored;
- the interpretations: which meaning was chosen for each ambiguous clause of the contract;
- any what-if: hypothetical events, which the report includes but which are never stored;
- the corrections of the events that it cites: when each was made, and by whom.

Adding the heading is the last step in making a report, and also rounds its values for display.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from typing import Any

from ncess.queries.corrections import Correction, cited_corrections
from ncess.queries.options import Supposed
from ncess.reports.exact_values import presented, with_notices
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import Market, last_moment, start_of
from ncess_domain.exact import counted
from ncess_domain.forms.in_words import ANY_FORMS_NAMES
from ncess_domain.history.records import Record

# The log shows each correction as a row of its own, and an export's summary cites no event.
_WITHOUT_CORRECTIONS = ("log", "export")


@dataclass(frozen=True, kw_only=True)
class Heading:
    """Holds what a report says about the times, events and choices that it was made from."""

    market: Market  # the electricity market, whose time zone is "market time"
    now: datetime  # the present, to tell whether as-at is in the future
    as_at: datetime  # naive, in market time
    known_at: datetime | None  # None if the report is over all contracts and none gave a result
    assumptions: Mapping[str, str]  # the interpretations in use: each one's name and choice
    assume: Mapping[str, str] | None  # just the choices that the user overrode with --assume
    # The hypothetical events (`records`, by contract), with the `files` that they were read from
    # and any `warnings` about them.
    what_if: Supposed | None
    corrections: Sequence[Correction]  # all that were known, of every contract that is covered
    # By contract, its form's name for the MW that are promised. A facility has none.
    msq_names: Mapping[str, str]
    # A report over all contracts has none of the next four.
    contract: str | None = None
    version: int | None = None  # how many of the contract's stored events the report could see
    head: str | None = None  # the hash of the last of those events
    unusual: Sequence[str] = ()  # a sentence for each choice in use that isn't the default

    def put_on(self, name: str, report: Report) -> Report:
        """Return a copy of the report with its name and this heading, ready to show to the user."""
        zone = self.market.zone
        # `presented` names the report, rounds its exact values, and gives each time its zone.
        rounded_report = presented(report, name, zone)
        headed_report = replace(
            rounded_report,
            contract=self.contract,
            as_at=self.as_at.replace(tzinfo=zone),
            known_at=self.known_at,
            future=self.as_at > self.market.local(self.now),
            version=self.version,
            head=self.head,
            assumptions=self.assumptions,
            what_if=self._what_if_field(),
            warnings=[*self._what_if_warnings(), *report.warnings],
            _unusual=self.unusual,  # not a public field; it is shown as a banner
            _msq_name=self._shared_msq_name(),
            _msq_names=self.msq_names,
        )
        if not self.corrections or name in _WITHOUT_CORRECTIONS:
            return headed_report
        return replace(headed_report, corrected=cited_corrections(self.corrections, headed_report))

    def _shared_msq_name(self) -> str:
        """Return a name for the MW that are promised which is true of every contract covered."""
        names = set(self.msq_names.values())
        return names.pop() if len(names) == 1 else ANY_FORMS_NAMES.msq_short

    def _supposed_records(self) -> list[Record]:
        """Return the what-if's events for all contracts together, or [] with no what-if."""
        return list(chain.from_iterable(self.what_if.records.values())) if self.what_if else []

    def _what_if_field(self) -> dict[str, Any] | None:
        """Return the report's `what_if`, or None if there was no --what-if and no --assume."""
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
        # An event may have a date but no time. `start_of` turns that date into its midnight.
        event_times = [start_of(record.event.at) for record in self._supposed_records()]
        if later := [time for time in event_times if time > self.as_at]:
            yield (
                f"As-at leaves out {counted(len(later), 'event')} of the what-if, dated later. "
                f"Give --as-at {max(later).date()} or later."
            )


def noting_if_cut_short(report: Report, scope: Scope, as_at: datetime) -> Report:
    """Add a notice and a warning if the days that were asked for run past as-at.

    A report has no figures after as-at, so the user would get fewer days than they expect.
    `scope.first` and `scope.last` are the user's --from and --to. With --to, as-at has to reach
    the end of that day. With only --from, it has to reach the start of that day. With neither, the
    report is returned unchanged. The notice goes above the figures, and the warning gives a remedy.
    """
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
