"""Deciding which field of an event each column of a register's table gives.

A register is a team's own spreadsheet of events, and its layout is a file that says what its
headings mean. A column is "extra" if its heading is neither in the layout nor the name of a field.
An extra column of text is kept in each event's note. An extra column that holds figures or looks
like a misspelt field is refused, because ignoring it might change what is paid.

A column's heading is as it was written ("Out from"), and its name is our spelling ("out_from").
`table.headings` lists the headings, and `table.columns` lists the names. `squashed` also drops the
underscores ("outfrom"). `ENVELOPE_KEYS` are the keys that any event may have, such as `contract`
and `type`. `SKIP` is the word by which a layout says to leave a column or a row out.
"""

from collections.abc import Iterator, Sequence

from ncess.intake import questions
from ncess.intake.event_types import ENVELOPE_KEYS, every_field, holds_cents, type_if_known
from ncess.intake.model_fields import field_names
from ncess.intake.register.contents import column_content
from ncess.intake.register.headings import conflicting_unit, is_zone_column
from ncess.intake.register.layout import (
    FIRST_DAY_BACK,
    HOW_TO_DRAFT_A_LAYOUT,
    SKIP,
    SheetLayout,
    word_key,
)
from ncess.intake.spelling import quoted, squashed
from ncess.intake.tables import Row, Table, repeated_column_faults
from ncess_domain.faults import Fault, suggest


