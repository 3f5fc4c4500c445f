"""A register's layout: the YAML file that says what a team's own sheets, headings and words mean.

A register is a workbook or CSV file with a row for each event. This is a layout for one:

    sheets:
      Outages:
        type: UnavailabilityNotified
        fixed: {contract: PEAK}
        columns: {Told: at, Out: from, Back: until, Cost: skip}

It says that each row of the sheet "Outages" is an UnavailabilityNotified event of the contract
PEAK. The column "Told" gives the event's field `at` (when it was notified), and so on, and the
column "Cost" is ignored.

The models below are that file's shape. Their validators forgive spelling, and raise `Unreadable`
for a bad value, to which `load_layout` adds the file and the line. Names are stored in a plain
spelling for looking up: `snake_case` gives "out_from" for "Out from", and `squashed` gives
"outfrom".
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ncess.intake.event_types import ENVELOPE_KEYS, event_type, every_field, holds_dates
from ncess.intake.field_readers import read_text, reader_for
from ncess.intake.layout_files import LayoutModel, load_layout
from ncess.intake.spelling import Unreadable, quoted, snake_case, squashed, tidy
from ncess.intake.text import FilePath
from ncess.intake.times import DateOrder
from ncess_domain.faults import Refusal, suggest

SKIP = "skip"  # leave out the sheet, the column or the rows
KEEP = "keep"  # record the rows, even though they look cancelled or are struck through
# A date in `until` is normally the period's last day. A column that is mapped to this keyword gives
# `until` too, but its date is the first day after the period, as under "Back in service".
FIRST_DAY_BACK = "first-day-back"
HOW_TO_DRAFT_A_LAYOUT = (
    "`ncess inspect FILE -o layout.yaml` drafts a layout, to give with --layout."
)


def word_key(word: object) -> str:
    """Normalise a cell's text as a lookup key.

    Squashing would leave nothing of a symbol such as "✓", so such text is only stripped.
    """
    return squashed(str(word)) or str(word).strip()


def _sheet_key(title: str) -> str:
    """Normalise a sheet's name as a lookup key. Punctuation stays, since * is a wildcard."""
    return tidy(title).casefold()


def _is_word(written: object, word: str) -> bool:
    return isinstance(written, str) and squashed(written) == squashed(word)


def _require_value(written: object) -> object:
    """Refuse a key that has no value, such as a blank left in a drafted layout."""
    if written is None:
        raise Unreadable("This is still to be filled in.", "Replace the blank.")
    return written


def _read_field_name(written: object) -> str:
    """Read the name of a field that some type of event has, or of an envelope key.

    Envelope keys, such as `contract` and `type`, say where an event belongs and what it is.
    """
    spelling = read_text(_require_value(written))
    names = sorted({*ENVELOPE_KEYS, *every_field()})
    for name in names:
        if squashed(name) == squashed(spelling):
            return name
    remedy = suggest(spelling, names, "`ncess events TYPE` lists a type's fields.")
    raise Unreadable(f"No event has a field {quoted(spelling)}.", remedy)


def _read_column_field(written: object) -> str:
    """Read what a column is mapped to: a field's name, SKIP or FIRST_DAY_BACK."""
    for keyword in (SKIP, FIRST_DAY_BACK):
        if _is_word(written, keyword):
            return keyword
    return _read_field_name(written)


def _read_column_fields(written: object) -> tuple[str, ...]:
    """Read the field or fields that a column gives.

    Several are allowed only if they are distinct date fields. For example, `Day: [from, until]`
    makes each row a period that starts and ends on the date in the column "Day".
    """
    if not isinstance(written, list | tuple) or not written:
        return (_read_column_field(written),)
    fields = tuple(map(_read_column_field, written))
    are_different_dates = all(map(holds_dates, fields)) and len(set(fields)) == len(fields)
    if len(fields) > 1 and not are_different_dates:
        raise Unreadable("Only different dates can share a column.", "Give one field.")
    return fields


def _read_type_name(written: object) -> str:
    return event_type(_require_value(written)).__name__


def _read_type_name_or_skip(written: object) -> str:
    return SKIP if _is_word(written, SKIP) else _read_type_name(written)


def _read_value_or_skip(written: object) -> object:
    return SKIP if _is_word(written, SKIP) else _require_value(written)


def _none_if_skip(written: object) -> object:
    return None if _is_word(written, SKIP) else _require_value(written)


def _keys_spelt_by(spell: Callable[[str], str]) -> AfterValidator:
    """Return a validator that respells each key of a mapping."""
    return AfterValidator(lambda mapping: {spell(name): value for name, value in mapping.items()})


# These are the types of the models' fields. `reader_for(T)` returns a lenient parser for type T.
StatedOrder = Annotated[DateOrder, PlainValidator(reader_for(DateOrder))]
_FieldName = Annotated[str, PlainValidator(_read_field_name)]
_ColumnFields = Annotated[tuple[str, ...], PlainValidator(_read_column_fields)]
_TypeName = Annotated[str, PlainValidator(_read_type_name)]
_TypeNameOrSkip = Annotated[str, PlainValidator(_read_type_name_or_skip)]
_Value = Annotated[Any, AfterValidator(_require_value)]
_ValueOrSkip = Annotated[Any, AfterValidator(_read_value_or_skip)]
_WordMeanings = Annotated[dict[str, _ValueOrSkip], _keys_spelt_by(word_key)]
_SkipOrKeep = Annotated[str, PlainValidator(reader_for(Literal["skip", "keep"]))]
_DateCells = Annotated[str, PlainValidator(reader_for(Literal["as-shown", "exchanged"]))]


