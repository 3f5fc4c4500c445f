"""Measure one activation: what it required in each interval, and what the meter shows it delivered.

An activation is a call for the service: by AEMO, or by the provider as a demonstration. The
baseline is what the meter would have read without it, and the MSQ is the MW contracted for. In each
interval,

    delivered MW = (metered MWh − baseline MWh) ÷ its hours, from 0 up to what is required

where export (Injection) is positive. The sign is reversed for a service that lowers export. Too
little is under-delivery, which makes the interval unavailable unless it is excused. An interval
that lacks a reading or a baseline is unmeasured. These results feed the payments, and the
availability ledger, which says whether the service was available in each interval.

A contract's `form` is the standard contract that it was made on: `form.has(rule)` says whether a
rule applies under it. `contract.reads(choice)` says whether an unclear clause is interpreted that
way. A `Span` is a stretch of time, with the names of the events behind it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby, repeat
from typing import Literal, NamedTuple

from ncess_domain.codes import Caveat, Rule
from ncess_domain.contract.activations import Activation
from ncess_domain.exact import JOULES_PER_MWH, clamp
from ncess_domain.forms.interpretations import DeliveryTolerance, ShortNotice
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.meter import Reading
from ncess_domain.meter.channels import Channel
from projections.contract.delivery.agreed_limits import beyond_the_limits
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.evidence import (
    Weakness,
    changed_channels,
    estimates_in_the_baseline,
)
from projections.contract.delivery.look_back import LookBack

DeliveryOutcome = Literal["delivered", "under-delivery", "excused", "unmeasured"]


class MeasuredInterval(NamedTuple):
    """This is one activated interval that has ended. A figure is None if it isn't known yet."""

    start: datetime
    end: datetime
    required_mw: Fraction
    baseline_mwh: Fraction | None  # export is positive, in this and in `metered_mwh`
    metered_mwh: Fraction | None
    delivered_mw: Fraction | None
    estimated: bool | None  # the reading is an estimate
    outcome: DeliveryOutcome  # short notice, or an agreed limit, can excuse under-delivery


