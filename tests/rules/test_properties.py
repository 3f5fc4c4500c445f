"""What holds for every history."""

import json
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st
from rules.kit import CONTRACT, MINIMUM, NMI, SPEC, Deal, activation, dates, outage
from support import Clock

import ncess

START = datetime(2025, 10, 1)
REPORTS = ("status", "msq", "security", "availability", "termination", "deadlines", "payments")
few = settings(max_examples=8)


@contextmanager
def new_deal(clock=None):
    with (
        TemporaryDirectory() as folder,
        ncess.Store.create(Path(folder, "store.db"), clock=clock or Clock()) as store,
    ):
        yield Deal(store, Path(folder))


def moments(days):
    return st.integers(0, days * 144).map(lambda tens: START + timedelta(minutes=10 * tens))


def periods(days, longest):
    lengths = st.integers(1, longest * 144).map(lambda tens: timedelta(minutes=10 * tens))
    return st.tuples(moments(days), lengths).map(lambda pair: (pair[0], pair[0] + pair[1]))


KINDS = (
    "UnavailabilityNotified, from: {0}, until: {1}",
    "UnavailabilityNotified, from: {0}",
    "AvailabilityRestored, from: {0}",
    "CommunicationLost, from: {0}, until: {1}",
    "ServiceTestFailed, from: {0}",
    "ServiceTestPassed",
    "BreachNotified",
    "RightWaived, ground: availability",
    "SecurityForfeitureNotified",
    "InterpretationAdopted, name: early-window, choice: full",
    "TerminationNoticeIssued, ground: availability, date: {1:%Y-%m-%d}",
)
independent_events = st.lists(
    st.tuples(moments(40), st.sampled_from(KINDS), periods(40, 5)),
    min_size=3,
    max_size=8,
    unique_by=lambda drawn: drawn[0],
).map(
    lambda drawn: [
        f"- {{ref: E{number}, at: {at}, type: {kind.format(*period)}}}"
        for number, (at, kind, period) in enumerate(drawn)
    ]
)


def printed(deal, **lens):
    return [deal.report(name, "2025-11-20", **lens).to_json() for name in REPORTS]


@few
@given(independent_events)
def test_a_later_append_never_changes_an_earlier_known_at_view(history):
    clock = Clock()
    with new_deal(clock) as deal:
        deal.sign(security="1000").add(*history[:2])
        lenses = [{"known_at": "v3"}, {"known_at": clock.now + timedelta(hours=1)}]
        then = [printed(deal, **lens) for lens in lenses]
        clock.advance(days=1)
        deal.add(*history[2:], "- {type: EventRetracted, target: E0}")
        deal.add(outage("2025-10-02").replace("{", "{corrects: E1, "))
        deal.sign(msq_mw="7", corrects="v1")
        assert [printed(deal, **lens) for lens in lenses] == then != [printed(deal)] * 2


@few
@given(independent_events.flatmap(lambda each: st.tuples(st.just(each), st.permutations(each))))
def test_the_order_of_appending_independent_events_changes_no_figure(orders):
    def figures(history):
        with new_deal() as deal:
            deal.sign(security="1000").add(*history)
            return [(each["summary"], each["rows"]) for each in map(json.loads, printed(deal))]

    assert figures(orders[0]) == figures(orders[1])


