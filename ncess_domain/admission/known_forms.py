"""Lets a contract's terms name a form file that another contract was stored with.

A form file sets numbers and words on a built-in form, and is stored whole with each contract's
terms (`ContractExecuted`). So two contracts may have forms of one name that differ. That is
allowed, with a warning, but such a name can no longer stand for its form in new terms.

A name is replaced by its form only once the terms are known to be new. Their fingerprint, by which
a repeat is recognised, keeps the name. So a file stays a repeat whatever is stored later.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted, form_file_in
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.form_file import FormFile
from ncess_domain.forms import contract_form
from ncess_domain.forms.comparison import disagreements
from ncess_domain.forms.form_files import completed
from ncess_domain.wording import name_a_few

E = TypeVar("E", bound=Event)
_MOST_KEYS_NAMED = 5


class _Edition(NamedTuple):
    """Holds one of the forms that share a name, with the contracts that are on it."""

    form_file: FormFile
    contracts: list[str]


def with_form_of(earlier: Event | None, event: E) -> E:
    """Return terms that name the earlier terms' form file with that form in place of its name.

    Any other event is returned as it is.
    """
    form_file = form_file_in(earlier)
    if form_file and isinstance(event, ContractExecuted) and event.form == form_file.name:
        return event.model_copy(update={"form": form_file})
    return event


def how_its_form_differs(proposed_form: object, terms: Event) -> str:
    """Return a sentence, after a space, that names the keys in which a form isn't the terms' own.

    Someone who edited only a form file sees no change in the event file that is refused. Return ""
    unless both forms are form files, and they differ.
    """
    stored_file = form_file_in(terms)
    if not (stored_file and isinstance(proposed_form, FormFile)):
        return ""
    assert isinstance(terms, ContractExecuted)
    try:
        proposed_file = completed(proposed_form, terms.equipment, terms.baseline_method)
    except Refusal:  # it is for other equipment, so the terms themselves differ
        return ""
    keys = _differing_keys(stored_file, proposed_file)
    return f" The form that is given differs from the stored one in {keys}." if keys else ""


class KnownForms:
    """Holds the form files of a store's contracts, and of those that one append has admitted."""

    def __init__(self, stored: Callable[[str], Mapping[str, FormFile]] = lambda _name: {}) -> None:
        """Take a function that gives, by contract, the stored form files that have a name."""
        self._stored = stored
        self._editions_by_name: dict[str, list[_Edition]] = {}

    def named(self, name: str) -> FormFile | None:
        """Return the form file of this name, or None. Refuse a name that several forms share."""
        editions = [] if contract_form(name) else self._editions(name)
        if not editions:
            return None
        first, *others = editions
        for other in others:
            if keys := _differing_keys(first.form_file, other.form_file):
                problem = (
                    f"The forms of {first.contracts[0]} and {other.contracts[0]} are both named "
                    f"{name}, but differ in {keys}."
                )
                raise Refusal(Fault(problem, "Give the path of the form's file.", field="form"))
        # They can differ only in what a registered or an unregistered variant has no use for.
        values: dict[str, object] = {}
        for edition in editions:
            values |= edition.form_file.flattened()
        return FormFile.from_flattened(values)

    def with_named_form(self, event: E, earlier: Event | None) -> E:
        """Return terms with the form file that they name in place of the name.

        `earlier` is the event that they correct, if any, whose own form comes first.
        """
        event = with_form_of(earlier, event)
        if isinstance(event, ContractExecuted) and isinstance(event.form, str):
            return event.model_copy(update={"form": self.named(event.form) or event.form})
        return event

    def note_admitted(self, contract: str, terms: Event, earlier: Event | None) -> Iterator[Fault]:
        """Note a contract's new terms, and yield a warning if their form's name is ambiguous."""
        form_file, earlier_file = form_file_in(terms), form_file_in(earlier)
        if form_file == earlier_file:
            return
        try:
            if earlier_file:
                self._forget(contract, earlier_file.name)
            if form_file is None:
                return
            editions = self._editions(form_file.name)
        except Damaged:  # another contract's damage is no reason to refuse these terms
            return
        for edition in editions:
            if keys := _differing_keys(edition.form_file, form_file):
                problem = (
                    f"The form of {edition.contracts[0]} is also named {form_file.name}, but "
                    f"differs in {keys}. Each contract keeps its own."
                )
                remedy = "To tell them apart in reports, correct the terms with another name."
                yield Fault(problem, remedy, field="form")
                break
        _add(editions, contract, form_file)

    def _editions(self, name: str) -> list[_Edition]:
        """Return the distinct forms that have a name, reading the store only the first time."""
        if name not in self._editions_by_name:
            editions: list[_Edition] = []
            for contract, form_file in self._stored(name).items():
                _add(editions, contract, form_file)
            self._editions_by_name[name] = editions
        return self._editions_by_name[name]

    def _forget(self, contract: str, name: str) -> None:
        """Note that a contract is no longer on its form of this name."""
        editions = self._editions(name)
        for edition in editions:
            if contract in edition.contracts:
                edition.contracts.remove(contract)
        editions[:] = [edition for edition in editions if edition.contracts]


def _add(editions: list[_Edition], contract: str, form_file: FormFile) -> None:
    """Add a contract to the edition that has its form, or else add that edition."""
    for edition in editions:
        if edition.form_file == form_file:
            edition.contracts.append(contract)
            return
    editions.append(_Edition(form_file, [contract]))


def _differing_keys(first: FormFile, second: FormFile) -> str:
    """Name a few of the keys in which two forms disagree, or return "" if there are none."""
    keys = [difference.key for difference in disagreements(first, second)]
    return name_a_few(keys, _MOST_KEYS_NAMED) if keys else ""
