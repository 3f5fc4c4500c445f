"""A report's values as text: exact for files that programs read, readable for people."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import TypeGuard

from ncess.render.content import Content, Dollars, Lines
from ncess_domain.calendar import when
from ncess_domain.exact import dollars
from ncess_domain.vocabulary import Worded

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_STORED_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(:\d\d)")
_WORDS = {
    "mw": "MW",
    "mwh": "MWh",
    "kwh": "kWh",
    "msq": "MSQ",
    "gst": "GST",
    "rrmse": "RRMSE",
    "pct": "%",
    "cp": "CP",
    "c": "°C",
}


def as_text(value: object) -> str:
    """A number, date or time of a report, as JSON and CSV spell it."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def exact(value: object) -> str:
    """As JSON spells it, but with nothing for null, and a list's items between semicolons."""
    match value:
        case None:
            return ""
        case str():
            return str(value)
        case Decimal() | date():  # before Mapping, which is slow to rule out
            return as_text(value)
        case bool():
            return str(value).lower()
        case int():
            return str(value)
        case list():
            return "; ".join(map(exact, value))
        case Mapping():
            return "; ".join(f"{key}: {spelt(item)}" for key, item in value.items())
    return as_text(value)


def readable(value: object) -> str:
    """For people. Times are in market time, which the heading names."""
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case Worded():
            return value.words
        case Lines():
            return "\n".join(value)
        case Dollars():
            return dollars(value)
        case datetime() if value.time() == time.max:
            return f"the end of {value.date()}"
        case datetime():
            return when(value) + (f"{value::%S}" if value.second else "")
        case list():
            return ", ".join(map(readable, value)) or "-"
        case dict():
            return "; ".join(f"{key}: {spelt(item) or 'none'}" for key, item in value.items())
    return exact(value)


def spelt(value: object) -> str:
    """A stored value in a line of text."""
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {spelt(item)}' for key, item in value.items())}}}"
    if isinstance(value, str) and (time := _STORED_TIME.fullmatch(value)):
        return f"{time[1]} {time[2]}{time[3].removeprefix(':00')}"
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else str(value)


def printable(text: str) -> str:
    """Users' text on one line, with nothing left in it that a terminal would act on."""
    return _CONTROLS.sub(lambda match: " " if match[0].isspace() else "\ufffd", text)


def printable_lines(text: str) -> str:
    return str(text) if text.isprintable() else "\n".join(map(printable, text.split("\n")))


def is_number(value: object) -> bool:
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def is_listing(value: object) -> TypeGuard[list[Mapping[str, object]]]:
    """Whether it is a list of mappings, which take a line each."""
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def label(key: str) -> str:
    """A column or summary key as a heading: msq_mw is MSQ MW."""
    text = " ".join(_WORDS.get(word, word) for word in key.split("_"))
    return text[:1].upper() + text[1:]


def title(report: Content) -> str:
    return f"{report.contract}: {report.name}" if report.contract else label(report.name)


def provenance(report: Content) -> list[str]:
    """The view that a report was made from, in a few phrases."""
    if report.as_at is None:
        return []
    future = ", which is in the future" if report.future else ""
    phrases = [f"As at {readable(report.as_at)} ({report.as_at:UTC%z}){future}"]
    if report.known_at:
        phrases.append(f"known at {readable(report.known_at)}")
    return phrases + ([f"v{report.version}"] if report.version else [])
