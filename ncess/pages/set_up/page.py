"""Builds the form for a paper's terms: empty to set a contract up, or filled in to correct it.

A paper is one standard contract, with its terms in the order in which they are printed. "The form"
is the HTML form, except in `paper.form`, which holds that standard contract's rules and numbers.
`typed` is the text of each input, and `spread` gives a term that is a list one input for each item.
A companion is an event that is recorded with the opening one, such as a party's contact details.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ncess.pages.forms.fields import form_field, times_are_in
from ncess.pages.forms.mending import offering_files_of, reason_field
from ncess.pages.forms.new_event import CHECK_FIRST
from ncess.pages.forms.refusals import with_faults
from ncess.pages.forms.shapes import Shape, shapes_of
from ncess.pages.forms.typed import INPUT_PREFIX, Typed, as_text
from ncess.pages.set_up.companions import companions_at
from ncess.pages.set_up.layouts import CAPTIONS, PaperSection
from ncess.pages.set_up.listed_terms import condition_groups, interpretation_group, spread
from ncess.pages.set_up.own_forms import with_replacement_field
from ncess.pages.set_up.papers import Paper, all_papers
from ncess.pages.set_up.written import NAME_FIELD, beside_their_inputs
from ncess.pages.terms import form_differences
from ncess.render.blocks import Linked, Page, PageBlock, Place
from ncess.render.forms import Action, Actions, EntryForm, FieldGroup, FormField
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault
from ncess_domain.forms.form import ContractForm
from ncess_domain.history.view import Entry

PAPER_OPTION = "paper"  # in the address of a correction that moves the terms to another paper

_SELDOM_NEEDED = ("holidays", "week_start")
# The paper has a box to tick for this, so it is asked outright in spite of its default.
_ALWAYS_ASKED = "provider_status"


def standard_inputs(paper: Paper) -> dict[str, str]:
    """Return what an empty form starts with, which is the figures that the standard form prints."""
    return {
        INPUT_PREFIX + name: as_text(value)
        for name, value in paper.defaults.items()
        if name != _ALWAYS_ASKED
    }


def set_up_page(paper: Paper, typed: Typed, faults: Sequence[Fault] = ()) -> Page:
    """Build the form that sets up a contract or a facility, with each fault beside its field."""
    typed = spread(typed, paper.form)
    entry_form = EntryForm(
        paper.place,
        list(_groups(paper, typed, is_new=True)),
        button="Check it",
        note=CHECK_FIRST,
        cancel=Linked("Choose another form", Place("set-up")),
    )
    refused_form = with_faults(entry_form, beside_their_inputs(faults, paper, typed))
    about = f"{paper.title}. {times_are_in(paper.form.market)}"
    blocks: list[PageBlock] = [refused_form]
    if paper.form_file:
        blocks.insert(0, form_differences(paper.form_file, paper.settled.get("equipment")))
    return Page(f"Set up a {paper.noun}", blocks, about)


def terms_correction_page(
    paper: Paper,
    opening: Entry[Event],
    place: Place,
    typed: Typed,
    faults: Sequence[Fault] = (),
    file_faults: Sequence[Fault] = (),
) -> Page:
    """Build the form that corrects an opening event, and links that move it to another paper.

    `file_faults` are those of a form file that was uploaded to replace the contract's form.
    """
    typed = spread(typed, paper.form)
    groups = [
        replace(group, fields=[offering_files_of(opening.event, field) for field in group.fields])
        for group in _groups(paper, typed, is_new=False)
    ]
    entry_form = EntryForm(
        Place("correct", opening.name).with_options(**{PAPER_OPTION: place.option(PAPER_OPTION)}),
        [*groups, FieldGroup([reason_field("corrected", typed)], "The correction")],
        button="Check it",
        note=CHECK_FIRST,
        cancel=Linked("Cancel", Place("events", opening.name)),
    )
    other_papers = [
        Action(Linked(other.title, entry_form.place.with_options(**{PAPER_OPTION: other.name})))
        for other in all_papers()
        if other.opening_type is paper.opening_type and other.form is not paper.form
    ]
    refused_form = with_faults(entry_form, beside_their_inputs(faults, paper, typed))
    if isinstance(paper.form, ContractForm):
        refused_form = with_replacement_field(refused_form, file_faults)
    blocks = [
        refused_form,
        Actions(other_papers, "If it was set up on the wrong form", as_buttons=False),
    ]
    about = (
        f"{paper.title}. Change what was copied wrongly. Both versions are kept. "
        "Contacts and later changes are events of their own, which are corrected from History."
    )
    return Page("Correct the terms", blocks, about)


def _groups(paper: Paper, typed: Typed, *, is_new: bool) -> Iterator[FieldGroup]:
    """Yield the paper's sections, then any terms that they don't place, and then what is folded."""
    sections = paper.layout.sections
    placed = {name for section in sections for name in section.names.split()}
    placed |= {*_SELDOM_NEEDED, "interpretations"}
    unplaced = [name for name in paper.terms if name not in placed]
    for section in (*sections, PaperSection("Other terms", " ".join(unplaced))):
        if groups := list(_section_groups(section, paper, typed, is_new=is_new)):
            title = section.title_on_any_paper if paper.form_file else section.title
            yield FieldGroup([], title, section.about)
            yield from groups
    yield FieldGroup([], "Seldom needed")
    yield interpretation_group(typed, paper.form)
    # A correction keeps the event's name, and asks for its reason in words of its own.
    passed_over = {"corrects", *placed} if is_new else {"corrects", "ref", "reason", *placed}
    names = [name for name in _SELDOM_NEEDED if name in paper.terms]
    names += [name for name in shapes_of(Event) if name not in passed_over]
    yield FieldGroup([_field(name, paper, typed) for name in names], "More details", folded=True)


def _section_groups(
    section: PaperSection, paper: Paper, typed: Typed, *, is_new: bool
) -> Iterator[FieldGroup]:
    """Yield a group for each thing in a section that this paper has."""
    askable = {"at", "attachments", *paper.terms, *([NAME_FIELD] if is_new else [])}
    for name in section.names.split():
        if name == "conditions" and name in askable:
            yield from condition_groups(typed, paper.form)
        elif name in askable:
            yield FieldGroup([_field(name, paper, typed)])
        elif is_new:
            for companion in companions_at(name, paper, typed):
                yield companion.group(paper, typed)


def _field(name: str, paper: Paper, typed: Typed) -> FormField:
    """Return the field for one term, or for the contract's name, in the paper's words."""
    form = paper.form
    shape = Shape(required=True) if name == NAME_FIELD else shapes_of(paper.opening_type)[name]
    required_terms = form.required_terms if isinstance(form, ContractForm) else ()
    if name in required_terms or name == _ALWAYS_ASKED:
        shape = replace(shape, required=True)
    elif name in paper.defaults:
        shape = replace(shape, default=paper.defaults[name])
    field = form_field(INPUT_PREFIX + name, shape, paper.words_for(name), typed, form.market)
    captions = CAPTIONS.get(name, {})
    choices = {option: captions.get(option, usual) for option, usual in field.choices.items()}
    return replace(field, unit=paper.units.get(name, field.unit), choices=choices)
