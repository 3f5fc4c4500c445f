"""Reading a form file, or the same keys written as a mapping within a contract's terms.

A form is the data that describes one standard contract. A form file sets numbers and words on a
built-in form, which is its *base*. It is only data: the parser keeps every value as text, and
builds no object. A *whole key* names a key with its section, as in "allows.remedy_days".

The result is a `FormFile` with just the keys that were written. It is checked against its base
here, where each key's line is known. Its defaults are filled in later, as its contract is admitted.
"""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from ncess.intake import documents
from ncess.intake.document_tree import LocatedMapping
from ncess.intake.folders import leads_outside
from ncess.intake.form_values import OPEN_SECTIONS, form_key, form_keys, read_value
from ncess.intake.list_items import mapping_in
from ncess.intake.model_fields import is_blank
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess_domain.faults import Fault, Refusal, has_too_many_faults, suggest
from ncess_domain.form_file import SECTIONS, FormFile
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.forms.form_files import completed, written_out
from ncess_domain.history.proposal import Source

FORM_FILE_BYTES = MEGABYTE  # a complete form file is about a fiftieth of this
KEYS_IN_A_SECTION = 500  # more than any base has; suggesting a key for each unknown one is slow

_SUFFIXES = (".yaml", ".yml", ".json", ".txt")  # Notepad adds .txt to a name
_MAPPING_AS_TEXT = re.compile(r"\s*(?:\{|\w+: )")  # as a register's cell or `record` gives one
_NEEDED_KEYS = ("name", "title", "based_on")
_LONGEST_KEY = 100  # characters that a fault shows of an unknown key
_WHERE_KEYS_ARE_LISTED = "The manual's page on form files lists the keys."


class FormUse(NamedTuple):
    """Holds the terms of a contract that decide which keys its form has a use for."""

    equipment: str | None
    baseline_method: str | None


ANY_CONTRACT = FormUse(None, None)  # unregistered equipment may have every key of its form


def form_file_name(value: object) -> str | None:
    """Return the path that the term `form` gives, or None if it gives a name or a mapping."""
    if not isinstance(value, str | PurePath) or _MAPPING_AS_TEXT.match(str(value)):
        return None
    name = str(value).strip()
    return name if name.lower().endswith(_SUFFIXES) else None


def is_a_form_file(fields: Collection[str]) -> bool:
    """Say whether a mapping with these snake_case keys is a form, and so isn't an event."""
    return "based_on" in fields and "type" not in fields


def read_form_term(value: object, source: Source, folder: Path | None, use: FormUse) -> object:
    """Return the form that the term `form` gives as a path or a mapping, or refuse it.

    Any other value, such as a built-in form's name, is returned as it is. `source` is the event's.
    A path starts from `folder`, which is the event file's, or None if there is no event file.
    """
    if name := form_file_name(value):
        return _read_named_file(name, source, folder, use)
    if isinstance(value, FormFile):
        return value
    if not (isinstance(value, Mapping) or _MAPPING_AS_TEXT.match(str(value))):
        return value
    try:
        mapping = mapping_in(value)
    except Unreadable as error:
        raise Refusal(source.locate(error.fault(field="form"))) from None
    try:
        return _FormReading(mapping).form_file(use)
    except Refusal as refusal:
        # The lines of a mapping that was written as text are the cell's, and not the file's.
        has_lines = isinstance(value, LocatedMapping)
        faults = []
        for fault in refusal.faults:
            line = fault.line if has_lines else source.locate(replace(fault, field="form")).line
            faults.append(replace(fault, file=source.file, line=line, field=f"form.{fault.field}"))
        raise Refusal(*faults) from None


