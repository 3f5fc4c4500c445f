"""Says what an opening event holds, in its paper's order and words, for a person to check.

A paper is one variant of a standard form. An interpretation is a choice between meanings of an
unclear clause.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from ncess.pages.forms.choices import caption_of, moment_in_words
from ncess.pages.forms.fields import unit_of
from ncess.pages.forms.labels import in_forms_words
from ncess.pages.forms.shapes import Shape, shapes_of
from ncess.pages.forms.typed import as_text
from ncess.pages.set_up.layouts import CAPTIONS
from ncess.pages.set_up.papers import Paper, paper_of
from ncess.reports.form_keys import own_settings
from ncess_domain.admission.amendments import has_default_holidays
from ncess_domain.events.base import Opening
from ncess_domain.exact import format_dollars
from ncess_domain.forms.form import ContractForm

_NOT_GIVEN = "not given"


def terms_in_words(opening: Opening) -> dict[str, str]:
    """Return the text of each term that is given, by its label."""
    paper = paper_of(opening)
    placed = [name for section in paper.layout.sections for name in section.names.split()]
    texts = {"Form": paper.title}
    if paper.form_file and isinstance(paper.form, ContractForm):
        texts["Name of the form"] = paper.form_file.name
        equipment = paper.settled.get("equipment")
        for meaning, value in own_settings(paper.form_file, equipment, paper.form.names):
            texts[f"In its form: {meaning}"] = value
    for name in dict.fromkeys([*placed, *paper.terms]):
        if name in ("at", *paper.terms) and (text := _term_in_words(opening, name, paper)):
            texts[paper.words_for(name).label.removeprefix("Or the ")] = text
    return texts


def changed_terms_in_words(earlier: Opening, later: Opening) -> dict[str, str]:
    """Return each term that a correction changes, with its old value beside the new."""
    before, after = terms_in_words(earlier), terms_in_words(later)
    return {
        label: f"{after.get(label, _NOT_GIVEN)}\n(it was {before.get(label, _NOT_GIVEN)})"
        for label in after | before
        if before.get(label) != after.get(label)
    }


def _term_in_words(opening: Opening, name: str, paper: Paper) -> str:
    """Return one term's value as text, which is empty if the term isn't given."""
    shape = shapes_of(type(opening))[name]
    value = getattr(opening, shape.attribute)
    if value is None:
        return ""
    if name == "holidays":
        days = ", ".join(map(moment_in_words, value)) or "None"
        return "The state's" if has_default_holidays(opening) else days
    if name == "interpretations":
        return _unusual_readings(value, paper) or "In the standard way, as the Terms page sets out"
    if isinstance(value, Mapping):
        return "\n".join(
            f"{_spelled(key, name, Shape(), paper)}: {_spelled(member, name, shape, paper)}"
            for key, member in value.items()
        )
    members = value if isinstance(value, tuple) else [value]
    return ", ".join(_spelled(member, name, shape, paper) for member in members)


def _unusual_readings(choices: Mapping[str, str], paper: Paper) -> str:
    """Return a sentence for each interpretation that isn't the form's default."""
    form = paper.form
    unusual = [
        options[choices[question]]
        for question, options in form.choices.items()
        if choices.get(question) not in (None, form.default_choices[question])
    ]
    sentences = [f"{choice.interpretation.words} {choice.words}." for choice in unusual]
    return in_forms_words("\n".join(sentences), form)


def _spelled(value: object, name: str, shape: Shape, paper: Paper) -> str:
    """Return a single value of a term as the paper would have it, with its unit."""
    if isinstance(value, date):
        return moment_in_words(value)
    if isinstance(value, Decimal) and shape.kind == "dollars and cents":
        return format_dollars(value)
    text = f"{value:,f}" if isinstance(value, Decimal) else as_text(value)
    if shape.options:
        text = CAPTIONS.get(name, {}).get(text) or caption_of(text)
    unit = paper.units.get(name) or unit_of(shape)
    if not unit or not isinstance(value, Decimal | int):
        return text
    if unit.startswith("$"):
        return f"${text}{unit.removeprefix('$')}"
    return f"{text} {unit.removesuffix('s') if value == 1 else unit}"
