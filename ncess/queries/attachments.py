"""Lists and finds the files that are attached to a history's events, for `ncess attachment`.

A history is all the stored records of one contract or facility, and each record holds one event.
A later record may correct or retract an event, but nothing is ever removed, so the files of such
events are found too. A file is stored under its digest, which is the SHA-256 of its bytes, and two
different files may have the same name.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from ncess.queries.next_step import spell_command
from ncess.queries.viewpoint import market_of
from ncess.render.content import Display
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Report
from ncess_domain.attachments import Attachment
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.history.withheld import withheld_digests

SHORTEST_DIGEST = 8  # hexadecimal digits; fewer could be a file's name, or match by chance


class AttachmentRow(NamedTuple):
    """Holds one row of the list of attachments: one file of one record."""

    name: str  # of the file
    event: str  # the name of the event that it is attached to
    version: int  # the number of the record in its history
    recorded_at: datetime
    digest: str
    # True if only retracted or corrected events have this file. Such a file may have been attached
    # by mistake and belong to another party, so it is left out of exports that others may receive.
    withheld: bool


def attachments_report(history: History) -> Report:
    """Return the report that lists a history's attached files, in order of recording."""
    rows = list(_attachment_rows(history))
    summary = {"files": len({row.digest for row in rows})}
    # A terminal shows only these three columns, so that a whole digest fits on one line.
    display = Display(brief="name event digest")
    with_raw_values = exact_report(summary, AttachmentRow._fields, rows, display=display)
    with_printable_values = presented(with_raw_values, name="attachments")
    return replace(
        with_printable_values,
        contract=history.id,
        version=history.version,
        head=history.records[-1].hash,  # identifies exactly which history was reported on
    )


def find_attachment(history: History, wanted: str) -> Attachment:
    """Find a file by its digest, the start of its digest, or its name.

    Refuse `wanted` if it matches no file, or matches several different files.
    """
    rows = list(_attachment_rows(history))
    matches = _rows_matching(rows, wanted)
    if not matches:
        how_to_list = f"`{spell_command('attachment', history.id)}` lists them."
        # The remedy offers a similar name if there is one.
        remedy = suggest(wanted, (row.name for row in rows), otherwise=how_to_list)
        raise NotFound(Fault(f"{history.id} has no attachment named {wanted}.", remedy))
    files = {row.digest: row for row in matches}
    if len(files) > 1:
        # The first 16 digits of a digest are enough to pass back as `wanted`.
        listed = ", ".join(f"{row.digest[:16]} (with {row.event})" for row in files.values())
        problem = f"{len(files)} different files are named {wanted}."
        raise Refusal(Fault(problem, f"Give the digest of one: {listed}."))
    return Attachment(matches[0].name, matches[0].digest)


def _attachment_rows(history: History) -> Iterator[AttachmentRow]:
    """Yield a row for each file of each record."""
    # A correction is listed under the name of the event that it corrects.
    event_name_by_record_name = LatestVersions(history.records).aliases
    market_time_zone = market_of(history).zone
    withheld = withheld_digests(history)
    for record in history.records:
        for file_name, digest in record.event.attached:
            yield AttachmentRow(
                name=file_name,
                event=event_name_by_record_name[record.name],
                version=record.version,
                recorded_at=record.recorded_at.astimezone(market_time_zone),
                digest=digest,
                withheld=digest in withheld,
            )


def _rows_matching(rows: Sequence[AttachmentRow], wanted: str) -> list[AttachmentRow]:
    """Return the rows that match by digest; else by exact name; else by name in any case."""
    _, _, digits = wanted.lower().rpartition("sha256:")  # that prefix is optional
    by_digest = [row for row in rows if row.digest.startswith(digits)]
    if by_digest and len(digits) >= SHORTEST_DIGEST:
        return by_digest
    if by_exact_name := [row for row in rows if row.name == wanted]:
        return by_exact_name
    return [row for row in rows if row.name.casefold() == wanted.casefold()]