class Delivery:
    """A delivery measures one activation that has begun. Each part is worked out on demand."""

    def __init__(self, look_back: LookBack, activation: Activation) -> None:
        self.look_back = look_back  # the contract, its meter, and what its baselines share
        self._contract = look_back.contract
        self.activation = activation
        # An interval, of length `step`, can be measured only if it is over by `view.ended_by`, the
        # cutoff time of the report.
        intervals_ended = (self._contract.view.ended_by - activation.start) // activation.step
        self._ended_until = min(
            activation.end, activation.start + intervals_ended * activation.step
        )
        # `doubts.deliveries.supposed` caches hypothetical versions of this delivery here, in which
        # doubtful intervals take their best or worst outcome. Each is kept with its inputs.
        self.suppositions: dict[str, tuple[object, Delivery]] = {}

    # What was required

    @cached_property
    def required(self) -> Sequence[Fraction]:
        """Return the MW that each interval required, whether or not it has begun."""
        contract, activation = self._contract, self.activation
        # `instructed` is the MW that the notice asks for in each interval. `owed` is the most that
        # the contract lets it ask for, which is usually the MSQ.
        instructed: Iterable[Decimal | None] = activation.instructed() or repeat(None)
        owed = (contract.quantity_owed(activation, start) for start in activation.starts())
        required: list[Fraction] = []
        # Neighbouring intervals are usually alike, so each run of them is worked out once.
        for (instructed_mw, owed_mw), run in groupby(zip(instructed, owed, strict=False)):
            required_mw = self._required_mw(instructed_mw, owed_mw)
            required += (required_mw for _ in run)
        return required

    def _required_mw(self, instructed_mw: Decimal | None, owed_mw: Fraction) -> Fraction:
        """Return the MW that one interval required, given what was instructed and what is owed.

        With 10 MW owed, an instruction for 6 MW requires 6. One for 12 MW requires only 10, unless
        the form has INSTRUCTION_BINDS. Under the other forms, any fixed `baseline_mw` is taken off
        first: with a baseline of 4 MW, an instruction for 12 MW requires 8.
        """
        if instructed_mw is None:  # a demonstration asks for no figure, and has to show the MSQ
            return owed_mw
        if self._contract.form.has(Rule.INSTRUCTION_BINDS):  # all is required, even above the MSQ
            return Fraction(instructed_mw)
        # Where the terms fix a baseline in MW, only the part of an instruction above it is service.
        beyond_baseline = instructed_mw - (self._contract.terms.baseline_mw or 0)
        return clamp(Fraction(beyond_baseline), 0, owed_mw)

    @cached_property
    def tolerance(self) -> Fraction:
        """Return the fraction of the required MW that must be delivered: 1 for a demonstration."""
        if self.activation.is_demonstration:
            return Fraction(1)
        if self._contract.reads(DeliveryTolerance.NINETY_PERCENT):
            return Fraction(9, 10)
        return self._contract.form.tolerance

    # What was delivered

    @cached_property
    def baseline(self) -> Baseline:
        """Return the baseline: its metered `points`, and its `values` in MWh if they are known."""
        return Baseline(self.look_back, self.activation)

    @cached_property
    def intervals(self) -> Sequence[MeasuredInterval]:
        """Return the measurement of each interval that has ended.

        Suppose 10 MW more export is required for half an hour, and the baseline is −8 MWh (a load).
        A reading of −3.5 MWh is 4.5 MWh higher, so 9 MW was delivered, which is just enough at a
        tolerance of 90%. A reading of −2 MWh works out at 12 MW, but counts as the 10 required.
        """
        activation = self.activation
        baselines: Iterable[Fraction | None] = self.baseline.values or repeat(None)
        intervals = []
        # The readings stop at the last interval that has ended, and so does the loop.
        for start, required, baseline, reading in zip(
            activation.starts(), self.required, baselines, self._readings, strict=False
        ):
            metered = Fraction(reading.joules, JOULES_PER_MWH) if reading else None
            delivered = None
            outcome: DeliveryOutcome = "unmeasured"
            if metered is not None and baseline is not None:
                sign = self._contract.form.direction  # 1 to raise export, or -1 to lower it
                response_mwh = sign * (metered - baseline)
                hours_per_interval = self.look_back.hours
                delivered = clamp(response_mwh / hours_per_interval, 0, required)
                is_enough = delivered >= self.tolerance * required
                outcome = "delivered" if is_enough else self.outcome_of_too_little(start)
            end = start + activation.step
            estimated = reading.estimated if reading else None
            intervals.append(
                MeasuredInterval(
                    start, end, required, baseline, metered, delivered, estimated, outcome
                )
            )
        return intervals

    @cached_property
    def has_readings(self) -> bool:
        """Say whether any interval has a reading. If none has, the slow baseline can be skipped."""
        return self.look_back.has_imports and any(self._readings)

    @cached_property
    def _readings(self) -> Sequence[Reading | None]:
        """Return each ended interval's reading: its end value if it has one, else its energy.

        An end value is the MW at the interval's end. It is stored as the energy that this power
        would give over the interval, so the two sorts of reading are used alike.
        """
        energies = self.look_back.meter.readings(
            self.baseline.points,
            self.activation.start,
            self._ended_until,
            self._contract.metered_minutes,
        )
        if not self._end_values:
            return energies
        return [at_end or energy for at_end, energy in zip(self._end_values, energies, strict=True)]

    @cached_property
    def _end_values(self) -> Sequence[Reading | None]:
        """Return the telemetered (SCADA) value at each interval's end, or [] if none has one.

        Only a registered facility, which is dispatched through the market, is judged on these.
        """
        if not self._contract.form.registered:
            return []
        end_values = self.look_back.meter.end_values.readings(
            self.baseline.points,
            self.activation.start,
            self._ended_until,
            self._contract.metered_minutes,
        )
        return end_values if any(end_values) else []

    def has_end_value(self, interval: MeasuredInterval) -> bool:
        """Say whether an interval was judged on the MW at its end, and not on its energy."""
        return bool(self._end_values) and self._end_values[self._index_of(interval)] is not None

    def _index_of(self, interval: MeasuredInterval) -> int:
        return (interval.start - self.activation.start) // self.activation.step

    # What is paid for, and what is excused

    @property
    def at_own_cost(self) -> bool:
        """Say whether the provider bears the cost, as for a demonstration or some forms' tests.

        The activation then earns nothing, and a shortfall in it doesn't count against the provider.
        """
        is_test = self.activation.purpose == "test"
        is_own_test = is_test and self._contract.form.has(Rule.TESTS_AT_OWN_COST)
        return is_own_test or self.activation.is_demonstration

    def earns_at(self, start: datetime) -> bool:
        """Say whether what is delivered in the interval at `start` is paid for (clause 10.3(b))."""
        # On one interpretation, an interval that was called at short notice earns nothing.
        is_void = self._contract.reads(ShortNotice.VOIDS) and self._is_at_short_notice(start)
        return self._contract.form.activations_are_paid and not (self.at_own_cost or is_void)

    def excuse(self, start: datetime) -> str | None:
        """Return words for why a shortfall in the interval at `start` is excused, or else None."""
        # Short notice is an excuse, unless the interpretation is that such a call still binds.
        if self._is_at_short_notice(start) and not self._contract.reads(ShortNotice.BINDS):
            return "was called at short notice"
        # Some forms also excuse a call that is outside the agreed hours, days or counts.
        return beyond_the_limits(self._contract, self.activation, start)

    def outcome_of_too_little(self, start: datetime) -> DeliveryOutcome:
        """Return the outcome that the interval at `start` has if it delivers too little."""
        return "excused" if self.excuse(start) else "under-delivery"

    @cached_property
    def notice_ends(self) -> datetime:
        """Return when the agreed period of notice ran out.

        An interval that starts earlier is at short notice. Suppose 60 minutes are agreed, and a
        call made at 16:20 is for 17:00 onwards. The notice ends at 17:20, so the half hour from
        17:00 is at short notice, and the one from 17:30 isn't.
        """
        notice_period = timedelta(minutes=self._contract.terms.notice_minutes or 0)
        return self.activation.entry.at + notice_period

    def _is_at_short_notice(self, start: datetime) -> bool:
        needs_notice = self._contract.terms.notice_minutes is not None
        return needs_notice and not self.activation.is_demonstration and start < self.notice_ends

    # The spans of time that go into the availability ledger

    @property
    def fell_short(self) -> bool:
        """Say whether any interval is under-delivery, even if the provider bears the cost."""
        return self.has_readings and bool(self._spans_by_outcome["under-delivery"])

    def shortfalls(self) -> Iterator[Span]:
        """Yield each interval of under-delivery that counts against the provider."""
        if self.fell_short and not self.at_own_cost:
            yield from self._spans_by_outcome["under-delivery"]

    def unmeasured(self) -> Iterator[Span]:
        """Yield the activated time that has ended, but lacks a reading or a baseline."""
        if self.has_readings:
            yield from self._spans_by_outcome["unmeasured"]
        elif self._ended_until > self.activation.start:  # some have ended, all without a reading
            yield Span(self.activation.start, self._ended_until, self.activation.events)

    def unfinished(self) -> Iterator[Span]:
        """Yield the activated time that is yet to end.

        The ledger needs this because its intervals may be shorter than the meter's. Ten minutes
        into a metered half hour, two five-minute rows of the ledger exist, but can't be measured.
        """
        if self._ended_until < self.activation.end:
            yield Span(self._ended_until, self.activation.end, self.activation.events)

    @cached_property
    def _spans_by_outcome(self) -> Mapping[DeliveryOutcome, Sequence[Span]]:
        """Return a span for each interval that is under-delivery, and each that is unmeasured."""
        spans: dict[DeliveryOutcome, list[Span]] = {"under-delivery": [], "unmeasured": []}
        for interval in self.intervals:
            if interval.outcome in spans:
                events = (*self.activation.events, *self._sources(interval))
                spans[interval.outcome].append(Span(interval.start, interval.end, events))
        return spans

    def _sources(self, interval: MeasuredInterval) -> tuple[str, ...]:
        """Return the imports to cite for an interval. The hypothetical subclass overrides this."""
        return self.sources(interval.start, interval.end)

    # What the measurement rests on, and what is doubtful about it

    @cached_property
    def events(self) -> tuple[str, ...]:
        """Return the name of every event that the measurement rests on."""
        names = list(self.baseline.events())
        if self._end_values:
            names += self.sources(self.activation.start, self._ended_until)
        # The contracted MW changes in steps. Add the event (`entry`) behind each interval's step.
        mw_steps = self._contract.service_quantity
        names += (mw_steps.step_at(start).entry.name for start in self.activation.starts())
        return distinct(names)

    def sources(self, start: datetime, end: datetime) -> tuple[str, ...]:
        """Return the names of the imports that supply the readings between two times."""
        meter, points = self.look_back.meter, self.baseline.points
        of_end_values = meter.end_values.sources(points, start, end) if self._end_values else ()
        return (*meter.sources(points, start, end), *of_end_values)

    @cached_property
    def awaited(self) -> Sequence[tuple[datetime, Fraction]]:
        """Return the start and required MW of each interval that has begun, but isn't measured.

        At 17:40, in an activation from 17:00 to 19:00 with no readings yet, these are the half
        hours from 17:00 and 17:30. `unmeasured` gives only the time that has ended (17:00 to
        17:30), and `unfinished` gives all the rest (17:30 to 19:00). The report of each call's cost
        uses this to tell what is still to be measured.
        """
        if not (any(self.unmeasured()) or any(self.unfinished())):
            return []
        ended = self.intervals if self.has_readings else ()
        measured = {interval.start for interval in ended if interval.delivered_mw is not None}
        as_at = self._contract.view.as_at
        return [
            (start, required_mw)
            for start, required_mw in zip(self.activation.starts(), self.required, strict=True)
            if start <= as_at and start not in measured
        ]

    @cached_property
    def weaknesses(self) -> Sequence[Weakness]:
        """Return each doubt about the readings that the measured intervals rest on.

        In a `Weakness`, `read` is the time of the doubtful readings, and `measures` is the
        activated time whose result could change. For an estimate in the activated half hour from
        17:00, both are that half hour. For an estimate in the baseline, `read` may be days earlier.
        An interval that required 0 MW is skipped, since it delivers 0 whatever the meter reads.
        """
        if not self.has_readings:
            return []
        measured = [
            interval
            for interval in self.intervals
            if interval.delivered_mw is not None and interval.required_mw
        ]
        if not measured:
            return []
        weaknesses = []
        for interval in measured:
            times = (interval.start, interval.end)
            reading = self._readings[self._index_of(interval)]
            if reading and reading.unsettled:  # it is an estimate that is due to be replaced
                weaknesses.append(Weakness(Caveat.ESTIMATED_READINGS, measures=times, read=times))
            # A registered facility should be judged on its MW at the interval's end. Without that
            # value its average is used, which can look short even though it ramped up in time.
            is_an_average = self._contract.form.registered and not self.has_end_value(interval)
            if is_an_average and interval.outcome == "under-delivery":
                weaknesses.append(Weakness(Caveat.AVERAGE_SCADA, measures=times, read=times))
        weaknesses += estimates_in_the_baseline(self.look_back.meter, self.baseline)
        if self.changed_channels:
            whole = (self.activation.start, self.activation.end)
            weaknesses.append(Weakness(Caveat.CHANNELS_CHANGED, measures=whole, read=whole))
        return weaknesses

    @cached_property
    def changed_channels(self) -> Sequence[Channel]:
        """Return the meter channels that were in service for only some of the readings used."""
        return changed_channels(self.look_back.meter, self.baseline) if self.has_readings else []
