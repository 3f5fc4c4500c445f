"""The report `deadlines` as iCalendar: an all-day event for each."""

from datetime import UTC, datetime, timedelta
from uuid import UUID, uuid5

from icalendar import Calendar, Event, Timezone, TimezoneStandard

from ncess.render.cells import printable, printable_lines, provenance, readable
from ncess.render.content import CalendarEntry, Content
from ncess_domain.faults import Fault, Refusal

# Never change this: a calendar knows an event that it has already imported by its UID.
_NAMESPACE = UUID("6f1d0c52-93b7-4c0e-8a41-5be7d2a9c3f4")


def render(report: Content) -> bytes:
    if (entries := report._calendar) is None:
        problem = f"Only deadlines can be a calendar, and this is the report {report.name}."
        raise Refusal(Fault(problem, "Use `ncess report deadlines`, or another format."))
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//ncess//{report.engine}//EN")
    name = f"{_supposed(report)}{report.contract or 'ncess'} deadlines"
    calendar.add("x-wr-calname", printable(name))
    for entry in sorted(entries, key=lambda entry: (entry.deadline["due"], entry.key)):
        event = _event(report, entry)
        # A what-if has UIDs of its own, so that importing it never moves a real deadline.
        event.add("uid", str(uuid5(_NAMESPACE, _supposed(report) + entry.key)))
        event.add("sequence", entry.revision)
        event.add("dtstamp", (report.known_at or datetime.now(UTC)).astimezone(UTC))
        calendar.add_component(event)
    if not calendar.subcomponents:  # RFC 5545 wants one, and a time zone shows nothing to a reader
        calendar.add_component(_utc())
    data: bytes = calendar.to_ical()
    return data


def _utc() -> Timezone:
    standard = TimezoneStandard()
    standard.add("dtstart", datetime(1970, 1, 1))
    standard.add("tzoffsetfrom", timedelta())
    standard.add("tzoffsetto", timedelta())
    zone = Timezone()
    zone.add("tzid", "UTC")
    zone.add_component(standard)
    return zone


def _supposed(report: Content) -> str:
    return "WHAT-IF " if report.what_if else ""


def _event(report: Content, entry: CalendarEntry) -> Event:
    contract, row = entry.contract, entry.deadline
    standing = "cancelled" if entry.gone else row["state"]
    state = "" if standing == "open" else f" [{standing}]"
    lines = [
        f"For {row['party']}, under {row['clause']}. It is {standing}.",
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
    event.add("status", "CANCELLED" if standing in ("cancelled", "lapsed") else "CONFIRMED")
    event.add("transp", "TRANSPARENT")  # a deadline doesn't make its day busy
    return event
