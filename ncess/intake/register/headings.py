"""Finding the time zone and the units that a table's headings and titles give for its rows.

A heading names a column, as in "Out (AEST)" or "Size (kW)". A title is a line above the headings,
such as "All times are UTC". The tables are users' spreadsheets of events, such as outages, or of
published service hours. A zone is "fixed" if it has one offset all year. Only those can be applied,
because with daylight saving some times of day happen twice. A mention of a zone is "doubtful" if it
may not be about the rows, as in "Saved at 09:00 UTC".
"""

import re
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from ncess.intake.date_order import exchanged
from ncess.intake.spelling import Unreadable, quoted, snake_case, squashed, value_as_text
from ncess.intake.times import parse_moment
from ncess.intake.zones import as_fixed_zone, zones_in

# "All times are AEST" speaks of the rows. "Print time: 10:00 AEST" only might.
_SURELY_ABOUT_ROWS = re.compile(r"\btimes\b|\btimestamps\b|\btime ?zone\b", re.IGNORECASE)
_PERHAPS_ABOUT_ROWS = re.compile(r"\btime\b|\bdates\b", re.IGNORECASE)
_POWER_OR_ENERGY_UNIT = re.compile(r"(?:^|_)([km]wh?)(?:_|$)")  # "kw" in "size_kw"
# Such as "$'000", "$000s", "$k" or "$m".
_SCALED_DOLLARS = re.compile(r"\$ ?['\u2019]?(000s?|[km])\b|['\u2019]000", re.IGNORECASE)


def zone_named_in(text: str) -> str | None:
    """Return the zone that a heading or a title names, or None if it names none.

    Of several, prefer one whose mention isn't doubtful, and then one that is fixed. A zone that
    isn't fixed may still be returned, and `in_zone` then refuses it.
    """
    # `as_fixed_zone` turns a place with no daylight saving into its zone: Perth becomes AWST.
    mentions = [(as_fixed_zone(zone), is_doubtful) for zone, is_doubtful in zones_in(text)]
    if not mentions:
        return None
    sure_zones = [zone for zone, is_doubtful in mentions if not is_doubtful]
    zones = sure_zones or [zone for zone, _ in mentions]
    fixed_zones = [zone for zone in zones if is_fixed(zone)]
    return fixed_zones[0] if fixed_zones else zones[0]


def zone_in_titles(titles: Iterable[str]) -> str | None:
    """Return the first zone that a title gives for the table's times, or None if none does."""
    for title in titles:
        zone = zone_named_in(title) if _is_about_rows(title) else None
        if zone:
            return zone
    return None


def _is_about_rows(title: str) -> bool:
    """Say whether a title tells of the rows' times, and not of when the file was saved."""
    if _SURELY_ABOUT_ROWS.search(title):
        return True
    if not _PERHAPS_ABOUT_ROWS.search(title):
        return False
    # With only a weak word such as "time", the mention of the zone must itself be beyond doubt.
    return any(not is_doubtful for _, is_doubtful in zones_in(title))


@lru_cache(maxsize=64)
def is_fixed(zone: str) -> bool:
    """Say whether a zone has one offset, as "AEST" has and "Australia/Sydney" hasn't."""
    try:
        parse_moment(f"2000-01-01 12:00 {zone}")  # the parser takes only fixed zones
    except Unreadable:
        return False
    return True


def is_zone_column(heading: str) -> bool:
    """Say whether a column gives each row's own time zone."""
    # `squashed` drops case and separators, so "Time Zone" matches.
    return squashed(heading) in ("timezone", "tz")


def in_zone(value: object, zone: str) -> object:
    """Return a date and time as text that ends with this zone, for the parser to read later.

    A bare date, a time that has its own offset, and anything unreadable come back unchanged.
    If the zone isn't fixed, return an Unreadable, which refuses the row when it is parsed.
    """
    if not is_fixed(zone):
        return Unreadable(f"{quoted(zone)} isn't a fixed zone.", "Write AEST, AWST or +10:00.")
    # Whether the day or the month comes first is settled later, so try the value both ways round
    # (`exchanged` swaps them). The parse only shows whether it is a time with no offset, and so the
    # result keeps the value as it was written.
    for spelling in (value, exchanged(value)):
        try:
            # A spreadsheet's date cell is parsed as text, which is the form that is returned.
            moment = parse_moment(str(spelling) if isinstance(spelling, datetime) else spelling)
        except Unreadable:
            continue
        lacks_offset = isinstance(moment, datetime) and moment.tzinfo is None
        return f"{value_as_text(value)} {zone}" if lacks_offset else value
    return value


def conflicting_unit(heading: str, field: str, *, is_money: bool) -> str | None:
    """Return the heading's unit if it differs from the unit of the field that the column fills.

    For example, "Size (kW)" for the field msq_mw gives "kw". Money is in dollars, so a heading such
    as "Fee ($'000)" gives "thousands or millions". Return None if there is no conflict, or if
    either side names no unit.
    """
    if is_money:
        return "thousands or millions" if _SCALED_DOLLARS.search(heading) else None
    heading_unit = _POWER_OR_ENERGY_UNIT.search(snake_case(heading))
    field_unit = _POWER_OR_ENERGY_UNIT.search(field)  # a field's name has its unit, as in msq_mw
    if heading_unit and field_unit and heading_unit[1] != field_unit[1]:
        return heading_unit[1]
    return None
