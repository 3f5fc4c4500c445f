"""Checks a form file against its base, fills in its defaults, and builds its `ContractForm`.

A form file (`FormFile`) sets numbers and words on a built-in form, its base. A *complete* file has
a value for every key that its base has a use for. A contract stores the complete file, so that no
later change to the file or to the built-in numbers moves its figures.

    completed      a file as it was written -> the complete file, or a Refusal
    form_from      a complete file -> the form that the calculations read
    written_out    a built-in form -> a complete file with its values
    differences    the keys in which two complete files differ

A base may have two variants, for registered and for unregistered `equipment`, and a file serves
both. A whole key names a key with its section, as in "allows.remedy_days". A fault's field is one.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.form_file import FormFile, FormSettings
from ncess_domain.forms import CONTRACT_FORMS, all_forms, contract_form
from ncess_domain.forms.citations import (
    foreign_citation_faults,
    inherited_clauses,
    renumbered,
    shared_number_faults,
)
from ncess_domain.forms.contradictions import contradictions
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.interpretations import DeliveryTolerance
from ncess_domain.forms.settable import OTHER_UNIT, settable_defaults, without_baseline

_HEADING_KEYS = ("name", "title", "based_on")
_TOLERANCE_CHOICE = f"interpretations.{DeliveryTolerance.interpretation}"
# What a stored file means by lacking one of these keys. A later default mustn't replace that.
_MEANING_IF_NOT_STORED: dict[str, Any] = {
    "baseline.days_kept": None,
    "baseline.adjustment_from_minutes": 240,
    "baseline.adjustment_until_minutes": 60,
}
# A name is typed after --form and into events, where it mustn't be mistaken for a file's path.
_NAME = re.compile(r"[^\W_][\w -]*")


class KeyDifference(NamedTuple):
    """Holds the values that two forms have for one whole key. None means that a form has none."""

    key: str
    first: Any
    second: Any


def base_of(form_file: FormFile, equipment: str | None = None) -> ContractForm:
    """Return the variant of the file's base for this equipment, or refuse if there is none."""
    name = form_file.based_on
    if base := contract_form(name, equipment):
        return base
    names = list(dict.fromkeys(form.name for form in CONTRACT_FORMS))
    choose = f"Use one of: {', '.join(names)}."
    if any(_letters(form.name) == _letters(name) for form in all_forms() if form.name not in names):
        problem = f"{name} is a procedure for testing facilities, and not a form of contract."
        raise NotFound(Fault(problem, choose, field="based_on"))
    problem = f"{name} isn't a built-in form, and a form file can't be based on another form file."
    raise NotFound(Fault(problem, suggest(name, names, choose), field="based_on"))


def completed(
    form_file: FormFile, equipment: str | None = None, baseline_method: str | None = None
) -> FormFile:
    """Return the file with every default filled in, or refuse it with all its faults.

    `equipment` and `baseline_method` are the contract's terms. Completing a complete file changes
    nothing.
    """
    base = base_of(form_file, equipment)
    defaults = _defaults(base)
    # One file serves both variants, so it may give a key that only the other has a use for. But a
    # baseline is what payments are measured from, so one that wouldn't be used is refused.
    allowed = {key for variant in _variants(base) for key in _defaults(variant)}
    if base.registered and not ("baseline.days_kept" in defaults and baseline_method == "ten-day"):
        defaults = without_baseline(defaults)
        allowed = {key for key in allowed if not key.startswith("baseline.")}
    written = _written_values(form_file, base)
    faults = [*_name_faults(form_file.name), *_foreign_key_faults(written, allowed, base)]
    written = {key: value for key, value in written.items() if key in allowed}
    values = _with_defaults(written, defaults)
    faults += contradictions(values, written)
    faults += _choice_faults(values, base)
    faults += foreign_citation_faults(written, base)
    if values["tolerance_pct"] != 100:
        values.pop(_TOLERANCE_CHOICE, None)  # a stated tolerance leaves nothing to interpret
    heading = {key: getattr(form_file, key) for key in _HEADING_KEYS}
    complete_file = FormFile.from_flattened(heading | values)
    faults += shared_number_faults(complete_file.clauses or {})
    if faults:
        raise Refusal(*faults)
    return complete_file


def written_out(base: ContractForm) -> FormFile:
    """Return a built-in form as a complete file. It needs another name before it can be used."""
    heading = {"name": base.name, "title": base.title, "based_on": base.name}
    return FormFile.from_flattened(heading | _defaults(base))


def written_out_for_any_equipment(base: ContractForm) -> FormFile:
    """Return a built-in form as a complete file, with the keys that only its other variant has."""
    values = written_out(base).flattened()
    for variant in _variants(base):
        for key, value in written_out(variant).flattened().items():
            values.setdefault(key, value)
    return FormFile.from_flattened(values)


def differences(first: FormFile, second: FormFile) -> list[KeyDifference]:
    """Return the keys for which two complete files have different values, in a file's order."""
    first_values, second_values = first.flattened(), second.flattened()
    return [
        KeyDifference(key, first_values.get(key), second_values.get(key))
        for key in first_values | second_values
        if first_values.get(key) != second_values.get(key)
    ]


class _FileOnBase:
    """Pairs a complete file with its base, as a cache's key. Files of one name may differ."""

    def __init__(self, form_file: FormFile, base: ContractForm) -> None:
        self.form_file = form_file
        self.base = base

    def __hash__(self) -> int:
        return hash((self.form_file.name, id(self.base)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _FileOnBase)
            and self.base is other.base
            and (self.form_file is other.form_file or self.form_file == other.form_file)
        )


