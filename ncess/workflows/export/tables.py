"""Declares the tables of an export: their names, and each column's name, type and meaning.

There is a table for each report in the catalogue, and one for each type of event that occurs.
Four more are always there: `contracts`, `events` (the log), `columns` and `export`. Contracts and
facilities (plants whose capacity is tested) share a table wherever both have the report.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, NamedTuple, get_type_hints

from ncess.queries.catalogue import CATALOGUE, entries_named
from ncess.queries.column_meanings import column_meaning
from ncess.queries.reference import added_fields
from ncess.render.cells import label
from ncess.reports.log import LogRow
from ncess.workflows.export.columns import ExportColumn, ExportTable, column_type, types_in
from ncess_domain.events.base import Event, Opening, Period
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.forms.in_words import ANY_FORMS_NAMES, in_own_names
from projections.portfolio.headlines import Headlines

# These reports are large, or slow to work out, so they are exported only if they are asked for.
ONLY_IF_ASKED = ("readings", "sites", "required-levels", "sensitivity", "sample")
# A field that holds one number or a list of numbers gets a second column, with this after its name.
LIST_SUFFIX = "_list"
_UNCHANGING_TERMS = ("form", "kind")  # the status has these too, so they need no second column


class RecordColumns(NamedTuple):
    """Lists the columns that say which record a row of an event's table is, and if it counts."""

    contract: str
    position: int | None
    version: int
    event_name: str  # not `name`, which some events have as a field
    in_force: bool
    standing: str
    recorded_at: datetime
    recorded_by: str | None
    at_time: datetime


class PeriodColumns(NamedTuple):
    """Lists the further columns of an event that is about a stretch of time."""

    from_time: datetime
    until_time: datetime | None


class StatusColumns(NamedTuple):
    """Lists the figures of `status` over all contracts, apart from those in `Headlines`."""

    form: str
    provider: str
    state: str
    starts_at: datetime | None
    ends_at: datetime | None
    msq_mw: Fraction | None
    availability_pct: Fraction | None
    eligible: bool | None
    open_grounds: Sequence[str]
    intervals_to_spare: int | None
    security_at_risk: Decimal | None
    security_outstanding: Decimal | None
    next_deadline: str | None
    next_due: date | None
    overdue: int
    attention: Sequence[str]
    window_availability_pct: Fraction | None
    intervals_over: int | None
    surviving_grounds: Sequence[str]
    unavailable_now: Sequence[str]
    next_duty: str | None
    next_duty_due: date | None
    pending: int
    ground_ahead: date | None
    kind: str | None  # this and the next four are for facilities
    capacity_year: str | None
    credits_mw: Fraction | None
    original_credits_mw: Fraction | None
    verification: str | None
    clause: str
    events: Sequence[str]
    version: int | None
    head: str | None


class ColumnRow(NamedTuple):
    """Holds one row of the table `columns`."""

    table: str
    column: str
    type: str
    meaning: str


class ExportRow(NamedTuple):
    """Holds the one row of the table `export`, which says what the other tables were made from."""

    position: int
    as_at: datetime | None
    known_at: datetime | None
    exported_at: datetime
    complete: bool
    unreadable: Sequence[str]
    what_if: Sequence[str]
    form: str | None
    provider: str | None
    engine: str


def reports_to_export(asked_for: Sequence[str]) -> list[str]:
    """Return the names of the usual reports and of those asked for. Refuse an unknown name."""
    for name in asked_for:
        entries_named(name)  # which refuses a name that no report has
    names = dict.fromkeys(entry.name for entry in CATALOGUE)
    return [name for name in names if name in asked_for or name not in ONLY_IF_ASKED]


def report_table(name: str) -> ExportTable:
    """Return a report's table, with the columns that it has for contracts or for facilities."""
    row_types = [_annotations(entry.row) for entry in entries_named(name)]
    return ExportTable(name, _described(name, {"contract": str}, *row_types))


