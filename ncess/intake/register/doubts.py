"""Finding the rows of a register that may not mean what they would be stored as.

A register is a team's own spreadsheet of events. A row may be struck through, or say "Cancelled" in
a column that no calculation reads. Such a row gets a "doubt", which is a `Fault` (a problem
and its remedy). The caller, `ncess.intake.register.rows`, refuses a row that has a doubt, unless an
earlier import has already stored the row's event.

A layout is a file in which the user says what the register's headings and words mean. It settles a
doubt by saying whether to `skip` or `keep` such rows. A "remark" is a cell in a column that only
goes into the event's note, or is skipped. A `SheetRow` is a row from a workbook, which knows its
formatting; a CSV row is a plain list.

Three sequences describe the columns, by position: `table.headings` has the headings as written,
`table.columns` has them in snake_case, and `columns.fields` has the event field that each fills.
`columns.type_of(cells)` gives the name of a row's event type.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ncess.intake import questions
from ncess.intake.cells import SheetRow
from ncess.intake.event_types import holds_cents, holds_dates, type_if_known
from ncess.intake.register.columns import Columns
from ncess.intake.register.dates import exchanged_cells_doubt
from ncess.intake.register.headings import conflicting_unit, is_fixed
from ncess.intake.register.layout import HOW_TO_DRAFT_A_LAYOUT, SKIP
from ncess.intake.register.statuses import choice_meant, is_cancellation, says_called_off
from ncess.intake.spelling import quoted
from ncess.intake.tables import Row
from ncess_domain.faults import Fault
from ncess_domain.history.proposal import Source


class RowVerdict(NamedTuple):
    """A verdict says whether a row counts, and what has to be settled before it can be stored."""

    is_left_out: bool = False  # because the layout says that such rows don't count
    doubts: Sequence[Fault] = ()


class _Sign(NamedTuple):
    """A _Sign is something about a row that suggests it isn't meant to count."""

    problem: str  # what to tell the user if the layout has no answer
    layout_key: str  # the setting of the layout file that decides such rows
    answer: str | None  # "skip", "keep", or None if the layout doesn't say


