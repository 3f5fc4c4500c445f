"""Puts a form file's keys and values into words, for `ncess forms`, pages and the manual.

A form is the data that describes one standard contract. A form file sets numbers and words on a
built-in form, its *base*, and is *complete* once the base's values are filled in. A *whole key*
names a key with its section, as in "allows.remedy_days".
"""

from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

from ncess.intake.form_values import form_key
from ncess_domain.exact import counted, format_dollars
from ncess_domain.form_file import FormFile
from ncess_domain.forms import CONTRACT_FORMS, EVENT_TYPES
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.form_files import base_of, differences, written_out_for_any_equipment
from ncess_domain.forms.in_words import in_own_names
from ncess_domain.forms.interpretations import Choice
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.forms.settable import OTHER_UNIT
from ncess_domain.wording import long_date

HEADING_KEYS = ("name", "title", "based_on")

# By a kind of value, its unit. Those that end in "s" are counted, as in "1 day" and "2 days".
_UNITS = {
    "percent": "%",
    "whole percent": "%",
    "days": "days",
    "Business Days": "Business Days",
    "months": "months",
    "minutes": "minutes",
    "intervals": "intervals",
    "MW": "MW",
    "dollars and cents": "dollars",
}
# The model describes these keys by the one above them, which a list of differences may not have.
_MEANINGS_ALONE = {
    "availability_window_days": "The length of the rolling window for availability",
    "availability_window_months": "The length of the rolling window for availability",
    "longest_outage_months": "AEMO may terminate for an outage longer than this",
    "price_per": "The availability price is for each MW in each",
    "baseline.days_wanted": "How many recent days are selected for a baseline",
    "baseline.days_kept": "How many of a baseline's days count, highest demand first",
    "baseline.look_back_days": "How far before an activation its baseline's days may lie",
    "baseline.business_days_only": "Whether a baseline uses only Business Days",
    "allows.security_outlasts_days": "How much longer than its months the Security has to last",
    "allows.disagreements_close": "When the last day for disagreeing with an invoice ends",
    "allows.window_notice_closes": "The latest time for moving the next day's service window",
    "names.msq_short": "The short name of the MW that the provider has promised",
}
# The start of a clause's key, and how the rest of the key is introduced.
_CLAUSE_SUBJECTS = {
    "ground_": "The clause for the ground of termination",
    "cause_": "The clause for the cause of unavailability",
    "deadline_": "The clause for the deadline",
    "duty_": "The clause for the duty",
    "rule_": "The clause for the rule",
    "reduction_for_": "The clause for reducing the quantity",
    "message_under_": "The clause for messages that the built-in form logs under",
    "": "The clause for the subject",
}


class ChangedKey(NamedTuple):
    """Says in words how a form differs from its base in one key."""

    key: str
    meaning: str
    in_this_form: str
    in_its_base: str


def changes_from_base(complete_file: FormFile, equipment: str | None) -> list[ChangedKey]:
    """Return each key in which a complete file differs from its base for this equipment."""
    base = base_of(complete_file, equipment)
    # A file may have a key that only the base's other variant has a use for.
    base_file = written_out_for_any_equipment(base)
    base_values = base_file.flattened()
    changes = []
    for key, own_value, base_value in differences(complete_file, base_file):
        # A complete file lacks a key only if it has no use for it, or states it in another unit.
        if key in HEADING_KEYS or own_value is None:
            continue
        base_key = OTHER_UNIT.get(key, key) if base_value is None else key
        in_its_base = value_in_words(base_key, base_values.get(base_key), base)
        in_this_form = value_in_words(key, own_value, base)
        changes.append(ChangedKey(key, meaning_of_key(key, base), in_this_form, in_its_base))
    return changes


def own_settings(
    complete_file: FormFile, equipment: str | None, names: QuantityNames
) -> list[tuple[str, str]]:
    """Return the meaning and value of each key that a file sets, with no trace of its base's."""
    return [
        (in_own_names(change.meaning, names), change.in_this_form)
        for change in changes_from_base(complete_file, equipment)
        if "message_under_" not in change.key  # such a key is known only by its base's clause
    ]


def choices_of(interpretation: str, base: Form) -> Mapping[str, Choice]:
    """Return the choices of an interpretation that some variant of a base has, by their codes."""
    forms = [form for form in _variants_of(base) if interpretation in form.choices]
    return forms[0].choices[interpretation]


def _variants_of(base: Form) -> list[ContractForm]:
    return [form for form in CONTRACT_FORMS if form.name == base.name]


def meaning_of_key(whole_key: str, base: Form | None = None) -> str:
    """Return what a key sets. `base` is needed for the key of an interpretation."""
    section, _, key = whole_key.partition(".")
    if section == "interpretations" and base:
        default, *_ = choices_of(key, base).values()
        return default.interpretation.words.removesuffix(",")
    if section == "clauses" and key in EVENT_TYPES:
        return f"The clause for the event {key}"
    if section == "clauses" and key:
        prefix = next(prefix for prefix in _CLAUSE_SUBJECTS if key.startswith(prefix))
        return f"{_CLAUSE_SUBJECTS[prefix]}: {key.removeprefix(prefix).replace('_', ' ')}"
    meaning = _MEANINGS_ALONE.get(whole_key) or form_key(whole_key).meaning
    if section == "allows" and meaning.startswith(("For ", "To ", "Between ")):
        return f"The time {meaning[0].lower()}{meaning[1:]}"
    return meaning


def unit_of_key(whole_key: str) -> str:
    """Return the unit of a key's value, or nothing if it isn't a number."""
    return _UNITS.get(form_key(whole_key).kind, "")


def value_as_written(value: object) -> str:
    """Return a value as a form file gives it, without quotes or a unit."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return str(value)


def value_in_words(whole_key: str, value: object, base: Form) -> str:
    """Return a value for a person to read, with its unit."""
    section, _, key = whole_key.partition(".")
    unit = unit_of_key(whole_key)
    if value is None:
        return "all" if key == "days_kept" else "not set"
    if section == "interpretations":
        return choices_of(key, base)[str(value)].words
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return long_date(value)
    if isinstance(value, Decimal) and unit == "dollars":
        return format_dollars(value)
    if isinstance(value, int) and unit.endswith("s"):
        return counted(value, unit.removesuffix("s"))
    return value_as_written(value) + (f" {unit}" if unit == "MW" else unit)
