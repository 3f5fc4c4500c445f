"""Answers `forms`: lists the forms, explains one, checks a form file, and writes a form out.

A form is the data that describes one standard contract. It is built in, or else a form file sets
numbers and words on a built-in form, its *base*. A contract stores its form file *complete*, with
the base's values filled in. A built-in form or a file needs no store (the journal).

A base may have two variants, for `equipment` that is registered in the market and for equipment
that isn't. The one built-in form that isn't a contract is the procedure for testing facilities.
`keeping_sources` stops a result from being saved over a file that it was read from.
"""

import os
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ncess.gate.files import write_file
from ncess.gate.rules import same_bytes
from ncess.intake.form_files import form_file_name, read_form_file
from ncess.intake.text import file_name
from ncess.queries.stored_forms import form_files_in_force
from ncess.render.content import Captions, Display, Row
from ncess.reports.exact_values import exact_report, presented
from ncess.reports.form_keys import (
    HEADING_KEYS,
    changes_from_base,
    meaning_of_key,
    value_in_words,
)
from ncess.reports.form_text import form_file_text
from ncess.results import Report, keeping_sources
from ncess.store.journal import Journal
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.form_file import FormFile
from ncess_domain.forms import all_forms, contract_form
from ncess_domain.forms.comparison import disagreements
from ncess_domain.forms.form import Form
from ncess_domain.forms.form_files import (
    base_of,
    completed,
    written_out,
    written_out_for_any_equipment,
)

FormName = str | os.PathLike[str]  # a form's name, or a form file's path

_KEY_COLUMNS = ("key", "value", "in_base", "meaning")
_CONTRACTS_NAMED = 5  # in a message


class CompleteForm(NamedTuple):
    """Holds a complete form file, and where it was found."""

    form_file: FormFile
    equipment: str | None = None  # which chooses between the variants of its base
    contracts: Sequence[str] = ()  # those that store it
    file: str | None = None


def stored_forms(journal: Journal) -> list[CompleteForm]:
    """Return each form that a contract stores, by name. Two of one name differ in some value."""
    forms: dict[Hashable, CompleteForm] = {}
    for contract, form_file in form_files_in_force(journal).items():
        form = form_of_contract(journal, contract)
        key = (
            base_of(form_file, form.equipment).registered,
            frozenset(form_file.flattened().items()),
        )
        if key in forms:
            form = forms[key]._replace(contracts=[*forms[key].contracts, contract])
        forms[key] = form
    return sorted(forms.values(), key=lambda form: form.form_file.name)


def needs_no_store(form: FormName) -> bool:
    """Say whether a form is built in, or is given as a file."""
    return _is_a_path(form) or _built_in(str(form)) is not None


@keeping_sources
def describe_forms(form: FormName | None = None) -> Report:
    """List the built-in forms, or explain one, or check a form file and list how it differs.

    `Store.forms` also knows the forms that a store holds.
    """
    return forms_report(None, form, contract=None)


