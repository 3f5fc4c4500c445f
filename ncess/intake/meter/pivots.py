"""A table with a column for each day, as a pivot table has, turned into one of a row a reading."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ncess.intake.meter import known
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.tables import Table

_DAY = re.compile(
    r"([a-z]{3,9}_)?([0-9]{4}_[0-9]{2}_[0-9]{2}|[0-9]{1,2}_([0-9]{1,2}|[a-z]{3,9})_([0-9]{2}){1,2})"
    r"(_00?_00(_00)?)?"
)
_OF_TIMES = re.compile("time|interval|period|hour|row_labels")
_FEWEST_DAYS = 3  # since a title may give a period's first and last
_VALUE = "value"


def days_in(names: Sequence[str]) -> list[int]:
    """The places of its days, if this is the header of such a table."""
    days = [place for place, name in enumerate(names) if _DAY.fullmatch(name)]
    has_times = days and any(map(_OF_TIMES.search, names[: days[0]]))
    return days if has_times and len(days) >= _FEWEST_DAYS else []


def unpivoted(
    table: Table, batches: Iterator[Batch], flags: MeterLayout
) -> tuple[Table, Iterator[Batch], MeterLayout]:
    """Columns before the days go with each reading. Those after them, such as totals, don't."""
    days = days_in(table.columns)
    before = table.columns[: days[0]]
    time = flags.time_column or next(filter(_OF_TIMES.search, before))

    def day_by_day() -> Iterator[Batch]:
        for lines, columns in batches:
            for place in days:
                dates = [table.headings[place]] * len(lines)
                yield Batch(lines, [*columns[: days[0]], dates, columns[place]])

    return (
        table._replace(columns=(*before, known.DATES[0], _VALUE)),
        day_by_day(),
        replace(flags, time_column=time, date_column=known.DATES[0], value_column=_VALUE),
    )
