"""The types with which the pydantic models of events and tenders (bids) declare fields.

Each type is a Python type, annotated with its bounds and a `Kind`. The models are strict: they
take a Decimal, say, and never the text "$1,200". The file readers look at a field's `Kind` to
choose how to parse such text, and the command `ncess events` prints it to describe the field.
"""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from annotated_types import Ge, Gt, Le, Len

from ncess_domain import limits


@dataclass(frozen=True)
class Kind:
    """This annotation says what a field's value means, in the words that users are shown."""

    name: str  # such as "MW" or "dollars and cents"


@dataclass(frozen=True)
class RefersTo:
    """This annotation marks a field whose value names another event of the same contract."""

    types: tuple[str, ...]  # the event types that it may name; empty if it may name any


# Dates and times
Moment = Annotated[datetime | date, Kind("date or time")]
Instant = Annotated[datetime, Kind("time")]  # A bare date isn't enough.
Day = Annotated[date, Kind("date")]
Month = Annotated[str, Kind("month")]  # such as "2026-01"
Year = Annotated[int, Ge(limits.FIRST_YEAR), Le(limits.LAST_YEAR), Kind("year")]
Window = Annotated[str, Kind("window")]  # hours of a day, such as "17:30-21:30" or "08:00-24:00"

# Names and text
Name = Annotated[str, Len(1, limits.NAME_LENGTH), Kind("name")]  # a single line
Text = Annotated[str, Len(1, limits.TEXT_LENGTH), Kind("text")]  # any number of lines
File = Annotated[str, Len(1, limits.TEXT_LENGTH), Kind("file")]  # names a file to attach
# A metered connection to the grid, named by its National Metering Identifier (NMI), or by the code
# under which its plant (its "facility") is registered in the market.
Point = Annotated[str, Len(1, limits.NAME_LENGTH), Kind("NMI or facility code")]
# A contract may allow its megawatts (MW) to be reduced for several reasons, each in its own clause.
# This is the number of the clause that a reduction relies on, such as "3.7".
ReductionClause = Annotated[str, Kind("reduction clause")]

# Plain numbers
Count = Annotated[int, Ge(0), Le(100_000), Kind("whole number")]
# A record's position in its history, from 1.
Version = Annotated[int, Ge(1), Le(limits.EVENTS_IN_A_HISTORY), Kind("whole number")]
Number = Annotated[Decimal, Kind("number")]

# Money. The file readers allow fractions of a cent in "dollars", but not in "dollars and cents".
Money = Annotated[Decimal, Ge(0), Kind("dollars and cents")]
Payment = Annotated[Decimal, Gt(0), Kind("dollars and cents")]  # unlike Money, it can't be zero
SignedMoney = Annotated[Decimal, Kind("dollars and cents")]
Price = Annotated[Decimal, Ge(0), Kind("dollars")]

# Power and energy
Megawatts = Annotated[Decimal, Ge(0), Kind("MW")]
PositiveMegawatts = Annotated[Decimal, Gt(0), Kind("MW")]
SignedMegawatts = Annotated[Decimal, Kind("MW")]
MegawattHours = Annotated[Decimal, Kind("MWh")]


def window_minutes(window: Window) -> tuple[int, int]:
    """Return the minutes after midnight at which a window opens and closes.

    The window must already be in the form "HH:MM-HH:MM". "08:00-24:00" gives (480, 1440).
    """
    opens = int(window[0:2]) * 60 + int(window[3:5])
    closes = int(window[6:8]) * 60 + int(window[9:11])
    return opens, closes
