"""Find the readings behind an activation's baseline that can't be relied on yet.

An activation is a call for the service. It is measured against a baseline: the mean of some
selected earlier days at the same times, plus an adjustment for the hours just before the day's
first call. `Delivery.weaknesses` asks here for two faults, either of which keeps the money from
being final: a reading that is still an estimate, and a meter channel that is present for only
some of the times that the measurement uses.

The baseline just described is the "ten-day" method. A window is a (start, end) pair of times on the
activation's day, and the same hours are read on each earlier day. AEMO, the market operator, may
substitute its own figures for the mean or the adjustment, and those then depend on no readings.

A point is a metered site, and a `Channel` is a (point, channel name) pair. The market's NEM12 files
list each channel; a plain table may give only a point's net value, under the name `NET`.
"""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from ncess_domain.codes import Caveat
from ncess_domain.meter import Meter
from ncess_domain.meter.channels import NET, Channel
from projections.contract.delivery.baselines import Baseline, TimeRange


class Weakness(NamedTuple):
    """A weakness is some doubtful readings, with the part of an activation that rests on them."""

    caveat: Caveat  # what is doubtful
    measures: TimeRange  # the activated time whose measurement could change
    read: TimeRange  # the time of the doubtful readings, which may be on an earlier day


def estimates_in_the_baseline(meter: Meter, baseline: Baseline) -> Iterator[Weakness]:
    """Yield a weakness for each estimated reading that a baseline has used."""
    if baseline.method != "ten-day":  # no other method reads the meter
        return
    activation = baseline.activation
    step = activation.step  # the length of one interval
    whole_activation = (activation.start, activation.end)

    def estimates(owner: Baseline, day: date, window: TimeRange) -> Iterator[tuple[int, TimeRange]]:
        """Yield the index and the time of each estimate on a day, at a window's times of day.

        `owner` is the baseline that the window belongs to.
        """
        # Move the window from the owner's own day to `day`.
        start, end = (moment + (day - owner.day) for moment in window)
        readings = meter.readings(owner.points, start, end, step.seconds // 60)
        for index, reading in enumerate(readings):
            if reading and reading.unsettled:  # it is an estimate, which may be replaced
                yield index, (start + index * step, start + (index + 1) * step)

    # The mean is taken for each time of day, so an estimate on a selected day affects only the
    # activation's interval at that same time of day.
    is_mean_substituted = baseline.has_substitute("preliminary_mwh")  # the mean before adjustment
    if not is_mean_substituted:
        for day in baseline.selected_days:
            for index, read in estimates(baseline, day, whole_activation):
                start = activation.start + index * step
                measures = (start, start + step)
                # But if only some days are kept, its replacement could change which they are.
                if baseline.keeps_some_days:
                    measures = whole_activation
                yield Weakness(Caveat.ESTIMATED_READINGS, measures, read)

    for owner, day, window in _windows_bearing_on_every_interval(baseline):
        for _, read in estimates(owner, day, window):
            yield Weakness(Caveat.ESTIMATED_READINGS, whole_activation, read)


def _windows_bearing_on_every_interval(
    baseline: Baseline,
) -> Iterator[tuple[Baseline, date, TimeRange]]:
    """Yield each (baseline, day, window) whose readings affect the whole activation.

    Those are the windows that were read for the adjustment, and for ranking days. Days are ranked
    by their demand when there are too few ordinary days, and some with activations must be used.
    """
    for day, window in baseline.days_ranked():
        yield baseline, day, window
    if baseline.adjustment and baseline.adjustment.measured:  # rather than substituted by AEMO
        # A day's later activations reuse the adjustment of its first. That adjustment compares the
        # window on the day itself with the same window on the first activation's kept days.
        first = baseline.first_of_day
        for day in (*first.kept_days, first.day):
            yield first, day, first.adjustment_window
        if first.keeps_some_days:  # every selected day's demand had a part in choosing those days
            for day in first.selected_days:
                yield first, day, (first.activation.start, first.activation.end)
        if first is not baseline:  # ranking may have chosen those days, so it matters here too
            for day, window in first.days_ranked():
                yield first, day, window


def changed_channels(meter: Meter, baseline: Baseline) -> list[Channel]:
    """Return the channels that are present for only some of the times that a measurement reads.

    They matter because a channel that is left out of a file looks like load that was shed.
    The list is empty for any method but "ten-day", since no other reads the meter.
    """
    if baseline.method != "ten-day" or not baseline.values:  # no values: it isn't worked out yet
        return []
    # Find the earliest time that is read on the activation's own day. That is the activation's
    # start, or the start of the adjustment's window if the adjustment came from readings.
    first_read = baseline.activation.start
    if baseline.adjustment and baseline.adjustment.measured:
        first_read, _ = baseline.first_of_day.adjustment_window
    own_channels = baseline.channels(baseline.day)  # those of the activation itself
    return sorted(
        _differing_on_selected_days(baseline, own_channels)
        | _differing_at_the_extremes(meter, baseline, own_channels, first_read)
        | _netted_from_differing_counts(meter, baseline, first_read)
    )


def _differing_on_selected_days(
    baseline: Baseline, own_channels: frozenset[Channel]
) -> set[Channel]:
    """Return the channels that a selected day has and the activation lacks, or the reverse.

    `NET` is compared like any other channel. If one day has channels E1 and E2 and another has only
    a net value, they differ, because nothing shows that the net value includes both.
    """
    differing: set[Channel] = set()
    for day in baseline.selected_days:
        channels = baseline.channels(day)
        if channels is not own_channels:  # usually the same object, so no need to compare
            differing |= own_channels ^ channels
    return differing


def _differing_at_the_extremes(
    meter: Meter, baseline: Baseline, own_channels: frozenset[Channel], first_read: datetime
) -> set[Channel]:
    """Return the channels that differ in the very first or the very last interval that is read.

    That catches a channel which starts or stops part of the way through the hours that are read.
    """
    activation = baseline.activation
    earliest_day = min([baseline.day, *baseline.selected_days])
    first_interval = first_read + (earliest_day - baseline.day)
    last_interval = activation.end - activation.step
    differing: set[Channel] = set()
    for start in (first_interval, last_interval):
        channels = meter.channels(baseline.points, start, start + activation.step)
        if channels is not own_channels:
            difference = channels ^ own_channels
            # Unlike the check of selected days, this ignores a point that has a net value on one
            # side only. The net value is taken to stand for all of that point's channels.
            netted_points = {point for point, name in difference if name == NET}
            differing |= {(point, name) for point, name in difference if point not in netted_points}
    return differing


def _netted_from_differing_counts(
    meter: Meter, baseline: Baseline, first_read: datetime
) -> set[Channel]:
    """Return the net values that were summed from more channels at some times than at others.

    A table's channels are stored as one net value unless they have NEM12 names, such as E1. Only
    the number of channels in that sum is kept, so only that number can be compared.
    """
    shifts = (day - baseline.day for day in (baseline.day, *baseline.selected_days))
    times_read = [(first_read + shift, baseline.activation.end + shift) for shift in shifts]
    return {(point, NET) for point in meter.unevenly_netted(baseline.points, times_read)}
