import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rules.kit import NMI, RESERVE, Deal, activation, line, outage
from support import Clock

import ncess
from ncess.workflows import reconcile as reconciling
from ncess_domain.admission import Admission

AS_AT = "2025-11-30"


def compare(ours, theirs, **options):
    return ours.store.reconcile(ours.name, theirs.folder / "store.db", as_at=AS_AT, **options)


def rows(report, columns="type side ours theirs fields total_change"):
    return [line(row, columns) for row in report.rows]


def adopt(ours, theirs):
    compare(ours, theirs, adopt=ours.folder / "adopt.yaml")
    ours.store.append_files(ours.folder / "adopt.yaml")
    for table in ours.folder.glob("adopt.csv"):
        ours.store.import_meter(ours.name, table, at=AS_AT, layout=ncess.MeterLayout(minutes=30))


def test_events_pair_by_ref_then_content_then_period(ours, theirs):
    notice = "- {{type: UnavailabilityNotified, ref: {}, at: 2025-11-01, from: {}, until: {}}}"
    for deal, listed in (
        (ours, ["A 2025-11-03 2025-11-03", "B 2025-11-10 2025-11-10", "C 2025-11-17 2025-11-17"]),
        (theirs, ["A 2025-11-25 2025-11-26", "X 2025-11-10 2025-11-10", "Y 2025-11-17 2025-11-19"]),
    ):
        deal.add(*(notice.format(*each.split()) for each in listed))
    assert rows(compare(ours, theirs), "ours theirs fields total_change") == [
        "A | A | from, until | -2000.00",
        "C | Y | until | -4000.00",
    ]


@pytest.mark.parametrize(("start", "sides"), [("18:59", ["both"]), ("19:00", ["ours", "theirs"])])
def test_periods_that_only_touch_are_different_events(ours, theirs, start, sides):
    ours.add(outage("2025-11-03 18:00", "2025-11-03 19:00", at="2025-11-03"))
    theirs.add(outage(f"2025-11-03 {start}", "2025-11-03 20:00", at="2025-11-03"))
    assert rows(compare(ours, theirs), "side") == sides


@pytest.mark.parametrize(
    ("restored", "found"),
    [
        ("2025-11-05", ["both | -2000.00"]),
        ("2025-11-11", ["both | -14000.00"]),
        ("2025-11-12", ["ours | -16000.00", "theirs | 0.00"]),
    ],
)
def test_an_event_with_no_period_pairs_within_a_week(ours, theirs, restored, found):
    for deal, day in (ours, "2025-11-04"), (theirs, restored):
        deal.add(
            "- {type: UnavailabilityNotified, at: 2025-11-03, from: 2025-11-03}",
            f"- {{type: AvailabilityRestored, at: {day}}}",
        )
    assert rows(compare(ours, theirs), "side total_change") == found


def test_days_of_readings_that_one_side_lacks_are_one_difference(ours, theirs):
    for deal in ours, theirs:
        deal.add(activation("AN", "2025-10-20 17:30"))
    ours.meter("2025-10-05", "2025-10-22", 10, {"2025-10-20 17:30": [5]})
    report = compare(ours, theirs)
    assert (rows(report, "side total_change"), report.summary["unexplained"]) == (
        ["ours | -2000.00"],
        0,
    )


def test_adopting_doesnt_replace_a_table_that_the_user_didnt_name(ours, theirs):
    theirs.meter("2025-10-05", "2025-10-06", 10, {})
    (mine := ours.folder / "register.csv").write_text("type,at\n", encoding="utf-8")
    with pytest.raises(ncess.Refusal, match="would replace"):
        compare(ours, theirs, adopt=mine.with_suffix(".yaml"))
    assert mine.read_text(encoding="utf-8") == "type,at\n"


def test_an_event_that_names_another_is_compared_through_the_pairing(ours, theirs):
    for deal, ref, paid in (ours, "INV-1", 100), (theirs, "RCTI-9", 90):
        deal.add(
            f"- {{type: InvoiceIssued, ref: {ref}, at: 2025-11-03, month: 2025-10, amount: 100}}",
            f"- {{type: DisagreementLodged, at: 2025-11-04, invoice: {ref}}}",
            f"- {{type: PaymentMade, at: 2025-11-05, invoice: {ref}, amount: {paid}}}",
        )
    assert rows(compare(ours, theirs), "type fields") == ["PaymentMade | amount"]


def test_overlapping_differences_are_unexplained_and_a_ground_is_named(ours, theirs):
    ours.add(outage("2025-11-03", "2025-11-09"))
    ours.add("- {type: CommunicationLost, at: 2025-11-03, from: 2025-11-03, until: 2025-11-03}")
    report = compare(ours, theirs)
    assert line(report.summary, "difference unexplained") == "14000.00 | 2000.00"
    assert (
        "availability: open since 2025-11-07 becomes none" in report.rows[0]["termination_changes"]
    )
    assert compare(ours, theirs, to="2025-11-04").summary["difference"] == 4000


