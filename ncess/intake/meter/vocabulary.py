"""This module knows what the words in a meter table mean: headings, channels and qualities.

A heading is passed in lower case with underscores, so "Withdrawal (kWh)" is withdrawal_kwh. An
*NMI* is the ten-character identifier of a metered connection, or *point*. A *channel* is one of a
point's streams of readings. In AEMO's NEM12 format its *suffix* starts with E for withdrawal from
the grid, B for injection into it, and Q or K for reactive energy, which ncess doesn't use. A
*quality* says whether a reading was measured, substituted or estimated.

A column's *direction* is "withdrawal" or "injection", which are the keys of `SIGNS`. The tables of
conversion factors are used here only for their keys: `JOULES` has the units of energy (wh, kwh,
mwh), `JOULES_A_MINUTE` the units of power (kw, mw), and `UNITS` all five. A *flag* is a
command-line option that says how to read a table.
"""

import re
from typing import NamedTuple

from ncess.intake.meter.layout import JOULES, JOULES_A_MINUTE, SIGNS, UNITS
from ncess.intake.spelling import squashed
from ncess_domain.points import is_nmi

# The headings that any table may use without flags, in lower case with no separators.
TIME_HEADINGS = ("intervalstart", "intervalend")
ENERGY_HEADINGS = {f"{direction}{unit}": (direction, unit) for direction in SIGNS for unit in UNITS}
# An end value is the power at the instant when an interval ends ("eoi"), rather than its average.
END_VALUE_HEADINGS = {f"{direction}eoimw": direction for direction in SIGNS}
TEMPERATURE_HEADING = "temperaturec"
DATE_HEADINGS = ("date", "intervaldate", "readdate", "readingdate", "day")
# A facility code and a DUID identify a generator or a load in the market.
POINT_HEADINGS = (
    *("nmi", "point", "facilitycode", "duid"),
    *("nminumber", "nmino", "nmiid", "nmicode", "nmimirn", "sitenmi", "meternmi"),
    *("nationalmeteridentifier", "nationalmeteringidentifier"),
)
# These head a column that says how long each interval is.
LENGTH_HEADINGS = (
    *(
        f"{name}{unit}"
        for name in ("intervallength", "intervalduration", "duration", "length", "resolution")
        for unit in ("", "min", "mins", "minutes", "s", "seconds")
    ),
    *("intervalminutes", "intervalmins"),
)
CHANNEL_HEADINGS = (
    "nmisuffix",
    "suffix",
    "channel",
    "registercode",
    "register",  # a meter's name for one of its counters
    "congen",  # "Con/Gen": consumption or generation
    "direction",
)
METER_HEADINGS = ("meterserialnumber", "meterserial", "meternumber", "devicenumber", "meter")
UNIT_HEADINGS = ("uom", "unitofmeasure", "unit", "units")

