"""Who recorded each record: where the name comes from, and how the log shows it and is narrowed."""

import csv
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from store.kit import fill, is_url, meter_file, notice, overwrite, refusal, sql, state_of
from store.servers import PASSWORD
from support import TERMS, WINDOWS, run_ncess
from two_users import ALICE, BOB, MACHINE_USER, as_user

import ncess
from ncess.store import chain
from ncess.store.user import system_user
from ncess_domain.history.recorder import is_same_person

on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def shown(user, location):
    return f"{user} (role owner)" if is_url(location) else user


def versions(report):
    return [row["version"] for row in report.rows]


@pytest.fixture
def worked(store):
    """Holds v1 to v3 by Alice, then a correction and a retraction by Bob, and B by Bob."""
    with as_user(ALICE):
        store.append([TERMS, notice(1), notice(2) | {"actor": "the.ceo"}], contract="A")
    with as_user(BOB):
        store.append([{"amends": "OUT-2", "cause": "Storm", "reason": "Typo"}], contract="A")
        retraction = {"type": "EventRetracted", "target": "OUT-1", "reason": "No", "actor": ALICE}
        store.append([retraction], contract="A")
        fill(store, "B", notices=0)
    return store


def test_the_log_and_a_follower_have_both_names_and_a_correction_inherits_neither(worked, location):
    alice, bob = shown(ALICE, location), shown(BOB, location)
    rows = worked.log().rows
    assert [(row["recorded_by"], row["actor"], row["on_behalf"]) for row in rows] == [
        (alice, ALICE, False),
        (alice, ALICE, False),
        (alice, "the.ceo", True),
        (bob, BOB, False),
        (bob, ALICE, True),
        (bob, BOB, False),
    ]
    assert [record.recorded_by for record in worked.follow()] == [alice] * 3 + [bob] * 3


@on_sqlite
def test_no_variable_or_field_names_the_recorder(store, location, monkeypatch):
    fill(store, "A", notices=0)
    for variable in ("USER", "LOGNAME", "LNAME", "USERNAME", "SUDO_USER"):
        monkeypatch.setenv(variable, "the.ceo")
    assert "recorded_by" in refusal(store.append, [notice(1) | {"recorded_by": BOB}], contract="A")
    store.append([notice(1)], contract="A")
    row = store.log("A").rows[-1]
    assert (row["recorded_by"], row["actor"]) == (MACHINE_USER, MACHINE_USER)


@pytest.mark.skipif(WINDOWS, reason="Every Windows account has a name")
def test_an_account_with_no_name_is_known_by_its_number(monkeypatch):
    monkeypatch.setattr(os, "getuid", lambda: 1_234_567)
    assert system_user() == "uid-1234567"


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
def test_the_role_is_the_one_that_logged_in(store, location):
    sql(
        location,
        "CREATE ROLE whole_team",
        "GRANT SELECT, INSERT ON ncess_format, stored_events, blocks TO whole_team",
        f"CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}' IN ROLE whole_team",
        "ALTER ROLE clerk SET role = whole_team",
    )
    with as_user(ALICE):
        fill(store, "A", notices=0)
        with ncess.Store.open(location.replace("owner:", "clerk:")) as clerks:
            clerks.append([notice(1)], contract="A")
    assert store.log("A").rows[1]["recorded_by"] == f"{ALICE} (role clerk)"
    assert versions(store.log("A", recorded_by=ALICE)) == [1, 2]
    assert versions(store.log("A", recorded_by="clerk")) == [2]
    assert versions(store.log("A", recorded_by=f"{ALICE} (role owner)")) == [1]
    assert len({record.person for record in store._journal.load("A").records}) == 1


@on_sqlite
def test_an_edited_name_is_found(worked, location):
    state = state_of(location, "A", 3)
    overwrite(location, "A", 3, state.replace(ALICE.encode(), BOB.encode()))
    assert "v3 was edited" in refusal(worked.verify, "A")


@on_sqlite
def test_another_users_events_and_readings_are_repeats(store, tmp_path):
    path = meter_file(tmp_path)
    with as_user(ALICE):
        fill(store, "A", notices=1)
        store.import_meter("A", path)
    with as_user(BOB):
        assert store.append([TERMS, notice(0)], contract="A").skipped == 2
        assert store.import_meter("A", path).recorded == []
    assert [(row["recorded_by"], row["actor"]) for row in store.log("A").rows] == [
        (ALICE, ALICE)
    ] * 3


@on_sqlite
@pytest.mark.parametrize("user", ['a,"event":{"b', "CORP\\Zoë", "x" * 100, "=1+1,"])
def test_an_awkward_name_is_kept_exactly(store, location, user):
    with as_user(user):
        fill(store, "A", notices=0)
    with ncess.Store.open(location) as reopened:
        assert reopened.log("A").rows[0]["recorded_by"] == user


