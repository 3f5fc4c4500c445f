"""Whether a facility's registration is sound, and the defaults that complete it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime

from ncess_domain import limits
from ncess_domain.aggregate import choice_faults, repeat_faults
from ncess_domain.calendar import WEM, capacity_year, public_holidays, start_of
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.capacity_testing import FACILITY_FORMS

YEARS_OF_HOLIDAYS = 20  # a facility has no end date to count from


def year_start(year: int) -> datetime:
    return WEM.opening(date(year, 10, 1))


def year_name(year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}"


def running_year(moment: datetime) -> int:
    return capacity_year(WEM.trading_day(moment))


def completed(terms: FacilityRegistered) -> FacilityRegistered:
    if faults := [*_faults(terms)]:
        raise Refusal(*faults)
    at, form = start_of(terms.at), FACILITY_FORMS[terms.kind]
    years = (year for year in (running_year(at), running_year(at) + 1) if year >= limits.FIRST_YEAR)
    defaults: dict[str, object] = {
        "year": terms.year or min(years, key=lambda year: abs(year_start(year) - at)),
        "interpretations": form.default_choices | (terms.interpretations or {}),
    }
    if terms.holidays is None:
        defaults["holidays"] = public_holidays("WA", at.year - 1, at.year + YEARS_OF_HOLIDAYS)
    return terms.model_copy(update=defaults)


def _faults(terms: FacilityRegistered) -> Iterator[Fault]:
    # Before 08:00 on 1 October the calendar and the Trading Day differ; either will do.
    running, following = running_year(start_of(terms.at)), capacity_year(terms.at) + 1
    if terms.year and not running <= terms.year <= following:
        problem = f"The Capacity Year {year_name(terms.year)} is neither running nor next."
        remedy = f"Give {following - 1} or {following}. CapacityCreditsAssigned gives other years'."
        yield Fault(problem, remedy, field="year")
    generator = terms.kind == "generator"
    for term in ("available_hours", "available_days") if generator else ("temperature_source",):
        if getattr(terms, term):
            problem = f"Only a {'programme' if generator else 'generator'} has this term."
            yield Fault(problem, "Leave it out.", field=term)
    yield from repeat_faults(terms.fuels, "fuels")
    yield from repeat_faults(terms.connection_points, "connection_points")
    for fault in choice_faults(FACILITY_FORMS[terms.kind], (terms.interpretations or {}).items()):
        yield replace(fault, field="interpretations")
