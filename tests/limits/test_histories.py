"""The limits on what a history holds, at their real values where those are cheap to reach."""

from datetime import date, datetime, timedelta

import pytest
from support import TERMS

import ncess
from ncess_domain import limits

FACILITY = {
    "type": "FacilityRegistered",
    "at": "2025-08-01",
    "kind": "generator",
    "capacity_credits": 20,
}
NOTE = {"type": "NoteAdded", "at": "2026-01-05", "description": "Seen"}


def points(count, first=0):
    return [f"P{number}" for number in range(first, first + count)]


def change(day, **lists):
    moment = f"2026-01-{day:02}"
    return {"type": "ConnectionPointsChanged", "at": moment, "from": moment, **lists}


def activation(half_hours):
    start = datetime(2026, 1, 5, 17, 30)
    period = {"from": start, "until": start + timedelta(minutes=30 * half_hours)}
    return {"type": "ActivationNoticeIssued", "at": "2026-01-05 09:00", "mw": 5, **period}


def conditions(count):
    return {f"CP{number}": "2025-09-01" for number in range(count)}


def ending(day):
    return {**TERMS, "end_date": f"2040-06-{day:02}"}


CASES = {
    "name": (lambda size: [TERMS, {**NOTE, "ref": "x" * size}], 100, "limit is 100"),
    "text": (lambda size: [TERMS, {**NOTE, "note": "x" * size}], 10_000, "limit is 10,000"),
    "digits": (lambda size: [{**TERMS, "activation_price": "9" * size}], 15, "15"),
    "places": (lambda size: [{**TERMS, "activation_price": "0." + "1" * size}], 20, "20"),
    "first year": (lambda back: [{**FACILITY, "at": f"{2000 - back}-08-01"}], 10, "1990"),
    "last year": (lambda year: [{**FACILITY, "at": f"{year}-01-01"}], 2099, "2099"),
    "term": (lambda day: [ending(day)], 2, "limit of 15 years"),
    "activation": (lambda size: [TERMS, activation(size)], 336, "168 hours"),
    "conditions": (lambda size: [{**TERMS, "conditions": conditions(size)}], 100, "limit is 100"),
    "fuels": (lambda size: [{**FACILITY, "fuels": points(size)}], 20, "limit is 20"),
    "points": (
        lambda size: [{**TERMS, "connection_points": points(size)}],
        10_000,
        "connection_points: That makes 10,001 connection points at one time",
    ),
    "a facility's points": (
        lambda size: [{**FACILITY, "connection_points": points(size)}],
        10_000,
        "limit is 10,000",
    ),
    "added points": (
        lambda size: [TERMS, change(5, add=points(size - 1))],
        10_000,
        "event 2, add: That makes 10,001",
    ),
    "points in all": (
        lambda size: [
            {**TERMS, "connection_points": points(10_000)},
            change(5, remove=points(10_000), add=points(10_000, 10_000)),
            change(6, remove=points(10_000, 10_000), add=points(size - 20_000, 20_000)),
        ],
        25_000,
        "event 3, add: That makes 25,001 connection points over the whole history",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit_may_be_reached_and_not_passed(store, case):
    events, limit, cause = CASES[case]
    with pytest.raises(ncess.Refusal, match=cause):
        store.append(events(limit + 1), contract="C")
    assert store.append(events(limit), contract="C").recorded


def test_the_events_in_a_history(opened, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_IN_A_HISTORY", 2)
    assert opened.append([NOTE], contract="C").recorded
    with pytest.raises(ncess.Refusal, match="limit of 2 events"):
        opened.append([{**NOTE, "description": "Again"}], contract="C")


def test_a_history_stored_with_too_many_points_may_keep_them(store, monkeypatch, tmp_path):
    terms = {**TERMS, "connection_points": points(5)}
    store.append([terms], contract="C")
    monkeypatch.setattr(limits, "POINTS_AT_ONE_TIME", 3)
    corrected = {**terms, "corrects": "v1", "reason": "Misspelt", "provider": "Flex Pty Ltd"}
    for event in NOTE, corrected, change(5, remove=["P0"], add=["P5"]):
        assert store.append([event], contract="C").recorded
    with pytest.raises(ncess.Refusal, match="That makes 6 connection points"):
        store.append([change(6, add=["P6"])], contract="C")
    store.backup(tmp_path / "theirs.backup")
    assert not store.reconcile("C", tmp_path / "theirs.backup").rows


def test_a_retraction_cannot_bring_back_too_many_points(store, monkeypatch):
    monkeypatch.setattr(limits, "POINTS_AT_ONE_TIME", 3)
    terms = {**TERMS, "connection_points": points(3)}
    store.append([terms, change(5, remove=["P0"], ref="OUT"), change(6, add=["P3"])], contract="C")
    with pytest.raises(ncess.Refusal, match=r"would break v3 .* 4 connection points"):
        store.append([{"type": "EventRetracted", "target": "OUT", "reason": "Slip"}], contract="C")


def test_the_days_of_required_levels_in_one_report(store, clock):
    clock.advance(days=3_000)
    curve = {"type": "TemperatureCurveAccepted", "at": "2025-09-10", "points": {0: 30, 45: 20}}
    store.append([FACILITY, curve], contract="F")
    first = date(2025, 10, 1)
    assert store.report("required-levels", "F", from_=first, to=first + timedelta(days=1_829))
    with pytest.raises(ncess.Refusal, match="limit of 1,830 days"):
        store.report("required-levels", "F", from_=first, to=first + timedelta(days=1_830))
