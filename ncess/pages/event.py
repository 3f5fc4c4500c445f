"""A page for each event: whether it counts, what it moved, what it says, and how it was mended."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ncess.pages import workings
from ncess.pages.fields import changes, said, summary_of, type_words
from ncess.pages.pictures import activations, facility
from ncess.pages.site import ContractPages
from ncess.queries.explain import explain
from ncess.render.blocks import (
    Facts,
    Linked,
    Listing,
    Onward,
    Page,
    PageBlock,
    Place,
    Remark,
    Sentences,
)
from ncess.render.cells import readable
from ncess.render.page import workings as tables_of
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess.reports.scope import Scope
from ncess.reports.sites import INDICATIVE
from ncess.results import Report
from ncess_domain.aggregate import reference_fields
from ncess_domain.calendar import TICK, start_of
from ncess_domain.events.base import Import, Period
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Fault, NotFound, suggest
from ncess_domain.history.records import Record
from projections.contract.replay import Replay

_SAID_ALREADY = "It says"  # a table of `explain`, which this page gives with units


def event_page(site: ContractPages, place: Place) -> Page:
    if (name := site.amendments.aliases.get(place.name)) is None:
        problem = f"{site.seen.history.id} has no event named {place.name}, as it was then known."
        raise NotFound(Fault(problem, suggest(place.name, site.records, "Look in its history.")))
    records = site.records[name]
    blocks: list[PageBlock] = [*_standing(site, name, records[-1])]
    report = _explanation(site, name)
    if report:
        blocks += [workings.figures_of(report), Sentences(report.rows, "statement")]
    blocks += [Onward([*_onward(site, name, records[-1])]), *_pictures(site, name)]
    if report:
        blocks += [each for each in tables_of(report) if each.title != _SAID_ALREADY]
    blocks += _sites(site, name)
    blocks += [*_record(site, records[-1]), *_corrections(site, records), *_named_by(site, name)]
    return Page(f"{type_words(type(records[-1].event))}: {name}", blocks, report=report)


def _explanation(site: ContractPages, name: str) -> Report | None:
    if not (site.seen.view.find(name) and site.explains(name)):
        return None
    try:  # by its version, since a ref may look like a day or a ground
        return explain(site.seen, f"v{site.records[name][0].version}")
    except NotFound:
        return None


def _standing(site: ContractPages, name: str, record: Record) -> Iterator[Remark]:
    if version := site.amendments.retracted.get(name):
        retraction = site.seen.history.records[version - 1]
        text = f"It counts for nothing. The reason given: {retraction.event.reason or 'none'}."
        link = Linked("See the retraction.", Place("events", retraction.name))
        yield Remark(text, "warn", "Retracted.", [link])
    elif start_of(record.event.at) > site.seen.view.as_at:
        text = "It is dated after the as-at, so it counts for nothing in these figures."
        yield Remark(text, "warn", "Still to come.")
    elif later := site.superseded.get(name):
        link = Linked(f"See {later}.", Place("events", later))
        yield Remark("A revised invoice has taken its place.", "warn", "Superseded.", [link])
    if not record.hash:
        yield Remark("The store doesn't hold it.", "warn", "Only supposed.")


def _onward(site: ContractPages, name: str, record: Record) -> Iterator[Linked]:
    event, seen = record.event, site.seen
    if not seen.view.find(name):
        return
    if isinstance(event, Period | ReadingsImport):
        end = event.end if isinstance(event, Period) else event.until
        # Calendar days: a Service Period lies within one, and so does a meter file's day.
        first, last = start_of(event.from_).date(), min(end - TICK, seen.view.as_at).date()
        yield from workings.within(site, first)
        if site.contract and name in site.contract.deliveries:
            yield from workings.metered(
                site, seen.market.trading_day(start_of(event.from_)), max(first, last)
            )
        elif first <= last:
            text, report = (
                ("Readings", "readings")
                if isinstance(event, Import)
                else ("Intervals", "availability")
            )
            yield from site.narrowed(text, report, first, last)
    for period, account in site.contract.accounts.items() if site.contract else ():
        entries = (*account.figures, *account.payments, *account.disagreements, *account.answers)
        if any(each.name == name for each in entries) and (place := site.billed(period)):
            yield Linked(f"What {period} earned", place)
    named = getattr(event, "ground", None)
    if named and site.contract and (ground := site.contract.contract.form.ground_named(named)):
        yield Linked(f"The ground of {ground.words}", Place("explain", str(ground)))
    if type(event) in DOCUMENTS:
        letter = Place("documents", name).asking(as_at="")  # as things stood when it was received
        yield Linked("Its document", letter)
        yield Linked("Its document, for Word", letter._replace(format="docx"))
    if record.version == 1:
        yield Linked("The terms in full", Place("terms"))
    elif record.hash:
        moved = Place("compare").asking(
            since=f"v{record.version - 1}", known_at=f"v{record.version}", as_at=seen.view.as_at
        )
        yield Linked("Every figure that moved when it was recorded", moved)


def _pictures(site: ContractPages, name: str) -> Iterator[PageBlock]:
    replay = site.seen.replay
    if isinstance(replay, Replay):
        if name in replay.deliveries:
            yield activations.against_baseline(replay, [replay.deliveries[name]], site.charts)
    elif name in replay.tests:
        yield facility.each_test(replay, [replay.tests[name]])


def _sites(site: ContractPages, name: str) -> Iterator[Listing]:
    """An activation's split between its sites, if it has several."""
    delivery = site.contract.deliveries.get(name) if site.contract else None
    if delivery and len(delivery.baseline.points) > 1 and site.has_report("sites"):
        day = site.seen.market.trading_day(delivery.activation.start)
        report = site.report("sites", Scope(day, day))
        columns = ("point", "baseline_mwh", "metered_mwh", "response_mwh", "payment")
        rows = [{c: row[c] for c in columns} for row in report.rows if row["activation"] == name]
        if rows:
            yield Listing("Sites", rows, INDICATIVE)


