"""Write a NEM12 file of made-up readings, the same for the same seed.

Usage: python scripts/dev/synthetic_meter.py FILE NMIS DAYS
"""

import argparse
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

_HOURS = np.arange(48) / 2
_EVENING_PEAK = 1 + np.exp(-((_HOURS - 18.5) ** 2) / 8)
_SUNSHINE = np.clip(np.cos((_HOURS - 12) * np.pi / 12), 0, None)


def nmis(count: int) -> list[str]:
    return [f"8{number:09d}" for number in range(count)]


def write_nem12(
    path: Path | str, nmis: Sequence[str], first: date, days: int, seed: int = 0
) -> None:
    """Half-hourly kWh for each NMI: a load with an evening peak (E1), and solar export (B1)."""
    random = np.random.default_rng(seed)
    dates = [f"{first + timedelta(days=day):%Y%m%d}" for day in range(days + 1)]
    kwh = np.array([f"{wh // 1000}.{wh % 1000:03}" for wh in range(20_000)], object)
    with Path(path).open("w", encoding="ascii", newline="\r\n") as file:
        file.write(f"100,NEM12,{dates[-1]}0400,MADEUP,MADEUP\n")
        for nmi in nmis:
            for suffix, shape in (("E1", _EVENING_PEAK), ("B1", _SUNSHINE)):
                file.write(f"200,{nmi},E1B1,{suffix},{suffix},N1,MADEUP,kWh,30,\n")
                wh = random.uniform(1000, 8000) * shape * random.uniform(0.8, 1.2, (days, 48))
                for day, values in enumerate(kwh[wh.astype(int)].tolist()):
                    file.write(f"300,{dates[day]},{','.join(values)},A,,,{dates[day + 1]}030000,\n")
        file.write("900\n")


def write_table(path: Path | str, nem12: Path | str) -> None:
    """The readings of such a NEM12 file as a long table: a row for each channel and interval."""
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 30)]
    with (
        Path(nem12).open(encoding="ascii") as source,
        Path(path).open("w", encoding="ascii", newline="\r\n") as file,
    ):
        file.write("nmi,suffix,interval_start,kwh\n")
        for kind, first, *cells in (f"{line.rstrip()},".split(",") for line in source):
            if kind == "200":
                channel = f"{first},{cells[2]}"
            elif kind == "300":
                start = f"{channel},{date.fromisoformat(first)}"
                rows = zip(times, cells, strict=False)
                file.writelines(f"{start} {time},{kwh}\n" for time, kwh in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a NEM12 file of made-up readings.")
    parser.add_argument("file", type=Path)
    parser.add_argument("nmis", type=int, help="how many NMIs, from 8001000001")
    parser.add_argument("days", type=int, help="how many days, from 1 October 2025")
    options = parser.parse_args()
    if options.file.exists():
        parser.error(f"{options.file} exists, and may hold real readings. Choose a new name.")
    points = [str(8001000001 + number) for number in range(options.nmis)]
    write_nem12(options.file, points, date(2025, 10, 1), options.days)


if __name__ == "__main__":
    main()