# This also matches units that ncess can't read, such as kvarh and kVA, so that it can rule them
# out.
_UNIT = re.compile(r"[km]?(?:wh|w|varh?|vah?)")
# Group 1 is a letter and digit, after any prefix (E1, 4027#E1). Group 2 is letters alone (B, EA).
_SUFFIX = re.compile(r"(?:.*[#_ :/-])?([EBQK][0-9])|([EBQK][A-Z]?)", re.IGNORECASE)
# Group 1 is the NMI, with any check digit. Group 2 is a suffix joined straight on (8001000001E1).
# Group 3 is a channel's name after a separator, as in 8001000001-E2 or 8001000001 (Solar).
_POINT_AND_SUFFIX = re.compile(
    r"([0-9A-Z]{10}[0-9]?)(?:\.?([EBQK][0-9])|[-_ /#:|(]+(\w[\w ]{0,30})\)?)", re.IGNORECASE
)
# A controlled load, such as hot water, is withdrawal on a separately metered circuit.
_CONTROLLED_LOAD = re.compile(r"controlledload[0-9]?(consumption|usage)?")
# A bare "import" or "export" matches neither pattern, because the market and its customers mean
# opposite things by those words. Peak, shoulder and anytime are tariffs for withdrawal.
_WITHDRAWAL = re.compile(
    r"(general|grid)?(withdrawal|consumption|usage|load)|general|(off|on)?peak|shoulder|anytime"
)
_INJECTION = re.compile(r"(solar)?(injection|generation|feedin)|solar(export)?")
# A heading that matches _ENERGY_WORDS may be energy. A match of _NEVER_ENERGY rules that out. So
# does a match of _SELDOM_ENERGY, unless the heading has a unit of energy such as kWh.
_ENERGY_WORDS = re.compile(
    "withdraw|inject|consum|usage|generat|solar|feed_?in|import|export|deliver|receiv|sent_?out"
    "|energy|watt|batter|discharg|[km]wh|(^|_)(load|pv|grid|eoi|[eb][0-9])(_|$)"
    "|^(channel|ch|register|circuit)_?[0-9]$"
)
_NEVER_ENERGY = re.compile("cost|price|charges|(per|(^|_)c|cents|aud)_?[km]wh|quality|capacity|co2")
_SELDOM_ENERGY = re.compile(
    "date|time(?<!anytime)|(^|_)(rate|per|cents|aud|max|maximum|id|no)(_|$)"
    "|tariff|type|code|factor|number|percent|emission"
)
# Examples: a, e52, "actual read", "final substitute". The first letter of the group `word` is a key
# of _QUALITY_LETTERS. Two digits after a letter are NEM12's code for the method, and are ignored.
_QUALITY = re.compile(
    r"(?:forward )?(?P<word>[aefsn](?:[0-9]{2})?|act(?:ual)?|est(?:imated?)?|null|final"
    r"|(?:final )?sub(?:st|stitut(?:ed?|ion))?)\.?(?: (?:read|reading|data|value))?"
)
_START_OF_GLOSS = re.compile(r" ?[-:(] ?")  # as in "S - Substituted" or "Estimated (E52)"
_QUALITY_LETTERS = {
    "a": "actual",
    "f": "final",  # a substitute that won't be replaced
    "s": "substituted",
    "e": "estimated",
    "n": "missing",
}
_QUALITY_WORDS = {
    **dict.fromkeys(("good", "ok", "valid", "validated", "measured", "metered"), "actual"),
    **dict.fromkeys(("interpolated", "calculated", "manual", "replaced"), "substituted"),
    **dict.fromkeys(("uncertain", "suspect", "questionable"), "estimated"),
    **dict.fromkeys(("missing", "no data", "no read", "not available", "unavailable"), "missing"),
    **dict.fromkeys(("bad", "invalid", "failed", "error"), "missing"),
}


class ValueHeading(NamedTuple):
    """This holds the parts of a heading such as "8001000001 E1 (kWh)". An absent part is None."""

    point: str | None
    channel: str | None
    unit: str | None


def unit_named(heading: str) -> str | None:
    """Return a heading's unit of energy or power, or None unless it has exactly one.

    The unit may be one that ncess can't read, such as kvarh.
    """
    # A lone "w" isn't taken for watts.
    units = {word for word in heading.split("_") if len(word) > 1 and _UNIT.fullmatch(word)}
    if not units:
        units = set(re.findall("[km]wh", heading))  # as in EnergykWh
    return units.pop() if len(units) == 1 else None


def interval_end_named(heading: str) -> str | None:
    """Return "start" or "end" as a heading of times says, or None if it says neither or both."""
    says_start = re.search("start|begin", heading)
    # This matches end_time and intervalending, but not weekend or calendar.
    says_end = re.search("(^|_)end|(?<!week)end(ing|_?time)?($|_)", heading)
    if bool(says_start) == bool(says_end):
        return None
    return "start" if says_start else "end"


def looks_like_nmi(text: str) -> bool:
    """Say whether text has an NMI's form and at least four digits.

    Counting digits rules out ten-letter words such as "GENERATION", which also have that form.
    """
    return is_nmi(text) and sum(map(str.isdigit, text)) > 3


def point_and_suffix(text: str) -> tuple[str, str | None]:
    """Split 8001000001-E2 into the NMI and its channel. Return other text whole, with None."""
    match = _POINT_AND_SUFFIX.fullmatch(text)
    if match and looks_like_nmi(match[1]):
        nmi, joined_suffix, separated_name = match.groups()
        channel = joined_suffix or separated_name
        return nmi, suffix_in(channel) or channel
    return text, None


def suffix_in(channel: str) -> str | None:
    """Return the NEM12 suffix in a channel's name, such as E1 in 4027#E1, or else None."""
    match = _SUFFIX.fullmatch(channel)
    if not match:
        return None
    return (match[1] or match[2]).upper()


