"""Defines what the Python API returns: a `Report` or a `Document`, or a `Receipt` from writing.

A report is the answer to a question about a store: a summary and rows, under a heading that says
which moment it describes. Its fields are declared on `render.content.Content`. A document is a
drafted letter or invoice. A receipt says what an append or an import recorded, and what follows
from it, in the small dictionaries that are defined here.

A report or a document remembers its "sources", the files and stores that it was made from, so
that saving it can never replace one of them.

The dictionaries use some of the contracts' terms. An activation, or call, asks the provider to
deliver, and is "unmeasured" until its meter readings arrive. A condition must be met before the
service can start. Capacity Credits are the MW that a power facility is paid to have available.
An append is one write of events to the store. An import is an append made from a data file.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypedDict, TypeVar

from ncess.gate import rules, sources
from ncess.gate.files import write_file
from ncess.gate.sources import Sources
from ncess.render import FORMATS, render, stream
from ncess.render.content import Content
from ncess.render.letter import Letter, as_html
from ncess_domain.faults import Fault, Refusal
from ncess_domain.vocabulary import Worded

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Report(Content):
    """Holds the answer to a question about a store, and says which moment it describes.

    `summary` has its headline figures, and `rows` has a mapping from `columns` to values for each
    row. Money and quantities are Decimals, times carry their offset, and what isn't known is None.
    """

    _sources: Sources | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> str:
        """Return the report as `--format json` prints it."""
        return self.render("json")

    def render(self, format: str = "table") -> str:
        """Return the report as the command prints it: as table, json, csv, html or ics."""
        if format == "xlsx":
            raise Refusal(Fault("A workbook isn't text.", "Use `save`."))
        return render(self, format).decode("utf-8-sig")  # which drops any byte-order mark

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the report as table, json, csv, xlsx, html or ics: by default, as the suffix says.

        An unknown suffix gives a table. An existing file is replaced only if it has a report's
        suffix or .txt, and the report wasn't made from it.
        """
        if not format:
            suffix = _suffix_of(path)
            format = suffix if suffix in FORMATS else "table"
        # `rules.REPORT` is the policy on overwriting that is described above.
        write_file(Path(path), stream(self, format), rules.REPORT, self._sources)


@dataclass(frozen=True, kw_only=True)
class Document:
    """Holds a drafted notice or invoice, for a person to check and sign."""

    title: str
    cautions: Sequence[str]  # reasons not to send it as it is, which are printed at its top
    blanks: Sequence[str]  # details that the store lacks, each marked in the text to be filled in
    warnings: Sequence[str]  # for whoever drafts it; they aren't printed in it
    _letter: Letter = field(repr=False)
    _sources: Sources | None = field(default=None, repr=False, compare=False)

    def render(self, format: str = "html") -> bytes:
        """Return the bytes of the document as html or docx."""
        if format == "docx":
            # Imported late, so that other commands needn't wait for the Word renderer to load.
            from ncess.render.word import as_docx

            return as_docx(self._letter)
        if format != "html":
            raise Refusal(Fault(f"A document can't be {format}.", "Name it .docx or .html."))
        return as_html(self._letter)

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, force: bool = False
    ) -> None:
        """Write the document as docx or html: by default, as the path's suffix says.

        An existing file may have been edited or signed, so it is replaced only with `force`.
        """
        # With no format or suffix, `render` refuses with "A document can't be unnamed."
        format = format or _suffix_of(path) or "unnamed"
        if format == "htm":
            format = "html"
        write_file(Path(path), self.render(format), rules.letter(force), self._sources)


def _suffix_of(path: str | os.PathLike[str]) -> str:
    """Return a path's suffix in lower case, without its dot."""
    return Path(path).suffix.removeprefix(".").lower()


def keeping_sources(make: Callable[P, T]) -> Callable[P, T]:
    """Decorate a function, so that its report or document remembers which files it read.

    A result of any other type is returned unchanged.
    """

    @wraps(make)
    def tracked(*arguments: P.args, **keywords: P.kwargs) -> T:
        with sources.tracking():
            result = make(*arguments, **keywords)
            if isinstance(result, Report | Document):
                return replace(result, _sources=sources.current())
            return result

    return tracked


