"""What tells an edited event from a new one, and what an amendment keeps of its target."""

from collections.abc import Hashable, Sequence
from datetime import date
from functools import cache

from ncess_domain.aggregate import reference_fields
from ncess_domain.calendar import start_of
from ncess_domain.events.availability import MaintenanceApproved
from ncess_domain.events.base import Event, EventRetracted, Import, Opening, OpenPeriod, Period
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.records import Record
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

_OF_ONE_VERSION = ("ref", "corrects", "reason", "actor")
_SUBJECTS = ("condition", "ground", "name", "party", "role", "day", "week", "month", "year")


def occasion(event: Event) -> Hashable | None:
    """What two versions of one event would share: its type and `at`, and `from` or its subject."""
    if isinstance(event, EventRetracted | Import | Opening):
        return None
    if "from_" in (kind := type(event)).model_fields:
        start = getattr(event, "from_", None)
        return kind, start_of(event.at), start and start_of(start)
    return kind, start_of(event.at), *(getattr(event, name) for name in _subject(kind))


def occasions(event: Event) -> list[Hashable]:
    """Its occasion, and what would be left of a closed period's if `at` or `from` were edited."""
    if (own := occasion(event)) is None:
        return []
    start, until = getattr(event, "from_", None), getattr(event, "until", None)
    if not (start and until):
        return [own]
    kind = type(event)
    return [own, (kind, "from", start_of(start), until), (kind, "at", start_of(event.at), until)]


@cache
def _subject(kind: type[Event]) -> list[str]:
    """The fields that say what it is about. Where it is only words, those do."""
    own = [name for name in kind.model_fields if name not in Event.model_fields]
    named = [*(name for name, _ in reference_fields(kind)), *(n for n in own if n in _SUBJECTS)]
    return named or (own if "description" in own else [])


def kept_fields(event: Event) -> dict[str, object]:
    """Its fields under the names that users write, but for those that each version has anew."""
    return {
        field.alias or name: value
        for name, field in type(event).model_fields.items()
        if name not in _OF_ONE_VERSION and (value := getattr(event, name)) != field.default
    }


def made_whole(amendment: Amendment, changes: Proposal, target: Entry[Event]) -> Proposal:
    """The correction that has these changes, and all else as its target has it."""
    old = target.event
    if "corrects" in changes.given:
        raise Refusal(Fault("It both amends and corrects.", "Keep one.", field="corrects"))
    if changes.type is not type(old):
        problem = f"The type of {target.name} is {type(old).__name__}."
        remedy = "To change that, give the whole event and `corrects`."
        raise Refusal(Fault(problem, remedy, field="type"))
    if changes.given.keys() <= {"reason", "actor"} and not amendment.clears:
        remedy = "Give the fields that change, or name those to be emptied in `clears`."
        raise Refusal(Fault("It changes nothing.", remedy, field="amends"))
    kept = kept_fields(old)
    if isinstance(old, Opening) and _has_default_holidays(old):
        del kept["holidays"]  # so that they follow its new dates
    for name in amendment.clears:
        _check_clearable(name, changes)
        kept.pop(name, None)
    warnings = [*changes.warnings]
    for name in filter(kept.__contains__, amendment.blanks):
        fault = Fault(f"{name} is blank, so it stays.", f"To empty it, add `clears: {name}`.")
        warnings.append(changes.source.locate(fault))
    given = {name: value for name, value in changes.given.items() if value is not None}
    whole = {**kept, **given, "corrects": target.name}
    return Proposal(changes.type, whole, changes.source, warnings, doubts=changes.doubts)


def _check_clearable(name: str, changes: Proposal) -> None:
    optional = [
        field.alias or attribute
        for attribute, field in changes.type.model_fields.items()
        if not field.is_required() and attribute not in _OF_ONE_VERSION
    ]
    if name not in optional:
        problem = f"{name} isn't a field that {changes.type.__name__} can do without."
        raise Refusal(Fault(problem, suggest(name, optional), field="clears"))
    if name in changes.given:
        raise Refusal(Fault(f"{name} is both given and cleared.", "Keep one.", field="clears"))


def _has_default_holidays(opening: Opening) -> bool:
    bare = opening.model_copy(update={"holidays": None})
    filled = AGGREGATES[type(opening)].accept_opening(bare)
    return bool(vars(filled)["holidays"] == vars(opening)["holidays"])