def read_form_file(path: FilePath, use: FormUse = ANY_CONTRACT) -> FormFile:
    """Return the form in a file, or refuse it with all its faults."""
    file = file_name(path)
    # os.path answers False for a path that can't be looked at, where pathlib may raise.
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
        raise Refusal(Fault("It isn't an ordinary file.", "Give the form file itself.", file))
    if os.path.isfile(path) and Path(path).stat().st_size > FORM_FILE_BYTES:  # noqa: PTH113
        problem = f"It is larger than the limit of {FORM_FILE_BYTES // MEGABYTE} MB for a form."
        raise Refusal(Fault(problem, "Check that it is the right file.", file))
    faults: list[Fault] = []
    with open_text(path, FORM_FILE_BYTES) as text:
        parsed = documents.parse_documents(text.read(), file, faults)
    if len(parsed) != 1 or not isinstance(parsed[0], LocatedMapping):
        problem = "It isn't a form file, which is one mapping of keys to values."
        remedy = "Write a line for each key, starting with name, title and based_on."
        raise Refusal(Fault(problem, remedy, file, line=1))
    try:
        form_file = _FormReading(parsed[0]).form_file(use)
    except Refusal as refusal:
        faults += [replace(fault, file=file) for fault in refusal.faults]
    if faults:
        raise Refusal(*sorted(faults, key=lambda fault: fault.line or 0))
    return form_file


def use_in(terms: Mapping[str, object]) -> FormUse:
    """Return the use that some terms, as they were written, make of their form."""
    written = {squashed(name): value for name, value in terms.items()}
    # An amendment may leave the method as it is stored, and its admission checks the form again.
    is_ten_day = squashed(str(written.get("baselinemethod"))) == "tenday" or "amends" in terms
    is_registered = squashed(str(written.get("equipment"))) == "registered"
    return FormUse("registered" if is_registered else None, "ten-day" if is_ten_day else None)


def _read_named_file(name: str, source: Source, folder: Path | None, use: FormUse) -> FormFile:
    """Read the form file that an event names. One outside the event's folder isn't opened."""
    path = folder / name if folder else Path(name)
    if folder and leads_outside(path, folder):
        problem = f"{file_name(name)} is outside the event file's folder."
        remedy = "If it is this contract's form, copy it into that folder."
        raise Refusal(source.locate(Fault(problem, remedy, field="form")))
    try:
        return read_form_file(path, use)
    except Refusal as refusal:
        first = refusal.faults[0]
        if first.line:
            raise
        # The file couldn't be opened, so point to the event that names it.
        problem = f"The form file {first.file} can't be used. {first.problem}"
        raise Refusal(source.locate(Fault(problem, first.remedy, field="form"))) from None


