"""Defines `Event`, and the base classes from which every type of event is built.

An event is one thing that happened under a contract with AEMO, the market operator. Users write
events in files, and the store keeps them for good. A subclass's name is the `type` that users
write, and its docstring and field descriptions are printed as help.

Pydantic fields are what one event says, and are stored. Class variables are what the type means,
and are never stored. Reports read those facts from the class, and keep no lists of types. A
`Moment` is a date or a time, and a `Fault` is one reason for refusing an event. A form is a kind of
standard contract, and lists the event types that it allows. An as-at view is the history as it
stood at a chosen moment, with corrections and retractions applied. The provider is the party that
supplies the service to AEMO. An event's `at` is when it was notified, decided or received, which
may be long after the time that it is about.
"""

from collections.abc import Iterator
from datetime import date, datetime
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from ncess_domain.attachments import Attachment
from ncess_domain.calendar import NEVER, end_of, start_of
from ncess_domain.codes import Cited
from ncess_domain.faults import Fault
from ncess_domain.values import File, Moment, Name, Text


def about(description: str, default: Any = ...) -> Any:
    """Declare a field, with the description that help prints.

    Pydantic takes a default of `...` to mean that the field is required.
    """
    return Field(default, description=description)


def from_field(description: str, default: Any = ...) -> Any:
    """Declare the field that users call `from`. That is a keyword, so Python calls it `from_`."""
    return Field(default, alias="from", description=description)


class ServiceDays(NamedTuple):
    """Holds the days of service that one field of an event names. Both ends are included."""

    field: str  # the field's name, for a refusal to point at
    first: date
    last: date

    @classmethod
    def on(cls, field: str, moment: date) -> "ServiceDays":
        """Return the one day on which a date or a time falls."""
        day = moment.date() if isinstance(moment, datetime) else moment
        return cls(field, day, day)


class ReachesBack(Enum):
    """Says whether an event can bear on a time before its `at`.

    The `decisions` report asks whether each of AEMO's decisions was justified, with hindsight. So
    it counts later events that tell of the time before the decision, such as an outage that was
    notified late. It leaves out the other later events.
    """

    NEVER = auto()  # it is a party's act, such as a waiver, which can't justify an earlier decision
    TO_ITS_START = auto()  # it tells what happened from its own `start` on, and nothing earlier
    TO_ANY_TIME = auto()  # it may change what is known of any time, as meter data does


