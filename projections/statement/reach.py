"""Says which Trading Days' money could move if one event were added, removed or changed.

Those days are the event's *reach*. It may be wider than it need be, but never narrower. A type of
event that isn't listed here reaches every day, so a new type is slow to explain but never missed.

A reach also covers whatever stops the event from going further, such as the restoration that ends
an outage. So changes whose reaches don't overlap can't bear on one another, and `trials` can make
them all in one replay. tests/parties/test_statement_search.py checks this against trying each
alone.

An activation is a call to deliver. It is measured against a baseline, which is the mean of the
latest "ordinary" days: those that had no activation and weren't excluded. A channel is one series
of a meter's readings, and is in service from its first reading to its last.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import DAY, NEVER
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import activation, administration, availability
from ncess_domain.events.base import Change, Event, Period
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.events.quantity import ServiceQuantityDeclared
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.limits import ACTIVATION_HOURS
from ncess_domain.meter.grid import minute_of
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.series import END_VALUES, METER_DATA
from projections.contract.availability.causes import outage_restorations
from projections.contract.delivery.look_back import LookBack
from projections.contract.replay import Replay
from projections.statement.changes import RecordChange


class Reach(NamedTuple):
    """A reach is a run of days, with both ends included."""

    first: date
    last: date


# These ends are far enough from the limits of a date for days to be added to them.
EVERY_DAY = Reach(date(1000, 1, 1), NEVER.date())
_LONGEST_ACTIVATION = (ACTIVATION_HOURS // 24 + 1) * DAY

_OUTAGE_EVENTS = (
    availability.UnavailabilityNotified,
    availability.AvailabilityRestored,
    availability.ReserveAvailabilityAdvised,
)
_COMMUNICATION_EVENTS = (availability.CommunicationLost, availability.CommunicationRestored)
_STATED_PERIODS = (
    availability.UnavailabilityDetermined,
    availability.MaintenanceApproved,
    availability.CommissioningTestHeld,
    ServiceQuantityDeclared,
)
_FROM_THEIR_START = (*_OUTAGE_EVENTS, *_COMMUNICATION_EVENTS, *_STATED_PERIODS)
_CALLS = (activation.ActivationNoticeIssued, activation.DispatchInstructionIssued)
_RULINGS_ON_A_CALL = (
    activation.ActivationNoticeCancelled,
    activation.ActivationNonComplianceDetermined,
    activation.BaselineRedetermined,
    activation.ConnectionPointsSetAside,
)


class Reaches:
    """This works out the reach of changes to one contract's events."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._contract = contract = replay.contract
        self._look_back = LookBack(contract, replay.meter)
        self._outage_ends = sorted(entry.event.start for entry in outage_restorations(contract))
        links_restored = contract.view.of(availability.CommunicationRestored)
        self._communication_ends = sorted(entry.event.start for entry in links_restored)
        self._calls_over_midnight = [
            _days_of(call.event)
            for call in contract.view.of(activation.ActivationEvent)
            if call.event.start.date() != call.event.end.date()
        ]

    def of_change(self, change: RecordChange) -> Reach | None:
        """Return the days whose money a change could move, or None if it can move none."""
        if change.added and isinstance(change.added.event, ReadingsImport):
            return EVERY_DAY  # readings that we don't hold may be of any channel
        entries = [*change.removed, change.added] if change.added else change.removed
        reaches = [reach for entry in entries if (reach := self._of_event(entry.event))]
        if not reaches:
            return None
        reach = _spanning(reaches)
        # An activation is measured as a whole, so a change on one of its days may move the others.
        for call in self._calls_over_midnight:
            if call.first <= reach.last and reach.first <= call.last:
                reach = _spanning([reach, call])
        # Under some forms a shortfall also costs the days around it. And a calendar day's early
        # hours belong to the Trading Day before.
        terms = self._contract.terms
        return Reach(
            reach.first - (terms.non_delivery_days_before or 0) * DAY - DAY,
            reach.last + (terms.non_delivery_days_after or 0) * DAY,
        )

    def _of_event(self, event: Event) -> Reach | None:
        """Return the calendar days that one event bears on, or None if it bears on no earnings."""
        # An invoice `moves_payment` only in that it bills what was earned.
        if not event.moves_payment or isinstance(event, InvoiceIssued):
            return None
        if isinstance(event, _OUTAGE_EVENTS):
            return _until_restored(event, self._outage_ends)
        if isinstance(event, _COMMUNICATION_EVENTS):
            return _until_restored(event, self._communication_ends)
        if isinstance(event, availability.UnavailabilityDetermined) and not event.until:
            return _until_restored(event, self._outage_ends)
        if isinstance(event, _STATED_PERIODS):
            return _days_of(event)
        if isinstance(event, availability.ServiceWindowsPublished):
            return Reach(min(event.days), max(event.days)) if event.days else None
        if isinstance(event, administration.PricesVaried):
            return Reach(event.start.date(), EVERY_DAY.last)
        return self._through_measurements(event)

    def _through_measurements(self, event: Event) -> Reach:
        """Return the days on which an event could change what activations delivered."""
        contract = self._contract
        if _ties_calls_to_distant_days(contract):
            return EVERY_DAY
        if isinstance(event, _CALLS):
            return self._with_later_baselines(_days_of(event))
        if isinstance(event, _RULINGS_ON_A_CALL):
            call = contract.view.find(event.activation)
            if call and isinstance(call.event, Period):
                days = _spanning([_days_of(call.event), *_days_selected_by(event)])
                return self._with_later_baselines(days)
        if isinstance(event, activation.BaselineDayExcluded):
            return self._with_later_baselines(Reach(event.day, event.day))
        if isinstance(event, activation.ConnectionPointsChanged):
            return Reach(event.start.date(), EVERY_DAY.last)
        if isinstance(event, ReadingsImport):
            return self._of_import(event)
        return EVERY_DAY

    def _of_import(self, readings: ReadingsImport) -> Reach:
        """Return the days of the activations that could be measured from an import's readings."""
        # Without a channel's first or last reading, a gap at any distance may stop being a gap.
        edges = self._edges_of_service
        next_edge = bisect_right(edges, minute_of(readings.from_) - 1)
        if next_edge < len(edges) and edges[next_edge] <= minute_of(readings.until):
            return EVERY_DAY
        # An activation just after midnight is adjusted by the readings of the evening before.
        days_read = Reach(readings.from_.date(), readings.until.date() + DAY)
        reaches = [self._with_later_baselines(days_read)]
        # AEMO may choose a baseline's days itself, however far they are from the activation.
        for ruling in self._contract.view.of(activation.BaselineRedetermined):
            for selected in _days_selected_by(ruling.event):
                if days_read.first - _LONGEST_ACTIVATION <= selected.first <= days_read.last:
                    reaches.append(self._through_measurements(ruling.event))
        return _spanning(reaches)

    @cached_property
    def _edges_of_service(self) -> list[int]:
        """Return, in order, each minute at which a channel's readings begin or end."""
        contract = self._contract
        edges: set[int] = set()
        for import_types in (METER_DATA, END_VALUES):
            if imports := contract.view.of(*import_types):
                service = StoredReadings(imports, self._replay.blocks, contract.points_ever).service
                edges.update(service.first.ravel().tolist(), service.last.ravel().tolist())
        return sorted(edges)

    def _with_later_baselines(self, days: Reach) -> Reach:
        """Extend some days to the last on which a baseline could still look back to them."""
        method = self._look_back.method
        last_day = days.last + method.look_back_days * DAY
        ordinary_count = 0
        day = days.last
        while day < last_day and ordinary_count < method.days_wanted:
            day += DAY
            # Looking back from the next day, the first day that is considered is `day` itself.
            is_ordinary = next(self._look_back.before(day + DAY)).selected
            ordinary_count += is_ordinary
        return Reach(days.first, day)


