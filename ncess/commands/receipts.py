"""Working out what an append changes for one contract, as the rows of the user's receipt.

`ncess.commands.append` calls this before it stores anything. The method is to replay the history
twice, without the new events and with them, and to list the differences. A Replay holds all that is
worked out from a contract's history, and a FacilityReplay does the same for a registered facility.
A Viewpoint is a history as at one time, with its replay. The Workings are what is kept in
memory for a contract between calls, such as its decoded meter readings.

One append's "after" is usually the next one's "before", so it is cached in the Workings.
An activation, or call, is an instruction to deliver the service. A history's version is its number
of records. `present` converts a value for display, and gives a time the time zone that is passed.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from functools import cached_property
from itertools import chain
from typing import Any

from ncess.queries.attention import status_figures
from ncess.queries.next_step import spell_command
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import NotYet, Viewpoint, market_of
from ncess.render.cells import label
from ncess.render.content import Dollars
from ncess.reports.commencement import conditions_not_given, describe_commencement, unmet_conditions
from ncess.reports.exact_values import present
from ncess.results import (
    AttentionChange,
    CallCost,
    Cost,
    MovedDate,
    NewFinding,
    RecordedEvent,
    Start,
    StatusChange,
    Unstarted,
)
from ncess.store.memory import Workings
from ncess_domain.calendar import start_of
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import format_quantity
from ncess_domain.faults import Refusal
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.history.records import History, Record
from ncess_domain.vocabulary import Worded
from projections.attention.changes import changes_between
from projections.clocks import Deadline
from projections.contract.analyses.call_costs import changed_calls
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.analyses.outlook import forecast_spend
from projections.contract.doubts.caveats import caveats_of
from projections.contract.replay import Replay
from projections.facility.replay import FacilityReplay
from projections.replays import new_findings

_LAST_AFTER = "the side after the last append"  # the key of that _Side in `Workings.answers`


@dataclass
class Effects:
    """Holds a receipt's rows, apart from the events. `_BeforeAndAfter` explains each list."""

    flags: list[NewFinding] = field(default_factory=list)
    status_changes: list[StatusChange] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    dates_moved: list[MovedDate] = field(default_factory=list)
    starts: list[Start] = field(default_factory=list)
    call_costs: list[CallCost] = field(default_factory=list)
    unstarted: list[Unstarted] = field(default_factory=list)
    attention: list[AttentionChange] = field(default_factory=list)

    def extend(self, more: "Effects") -> None:
        """Add another contract's rows to the end of each list."""
        for rows in fields(self):
            getattr(self, rows.name).extend(getattr(more, rows.name))


def recorded_events(before: History, after: History, now: datetime) -> Iterator[RecordedEvent]:
    """Yield a row for each new event. This needs no replay, so it works even if a replay fails."""
    market = market_of(after)
    names_by_alias = after.amendments.aliases  # a correction takes its target's name
    for record in after.records[before.version :]:
        yield {
            "contract": after.id,
            "version": record.version,
            "type": type(record.event).__name__,
            "name": names_by_alias[record.name],
            "at": present(record.event.at, market.zone),
            "future": start_of(record.event.at) > market.to_the_second(now),
        }


def effects_of(before: History, after: History, workings: Workings, now: datetime) -> Effects:
    """Work out all that the new events change, eagerly, so that any error is raised here."""
    change = _BeforeAndAfter(before, after, workings, now)
    return Effects(
        flags=list(change.flags()),
        status_changes=list(change.status_changes()),
        costs=list(change.costs()),
        dates_moved=list(change.dates_moved()),
        starts=list(change.starts()),
        call_costs=list(change.call_costs()),
        unstarted=list(change.unstarted()),
        attention=list(change.attention()),
    )


def unknown_effects_warning(contract: str, error: Exception) -> str:
    """Return the warning that a receipt lacks a contract's effects, because of this error."""
    reason = str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    return (
        f"The effects on {contract} couldn't be worked out, so this receipt has no flags, costs or "
        f"dates for it ({reason}). That doesn't stop the events from being recorded. Run "
        f"`{spell_command('status', contract)}`, and report the fault if that fails too."
    )


