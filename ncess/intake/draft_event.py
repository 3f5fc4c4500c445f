"""A draft: one event as it was written, before its values are typed or checked.

The readers of tables, of YAML and JSON documents, and of Python values all make drafts, so that the
code that stores events needn't know the format. `ncess.intake.events` then parses the values. A
Fault is a message with a place in a file, and serves for a warning too. A layout is a file in which
the user says how to read a spreadsheet.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ncess.intake.field_readers import read_name
from ncess.intake.model_fields import is_blank
from ncess.intake.spelling import Unreadable
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault
from ncess_domain.history.proposal import Source

NO_CONTRACT = Fault("The event names no contract.", "Add one.", field="contract")


class Draft(NamedTuple):
    """A Draft holds an event's untyped fields, and what its reader noticed about them."""

    contract: str | None  # None if neither the event nor its file names one
    fields: Mapping[str, object]  # with its `type`, and without its `contract`
    source: Source  # its file and line
    folder: Path | None = None  # its file's folder, from which the paths of attachments start
    warnings: Sequence[Fault] = ()  # the first draft of a file or sheet carries all of its warnings
    # How the order of day and month, as in 5/1/2026, was decided: the user "stated" it, or it is
    # "doubtful" because either order fits the file. In both cases the same row may already be
    # stored with the other order, which is checked later. None means that only one order fits.
    date_order: Literal["stated", "doubtful"] | None = None
    # If a layout said to swap day and month in the date cells, these are the values before the
    # swap.
    dates_as_shown: Mapping[str, object] | None = None
    # Signs that the row may not mean what it says, such as being struck through. Any doubt refuses
    # the event, unless the same event is already stored.
    doubts: Sequence[Fault] = ()
    # True if a layout says to skip the row. It isn't stored, but its type is noted, so that the
    # user can be warned if its event was stored earlier and still counts.
    is_left_out: bool = False
    event: Event | None = None  # the object itself, if a program gave one and not a mapping


def make_draft(
    fields: dict[str, object], source: Source, shared_contract: str | None, faults: list[Fault]
) -> Draft:
    """Make a draft, removing `contract` from `fields`.

    `shared_contract` is the contract that was named for a whole list of events, if any. Add to
    `faults` if the event's own contract name is unreadable, or differs from the shared name.
    """
    own_contract = read_contract_name(fields.pop("contract", None), source, faults)
    if own_contract and shared_contract and own_contract != shared_contract:
        problem = f"The event names contract {own_contract}, but is listed under {shared_contract}."
        faults.append(source.locate(Fault(problem, "Keep one.", field="contract")))
    return Draft(own_contract or shared_contract, fields, source)


def read_contract_name(value: object, source: Source, faults: list[Fault]) -> str | None:
    """Return a contract's name, or None if it is blank or unreadable (which adds a fault)."""
    if is_blank(value):
        return None
    try:
        return read_name(value)
    except Unreadable as error:
        faults.append(source.locate(error.fault(field="contract")))
        return None
