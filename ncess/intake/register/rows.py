"""Reading one table of a register into drafts, which are events whose values aren't yet typed.

A register is a team's own workbook or CSV file of events, and its layout says what its headings and
words mean. `ncess.intake.drafts` calls this for each table. Totals are passed over. Then each row's
cells become fields, and the row is judged. A suspicious row, such as one marked "Cancelled" or
struck through, gets a "doubt". That is a fault (an error with a remedy) which refuses the row,
unless its event is stored already. A row that the layout says doesn't count is "left out".

A spreadsheet may have misread typed dates, taking 3/4 for 4 March. A layout can say that such date
cells are "exchanged", and their day and month are then swapped back.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ncess.intake.cells import SheetRow, ShownInCents
from ncess.intake.draft_event import Draft, make_draft
from ncess.intake.event_types import holds_cents, type_if_known
from ncess.intake.register.columns import Columns
from ncess.intake.register.contents import is_total
from ncess.intake.register.dates import with_date_cells_exchanged
from ncess.intake.register.doubts import RowJudge, doubt_about_date_cells, doubts_about_every_row
from ncess.intake.register.fields import TableZones, row_fields
from ncess.intake.register.layout import SKIP, SheetLayout
from ncess.intake.spelling import list_numbers
from ncess.intake.table_limits import TableTooLarge
from ncess.intake.tables import Row, Table, is_row_of_units, row_of_units_fault
from ncess_domain.exact import cents
from ncess_domain.faults import Fault, Refusal, has_too_many_faults
from ncess_domain.history.proposal import Source


def table_drafts(table: Table, layout: SheetLayout, faults: list[Fault]) -> list[Draft]:
    """Return a draft for each row that is an event, and add the table's faults to `faults`."""
    rows: list[Row] = []
    try:
        # The iterator yields all the well-formed rows, and then raises Refusal for any malformed
        # ones.
        rows.extend(table.rows)
    except TableTooLarge:  # This kind of Refusal is reported alone, and stops all reading.
        raise
    except Refusal as refusal:
        faults += refusal.faults

    reader = _TableReader(table, layout, rows)
    drafts = reader.drafts(faults)
    faults += reader.table_faults
    if drafts:
        # Warnings reach the user through a draft. Attach the table's warnings to the first draft
        # that isn't left out, or to the very first draft if all of them are left out.
        kept_positions = (index for index, draft in enumerate(drafts) if not draft.is_left_out)
        carrier = next(kept_positions, 0)
        drafts[carrier] = drafts[carrier]._replace(warnings=reader.warnings)
    return drafts


