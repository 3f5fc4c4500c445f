"""What the API returns: a Report or a Document from reading a store, a Receipt from writing."""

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
    """What a projection found, and the view that it was made from.

    Money and quantities are Decimals, times carry their offset, and what isn't known is None.
    """

    _sources: Sources | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> str:
        """The report as `--format json` prints it."""
        return self.render("json")

    def render(self, format: str = "table") -> str:
        """The report as the command prints it: table, json, csv, html or ics."""
        if format == "xlsx":
            raise Refusal(Fault("A workbook isn't text.", "Use `save`."))
        return render(self, format).decode("utf-8-sig")

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write it as table, json, csv, xlsx, html or ics: by default, as its suffix says.

        It replaces only a file with a report's suffix or .txt, and none that it was made from.
        """
        suffix = Path(path).suffix.removeprefix(".").lower()
        data = stream(self, format or (suffix if suffix in FORMATS else "table"))
        write_file(Path(path), data, rules.REPORT, self._sources)


@dataclass(frozen=True, kw_only=True)
class Document:
    """A draft for a person to sign."""

    title: str
    cautions: Sequence[str]  # why it shouldn't be sent as it is, which it says before anything else
    blanks: Sequence[str]  # what the record doesn't say, each marked in it
    warnings: Sequence[str]
    _letter: Letter = field(repr=False)
    _sources: Sources | None = field(default=None, repr=False, compare=False)

    def render(self, format: str = "html") -> bytes:
        """As html or docx."""
        if format == "docx":
            from ncess.render.word import as_docx

            return as_docx(self._letter)
        if format != "html":
            raise Refusal(Fault(f"A document can't be {format}.", "Name it .docx or .html."))
        return as_html(self._letter)

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, force: bool = False
    ) -> None:
        """Write it as docx or html: by default, as its suffix says.

        It replaces no file, since that may have been edited or signed, unless `force`.
        """
        suffix = format or Path(path).suffix.removeprefix(".").lower()
        data = self.render({"htm": "html"}.get(suffix, suffix or "unnamed"))
        write_file(Path(path), data, rules.letter(force), self._sources)


def keeping_sources(make: Callable[P, T]) -> Callable[P, T]:
    """Track what a function reads, and keep that with its report or document for `save`."""

    @wraps(make)
    def tracked(*arguments: P.args, **keywords: P.kwargs) -> T:
        with sources.tracking():
            result = make(*arguments, **keywords)
            if isinstance(result, Report | Document):
                return replace(result, _sources=sources.current())
            return result

    return tracked


class RecordedEvent(TypedDict):
    contract: str
    version: int
    type: str
    name: str
    at: date
    future: bool


class NewFinding(TypedDict):
    contract: str
    ref: str
    clause: str
    message: str


class StatusChange(TypedDict):
    contract: str
    as_at: datetime
    figure: str  # a key of the status report's summary
    before: Any
    after: Any


class Cost(TypedDict):
    contract: str
    total_change: Decimal  # to its payments up to its end, without GST, if nothing else happens
    unmeasured: int  # activations that can't be priced yet, which make it provisional
    caveats: list[Worded]  # why the contract's money isn't final, once the events are recorded


class CallCost(TypedDict):
    """What the unmeasured intervals of a call cost if they are delivered in full, without GST."""

    contract: str
    activation: str
    before: Decimal | None  # None for a new call
    after: Decimal | None  # None for one that is cancelled or retracted
    price_missing: bool  # if so, the amounts leave out the intervals that have no price


class Start(TypedDict):
    """When service starts, under terms that were just recorded or corrected."""

    contract: str
    starts_at: datetime | None  # None while a condition is unmet, or if it never starts
    conditions_not_given: list[str]  # those of the form's Schedule 1 that the terms leave out
    message: str


class Unstarted(TypedDict):
    """A contract under which nothing is payable, so that its cost supposes that service starts."""

    contract: str
    unmet_conditions: list[str]
    ended: bool  # if so, it never will start


class MovedDate(TypedDict):
    contract: str
    what: str  # the code of a ground or a deadline, or credits
    subject: str | None  # for credits, their MW
    figure: str  # a ground's opened or closed, a deadline's due, or the credits' from
    before: date | None
    after: date | None
    clause: str


class FileLayout(TypedDict):
    """How one meter or temperature file was read, in a sentence."""

    file: str
    how: str


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What an append or an import did, or on a dry run would do."""

    dry_run: bool
    recorded: Sequence[RecordedEvent]
    skipped: int  # events that were already held
    warnings: Sequence[str]
    flags: Sequence[NewFinding]
    status_changes: Sequence[StatusChange]
    heads: Mapping[str, str] = field(default_factory=dict)  # each contract's new head hash
    readings: Mapping[str, int] = field(default_factory=dict)  # new, held, changed and skipped
    layouts: Sequence[FileLayout] = ()
    costs: Sequence[Cost] = ()
    dates_moved: Sequence[MovedDate] = ()
    starts: Sequence[Start] = ()
    call_costs: Sequence[CallCost] = ()  # which `costs` leaves out, since they aren't measured
    unstarted: Sequence[Unstarted] = ()
    effects_unknown: Sequence[str] = ()  # contracts whose flags, costs and dates are left out
