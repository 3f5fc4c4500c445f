"""Whom to call, for how much, and by when."""

import pytest
from rules.kit import MINIMUM, RESERVE
from support import TERMS

DAY = "2025-10-22"


def out(start, until=None, kind="UnavailabilityNotified"):
    until = until and f"{DAY} {until}"
    return {"type": kind, "at": "2025-10-20", "from": f"{DAY} {start}", "until": until}


def answer(store, as_at=f"{DAY} 14:00", **asked):
    [row] = store.report("roster", "C", as_at=as_at, **asked).rows
    if not row["callable"]:
        assert (row["mw"], row["from"], row["notice_by"]) == (None, None, None)
        return row["why_not"]
    return f"{row['from']:%d %H:%M}-{row['until']:%H:%M} by {row['notice_by']:%H:%M}"


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("15:29", "22 17:30-21:30 by 15:30"),
        ("15:30", "22 17:30-21:30 by 15:30"),
        ("15:31", "22 18:00-21:30 by 16:00"),
        ("19:00", "22 21:00-21:30 by 19:00"),
        ("19:01", "too-late"),
        ("21:29", "too-late"),
        ("21:30", "23 17:30-21:30 by 15:30"),
    ],
)
def test_only_what_there_is_time_to_give_notice_of_can_be_called(signed, time, expected):
    assert answer(signed, f"{DAY} {time}") == expected


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([out("12:00", "17:30")], "22 17:30-21:30 by 15:30"),
        ([out("12:00", "17:31")], "22 18:00-21:30 by 16:00"),
        ([out("20:00")], "22 17:30-20:00 by 15:30"),
        ([out("18:00", "19:00")], "22 19:00-21:30 by 17:00"),
        ([out("12:00")], "notified"),
        ([out("12:00", kind="CommunicationLost")], "no-visibility"),
    ],
)
def test_the_longest_part_that_is_left_is_shown(signed, events, expected):
    assert answer(signed, what_if=events) == expected


def test_a_part_shorter_than_the_shortest_activation_is_no_use(store):
    store.append([{**TERMS, "min_activation_intervals": 2}], contract="C")
    assert answer(store, what_if=out("18:30")) == "22 17:30-18:30 by 15:30"
    assert answer(store, what_if=out("18:00")) == "too-short"


def test_maintenance_is_paid_for_but_cannot_be_called(store):
    store.append([{**TERMS, "form": "reliability-spec"}], contract="C")
    assert answer(store) == "22 17:30-21:30 by 16:30"
    assert answer(store, what_if=out("00:00", "23:00", "MaintenanceApproved")) == "maintenance"


def test_another_day_takes_its_own_window_and_only_the_active_have_a_row(signed):
    moved = {"type": "ServiceWindowsPublished", "at": DAY, "days": {"2025-10-25": "16:00-20:00"}}
    assert answer(signed, day="2025-10-25", what_if=moved) == "25 16:00-20:00 by 14:00"
    assert "--as-at" in signed.report("roster", as_at=DAY, day="2025-10-21").warnings[0]

    def rows(as_at, day=None):
        return len(signed.report("roster", as_at=as_at, day=day).rows)

    assert [rows("2025-09-30"), rows("2025-10-01 07:00"), rows("2026-10-01")] == [0, 1, 0]
    days = ("2025-09-30", "2025-10-01", "2026-09-30", "2026-10-01")
    assert [rows("2025-09-01", day) for day in days] == [0, 1, 1, 0]
    assert answer(signed, "2026-09-30 22:00") == "no-service-period"


def test_it_shows_the_last_delivery_that_was_measured_and_any_call_already_made(signed, tmp_path):
    def notice(day):
        period = {"from": f"2025-10-{day} 17:30", "until": f"2025-10-{day} 18:00", "mw": 2}
        return {
            "type": "ActivationNoticeIssued",
            "ref": f"AN-{day}",
            "at": f"2025-10-{day} 09:00",
            **period,
        }

    signed.append([notice(15), notice(21), notice(22)], contract="C")
    starts = [f"2025-10-{d:02} {h:02}:{m}0" for d in range(1, 17) for h in range(24) for m in "03"]
    lines = [f"{start},{3.5 if start == '2025-10-15 17:30' else 5}" for start in starts]
    (tmp_path / "m.csv").write_text("\n".join(["interval_start,withdrawal_mw", *lines]), "utf-8")
    signed.import_meter("C", tmp_path / "m.csv")
    [row] = signed.report("roster", as_at=f"{DAY} 14:00").rows
    assert (row["last_delivered_pct"], row["called"], row["callable"]) == (75, ["AN-22"], True)


@pytest.mark.parametrize(
    ("start", "until", "expected", "total"),
    [
        ("17:00", "17:30", "22 17:30-21:30 by 15:30", 2),
        ("17:30", "18:00", "22 18:00-21:30 by 16:00", 2),
        ("17:30", "21:00", "22 21:00-21:30 by 19:00", 2),
        ("17:30", "21:30", "called", 0),
    ],
)
def test_intervals_that_are_called_cannot_be_called_again(signed, start, until, expected, total):
    period = {"from": f"{DAY} {start}", "until": f"{DAY} {until}", "mw": 2}
    called = {"type": "ActivationNoticeIssued", "ref": "AN", "at": f"{DAY} 09:00", **period}
    signed.append([called], contract="C")
    assert answer(signed) == expected
    assert signed.status(as_at=f"{DAY} 14:00").summary["callable_mw"] == total
    cancelled = {"type": "ActivationNoticeCancelled", "at": f"{DAY} 10:00", "activation": "AN"}
    assert answer(signed, what_if=cancelled) == "22 17:30-21:30 by 15:30"


def test_a_reserve_is_called_within_the_limits_that_were_agreed(store):
    limits = {"service_window": "16:00-20:00", "max_activations": 1, "works_holidays": False}
    store.append([{**RESERVE, **limits, "notice_minutes": 60}], contract="C")
    assert answer(store, "2025-12-23 09:00") == "23 16:00-20:00 by 15:00"
    assert answer(store, "2025-12-23 20:00") == "24 16:00-20:00 by 15:00"
    assert answer(store, "2025-12-25 09:00") == "holiday"
    period = {"from": "2025-12-10 16:00", "until": "2025-12-10 17:00", "mw": 100}
    used = {"type": "ActivationNoticeIssued", "at": "2025-12-10 09:00", **period}
    assert answer(store, "2025-12-23 09:00", what_if=used) == "used-up"


def test_a_minimum_demand_service_offers_what_was_declared_and_says_which_way_it_goes(store):
    store.append([{**MINIMUM, "conditions": {}}], contract="C")
    day = str(store.status("C").summary["starts_at"].date())
    period = {"at": day, "from": f"{day} 12:00", "until": f"{day} 14:00"}

    def declared(mw):
        what_if = {"type": "ServiceQuantityDeclared", **period, "mw": mw}
        return store.report("roster", "C", as_at=f"{day} 08:30", what_if=what_if)

    assert (declared(1).summary["callable_mw"], declared(1).rows[0]["until"].hour) == (1, 14)
    assert declared(0).rows[0]["until"].hour == 12
    assert "to raise demand" in declared(1).render()