class _Answers(LayoutModel):
    """These keys settle doubts about rows. They may be given for one sheet, or for the whole file.

    None means that the layout doesn't say, so a row that raises the question is refused.
    """

    cancelled: _SkipOrKeep | None = None  # for rows whose remarks say that they were called off
    struck_through: _SkipOrKeep | None = None
    # "exchanged" if the spreadsheet swapped day and month as dates were typed, storing 3/4 (3
    # April) as March 4, so that they must be swapped back. "as-shown" if they are right as they
    # are.
    date_cells: _DateCells | None = None


class SheetLayout(_Answers):
    """A SheetLayout says what one sheet's headings and words mean."""

    # The event type of every row, if no column gives it.
    type: _TypeName | None = None
    # The event type that each word in the type column stands for: {Outage: UnavailabilityNotified}.
    types: Annotated[dict[str, _TypeNameOrSkip], _keys_spelt_by(squashed)] = Field(default={})
    # The fields that each heading gives. A heading that is already a field's name can be left out.
    columns: Annotated[dict[str, _ColumnFields], _keys_spelt_by(snake_case)] = Field(default={})
    # For a heading, the value that each word under it stands for. With {"Test?": {Yes: test}}, a
    # "Yes" in the column "Test?" is read as "test". A word mapped to SKIP leaves its rows out.
    words: Annotated[dict[str, _WordMeanings], _keys_spelt_by(snake_case)] = Field(default={})
    # Default values, for any field that a row doesn't fill.
    fixed: dict[_FieldName, _Value] = Field(default={})

    @property
    def defaults(self) -> Mapping[str, object]:
        """Return the default value of each field: `fixed`, plus the sheet's `type` if it is set."""
        return {**self.fixed, "type": self.type} if self.type else self.fixed

    def is_header(self, names: Sequence[str]) -> bool:
        """Say whether a row, given as its cells in snake case, is this sheet's header.

        At least two cells must be a field's name or a heading in `columns`, and the row must have
        at least half of the headings in `columns`. So a title that happens to be one known word
        isn't taken for the header, and yet the header may lack some of the listed columns.
        """
        meaningful_count = sum(
            name in self.columns or name in ENVELOPE_KEYS or name in every_field() for name in names
        )
        listed_count = len(self.columns.keys() & names)
        return meaningful_count >= 2 and listed_count >= len(self.columns) / 2


_SheetOrSkip = Annotated[SheetLayout | None, BeforeValidator(_none_if_skip)]


class RegisterLayout(_Answers):
    """A RegisterLayout says how to read a whole workbook or CSV file as events."""

    dates: StatedOrder | None = None  # "day-first" or "month-first"
    # Each sheet's layout by its name, or None for a sheet that is to be passed over.
    sheets: Annotated[dict[str, _SheetOrSkip], _keys_spelt_by(_sheet_key)] = Field(default={})

    def key_for_sheet(self, title: str) -> str | None:
        """Return the key in `sheets` that matches a sheet's title.

        An exact name wins, and otherwise the first name that ends in a wildcard: "Log *" matches
        "Log 2026". Return None if the layout doesn't mention the sheet.
        """
        title = _sheet_key(title)
        if title in self.sheets:
            return title
        for name in self.sheets:
            if name.endswith("*") and title.startswith(name.removesuffix("*")):
                return name
        return None

    def with_shared_answers(self, sheet: SheetLayout) -> SheetLayout:
        """Return a sheet's layout, filling in any `_Answers` key that it leaves unset.

        For example, `cancelled: skip` at the top of the file applies to each sheet that doesn't
        have its own `cancelled`.
        """
        unanswered = [name for name in _Answers.model_fields if getattr(sheet, name) is None]
        return sheet.model_copy(update={name: getattr(self, name) for name in unanswered})


# These empty layouts suit a file whose headings are ncess's own field names. They are constructed
# without validation, so that a command with no layout doesn't spend time building a validator.
NO_LAYOUT = RegisterLayout.model_construct()
NO_SHEET_LAYOUT = SheetLayout.model_construct()


def register_layout(path: FilePath | None, dates: str | None = None) -> RegisterLayout:
    """Load the layout in a file, if one is given. `dates` (--dates) overrides its date order."""
    layout = NO_LAYOUT if path is None else load_layout(path, RegisterLayout)
    if dates is None:
        return layout
    return layout.model_copy(update={"dates": read_date_order(dates)})


def read_date_order(written: object) -> DateOrder:
    """Read the value of --dates, or refuse it."""
    try:
        order: DateOrder = reader_for(DateOrder)(written)
    except Unreadable as error:
        raise Refusal(error.fault(field="dates")) from None
    return order
