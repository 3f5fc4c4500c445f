"""Builds the pages of "check, then record": the preview, what was recorded, and a setback.

The first two put a `Receipt` into words, with the same sentences as the prompt's. An `Admission`
holds one contract's stored `history`, the records that would be added (`admitted`), and the history
with those (`result`). A setback is a failure that isn't the form's fault, such as a full disk.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ncess.pages.event_words import changed_fields, summarise_event, type_in_words
from ncess.pages.forms.entered import entered_in_words
from ncess.pages.forms.menu import title_of
from ncess.pages.forms.refusals import reworded, with_dates_in_words
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.pages.set_up.summary import changed_terms_in_words, terms_in_words
from ncess.render.blocks import (
    Facts,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    RelatedLinks,
    Remark,
    Sentences,
)
from ncess.render.cells import label, readable
from ncess.render.forms import EntryForm
from ncess.reports import receipt_words
from ncess.results import Receipt
from ncess.store.user import recording_user
from ncess_domain.admission import Admission
from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event, EventRetracted, Opening
from ncess_domain.exact import counted
from ncess_domain.faults import Fault
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.records import History, Record
from ncess_domain.openings import build_aggregate
from ncess_domain.wording import long_date

_PREVIEW_TITLE = "Check, then record"
_MOST_EVENTS_IN_FULL = 3  # more than these are shown as a table
_MOST_ROWS = 500
_MOST_CHANGES_TOLD = 10  # of what others have recorded meanwhile
_MOST_LINKS = 10
_LONGEST_VALUE_SHOWN = 2_000  # characters


def preview_page(
    admissions: Sequence[Admission],
    receipt: Receipt,
    notices: Sequence[str],
    to_check: Sequence[PageBlock],
) -> Page:
    """Build the preview of a dry run, without its buttons. `notices` say why it is shown again."""
    blocks: list[PageBlock]
    if not receipt.recorded:
        is_repeat = receipt.skipped or receipt.readings.get("held")
        text = "This is recorded already, so it won't be recorded again." if is_repeat else ""
        blocks = [Remark(text or "This would add nothing to the record."), *_warnings(receipt)]
        blocks += [*_readings(receipt), _ways_on(admissions, receipt)]
        return Page("There is nothing new to record", blocks)
    blocks = [Remark(notice, "warn") for notice in notices]
    blocks += [*_warnings(receipt), *to_check, *_readings(receipt)]
    blocks += [*_events(admissions, receipt), *_what_follows(receipt)]
    return Page(_PREVIEW_TITLE, blocks, "Nothing is stored until you choose Record.")


def with_buttons(
    preview: Page, place: Place, record: Mapping[str, str], change: Mapping[str, str], user: str
) -> Page:
    """Add "Record" and "Change it" to a preview, each with the hidden inputs that it sends."""
    buttons: list[PageBlock] = [EntryForm(place, [], "Change it", hidden=change)]
    if preview.title == _PREVIEW_TITLE:  # or else there is nothing to record
        who = Remark(f"The record will show that {user} recorded this.")
        buttons = [who, EntryForm(place, [], "Record", hidden=record), *buttons]
    return replace(preview, blocks=[*preview.blocks, *buttons])


def recorded_page(
    admissions: Sequence[Admission], dry_run: Receipt, user: str, onward: Sequence[PageBlock]
) -> Page:
    """Build the page to show once a dry run's events have been stored."""
    receipt = replace(dry_run, dry_run=False)
    done = Remark(
        f"You have recorded {counted(len(receipt.recorded), 'event')}, as {user}.", "good"
    )
    blocks = [done, *onward, _ways_on(admissions, receipt), *_readings(receipt)]
    return Page("Recorded", [*blocks, *_events(admissions, receipt), *_what_follows(receipt)])


def setback_page(
    reasons: Sequence[Remark],
    place: Place,
    again: Mapping[str, str],
    change: Mapping[str, str],
    typed: Mapping[str, str],
) -> Page:
    """Build the page that says why a step failed, whose buttons send again all that was typed."""
    blocks: list[PageBlock] = [
        *reasons,
        EntryForm(place, [], "Try again", hidden=again),
        EntryForm(place, [], "Change it", hidden=change),
    ]
    values = {
        label(name.removeprefix(INPUT_PREFIX).replace(".", "_")): text[:_LONGEST_VALUE_SHOWN]
        for name, text in typed.items()
        if text.strip()
    }
    if values:
        blocks.append(Facts(values, "What you typed", listed=True))
    about = "This page keeps all that you typed. Leave it open, and try again when that is mended."
    return Page("This can't be recorded just now", blocks, about)


