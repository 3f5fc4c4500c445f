"""What a register's headings and titles say of its rows: their zone and their units."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from ncess.intake.date_order import exchanged
from ncess.intake.scalars import Unreadable, parse_moment, written
from ncess.intake.spelling import key, quoted, squashed

_ZONE = re.compile(r"(?:^|_)(utc|gmt|a[ecw]st|a[ec]dt|nem_time)(?:_(?![0-9])|$)")
_OFFSET = re.compile(r"\b(?:utc|gmt) ?([-+]) ?(\d\d?(?::?\d\d)?)\b", re.IGNORECASE)
_PLACES = {"perth": "AWST", "wa": "AWST", "brisbane": "AEST", "queensland": "AEST"}
_PLACE = re.compile(
    r"\b(perth|wa|brisbane|queensland|sydney|melbourne|canberra|hobart|adelaide) time\b",
    re.IGNORECASE,
)
# "All times are AEST" speaks of the rows, where "Printed at 10:00 AEST" doesn't.
_ABOUT_TIMES = re.compile(r"\btimes\b|\btimestamps\b|\btime ?zone\b", re.IGNORECASE)
_UNIT = re.compile(r"(?:^|_)([km]wh?)(?:_|$)")
_THOUSANDS = re.compile(r"\$ ?['\u2019]?(000s?|[km])\b|['\u2019]000", re.IGNORECASE)


def zone_in(heading: str) -> str | None:
    """The zone that a heading names, as a time may end with it."""
    match = _ZONE.search(key(heading))
    return match and match[1].replace("nem_time", "aest").upper()


def zone_said(text: str) -> str | None:
    """Return the zone in a heading or title, by its name, its offset or a place's time."""
    if offset := _OFFSET.search(text):
        return f"UTC{offset[1]}{offset[2]}"
    place = _PLACE.search(text)
    return zone_in(text) or (place and _PLACES.get(place[1].lower(), place[0]))


def zone_in_titles(titles: Iterable[str]) -> str | None:
    """Return the zone that a line above the header gives for the table's times."""
    zones = (zone_said(title) for title in titles if _ABOUT_TIMES.search(title))
    return next(filter(None, zones), None)


@lru_cache(maxsize=64)
def is_fixed(zone: str) -> bool:
    """Say whether a time may end with this zone, as it may not with "Sydney time"."""
    try:
        parse_moment(f"2000-01-01 12:00 {zone}")
    except Unreadable:
        return False
    return True


def is_zone_column(heading: str) -> bool:
    return squashed(heading) in ("timezone", "tz")


def in_zone(value: object, zone: str) -> object:
    """A time of day that has no offset, with this zone's. Anything else is left as it is."""
    if not is_fixed(zone):
        return Unreadable(f"{quoted(zone)} isn't a fixed zone.", "Write AEST, AWST or +10:00.")
    for each in value, exchanged(value):
        with suppress(Unreadable):
            moment = parse_moment(str(each) if isinstance(each, datetime) else each)
            is_local = isinstance(moment, datetime) and moment.tzinfo is None
            return f"{written(value)} {zone}" if is_local else value
    return value


def other_unit(heading: str, field: str, is_money: bool) -> str | None:
    """The unit that a heading gives, if it isn't its field's."""
    if is_money:
        return "thousands or millions" if _THOUSANDS.search(heading) else None
    said, own = _UNIT.search(key(heading)), _UNIT.search(field)
    return said[1] if said and own and said[1] != own[1] else None
