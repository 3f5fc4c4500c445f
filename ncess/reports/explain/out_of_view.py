"""Explains an event that is in the history, but that counts in no figure.

Figures come from a view of the history, which leaves out three sorts of event: one that has been
retracted, the retraction itself, and one dated after the "as-at", the moment that was asked about.
`ncess explain` falls back on this module when the view has nothing by the name that it was given.

A retraction is an event that cancels an earlier one. `LatestVersions` indexes a history: `aliases`
maps any name or version of an event to its one name, `latest` maps that name to the event as last
corrected, and `retracted` maps it to the version number of its retraction.
"""

from ncess.render.cells import readable, stored_value_text
from ncess.reports.explain.explanation import Explanation
from ncess.reports.log import own_fields
from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import EventRetracted
from ncess_domain.faults import Fault, NotFound
from ncess_domain.history.records import History, LatestVersions


def explain(history: History, aggregate: Aggregate, name: str) -> Explanation:
    """Explain a retracted event or a retraction, given any name that the history has used for it.

    For an event that is only dated too late, raise NotFound with the --as-at that would show it.
    """
    amendments = LatestVersions(history.records)
    name = amendments.aliases[name]
    # `target` is the event that was retracted, and `subject` is whichever of the two was named.
    if name in amendments.latest:  # an ordinary event was named
        target = amendments.latest[name]
        if name not in amendments.retracted:
            problem = f"{name} is dated {readable(target.event.at)}, after as-at."
            raise NotFound(Fault(problem, f"Give --as-at {target.at.date()} or later."))
        retraction = history.records[amendments.retracted[name] - 1]  # versions start at 1
        subject = target.event
    else:  # the retraction itself was named
        retraction = next(record for record in history.records if record.name == name)
        assert isinstance(retraction.event, EventRetracted)  # every other event is in `latest`
        target = amendments.latest[amendments.aliases[retraction.event.target]]
        subject = retraction.event

    explanation = Explanation(
        subject="event", event=name, type=type(subject).__name__, at=subject.at
    )
    # Cite the clause of the contract that provides for this type of event, if there is one.
    clause = aggregate.form.events.get(type(target.event), "")
    events = [target.name, retraction.name]
    reason = f" ({retraction.event.reason})" if retraction.event.reason else ""
    text = f"{retraction.name} retracted {target.name}{reason}."
    explanation.say("Retracted", text, clause, events)
    if target.name in amendments.retracted:
        effect = f"{target.name} counts in no figure, as at any day."
    else:  # a later correction has brought the event back
        effect = f"{target.name} has since been reinstated."
    explanation.say("Effect", effect, clause, events)
    rows = [(field, stored_value_text(value)) for field, value in own_fields(target.event).items()]
    explanation.add_table(f"{target.name} says", ("field", "value"), rows)
    return explanation
