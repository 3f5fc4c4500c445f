"""What a file is read against: the market, the contracts' points, and the readings in force."""

from datetime import timezone
from typing import Literal, NamedTuple

from ncess.intake.meter.lengths import HeldLengths


class ImportContext(NamedTuple):
    """What the import knows that the file doesn't."""

    zone: timezone | None  # the market's, or None to leave times as they are written
    role: Literal["value", "temperature"]  # of the columns that are to be read
    only_point: str | None  # whose readings a table has if it doesn't say
    held: HeldLengths
