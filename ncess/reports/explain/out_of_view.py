"""An event that a view leaves out: it is retracted, a retraction, or dated after as-at."""

from ncess.render.cells import readable, spelt
from ncess.reports.explain.story import Explanation
from ncess.reports.log import own_fields
from ncess_domain.aggregate import Aggregate
from ncess_domain.faults import Fault, NotFound
from ncess_domain.history.records import Amendments, History


def explain(history: History, aggregate: Aggregate, name: str) -> Explanation:
    """`name` is one that the history has used."""
    amendments = Amendments(history.records)
    name = amendments.aliases[name]
    if entry := amendments.latest.get(name):
        if name not in amendments.retracted:
            problem = f"{name} is dated {readable(entry.event.at)}, after as-at."
            raise NotFound(Fault(problem, f"Give --as-at {entry.at.date()} or later."))
        retraction, shown = history.records[amendments.retracted[name] - 1], entry.event
    else:
        retraction = next(record for record in history.records if record.name == name)
        entry = amendments.latest[amendments.aliases[vars(retraction.event)["target"]]]
        shown = retraction.event
    story = Explanation(subject="event", event=name, type=type(shown).__name__, at=shown.at)
    names, why = [entry.name, retraction.name], retraction.event.reason
    clause = aggregate.form.events.get(type(entry.event), "")
    text = f"{retraction.name} retracted {entry.name}{f' ({why})' if why else ''}."
    story.say("Retracted", text, clause, names)
    if entry.name in amendments.retracted:
        story.say("Effect", f"{entry.name} counts in no figure, as at any day.", clause, names)
    else:
        story.say("Effect", f"{entry.name} has since been reinstated.", clause, names)
    fields = own_fields(entry.event).items()
    rows = ((field, spelt(value)) for field, value in fields)
    story.table(f"{entry.name} says", ("field", "value"), rows)
    return story
