"""What a team's own columns say of a row that a note can't act on: it is off, or was a test."""

import re
from functools import cache, lru_cache
from typing import Literal, get_args, get_origin

from ncess.intake.spelling import key, squashed
from ncess_domain.events.base import Event

YES = frozenset({"y", "yes", "x", "true", "1"})
NO = frozenset({"n", "no", "false", "0"})

_OFF = (
    "cancell?ed|cancel|cxl|withdrawn|void(ed)?|deleted|superseded|duplicate|rescinded|revoked"
    "|retracted|called_off|not_proceeding|did_not_(proceed|happen|go_ahead)|entered_in_error"
)
_NOT_ON = "draft|rejected|declined|postponed|deferred|proposed|tentative|reversed|aborted|ignore"
_STARTS_WITH_OFF = re.compile(f"(\\w+_)?(?<!not_)({_OFF})|({_OFF})_.*|{_NOT_ON}")
_OPENS_WITH_OFF = re.compile(rf"\W*({_OFF})\s*[-\u2013\u2014:,.;(]", re.IGNORECASE)
_WAS_CALLED_OFF = re.compile(
    f"((this|the)_)?(outage|call|event|row|entry)_((was|is)_)?({_OFF})(_|$)"
)
_MENTIONS_OFF = re.compile(f"(^|_)(?<!not_)({_OFF}|{_NOT_ON})(_|$)")
_ASKS_IF_OFF = re.compile(f"(is_)?({_OFF}|{_NOT_ON}|exclude)(_(on|by|date|y_n))?")
_ASKS_IF_ON = re.compile("(is_)?(active|valid|include|included|counts|went_ahead|proceeded)(_y_n)?")
_STATUS = re.compile("status|state|outcome|stage")
_CALLS_ANOTHER_OFF = re.compile("Cancel|Withdraw|Retract|Reject|Revoke")


@lru_cache(maxsize=4096)
def says_called_off(column: str, text: str) -> bool:
    """Say whether this text, under this heading, means that its row may not count."""
    words = key(text)
    if _ASKS_IF_OFF.fullmatch(column):
        return words not in (*NO, "n_a", "na") and bool(text.strip("-\u2013\u2014"))
    if _ASKS_IF_ON.fullmatch(column):
        return words in NO
    if _STATUS.search(column):
        return bool(_MENTIONS_OFF.search(words))
    if column == "note":  # which is a field, and may well tell of something else being cancelled
        return bool(re.fullmatch(_OFF, words) or _OPENS_WITH_OFF.match(text))
    return bool(_STARTS_WITH_OFF.fullmatch(words) or _WAS_CALLED_OFF.match(words))


def calls_another_off(kind: type[Event] | None) -> bool:
    """Say whether events of this type are themselves cancellations, as their rows may well say."""
    return kind is not None and bool(_CALLS_ANOTHER_OFF.search(kind.__name__))


def choice_meant(kind: type[Event], column: str, text: str) -> tuple[str, str] | None:
    """Return the field and value that a cell seems to give, as "Test?: Yes" gives purpose: test."""
    for field, choice in _other_choices(kind):
        is_answered = choice in column.split("_") and squashed(text) in YES
        if is_answered or (choice in (words := key(text).split("_")) and len(words) <= 2):
            return field, choice
    return None


@cache
def _other_choices(kind: type[Event]) -> list[tuple[str, str]]:
    """List each choice that an event doesn't get unless its row asks for it."""
    return [
        (name, choice)
        for name, field in kind.model_fields.items()
        if get_origin(field.annotation) is Literal and isinstance(field.default, str)
        for choice in get_args(field.annotation)
        if choice != field.default
    ]
