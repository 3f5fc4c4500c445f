"""Builds two pages: "History", which lists every record, and "Check it yourself".

The second describes an audit pack: a folder from which anyone can check the figures without ncess.
A `Place` is a page's address with its options. `pages.viewpoint` is the contract as it is shown.

A record is one entry in a contract's history, numbered by its version. A correction is a new record
that replaces an earlier record of the same event. The as-at is the moment that the pages describe.
Each record's hash covers the one before, so the last hash, the "head", vouches for them all.
"""

from collections.abc import Iterable, Iterator, Sequence

from ncess.pages.contract_pages import ContractPages
from ncess.pages.event_words import changed_fields, summarise_event, type_in_words
from ncess.pages.frame import report_title
from ncess.pages.reports import paged_table
from ncess.queries.log import read_log_filter
from ncess.render.blocks import (
    Facts,
    Linked,
    Page,
    PageBlock,
    Place,
    RelatedLinks,
    Remark,
    Verbatim,
)
from ncess.render.content import Lines, Row
from ncess.reports.log import lay_out_log, lay_out_marked_log
from ncess.reports.log_filter import LogFilter, is_correction
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.exact import counted
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.records import Record

_MOST_LINKS_TO_ACTORS = 10  # a register may name someone new on every row
_PURPOSE_OF_PACK_FILES = {
    "workbook.xlsx": "Formulas that work the figures out again, beside ours; then the reports",
    "events.jsonl": "Every event as stored, with its hash, even those dated after the as-at",
    "terms.json": "The terms, and the interpretations in use",
    "readings.csv": "The readings that the figures use, and the imports that they came from",
    "manifest.sha256": "The SHA-256 of every other file",
}


def history_page(pages: ContractPages, place: Place) -> Page:
    """Build the list of records dated up to the as-at or, with `?later=1`, of those after it.

    The options `recorded_by`, `actor`, `type` and `corrections` narrow it, as they do `ncess log`.
    """
    only = read_log_filter(
        place.option("recorded_by") or None,
        place.option("actor") or None,
        place.option("type") or None,
        corrections=bool(place.option("corrections")),
    )
    viewpoint = pages.viewpoint
    records_so_far = []
    later_records = []
    for record in filter(only.keeps, viewpoint.history.records):
        happened_at = start_of(record.event.at)  # `at` may be a time, or just a date
        if happened_at > viewpoint.view.as_at:
            later_records.append(record)
        else:
            records_so_far.append(record)
    if place.option("later"):
        return _later_events_page(pages, place, later_records, only)

    log = _log_report(pages, only)
    blocks: list[PageBlock] = [*_narrowing_remarks(only), Facts(log.summary)]
    if later_records:
        text = f"The store also holds {counted(len(later_records), 'event')} dated after the as-at."
        link = Linked("See them.", place.with_options(later=1, page=None))
        blocks.append(Remark(f"{text} They count for nothing here.", links=[link]))
    first_page = place.with_options(page=None)
    blocks += [
        RelatedLinks(list(_links_by_person(records_so_far, first_page, only))),
        paged_table("", history_rows(pages, records_so_far), place),
        RelatedLinks(
            _links_by_type(records_so_far, first_page, pages.names), "Show only one type of event"
        ),
    ]
    return Page(
        "History", blocks, about="Every event, in the order in which it was recorded.", report=log
    )


def _narrowing_remarks(only: LogFilter) -> list[Remark]:
    """Return a remark that says how the list is narrowed, or none if it isn't."""
    link = Linked("See every record.", Place("history"))
    return [Remark(notice, links=[link]) for notice in only.notices]


def _links_by_person(records: Sequence[Record], place: Place, only: LogFilter) -> Iterator[Linked]:
    """Yield links that narrow the list to its corrections, to a recorder, or to an actor."""
    if not only.corrections and any(is_correction(record.event) for record in records):
        yield Linked("Only corrections and retractions", place.with_options(corrections=1))
    if only.recorded_by is None:
        users = {
            record.person: record.recorder.user
            for record in records
            if record.recorder and record.hash
        }
        for user in sorted(users.values()):
            yield Linked(f"Only those by {user}", place.with_options(recorded_by=user))
    if only.actor is None:
        actors = {str(record.event.actor) for record in records if record.is_on_behalf}
        for actor in sorted(actors)[:_MOST_LINKS_TO_ACTORS]:
            yield Linked(f"Only those on behalf of {actor}", place.with_options(actor=actor))


