"""Made-up files for an inbox, and ways to look at what a run did with them."""

import os
import time
from datetime import UTC, datetime
from itertools import count

from support import TERMS, Clock

POINT = TERMS["connection_points"][0]
CUT_SHORT = f"100,NEM12,202510030000,MDP,RET\n200,{POINT},E1,E1,E1,N1,M1,kWh,30,\n300,20251002,1,1"
PDF = b"%PDF-1.4 made up"
_turns = count()


def october_clock():
    return Clock(datetime(2025, 10, 20, tzinfo=UTC))


def drop(inbox, name, content, age=None):
    """Each file is an hour old, and younger than the one before, unless `age` is given."""
    path = inbox / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    changed_at = time.time() - (3600 - next(_turns) / 100 if age is None else age)
    os.utime(path, (changed_at, changed_at))
    return path


def note(text, attachments=(), contract="C"):
    attached = f", attachments: [{', '.join(attachments)}]" if attachments else ""
    fields = f"contract: {contract}, type: NoteAdded, at: 2025-10-05, description: {text}"
    return f"- {{{fields}{attached}}}\n"


def open_outage(ref):
    """It has overrun by the tests' clock, so it needs attention."""
    return (
        f"- {{contract: C, type: UnavailabilityNotified, ref: {ref}, at: 2025-10-05,"
        " from: 2025-10-05, expected_until: 2025-10-06, cause: Fault}\n"
    )


def readings(day=1, point=POINT, kwh=10):
    rows = (f"{point},2025-10-{day:02} {time},{kwh}\n" for time in ("17:00", "17:30"))
    return "nmi,interval_start,withdrawal_kwh\n" + "".join(rows)


def outcomes(report):
    return [(row["file"], row["outcome"]) for row in report.rows]


def news(report):
    return [(item["change"], item["kind"], item["subject"]) for item in report.tables["News"]]


def contents(inbox):
    """Every file but the logbook, by its path from the inbox."""
    files = (path for path in inbox.rglob("*") if path.is_file())
    return {
        path.relative_to(inbox).as_posix(): path.read_bytes()
        for path in files
        if not path.name.startswith(".ncess-inbox")
    }


def version(store, contract="C"):
    return store.verify(contract).version
