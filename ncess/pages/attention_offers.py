"""Builds the part of a contract's front page that leads from its items of attention to forms."""

from ncess.pages.attention_links import links_to_deal_with
from ncess.pages.contract_pages import ContractPages
from ncess.render.blocks import Linked, Place
from ncess.render.cells import readable
from ncess.render.forms import Action, Actions
from projections.act_words import act_in_words
from projections.attention.items import AttentionItem
from projections.attention.kinds import AttentionKind

_MOST_ITEMS = 6
_WHOLE_LIST = Place("reports", "attention")


def offers_to_deal_with(pages: ContractPages) -> Actions:
    """Return the likeliest form for each of the most urgent items, and a link to all the rest."""
    viewpoint = pages.viewpoint
    if not (pages.may_record and viewpoint.agenda.kinds):
        return Actions([])
    # Findings are slow to work out and the least urgent, so they are left to the whole list.
    actions: dict[Place, Action] = {}
    # Only the first of each sort is offered, or a run of late invoices would crowd out the rest.
    first_of_each_sort: dict[object, AttentionItem] = {}
    for item in viewpoint.agenda.apart_from_findings:
        first_of_each_sort.setdefault(item.duty or item.kind, item)
    for item in list(first_of_each_sort.values())[:_MOST_ITEMS]:
        matter = act_in_words(item.duty, item.subject) if item.duty else item.subject
        matter = readable(matter) if matter else None
        about = ": ".join(filter(None, [item.kind.words[0].upper() + item.kind.words[1:], matter]))
        links = links_to_deal_with(vars(item), viewpoint)
        if item.kind is AttentionKind.GROUND_OPEN:  # no course is likelier, and each is weighty
            links = [Linked("Decide what to do", _WHOLE_LIST)]
        if links:
            actions.setdefault(links[0].place, Action(links[0], about))
    the_rest = Action(Linked("Everything that needs attention", _WHOLE_LIST), "With every choice")
    actions.setdefault(_WHOLE_LIST, the_rest)
    return Actions(list(actions.values()), "Needs attention", as_buttons=False)
