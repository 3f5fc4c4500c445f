"""A register's layout: what each of its sheets and headings means."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ncess.intake.event_types import ENVELOPE, event_type, every_field, holds_dates
from ncess.intake.kinds import read_text, reader_for
from ncess.intake.layout_files import LayoutModel, load_layout
from ncess.intake.spelling import Unreadable, key, quoted, squashed, tidy
from ncess.intake.text import FilePath
from ncess.intake.times import DateOrder
from ncess_domain.faults import Refusal, suggest

SKIP = "skip"
KEEP = "keep"
FIRST_DAY_BACK = "first-day-back"  # an `until` whose bare date isn't itself in the period
DRAFT_ONE = "`ncess inspect FILE -o layout.yaml` drafts a layout, to give with --layout."


def _is_skip(value: object) -> bool:
    return isinstance(value, str) and squashed(value) == SKIP


def _filled(value: object) -> object:
    if value is None:
        raise Unreadable("This is still to be filled in.", "Replace the blank.")
    return value


def _field(written: object) -> str:
    spelt, names = read_text(_filled(written)), sorted({*ENVELOPE, *every_field()})
    for name in names:
        if squashed(name) == squashed(spelt):
            return name
    remedy = suggest(spelt, names, "`ncess events TYPE` lists a type's fields.")
    raise Unreadable(f"No event has a field {quoted(spelt)}.", remedy)


def _target(written: object) -> str:
    if isinstance(written, str) and squashed(written) == squashed(FIRST_DAY_BACK):
        return FIRST_DAY_BACK
    return SKIP if _is_skip(written) else _field(written)


def _meaning(written: object) -> object:
    return SKIP if _is_skip(written) else _filled(written)


def word_key(word: object) -> str:
    """Spell a cell's word for looking up. A tick or a dash has no letters, so stays as it is."""
    return squashed(str(word)) or str(word).strip()


def _targets(written: object) -> tuple[str, ...]:
    """Read a column's one field, or the several fields that share its date."""
    names = written if isinstance(written, list | tuple) and written else [written]
    fields = tuple(map(_target, names))
    if len(fields) > 1 and not (all(map(holds_dates, fields)) and len({*fields}) == len(fields)):
        raise Unreadable("Only different dates can share a column.", "Give one field.")
    return fields


def _type_name(written: object) -> str:
    return event_type(_filled(written)).__name__


def _type_or_skip(written: object) -> str:
    return SKIP if _is_skip(written) else _type_name(written)


def _sheet_or_none(written: object) -> object:
    return None if _is_skip(written) else _filled(written)


def _sheet_name(title: str) -> str:
    return tidy(title).casefold()


def _keyed_by(spelling: Callable[[str], str]) -> AfterValidator:
    return AfterValidator(lambda entries: {spelling(name): entries[name] for name in entries})


StatedOrder = Annotated[DateOrder, PlainValidator(reader_for(DateOrder))]
_Field = Annotated[str, PlainValidator(_field)]
_Targets = Annotated[tuple[str, ...], PlainValidator(_targets)]
_TypeOrSkip = Annotated[str, PlainValidator(_type_or_skip)]
_Words = Annotated[dict[str, Annotated[Any, AfterValidator(_meaning)]], _keyed_by(word_key)]
_SkipOrKeep = Annotated[str, PlainValidator(reader_for(Literal["skip", "keep"]))]
_DateCells = Annotated[str, PlainValidator(reader_for(Literal["as-shown", "exchanged"]))]


class _Answers(LayoutModel):
    """The keys that may be given for one sheet, or beside `sheets` for them all."""

    cancelled: _SkipOrKeep | None = None
    struck_through: _SkipOrKeep | None = None
    date_cells: _DateCells | None = None


class SheetLayout(_Answers):
    """What one sheet's headings and words mean. Headings are spelt as `key` spells them."""

    type: Annotated[str, PlainValidator(_type_name)] | None = None
    types: Annotated[dict[str, _TypeOrSkip], _keyed_by(squashed)] = Field(default={})
    columns: Annotated[dict[str, _Targets], _keyed_by(key)] = Field(default={})
    words: Annotated[dict[str, _Words], _keyed_by(key)] = Field(default={})
    fixed: dict[_Field, Annotated[Any, AfterValidator(_filled)]] = Field(default={})

    @property
    def defaults(self) -> Mapping[str, object]:
        """Return the values for rows that give none."""
        return {**self.fixed, "type": self.type} if self.type else self.fixed

    def is_header(self, names: Sequence[str]) -> bool:
        known = sum(name in self.columns or name in (*ENVELOPE, *every_field()) for name in names)
        return known > 1 and 2 * len(self.columns.keys() & names) >= len(self.columns)


_Sheet = Annotated[SheetLayout | None, BeforeValidator(_sheet_or_none)]  # None passes it over


class RegisterLayout(_Answers):
    """How to read a team's own workbook or CSV file as events."""

    dates: StatedOrder | None = None
    sheets: Annotated[dict[str, _Sheet], _keyed_by(_sheet_name)] = Field(default={})

    def name_for(self, title: str) -> str | None:
        """Find a sheet's entry: its own name, else the first that ends in * and starts it."""
        title = _sheet_name(title)
        starts = (name for name in self.sheets if name[-1:] == "*" and title.startswith(name[:-1]))
        return title if title in self.sheets else next(starts, None)

    def completing(self, sheet: SheetLayout) -> SheetLayout:
        """Return a sheet's layout, with the file's answer to whatever it leaves open."""
        open_keys = (name for name in _Answers.model_fields if getattr(sheet, name) is None)
        return sheet.model_copy(update={name: getattr(self, name) for name in open_keys})


# Constructed without validation, so that a command with no layout builds no validator.
NO_LAYOUT = RegisterLayout.model_construct()
OWN_HEADER = SheetLayout.model_construct()


def register_layout(path: FilePath | None, dates: str | None = None) -> RegisterLayout:
    """Load the layout in a file, if one is given, with `dates` in place of its own."""
    layout = NO_LAYOUT if path is None else load_layout(path, RegisterLayout)
    return layout if dates is None else layout.model_copy(update={"dates": date_order(dates)})


def date_order(written: object) -> DateOrder:
    """Read the value of --dates."""
    try:
        order: DateOrder = reader_for(DateOrder)(written)
    except Unreadable as error:
        raise Refusal(error.fault(field="dates")) from None
    return order
