"""Builds the page of one event: its status, its effect on figures, its fields and corrections.

A record is one entry in a contract's history, and its version is its position there, from 1. An
event has one record, and another for each correction. Its latest record is the one used. The
as-at is the moment that the pages describe, and the view holds the events in force at that moment.
A "supposed" event is hypothetical, and isn't stored. An event's name is its ref (a label that the
user chose), or else its first version, such as v12.

The history is of a contract, or of a facility (a plant whose capacity is tested). `pages.contract`
is the contract's `Replay`, which holds all that is worked out from its events, and is None for a
facility. An activation is a call on the provider to deliver, and its measurement is in
`replay.deliveries`.

A `Place` identifies a page. A page is a list of blocks, such as tables and remarks, and a helper
here yields no block when the event has nothing of that kind to show.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ncess.pages import explanations
from ncess.pages.contract_pages import ContractPages
from ncess.pages.event_words import FieldChange, changed_fields, type_in_words, worded_fields
from ncess.pages.forms.mending import offers_to_mend
from ncess.pages.pictures import activations, facility, kept_days
from ncess.queries.corrections import on_behalf_of
from ncess.queries.explain import DATES_MOVED, WHO_RECORDED_IT, explain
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
from ncess.render.cells import readable
from ncess.render.corrected import by_whom, correction_sentences
from ncess.render.page import working_tables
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

# The page shows what these tables of an explanation hold in its own way, such as with units.
_TABLES_REPLACED = ("It says", WHO_RECORDED_IT, DATES_MOVED)
_SITE_COLUMNS = ("point", "baseline_mwh", "metered_mwh", "response_mwh", "payment")
_CORRECTION_COLUMNS = ("version", "recorded", "changed", "was", "became", "reason", "had_attached")


def event_page(pages: ContractPages, place: Place) -> Page:
    """Build the page of the event that a place names by its ref or its version, such as v12."""
    name = pages.amendments.aliases.get(place.name)  # any ref or version -> the event's name
    if name is None:
        contract_id = pages.viewpoint.history.id
        problem = f"{contract_id} has no event named {place.name}, as it was then known."
        raise NotFound(Fault(problem, suggest(place.name, pages.records, "Look in its history.")))
    records = pages.records[name]
    latest = records[-1]
    explanation = _explain_event(pages, name)

    blocks: list[PageBlock] = list(_warnings(pages, name, latest))
    blocks.extend(_remarks_on_corrections(pages, name, explanation))
    blocks.append(offers_to_mend(pages.viewpoint.history, name))
    if explanation:
        blocks.append(explanations.key_figures(explanation))
        blocks.append(Sentences(explanation.rows, "statement"))  # the column to print from each row
    blocks.append(RelatedLinks(list(_related_links(pages, name, latest))))
    blocks.extend(_pictures(pages, name))
    if explanation:
        blocks.extend(
            table for table in working_tables(explanation) if table.title not in _TABLES_REPLACED
        )
    blocks.extend(_split_between_sites(pages, name))
    blocks.append(_recorded_facts(pages, records))
    blocks.extend(_corrections_table(pages, records))
    if referrers := pages.referrers.get(name):
        blocks.append(Listing("Events that refer to it", pages.event_rows(referrers)))
    return Page(
        f"{type_in_words(type(latest.event), pages.names)}: {name}", blocks, report=explanation
    )


def _explain_event(pages: ContractPages, name: str) -> Report | None:
    """Return a report of the figures that an event changed, or None if there is none to show.

    There is none for an event that isn't in force, or that `explain` can't find. Explaining
    is slow, so `pages.explains` may also rule out some events, as it does for an audit export.
    """
    if not (pages.viewpoint.view.find(name) and pages.explains(name)):
        return None
    # Ask by version. `explain` takes free text, and could mistake a ref such as "2026-01" for a
    # month.
    first_version = pages.records[name][0].version
    try:
        return explain(pages.viewpoint, f"v{first_version}")
    except NotFound:
        return None


def _warnings(pages: ContractPages, name: str, record: Record) -> Iterator[Remark]:
    """Yield a warning if an event is retracted, still to come, superseded or only supposed."""
    if retraction_version := pages.amendments.retracted.get(name):
        # Versions count from 1.
        retraction = pages.viewpoint.history.records[retraction_version - 1]
        text = f"It counts for nothing. The reason given: {retraction.event.reason or 'none'}."
        link = Linked("See the retraction.", Place("events", retraction.name))
        yield Remark(text, "warn", "Retracted.", [link])
    elif start_of(record.event.at) > pages.viewpoint.view.as_at:
        text = "It is dated after the as-at, so it counts for nothing in these figures."
        yield Remark(text, "warn", "Still to come.")
    elif revision := pages.superseded_by.get(name):
        link = Linked(f"See {revision}.", Place("events", revision))
        yield Remark("A revised invoice has taken its place.", "warn", "Superseded.", [link])
    if not record.hash:  # only a stored record has a hash
        yield Remark("The store doesn't hold it.", "warn", "Only supposed.")


def _remarks_on_corrections(
    pages: ContractPages, name: str, explanation: Report | None
) -> Iterator[Remark]:
    """Yield when and by whom an event was corrected, and the dates of termination that moved."""
    corrections = [row for row in pages.corrections({name}) if row["event"] == name]
    if corrections:
        sentences = correction_sentences(corrections, name_contracts=False)
        yield Remark(" ".join(sentences), "warn", "Corrected.")
    if explanation:
        for move in explanation.tables.get(DATES_MOVED, ()):
            yield Remark(move["effect"], "warn", f"The correction v{move['version']}.")


def _related_links(pages: ContractPages, name: str, record: Record) -> Iterator[Linked]:
    """Yield links to the pages that bear on an event. An event that isn't in force has none."""
    event = record.event
    view = pages.viewpoint.view
    if not view.find(name):
        return
    if isinstance(event, Period | ReadingsImport):
        yield from _links_to_days_covered(pages, name, event)
    if pages.contract:
        yield from _links_to_periods_billed(pages, pages.contract, name)
        yield from _links_to_ground_cited(pages.contract, record)
    if type(event) in DOCUMENTS:
        # This type of event has a letter. Clear the page's as-at from the link, so that the letter
        # is drafted as things stood when the event was received.
        document = Place("documents", name).with_options(as_at="")
        yield Linked("Its document", document)
        yield Linked("Its document, for Word", document._replace(format="docx"))
    if record.version == 1:  # the first record is the one that sets the terms
        yield Linked("The terms in full", Place("terms"))
    elif record.hash:  # it is stored, so the history can be compared with and without it
        # Compare the history up to the previous record (`since`) with the history up to this
        # record (`known_at`). Both sides describe the same moment.
        before_and_after = Place("compare").with_options(
            since=f"v{record.version - 1}", known_at=f"v{record.version}", as_at=view.as_at
        )
        yield Linked("Every figure that moved when it was recorded", before_and_after)


