"""Cache measurements of activations, so that replays of one history needn't repeat them.

A replay is the contract worked out from some of its events, as at some time. Judging a decision or
writing a receipt makes many replays, and most of the time goes on measuring activations (calls for
the service). A `Delivery` is one such measurement: the meter is compared with a baseline, which is
estimated from earlier ordinary days. A `LookBack` holds all the inputs to one replay's
measurements.

An activation is measured from what came before its end. So if two replays agree on all that a
measurement reads up to some time, each activation that ended by then is the same in both. Some
differences are lasting, such as a change of the metered points. Others belong to one day, such as
a call for a different MW. They affect a later activation only if it looks back to that day. A
difference in the contracted MW lasts until the next change that both replays have.
`_Differences` has to compare every input, and tests/rules/test_reuse.py checks that it does.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache, cached_property
from itertools import chain, compress, count, groupby
from operator import attrgetter, ne
from typing import NamedTuple, TypeVar

from ncess_domain.calendar import NEVER, start_of
from ncess_domain.codes import Cause, Topic
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import ServiceQuantityDeclared
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.steps import Step
from ncess_domain.history.view import Entry
from projections.contract.delivery.baselines import TimeRange
from projections.contract.delivery.look_back import LookBack
from projections.contract.delivery.measurement import Delivery

# Each replay that is kept holds memory, and costs every new replay a comparison, so keep few.
REPLAYS_KEPT = 4
# A delivery keeps alive the replay that made it (its "maker"). Asking about each day in turn would
# keep a maker for every activation. So at this many makers, a new replay measures everything again.
MAKERS_KEPT = 16

# An interpretation of the contract can change a measurement only if it bears on one of these.
_MEASUREMENT_TOPICS = (Topic.BASELINE, Topic.DELIVERY, Cause.UNDER_DELIVERY)

T = TypeVar("T")


class _CachedReplay(NamedTuple):
    """This holds one replay's inputs, and its deliveries by the activation's name."""

    look_back: LookBack
    deliveries: Mapping[str, Delivery]


class Measurements:
    """This caches the deliveries of a few replays, preferring the newest and the last reused."""

    def __init__(self) -> None:
        self._cache: list[_CachedReplay] = []

    @property
    def replays_held(self) -> int:
        """Count the replays that this keeps in memory: each delivery holds the one that made it."""
        look_backs = {id(cached.look_back) for cached in self._cache}
        for cached in self._cache:
            look_backs.update(id(delivery.look_back) for delivery in cached.deliveries.values())
        return len(look_backs)

    def branch(self) -> "Measurements":
        """Return a copy of this cache. Deliveries added to the copy don't reach the original."""
        branch = Measurements()
        branch._cache = list(self._cache)
        return branch

    def deliveries(self, look_back: LookBack) -> dict[str, Delivery]:
        """Return the delivery of each activation that has begun, by name and in order of start."""
        contract = look_back.contract
        as_at = contract.view.as_at
        begun = [call for call in contract.activations.values() if call.start <= as_at]

        # Reuse ("borrow") cached deliveries. Each cached replay is asked for those that are still
        # wanted, and the replays with the most deliveries are tried first.
        found: dict[str, Delivery] = {}
        wanted = begun
        lenders = []
        unused = []
        for cached in sorted(self._cache, key=lambda cached: len(cached.deliveries), reverse=True):
            if loan := _reusable_deliveries(cached, look_back, wanted):
                found |= loan
                wanted = [activation for activation in wanted if activation.name not in loan]
                lenders.append(cached)
            else:
                unused.append(cached)

        makers = {id(delivery.look_back) for delivery in found.values()}
        if (
            len(makers) >= MAKERS_KEPT and wanted
        ):  # one more maker would be too many, so start afresh
            found, wanted, lenders, unused = {}, begun, [], []

        fresh = {activation.name: Delivery(look_back, activation) for activation in wanted}
        _prefetch_readings(look_back, list(fresh.values()))
        found |= fresh
        deliveries = {activation.name: found[activation.name] for activation in begun}

        most_useful_first = [*lenders, *unused]
        if fresh:
            most_useful_first.insert(0, _CachedReplay(look_back, deliveries))
        self._cache = most_useful_first[:REPLAYS_KEPT]
        return deliveries


def measured_alike_until(ours: LookBack, theirs: LookBack) -> datetime:
    """Return a time such that any activation that ends by then is measured alike in two replays."""
    return _Differences(ours, theirs).first


def _reusable_deliveries(
    cached: _CachedReplay, look_back: LookBack, wanted: Sequence[Activation]
) -> dict[str, Delivery]:
    """Return, by name, the cached deliveries of the `wanted` activations that can't differ."""
    differences = _Differences(look_back, cached.look_back)
    reusable = {}
    for activation in wanted:
        name = activation.name
        if name in cached.deliveries:
            if activation.start >= differences.lasting_from:
                break  # the rest are later still
            if not differences.bear_on(activation, cached.deliveries[name]):
                reusable[name] = cached.deliveries[name]
    return reusable


