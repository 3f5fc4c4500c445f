"""Checks that a contract's terms suit its form, and fills in the form's defaults.

The terms are the fields of `ContractExecuted`, the event that records the signing. The form is the
standard contract that was used, and says which terms are required and which are allowed. Defaults
are stored with the terms, so that a later change to a default moves no past figure.

A `Fault` is one thing that is wrong, with its remedy, and a `Refusal` is raised with the faults.
`msq_mw` is the MW contracted. A condition is a task due before the service starts, and
`final_cp_date` is the last day for any of them. An interpretation is a choice between meanings of
an ambiguous clause. `terms.at` is the date of signing, and `terms.period` is the first day of
service and the day after the last.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from ncess_domain import limits
from ncess_domain.aggregate import choice_faults, repeat_faults
from ncess_domain.calendar import add_months, public_holidays, start_of
from ncess_domain.contract.prices import TRADING_INTERVAL_MINUTES
from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.form_file import FormFile
from ncess_domain.forms import CONTRACT_FORMS, contract_form
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.form_files import completed, form_from
from ncess_domain.values import window_minutes

# Every form allows these terms.
COMMON_TERMS = (
    "form",
    "provider",
    "msq_mw",
    "connection_points",
    "holidays",
    "week_start",
    "interpretations",
)
# Each pair is two ways to state one thing, so the terms may give only one of the two.
_AVAILABILITY_PRICES = ("availability_price", "availability_price_per_interval")
_TERMINATION_CHARGES = ("termination_charge", "termination_schedule")


def form_of(terms: ContractExecuted) -> ContractForm:
    """Return the form that the terms name. Raise NotFound if there is no such form."""
    if isinstance(terms.form, FormFile):
        return form_from(terms.form, terms.equipment)
    # A form may have two variants, for registered and for unregistered equipment.
    if form := contract_form(terms.form, terms.equipment):
        return form
    remedy = suggest(terms.form, (form.name for form in CONTRACT_FORMS))
    raise NotFound(Fault(f"There is no form named {terms.form}.", remedy, field="form"))


def with_defaults(terms: ContractExecuted) -> ContractExecuted:
    """Return the terms with every default filled in. Raise Refusal if they don't suit the form.

    The result is what is recorded as the contract's first event. There are two rounds of checks.
    The first asks which terms are present, and sees only what the user gave. The second checks the
    values, including the defaults. A refusal lists the faults of the first round that has any.

    Interpretations are merged one by one, so a user who chooses a meaning for one clause still gets
    the form's defaults for all the others.
    """
    if isinstance(terms.form, FormFile):
        terms = terms.model_copy(update={"form": _completed_form(terms.form, terms)})
    form = form_of(terms)
    if faults := list(_missing_or_extra_terms(terms, form)):
        raise Refusal(*faults)

    defaults = {
        name: value for name, value in form.optional_terms.items() if getattr(terms, name) is None
    }
    defaults["interpretations"] = form.default_choices | (terms.interpretations or {})
    terms = terms.model_copy(update=defaults)
    if faults := list(_value_faults(terms, form)):
        raise Refusal(*faults)

    if terms.holidays is None:
        terms = terms.model_copy(update={"holidays": _default_holidays(terms)})
    return terms


def _completed_form(form_file: FormFile, terms: ContractExecuted) -> FormFile:
    """Return the terms' form file with its defaults filled in. Blame a mistake on the term."""
    try:
        return completed(form_file, terms.equipment, terms.baseline_method)
    except Refusal as refusal:
        faults = [
            Fault(f"For {fault.field}: {fault.problem}", fault.remedy, field="form")
            for fault in refusal.faults
        ]
        raise Refusal(*faults) from None


def _default_holidays(terms: ContractExecuted) -> tuple[date, ...]:
    """Return the state's public holidays, from before the contract's signing to after its end.

    For example, a contract that is signed in 2025 and runs from October 2026 to October 2028 gets
    the holidays of 2024 to 2030.
    """
    first, until = terms.period
    # Extra years are needed because usual demand is estimated from days before the start, and a
    # dispute's deadlines run on after the end. Terms with no region are for Western Australia.
    first_year = min(terms.at.year, first.year) - 1
    last_year = until.year + 2
    return public_holidays(terms.region or "WA", first_year, last_year)