def test_a_reading_is_named_and_priced(ours, theirs):
    for deal, mw in (ours, 6), (theirs, 5):
        deal.add(activation("AN", "2025-10-20 17:30"))
        deal.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [mw]})
    report = compare(ours, theirs)
    assert rows(report, "side fields total_change") == ["both | readings | 2250.00"]
    (listed,) = report.tables["Readings that differ"]
    assert [*listed.values()][2:] == [-3000, -2500]
    assert (listed["point"], report.summary["unexplained"]) == (NMI, 0)


def test_many_days_of_readings_are_grouped_and_a_total_that_waits_on_them_says_so(ours, theirs):
    for deal in ours, theirs:
        deal.add(activation("AN", "2025-10-20 17:30"))
    ours.meter("2025-09-01", "2025-10-22", 10, {"2025-10-20 17:30": [5]})
    report = compare(ours, theirs)
    assert rows(report, "side total_change") == ["ours | -2000.00"]
    assert "Their total isn't final" in report.warnings[0]
    assert [*report.tables] == ["Readings that differ (the first 200)"]


def test_past_the_limit_differences_are_listed_but_not_priced(ours, theirs, monkeypatch):
    monkeypatch.setattr(reconciling, "MOST_PRICED", 1)
    ours.add(outage("2025-11-03", "2025-11-03"))
    assert compare(ours, theirs).warnings == []
    ours.add(outage("2025-11-05", "2025-11-05"))
    report = compare(ours, theirs)
    assert rows(report, "total_change") == ["2000.00", "-"]
    assert "Only the first 1" in report.warnings[0]


def test_an_altered_or_forged_record_is_refused(ours, theirs, tmp_path, monkeypatch):
    theirs.add(outage("2025-11-03", "2025-11-03"))
    theirs.store.backup(sent := tmp_path / "sent.backup")
    sent.write_bytes(sent.read_bytes().replace(b"Trip", b"Trap"))
    with pytest.raises(ncess.Damaged):
        ours.store.reconcile(ours.name, sent)
    monkeypatch.setattr(Admission, "check", lambda self: None)
    theirs.add("- {type: MSQReduced, at: 2025-11-04, mw: 50, clause: 13.4}")
    with pytest.raises(ncess.Damaged, match="ncess didn't write it"):
        compare(ours, theirs)
    with closing(sqlite3.connect(theirs.folder / "store.db")) as database, database:
        database.execute("DROP TRIGGER stored_events_no_delete")
        database.execute("DELETE FROM stored_events WHERE originator_version = 2")
    with pytest.raises(ncess.Damaged, match="In the other record"):
        compare(ours, theirs)
    assert ours.version == 1


@pytest.mark.parametrize(
    "script",
    [
        "ALTER TABLE stored_events RENAME TO e; CREATE VIEW Stored_Events AS SELECT * FROM e",
        "DROP TABLE blocks; CREATE TABLE blocks (digest TEXT, data BLOB AS (zeroblob(9)))",
    ],
)
def test_a_store_that_computes_its_rows_is_refused_unread(ours, theirs, script):
    with closing(sqlite3.connect(theirs.folder / "store.db")) as database:
        database.executescript(script)
    with pytest.raises(ncess.Damaged, match="a query has been put in place"):
        compare(ours, theirs)


def test_another_name_or_form_gets_a_clear_refusal(ours, theirs):
    with pytest.raises(ncess.NotFound, match="no store or backup"):
        ours.store.reconcile(ours.name, ours.folder / "none.backup")
    with pytest.raises(ncess.NotFound, match="--their-name"):
        compare(ours, theirs, their_name="C-2")
    Deal(theirs.store, theirs.folder, "IRR").sign(RESERVE)
    with pytest.raises(ncess.Refusal, match="theirs under interim-reserve"):
        compare(ours, theirs, their_name="IRR")


SIDE = st.fixed_dictionaries(
    {
        "outages": st.dictionaries(st.integers(1, 9), st.tuples(st.integers(0, 3), st.booleans())),
        "msq": st.sampled_from(["5", "4"]),
        "ref": st.sampled_from(["AN", "OUT-1", None]),
        "cancelled": st.booleans(),
        "load": st.lists(st.sampled_from([5, 7, "6.0001", None]), max_size=3),
    }
)


def told(store, folder, side):
    deal = Deal(store, folder).sign(msq_mw=side["msq"])
    for day, (length, named) in side["outages"].items():
        ref = f", ref: OUT-{day}}}" if named and day > 1 else "}"
        deal.add(outage(f"2025-11-{day:02}", f"2025-11-{day + length:02}").replace("}", ref))
    if ref := side["ref"]:
        deal.add(activation(ref, "2025-10-20 17:30", 3, mw=4))
        if side["cancelled"]:
            deal.add(
                f"- {{type: ActivationNoticeCancelled, at: 2025-10-20 18:30, activation: {ref}}}"
            )
    if side["load"]:
        deal.meter("2025-10-10", "2025-10-21", 10, {"2025-10-20 17:30": side["load"]})
    return deal


