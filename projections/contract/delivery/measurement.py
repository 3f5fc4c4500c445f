"""What an activation required, and what the meter shows was delivered."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby, repeat
from typing import Literal, NamedTuple

from ncess_domain.contract.activations import Activation
from ncess_domain.exact import JOULES_PER_MWH, clamp
from ncess_domain.forms.codes import Caveat, Rule
from ncess_domain.forms.interpretations import DeliveryTolerance, ShortNotice
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.meter import Reading
from ncess_domain.meter.channels import Channel
from projections.contract.delivery.agreed_limits import beyond_the_limits
from projections.contract.delivery.baselines import Baseline, LookBack
from projections.contract.delivery.evidence import (
    Weakness,
    changed_channels,
    estimates_in_the_baseline,
)

DeliveryOutcome = Literal["delivered", "under-delivery", "excused", "unmeasured"]


class Delivered(NamedTuple):
    """One activated interval that has ended. Injection is positive."""

    start: datetime
    end: datetime
    required_mw: Fraction
    baseline_mwh: Fraction | None
    metered_mwh: Fraction | None
    delivered_mw: Fraction | None
    estimated: bool | None
    outcome: DeliveryOutcome  # short notice, or an agreed limit, can excuse under-delivery


class Delivery:
    """One activation that has begun."""

    def __init__(self, look_back: LookBack, activation: Activation) -> None:
        self.look_back, self._contract = look_back, look_back.contract
        self.activation = activation
        ended = (self._contract.view.ended_by - activation.start) // activation.step
        self._ended_at = min(activation.end, activation.start + ended * activation.step)

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self.look_back, self.activation)

    @cached_property
    def tolerance(self) -> Fraction:
        """The share of what is required that is enough. A demonstration needs all of it."""
        if self.activation.is_demonstration:
            return Fraction(1)
        lenient = self._contract.reads(DeliveryTolerance.NINETY_PERCENT)
        return Fraction(9, 10) if lenient else self._contract.form.tolerance

    @property
    def at_own_cost(self) -> bool:
        """Whether the provider bears it, so that it earns nothing and leaves the ledger alone."""
        tested = self.activation.purpose == "test"
        own_test = tested and self._contract.form.has(Rule.TESTS_AT_OWN_COST)
        return own_test or self.activation.is_demonstration

    def earns_at(self, start: datetime) -> bool:
        """Whether what is delivered in an interval is paid for at all [10.3(b)]."""
        void = self._contract.reads(ShortNotice.VOIDS) and self._at_short_notice(start)
        return self._contract.form.activations_are_paid and not (self.at_own_cost or void)

    def excuse(self, start: datetime) -> str | None:
        """Why under-delivery in an interval would have no consequence, if it wouldn't."""
        if self._at_short_notice(start) and not self._contract.reads(ShortNotice.BINDS):
            return "was called at short notice"
        return beyond_the_limits(self._contract, self.activation, start)

    def _at_short_notice(self, start: datetime) -> bool:
        needs_notice = self._contract.terms.notice_minutes is not None
        return needs_notice and not self.activation.is_demonstration and start < self.notice_ends

    @cached_property
    def notice_ends(self) -> datetime:
        """The earliest start for which the notice was long enough."""
        period = timedelta(minutes=self._contract.terms.notice_minutes or 0)
        return self.activation.entry.at + period

    @cached_property
    def intervals(self) -> Sequence[Delivered]:
        activation = self.activation
        unknown: Sequence[Fraction | None] = [None] * activation.length
        baselines = self.baseline.values or unknown
        found = []
        for start, required, baseline, reading in zip(
            activation.starts(), self.required, baselines, self._readings, strict=False
        ):
            metered = Fraction(reading.joules, JOULES_PER_MWH) if reading else None
            delivered = None
            outcome: DeliveryOutcome = "unmeasured"
            if metered is not None and baseline is not None:
                response = self._contract.form.direction * (metered - baseline)
                delivered = clamp(response / self.look_back.hours, 0, required)
                is_enough = delivered >= self.tolerance * required
                outcome = "delivered" if is_enough else self.outcome_of_too_little(start)
            estimated = reading.estimated if reading else None
            figures = required, baseline, metered, delivered
            found.append(Delivered(start, start + activation.step, *figures, estimated, outcome))
        return found

    def outcome_of_too_little(self, start: datetime) -> DeliveryOutcome:
        return "excused" if self.excuse(start) else "under-delivery"

    @cached_property
    def weaknesses(self) -> Sequence[Weakness]:
        """Return each doubt about the readings that the measured intervals rest on."""
        if not self.has_readings:
            return []
        found = []
        measured = [e for e in self.intervals if e.delivered_mw is not None and e.required_mw]
        for interval in measured:
            period = interval.start, interval.end
            reading = self._readings[self._number(interval)]
            if reading and reading.unsettled:
                found.append(Weakness(Caveat.ESTIMATED_READINGS, period, period))
            on_an_average = self._contract.form.registered and not self.has_end_value(interval)
            if on_an_average and interval.outcome == "under-delivery":
                found.append(Weakness(Caveat.AVERAGE_SCADA, period, period))
        if measured:
            found += estimates_in_the_baseline(self.look_back.meter, self.baseline)
        if measured and self.changed_channels:
            whole = self.activation.start, self.activation.end
            found.append(Weakness(Caveat.CHANNELS_CHANGED, whole, whole))
        return found

    @cached_property
    def changed_channels(self) -> Sequence[Channel]:
        return changed_channels(self.look_back.meter, self.baseline) if self.has_readings else []

    def has_end_value(self, interval: Delivered) -> bool:
        """Say whether an interval was judged on the MW at its end, and not on its energy."""
        return bool(self._end_values) and self._end_values[self._number(interval)] is not None

    def _number(self, interval: Delivered) -> int:
        return (interval.start - self.activation.start) // self.activation.step

    def sources(self, start: datetime, end: datetime) -> tuple[str, ...]:
        """Return the imports whose readings are in force at its points in some time."""
        meter, points = self.look_back.meter, self.baseline.points
        at_the_end = meter.end_values.sources(points, start, end) if self._end_values else ()
        return (*meter.sources(points, start, end), *at_the_end)

    @property
    def has_readings(self) -> bool:
        return any(self._readings)

    @property
    def fell_short(self) -> bool:
        return self.has_readings and bool(self._spans["under-delivery"])

    def shortfalls(self) -> Iterator[Span]:
        """The under-delivery that counts against the provider."""
        counts = self.fell_short and not self.at_own_cost
        return iter(self._spans["under-delivery"] if counts else ())

    def unmeasured(self) -> Iterator[Span]:
        if self.has_readings:
            yield from self._spans["unmeasured"]
        elif self._readings:  # with no reading at all, there is no need to work the baseline
            yield Span(self.activation.start, self._ended_at, self.activation.events)

    def unfinished(self) -> Iterator[Span]:
        """The intervals yet to end. A finer ledger already has rows for the first of them."""
        if self._ended_at < self.activation.end:
            yield Span(self._ended_at, self.activation.end, self.activation.events)

    @cached_property
    def awaited(self) -> Sequence[tuple[datetime, Fraction]]:
        """The start and required MW of each interval that has begun, but can't be measured yet."""
        if not (any(self.unmeasured()) or any(self.unfinished())):
            return []
        measured = self.intervals if self.has_readings else ()
        known = {each.start for each in measured if each.delivered_mw is not None}
        every = zip(self.activation.starts(), self.required, strict=True)
        as_at = self._contract.view.as_at
        return [(start, mw) for start, mw in every if start <= as_at and start not in known]

    @cached_property
    def events(self) -> tuple[str, ...]:
        quantity = self._contract.service_quantity
        set_by = (quantity.step_at(start).entry.name for start in self.activation.starts())
        end_values = self.sources(self.activation.start, self._ended_at) if self._end_values else ()
        return distinct([*self.baseline.events(), *end_values, *set_by])

    @cached_property
    def _readings(self) -> Sequence[Reading | None]:
        start, minutes = self.activation.start, self._contract.metered_minutes
        energy = self.look_back.meter.readings(self.baseline.points, start, self._ended_at, minutes)
        if not self._end_values:
            return energy
        return [at_end or mean for at_end, mean in zip(self._end_values, energy, strict=True)]

    @cached_property
    def _end_values(self) -> Sequence[Reading | None]:
        """Return the SCADA value at the end of each interval, or nothing if none has one."""
        if not self._contract.form.registered:
            return []
        start, minutes = self.activation.start, self._contract.metered_minutes
        meter = self.look_back.meter.end_values
        values = meter.readings(self.baseline.points, start, self._ended_at, minutes)
        return values if any(values) else []

    @cached_property
    def _spans(self) -> Mapping[DeliveryOutcome, Sequence[Span]]:
        spans: dict[DeliveryOutcome, list[Span]] = {"under-delivery": [], "unmeasured": []}
        for each in self.intervals:
            if each.outcome in spans:
                events = (*self.activation.events, *self._sources(each))
                spans[each.outcome].append(Span(each.start, each.end, events))
        return spans

    def _sources(self, interval: Delivered) -> tuple[str, ...]:
        return self.sources(interval.start, interval.end)

    @cached_property
    def required(self) -> Sequence[Fraction]:
        """Return the MW that each interval required, whether or not it has begun."""
        contract, activation = self._contract, self.activation
        instructed: Iterable[Decimal | None] = activation.instructed() or repeat(None)
        quantities = (contract.quantity_owed(activation, start) for start in activation.starts())
        figures: list[Fraction] = []
        for (mw, msq), alike in groupby(zip(instructed, quantities, strict=False)):
            if mw is None:
                required = msq
            elif contract.form.has(Rule.INSTRUCTION_BINDS):
                required = Fraction(mw)
            else:
                required = clamp(Fraction(mw - (contract.terms.baseline_mw or 0)), 0, msq)
            figures += (required for _ in alike)
        return figures
