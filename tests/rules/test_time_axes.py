"""When something happened (`--as-at`), and when the store learnt of it (`--known-at`)."""

import json
from datetime import UTC, datetime

import pytest
from rules.kit import outage, shown

import ncess

LOST = ("availability", "unavailable")


@pytest.fixture
def live(deal, clock):
    """Signed on 1 November 2025; an outage of the 3rd, notified on the 5th, is typed on the 7th."""
    clock.now = datetime(2025, 11, 1, 1, tzinfo=UTC)
    deal.sign()
    clock.advance(days=6)
    deal.add(outage("2025-11-03", "2025-11-03", at="2025-11-05"))
    clock.advance(days=3)
    return deal


@pytest.mark.parametrize(("as_at", "lost"), [("2025-11-04", "0"), ("2025-11-05 00:00", "8")])
def test_as_at_shows_how_a_day_stood_even_for_history_typed_later(live, as_at, lost):
    assert live.summary(*LOST, as_at) == lost


@pytest.mark.parametrize(
    ("known_at", "expected"),
    [
        ("2025-11-06", "296 | 0"),
        ("2025-11-07 08:59", "296 | 0"),
        ("2025-11-07 09:00", "296 | 8"),
        ("2025-11-07T01:00:00Z", "296 | 8"),
        ("2025-11-07", "304 | 8"),
        ("v1", "248 | 0"),
        ("v2", "296 | 8"),
    ],
)
def test_known_at_keeps_what_had_been_recorded_and_is_the_default_as_at(live, known_at, expected):
    assert live.summary("availability", "intervals unavailable", known_at=known_at) == expected


def test_to_gives_hindsight_on_a_past_period(live):
    assert live.summary("availability", "intervals unavailable", to="2025-11-04") == "280 | 8"


def test_version_and_head_follow_known_at_alone(live):
    early, now, then = (
        live.report("msq", "2025-10-01"),
        live.report("msq"),
        live.report("msq", known_at=1),
    )
    assert (early.version, early.head) == (2, now.head)
    assert (then.version, then.head) == (1, live.store.log(live.name).rows[0]["hash"])


def test_a_future_as_at_is_allowed_and_labelled(live):
    assert not live.report("status").future
    assert live.report("status", "2027-12-01").future
    assert live.summary("availability", "intervals", "2027-12-01") == "5840"


def test_an_event_dated_ahead_waits_for_its_day(live):
    live.add("- {type: MSQReduced, at: 2025-12-01, mw: 4, clause: 13.4}")
    assert live.rows("msq", "msq_mw") == ["5"]
    assert live.rows("msq", "msq_mw", "2025-12-01") == ["5", "4"]


@pytest.mark.parametrize(
    ("lens", "why"),
    [
        ({"as_at": "2025-06-01"}, "opens at"),
        ({"known_at": "2025-10-31"}, "knew nothing"),
        ({"known_at": "v3"}, "no version 3"),
        ({"from_": "2025-11-02", "to": "2025-11-01"}, "before --from"),
    ],
)
def test_a_view_that_cannot_be_made_is_refused(live, lens, why):
    with pytest.raises(ncess.Refusal, match=why):
        live.report("availability", **lens)


def test_a_bare_as_at_takes_in_an_interval_that_ends_at_midnight_but_not_the_next_day(deal):
    deal.sign(service_window="23:00-24:00").add(outage("2025-10-01", at="2025-10-02"))
    assert deal.summary("availability", "intervals unavailable", "2025-10-01") == "2 | 0"
    assert deal.summary("availability", "intervals", "2025-10-01 23:59:59") == "1"


def test_the_recorded_time_is_the_stores_own_and_never_goes_back(live, clock):
    assert "store sets" in live.refusal(
        "- {type: NoteAdded, at: 2025-11-01, description: A, recorded_at: 2025-11-01}"
    )
    clock.advance(days=-5)
    live.add(*(f"- {{type: NoteAdded, at: 2025-11-01, description: {text}}}" for text in "AB"))
    _, before, first, second = (row["recorded_at"] for row in live.store.log(live.name).rows)
    assert before <= first == second


def test_events_at_one_time_replay_by_version_and_a_correction_keeps_its_targets_place(signed):
    window = "- {type: ServiceWindowsPublished, at: 2025-09-01, days: {2025-10-01: %s}, %s}"
    signed.add(window % ("10:00-11:00", "ref: FIRST"), window % ("12:00-13:00", "ref: SECOND"))
    signed.add(window % ("14:00-15:00", "corrects: FIRST"))
    assert signed.rows("availability", "start", "2025-10-01")[0] == "2025-10-01 12:00"


def test_json_has_money_and_quantities_as_strings_and_times_with_their_offset(live):
    document = json.loads(live.report("availability", "2025-11-05").to_json())
    assert document["summary"] == {
        "intervals": 288,
        "unavailable": 8,
        "provisional": 0,
        "availability_pct": "97.222222",
        "owed_mwh": "720",
        "unavailable_mwh": "20",
    }
    assert document["rows"][0]["start"] == "2025-10-01T17:30:00+08:00"
    assert json.loads(live.report("security").to_json())["summary"]["amount"] == "0.00"
    assert shown(live.report("status").as_at) == "2025-11-10 09:00"