class RowJudge:
    """A RowJudge gives the verdict on each row of one table."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._table = columns.table
        self._layout = columns.layout
        self._remark_positions = columns.remark_positions()

    def has_anything_to_judge(self, cells: Sequence[object]) -> bool:
        """Say whether a row could be left out or doubted, so that plain rows can skip `verdict`.

        It could if the table has remarks, if the layout gives meanings to particular words in
        cells (one may mean "skip"), or if the row has a workbook's formatting.
        """
        return bool(self._remark_positions or self._layout.words) or isinstance(cells, SheetRow)

    def verdict(
        self, line: int, cells: Sequence[object], given_fields: Collection[str]
    ) -> RowVerdict:
        """Leave the row out if the layout says so, or else list what is in doubt about it.

        `given_fields` are the names of the event's fields that the row already fills.
        """
        for position, cell in enumerate(cells):
            # The layout may give a meaning to a word in a column, such as "Draft" meaning "skip".
            if self._columns.meaning_of(position, cell) == SKIP:
                return RowVerdict(is_left_out=True)

        doubts = []
        for sign in self._signs_of_not_counting(cells):
            if sign.answer == SKIP:
                return RowVerdict(is_left_out=True)
            if sign.answer is None:
                remedy = (
                    f"Write `{sign.layout_key}: skip` in a layout file to leave such rows out, or "
                    f"`{sign.layout_key}: keep` to count them, and give it with --layout."
                )
                doubts.append(
                    Fault(
                        sign.problem,
                        remedy,
                        question=questions.rows_that_may_not_count(sign.layout_key),
                    )
                )
        doubts += self._choices_in_remarks(cells, given_fields)
        doubts += self._merged_amounts(cells)
        return RowVerdict(
            doubts=[replace(doubt, file=self._table.file, line=line) for doubt in doubts]
        )

    def _signs_of_not_counting(self, cells: Sequence[object]) -> Iterator[_Sign]:
        """Yield a sign if the row is struck through, and a sign if a remark says it was called off.

        Only the first such remark is reported. A word that the layout explains is passed over.
        """
        if isinstance(cells, SheetRow) and cells.is_struck:
            problem = "The row is struck through, so it may not be meant to count."
            yield _Sign(problem, "struck-through", self._layout.struck_through)
        for position in self._remark_positions:
            cell = cells[position]
            if cell is None or not says_called_off(self._table.columns[position], str(cell)):
                continue
            is_explained_by_layout = self._columns.meaning_of(position, cell) is not None
            if is_explained_by_layout:
                continue
            if is_cancellation(type_if_known(self._columns.type_of(cells))):
                continue  # the event is itself a cancellation, so the word is to be expected
            problem = (
                f"The row says {self._quote(position, cell)}, so it may not be meant to count."
            )
            yield _Sign(problem, "cancelled", self._layout.cancelled)
            return

    def _choices_in_remarks(
        self, cells: Sequence[object], given_fields: Collection[str]
    ) -> Iterator[Fault]:
        """Yield a doubt for each remark that seems to set a field which the row doesn't fill.

        For example, "Yes" under "Test?" suggests that the event's `purpose` is "test".
        """
        event_type = type_if_known(self._columns.type_of(cells))
        if event_type is None:
            return  # without a known type, there are no fields to compare the remarks with
        for position in self._remark_positions:
            name = self._table.columns[position]
            cell = cells[position]
            # There is nothing to ask if the column is called "note" or has no heading, or if the
            # user has already said in the layout what the column is.
            is_meant_as_remark = name in ("note", "") or name in self._layout.columns
            if cell is None or is_meant_as_remark:
                continue
            # A choice is a field of the event, with one of its values other than the default.
            choice = choice_meant(event_type, name, str(cell))
            if choice and choice.field not in given_fields:
                problem = (
                    f"The row says {self._quote(position, cell)}, which may mean that its "
                    f"{choice.field} is {choice.value}. As a note, that would change no figure."
                )
                remedy = (
                    f"Say under `columns` whether it is {choice.field} or a note: "
                    f"{HOW_TO_DRAFT_A_LAYOUT}"
                )
                yield Fault(problem, remedy, field=name, question=questions.DESCRIBE_COLUMNS)

    def _merged_amounts(self, cells: Sequence[object]) -> Iterator[Fault]:
        """Yield a doubt for each sum of money that the row takes from a merged cell."""
        if not isinstance(cells, SheetRow):
            return
        fields = self._columns.fields
        for position in cells.covered:  # the columns whose value was copied from a merged cell
            if position < len(fields) and holds_cents(fields[position]):
                problem = "The amount is merged with another cell's, so it would count twice."
                remedy = "Unmerge it, and give each row its own amount."
                yield Fault(problem, remedy, field=fields[position])

    def _quote(self, position: int, cell: object) -> str:
        return quoted(f"{self._table.headings[position]}: {cell}")


def doubts_about_every_row(columns: Columns, named_zones: Iterable[str]) -> Iterator[Fault]:
    """Yield the doubts that apply to a whole table.

    There is a doubt for each of the table's `named_zones` whose offset may vary, such as
    Australia/Sydney. If the table has a column of money, there is also a doubt for each title (a
    row above the header) that gives money in thousands or millions, such as "Fees ($'000)".
    """
    table = columns.table
    for zone in sorted(named_zones):
        if not is_fixed(zone):
            problem = f"The times are said to be in {zone}, which isn't a fixed zone."
            remedy = "Remove those words, and give each row's offset in a Time zone column."
            yield Fault(problem, remedy, table.file, table.line)
    has_money_column = any(map(holds_cents, columns.fields))
    if not has_money_column:
        return
    for title in table.titles:
        if unit := conflicting_unit(title, field="amount", is_money=True):
            problem = f"The title {quoted(title)} says {unit}, and amounts are in dollars."
            remedy = "Convert the amounts, and change the title."
            yield Fault(problem, remedy, table.file, table.line)


def doubt_about_date_cells(columns: Columns, rows: Sequence[Row]) -> Fault | None:
    """Return a doubt if Excel seems to have swapped day and month in some cells, or else None.

    Excel does that when it expects month first: it misreads 5/1/2026, and leaves 20/1/2026 as text.
    Return None if the layout's `date_cells` setting already says whether it happened.
    """
    if columns.layout.date_cells or not rows:
        return None
    _line, first_cells = rows[0]
    if not isinstance(first_cells, SheetRow):
        return None  # a CSV file holds only text
    positions = [position for position, field in enumerate(columns.fields) if holds_dates(field)]
    date_cells = []
    for line, cells in rows:
        source = Source(columns.table.file, line)
        date_cells += [(cells[position], source) for position in positions]
    return exchanged_cells_doubt(date_cells)
