"""Explains an import of readings: what its files gave, and what a revision changed.

An import is an event whose readings are stored apart from it, in `Blocks`. The readings are metered
energy, temperatures, or end-of-interval values, which are the MW that telemetry showed at the end
of each five minutes. The aggregate is the contract or facility, and its view is its list of events.
Each event has a version, which is its number in the order of recording. `view.narrowed(keep,
as_at)` copies a view, with only the events that `keep` accepts. A point is a metered site.

METER_DATA, TEMPERATURES and END_VALUES are each a pair of event types: one for new readings, and
one for revisions. An `Explanation` collects the sentences and tables that `ncess explain` prints.
"""

from datetime import date
from itertools import islice

from ncess.reports.differing_readings import differing_readings
from ncess.reports.end_values import END_VALUES_TITLE, EndValueRow, end_value_rows
from ncess.reports.explain.explanation import Explanation, during
from ncess_domain.aggregate import Aggregate
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Import
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.exact import counted
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks, Meter
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.contract.delivery.departures import absences_of
from projections.reconciliation.readings import compare_series

VALUES_LISTED = 288  # a day of five-minute intervals


def state_import(
    explanation: Explanation,
    aggregate: Contract | Facility,
    blocks: Blocks,
    entry: Entry[ReadingsImport],
) -> None:
    """Add what an import holds to its explanation, with a table of its values or its changes."""
    event = entry.event
    if isinstance(event, END_VALUES):
        text = (
            f"{_describe_contents(event, 'end-of-interval value')} They are kept apart from energy."
        )
        if event.readings > VALUES_LISTED:
            text += (
                f" The first {VALUES_LISTED} are below. `ncess report readings` has all in force."
            )
        _tabulate_end_values(explanation, aggregate, blocks, entry)
    else:
        text = _describe_contents(event, "reading")
        _tabulate_revised_readings(explanation, aggregate, blocks, entry)
    # The sentence has a topic, and cites a clause of the contract and the events that it rests on.
    explanation.say("Readings", text, aggregate.clause_of(entry), [entry.name])


def _describe_contents(event: ReadingsImport, noun: str) -> str:
    """Say how many readings an import has, at how many points, for when, and from which files."""
    return (
        f"{counted(event.readings, noun)} at {counted(event.point_count, 'point')}, "
        f"{during(event.from_, event.until)}, from {', '.join(event.files)}."
    )


def _day_ordinals(blocks: Blocks, event: ReadingsImport) -> set[int]:
    """Return the days that an import has readings for, as `date.toordinal` counts them."""
    contents = blocks.index(event.index)  # load the import's stored table of contents
    return set(contents.days.tolist())


def _tabulate_end_values(
    explanation: Explanation, aggregate: Aggregate, blocks: Blocks, entry: Entry[ReadingsImport]
) -> None:
    """List the import's first end-of-interval values, even if they were later revised."""
    # Leave out later imports of end values, so that this import's values aren't replaced.
    view_then = aggregate.view.narrowed(
        lambda other: other.version <= entry.version or not isinstance(other.event, END_VALUES),
        aggregate.view.as_at,
    )
    days = map(date.fromordinal, sorted(_day_ordinals(blocks, entry.event)))
    absences = absences_of(aggregate, blocks)  # values from after a point left aren't shown
    meter = Meter(view_then, blocks)  # looks up the readings in force in that view
    all_points = aggregate.points_ever  # including those that have since left
    rows = end_value_rows(view_then, meter, all_points, days, absences)
    rows_from_this_import = (row for row in rows if entry.name in row.events)
    explanation.add_table(
        END_VALUES_TITLE, EndValueRow._fields, islice(rows_from_this_import, VALUES_LISTED)
    )


def _tabulate_revised_readings(
    explanation: Explanation,
    aggregate: Contract | Facility,
    blocks: Blocks,
    entry: Entry[ReadingsImport],
) -> None:
    """List the first readings that a revision changed. Any other import gets no table."""
    series_types = METER_DATA if isinstance(entry.event, METER_DATA) else TEMPERATURES
    _, revision_type = series_types
    if not isinstance(entry.event, revision_type):
        return
    before = _with_imports_through(aggregate, entry.version - 1)  # just before this import
    after = _with_imports_through(aggregate, entry.version)
    days = _day_ordinals(blocks, entry.event)
    comparison = compare_series((before, blocks), (after, blocks), series_types, days)
    # This yields one table, or none if nothing differs. The two words go in its column headings.
    for title, table in differing_readings(comparison, "earlier", "revised"):
        explanation.add_table(title, table.columns, table.tuples)


def _with_imports_through(aggregate: Contract | Facility, version: int) -> Aggregate:
    """Rebuild the contract or facility without the imports that were recorded after `version`."""
    view = aggregate.view.narrowed(
        lambda entry: entry.version <= version or not isinstance(entry.event, Import),
        aggregate.view.as_at,
    )
    # `assume` has the user's chosen interpretations of the contract, which stay the same.
    return type(aggregate)(view, aggregate.assume)
