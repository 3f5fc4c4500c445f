"""This module writes the `deadlines` report as iCalendar, with an all-day event for each deadline.

A deadline keeps its UID when its date moves, so importing a later file updates the user's calendar
and makes no duplicates. A "what-if" report includes hypothetical events or interpretations. Its
entries are labelled WHAT-IF and have separate UIDs.

Each `CalendarEntry` has a deadline (a row of the report), a `key` that stays the same when the date
moves, and a `revision` number. `printable` replaces control characters in text.
"""

from datetime import UTC, datetime, timedelta
from uuid import UUID, uuid5

from icalendar import Calendar, Event, Timezone, TimezoneStandard

from ncess.render.cells import printable, printable_lines, provenance, readable
from ncess.render.content import CalendarEntry, Content
from ncess_domain.faults import Fault, Refusal

# Never change this: a calendar knows an event that it has already imported by its UID.
_NAMESPACE = UUID("6f1d0c52-93b7-4c0e-8a41-5be7d2a9c3f4")


def render(report: Content) -> bytes:
    """Return the report's deadlines as an .ics file. Refuse any other report."""
    entries = report._calendar  # only the deadlines report has these
    if entries is None:
        problem = f"Only deadlines can be a calendar, and this is the report {report.name}."
        raise Refusal(Fault(problem, "Use `ncess report deadlines`, or another format."))
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//ncess//{report.engine}//EN")
    name = f"{_what_if_prefix(report)}{report.contract or 'ncess'} deadlines"
    calendar.add("x-wr-calname", printable(name))
    for entry in sorted(entries, key=lambda entry: (entry.deadline["due"], entry.key)):
        event = _all_day_event(report, entry)
        # A what-if has UIDs of its own, so that importing it never moves a real deadline.
        event.add("uid", str(uuid5(_NAMESPACE, _what_if_prefix(report) + entry.key)))
        event.add("sequence", entry.revision)  # a higher number supersedes an earlier import
        # `known_at` is the cutoff for the recorded events that the report used. A report with
        # no cutoff used everything recorded so far, so it is stamped with the present time.
        event.add("dtstamp", (report.known_at or datetime.now(UTC)).astimezone(UTC))
        calendar.add_component(event)
    if not calendar.subcomponents:
        # RFC 5545 requires at least one component, and a time zone shows nothing to a reader.
        calendar.add_component(_utc_time_zone())
    data: bytes = calendar.to_ical()
    return data


def _utc_time_zone() -> Timezone:
    """Return a definition of UTC, to fill a calendar that would otherwise be empty."""
    standard = TimezoneStandard()
    standard.add("dtstart", datetime(1970, 1, 1))
    standard.add("tzoffsetfrom", timedelta())
    standard.add("tzoffsetto", timedelta())
    zone = Timezone()
    zone.add("tzid", "UTC")
    zone.add_component(standard)
    return zone


def _what_if_prefix(report: Content) -> str:
    return "WHAT-IF " if report.what_if else ""


def _all_day_event(report: Content, entry: CalendarEntry) -> Event:
    """Build one deadline's calendar event.

    A deadline that used to exist but no longer does is `gone`. It is written as cancelled, as is
    one that has lapsed (a right that wasn't used in time), so that importing the file cancels it in
    the user's calendar.
    """
    contract, deadline = entry.contract, entry.deadline
    state = "cancelled" if entry.gone else deadline["state"]
    state_suffix = "" if state == "open" else f" [{state}]"
    lines = [
        f"For {deadline['party']}, under {deadline['clause']}. It is {state}.",
        f"Events: {readable(deadline['events'])}.",  # the contract's events, not the calendar's
        f"{', '.join(provenance(report))}.",  # which version of the record the report used
    ]
    event = Event()
    event.add(
        "summary",
        printable(
            f"{_what_if_prefix(report)}{contract}: {readable(deadline['what'])}{state_suffix}"
        ),
    )
    event.add("description", printable_lines("\n".join(lines)))
    event.add("dtstart", deadline["due"])
    event.add("dtend", deadline["due"] + timedelta(days=1))  # the end is exclusive
    event.add("status", "CANCELLED" if state in ("cancelled", "lapsed") else "CONFIRMED")
    event.add("transp", "TRANSPARENT")  # a deadline doesn't make its day busy
    return event
