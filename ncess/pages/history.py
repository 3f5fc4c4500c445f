"""The history, and how to check it."""

from collections.abc import Iterable, Iterator, Sequence

from ncess.pages.fields import changes, summary_of, type_words
from ncess.pages.frame import report_title
from ncess.pages.reports import paged
from ncess.pages.site import ContractPages
from ncess.render.blocks import Facts, Linked, Onward, Page, PageBlock, Place, Remark, Verbatim
from ncess.render.content import Lines, Row
from ncess.reports.log import lay_out_log, lay_out_marked_log
from ncess_domain.calendar import start_of
from ncess_domain.exact import counted
from ncess_domain.history.records import Record

_FILES = {
    "workbook.xlsx": "Formulas that work the figures out again, beside ours; then the reports",
    "events.jsonl": "Every event as stored, with its hash, even those dated after the as-at",
    "terms.json": "The terms, and the interpretations in use",
    "readings.csv": "The readings that the figures use, and the imports that they came from",
    "manifest.sha256": "The SHA-256 of every other file",
}


def history_page(site: ContractPages, place: Place) -> Page:
    seen = site.seen
    if seen.options.as_at is None:
        log = seen.headed("log", lay_out_marked_log(seen.history, seen.aggregate))
    else:
        log = seen.headed("log", lay_out_log(seen.history, seen.aggregate, whole=False))
    so_far: list[Record] = []
    later: list[Record] = []
    for record in seen.history.records:
        (later if start_of(record.event.at) > seen.view.as_at else so_far).append(record)
    blocks: list[PageBlock] = [Facts(log.summary)]
    if place.option("later"):
        text = "These are dated after the as-at, so they count for nothing in its figures."
        back = Linked("See those that count.", Place("history"))
        blocks = [Remark(text, "warn", "Still to come.", [back])]
        return Page(
            "Later events",
            [*blocks, paged("", [*lines(site, later)], place, own_download=True)],
        )
    if later:
        text = f"The store also holds {counted(len(later), 'event')} dated after the as-at."
        link = Linked("See them.", Place("history").asking(later=1))
        blocks.append(Remark(f"{text} They count for nothing here.", links=[link]))
    blocks.append(paged("", [*lines(site, so_far)], place))
    return Page("History", blocks, "Every event, in the order in which it was recorded.", log)


def lines(site: ContractPages, records: Iterable[Record]) -> Iterator[Row]:
    for record in records:
        name = site.amendments.aliases[record.name]
        yield {
            "version": record.version,
            "event": name,
            "at": record.event.at,
            "what": type_words(type(record.event)),
            "says": Lines(_says(record, site.records[name])),
            "recorded": record.recorded_at.astimezone(site.seen.market.zone).replace(second=0),
            "actor": record.event.actor,
        }


def _says(record: Record, family: Sequence[Record]) -> Iterator[str]:
    event, number = record.event, [each.version for each in family].index(record.version)
    if family[number + 1 :]:
        yield f"No longer stands: v{family[number + 1].version} corrected it."
    if number:
        old = family[number - 1]
        moved = (f"{name} was {was}, and is {now}." for name, was, now in changes(old.event, event))
        yield " ".join([f"Corrects v{old.version}.", *moved, event.reason or ""])
    elif text := summary_of(event):
        yield text
    if event.note:
        yield f"Note: {event.note}"


def record_page(site: ContractPages, place: Place) -> Page:
    """A pack links to its own files. A server has the pack to download."""
    head, names = site.heading.head, [*site.report_names, "log"]
    files = {purpose: Linked(name, Place("file", name)) for name, purpose in _FILES.items()}
    tables = [Linked(report_title(name), Place("file", f"reports/{name}.csv")) for name in names]
    text = (
        "That checks each file against the manifest, rehashes the events, and prints two digests. "
        "The first is the manifest's SHA-256. If it is the one that the pack's maker sent you "
        f"separately, no file has changed since. The second is the head, which must be {head}. "
        "Compare it with a head that was kept somewhere else: anyone who can write to a store can "
        "rebuild its chain."
    )
    blocks = [
        Onward([Linked("Download this view as an audit pack", Place("pack"))]),
        Facts(files, "What a pack holds", listed=True),
        Onward(tables, "Every report, as CSV"),
        Verbatim("python check_events.py", "In the pack's folder"),
        Remark(text),
    ]
    return Page("Check it yourself", blocks, "Every figure can be worked out again without ncess.")
