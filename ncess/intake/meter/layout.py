"""This module defines a layout: all that must be known to read a meter or temperature file.

Command-line flags, a layout file and a built-in layout for a known website's downloads each give
some of the settings, and the `resolve` package infers the rest. None means "not stated". A
*point* is a metered connection, and a *channel* is one of its streams of readings, such as E1.
*Withdrawal* is energy taken from the grid, and *injection* is energy sent to it. A reading's
*quality* says whether it was measured or estimated. *Market time* is the electricity market's
clock, which has no daylight saving.

Pydantic validates every key. Each `BeforeValidator` first converts what the user wrote, and may
raise `Unreadable`, an error that carries a problem and a remedy.

`layout_files` is imported inside functions, so that other commands needn't load a YAML parser.
"""

from collections.abc import Mapping
from dataclasses import field, fields, replace
from datetime import timedelta
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AliasChoices, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.dataclasses import dataclass

from ncess.intake.spelling import Unreadable, snake_case, tidy, value_as_text
from ncess.intake.text import FilePath
from ncess.intake.times import parse_time
from ncess.intake.zones import zone_named
from ncess_domain.faults import Fault, Refusal

JOULES = {"wh": 3_600, "kwh": 3_600_000, "mwh": 3_600_000_000}  # in each unit of energy
JOULES_A_MINUTE = {"kw": 60_000, "mw": 60_000_000}  # in each unit of power
UNITS = (*JOULES, *JOULES_A_MINUTE)
SIGNS = {"withdrawal": -1, "injection": 1}  # a point's net value is injection less withdrawal
IGNORE: Final = "ignore"

# How the readings are arranged. NEM12 is the market operator's standard format for meter data.
Shape = Literal["row-per-reading", "row-per-day", "column-per-day", "nem12"]
# A role says what a column holds.
Role = Literal[
    "time",  # a date and time, or a time of day beside a date
    "date",
    "interval-number",  # in place of a time of day
    "end",  # each interval's end, in a table whose "time" column has its start
    "length",  # of the interval
    "zone",  # the time zone
    "point",
    "channel",
    "meter",
    "unit",
    "value",
    "end-value",  # MW at the interval's end
    "temperature",
    "quality",
    "estimated",  # yes or no: whether the reading is an estimate
    "substituted",  # yes or no: whether the reading was put in place of a faulty one
    "unused",  # isn't read, but is checked for data that matters whenever the layout is reused
    "ignore",  # is never read, whatever it holds
]
# A doubt is something suspicious in a file, which stops the import unless the user overrides it
# with --accept. Each comment says what the user asserts by accepting that doubt.
Doubt = Literal[
    "codes",  # numbers such as -9999 are real values
    "cut-short",  # the last row is whole, though the report doesn't end properly
    "labels",  # the command-line flags are right, though headings or titles say otherwise
    "longer-rows",  # rows 30 minutes apart among 5-minute rows, say, are longer intervals, not gaps
    "merged-cells",  # a number merged across cells counts in full in each
    "negatives",  # negative values really flow the other way
    "overlaps",  # the channels are to be summed, though one looks like a total of others
    "remarks",  # a row of words among the readings doesn't start another point or channel
    "rising-values",  # the values aren't a running total
]


# Building a validator takes milliseconds, which a command that reads no file shouldn't pay.
_CONFIG = ConfigDict(extra="forbid", defer_build=True)


def _lower_case(value: object) -> str:
    return value_as_text(value).strip().lower()


def _as_whole_number(value: object) -> object:
    """Turn up to nine digits into a number, and leave other text for pydantic to refuse."""
    text = value_as_text(value).strip()
    is_short_number = text.isdecimal() and len(text) < 10  # `int` raises on a huge number
    return int(text) if is_short_number else text


def _checked_name(value: object) -> str:
    """Return a name without its padding, and refuse an empty one."""
    if not (name := tidy(value_as_text(value))):
        raise Unreadable("The name is empty.", "Give a name, and after it any = and meaning.")
    return name


def _checked_zone(value: object) -> str:
    """Return a time zone's name as it was written, and refuse one that isn't known."""
    zone_named(value_as_text(value))  # raises if it is unknown
    return value_as_text(value)


