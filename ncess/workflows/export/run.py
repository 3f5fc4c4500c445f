"""Carries out an export: replays each contract once, and writes its rows of every table.

The target is checked first, so that a refusal is quick. Each contract's rows are then written to a
spool (a temporary file), perhaps by another process. Last, the spools are copied into a new file or
folder, which takes the target's place in one step.

A `Viewpoint` is one contract's history as seen at the as-at, the time that the reports describe.
`contracts.ask(question, sizes)` puts a question to the viewpoint of each contract, made from that
many of its records. It gathers the answers, and names the contracts that are damaged.
"""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from ncess.queries.catalogue import entries_named
from ncess.queries.combined import combined_report
from ncess.queries.every_contract import EveryContract
from ncess.queries.gathered import UNREADABLE, Gathered
from ncess.queries.options import LAST_DAY_ASKED, When, read_cutoff
from ncess.queries.viewpoint import Viewpoint
from ncess.render.content import Captions, Display, Row, what_if_claims
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.location import is_like_an_address
from ncess.workflows.export import rows, tables
from ncess.workflows.export.columns import ExportTable
from ncess.workflows.export.csv_folder import writing_csv_folder
from ncess.workflows.export.database import writing_database
from ncess.workflows.export.moment import StoreMoment, present_moment
from ncess.workflows.export.spool import ExportTarget, Spool, Spooler
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms import EVENT_TYPES

# A user who gives a name with one of these suffixes probably expects a file, but gets a folder.
_SUFFIXES_OF_FILES = (".csv", ".json", ".sqlite", ".sqlite3", ".xlsx", ".zip")


def export(
    contracts: EveryContract, target: str | os.PathLike[str], extra_reports: Sequence[str]
) -> Report:
    """Write the contracts' tables to the target, and return a report with a row for each table."""
    path = _path_of(target)
    report_tables = [tables.report_table(name) for name in tables.reports_to_export(extra_reports)]
    with _writing(path) as new_export, TemporaryDirectory(dir=new_export.work_folder) as folder:
        spooler = Spooler(Path(folder), new_export.encode)
        moment = present_moment(contracts.journal)
        gathered, spools = _spool_contracts(contracts, moment, report_tables, spooler)

        occurring = set(chain.from_iterable(spool.row_counts for spool in spools))
        all_tables = [
            tables.contracts_table(),
            *report_tables,
            tables.events_table(),
            *(tables.event_table(EVENT_TYPES[name]) for name in EVENT_TYPES if name in occurring),
            tables.columns_table(),
            tables.export_table(),
        ]
        position = _last_position(gathered, moment)
        spools.append(spooler.write(_rows_about_the_export(all_tables, gathered, position)))
        new_export.fill(all_tables, spools)

    row_counts: Counter[str] = sum((spool.row_counts for spool in spools), Counter())
    summary = {
        "position": position,
        "contracts": row_counts["contracts"] - len(gathered.unreadable),
        "tables": len(all_tables),
        "rows": row_counts.total(),
    }
    sizes = [(table.name, row_counts[table.name]) for table in all_tables]
    report = exact_report(
        summary,
        ("table", "rows"),
        sizes,
        display=Display(
            reshape=_with_event_types_together,
            captions=Captions(labels={"position": "Last record covered"}),
        ),
        warnings=_warnings_about(path),
    )
    return gathered.headed("export", report)


def _with_event_types_together(sizes: Sequence[Row]) -> Iterator[Row]:
    """Yield the tables' sizes for people, with one line for all the types of event."""
    yield from (size for size in sizes if size["table"] not in EVENT_TYPES)
    if counts := [size["rows"] for size in sizes if size["table"] in EVENT_TYPES]:
        yield {"table": f"and {counted(len(counts), 'type')} of event", "rows": sum(counts)}


def _path_of(target: str | os.PathLike[str]) -> Path:
    """Return the target as a path. Refuse a URL, without repeating any password that it has."""
    text = os.fspath(target)
    if text in ("", "-") or "\0" in text or is_like_an_address(text):
        problem = "An export can be written only to a file or a folder."
        raise Refusal(Fault(problem, "Give a name such as tables.db, or tables for CSV files."))
    return Path(text)


def _warnings_about(path: Path) -> list[str]:
    """Return a warning if the target is a folder that is named as a file would be."""
    if path.suffix.lower() not in _SUFFIXES_OF_FILES:
        return []
    return [f"{path} is a folder of CSV files. For one SQLite file, end the name with .db."]


@contextmanager
def _writing(path: Path) -> Iterator[ExportTarget]:
    """Yield the new file or folder, which takes the place of `path` if the block succeeds."""
    writing = writing_database if path.suffix.lower() == ".db" else writing_csv_folder
    try:
        with writing(path) as new_export:
            yield new_export
    except Refusal as refusal:
        # Windows reports a file that another program holds open as a lack of permission.
        if isinstance(refusal.__cause__, PermissionError) and path.exists():
            problem = (
                "The export can't be replaced, so it is as it was. It is open in a program such "
                "as Excel or Power BI, or you aren't allowed to write there."
            )
            remedy = "Close it there and export again, or export to another name."
            raise Refusal(Fault(problem, remedy, str(path))) from refusal
        raise


