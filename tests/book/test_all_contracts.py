"""A report over all contracts is each contract's own, with only the totals that mean something."""

import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest
from icalendar import Calendar
from support import TERMS

import ncess
from ncess.demo import STORE_NAME, store_story
from ncess.queries.catalogue import CATALOGUE

AS_AT = "2026-02-16 14:00"
NAMES = sorted({kind.name for kind in CATALOGUE} - {"status"})
OUT = {"type": "UnavailabilityNotified", "at": "2025-10-01", "from": "2025-10-02", "cause": "Fault"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Every form, and both kinds of facility."""
    folder = tmp_path_factory.mktemp("book")
    list(store_story(folder))
    with ncess.Store.open(folder / STORE_NAME) as store:
        yield store


@pytest.fixture
def pair(signed):
    """C, and D, which is another provider's and starts two days later."""
    other = {"provider": "Other Co", "earliest_start": "2025-10-03"}
    signed.append([{**TERMS, **other, "connection_points": ["8001000002"]}], contract="D")
    return signed


@pytest.mark.parametrize("name", [name for name in NAMES if name != "sample"])  # drawn from all
def test_every_report_over_all_is_each_contracts_own(demo, name):
    kinds = [kind for kind in CATALOGUE if kind.name == name]
    bulky = name in ("availability", "readings", "required-levels")
    asked = {"as_at": AS_AT, **({"from_": "2026-01-20", "to": "2026-01-20"} if bulky else {})}
    together, own = demo.report(name, **asked), {}
    for contract in demo.contracts():
        try:
            own[contract] = demo.report(name, contract, **asked)
        except ncess.NotFound:
            continue
        rows = [row for row in together.rows if row["contract"] == contract]
        assert [{key: row[key] for key in own[contract].columns} for row in rows] == [
            *own[contract].rows
        ]
    assert len(together.rows) == sum(len(each.rows) for each in own.values())
    counted = {row["contract"] for row in together.rows} if kinds[0].order else own
    assert together.summary["contracts"] == len(counted) > 0
    for row in together.tables.get("Each contract", ()):
        assert own[row["contract"]].summary.items() <= row.items()
    for key in {key for kind in kinds for key in kind.totals.add.split()} & {*together.summary}:
        parts = [each.summary.get(key) or 0 for each in own.values()]
        assert abs((together.summary[key] or 0) - sum(parts)) <= Decimal("0.00001"), key
    assert max(map(len, together.render().splitlines())) <= 100
    assert "<table" in together.render("html") or not together.rows


def test_each_declared_total_is_a_figure_of_its_report(demo):
    for kind in CATALOGUE:
        declared = {*" ".join(kind.totals[:-1]).split(), *kind.totals.derived}
        asked = {"from_": "2026-01-20", "to": "2026-01-20"} if "--from" in kind.options else {}
        if declared:
            assert declared <= {*demo.report(kind.name, as_at=AS_AT, **asked).summary}, kind.name


def test_workers_give_the_same_report(demo):
    alone, shared = (demo.report("invoices", as_at=AS_AT, jobs=jobs) for jobs in (1, 2))
    assert (alone.to_json(), alone.render()) == (shared.to_json(), shared.render())


def test_availability_is_over_all_the_megawatt_hours_and_a_window_has_no_total(pair):
    pair.append([{**OUT, "until": "2025-10-02"}], contract="C")
    summary = pair.report("availability", as_at="2025-10-03").summary
    assert (summary["intervals"], summary["unavailable"], summary["availability_pct"]) == (
        32,
        8,
        Decimal("81.818182"),  # 8 MWh are lost, of C's 24 and D's 20
    )
    assert pair.report("termination", as_at="2025-10-03").summary == {
        "contracts": 2,
        "eligible": True,
        "unreadable": [],
    }


def test_one_provisional_contract_makes_the_total_provisional(pair):
    assert pair.report("payments", as_at="2025-10-31").summary["final"] is True
    assert pair.status(as_at="2025-10-31").summary["provisional"] is False
    period = {"from": "2025-10-22 17:30", "until": "2025-10-22 18:30"}
    called = {"type": "ActivationNoticeIssued", "ref": "AN", "at": "2025-10-22 14:00", **period}
    pair.append([{**called, "mw": 5}], contract="D")
    summary = pair.report("payments", as_at="2025-10-31").summary
    assert (summary["final"], summary["may_rise_by"]) == (False, 4000)
    assert pair.status(as_at="2025-10-31").summary["provisional"] is True
    assert pair.report("delivery", as_at="2025-10-31").summary["delivered_mwh"] is None


def test_rows_are_in_order_of_time(pair):
    rows = pair.report("payments", as_at="2025-10-04", by="day").rows
    assert [f"{row['contract']}{row['from'].day}" for row in rows] == [
        "C1",
        "C2",
        "C3",
        "D3",
        "C4",
        "D4",
    ]


def test_form_and_provider_narrow_it(pair):
    def covered(**among):
        return [row["contract"] for row in pair.report("msq", **among).rows]

    assert covered(provider="other co") == ["D"]
    assert covered(form="reliability-contract", provider="Flex") == ["C"]
    assert covered(form="minimum-demand") == []
    assert "No contract" in pair.report("msq", provider="Nobody").warnings[0]
    assert [row["contract"] for row in pair.status(provider="Other").rows] == ["D"]
    assert "Only for the provider Other." in pair.report("msq", provider="Other").render()
    with pytest.raises(ncess.NotFound, match="Did you mean minimum-demand"):
        covered(form="minimum-demnd")
    with pytest.raises(ncess.Refusal, match="leave out C"):
        pair.report("msq", "C", provider="Flex")


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("report paymnts", "Did you mean payments"),
        ("report payments --known-at v1", "belongs to one contract"),
        ("report payments --day 2026-01-01", "has no --day"),
        ("report roster --to 2026-01-01", "Use --day"),
    ],
)
def test_a_wrong_question_is_refused_even_of_an_empty_store(command, asked, message):
    assert message in command(asked, status=1).err


