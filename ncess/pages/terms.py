"""Builds the page Terms: a contract's terms as they were signed, and the interpretations in use.

The terms are the fields of the contract's opening event. Its form is the standard text that it
was written on. An interpretation is a question on which that text can be read in more than one
way, and a choice is one of the answers. A reader may assume another choice, to see its effect.

`pages.viewpoint` is the contract as the reader asked to see it: its `view` holds the events, and
its `aggregate` is the state that they add up to. A `Place` is a page's address, and a `Listing` is
a table with a title, rows and a note.
"""

from collections.abc import Iterator

from ncess.pages.contract_pages import ContractPages
from ncess.pages.event_words import worded_fields
from ncess.render.blocks import Linked, Listing, Page, PageBlock, Place, Remark
from ncess.render.content import Row
from ncess.render.forms import Action, Actions
from ncess.reports.form_keys import changes_from_base, own_settings
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.form_file import FormFile
from ncess_domain.forms.form_files import base_of
from ncess_domain.forms.numbers import QuantityNames


def terms_page(pages: ContractPages, place: Place) -> Page:
    """Build a page with a table of the terms, and one of the interpretations if there are any.

    Every page's builder is given its `place`, but this page has no options to read from it.
    """
    opening_name = pages.viewpoint.view.opening.name
    link = Linked(f"See {opening_name}.", Place("events", opening_name))
    note = "As first recorded, with any correction. Later events may have varied them."
    # `turns` is a table's row of links, which is normally for paging.
    blocks: list[PageBlock] = [
        Actions([Action(Linked("Correct the terms", Place("correct", opening_name)))]),
        Listing("", list(_term_rows(pages)), note, turns=[link]),
    ]
    terms = pages.viewpoint.view.opening.event
    if isinstance(terms, ContractExecuted) and isinstance(terms.form, FormFile):
        blocks.append(_own_settings(terms.form, terms.equipment, pages.names))
    if interpretation_rows := list(_interpretation_rows(pages)):
        note = "Where the instrument can be read in more than one way."
        blocks.append(Listing("Interpretations in use", interpretation_rows, note))
    return Page("Terms", blocks)


def form_differences(complete_file: FormFile, equipment: str | None) -> Listing | Remark:
    """Return the table of how a form file differs from the built-in form that it is based on."""
    base = base_of(complete_file, equipment)
    based_on = f"The form {complete_file.name} is based on the built-in form {base.name}"
    rows = [
        {
            "what": change.meaning,
            "in_this_form": change.in_this_form,
            "in_its_base": change.in_its_base,
        }
        for change in changes_from_base(complete_file, equipment)
    ]
    if not rows:
        return Remark(f"{based_on}, and differs only in its name and title.")
    note = f"{based_on}, whose rules and other numbers it has."
    return Listing("How its form differs from its base", rows, note)


def _own_settings(complete_file: FormFile, equipment: str | None, names: QuantityNames) -> Listing:
    """Return what a form file sets, without its base's numbers, which don't bind the contract."""
    settings = own_settings(complete_file, equipment, names)
    rows = [{"what": meaning, "in_this_form": value} for meaning, value in settings]
    note = (
        f"The form {complete_file.name} is based on the built-in form {complete_file.based_on}, "
        "whose rules and other numbers it has."
    )
    return Listing("What its form sets for itself", rows, note)


def _term_rows(pages: ContractPages) -> Iterator[Row]:
    """Yield each term with its value and meaning. The form is shown by its title, not its code."""
    viewpoint = pages.viewpoint
    for field in worded_fields(viewpoint.view.opening.event, pages.names):
        if field.name == "interpretations":  # these have a table of their own
            continue
        # `field.items` is the value as a list of texts, with one item unless it is a collection.
        value = viewpoint.aggregate.form.title if field.label == "Form" else field.items
        yield {"term": field.label, "value": value, "meaning": field.meaning}


def _interpretation_rows(pages: ContractPages) -> Iterator[Row]:
    """Yield each choice in use, the event that settled it, and links to try the alternatives."""
    aggregate = pages.viewpoint.aggregate
    for name, choice in aggregate.choices.items():
        links_to_alternatives = [
            Linked(
                alternative.words, Place("overview").with_options(assume=f"{name}={alternative}")
            )
            for alternative in aggregate.form.choices[name].values()
            if alternative is not choice
        ]
        is_assumed = name in aggregate.assume
        yield {
            # The two `words` make one sentence, such as "An outage counts from" and
            # "the start that was stated".
            "in_use": f"{choice.interpretation.words} {choice.words}.",
            "settled_by": "Only assumed" if is_assumed else aggregate.settled_by(name),
            "could_instead_be": links_to_alternatives,
        }
