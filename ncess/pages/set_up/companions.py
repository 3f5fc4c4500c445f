"""Asks for what a paper says besides its terms: contacts, later prices, and a generator's curve.

Each such thing is a companion: an event of its own, which is dated and recorded with the opening
event if anything is typed in it. Its inputs are named by its key, as in "provider-notices.email".
A layout places companions by the names that `companions_at` knows.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ncess.pages.forms.fields import form_field
from ncess.pages.forms.labels import FieldWords, field_words
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.forms.typed import INPUT_PREFIX, Typed
from ncess.pages.set_up.listed_terms import MORE_ROWS
from ncess.pages.set_up.papers import Paper
from ncess.render.forms import FieldGroup
from ncess_domain.events.administration import PricesVaried
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CONTACT_DETAILS, ContactsNotified
from ncess_domain.events.facility import RelevantDemandDetermined, TemperatureCurveAccepted

_SPARE_PRICE_STEPS = 2
_PRICE_STEP_INPUT = re.compile(r"prices-([1-9][0-9]?)\..+")
_PERSON = {"attention": "Name or title", "phone": "", "email": ""}


@dataclass(frozen=True)
class Companion:
    """A companion is one event that may be recorded with the opening event."""

    key: str
    title: str
    event_type: type[Event]
    labels: Mapping[str, str]  # of the fields to ask for; "" keeps the field's usual words
    settled: Mapping[str, str] = field(default_factory=dict)  # the fields that aren't asked for
    about: str = ""
    folded: bool = True

    def inputs_in(self, typed: Typed) -> dict[str, str]:
        """Return what is typed in it, named as in its event's own form. Blanks are left out."""
        prefix = f"{self.key}."
        return {
            INPUT_PREFIX + name.removeprefix(prefix): text
            for name, text in typed.items()
            if name.startswith(prefix) and text.strip()
            if name.removeprefix(prefix).partition(".")[0] in self.labels
        }

    def group(self, paper: Paper, typed: Typed) -> FieldGroup:
        """Return its fields, folded away if they are seldom needed and still empty."""
        fields = []
        for name, label in self.labels.items():
            shape = replace(shapes_of(self.event_type)[name], required=False)
            words = FieldWords(label) if label else field_words(self.event_type, name, paper.form)
            own = form_field(f"{self.key}.{name}", shape, words, typed, paper.form.market)
            own = replace(own, unit=paper.units.get(name, own.unit))
            fields.append(replace(own, widget="paragraph") if name == "address" else own)
        return FieldGroup(fields, self.title, self.about, self.folded and not self.inputs_in(typed))


def companions_at(name: str, paper: Paper, typed: Typed) -> list[Companion]:
    """Return the companions that a layout places by this name, and that the paper's form allows."""
    companions = _companions_named(name, paper, typed)
    return [companion for companion in companions if companion.event_type in paper.form.events]


def filled_companions(paper: Paper, typed: Typed) -> list[Companion]:
    """Return the companions in which anything is typed, in the paper's order."""
    return [
        companion
        for section in paper.layout.sections
        for name in section.names.split()
        for companion in companions_at(name, paper, typed)
        if companion.inputs_in(typed)
    ]


def _companions_named(name: str, paper: Paper, typed: Typed) -> Iterator[Companion]:
    """Yield the companions of one name. A term's name has none."""
    party = "provider" if paper.noun == "contract" else "participant"
    if name == "addresses":
        details = dict.fromkeys(CONTACT_DETAILS, "")
        yield _contact("aemo", "notices", "Address for Service: AEMO", details)
        yield _contact(party, "notices", f"Address for Service: the {party}", details)
    elif name == "contacts":
        yield _contact("aemo", "operational", "AEMO's contact person", _PERSON)
        yield _contact(party, "operational", f"The {party}'s primary contact person", _PERSON)
        yield _contact(party, "backup", f"The {party}'s backup contact person", _PERSON)
    elif name == "prices":
        yield from _price_steps(paper, typed)
    elif name == "windows":
        title = "Days that have another Service Period"
        yield Companion(name, title, ServiceWindowsPublished, {"days": ""})
    elif name == "curve":
        about = "Give the curve only if AEMO has accepted it. It must cover 0 to 45 °C."
        yield Companion(name, "", TemperatureCurveAccepted, {"points": ""}, {}, about, folded=False)
    elif name == "demand":
        about = "Give this only if AEMO has determined it. It holds from the date of registration."
        yield Companion(name, "", RelevantDemandDetermined, {"mw": ""}, {}, about, folded=False)


def _contact(party: str, role: str, title: str, labels: Mapping[str, str]) -> Companion:
    """Return the companion that gives one party's details for one purpose."""
    settled = {"party": party, "role": role}
    return Companion(f"{party}-{role}", title, ContactsNotified, labels, settled)


def _price_steps(paper: Paper, typed: Typed) -> Iterator[Companion]:
    """Yield each change of price that is typed, and some spare ones."""
    matches = [_PRICE_STEP_INPUT.fullmatch(name) for name, text in typed.items() if text.strip()]
    last_filled = max((int(match[1]) for match in matches if match), default=0)
    prices = [name for name in paper.terms if name in shapes_of(PricesVaried)]
    labels = {"from": "From"} | {name: paper.words_for(name).label for name in prices}
    about = f"Give a date, and each price that changes then. {MORE_ROWS}"
    for number in range(1, last_filled + _SPARE_PRICE_STEPS + 1):
        title = f"Prices from a later date, step {number}"
        yield Companion(f"prices-{number}", title, PricesVaried, labels, about=about)
