"""Parsing the values of a form file's keys, such as "95%", "30 days" and "4:30 pm".

A form file sets numbers and words on a built-in form of contract. `FormFile` is its model, whose
annotations give each key's type, bounds and `Kind`. A *whole key* names a key with its section, as
in "allows.remedy_days". `form_files` finds the keys in a file, and calls `read_value` for each.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ncess.intake.field_readers import reader_for
from ncess.intake.numbers import NotANumber, parse_number
from ncess.intake.spelling import Unreadable, quoted, tidy, value_as_text
from ncess.intake.times import parse_time
from ncess_domain.calendar import DAY
from ncess_domain.form_file import SECTIONS, FormFile
from ncess_domain.values import Kind

# The keys within these sections depend on the base, so the model doesn't list them.
OPEN_SECTIONS = ("interpretations", "clauses")

_PERCENT = r"%|per ?cent"
# By a kind of number, the unit that may be written after it.
_UNIT_PATTERNS = {
    "percent": _PERCENT,
    "whole percent": _PERCENT,
    "days": r"(?:calendar )?days?",
    "Business Days": r"business days?",
    "months": r"(?:calendar )?months?",
    "minutes": r"min(?:ute)?s?",
    "intervals": r"(?:trading )?intervals?",
}
# No contract has this at 1% or less, so 0.8 was meant as 80%.
_NEVER_A_SHARE = "test_after_delivery_below_pct"


class FormKey(NamedTuple):
    """Holds what the model says of one key."""

    value_type: Any
    markers: Sequence[object]  # its bounds and its kind
    meaning: str

    @property
    def kind(self) -> str:
        """Return the name of its kind of value, such as "days", or nothing if it has none."""
        return next((marker.name for marker in self.markers if isinstance(marker, Kind)), "")


@cache
def form_keys() -> Mapping[str, FormKey]:
    """Return the model's keys by their whole keys. An open section describes each of its values."""
    fields: dict[str, FieldInfo] = {}
    for name, field in FormFile.model_fields.items():
        if name in SECTIONS:
            inner_fields = SECTIONS[name].model_fields
            fields |= {f"{name}.{key}": inner_field for key, inner_field in inner_fields.items()}
        else:
            fields[name] = field
    keys = {}
    for whole_key, field in fields.items():
        value_type, markers = field.annotation, list(field.metadata)
        if get_origin(value_type) in (Union, UnionType):
            [value_type] = [part for part in get_args(value_type) if part is not NoneType]
        if get_origin(value_type) is dict:
            _, value_type = get_args(value_type)
        if get_origin(value_type) is Annotated:
            value_type, *markers = get_args(value_type)
        keys[whole_key] = FormKey(value_type, markers, field.description or "")
    return keys


def form_key(whole_key: str) -> FormKey:
    """Return what the model says of a key, which may be one within an open section."""
    section = whole_key.partition(".")[0]
    return form_keys()[section if section in OPEN_SECTIONS else whole_key]


def read_value(whole_key: str, value: object) -> object:
    """Return a key's value in its type and within its bounds, or raise Unreadable."""
    key = form_key(whole_key)
    if key.kind == "time of day":
        return _read_time_of_day(value)
    if key.kind == "clause" and isinstance(value, float):
        problem = f"The number {value} may have lost a zero, as clause 3.10 would."
        raise Unreadable(problem, "Give the clause as text.")
    read = reader_for(key.value_type, key.markers)
    if key.kind not in _UNIT_PATTERNS:
        return read(value)
    text = tidy(value_as_text(value, "a number"))
    digits = re.sub(rf"(?i)(?<=[0-9]) ?(?:{_UNIT_PATTERNS[key.kind]})$", "", text)
    try:
        number = parse_number(digits)
    except NotANumber:
        unit = "percent" if "percent" in key.kind else key.kind
        raise Unreadable(f"{quoted(text)} is not a number of {unit}.", "Write digits.") from None
    if whole_key == _NEVER_A_SHARE and 0 < number <= 1 and digits == text:
        problem = f"{text} would be {text}%, since this is a percentage and not a share."
        meant = f"{(100 * number).normalize():f}"
        raise Unreadable(problem, f"Write {meant} for {meant}%, or {text}% if that is meant.")
    return read(number)


def _read_time_of_day(value: object) -> time:
    """Read a time of day in whole minutes."""
    since_midnight = parse_time(value)
    time_of_day = (datetime.min + since_midnight).time()
    if since_midnight == DAY or time_of_day.second or time_of_day.microsecond:
        problem = f"{quoted(value_as_text(value))} isn't a whole minute of the day."
        raise Unreadable(problem, "Give a time from 00:00 to 23:59.")
    return time_of_day
