"""Declares the columns, summary and order of the report `controls`, which `controls` lays out.

A record is one stored version of an event, and a flag is a reason for an auditor to look at it.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ncess.render.content import Lines, Row
from projections.controls.kinds import ControlFlag

SUMMARY_KEYS = {flag: str(flag).replace("-", "_") for flag in ControlFlag}


class ControlsRow(NamedTuple):
    """Holds one flag on one record."""

    version: int
    name: str  # as in the log
    flag: ControlFlag
    type: str
    at: date | datetime
    recorded_at: datetime
    recorded_by: str | None
    actor: str | None
    approved_by: str | None
    total_change: Decimal | None  # the whole record's, so it repeats from flag to flag
    what: str
    clause: str
    events: Sequence[str]  # its event, and the invoices or closes of the periods that it moved


def condensed(rows: Sequence[Row]) -> Iterator[Row]:
    """Cut each row down for a terminal or a page, where its sentence needs most of the width."""
    for row in rows:
        yield {
            "record": Lines(dict.fromkeys([f"v{row['version']}", row["name"]])),
            "flag": row["flag"],
            "recorded_by": row["recorded_by"],
            "approved_by": row["approved_by"],
            "total_change": row["total_change"],
            "what": f"{row['what']} [{row['clause']}]" if row["clause"] else row["what"],
            "events": row["events"],
        }


def in_order_of_recording(row: Row) -> tuple[object, ...]:
    """Return the key that sorts the rows of all contracts together."""
    return (row["recorded_at"],)