class Event(BaseModel):
    """An event is something that happened. This class has the fields that every type shares."""

    # `defer_build` builds a type's validator only when it is first used, so that importing is
    # quick. `serialize_by_alias` stores `from_` under the name `from`.
    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, defer_build=True, serialize_by_alias=True
    )

    # These facts have no default, because a wrong guess would give a wrong report. A contract form
    # refuses to list a type that leaves one out.
    reaches_back: ClassVar[ReachesBack]
    # True if the provider's earnings can depend on this type of event. When such an event has a
    # date that looks mistyped, reports mark the earnings that it could affect as not final.
    moves_payment: ClassVar[bool]
    # The rules, deadlines and topics that reports quote a clause number for, once such an event
    # exists. A form that allows this type must give a clause number for each of them.
    cites: ClassVar[tuple[Cited, ...]]

    # These facts have a default that suits most types.
    example: ClassVar[str] = ""  # the type's own fields in YAML, for help to show
    # Raising the version needs an upcaster: a function that converts events stored in the old form.
    schema_version: ClassVar[int] = 1
    # By default, an event may be dated up to a year before the contract was signed. The first of
    # these two lifts that limit. The second tightens it, and refuses any `at` before the signing.
    may_predate_signing: ClassVar[bool] = False
    alters_the_contract: ClassVar[bool] = False
    # True if the amounts of such events add up, so that a duplicate would count its money twice.
    is_cumulative: ClassVar[bool] = False
    is_remark: ClassVar[bool] = False  # True if it is kept for the record, and moves no figure
    # True if it is about the team's own books. It is then never flagged, and never reconciled.
    is_bookkeeping: ClassVar[bool] = False

    at: Moment = about("When it was notified, decided or received")
    ref: Name | None = about("Your own name for it, unique in the contract", None)
    corrects: Name | None = about("The event that this one replaces whole", None)
    reason: Text | None = about("Why, above all for a correction or a retraction", None)
    note: Text | None = about("Anything worth remembering", None)
    evidence: tuple[Text, ...] = about("Document references", ())
    actor: Name | None = about("On whose behalf it is recorded (default: your user name)", None)
    # The default is None, which isn't stored. An empty tuple would be stored, and so would change
    # the bytes and the hash of every event that has no attachments.
    attachments: tuple[File, ...] | None = about("Files to keep with it, by their paths", None)

    @classmethod
    def unstated_facts(cls) -> list[str]:
        """Return the names of the class variables that have no default and that this type omits."""
        return sorted(name for name in cls.__class_vars__ if not hasattr(cls, name))

    @property
    def attached(self) -> tuple[Attachment, ...]:
        """Return the files that are kept with the event, each with its name and digest."""
        if not self.attachments:
            return ()
        return tuple(map(Attachment.parse, self.attachments))

    def faults(self) -> Iterator[Fault]:
        """Yield what is wrong with this event, judged by its own fields alone.

        The base class finds nothing, and subclasses add their checks. They run only when an event
        is appended, so a check that is added later never stops a stored history from loading.
        """
        return iter(())

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the days that the event is about. Days far outside the contract are refused.

        By default those are its `from` and `until`, if it has them.
        """
        fields = vars(self)  # only some subclasses have these two fields
        if fields.get("from_"):
            yield ServiceDays.on("from", fields["from_"])
        if fields.get("until"):
            yield ServiceDays.on("until", fields["until"])


class Period(Event):
    """A period is an event about a stretch of time, from `start` up to but excluding `end`."""

    from_: Moment = from_field("When the period starts")
    until: Moment = about("When it ends; a bare date includes that day")

    @property
    def start(self) -> datetime:
        """Return when the period starts. A bare date means the start of that day."""
        return start_of(self.from_)

    @property
    def end(self) -> datetime:
        """Return when the period ends. A bare date includes that day.

        An `OpenPeriod` may have no `until`. Its end is then NEVER, a time later than any other.
        """
        return NEVER if self.until is None else end_of(self.until)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if the period is empty or runs backwards."""
        if self.end <= self.start:
            yield Fault(
                f"The period ends ({self.until}) no later than it starts ({self.from_}).",
                "Give an until that is after from.",
                field="until",
            )


class OpenPeriod(Period):
    """An open period may leave out `until`, and then runs until a later event ends it."""

    until: Moment | None = about("When it ends; without it, it stays open", None)  # type: ignore[assignment]


class Change(Event):
    """A change is an event that takes effect at a stated time, and has no end of its own."""

    from_: Moment | None = from_field("When it takes effect (default: at)", None)

    @property
    def start(self) -> datetime:
        """Return when the change takes effect: at `from` if that is given, and else at `at`."""
        return start_of(self.from_ or self.at)


class FormalNotice(Event):
    """A formal notice is given in writing, and counts from when it is taken to be received."""

    posted: bool = about("Whether it went by post", False)


class Opening(Event):
    """An opening is a history's first event. It stores every default that a figure depends on."""


class Import(Event):
    """An import brings in readings from a file.

    The readings are too many to keep in the event. They are stored apart, in compressed blocks
    that the event names by their SHA-256 digests.
    """

    may_predate_signing = True  # its readings may be from long before the contract
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    def block_digests(self) -> Iterator[str]:
        """Yield the digest of each block that the import needs."""
        raise NotImplementedError


class EventRetracted(Event):
    """An event was recorded in error, and drops out of every as-at view. `at` may be left out."""

    example = "target: OUT-1, reason: Belongs to another contract"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    target: Name = about("The event to retract")