@settings(max_examples=15)
@given(
    security=st.integers(100, 10**9),
    levels=st.lists(st.integers(1, 6999), min_size=1, max_size=6, unique=True),
    shares=st.lists(st.integers(1, 30), max_size=3),
    whole=st.booleans(),
    base=st.sampled_from(["original", "current"]),
)
def test_the_security_always_balances(security, levels, shares, whole, base):
    amount, days = Decimal(security) / 100, dates("2025-10-06", 40)[::7]
    changes = [
        f"- {{at: {day}, mw: {mw / 1000}, type: "
        + ("MSQReduced, clause: 3.7}" if mw < before else "MSQIncreased}")
        for day, before, mw in zip(days, [7000, *levels], levels, strict=False)
    ]
    drawn = [Decimal(security * share // 100) / 100 for share in shares]
    changes += [
        f"- {{type: SecurityDrawn, at: {day} 12:00, amount: {each}}}"
        for day, each in zip(days, drawn, strict=False)
    ]
    changes += ["- {type: SecurityForfeitureNotified, at: 2025-10-21}"] * whole
    with new_deal() as deal:
        deal.sign(msq_mw="7", security=str(amount)).add(*changes)
        report = deal.report("security", assume={"forfeiture-base": base})
    rows, summary = report.rows, report.summary
    assert {row["unforfeited"] + row["outstanding"] + row["recovered"] for row in rows} == {amount}
    left = [row["unforfeited"] for row in rows]
    assert left == [*accumulate(left, min)]
    assert 0 <= left[-1] == amount - summary["forfeited"]
    assert (summary["recovered"], summary["outstanding"]) == (sum(drawn), rows[-1]["outstanding"])
    if whole or base == "original":
        expected = amount if whole else amount * (7000 - min(levels)) / 7000
        assert abs(summary["forfeited"] - expected) <= Decimal("0.005")


@settings(max_examples=12)
@given(
    st.lists(periods(160, 7), min_size=1, max_size=6), st.sampled_from(["elapsed", "full", "wait"])
)
def test_the_rolling_window_equals_a_brute_force_count(outages, choice):
    half_hour, days = timedelta(minutes=30), dates("2025-10-01", 200)
    starts = [
        datetime.fromisoformat(f"{day} 17:30") + n * half_hour for day in days for n in range(8)
    ]
    lost = [s.date() for s in starts if any(a < s + half_hour and s < b for a, b in outages)]

    def count(day):
        return sum(0 < (day - each).days <= 90 for each in lost)

    def holds(day):
        elapsed = min(90, (day - days[0]).days)
        if choice == "wait" and elapsed < 90:
            return False
        return count(day) * 10 > 8 * (90 if choice == "full" else elapsed)

    with new_deal() as deal:
        deal.sign().add(*{outage(*period, at=days[0]): None for period in outages})
        report = deal.report("termination", days[-1], assume={"early-window": choice})
    spells = [
        (r["opened"], r["closed"] or date.max) for r in report.rows if r["ground"] == "availability"
    ]
    assert [day for day in days if any(a <= day < b for a, b in spells)] == [*filter(holds, days)]
    assert report.summary["window_unavailable"] == count(days[-1])


@few
@given(
    st.sampled_from([CONTRACT, SPEC, MINIMUM]),
    st.integers(1, 10**8),
    st.sampled_from(["sunday", "wednesday"]),
    periods(70, 5),
)
def test_weeks_months_and_days_total_alike(form, price, week_start, period):
    with new_deal() as deal:
        deal.sign(
            form,
            availability_price=f"{price / 100}",
            activation_price="333.33",
            week_start=week_start,
        )
        deal.add(
            outage(*period), activation("AN", f"2025-10-31 {'12' if form is MINIMUM else '18'}:00")
        )
        deal.meter(
            "2025-10-20", "2025-11-01", 12, {"2025-10-31 12:00": [18], "2025-10-31 18:00": [6]}
        )
        reports = [deal.report("payments", "2025-12-15", by=by) for by in ("day", "week", "month")]
        entitled = deal.report("invoices", "2025-12-15").summary["entitled"]
    for kind in ("availability", "activation", "total"):
        sums = {sum(row[kind] for row in report.rows) for report in reports}
        assert sums == {report.summary[kind] for report in reports}
        assert len(sums) == 1
    assert sums == {entitled}


UNITS = {"wh": 1000, "kwh": 1, "mwh": Decimal("0.001"), "kw": 2, "mw": Decimal("0.002")}


@few
@given(
    st.randoms(use_true_random=True),
    st.lists(st.tuples(st.sampled_from([*UNITS]), st.booleans()), min_size=2, max_size=3),
)
def test_splitting_a_load_across_nmis_or_changing_its_unit_changes_nothing(random, layouts):
    times = [START + timedelta(minutes=30 * n) for n in range(48 * 13)]
    parts = [[random.randrange(-1000, 4000) for _ in times] for _ in layouts]

    def figures(loads, layouts):
        points = [f"{NMI[:-1]}{number}" for number in range(len(loads))]
        with new_deal() as deal:
            deal.sign(connection_points=points).add(activation("AN", "2025-10-13 17:30", 8, mw=1))
            for point, load, (unit, injection) in zip(points, loads, layouts, strict=True):
                scale, flow = (
                    (-UNITS[unit], "injection") if injection else (UNITS[unit], "withdrawal")
                )
                rows = "".join(
                    f"{point},{t},{kwh * scale}\n" for t, kwh in zip(times, load, strict=True)
                )
                (deal.folder / point).write_text(f"nmi,interval_start,{flow}_{unit}\n{rows}")
                deal.store.import_meter(deal.name, deal.folder / point)
            assert deal.summary("delivery", "intervals unmeasured") == "8 | 0"
            return (
                deal.rows("baselines", "adjustment_mwh rrmse_pct"),
                deal.rows("delivery", "baseline_mwh metered_mwh delivered_mw"),
                deal.earned("2025-10-13", as_at="2025-10-13"),
            )

    whole = [sum(each) for each in zip(*parts, strict=True)]
    assert figures(parts, layouts) == figures([whole], [("kwh", False)])
