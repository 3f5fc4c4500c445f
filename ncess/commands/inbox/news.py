"""Makes an inbox's report: a row for each file, and under that the news.

The news is how the list of what needs attention has changed since the previous run. Each run tells
it up to one moment, its "cutoff", and the next run starts from there. So every change is told once.
A view's as-at is the moment that it describes, and its known-at leaves out what was stored later.
The journal is the open store.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from ncess.commands.inbox.logbook import FileRow
from ncess.queries.answer import answer_report
from ncess.queries.options import ViewOptions
from ncess.render.content import Captions, Display, Lines, Row
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.clock import StoreClock
from ncess.store.journal import Journal
from ncess_domain.calendar import TICK
from ncess_domain.exact import counted

NEWS = "News"  # the title of the table
COLUMNS = (
    "file", "outcome", "contracts", "events", "readings", "moved_to", "moved_with", "reasons",
    "warnings",
)  # fmt: skip
_LABELS = {
    "recorded": "Files recorded",
    "held": "Files stored already",
    "refused": "Files refused",
    "waiting": "Files left for the next run",
    "news_since": "Previous run",
    "new": "Newly needing attention",
    "cleared": "No longer needing attention",
}


def cutoff_for_news(journal: Journal, clock: StoreClock) -> datetime:
    """Return a moment that follows every record in the store, and precedes every later one.

    A record is dated under the write lock, and can be seen only once it is committed. So the lock
    is taken here too, or a record dated just before the cutoff could be in no run's news.
    """
    with journal.database.explained(), journal.database.writing():
        just_before_now = clock() - TICK  # a coarse clock may date the next record `clock()`
        return max(just_before_now, journal.last_recorded_at() or just_before_now)


def attention_since(
    journal: Journal, since: datetime | None, cutoff: datetime, options: ViewOptions
) -> Report:
    """Return what has come to need attention, or ceased to. With no `since`, all of it is new."""
    if options.known_at is None:
        options = options._replace(as_at=options.as_at or cutoff, known_at=cutoff)
    attention = answer_report(journal, "attention", None, Scope(since=since), options, cutoff)
    if since is None:
        return replace(attention, rows=[{**row, "change": "new"} for row in attention.rows])
    return attention


def inbox_report(
    rows: Sequence[FileRow],
    waiting: Sequence[str],
    attention: Report | None,
    since: datetime | None,
    warnings: Sequence[str],
    notices: Sequence[str],
    *,
    dry_run: bool,
) -> Report:
    """Return the report of a run. `attention` is None if the run stopped before the news."""
    heading = attention or Report(name="")  # which gives the report its times
    outcomes = [row["outcome"] for row in rows]
    changes = [item["change"] for item in heading.rows]
    if since and heading.as_at:
        since = since.astimezone(heading.as_at.tzinfo)
    summary = {
        **{outcome: outcomes.count(outcome) for outcome in ("recorded", "held", "refused")},
        "waiting": list(waiting),
        "news_since": since,
        "new": changes.count("new") if attention else None,
        "cleared": changes.count("cleared") if attention else None,
        "dry_run": dry_run,
        "unreadable": heading.summary.get("unreadable", []),  # the contracts that are damaged
    }
    captions = Captions(
        labels=_LABELS,
        # A dry run has a notice of its own, and a first run's news is all that needs attention.
        hidden=["dry_run", *(key for key in ("waiting", "news_since") if not summary[key])],
        no_rows="No file was taken.",
    )
    return replace(
        heading,
        name="inbox",
        summary=summary,
        columns=COLUMNS,
        rows=list(rows),
        tables={NEWS: list(attention.rows)} if attention else {},
        warnings=[*warnings, *heading.warnings],
        _notices=[*notices, *heading._notices],
        _display=Display(
            reshape=_files_in_words,
            reshape_workings=_news_in_brief,
            template="news.html",
            captions=captions,
        ),
        _calendar=None,
    )


def _files_in_words(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield each file's row as a terminal or a page shows it, with its details in sentences."""
    for row in rows:
        yield {"file": row["file"], "outcome": row["outcome"], "details": Lines(_details(row))}


def _details(row: Row) -> Iterator[str]:
    """Yield what a file added and where it went, and then its reasons and warnings."""
    if row["outcome"] == "recorded":
        added = (row["readings"], "reading") if row["readings"] else (row["events"], "event")
        yield f"Recorded {counted(*added)} for {', '.join(row['contracts'])}."
    elif row["outcome"] == "held":
        yield "It has nothing new."
    yield from row["reasons"]
    yield from row["warnings"]
    if row["moved_to"] and (row["outcome"] == "refused" or row["moved_with"]):
        companions = f", with {', '.join(row['moved_with'])}" if row["moved_with"] else ""
        yield f"It is now {row['moved_to']}{companions}."


def _news_in_brief(items: Sequence[Row]) -> Iterator[Row]:
    """Yield the columns of the news that fit a terminal."""
    for item in items:
        yield {column: item[column] for column in ("change", "contract", "due", "what")}
