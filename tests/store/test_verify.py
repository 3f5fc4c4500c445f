import json
from hashlib import sha256

import pytest
from store.kit import (
    as_bytes,
    at,
    edit,
    fill,
    meter_file,
    notice,
    overwrite,
    refusal,
    sql,
    state_of,
    tamper,
)
from support import run_ncess

import ncess

on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)
RENUMBER = "UPDATE stored_events SET originator_version = {} WHERE " + at("A", "{}")
REMOVE = "DELETE FROM stored_events WHERE " + at("A", "{}")


def test_an_intact_store_gives_each_contracts_version_and_head(store, tmp_path):
    second, _ = fill(store, "b", 1), fill(store, "A")
    first = store.import_meter("A", meter_file(tmp_path)).heads["A"]
    report = store.verify()
    assert report.rows == [
        {"contract": "A", "version": 6, "head": first},
        {"contract": "b", "version": 2, "head": second},
    ]
    assert report.summary == {"contracts": 2, "events": 8, "intact": True, "blocks": 4}
    assert (store.verify("b").version, store.verify("b").head) == (2, second)
    assert "Did you mean A?" in refusal(store.verify, "a")


def test_the_hash_is_the_documented_one(store, location):
    head, state = fill(store, "A", 1), state_of(location, "A", 2)
    assert sha256(b"A\n2\nUnavailabilityNotified.v1\n" + state[75:]).hexdigest() == head
    assert json.loads(state)["previous"] == json.loads(state_of(location, "A", 1))["hash"]


@pytest.mark.parametrize(
    ("statements", "verdict"),
    [
        ([REMOVE.format(1)], "v1 was removed"),
        ([REMOVE.format(3)], "v3 was removed"),
        ([REMOVE.format(3), RENUMBER.format(3, 4), RENUMBER.format(4, 5)], "v3 was removed"),
        ([RENUMBER.format(*move) for move in [(0, 2), (2, 4), (4, 0)]], "v2 was reordered"),
        ([RENUMBER.format(9, 5)], "v5 was reordered"),
        ([f"UPDATE stored_events SET topic = 'MSQReduced.v1' WHERE {at('A', 4)}"], "v4 was edited"),
    ],
)
def test_the_first_bad_event_is_named_with_what_was_done(store, location, statements, verdict):
    fill(store, "A")
    tamper(location, *statements)
    assert f"The history of A is damaged: {verdict}" in refusal(store.verify)
    assert verdict in refusal(store.status, "A")


def test_each_damaged_contract_is_named_once_and_no_other(store, location):
    for contract in "ABC":
        fill(store, contract)
    for contract, version in [("A", 2), ("A", 4), ("C", 5)]:
        edit(location, contract, version)
    first, second = refusal(store.verify).splitlines()
    assert "A is damaged: v2 was edited" in first
    assert "C is damaged: v5 was edited" in second
    assert store.verify("B").version == 5


def test_swapping_the_contents_of_two_rows_is_a_reordering(store, location):
    fill(store, "A")
    first, third = state_of(location, "A", 1), state_of(location, "A", 3)
    overwrite(location, "A", 1, third)
    overwrite(location, "A", 3, first)
    assert "v1 was reordered, and now stands at v3" in refusal(store.verify)


def rehash(location, version):
    rest = state_of(location, "A", version)[75:].replace(b"Fault", b"Flood")
    digest = sha256(f"A\n{version}\nUnavailabilityNotified.v1\n".encode() + rest).hexdigest()
    overwrite(location, "A", version, f'{{"hash":"{digest}",'.encode() + rest)


def test_an_edit_with_a_fresh_hash_breaks_the_next_link_or_the_kept_head(store, location):
    head = fill(store, "A")
    rehash(location, 5)
    assert store.verify().summary["intact"]
    assert "rewritten" in refusal(store.verify, "A", expect_head=head)
    rehash(location, 2)
    assert "v2 was edited and hashed again" in refusal(store.verify)


