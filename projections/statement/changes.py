"""Lists the ways in which somebody else's record of a contract could differ from ours by one event.

They may lack an event, have it as it was before we corrected it, still have one that we retracted,
or have the meter readings from before a revision. Each possibility is a `RecordChange`.

A history is every version of every event. A view is the events in force as at some time, and each
is in an `Entry`, with its name and the `version` of its latest correction.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from ncess_domain.calendar import start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.events.metering import EndValuesRevised, MeterDataRevised
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry, View, replay_order

HowItDiffers = Literal["lacking", "uncorrected", "unretracted", "unrevised"]


class RecordChange(NamedTuple):
    """A record change turns our events into those that the other party may have."""

    how: HowItDiffers
    subject: Entry[Event]  # the event that it is about, as they would have it if they do
    removed: tuple[Entry[Event], ...]  # our version of it, and what can't stand without that
    added: Entry[Event] | None = None  # their version of it, if they have one

    @property
    def also_removed(self) -> list[str]:
        """Return the names of the other events that go with the subject."""
        return [entry.name for entry in self.removed if entry.name != self.subject.name]


def record_changes(contract: Contract, history: History) -> list[RecordChange]:
    """Return every single change to a contract's events, in the order of the events."""
    changes = [
        *_events_left_out(contract),
        *_overlapping_revisions_left_out(contract.view),
        *_earlier_versions(contract.view, history),
    ]
    return sorted(changes, key=lambda change: replay_order(change.subject))


def view_with(view: View, changes: Sequence[RecordChange]) -> View:
    """Return a view with all these changes made to it."""
    removed_names = {entry.name for change in changes for entry in change.removed}
    entries = [entry for entry in view.entries if entry.name not in removed_names]
    entries += [change.added for change in changes if change.added]
    # The terms come first, whatever their date.
    entries.sort(key=lambda entry: (entry.name != view.opening.name, replay_order(entry)))
    return view.of_entries(entries, view.as_at)


def _events_left_out(contract: Contract) -> Iterator[RecordChange]:
    """Yield the lack of each event but the terms, together with the events that name it."""
    view = contract.view
    named_by: dict[str, list[Entry[Event]]] = defaultdict(list)
    for reference in contract.references():
        named_by[view.name_for_alias(reference.name)].append(reference.entry)
    for entry in view.entries[1:]:
        is_revision = isinstance(entry.event, MeterDataRevised | EndValuesRevised)
        how: HowItDiffers = "unrevised" if is_revision else "lacking"
        yield RecordChange(how, entry, _with_dependents(entry, named_by))


def _with_dependents(
    entry: Entry[Event], named_by: Mapping[str, Iterable[Entry[Event]]]
) -> tuple[Entry[Event], ...]:
    """Return an event, the events that name it, those that name them, and so on."""
    entries_by_name: dict[str, Entry[Event]] = {}
    to_follow = [entry]
    while to_follow:
        dependent = to_follow.pop()
        if dependent.name not in entries_by_name:
            entries_by_name[dependent.name] = dependent
            to_follow += named_by.get(dependent.name, ())
    return tuple(entries_by_name.values())


def _overlapping_revisions_left_out(view: View) -> Iterator[RecordChange]:
    """Yield the readings as they were before each revision whose time was later revised again.

    Leaving out the first of two revisions alone would change nothing that the second replaced.
    """
    for revisions in (view.of(MeterDataRevised), view.of(EndValuesRevised)):
        for revision in revisions:
            later_revisions = [
                later
                for later in revisions
                if later.version > revision.version
                and later.event.from_ < revision.event.until
                and revision.event.from_ < later.event.until
            ]
            if later_revisions:
                yield RecordChange("unrevised", revision, (revision, *later_revisions))


def _earlier_versions(view: View, history: History) -> Iterator[RecordChange]:
    """Yield each version of an event that was later corrected or retracted."""
    amendments = history.amendments
    for record in history.records:
        if isinstance(record.event, EventRetracted):
            continue
        latest = amendments.latest[amendments.aliases[f"v{record.version}"]]
        is_retracted = latest.name in amendments.retracted
        if record.version == latest.version and not is_retracted:
            continue
        at = start_of(record.event.at)
        if at > view.as_at:  # it hadn't happened, which is the same as lacking it
            continue
        earlier = Entry(at, latest.place, latest.name, record.version, record.event)
        in_view = view.find(latest.name)
        how: HowItDiffers = "unretracted" if is_retracted else "uncorrected"
        yield RecordChange(how, earlier, removed=(in_view,) if in_view else (), added=earlier)