def changes_since(histories: Iterable[History], versions: Mapping[str, int]) -> list[str]:
    """Return a notice for each contract that has gained records since it had one of `versions`."""
    notices = []
    for history in histories:
        if records := history.records[versions[history.id] :]:
            sentences = [record_in_words(history, new) for new in records[:_MOST_CHANGES_TOLD]]
            if untold := len(records) - len(sentences):
                sentences.append(f"Its History has {untold:,} more.")
            notices.append(
                f"{history.id} has changed since your preview, so yours isn't recorded yet: "
                f"{' '.join(sentences)} Check the new preview below."
            )
    return notices


def record_in_words(history: History, record: Record) -> str:
    """Say who stored a record and what it did, as in "jo corrected OUT-1 (Quantity: ...)."."""
    who = record.recorder.user if record.recorder else "Someone"
    event = record.event
    names = history.amendments.aliases
    if isinstance(event, EventRetracted):
        return f"{who} retracted {names[event.target]}."
    if earlier := _corrected_by(history, record):
        changes = "; ".join(
            f"{change.label} was {change.before}, and is now {change.after}"
            for change in changed_fields(earlier, event, _names_in(history))
        )
        return f"{who} corrected {names[record.name]}{f' ({changes})' if changes else ''}."
    return f"{who} recorded {record.name} ({type_in_words(type(event), _names_in(history))})."


def _names_in(history: History) -> QuantityNames:
    """Return what the form of a contract, as it now stands, calls its quantities."""
    return quantity_names(build_aggregate(history.view()).form)


def _corrected_by(history: History, record: Record) -> Event | None:
    """Return the event as it stood before a record corrected it, or None for a new event."""
    if not record.event.corrects:
        return None
    amendments = history.through(record.version - 1).amendments
    return amendments.latest[amendments.aliases[record.event.corrects]].event


def _warnings(receipt: Receipt) -> Iterator[Remark]:
    """Yield the receipt's warnings without advice for the prompt, and any about a future date."""
    for warning in receipt.warnings:
        problem, stop, remedy = warning.partition(". ")
        yield Remark(reworded(Fault(problem + stop.strip(), remedy), {}), "warn")
    if future_days := receipt_words.future_days(receipt):
        text = (
            f"This is dated in the future, up to {long_date(max(future_days))}. "
            "An event counts only once its date has come. If that is a slip, change it."
        )
        yield Remark(text, "warn")


def _readings(receipt: Receipt) -> Iterator[PageBlock]:
    """Yield an import's counts of readings, and how it read each file."""
    if receipt.readings:
        yield Remark(receipt_words.readings_sentence(receipt))
        if layouts := {layout["file"]: layout["how"] for layout in receipt.layouts}:
            yield Facts(layouts, "How each file is read", listed=True)


def _events(admissions: Sequence[Admission], receipt: Receipt) -> Iterator[PageBlock]:
    """Yield the new events: each with all its fields if they are few, and otherwise in a table."""
    new = [(admission.result, record) for admission in admissions for record in admission.admitted]
    if len(new) <= _MOST_EVENTS_IN_FULL:
        yield from (_event_in_full(history, record) for history, record in new)
    else:
        openings = [pair for pair in new if isinstance(pair[1].event, Opening)]
        if len(openings) == 1:  # its terms are to be checked, and a row would only sum them up
            yield _event_in_full(*openings[0])
        rows = [
            {
                "in": history.id,
                "called": history.amendments.aliases[record.name],
                "dated": readable(record.event.at),
                "what": type_in_words(type(record.event), _names_in(history))
                + (", corrected" if record.event.corrects else ""),
                "says": summarise_event(record.event, _names_in(history)),
            }
            for history, record in new[:_MOST_ROWS]
        ]
        note = f"These are the first {_MOST_ROWS}." if len(new) > _MOST_ROWS else ""
        yield Listing(counted(len(new), "event"), rows, note)
    if receipt.skipped:
        yield Remark(f"This leaves out {counted(receipt.skipped, 'event')} recorded already.")


