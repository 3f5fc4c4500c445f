"""Finds the keys in which the forms of two contracts, or of two versions of their terms, differ.

A form file sets numbers and words on a built-in form, its base. A contract stores it complete, with
every default filled in for the base's variant: that for registered or for unregistered equipment.
"""

from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.form_file import FormFile
from ncess_domain.forms import contract_form
from ncess_domain.forms.citations import split_citation
from ncess_domain.forms.form_files import KeyDifference, base_of, differences, written_out


def disagreements(first: FormFile, second: FormFile) -> list[KeyDifference]:
    """Return the differences between two stored files, less those that their variants explain."""
    usual, registered = (
        written_out(base_of(first, equipment)).flattened() for equipment in (None, "registered")
    )

    def is_explained(difference: KeyDifference) -> bool:
        """Say whether one file could have been completed to both of a difference's values."""
        key, *values = difference
        if key.startswith("clauses.") and all(
            clause is None or split_citation(clause)[0] for clause in values
        ):
            return True  # neither has a number of its own
        default = usual.get(key, registered.get(key))
        may_be_unused = (key in usual) != (key in registered) or key.startswith("baseline.")
        return may_be_unused and set(values) == {None, default}

    return [difference for difference in differences(first, second) if not is_explained(difference)]


def form_changes(first: Event, second: Event) -> list[KeyDifference]:
    """Return the keys in which two sets of terms' forms differ, if either is a form file.

    Return nothing for other events. Of forms with different bases, give only the heading's keys.
    """
    if not (isinstance(first, ContractExecuted) and isinstance(second, ContractExecuted)):
        return []
    if isinstance(first.form, str) and isinstance(second.form, str):
        return []
    first_file, second_file = _as_file(first), _as_file(second)
    if not (first_file and second_file):
        return []
    changes = differences(first_file, second_file)
    if first_file.based_on != second_file.based_on:
        return [change for change in changes if change.key in ("name", "title", "based_on")]
    return changes


def _as_file(terms: ContractExecuted) -> FormFile | None:
    """Return the terms' form as a complete file, or None if they name no form that exists."""
    if isinstance(terms.form, FormFile):
        return terms.form
    form = contract_form(terms.form, terms.equipment)
    return written_out(form) if form else None