@settings(max_examples=15)
@given(SIDE, SIDE)
def test_itself_has_no_rows_sides_are_opposite_and_adopting_leaves_none(one, other):
    with (
        tempfile.TemporaryDirectory() as first,
        tempfile.TemporaryDirectory() as second,
        ncess.Store.create(Path(first, "store.db"), clock=Clock()) as our_store,
        ncess.Store.create(Path(second, "store.db"), clock=Clock()) as their_store,
    ):
        ours, theirs = told(our_store, Path(first), one), told(their_store, Path(second), other)
        itself = compare(ours, ours)
        assert (itself.rows, itself.summary["same_chain"]) == ([], True)
        summary = compare(ours, theirs).summary
        assert summary["ours"] == ours.report("payments", AS_AT).summary["total"]
        assert summary["difference"] == -compare(theirs, ours).summary["difference"]
        adopt(ours, theirs)
        assert compare(ours, theirs).rows == []
        assert ours.report("payments", AS_AT).summary["total"] == summary["theirs"]


def test_facilities_are_compared_and_adopted_without_money(ours, theirs):
    registered = (
        "- {type: FacilityRegistered, at: 2025-09-01, kind: generator, capacity_credits: %s}"
    )
    for deal, mw, celsius in (ours, 100, 30), (theirs, 90, "31.5"):
        deal.name = "GEN"
        deal.add(registered % mw)
        (table := deal.folder / "site.csv").write_text(
            f"interval_start,temperature_c\n2025-11-03 14:00,{celsius}\n2025-11-03 14:30,32\n"
        )
        deal.store.import_temperature("GEN", table)
    report = compare(ours, theirs, adopt=ours.folder / "adopt.json")
    assert rows(report, "type total_change") == [
        "FacilityRegistered | -",
        "TemperaturesReceived | -",
    ]
    ours.store.append_files(ours.folder / "adopt.json")
    ours.store.import_temperature("GEN", ours.folder / "adopt-temperature.csv", at=AS_AT)
    assert compare(ours, theirs).rows == []


WEEKLY = "- {type: InvoiceIssued, ref: %s, at: 2025-10-14, week: %s, amount: %s}"
PAID = "- {type: PaymentMade, at: 2025-10-22, invoice: %s, %s}"


def test_two_ways_of_recording_one_fact_agree(ours, theirs):
    revised = "- {type: InvoiceRevised, ref: %s, at: 2025-10-20, invoice: %s, amount: 12000}"
    aside = "- {type: ConnectionPointsSetAside, at: 2025-10-25, activation: AN, points: [%s]}"
    for deal in ours, theirs:
        deal.add(
            "- {type: ConnectionPointsChanged, at: 2025-10-01, add: [SITE_A, SITE_B]}",
            activation("AN", "2025-10-20 17:30"),
        )
    ours.add(WEEKLY % ("W", "2025-10-05", 14000), revised % ("R", "W"), aside % "SITE_A, SITE_B")
    theirs.add(WEEKLY % ("S", "2025-10-11", 14000), revised % ("T", "S"), aside % "SITE_B, SITE_A")
    ours.add(PAID % ("W", "amount: 12000"))
    theirs.add(PAID % ("T", "amount_with_gst: 13200"))
    assert rows(compare(ours, theirs)) == []


def test_a_week_and_a_payment_differ_only_in_their_amounts(ours, theirs):
    ours.add(WEEKLY % ("W", "2025-10-05", 14000), PAID % ("W", "amount: 14000"))
    theirs.add(WEEKLY % ("S", "2025-10-11", 13000), PAID % ("S", "amount_with_gst: 14300"))
    report = compare(ours, theirs)
    assert rows(report, "side fields") == ["both | amount"] * 2
    assert "theirs 14300 with GST" in report.rows[1]["detail"]
    adopt(ours, theirs)
    assert rows(compare(ours, theirs)) == []


def test_an_adopted_event_keeps_its_own_reason_and_gains_none(ours, theirs):
    breach = "- {type: BreachNotified, ref: BR, at: 2025-11-03, description: No telemetry}"
    cut = "- {type: MSQReduced, ref: CUT, at: 2025-11-04, mw: 4, clause: 13.4, reason: Kiln shut}"
    theirs.add(breach, cut)
    adopt(ours, theirs)
    log = ours.store.log(ours.name).rows[1:]
    assert [row["reason"] for row in log] == [None, "Kiln shut"]
    assert all("other party's record" in row["note"] for row in log)
