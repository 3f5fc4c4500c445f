"""A layout file: what each sheet and heading of a register means."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ncess.intake import documents
from ncess.intake.event_types import ENVELOPE, event_type, every_field, holds_dates
from ncess.intake.kinds import read_text, reader_for
from ncess.intake.nodes import Fields, repeated_key
from ncess.intake.spelling import Unreadable, key, quoted, squashed, tidy
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess.intake.times import DateOrder
from ncess_domain.faults import Fault, Refusal, suggest

SKIP = "skip"
UNDECIDED = "?"  # what a draft leaves for its reader
LAYOUT_BYTES = MEGABYTE
DRAFT_ONE = "`ncess inspect FILE -o layout.yaml` drafts a layout, to give with --layout."


@dataclass(frozen=True)
class SheetLayout:
    columns: Mapping[str, str] = field(default_factory=dict)  # a heading's key, to a field or SKIP
    fixed: Mapping[str, object] = field(default_factory=dict)  # for rows that give no value
    types: Mapping[str, str] = field(default_factory=dict)  # the team's word, to a type or SKIP
    shared: Mapping[str, Sequence[str]] = field(default_factory=dict)  # a date's other fields

    def is_header(self, names: Sequence[str]) -> bool:
        known = sum(name in self.columns or name in (*ENVELOPE, *every_field()) for name in names)
        return known > 1 and 2 * len(self.columns.keys() & names) >= len(self.columns)


@dataclass(frozen=True)
class RegisterLayout:
    dates: DateOrder | None = None
    sheets: Mapping[str, SheetLayout | None] = field(default_factory=dict)  # None passes one over

    def name_for(self, title: str) -> str | None:
        """The entry for a sheet: its own name, else the first that ends in * and starts it."""
        title = tidy(title).casefold()
        starts = (name for name in self.sheets if name[-1:] == "*" and title.startswith(name[:-1]))
        return title if title in self.sheets else next(starts, None)


def register_layout(path: FilePath | None, dates: str | None = None) -> RegisterLayout:
    """The layout in a file, if one is given, with `dates` in place of its own."""
    layout = RegisterLayout() if path is None else _LayoutReader(path).read()
    return layout if dates is None else replace(layout, dates=date_order(dates))


def date_order(given: object) -> DateOrder:
    try:
        order: DateOrder = reader_for(DateOrder)(given)
    except Unreadable as error:
        raise Refusal(error.fault(field="dates")) from None
    return order


def read_settings(path: FilePath, readers: Mapping[str, Callable[[Any], object]]) -> dict[str, Any]:
    """A layout file of single settings, such as `component` and `dates`."""
    return _LayoutReader(path).settings(readers)


class _LayoutReader:
    def __init__(self, path: FilePath) -> None:
        self._path, self._file, self._faults = path, file_name(path), list[Fault]()

    def read(self) -> RegisterLayout:
        readers = {"dates": reader_for(DateOrder), "sheets": self._sheets}
        return RegisterLayout(**self.settings(readers))

    def settings(self, readers: Mapping[str, Callable[[Any], object]]) -> dict[str, Any]:
        with open_text(self._path, LAYOUT_BYTES) as text:
            parsed = documents.parse_documents(text.read(), self._file, self._faults)
        if len(parsed) != 1 or not isinstance(parsed[0], Fields):
            remedy = f"Its keys are {' and '.join(readers)}."
            raise Refusal(Fault("A layout file holds one mapping.", remedy, self._file))
        found: dict[str, Any] = self._section(parsed[0], readers)
        if self._faults:
            raise Refusal(*self._faults)
        return found

    def _sheets(self, node: object) -> dict[str, SheetLayout | None]:
        return self._entries(node, lambda name: tidy(name).casefold(), self._sheet)

    def _sheet(self, node: object) -> SheetLayout | None:
        if _is_skip(node):
            return None
        readers: dict[str, Callable[[Any], object]] = {
            "type": lambda name: event_type(_decided(name)).__name__,
            "types": lambda node: self._entries(node, squashed, _type),
            "columns": lambda node: self._entries(node, key, _targets),
            "fixed": lambda node: self._entries(node, _field, _decided),
        }
        found = self._section(node, readers)
        if kind := found.pop("type", None):
            found["fixed"] = {**found.get("fixed", {}), "type": kind}
        if columns := found.get("columns"):
            found["columns"] = {heading: fields[0] for heading, fields in columns.items()}
            found["shared"] = {heading: its[1:] for heading, its in columns.items() if its[1:]}
        return SheetLayout(**found)

    def _section(self, node: object, readers: Mapping[str, Callable[[Any], object]]) -> Any:
        found: dict[str, object] = {}
        for name, (value, line) in self._located(node, lambda name: _one_of(name, readers)).items():
            if value is not None:
                found |= self._read(name, readers[name], value, line)
        return found

    def _entries(
        self, node: object, read_name: Callable[[str], str], read: Callable[[Any], Any]
    ) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, (value, line) in self._located(node, read_name).items():
            found |= self._read(name, read, value, line)
        return found

    def _located(self, node: object, read: Callable[[str], str]) -> dict[str, tuple[object, int]]:
        if not isinstance(node, Fields):
            raise Unreadable("This must be a mapping.", "Write name: value, one to a line.")
        found = {}
        for spelt, line in node.lines.items():
            for name in self._read(spelt, read, spelt, line).values():
                if name in found:
                    self._faults.append(repeated_key(spelt, self._file, line))
                found[name] = node[spelt], line
        return found

    def _read(self, name: str, read: Callable[[Any], Any], value: object, line: int) -> Any:
        try:
            return {name: read(value)}
        except Unreadable as error:
            self._faults.append(error.fault(self._file, line, name[:100]))
            return {}


def _is_skip(value: object) -> bool:
    return isinstance(value, str) and squashed(value) == SKIP


def _decided(value: object) -> object:
    if value in (None, UNDECIDED):
        raise Unreadable("This is still to be filled in.", "Replace the ?, or the blank.")
    return value


def _one_of(spelt: str, names: Collection[str], otherwise: str = "") -> str:
    if name := next((name for name in names if squashed(name) == squashed(spelt)), None):
        return name
    raise Unreadable(f"{quoted(spelt)} has no meaning here.", suggest(spelt, names, otherwise))


def _field(name: object) -> str:
    names = sorted({*ENVELOPE, *every_field()})
    return _one_of(read_text(name), names, "`ncess events TYPE` lists a type's fields.")


def _targets(names: object) -> list[str]:
    """One field; or several, for a date that they share."""
    fields = [*map(_target, names if isinstance(names, list) and names else [names])]
    if fields[1:] and not (all(map(holds_dates, fields)) and len({*fields}) == len(fields)):
        raise Unreadable("Only different dates can share a column.", "Give one field.")
    return fields


def _target(name: object) -> str:
    return SKIP if _is_skip(name) else _field(_decided(name))


def _type(name: object) -> str:
    return SKIP if _is_skip(name) else event_type(_decided(name)).__name__
