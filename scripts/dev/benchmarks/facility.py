"""A facility's capacity testing."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from synthetic_events import Event

import ncess
from benchmarks._stores import new_store
from benchmarks._timing import IMPORTS, Job, Target, command


def targets() -> Iterator[Target]:
    """A generator that never reaches its Required Level, so that every interval is searched."""
    first = datetime(2025, 10, 1, 8)
    starts = [first + timedelta(minutes=30 * number) for number in range(365 * 48)]
    for column, least in ("injection_mw", 50), ("temperature_c", 5):
        rows = (
            f"{start},{least + number * 37 % 390 / 10:.1f}\n" for number, start in enumerate(starts)
        )
        Path(f"{column}.csv").write_text(f"interval_start,{column}\n{''.join(rows)}")
    curve = {f"{tenths / 10}": f"{151 - tenths / 10:.1f}" for tenths in range(451)}
    facility = {"kind": "generator", "capacity_credits": 100, "fuels": ["gas"]}
    events: list[Event] = [
        {
            "type": "FacilityRegistered",
            "at": "2025-09-01",
            "connection_points": ["GT1"],
            **facility,
        },
        {"type": "TemperatureCurveAccepted", "at": "2025-09-10", "points": curve},
    ]
    with ncess.Store.open(name := new_store("facility.db", events)) as store:
        store.import_meter("C", "injection_mw.csv")
        store.import_temperature("C", "temperature_c.csv")
    run = command(name, "report", "verification", "C", "--as-at", "2026-10-01 07:59")
    yield Target(Job("`report verification`, a year", run), IMPORTS, 4)