@pytest.mark.parametrize("user", ["", " ", "x" * 101, "a\nb", "\ud800"])
def test_a_name_that_cannot_be_shown_is_refused(user):
    with pytest.raises(ncess.Refusal), as_user(user):
        pass


@on_sqlite
def test_a_named_user_holds_only_for_its_own_thread_and_block(store):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()  # starts the thread
        with as_user(ALICE):
            pool.submit(fill, store, "A", 0).result()
    fill(store, "B", notices=0)
    assert [row["recorded_by"] for row in store.log().rows] == [MACHINE_USER] * 2


@on_sqlite
def test_a_recorder_in_a_later_layout_is_not_taken_for_this_one(worked, location):
    state = state_of(location, "B", 1).replace(b'{"user":', b'{"key":"k","user":')
    with pytest.raises(ValueError, match="layout"):
        chain.unseal("B", 1, state, lambda _: None)


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        *((name, True) for name in ("jo.b", "JO.B", " jo.b ", "CORP\\Jo.B", "jo.b@corp.example")),
        *((name, False) for name in ("jo", "jo.bb", "jo.b\\admin", "admin@jo.b", None)),
    ],
)
def test_a_person_is_one_person_however_spelt(other, is_same):
    assert is_same_person("jo.b", other) is is_same


@on_sqlite
@pytest.mark.parametrize(
    ("narrowing", "expected"),
    [
        ({"recorded_by": ALICE.upper()}, [1, 2, 3]),
        ({"recorded_by": "the.ceo"}, []),
        ({"actor": ALICE}, [1, 2, 5]),
        ({"actor": ALICE, "recorded_by": BOB}, [5]),
        ({"type": "unavailability notified"}, [2, 3, 4]),
        ({"type": ["ContractExecuted", ncess.events.EventRetracted]}, [1, 5]),
        ({"corrections": True}, [4, 5]),
        ({"corrections": True, "type": "UnavailabilityNotified"}, [4]),
    ],
)
def test_the_log_is_narrowed(worked, narrowing, expected):
    whole = worked.log("A").rows
    narrowed = worked.log("A", **narrowing)
    assert list(narrowed.rows) == [whole[version - 1] for version in expected]
    assert narrowed.summary["events"] == len(expected)
    of_store = worked.log(**narrowing).rows
    assert [row["version"] for row in of_store if row["contract"] == "A"] == expected
    assert versions(worked.log("A", after=2, **narrowing)) == [v for v in expected if v > 2]


@on_sqlite
def test_a_bad_filter_is_refused_and_a_what_if_has_no_recorder(worked):
    assert "Did you mean NoteAdded" in refusal(worked.log, type="NoteAded")
    assert "--actor" in refusal(worked.log, actor=" ")
    assert "--recorded-by" in refusal(worked.log, "A", recorded_by=7)
    assert worked.log("A", what_if=[notice(3)]).rows[-1]["recorded_by"] is None
    assert versions(worked.log("A", what_if=[notice(3)], recorded_by=MACHINE_USER)) == []


@on_sqlite
def test_the_prompt_shows_both_names_and_says_that_it_is_narrowed(worked, location):
    options = ("--recorded-by", BOB, "--actor", ALICE, "--type", "EventRetracted", "--corrections")
    text = run_ncess("log", *options, store=location).stdout
    assert all(words in text for words in (f"by {BOB}", f"for {ALICE}", "lists only"))
    assert "UnavailabilityNotified" not in text


@on_sqlite
def test_an_export_has_the_recorder(worked, tmp_path):
    worked.export(tmp_path / "tables", as_at="2025-10-02")
    for table, expected in (("events", [ALICE] * 3 + [BOB] * 3), ("EventRetracted", [BOB])):
        with (tmp_path / "tables" / f"{table}.csv").open(encoding="utf-8-sig") as file:
            assert [row["recorded_by"] for row in csv.DictReader(file)] == expected


def test_only_another_user_approves_though_both_share_a_role(worked, location):
    with as_user(ALICE):
        assert worked.approve(jobs=1).summary["self_approved"] == 3
    flags = [(row["version"], row["flag"]) for row in worked.report("controls", "A").rows]
    assert [version for version, flag in flags if flag == "self-approved"] == [1, 2, 3]
    with as_user(BOB):
        assert versions(worked.approve("A")) == [1, 2, 3]
        assert not worked.approve(dry_run=True, jobs=1).rows
    rows = worked.report("controls", "A").rows
    approvers = {row["version"]: row["approved_by"] for row in rows if row["flag"] == "on-behalf"}
    assert approvers == {3: shown(BOB, location), 5: shown(ALICE, location)}
    assert worked.verify("A").version == 7
