"""What a layout is asked for, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ncess.render import streamed
from ncess.render.content import Display, Dollars, Row
from ncess.render.streamed import Streamed
from ncess.results import Report
from ncess_domain.exact import cents, plain
from ncess_domain.vocabulary import Code

_AS_IT_IS = frozenset({str, int, bool, date, type(None)})


class Sheet(NamedTuple):
    """A report's content in the domain's own values: money as Decimal, quantities as Fraction,
    times naive. A field named `from_` is the column `from`."""

    summary: Mapping[str, object]
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    tables: Sequence[tuple[str, "Sheet"]] = ()  # workings, each with its title
    display: Display = Display()
    warnings: Sequence[str] = ()

    def noting(self, notices: Iterable[str], warnings: Iterable[str] = ()) -> "Sheet":
        """With more sentences to head its table or page, and more warnings."""
        display = replace(self.display, notices=[*notices, *self.display.notices])
        return self._replace(display=display, warnings=[*warnings, *self.warnings])

    @property
    def names(self) -> tuple[str, ...]:
        """The columns, as a report names them."""
        return tuple(column.rstrip("_") for column in self.columns)

    def presenter(self, zone: tzinfo | None) -> Callable[[Sequence[object]], Row]:
        """What turns one of its rows into a report's."""
        names = self.names
        return lambda row: {
            name: value if type(value) in _AS_IT_IS else present(value, zone)
            for name, value in zip(names, row, strict=True)
        }

    def report(self, name: str, zone: tzinfo | None = None, **heading: Any) -> Report:
        presented = self.presenter(zone)
        rows: Sequence[Row]
        if isinstance(self.rows, Streamed) and len(self.rows) > streamed.MOST_HELD:
            rows = self.rows.map(presented)
        else:
            rows = [*map(presented, self.rows)]
        return Report(
            name=name,
            summary={key: present(value, zone) for key, value in self.summary.items()},
            columns=self.names,
            rows=rows,
            tables={title: sheet.report(title, zone).rows for title, sheet in self.tables},
            warnings=self.warnings,
            _display=self.display,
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
        case tuple() | list():
            return [item if type(item) in _AS_IT_IS else present(item, zone) for item in value]
        case Fraction():
            return _in_digits(*value.as_integer_ratio())
        case Code():
            return value.worded
        case Mapping():
            return {key: present(item, zone) for key, item in value.items()}
    return value


@lru_cache(2**14)  # the quantities of a long report repeat
def _in_digits(numerator: int, denominator: int) -> Decimal:
    return Decimal(plain(Fraction(numerator, denominator)))
