"""The facts that a meter file is read against, which come from the store and not from the file.

An import builds one `ImportContext` from its contracts, and hands it to the readers of tables.
They use it for what a file leaves unsaid: whose readings it has, or how long its intervals are.
"""

from datetime import timezone
from typing import Literal, NamedTuple

from ncess.intake.meter.lengths import StoredLengths


class ImportContext(NamedTuple):
    """This holds what the import knows that the file doesn't."""

    zone: timezone | None  # the market's time zone, or None to leave times as they are written
    role: Literal["value", "temperature"]  # which columns to read: energy values, or temperatures
    only_point: str | None  # the connection point of a table that names none; None if in doubt
    held: StoredLengths  # looks up the interval lengths of the readings that are stored already
    # Whether the layout is a whole folder's, so that one which describes a table isn't for NEM12.
    is_layout_shared: bool = False
