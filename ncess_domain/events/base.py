"""What every event has."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from ncess_domain.attachments import Attachment
from ncess_domain.calendar import NEVER, end_of, start_of
from ncess_domain.faults import Fault
from ncess_domain.values import File, Moment, Name, Text


def about(description: str, default: Any = ...) -> Any:
    """A field with its meaning, as `ncess events` and the event reference print it."""
    return Field(default, description=description)


def from_field(description: str, default: Any = ...) -> Any:
    """The field that users call `from`, which Python keeps for itself."""
    return Field(default, alias="from", description=description)


class ServiceDays(NamedTuple):
    """The days of service that one field of an event names. Both ends are included."""

    field: str
    first: date
    last: date

    @classmethod
    def on(cls, field: str, moment: date) -> "ServiceDays":
        """Return the one day on which a date or a time falls."""
        day = moment.date() if isinstance(moment, datetime) else moment
        return cls(field, day, day)


class Event(BaseModel):
    """Something that happened. A subclass's name is its type, and its docstring its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, defer_build=True, serialize_by_alias=True
    )

    example: ClassVar[str] = ""  # its own fields, in YAML's flow style
    schema_version: ClassVar[int] = 1  # a rise needs an upcaster in the store
    looks_back: ClassVar[bool] = False  # whether it may be about a time long before signing
    alters_the_contract: ClassVar[bool] = False  # and so can't be dated before signing
    adds_up: ClassVar[bool] = False  # whether a second copy would count the same money again

    at: Moment = about("When it was notified, decided or received")
    ref: Name | None = about("Your own name for it, unique in the contract", None)
    corrects: Name | None = about("The event that this one replaces whole", None)
    reason: Text | None = about("Why, above all for a correction or a retraction", None)
    note: Text | None = about("Anything worth remembering", None)
    evidence: tuple[Text, ...] = about("Document references", ())
    actor: Name | None = about("Who recorded it (default: the login name)", None)
    # None, which isn't stored, so that an event without any has the bytes that it always had.
    attachments: tuple[File, ...] | None = about("Files to keep with it, by their paths", None)

    @property
    def attached(self) -> tuple[Attachment, ...]:
        return tuple(map(Attachment.parse, self.attachments)) if self.attachments else ()

    def faults(self) -> Iterator[Fault]:
        """What can't be true of this event alone. Asked when appending, never on replay."""
        return iter(())

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the days of service that the event is about, which have to lie near the term."""
        fields = vars(self)
        if fields.get("from_"):
            yield ServiceDays.on("from", fields["from_"])
        if fields.get("until"):
            yield ServiceDays.on("until", fields["until"])


class Period(Event):
    """An event about a stretch of time, which includes `from` and excludes `until`."""

    from_: Moment = from_field("When the period starts")
    until: Moment = about("When it ends; a bare date includes that day")

    @property
    def start(self) -> datetime:
        return start_of(self.from_)

    @property
    def end(self) -> datetime:
        return NEVER if self.until is None else end_of(self.until)

    def faults(self) -> Iterator[Fault]:
        if self.end <= self.start:
            yield Fault(
                f"The period ends ({self.until}) no later than it starts ({self.from_}).",
                "Give an until that is after from.",
                field="until",
            )


class OpenPeriod(Period):
    """A period that may run until a later event ends it."""

    until: Moment | None = about("When it ends; without it, it stays open", None)  # type: ignore[assignment]


class Change(Event):
    """An event that takes effect at a stated time."""

    from_: Moment | None = from_field("When it takes effect (default: at)", None)

    @property
    def start(self) -> datetime:
        return start_of(self.from_ or self.at)


class FormalNotice(Event):
    """A notice in writing, which counts from when it is taken to be received."""

    posted: bool = about("Whether it went by post", False)


class Opening(Event):
    """The first event of a history. It stores every default that a figure depends on."""


class Import(Event):
    """Readings from a file. They are kept apart, in blocks that the event names by SHA-256."""

    looks_back = True

    def block_digests(self) -> Iterator[str]:
        raise NotImplementedError


class EventRetracted(Event):
    """An event was recorded in error, and drops out of every as-at view. `at` may be left out."""

    example = "target: OUT-1, reason: Belongs to another contract"

    target: Name = about("The event to retract")