class _Differences:
    """This finds where two replays differ in what a measurement reads, when it is first asked."""

    def __init__(self, ours: LookBack, theirs: LookBack) -> None:
        self._ours = ours
        self._theirs = theirs

    def bear_on(self, activation: Activation, their_delivery: Delivery) -> bool:
        """Say whether our replay might measure an activation differently from their delivery.

        Suppose that the replays differ only over an activation on 3 March. One on 2 March is
        measured alike, and any on 3 March may not be. One on 10 March is measured alike if only the
        MW of the 3 March activation differs. It may not be if one replay lacks that activation,
        because 3 March is then an ordinary day there, which a baseline can select.
        """
        if activation.end <= self.first:
            return False
        day = activation.start.date()
        if activation.end > self.lasting_from or day in self._differing_days:
            return True
        for start, end in self._times_when_quantities_differ:
            # The whole day counts, since the cap on its adjustment is set by its first activation.
            if start < activation.end and start_of(day) < end:
                return True
        # Otherwise it differs only if its baseline looks back as far as a day that differs.
        days = self._days_affecting_later_baselines
        earlier_days = days[: bisect_left(days, day)]
        if not earlier_days:
            return False
        return earlier_days[-1] >= their_delivery.baseline.earliest_day_examined

    @cached_property
    def first(self) -> datetime:
        """Return a time before which there is no difference of any sort."""
        first_day = min(self._differing_days, default=None)
        starts = [start for start, _end in self._times_when_quantities_differ]
        return min(self.lasting_from, start_of(first_day) if first_day else NEVER, *starts)

    @cached_property
    def lasting_from(self) -> datetime:
        """Return the time of the first difference that may bear on every later activation.

        If only one replay adds a metered point on 1 March, this is 1 March, and no activation that
        ends later is reused. Excluding 1 March from baselines would not count here, though it does
        count for `first`, because later baselines eventually stop looking back that far.
        """
        return min(_first_lasting_differences(self._ours, self._theirs))

    @cached_property
    def _times_when_quantities_differ(self) -> list[TimeRange]:
        """Return periods that cover every difference in the contracted MW (`msq`) or MW owed."""
        ours, theirs = self._ours.contract, self._theirs.contract
        return [
            *_time_of_mismatch(list(ours.msq), list(theirs.msq)),
            *_time_of_mismatch(list(ours.service_quantity), list(theirs.service_quantity)),
        ]

    @cached_property
    def _differing_days(self) -> set[date]:
        """Return the days whose activations differ, or are to be measured differently."""
        ours, theirs = self._ours.contract, self._theirs.contract
        days = {
            contract.activations[name].start.date()
            for name in _differing_keys(ours.activations, theirs.activations)
            for contract in (ours, theirs)
            if name in contract.activations
        }
        days.update(
            _differing_keys(_events_about_activations(ours), _events_about_activations(theirs)),
            self._days_affecting_later_baselines,
        )
        return days

    @cached_property
    def _days_affecting_later_baselines(self) -> list[date]:
        """Return, in order, the days that differ in their exclusion or in their calls' times.

        A baseline doesn't see the MW of an earlier day's calls. A demonstration (the provider's own
        trial) is `activated` only if it is held before the service starts, so two replays may
        disagree about a day even if they have the same activations.
        """
        ours, theirs = self._ours, self._theirs
        days = set(_differing_keys(ours.exclusions, theirs.exclusions))
        for day in _differing_keys(ours.activated, theirs.activated):
            if _names_and_times_of_calls(ours, day) != _names_and_times_of_calls(theirs, day):
                days.add(day)
        return sorted(days)


def _time_of_mismatch(ours: Sequence[Step[T]], theirs: Sequence[Step[T]]) -> Iterator[TimeRange]:
    """Yield one period that covers all differences between two series, or nothing if they agree.

    A step is a value that holds from its start until the next step. Suppose that both series have
    10 MW from 1 January and 6 MW from 1 May, and only ours has 8 MW from 1 March. The period is
    then 1 March to 1 May. If the series' last steps differ, the period never ends.
    """
    if starts := _starts_of_first_mismatch(ours, theirs, attrgetter("start")):
        alike_from = NEVER
        for our_step, their_step in zip(reversed(ours), reversed(theirs), strict=False):
            if our_step != their_step:
                break
            alike_from = our_step.start
        yield min(starts), alike_from


def _differing_keys(ours: Mapping[T, object], theirs: Mapping[T, object]) -> list[T]:
    """Return the keys that only one mapping has, or whose values are unequal."""
    return [key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key)]


def _names_and_times_of_calls(
    look_back: LookBack, day: date
) -> list[tuple[str, datetime, datetime]]:
    return [(call.name, call.start, call.end) for call in look_back.activated.get(day, ())]


