"""Looking up an event type by the name that a user wrote, and facts about the types' fields.

The readers of event files and spreadsheets call this. They often need to know whether a column
holds dates or money before they know the type of any row, so those questions are answered over all
event types together. Names are compared "squashed": without case, spaces or punctuation. A `Kind`
is a label in a field's annotation that says what its value means, such as "month".
"""

from datetime import date, datetime
from functools import cache, lru_cache
from typing import Any, get_args

from ncess.intake.model_fields import field_names, is_blank
from ncess.intake.spelling import Unreadable, quoted, squashed, value_as_text
from ncess_domain.events.base import Event
from ncess_domain.faults import suggest
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.values import Kind

# An event in a file may have these keys besides its own fields. `contract` and `type` say where it
# belongs and what it is. If it corrects some fields of an earlier event, then `amends` names
# that event, and `clears` lists any fields to empty.
ENVELOPE_KEYS = ("contract", "type", "amends", "clears")

_WHERE_TYPES_ARE_LISTED = "`ncess events` lists the types."
# A user's text is cut to this many characters before it becomes a key in the two caches below.
_LONGEST_NAME = 100


def event_type(value: object) -> type[Event]:
    """Return the event type that a value names, or raise Unreadable if it names none.

    Case and spacing don't matter: "invoice issued" names InvoiceIssued.
    """
    if is_blank(value):
        raise Unreadable("The event has no type.", f"Add one. {_WHERE_TYPES_ARE_LISTED}")
    name = value_as_text(value, "an event type")
    event_class = EVENT_TYPES.get(name) or _type_in_any_spelling(name[:_LONGEST_NAME])
    if event_class is None:
        remedy = _remedy_for_unknown_type(name[:_LONGEST_NAME])
        raise Unreadable(f"There is no event type {quoted(name)}.", remedy)
    return event_class


def type_if_known(value: object) -> type[Event] | None:
    """Return the event type that a value names, or None if it names none."""
    try:
        return event_type(value)
    except Unreadable:
        return None


# The next two functions are cached, because a long file may repeat one misspelling on every row.
@lru_cache(maxsize=1024)
def _type_in_any_spelling(name: str) -> type[Event] | None:
    """Return the type whose name matches once squashed, or None if there is no such type."""
    for type_name, event_class in EVENT_TYPES.items():
        # A type's name, such as InvoiceIssued, has no spaces or punctuation to remove.
        if type_name.casefold() == squashed(name):
            return event_class
    return None


@lru_cache(maxsize=1024)
def _remedy_for_unknown_type(name: str) -> str:
    """Return "Did you mean X?" if a type's name is close, or else where the types are listed."""
    return suggest(squashed(name), EVENT_TYPES, otherwise=_WHERE_TYPES_ARE_LISTED)


@cache
def every_field() -> frozenset[str]:
    """Return the name of every field that any event type has."""
    names: set[str] = set()
    for event_class in EVENT_TYPES.values():
        names.update(field_names(event_class))
    return frozenset(names)


@lru_cache(maxsize=1024)
def holds_dates(name: str) -> bool:
    """Say whether some event type has a field of this name for dates, times or a month."""
    return squashed(name) in _fields_annotated_with(date, datetime, Kind("month"))


def holds_cents(name: str) -> bool:
    """Say whether some event type has a field of this name for dollars and whole cents.

    That is a sum of money, such as an invoice's amount, as opposed to a price per unit.
    """
    return squashed(name) in _fields_annotated_with(Kind("dollars and cents"))


@cache
def _fields_annotated_with(*types_or_kinds: object) -> frozenset[str]:
    """Return the squashed names of the fields whose annotations include any of these.

    Each argument is a Python type, such as `date`, or a `Kind` label.
    """

    def includes_one(annotation: Any) -> bool:
        """Search an annotation at any depth, so as to find the date in `tuple[date, ...]`."""
        return annotation in types_or_kinds or any(map(includes_one, get_args(annotation)))

    names = set()
    for event_class in EVENT_TYPES.values():
        for attribute, field in event_class.model_fields.items():
            # Pydantic moves the labels of an outermost Annotated[...] into `metadata`.
            if includes_one(field.annotation) or any(map(includes_one, field.metadata)):
                # Users write the alias if there is one, such as `from` for the attribute `start`.
                names.add(squashed(field.alias or attribute))
    return frozenset(names)