def test_an_empty_store_has_every_report(store):
    for name in NAMES:
        assert store.report(name).rows == []
    assert "VEVENT" not in store.report("deadlines").render("ics")
    assert store.log().summary["last_position"] == 0


def test_one_calendar_holds_each_contracts_own_events(pair):
    def events(*contract, **asked):
        text = pair.report("deadlines", *contract, as_at="2025-12-01", **asked).render("ics")
        found = Calendar.from_ical(text).walk("VEVENT")
        return {(str(e["uid"]), str(e["summary"]), int(e["sequence"])) for e in found}

    assert events() == events("C") | events("D") != events("C")
    supposed = events(assume={"early-window": "full"})
    assert all(summary.startswith("WHAT-IF") for _, summary, _ in supposed)
    assert {each[0] for each in supposed}.isdisjoint(each[0] for each in events())


@pytest.mark.parametrize("line", ["report payments --by month", "report roster", "log", "status"])
def test_a_damaged_contract_is_named_and_the_others_are_shown(pair, command, line):
    pair.close()
    with closing(sqlite3.connect("store.db")) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute(
            "UPDATE stored_events SET topic = 'NoteAdded.v1' WHERE originator_id = 'C'"
        )
    printed = command(f"{line} --as-at 2025-10-31", status=1)
    assert "INCOMPLETE: it leaves out C" in printed.out
    assert " D " in f" {printed.out}".replace("\n", " ")
    assert "C can't be read" in printed.err


