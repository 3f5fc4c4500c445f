"""Makes one contract's rows of every table of an export, all from a single replay.

A `Viewpoint` is a contract's history as seen at the as-at, the time that the reports describe. A
row is a mapping by column, of values as a user gets them: rounded as in a report, and with an
offset on every time. A column that a row lacks is left empty.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo

from ncess.queries.catalogue import reports_for
from ncess.queries.portfolio import standing
from ncess.queries.viewpoint import Viewpoint
from ncess.render.content import Row
from ncess.reports.exact_values import present, presented_rows
from ncess.reports.log import IN_FORCE, lay_out_marked_log
from ncess.reports.scope import Scope
from ncess.workflows.export.columns import ExportTable
from ncess.workflows.export.tables import (
    LIST_SUFFIX,
    contracts_table,
    event_table,
    events_table,
    term_column_name,
)
from ncess_domain.calendar import NEVER, start_of
from ncess_domain.events.base import Event, Period

TableRows = tuple[ExportTable, Iterable[Row]]

_SCOPES = {"payments": Scope(by="day")}  # a reader can add days up to any period that it likes


def report_rows(viewpoint: Viewpoint, tables: Sequence[ExportTable]) -> Iterator[TableRows]:
    """Yield the contract's rows of each of these reports that it has."""
    contract, zone = viewpoint.history.id, viewpoint.market.zone
    own_reports = reports_for(viewpoint.aggregate)
    for table in tables:
        if table.name in own_reports:
            report = viewpoint.lay_out(table.name, _SCOPES.get(table.name, Scope()))
            rows = presented_rows(report.rows, zone)
            yield table, ({**row, "contract": contract} for row in rows)


def contract_row(viewpoint: Viewpoint) -> TableRows:
    """Return the contract's row of `contracts`: its status, and its terms as last corrected."""
    opening, zone = viewpoint.history.opening, viewpoint.market.zone
    terms = {term_column_name(name): value for name, value in _fields(opening, zone).items()}
    status = present(standing(viewpoint).figures, zone)
    return contracts_table(), [{**terms, **status, "opened_on": start_of(opening.at).date()}]


def record_rows(
    viewpoint: Viewpoint, positions: Sequence[int], as_at: datetime
) -> Iterator[TableRows]:
    """Yield the contract's rows of `events`, and of the table of each type of event that it has.

    Every record has a row in both, even if it was later corrected or is dated after `as_at`.
    `positions` has the position of each stored record, from version 1.
    """
    history, zone = viewpoint.history, viewpoint.market.zone
    log = presented_rows(lay_out_marked_log(history, viewpoint.aggregate, as_at).rows, zone)
    log_rows = []
    rows_by_type: dict[type[Event], list[Row]] = defaultdict(list)
    for record, log_row in zip(history.records, log, strict=True):
        event = record.event
        about_the_record = {
            "contract": history.id,
            # A what-if's record isn't stored, so it has no hash and no position.
            "position": positions[record.version - 1] if record.hash else None,
            "version": record.version,
            "event_name": log_row["name"],
            "in_force": log_row["standing"] == IN_FORCE,
            "standing": log_row["standing"],
            "recorded_at": log_row["recorded_at"],
            "recorded_by": log_row["recorded_by"],
            "at_time": start_of(event.at).replace(tzinfo=zone),
        }
        log_rows.append({**log_row, **about_the_record})
        row = about_the_record | _fields(event, zone)
        if isinstance(event, Period):
            row["from_time"] = event.start.replace(tzinfo=zone)
            row["until_time"] = None if event.end == NEVER else event.end.replace(tzinfo=zone)
        rows_by_type[type(event)].append(row)

    yield events_table(), log_rows
    for event_type, rows in rows_by_type.items():
        table = event_table(event_type)
        yield table, _with_lists_moved(table, rows)


def _fields(event: Event, zone: tzinfo) -> dict[str, object]:
    """Return an event's fields by column. Numbers aren't rounded, and times gain their offset."""
    return {
        name.rstrip("_"): value.replace(tzinfo=zone) if isinstance(value, datetime) else value
        for name, value in vars(event).items()
    }


def _with_lists_moved(table: ExportTable, rows: Iterable[Row]) -> Iterator[Row]:
    """Move each list that stands in a column of numbers to the column for such lists."""
    number_columns = [column.name for column in table.columns if column.type == "number"]
    for row in rows:
        for name in number_columns:
            if isinstance(row[name], tuple):
                row = {**row, name: None, name + LIST_SUFFIX: row[name]}
        yield row