class _TableReader:
    """A _TableReader reads one table. Its `warnings` are complete once `drafts` has returned."""

    def __init__(self, table: Table, layout: SheetLayout, rows: Sequence[Row]) -> None:
        """Work out all that depends on the whole table, before any one row is read."""
        self.warnings = list(table.warnings)
        self.table_faults: list[Fault] = []
        self._table = table
        self._layout = layout
        self._columns = Columns(table, layout)
        self._zones = TableZones(self._columns)
        self._rows = list(self._event_rows(rows))
        # A column that matches no field becomes a note, is skipped, or is reported as a fault.
        self._columns.settle_extra_columns(self._rows, self.table_faults, self.warnings)
        self.table_faults += self._columns.heading_faults()

        self._judge = RowJudge(self._columns)
        self._shared_doubts = list(doubts_about_every_row(self._columns, self._zones.named))
        self._date_cells_doubt = doubt_about_date_cells(self._columns, self._rows)
        # Most tables have one column for each field, under its own name, and are read far faster.
        # A layout can rename `columns`, give fields `defaults`, and translate `types` and `words`.
        # `_zones.named` is the time zones that the table's titles or headings mention.
        has_layout = layout.columns or layout.defaults or layout.types or layout.words
        distinct_headings = list(dict.fromkeys(table.columns))  # shorter if a heading repeats
        headings_are_fields = self._columns.fields == distinct_headings  # a field for each column
        self._is_plain = headings_are_fields and not has_layout and not self._zones.named

    def drafts(self, faults: list[Fault]) -> list[Draft]:
        """Return the rows' drafts. Add to `faults` for each row with an invalid contract name."""
        drafts = []
        left_out_lines = []
        for line, cells in self._rows:
            if has_too_many_faults(faults):
                break
            if draft := self._draft(line, cells, faults):
                drafts.append(draft)
                if draft.is_left_out:
                    left_out_lines.append(line)
        if left_out_lines:
            problem = f"Left out, as the layout says: {list_numbers('row', left_out_lines)}."
            self.warnings.append(Fault(problem, file=self._table.file))
        return drafts

    def _event_rows(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Yield the rows that aren't totals, units, or of a type that the layout skips.

        A total gets a warning. A row of units under the headings is a fault of the table.
        """
        file = self._table.file
        # Only a layout's translations can turn a row's type into SKIP.
        may_skip_types = bool(self._layout.types or self._layout.words)
        rows_name_their_types = "type" not in self._layout.defaults
        for index, (line, cells) in enumerate(rows):
            type_name = self._columns.type_of(cells)
            if may_skip_types and type_name == SKIP:
                continue
            if rows_name_their_types and type_if_known(type_name):
                yield line, cells  # a row that names an event type is surely an event
                continue
            filled = [cell for cell in cells if cell is not None]
            filled_beside_contract = [
                cell
                for field, cell in zip(self._columns.fields, cells, strict=True)
                if cell is not None and field != "contract"
            ]
            # A total's label may be beside a contract's name, or in the contract's own column.
            if is_total(filled_beside_contract) or is_total(filled):
                problem = "This row is a total and not an event, so it is passed over."
                self.warnings.append(Fault(problem, file=file, line=line))
            elif index == 0 and is_row_of_units(filled_beside_contract):  # such as "MW", "$"
                self.table_faults.append(row_of_units_fault(file, line))
            else:
                yield line, cells

    def _draft(self, line: int, cells: Sequence[object], faults: list[Fault]) -> Draft | None:
        """Return one row's draft, or None if the row gives no field."""
        dates_as_shown = None  # any dates as they were before day and month were swapped
        # The fast path is for rows of text. A SheetRow is a row from a workbook.
        if self._is_plain and not isinstance(cells, SheetRow):
            named_cells = zip(self._table.columns, cells, strict=True)
            fields = {name: cell for name, cell in named_cells if cell}
        else:
            rounded_cells = self._with_amounts_as_shown(line, cells)
            fields = row_fields(rounded_cells, self._columns, self._zones)
            if self._layout.date_cells == "exchanged":
                fields, dates_as_shown = self._with_date_cells_exchanged(fields, rounded_cells)
        if not fields:
            return None

        is_left_out = False
        doubts: Sequence[Fault] = self._shared_doubts
        # A doubt about day and month applies only to rows that swapping them would change.
        if self._date_cells_doubt and with_date_cells_exchanged(cells) != cells:
            doubts = [self._date_cells_doubt, *doubts]
        # Only a row with remarks, translated words or a workbook's formatting needs a verdict.
        if self._judge.has_anything_to_judge(cells):
            verdict = self._judge.verdict(line, cells, fields)
            is_left_out = verdict.is_left_out
            doubts = [*verdict.doubts, *doubts]

        # Each row names its own contract, so no `shared_contract` is given for the whole table.
        source = Source(self._table.file, line)
        if is_left_out:
            # Keep only its contract and type, so that the append can warn if the row's event is
            # stored already. Faults in such a row are discarded.
            identity = {"contract": fields.get("contract"), "type": fields.get("type")}
            draft = make_draft(identity, source, shared_contract=None, faults=[])
            return draft._replace(doubts=doubts, is_left_out=True)
        draft = make_draft(fields, source, shared_contract=None, faults=faults)
        if doubts or dates_as_shown:
            draft = draft._replace(doubts=doubts, dates_as_shown=dates_as_shown)
        return draft

    def _with_date_cells_exchanged(
        self, fields_as_shown: dict[str, object], cells: Sequence[object]
    ) -> tuple[dict[str, object], dict[str, object]]:
        """Return a row's fields with day and month swapped, and the changed fields' old values.

        An earlier append may have stored this row's event with the unswapped dates. The old values
        let that stored event be found and corrected.
        """
        fields = row_fields(with_date_cells_exchanged(cells), self._columns, self._zones)
        changed = {name: value for name, value in fields_as_shown.items() if value != fields[name]}
        return fields, changed

    def _with_amounts_as_shown(self, line: int, cells: Sequence[object]) -> Sequence[object]:
        """Round amounts of money to the cent where the sheet displays them so, with a warning.

        `ShownInCents` is a float with hidden decimals, such as 10.004 in a cell that shows 10.00.
        """
        if ShownInCents not in map(type, cells):
            return cells
        rounded_cells = list(cells)
        for position, (cell, field) in enumerate(zip(cells, self._columns.fields, strict=True)):
            if isinstance(cell, ShownInCents) and holds_cents(field):
                amount = cents(Decimal(f"{cell:.15g}"))  # a spreadsheet works to 15 digits
                rounded_cells[position] = amount
                problem = f"The cell holds {cell}, and is read to the cent, as {amount}."
                self.warnings.append(Fault(problem, file=self._table.file, line=line, field=field))
        return rounded_cells