def _as_clock_time(value: object) -> str:
    """Write a time of day as HH:MM. 24:00 becomes 00:00."""
    minutes = parse_time(value) // timedelta(minutes=1)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def _as_list(value: object) -> object:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _as_mapping(value: object) -> object:
    """Turn one or more NAME=MEANING texts, as the command line has them, into a mapping."""
    if isinstance(value, Mapping):
        return value
    pairs = value if isinstance(value, list | tuple) else [value]
    meanings = {}
    for pair in pairs:
        # A text with no "=" gives an empty name, which `_checked_name` then refuses.
        name, _, meaning = value_as_text(pair).rpartition("=")
        meanings[name] = meaning
    return meanings


def _as_column_rule(value: object) -> object:
    """Expand shorthand for a `ColumnRule`: "date" is a role, and "injection" a direction.

    A direction implies the role "value". Anything but a string is returned unchanged.
    """
    if not isinstance(value, str):
        return value
    if _lower_case(value) in SIGNS:
        return {"role": "value", "direction": value}
    return {"role": value}


_LOWER = BeforeValidator(_lower_case)
_LIST = BeforeValidator(_as_list)
_MAPPING = BeforeValidator(_as_mapping)
Name = Annotated[str, BeforeValidator(_checked_name)]
Direction = Annotated[Literal["withdrawal", "injection"], _LOWER]
Unit = Annotated[Literal["wh", "kwh", "mwh", "kw", "mw"], _LOWER]
Minutes = Annotated[Literal[5, 15, 30], BeforeValidator(_as_whole_number)]
# A channel's readings count as energy in one direction, or are ignored.
ChannelUse = Annotated[Literal["withdrawal", "injection", "ignore"], _LOWER]
Quality = Annotated[Literal["actual", "final", "substituted", "estimated", "missing"], _LOWER]


@dataclass(frozen=True, config=_CONFIG)
class ColumnRule:
    """This says what one column of a table holds."""

    role: Annotated[Role, _LOWER]
    direction: Direction | None = None  # of a positive value, unless the row's channel says
    unit: Unit | None = None  # for rows that don't state their own unit
    channel: Name | None = None  # if the whole column is one channel's
    point: Name | None = None  # if the whole column is one point's
    of: Name | None = None  # for a column of qualities: the one value column that it describes
    optional: bool | None = None  # if true, a wholly blank column is unused, and not missing data


@dataclass(frozen=True, kw_only=True, config=_CONFIG)
class Layout:
    """This says how to read a file. A column is named by its heading, or by its number from 1."""

    name: Name | None = None  # of the portal or report that writes such files
    # A built-in layout is chosen for a file that has all the headings in any one of these sets.
    known_by: tuple[tuple[Name, ...], ...] | None = None
    shape: Annotated[Shape, _LOWER] | None = None
    columns: (
        Annotated[Mapping[Name, Annotated[ColumnRule, BeforeValidator(_as_column_rule)]], _MAPPING]
        | None
    ) = field(default=None, hash=False)  # a dict can't be hashed

    # These are shorthand for entries in `columns`. `resolve` expands them, and then drops them.
    time_column: Name | None = None
    date_column: Name | None = None
    value_column: Name | None = None
    point_column: Name | None = None
    channel_column: Name | None = None
    quality_column: Name | None = None
    unit: Unit | None = None
    positive: Direction | None = None  # the direction of a positive value

    point: Name | None = None  # the point that all readings belong to, if no column says
    # This gives each channel's direction. The flag is --channel, so that spelling is taken too.
    channels: Annotated[
        Annotated[Mapping[Name, ChannelUse], _MAPPING] | None,
        Field(validation_alias=AliasChoices("channels", "channel")),
    ] = field(default=None, hash=False)
    negative: Direction | None = None  # the direction that the file writes with a minus sign
    # This says whether several rows for one interval add up, or are copies that count once.
    repeats: Annotated[Literal["add", "once"], _LOWER] | None = None
    # This gives the meaning of each word in a column of qualities.
    qualities: Annotated[
        Annotated[Mapping[Name, Quality], _MAPPING] | None,
        Field(validation_alias=AliasChoices("qualities", "quality")),
    ] = field(default=None, hash=False)
    missing: Annotated[tuple[Name, ...], _LIST] | None = None  # values that mean no reading

    # This says whether each row's time is the start or the end of its interval.
    stamps: Annotated[Literal["start", "end"], _LOWER] | None = None
    minutes: Minutes | None = None  # every interval's length
    # Without `minutes`, lengths are inferred from the gaps between times. This is the smallest gap.
    step: Minutes | None = None
    zone: Annotated[str, BeforeValidator(_checked_zone)] | None = None  # None is market time
    # A built-in layout sets this if its files may follow daylight saving without saying so. The
    # user is then asked for the zone of a file that has dates in daylight saving.
    needs_zone: bool | None = None
    dates: Annotated[Literal["day-first", "month-first"], _LOWER] | None = None
    # A date may stand for a market's Trading Day, which starts at this time and runs past midnight.
    day_starts: Annotated[str, BeforeValidator(_as_clock_time)] | None = None
    # An end time of "5 May 00:00" is the start of 5 May ("opens"), or 5 May 24:00 ("closes").
    midnight: Annotated[Literal["opens", "closes"], _LOWER] | None = None
    accept: Annotated[tuple[Annotated[Doubt, _LOWER], ...], _LIST] | None = None

    def accepts(self, doubt: Doubt) -> bool:
        """Say whether the user has vouched for this doubt, so that it mustn't refuse the file."""
        return doubt in (self.accept or ())


