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
from ncess_domain.forms.codes import Rule
from ncess_domain.forms.interpretations import DeliveryTolerance, ShortNotice
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.meter import Reading
from projections.contract.agreed_limits import beyond_the_limits
from projections.contract.baselines import Baseline, LookBack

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
        self._look_back, self._contract = look_back, look_back.contract
        self.activation = activation
        ended = (self._contract.view.ended_by - activation.start) // activation.step
        self._ended_at = min(activation.end, activation.start + ended * activation.step)

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self._look_back, self.activation)

    @property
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

    @property
    def notice_ends(self) -> datetime:
        """The earliest start for which the notice was long enough."""
        period = timedelta(minutes=self._contract.terms.notice_minutes or 0)
        return self.activation.entry.at + period

    @cached_property
    def intervals(self) -> Sequence[Delivered]:
        activation, tolerance = self.activation, self.tolerance
        unknown: Sequence[Fraction | None] = [None] * activation.length
        baselines = self.baseline.values or unknown
        found = []
        for start, required, baseline, reading in zip(
            activation.starts(), self._required(), baselines, self._readings, strict=False
        ):
            metered = Fraction(reading.joules, JOULES_PER_MWH) if reading else None
            delivered = None
            outcome: DeliveryOutcome = "unmeasured"
            if metered is not None and baseline is not None:
                response = self._contract.form.direction * (metered - baseline)
                delivered = clamp(response / self._look_back.hours, 0, required)
                outcome = "delivered"
                if delivered < tolerance * required:
                    outcome = "excused" if self.excuse(start) else "under-delivery"
            estimated = reading.estimated if reading else None
            figures = required, baseline, metered, delivered
            found.append(Delivered(start, start + activation.step, *figures, estimated, outcome))
        return found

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
        every = zip(self.activation.starts(), self._required(), strict=True)
        as_at = self._contract.view.as_at
        return [(start, mw) for start, mw in every if start <= as_at and start not in known]

    @cached_property
    def events(self) -> tuple[str, ...]:
        quantity = self._contract.service_quantity
        set_by = (quantity.step_at(start).entry.name for start in self.activation.starts())
        return distinct([*self.baseline.events(), *set_by])

    @cached_property
    def _readings(self) -> Sequence[Reading | None]:
        start, minutes = self.activation.start, self._contract.metered_minutes
        return self._look_back.meter.readings(self.baseline.points, start, self._ended_at, minutes)

    @cached_property
    def _spans(self) -> Mapping[DeliveryOutcome, Sequence[Span]]:
        meter, points = self._look_back.meter, self.baseline.points
        spans: dict[DeliveryOutcome, list[Span]] = {"under-delivery": [], "unmeasured": []}
        for each in self.intervals:
            if each.outcome in spans:
                events = (*self.activation.events, *meter.sources(points, each.start, each.end))
                spans[each.outcome].append(Span(each.start, each.end, events))
        return spans

    def _required(self) -> Iterator[Fraction]:
        contract, activation = self._contract, self.activation
        instructed: Iterable[Decimal | None] = activation.instructed() or repeat(None)
        quantities = map(contract.service_quantity.at, activation.starts())
        for (mw, msq), alike in groupby(zip(instructed, quantities, strict=False)):
            if mw is None:
                required = msq
            elif contract.form.has(Rule.INSTRUCTION_BINDS):
                required = Fraction(mw)
            else:
                required = clamp(Fraction(mw - (contract.terms.baseline_mw or 0)), 0, msq)
            yield from (required for _ in alike)
