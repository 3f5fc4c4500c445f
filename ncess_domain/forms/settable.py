"""Says which of a form file's keys a built-in form has a use for.

A form file can't add a rule to its base, the built-in form that it is based on. So it may set a
number only if the base states one, and has the rule, deadline, ground or event that uses it. Keys
are whole keys, such as "allows.remedy_days".
"""

from collections.abc import Callable
from typing import Any

from ncess_domain.codes import Clock, Ground, Rule
from ncess_domain.events.activation import DemonstrationHeld
from ncess_domain.events.conditions import ConditionPrecedentEvidenceProvided, ForceMajeureAccepted
from ncess_domain.events.termination import InsolvencyApplicationMade
from ncess_domain.forms.form import ContractForm

# Each of these keys may stand in place of the other.
OTHER_UNIT = {
    "availability_window_days": "availability_window_months",
    "availability_window_months": "availability_window_days",
    "longest_outage_days": "longest_outage_months",
    "longest_outage_months": "longest_outage_days",
}

_Test = Callable[[ContractForm], bool]


def _has(*rules: Rule | Clock) -> _Test:
    """Return a test of whether a form turns on any of these rules or clocks."""
    return lambda form: any(map(form.has, rules))


def _has_ground(ground: Ground) -> _Test:
    """Return a test of whether a form has this ground for termination."""
    return lambda form: ground in form.grounds


def _has_event(event_type: type) -> _Test:
    """Return a test of whether a form allows this type of event."""
    return lambda form: event_type in form.events


def _has_term(term: str) -> _Test:
    """Return a test of whether a form's contracts may have this term."""
    return lambda form: term in form.required_terms or term in form.optional_terms


# A key that isn't listed is used by every form that states a value for it.
_USED_IF: dict[str, _Test] = {
    "unavailable_limit_pct": _has_ground(Ground.AVAILABILITY),
    "availability_window_days": _has_ground(Ground.AVAILABILITY),
    "longest_outage_days": _has_ground(Ground.CONTINUOUS_OUTAGE),
    "price_per": _has_term("availability_price"),
    "registration_mw": _has(Rule.PROVIDER_REGISTERS, Rule.EQUIPMENT_REGISTERS),
    "demonstration_minutes": _has_event(DemonstrationHeld),
    "test_after_delivery_below_pct": _has(Rule.TEST_FOR_SHORTFALL),
    "test_after_idle_months": _has(Rule.TEST_FOR_IDLENESS),
    "allows.post_days": _has(Rule.DEEMED_RECEIPT),
    "allows.business_closes": _has(Rule.DEEMED_RECEIPT),
    "allows.determine_days": _has_event(ConditionPrecedentEvidenceProvided),
    "allows.progress_report_months": _has(Clock.PROGRESS_REPORT),
    "allows.forfeiture_days": _has(Clock.FORFEITURE_PAY),
    "allows.security_return_days": _has(Clock.SECURITY_RETURN),
    "allows.security_outlasts_months": _has(Rule.SECURITY_OUTLASTS),
    "allows.security_outlasts_days": _has(Rule.SECURITY_OUTLASTS),
    "allows.expiry_warning_days": _has_term("security"),
    "allows.force_majeure_months": _has_event(ForceMajeureAccepted),
    "allows.window_notice_closes": _has(Rule.WINDOW_NOTICE),
    "allows.invoice_issue_day": _has(Clock.INVOICE_ISSUE),
    "allows.invoice_pay_days": _has(Clock.INVOICE_PAY),
    "allows.disagreement_days": _has(Clock.INVOICE_PAY),
    "allows.disagreements_close": _has(Clock.INVOICE_PAY),
    "allows.remedy_days": _has_ground(Ground.BREACH),
    "allows.dismissal_days": _has_event(InsolvencyApplicationMade),
}


def settable_defaults(base: ContractForm) -> dict[str, Any]:
    """Return the base's value for each key that a file may set. A key with no default has None."""
    defaults = {
        key: value
        for key, value in base.settings.flattened().items()
        if key not in _USED_IF or _USED_IF[key](base)
    }
    for key, other_key in OTHER_UNIT.items():
        if key in defaults:
            defaults.setdefault(other_key, None)
    defaults.setdefault("baseline.days_kept", None)
    # A Registered Facility has a fixed baseline, unless its terms may choose another method.
    if base.registered and not _has_term("baseline_method")(base):
        return without_baseline(defaults)
    return defaults


def without_baseline(values: dict[str, Any]) -> dict[str, Any]:
    """Return the values, less those of the baseline's keys."""
    return {key: value for key, value in values.items() if not key.startswith("baseline.")}
