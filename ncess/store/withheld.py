"""Makes the note that stands in for a withheld block, and the words that tell a user of it.

A block is an attached file or some meter readings, stored under its SHA-256 digest. A backup of
chosen contracts is meant to be handed to another party. So it withholds the blocks of events that
were retracted or corrected, which may have been attached by mistake.

The backup has a small note in place of each withheld block, so that a store which is restored from
it can tell a withheld block from a lost one. The note is stored under the digest of its own text.
That leaves the withheld block's digest free, in case the real block is supplied later.
"""

from hashlib import sha256
from typing import NamedTuple

from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import Record

NOTE_OPENING = b"ncess withheld sha256:"  # the withheld block's digest follows


class Note(NamedTuple):
    """Holds a block whose text says that another block was withheld."""

    digest: str  # of the note itself
    data: bytes


class Withheld(Refusal):
    """Reports that the store came from a backup that left out what was asked for."""


def note_for(digest: str) -> Note:
    """Return the note that stands in for the block with this digest."""
    data = NOTE_OPENING + digest.encode()
    return Note(sha256(data).hexdigest(), data)


def withheld(description: str) -> Withheld:
    """Return the error for a withheld block. `description` is such as "attachment mail.pdf"."""
    problem = (
        f"The {description} was withheld from the backup that this store came from, because its "
        "event had been retracted or corrected."
    )
    remedy = (
        "Ask whoever made the backup for it. Reports don't need it, unless --known-at or --since "
        "goes back to before that."
    )
    return Withheld(Fault(problem, remedy))


def describe_withheld(record: Record, digest: str) -> str:
    """Return a sentence that says which of a record's files or readings was withheld.

    A digest that isn't an attachment's is a block of readings. The sentence then names only the
    import, so it is the same for each of that import's blocks.
    """
    file_names = {attachment.digest: attachment.name for attachment in record.event.attached}
    event_label = f"{record.contract} v{record.version}"
    if digest in file_names:
        return (
            f"The file {file_names[digest]} of {event_label} was withheld, because that event was "
            "retracted or corrected."
        )
    return f"The readings of {event_label} were withheld, because that import was retracted."