def test_the_stores_log_is_in_order_of_recording_and_can_be_picked_up(pair, clock):
    clock.advance(days=1)
    pair.append([{**OUT, "ref": "OUT"}], contract="C")
    whole = pair.log()
    places = [(row["position"], row["contract"], row["version"]) for row in whole.rows]
    assert places == [(1, "C", 1), (2, "D", 1), (3, "C", 2)]
    assert whole.rows[2].items() >= pair.log("C").rows[1].items()
    last = whole.summary["last_position"]
    assert (pair.log(after=last).rows, pair.log(after=last).summary["last_position"]) == ([], 3)
    assert pair.log(after=0).rows == whole.rows
    assert pair.log("C", after=1).rows == whole.rows[2:]
    assert pair.log(known_at=whole.rows[1]["recorded_at"]).rows == whole.rows[:2]

    pair.append([{**OUT, "corrects": "OUT", "reason": "Typo", "until": "2025-10-02"}], contract="C")
    [row] = pair.log(after=last).rows
    assert (row["position"], row["replaces"], row["changes"]) == (
        4,
        2,
        ["until: none -> 2025-10-02"],
    )
    supposed = pair.log(after=4, what_if={**OUT, "contract": "D"})
    assert [(row["position"], row["contract"]) for row in supposed.rows] == [(None, "D")]
    assert supposed.summary["last_position"] == 4
    with pytest.raises(ncess.Refusal, match="isn't a position"):
        pair.log(after=-1)


def test_the_log_counts_the_days_from_an_event_to_its_recording(signed):
    days = ("2028-01-02 23:59", "2028-01-03", "2028-01-04")
    signed.append(
        [{"type": "NoteAdded", "at": at, "description": "Call"} for at in days], contract="C"
    )
    assert [row["days_late"] for row in signed.log("C").rows[1:]] == [1, 0, 0]
    assert "1 day late" in signed.log().render()


def test_the_status_of_the_book_has_an_executives_totals(pair):
    waiting = {"conditions": {"CP1": "2025-12-01"}, "connection_points": ["8001000003"]}
    pair.append(
        [{**TERMS, **waiting, "end_date": "2026-10-01", "final_cp_date": "2026-04-01"}],
        contract="E",
    )
    pair.append([{**OUT, "from": "2025-10-10", "until": "2025-10-12"}], contract="C")
    summary = pair.status(as_at="2025-10-10").summary
    assert (summary["contracted_mw"], summary["callable_mw"]) == (12, 5)
    assert summary["spend_to_date"] == 9 * 800 + 8 * 2000
    # E is taken to start tomorrow.
    assert summary["spend_forecast"] == 362 * 800 + 728 * 2000 + 355 * 2000
    assert summary["delivered_mwh"] is None


def test_its_totals_are_those_of_the_reports(demo):
    summary = demo.status(as_at=AS_AT).summary
    assert summary["spend_to_date"] == demo.report("payments", as_at=AS_AT).summary["total"]
    roster = demo.report("roster", as_at=AS_AT).summary["mw_by_service"]
    assert [s["callable_mw"] for s in summary["mw_by_service"]] == [
        s["callable_mw"] for s in roster
    ]
    assert summary["credits_mw"] == demo.report("credits", as_at=AS_AT).summary["credits_mw"]
    assert summary["delivered_mwh"] == demo.report("delivery", as_at=AS_AT).summary["delivered_mwh"]


def test_the_table_of_the_book_shows_the_next_duty_of_contracts_and_facilities(demo):
    said = demo.status(as_at=AS_AT).render()
    assert "determine T-1" in said
    assert "INV-2025-11" not in said  # the provider's right to disagree is no duty


def test_too_many_readings_to_hold_are_streamed_in_the_same_order(demo, monkeypatch):
    asked = {"as_at": AS_AT, "from_": "2026-01-20", "to": "2026-01-21", "jobs": 2}
    held = demo.report("readings", **asked)
    monkeypatch.setattr("ncess.render.streamed.MOST_HELD", 10)
    lazy = demo.report("readings", **asked)
    assert isinstance(held.rows, list) and not isinstance(lazy.rows, list)
    assert len({row["contract"] for row in held.rows}) > 1
    assert (lazy.render("csv"), lazy.rows[-3:]) == (held.render("csv"), held.rows[-3:])