def form_from(complete_file: FormFile, equipment: str | None = None) -> ContractForm:
    """Return the form that a complete file describes. It isn't checked, as it may be stored."""
    return _built(_FileOnBase(complete_file, base_of(complete_file, equipment)))


@lru_cache(maxsize=256)  # one replay asks for its contract's form many times
def _built(file_on_base: _FileOnBase) -> ContractForm:
    """Return the base with the file's numbers and words in place of its own."""
    form_file, base = file_on_base.form_file, file_on_base.base
    values = dict(_MEANING_IF_NOT_STORED)
    for key, value in form_file.flattened().items():
        if key.partition(".")[0] in FormSettings.model_fields:
            values[key] = value
            if key in OTHER_UNIT:
                values[OTHER_UNIT[key]] = None

    stated_choices = form_file.interpretations or {}
    defaults = []
    for default in base.interpretations:
        if choice := stated_choices.get(default.interpretation):
            defaults.append(type(default)(choice))
        elif not isinstance(default, DeliveryTolerance):  # which `completed` may have left out
            defaults.append(default)
    return replace(
        base,
        name=form_file.name,
        title=form_file.title,
        based_on=base.name,
        settings=base.settings.changed(values),
        interpretations=tuple(defaults),
        **renumbered(base, form_file.clauses or {}),
    )


def _variants(base: ContractForm) -> list[ContractForm]:
    """Return every variant of a built-in form, including the one given."""
    return [form for form in CONTRACT_FORMS if form.name == base.name]


def _defaults(base: ContractForm) -> dict[str, Any]:
    """Return the base's value for every whole key that a file may give, or None if it has none."""
    return {
        **settable_defaults(base),
        **{f"interpretations.{name}": choice for name, choice in base.default_choices.items()},
        **{f"clauses.{key}": clause for key, clause in inherited_clauses(base).items()},
    }


def _written_values(form_file: FormFile, base: ContractForm) -> dict[str, Any]:
    """Return the file's values, less those that only repeat the base's other variant.

    A complete file that was written out for one variant has values that the other has no use for,
    or has otherwise. They ask for no change, so they neither count nor are refused.
    """
    defaults = _defaults(base)
    if base.registered:
        defaults = without_baseline(defaults)  # which only some of its contracts have
    other_variants = [_defaults(form) for form in _variants(base) if form is not base]
    written = {}
    for key, value in form_file.flattened().items():
        may_be_left_over = key not in defaults or key.startswith("clauses.")
        is_left_over = may_be_left_over and any(other.get(key) == value for other in other_variants)
        if key not in _HEADING_KEYS and not is_left_over:
            written[key] = value
    return written


def _with_defaults(written: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Return the written values and the base's. A default gives way to a key that it follows."""
    values = defaults | written
    for key, other_key in OTHER_UNIT.items():
        if key in written and other_key not in written:
            values[other_key] = None
    if "baseline.days_wanted" in written and "baseline.days_needed" not in written:
        days = (values["baseline.days_needed"], values["baseline.days_wanted"])
        values["baseline.days_needed"] = min(days)
    if values["names.msq"] != defaults["names.msq"] and "names.msq_short" not in written:
        values["names.msq_short"] = values["names.msq"]
    return {key: value for key, value in values.items() if value is not None}


def _letters(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def _name_faults(name: str) -> Iterator[Fault]:
    """Yield a fault if a name is that of a built-in form, or could be taken for a path."""
    remedy = "Give it a name of its own, such as summer-reserve."
    if any(_letters(form.name) == _letters(name) for form in all_forms()):
        yield Fault(f"{name} is the name of a built-in form.", remedy, field="name")
    elif not _NAME.fullmatch(name):
        problem = f"A form's name has only letters, digits, hyphens and spaces, unlike {name}."
        yield Fault(problem, remedy, field="name")


def _foreign_key_faults(
    written: dict[str, Any], allowed: set[str], base: ContractForm
) -> Iterator[Fault]:
    """Yield a fault for each key that the base has no use for."""
    for key in written:
        if key in allowed:
            continue
        section, _, inner_key = key.partition(".")
        if section in ("interpretations", "clauses"):
            prefix = f"{section}."
            known = sorted(name.removeprefix(prefix) for name in allowed if name.startswith(prefix))
            problem = f"The form {base.name} has no {section[:-1]} named {inner_key}."
            yield Fault(problem, suggest(inner_key, known), field=key)
        elif section == "baseline":
            problem = "This Registered Facility has a fixed baseline, which no earlier days affect."
            remedy = "Leave baseline out of the form, and give baseline_mw in the contract's terms."
            yield Fault(problem, remedy, field=key)
        else:
            problem = f"The form {base.name} has no rule that uses {inner_key or key}."
            remedy = "Leave it out, since a form file can't add a rule to its base."
            yield Fault(problem, remedy, field=key)


def _choice_faults(values: dict[str, Any], base: ContractForm) -> Iterator[Fault]:
    """Yield a fault for each interpretation whose choice is unknown, or contradicts a number."""
    choices_by_name = {
        name: form.choices[name] for form in _variants(base) for name in form.choices
    }
    for name, choices in choices_by_name.items():
        key = f"interpretations.{name}"
        if key in values and values[key] not in choices:
            problem = f"{name} has no choice named {values[key]}."
            yield Fault(problem, f"Use {' or '.join(choices)}.", field=key)
    chooses_a_tolerance = values.get(_TOLERANCE_CHOICE) == str(DeliveryTolerance.NINETY_PERCENT)
    if chooses_a_tolerance and values["tolerance_pct"] != 100:
        problem = "Both this and tolerance_pct say how much delivery is enough."
        yield Fault(problem, "Keep one.", field=_TOLERANCE_CHOICE)
