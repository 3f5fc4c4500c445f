"""A point's readings from after it left are skipped, but for those that a figure needs."""

from datetime import date
from hashlib import sha256

import pytest
from rules.kit import NMI, Deal, activation, shown
from store.kit import write_nem12

from ncess import Refusal

GONE = "8001000002"


def change(way, when):
    fields = f"ref: {way.upper()}, at: 2025-10-02, from: {when}, {way}: [{GONE}]"
    return f"- {{type: ConnectionPointsChanged, {fields}}}"


@pytest.fixture
def two_sites(deal):
    return deal.sign(connection_points=[NMI, GONE])


def starts(deal, point=GONE, **view):
    return [shown(row["start"]) for row in deal.report("readings", point=point, **view).rows]


@pytest.mark.parametrize(
    ("leaves", "last", "kept"),
    [("11:59", "11:30", 24), ("12:00", "11:30", 24), ("12:01", "12:00", 25)],
)
def test_readings_from_the_removal_on_are_skipped_with_the_reason(two_sites, leaves, last, kept):
    two_sites.add(change("remove", f"2025-11-03 {leaves}"))
    receipt = two_sites.meter("2025-11-03", "2025-11-05", 3, point=GONE)
    assert (receipt.readings["new"], receipt.readings["skipped"]) == (kept, 96 - kept)
    [warning] = receipt.warnings
    assert f"Skipped {96 - kept} readings of {GONE} from 2025-11-03 12:" in warning
    assert "because REMOVE removed the point" in warning
    assert starts(two_sites)[-1] == f"2025-11-03 {last}"


def test_they_come_in_once_a_wrong_removal_is_retracted(two_sites):
    two_sites.add(change("remove", "2025-11-03"))
    assert not two_sites.meter("2025-11-03", "2025-11-05", 3, point=GONE).recorded
    two_sites.meter("2025-11-02", "2025-11-05", 3, point=GONE)
    two_sites.add("- {type: EventRetracted, target: REMOVE, reason: Slip}")
    assert two_sites.meter("2025-11-02", "2025-11-05", 3, point=GONE).readings["new"] == 96


@pytest.mark.parametrize(
    ("leaves", "last"),
    [("18:00", "17:30"), ("18:30", "19:30"), ("20:00", "19:30"), ("20:30", "20:00")],
)
def test_an_activation_that_was_running_keeps_its_readings(two_sites, leaves, last):
    two_sites.add(activation("AN", "2025-11-03 18:00", 4), change("remove", f"2025-11-03 {leaves}"))
    for point in (NMI, GONE):
        two_sites.meter("2025-10-20", "2025-11-05", 3, point=point)
    assert starts(two_sites)[-1] == f"2025-11-03 {last}"
    assert two_sites.report("coverage").summary["waiting_activations"] == []


def test_a_point_keeps_all_that_came_before_it_first_joined(signed):
    signed.add(change("add", "2026-03-02"))
    assert signed.meter("2025-10-01", "2025-10-02", 3, point=GONE).readings["skipped"] == 0


def test_a_point_that_rejoins_keeps_the_days_that_its_baselines_read(two_sites):
    two_sites.add(change("remove", "2025-11-03"), change("add", "2026-03-02"))
    receipt = two_sites.meter("2025-12-29", "2026-01-02", 3, point=GONE)
    # 1 January is the 60th day before 2 March.
    assert starts(two_sites)[0] == "2025-12-31 00:00"
    assert "from 2025-11-03 00:00 until 2025-12-31 00:00" in receipt.warnings[0]


def test_an_activated_day_and_a_day_that_aemo_selected_lengthen_the_look_back(two_sites):
    two_sites.add(change("remove", "2025-11-03"), change("add", "2026-03-02"))
    two_sites.add(activation("EARLIER", "2026-02-02 18:00"), activation("AN", "2026-03-03 18:00"))
    two_sites.meter("2025-12-01", "2026-01-02", 3, point=GONE)
    assert starts(two_sites)[0] == "2025-12-30 00:00"
    selected = "activation: AN, selected_days: [2025-12-10]"
    two_sites.add(f"- {{type: BaselineRedetermined, at: 2026-03-04, {selected}}}")
    two_sites.meter("2025-12-01", "2026-01-02", 3, point=GONE)
    assert starts(two_sites)[0] == "2025-12-09 00:00"


