"""Writes a form as the text of a complete form file, with a comment on each key.

A form file sets numbers and words on a built-in form, its *base*. It is *complete* if it has every
value that its base has a use for. A *whole key* names a key with its section, as in
"allows.remedy_days". Reading the text gives the same form again.
"""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from textwrap import wrap
from typing import get_args

from ncess.intake.form_values import form_key, form_keys
from ncess.reports.form_keys import choices_of, meaning_of_key, unit_of_key, value_as_written
from ncess_domain.form_file import FormFile
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.settable import OTHER_UNIT

_WIDTH = 100
_NEEDS_NO_QUOTES = re.compile(r"(?!(?i:null)$)[A-Za-z][A-Za-z0-9 ().-]*")
_OPENING = (
    "A form file for ncess. Change the values that differ in your contract. A key that you delete "
    "takes the value of the form that this is based on. Check the file with: ncess forms FILE"
)
_RENAME = (
    "CHANGE THE NAME, AND THE TITLE TOO. This is a built-in form's name, which a file may not take."
)
_ABOUT_CLAUSES = (
    "A number that starts with a built-in form's name is that form's, and is cited in that way. "
    "Replace all of it with your contract's own number, such as 3.10, or leave it as it is."
)


def form_file_text(complete_file: FormFile, base: ContractForm) -> str:
    """Return a complete file as YAML."""
    values = complete_file.flattened()
    lines = list(_comment(_OPENING))
    for name, field in FormFile.model_fields.items():
        inner_keys = [key for key in values if key.startswith(f"{name}.")]
        if name == "baseline" and inner_keys:  # days_kept is shown even if it has no value
            inner_keys = [key for key in form_keys() if key.startswith("baseline.")]
        if name in values:
            lines.append("")
            if name == "name" and complete_file.name == base.name:
                lines += _comment(_RENAME)
            lines += _key_lines(name, values[name], base)
        elif inner_keys:
            about = f"{field.description}. {_ABOUT_CLAUSES if name == 'clauses' else ''}"
            lines += ["", *_comment(about), f"{name}:"]
            for key in inner_keys:
                lines += [f"  {line}" for line in _key_lines(key, values.get(key), base)]
    return "\n".join(lines) + "\n"


def _key_lines(whole_key: str, value: object, base: ContractForm) -> Iterator[str]:
    """Yield a key's comment and then its line, which is a comment too if it has no value."""
    section, _, inner_key = whole_key.partition(".")
    key = inner_key or section
    about = meaning_of_key(whole_key, base)
    if section == "interpretations":
        choices = [f"{choice.words} ({code})" for code, choice in choices_of(key, base).items()]
        about += f": {'; or '.join(choices)}"
    elif (unit := unit_of_key(whole_key)) and not about.startswith("How many"):
        about += f" (in {unit})"
    elif options := get_args(form_key(whole_key).value_type):
        about += f": {' or '.join(options)}"
    if value is None:
        about += ". All do, unless you give a number and delete the # before it"
    if whole_key in OTHER_UNIT:
        about += f". Or give {OTHER_UNIT[whole_key]} in its place"
    yield from _comment(f"{about}.")
    yield f"# {key}:" if value is None else f"{key}: {_scalar(whole_key, value)}"


def _scalar(whole_key: str, value: object) -> str:
    """Return a value as YAML, in quotes if any program could take it for anything else."""
    text = value_as_written(value)
    if isinstance(value, Decimal) and 0 < value <= 1 and unit_of_key(whole_key) == "%":
        return f"{text}%"  # so that it isn't taken for a share
    if isinstance(value, int | Decimal) or _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return json.dumps(text, ensure_ascii=False)  # JSON's quoted text is also YAML's


def _comment(text: str) -> list[str]:
    """Return the lines of a comment, with room to indent them."""
    return wrap(
        text, _WIDTH - 2, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
