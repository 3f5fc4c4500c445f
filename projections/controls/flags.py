"""Flags the records of a contract or a facility that an auditor should look at.

A record is one stored version of an event: the event itself, a correction of it, or its retraction.
Records are numbered from 1 by their "version". Four flags are about who stored a record, and when.
The other four are about its *effect*: what that one record did to the payments and to the grounds
for termination, up to the as-at. ncess works out neither for a facility.

An effect takes two replays of the contract, so it is worked out only for a record that could earn a
flag by it. tests/controls/test_any_record.py checks this against replaying after every record.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple, cast

from ncess_domain.calendar import last_moment, start_of
from ncess_domain.events.base import Event, EventRetracted, Import
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.history.records import LatestVersions, Record
from ncess_domain.history.view import Entry
from projections.approvals import Approvals, RecordApproval
from projections.contract.analyses.moved_grounds import MovedGround
from projections.contract.payments.billing import Billing
from projections.contract.replay import Replay
from projections.controls.effects import RecordEffect, effect_of, may_move_money_by
from projections.controls.kinds import ControlFlag
from projections.controls.locks import Locks, MovedPeriod
from projections.controls.stages import Stages, appends
from projections.replays import AnyReplay
from projections.statement.reach import first_day_reached

TIME_TO_RECORD = timedelta(days=10)
_ACCOUNTS = InvoiceIssued, InvoiceRevised, PaymentMade, PeriodClosed


class ControlledRecord(NamedTuple):
    """Holds one record, with what the flags need to know of its place in the history."""

    record: Record
    recorded_at: datetime  # in market time
    name: str  # its event's name; a retraction has a name of its own
    amended: Entry[Event] | None  # the event that it corrects or retracts, as that stood before
    approval: RecordApproval
    came_first: bool  # it was in the history's first append

    @property
    def entry(self) -> Entry[Event]:
        """Return the event as this record gives it or, for a retraction, the event retracted."""
        version, event = self.record.version, self.record.event
        if self.amended and isinstance(event, EventRetracted):
            return self.amended
        place = self.amended.place if self.amended else version
        return Entry(start_of(event.at), place, self.name, version, event)


class FlaggedRecord(NamedTuple):
    """Holds one flag on one record."""

    flag: ControlFlag
    subject: ControlledRecord
    total_change: Decimal | None = None  # None unless the flag is about an effect that is known
    periods: Sequence[MovedPeriod] = ()  # the invoiced periods, or the closed months, that moved
    grounds: Sequence[MovedGround] = ()


class Controls(NamedTuple):
    """Holds every flag of one history."""

    flagged: list[FlaggedRecord]  # in the order of recording, and then of `ControlFlag`
    unpriced: list[Record]  # those whose effect was needed, and rests on readings that are withheld
    # Corrections and retractions of invoices, payments and closes. They move no period's earnings.
    rewritten_accounts: list[ControlledRecord]


def flag_records(replay: AnyReplay) -> Controls:
    """Flag each record of a history, including those dated after the as-at."""
    records = cast(Sequence[Record], replay.view.records)  # a stored history's view keeps these
    approvals = Approvals(records)
    first_append_ends = next(appends(records))[-1]
    market = replay.aggregate.form.market
    amendments = LatestVersions(records[:1])
    judge = _EffectJudge(replay, amendments.opening) if isinstance(replay, Replay) else None

    flagged: list[FlaggedRecord] = []
    rewritten_accounts: list[ControlledRecord] = []
    for record in records:
        event = record.event
        target = event.target if type(event) is EventRetracted else event.corrects
        amended = amendments.latest[amendments.aliases[target]] if target else None
        if record.version > 1:
            amendments.apply(record.version, event)
        subject = ControlledRecord(
            record,
            recorded_at=market.local(record.recorded_at),
            name=amendments.aliases[f"v{record.version}"],
            amended=amended,
            approval=approvals.of(record.version),
            came_first=record.version <= first_append_ends,
        )
        flagged += (FlaggedRecord(flag, subject) for flag in _flags_of_conduct(subject, approvals))
        if amended and isinstance(amended.event, _ACCOUNTS):
            rewritten_accounts.append(subject)
        changes_terms = amended is not None and amended.place == 1
        if judge:
            flagged += judge.flags(subject, changes_terms)
            name = amended.name if amended else subject.name
            standing = None if name in amendments.retracted else amendments.latest[name]
            judge.locks.take_in(record.version, name, standing)
        elif changes_terms:
            flagged.append(FlaggedRecord(ControlFlag.TERMS_CHANGED, subject))
    return Controls(flagged, judge.unpriced if judge else [], rewritten_accounts)


def _flags_of_conduct(subject: ControlledRecord, approvals: Approvals) -> Iterator[ControlFlag]:
    """Yield the flags that follow from who stored and approved a record, and when."""
    # A record that only its recorder approved still lacks an approval, so it has both flags.
    if subject.approval.is_waiting and approvals.has_had_an_approval:
        yield ControlFlag.UNAPPROVED
    if subject.approval.state == "self-approved":
        yield ControlFlag.SELF_APPROVED
    if subject.record.is_on_behalf:
        yield ControlFlag.ON_BEHALF
    event = subject.record.event
    may_be_late = not subject.came_first and not isinstance(event, Import)
    # An event with a bare date may have happened at the very end of that day.
    if may_be_late and subject.recorded_at - last_moment(event.at) > TIME_TO_RECORD:
        yield ControlFlag.LATE


class _EffectJudge:
    """This flags a contract's records for their effects. It must be given them in order."""

    def __init__(self, present: Replay, first_opening: Entry[Event]) -> None:
        self._stages = Stages(present)
        self._as_at = present.view.as_at
        self.locks = Locks(first_opening, present.view.records)  # as before the record in hand
        self.unpriced: list[Record] = []

    def flags(self, subject: ControlledRecord, changes_terms: bool) -> Iterator[FlaggedRecord]:
        """Yield the flags that a record earns by what it changed."""
        record = subject.record
        is_amendment = subject.amended is not None
        is_plain_history = subject.came_first and not is_amendment
        invoiced_by = start_of(record.event.at).date() if is_plain_history else date.max
        if not is_amendment and not self._may_move_locked_money(record, invoiced_by):
            return

        before = self._stages.replay_after(record.version - 1)
        effect = effect_of(self._stages, record.version, with_grounds=is_amendment)
        if changes_terms:
            total_change = effect.total_change if effect else None
            yield FlaggedRecord(ControlFlag.TERMS_CHANGED, subject, total_change)
        if effect is None:
            self.unpriced.append(record)
            return
        flagged = partial(FlaggedRecord, subject=subject, total_change=effect.total_change)
        if effect.grounds:
            yield flagged(ControlFlag.RIGHT_CHANGED, grounds=effect.grounds)
        if effect.moves:
            billing = _billing(before, effect)
            if periods := self.locks.invoiced_periods(effect.moves, billing, invoiced_by):
                yield flagged(ControlFlag.AFTER_INVOICE, periods=periods)
            if months := self.locks.closed_months(effect.moves):
                yield flagged(ControlFlag.AFTER_CLOSE, periods=months)

    def _may_move_locked_money(self, record: Record, invoiced_by: date) -> bool:
        """Say whether a new event could change what a period that is invoiced or closed earned."""
        last_locked_day = self.locks.last_day(invoiced_by)
        if last_locked_day is None:
            return False
        if record.version in self._stages.named_in_advance:
            return True
        event = record.event
        if not may_move_money_by(event, self._as_at):
            return False
        return first_day_reached(event, self.locks.signed) <= last_locked_day


def _billing(before: Replay, effect: RecordEffect) -> Billing:
    """Return how the days of service were billed before a record, with any days that it added."""
    days = [*before.totals_by_day, *effect.moves]
    return Billing(before.contract, min(days), max(days))
