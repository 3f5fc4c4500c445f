"""The outlook, the warning in the status, and what a receipt says that its events cost."""

from datetime import UTC, date, datetime

import pytest
from support import TERMS

EVE = "2026-02-01"


def outage(first, last=None, **more):
    period = {"from": f"2026-{first}", "until": last and f"2026-{last}"}
    return {"type": "UnavailabilityNotified", "at": EVE, **period, "cause": "Overhaul", **more}


def outlook(store, *events, as_at=EVE, **asked):
    return store.report("outlook", "C", as_at=as_at, what_if=events, **asked)


@pytest.mark.parametrize(
    ("last", "opens", "to_spare"),
    [("02-16", None, 1), ("02-17", None, 0), ("02-18", date(2026, 2, 19), 0)],
)
def test_nine_days_in_ninety_may_be_lost(signed, last, opens, to_spare):
    summary = outlook(signed, outage("02-09", last)).summary
    assert (summary["ground_opens"], summary["days_to_spare"]) == (opens, to_spare)
    status = signed.status("C", as_at=EVE, what_if=outage("02-09", last))
    assert status.summary["ground_ahead"] == opens
    assert ("terminate from 19 February 2026" in status.to_json()) == bool(opens)
    assert ("a ground will open" in status.summary["attention"]) == bool(opens)


def test_days_that_are_lost_already_are_not_lost_twice(signed):
    assert outlook(signed, outage("02-02", "02-05")).summary["days_to_spare"] == 9


def test_days_of_approved_maintenance_cost_nothing(store):
    store.append([{**TERMS, "form": "reliability-spec"}], contract="C")
    approved = {
        "type": "MaintenanceApproved",
        "at": EVE,
        "from": "2026-02-03",
        "until": "2026-02-06",
    }
    assert outlook(store, approved).summary["days_to_spare"] == 13


def test_an_outage_with_no_end_goes_on(signed):
    found = outlook(signed, outage("02-09"))
    assert (found.summary["ground_closes"], found.summary["closed_by"]) == (
        date(2026, 10, 1),
        "contract-end",
    )
    assert found.summary["remaining_availability"] == 7 * 800
    assert found.rows[-1]["grounds"] == ["availability", "continuous-outage"]


def test_a_ground_that_holds_already_is_the_next_unless_it_is_waived(signed):
    found = outlook(signed, outage("02-09", "02-20"), as_at="2026-03-01").summary
    assert (found["ground_opens"], found["ground_closes"]) == (date(2026, 2, 19), date(2026, 5, 13))
    waiver = {"type": "RightWaived", "at": "2026-02-25", "ground": "availability"}
    waived = outlook(signed, outage("02-09", "02-20"), waiver, as_at="2026-03-01")
    assert waived.summary["ground_opens"] is None
    posted = outlook(
        signed, outage("02-09", "02-20"), {**waiver, "posted": True}, as_at="2026-03-01"
    )
    assert [row["day"].day for row in posted.rows if row["grounds"]] == [2, 3, 4]
    for day, opens in (("05-11", date(2026, 2, 19)), ("05-12", None)):
        later = outlook(signed, outage("02-09", "02-20"), as_at=f"2026-{day}")
        assert later.summary["ground_opens"] == opens


def test_the_worst_case_fails_every_provisional_interval(signed):
    period = {"from": "2026-01-30 17:30", "until": "2026-01-30 18:00", "mw": 2}
    called = {"type": "ActivationNoticeIssued", "at": "2026-01-30 14:00", **period}
    summary = outlook(signed, outage("02-09", "02-17"), called).summary
    assert (summary["ground_opens"], summary["worst_ground_opens"]) == (None, date(2026, 2, 18))


def test_a_period_narrows_the_rows_and_is_not_cut_short(signed):
    found = outlook(signed, from_="2026-03-01", to="2026-03-31")
    assert (len(found.rows), found.summary["remaining_availability"]) == (31, 31 * 800)
    assert found.warnings == []


def test_near_and_after_the_end(signed):
    assert outlook(signed, as_at="2026-09-27").summary["days_to_spare"] == 3
    ended = outlook(signed, as_at="2026-10-01")
    assert (ended.rows, ended.summary["days_to_spare"]) == ([], None)


def test_an_unmet_condition_is_the_next_ground_but_no_outage_to_warn_of(store):
    store.append([{**TERMS, "conditions": {"CP1": "2025-08-01"}}], contract="C")
    found = outlook(store, as_at="2025-07-01")
    assert (found.summary["ground"], found.summary["ground_opens"]) == (
        "condition-missed CP1",
        date(2025, 8, 2),
    )
    assert "no condition is met" in found.warnings[0]
    assert store.status("C", as_at="2025-07-01").summary["ground_ahead"] is None


