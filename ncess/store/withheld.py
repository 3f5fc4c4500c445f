"""The note that stands in for an attachment or readings which a backup withheld.

A note is an ordinary block, kept under its own SHA-256, so the file can still be stored later.
It is what tells a file that was withheld from one that has been lost.
"""

from hashlib import sha256
from typing import NamedTuple

from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import Record

NOTE_OPENING = b"ncess withheld sha256:"


class Note(NamedTuple):
    """A block that says that another was withheld."""

    digest: str
    data: bytes


class Withheld(Refusal):
    """The store came from a backup that left out what was asked for."""


def note_for(digest: str) -> Note:
    """Return the note that stands in for the block with this digest."""
    data = NOTE_OPENING + digest.encode()
    return Note(sha256(data).hexdigest(), data)


def withheld(what: str) -> Withheld:
    """Return the refusal for an attachment or a block of readings that was left out."""
    problem = (
        f"The {what} was withheld from the backup that this store came from, because its event "
        "had been retracted or corrected."
    )
    remedy = (
        "Ask whoever made the backup for it. Reports don't need it, unless --known-at or --since "
        "goes back to before that."
    )
    return Withheld(Fault(problem, remedy))


def withheld_notice(record: Record, digest: str) -> str:
    """Say what was withheld. Every block of one import gives the same sentence."""
    names = {attachment.digest: attachment.name for attachment in record.event.attached}
    event = f"{record.contract} v{record.version}"
    if digest in names:
        return (
            f"The file {names[digest]} of {event} was withheld, because that event was retracted "
            "or corrected."
        )
    return f"The readings of {event} were withheld, because that import was retracted."
