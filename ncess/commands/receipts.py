"""What an append did to one contract, as its receipt tells it."""

from collections.abc import Iterator
from datetime import datetime

from ncess.queries.viewpoint import NotYet, ViewOptions, Viewpoint, market_of
from ncess.reports.sheet import present
from ncess.results import NewFinding, RecordedEvent, StatusChange
from ncess_domain.calendar import start_of
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from projections.replays import findings_of


class Effect:
    """Judged as at now or, if the new events are dated later, as at then."""

    def __init__(self, before: History, after: History, blocks: Blocks, now: datetime) -> None:
        self._contract, self._new = after.id, after.records[before.version :]
        dated = [start_of(record.event.at) for record in self._new]
        self._now = market_of(after).to_the_second(now)
        options = ViewOptions(as_at=max(self._now, start_of(after.opening.at), *dated))
        self._after = Viewpoint(after, blocks, options, now)
        try:
            self._before = (
                Viewpoint(before, blocks, options, now, self._after) if before.records else None
            )
        except NotYet:
            self._before = None

    def recorded(self) -> Iterator[RecordedEvent]:
        for record in self._new:
            yield {
                "contract": self._contract,
                "version": record.version,
                "type": type(record.event).__name__,
                "name": self._after.view.canonical(record.name),
                "at": present(record.event.at, self._after.market.zone),
                "future": start_of(record.event.at) > self._now,
            }

    def flags(self) -> Iterator[NewFinding]:
        findings = findings_of(self._after.replay)
        known = {*findings_of(self._before.replay)} if findings and self._before else set()
        for each in findings:
            if each not in known:
                yield {
                    "contract": self._contract,
                    "ref": each.ref,
                    "clause": each.clause,
                    "message": each.message,
                }

    def status_changes(self) -> Iterator[StatusChange]:
        after = self._after.report("status")
        before = self._before.report("status").summary if self._before else {}
        for figure, value in after.summary.items():
            if before.get(figure) != value:
                yield {
                    "contract": self._contract,
                    "as_at": self._after.view.as_at.replace(tzinfo=self._after.market.zone),
                    "figure": figure,
                    "before": before.get(figure),
                    "after": value,
                }