def _event_in_full(history: History, record: Record) -> Facts:
    """Return all that one new record says. A correction shows the old value beside each change."""
    event = record.event
    names = history.amendments.aliases
    aggregate = build_aggregate(history.view())
    title = f"{title_of(type(event), aggregate.form)}, in {history.id}"
    # The sentences that follow use this name, which the person may never have seen.
    given_name = "" if event.corrects else f"{record.name}, since you gave it no other"
    values = {"Name": event.ref or given_name}
    if isinstance(event, Opening):  # its terms are read against the paper, so in the paper's words
        values |= {} if event.corrects else terms_in_words(event)
    else:
        values |= entered_in_words(event, aggregate)
    values["Note"] = event.note or ""
    values["Evidence"] = "\n".join(event.evidence or ())
    values["Attached"] = "\n".join(attachment.name for attachment in event.attached)
    if earlier := _corrected_by(history, record):
        title = f"Correction of {names[record.name]}, in {history.id}"
        if isinstance(earlier, Opening) and isinstance(event, Opening):
            values |= changed_terms_in_words(earlier, event)
        else:
            values |= _changes_in_words(earlier, event, aggregate)
        if earlier.note != event.note:
            values["Note"] = f"{event.note or 'nothing'} (it was {earlier.note or 'nothing'})"
        uncited = [paper for paper in earlier.evidence if paper not in event.evidence]
        values["No longer evidence"] = "\n".join(uncited)
        dropped = [file.name for file in earlier.attached if file not in event.attached]
        values["No longer attached"] = "\n".join(dropped)
    values["Reason"] = event.reason or ""
    values["On behalf of"] = "" if event.actor == recording_user() else event.actor or ""
    return Facts({name: text for name, text in values.items() if text}, title, listed=True)


def _changes_in_words(earlier: Event, later: Event, aggregate: Aggregate) -> dict[str, str]:
    """Return each field that a correction changes, by label, with its old value beside the new."""
    before, after = (
        {"Type": title_of(type(event), aggregate.form), **entered_in_words(event, aggregate)}
        for event in (earlier, later)
    )
    return {
        label: f"{after.get(label, 'nothing')} (it was {before.get(label, 'nothing')})"
        for label in after | before
        if before.get(label) != after.get(label)
    }


def _what_follows(receipt: Receipt) -> Iterator[Sentences]:
    """Yield each contract's consequences: money, dates, flags and what needs attention.

    What follows from new or corrected terms comes last, to be checked against the signed paper.
    """
    for contract in dict.fromkeys(event["contract"] for event in receipt.recorded):
        consequences = [
            *receipt_words.consequences(receipt, contract, long_date),
            *receipt_words.flags_and_attention(receipt, contract),
        ]
        rows = [{**consequence._asdict(), "events": ()} for consequence in consequences]
        for row in rows:
            if row["topic"] == "Start":  # the receipt has this sentence ready made, for the prompt
                row["sentence"] = with_dates_in_words(row["sentence"]).replace(
                    "starts at ", "starts on "
                )
        of_the_terms = [row for row in rows if row["topic"] in receipt_words.PAPER_TOPICS]
        if others := [row for row in rows if row not in of_the_terms]:
            title = f"What follows for {contract}, if nothing else happens"
            yield Sentences(others, "sentence", title)
        if of_the_terms:
            yield Sentences(of_the_terms, "sentence", f"Check {contract} against the paper")


def _ways_on(admissions: Sequence[Admission], receipt: Receipt) -> RelatedLinks:
    """Return links to the contracts concerned, to the new events, and to the next form."""
    contracts = [admission.history.id for admission in admissions if admission.result.records]
    links = [Linked(f"Go to {name}", Place("overview", contract=name)) for name in contracts]
    if len(receipt.recorded) <= _MOST_EVENTS_IN_FULL:
        links += [
            Linked(f"See {new['name']}", Place("events", new["name"], contract=new["contract"]))
            for new in receipt.recorded
            if new["type"] != EventRetracted.__name__
        ]
    if len(contracts) == 1:
        links.append(Linked("Record something else", Place("new", contract=contracts[0])))
    return RelatedLinks([*links[:_MOST_LINKS], Linked("Every contract", Place("portfolio"))])