def _links_to_days_covered(
    pages: ContractPages, name: str, event: Period | ReadingsImport
) -> Iterator[Linked]:
    """Yield links to the day on which an event's span starts, and to its readings or intervals."""
    viewpoint = pages.viewpoint
    start = start_of(event.from_)
    end = event.end if isinstance(event, Period) else event.until
    # Calendar days will do, since neither a day's service hours nor a meter's day crosses midnight.
    # TICK is a microsecond, so a span that ends at midnight doesn't take in the next day.
    first_day = start.date()
    last_day = min(end - TICK, viewpoint.view.as_at).date()
    yield from explanations.links_to_day_and_month(pages, first_day)
    is_activation = pages.contract is not None and name in pages.contract.deliveries
    if is_activation:
        trading_day = viewpoint.market.trading_day(start)
        end_day = max(first_day, last_day)  # `last_day` is earlier if it starts after the as-at
        yield from explanations.links_to_measurements(pages, trading_day, end_day)
    elif first_day <= last_day:  # it has begun by the as-at
        if isinstance(event, Import):
            yield from pages.links_to_report("Readings", "readings", first_day, last_day)
        else:
            yield from pages.links_to_report("Intervals", "availability", first_day, last_day)


def _links_to_periods_billed(pages: ContractPages, replay: Replay, name: str) -> Iterator[Linked]:
    """Yield a link to the week or month whose invoice an event issues, pays or disputes."""
    for period, account in replay.accounts.items():
        if any(entry.name == name for entry in explanations.events_of_account(account)):
            place = pages.place_of_billing_period(period)
            if place:
                yield Linked(f"What {period} earned", place)


def _links_to_ground_cited(replay: Replay, record: Record) -> Iterator[Linked]:
    """Yield a link to the ground for termination that an event cites, if it cites one."""
    ground_name = getattr(record.event, "ground", None)
    if not ground_name:
        return
    # The form is the standard contract that this one follows, and it lists the possible grounds.
    if ground := replay.contract.form.ground_named(ground_name):
        yield Linked(f"The ground of {ground.words}", Place("explain", str(ground)))