class MeterLayout(Layout):
    """This is a layout made from the flags of `ncess import meter`, given as keywords.

    An invalid value raises a `Refusal` that names the flag.
    """

    def __init__(self, **flags: Any) -> None:
        try:
            super().__init__(**flags)
        except ValidationError as invalid:
            raise Refusal(*map(_flag_fault, invalid.errors())) from None

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Read a layout that is kept in a YAML or JSON file."""
        from ncess.intake.layout_files import load_layout

        return cls(**stated_fields(load_layout(path, Layout)))


def _flag_fault(error: Mapping[str, Any]) -> Fault:
    """Turn one of pydantic's errors into a fault that names the command-line flag."""
    from ncess.intake.layout_files import explain_validation_error

    name = str(error["loc"][0])  # the field of the layout that is invalid
    # A flag that gives one entry of a mapping at a time is named in the singular.
    flag = {"channels": "channel", "qualities": "quality", "columns": "column"}.get(name, name)
    return Fault(*explain_validation_error(error, Layout), field=f"--{flag.replace('_', '-')}")


def stated_fields(layout: Layout | ColumnRule) -> dict[str, Any]:
    """Return the fields that have a value, by name, leaving out those that are None or empty."""
    values = {entry.name: getattr(layout, entry.name) for entry in fields(layout)}
    return {name: value for name, value in values.items() if value not in (None, (), {})}


def overlaid(under: Layout, over: Layout) -> MeterLayout:
    """Combine two layouts. `over` wins, except that mappings, `missing` and `accept` are merged."""
    settings = stated_fields(under)
    for name, value in stated_fields(over).items():
        if isinstance(value, Mapping):
            value = _joined_mappings(settings.get(name, {}), value)
        elif name in ("missing", "accept"):
            value = tuple(dict.fromkeys([*settings.get(name, ()), *value]))
        settings[name] = value
    return MeterLayout(**settings)


def _joined_mappings(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Join two mappings. A name in `over` replaces its match, whatever its case or punctuation."""
    # A name that is all punctuation, such as "?", has no snake_case form and is compared as it is.
    replaced = {snake_case(name) or name for name in over}
    remaining = {
        name: rule for name, rule in under.items() if (snake_case(name) or name) not in replaced
    }
    return {**remaining, **over}


def as_document(layout: Layout) -> dict[str, Any]:
    """Return the layout as plain mappings, lists and text, ready to be saved in a layout file.

    `known_by` is left out, since it serves only to choose among the built-in layouts.
    """
    return {
        name.replace("_", "-"): _as_plain(value)
        for name, value in stated_fields(replace(layout, known_by=None)).items()
    }


def _as_plain(value: Any) -> Any:
    """Turn a field's value into plain data. A rule that has only a role is written as that role."""
    if isinstance(value, ColumnRule):
        settings = stated_fields(value)
        return value.role if len(settings) == 1 else settings
    if isinstance(value, Mapping):
        return {str(name): _as_plain(entry) for name, entry in value.items()}
    return list(value) if isinstance(value, tuple) else value
