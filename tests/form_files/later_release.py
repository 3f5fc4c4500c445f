"""Stands in for a later release of ncess, in which the built-in forms have other numbers."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import date, time
from decimal import Decimal

from ncess_domain import forms


def changed_number(value):
    match value:
        case bool():
            return not value
        case int() if value % 30 == 0:
            return value + 30
        case int() | Decimal():
            return value + 1 if value < 50 else value - 1
        case time():
            return value.replace(hour=value.hour - 4)
        case date():
            return value.replace(year=2026)
    return {"year": "day", "MSQ": "Q"}.get(value, value)


def changed_form(base):
    numbers = {key: changed_number(value) for key, value in base.settings.flattened().items()}
    return replace(
        base,
        settings=base.settings.changed(numbers | {"baseline.days_kept": 1}),
        clauses=dict.fromkeys(base.clauses, "99"),
        interpretations=tuple(list(type(choice))[-1] for choice in base.interpretations),
    )


@contextmanager
def later_release():
    originals = list(forms.CONTRACT_FORMS)
    forms.CONTRACT_FORMS[:] = map(changed_form, originals)
    try:
        yield
    finally:
        forms.CONTRACT_FORMS[:] = originals