class Columns:
    """Columns holds the meaning of each column of one table, by its position."""

    def __init__(self, table: Table, layout: SheetLayout) -> None:
        self.table = table
        self.layout = layout
        self.fields: list[str] = []  # the field that each column gives, or SKIP
        # An event's `until` is normally the last day of its period. A layout may map a column such
        # as "Back in service" to FIRST_DAY_BACK, meaning that it gives the day after the period.
        self.until_is_first_day_back = False
        for name in table.columns:
            # The layout maps a name to one or more fields. The rest go in `further_fields`.
            field = layout.columns[name][0] if name in layout.columns else name
            if field == FIRST_DAY_BACK:
                self.until_is_first_day_back = True
                field = "until"
            self.fields.append(field or SKIP)  # a column may have no heading
        # One column may fill several fields. For a layout's `Day: [at, from]`, `self.fields` has
        # "at", and this has "from" under the name "day".
        self.further_fields = {
            name: fields[1:] for name, fields in layout.columns.items() if len(fields) > 1
        }
        self._type_position = self.fields.index("type") if "type" in self.fields else None

    def all_fields(self, position: int) -> tuple[str, ...]:
        """Return every field that a column gives."""
        return self.fields[position], *self.further_fields.get(self.table.columns[position], ())

    def remark_positions(self) -> list[int]:
        """List the columns that affect no figure, because they go into the note or are skipped."""
        return [position for position, field in enumerate(self.fields) if field in ("note", SKIP)]

    def meaning_of(self, position: int, cell: object) -> object:
        """Translate a cell by the layout's word list for its column, or return None if unlisted.

        For example, a layout may say that "Yes" in the column "Test?" means "test".
        """
        meanings = self.layout.words.get(self.table.columns[position])
        if not meanings or cell is None:
            return None
        return meanings.get(word_key(cell))

    def type_of(self, cells: Sequence[object]) -> object:
        """Return a row's event type: its type cell as the layout translates it, or the default.

        The result is SKIP for a row to leave out, and None if nothing gives a type.
        """
        position = self._type_position
        if position is None or cells[position] is None:
            return self.layout.defaults.get("type")
        word = cells[position]
        # A layout can translate the cell in two ways, applied in turn: by the column's word list,
        # and by `types`, which maps words such as "Outage" to event types. Other words stay as is.
        if self.layout.words:
            word = self.meaning_of(position, word) or word
        if self.layout.types:
            word = self.layout.types.get(squashed(str(word)), word)
        return word

    def settle_extra_columns(
        self, rows: Sequence[Row], faults: list[Fault], warnings: list[Fault]
    ) -> None:
        """Decide what to do with each extra column, and update `self.fields`.

        - An empty column is skipped.
        - A column that gives the rows' time zone goes into the note, with no warning.
        - A column whose name looks like a misspelt field is left as it is, to be refused later.
        - A column of numbers, dates or times is skipped, with a fault. So is a column whose name
          looks like a misspelt envelope key.
        - Any other column holds text. It goes into the note, with a warning.
        """
        valid_fields = self._fields_of_row_types(rows)
        valid_spellings = {squashed(field) for field in valid_fields}
        noted_headings = []
        for position, name in enumerate(self.table.columns):
            if not name or name in self.layout.columns or squashed(name) in valid_spellings:
                continue
            filled = [
                (line, cells[position]) for line, cells in rows if cells[position] is not None
            ]
            if not filled:
                self.fields[position] = SKIP
            elif is_zone_column(name):
                self.fields[position] = "note"
            # Is it a misspelt field? Fields that already have a column aren't candidates, and
            # misspelt envelope keys are caught by the next branch.
            elif _did_you_mean(name, valid_fields - {*ENVELOPE_KEYS, *self.fields}):
                pass  # parsing the rows into events will refuse it, and suggest the right field
            elif fault := self._fault_in_keeping_as_note(name, filled):
                self.fields[position] = SKIP
                faults.append(fault)
            else:
                self.fields[position] = "note"
                noted_headings.append(quoted(self.table.headings[position]))

        if noted_headings:
            headings = ", ".join(dict.fromkeys(noted_headings))
            problem = f"Kept in each event's note, and in no figure: {headings}."
            remedy = "If one is a field, give it that field's name."
            warnings.append(Fault(problem, remedy, self.table.file, self.table.line))

    def _fields_of_row_types(self, rows: Sequence[Row]) -> set[str]:
        """Return every field that any of these rows could have, given its event type.

        A row whose type is missing or unknown could have any field of any type.
        """
        fields = set(ENVELOPE_KEYS)
        for type_name in {str(self.type_of(cells)) for _, cells in rows}:
            event_type = type_if_known(type_name)
            fields.update(field_names(event_type) if event_type else every_field())
        return fields

    def _fault_in_keeping_as_note(
        self, name: str, filled: Sequence[tuple[int, object]]
    ) -> Fault | None:
        """Return why an extra column can't be a note, or None if it can.

        It can't if it holds something other than words, or if its name is nearly an envelope key.
        `filled` has the line and the value of each cell that isn't blank.
        """
        content = column_content([cell for _, cell in filled])
        suggestion = _did_you_mean(name, set(ENVELOPE_KEYS) - set(self.fields))
        # If the layout has a word list for the column, its cells are codes even if they are digits.
        holds_words = content == "text" or name in self.layout.words
        if holds_words and not suggestion:
            return None
        problem = f"These events have no field {quoted(name)}, and it holds {content}."
        remedy = f"Give it a field's name, or say what it is in a layout: {HOW_TO_DRAFT_A_LAYOUT}"
        first_line, _ = filled[0]
        return Fault(
            problem,
            suggestion or remedy,
            self.table.file,
            first_line,
            name,
            question=questions.DESCRIBE_COLUMNS,
        )

    def heading_faults(self) -> Iterator[Fault]:
        """Yield a fault for each heading that is repeated, or that is in the wrong unit."""
        table = self.table
        # A heading may be repeated if its columns only go into the note, or are skipped.
        remark_names = {table.columns[position] for position in self.remark_positions()}
        yield from repeated_column_faults(table, remark_names)
        for heading, field in zip(table.headings, self.fields, strict=True):
            # For example, the heading "Size (kW)" conflicts with a field that is in MW.
            if unit := conflicting_unit(heading, field, is_money=holds_cents(field)):
                problem = f"The heading {quoted(heading)} says {unit}, which {field} isn't in."
                remedy = "Convert the column, and rename it."
                yield Fault(problem, remedy, table.file, table.line, field)


def _did_you_mean(name: str, fields: set[str]) -> str | None:
    """Return "Did you mean ...?" if a name is near one of these fields, or else None."""
    nothing_is_near = "-"  # without a fallback, `suggest` would list all the fields
    suggestion = suggest(name, fields, nothing_is_near)
    return None if suggestion == nothing_is_near else suggestion
