"""On random histories, --since is the difference between two plain lists of attention.

The lists are counted by contract, kind and subject, since items that share all three are matched
one for one. Where none do, that is the difference of two sets.
"""

import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from rules.kit import CONTRACT, MINIMUM, RESERVE, Deal, activation

import ncess
from ncess.queries.viewpoint import NotYet

PERTH, SYDNEY = timezone(timedelta(hours=8)), timezone(timedelta(hours=10))
FACILITY = {"type": "FacilityRegistered", "at": "2025-08-18", "kind": "generator"}
OPENINGS = {
    "MONTHLY": {**CONTRACT, "connection_points": ["8001000001"]},
    "WEEKLY": {**MINIMUM, "connection_points": ["8001000001"]},  # a shared point is a finding
    "NEM": {**RESERVE, "connection_points": ["6001000001"]},
    "PLANT": {**FACILITY, "capacity_credits": 100},
}


def random_event(chance, ref, now, earlier_refs):
    """An event that is dated up to 40 days before it is stored, or a few days after."""
    at = (now - timedelta(hours=chance.randrange(-100, 960))).replace(tzinfo=None, second=0)
    day, head = at.date(), f"ref: {ref}, at: {at}"
    earlier = chance.choice(earlier_refs or ["NONE"])
    return chance.choice(
        [
            f"- {{type: UnavailabilityNotified, {head}, from: {day}, expected_until: {day}}}",
            f"- {{type: AvailabilityRestored, {head}, from: {day}}}",
            f"- {{type: BreachNotified, {head}}}",
            f"- {{type: InvoiceIssued, {head}, month: {day - timedelta(31):%Y-%m}, amount: 900}}",
            f"- {{type: ServiceTestFailed, {head}, from: {day}}}",
            f"- {{type: EventRetracted, at: {at}, target: {earlier}, reason: A slip}}",
            activation(ref, f"{day} 17:30", 2),
        ]
    )


def tell_story(store, folder, chance, clock):
    """Store events at random times, and return each time at which something was stored."""
    refs, stored_at = {}, []
    for number in range(45):
        clock[0] += timedelta(minutes=chance.randrange(1, 8000))
        deal = Deal(store, folder, chance.choice(list(OPENINGS)))
        if deal.name not in refs:
            deal.sign(OPENINGS[deal.name])
            refs[deal.name] = []
        else:
            try:
                deal.add(random_event(chance, f"E{number}", clock[0], refs[deal.name]))
            except ncess.Refusal:  # not every event suits every form
                continue
            refs[deal.name].append(f"E{number}")
        stored_at.append(clock[0])
    return stored_at


def keys(rows, contract):
    return Counter((row.get("contract", contract), row["kind"], row["subject"]) for row in rows)


def plain_list(store, contract, moment):
    try:
        report = store.report("attention", contract, as_at=moment, known_at=moment, jobs=1)
    except NotYet:
        return Counter()
    return keys(report.rows, contract)


@pytest.mark.parametrize("seed", range(4))
def test_since_is_the_difference_between_the_list_now_and_the_list_then(tmp_path, seed):
    chance = random.Random(seed)
    clock = [datetime(2025, 11, 10, tzinfo=UTC)]
    with ncess.Store.create(tmp_path / "story.db", clock=lambda: clock[0]) as store:
        stored_at = tell_story(store, tmp_path, chance, clock)
        clock[0] += timedelta(hours=chance.randrange(1, 500))
        assert len(stored_at) > 15
        instant = chance.choice(stored_at)
        moments = [
            date(2025, 11, 9),  # nothing was stored
            stored_at[1],  # only some contracts were
            instant,
            instant - timedelta(seconds=1),
            chance.choice(stored_at).astimezone(SYDNEY),
            # A time with no offset, or a date, is read in the market's time.
            chance.choice(stored_at).astimezone(PERTH).replace(tzinfo=None) + timedelta(hours=1),
            chance.choice(stored_at).date(),
        ]
        changes_seen = Counter()
        for contract in (None, *OPENINGS):
            now = keys(store.report("attention", contract, jobs=1).rows, contract)
            for moment in moments:
                then = plain_list(store, contract, moment)
                rows = store.report("attention", contract, since=moment, jobs=1).rows
                for change, expected in (("new", now - then), ("cleared", then - now)):
                    changed = [row for row in rows if row["change"] == change]
                    assert keys(changed, contract) == expected, (contract, moment, change)
                    changes_seen[change] += len(changed)
        assert min(changes_seen.values()) > 0