def direction_of(channel: str) -> str | None:
    """Return "withdrawal" or "injection" as a channel's name says, or None if it doesn't say.

    "E1" and "Peak" are withdrawal, and "Solar" is injection. "Export" gives None, because the
    market and its customers mean opposite things by it. Reactive energy, such as "Q1", gives
    "ignore".
    """
    if suffix := suffix_in(channel):
        return {"E": "withdrawal", "B": "injection"}.get(suffix[0], "ignore")
    word = squashed(channel)
    if _WITHDRAWAL.fullmatch(word) or _CONTROLLED_LOAD.fullmatch(word):
        return "withdrawal"
    return "injection" if _INJECTION.fullmatch(word) else None


def circuit_of(channel: str) -> str:
    """Name the physical circuit that a channel measures, or return "" for the main one.

    General names such as "Consumption" and "Solar" mean the main circuit. So do tariffs such as
    Peak and Shoulder, which are the same supply at different times of day. Any other channel, such
    as E2 or "Controlled load", is a separate circuit, named by its suffix or else by its name.
    """
    word = squashed(channel)
    if _WITHDRAWAL.fullmatch(word) or _INJECTION.fullmatch(word):
        return ""
    return suffix_in(channel) or word


def value_heading(heading: str) -> ValueHeading:
    """Split a heading into any NMI, any unit, and the rest, which names its channel.

    nmi_8001000001_e1_kwh gives the point "8001000001", the channel "e1" and the unit "kwh". The
    channel isn't checked, so cost_per_kwh gives the channel "cost per".
    """
    unit = unit_named(heading)
    # "Units" and "NMI" are only labels, as in "NMI 8001000001 E1", and are no part of a channel.
    words = [word for word in heading.split("_") if word not in (unit, "units", "nmi")]
    if words:
        point, suffix = point_and_suffix(words[0])
        if looks_like_nmi(point):
            channel = suffix or " ".join(words[1:])
            return ValueHeading(point.upper(), channel or None, unit)
    return ValueHeading(None, " ".join(words) or None, unit)


def names_a_channel_or_nmi(heading: str) -> bool:
    """Say whether a heading consists only of a channel's name, an NMI, or both.

    The channel's direction must be known, and a readable unit may follow. "E1 (kWh)", "Generation"
    and "8001000001" all pass, so their columns can be taken as readings without --value-column.
    "Import" fails because its direction isn't known, though it passes the looser `could_be_energy`.
    """
    point, channel, unit = value_heading(heading)
    if unit not in (None, *UNITS) or ("peak" in heading and unit in JOULES_A_MINUTE):
        return False  # "Peak (kW)" is the maximum demand, and not energy on the peak tariff
    if channel is None:
        return point is not None
    # A suffix must be the whole name: "e1" counts, but "cost e1" doesn't. Nor does a lone letter.
    suffix = suffix_in(channel)
    is_only_a_channel = (suffix is None or suffix == channel.upper()) and len(channel) > 1
    return is_only_a_channel and direction_of(channel) in SIGNS


def could_be_energy(heading: str) -> bool:
    """Say whether numbers under this heading could be readings of active energy or power.

    This helps to find a table's row of headings, and to ask the user about a column that might be
    readings. It doesn't mean that the column can be read without a flag.

    "Import", "Site kW" and "Max kWh" pass. "Cost per kWh" fails as a price, and "Import kvarh" as
    reactive energy. "Max kW" and "Solar tariff" fail because a word such as max or tariff rules out
    a heading that has no unit of energy.
    """
    unit = unit_named(heading)
    if names_a_channel_or_nmi(heading):
        return True
    if unit not in (None, *UNITS) or _NEVER_ENERGY.search(heading):
        return False
    if unit in JOULES:
        return True
    # Any unit here is kW or MW. That is weaker evidence than kWh, as "Max kW" shows.
    return bool(unit or _ENERGY_WORDS.search(heading)) and not _SELDOM_ENERGY.search(heading)


def quality_of(word: str) -> str | None:
    """Return the quality that a lower-case word stands for, or None if the word isn't known."""
    word = _START_OF_GLOSS.split(word, 1)[0]  # drop any explanation that follows the word
    if match := _QUALITY.fullmatch(word):
        return _QUALITY_LETTERS[match["word"][0]]
    return _QUALITY_WORDS.get(word)