class _Side:
    """Holds a history as at one time, and keeps what a receipt works out from it."""

    def __init__(
        self, history: History, as_at: datetime, workings: Workings, now: datetime
    ) -> None:
        options = ViewOptions(as_at=as_at)
        # `blocks` and `measurements` are caches, of meter readings and of measured activations.
        self._viewpoint = Viewpoint(history, workings.blocks, options, now, workings.measurements)
        self.view = self._viewpoint.view
        self.market = self._viewpoint.market
        self.replay = self._viewpoint.replay
        self.agenda = self._viewpoint.agenda

    @cached_property
    def status(self) -> Mapping[str, Any]:
        """Return the figures in the summary of the status report."""
        figures: Mapping[str, Any] = present(status_figures(self._viewpoint), self.market.zone)
        return figures

    def stands_for(self, stored: History, as_at: datetime) -> bool:
        """Say whether this cached side can be reused in place of replaying `stored` as at `as_at`.

        A record gets its hash when it is stored. This side was built before its newest records
        were stored, and that append may have failed. So compare those records by their contents,
        working backwards until a record has a hash.
        """
        own = self._viewpoint.history
        if as_at != self.view.as_at or own.version != stored.version:
            return False
        # If an event's date is far outside the contract, its finding can show the exact time at
        # which the event was stored. The loop below compares only the day, so don't reuse this.
        if isinstance(self.replay, Replay) and self.replay.doubts.misdated:
            return False
        for ours, theirs in zip(reversed(own.records), reversed(stored.records), strict=True):
            if ours.hash:  # which vouches for all the earlier records too
                return ours.hash == theirs.hash
            if _what_a_replay_reads(ours) != _what_a_replay_reads(theirs):
                return False
        return True


def _what_a_replay_reads(record: Record) -> object:
    """Return a record's event and its day of recording, for comparison with another record's.

    The fields are compared as text, so that equal values written differently (5 and 5.0) differ.
    """
    return type(record.event), repr(vars(record.event)), record.recorded_at.date()


