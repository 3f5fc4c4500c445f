"""End-of-interval SCADA values: imported with energy, and kept apart from it. All are made up."""

import io
import zipfile
from datetime import timedelta
from fractions import Fraction

import pytest
from meter.kit import A, at, channel, day, nem12, table
from meter.test_all_contracts import TERMS, book, imports, written

import ncess
from ncess.commands import imports as import_commands
from ncess_domain.calendar import NEVER
from ncess_domain.meter import Blocks, Meter

ESR, OTHER = "EXAMPLE_ESR1", "EXAMPLE_ESR2"
TITLE = "End-of-interval values"
JOULES_PER_MW = 300_000_000  # for five minutes
REGISTERED = {
    **{name: term for name, term in TERMS.items() if name != "activation_price"},
    "form": "reliability-spec",
    "equipment": "registered",
    "provider_status": "market-participant",
    "msq_mw": 100,
}
OLDER_SCADA = (
    "Trading Date,Interval Number,Trading Interval,Participant Code,Facility Code,"
    "Energy Generated (MWh),EOI Quantity (MW),Extracted At\n"
    f"2025-10-01,20,2025-10-01 17:30:00,EXAMPLE,{ESR},40,100,2025-10-03 08:00:00\n"
    f"2025-10-01,21,2025-10-01 18:00:00,EXAMPLE,{ESR},45,90.5,\n"
)


def scada(columns, *cells, minutes=5, point=ESR):
    return table(cells, "17:30", minutes, columns, point)


BOTH = scada("injection_mw,injection_eoi_mw", "60,100", "95,100", "100,99")
ALONE = scada("injection_eoi_mw", 100, 100, 99)


class Battery:
    """A store with the Registered Facility's contract C, and the unregistered contract U."""

    def __init__(self, folder, points=(ESR,)):
        self.folder, self.points = folder, frozenset(points)
        self.store = book(folder, U=[A])
        self.store.append([{**REGISTERED, "connection_points": list(points)}], contract="C")

    def load(self, *texts, contract="C", at=None, force=False, dry_run=False, **flags):
        paths, layout = written(self.folder, *texts), ncess.MeterLayout(**flags)
        return self.store.import_meter(
            contract, *paths, layout=layout, at=at, force=force, dry_run=dry_run
        )

    def types(self, contract="C"):
        return [type(event).__name__ for event in imports(self.store, contract)]

    def meter(self):
        journal = self.store._journal
        return Meter(journal.load("C").view(), Blocks(journal.block))

    def end_mw(self, count=3):
        start = at("17:30")
        until = start + timedelta(minutes=5 * count)
        readings = self.meter().end_values.readings(self.points, start, until, 5)
        return [reading and Fraction(reading.joules, JOULES_PER_MW) for reading in readings]

    def shown(self, column="injection_eoi_mw", **options):
        rows = self.store.report("readings", "C", **options).tables.get(TITLE, [])
        return [row[column] for row in rows]

    def energy(self):
        return self.store.report("readings", "C").summary


@pytest.fixture
def battery(tmp_path):
    battery = Battery(tmp_path)
    with battery.store:
        yield battery


def test_both_are_stored_in_one_append_and_only_the_energy_is_totalled(battery):
    receipt = battery.load(BOTH)
    assert [row["type"] for row in receipt.recorded] == ["MeterDataReceived", "EndValuesReceived"]
    assert (receipt.readings["new"], receipt.warnings) == (6, [])
    assert battery.end_mw(4) == [100, 100, 99, None]
    assert battery.energy() == {"readings": 3, "injection_kwh": 21250, "estimated": 0}
    assert battery.shown() == [100, 100, 99]
    span = battery.points, at("17:30"), at("17:45")
    assert battery.meter().sources(*span) == ("v2",)
    assert battery.meter().end_values.sources(*span) == ("v3",)
    assert battery.meter().end_values.channels(*span) == {(ESR, "net")}


