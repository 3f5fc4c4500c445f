"""What an append did to one contract, as its receipt tells it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from ncess.queries.diff import REMARKS
from ncess.queries.next_step import command
from ncess.queries.viewpoint import NotYet, ViewOptions, Viewpoint, market_of
from ncess.render.content import Dollars
from ncess.reports.commencement import commencement, conditions_not_given, unmet_conditions
from ncess.reports.sheet import present
from ncess.results import (
    CallCost,
    Cost,
    MovedDate,
    NewFinding,
    RecordedEvent,
    Start,
    StatusChange,
    Unstarted,
)
from ncess_domain.calendar import start_of
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import plain
from ncess_domain.faults import Refusal
from ncess_domain.history.records import Amendments, History
from ncess_domain.meter import Blocks
from ncess_domain.vocabulary import Worded
from projections.clocks import Deadline
from projections.contract.analyses.call_costs import changed_calls
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.analyses.outlook import forecast
from projections.contract.doubts.caveats import caveats_of
from projections.contract.replay import Replay
from projections.facility.replay import FacilityReplay
from projections.replays import new_findings

# A MovedDate's fields, after the contract.
_Dates = tuple[str, str | None, str, date | None, date | None, str]


class Effects(NamedTuple):
    """One contract's rows of a receipt, apart from the events themselves."""

    flags: list[NewFinding]
    status_changes: list[StatusChange]
    costs: list[Cost]
    dates_moved: list[MovedDate]
    starts: list[Start]
    call_costs: list[CallCost]
    unstarted: list[Unstarted]


def recorded_events(before: History, after: History, now: datetime) -> Iterator[RecordedEvent]:
    """List the new events, without the help of any projection."""
    market, names = market_of(after), Amendments(after.records).aliases
    for record in after.records[before.version :]:
        yield {
            "contract": after.id,
            "version": record.version,
            "type": type(record.event).__name__,
            "name": names[record.name],
            "at": present(record.event.at, market.zone),
            "future": start_of(record.event.at) > market.to_the_second(now),
        }


def effects_of(before: History, after: History, blocks: Blocks, now: datetime) -> Effects:
    """Work out all that the new events change, so that a receipt has the whole of it or none."""
    change = _Change(before, after, blocks, now)
    return Effects(
        flags=list(change.flags()),
        status_changes=list(change.status_changes()),
        costs=list(change.costs()),
        dates_moved=list(change.dates_moved()),
        starts=list(change.starts()),
        call_costs=list(change.call_costs()),
        unstarted=list(change.unstarted()),
    )


def unknown_effects_warning(contract: str, error: Exception) -> str:
    """Say that a receipt lacks a contract's effects, and why."""
    reason = str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    return (
        f"The effects on {contract} couldn't be worked out, so this receipt has no flags, costs or "
        f"dates for it ({reason}). That doesn't stop the events from being recorded. Run "
        f"`{command('status', contract)}`, and report the fault if that fails too."
    )


