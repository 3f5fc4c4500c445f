"""Yields the target for a generator whose capacity is verified from a year of readings.

A generator is verified once its output reaches a Required Level, which depends on the temperature.
This one never reaches it, which is the slowest case, since every interval has to be searched.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from synthetic_events import Event

import ncess
from benchmarks._stores import new_store
from benchmarks._timing import IMPORTS, Job, Target, command

FIRST_INTERVAL = datetime(2025, 10, 1, 8)


def targets() -> Iterator[Target]:
    """Yield the report of the year's verification, against start-up."""
    registration: Event = {
        "type": "FacilityRegistered",
        "at": "2025-09-01",
        "connection_points": ["GT1"],
        "kind": "generator",
        "capacity_credits": 100,
        "fuels": ["gas"],
    }
    # The curve falls by 1 MW a degree, from 151 MW at 0 °C to 106 MW at 45 °C.
    mw_by_degrees = {f"{tenths / 10}": f"{151 - tenths / 10:.1f}" for tenths in range(451)}
    curve: Event = {"type": "TemperatureCurveAccepted", "at": "2025-09-10", "points": mw_by_degrees}
    name = new_store("facility.db", [registration, curve])
    with ncess.Store.open(name) as store:
        store.import_meter("C", _write_a_year("injection_mw", least=50))
        store.import_temperature("C", _write_a_year("temperature_c", least=5))
    run = command(name, "report", "verification", "C", "--as-at", "2026-10-01 07:59")
    yield Target(Job("`report verification`, a year", run), IMPORTS, ratio=4)


def _write_a_year(column: str, least: int) -> Path:
    """Write a CSV of half-hourly values, scattered from `least` to 39 more, and return its path."""
    lines = [f"interval_start,{column}"]
    for number in range(365 * 48):
        start = FIRST_INTERVAL + timedelta(minutes=30 * number)
        scatter = (number * 37 % 390) / 10
        lines.append(f"{start},{least + scatter:.1f}")
    path = Path(f"{column}.csv")
    path.write_text("\n".join(lines) + "\n")
    return path
