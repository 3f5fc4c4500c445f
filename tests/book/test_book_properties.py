"""What must hold of any book: for made-up contracts on every form, with events at random."""

import tempfile
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC
from support import Clock

import ncess

DAY = timedelta(days=1)
FIRST, END = date(2025, 8, 20), date(2025, 12, 20)  # across the start of a Capacity Year
_DATES = {"earliest_start": FIRST, "end_date": END, "final_cp_date": FIRST, "conditions": {}}
FORMS = [
    *({**terms, **_DATES, "at": "2025-06-02"} for terms in (CONTRACT, SPEC, BATTERY, MINIMUM)),
    {
        **RESERVE,
        "at": "2025-06-02",
        "first_day": FIRST,
        "last_day": END,
        "service_days": "weekdays",
    },
]
days = st.integers(0, (END - FIRST).days).map(lambda number: FIRST + number * DAY)


@st.composite
def incidents(draw):
    """One event. The form may not have it."""
    day = draw(days)
    start = datetime.fromisoformat(f"{day} {draw(st.sampled_from(['00:00', '11:00', '18:30']))}")
    at = start - draw(st.sampled_from([0, 10, 40])) * DAY
    end = start + timedelta(hours=draw(st.sampled_from([1, 30, 100, 250, 800])))
    period = {"from": start, "until": end}
    choices = [
        {"type": "UnavailabilityNotified", **period, "cause": "Fault"},
        {"type": "UnavailabilityNotified", **period, "cause": "Overhaul"},
        {"type": "UnavailabilityNotified", "from": start, "cause": "Unknown"},
        {"type": "AvailabilityRestored", "from": start},
        {"type": "MaintenanceApproved", **period},
        {"type": "ServiceQuantityDeclared", **period, "mw": "1.337"},
        {"type": "PricesVaried", "from": start, "availability_price": "123456.78"},
        {"type": "CapacityCreditsAssigned", "year": 2025, "mw": 10, "price": 50000},
        {"type": "ActivationNoticeIssued", "from": start, "until": start + DAY / 24, "mw": 1},
        {"type": "BreachNotified", "description": "No insurance"},
        {"type": "TerminationNoticeIssued", "ground": "breach", "date": day, "posted": True},
        {"type": "MSQReduced", "mw": 1, "clause": "13.4", "posted": True},
        {"type": "RightWaived", "ground": "availability", "posted": True},
        {"type": "ServiceTestFailed", "from": start},
    ]
    return {**draw(st.sampled_from(choices)), "at": at}


histories = st.tuples(st.sampled_from(FORMS), st.lists(incidents(), max_size=5))


@contextmanager
def holding(*contracts):
    """A store with these histories, as C0, C1 and so on, less any events that are refused."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "store.db")
        with ncess.Store.create(path, clock=Clock()) as store:
            for number, (terms, events) in enumerate(contracts):
                store.append([terms], contract=f"C{number}")
                for event in events:
                    with suppress(ncess.Refusal):
                        store.append([event], contract=f"C{number}")
            yield store, Path(folder)


@settings(max_examples=12)
@given(st.lists(histories, min_size=2, max_size=3), days)
def test_a_report_over_all_equals_each_contracts_own(contracts, as_at):
    with holding(*contracts) as (store, _):
        for name in ("payments", "deadlines", "termination", "roster"):
            together = store.report(name, as_at=as_at)
            own = {each: store.report(name, each, as_at=as_at) for each in store.contracts()}
            for contract, report in own.items():
                rows = [row for row in together.rows if row["contract"] == contract]
                assert [{key: row[key] for key in report.columns} for row in rows] == report.rows
        paid = {each: store.report("payments", each, as_at=as_at).summary["total"] for each in own}
        assert store.report("payments", as_at=as_at).summary["total"] == sum(paid.values())
        for row in store.status(as_at=as_at).rows:
            assert row["spend_to_date"] == paid[row["contract"]]


@settings(max_examples=20)
@given(histories, st.lists(incidents(), min_size=1, max_size=2), days)
def test_a_what_if_equals_appending_and_changes_no_byte(history, events, as_at):
    def figures(store, **asked):
        names = ("status", "payments", "termination", "findings", "outlook")
        reports = [store.report(name, "C0", as_at=as_at, **asked) for name in names]
        return [(each.summary, each.rows) for each in reports]

    def files(folder):
        return {p.name: p.read_bytes() for p in folder.iterdir() if not p.name.endswith("-shm")}

    with holding(history) as (store, folder):
        held, version = files(folder), store.status("C0").version
        try:
            supposed, priced = figures(store, what_if=events), store.diff("C0", what_if=events)
        except ncess.Refusal as refusal:
            supposed, priced = refusal.faults, None
        assert files(folder) == held
        try:
            receipt = store.append(events, contract="C0")
        except ncess.Refusal as refusal:
            assert supposed == refusal.faults
        else:
            assert supposed == figures(store)
            assert priced.rows == store.diff("C0", version, as_at=priced.as_at).rows
            assert (
                sum(each["total_change"] for each in receipt.costs)
                == priced.summary["total_change"]
            )


@settings(max_examples=25)
@given(histories, days, st.data())
def test_the_outlook_equals_a_replay_to_each_future_day(history, as_at, data):
    terms, events = history
    with holding((terms, [e for e in events if e["at"].date() <= as_at])) as (store, _):
        outlook = store.report("outlook", "C0", as_at=as_at)
        summary, rows = outlook.summary, outlook.rows[:-1]  # the last ends before its day does
        turning = (summary["ground_opens"], summary["ground_closes"])
        checked = [row for row in rows if row["day"] in turning or row["day"] + DAY in turning]
        for row in checked + (
            data.draw(st.lists(st.sampled_from(rows), max_size=4)) if rows else []
        ):
            then = store.report("termination", "C0", as_at=row["day"])
            assert then.summary["window_unavailable"] == (row["window_unavailable"] or 0)
            assert then.summary["intervals_to_spare"] == row["intervals_to_spare"]
            open_ = [each for each in then.rows if each["standing"] == "open"]
            assert {each["ground"] for each in open_} == {g.split()[0] for g in row["grounds"]}
        if outlook.rows:
            rest = store.report("payments", "C0", as_at=END + DAY, from_=as_at + DAY)
            assert summary["remaining_availability"] == rest.summary["availability"]
        whole = store.report("payments", "C0", as_at=END + DAY).summary["total"]
        assert store.status(as_at=as_at).summary["spend_forecast"] == whole


@settings(max_examples=25)
@given(histories, days)
def test_the_days_to_spare_can_be_lost_and_one_more_cannot(history, as_at):
    with holding(history) as (store, _):

        def opens(count):
            period = {"from": as_at + DAY, "until": as_at + count * DAY}
            lost = {"type": "UnavailabilityDetermined", "at": as_at, **period, "reason": "Test"}
            found = store.report("outlook", "C0", as_at=as_at, what_if=[lost] if count else [])
            return found.summary["ground_opens"]

        outlook = store.report("outlook", "C0", as_at=as_at)
        spare = outlook.summary["days_to_spare"]
        if spare is not None and not opens(0):
            assert not opens(spare)
            left = len(outlook.rows) - 1
            assert history[0]["form"] == "interim-reserve" or spare == left or opens(spare + 1)