def first_day_reached(event: Event, contract: Contract) -> date:
    """Return a day before which adding an event moves no money, judged by the terms alone.

    This is rougher than `Reaches`, but needs no replay, and holds whatever else is on record.
    """
    is_local_call = isinstance(event, _CALLS) and not _ties_calls_to_distant_days(contract)
    if not is_local_call and not isinstance(event, _FROM_THEIR_START):
        return EVERY_DAY.first
    assert isinstance(event, Period | Change)
    # The margins are those of `Reaches.of_change`, with the longest call that could be under way.
    days_before = (contract.terms.non_delivery_days_before or 0) * DAY
    return event.start.date() - _LONGEST_ACTIVATION - days_before - DAY


def _ties_calls_to_distant_days(contract: Contract) -> bool:
    """Say whether a call can move the money of days far from its own.

    It can if activations are counted against a limit, or if a shortfall loses the charge for an
    earlier pre-activation (a notice to stand by).
    """
    has_pre_activations = activation.PreActivationIssued in contract.form.events
    return has_pre_activations or contract.terms.max_activations is not None


def _days_of(period: Period) -> Reach:
    """Return the calendar days of an event's stated period."""
    return Reach(period.start.date(), period.end.date())


def _days_selected_by(ruling: Event) -> list[Reach]:
    """Return each day that a redetermination chose for a baseline. Other events choose none."""
    if not isinstance(ruling, activation.BaselineRedetermined):
        return []
    return [Reach(day, day) for day in ruling.selected_days or ()]


def _until_restored(event: Period | Change, restored_at: Sequence[datetime]) -> Reach:
    """Return the days from an event's start to its stated end, or to the next restoration.

    This suits a restoration too: without it, an outage would run on to the next one.
    """
    position = bisect_right(restored_at, event.start)
    end = restored_at[position] if position < len(restored_at) else NEVER
    if isinstance(event, Period):
        end = min(end, event.end)
    return Reach(event.start.date(), end.date())


def _spanning(reaches: Iterable[Reach]) -> Reach:
    """Return the shortest reach that covers all of these."""
    firsts, lasts = zip(*reaches, strict=True)
    return Reach(min(firsts), max(lasts))
