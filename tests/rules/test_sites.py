"""Each site's part in an activation."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, activation

import ncess
from ncess.queries.options import ViewOptions
from ncess_domain.points import nmi_checksum
from projections.contract.analyses.sites import shared_out, splits

A, B, C = POINTS = ["8001000001", "8001000002", "8001000003"]
SHARES = "point baseline_mwh response_mwh payment"
LATER = "2026-01-31"


@pytest.fixture
def pair(deal):
    """Two sites that usually draw 6 and 4 MW, called for an hour. The cap is 1 MW."""
    deal.sign(connection_points=[A, B]).add(activation("AN", "2025-12-10 17:30", 2))
    return deal


def load(deal, point, mw, before, during, until="2025-12-12"):
    runs = {"2025-12-10 13:30": [before] * 8 + [during] * 2}
    deal.meter("2025-11-20", until, mw, runs, point=point)


def test_a_capped_adjustment_scales_every_sites_alike(pair):
    load(pair, A, 6, before=9, during=3)
    load(pair, B, 4, before=3, during=3)
    assert pair.rows("baselines", "capped") == ["True"]  # 3 - 1 MW, halved
    assert pair.rows("sites", SHARES) == [
        f"{A} | -7.5 | 4.5 | 3600.00",
        f"{B} | -3.5 | 0.5 | 400.00",
    ]


def test_a_baseline_that_aemo_determined_is_apportioned_by_size(pair):
    load(pair, A, 6, before=6, during=3)
    load(pair, B, 4, before=4, during=4)
    assert pair.rows("sites", "basis") == ["own readings"] * 2
    pair.add("- {type: BaselineRedetermined, at: 2025-12-12, activation: AN, baseline_mwh: -6}")
    assert pair.rows("sites", "baseline_mwh basis") == ["-7.2 | apportioned", "-4.8 | apportioned"]


def test_an_activation_that_waits_on_a_meter_has_no_rows_and_is_named(pair):
    load(pair, A, 6, before=6, during=1)
    load(pair, B, 4, before=4, during=4, until="2025-12-11")
    pair.add(activation("AN-2", "2025-12-11 17:30", 2))
    assert pair.summary("sites", "activations response_mwh unmeasured") == "1 | 5 | AN-2"
    assert pair.summary("sites", "response_mwh unmeasured", "2025-12-10 18:00") == "- | AN"
    assert "AN-2 can't be measured yet" in str(pair.store.explain(pair.name, B).rows)


def test_the_table_puts_the_weakest_site_first_and_says_that_it_is_indicative(pair):
    load(pair, A, 6, before=6, during=1)
    load(pair, B, 4, before=4, during=4.5)
    report = pair.report("sites")
    table = report.render()
    assert table.index(B) < table.index(A)
    assert max(map(len, table.splitlines())) <= 100
    assert "Indicative" in table
    assert "indicative" in report.warnings[0]
    assert pair.rows("sites", SHARES, point=B) == [f"{B} | -4 | -0.5 | 0.00"]


def test_a_site_is_explained_by_its_nmi_with_or_without_its_checksum(pair):
    load(pair, A, 6, before=6, during=1)
    load(pair, B, 4, before=4, during=4.5)
    pair.add(f"- {{type: ConnectionPointsChanged, at: 2025-12-20, remove: [{B}]}}")
    story = pair.store.explain(pair.name, f"{B}{nmi_checksum(B)}")
    assert story.summary["response_mwh"] == Decimal("-0.5")
    assert [row["topic"] for row in story.rows if "AN" in row["events"]][:2] == [
        "Response",
        "No response",
    ]
    assert f"{B} was removed from 2025-12-20" in str(story.rows)


def test_an_unknown_point_or_a_report_without_points_is_refused(pair):
    with pytest.raises(ncess.NotFound, match="8001000009 isn't a designated point"):
        pair.report("sites", point="8001000009")
    with pytest.raises(ncess.Refusal, match="has no --point"):
        pair.report("payments", point=A)


@pytest.mark.parametrize(
    ("weights", "shares"),
    [([1, 1, 1], "0.34 0.33 0.33"), ([1, 2, 4], "0.14 0.29 0.57"), ([0, 5, 0], "0.00 1.00 0.00")],
)
def test_spare_cents_go_to_the_largest_remainders(weights, shares):
    assert " ".join(map(str, shared_out(Decimal("1.00"), weights))) == shares


FORMS = {
    "contract": (CONTRACT, "17:30", 30),
    "minimum": (MINIMUM, "10:00", 30),
    "battery": ({**BATTERY, "msq_mw": "5"}, "17:30", 5),
    "reserve": ({**RESERVE, "msq_mw": "10"}, "17:30", 30),
}
RULINGS = [
    "type: BaselineRedetermined, baseline_mwh: -9.1",
    "type: BaselineRedetermined, preliminary_mwh: -9.1",
    "type: BaselineRedetermined, adjustment_mwh: -0.7",
    "type: BaselineRedetermined, selected_days: [2025-11-25, 2025-11-26, 2025-11-27]",
    f"type: ConnectionPointsSetAside, points: [{A}], reason: Meter failed",
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", FORMS)
def test_sites_add_up_to_the_contract_to_the_joule_and_the_cent(deal, form, seed):
    random, (terms, opens, minutes) = Random(f"{form} {seed}"), FORMS[form]
    deal.sign(terms, connection_points=POINTS)
    step, first = timedelta(minutes=minutes), datetime(2025, 11, 10)
    for point in POINTS:
        noise = [random.randrange(-1000, 9000) / 1000 for _ in range(timedelta(40) // step)]
        deal.meter(str(first), "2025-12-20", 0, {first: noise}, point=point, minutes=minutes)
    kind = "DispatchInstructionIssued" if form == "battery" else "ActivationNoticeIssued"
    for number in range(12):  # two a day, so that they share its adjustment and its rounding
        day = date(2025, 12, 2 + number // 2)
        start = datetime.fromisoformat(f"{day} {opens}") + timedelta(hours=2 * (number % 2))
        notice = activation(f"AN{number}", str(start), random.randint(1, 3), mw=1, minutes=minutes)
        deal.add(notice.replace("ActivationNoticeIssued", kind))
        if random.random() < 0.5:
            with suppress(ncess.Refusal):  # not every form has each
                deal.add(f"- {{at: 2025-12-20, activation: AN{number}, {random.choice(RULINGS)}}}")
    with suppress(ncess.Refusal):
        deal.add(f"- {{type: ConnectionPointsChanged, at: 2025-12-04 19:00, remove: [{C}]}}")

    replay = deal.store._viewpoint(deal.name, ViewOptions(LATER)).replay
    found = [*splits(replay, replay.deliveries.values())]
    assert len(found) == 12
    for delivery, _, sites in found:
        for figure in ("baseline_mwh", "metered_mwh"):
            whole = sum((getattr(each, figure) for each in delivery.intervals), Fraction(0))
            assert sum(getattr(site, figure) for site in sites) == whole
        assert all(site.payment >= 0 for site in sites)
    paid = deal.report("payments", LATER).summary["activation"]
    assert sum(row["payment"] for row in deal.report("sites", LATER).rows) == paid
    assert paid or form == "battery"
