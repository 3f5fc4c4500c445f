"""What a register's headings and titles say of its rows: their zone and their units."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from ncess.intake.date_order import exchanged
from ncess.intake.scalars import Unreadable, parse_moment, written
from ncess.intake.spelling import key, quoted, squashed
from ncess.intake.zones import as_fixed, zones_in

# All that release 0.1.0 noticed in a heading. It must not grow: `zones_in` finds zones today.
_FORMER_ZONE = re.compile(r"(?:^|_)(utc|gmt|a[ecw]st|a[ec]dt|nem_time)(?:_(?![0-9])|$)")
# "All times are AEST" speaks of the rows, where "Printed at 10:00 AEST" doesn't.
_ABOUT_TIMES = re.compile(r"\btimes\b|\btimestamps\b|\btime ?zone\b", re.IGNORECASE)
_A_TIME = re.compile(r"\btime\b|\bdates\b", re.IGNORECASE)
_UNIT = re.compile(r"(?:^|_)([km]wh?)(?:_|$)")
_THOUSANDS = re.compile(r"\$ ?['\u2019]?(000s?|[km])\b|['\u2019]000", re.IGNORECASE)


def zone_formerly_read(heading: str) -> str | None:
    """Return the zone that release 0.1.0 saw in a heading, so that what it stored is known."""
    match = _FORMER_ZONE.search(key(heading))
    return match and match[1].replace("nem_time", "aest").upper()


def zone_said(text: str) -> str | None:
    """Return the zone in a heading or title. Of several, a fixed one is preferred."""
    zones = [(as_fixed(zone), doubt) for zone, doubt in zones_in(text)]
    return min(zones, key=lambda said: (said[1], not is_fixed(said[0])))[0] if zones else None


def zone_in_titles(titles: Iterable[str]) -> str | None:
    """Return the zone that a line above the header gives for the table's times."""
    zones = (zone_said(title) for title in titles if _is_about_times(title))
    return next(filter(None, zones), None)


def _is_about_times(title: str) -> bool:
    if _ABOUT_TIMES.search(title):
        return True
    return bool(_A_TIME.search(title)) and not all(doubt for _, doubt in zones_in(title))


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
