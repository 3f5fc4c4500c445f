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

from ncess.pages.event_words import FieldChange, changed_fields, fields_for_people, type_in_words
from ncess.pages.set_up.summary import terms_in_words
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import readable
from ncess.reports.exact_values import present
from ncess_domain.calendar import DAY, start_of
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.base import Event, EventRetracted, Opening
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.wording import name_a_few
from projections.approvals import Approvals, author_of
from projections.contract.replay import Replay
from projections.controls.effects import record_effects

_ITEMS_NAMED = 4  # of a field that is a list; the rest are counted
_TERM_ITEMS_NAMED = 20  # of a term that is a list, such as the connection points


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
    if isinstance(event, Opening):  # its terms are read against the paper, so in the paper's words
        texts = {
            label: name_a_few(text.split(", "), _TERM_ITEMS_NAMED)
            for label, text in terms_in_words(event).items()
        }
    else:
        texts = {
            field.label: name_a_few(field.items, _ITEMS_NAMED)
            for field in fields_for_people(event, names)
        }
    heading = f"{type_in_words(type(event), names)}, dated {readable(event.at)}."
    sentences = (_labelled(label, text) for label, text in (texts | _support(event)).items())
    return " ".join([heading, *sentences])


def _support(event: Event) -> dict[str, str]:
    """Return the files, evidence and note that an event has, by label."""
    texts = {
        "Attached": ", ".join(file.name for file in event.attached),
        "Evidence": ", ".join(event.evidence),
        "Note": event.note,
    }
    return {label: text for label, text in texts.items() if text}


def _labelled(label: str, text: str) -> str:
    """Write a label and its value as a sentence on one line."""
    value = "; ".join(line.removesuffix(".") for line in text.splitlines())
    return f"{label} {value}." if label.endswith("?") else f"{label}: {value}."


def _changes(before: dict[str, str], after: dict[str, str]) -> list[FieldChange]:
    """Return each label whose text differs."""
    return [
        FieldChange(label, before.get(label, "nothing"), after.get(label, "nothing"))
        for label in before | after
        if before.get(label) != after.get(label)
    ]


def _amendment_in_words(
    event: Event, name: str, replaced: Event, was_retracted: bool, names: QuantityNames
) -> str:
    """Say what a retraction withdraws, or what a correction changes."""
    if isinstance(event, EventRetracted):
        return f"Retracts {name}. {_event_in_words(replaced, names)}"
    if was_retracted:
        return f"Reinstates {name}. {_event_in_words(event, names)}"
    if isinstance(replaced, Opening) and isinstance(event, Opening):
        facts = _changes(terms_in_words(replaced), terms_in_words(event))
    else:
        facts = []
    # Terms that read alike may still differ in something that the paper's words leave out.
    facts = facts or list(changed_fields(replaced, event, names))
    support = _changes(_support(replaced), _support(event))
    changes = [
        _labelled(change.label, f"was {change.before}, now {change.after}")
        for change in facts + support
    ]
    has_same_file_names = all(change.label != "Attached" for change in support)
    if has_same_file_names and replaced.attached != event.attached:
        changes.append("An attached file is replaced by another of the same name.")
    heading = f"Corrects {name} ({type_in_words(type(replaced), names)})."
    return " ".join([heading, *(changes or ["None of its facts is changed."])])