class _Change:
    """A contract before and after, as at now or, if the new events are dated later, as at then."""

    def __init__(self, before: History, after: History, blocks: Blocks, now: datetime) -> None:
        self._contract, self._new = after.id, after.records[before.version :]
        dated = [start_of(record.event.at) for record in self._new]
        this_second = market_of(after).to_the_second(now)
        options = ViewOptions(as_at=max(this_second, start_of(after.opening.at), *dated))
        self._after = Viewpoint(after, blocks, options, now)
        try:
            self._before = (
                Viewpoint(before, blocks, options, now, self._after) if before.records else None
            )
        except NotYet:
            self._before = None

    def flags(self) -> Iterator[NewFinding]:
        for each in new_findings(self._before.replay if self._before else None, self._after.replay):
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

    def costs(self) -> Iterator[Cost]:
        """None for a facility, a new contract, or events that are only remarks."""
        remarks = all(isinstance(record.event, REMARKS) for record in self._new)
        if (replays := self._contract_replays()) and not remarks:
            before, after = replays
            begun = after.deliveries
            unmeasured = [
                name
                for name, each in after.contract.activations.items()
                if not each.is_demonstration and (name not in begun or begun[name].awaited)
            ]
            yield {
                "contract": self._contract,
                "total_change": Dollars(forecast(after) - forecast(before)),
                "unmeasured": len(unmeasured),
                "caveats": [caveat.worded for caveat in caveats_of(after.doubts.all)],
            }

    def starts(self) -> Iterator[Start]:
        """Say when service starts, if the new events open a contract or correct its terms."""
        replay = self._after.replay
        has_terms = any(isinstance(record.event, ContractExecuted) for record in self._new)
        if has_terms and isinstance(replay, Replay):
            yield {
                "contract": self._contract,
                "starts_at": present(replay.term.starts_at, self._after.market.zone),
                "conditions_not_given": conditions_not_given(replay.contract),
                "message": commencement(replay),
            }

    def call_costs(self) -> Iterator[CallCost]:
        """Price the calls that the new events make, change or withdraw."""
        if replays := self._contract_replays():
            for call in changed_calls(*replays):
                yield {
                    "contract": self._contract,
                    "activation": call.activation,
                    "before": present(call.before, None),
                    "after": present(call.after, None),
                    "price_missing": call.price_missing,
                }

    def unstarted(self) -> Iterator[Unstarted]:
        """Name the conditions that keep the contract from earning anything, if there are any."""
        replay = self._after.replay
        if isinstance(replay, Replay) and (unmet := unmet_conditions(replay)):
            yield {
                "contract": self._contract,
                "unmet_conditions": unmet,
                "ended": replay.term.ended,
            }

    def dates_moved(self) -> Iterator[MovedDate]:
        """Of grounds and changes of credits, past or to come, and of deadlines still to be met."""
        moved = (*self._grounds(), *self._credits(), *self._deadlines())
        for what, subject, figure, before, after, clause in moved:
            if before != after:
                yield {
                    "contract": self._contract,
                    "what": what,
                    "subject": subject,
                    "figure": figure,
                    "before": before,
                    "after": after,
                    "clause": clause,
                }

    def _contract_replays(self) -> tuple[Replay, Replay] | None:
        before, after = self._before and self._before.replay, self._after.replay
        return (before, after) if isinstance(before, Replay) and isinstance(after, Replay) else None

    def _grounds(self) -> Iterator[_Dates]:
        if replays := self._contract_replays():
            for moved in moved_grounds(*(each.ahead for each in replays)):
                either = moved.either
                what = Worded(either.ground, either.title.words)
                for figure in ("opened", "closed"):
                    was, now = (getattr(side, figure, None) for side in moved)
                    yield what, either.subject, figure, was, now, either.clause

    def _credits(self) -> Iterator[_Dates]:
        before, after = self._before and self._before.replay, self._after.replay
        if isinstance(before, FacilityReplay) and isinstance(after, FacilityReplay):
            was, now = (
                {each.from_.date(): each for each in side.credits.changes}
                for side in (before, after)
            )
            for day, each in sorted((was | now).items()):
                if day not in now:
                    yield "credits", plain(each.mw), "from", day, None, each.clause
                elif day not in was or was[day].mw != each.mw:
                    yield "credits", plain(each.mw), "from", None, day, each.clause

    def _deadlines(self) -> Iterator[_Dates]:
        def key(each: Deadline) -> object:
            return each.what, each.subject, each.events[:1]

        if self._before:
            held: dict[object, list[date]] = defaultdict(list)  # a clock may run more than once
            for each in self._before.replay.deadlines:
                held[key(each)].append(each.due)
            for each in self._after.replay.deadlines:
                dues = held[key(each)]
                if each.state in ("open", "overdue") and each.due not in dues:
                    was = max(dues, default=None)
                    yield each.title, each.subject, "due", was, each.due, each.clause