def test_end_values_alone_give_no_energy_and_no_coverage(battery):
    coverage = battery.store.report("coverage", "C").summary
    battery.load(ALONE)
    assert battery.end_mw() == [100, 100, 99]
    assert battery.energy() == {"readings": 0, "injection_kwh": None, "estimated": 0}
    assert battery.store.report("coverage", "C").summary == coverage


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("withdrawal_eoi_mw", ["2", "-3", "0"], [-2, 3, 0]),
        ("injection_eoi_mw,withdrawal_eoi_mw", ["5,1", "0,2", "5,"], [4, -2, None]),
        ("Injection EOI (MW)", ["99.999999", "", "1"], [Fraction("99.999999"), None, 1]),
        ("Generation (kWh),injection_eoi_mw", ["1,7", "1,8", ",9"], [7, 8, 9]),
        ("injection_kwh,uom,injection_eoi_mw", ["1,kWh,7", "1,kWh,8", "1,kWh,9"], [7, 8, 9]),
    ],
)
def test_a_value_is_exact_net_injection_and_a_blank_is_missing(battery, columns, cells, expected):
    battery.load(scada(columns, *cells))
    assert battery.end_mw() == expected


@pytest.mark.parametrize(
    ("minutes", "stamps", "expected"),
    [
        (15, "start", {2: 7, 5: 8}),
        (30, "start", {5: 7, 11: 8}),
        (30, "end", {5: 8}),
        (5, "end", {0: 8}),
    ],
)
def test_a_row_gives_only_its_last_dispatch_interval(battery, minutes, stamps, expected):
    battery.load(scada("injection_eoi_mw", 7, 8, minutes=minutes).replace("start", stamps))
    assert battery.end_mw(12) == [expected.get(number) for number in range(12)]


def test_rows_of_two_lengths_that_end_together_must_agree(battery):
    text = (
        "interval_start,interval_end,injection_eoi_mw\n"
        "2025-10-01 17:30,2025-10-01 18:00,7\n2025-10-01 17:55,2025-10-01 18:00,8\n"
    )
    with pytest.raises(ncess.Refusal, match="one end-of-interval value for each time"):
        battery.load(text)


def test_one_row_is_not_taken_to_be_as_long_as_the_energy_held(battery):
    battery.load(scada("injection_mw", 1, 1, minutes=30))
    with pytest.raises(ncess.Refusal, match="--minutes"):
        battery.load(scada("injection_eoi_mw", 7))


def test_aemos_older_file_has_both(battery):
    assert battery.load(OLDER_SCADA).warnings == []
    assert battery.end_mw(12) == [*[None] * 5, 100, *[None] * 5, Fraction("90.5")]
    assert battery.energy()["injection_kwh"] == 85_000


def test_an_interval_needs_a_value_at_every_point(tmp_path):
    battery = Battery(tmp_path, [ESR, OTHER])
    with battery.store:
        battery.load(ALONE, scada("injection_eoi_mw", 1, 2, point=OTHER))
        assert battery.end_mw() == [101, 102, None]


@pytest.mark.parametrize(
    ("headers", "cells", "energy", "end_value"),
    [
        ("quality", "E", "estimated", "estimated"),
        ("eoi_quality", "S", "actual", "substituted"),
        ("injection_mw_quality,injection_eoi_mw_quality", "A,E", "actual", "estimated"),
    ],
)
def test_a_quality_is_the_rows_or_the_columns_own(battery, headers, cells, energy, end_value):
    text = scada(f"injection_mw,injection_eoi_mw,{headers}", *[f"1,2,{cells}"] * 2)
    assert battery.load(text).warnings == []
    assert battery.store.report("readings", "C").rows[0]["quality"] == energy
    assert battery.shown("quality") == [end_value] * 2


def test_a_repeat_stores_nothing_and_a_dry_run_neither(battery):
    assert len(battery.load(BOTH, dry_run=True).recorded) == 2
    assert battery.types() == []
    battery.load(BOTH)
    repeat = battery.load(BOTH)
    assert (repeat.recorded, repeat.readings["held"]) == ([], 6)


