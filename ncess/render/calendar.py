"""The report `deadlines` as iCalendar: an all-day event for each."""

import json
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID, uuid5

from icalendar import Calendar, Event

from ncess.render.cells import printable, printable_lines, provenance, readable
from ncess.render.content import EACH_CONTRACT, Content
from ncess_domain.faults import Fault, Refusal

# Never change this: a calendar knows an event that it has already imported by its UID.
_NAMESPACE = UUID("6f1d0c52-93b7-4c0e-8a41-5be7d2a9c3f4")


def render(report: Content) -> bytes:
    if report.name != "deadlines":
        problem = f"Only deadlines can be a calendar, and this is the report {report.name}."
        raise Refusal(Fault(problem, "Use `ncess report deadlines`, or another format."))
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//ncess//{report.engine}//EN")
    name = f"{_supposed(report)}{report.contract or 'ncess'} deadlines"
    calendar.add("x-wr-calname", printable(name))
    versions = {row["contract"]: row["version"] for row in report.tables.get(EACH_CONTRACT, ())}
    met_before = Counter[str]()
    for row in report.rows:
        # The due date is left out, so that an extension moves an event and doesn't add one.
        contract = row.get("contract", report.contract)
        # A what-if has UIDs of its own, so that importing it never moves a real deadline.
        clock = _supposed(report) + json.dumps(
            [contract, row["what"], row["subject"], row["events"][:1]]
        )
        met_before[clock] += 1
        event = _event(report, contract, row)
        event.add("sequence", versions.get(contract, report.version) or 0)
        event.add("uid", str(uuid5(_NAMESPACE, f"{clock}{met_before[clock]}")))
        event.add("dtstamp", (report.known_at or datetime.now(UTC)).astimezone(UTC))
        calendar.add_component(event)
    data: bytes = calendar.to_ical()
    return data


def _supposed(report: Content) -> str:
    return "WHAT-IF " if report.what_if else ""


def _event(report: Content, contract: str, row: Mapping[str, Any]) -> Event:
    state = "" if row["state"] == "open" else f" [{row['state']}]"
    lines = [
        f"For {row['party']}, under {row['clause']}. It is {row['state']}.",
        f"Events: {readable(row['events'])}.",
        f"{', '.join(provenance(report))}.",
    ]
    event = Event()
    event.add(
        "summary", printable(f"{_supposed(report)}{contract}: {readable(row['what'])}{state}")
    )
    event.add("description", printable_lines("\n".join(lines)))
    event.add("dtstart", row["due"])
    event.add("dtend", row["due"] + timedelta(days=1))
    event.add("transp", "TRANSPARENT")  # a deadline doesn't make its day busy
    return event
