"""Write a NEM12 file of made-up meter readings, for benchmarks and tests.

  Usage: python scripts/dev/synthetic_meter.py FILE NMIS DAYS

NEM12 is Australia's CSV format for meter data. A line's first field is its type: 100 is the header,
200 starts a channel, 300 holds one day of that channel's readings, and 900 ends the file. An NMI
identifies a site. Here each site has two channels: E1 for its load, and B1 for its solar export.
"""

import argparse
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

HALF_HOURS = 48  # in a day
MOST_WH = 20_000  # above the largest reading: a base of 8,000 Wh × a peak of 2 × noise of 1.2

# These arrays have a value for each half hour. Load doubles in a bell curve around 18:30, and
# sunshine is a cosine that peaks at noon and is zero from 18:00 to 06:00.
_HOURS = np.arange(HALF_HOURS) / 2
_EVENING_PEAK = 1 + np.exp(-((_HOURS - 18.5) ** 2) / 8)  # a standard deviation of 2 hours
_SUNSHINE = np.clip(np.cos((_HOURS - 12) * np.pi / 12), 0, None)


def nmis(count: int) -> list[str]:
    """Return `count` made-up NMIs, each of ten digits, counting up from 8000000000."""
    return [f"8{number:09d}" for number in range(count)]


def write_nem12(
    path: Path | str, nmis: Sequence[str], first: date, days: int, seed: int = 0
) -> None:
    """Write half-hourly kWh for each NMI from the day `first`. Equal seeds give equal files."""
    random = np.random.default_rng(seed)
    # There is one date to spare, since a day's readings are stamped as sent on the next day.
    dates = [f"{first + timedelta(days=day):%Y%m%d}" for day in range(days + 1)]
    # Looking each reading's text up by its Wh is much quicker than formatting millions of numbers.
    kwh_texts = np.array([f"{wh // 1000}.{wh % 1000:03}" for wh in range(MOST_WH)], object)
    with Path(path).open("w", encoding="ascii", newline="\r\n") as file:
        # The header gives the time of writing (04:00 after the last day), the sender and the
        # recipient.
        file.write(f"100,NEM12,{dates[-1]}0400,MADEUP,MADEUP\n")
        for nmi in nmis:
            for suffix, shape in (("E1", _EVENING_PEAK), ("B1", _SUNSHINE)):
                # The fields are: NMI, all its channels, the meter's own name for this channel, the
                # standard name (suffix), the market's name for the site's net data (N1), the
                # meter's serial number, unit, and minutes in an interval.
                file.write(f"200,{nmi},E1B1,{suffix},{suffix},N1,MADEUP,kWh,30,\n")
                base_wh = random.uniform(1000, 8000)
                noise = random.uniform(0.8, 1.2, (days, HALF_HOURS))
                watt_hours = (base_wh * shape * noise).astype(int)  # (days, half hours)
                for day, values in enumerate(kwh_texts[watt_hours].tolist()):
                    # After the readings come their quality (A for actual), two empty fields for a
                    # reason that the quality isn't A, and when they were sent (03:00:00).
                    file.write(f"300,{dates[day]},{','.join(values)},A,,,{dates[day + 1]}030000,\n")
        file.write("900\n")


def write_table(path: Path | str, nem12: Path | str) -> None:
    """Copy a file from `write_nem12` as plain CSV, with a row for each channel and interval."""
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 30)]
    with (
        Path(nem12).open(encoding="ascii") as source,
        Path(path).open("w", encoding="ascii", newline="\r\n") as file,
    ):
        file.write("nmi,suffix,interval_start,kwh\n")
        for line in source:
            record_type, *fields = line.rstrip().split(",")
            if record_type == "200":
                nmi, suffix = fields[0], fields[3]
            elif record_type == "300":
                day, *readings = fields
                row_prefix = f"{nmi},{suffix},{date.fromisoformat(day)}"
                rows = zip(times, readings, strict=False)  # drops the flags after the readings
                file.writelines(f"{row_prefix} {time},{kwh}\n" for time, kwh in rows)


def main() -> None:
    """Write the file that the command line asks for, unless a file of that name exists."""
    parser = argparse.ArgumentParser(description="Write a NEM12 file of made-up readings.")
    parser.add_argument("file", type=Path)
    parser.add_argument("nmis", type=int, help="how many NMIs, from 8001000001")
    parser.add_argument("days", type=int, help="how many days, from 1 October 2025")
    options = parser.parse_args()
    if options.file.exists():
        parser.error(f"{options.file} exists, and may hold real readings. Choose a new name.")
    # These are the NMIs that the help promises, which differ from those that `nmis` gives.
    points = [str(8001000001 + number) for number in range(options.nmis)]
    write_nem12(options.file, points, date(2025, 10, 1), options.days)


if __name__ == "__main__":
    main()