def test_a_revision_counts_from_its_date_until_it_is_retracted(battery):
    battery.load(BOTH)
    battery.load(BOTH.replace("100,99", "100,101"), at="2025-10-05")
    assert battery.types()[2:] == ["EndValuesRevised"]
    assert (battery.shown()[2], battery.shown("replaced_mw")[2]) == (101, 99)
    assert battery.shown(as_at="2025-10-04") == battery.shown(known_at="v3") == [100, 100, 99]
    assert battery.shown(as_at="2025-10-01 17:39") == [100]
    assert battery.shown(as_at="2025-10-01 17:40") == [100, 100]
    for name, values in ("v3", [100, 100, 99]), ("v4", [101]):
        rows = battery.store.explain("C", name).tables[TITLE]
        assert [row["injection_eoi_mw"] for row in rows] == values
    retraction = {"type": "EventRetracted", "at": "2025-10-06", "target": "v4", "reason": "Wrong"}
    battery.store.append([retraction], contract="C")
    assert battery.end_mw() == [100, 100, 99]


def test_a_file_imported_before_changes_values_only_by_force(battery):
    battery.load(ALONE)
    battery.load(scada("injection_eoi_mw", 1, 1, 1))
    receipt = battery.load(ALONE)
    assert (receipt.readings["skipped"], battery.end_mw()) == (3, [1, 1, 1])
    assert receipt.warnings[0].startswith("End-of-interval values: Skipped 3")
    battery.load(ALONE, force=True)
    assert battery.end_mw() == [100, 100, 99]


def test_a_file_that_now_reads_otherwise_takes_the_place_of_its_import_by_force(battery):
    battery.load(ALONE, zone="UTC")
    with pytest.raises(ncess.Refusal, match="read it differently"):
        battery.load(ALONE)
    battery.load(ALONE, force=True)
    assert (battery.end_mw(), len(battery.shown())) == ([100, 100, 99], 3)


def load_energy_alone(battery, text, monkeypatch):
    """Import as a release did that knew nothing of end-of-interval values."""
    with monkeypatch.context() as patch:
        patch.setattr(import_commands, "EndValuesReceived", None)
        battery.load(text)


@pytest.mark.parametrize("text", [BOTH, OLDER_SCADA])
def test_a_file_whose_energy_is_held_adds_only_its_end_values(battery, monkeypatch, text):
    load_energy_alone(battery, text, monkeypatch)
    receipt = battery.load(text)
    assert battery.types() == ["MeterDataReceived", "EndValuesReceived"]
    assert receipt.readings["new"] == receipt.readings["held"]


def test_such_a_file_does_not_undo_later_end_values(battery, monkeypatch):
    load_energy_alone(battery, BOTH, monkeypatch)
    battery.load(scada("injection_eoi_mw", 1, 1))
    assert battery.load(BOTH).readings["skipped"] == 2
    assert battery.end_mw() == [1, 1, 99]


def test_another_form_takes_the_energy_alone_whatever_the_other_column_holds(battery):
    text = scada("injection_mw,injection_eoi_mw", "60,100", "95,what", point=A)
    receipt = battery.load(text, contract="U")
    assert receipt.readings == {"new": 2, "held": 0, "changed": 0, "skipped": 0}
    assert "only under a Registered Facility's contract" in receipt.warnings[0]
    assert battery.types("U") == ["MeterDataReceived"]


@pytest.mark.parametrize("contract", ["U", None])
def test_another_form_refuses_end_values_alone(battery, contract):
    with pytest.raises(ncess.Refusal, match="only under a Registered Facility's contract"):
        battery.load(scada("injection_eoi_mw", 1, 2, point=A), contract=contract)


def test_all_contracts_take_energy_and_only_the_registered_takes_end_values(battery):
    text = BOTH + scada("injection_mw,injection_eoi_mw", "1,2", "1,what", point=A)
    receipt = battery.load(text, contract=None)
    assert battery.types() == ["MeterDataReceived", "EndValuesReceived"]
    assert battery.types("U") == ["MeterDataReceived"]
    assert "Skipped 2 end-of-interval values" in receipt.warnings[0]


