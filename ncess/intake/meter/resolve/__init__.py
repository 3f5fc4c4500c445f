"""Completing a layout from a table's headings and all of its rows. Only this step infers anything.

What can't be told becomes a question, which names the flag that answers it. A step that asks
carries on with a likely answer, so that one refusal can ask everything.

    draft      the roles that the flags, a layout file or a portal give
    timing     the shape, the columns of times, which end they mark, and the step between them
    remarks    the rows that aren't readings: units, totals and notes
    naming     the point, channel, meter and unit of each row
    values     the columns of readings, with their units and directions
    qualities  the columns of qualities, and what each word means
    dates      the order of day and month
    zones      the zone
    leftovers  the columns that nothing has placed
"""

from typing import NamedTuple

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.resolve import (
    dates,
    leftovers,
    naming,
    qualities,
    remarks,
    timing,
    values,
    zones,
)
from ncess.intake.meter.resolve.draft import DraftLayout
from ncess.intake.meter.table import MeterTable
from ncess_domain.faults import Fault, Refusal

_ROWS = (timing.place_times, remarks.set_aside, timing.stack)
_COLUMNS = {
    "value": (naming.place_names, values.place_energy, naming.settle_rows),
    "temperature": (values.place_temperatures,),
}
_MEANINGS = (
    qualities.place_qualities,
    zones.place_zones,
    timing.settle_stamps,
    leftovers.place_leftovers,
)
_TIMES = (dates.settle_order, timing.settle_midnight, zones.settle_zone, timing.settle_step)


class Resolved(NamedTuple):
    """A complete layout, and the table's rows of readings, with one reading to a row and column."""

    layout: Layout
    table: MeterTable
    questions: list[Fault]  # if there are any, the layout has guesses in it and mustn't be stored


def resolve(
    table: MeterTable, flags: Layout, setting: ImportContext, arrivals: IncomingReadings
) -> Resolved:
    """Complete the layout, or refuse if so little is known that the table can't be read at all."""
    draft = DraftLayout(table, flags, setting, arrivals)
    try:
        for step in (*_ROWS, *_COLUMNS[setting.role], *_MEANINGS):
            step(draft)
        if not (draft.has("time", "interval-number") and draft.has(setting.role, "end-value")):
            raise Refusal  # with the questions that say what is lacking
        arrivals.rows_read += len(draft.table.lines)
        if len(draft.table.lines):
            for step in _TIMES:
                step(draft)
    except Refusal as refusal:
        raise Refusal(*draft.questions, *refusal.faults) from None
    return Resolved(draft.layout, draft.table, draft.questions)