def test_a_brief_absence_loses_nothing(two_sites):
    two_sites.add(change("remove", "2025-11-03"), change("add", "2025-11-20"))
    assert two_sites.meter("2025-11-02", "2025-11-05", 3, point=GONE).warnings == []


def test_a_terminated_contract_takes_nothing_after_its_end(signed):
    notice = "ref: END, at: 2026-02-02 10:00, ground: breach, date: 2026-02-09"
    signed.add(f"- {{type: TerminationNoticeIssued, {notice}}}")
    receipt = signed.meter("2026-02-09", "2026-02-12", 3)
    assert "from 2026-02-10 08:00, because END terminated the contract" in receipt.warnings[0]
    assert starts(signed, NMI)[-1] == "2026-02-10 07:30"


def test_nor_does_an_expired_one(signed):
    receipt = signed.meter("2027-10-01", "2027-10-02", 3)
    assert "from 2027-10-01 08:00, because the contract had expired" in receipt.warnings[0]
    assert receipt.readings["new"] == 16


def test_a_nem12_file_is_cut_alike_and_is_then_a_repeat(two_sites, tmp_path):
    two_sites.add(change("remove", "2025-11-03 12:00"))
    write_nem12(path := tmp_path / "both.nem12", [NMI, GONE], date(2025, 11, 2), 4)
    [warning] = two_sites.store.import_meter("C-1", path).warnings
    assert warning.startswith("Skipped")
    assert starts(two_sites)[-1].startswith("2025-11-03 11:")
    assert starts(two_sites, NMI)[-1].startswith("2025-11-05 23:")
    assert two_sites.store.import_meter("C-1", path).recorded == []


def test_readings_that_were_already_stored_drop_out_of_reports(two_sites):
    two_sites.meter("2025-11-02", "2025-11-05", 3, point=GONE)
    two_sites.add(change("remove", "2025-11-03"))
    assert starts(two_sites)[-1] == "2025-11-02 23:30"
    assert starts(two_sites, known_at="v2")[-1] == "2025-11-04 23:30"
    assert two_sites.rows("coverage", "to", "2025-12-01", {"point": GONE}) == ["2025-11-01"]
    assert "to 2025-11-03 00:00" in two_sites.store.explain("C-1", GONE).to_json()


@pytest.mark.parametrize(
    ("provider", "joins", "refused"),
    [
        ("Another Pty Ltd", "2025-11-04 23:30", True),
        ("Another Pty Ltd", "2025-11-05 00:00", False),
        ("Example Flex Pty Ltd", "2025-11-03 00:00", False),
    ],
)
def test_a_backup_of_them_is_refused_if_a_rival_had_the_point(
    two_sites, tmp_path, provider, joins, refused
):
    two_sites.meter("2025-11-02", "2025-11-05", 3, point=GONE)
    two_sites.add(change("remove", "2025-11-03"))
    other = Deal(two_sites.store, tmp_path, "OTHER")
    other.sign(provider=provider, connection_points=["8001000009"]).add(change("add", joins))
    if refused:
        with pytest.raises(Refusal, match="Retract v2, and import the same files again"):
            two_sites.store.backup(tmp_path / "sent", contracts="C-1")
    else:
        [warning] = two_sites.store.backup(tmp_path / "sent", contracts="C-1").warnings
        assert f"readings of {GONE} from 2025-11-03 00:00, after it had left" in warning
    assert two_sites.store.backup(tmp_path / "whole").warnings == []


@pytest.mark.parametrize("contract", [None, "C-1"])
def test_only_a_file_that_contracts_share_is_recorded_without_its_name(signed, tmp_path, contract):
    Deal(signed.store, tmp_path, "OTHER").sign(connection_points=[GONE])
    write_nem12(shared := tmp_path / "both.nem12", [NMI, GONE], date(2025, 11, 2), 1)
    write_nem12(own := tmp_path / "own.nem12", [NMI, "8001000009"], date(2025, 11, 3), 1)
    signed.store.import_meter(contract, shared, own)
    digits = sha256(shared.read_bytes()).hexdigest()[:8]
    files = signed.store.log("C-1").rows[-1]["fields"]["files"]
    assert files == [f"shared file {digits}", "own.nem12"]