def _spool_contracts(
    contracts: EveryContract,
    moment: StoreMoment,
    report_tables: Sequence[ExportTable],
    spooler: Spooler,
) -> tuple[Gathered[Spool], list[Spool]]:
    """Spool every row that comes from a contract. Return the contracts' answers, and all spools."""
    pinned = contracts._replace(options=moment.pinned(contracts.options, contracts.now))
    # A sample is drawn from all the contracts together, so no contract can make its own rows of it.
    samples = [table for table in report_tables if entries_named(table.name)[0].joint_draw]
    own_tables = [table for table in report_tables if table not in samples]
    gathered = pinned.ask(partial(_spool_contract, spooler, moment, own_tables), moment.sizes)

    dealt_with = {answer.contract for answer in gathered.answers} | gathered.unreadable.keys()
    unopened = _spool_unopened_contracts(pinned, moment, dealt_with, spooler)
    gathered = gathered._replace(
        answers=[*gathered.answers, *unopened.answers],
        unreadable={**gathered.unreadable, **unopened.unreadable},
        options=contracts.options,
    )

    spools = [answer.value for answer in gathered.answers]
    for table in samples:
        drawn = combined_report(pinned, table.name, Scope()).rows
        readable_rows = [row for row in drawn if row["contract"] not in gathered.unreadable]
        spools.append(spooler.write([(table, readable_rows)]))
    return gathered, spools


def _spool_contract(
    spooler: Spooler,
    moment: StoreMoment,
    report_tables: Sequence[ExportTable],
    viewpoint: Viewpoint,
) -> Spool:
    """Spool one contract's rows of every table."""
    positions = moment.positions.get(viewpoint.history.id, ())  # a what-if may open a contract
    return spooler.write(
        chain(
            [rows.contract_row(viewpoint)],
            rows.report_rows(viewpoint, report_tables),
            rows.record_rows(viewpoint, positions, viewpoint.view.as_at),
        )
    )


def _spool_unopened_contracts(
    contracts: EveryContract, moment: StoreMoment, dealt_with: Collection[str], spooler: Spooler
) -> Gathered[Spool]:
    """Spool the records of the contracts that open after the as-at, and so have no reports."""
    options = contracts.options
    assert options.as_at is not None  # the options were pinned, which sets it
    question = partial(_spool_if_unopened, spooler, moment, options.as_at)
    sizes = {name: size for name, size in moment.sizes.items() if name not in dealt_with}
    if what_if := options.what_if:  # every contract that a what-if names would be asked again
        records = {name: new for name, new in what_if.records.items() if name not in dealt_with}
        options = options._replace(what_if=what_if._replace(records=records))
    return contracts._replace(options=options._replace(as_at=LAST_DAY_ASKED)).ask(question, sizes)


def _spool_if_unopened(
    spooler: Spooler, moment: StoreMoment, as_at: When, viewpoint: Viewpoint
) -> Spool | None:
    """Spool the records of a contract that opens after `as_at`. Return None for any other."""
    cutoff = read_cutoff(as_at, viewpoint.market, "--as-at")
    if viewpoint.view.opening.at <= cutoff:
        return None
    positions = moment.positions.get(viewpoint.history.id, ())
    return spooler.write(rows.record_rows(viewpoint, positions, cutoff))


def _last_position(gathered: Gathered[Spool], moment: StoreMoment) -> int:
    """Return the position of the last stored record that was exported, or 0 if there is none."""
    last_positions = [
        moment.positions[answer.contract][answer.version - 1]
        for answer in gathered.answers
        if answer.version
    ]
    return max(last_positions, default=0)


def _rows_about_the_export(
    all_tables: Sequence[ExportTable], gathered: Gathered[Spool], position: int
) -> Iterator[rows.TableRows]:
    """Yield the rows of `columns` and `export`, and a row of `contracts` for each damaged one.

    Whoever reads a dashboard never sees the command's warnings, so the tables must carry them.
    """
    damaged_rows: list[Row] = [
        {"contract": contract, "state": UNREADABLE, "attention": list(problems)}
        for contract, problems in gathered.unreadable.items()
    ]
    yield tables.contracts_table(), damaged_rows

    column_rows = [
        tables.ColumnRow(table.name, *column)._asdict()
        for table in all_tables
        for column in table.columns
    ]
    yield tables.columns_table(), column_rows

    heading = gathered.headed("export", Report(name="export"))
    export_row = tables.ExportRow(
        position=position,
        as_at=heading.as_at,
        known_at=heading.known_at,
        exported_at=gathered.now.astimezone(gathered.market.zone),
        complete=not gathered.unreadable,
        unreadable=list(gathered.unreadable),
        what_if=[f"This export {claim}" for claim in what_if_claims(heading)],
        form=gathered.contract_filter.form,
        provider=gathered.contract_filter.provider,
        engine=heading.engine,
    )
    yield tables.export_table(), [export_row._asdict()]
