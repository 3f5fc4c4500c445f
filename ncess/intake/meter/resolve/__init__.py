"""This package completes a meter table's layout, from its headings and all of its rows.

A *layout* says what each column holds (its *role*), in what unit, and how times are written. Only
this package infers anything: the reader then just follows the layout. Each step below adds to one
`DraftLayout`. What a step can't tell becomes a *question*, which is an error message that names the
command-line option (*flag*) with which to answer it. The step carries on with a likely answer, so
that the user gets all the questions at once. `flags` is the part of the layout that the user gave
on the command line. A *point* is a metered site, a *channel* is one of its series, and a *quality*
says whether a reading is actual or estimated.

  draft_layout         the layout so far, starting from the flags and any built-in layout
  time_columns         the shape (a row per reading, or per day), and the date and time columns
  non_reading_rows     the rows that aren't readings: units, totals and notes
  points_and_channels  the point, channel, meter and unit of each row
  value_columns        the columns of readings, with their units and directions
  qualities            the columns of qualities, and what each word means
  intervals            which end of its interval a time marks, and how long intervals are
  date_order           the order of day and month
  zones                the time zone
  unassigned_columns   the columns that no other step has given a role
"""

from typing import NamedTuple

from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.resolve import (
    date_order,
    intervals,
    non_reading_rows,
    points_and_channels,
    qualities,
    time_columns,
    unassigned_columns,
    value_columns,
    zones,
)
from ncess.intake.meter.resolve.draft_layout import DraftLayout
from ncess.intake.meter.table import MeterTable
from ncess_domain.faults import Fault, Refusal


class Resolved(NamedTuple):
    """This holds a complete layout, and the table as that layout describes it."""

    layout: Layout
    table: MeterTable  # without totals or notes, and with a separate row for each time
    questions: list[Fault]  # if there are any, the layout has guesses in it and mustn't be stored


def resolve(
    table: MeterTable, flags: Layout, context: ImportContext, incoming: IncomingReadings
) -> Resolved:
    """Complete the layout, or refuse if so little is known that the table can't be read at all.

    `context` is what the import knows apart from the file, such as the market's time zone.
    `incoming` gathers the readings of all the import's files. This adds to its count of rows read.
    A refusal also lists the questions that had been raised before it.
    """
    draft = DraftLayout(table, flags, context, incoming)
    try:
        _resolve_columns(draft)
        # An interval number gives the time by counting the day's intervals from 1.
        has_times = draft.column_with("time", "interval-number")
        # `context.role` is the role of the columns being imported: "value" (energy) or
        # "temperature". A column of end values (MW at the instant an interval ends) also counts.
        has_values = draft.column_with(context.role, "end-value")
        if not (has_times and has_values):
            raise Refusal  # the questions, which are added below, say what is lacking
        row_count = len(draft.table.lines)
        incoming.rows_read += row_count
        if row_count:  # a table with only a header has no times to interpret
            _resolve_times(draft)
    except Refusal as refusal:
        raise Refusal(*draft.questions, *refusal.faults) from None
    return Resolved(draft.layout, draft.table, draft.questions)


def _resolve_columns(draft: DraftLayout) -> None:
    """Give every column a role. Each step chooses among the columns that earlier ones left."""
    time_columns.assign_time_columns(draft)
    non_reading_rows.set_aside(draft)
    time_columns.stack_days_into_rows(draft)  # a table with a row per day gets one per reading
    if draft.context.role == "temperature":
        value_columns.assign_temperature_column(draft)
    else:
        points_and_channels.assign_identifying_columns(draft)
        value_columns.assign_energy_columns(draft)
        # A channel's direction is withdrawal from the grid, or injection into it.
        points_and_channels.settle_point_and_directions(draft)
    qualities.assign_quality_columns(draft)
    zones.assign_zone_column(draft)
    intervals.assign_length_column(draft)
    intervals.settle_stamps(draft)  # decides if a time marks its interval's start or its end
    unassigned_columns.review_unassigned_columns(draft)


def _resolve_times(draft: DraftLayout) -> None:
    """Settle how the times are to be read. Each step relies on those before it."""
    date_order.settle_date_order(draft)
    intervals.settle_midnight(draft)  # decides if an end time of 00:00 starts or ends its date
    zones.settle_zone(draft)
    intervals.settle_step(draft)  # finds the smallest gap between times
