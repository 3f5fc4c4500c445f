"""A calendar that imports each export in turn ends up with the deadlines that stand."""

import pickle
from datetime import datetime, timedelta

import pytest
from icalendar import Calendar
from support import TERMS

from ncess.reports import calendar
from ncess_domain.limits import EVENTS_IN_A_HISTORY

REQUEST = {"type": "InformationRequested", "ref": "RFI", "at": "2025-11-03", "due": "2025-11-10"}
RETRACTION = {"type": "EventRetracted", "target": "RFI", "reason": "Another contract's"}


@pytest.fixture
def asked(store):
    store.append([TERMS], contract="C")
    store.append([REQUEST | {"description": "Meter numbers"}], contract="C")
    return store


def request(store, contract="C", as_at="2025-11-05", **scope):
    text = store.report("deadlines", contract, as_at=as_at, **scope).render("ics")
    found = [
        each for each in Calendar.from_ical(text).walk("VEVENT") if "RFI" in each["description"]
    ]
    return [(str(each["uid"]), int(each["sequence"]), str(each["status"])) for each in found]


@pytest.mark.parametrize("contract", ["C", None])
def test_a_deadline_that_goes_is_cancelled_and_may_come_back(asked, contract):
    [first] = request(asked, contract)
    asked.append([RETRACTION], contract="C")
    [second] = request(asked, contract)
    assert request(asked, contract, to="2025-11-09") == []
    mended = {"corrects": "RFI", "reason": "Ours after all", "description": "Meter numbers"}
    asked.append([REQUEST | mended], contract="C")
    uids, sequences, statuses = zip(first, second, *request(asked, contract), strict=True)
    assert (len({*uids}), statuses) == (1, ("CONFIRMED", "CANCELLED", "CONFIRMED"))
    assert sequences[0] < sequences[1] < sequences[2] < 2**31


def test_a_deadline_that_falls_overdue_with_no_new_event_has_a_later_sequence(asked):
    [before], [after] = (request(asked, as_at=day) for day in ("2025-11-10", "2025-11-11 00:01"))
    assert (after[0], after[1] > before[1]) == (before[0], True)


@pytest.mark.parametrize("contract", ["C", None])
@pytest.mark.parametrize("far", ["2025-12-31", "2999-12-31"])
def test_a_change_outranks_an_earlier_export_that_looked_further_ahead(asked, contract, far):
    [ahead] = request(asked, contract, as_at=far)
    asked.append([RETRACTION], contract="C")
    [changed] = request(asked, contract)
    assert (changed[0], changed[2]) == (ahead[0], "CANCELLED")
    assert changed[1] > ahead[1]


def test_every_sequence_outranks_those_of_earlier_releases_and_fits_a_calendar():
    minutes = (datetime(3000, 1, 2) - datetime(1990, 1, 1)) // timedelta(minutes=1)
    highest = EVENTS_IN_A_HISTORY + minutes
    for version in (1, 2, 149_999, 150_000, 150_001, EVENTS_IN_A_HISTORY):
        assert calendar.sequence(version, 0) > highest
        highest = calendar.sequence(version, 400_000)
    assert highest < 2**31


def test_a_calendar_with_no_deadlines_still_has_a_component(asked):
    text = asked.report("deadlines", "C", from_="2090-01-01").render("ics")
    [zone] = Calendar.from_ical(text).subcomponents
    assert (zone.name, zone["tzid"]) == ("VTIMEZONE", "UTC")
    assert zone.subcomponents[0].keys() == {"DTSTART", "TZOFFSETFROM", "TZOFFSETTO"}


@pytest.mark.parametrize(("later", "recalled"), [(1, 1), (2, 1), (3, 0)])
def test_only_so_many_appends_are_recalled(asked, monkeypatch, later, recalled):
    monkeypatch.setattr(calendar, "APPENDS_RECALLED", 3)
    asked.append([RETRACTION], contract="C")
    for number in range(later):
        asked.append(
            [{"type": "NoteAdded", "at": "2025-11-04", "description": str(number)}], contract="C"
        )
    assert len(request(asked)) == recalled


def test_the_report_can_still_be_pickled(asked):
    asked.append([RETRACTION], contract="C")
    report = asked.report("deadlines", "C", as_at="2025-11-05")
    assert pickle.loads(pickle.dumps(report)).render("ics") == report.render("ics")