class _FormReading:
    """Reads the keys of one form, and gathers their faults. A fault's field is a whole key."""

    def __init__(self, mapping: Mapping[Any, object]) -> None:
        self._first_line = mapping.line if isinstance(mapping, LocatedMapping) else None
        self._faults: list[Fault] = []
        self._lines: dict[str, int | None] = {}  # of each whole key that is written
        self._values: dict[str, Any] = {}  # of those that could be read
        base_name = next((mapping[key] for key in mapping if squashed(str(key)) == "basedon"), "")
        self._base_values: dict[str, Any] = {}  # stays empty if the base is unknown
        for variant in CONTRACT_FORMS:
            if isinstance(base_name, str) and squashed(variant.name) == squashed(base_name):
                self._base_values |= written_out(variant).flattened()
        self._read_section(mapping, section="")

    def form_file(self, use: FormUse) -> FormFile:
        """Return the form, or refuse it with the faults of its keys and those of the whole."""
        for key in _NEEDED_KEYS:
            if key not in self._values and all(fault.field != key for fault in self._faults):
                meaning = form_key(key).meaning
                self._add_fault(key, f"A form needs {key}.", f"Add it. {meaning}.")
        if self._base_values:
            self._values["based_on"] = self._base_values["based_on"]  # in its own spelling
        # A name stands in for any that is missing, so that the other keys can still be checked.
        form_file = FormFile.from_flattened({"name": "unnamed", "title": "None"} | self._values)
        if "based_on" in self._values:
            self._faults += list(self._faults_against_base(form_file, use))
        if self._faults:
            raise Refusal(*sorted(self._faults, key=lambda fault: fault.line or 0))
        return form_file

    def _faults_against_base(self, form_file: FormFile, use: FormUse) -> Iterator[Fault]:
        """Yield the faults that the base finds, except any that follow from an unreadable key."""
        unread_keys = [key.rpartition(".")[2] for key in self._lines if key not in self._values]
        try:
            completed(form_file, *use)
        except Refusal as refusal:
            for fault in refusal.faults:
                # A contradiction names each of its keys with the value, as in "days_kept (4)".
                if not any(f"{key} (" in fault.problem for key in unread_keys):
                    yield replace(fault, line=self._lines.get(fault.field or "", self._first_line))

    def _read_section(self, mapping: Mapping[Any, object], section: str) -> None:
        """Read the keys of a section, or those at the top if `section` is empty."""
        prefix = f"{section}." if section else ""
        known_keys = self._keys_in(section)
        by_letters = {squashed(key): key for key in known_keys}
        for written_key, value in mapping.items():
            if has_too_many_faults(self._faults):
                return
            spelling = str(written_key)[:_LONGEST_KEY]
            key = spelling if spelling in known_keys else by_letters.get(squashed(spelling))
            whole_key = prefix + (key or spelling)
            is_repeated = whole_key in self._lines
            is_located = isinstance(mapping, LocatedMapping)
            self._lines[whole_key] = getattr(mapping, "lines", {}).get(written_key)
            if is_repeated:
                self._add_fault(whole_key, f"{quoted(spelling)} is given twice.", "Keep one.")
            elif key is None and section in OPEN_SECTIONS:
                self._read_key(whole_key, value)  # the check against the base will refuse it
            elif key is None:
                self._add_unknown_key(spelling, section, known_keys)
            elif not is_blank(value):
                self._read_key(whole_key, value)
            elif is_located and whole_key in self._base_values and key not in _NEEDED_KEYS:
                remedy = "Give its value, or delete the line to keep the base form's."
                self._add_fault(whole_key, "This is still to be filled in.", remedy)

    def _read_key(self, whole_key: str, value: object) -> None:
        """Read one key's value, which for a section is a mapping of further keys."""
        if whole_key in (*SECTIONS, *OPEN_SECTIONS):
            if isinstance(value, Mapping) and len(value) > KEYS_IN_A_SECTION:
                problem = f"It has more than the limit of {KEYS_IN_A_SECTION} keys."
                self._add_fault(whole_key, problem, "Check that it is the right file.")
            elif isinstance(value, Mapping):
                self._read_section(value, section=whole_key)
            else:
                remedy = "Put each of its keys on an indented line beneath it, as key: value."
                self._add_fault(whole_key, "This is a section, and not one value.", remedy)
            return
        try:
            self._values[whole_key] = read_value(whole_key, value)
        except Unreadable as error:
            self._add_fault(whole_key, error.problem, error.remedy)
            return
        if whole_key.startswith("interpretations."):  # whose choices are in lower case, hyphenated
            self._values[whole_key] = re.sub("[ _]", "-", self._values[whole_key].lower())

    def _keys_in(self, section: str) -> list[str]:
        """Return the keys that may be written in a section, or at the top."""
        if not section:
            return list(FormFile.model_fields)
        prefix = f"{section}."
        whole_keys = self._base_values if section in OPEN_SECTIONS else form_keys()
        return [key.removeprefix(prefix) for key in whole_keys if key.startswith(prefix)]

    def _add_unknown_key(self, spelling: str, section: str, known_keys: list[str]) -> None:
        """Note a key that doesn't belong here, with where it does or what may have been meant."""
        remedy = suggest(spelling, known_keys, otherwise=_WHERE_KEYS_ARE_LISTED)
        for whole_key in form_keys():
            own_section, _, key = whole_key.rpartition(".")
            if squashed(spelling) in (squashed(key), squashed(whole_key)):
                place = f"indented under {own_section}" if own_section else "with no indent"
                remedy = f"Write {key} on a line of its own, {place}."
        problem = f"A form has no key {quoted(spelling)}{f' under {section}' if section else ''}."
        self._add_fault(f"{section}.{spelling}" if section else spelling, problem, remedy)

    def _add_fault(self, whole_key: str, problem: str, remedy: str) -> None:
        """Note a fault at its key's line, or at the form's first line if the key is missing."""
        line = self._lines.get(whole_key, self._first_line)
        self._faults.append(Fault(problem, remedy, line=line, field=whole_key))