class RecordedEvent(TypedDict):
    """Identifies one event that was recorded."""

    contract: str
    version: int  # its number in the contract's history
    type: str
    name: str  # the name that the user gave it, or else its version, such as v12
    at: date  # when it happened: a date or a time
    future: bool  # `at` is still to come, so it doesn't count yet


class NewFinding(TypedDict):
    """Describes a flag that the new events raise: something that happened but shouldn't have."""

    contract: str
    ref: str  # the name of the event that is flagged
    clause: str
    message: str


class AttentionChange(TypedDict):
    """Describes an item of the report `attention` that the new events raise or clear."""

    contract: str
    change: str  # "new" or "cleared"
    kind: str
    subject: str | None
    what: str  # its sentence; for a cleared item, as it stood before


class StatusChange(TypedDict):
    """Holds one figure of `status` that the new events change."""

    contract: str
    as_at: datetime
    figure: str  # a key of the status report's summary
    before: Any
    after: Any


class Cost(TypedDict):
    """Says how far the new events move one contract's payments."""

    contract: str
    # The change in all that the contract will pay by its end, without GST, if nothing else happens.
    total_change: Decimal
    unmeasured: int  # how many activations lack readings; pricing them may alter `total_change`
    caveats: list[Worded]  # why the payments may still change; each is a code with a label


class CallCost(TypedDict):
    """Says what an activation's unmeasured intervals cost if delivered in full, without GST."""

    contract: str
    activation: str
    before: Decimal | None  # None for a new call
    after: Decimal | None  # None for a call that is cancelled or retracted
    price_missing: bool  # if so, the amounts leave out the intervals that have no price


class Start(TypedDict):
    """Says when service starts, under terms that were just recorded or corrected."""

    contract: str
    starts_at: datetime | None  # None while a condition is unmet, or if it never starts
    conditions_not_given: list[str]  # the standard contract's conditions that the terms leave out
    message: str
    # The rest are as signed, to be checked against the paper.
    earliest_start: date
    end_date: date  # or the last day of a reserve period
    value: Decimal  # of full availability, without GST
    value_per: str  # "year", or "reserve period" for a lump sum
    security: Decimal


class Unstarted(TypedDict):
    """Names a contract whose service hasn't started. Its `Cost` assumes that the service starts."""

    contract: str
    unmet_conditions: list[str]
    ended: bool  # if so, it never will start


class MovedDate(TypedDict):
    """Holds a date that the new events move.

    It is the date of a right to terminate (a ground), a deadline, or a change in Capacity Credits.
    """

    contract: str
    what: str  # the code of the ground or the deadline, or "credits"
    subject: str | None  # if `what` is "credits", the MW of those credits
    figure: str  # "opened" or "closed" for a ground, "due" for a deadline, "from" for credits
    before: date | None  # None if there was no such date
    after: date | None  # None if there will be none
    clause: str


class FileLayout(TypedDict):
    """Says, in a sentence, how one meter or temperature file was read."""

    file: str
    how: str


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """Says what an append or an import did, or on a dry run would do."""

    dry_run: bool
    recorded: Sequence[RecordedEvent]
    skipped: int  # how many events were already stored
    warnings: Sequence[str]
    flags: Sequence[NewFinding]
    status_changes: Sequence[StatusChange]
    heads: Mapping[str, str] = field(default_factory=dict)  # the hash of each contract's last event
    # How many meter readings were "new", "held" (stored already), "changed" and "skipped".
    readings: Mapping[str, int] = field(default_factory=dict)
    layouts: Sequence[FileLayout] = ()
    costs: Sequence[Cost] = ()
    dates_moved: Sequence[MovedDate] = ()
    starts: Sequence[Start] = ()
    call_costs: Sequence[CallCost] = ()  # for unmeasured calls, which `costs` leaves out
    unstarted: Sequence[Unstarted] = ()
    # The contracts whose flags, costs and dates are missing, because working them out failed.
    effects_unknown: Sequence[str] = ()
    attention: Sequence[AttentionChange] = ()  # findings are in `flags` instead
