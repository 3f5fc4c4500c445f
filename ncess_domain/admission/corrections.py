"""Finding the event that a correction or a retraction names, and checking that it may be changed.

A stored event is never altered. A later event replaces it by naming it in `corrects` (or `amends`),
or an EventRetracted withdraws it by naming it in `target`. Either way, the named event is called
the target here. (`amends` has been turned into `corrects` before this module sees it.) These checks
run on each proposed event before it is stored, and each raises a Refusal if it fails.

A ref is a name that a user gives an event. An event with no ref is named by its version, which is
its number in the history, as in v12. The opening event is a history's first, and holds the
contract's terms. `proposal.given` is the fields that the user wrote. `pending` is the stored
history plus the events accepted so far in this append. `advice` gives the commands to suggest.
"""

from datetime import datetime

from ncess_domain.admission.advice import Advice
from ncess_domain.admission.known_forms import how_its_form_differs
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import VERSION_NAME
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES
from ncess_domain.wording import long_date

# Comparing a misspelt name with more names than this would make a refusal slow.
_MOST_NAMES_TO_SUGGEST_FROM = 2_000


def field_naming_target(proposal: Proposal) -> str | None:
    """Return the field in which a proposal names its target, or None if it is simply new.

    Refuse a retraction that has a `corrects` field.
    """
    field = "corrects"
    if proposal.type is EventRetracted:
        if "corrects" in proposal.given:
            problem = "A retraction corrects nothing."
            raise Refusal(Fault(problem, "Leave this out.", field="corrects"))
        field = "target"
    return None if proposal.given.get(field) is None else field


def find_target(
    alias: str, field: str, pending: PendingHistory, advice: Advice, *, may_suggest: bool
) -> Entry[Event]:
    """Return the latest version of the event that a user named, by any ref or version of it.

    For example, if v5 has the ref outage-1 and v9 corrects it, then the aliases "outage-1", "v5"
    and "v9" all return v9. The event's name stays outage-1.

    `field` is where the user wrote the alias: "target" in a retraction, or else "corrects". If no
    event has the alias, the refusal offers the nearest name, unless `may_suggest` is false or there
    are too many names. Also refuse to change a retraction, to retract an event twice, or to correct
    an import. A retracted event may be corrected, which reinstates it.
    """
    latest = pending.amendments.latest  # each event's latest version, by the event's name
    name = pending.amendments.aliases.get(alias)  # every ref and version leads to that name
    if name is None:
        remedy = advice.how_to_list_names(pending.contract)
        if may_suggest and len(latest) <= _MOST_NAMES_TO_SUGGEST_FROM:
            remedy = suggest(alias, latest, remedy)
        raise Refusal(Fault(f"No earlier event is named {alias}.", remedy, field=field))
    if name not in latest:  # a retraction has a name, but is the only event not in `latest`
        remedy = "To reinstate the retracted event, correct that one."
        raise Refusal(Fault(f"{alias} is a retraction.", remedy, field=field))

    is_retracting = field == "target"
    if is_retracting and pending.is_retracted(name):
        raise Refusal(Fault(f"{name} is already retracted.", "Leave this event out.", field=field))
    # An Import is an event that stores a file of readings, such as a meter's.
    if not is_retracting and isinstance(latest[name].event, Import):
        problem = f"{name} is an import, which can't be corrected."
        raise Refusal(Fault(problem, "Import the right readings, or retract it.", field=field))
    return latest[name]


def check_proposal(
    proposal: Proposal, target: Entry[Event] | None, pending: PendingHistory, advice: Advice
) -> None:
    """Refuse a proposal that can't take its place in the history. A new event has no target."""
    _check_ref_is_free(proposal, target, pending, advice)
    _check_one_opening(proposal, target, pending, advice)
    if target:
        _check_inherited_time(proposal, target)


def check_same_market(old_terms: Entry[Event], new_terms: Opening, pending: PendingHistory) -> None:
    """Refuse a correction of the terms that changes the market, if the contract has other events.

    The terms name a form (a kind of standard contract), and the form decides the market. Each
    market has its own time zone, and the other events' times were read in the old one. An outage
    stored as 17:00 in Perth would become 17:00 in Brisbane, which is two hours earlier. A change to
    another form in the same market passes this check.
    """
    has_other_events = len(pending.amendments.latest) > 1  # the opening event is one
    aggregate_class = AGGREGATES[type(new_terms)]  # Contract or Facility
    market_of = aggregate_class.market_of
    if has_other_events and market_of(vars(old_terms.event)) != market_of(vars(new_terms)):
        problem = "That form is in another market, whose time the other events weren't read in."
        raise Refusal(Fault(problem, "Open it under a new contract name.", field="form"))


