"""What an export holds."""

import json
import tracemalloc
from datetime import date
from decimal import Decimal

import pytest
from export.reader import column, sql, table, table_names
from store.kit import edit, fill, meter_file, notice, refusal, tamper
from support import TERMS, run_ncess

import ncess
from ncess.queries import viewpoint
from ncess.queries.catalogue import CATALOGUE
from ncess.queries.column_meanings import all_meanings, column_meaning
from ncess.render.cells import exact
from ncess.render.delimited import safe_cell
from ncess.workflows.export import run, tables
from ncess.workflows.export.columns import ExportColumn, ExportTable
from ncess_domain.forms import EVENT_TYPES

REPORTS = list(dict.fromkeys(entry.name for entry in CATALOGUE))
OWN_TABLES = [
    tables.contracts_table(),
    tables.events_table(),
    tables.columns_table(),
    tables.export_table(),
]
LEFT_OUT = {"readings", "sites", "required-levels", "sensitivity", "sample"}
AS_AT = "2025-11-30"


def stored(value):
    """A report's value as SQLite should have it."""
    if isinstance(value, Decimal):
        return float(value)
    return value if isinstance(value, int) else exact(value) or None


@pytest.mark.parametrize("name", [name for name in REPORTS if name != "status"])
def test_a_table_has_just_what_its_report_has(demo_store, name):
    store, folder, as_at = demo_store
    report = store.report(name, as_at=as_at, by="day" if name == "payments" else None)
    expected = sorted(report.rows, key=lambda row: row["contract"])
    for target, spell in [("tables.db", stored), ("tables", safe_cell)]:
        rows = sorted(table(folder / target, name), key=lambda row: row["contract"])
        assert len(rows) == len(expected)
        # Every row of a short table, and some hundreds of a long one.
        for index in range(0, len(rows), 1 + len(rows) // 500):
            assert set(report.columns) <= rows[index].keys()
            assert rows[index] == {key: spell(expected[index].get(key)) for key in rows[index]}


def test_contracts_has_each_ones_status_and_terms(demo_store):
    store, folder, as_at = demo_store
    rows = {row["contract"]: row for row in table(folder / "tables.db", "contracts")}
    for status in store.status(as_at=as_at).rows:
        row = rows[status["contract"]]
        assert {key: row[key] for key in status} == {k: stored(v) for k, v in status.items()}
    peak = rows["PEAK-01"]
    assert peak["original_msq_mw"] > peak["msq_mw"]
    assert peak["service_window"] == "17:30-21:30"
    assert date.fromisoformat(json.loads(peak["conditions"])["CP1"])
    assert (rows["GEN-01"]["kind"], rows["GEN-01"]["capacity_credits"]) == ("generator", 100)
    answers = sql(folder / "tables.db", "SELECT answer FROM status WHERE contract = 'PEAK-01'")
    status = store.status("PEAK-01", as_at=as_at)
    assert answers == [{"answer": row["answer"]} for row in status.rows]


def test_the_days_add_up_to_what_was_earned(demo_store):
    store, folder, as_at = demo_store
    days = column(folder / "tables", "payments", "total")
    assert sum(map(Decimal, days)) == store.report("payments", as_at=as_at).summary["total"]


def test_columns_describes_every_column_and_values_have_its_type(demo_store):
    database = demo_store[1] / "tables.db"
    kinds = {"money": float, "number": float, "whole number": int, "true or false": int}
    described = table(database, "columns")
    assert {row["table"] for row in described} == table_names(database)
    for name in table_names(database):
        types = {row["column"]: row["type"] for row in described if row["table"] == name}
        assert list(types) == [row["name"] for row in sql(database, f"PRAGMA table_info('{name}')")]
        for row in sql(database, f'SELECT * FROM "{name}" LIMIT 200'):
            for key, value in row.items():
                if value is not None:
                    assert type(value) is kinds.get(types[key], str), (name, key)
                    assert types[key] != "date" or len(value) == 10, (name, key)
                    assert types[key] != "time" or value[-6:] in ("+08:00", "+10:00"), (name, key)
    types = {(row["table"], row["column"]): row["type"] for row in described}
    assert types["payments", "total"] == types["InvoiceIssued", "amount"] == "money"
    assert types["msq", "msq_mw"] == types["MSQReduced", "mw"] == "number"
    assert types["readings", "point"] == "text"


def test_no_column_lacks_a_meaning():
    """Write it in ncess/queries/column_meanings.toml."""
    terms = {field for kind in EVENT_TYPES.values() for field in kind.model_fields}
    lacking = [
        f"{described.name}.{key}"
        for described in [*map(tables.report_table, REPORTS), *OWN_TABLES]
        for key, _, _ in described.columns
        if not column_meaning(described.name, key)
        and not (described.name == "contracts" and key.removeprefix("original_") in terms)
    ]
    assert lacking == []
    for kind in EVENT_TYPES.values():
        assert all(field.description for field in kind.model_fields.values())
        assert all(meaning.endswith(".") for _, _, meaning in tables.event_table(kind).columns)
    sentences = [text for section in all_meanings().values() for text in section.values()]
    assert [text for text in sentences if "|" in text or not text.endswith(".")] == []


def test_no_names_clash_where_case_is_ignored():
    names = [*REPORTS, *EVENT_TYPES, *(own.name for own in OWN_TABLES)]
    assert len({name.casefold() for name in names}) == len(names)
    with pytest.raises(ValueError, match="two columns"):
        ExportTable("t", [ExportColumn("MW", "text", ""), ExportColumn("mw", "text", "")])


def test_an_empty_store_has_every_usual_table_with_its_columns(store, target):
    assert store.export(target).summary["position"] == 0
    assert table_names(target) == set(REPORTS) - LEFT_OUT | {own.name for own in OWN_TABLES}
    assert table(target, "tests") == []
    tests = {row["column"] for row in table(target, "columns") if row["table"] == "tests"}
    assert {"contract", "detail", "fuel"} <= tests  # a contract's column, and a facility's
    store.export(target, with_="sites")
    assert table_names(target) & LEFT_OUT == {"sites"}
    assert "readings" in refusal(store.export, target, with_=["reading"])


def test_a_reader_can_tell_which_events_are_in_force(store, target):
    fill(store, "C", notices=3)
    later = {**notice(9), "at": "2025-12-05", "from": "2025-12-06 10:00"}
    del later["until"]
    store.append(
        [
            {"amends": "OUT-0", "cause": "Pump"},
            {"type": "EventRetracted", "target": "OUT-1", "at": "2025-11-04"},
            later,
        ],
        contract="C",
    )
    store.append([{**TERMS, "at": "2025-12-01", "connection_points": []}], contract="LATE")
    assert store.export(target, as_at=AS_AT).summary["position"] == 8
    rows = table(target, "UnavailabilityNotified")
    assert [(row["event_name"], row["standing"], row["cause"]) for row in rows] == [
        ("OUT-0", "corrected by v5", "Fault 0"),
        ("OUT-1", "retracted by v6", "Fault 1"),
        ("OUT-2", "in force", "Fault 2"),
        ("OUT-0", "in force", "Pump"),
        ("OUT-9", "still to come", "Fault 9"),
    ]
    in_force = [
        row["position"] for row in table(target, "events") if row["in_force"] in (1, "true")
    ]
    assert list(map(int, in_force)) == [1, 4, 5]
    assert (rows[0]["until"], rows[0]["until_time"]) == ("2025-11-21", "2025-11-22T00:00:00+08:00")
    assert (rows[4]["from"], rows[4]["until_time"] or None) == ("2025-12-06T10:00:00+08:00", None)
    assert column(target, "ContractExecuted", "standing") == ["in force", "still to come"]
    assert column(target, "contracts", "contract") == ["C"]


def test_one_number_or_a_list_and_no_rounding_of_events(store, tmp_path):
    call = {"type": "ActivationNoticeIssued", "at": "2025-10-06 12:00"}
    store.append(
        [
            {**TERMS, "activation_price": "800.125"},
            {**call, "from": "2025-10-06 18:00", "until": "2025-10-06 19:00", "mw": "2.125"},
            {**call, "from": "2025-10-07 18:00", "until": "2025-10-07 19:00", "mw": ["2", "3"]},
        ],
        contract="C",
    )
    store.export(target := tmp_path / "tables.db", as_at=AS_AT)
    rows = table(target, "ActivationNoticeIssued")
    assert [(row["mw"], row["mw_list"]) for row in rows] == [(2.125, None), (None, "2; 3")]
    assert column(target, "contracts", "activation_price") == ["800.125"]


def test_users_text_stays_text(store, target):
    texts = ["=1+1", "@SUM(A1)", "-2", "'); DROP TABLE events; --", 'a,"b"\nc', "Café ×", "007"]
    store.append(
        [{**TERMS, "provider": texts[0]}, *(notice(*pair) for pair in enumerate(texts))],
        contract="007",
    )
    store.export(target, as_at=AS_AT)
    if target.suffix != ".db":
        texts[:3] = [f"'{text}" for text in texts[:3]]
        assert (target / "events.csv").read_bytes().startswith(b"\xef\xbb\xbfcontract,")
        assert (target / "msq.csv").read_bytes().splitlines()[1].startswith(b'"007",')
    assert [row["note"] for row in table(target, "UnavailabilityNotified")] == texts
    (row,) = table(target, "contracts")
    assert (row["contract"], row["provider"]) == ("007", texts[0])
    assert row["connection_points"] == "8001000001"


def test_the_view_options_choose_what_is_exported(store, clock, tmp_path):
    target = tmp_path / "tables.db"
    store.append([TERMS], contract="A")
    known_at = clock.now
    clock.advance(days=1)
    store.append([notice(1)], contract="A")
    store.append([{**TERMS, "provider": "Other", "connection_points": []}], contract="B")

    def exported(**options):
        position = store.export(target, as_at=AS_AT, **options).summary["position"]
        assert table(target, "export")[0]["position"] == position
        totals = sql(target, "SELECT contract, sum(total) AS total FROM payments GROUP BY 1")
        return position, {row["contract"]: round(row["total"]) for row in totals}

    # 61 days at $2,000, less the two days of the outage.
    assert exported() == exported(jobs=2) == (3, {"A": 118_000, "B": 122_000})
    assert exported(known_at=known_at) == (1, {"A": 122_000})
    assert exported(provider="other") == (3, {"B": 122_000})
    assert exported(form="interim-reserve") == (0, {})
    assert exported(assume={"price-divisor": "all-intervals"})[1]["B"] < 21_000
    assert "price-divisor=all-intervals" in table(target, "export")[0]["what_if"]
    assert exported(what_if=[{**notice(2), "contract": "B"}]) == (3, {"A": 118_000, "B": 118_000})
    assert column(target, "UnavailabilityNotified", "position") == ["2", ""]
    assert "version" in refusal(store.export, target, known_at="v1")


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
@pytest.mark.parametrize("options", [{}, {"jobs": 2, "known_at": "2999-01-01", "as_at": AS_AT}])
def test_what_is_appended_meanwhile_is_in_no_table(
    kind, options, request, tmp_path, clock, monkeypatch
):
    location = tmp_path / "store.db"
    if kind == "postgres":
        location = request.getfixturevalue("postgres").new_database()
    present_moment = run.present_moment

    def then_append(journal):
        moment = present_moment(journal)
        with ncess.Store.open(location, clock=clock) as other:
            other.append([notice(7)], contract="A")
            # It was signed earlier, with A's point, so A's findings would now name it.
            other.append([{**TERMS, "at": "2025-05-01"}], contract="RIVAL")
        return moment

    def every_table(name):
        store.export(target := tmp_path / name, with_="sample", **options)
        return {name: table(target, name) for name in table_names(target) - {"export"}}

    with ncess.Store.create(location, clock=clock) as store:
        fill(store, "A", notices=1)
        store.append([{**TERMS, "connection_points": []}], contract="B")
        before = every_table("before.db")
        with monkeypatch.context() as patched:
            patched.setattr(run, "present_moment", then_append)
            assert every_table("during.db") == before
        assert "RIVAL" in str(every_table("after.db")["findings"])


def test_each_contract_is_replayed_once(store, tmp_path, monkeypatch):
    fill(store, "A"), fill(store, "B")
    replayed, replay_of = [], viewpoint.replay_of
    monkeypatch.setattr(viewpoint, "replay_of", lambda *a: replayed.append(a) or replay_of(*a))
    store.export(tmp_path / "tables.db", as_at=AS_AT, with_=["readings", "sites"])
    assert len(replayed) == 2


@pytest.mark.parametrize("damage", ["event", "readings"])
def test_a_damaged_contract_is_named_and_the_rest_are_exported(store, target, tmp_path, damage):
    location = tmp_path / "store.db"
    fill(store, "BAD")
    store.import_meter("BAD", meter_file(tmp_path), at="2025-10-05")
    store.append([{**TERMS, "connection_points": []}], contract="GOOD")
    if damage == "event":
        edit(location, "BAD", 2)
    else:  # which is met only after some of the contract's rows have been made
        tamper(location, "UPDATE blocks SET data = x'00'")
    arguments = ["export", target, "--as-at", AS_AT, "--with", "readings", "--format", "json"]
    done = run_ncess(*arguments, store=location, status=1)
    assert "BAD" in done.stderr
    assert json.loads(done.stdout)["summary"]["unreadable"] == ["BAD"]
    for name in ("status", "payments", "events", "availability"):
        assert set(column(target, name, "contract")) == {"GOOD"}
    assert column(target, "contracts", "state") == ["active", "unreadable"]
    assert column(target, "export", "unreadable") == ["BAD"]


def test_memory_doesnt_grow_with_the_readings(tmp_path, monkeypatch):
    monkeypatch.setattr("ncess.render.streamed.ROWS_A_BATCH", 100)

    def peak(days):
        target = tmp_path / "tables.db"
        with ncess.Store.create(tmp_path / f"{days}.db") as store:
            fill(store, "C", notices=0)
            store.import_meter("C", meter_file(tmp_path, days), at="2025-07-01")
            # This fills the caches of numbers, which have a limit of their own.
            store.export(target, with_="readings", as_at="2026-01-31")
            tracemalloc.start()
            store.export(target, with_="readings", as_at="2026-01-31")
            _, most_bytes = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        assert len(table(target, "readings")) == 48 * days
        return most_bytes

    # Holding a row would take over 300 bytes.
    assert peak(80) - peak(20) < 60 * 48 * 100