def _record(site: ContractPages, record: Record) -> Iterator[PageBlock]:
    event = record.event
    naming = {field for field, _ in reference_fields(type(event))} | {"target"}
    says: dict[str, object] = {"Dated": event.at}
    for each in said(event):
        named = site.amendments.aliases.get(each.text) if each.name in naming else None
        says[each.label] = Linked(each.text, Place("events", named)) if named else each.items
    says |= {"Reason": event.reason, "Note": event.note, "Evidence": [*event.evidence]}
    says["Attachments"] = _files(site, record)
    if record.hash:
        recorded = readable(record.recorded_at.astimezone(site.seen.market.zone))
        by = f", by {event.actor}" if event.actor else ""
        says |= {"Recorded": f"{recorded}{by}, as v{record.version}", "Hash": record.hash}
    yield Facts({name: value for name, value in says.items() if value}, "The record", listed=True)


def _files(site: ContractPages, record: Record) -> list[Linked | str]:
    return [
        f"A file that is withheld, whose SHA-256 is {attachment.digest}"
        if attachment.digest in site.withheld
        else Linked(attachment.name, Place("attachments", attachment.digest))
        for attachment in record.event.attached
    ]


def _corrections(site: ContractPages, records: Sequence[Record]) -> Iterator[Listing]:
    zone = site.seen.market.zone
    rows = [
        (
            new.version,
            new.recorded_at.astimezone(zone),
            *change,
            new.event.reason,
            _files(site, old),
        )
        for old, new in pairwise(records)
        for change in [*changes(old.event, new.event)] or [("No figure or date", "", "")]
    ]
    if rows:
        columns = ("version", "recorded", "changed", "was", "became", "reason", "had_attached")
        yield Listing("Corrections", site.rows(columns, rows))


def _named_by(site: ContractPages, name: str) -> Iterator[Listing]:
    rows = [
        (each.name, each.event.at, type_words(type(each.event)), summary_of(each.event))
        for each in site.naming.get(name, ())
    ]
    if rows:
        yield Listing("Events that refer to it", site.rows(("event", "at", "what", "says"), rows))
