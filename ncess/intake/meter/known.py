"""Layouts that are known by their headers, and the words that tables use, as data.

Every header here is squashed: in lower case, without spaces or punctuation.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import timezone
from typing import NamedTuple

from ncess.intake.meter.layout import SIGNS, STAMPS, UNITS, MeterLayout
from ncess_domain.calendar import NEM


class KnownLayout(NamedTuple):
    headers: str  # a table with all of these has this layout
    layout: MeterLayout
    values: Mapping[str, str | None]  # its value columns, with any direction. Those of one add up
    market_zone: timezone | None = None  # if it comes from one market, and is in that one's time
    end_value: str | None = None  # its column of MW injected at each interval's end


_SYNERGY = KnownLayout(
    "date time usagealreadybilled",
    MeterLayout(date_column="date", time_column="time", unit="kwh", stamps="start"),
    {
        "usagealreadybilled": "withdrawal",
        "usagenotyetbilled": "withdrawal",
        "generation": "injection",
    },
)
_HALF_HOURLY_SCADA = KnownLayout(  # AEMO's facility SCADA for the WEM, until October 2023
    "tradinginterval facilitycode energygeneratedmwh",
    MeterLayout(time_column="tradinginterval", unit="mwh", stamps="start", minutes=30),
    {"energygeneratedmwh": "injection"},
    end_value="eoiquantitymw",
)
METER_LAYOUTS = (
    KnownLayout(  # AEMO's facility SCADA for the WEM, as CSV
        "dispatchinterval facilitycode averagemwh",
        MeterLayout(time_column="dispatchinterval", unit="mwh", stamps="start", minutes=5),
        {"averagemwh": "injection"},
    ),
    KnownLayout(  # and as JSON
        "dispatchinterval code quantity",
        MeterLayout(
            time_column="dispatchinterval",
            point_column="code",
            unit="mwh",
            stamps="start",
            minutes=5,
        ),
        {"quantity": "injection"},
    ),
    _HALF_HOURLY_SCADA,
    _HALF_HOURLY_SCADA._replace(  # the same file, with its energy deleted
        headers="tradinginterval facilitycode eoiquantitymw",
        layout=replace(_HALF_HOURLY_SCADA.layout, unit=None),
        values={},
    ),
    KnownLayout(  # AEMO's unit SCADA for the NEM
        "settlementdate duid scadavalue",
        MeterLayout(time_column="settlementdate", unit="mw", stamps="end", minutes=5),
        {"scadavalue": "injection"},
        NEM.zone,
    ),
    _SYNERGY,
    _SYNERGY._replace(headers="date time usagenotyetbilled"),
    KnownLayout(
        "date time usagealreadybilledkwh",
        _SYNERGY.layout,
        {f"{name}kwh": positive for name, positive in _SYNERGY.values.items()},
    ),
    KnownLayout(  # Jemena: a row for each day and direction
        "nmi congen date",
        MeterLayout(date_column="date", channel_column="congen", unit="kwh"),
        {},
    ),
    KnownLayout(  # AGL: a row for each register and interval
        "nmi registercode startdate enddate profilereadvalue",
        MeterLayout(
            time_column="startdate", channel_column="registercode", unit="kwh", stamps="start"
        ),
        {"profilereadvalue": None},
    ),
)
TEMPERATURE_LAYOUTS = (
    KnownLayout(  # the Bureau of Meteorology's observations, as AXF or JSON
        "aifstimeutc airtemp",
        MeterLayout(time_column="aifstimeutc", stamps="start", zone="UTC"),
        {"airtemp": None},
    ),
)

# The headers that any table may use without flags.
TIMES = {f"interval{stamps}": stamps for stamps in STAMPS}
ENERGIES = {f"{positive}{unit}": (positive, unit) for positive in SIGNS for unit in UNITS}
END_VALUES = {f"{positive}eoimw": positive for positive in SIGNS}
END_VALUE_HEADERS = {*END_VALUES, _HALF_HOURLY_SCADA.end_value}
TEMPERATURE = "temperaturec"
TIME_OF_DAY = "time"  # beside a column of dates
DATES = ("date", "intervaldate", "readdate", "readingdate", "day")
POINTS = (
    *("nmi", "point", "facilitycode", "duid"),
    *("nminumber", "nmino", "nmiid", "nmicode", "nmimirn", "sitenmi", "meternmi"),
    *("nationalmeteridentifier", "nationalmeteringidentifier"),
)
NMI = "[0-9A-HJ-NP-Z]{10}[0-9]?"
LENGTH_COLUMNS = (
    *(
        f"{name}{unit}"
        for name in ("intervallength", "intervalduration", "duration", "length", "resolution")
        for unit in ("", "min", "mins", "minutes", "s", "seconds")
    ),
    *("intervalminutes", "intervalmins"),
)
CHANNELS = ("nmisuffix", "suffix", "channel", "registercode", "register", "congen", "direction")
METERS = ("meterserialnumber", "meterserial", "meternumber", "devicenumber", "meter")
UNIT_COLUMNS = ("uom", "unitofmeasure", "unit", "units")
QUALITY_COLUMNS = (
    *("quality", "qualityflag", "qualitymethod", "qualitycode", "readquality", "dataquality"),
    *("meterreadingstatus", "readingstatus", "estimated", "isestimated", "substituted"),
)

# "Import" and "export" aren't here: the market and its customers mean opposite things by them.
_GROUPS = (
    (r"controlledload[0-9]?(consumption|usage)?", "withdrawal", True),
    (r"(general|grid)?(withdrawal|consumption|usage|load)|general", "withdrawal", False),
    (r"(off|on)?peak|shoulder|anytime", "withdrawal", False),
    (r"(solar)?(injection|generation|feedin)|solar(export)?", "injection", False),
)
_SUFFIX = re.compile(r"(?:.*[#_ :/-])?([EBQK][0-9])|([EBQK][A-Z]?)", re.IGNORECASE)
ENERGY_WORDS = re.compile(
    "withdraw|inject|consum|usage|generat|solar|feedin|import|export|deliver|receiv|sentout"
    "|controlledload|[km]wh|^[eb][0-9]$"
)
# The words for a zone that a heading may have, and their hours ahead of UTC.
ZONES = {"utc": 0, "gmt": 0, "awst": 8, "acst": 9.5, "aest": 10, "acdt": 10.5, "aedt": 11}


def layout_of(headers: Collection[str], temperatures: bool) -> KnownLayout | None:
    layouts = TEMPERATURE_LAYOUTS if temperatures else METER_LAYOUTS
    return next((each for each in layouts if {*each.headers.split()} <= {*headers}), None)


def suffix_in(label: str) -> str | None:
    """The NEM12 suffix of active or reactive energy in a channel's name, as in 4027#E1."""
    match = _SUFFIX.fullmatch(label)
    return match and (match[1] or match[2]).upper()


def direction_of(word: str) -> tuple[str, bool] | None:
    """The direction that a channel's name says, and whether it is a circuit of its own."""
    return next(((way, own) for words, way, own in _GROUPS if re.fullmatch(words, word)), None)
