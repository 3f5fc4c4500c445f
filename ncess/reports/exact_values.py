"""Makes a `Report` from the domain's exact values, and presents those values for a user.

A function that lays out a report calls `exact_report`. That holds money as an unrounded Decimal,
quantities as Fractions and times without an offset, so that comparisons and totals are exact.
`presented` is the last step before a user gets a report: it rounds money to cents, spells
quantities as decimals, and gives each time its market's UTC offset. Present a report only once: a
second pass would take the quantities, which are by then Decimals, for money.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, overload

from ncess.render import streamed
from ncess.render.content import EVERY_COLUMN, Display, Dollars, Row
from ncess.render.streamed import Streamed
from ncess.results import Report
from ncess_domain.exact import cents, format_quantity
from ncess_domain.vocabulary import Code

# Most cells have one of these types, and testing for them first saves a call for each cell.
_UNCHANGED_TYPES = frozenset({str, int, bool, date, type(None)})


class ExactRows(Sequence[Row]):
    """Holds rows of exact values as tuples, and reads each one as a mapping by column.

    Mappings are made only on demand, because `presented` works from the tuples and needs none.
    Columns are often a NamedTuple's fields, so a trailing underscore is dropped: `from_` is `from`.
    """

    def __init__(self, columns: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
        """Keep the rows. `Streamed` rows, which are made only as they are read, stay unread."""
        self.columns = tuple(column.rstrip("_") for column in columns)
        self.tuples: Sequence[Sequence[object]] = rows if isinstance(rows, Streamed) else list(rows)

    def __len__(self) -> int:
        """Count the rows."""
        return len(self.tuples)

    def __iter__(self) -> Iterator[Row]:
        """Yield each row as a mapping from column to value."""
        return (dict(zip(self.columns, row, strict=True)) for row in self.tuples)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "ExactRows": ...
    def __getitem__(self, index: int | slice) -> "Row | ExactRows":
        """Return one row as a mapping, or a slice as more `ExactRows`."""
        if isinstance(index, slice):
            return ExactRows(self.columns, self.tuples[index])
        return dict(zip(self.columns, self.tuples[index], strict=True))

    def presented(self, zone: tzinfo | None) -> Sequence[Row]:
        """Return the rows as a user gets them. Rows that are streamed stay streamed."""
        columns = self.columns

        def present_row(row: Sequence[object]) -> Row:
            return {
                column: value if type(value) in _UNCHANGED_TYPES else present(value, zone)
                for column, value in zip(columns, row, strict=True)
            }

        if isinstance(self.tuples, Streamed):
            return self.tuples.map(present_row)
        return list(map(present_row, self.tuples))


def exact_report(
    summary: Mapping[str, object],
    columns: Iterable[str],
    rows: Iterable[Sequence[object]],
    *,
    tables: Mapping[str, Sequence[Row]] | None = None,
    display: Display = EVERY_COLUMN,
    notices: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Report:
    """Return a report of exact values, which `presented` will later name and round.

    Each row has a value for each column, in order. `tables` are supporting calculations, by title.
    `display` says how terminals and web pages show the rows. Notices are part of the report, and
    go above its figures. Warnings are separate messages, which a command prints before the report.
    """
    exact_rows = ExactRows(columns, rows)
    return Report(
        name="",
        summary=summary,
        columns=exact_rows.columns,
        rows=exact_rows,
        tables=tables or {},
        warnings=warnings,
        _display=display,
        _notices=notices,
    )


def with_notices(
    report: Report, notices: Iterable[str] = (), warnings: Iterable[str] = ()
) -> Report:
    """Return the report with more notices and warnings, which go before those that it has."""
    return replace(
        report, _notices=[*notices, *report._notices], warnings=[*warnings, *report.warnings]
    )


def presented(report: Report, name: str, zone: tzinfo | None = None) -> Report:
    """Name a report of exact values, and return it as a user gets it, with times in `zone`."""
    return replace(
        report,
        name=name,
        summary=present(report.summary, zone),
        rows=_listed_if_short(presented_rows(report.rows, zone)),
        tables={title: presented_rows(rows, zone) for title, rows in report.tables.items()},
    )


def presented_rows(rows: Sequence[Row], zone: tzinfo | None) -> Sequence[Row]:
    """Return rows as a user gets them. Rows that aren't `ExactRows` are returned unchanged."""
    return rows.presented(zone) if isinstance(rows, ExactRows) else rows


def _listed_if_short(rows: Sequence[Row]) -> Sequence[Row]:
    """Read streamed rows into a list, unless there are too many to hold in memory.

    Streamed rows can be read only while the database is open, but a list can be used afterwards.
    """
    if isinstance(rows, Streamed) and len(rows) <= streamed.MOST_HELD:
        return list(rows)
    return rows


def present(value: object, zone: tzinfo | None) -> Any:
    """Return one of the domain's values as a user gets it. A naive time is given `zone`."""
    match value:
        case str() | int() | None:
            return value
        case datetime():
            return value if value.tzinfo else value.replace(tzinfo=zone)
        case Decimal():  # in an exact report, a Decimal is always money
            return Dollars(cents(value))  # rounded, and marked so that it is shown as money
        case tuple() | list():
            return [
                item if type(item) in _UNCHANGED_TYPES else present(item, zone) for item in value
            ]
        case Fraction():
            return _as_decimal(*value.as_integer_ratio())
        case Code():  # an enum member
            return value.worded  # a str equal to the code, which also carries a readable label
        case Mapping():
            return {key: present(item, zone) for key, item in value.items()}
    return value


@lru_cache(2**14)  # the quantities of a long report repeat
def _as_decimal(numerator: int, denominator: int) -> Decimal:
    """Write a fraction as a Decimal of up to six places.

    It takes two integers, and not the Fraction, because the cache can hash integers faster.
    """
    return Decimal(format_quantity(Fraction(numerator, denominator)))
