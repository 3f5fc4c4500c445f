"""A layout: everything that the reader needs to be told about a meter or temperature file.

Flags, a layout file and a built-in portal each give part of one, and `resolve` completes it.
"""

from collections.abc import Mapping
from dataclasses import field, fields, replace
from datetime import timedelta
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AliasChoices, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.dataclasses import dataclass

from ncess.intake.spelling import Unreadable, key, tidy, written
from ncess.intake.text import FilePath
from ncess.intake.times import parse_time
from ncess.intake.zones import zone_named
from ncess_domain.faults import Fault, Refusal

JOULES = {"wh": 3_600, "kwh": 3_600_000, "mwh": 3_600_000_000}
JOULES_A_MINUTE = {"kw": 60_000, "mw": 60_000_000}
UNITS = (*JOULES, *JOULES_A_MINUTE)
SIGNS = {"withdrawal": -1, "injection": 1}
IGNORE: Final = "ignore"

Shape = Literal["row-per-reading", "row-per-day", "column-per-day", "nem12"]
Role = Literal[
    "time",  # a date and time, or a time of day beside a date
    "date",
    "interval-number",  # in place of a time of day
    "end",  # where `time` holds the starts
    "length",
    "zone",
    "point",
    "channel",
    "meter",
    "unit",
    "value",
    "end-value",  # MW at the interval's end
    "temperature",
    "quality",
    "estimated",  # yes or no
    "substituted",  # yes or no
    "unused",  # holds nothing that matters, and is looked at again in each file
    "ignore",  # whatever it holds
]
# What a user may say is right, though a check doubts it.
Doubt = Literal[
    "codes",
    "cut-short",
    "labels",
    "longer-rows",
    "merged-cells",
    "negatives",
    "overlaps",
    "remarks",
    "rising-values",
]


# Building a validator takes milliseconds, which a command that reads no file shouldn't pay.
_CONFIG = ConfigDict(extra="forbid", defer_build=True)


def _lower(value: object) -> str:
    return written(value).strip().lower()


def _whole(value: object) -> object:
    text = written(value).strip()
    return int(text) if text.isdecimal() and len(text) < 10 else text


def _name(value: object) -> str:
    if not (name := tidy(written(value))):
        raise Unreadable("The name is empty.", "Give a name, and after it any = and meaning.")
    return name


def _zone(value: object) -> str:
    zone_named(written(value))
    return written(value)


def _time_of_day(value: object) -> str:
    minutes = parse_time(value) // timedelta(minutes=1)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_mapping(value: object) -> object:
    """Turn NAME=MEANING, as the command line has it, into a mapping."""
    if isinstance(value, Mapping):
        return value
    pairs = value if isinstance(value, list | tuple) else [value]
    return dict(written(pair).rpartition("=")[::2] for pair in pairs)


def _as_column(value: object) -> object:
    """Expand a column that is given by its role alone, or by its direction alone."""
    if not isinstance(value, str):
        return value
    if _lower(value) in SIGNS:
        return {"role": "value", "direction": value}
    return {"role": value}


_LOWER = BeforeValidator(_lower)
_LIST = BeforeValidator(_as_list)
_MAPPING = BeforeValidator(_as_mapping)
Name = Annotated[str, BeforeValidator(_name)]
Direction = Annotated[Literal["withdrawal", "injection"], _LOWER]
Unit = Annotated[Literal["wh", "kwh", "mwh", "kw", "mw"], _LOWER]
Minutes = Annotated[Literal[5, 15, 30], BeforeValidator(_whole)]
Way = Annotated[Literal["withdrawal", "injection", "ignore"], _LOWER]
Quality = Annotated[Literal["actual", "final", "substituted", "estimated", "missing"], _LOWER]


@dataclass(frozen=True, config=_CONFIG)
class ColumnRule:
    """What one column of a table holds."""

    role: Annotated[Role, _LOWER]
    direction: Direction | None = None  # of a positive value, unless its row's channel has one
    unit: Unit | None = None  # unless its row has one
    channel: Name | None = None  # if the whole column is one channel's
    point: Name | None = None  # if the whole column is one point's
    of: Name | None = None  # the one column of values that a quality speaks for
    optional: bool | None = None  # whether it isn't in use when it is blank throughout