def _prefetch_readings(look_back: LookBack, deliveries: Sequence[Delivery]) -> None:
    """Tell the meter which days these deliveries will read, so that it can load them together."""
    if deliveries and look_back.has_imports:
        all_baselines = (delivery.baseline for delivery in deliveries)
        # A baseline reads some metered points on the ordinary days selected, and on its own day.
        for points, baselines in groupby(all_baselines, attrgetter("points")):
            days_read = ((*baseline.selected_days, baseline.day) for baseline in baselines)
            look_back.meter.expect(points, chain.from_iterable(days_read))


def _first_lasting_differences(
    our_look_back: LookBack, their_look_back: LookBack
) -> Iterator[datetime]:
    """Yield, for each input that bears on all later days, a time until which the replays agree."""
    ours, theirs = our_look_back.contract, their_look_back.contract
    if _timeless_settings(ours) != _timeless_settings(theirs):
        yield datetime.min  # they never agree
        return
    # Neither replay knows anything after the time that it describes, which is `ended_by`.
    yield ours.view.ended_by
    yield theirs.view.ended_by

    start = attrgetter("start")
    # A limit on the number of calls makes each depend on all that came before it.
    if ours.terms.max_activations is not None:
        yield from _starts_of_first_mismatch(
            ours.activations.values(), theirs.activations.values(), start
        )
    # Compare the metered points, and the MW that the provider has offered.
    yield from _starts_of_first_mismatch(ours.points.changes, theirs.points.changes, start)
    yield from _starts_of_first_mismatch(
        _declared_quantities(ours), _declared_quantities(theirs), attrgetter("event.start")
    )
    yield from _starts_measured_from_later_days(our_look_back)
    # This is the time from which the readings differ, at any point that the contract ever has.
    yield our_look_back.meter.differs_from(their_look_back.meter, ours.points_ever)


def _starts_of_first_mismatch(
    ours: Iterable[T], theirs: Iterable[T], start: Callable[[T], datetime]
) -> list[datetime]:
    """Find the first position at which two series differ, and return their items' starts there.

    Both series are in time order. Items that start on 1 and 5 March, against the same first item
    and another on 8 March, give [5 March, 8 March]. The caller takes the earlier as the time until
    which the series agree. The result has only one time if a series has run out, and none if the
    series are equal.
    """
    both = (list(ours), list(theirs))
    # This finds the first unequal pair without a Python loop, as the series can be long.
    unequal_positions = compress(count(), map(ne, *both))
    shared_count = next(unequal_positions, min(map(len, both)))
    return [start(series[shared_count]) for series in both if shared_count < len(series)]


def _timeless_settings(contract: Contract) -> object:
    """Return the settings that affect every measurement, as a tuple to compare for equality."""
    choices = contract.choices.values()
    interpretations = [choice for choice in choices if choice.bears_on in _MEASUREMENT_TOPICS]
    signed_terms = contract.opening
    return signed_terms, interpretations, contract.business_days.holidays


def _declared_quantities(contract: Contract) -> list[Entry[ServiceQuantityDeclared]]:
    """Return every declaration of the MW that the provider offers, in order of start.

    Even a declaration that has been replaced still applies to the calls that were made under it.
    """
    return sorted(contract.view.of(ServiceQuantityDeclared), key=lambda entry: entry.event.start)


def _events_about_activations(contract: Contract) -> dict[date, list[Entry[Event]]]:
    """Return the events that name an activation, by the day of that activation.

    Such an event can bear on the whole day, since a day's activations share one adjustment to their
    baselines.
    """
    events_by_day: dict[date, list[Entry[Event]]] = {}
    for entry in contract.view.of(*_event_types_naming_an_activation()):
        # The event's `activation` field may give an alias, such as a version, for the name.
        name = contract.view.name_for_alias(vars(entry.event)["activation"])
        if activation := contract.activations.get(name):
            events_by_day.setdefault(activation.start.date(), []).append(entry)
    return events_by_day


@cache
def _event_types_naming_an_activation() -> tuple[type[Event], ...]:
    all_types = EVENT_TYPES.values()
    return tuple(event_type for event_type in all_types if "activation" in event_type.model_fields)


def _starts_measured_from_later_days(look_back: LookBack) -> Iterator[datetime]:
    """Yield the start of each activation for whose baseline AEMO selected its own or a later day.

    AEMO, the market operator, may substitute its own choice of days for a baseline, and its latest
    choice counts. If it selects 12 March for an activation on 10 March, the measurement reads the
    meter after the activation's end. Two replays that agree until that end could still measure it
    differently, so neither it nor any later measurement is reused.
    """
    for name, substitutes in look_back.substitutes.items():
        activation = look_back.contract.activations.get(name)
        selected_days = substitutes[-1].event.selected_days
        if activation and selected_days and max(selected_days) >= activation.start.date():
            yield activation.start
