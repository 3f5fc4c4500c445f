"""Lets replays of one history share the activations that they can't disagree about.

Judging a decision, writing a receipt or moving a date each replays the contract again, and most of
a replay's time goes on baselines. An activation is measured from what came before its end. So if
two replays agree on all that a measurement reads up to some time, each activation that ended by
then is the same in both. `_differences` has to list all that it reads: a test holds it to that.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from itertools import chain, compress, count, groupby
from operator import attrgetter, ne
from typing import NamedTuple, TypeVar

from ncess_domain.calendar import start_of
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, Import
from ncess_domain.events.quantity import ServiceQuantityDeclared
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.forms.codes import Cause, Topic
from ncess_domain.history.view import Entry
from projections.contract.delivery.baselines import LookBack
from projections.contract.delivery.measurement import Delivery

REPLAYS_KEPT = 4
_MEASURED_BY = (Topic.BASELINE, Topic.DELIVERY, Cause.UNDER_DELIVERY)  # what such choices bear on

T = TypeVar("T")


class _Measured(NamedTuple):
    look_back: LookBack
    deliveries: Mapping[str, Delivery]


class Measurements:
    """The deliveries of the last few replays that had any of their own, or were of use."""

    def __init__(self) -> None:
        self._kept: list[_Measured] = []

    def deliveries(self, look_back: LookBack) -> dict[str, Delivery]:
        """Each activation that has begun, in order of start."""
        contract = look_back.contract
        begun = [a for a in contract.activations.values() if a.start <= contract.view.as_at]
        shared: list[Delivery] = []
        useful, idle = list[_Measured](), list[_Measured]()
        for earlier in sorted(self._kept, key=lambda each: -len(each.deliveries)):
            done = len(shared)
            if done < len(begun) and begun[done].name in earlier.deliveries:
                until = measured_alike_until(look_back, earlier.look_back)
                for activation in begun[done:]:
                    if activation.end > until:
                        break
                    shared.append(earlier.deliveries[activation.name])
            (useful if len(shared) > done else idle).append(earlier)
        own = [Delivery(look_back, activation) for activation in begun[len(shared) :]]
        _read_ahead(look_back, own)
        found = {each.activation.name: each for each in (*shared, *own)}
        newest = [_Measured(look_back, found)] if own else []
        self._kept = [*newest, *useful, *idle][:REPLAYS_KEPT]
        return found


def _read_ahead(look_back: LookBack, deliveries: Sequence[Delivery]) -> None:
    if deliveries and look_back.contract.view.of(Import):
        for points, alike in groupby((each.baseline for each in deliveries), attrgetter("points")):
            days = (day for baseline in alike for day in (*baseline.selected_days, baseline.day))
            look_back.meter.expect(points, days)


def measured_alike_until(one: LookBack, other: LookBack) -> datetime:
    """An activation that ends by this time is measured alike in both."""
    return min(_differences(one, other))


def _differences(one: LookBack, other: LookBack) -> Iterator[datetime]:
    """For each thing that a measurement reads, a time before which the two agree on it."""
    ours, theirs = one.contract, other.contract
    if _settings(ours) != _settings(theirs):
        yield datetime.min
        return
    yield from (ours.view.ended_by, theirs.view.ended_by)
    start = attrgetter("start")
    yield from _first_unlike(ours.activations.values(), theirs.activations.values(), start)
    yield from _first_unlike(ours.points, theirs.points, start)
    yield from _first_unlike(ours.msq, theirs.msq, start)
    yield from _first_unlike(ours.service_quantity, theirs.service_quantity, start)
    yield from _first_unlike(_declarations(ours), _declarations(theirs), lambda e: e.event.start)
    yield from (start_of(day) for day, _ in one.exclusions.items() ^ other.exclusions.items())
    yield from _first_unlike(_rulings(ours), _rulings(theirs), lambda ruling: ruling[0])
    yield from _first_unlike(_counted(one), _counted(other), start)
    yield from _looking_forward(one)
    yield one.meter.differs_from(other.meter, ours.points_ever)


def _settings(contract: Contract) -> object:
    choices = [each for each in contract.choices.values() if each.bears_on in _MEASURED_BY]
    return contract.opening, choices, contract.business_days.holidays


def _declarations(contract: Contract) -> list[Entry[ServiceQuantityDeclared]]:
    """Return every declaration, since one that is replaced still binds the notices under it."""
    return sorted(contract.view.of(ServiceQuantityDeclared), key=lambda entry: entry.event.start)


def _counted(look_back: LookBack) -> Iterator[Activation]:
    """Whether a demonstration makes an Activated Day turns on when the contract starts."""
    return chain.from_iterable(look_back.activated.values())


def _first_unlike(
    ours: Iterable[T], theirs: Iterable[T], start: Callable[[T], datetime]
) -> list[datetime]:
    """When two series in time order part."""
    one, other = [*ours], [*theirs]
    alike = next(compress(count(), map(ne, one, other)), min(len(one), len(other)))
    return [start(series[alike]) for series in (one, other) if alike < len(series)]


def _rulings(contract: Contract) -> list[tuple[datetime, object]]:
    """Each event about an activation, with its day, all of which shares one adjustment."""
    activations, view = contract.activations, contract.view
    return sorted(
        (start_of(activations[name].start.date()), entry)
        for entry in view.of(*_about_an_activation())
        if (name := view.canonical(vars(entry.event)["activation"])) in activations
    )


@cache
def _about_an_activation() -> tuple[type[Event], ...]:
    return tuple(kind for kind in EVENT_TYPES.values() if "activation" in kind.model_fields)


def _looking_forward(look_back: LookBack) -> Iterator[datetime]:
    """AEMO may select any days for a baseline, even ones that come after it."""
    for name, (*_, latest) in look_back.substitutes.items():
        activation = look_back.contract.activations.get(name)
        if activation and max(latest.event.selected_days or [date.min]) >= activation.start.date():
            yield activation.start