def test_a_kept_head_may_be_an_earlier_link(store):
    fill(store, "B")
    head = fill(store, "A")
    assert store.verify("A", expect_head=head).summary["events_since"] == 0
    store.append([notice(8), notice(9)], contract="A")
    summary = store.verify(expect_head=f" {head.upper()}\n").summary
    assert (summary["expected_head_contract"], summary["expected_head_version"]) == ("A", 5)
    assert summary["events_since"] == 2
    assert "without reaching" in refusal(store.verify, "B", expect_head=head)
    for wrong in ("", head[:-1], head + "0", "g" * 64):
        assert "64 hexadecimal digits" in refusal(store.verify, expect_head=wrong)


def test_only_a_kept_head_shows_a_cut_tail_or_a_removed_contract(store, location):
    head = fill(store, "A")
    tamper(location, REMOVE.format(5))
    assert store.verify("A").version == 4
    assert "ends at v4" in refusal(store.verify, "A", expect_head=head)
    assert "tail cut" in refusal(store.verify, expect_head=head)
    tamper(location, "DELETE FROM stored_events")
    assert store.verify().rows == []
    assert "contract was removed" in refusal(store.verify, expect_head=head)
    assert "contract was removed" in refusal(store.verify, "A", expect_head=head)


def test_other_damage_neither_hides_a_cut_tail_nor_is_taken_for_one(store, location):
    cut, edited = fill(store, "A"), fill(store, "B")
    tamper(location, REMOVE.format(5))
    edit(location, "B", 2)
    assert "tail cut" in refusal(store.verify, expect_head=cut)
    assert "tail cut" not in refusal(store.verify, expect_head=edited)


def test_the_blocks_that_an_import_names_are_rehashed(store, location, tmp_path):
    fill(store, "A", 0)
    store.import_meter("A", meter_file(tmp_path))
    digest = json.loads(state_of(location, "A", 2))["event"]["blocks"][-1]
    where = f"WHERE digest = '{digest}'"
    tamper(location, f"UPDATE blocks SET data = {as_bytes(location, b'0')} {where}")
    assert f"v2 has lost its readings. The block of readings {digest} was edited" in refusal(
        store.verify
    )
    tamper(location, f"DELETE FROM blocks {where}")
    assert f"{digest} was removed" in refusal(store.verify, "A")


@on_sqlite
@pytest.mark.parametrize("column", ["originator_id", "originator_version", "topic", "state"])
@pytest.mark.parametrize("garbage", ["NULL", "-7", "2.5", "'text'", "x'ff'", "CAST(x'ff' AS TEXT)"])
def test_garbage_in_any_column_is_reported(store, location, tmp_path, column, garbage):
    fill(store, "A")
    fill(store, "B")
    tamper(location, f"UPDATE stored_events SET {column} = {garbage} WHERE {at('B', 5)}")
    assert "is damaged" in refusal(store.verify)
    assert "is damaged" in refusal(store.backup, tmp_path / "backup")
    assert store.append([notice(9)], contract="A").recorded[0]["version"] == 6
    assert "active" in [row["state"] for row in store.status(as_at="2026-01-01").rows]


def test_a_dropped_table_is_reported(store, location):
    sql(location, "DROP TABLE stored_events")
    assert "The store is damaged" in refusal(store.verify)


@on_sqlite
def test_a_file_that_is_cut_or_garbled_anywhere_is_reported(store, location, tmp_path):
    fill(store, "A", 40)
    store.close()
    whole = location.read_bytes()

    def verify(data):
        location.write_bytes(data)
        with ncess.Store.open(location) as opened:
            opened.verify()

    for start in range(0, len(whole), 4096):
        garbled = whole[:start] + b"\xa5" * 4096 + whole[start + 4096 :]
        for data in (whole[:start], whole[: start + 2000], garbled):
            message = refusal(verify, data)
            assert "is damaged" in message or "isn't an ncess store" in message


@on_sqlite
def test_the_command_prints_heads_or_exits_1(store, location):
    head = fill(store, "A")
    done = run_ncess("verify", "A", "--expect-head", head, "--format", "json", store=location)
    assert json.loads(done.stdout)["head"] == head
    edit(location, "A", 3)
    assert "A is damaged: v3 was edited" in run_ncess("verify", store=location, status=1).stderr
