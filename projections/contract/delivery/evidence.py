"""The readings behind an activation's measurement that can't be relied on yet."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from ncess_domain.forms.codes import Caveat
from ncess_domain.meter import Meter
from ncess_domain.meter.channels import NET, Channel
from projections.contract.delivery.baselines import Baseline

Period = tuple[datetime, datetime]


class Weakness(NamedTuple):
    """Some doubtful readings, and the part of an activation that is measured by them."""

    caveat: Caveat
    measures: Period
    read: Period


def estimates_in_the_baseline(meter: Meter, baseline: Baseline) -> Iterator[Weakness]:
    """Yield each estimate that steps 1, 2 or 4 of a baseline have used."""
    if baseline.method != "ten-day":
        return
    activation = baseline.activation
    step, whole = activation.step, (activation.start, activation.end)

    def estimates(of: Baseline, day: date, window: Period) -> Iterator[tuple[int, Period]]:
        start, end = (moment + (day - of.day) for moment in window)
        readings = meter.readings(of.points, start, end, step.seconds // 60)
        for number, reading in enumerate(readings):
            if reading and reading.unsettled:
                yield number, (start + number * step, start + (number + 1) * step)

    # Step 2 takes the mean for each time of day, so one estimate bears on one interval.
    for day in () if baseline.has_substitute("preliminary_mwh") else baseline.selected_days:
        for number, read in estimates(baseline, day, whole):
            start = activation.start + number * step
            yield Weakness(Caveat.ESTIMATED_READINGS, (start, start + step), read)

    # The adjustment, and the ranking that chooses the days, bear on every interval.
    windows = [(baseline, day, window) for day, window in baseline.days_ranked()]
    if baseline.adjustment and baseline.adjustment.measured:
        first = baseline.first_of_day
        days = (*first.selected_days, first.day)
        windows += [(first, day, first.adjustment_window) for day in days]
        if first is not baseline:
            windows += [(first, day, window) for day, window in first.days_ranked()]
    for worksheet, day, window in windows:
        for _, read in estimates(worksheet, day, window):
            yield Weakness(Caveat.ESTIMATED_READINGS, whole, read)


def changed_channels(meter: Meter, baseline: Baseline) -> list[Channel]:
    """Return the channels that are in service for only some of what measures an activation.

    A channel that is left out of a file looks like load that was shed.
    """
    if baseline.method != "ten-day" or not baseline.values:
        return []
    activation, points = baseline.activation, baseline.points
    own = baseline.channels(baseline.day)
    changed: set[Channel] = set()
    # A table's net value can't show that it has all the channels of another day's NEM12.
    for day in baseline.selected_days:
        if (on_that_day := baseline.channels(day)) is not own:
            changed |= own ^ on_that_day

    # A channel may also start or stop within the hours that are read.
    first_read = activation.start
    if baseline.adjustment and baseline.adjustment.measured:
        first_read = baseline.first_of_day.adjustment_window[0]
    opens = first_read + (min([baseline.day, *baseline.selected_days]) - baseline.day)
    for start in (opens, activation.end - activation.step):
        in_service = meter.channels(points, start, start + activation.step)
        if in_service is not own:
            # A table's net value stands for all of its point's channels.
            netted = {point for point, name in in_service ^ own if name == NET}
            changed |= {channel for channel in in_service ^ own if channel[0] not in netted}

    # A table's unnumbered channels are stored as one value, so only their count can be compared.
    shifts = (day - baseline.day for day in (baseline.day, *baseline.selected_days))
    spans = [(first_read + shift, activation.end + shift) for shift in shifts]
    changed |= {(point, NET) for point in meter.unevenly_netted(points, spans)}
    return sorted(changed)
