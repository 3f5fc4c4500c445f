"""`explain` answers to the name of any event, even one that no longer counts."""

import pytest

import ncess

OUTAGE = "type: UnavailabilityNotified, at: 2025-11-03, from: 2025-11-03, until: 2025-11-04"


def said(deal, name, **options):
    return " ".join(row["statement"] for row in deal.store.explain(deal.name, name, **options).rows)


def test_a_retracted_event_and_its_retraction(ours):
    ours.add(f"- {{ref: OUT, {OUTAGE}}}")
    ours.add("- {type: EventRetracted, target: OUT, reason: Another site}")
    for name in "OUT", "v2", "v3":
        assert said(ours, name).startswith("v3 retracted OUT (Another site). OUT counts in no")
    assert "$4,000.00 lower" in said(ours, "OUT", known_at=2)
    ours.add(f"- {{corrects: OUT, reason: It was this site, {OUTAGE}}}")
    assert "since been reinstated" in said(ours, "v3")


def test_an_event_dated_after_as_at_says_how_to_see_it(ours):
    ours.add(f"- {{ref: OUT, {OUTAGE}}}")
    with pytest.raises(ncess.NotFound, match="Give --as-at 2025-11-03 or later"):
        said(ours, "OUT", as_at="2025-11-01")
