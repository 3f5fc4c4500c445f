"""What the user says of a file that doesn't say it itself."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import timezone, tzinfo
from functools import cache
from typing import Any, Self

from ncess.intake.spelling import Unreadable, key, quoted, tidy
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess.intake.times import parse_moment
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.meter.grid import LENGTHS

JOULES = {"wh": 3_600, "kwh": 3_600_000, "mwh": 3_600_000_000}
JOULES_A_MINUTE = {"kw": 60_000, "mw": 60_000_000}
UNITS = (*JOULES, *JOULES_A_MINUTE)
SIGNS = {"withdrawal": -1, "injection": 1}
STAMPS = ("start", "end")
IGNORE = "ignore"  # in place of a channel's direction

_CHOICES: dict[str, Iterable[object]] = {
    "unit": UNITS,
    "positive": SIGNS,
    "stamps": STAMPS,
    "minutes": LENGTHS,
    "dates": ("day-first", "month-first"),
}
_OFFSET = re.compile(r"[a-z]{1,4}|(utc|gmt)? ?[-+][0-9:]{1,5}", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class MeterLayout:
    """How to read a table whose headers aren't known, and any file that isn't in market time."""

    time_column: str | None = None
    date_column: str | None = None  # where dates are apart from times of day
    value_column: str | None = None
    point_column: str | None = None
    channel_column: str | None = None
    quality_column: str | None = None
    # withdrawal, injection or ignore: for each name in the channel column, or each value column
    channels: Mapping[str, str] | None = field(default=None, hash=False)
    unit: str | None = None  # wh, kwh, mwh, kw or mw
    positive: str | None = None  # withdrawal or injection
    stamps: str | None = None  # start or end
    minutes: int | None = None  # 5, 15 or 30
    zone: str | None = None  # UTC, an offset such as +10:00, or a name such as Australia/Sydney
    dates: str | None = None  # day-first or month-first

    def __post_init__(self) -> None:
        faults = []
        for name, given in vars(self).items():
            try:
                if given is not None:
                    object.__setattr__(self, name, _checked(name, given))
            except Unreadable as error:
                flag = "channel" if name == "channels" else name.replace("_", "-")
                faults.append(error.fault(field=f"--{flag}"))
        if faults:
            raise Refusal(*faults)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """A layout kept in a YAML or JSON file, as a mapping of these same names."""
        from ncess.intake.documents import named_fields, parse_documents

        name, faults = file_name(path), list[Fault]()
        with open_text(path, MEGABYTE) as text:
            documents = parse_documents(text.read(), name, faults)
        if len(documents) != 1 or not isinstance(documents[0], dict):
            remedy = "Write a line for each flag, such as time-column: Read Time."
            raise Refusal(Fault("It isn't a layout.", remedy, name))
        entries, source = named_fields(documents[0], name, faults)
        known = [each.name for each in fields(cls)]
        given: dict[str, Any] = {}
        for entry, value in entries.items():
            try:
                if (flag := "channels" if entry == "channel" else entry) not in known:
                    raise Unreadable("A layout of readings has no such key.", suggest(entry, known))
                given[flag] = None if value is None else _checked(flag, value)
            except Unreadable as error:
                faults.append(source.locate(error.fault(field=entry)))
        if faults:
            raise Refusal(*faults)
        return cls(**given)


def overlaid(under: MeterLayout, over: MeterLayout) -> MeterLayout:
    """One layout, but for what another says."""
    return replace(under, **{name: flag for name, flag in vars(over).items() if flag})


def _checked(name: str, given: object) -> object:
    """A flag's value in our own spelling."""
    if name == "channels":
        return _directions(given)
    if isinstance(given, list | dict):
        raise Unreadable("This is more than one value.", "Give one.")
    if name in _CHOICES:
        return _choice(given, _CHOICES[name])
    if name == "zone":
        zone_named(str(given))
    elif not key(str(given)):
        raise Unreadable("The name is empty.", "Give the column's header.")
    return str(given)


def _choice(given: object, choices: Iterable[object]) -> object:
    spellings = {str(choice): choice for choice in choices}
    if (spelt := str(given).strip().lower()) not in spellings:
        remedy = f"Use one of: {', '.join(spellings)}."
        raise Unreadable(f"{quoted(str(given))} isn't a choice.", remedy)
    return spellings[spelt]


def _directions(given: object) -> dict[str, object]:
    """From a mapping, or from NAME=DIRECTION as the command line has it."""
    if not isinstance(given, Mapping):
        texts = given if isinstance(given, list | tuple) else [given]
        given = dict(str(text).rpartition("=")[::2] for text in texts)
    if not all(key(str(name)) for name in given):
        raise Unreadable("The channel has no name.", 'Write it as "Solar=injection".')
    return {str(name): _choice(way, (*SIGNS, IGNORE)) for name, way in given.items()}


def zone_named(text: str) -> tzinfo:
    """A fixed offset, or a place's clock from the time zone database."""
    text, remedy = tidy(text), "Write UTC, +10:00 or a name such as Australia/Sydney."
    if _OFFSET.fullmatch(text):
        try:
            zone = getattr(parse_moment(f"2000-01-01 12:00 {text}"), "tzinfo", None)
        except Unreadable:
            zone = None
        if isinstance(zone, timezone):
            return zone
    elif text:
        from zoneinfo import ZoneInfo

        # Found by listing, since a name is a path, and only some systems mind its case.
        names = _zone_names()
        if name := names.get(text.casefold().replace(" ", "_")):
            return ZoneInfo(name)
        remedy = suggest(text if "/" in text else f"Australia/{text}", names.values(), remedy)
    raise Unreadable(f"{quoted(text)} isn't a time zone.", remedy)


@cache
def _zone_names() -> dict[str, str]:
    from importlib.resources import files

    names = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    return {name.casefold(): name for name in names}
