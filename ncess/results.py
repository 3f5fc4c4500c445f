"""What the API returns: a Report from reading a store, and a Receipt from writing to one."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ncess._version import __version__
from ncess_domain.exact import cents, plain


class Dollars(Decimal):
    """Money in a report, so that a renderer can tell it from a quantity."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a projection found, and the view that it was made from.

    Money and quantities are Decimals, times carry their offset, and what isn't known is None.
    """

    name: str
    contract: str | None = None
    as_at: datetime | None = None
    known_at: datetime | None = None
    future: bool = False  # whether as_at was still to come
    version: int | None = None
    head: str | None = None
    engine: str = __version__
    assumptions: Mapping[str, str] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[str] = ()
    rows: Sequence[Mapping[str, Any]] = ()
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)  # workings

    def to_json(self) -> str:
        """The report as `--format json` prints it."""
        document = {
            "report": self.name,
            "contract": self.contract,
            "as_at": self.as_at,
            "known_at": self.known_at,
            "future": self.future,
            "version": self.version,
            "head": self.head,
            "engine": self.engine,
            "assumptions": self.assumptions,
            "summary": self.summary,
            "rows": self.rows,
            **({"tables": self.tables} if self.tables else {}),
        }
        return json.dumps(document, indent=2, default=as_text) + "\n"

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write it as table, json, csv, xlsx, html or ics: by default, as its suffix says."""
        from ncess.render import save

        save(self, path, format)


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What an append or an import did, or on a dry run would do."""

    dry_run: bool
    recorded: Sequence[Mapping[str, Any]]  # contract, version, type, name, at and future
    skipped: int  # events that were already held
    warnings: Sequence[str]
    flags: Sequence[Mapping[str, Any]]  # new findings: contract, ref, clause and message
    status_changes: Sequence[Mapping[str, Any]]  # contract, as_at, figure, before and after
    heads: Mapping[str, str] = field(default_factory=dict)  # each contract's new head hash
    readings: Mapping[str, int] = field(default_factory=dict)  # new, held, changed and skipped


def as_text(value: object) -> str:
    """A number, date or time of a report, as JSON and CSV spell it."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


class Sheet(NamedTuple):
    """A report's content in the domain's own values: money as Decimal, quantities as Fraction,
    times naive. A field named `from_` is the column `from`."""

    summary: Mapping[str, object]
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    tables: Sequence[tuple[str, "Sheet"]] = ()  # workings, each with its title

    def report(self, name: str, zone: tzinfo | None = None, **heading: Any) -> Report:
        columns = tuple(column.rstrip("_") for column in self.columns)
        return Report(
            name=name,
            summary={key: present(value, zone) for key, value in self.summary.items()},
            columns=columns,
            rows=[
                {column: present(value, zone) for column, value in zip(columns, row, strict=True)}
                for row in self.rows
            ],
            tables={title: sheet.report(title, zone).rows for title, sheet in self.tables},
            **heading,
        )


def present(value: object, zone: tzinfo | None) -> Any:
    """A domain value as a report holds it."""
    match value:
        case str() | int() | None:
            return value
        case datetime():
            return value if value.tzinfo else value.replace(tzinfo=zone)
        case Decimal():
            return Dollars(cents(value))
        case Fraction():
            return Decimal(plain(value))
        case tuple() | list():
            return [present(item, zone) for item in value]
        case Mapping():
            return {key: present(item, zone) for key, item in value.items()}
    return value
