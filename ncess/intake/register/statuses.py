"""Noticing remarks in a register that should change the figures: "Cancelled", or "Test?: Yes".

A register is a team's own spreadsheet of events. Its extra columns are kept in each event's note,
which no calculation reads. So if one says that the row was called off, or was only a test, storing
the row as it stands would be wrong. The code that reads a register calls these checks, and asks
the user about any row that they pick out.

Most patterns match text as `snake_case` spells it: in lower case, with an underscore for each gap.
A `column` argument is a heading that is already spelt so.
"""

import re
from functools import cache, lru_cache
from typing import Literal, NamedTuple, get_args, get_origin

from ncess.intake.spelling import snake_case, squashed
from ncess_domain.events.base import Event

YES = frozenset({"y", "yes", "x", "true", "1"})
NO = frozenset({"n", "no", "false", "0"})
_NOT_APPLICABLE = ("n_a", "na")
_DASHES = "-\u2013\u2014"  # a hyphen, an en dash and an em dash

# These words say that a row was called off.
_CALLED_OFF = (
    "cancell?ed|cancel|cxl|withdrawn|void(ed)?|deleted|superseded|duplicate|rescinded|revoked"
    "|retracted|called_off|not_proceeding|did_not_(proceed|happen|go_ahead)|entered_in_error"
)
# These may say so too, but are common in other remarks, such as "Draft report sent".
_NOT_IN_FORCE = (
    "draft|rejected|declined|postponed|deferred|proposed|tentative|reversed|aborted|ignore"
)

# Headings, such as "Withdrawn?", "Went ahead (Y/N)" and "Status".
_HEADING_ASKS_IF_OFF = re.compile(
    f"(is_)?({_CALLED_OFF}|{_NOT_IN_FORCE}|exclude)(_(on|by|date|y_n))?"
)
_HEADING_ASKS_IF_ON = re.compile(
    "(is_)?(active|valid|include|included|counts|went_ahead|proceeded)(_y_n)?"
)
_HEADING_OF_A_STATUS = re.compile("status|state|outcome|stage")

# "Closed - withdrawn", but not "Not cancelled".
_MENTIONS_OFF = re.compile(f"(^|_)(?<!not_)({_CALLED_OFF}|{_NOT_IN_FORCE})(_|$)")
# "CANCELLED - did not go ahead", but not "Cancelled the crane". This matches the text as written.
_OPENS_WITH_OFF = re.compile(rf"\W*({_CALLED_OFF})\s*[-\u2013\u2014:,.;(]", re.IGNORECASE)
# "Outage cancelled" or "Cancelled by the site". A weaker word, such as "Draft", must stand alone.
_STARTS_OR_ENDS_WITH_OFF = re.compile(
    rf"(\w+_)?(?<!not_)({_CALLED_OFF})|({_CALLED_OFF})_.*|{_NOT_IN_FORCE}"
)
# "This outage was cancelled by the provider".
_SAYS_ROW_IS_OFF = re.compile(
    f"((this|the)_)?(outage|call|event|row|entry)_((was|is)_)?({_CALLED_OFF})(_|$)"
)

# This matches the names of event classes, such as ActivationNoticeCancelled and EventRetracted.
_NAME_OF_A_CANCELLATION = re.compile("Cancel|Withdraw|Retract|Reject|Revoke")
_MOST_WORDS_IN_A_LABEL = 2  # "Annual test" labels its row, but a sentence may only mention a test


class FieldChoice(NamedTuple):
    """This is one of the few values that a field can have, such as "test" for `purpose`."""

    field: str
    value: str


@lru_cache(maxsize=4096)
def says_called_off(column: str, text: str) -> bool:
    """Say whether a cell's text, under this heading, means that its row may not count.

    The heading decides how much evidence is needed. Under "Status", any mention of cancelling is
    enough. Under an unrelated heading, the text must start or end with such a word, or say that
    this row was called off. A note must be only that word, or open with it and then punctuation.
    """
    words = snake_case(text)
    if _HEADING_ASKS_IF_OFF.fullmatch(column):
        # Only "no", "n/a", a dash or a blank means no. Anything else, even a date, means yes.
        is_no = words in NO or words in _NOT_APPLICABLE or not text.strip(_DASHES)
        return not is_no
    if _HEADING_ASKS_IF_ON.fullmatch(column):
        return words in NO
    if _HEADING_OF_A_STATUS.search(column):
        return bool(_MENTIONS_OFF.search(words))
    if column == "note":  # free text may be about something else, so it needs a stricter match
        return bool(re.fullmatch(_CALLED_OFF, words) or _OPENS_WITH_OFF.match(text))
    return bool(_STARTS_OR_ENDS_WITH_OFF.fullmatch(words) or _SAYS_ROW_IS_OFF.match(words))


def is_cancellation(event_type: type[Event] | None) -> bool:
    """Say whether events of this type call something else off, so that "cancelled" is expected."""
    return event_type is not None and bool(_NAME_OF_A_CANCELLATION.search(event_type.__name__))


def choice_meant(event_type: type[Event], column: str, text: str) -> FieldChoice | None:
    """Return the choice that a cell seems to make, or None if it makes none.

    Both "Yes" under the heading "Test?" and "Annual test" under "Kind" suggest that the event's
    `purpose` is "test". A field's default is never returned, as the event gets that value anyway.
    """
    for choice in _non_default_choices(event_type):
        if choice.value in column.split("_") and squashed(text) in YES:  # "Yes." gives "yes"
            return choice
        words = snake_case(text).split("_")
        if choice.value in words and len(words) <= _MOST_WORDS_IN_A_LABEL:
            return choice
    return None


@cache
def _non_default_choices(event_type: type[Event]) -> list[FieldChoice]:
    """List the values, other than the default, of each Literal field that has a text default.

    These are the fields that a row may leave out, and so get the wrong value without any error.
    """
    choices = []
    for name, field in event_type.model_fields.items():
        if get_origin(field.annotation) is Literal and isinstance(field.default, str):
            values = get_args(field.annotation)
            choices += [FieldChoice(name, value) for value in values if value != field.default]
    return choices
