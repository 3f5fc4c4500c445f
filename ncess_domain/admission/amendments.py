"""Turning an amendment, which gives only what changes, into a correction of the whole event.

A user may write `{amends: OUT-1, until: 2026-01-18}`. The store holds only whole events, so an
`Admission` (the check of new events) calls this module to copy every other field from the target,
which is the latest version of the event that is amended. A field that is left blank keeps its
value. To empty a field, the user names it under `clears`.

A `Proposal` is a parsed event that isn't stored yet. Its `given` holds its fields' values, and its
`source` is the file and line that it came from. An `Entry` is a recorded event with its name. A
history's first event is its `Opening`, which has the terms of a contract or of a facility (a plant
whose capacity is tested).
"""

from ncess_domain.admission.pending import PendingHistory
from ncess_domain.contract.terms import form_of
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

# These fields describe one version of an event: its name, what it corrects, why, and who entered
# it. So a correction neither inherits nor clears them.
_FIELDS_OF_ONE_VERSION = ("ref", "corrects", "reason", "actor")


def complete_amendment(
    amendment: Amendment, target: Entry[Event], pending: PendingHistory
) -> tuple[Proposal, str]:
    """Return the whole correction that an amendment asks for, and its fingerprint.

    The fingerprint is a hash of the changes alone. So if the same amendment is given again, it is
    recognised as a duplicate even if other corrections have come between. A duplicate isn't merged
    with the target again: its proposal has the fields that were stored the first time.

    `pending` is the stored history plus the events that this append has accepted so far.
    """
    assert pending.opening is not None  # a history that has a target has a first event
    opening = pending.opening.event
    history_class = AGGREGATES[type(opening)]  # Contract or Facility
    market = history_class.market_of(vars(opening))  # the electricity market, found from the terms
    # Parse the amendment's values, now that the event's type and the market's time zone are known.
    changes = amendment.changes(type(target.event), market)
    fingerprint = changes.fingerprint_amending(target.name, amendment.clears)
    if earlier_correction := pending.by_fingerprint.get(fingerprint):
        return changes._replace(given=_inherited_fields(earlier_correction.event)), fingerprint
    return _whole_correction(amendment, changes, target), fingerprint


def _whole_correction(amendment: Amendment, changes: Proposal, target: Entry[Event]) -> Proposal:
    """Return a correction that has the changed fields, and the target's values for the rest.

    A field under `clears` is dropped. A field that was left blank keeps its value, with a warning
    in case the user meant to empty it.
    """
    _check_changes(amendment, changes, target)
    inherited = _inherited_fields(target.event)
    if isinstance(target.event, Opening) and has_default_holidays(target.event):
        # The list of public holidays was filled in to suit the contract's dates, which may be what
        # is amended. Drop the list, so that it is filled in again.
        del inherited["holidays"]
    if isinstance(target.event, ContractExecuted) and "form" in changes.given:
        # The old form's defaults were filled in, and mustn't override those of the new form.
        inherited["interpretations"] = _chosen_interpretations(target.event)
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
    # `doubts` are ambiguities in the amendment's file, for which the caller will refuse it.
    return Proposal(changes.type, fields, changes.source, warnings, doubts=changes.doubts)


def _check_changes(amendment: Amendment, changes: Proposal, target: Entry[Event]) -> None:
    """Refuse an amendment that also has `corrects`, changes the type, or changes nothing."""
    if "corrects" in changes.given:
        raise Refusal(Fault("It both amends and corrects.", "Keep one.", field="corrects"))
    if changes.type is not type(target.event):
        problem = f"The type of {target.name} is {type(target.event).__name__}."
        remedy = "To change that, give the whole event and `corrects`."
        raise Refusal(Fault(problem, remedy, field="type"))
    says_only_why_and_who = changes.given.keys() <= {"reason", "actor"}
    if says_only_why_and_who and not amendment.clears:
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

    That name is the field's alias if it has one, such as `from` for the attribute `from_`. Fields
    that have their default value are left out, and so are _FIELDS_OF_ONE_VERSION.
    """
    inherited = {}
    for attribute, field in type(event).model_fields.items():
        value = getattr(event, attribute)
        if attribute not in _FIELDS_OF_ONE_VERSION and value != field.default:
            inherited[field.alias or attribute] = value
    return inherited


def _chosen_interpretations(terms: ContractExecuted) -> dict[str, str]:
    """Return the interpretations in a contract's terms that aren't its form's defaults."""
    defaults = form_of(terms).default_choices
    choices = terms.interpretations or {}
    return {name: choice for name, choice in choices.items() if choice != defaults.get(name)}


def has_default_holidays(opening: Opening) -> bool:
    """Say whether a contract's terms have just the holidays that they would get by default."""
    without_holidays = opening.model_copy(update={"holidays": None})
    # Accepting an opening event fills in the defaults for any terms that it lacks.
    with_defaults = AGGREGATES[type(opening)].accept_opening(without_holidays)
    return bool(vars(with_defaults)["holidays"] == vars(opening)["holidays"])
