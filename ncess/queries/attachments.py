"""Finding the files that a history holds. Those of corrected and retracted events stay in it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from ncess.queries.next_step import command
from ncess.queries.viewpoint import market_of
from ncess.render.content import Display
from ncess.reports.sheet import exact_report, presented
from ncess.results import Report
from ncess_domain.attachments import Attachment
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import Amendments, History
from ncess_domain.history.withheld import withheld_digests

SHORTEST_DIGEST = 8


class AttachmentRow(NamedTuple):
    name: str
    event: str
    version: int
    recorded_at: datetime
    digest: str
    withheld: bool  # from packs, pages and backups of chosen contracts


def attachments(history: History) -> Iterator[AttachmentRow]:
    names, zone = Amendments(history.records).aliases, market_of(history).zone
    withheld = withheld_digests(history)
    for record in history.records:
        for name, digest in record.event.attached:
            recorded_at = record.recorded_at.astimezone(zone)
            event, is_withheld = names[record.name], digest in withheld
            yield AttachmentRow(name, event, record.version, recorded_at, digest, is_withheld)


def attachments_report(history: History) -> Report:
    rows = [*attachments(history)]
    summary = {"files": len({row.digest for row in rows})}
    display = Display(brief="name event digest")  # so that a digest fits on one line
    report = presented(
        exact_report(summary, AttachmentRow._fields, rows, display=display), "attachments"
    )
    head = history.records[-1].hash
    return replace(report, contract=history.id, version=history.version, head=head)


def find_attachment(history: History, wanted: str) -> Attachment:
    """By its digest or the start of that, or by its file name if only one file has it."""
    rows, digits = [*attachments(history)], wanted.lower().rpartition("sha256:")[2]
    by_digest = [row for row in rows if row.digest.startswith(digits)]
    matches = (
        (by_digest if len(digits) >= SHORTEST_DIGEST else [])
        or [row for row in rows if row.name == wanted]
        or [row for row in rows if row.name.casefold() == wanted.casefold()]
    )
    if not matches:
        otherwise = f"`{command('attachment', history.id)}` lists them."
        remedy = suggest(wanted, (row.name for row in rows), otherwise)
        raise NotFound(Fault(f"{history.id} has no attachment named {wanted}.", remedy))
    if len(files := {row.digest: row for row in matches}) > 1:
        listed = ", ".join(f"{row.digest[:16]} (with {row.event})" for row in files.values())
        problem = f"{len(files)} different files are named {wanted}."
        raise Refusal(Fault(problem, f"Give the digest of one: {listed}."))
    return Attachment(matches[0].name, matches[0].digest)
