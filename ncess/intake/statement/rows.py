"""Reads the amounts that a statement gives for one contract: one for each month, week or day.

A statement is a CSV file or a workbook, and `layout` finds its tables and the roles of their
columns. People add totals and notes below such a table. A total is passed over, after a check that
the rows add up to it. Any other row that can't be read is a `Fault`, and the file is refused with
all of them. A blank amount is a fault too: it may be unknown, so it is never taken for zero.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from difflib import SequenceMatcher
from typing import NamedTuple

from ncess.intake.date_order import (
    HOW_TO_SETTLE_DATE_ORDER,
    PeriodLengths,
    could_be_exchanged,
    exchanged,
)
from ncess.intake.field_readers import read_name
from ncess.intake.numbers import parse_number
from ncess.intake.register.layout import SheetLayout
from ncess.intake.spelling import Unreadable, quoted, tidy
from ncess.intake.statement.layout import (
    HOW_TO_MAP_HEADINGS,
    PERIOD_ROLES,
    Length,
    StatementLayout,
    columns_by_role,
    statement_tables,
)
from ncess.intake.table_limits import TableAllowance, TableTooLarge
from ncess.intake.tables import MissingHeader, Table
from ncess.intake.text import FilePath, file_name, open_binary
from ncess.intake.times import parse_date, parse_month
from ncess_domain.calendar import DAY
from ncess_domain.exact import NO_MONEY, cents, format_dollars
from ncess_domain.faults import Fault, NotFound, Refusal, has_too_many_faults, suggest
from ncess_domain.wording import name_a_few

FirstDayOf = Callable[[date, Length], date]  # gives the first day of the period that holds a day

_MOST_CONTRACTS_NAMED = 5
# This matches the label of a row that sums others up, such as "Grand total" or "GST (10%)".
_TOTAL_LABEL = re.compile(r"\b(sub-?)?totals?\b|^sum\b|^(plus )?gst\b", re.IGNORECASE)
_PLAIN_TOTAL_LABEL = re.compile(r"(grand )?total:?", re.IGNORECASE)
_WEEKS_END = re.compile(r"(^|_)(end|ends|ended|ending|w_e)($|_)")  # in a heading, in snake case
_ACCOUNTING_ZERO = re.compile(r"\$ ?-")  # how Excel's Accounting format saves 0
_WORDS = re.compile(r"[^\W\d]{2}\S* +\S")  # a word, and then more: a note, and not a mistyped date


class StatementAmounts(NamedTuple):
    """A statement is what one file says that one contract earned, without GST."""

    length: Length  # of each of its periods
    amounts: Mapping[date, Decimal]  # by the first day of the period
    warnings: Sequence[Fault]


class _StatedAmount(NamedTuple):
    """This is one row's amount, with its period as it was written and its place for messages."""

    amount: Decimal
    period_cell: object
    file: str
    line: int


def read_statement(
    path: FilePath, layout: StatementLayout, contract: str, first_day_of: FirstDayOf
) -> StatementAmounts:
    """Return a contract's amounts, or raise a Refusal that lists every fault.

    If the file names contracts, the rows of other contracts aren't read.
    """
    name = file_name(path)
    reader = _StatementReader(layout, contract, first_day_of)
    allowance = TableAllowance()
    try:
        with open_binary(path) as stream:
            for table, sheet in statement_tables(stream, name, layout):
                reader.read(table._replace(rows=allowance.rows(table)), sheet)
    except TableTooLarge:
        raise
    except Refusal as refusal:
        reader.faults += map(_with_offer_of_a_layout, refusal.faults)
    reader.check_date_order(name)
    if reader.faults:
        raise Refusal(*reader.faults)
    if not reader.amounts and reader.other_contracts:
        others = suggest(contract, sorted(reader.other_contracts))
        remedy = f"If it has another name there, give --their-name. {others}"
        raise NotFound(Fault(f"It has no amount for {contract}.", remedy, name))
    if not reader.amounts or reader.length is None:
        raise Refusal(Fault("It holds no amounts.", "Check that it is complete.", name))
    if reader.other_contracts:
        reader.warnings.append(_other_contracts_warning(reader.other_contracts, contract, name))
    amounts = {first: cents(stated.amount) for first, stated in reader.amounts.items()}
    return StatementAmounts(reader.length, amounts, reader.warnings)


def _other_contracts_warning(others: Collection[str], contract: str, file: str) -> Fault:
    """Name the contracts whose rows weren't read, starting with any that may be ours, misspelt."""
    likeliest_first = sorted(
        others,
        key=lambda other: (-SequenceMatcher(a=other.upper(), b=contract.upper()).ratio(), other),
    )
    names = name_a_few([quoted(other) for other in likeliest_first], _MOST_CONTRACTS_NAMED)
    problem = f"Only the rows of {contract} were read, and not those of {names}."
    return Fault(problem, "If one of those is the same contract, spell its name alike.", file)