def check_not_put_into_the_future(
    old_terms: Entry[Event], new_terms: Opening, now: datetime
) -> None:
    """Refuse to date terms that have already opened after the present.

    Reports leave out a history that has yet to open. So it would vanish from all of them, and take
    with it the correction that did this.
    """
    market = AGGREGATES[type(new_terms)].market_of(vars(new_terms))
    if old_terms.at <= market.local(now) < start_of(new_terms.at):
        problem = (
            f"This dates the terms {long_date(new_terms.at)}, which is still to come, so every "
            "report would leave them out until then."
        )
        raise Refusal(Fault(problem, "Give the day of signing or registration.", field="at"))


def _check_ref_is_free(
    proposal: Proposal, target: Entry[Event] | None, pending: PendingHistory, advice: Advice
) -> None:
    """Refuse a ref that could be mistaken for a version, or that another event has.

    The ref "v12" is refused, since that is how the twelfth event is named. If an event already has
    the ref outage-1, only a correction of that event may give it again. Even a retraction of
    outage-1 may not use it as its own ref.
    """
    ref = proposal.given.get("ref")
    if ref is None:
        return
    if VERSION_NAME.fullmatch(str(ref)):
        raise Refusal(Fault(f"{ref} looks like a version.", "Choose another ref.", field="ref"))
    owner = pending.amendments.aliases.get(str(ref))  # the name of the event that has this ref
    if not owner:
        return
    if target and target.name == owner and "corrects" in proposal.given:
        return  # a correction may repeat the ref of the event that it replaces

    remedy = f"To replace it, add `corrects: {ref}` and a `reason`; or choose another ref."
    is_from_earlier_append = owner not in pending.sources  # `sources` has only the new events
    # The user may have edited a row of a file that was appended before. The reconcile command
    # compares that file with the store, and writes the corrections that the edits need.
    if proposal.source.is_in_a_file and is_from_earlier_append:
        remedy = f"If the row was edited, {advice.how_to_reconcile(pending.contract)}. {remedy}"
    problem = f"{ref} already names an event with other content."
    if pending.opening and pending.opening.name == owner:
        problem += how_its_form_differs(proposal.given.get("form"), pending.opening.event)
    raise Refusal(Fault(problem, remedy, field="ref"))


def _check_one_opening(
    proposal: Proposal, target: Entry[Event] | None, pending: PendingHistory, advice: Advice
) -> None:
    """Refuse a proposal that would leave the history with no opening event, or with two.

    Retracting the opening event, or correcting it with an event of another type, would leave none.
    Proposing terms that don't correct the opening event would make two.
    """
    opening = pending.opening
    if opening is None:  # the history is empty
        return
    if target is opening:
        if proposal.type is not type(opening.event):
            remedy = f"Only another {type(opening.event).__name__} can correct it."
            raise Refusal(Fault(f"{opening.name} is the opening event, and has to stay.", remedy))
    elif issubclass(proposal.type, Opening):
        remedy = f"To mend its terms, add `corrects: {opening.name}` and a `reason`."
        # If the terms are stored already, this may be an edited copy of their file.
        if proposal.source.is_in_a_file and pending.stored.records:
            remedy += f" Or {advice.how_to_reconcile(pending.contract)}."
        problem = f"{pending.contract} is already open, on other terms."
        problem += how_its_form_differs(proposal.given.get("form"), opening.event)
        raise Refusal(Fault(problem, remedy, field="type"))


def _check_inherited_time(proposal: Proposal, target: Entry[Event]) -> None:
    """Refuse a correction that would be left without the time of day that its type requires.

    A correction that omits `at`, the time of the event, inherits it from the target. But a
    correction may also change the event's type. If the target has only the date 2026-03-02, and the
    new type needs a time, the user must give one, such as 2026-03-02 14:00.
    """
    if "at" in proposal.given:
        return
    needs_time = proposal.type.model_fields["at"].annotation is datetime
    if needs_time and not isinstance(target.event.at, datetime):
        problem = f"It needs a time of day, and {target.name} has only a date."
        raise Refusal(Fault(problem, "Give at, with its time.", field="at"))
