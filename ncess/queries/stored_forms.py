"""Finds the form files that a store's contracts were stored with.

A form file sets numbers and words on a built-in form. It is stored whole within a contract's terms,
so the store has no list of forms. Only the contracts whose stored terms mention one are loaded.
"""

from ncess.store.journal import Journal
from ncess_domain.events.terms import ContractExecuted, form_file_in
from ncess_domain.form_file import FormFile

_IN_EVERY_FORM_FILE = "based_on"


def form_files_in_force(journal: Journal, name: str | None = None) -> dict[str, FormFile]:
    """Return, by contract, the form files in the latest terms: all, or those that have a name."""
    form_files = {}
    for contract in sorted(journal.mentioning([name or _IN_EVERY_FORM_FILE], ContractExecuted)):
        form_file = form_file_in(journal.load(contract).opening)
        if form_file and name in (None, form_file.name):
            form_files[contract] = form_file
    return form_files


def form_file_names(journal: Journal) -> list[str]:
    """Return the name of each form file that any version of any contract's terms has held."""
    names = set()
    for contract in journal.mentioning([_IN_EVERY_FORM_FILE], ContractExecuted):
        for record in journal.load(contract).records:
            if form_file := form_file_in(record.event):
                names.add(form_file.name)
    return sorted(names)
