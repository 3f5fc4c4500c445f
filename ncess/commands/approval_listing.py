"""Lists the records of one contract that are waiting for approval: what each is, and what it cost.

A record is one stored version of an event. It is waiting until someone other than its recorder has
approved it. Its cost is what that one record did to the provider's payments, without GST, and is
worked out twice: up to the as-at, and up to the contract's end if nothing more happens. Without the
second, a record about next month would seem to cost nothing. A facility has no payments.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess.pages.event_words import changed_fields, fields_for_people, type_in_words
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import readable
from ncess.reports.exact_values import present
from ncess_domain.calendar import DAY, start_of
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.wording import name_a_few
from projections.approvals import Approvals, author_of
from projections.contract.replay import Replay
from projections.controls.effects import record_effects

_ITEMS_NAMED = 4  # of a field that is a list; the rest are counted


class WaitingRecord(NamedTuple):
    """Holds one record that is waiting, as a row of `approve`."""

    contract: str
    version: int
    name: str  # of its event, which a correction shares
    type: str
    at: date
    what: str
    recorded_at: datetime
    recorded_by: str | None  # None for a record from before recorders were kept
    on_behalf_of: str | None  # its actor, unless that is known to be its recorder
    total_change: Decimal | None  # up to the as-at; None if there are no payments, or it is unknown
    change_by_the_end: Decimal | None
    outcome: Literal["approved", "self-approved"]  # once this person has approved it


def waiting_records(
    viewpoint: Viewpoint, through: int, person: str, with_costs: bool
) -> list[WaitingRecord]:
    """List the records up to a version that are waiting, for this person to approve."""
    history = viewpoint.history
    waiting = [standing.record for standing in Approvals(history.records).waiting]
    records = [record for record in waiting if record.version <= through]
    if not records:
        return []
    versions = [record.version for record in records]
    names = quantity_names(viewpoint.aggregate.form)
    descriptions = dict(_descriptions(history, set(versions), names))
    to_date, by_the_end = _costs(viewpoint, versions) if with_costs else ({}, {})
    return [
        WaitingRecord(
            contract=history.id,
            version=record.version,
            name=history.amendments.aliases[record.name],
            type=type(record.event).__name__,
            at=present(record.event.at, viewpoint.market.zone),
            what=descriptions[record.version],
            recorded_at=record.recorded_at.astimezone(viewpoint.market.zone),
            recorded_by=record.recorded_by,
            on_behalf_of=record.event.actor if record.is_on_behalf or not record.recorder else None,
            total_change=to_date.get(record.version),
            change_by_the_end=by_the_end.get(record.version),
            outcome="self-approved" if author_of(record) == person else "approved",
        )
        for record in records
    ]


def _costs(
    viewpoint: Viewpoint, versions: Sequence[int]
) -> tuple[Mapping[int, Decimal], Mapping[int, Decimal]]:
    """Return what each record cost up to the as-at, and by the end, leaving out what is unknown."""
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        return {}, {}
    to_date = _cost_by_version(replay, versions)
    the_end = _after_everything(viewpoint.history)
    if the_end <= replay.view.as_at:
        return to_date, to_date
    at_the_end = replay.of_view(viewpoint.history.view(the_end), assume={})
    return to_date, _cost_by_version(at_the_end, versions)


def _cost_by_version(replay: Replay, versions: Sequence[int]) -> dict[int, Decimal]:
    effects = record_effects(replay, versions)
    return {version: effect.total_change for version, effect in effects.items() if effect}


def _after_everything(history: History) -> datetime:
    """Return a time after every event, and after every end date that the contract has had."""
    times = []
    for record in history.records:
        event = record.event
        times.append(start_of(event.at))
        if isinstance(event, ContractExecuted):
            times.append(start_of(event.period[1]))
        elif isinstance(event, DatesVaried) and event.end_date:
            times.append(start_of(event.end_date))
    return max(times) + 2 * DAY  # the last Trading Day may run into the next calendar day


def _descriptions(
    history: History, versions: set[int], names: QuantityNames
) -> Iterator[tuple[int, str]]:
    """Yield each of these versions with its record in words."""
    earlier = LatestVersions()  # each event as it stood just before the record in hand
    for record in history.records[: max(versions)]:
        event = record.event
        if record.version in versions:
            target = event.target if isinstance(event, EventRetracted) else event.corrects
            if target is None:
                words = _event_in_words(event, names)
            else:
                name = earlier.aliases[target]
                is_retracted = name in earlier.retracted
                words = _amendment_in_words(
                    event, name, earlier.latest[name].event, is_retracted, names
                )
            yield record.version, f"{words} Reason: {event.reason}" if event.reason else words
        earlier.apply(record.version, event)


def _event_in_words(event: Event, names: QuantityNames) -> str:
    """Give an event's type, date and every field, since an approver has to check them all."""
    fields = [
        f"{field.label}: {name_a_few(field.items, _ITEMS_NAMED)}."
        for field in fields_for_people(event, names)
    ]
    return " ".join([f"{type_in_words(type(event), names)}, dated {readable(event.at)}.", *fields])


def _amendment_in_words(
    event: Event, name: str, replaced: Event, was_retracted: bool, names: QuantityNames
) -> str:
    """Say what a retraction withdraws, or what a correction changes."""
    if isinstance(event, EventRetracted):
        return f"Retracts {name}. {_event_in_words(replaced, names)}"
    if was_retracted:
        return f"Reinstates {name}. {_event_in_words(event, names)}"
    changes = [
        f"{change.label}: was {change.before}, now {change.after}."
        for change in changed_fields(replaced, event, names)
    ]
    heading = f"Corrects {name} ({type_in_words(type(replaced), names)})."
    return " ".join([heading, *(changes or ["None of its facts is changed."])])
