"""Lists the papers from which a contract or a facility can be set up, and offers the choice.

A paper is one variant of a standard form. Choosing it settles some terms, such as the form's name,
which are then not asked for. `all_papers` lists the built-in ones. A form file, which sets
numbers and words on a built-in form, has that form's layout.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ncess.pages.forms.labels import FieldWords, field_words
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.set_up.layouts import LAYOUTS, PaperLayout
from ncess.render.blocks import Linked, Page, PageBlock, Place
from ncess.render.forms import Action, Actions
from ncess_domain.contract.terms import COMMON_TERMS, form_of
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.facility.terms import terms_of_other_kind
from ncess_domain.faults import Fault, NotFound
from ncess_domain.form_file import FormFile
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.forms.capacity_testing import FACILITY_FORMS
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.form_files import base_of, form_from

FORM_OF_OPTION = "form-of"  # in the address: the contract whose stored form is to be used
# In the address if the form is an upload, so that losing it can't leave the built-in form in use.
UPLOADED_OPTION = "uploaded"


@dataclass(frozen=True)
class Paper:
    """A paper says which event opens a history, and how a person is asked for its terms."""

    name: str  # in the page's address
    form: Form
    opening_type: type[Opening]
    settled: Mapping[str, str]  # the terms that follow from choosing this paper
    layout: PaperLayout
    form_file: FormFile | None = None  # with its defaults filled in; None for a built-in form
    held_by: str | None = None  # the contract that the form file is taken from, if any

    @property
    def place(self) -> Place:
        """Return the address of the form that sets up a contract or a facility from it."""
        is_uploaded = self.form_file and not self.held_by
        options = {FORM_OF_OPTION: self.held_by, UPLOADED_OPTION: "yes" if is_uploaded else None}
        return Place("set-up", self.name).with_options(**options)

    @property
    def title(self) -> str:
        """Return the document's title and its variant, or else the kind of facility."""
        if self.noun == "facility":
            return self.form.variant.replace("for a", "A", 1)
        return f"{self.form.title} {self.form.variant}".strip()

    @property
    def units(self) -> Mapping[str, str]:
        """Return each term's unit. The form says what the availability price is per."""
        if not isinstance(self.form, ContractForm):
            return self.layout.units
        return {**self.layout.units, "availability_price": f"$ per MW per {self.form.price_per}"}

    @property
    def noun(self) -> str:
        """Return what is set up from it."""
        return "contract" if isinstance(self.form, ContractForm) else "facility"

    @property
    def terms(self) -> list[str]:
        """Name the terms to ask for, leaving out the fields that every event has."""
        form = self.form
        names = [name for name in shapes_of(self.opening_type) if name not in shapes_of(Event)]
        if isinstance(form, ContractForm):
            allowed = {*COMMON_TERMS, *form.required_terms, *form.optional_terms}
        else:
            allowed = set(names) - set(terms_of_other_kind(self.settled["kind"]))
            if self.settled["kind"] != "generator":
                allowed.remove("fuels")
        return [name for name in names if name in allowed and name not in self.settled]

    @property
    def defaults(self) -> Mapping[str, object]:
        """Return the single values that the standard form gives to terms that are left out."""
        optional_terms = self.form.optional_terms if isinstance(self.form, ContractForm) else {}
        return {
            name: value
            for name, value in optional_terms.items()
            if name in self.terms and value is not None and not isinstance(value, Mapping)
        }

    def words_for(self, name: str) -> FieldWords:
        """Return a term's label and hint: the paper's own, or else those of the event's model."""
        if name not in self.layout.words:
            return field_words(self.opening_type, name, self.form)
        words = FieldWords(*self.layout.words[name].split("|"))
        if name == "msq_mw" and self.form_file and isinstance(self.form, ContractForm):
            own_name = self.form.names.msq
            return words._replace(label=own_name[0].upper() + own_name[1:])
        is_unpaid = isinstance(self.form, ContractForm) and not self.form.activations_are_paid
        if name == "activation_price" and is_unpaid:
            return words._replace(hint="This form pays nothing for activations, whatever is given.")
        return words


def all_papers() -> list[Paper]:
    """Return every paper that can be chosen, with the variants of a form side by side."""
    names = [form.name for form in CONTRACT_FORMS]
    in_order = sorted(CONTRACT_FORMS, key=lambda form: names.index(form.name))
    facilities = [
        Paper(kind, form, FacilityRegistered, {"kind": kind}, LAYOUTS[form.name])
        for kind, form in FACILITY_FORMS.items()
    ]
    return [*map(_contract_paper, in_order), *facilities]


def _contract_paper(form: ContractForm) -> Paper:
    """Return the paper of one variant of a contract's form."""
    settled = {"form": form.name}
    if "equipment" in form.optional_terms:
        settled["equipment"] = "registered" if form.registered else "unregistered"
    name = f"{form.name}-registered" if form.registered else form.name
    return Paper(name, form, ContractExecuted, settled, LAYOUTS[form.name])


def paper_named(name: str) -> Paper:
    """Return the paper that an address names, or raise NotFound."""
    for paper in all_papers():
        if paper.name == name:
            return paper
    raise NotFound(Fault("There is no such form of contract.", "Choose one from the list."))


def paper_of(opening: Event) -> Paper:
    """Return the paper that an opening event's terms are on."""
    if isinstance(opening, FacilityRegistered):
        return paper_named(opening.kind)
    assert isinstance(opening, ContractExecuted)
    if isinstance(opening.form, FormFile):
        return paper_on_file(opening.form, opening.equipment)
    return _contract_paper(form_of(opening))


def paper_on_file(
    complete_file: FormFile, equipment: str | None, held_by: str | None = None
) -> Paper:
    """Return the paper of a form file whose defaults are filled in. It has its base's name."""
    base_paper = _contract_paper(base_of(complete_file, equipment))
    form = form_from(complete_file, equipment)
    return replace(base_paper, form=form, form_file=complete_file, held_by=held_by)


def choice_page(own_forms: Sequence[PageBlock]) -> Page:
    """Build the first step, which asks what is to be set up. `own_forms` follow the built-in."""
    headings = {"contract": "A contract", "facility": "A facility that holds Capacity Credits"}
    blocks = [
        Actions(
            [
                Action(Linked(paper.title, paper.place), paper.layout.about)
                for paper in all_papers()
                if paper.noun == noun
            ],
            heading,
            as_buttons=False,
        )
        for noun, heading in headings.items()
    ]
    return Page("Set up a contract", [*blocks, *own_forms], "Choose the form that it was made on.")