@keeping_sources
def write_form(form: FormName, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write a built-in form, or a form file, as a complete form file with a comment on each key.

    A different file of that name is replaced only with `force`.
    """
    save_form(None, form, None, Path(path), force)


def forms_report(journal: Journal | None, form: FormName | None, contract: str | None) -> Report:
    """List the forms, or else describe the one that is named or that a contract is on."""
    if form is None and contract is None:
        return _list_of_forms(stored_forms(journal) if journal else [])
    procedure = _built_in(str(form))
    if procedure and not contract_form(procedure.name) and contract is None:
        return _procedure_report(procedure)
    return _one_form_report(_find(journal, form, contract))


def save_form(
    journal: Journal | None, form: FormName | None, contract: str | None, path: Path, force: bool
) -> None:
    """Write the form that is named, or that a contract is on, as a complete form file."""
    complete = _find(journal, form, contract)
    base = base_of(complete.form_file, complete.equipment)
    data = form_file_text(complete.form_file, base).encode()
    write_file(path, data, same_bytes(data, force))


def _is_a_path(form: FormName) -> bool:
    """Say whether a form is given as a file. No form's name has a dot or a slash."""
    return bool(form_file_name(form)) or not isinstance(form, str) or bool({*"./\\"} & {*form})


def _built_in(name: str) -> Form | None:
    return next((form for form in all_forms() if form.name == name), None)


def _find(journal: Journal | None, form: FormName | None, contract: str | None) -> CompleteForm:
    """Return the form that is asked for, or refuse if there is none, or more than one."""
    if journal and contract is not None:
        complete = form_of_contract(journal, contract)
        if form is not None and form != complete.form_file.name:
            problem = f"{contract} is on the form {complete.form_file.name}, and not {form}."
            raise Refusal(Fault(problem, "Give only the contract."))
        return complete
    if form is None:
        raise Refusal(Fault("No form is named.", "Say which one to write out."))
    if _is_a_path(form):
        return CompleteForm(completed(read_form_file(form)), file=file_name(form))
    if base := contract_form(str(form)):
        return CompleteForm(written_out_for_any_equipment(base))
    if _built_in(str(form)):
        raise Refusal(_not_a_base(str(form)))
    return _stored_form_named(str(form), stored_forms(journal) if journal else [])


def form_of_contract(journal: Journal, contract: str) -> CompleteForm:
    """Return the form that a contract is on, whether it is stored or built in."""
    terms = journal.load(contract).opening
    if not isinstance(terms, ContractExecuted):
        raise Refusal(Fault(f"{contract} is a facility, which has no form of contract."))
    if isinstance(terms.form, FormFile):
        return CompleteForm(terms.form, terms.equipment, [contract])
    base = contract_form(terms.form, terms.equipment)
    assert base is not None  # or its terms would have been refused
    return CompleteForm(written_out(base), terms.equipment, [contract])


def _stored_form_named(name: str, stored: Sequence[CompleteForm]) -> CompleteForm:
    """Return the one stored form of this name, or refuse."""
    versions = [form for form in stored if form.form_file.name == name]
    if not versions:
        names = [*(form.name for form in all_forms()), *(form.form_file.name for form in stored)]
        raise NotFound(Fault(f"There is no form named {name}.", suggest(name, names)))
    if any(disagreements(versions[0].form_file, other.form_file) for other in versions):
        contracts = ", ".join(form.contracts[0] for form in versions[:_CONTRACTS_NAMED])
        problem = f"The form {name} isn't the same in these contracts: {contracts}."
        raise Refusal(Fault(problem, "Say whose form you mean, with --contract."))
    # One file may have been completed for both variants of its base. The unregistered has more.
    return min(versions, key=lambda form: form.equipment == "registered")


def _not_a_base(name: str) -> Fault:
    problem = f"{name} is the procedure for testing facilities, and no form file is based on it."
    return Fault(problem, "Choose a form of contract.")


def _list_of_forms(stored: Sequence[CompleteForm]) -> Report:
    """Return a report with a row for each built-in form, and then for each stored one."""
    titles = {form.name: form.title for form in all_forms()}  # variants share a name
    rows: list[Sequence[object]] = [
        (name, title, "built-in", None, None) for name, title in titles.items()
    ]
    for form_file, _, contracts, _ in stored:
        rows.append((form_file.name, form_file.title, "store", form_file.based_on, contracts))
    summary = {"built_in": len(titles), "in_store": len(stored)}
    columns = ("form", "title", "source", "based_on", "contracts")
    captions = Captions(legend="Contracts are listed only for the forms that the store holds.")
    report = exact_report(summary, columns, rows, display=Display(captions=captions))
    return presented(report, name="forms")


def _one_form_report(complete: CompleteForm) -> Report:
    """Return a row for each key of a form, or for a file just those that differ from its base."""
    form_file = complete.form_file
    base = base_of(form_file, complete.equipment)
    changes = {change.key: change for change in changes_from_base(form_file, complete.equipment)}
    summary: dict[str, object] = {"name": form_file.name, "title": form_file.title}
    if form_file.name != base.name:
        summary |= {"based_on": base.name, "differences": len(changes)}
    if complete.contracts:
        summary["contracts"] = complete.contracts
    rows: list[Sequence[object]] = []
    if complete.file:
        summary["file"] = complete.file
        notice = "The file has no faults. These are its differences from the form it is based on."
        if not changes:
            notice = "The file has no faults. Its values are all those of the form it is based on."
        rows += [(key, own, in_base, meaning) for key, meaning, own, in_base in changes.values()]
    else:
        notice = ""
        for key, value in form_file.flattened().items():
            if key not in HEADING_KEYS:
                in_base = changes[key].in_its_base if key in changes else None
                meaning = meaning_of_key(key, base)
                rows.append((key, value_in_words(key, value, base), in_base, meaning))
    display = Display(reshape=_without_the_bases_clauses)
    notices = [notice] if notice else []
    report = exact_report(summary, _KEY_COLUMNS, rows, display=display, notices=notices)
    return presented(report, name="forms")


def _without_the_bases_clauses(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the rows that people see. A built-in form's many clauses would bury its numbers."""
    has_differences = any(row["in_base"] for row in rows)
    for row in rows:
        if row["in_base"] or not row["key"].startswith("clauses."):
            in_base = {"in_base": row["in_base"] or "same"} if has_differences else {}
            yield {"key": row["key"], "value": row["value"], **in_base, "meaning": row["meaning"]}


def _procedure_report(procedure: Form) -> Report:
    """Return a report of the procedure for testing facilities, which has only interpretations."""
    rows = [
        (
            f"interpretations.{choice.interpretation}",
            choice.words,
            None,
            choice.interpretation.words,
        )
        for choice in procedure.interpretations
    ]
    summary = {"name": procedure.name, "title": procedure.title}
    notices = [_not_a_base(procedure.name).problem]
    display = Display(reshape=_without_the_bases_clauses)
    report = exact_report(summary, _KEY_COLUMNS, rows, display=display, notices=notices)
    return presented(report, name="forms")