def test_a_bad_value_refuses_the_energy_too_unless_its_column_is_ignored(battery):
    text = BOTH.replace("95,100", "95,what")
    with pytest.raises(ncess.Refusal, match="line 3, injection_eoi_mw"):
        battery.load(text)
    assert battery.types() == []
    assert battery.load(text, channels={"injection_eoi_mw": "ignore"}).warnings == []
    assert battery.types() == ["MeterDataReceived"]


@pytest.mark.parametrize("header", ["eoi_mw", "injection_eoi_kw"])
def test_a_header_that_leaves_sign_or_unit_in_doubt_is_refused(battery, header):
    text = scada(f"injection_mw,{header}", "1,2", "1,2")
    with pytest.raises(ncess.Refusal, match="under the heading injection_eoi_mw"):
        battery.load(text)
    battery.load(text, columns={header: "ignore"})
    assert battery.types() == ["MeterDataReceived"]


def test_a_backup_restores_them_and_verify_checks_their_blocks(battery, tmp_path):
    battery.load(ALONE)
    battery.store.backup(tmp_path / "kept.backup")
    with ncess.Store.restore(tmp_path / "kept.backup", tmp_path / "restored.db") as restored:
        assert len(restored.report("readings", "C").tables[TITLE]) == 3
        assert restored.verify().summary["blocks"] == 2  # one day, and the index


def test_what_is_wrong_with_a_row_is_told_once(battery):
    with pytest.raises(ncess.Refusal) as refusal:
        battery.load(BOTH.replace("17:35:00", "17:75:00"))
    assert len(refusal.value.faults) == 1
    assert len(battery.load(f"{BOTH}Total,,255,\n").warnings) == 1


@pytest.mark.parametrize("flags", [{"unit": "kw"}, {"positive": "withdrawal"}])
def test_a_flag_may_not_contradict_the_header(battery, flags):
    with pytest.raises(ncess.Refusal, match="The header says"):
        battery.load(ALONE, **flags)


def test_a_flag_names_the_column_as_energy_only_if_its_heading_is_wrong(battery):
    flags = {"value_column": "injection_eoi_mw", "unit": "mw", "positive": "injection"}
    with pytest.raises(ncess.Refusal, match="aren't energy"):
        battery.load(ALONE, **flags)
    battery.load(ALONE, accept="labels", **flags)
    assert battery.types() == ["MeterDataReceived"]


def test_end_values_leave_nem12_channels_in_force(tmp_path):
    battery = Battery(tmp_path, [A])
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("ends.csv", scada("injection_eoi_mw", 1, 2, 3, point=A))
        zipped.writestr("meter.csv", nem12(channel(), day(10), channel("B1"), day(1)))
    (tmp_path / "both.zip").write_bytes(archive.getvalue())
    with battery.store:
        assert battery.store.import_meter("C", tmp_path / "both.zip").warnings == []
        assert (battery.energy()["injection_kwh"], battery.end_mw()) == (-432, [1, 2, 3])


def test_views_differ_from_the_day_of_an_end_value(battery):
    battery.load(scada("injection_mw", 1, 2))
    journal = battery.store._journal
    blocks = Blocks(journal.block)
    before = Meter(journal.load("C").view(), blocks)
    battery.load(ALONE)
    after = Meter(journal.load("C").view(), blocks)
    assert before.differs_from(after, battery.points) == at("00:00")
    assert after.differs_from(after, battery.points) >= NEVER - timedelta(days=1)


@pytest.mark.parametrize(("text", "channels"), [(ALONE, 1), (BOTH, 2), (OLDER_SCADA, 2)])
def test_inspect_lists_end_values_without_a_total(tmp_path, text, channels):
    report = ncess.inspect_file(written(tmp_path, text)[0])
    assert (report.summary["points"], len(report.rows)) == (1, channels)
    assert (report.rows[-1]["channel"], report.rows[-1]["total_kwh"]) == ("injection_eoi_mw", None)