def _missing_or_extra_terms(terms: ContractExecuted, form: ContractForm) -> Iterator[Fault]:
    """Yield a fault for each term that is missing, foreign to the form, or stated in two ways."""
    fields_of_any_event = Event.model_fields  # such as `at`
    allowed = {*fields_of_any_event, *COMMON_TERMS, *form.required_terms, *form.optional_terms}
    for name in ContractExecuted.model_fields:
        value = getattr(terms, name)
        # False counts as not given, so `force_majeure: false` suits a form without that term.
        is_given = value is not None and value is not False
        if is_given and name not in allowed:
            yield Fault(f"The form {form} has no such term.", "Leave it out.", field=name)
        if not is_given and name in form.required_terms:
            yield Fault(f"The form {form} needs this term.", "Add it.", field=name)

    for usual, alternative in (_AVAILABILITY_PRICES, _TERMINATION_CHARGES):
        if getattr(terms, usual) is not None and getattr(terms, alternative) is not None:
            problem = f"Both {usual} and {alternative} are given."
            yield Fault(problem, "Keep one.", field=alternative)

    # A form that accepts either price lists both as optional, so check here that one is given.
    annual, per_interval = _AVAILABILITY_PRICES
    has_a_price = any(getattr(terms, name) is not None for name in _AVAILABILITY_PRICES)
    if per_interval in allowed and not has_a_price:
        yield Fault("The price is missing.", f"Give {annual} or {per_interval}.", field=annual)


def _value_faults(terms: ContractExecuted, form: ContractForm) -> Iterator[Fault]:
    """Yield a fault for each term whose value is impossible, or isn't allowed by the form."""
    # The terms can state the end in either of two fields. Blame the field that was used.
    end_field = "last_day" if terms.last_day else "end_date"
    yield from period_faults(terms.at, *terms.period, end_field)
    if terms.service_window:
        yield from window_faults(terms.service_window, form, "service_window")
    if form.msq_range:
        least_mw, most_mw = form.msq_range
        if terms.msq_mw < least_mw:  # exceeding `most_mw` is accepted, and flagged in a report
            problem = f"The form {form.name} is for {least_mw} to {most_mw} MW."
            yield Fault(problem, "Check the quantity.", field="msq_mw")
    # A baseline is the level that delivery is measured from. `baseline_mw` fixes it, which a
    # reserve contract allows for a generator but not for a load (a consumer that cuts its demand).
    if terms.reserve_type == "load" and terms.baseline_mw is not None:
        remedy = "Leave it out, or give reserve_type: generation."
        yield Fault("A load's baseline comes from its readings.", remedy, field="baseline_mw")
    yield from _condition_faults(terms)
    yield from repeat_faults(terms.connection_points, "connection_points")
    for fault in choice_faults(form, (terms.interpretations or {}).items()):
        yield replace(fault, field="interpretations")


def _condition_faults(terms: ContractExecuted) -> Iterator[Fault]:
    """Yield a fault if there are too many conditions, and for each that is due too late."""
    conditions = terms.conditions or {}
    if len(conditions) > limits.CONDITIONS:
        problem = f"There are {len(conditions):,} conditions, and the limit is {limits.CONDITIONS}."
        yield Fault(problem, "Group those that are due on the same day.", field="conditions")
    for name, due in conditions.items():
        if terms.final_cp_date and due > terms.final_cp_date:
            problem = f"{name} is due on {due}, after final_cp_date ({terms.final_cp_date})."
            yield Fault(problem, "Check both dates.", field="conditions")


def period_faults(signed: date, first: date, until: date, field: str) -> Iterator[Fault]:
    """Yield a fault, against `field`, if the period of service is empty or ends too far ahead.

    This checks both the signed terms and any later variation of their dates. `first` is the first
    day of service, and `until` is the day after the last.

    The limit of 15 years counts from signing, or from `first` if that is earlier. So if a contract
    is signed on 1 March 2025 and starts on 1 October 2026, `until` may be 1 March 2040 at the
    latest.
    """
    if until <= first:
        yield Fault("The contract would end before it starts.", "Check both dates.", field=field)
    elif until > add_months(min(start_of(signed).date(), first), 12 * limits.CONTRACT_YEARS):
        problem = f"From signing to end is more than the limit of {limits.CONTRACT_YEARS} years."
        yield Fault(problem, "Check the years.", field=field)


def window_faults(window: str, form: ContractForm, field: str) -> Iterator[Fault]:
    """Yield a fault, against `field`, if a service window doesn't suit the form.

    The window is the part of each day in which the service is owed. Suppose that a form requires
    240 minutes within 09:00-15:00. Then "10:00-14:00" suits it. But "08:00-12:00" starts too early,
    "10:15-14:15" splits the half-hour Trading Intervals, and "10:00-13:00" is too short. Only the
    first thing that is wrong with a window is reported.
    """
    opens, closes = window_minutes(window)  # in minutes after midnight
    earliest, latest = window_minutes(form.window_bounds)
    if not earliest <= opens < closes <= latest:
        problem = f"{window} isn't a window within {form.window_bounds}."
        yield Fault(problem, "Check its times.", field=field)
    elif opens % TRADING_INTERVAL_MINUTES or closes % TRADING_INTERVAL_MINUTES:
        problem = f"{window} isn't made of whole Trading Intervals."
        yield Fault(problem, "Start and end it on the hour or half hour.", field=field)
    elif form.window_length is not None and form.window_length != closes - opens:
        length = form.window_length
        problem = f"Under {form.name}, a window lasts {length} minutes, unlike {window}."
        yield Fault(problem, "Check its times.", field=field)
