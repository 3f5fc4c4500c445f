"""Whether a contract's terms suit its form, and the defaults that complete them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from ncess_domain import limits
from ncess_domain.aggregate import choice_faults, repeat_faults
from ncess_domain.calendar import add_months, public_holidays, start_of
from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.forms import CONTRACT_FORMS, contract_form
from ncess_domain.forms.form import ContractForm
from ncess_domain.values import window_minutes

COMMON_TERMS = (
    "form",
    "provider",
    "msq_mw",
    "connection_points",
    "holidays",
    "week_start",
    "interpretations",
)
_ALTERNATIVES = (
    ("availability_price", "availability_price_per_interval"),
    ("termination_charge", "termination_schedule"),
)


def form_of(terms: ContractExecuted) -> ContractForm:
    if form := contract_form(terms.form, terms.equipment):
        return form
    remedy = suggest(terms.form, (form.name for form in CONTRACT_FORMS))
    raise NotFound(Fault(f"There is no form named {terms.form}.", remedy, field="form"))


def completed(terms: ContractExecuted) -> ContractExecuted:
    form = form_of(terms)
    if faults := [*_shape_faults(terms, form)]:
        raise Refusal(*faults)
    defaults = {
        name: value for name, value in form.optional_terms.items() if getattr(terms, name) is None
    }
    defaults["interpretations"] = form.default_choices | (terms.interpretations or {})
    terms = terms.model_copy(update=defaults)
    if faults := [*_value_faults(terms, form)]:
        raise Refusal(*faults)
    if terms.holidays is not None:
        return terms
    first, until = terms.period
    # A baseline looks back before the start, and a dispute's clocks run on after the end.
    years = min(terms.at.year, first.year) - 1, until.year + 2
    return terms.model_copy(update={"holidays": public_holidays(terms.region or "WA", *years)})


def _shape_faults(terms: ContractExecuted, form: ContractForm) -> Iterator[Fault]:
    allowed = {*Event.model_fields, *COMMON_TERMS, *form.required_terms, *form.optional_terms}
    for name in ContractExecuted.model_fields:
        value = getattr(terms, name)
        given = value is not None and value is not False  # to say that it doesn't apply is true
        if given and name not in allowed:
            yield Fault(f"The form {form} has no such term.", "Leave it out.", field=name)
        if not given and name in form.required_terms:
            yield Fault(f"The form {form} needs this term.", "Add it.", field=name)
    for one, other in _ALTERNATIVES:
        if None not in (getattr(terms, one), getattr(terms, other)):
            yield Fault(f"Both {one} and {other} are given.", "Keep one.", field=other)
    prices = _ALTERNATIVES[0]
    if prices[1] in allowed and all(getattr(terms, name) is None for name in prices):
        yield Fault("The price is missing.", f"Give {' or '.join(prices)}.", field=prices[0])


def _value_faults(terms: ContractExecuted, form: ContractForm) -> Iterator[Fault]:
    end_field = "last_day" if terms.last_day else "end_date"
    yield from period_faults(terms.at, *terms.period, end_field)
    if terms.service_window:
        yield from window_faults(terms.service_window, form, "service_window")
    if form.msq_range and terms.msq_mw < form.msq_range[0]:
        problem = "The form {} is for {} to {} MW.".format(form.name, *form.msq_range)
        yield Fault(problem, "Check the quantity.", field="msq_mw")
    if terms.reserve_type == "load" and terms.baseline_mw is not None:
        remedy = "Leave it out, or give reserve_type: generation."
        yield Fault("A load's baseline comes from its readings.", remedy, field="baseline_mw")
    conditions = terms.conditions or {}
    if len(conditions) > limits.CONDITIONS:
        problem = f"There are {len(conditions):,} conditions, and the limit is {limits.CONDITIONS}."
        yield Fault(problem, "Group those that are due on the same day.", field="conditions")
    for name, due in conditions.items():
        if terms.final_cp_date and due > terms.final_cp_date:
            problem = f"{name} is due on {due}, after final_cp_date ({terms.final_cp_date})."
            yield Fault(problem, "Check both dates.", field="conditions")
    yield from repeat_faults(terms.connection_points, "connection_points")
    for fault in choice_faults(form, (terms.interpretations or {}).items()):
        yield replace(fault, field="interpretations")


def period_faults(executed: date, first: date, until: date, field: str) -> Iterator[Fault]:
    if until <= first:
        yield Fault("The contract would end before it starts.", "Check both dates.", field=field)
    elif until > add_months(min(start_of(executed).date(), first), 12 * limits.CONTRACT_YEARS):
        problem = f"From signing to end is more than the limit of {limits.CONTRACT_YEARS} years."
        yield Fault(problem, "Check the years.", field=field)


def window_faults(window: str, form: ContractForm, field: str) -> Iterator[Fault]:
    opens, closes = window_minutes(window)
    earliest, latest = window_minutes(form.window_bounds)
    if not earliest <= opens < closes <= latest:
        problem = f"{window} isn't a window within {form.window_bounds}."
        yield Fault(problem, "Check its times.", field=field)
    elif opens % 30 or closes % 30:
        problem = f"{window} isn't made of whole Trading Intervals."
        yield Fault(problem, "Start and end it on the hour or half hour.", field=field)
    elif form.window_length not in (None, closes - opens):
        length = form.window_length
        problem = f"Under {form.name}, a window lasts {length} minutes, unlike {window}."
        yield Fault(problem, "Check its times.", field=field)
