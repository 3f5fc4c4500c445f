"""A draft: one event as it was written, before its values are typed or checked.

The readers of tables, of YAML and JSON documents, and of Python values all make drafts, so that the
rest of an append needn't know the format. `ncess.intake.events` then types them. A Fault is a
message with a place in a file, and serves for a warning too.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ncess.intake.field_readers import read_name
from ncess.intake.model_fields import is_blank
from ncess.intake.spelling import Unreadable
from ncess_domain.faults import Fault
from ncess_domain.history.proposal import Source

NO_CONTRACT = Fault("The event names no contract.", "Add one.", field="contract")


class Draft(NamedTuple):
    """A Draft holds an event's untyped fields, and what its reader noticed about them."""

    contract: str | None  # None if neither the event nor its file names one
    fields: Mapping[str, object]  # with its `type`, and without its `contract`
    source: Source
    folder: Path | None = None  # its file's folder, from which the paths of attachments start
    warnings: Sequence[Fault] = ()  # the first draft of a file or sheet carries all of its warnings
    # An earlier append may have read day and month in the other order if the user has "stated"
    # one, or if the file could have either ("doubtful"). None means that it has only one reading.
    date_order: Literal["stated", "doubtful"] | None = None
    # If a layout exchanged day and month in date cells, these are those fields as they were.
    dates_as_shown: Mapping[str, object] | None = None
    doubts: Sequence[Fault] = ()  # about its meaning; each refuses it unless it is stored already
    is_left_out: bool = False  # if a layout says so; it then only shows which types its file lists


def make_draft(
    fields: dict[str, object], source: Source, shared_contract: str | None, faults: list[Fault]
) -> Draft:
    """Make a draft, taking `contract` out of the fields, and add to `faults` if that is unsound.

    `shared_contract` is the one that was named for a whole list of events, if there is one.
    """
    own_contract = read_contract_name(fields.pop("contract", None), source, faults)
    if own_contract and shared_contract and own_contract != shared_contract:
        problem = f"The event names contract {own_contract}, but is listed under {shared_contract}."
        faults.append(source.locate(Fault(problem, "Keep one.", field="contract")))
    return Draft(own_contract or shared_contract, fields, source)


def read_contract_name(value: object, source: Source, faults: list[Fault]) -> str | None:
    """Return a contract's name, or None if it is blank. An unreadable one also adds to `faults`."""
    if is_blank(value):
        return None
    try:
        return read_name(value)
    except Unreadable as error:
        faults.append(source.locate(error.fault(field="contract")))
        return None
