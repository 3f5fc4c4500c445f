"""Time zones by name, and the words by which a title or heading names one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timezone, tzinfo
from functools import cache

from ncess.intake.spelling import Unreadable, quoted, tidy
from ncess.intake.times import parse_moment
from ncess_domain.faults import suggest

_OFFSET = re.compile(r"[a-z]{1,4}|(utc|gmt)? ?[-+][0-9:]{1,5}", re.IGNORECASE)
_CAPITALS = {"wa": "perth", "nsw": "sydney", "qld": "brisbane", "queensland": "brisbane"}
_PLACES = "|".join(["perth|brisbane|sydney|melbourne|canberra|hobart|adelaide|darwin", *_CAPITALS])
# Anything that could name a zone. `zone_named` says whether it does.
ZONE_MENTION = re.compile(
    rf"""(?P<place>(?:australia|pacific|asia|europe|america|etc)/[a-z_]+)
    | (?<![a-z])(?:
        (?P<city>{_PLACES})(?:[\ _]local)?[\ _]time
      | time[\ _]?(?:zone)?[\ _:(]+(?P<time_city>{_PLACES})
      | (?P<market>[nw]em)[\ _]?time
      | (?P<long>(?:eastern|western|central)[\ _](?:standard|daylight))
      | (?P<offset>(?:utc|gmt)\ ?[-+]\ ?[0-9]{{1,2}}(?::?[0-5][0-9])?)
      | (?:utc|gmt)(?:[\ _]?plus[\ _]?|_)?(?P<hours>[0-9]{{1,2}})(?![0-9])
      | (?P<universal>universal[\ _]time|greenwich|(?<=\()z(?=\)))
      | (?P<word>utc|gmt|zulu|a?wst|a[ec][sd]t)
    )(?![a-z])
    | (?:time|date|stamp|start|end)(?P<joined>utc|gmt|a[wec][sd]t)
    | (?:time|zone|\()[\ :]*(?P<bare>\+(?:[0-9]{{1,2}}:?[0-5][0-9]|[0-9]{{2}}|[089]))
    | (?P<leading>utc)(?=time|date)""",
    re.IGNORECASE | re.VERBOSE,
)
_FIXED_PLACES = {"australia/perth": "AWST", "australia/brisbane": "AEST"}
_OTHER_NAMES = {"nem": "AEST", "wem": "AWST", "wst": "AWST", "zulu": "UTC"}
_AFTER_A_TIME = re.compile(r"[0-9]:[0-9]{2}(\.[0-9]+)? ?([ap]m)? ?\(?$", re.IGNORECASE)
_OF_THE_FILE = re.compile("generated|created|downloaded|exported|printed|extracted", re.IGNORECASE)
UNCLEAR_ZONE = re.compile(r"(?i:time[ _]?zone)|(?<![A-Za-z])(?:[ECP]|NZ)[SD]T(?![A-Za-z])")
LOCAL_TIME = re.compile(
    r"local[ _]?(date)?[ _]?time|time[ _(]*local|daylight[ _]saving", re.IGNORECASE
)


def zone_named(text: str) -> tzinfo:
    """Return a fixed offset, or a place's clock from the time zone database."""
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


def is_zone(text: str) -> bool:
    """Say whether the whole of a text is the name or offset of a zone."""
    with suppress(Unreadable):
        return bool(zone_named(text))
    return False


def as_fixed(zone: str) -> str:
    """Return the standard time of a place that has no daylight saving, or else the same zone."""
    return _FIXED_PLACES.get(zone.lower(), zone)


def zones_in(text: str) -> Iterator[tuple[str, bool]]:
    """Yield each zone that a text names, and whether it may be about something else.

    "Saved at 09:00 UTC" is about one time, and may or may not be about the readings' times.
    """
    for match in ZONE_MENTION.finditer(text):
        kind = match.lastgroup or ""
        name = match[kind]
        if kind in ("city", "time_city"):
            name = f"Australia/{_CAPITALS.get(name.lower(), name).title()}"
        elif kind == "hours":
            name = f"+{name}"
        elif kind == "universal":
            name = "UTC"
        elif kind == "long":
            name = "A{}{}T".format(*(word[0] for word in re.split("[ _]", name.upper())))
        elif kind != "place":
            name = _OTHER_NAMES.get(name.lower(), name.upper().replace(" ", ""))
        if is_zone(name):
            clause = re.split(r"[.;] ", text[: match.start()])[-1]
            is_of_the_file = _OF_THE_FILE.search(clause) and "times" not in clause.lower()
            is_denied = re.search(r"\bnot\b", clause, re.IGNORECASE)
            yield name, bool(is_of_the_file or is_denied or _AFTER_A_TIME.search(clause))
