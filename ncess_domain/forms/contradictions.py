"""Finds the values of a form file that can't be right together.

`values` has the file's own values and its base's defaults, by whole keys such as
"baseline.days_kept". `written` has only the keys that the file gives. Each fault is laid on a key
that the file gives, so that it can be shown with a line.
"""

from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import Any

from ncess_domain.faults import Fault
from ncess_domain.forms.settable import OTHER_UNIT
from ncess_domain.values import window_minutes

_HALF_HOUR = 30  # minutes, of which windows and demonstrations are made
_MOST_PLACES = 4  # a figure is printed with six, and a percentage may be printed as a share
_ADJUSTMENT_KEYS = ("baseline.adjustment_from_minutes", "baseline.adjustment_until_minutes")
# The first key of each pair may not be more than the second.
_ORDERED_KEYS = (
    ("baseline.days_kept", "baseline.days_wanted"),
    ("baseline.days_needed", "baseline.days_wanted"),
    ("baseline.days_wanted", "baseline.look_back_days"),
    ("least_msq_mw", "most_msq_mw"),
)
# Excel holds 5% as 0.05. Half of one percent is allowed, since 99.5% availability is a real term.
_SMALLEST_PCT = Decimal("0.5")


def contradictions(values: Mapping[str, Any], written: Collection[str]) -> Iterator[Fault]:
    """Yield a fault for each value that is impossible, alone or beside another."""
    for key in ("availability_window_months", "longest_outage_months"):
        if key in written and OTHER_UNIT[key] in written:
            yield Fault(f"Both {OTHER_UNIT[key]} and {key} are given.", "Keep one.", field=key)
    for key, value in values.items():
        if isinstance(value, Decimal) and (value * 10**_MOST_PLACES) % 1:
            problem = f"{value:f} has more than {_MOST_PLACES} decimal places."
            yield Fault(problem, "Round it.", field=key)
        elif key != "tolerance_pct" and key.endswith("_pct") and 0 < (value or 0) < _SMALLEST_PCT:
            problem = f"{value:f}% is so small that it looks like a fraction, and not a percentage."
            yield Fault(problem, "Give a percentage: for 5%, write 5.", field=key)
    if values["tolerance_pct"] <= 1:
        problem = f"It would make {values['tolerance_pct']:f}% of what is required enough."
        yield Fault(problem, "Give a percentage: for 95%, write 95.", field="tolerance_pct")
    for smaller, larger in _ORDERED_KEYS:
        if smaller in values and values[smaller] > values[larger]:
            problem = (
                f"{_stated(smaller, values, written)} is more than "
                f"{_stated(larger, values, written)}."
            )
            remedy = f"Give a smaller {_last_part(smaller)}, or a larger {_last_part(larger)}."
            yield Fault(problem, remedy, field=_blamed(written, smaller, larger))
    yield from _too_few_business_days(values, written)
    yield from _split_half_hours(values)
    yield from _empty_adjustment_window(values, written)
    yield from _window_faults(values, written)


def _too_few_business_days(values: Mapping[str, Any], written: Collection[str]) -> Iterator[Fault]:
    """Yield a fault if no look-back has as many Business Days as the baseline wants."""
    keys = ("baseline.days_wanted", "baseline.look_back_days", "baseline.business_days_only")
    days_wanted, look_back_days, business_days_only = map(values.get, keys)
    if not (business_days_only and days_wanted and look_back_days):
        return
    weeks, other_days = divmod(look_back_days, 7)
    most_business_days = 5 * weeks + min(other_days, 5)
    if most_business_days < days_wanted <= look_back_days:  # any more has its own fault
        problem = (
            f"{_stated(keys[1], values, written)} holds at most {most_business_days} Business "
            f"Days, which is fewer than {_stated(keys[0], values, written)}."
        )
        remedy = "Give a smaller days_wanted, or a larger look_back_days."
        yield Fault(problem, remedy, field=_blamed(written, *keys))


def _split_half_hours(values: Mapping[str, Any]) -> Iterator[Fault]:
    """Yield a fault for each length of time that splits a half hour."""
    for key in ("window_minutes", "demonstration_minutes", *_ADJUSTMENT_KEYS):
        if values.get(key, 0) % _HALF_HOUR:
            problem = f"{values[key]} minutes isn't a whole number of half hours."
            yield Fault(problem, f"Give a multiple of {_HALF_HOUR}.", field=key)


def _empty_adjustment_window(
    values: Mapping[str, Any], written: Collection[str]
) -> Iterator[Fault]:
    """Yield a fault if the readings for a baseline's adjustment wouldn't start before they end."""
    start, end = _ADJUSTMENT_KEYS
    if start in values and values[start] <= values[end]:
        problem = (
            f"{_stated(start, values, written)} isn't more than {_stated(end, values, written)}."
        )
        remedy = "Count both back from the activation: for 4 hours to 1 hour, give 240 and 60."
        yield Fault(problem, remedy, field=_blamed(written, start, end))


def _window_faults(values: Mapping[str, Any], written: Collection[str]) -> Iterator[Fault]:
    """Yield a fault if the bounds aren't whole half hours, or no service window could fit them."""
    bounds = values["window_bounds"]
    opens, closes = window_minutes(bounds)
    if opens >= closes or opens % _HALF_HOUR or closes % _HALF_HOUR:
        problem = f"{bounds} isn't whole half hours within one day."
        yield Fault(problem, "Write it like 08:00-24:00.", field="window_bounds")
    elif values.get("window_minutes", 0) > closes - opens:
        problem = (
            f"{_stated('window_minutes', values, written)} doesn't fit within "
            f"{_stated('window_bounds', values, written)}."
        )
        remedy = "Give a smaller window_minutes, or wider window_bounds."
        yield Fault(problem, remedy, field=_blamed(written, "window_minutes", "window_bounds"))


def _stated(key: str, values: Mapping[str, Any], written: Collection[str]) -> str:
    """Return a key with its value, and say so if the value is the base's."""
    source = "" if key in written else ", as in the base form"
    return f"{_last_part(key)} ({values[key]}{source})"


def _last_part(key: str) -> str:
    """Return a whole key as it is written within its section."""
    return key.rpartition(".")[2]


def _blamed(written: Collection[str], *keys: str) -> str:
    """Return the first of the keys that the file gives."""
    return next((key for key in keys if key in written), keys[0])