def _with_offer_of_a_layout(fault: Fault) -> Fault:
    """If a fault is a missing header, extend its remedy to suggest writing a layout."""
    if isinstance(fault, MissingHeader):
        return replace(fault, remedy=f"{fault.remedy} {HOW_TO_MAP_HEADINGS}")
    return fault


class _StatementColumns(NamedTuple):
    """These are the indexes of the columns that are read."""

    period: int
    amount: int
    contract: int | None


class _StatementReader:
    """This reader gathers the amounts, faults and warnings of one file's tables."""

    def __init__(self, layout: StatementLayout, contract: str, first_day_of: FirstDayOf) -> None:
        self.length: Length | None = None  # known once a header has been read
        self.amounts: dict[date, _StatedAmount] = {}
        self.other_contracts: set[str] = set()
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self._layout = layout
        self._contract = contract
        self._first_day_of = first_day_of

    def read(self, table: Table, sheet: SheetLayout | None) -> None:
        """Take in one table's rows."""
        columns = self._columns_of(table, sheet)
        sheets_contract = sheet.fixed.get("contract") if sheet else None
        amounts_above: list[Decimal] = []
        for line, cells in table.rows:
            if has_too_many_faults(self.faults):
                return
            if self._is_a_total(table, line, cells, columns, amounts_above):
                continue
            if note := self._note_in(cells):
                problem = f"{quoted(note)} was taken for a note, and passed over."
                self.warnings.append(Fault(problem, "", table.file, line))
            elif self._is_ours(table, line, cells, columns, sheets_contract):
                amounts_above += self._take_row(table, line, cells, columns)
        self.warnings += table.warnings

    def _columns_of(self, table: Table, sheet: SheetLayout | None) -> _StatementColumns:
        """Find a table's columns, and note its length of period. Refuse if either is in doubt."""
        mapped = self._layout.roles_by_heading(sheet)
        by_role = columns_by_role(table.columns, mapped)

        def refusal(problem: str, remedy: str) -> Refusal:
            return Refusal(Fault(problem, remedy, table.file, table.line))

        # A heading that is mapped but absent would let a column with the usual heading stand in.
        lacking = [
            name for name, role in mapped.items() if role != "skip" and name not in table.columns
        ]
        if lacking:
            problem = f"The layout has headings that this header lacks: {', '.join(lacking)}."
            raise refusal(problem, "Make the two agree.")
        periods = [index for role in PERIOD_ROLES for index in by_role.get(role, ())]
        amounts, contracts = by_role.get("amount", []), by_role.get("contract", [])
        if not periods or not amounts:
            raise refusal("The layout doesn't describe this sheet.", "Describe it, or skip it.")
        for role, indexes in (("period", periods), ("amount", amounts), ("contract", contracts)):
            if len(indexes) > 1:
                headings = ", ".join(quoted(table.headings[index]) for index in indexes)
                remedy = "Keep one, or give a --layout that maps the others to skip."
                raise refusal(f"More than one column could give the {role}: {headings}.", remedy)
        length = next(role for role in PERIOD_ROLES if role in by_role)
        if self.length not in (None, length):
            problem = f"This table is by {length}, and an earlier one is by {self.length}."
            raise refusal(problem, "Give a --layout that skips one, as in sheets: {Daily: skip}.")
        self.length = length
        return _StatementColumns(periods[0], amounts[0], contracts[0] if contracts else None)

    def _is_a_total(
        self,
        table: Table,
        line: int,
        cells: Sequence[object],
        columns: _StatementColumns,
        amounts_above: Sequence[Decimal],
    ) -> bool:
        """Say whether a row sums up others. Warn if it is the whole table's total, and is wrong."""
        period_cell = cells[columns.period]
        if period_cell is None:
            # A contract's own name is no label, though it may be like one, as TOTAL-01 is.
            labels = [cell for cell in cells if isinstance(cell, str) and cell != self._contract]
        else:
            labels = [period_cell] if isinstance(period_cell, str) else []
        label = next((text for text in labels if _TOTAL_LABEL.search(text)), None)
        if label is None and period_cell is not None:
            return False
        try:
            stated = cents(_parse_amount(cells[columns.amount]))
        except Unreadable:
            return label is not None
        added_up = cents(sum(amounts_above, NO_MONEY))
        if label is None:  # a sum with no label is known by its amount
            is_alone = sum(cell is not None for cell in cells) == 1
            return is_alone and bool(amounts_above) and stated == added_up
        is_checkable = amounts_above and columns.contract is None and not self.faults
        if is_checkable and _PLAIN_TOTAL_LABEL.fullmatch(label) and stated != added_up:
            problem = (
                f"Its total is {format_dollars(stated)}, but the rows above add up to "
                f"{format_dollars(added_up)}. The rows were compared."
            )
            self.warnings.append(Fault(problem, "Check that none is missing.", table.file, line))
        return True

    def _note_in(self, cells: Sequence[object]) -> str | None:
        """Return a row's only text, if that is a remark such as "Prepared by the finance team"."""
        filled = {str(cell) for cell in cells if cell is not None}  # a merged cell repeats its text
        if len(filled) != 1:
            return None
        (text,) = filled
        if not _WORDS.search(text) or text == self._contract:
            return None
        try:
            self._parse_period(text)  # "January 2026" is a period that lacks its amount
        except Unreadable:
            return text
        return None

    def _is_ours(
        self,
        table: Table,
        line: int,
        cells: Sequence[object],
        columns: _StatementColumns,
        default: object,
    ) -> bool:
        """Say whether a row is of the contract. `default` is the contract that its sheet is for."""
        cell = default if columns.contract is None else cells[columns.contract] or default
        if cell is None and columns.contract is None:
            return True
        try:
            if cell is None:
                raise Unreadable("The row names no contract.", "Fill it in on every row.")
            name = read_name(cell)
        except Unreadable as error:
            self.faults.append(error.fault(table.file, line, "contract"))
            return False
        if name != self._contract:
            self.other_contracts.add(name)
        return name == self._contract

    def _take_row(
        self, table: Table, line: int, cells: Sequence[object], columns: _StatementColumns
    ) -> Iterator[Decimal]:
        """Keep a row's amount under its period, and yield it. Add the faults of a bad row."""
        first_day = amount = None
        try:
            first_day = self._parse_period(cells[columns.period], table.columns[columns.period])
        except Unreadable as error:
            self.faults.append(error.fault(table.file, line, table.columns[columns.period]))
        try:
            amount = _parse_amount(cells[columns.amount])
        except Unreadable as error:
            self.faults.append(error.fault(table.file, line, table.columns[columns.amount]))
        if first_day is None or amount is None:
            return
        if earlier := self.amounts.get(first_day):
            sheet = "" if earlier.file == table.file else f" of {earlier.file}"
            problem = f"This {self.length} is repeated: line {earlier.line}{sheet} has it too."
            remedy = f"Give each {self.length} one row, with its whole amount."
            self.faults.append(
                Fault(problem, remedy, table.file, line, table.columns[columns.period])
            )
            return
        self.amounts[first_day] = _StatedAmount(amount, cells[columns.period], table.file, line)
        yield amount

    def _parse_period(self, cell: object, heading: str = "") -> date:
        """Return the first day of the period that a cell names. Any of its days names a week."""
        assert self.length is not None
        if self._layout.dates == "month-first":
            cell = exchanged(cell)
        if self.length == "month":
            return date.fromisoformat(f"{parse_month(cell)}-01")
        day = parse_date(cell)
        first_day = self._first_day_of(day, self.length)
        # A week of Trading Days ends on the morning on which the next begins. Taking that date for
        # a day of the week would set every amount against the following week.
        if self.length == "week" and day == first_day and _WEEKS_END.search(heading):
            problem = (
                f"A billing week of this contract begins on a {day:%A}, and doesn't end on one."
            )
            raise Unreadable(problem, f"Give the week's last Trading Day, such as {day - DAY}.")
        return first_day

    def check_date_order(self, file: str) -> None:
        """Refuse dates that seem to have the month first, and warn of those that could have."""
        cells = [stated.period_cell for stated in self.amounts.values()]
        if self._layout.dates or self.length == "month" or not could_be_exchanged(cells):
            return
        day_first = [parse_date(cell) for cell in cells]
        month_first = [parse_date(exchanged(cell)) for cell in cells]
        lengths = PeriodLengths(
            max(day_first) - min(day_first), max(month_first) - min(month_first)
        )
        if lengths.suggests_month_first:
            problem = "Its dates are months apart, but close together if the month comes first."
            self.faults.append(Fault(problem, HOW_TO_SETTLE_DATE_ORDER, file))
        else:
            problem = "Its dates were read day first, but could have the month first."
            self.warnings.append(Fault(problem, HOW_TO_SETTLE_DATE_ORDER, file))


def _parse_amount(cell: object) -> Decimal:
    """Parse an amount of dollars, unrounded. Refuse a blank, which isn't the same as nothing."""
    if cell is None:
        remedy = "Write 0 if nothing was earned, or delete the row if the amount isn't known."
        raise Unreadable("The amount is blank.", remedy)
    if isinstance(cell, str) and _ACCOUNTING_ZERO.fullmatch(tidy(cell)):
        return NO_MONEY
    if isinstance(cell, float):  # a formula's result may be 1e-13 where 0 is meant
        cell = round(cell, 9)
    return parse_number(cell)