def could_be_chance(proposal: Proposal, changed: Sequence[str]) -> bool:
    """Two events that are alike but for 4 January and 1 April could both have happened."""
    values = [proposal.given[name] for name in changed]
    days = {start_of(value).date() if isinstance(value, date) else None for value in values}
    return "ref" not in proposal.given and len(days) == 1 and None not in days


def likeness(held: str, order_stated: bool, could_be_both: bool) -> Fault:
    """Of a row that is held with day and month exchanged, but can't be mended unasked."""
    problem = f"It is just like {held}, but for the order of day and month."
    remedy = f"Give --dates month-first if {held} is right, or --dates day-first to correct it."
    if order_stated:
        remedy = f"If {held} was misread, add `corrects: {held}`; if both happened, add a ref."
    elif could_be_both:
        remedy = "If they are one event, give --dates month-first. If both happened, add a ref."
    return Fault(problem, remedy)


def would_miscount(new: Event, old: Event) -> bool:
    """Say whether the figures would be wrong if the new event is an edit, and both are kept."""
    if isinstance(new, OpenPeriod | MaintenanceApproved) and isinstance(old, Period):
        return not (new.start <= old.start and old.end <= new.end)
    return new.adds_up


def edit_refusal(name: str) -> Refusal:
    """Return the refusal of an event that may be an edit of the stored one with this name."""
    problem = (
        f"It shares its type and dates with {name}, which is held, but differs. If it is an edit, "
        "keeping both would make the figures wrong."
    )
    remedy = (
        f"If it is an edit, add `corrects: {name}` and a `reason`. "
        "If both happened, give this one a `ref`."
    )
    return Refusal(Fault(problem, remedy))


def how_to_reconcile(contract: str) -> str:
    """Return the advice for bringing the store into line with a register that has been edited."""
    return (
        f'run `ncess reconcile "{contract}" FILE --adopt changes.yaml`, and append what it writes'
    )


def edited_row_refusal(contract: str, name: str) -> Refusal:
    """Return the refusal of a file's row that has no ref, and may be an edit of a stored event."""
    problem = (
        f"It shares its type and dates with {name}, which is stored, but differs. If the row was "
        "edited, storing it would count both versions."
    )
    remedy = (
        f"If it was edited, {how_to_reconcile(contract)}; or add `corrects: {name}` and a "
        "`reason`. If it is a second event, give it a `ref`."
    )
    return Refusal(Fault(problem, remedy))


def newly_named_refusal(contract: str, name: str) -> Refusal:
    """Return the refusal of a file's row that is a stored event but for its new ref."""
    problem = f"It is just like {name}, which is stored without a ref, so it would count twice."
    remedy = (
        f"To give {name} this ref, {how_to_reconcile(contract)}. If both happened, put a row for "
        f"{name} in the file as well."
    )
    return Refusal(Fault(problem, remedy, field="ref"))


def twin_refusal(first: Source) -> Refusal:
    """Return the refusal of an event that its own file has already."""
    where = f"the one on line {first.line}" if first.line else "an earlier one"
    remedy = "If both happened, give each its own ref; otherwise keep one."
    return Refusal(Fault(f"This event is just like {where}.", remedy))


def lacking_warning(
    contract: str, kind: type[Event], names: Sequence[str], file: str | None
) -> Fault:
    """Return the warning that a file lacks some stored events of a type that it has."""
    listed = ", ".join(names[:10]) + (" and more" if len(names) > 10 else "")
    problem = (
        f"The file lacks {counted(len(names), f'stored {kind.__name__} event')} of {contract}: "
        f"{listed}. Deleting a row doesn't stop its event from counting."
    )
    return Fault(problem, f"If rows were deleted, {how_to_reconcile(contract)}.", file)


def edit_warning(new: Record, held: str) -> Fault:
    problem = (
        f"It shares its type and dates with {held}, which is held, but differs. As a second "
        "event, it counts as well."
    )
    remedy = (
        f"If it is an edit, add `corrects: {held}` and a `reason`, and retract any copy that was "
        f'stored: ncess record "{new.contract}" EventRetracted --target {new.name} --reason Edit'
    )
    return Fault(problem, remedy)
