"""What an append did to one contract, as its receipt tells it."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from ncess.queries.viewpoint import Lens, NotYet, Viewpoint, market_of
from ncess.results import present
from ncess_domain.calendar import start_of
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks


class Effect:
    """Judged as at now or, if the new events are dated later, as at then."""

    def __init__(self, before: History, after: History, blocks: Blocks, now: datetime) -> None:
        self._contract, self._new = after.id, after.records[before.version :]
        dated = [start_of(record.event.at) for record in self._new]
        self._now = market_of(after).to_the_second(now)
        lens = Lens(as_at=max(self._now, start_of(after.opening.at), *dated))
        self._after = Viewpoint(after, blocks, lens, now)
        try:
            self._before = Viewpoint(before, blocks, lens, now) if before.records else None
        except NotYet:
            self._before = None

    def recorded(self) -> Iterator[Mapping[str, Any]]:
        for record in self._new:
            yield {
                "contract": self._contract,
                "version": record.version,
                "type": type(record.event).__name__,
                "name": self._after.view.canonical(record.name),
                "at": present(record.event.at, self._after.market.zone),
                "future": start_of(record.event.at) > self._now,
            }

    def flags(self) -> Iterator[Mapping[str, Any]]:
        findings = self._after.replay.findings
        known = {*self._before.replay.findings} if findings and self._before else set()
        for each in findings:
            if each not in known:
                yield {
                    "contract": self._contract,
                    "ref": each.ref,
                    "clause": each.clause,
                    "message": each.message,
                }

    def status_changes(self) -> Iterator[Mapping[str, Any]]:
        after = self._after.report("status")
        before = self._before.report("status").summary if self._before else {}
        for figure, value in after.summary.items():
            if before.get(figure) != value:
                changed = {"figure": figure, "before": before.get(figure), "after": value}
                yield {"contract": self._contract, "as_at": after.as_at, **changed}