def _pictures(pages: ContractPages, name: str) -> Iterator[PageBlock]:
    """Yield a chart of the meter, if the event is a contract's activation or a facility's test."""
    replay = pages.viewpoint.replay
    if isinstance(replay, Replay):  # a contract's; otherwise it is a facility's
        if name in replay.deliveries:
            delivery = replay.deliveries[name]
            chart_cache = pages.activation_charts
            yield activations.draw_against_baseline(replay, [delivery], chart_cache)
            if delivery.baseline.keeps_some_days:
                yield kept_days.draw_kept_days(delivery.baseline)
    elif name in replay.tests:
        yield facility.draw_tests(replay, [replay.tests[name]])


def _split_between_sites(pages: ContractPages, name: str) -> Iterator[Listing]:
    """Yield a table of each site's share, if the event is an activation of several sites."""
    if pages.contract is None or "sites" not in pages.report_names:
        return
    delivery = pages.contract.deliveries.get(name)
    if delivery is None or len(delivery.baseline.points) <= 1:  # a point is one site's meter
        return
    day = pages.viewpoint.market.trading_day(delivery.activation.start)
    rows = []
    for row in pages.report("sites", Scope(day, day)).rows:
        if row["activation"] == name:
            rows.append({column: row[column] for column in _SITE_COLUMNS})
    if rows:
        # The note says that the split is only a guide.
        yield Listing("Sites", rows, note=INDICATIVE)


def _recorded_facts(pages: ContractPages, records: Sequence[Record]) -> Facts:
    """Return all that an event's latest record holds, and who recorded and corrected the event.

    A field that names another event links to it.
    """
    original, record = records[0], records[-1]
    event = record.event
    fields_that_name_events = {name for name, _ in reference_fields(type(event))}
    fields_that_name_events.add("target")  # of a retraction
    aliases = pages.amendments.aliases
    facts: dict[str, object] = {"Dated": event.at}
    # Each field has a `label` to show, and its value both as one `text` and as a list of `items`.
    for field in worded_fields(event, pages.names):
        if field.name in fields_that_name_events and field.text in aliases:
            facts[field.label] = Linked(field.text, Place("events", aliases[field.text]))
        else:
            facts[field.label] = field.items
    facts["Reason"] = event.reason
    facts["Note"] = event.note
    facts["Evidence"] = list(event.evidence)
    facts["Attachments"] = _attachment_links(pages, record)
    if original.hash:  # a supposed record has no hash, and was never recorded
        facts["Recorded"] = _when_and_by_whom(pages, original)
    if record.hash and record is not original:
        facts["Last corrected"] = _when_and_by_whom(pages, record)
    facts["Hash"] = record.hash
    filled_in = {label: value for label, value in facts.items() if value}
    return Facts(filled_in, "The record", listed=True)  # `listed`: one under another


def _when_and_by_whom(pages: ContractPages, record: Record) -> str:
    """Say when a record was stored, by whom and on whose behalf, and as which version."""
    recorded_at = readable(record.recorded_at.astimezone(pages.viewpoint.market.zone))
    person = by_whom(record.recorded_by, on_behalf_of(record))
    return f"{recorded_at}, {person}, as v{record.version}"


def _attachment_links(pages: ContractPages, record: Record) -> list[Linked | str]:
    """Return a link to each file attached to a record.

    A file of a retracted or corrected event may be withheld. Only its digest is shown then.
    """
    links: list[Linked | str] = []
    for attachment in record.event.attached:
        if attachment.digest in pages.withheld:
            links.append(f"A file that is withheld, whose SHA-256 is {attachment.digest}")
        else:
            links.append(Linked(attachment.name, Place("attachments", attachment.digest)))
    return links


def _corrections_table(pages: ContractPages, records: Sequence[Record]) -> Iterator[Listing]:
    """Yield a table with a row for each field that each correction changed, if there were any."""
    rows = []
    for replaced, correction in pairwise(records):
        changes = list(changed_fields(replaced.event, correction.event, pages.names))
        if not changes:  # a correction may change only the note, say, and still needs a row
            changes = [FieldChange("No figure or date", before="", after="")]
        recorded_at = correction.recorded_at.astimezone(pages.viewpoint.market.zone)
        reason = correction.event.reason
        had_attached = _attachment_links(pages, replaced)
        for change in changes:
            # `change` unpacks to the columns "changed", "was" and "became".
            rows.append((correction.version, recorded_at, *change, reason, had_attached))
    if rows:
        yield Listing("Corrections", pages.table_rows(_CORRECTION_COLUMNS, rows))