@cache
def contracts_table() -> ExportTable:
    """Return the table that has each contract's status, and then the terms that it opened with."""
    status = _annotations(StatusColumns), _annotations(Headlines)
    columns = _described("contracts", {"contract": str}, *status, {"opened_on": date})
    terms: dict[str, ExportColumn] = {}
    for event_type in EVENT_TYPES.values():
        if issubclass(event_type, Opening):
            for term in _field_columns(event_type, added_fields(event_type)):
                name = term_column_name(term.name)
                meaning = f"{term.meaning} This is as first agreed, before any later change."
                if name not in _UNCHANGING_TERMS:
                    terms.setdefault(name, ExportColumn(name, term.type, meaning))
    return ExportTable("contracts", [*columns, *terms.values()])


def term_column_name(field: str) -> str:
    """Return a term's column in `contracts`. Where the status has that name, it keeps it."""
    is_in_status = field in StatusColumns._fields and field not in _UNCHANGING_TERMS
    return f"original_{field}" if is_in_status else field


@cache
def events_table() -> ExportTable:
    """Return the table that has the log, with a row for each record of any type."""
    first = {"contract": str, "position": int}
    log = {**_annotations(LogRow), "at": date | datetime}
    last = {"in_force": bool, "at_time": datetime}
    return ExportTable("events", _described("events", first, log, last))


@cache
def event_table(event_type: type[Event]) -> ExportTable:
    """Return the table of one type of event: the record's columns, and then one for each field."""
    columns = _described("events", _annotations(RecordColumns))
    columns += _field_columns(event_type, added_fields(event_type))
    if issubclass(event_type, Period):
        columns += _described("events", _annotations(PeriodColumns))
    common_fields = {name: event_type.model_fields[name].annotation for name in Event.model_fields}
    columns += _described("events", common_fields)
    return ExportTable(event_type.__name__, columns)


def columns_table() -> ExportTable:
    """Return the table that describes every column of the export, including its own."""
    return ExportTable("columns", _described("columns", _annotations(ColumnRow)))


def export_table() -> ExportTable:
    """Return the table that says which moment and options the export was made with."""
    return ExportTable("export", _described("export", _annotations(ExportRow)))


def _annotations(row_type: type[Any]) -> dict[str, Any]:
    """Return a named tuple's annotations by column. The field `from_` is the column `from`."""
    hints = get_type_hints(row_type)
    return {field.rstrip("_"): hints[field] for field in row_type._fields}


def _described(table: str, *groups: Mapping[str, Any]) -> list[ExportColumn]:
    """Return a column for each name that any of the groups of annotations has, in their order."""
    columns = []
    for name in dict.fromkeys(name for group in groups for name in group):
        annotations = [group[name] for group in groups if name in group]
        meaning = column_meaning(table, name) or label(name)
        columns.append(ExportColumn(name, column_type(annotations), meaning))
    return columns


def _field_columns(event_type: type[Event], field_names: Sequence[str]) -> Iterator[ExportColumn]:
    """Yield the columns for some fields of an event, with the meanings that its class gives."""
    for field_name in field_names:
        field = event_type.model_fields[field_name]
        name = field.alias or field_name  # users write `from` for the field `from_`
        # pydantic splits `Annotated[int, extra]` in two, so it is put together again. The None is
        # a filler, because `Annotated` needs at least one extra.
        annotation = Annotated[field.annotation, *field.metadata, None]  # type: ignore[name-defined]
        types = set(types_in(annotation))
        # A description such as "Without GST" is written to follow the field's name.
        unit = ", in dollars" if types == {"money"} else ""
        heading = label(name, ANY_FORMS_NAMES.msq_short)  # a table may hold contracts of any form
        description = in_own_names(str(field.description), ANY_FORMS_NAMES)
        meaning = f"{heading}{unit}. {description}.".replace("`", "")
        if types == {"number", "text"}:  # one number, or a list of them
            list_name = name + LIST_SUFFIX
            yield ExportColumn(name, "number", f"{meaning} It is empty if {list_name} has a list.")
            yield ExportColumn(list_name, "text", f"The values of {name}, if a list was given.")
        else:
            yield ExportColumn(name, column_type([annotation]), meaning)
