"""Defines a finding, and makes the two checks that contracts and facilities share.

A finding is a warning about an event that was recorded although it shouldn't have happened, such
as a late payment. It changes no figure. The `findings` modules of contracts and of facilities
make theirs with `flag`.

An aggregate is one contract, or one facility (a plant whose capacity is tested). Its view is its
recorded events up to the time that a report is for, and an `Entry` is one of those events with its
name and date. The opening event is the first: the signed terms, or the facility's registration.
`aggregate.clause_of(entry)` is the number of the contract's clause that provides for such an event.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event, Import
from ncess_domain.history.view import Entry, distinct
from projections.clocks import Deadline


class Finding(NamedTuple):
    """A finding says what is wrong with one event. It is a row of the `findings` report."""

    at: datetime  # usually the date of the event
    ref: str  # the name of the event
    clause: str  # the clause that wasn't followed
    message: str
    events: tuple[str, ...]  # the names of that event and of any others that show the fault


Findings = Iterator[Finding]


def flag(entry: Entry[Event], clause: str, message: str, *others: str) -> Finding:
    """Return a finding about an event. `others` name any further events that show the fault."""
    names_without_repeats = distinct([entry.name, *others])
    return Finding(entry.at, entry.name, clause, message, names_without_repeats)


def flag_events_out_of_order(aggregate: Aggregate) -> Findings:
    """Flag each event that is dated before the opening event, or before an event that it names.

    The usual cause is a mistyped year.
    """
    view = aggregate.view
    opened_on = view.opening.at.date()
    for entry in view.entries:
        if entry.at.date() >= opened_on:
            continue
        # An import of meter readings, or the team's bookkeeping, may rightly be older than it.
        if not isinstance(entry.event, Import) and not entry.event.is_bookkeeping:
            message = f"It is dated before the opening event ({opened_on})."
            yield flag(entry, aggregate.clause_of(entry), message, view.opening.name)

    # A reference is a field that names another event, as a payment names its invoice.
    for entry, _field, target_name, _allowed_types in aggregate.references():
        target = view.find(target_name)
        # A target that isn't in the view is dated after the time of the report.
        if target is None or target.at.date() > entry.at.date():
            # The reference may use an alias of the target, so show the target's main name.
            shown_name = view.name_for_alias(target_name)
            message = f"It is dated before {shown_name}, which it names."
            yield flag(entry, aggregate.clause_of(entry), message, shown_name)


def flag_late_events(aggregate: Aggregate, deadlines: Iterable[Deadline]) -> Findings:
    """Flag each event that fulfilled a deadline after its day."""
    for deadline in deadlines:
        # "late" means that it was met, but after its day. `met_by` names the event that met it.
        if deadline.state != "late" or not deadline.met_by:
            continue
        entry = aggregate.view.find(deadline.met_by)
        if entry is None:  # there is no event in the view to attach the finding to
            continue
        duty = deadline.title.words  # such as "AEMO to pay INV-1"
        message = f"Late: it was due on {deadline.due} ({duty})."
        # A formal notice counts from when it is deemed to be received, which may be days later.
        received_on = aggregate.received(entry).date()
        if entry.at.date() <= deadline.due < received_on:
            message += f" It was sent in time, but counts from its receipt on {received_on}."
        yield flag(entry, deadline.clause, message, *deadline.events)
