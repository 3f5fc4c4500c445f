"""Turning an amendment, which gives only what changes, into a correction of the whole event.

A user may write `{amends: OUT-1, until: 2026-01-18}`. The store holds only whole events, so an
`Admission` (the check of new events) calls this module to copy every other field from the target,
which is the latest version of the event that is amended. A field that is left blank keeps its
value. To empty a field, the user names it under `clears`.

A `Proposal` is a parsed event that isn't stored yet, and its `given` holds its fields' values. A
contract's first event is its `Opening`, which has the terms.
"""

from ncess_domain.admission.pending import PendingHistory
from ncess_domain.events.base import Event, Opening
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

# These fields describe one version of an event, so a correction neither inherits nor clears them.
_FIELDS_OF_ONE_VERSION = ("ref", "corrects", "reason", "actor")


def complete_amendment(
    amendment: Amendment, target: Entry[Event], pending: PendingHistory
) -> tuple[Proposal, str]:
    """Return the whole correction that an amendment asks for, and its fingerprint.

    The fingerprint is a hash of the changes alone. So if the same amendment is given again, it is
    recognised as a duplicate even if other corrections have come between. For a duplicate, return
    the fields that were stored the first time. `pending` is the history with the events accepted so
    far.
    """
    assert pending.opening is not None  # a history that has a target has a first event
    opening = pending.opening.event
    contract_or_facility = AGGREGATES[type(opening)]
    market = contract_or_facility.market_of(vars(opening))
    # Parse the amendment's values, now that the event's type and the market's time zone are known.
    changes = amendment.changes(type(target.event), market)
    fingerprint = changes.fingerprint_amending(target.name, amendment.clears)
    if repeated := pending.by_fingerprint.get(fingerprint):
        return changes._replace(given=_inherited_fields(repeated.event)), fingerprint
    return _whole_correction(amendment, changes, target), fingerprint


def _whole_correction(amendment: Amendment, changes: Proposal, target: Entry[Event]) -> Proposal:
    """Return a correction that has the changed fields, and the target's values for the rest."""
    _check_changes(amendment, changes, target)
    inherited = _inherited_fields(target.event)
    if isinstance(target.event, Opening) and _has_default_holidays(target.event):
        del inherited["holidays"]  # so that they are worked out again for the amended dates
    for field in amendment.clears:
        _check_clearable(field, changes)
        inherited.pop(field, None)

    warnings = list(changes.warnings)
    for field in amendment.blanks:
        if field in inherited:
            remedy = f"To empty it, add `clears: {field}`."
            warnings.append(changes.source.locate(Fault(f"{field} is blank, so it stays.", remedy)))

    changed = {field: value for field, value in changes.given.items() if value is not None}
    fields = {**inherited, **changed, "corrects": target.name}
    return Proposal(changes.type, fields, changes.source, warnings, doubts=changes.doubts)


def _check_changes(amendment: Amendment, changes: Proposal, target: Entry[Event]) -> None:
    """Refuse an amendment that also has `corrects`, changes the type, or changes nothing."""
    if "corrects" in changes.given:
        raise Refusal(Fault("It both amends and corrects.", "Keep one.", field="corrects"))
    if changes.type is not type(target.event):
        problem = f"The type of {target.name} is {type(target.event).__name__}."
        remedy = "To change that, give the whole event and `corrects`."
        raise Refusal(Fault(problem, remedy, field="type"))
    if changes.given.keys() <= {"reason", "actor"} and not amendment.clears:
        remedy = "Give the fields that change, or name those to be emptied in `clears`."
        raise Refusal(Fault("It changes nothing.", remedy, field="amends"))


def _check_clearable(name: str, changes: Proposal) -> None:
    """Refuse to empty a field that the event needs, or that the amendment also gives a value."""
    optional_names = [
        field.alias or attribute
        for attribute, field in changes.type.model_fields.items()
        if not field.is_required() and attribute not in _FIELDS_OF_ONE_VERSION
    ]
    if name not in optional_names:
        problem = f"{name} isn't a field that {changes.type.__name__} can do without."
        raise Refusal(Fault(problem, suggest(name, optional_names), field="clears"))
    if name in changes.given:
        raise Refusal(Fault(f"{name} is both given and cleared.", "Keep one.", field="clears"))


def _inherited_fields(event: Event) -> dict[str, object]:
    """Return the values that a correction takes from an event, under the names that users write.

    A field that has its default value is left out.
    """
    inherited = {}
    for attribute, field in type(event).model_fields.items():
        value = getattr(event, attribute)
        if attribute not in _FIELDS_OF_ONE_VERSION and value != field.default:
            inherited[field.alias or attribute] = value
    return inherited


def _has_default_holidays(opening: Opening) -> bool:
    """Say whether a contract's terms have just the holidays that they would get by default."""
    without_holidays = opening.model_copy(update={"holidays": None})
    # Accepting an opening event fills in the defaults for any terms that it lacks.
    with_defaults = AGGREGATES[type(opening)].accept_opening(without_holidays)
    return bool(vars(with_defaults)["holidays"] == vars(opening)["holidays"])
