"""What a heading says of its column: a unit, a direction, a point, or one end of an interval."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ncess.intake.meter import known
from ncess.intake.meter.layout import JOULES_A_MINUTE, UNITS

_UNIT = re.compile(r"[km]?(?:wh|w|varh?|vah?)")
_REACTIVE = re.compile(r"(^|_)[km]?va(rh?|h)?(_|$)|^[qk][0-9]$")
_NOT_ENERGY = re.compile("date|time(?<!anytime)|cost|rate|price|type|code|total|net|quality")
_BESIDE_READINGS = re.compile(
    "cost|price|temp|volt|factor|length|duration|(^|_)(nmi|pf|id|no|number|serial)(_|$)"
    "|^(meter|account|date|time|day|period|interval|interval_start|interval_end|)$"
)
_ENDS = (("start", "end"), ("starting", "ending"), ("begin", "end"), ("beginning", "ending"))


class ValueHeading(NamedTuple):
    """Of a column of values."""

    point: str | None
    suffix: str | None
    positive: str | None
    group: str
    unit: str | None


def unit_named(name: str) -> str | None:
    """The one unit among a heading's words, if it is of energy or power of any kind."""
    units = {word for word in name.split("_") if word[1:] and _UNIT.fullmatch(word)}
    return units.pop() if len(units) == 1 else None


def is_nmi(text: str) -> bool:
    """A word can have an NMI's shape, but not its digits."""
    return bool(re.fullmatch(known.NMI, text, re.IGNORECASE)) and sum(map(str.isdigit, text)) > 3


def is_of_energy(name: str) -> bool:
    """Whether a column of numbers looks like readings of active energy."""
    plain = name.replace("_", "")
    return bool(known.ENERGY_WORDS.search(plain)) and not _NOT_ENERGY.search(plain)


def meaning(name: str) -> ValueHeading | None:
    """What a heading says, if it is only an NMI, a channel and a unit, as in E1 (kWh)."""
    unit = unit_named(name)
    words = [word for word in name.split("_") if word not in (unit, "units", "nmi")]
    point = words.pop(0).upper() if words and is_nmi(words[0]) else None
    word = "".join(words)
    if unit not in (None, *UNITS):
        return None
    if re.fullmatch("[eb][0-9]", word):
        positive = "withdrawal" if word[0] == "e" else "injection"
        return ValueHeading(point, word.upper(), positive, word, unit)
    if direction := known.direction_of(word):
        return ValueHeading(point, None, direction[0], word if direction[1] else direction[0], unit)
    return ValueHeading(point, None, None, "", unit) if point and not word else None


def self_explained(names: Sequence[str], numeric: Collection[int]) -> dict[int, ValueHeading]:
    """The columns of values, if their headings leave no doubt that each is read, and only once."""
    found = {place: its for place, name in enumerate(names) if (its := meaning(name))}
    others = (names[place] for place in numeric if place not in found)
    if not all(_REACTIVE.search(name) or _BESIDE_READINGS.search(name) for name in others):
        return {}
    if any("peak" in names[at] and its.unit in JOULES_A_MINUTE for at, its in found.items()):
        return {}  # a greatest demand, and not a tariff's
    # Two of one group may be a total and its part; a kW beside a kWh, the same energy twice.
    parts = {(each.point, each.group) for each in found.values()}
    kinds = {(bool(each.point), bool(each.suffix)) for each in found.values()}
    units = {each.unit for each in found.values()} - {None}
    return found if len(parts) == len(found) and len(kinds) == 1 and len(units) < 2 else {}


def end_named(name: str) -> str | None:
    """Which end of an interval a heading says that its times are."""
    opens, closes = re.search("start|begin", name), re.search("(^|_)end|end(ing|_?time)?$", name)
    return None if bool(opens) == bool(closes) else "start" if opens else "end"


def both_ends(names: Sequence[str], place: int) -> tuple[int, int] | None:
    """The columns of starts and of ends, if this is one of a pair such as From and To."""
    plain = [name.replace("_", "") for name in names]
    for start, name in enumerate(plain):
        for opens, closes in (*_ENDS, ("from", "to"), ("start", "finish")):
            twin = name.replace(opens, closes)
            if twin != name and twin in plain and place in (pair := (start, plain.index(twin))):
                return pair
    return None
