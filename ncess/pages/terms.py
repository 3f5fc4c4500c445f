"""The terms as they were signed, and the interpretations in use."""

from collections.abc import Iterator

from ncess.pages.fields import said
from ncess.pages.site import ContractPages
from ncess.render.blocks import Linked, Listing, Page, PageBlock, Place
from ncess.render.content import Row


def terms_page(site: ContractPages, place: Place) -> Page:
    opening = site.seen.view.opening
    terms: list[dict[str, object]] = [
        {"term": each.label, "value": each.items, "meaning": each.meaning}
        for each in said(opening.event)
        if each.name != "interpretations"
    ]
    terms = [
        each | {"value": site.seen.aggregate.form.title} if each["term"] == "Form" else each
        for each in terms
    ]
    link = Linked(f"See {opening.name}.", Place("events", opening.name))
    note = "As first recorded, with any correction. Later events may have varied them."
    blocks: list[PageBlock] = [Listing("", terms, note, turns=[link])]
    if choices := [*_interpretations(site)]:
        note = "Where the instrument can be read in more than one way."
        blocks.append(Listing("Interpretations in use", choices, note))
    return Page("Terms", blocks)


def _interpretations(site: ContractPages) -> Iterator[Row]:
    aggregate = site.seen.aggregate
    for name, choice in aggregate.choices.items():
        others = [
            Linked(each.words, Place("overview").asking(assume=f"{name}={each}"))
            for each in aggregate.form.choices[name].values()
            if each is not choice
        ]
        assumed = name in aggregate.assume
        yield {
            "in_use": f"{choice.interpretation.words} {choice.words}.",
            "settled_by": "Only assumed" if assumed else aggregate.settled_by(name),
            "could_instead_be": others,
        }
