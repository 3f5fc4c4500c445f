"""What the user says of a file that doesn't say it itself."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta, timezone

from ncess.intake.spelling import Unreadable, key, quoted, tidy
from ncess.intake.times import parse_moment
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import LENGTHS

JOULES = {"wh": 3_600, "kwh": 3_600_000, "mwh": 3_600_000_000}
JOULES_A_MINUTE = {"kw": 60_000, "mw": 60_000_000}
UNITS = (*JOULES, *JOULES_A_MINUTE)
SIGNS = {"withdrawal": -1, "injection": 1}
STAMPS = ("start", "end")

_ZONE = re.compile(r"[a-z]{1,4}|(utc|gmt)? ?[-+][0-9:]{1,5}", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class MeterLayout:
    """How to read a table whose headers aren't ours, and any file that isn't in market time."""

    time_column: str | None = None
    value_column: str | None = None
    point_column: str | None = None
    unit: str | None = None  # wh, kwh, mwh, kw or mw
    positive: str | None = None  # withdrawal or injection
    stamps: str | None = None  # start or end
    minutes: int | None = None  # 5, 15 or 30
    zone: str | None = None  # UTC, or an offset such as +10:00

    def __post_init__(self) -> None:
        faults = [
            *self._choose("unit", UNITS),
            *self._choose("positive", SIGNS),
            *self._choose("stamps", STAMPS),
            *self._choose("minutes", LENGTHS),
        ]
        for name in ("time_column", "value_column", "point_column"):
            if (column := getattr(self, name)) is not None and not key(str(column)):
                flag = f"--{name.replace('_', '-')}"
                faults.append(Fault("The name is empty.", "Give the column's header.", field=flag))
        try:
            _file_zone(self)
        except Unreadable as error:
            faults.append(error.fault(field="--zone"))
        if faults:
            raise Refusal(*faults)

    def _choose(self, name: str, choices: Iterable[object]) -> Iterable[Fault]:
        """Put a choice into our own spelling, or say that it isn't one."""
        given = getattr(self, name)
        spellings = {str(choice): choice for choice in choices}
        if (spelt := str(given).strip().lower()) in spellings:
            object.__setattr__(self, name, spellings[spelt])
        elif given is not None:
            remedy = f"Use one of: {', '.join(spellings)}."
            yield Fault(f"{quoted(str(given))} isn't a choice.", remedy, field=f"--{name}")


def _file_zone(layout: MeterLayout) -> timezone | None:
    if layout.zone is None:
        return None
    text = tidy(str(layout.zone))
    try:
        moment = parse_moment(f"2000-01-01 12:00 {text}") if _ZONE.fullmatch(text) else None
    except Unreadable:
        moment = None
    zone = getattr(moment, "tzinfo", None)
    if not isinstance(zone, timezone):
        raise Unreadable(
            f"{quoted(text)} isn't a fixed offset from UTC.",
            "Write UTC or +10:00. Times that follow daylight saving must carry their offsets.",
        )
    return zone


def minutes_behind(layout: MeterLayout, market_zone: timezone | None) -> int:
    """What to add to the file's times to make them market time."""
    zone = _file_zone(layout)
    if zone is None or market_zone is None:
        return 0
    return (market_zone.utcoffset(None) - zone.utcoffset(None)) // timedelta(minutes=1)
