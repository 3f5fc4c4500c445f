"""Looking up a time zone by its name, and finding the zones that a title or a heading mentions.

A file's times may not be in the market's own zone, and often the only clue is a few words, such as
"Time (UTC)" or "All times are Perth time". The readers of meter files and spreadsheets call
`zones_in` to find such clues, and `zone_named` to turn a name into a tzinfo.

Australia's zones are AWST (+08:00), ACST (+09:30) and AEST (+10:00), with ACDT and AEDT in summer.
The western electricity market (WEM) keeps AWST, and the eastern one (NEM) keeps AEST all year.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timezone, tzinfo
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

from ncess.intake.spelling import Unreadable, quoted, tidy
from ncess.intake.times import parse_moment
from ncess_domain.faults import suggest

_CITY_OF_STATE = {"wa": "perth", "nsw": "sydney", "qld": "brisbane", "queensland": "brisbane"}
_CITIES = ("perth", "brisbane", "sydney", "melbourne", "canberra", "hobart", "adelaide", "darwin")
_CITY_OR_STATE = "|".join([*_CITIES, *_CITY_OF_STATE])

# This matches anything that could name a zone. The name of the group says how it was written.
# In the parenthesised middle part, (?<![a-z]) and (?![a-z]) keep a match from being inside a word.
# A `bare` offset of one digit must be +0, +8 or +9, so "Time +1" isn't taken for a zone.
ZONE_MENTION = re.compile(
    rf"""
    (?P<place>(?:australia|pacific|asia|europe|america|etc)/[a-z_]+)        # Australia/Perth
    | (?<![a-z])(?:
        (?P<city>{_CITY_OR_STATE})(?:[\ _]local)?[\ _]time                  # Perth time
      | time[\ _]?(?:zone)?[\ _:(]+(?P<time_city>{_CITY_OR_STATE})          # Time zone: NSW
      | (?P<market>[nw]em)[\ _]?time                                        # NEM time
      | (?P<long>(?:eastern|western|central)[\ _](?:standard|daylight))     # Western Standard
      | (?P<offset>(?:utc|gmt)\ ?[-+]\ ?[0-9]{{1,2}}(?::?[0-5][0-9])?)      # UTC+08:00
      | (?:utc|gmt)(?:[\ _]?plus[\ _]?|_)?(?P<hours>[0-9]{{1,2}})(?![0-9])  # utc_plus_8
      | (?P<universal>universal[\ _]time|greenwich|(?<=\()z(?=\)))          # (Z)
      | (?P<word>utc|gmt|zulu|a?wst|a[ec][sd]t)                             # AEST
    )(?![a-z])
    | (?:time|date|stamp|start|end)(?P<joined>utc|gmt|a[wec][sd]t)          # TimestampUTC
    | (?:time|zone|\()[\ :]*
      (?P<bare>\+(?:[0-9]{{1,2}}:?[0-5][0-9]|[0-9]{{2}}|[089]))             # Time (+10:00)
    | (?P<leading>utc)(?=time|date)                                         # UTCTime
    """,
    re.IGNORECASE | re.VERBOSE,
)
# This matches text that speaks of a zone without settling which: "time zone", or an abbreviation
# such as "EST" (American or Australian?) or "NZDT" that isn't among those above.
UNCLEAR_ZONE = re.compile(r"(?i:time[ _]?zone)|(?<![A-Za-z])(?:[ECP]|NZ)[SD]T(?![A-Za-z])")
# This matches text that says that times follow a local clock: "local time", "daylight saving".
LOCAL_TIME = re.compile(
    r"local[ _]?(date)?[ _]?time|time[ _(]*local|daylight[ _]saving", re.IGNORECASE
)

# This matches text shaped like "AEST", "+10:00" or "UTC+8".
_ABBREVIATION_OR_OFFSET = re.compile(r"[a-z]{1,4}|(utc|gmt)? ?[-+][0-9:]{1,5}", re.IGNORECASE)
_PLACES_WITHOUT_DAYLIGHT_SAVING = {"australia/perth": "AWST", "australia/brisbane": "AEST"}
_SYNONYMS = {"nem": "AEST", "wem": "AWST", "wst": "AWST", "zulu": "UTC"}
# This matches text that ends with "09:00 ", "9:00 am (" or the like.
_ENDS_WITH_A_TIME = re.compile(r"[0-9]:[0-9]{2}(\.[0-9]+)? ?([ap]m)? ?\(?$", re.IGNORECASE)
_FILE_WAS_MADE = re.compile(
    "generated|created|downloaded|exported|printed|extracted", re.IGNORECASE
)


def zone_named(text: str) -> tzinfo:
    """Return the zone for text such as "AEST", "+10:00" or "Australia/Sydney".

    Raise Unreadable, with a suggested spelling where there is one, if it isn't a zone.
    """
    text = tidy(text)  # without stray spaces
    remedy = "Write UTC, +10:00 or a name such as Australia/Sydney."
    if _ABBREVIATION_OR_OFFSET.fullmatch(text):
        offset = _fixed_offset(text)
        if offset is not None:
            return offset
    elif text:
        # ZoneInfo treats a name as a path, whose case matters only on some systems. Looking it up
        # in the list first makes every system agree.
        names = _database_names()
        name = names.get(text.casefold().replace(" ", "_"))
        if name is not None:
            return ZoneInfo(name)
        # Suggest the closest real name. A city alone, such as "Sydney", is taken as Australian.
        likely_name = text if "/" in text else f"Australia/{text}"
        remedy = suggest(likely_name, names.values(), otherwise=remedy)
    raise Unreadable(f"{quoted(text)} isn't a time zone.", remedy)


def _fixed_offset(text: str) -> timezone | None:
    """Return the fixed offset for text such as "AEST" or "+10:00", or None if it isn't one.

    The text is appended to a dummy time, so as to reuse the offsets that `parse_moment`
    understands.
    """
    try:
        moment = parse_moment(f"2000-01-01 12:00 {text}")
    except Unreadable:
        return None
    if isinstance(moment, datetime) and isinstance(moment.tzinfo, timezone):
        return moment.tzinfo
    return None


@cache
def _database_names() -> dict[str, str]:
    """Map each name in the time zone database, in lower case, to its proper spelling."""
    names = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    return {name.casefold(): name for name in names}


def is_zone(text: str) -> bool:
    """Say whether the whole of a text is the name or offset of a zone."""
    try:
        zone_named(text)
    except Unreadable:
        return False
    return True


def as_fixed_zone(zone: str) -> str:
    """Return "AWST" for Perth and "AEST" for Brisbane, whose clocks never change.

    For example, "Australia/Perth" gives "AWST". Any other zone is returned unchanged.
    """
    return _PLACES_WITHOUT_DAYLIGHT_SAVING.get(zone.lower(), zone)


def zones_in(text: str) -> Iterator[tuple[str, bool]]:
    """Yield the name of each zone that a text mentions, and whether the mention is doubtful.

    A doubtful mention, such as "Saved at 09:00 UTC", may not be about the times in the table.
    """
    for mention in ZONE_MENTION.finditer(text):
        name = _standard_name(mention)
        if is_zone(name):
            yield name, _is_doubtful(text_before=text[: mention.start()])


def _standard_name(mention: re.Match[str]) -> str:
    """Convert a match of ZONE_MENTION to a name for `zone_named`, as "Perth" to Australia/Perth.

    The result may not be a real zone, so the caller checks it.
    """
    style = mention.lastgroup or ""  # the name of the one group that matched
    words = mention[style]
    match style:
        case "place":
            return words
        case "city" | "time_city":
            city = _CITY_OF_STATE.get(words.lower(), words)
            return f"Australia/{city.title()}"
        case "hours":
            return f"+{words}"
        case "universal":
            return "UTC"
        case "long":  # "Western Standard" is AWST.
            region, season = re.split("[ _]", words.upper())
            return f"A{region[0]}{season[0]}T"
    # The rest are abbreviations, markets or offsets: "aest", "NEM" or "utc + 8".
    return _SYNONYMS.get(words.lower(), words.upper().replace(" ", ""))


def _is_doubtful(text_before: str) -> bool:
    """Say whether the words that lead up to a zone suggest that it isn't the table's zone.

    They may deny it, attach it to one particular time, or be about when the file was made.
    """
    clause = re.split(r"[.;] ", text_before)[-1]  # only the sentence that the zone is in
    if re.search(r"\bnot\b", clause, re.IGNORECASE):  # "Times are not UTC"
        return True
    if _ENDS_WITH_A_TIME.search(clause):  # "As at 09:00 UTC"
        return True
    # "Exported on 3 March UTC" is doubtful. "Exported with times in UTC" is about the table's
    # times.
    return bool(_FILE_WAS_MADE.search(clause)) and "times" not in clause.lower()
