"""Puts ncess's own fixed wording into a form's names for its quantities.

The MSQ (Maximum Service Quantity) is the MW that the provider has promised, and a form may call it
something else. A sentence that is built for one contract takes the name from `form.names`. Text
that is written once for all forms, such as an event's description, says "MSQ", and goes through
`in_own_names` before anything of a user's is put into it.
"""

import re

from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.vocabulary import Worded
from ncess_domain.wording import type_name_in_words

USUAL_NAMES = QuantityNames(msq="Maximum Service Quantity", msq_short="MSQ")
# These are for text about several contracts, whose forms may differ.
ANY_FORMS_NAMES = QuantityNames(msq="contracted quantity", msq_short="contracted quantity")

_A_USUAL_NAME = re.compile(rf"\b(?:{'|'.join(USUAL_NAMES)})\b")


def quantity_names(form: Form) -> QuantityNames:
    """Return any form's names. A facility's form has no MSQ, so the usual names do for it."""
    return form.names if isinstance(form, ContractForm) else USUAL_NAMES


def in_own_names(text: str, names: QuantityNames) -> str:
    """Return ncess's own text with these names for the usual ones. Never give it a user's text."""

    def own_name(match: re.Match[str]) -> str:
        name = names[USUAL_NAMES.index(match[0])]
        return capitalised(name) if match.start() == 0 else name

    return _A_USUAL_NAME.sub(own_name, text)


def capitalised(name: str) -> str:
    """Return a name as it starts a sentence or a heading, with its other capitals kept."""
    return name[:1].upper() + name[1:]


def msq_topic(form: ContractForm) -> Worded:
    """Return the topic of a sentence about the MSQ. Programs know a built-in form's as "MSQ"."""
    name = capitalised(form.names.msq_short)
    return Worded(name if form.based_on else USUAL_NAMES.msq_short, name)


def event_title(type_name: str, names: QuantityNames) -> str:
    """Return a type of event in a form's words: "Reserve reduced" for MSQReduced."""
    return in_own_names(type_name_in_words(type_name), names)