def dates(receipt):
    return [(d["what"], d["figure"], d["before"], d["after"]) for d in receipt.dates_moved]


@pytest.mark.parametrize(
    "now", [datetime(2026, 2, 1, 2), datetime(2026, 2, 15), datetime(2028, 2, 1)]
)
def test_a_receipt_prices_its_events_whenever_they_are_recorded(store, clock, now):
    clock.now = now.replace(tzinfo=UTC)
    store.append([{**TERMS, "msq_mw": 2}], contract="C")
    planned = outage("02-09", "02-20", ref="OUT")
    for dry_run in (True, False):
        receipt = store.append([planned], contract="C", dry_run=dry_run)
        cost = {"contract": "C", "total_change": -9600, "unmeasured": 0, "caveats": []}
        assert receipt.costs == [cost]
        assert dates(receipt) == [
            ("availability", "opened", None, date(2026, 2, 19)),
            ("availability", "closed", None, date(2026, 5, 13)),
        ]
    shorter = store.append([outage("02-09", "02-18", corrects="OUT", reason="Less")], contract="C")
    assert shorter.costs[0]["total_change"] == 1600
    assert dates(shorter) == [("availability", "closed", date(2026, 5, 13), date(2026, 5, 11))]


def test_a_receipt_gives_the_clocks_that_start_or_move(store, clock):
    clock.now = datetime(2025, 7, 1, tzinfo=UTC)
    opened = store.append([{**TERMS, "conditions": {"CP1": "2025-08-01"}}], contract="C")
    assert (opened.costs, opened.dates_moved) == ([], [])
    extended = {"type": "ConditionPrecedentDateExtended", "at": "2025-06-30", "condition": "CP1"}
    receipt = store.append([{**extended, "due": "2025-09-01"}], contract="C")
    assert ("condition", "due", date(2025, 8, 1), date(2025, 9, 1)) in dates(receipt)
    assert receipt.costs[0]["total_change"] == 0
    note = store.append(
        [{"type": "NoteAdded", "at": "2025-06-30", "description": "Hi"}], contract="C"
    )
    assert (note.costs, note.dates_moved) == ([], [])


def test_a_printed_receipt_says_it_in_words_and_owns_up_to_what_is_unmeasured(signed, command):
    line = "record C UnavailabilityNotified --at 2026-02-01 --from 2026-02-09 --until 2026-02-20"
    printed = command(f"{line} --dry-run").out
    assert "Payments would fall by $9,600.00, before GST." in printed
    assert "The right to terminate for poor availability opens on 2026-02-19" in printed
    period = "--from 2026-01-30T17:30 --until 2026-01-30T18:00 --mw 2"
    printed = command(
        f"record C ActivationNoticeIssued --at 2026-01-30T14:00 {period} --dry-run"
    ).out
    assert "The call v2 costs $800.00, before GST, if it is delivered." in printed
    assert "wouldn't change" not in printed


def test_a_notice_in_the_post_counts_from_its_receipt(signed):
    notice = {"type": "TerminationNoticeIssued", "at": EVE, "ground": "breach", "posted": True}
    found = outlook(signed, {**notice, "date": "2026-02-10"})
    assert (found.rows[-1]["day"], found.summary["remaining_availability"]) == (
        date(2026, 2, 11),
        9 * 800,
    )
    cut = {"type": "MSQReduced", "at": EVE, "mw": 1, "clause": "13.4", "posted": True}
    rosters = (
        signed.report("roster", as_at=EVE, day=f"2026-02-0{d}", what_if={**cut, "contract": "C"})
        for d in (5, 6)
    )
    assert [each.summary["callable_mw"] for each in rosters] == [2, 1]


def test_a_waiver_in_the_post_starts_the_contract_in_the_outlook(store):
    store.append([{**TERMS, "conditions": {"CP1": "2026-03-01"}}], contract="C")
    waived = {"type": "ConditionPrecedentWaived", "at": EVE, "condition": "CP1", "posted": True}
    found = outlook(store, waived, to="2026-02-06")
    assert [row["availability"] for row in found.rows] == [0, 0, 0, 0, 2000]
    assert (found.summary["ground_opens"], found.warnings) == (None, [])


def test_a_clock_for_another_period_is_new_and_not_one_that_moved(store):
    facility = {"type": "FacilityRegistered", "at": "2025-08-18", "kind": "generator"}
    credits = {"type": "CapacityCreditsAssigned", "at": "2026-08-28", "year": 2026}
    store.append([{**facility, "capacity_credits": 100}, {**credits, "mw": 0}], contract="G")
    receipt = store.append([{**credits, "mw": 90}], contract="G")
    assert ("verification", "2026-10-01") in [
        (d["what"], d["subject"]) for d in receipt.dates_moved
    ]
    assert ({d["before"] for d in receipt.dates_moved}, receipt.costs) == ({None}, [])
