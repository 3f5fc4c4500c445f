"""An import of end-of-interval SCADA values: what it gave, and what that replaced."""

from datetime import date
from itertools import islice

from ncess.reports.end_values import END_VALUES_TITLE, EndValueRow, end_value_rows
from ncess.reports.explain.story import Explanation, during
from ncess_domain.aggregate import Aggregate
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.exact import counted
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks, Meter
from ncess_domain.meter.series import END_VALUES
from projections.contract.delivery.departures import absences_of

VALUES_LISTED = 288  # a day of Dispatch Intervals


def explain_end_values(
    story: Explanation, aggregate: Aggregate, blocks: Blocks, entry: Entry[ReadingsImport]
) -> None:
    """State what the import holds, and list its first values even if they were later revised."""
    event, clause = entry.event, aggregate.clause_of(entry)
    text = (
        f"{counted(event.readings, 'end-of-interval value')} at "
        f"{counted(event.point_count, 'point')}, {during(event.from_, event.until)}, "
        f"from {', '.join(event.files)}. They are kept apart from energy."
    )
    if event.readings > VALUES_LISTED:
        text += f" The first {VALUES_LISTED} are below. `ncess report readings` has all in force."
    story.say("Readings", text, clause, [entry.name])

    view = aggregate.view.narrowed(
        lambda other: other.version <= entry.version or not isinstance(other.event, END_VALUES),
        aggregate.view.as_at,
    )
    days = map(date.fromordinal, sorted({*blocks.index(event.index).days.tolist()}))
    absences = absences_of(aggregate, blocks)
    rows = end_value_rows(view, Meter(view, blocks), aggregate.points_ever, days, absences)
    own_rows = (row for row in rows if entry.name in row.events)
    story.table(END_VALUES_TITLE, EndValueRow._fields, islice(own_rows, VALUES_LISTED))
