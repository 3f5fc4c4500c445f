"""Checks a facility's registration and fills in its defaults, and names and dates Capacity Years.

A facility is a generator, or a programme of sites that can cut their demand, and is paid for
capacity by the Capacity Year. A Capacity Year starts on 1 October, and is numbered by the calendar
year in which it starts. Like every Trading Day in Western Australia's market (WEM), it starts at
08:00. A registration (`terms`) has its date in `at`. Its `year` is the Capacity Year to which its
capacity figure applies. The defaults are stored with the registration, so a later release can't
change a facility's results by changing a default.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime

from ncess_domain import limits
from ncess_domain.aggregate import choice_faults, repeat_faults
from ncess_domain.calendar import WEM, capacity_year, public_holidays, start_of
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.capacity_testing import FACILITY_FORMS

YEARS_OF_HOLIDAYS = 20  # how far ahead to store public holidays, as a facility has no end date

# The fields of a registration that only one kind of facility may have.
_TERMS_ONLY_OF = {
    "generator": ("temperature_source",),
    "programme": ("available_hours", "available_days"),
}


def year_start(year: int) -> datetime:
    """Return the time at which a Capacity Year starts."""
    return WEM.start_of_trading_day(date(year, 10, 1))


def year_name(year: int) -> str:
    """Return a Capacity Year's name, such as "2025-26" for 2025."""
    return f"{year}-{(year + 1) % 100:02}"


def running_year(moment: datetime) -> int:
    """Return the Capacity Year that is running at a time."""
    return capacity_year(WEM.trading_day(moment))


def with_defaults(terms: FacilityRegistered) -> FacilityRegistered:
    """Return a registration with its year, interpretations and holidays filled in.

    An interpretation is a choice of how to read an unclear rule. Refuses an unsound registration.
    """
    if faults := list(_faults(terms)):
        raise Refusal(*faults)
    registered_at = start_of(terms.at)  # a date with no time of day becomes its midnight
    form = FACILITY_FORMS[terms.kind]  # the testing rules for this kind of facility
    defaults: dict[str, object] = {
        "year": terms.year or _year_that_starts_nearest(registered_at),
        "interpretations": form.default_choices | (terms.interpretations or {}),
    }
    if terms.holidays is None:
        # Holidays decide which days are Business Days. The list starts a calendar year early, which
        # covers all of the running Capacity Year.
        year = registered_at.year
        defaults["holidays"] = public_holidays("WA", year - 1, year + YEARS_OF_HOLIDAYS)
    return terms.model_copy(update=defaults)


def terms_of_other_kind(kind: str) -> tuple[str, ...]:
    """Name the terms that a facility of this kind may not have."""
    return _TERMS_ONLY_OF[_other_kind(kind)]


def _other_kind(kind: str) -> str:
    return "programme" if kind == "generator" else "generator"


def _year_that_starts_nearest(moment: datetime) -> int:
    """Return the running Capacity Year or the next, whichever starts nearer to a time."""
    running = running_year(moment)
    # A year before FIRST_YEAR (1990) is outside the range of dates that ncess accepts.
    candidates = [year for year in (running, running + 1) if year >= limits.FIRST_YEAR]
    return min(candidates, key=lambda year: abs(year_start(year) - moment))


def _faults(terms: FacilityRegistered) -> Iterator[Fault]:
    """Yield all that is wrong with a registration."""
    # The year must be the running one or the next. Before 08:00 on 1 October, the old year is still
    # running though the date belongs to the new one, and both views are accepted. For example, at
    # 07:00 on 1 October 2025 `running` is 2024 and `following` is 2026, so three years are allowed.
    running = running_year(start_of(terms.at))
    following = capacity_year(terms.at) + 1
    if terms.year and not running <= terms.year <= following:
        problem = f"The Capacity Year {year_name(terms.year)} is neither running nor next."
        remedy = f"Give {following - 1} or {following}. CapacityCreditsAssigned gives other years'."
        yield Fault(problem, remedy, field="year")
    for term in terms_of_other_kind(terms.kind):
        if getattr(terms, term):
            other_kind = _other_kind(terms.kind)
            yield Fault(f"Only a {other_kind} has this term.", "Leave it out.", field=term)
    # No fuel or connection point may be listed twice.
    yield from repeat_faults(terms.fuels, "fuels")
    yield from repeat_faults(terms.connection_points, "connection_points")
    # Each interpretation, and the choice made for it, must be one that the testing rules offer.
    for fault in choice_faults(FACILITY_FORMS[terms.kind], (terms.interpretations or {}).items()):
        yield replace(fault, field="interpretations")