class _BeforeAndAfter:
    """Compares a contract before and after an append.

    Both sides are as at now or, if a new event is dated later, as at that event, so that it shows.
    They are never as at a time before the contract's first event, when there is nothing to replay.
    """

    def __init__(self, before: History, after: History, workings: Workings, now: datetime) -> None:
        self._contract = after.id
        self._new_events = [record.event for record in after.records[before.version :]]
        as_at = max(
            market_of(after).to_the_second(now),
            start_of(after.opening.at),
            *(start_of(event.at) for event in self._new_events),
        )
        self._after = _Side(after, as_at, workings, now)
        self._before: _Side | None = None  # stays None if the contract didn't exist as at that time
        last_after: _Side | None = workings.answers.get(_LAST_AFTER)
        if last_after and last_after.stands_for(before, as_at):
            self._before = last_after
        elif before.records:
            with suppress(NotYet):  # raised if the old history begins after `as_at`
                self._before = _Side(before, as_at, workings, now)
        workings.answers[_LAST_AFTER] = self._after

    def flags(self) -> Iterator[NewFinding]:
        """Yield each finding, such as a late notice, that the new events bring about."""
        replay_before = self._before.replay if self._before else None
        for finding in new_findings(replay_before, self._after.replay):
            yield {
                "contract": self._contract,
                "ref": finding.ref,
                "clause": finding.clause,
                "message": finding.message,
            }

    def status_changes(self) -> Iterator[StatusChange]:
        """Yield each figure in the summary of the status report that the new events change."""
        after = self._after.status
        before = self._before.status if self._before else {}
        msq_name = quantity_names(self._after.replay.aggregate.form).msq_short
        for figure, value in after.items():
            if before.get(figure) != value:
                yield {
                    "contract": self._contract,
                    "as_at": self._after.view.as_at.replace(tzinfo=self._after.market.zone),
                    "figure": Worded(figure, label(figure, msq_name)),
                    "before": before.get(figure),
                    "after": value,
                }

    def attention(self) -> Iterator[AttentionChange]:
        """Yield each item of attention that the new events raise or clear.

        Findings are left to `flags`, which has the new ones of any age.
        """
        items_before = self._before.agenda.apart_from_findings if self._before else ()
        changes = changes_between(items_before, self._after.agenda.apart_from_findings)
        for change, items in (("new", changes.new), ("cleared", changes.cleared)):
            for item in items:
                yield {
                    "contract": self._contract,
                    "change": change,
                    "kind": item.kind.worded,
                    "subject": item.subject,
                    "what": item.what,
                }

    def costs(self) -> Iterator[Cost]:
        """Yield the change in what the contract is forecast to cost.

        Yield nothing for a facility, for a new contract, or for events that are only remarks (notes
        that move no figure). The caveats are the reasons why the forecast may still change.
        """
        replays = self._contract_replays()
        if replays is None or all(event.is_remark for event in self._new_events):
            return
        before, after = replays
        yield {
            "contract": self._contract,
            "total_change": Dollars(forecast_spend(after) - forecast_spend(before)),
            "unmeasured": _count_unmeasured_activations(after),
            "caveats": [caveat.worded for caveat in caveats_of(after.doubts.all)],
        }

    def starts(self) -> Iterator[Start]:
        """Yield when service starts, if the new events open a contract or correct its terms.

        The row also names the standard contract's preconditions of service that the terms omit,
        and has the figures by which a slip in copying the terms would be noticed.
        """
        replay = self._after.replay
        has_terms = any(isinstance(event, ContractExecuted) for event in self._new_events)
        if has_terms and isinstance(replay, Replay):
            contract = replay.contract
            earliest_start, until = contract.terms.period
            lump_sum = contract.terms.availability_charge
            yield {
                "contract": self._contract,
                "starts_at": present(replay.term.starts_at, self._after.market.zone),
                "conditions_not_given": conditions_not_given(replay.contract),
                "message": describe_commencement(replay),
                "earliest_start": earliest_start,
                "end_date": contract.terms.last_day or until,
                "value": Dollars(contract.prices.annual_value() if lump_sum is None else lump_sum),
                "value_per": "year" if lump_sum is None else "reserve period",
                "security": Dollars(contract.security),
            }

    def call_costs(self) -> Iterator[CallCost]:
        """Yield the price of each activation that the new events call, change or cancel."""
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
        """Yield the unmet preconditions that keep service from starting, if there are any."""
        replay = self._after.replay
        if not isinstance(replay, Replay):
            return
        if conditions := unmet_conditions(replay):
            yield {
                "contract": self._contract,
                "unmet_conditions": conditions,
                "ended": replay.term.ended,
            }

    def dates_moved(self) -> Iterator[MovedDate]:
        """Yield each date that the new events add, remove or move. None stands for no date."""
        for row in chain(self._ground_dates(), self._credit_dates(), self._deadline_dates()):
            if row["before"] != row["after"]:
                yield row

    def _contract_replays(self) -> tuple[Replay, Replay] | None:
        """Return the replays before and after, or None for a facility or a new contract."""
        if self._before is None:
            return None
        before = self._before.replay
        after = self._after.replay
        if isinstance(before, Replay) and isinstance(after, Replay):
            return before, after
        return None

    def _ground_dates(self) -> Iterator[MovedDate]:
        """Yield when each changed ground opens and closes, whether in the past or the future.

        A ground is a right to terminate the contract. `ahead` is a replay continued to the
        contract's end, as if nothing more were recorded, so it includes the grounds still to come.
        """
        replays = self._contract_replays()
        if replays is None:
            return
        before, after = replays
        for moved in moved_grounds(before.ahead, after.ahead):
            ground_before, ground_after = moved  # one is None if the ground comes or goes
            ground = moved.either  # whichever of the two exists
            for figure in ("opened", "closed"):
                yield {
                    "contract": self._contract,
                    "what": Worded(ground.ground, ground.title.words),  # its code, and its label
                    "subject": ground.subject,
                    "figure": figure,
                    "before": getattr(ground_before, figure, None),
                    "after": getattr(ground_after, figure, None),
                    "clause": ground.clause,
                }

    def _credit_dates(self) -> Iterator[MovedDate]:
        """Yield each step in a facility's capacity credits that is added, removed or altered.

        Capacity credits are the MW that a facility is paid to make available. A step has a first
        day and an MW. If only the MW is altered, the step is reported as if it were new.
        """
        if self._before is None:
            return
        before = self._before.replay
        after = self._after.replay
        if not (isinstance(before, FacilityReplay) and isinstance(after, FacilityReplay)):
            return
        old_changes = {change.from_.date(): change for change in before.credits.changes}
        new_changes = {change.from_.date(): change for change in after.credits.changes}
        for day, change in sorted((old_changes | new_changes).items()):
            is_removed = day not in new_changes
            if is_removed or day not in old_changes or old_changes[day].mw != change.mw:
                yield {
                    "contract": self._contract,
                    "what": "credits",
                    "subject": format_quantity(change.mw),
                    "figure": "from",
                    "before": day if is_removed else None,
                    "after": None if is_removed else day,
                    "clause": change.clause,
                }

    def _deadline_dates(self) -> Iterator[MovedDate]:
        """Yield each deadline that is still to be met, and is new or has a new due date.

        If a recurring duty had several due dates before, the last is shown as its old date.
        """
        if self._before is None:
            return
        old_due_dates: dict[Hashable, list[date]] = defaultdict(list)  # a duty may recur
        for deadline in self._before.replay.deadlines:
            old_due_dates[_duty_of(deadline)].append(deadline.due)
        for deadline in self._after.replay.deadlines:
            due_dates = old_due_dates[_duty_of(deadline)]
            if deadline.state in ("open", "overdue") and deadline.due not in due_dates:
                yield {
                    "contract": self._contract,
                    "what": deadline.title,
                    "subject": deadline.subject,
                    "figure": "due",
                    "before": max(due_dates, default=None),
                    "after": deadline.due,
                    "clause": deadline.clause,
                }


def _duty_of(deadline: Deadline) -> Hashable:
    """Return a key that survives a change of due date: the duty, and the event that began it."""
    return deadline.what, deadline.subject, deadline.events[:1]


def _count_unmeasured_activations(replay: Replay) -> int:
    """Count the calls on the service that haven't begun, or still await their meter readings.

    Demonstrations, which are only trials of the service, aren't counted.
    """
    deliveries = replay.deliveries
    count = 0
    for name, activation in replay.contract.activations.items():
        is_unmeasured = name not in deliveries or deliveries[name].awaited
        if is_unmeasured and not activation.is_demonstration:
            count += 1
    return count