def _links_by_type(records: Sequence[Record], place: Place, names: QuantityNames) -> list[Linked]:
    """Return a link for each type of event in the list, unless it has only one."""
    event_types = {type(record.event) for record in records}
    links = [
        Linked(type_in_words(event_type, names), place.with_options(type=event_type.__name__))
        for event_type in event_types
    ]
    return sorted(links) if len(links) > 1 else []


def _later_events_page(
    pages: ContractPages, place: Place, records: Sequence[Record], only: LogFilter
) -> Page:
    """Build the list of records dated after the as-at, with a warning that they don't count."""
    text = "These are dated after the as-at, so they count for nothing in its figures."
    link = Linked("See those that count.", place.with_options(later=None, page=None))
    warning = Remark(text, tone="warn", lead="Still to come.", links=[link])
    # The table has no title. It downloads as just these rows, since the page has no report.
    table = paged_table("", history_rows(pages, records), place, own_download=True)
    return Page("Later events", [warning, *_narrowing_remarks(only), table])


def _log_report(pages: ContractPages, only: LogFilter) -> Report:
    """Return the report that `ncess log` gives, which is what the page downloads as."""
    viewpoint = pages.viewpoint
    if viewpoint.options.as_at is None:  # list everything, and mark events that are still to come
        log = lay_out_marked_log(viewpoint.history, viewpoint.aggregate, only=only)
    else:  # the reader chose an as-at, so leave out the events after it
        log = lay_out_log(viewpoint.history, viewpoint.aggregate, whole=False, only=only)
    return viewpoint.headed("log", log)  # adds the contract's name and the times


def history_rows(pages: ContractPages, records: Iterable[Record]) -> list[Row]:
    """Return a table row for each record: what it says, and when and by whom it was recorded."""
    zone = pages.viewpoint.market.zone
    rows: list[Row] = []
    for record in records:
        # A correction has a name of its own, but is listed under the name of the original event.
        event_name = pages.amendments.aliases[record.name]
        rows.append(
            {
                "version": record.version,
                "event": event_name,
                "at": record.event.at,
                "what": type_in_words(type(record.event), pages.names),
                "says": Lines(_describe_record(record, pages.records[event_name], pages.names)),
                "recorded": record.recorded_at.astimezone(zone).replace(second=0),
                "recorded_by": record.recorded_by if record.hash else None,
                "actor": record.event.actor,
            }
        )
    return rows


def _describe_record(
    record: Record, records_of_event: Sequence[Record], names: QuantityNames
) -> Iterator[str]:
    """Yield lines on whether a record was corrected, what it says or changes, and its note.

    `records_of_event` is the event's original record, and then each of its corrections.
    """
    event = record.event
    index = [sibling.version for sibling in records_of_event].index(record.version)
    if index + 1 < len(records_of_event):
        yield f"No longer stands: v{records_of_event[index + 1].version} corrected it."
    if index > 0:
        replaced = records_of_event[index - 1]
        changes = [
            f"{change.label} was {change.before}, and is {change.after}."
            for change in changed_fields(replaced.event, event, names)
        ]
        yield " ".join([f"Corrects v{replaced.version}.", *changes, event.reason or ""])
    elif summary := summarise_event(event, names):
        yield summary
    if event.note:
        yield f"Note: {event.note}"


def check_it_yourself_page(pages: ContractPages, place: Place) -> Page:
    """Build the page that says what an audit pack holds, and how to check it.

    The page has links both to a pack's files and to the download of a pack. The same page is shown
    in a pack and on the server, and the renderer drops the links that lead nowhere: a pack keeps
    the links to its files, and the server keeps the link to the download.
    """
    file_links = {
        purpose: Linked(file_name, Place("file", file_name))
        for file_name, purpose in _PURPOSE_OF_PACK_FILES.items()
    }
    csv_links = [
        Linked(report_title(name), Place("file", f"reports/{name}.csv"))
        for name in [*pages.report_names, "log"]
    ]
    head = pages.heading.head  # the hash of the last record that these pages use
    what_the_check_proves = (
        "That checks each file against the manifest, rehashes the events, and prints two digests. "
        "The first is the manifest's SHA-256. If it is the one that the pack's maker sent you "
        f"separately, no file has changed since. The second is the head, which must be {head}. "
        "Compare it with a head that was kept somewhere else: anyone who can write to a store can "
        "rebuild its chain."
    )
    blocks = [
        RelatedLinks([Linked("Download this view as an audit pack", Place("pack"))]),
        Facts(file_links, "What a pack holds", listed=True),
        RelatedLinks(csv_links, "Every report, as CSV"),
        Verbatim("python check_events.py", "In the pack's folder"),
        Remark(what_the_check_proves),
    ]
    return Page("Check it yourself", blocks, "Every figure can be worked out again without ncess.")