@dataclass(frozen=True, kw_only=True, config=_CONFIG)
class Layout:
    """How to read a file. A column is named by its heading, or by its number from 1."""

    name: Name | None = None  # of the portal or report that writes such files
    known_by: tuple[tuple[Name, ...], ...] | None = None  # any one of these sets of headings
    shape: Annotated[Shape, _LOWER] | None = None
    columns: (
        Annotated[Mapping[Name, Annotated[ColumnRule, BeforeValidator(_as_column)]], _MAPPING]
        | None
    ) = field(default=None, hash=False)

    # These are short for parts of `columns`, and a complete layout has none of them.
    time_column: Name | None = None
    date_column: Name | None = None
    value_column: Name | None = None
    point_column: Name | None = None
    channel_column: Name | None = None
    quality_column: Name | None = None
    unit: Unit | None = None
    positive: Direction | None = None

    point: Name | None = None  # where no column names it
    channels: Annotated[
        Annotated[Mapping[Name, Way], _MAPPING] | None,
        Field(validation_alias=AliasChoices("channels", "channel")),
    ] = field(default=None, hash=False)
    negative: Direction | None = None  # the direction that the file writes with a minus sign
    repeats: Annotated[Literal["add", "once"], _LOWER] | None = None
    qualities: Annotated[
        Annotated[Mapping[Name, Quality], _MAPPING] | None,
        Field(validation_alias=AliasChoices("qualities", "quality")),
    ] = field(default=None, hash=False)
    missing: Annotated[tuple[Name, ...], _LIST] | None = None  # values that mean no reading

    stamps: Annotated[Literal["start", "end"], _LOWER] | None = None
    minutes: Minutes | None = None  # every interval's length
    step: Minutes | None = None  # the smallest step between times, where nothing gives a length
    zone: Annotated[str, BeforeValidator(_zone)] | None = None  # None is market time
    needs_zone: bool | None = None  # whether such files may follow daylight saving
    dates: Annotated[Literal["day-first", "month-first"], _LOWER] | None = None
    day_starts: Annotated[str, BeforeValidator(_time_of_day)] | None = None
    midnight: Annotated[Literal["opens", "closes"], _LOWER] | None = None  # an end at 00:00
    accept: Annotated[tuple[Annotated[Doubt, _LOWER], ...], _LIST] | None = None

    def accepts(self, doubt: Doubt) -> bool:
        return doubt in (self.accept or ())


class MeterLayout(Layout):
    """How to read a meter or temperature file, as the flags of `ncess import meter` say it."""

    def __init__(self, **flags: Any) -> None:
        try:
            super().__init__(**flags)
        except ValidationError as invalid:
            raise Refusal(*map(_flag_fault, invalid.errors())) from None

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Read a layout that is kept in a YAML or JSON file."""
        from ncess.intake.layout_files import load_layout

        return cls(**stated(load_layout(path, Layout)))


def _flag_fault(error: Mapping[str, Any]) -> Fault:
    from ncess.intake.layout_files import explain

    name = str(error["loc"][0])
    flag = {"channels": "channel", "qualities": "quality", "columns": "column"}.get(name, name)
    return Fault(*explain(error, Layout), field=f"--{flag.replace('_', '-')}")


def stated(layout: Layout | ColumnRule) -> dict[str, Any]:
    """Return the keys that have a value."""
    values = {entry.name: getattr(layout, entry.name) for entry in fields(layout)}
    return {name: value for name, value in values.items() if value not in (None, (), {})}


def overlaid(under: Layout, over: Layout) -> MeterLayout:
    """Return one layout with another's keys in place of its own. Lists and mappings are joined."""
    keys = stated(under)
    for name, value in stated(over).items():
        if isinstance(value, Mapping):
            replaced = {key(entry) or entry for entry in value}
            kept = keys.get(name, {}).items()
            value = {e: rule for e, rule in kept if (key(e) or e) not in replaced} | dict(value)
        elif name in ("missing", "accept"):
            value = tuple(dict.fromkeys([*keys.get(name, ()), *value]))
        keys[name] = value
    return MeterLayout(**keys)


def as_document(layout: Layout) -> dict[str, Any]:
    """Return the layout as a layout file has it, in plain mappings, lists and text."""
    return {
        name.replace("_", "-"): _as_plain(value)
        for name, value in stated(replace(layout, known_by=None)).items()
    }


def _as_plain(value: Any) -> Any:
    if isinstance(value, ColumnRule):
        keys = stated(value)
        return value.role if len(keys) == 1 else keys
    if isinstance(value, Mapping):
        return {str(name): _as_plain(entry) for name, entry in value.items()}
    return list(value) if isinstance(value, tuple) else value
