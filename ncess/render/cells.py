"""This module spells a report's values as text, for all the renderers.

`exact` is for files that programs read, and loses nothing. `readable` is for people: it writes
"yes" for True and "$1,200.00" for money. `stored_value_text` is for the fields of a stored event,
which are plain JSON values. `printable` makes text that a user typed safe to show.
"""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import TypeGuard

from ncess.render.content import USUAL_MSQ_NAME, Content, Dollars, Lines
from ncess_domain.calendar import format_time
from ncess_domain.exact import format_dollars
from ncess_domain.vocabulary import Worded

# Control characters, line separators, and the marks that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
# A time as an event stores it, such as 2026-02-17T17:30:00.
_STORED_TIME = re.compile(r"(?P<day>\d{4}-\d\d-\d\d)T(?P<minute>\d\d:\d\d)(?P<seconds>:\d\d)")
# How a heading spells the units and abbreviations in a column's name.
_ABBREVIATIONS = {
    "mw": "MW",
    "mwh": "MWh",
    "kwh": "kWh",
    "gst": "GST",
    "rrmse": "RRMSE",  # relative root mean square error
    "pct": "%",
    "cp": "CP",  # Condition Precedent
    "c": "°C",
}


def as_text(value: object) -> str:
    """Spell a number, date or time as JSON and CSV do: with no exponent, and in ISO 8601."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def exact(value: object) -> str:
    """Spell a value for one cell of a file. None is empty, and semicolons separate list items."""
    match value:
        case None:
            return ""
        case str():  # `str` turns a subclass, such as a string enum, into plain text
            return str(value)
        case Decimal() | date():  # as the last line does, but skipping the slow test for a Mapping
            return as_text(value)
        case bool():
            return str(value).lower()
        case int():  # after bool, since a bool is an int too
            return str(value)
        case list():
            return "; ".join(map(exact, value))
        case Mapping():
            return "; ".join(f"{key}: {stored_value_text(item)}" for key, item in value.items())
    return as_text(value)


def readable(value: object) -> str:
    """Spell any value for people. A time has no zone, since the report's heading names it."""
    if type(value) is str:  # the commonest case, which needs no conversion
        return value
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case Worded():  # an enum member such as "under-delivery", whose `words` are for people
            return value.words
        case Lines():  # a tuple of strings that are meant for separate lines
            return "\n".join(value)
        case Dollars():  # a Decimal that is marked as money
            return format_dollars(value)
        case datetime() if value.time() == time.max:  # 23:59:59.999999
            return f"the end of {value.date()}"
        case datetime():
            seconds = f":{value.second:02}" if value.second else ""
            return format_time(value) + seconds  # `format_time` gives "2026-03-03 17:30"
        case list():
            return ", ".join(map(readable, value)) or "-"
        case dict():
            return "; ".join(
                f"{key}: {stored_value_text(item) or 'none'}" for key, item in value.items()
            )
    return exact(value)


def stored_value_text(value: object) -> str:
    """Spell a stored JSON value on one line without quotes, such as {mw: 5, sites: [A, B]}.

    A stored time is shortened: 2026-02-17T17:30:00 becomes 2026-02-17 17:30.
    """
    if isinstance(value, list):
        return f"[{', '.join(map(stored_value_text, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(f"{key}: {stored_value_text(item)}" for key, item in value.items())
        return "{" + pairs + "}"
    if isinstance(value, str) and (match := _STORED_TIME.fullmatch(value)):
        seconds = match["seconds"].removeprefix(":00")
        return f"{match['day']} {match['minute']}{seconds}"
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else str(value)


def printable(text: str) -> str:
    """Return text on one line, with nothing left in it that a terminal would act on.

    Tabs and line breaks become spaces. Other control characters become the replacement character.
    """
    return _CONTROLS.sub(lambda match: " " if match[0].isspace() else "\ufffd", text)


def printable_lines(text: str) -> str:
    """Replace control characters as `printable` does, but keep the line breaks."""
    if text.isprintable():  # a shortcut for text with nothing to replace
        return str(text)  # a plain string, even if `text` is of a subclass
    return "\n".join(map(printable, text.split("\n")))


def is_number(value: object) -> bool:
    """Say whether a value is an integer or a decimal. True and False don't count."""
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def is_blank(value: object) -> bool:
    """Say whether a value is None, or empty text, or an empty list. Zero and False aren't blank."""
    return value is None or (not value and isinstance(value, (str, list)))


def is_listing(value: object) -> TypeGuard[list[Mapping[str, object]]]:
    """Say whether a value is a list of mappings, judging by its first item. [] doesn't count.

    Renderers show each mapping of such a list on its own line.
    """
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def label(key: str, msq_name: str = USUAL_MSQ_NAME) -> str:
    """Turn a column's name into a heading: "msq_mw" becomes "MSQ MW", or the form's own name."""
    if isinstance(key, Worded):  # the key has a label of its own
        key = key.words
    words = key.split("_")
    text = " ".join(msq_name if word == "msq" else _ABBREVIATIONS.get(word, word) for word in words)
    return text[:1].upper() + text[1:]


def title(report: Content) -> str:
    """Return a report's title, which names its contract if it has one."""
    name = report._display.captions.title or report.name
    if not report.contract:
        return label(name, report._msq_name)
    return f"{report.contract}: {report._msq_name if name == 'msq' else name}"


def provenance(report: Content) -> list[str]:
    """Return phrases that say what a report was made from, or [] if it has no as-at time.

    "As at" is the moment that the report describes. "Known at" is a cutoff: events that were stored
    later are ignored. The version, such as v12, is how many events had been stored by that cutoff.
    """
    if report.as_at is None:
        return []
    future = ", which is in the future" if report.future else ""
    phrases = [f"As at {readable(report.as_at)} ({report.as_at:UTC%z}){future}"]
    if report.known_at:
        phrases.append(f"known at {readable(report.known_at)}")
    if report.version:
        phrases.append(f"v{report.version}")
    return phrases
