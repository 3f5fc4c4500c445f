"""The kinds of value that an event's fields hold.

Events are strict: they take typed values only. Each kind here is named, so that the file readers
know how to read typed text into it, and `ncess events` knows how to describe it.
"""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from annotated_types import Ge, Gt, Le, Len

from ncess_domain import limits


@dataclass(frozen=True)
class Kind:
    name: str


@dataclass(frozen=True)
class Names:
    """Marks a field that names another event of the history, of one of these types, if any."""

    types: tuple[str, ...]


Moment = Annotated[datetime | date, Kind("date or time")]
Instant = Annotated[datetime, Kind("time")]
Day = Annotated[date, Kind("date")]
Month = Annotated[str, Kind("month")]  # 2026-01
Year = Annotated[int, Ge(limits.FIRST_YEAR), Le(limits.LAST_YEAR), Kind("year")]
Window = Annotated[str, Kind("window")]  # 17:30-21:30, which may end at 24:00
Point = Annotated[str, Len(1, limits.NAME_LENGTH), Kind("NMI or facility code")]

Name = Annotated[str, Len(1, limits.NAME_LENGTH), Kind("name")]
ReductionClause = Annotated[str, Kind("reduction clause")]  # one that some form has
Text = Annotated[str, Len(1, limits.TEXT_LENGTH), Kind("text")]

File = Annotated[str, Len(1, limits.TEXT_LENGTH), Kind("file")]
Count = Annotated[int, Ge(0), Le(100_000), Kind("whole number")]
Number = Annotated[Decimal, Kind("number")]
Money = Annotated[Decimal, Ge(0), Kind("dollars and cents")]
Payment = Annotated[Decimal, Gt(0), Kind("dollars and cents")]
SignedMoney = Annotated[Decimal, Kind("dollars and cents")]
Price = Annotated[Decimal, Ge(0), Kind("dollars")]
Megawatts = Annotated[Decimal, Ge(0), Kind("MW")]
PositiveMegawatts = Annotated[Decimal, Gt(0), Kind("MW")]
SignedMegawatts = Annotated[Decimal, Kind("MW")]
MegawattHours = Annotated[Decimal, Kind("MWh")]


def window_minutes(window: Window) -> tuple[int, int]:
    """When a window opens and closes, in minutes after midnight."""
    return int(window[:2]) * 60 + int(window[3:5]), int(window[6:8]) * 60 + int(window[9:])
