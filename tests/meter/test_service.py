"""Tests that a meter channel which goes silent leaves its point's readings missing, and not lower.

A point's reading adds up all its channels (such as E1 and E2) that are in service. Where one has no
value, an import stores marks that keep it in service.

A `site` is a history of imports without a store: `load` imports files, and `used` gives the net kWh
used in each half hour, or None if it is missing. `nem12`, `channel` (a 200 row), `day` (a 300 row)
and `table` write made-up files, for 1 October 2025 unless told otherwise. `counts` gives an
import's (new, unchanged, changed, skipped) readings.
"""

import json
import struct
import zlib
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from meter.kit import FILES, NOW, A, Site, at, channel, counts, day, nem12, table, warned
from meter.test_properties import seeded

from ncess_domain.faults import Refusal

LATER = "20251101000000"
SECOND, THIRD = "20251002", "20251003"


def rows(suffix, *days, listed="E1E2", **row):
    """Return a channel's NEM12 rows, with a day for each value from 1 October. None skips one."""
    dated = (
        day(values, f"202510{number:02}", **row)
        for number, values in enumerate(days, start=1)
        if values is not None
    )
    return [channel(suffix, listed=listed), *dated]


def daily(site, count=3):
    """Return the kWh used at 18:00 on each of the first days of October."""
    return [site.used(f"2025-10-{number:02} 18:00")[0] for number in range(1, count + 1)]


@pytest.fixture
def as_release_0_1(monkeypatch):
    """Import as 0.1.0 did, without marks."""

    def load(site, *files):
        with monkeypatch.context() as patch:
            patch.setattr("ncess.commands.contract_import.may_lack_values", lambda *_: False)
            site.load(*files)

    return load


def test_nulls_on_the_last_day_are_missing(tmp_path):
    site = Site(tmp_path, ["8001000044"])
    plan = site.load(FILES / "trailing-nulls.nem12")
    assert (counts(plan), daily(site)) == ((240, 0, 0, 0), [1500, 1500, None])
    assert warned(plan, "no value in 48 intervals, the first at 8001000044 E2")
    assert site.load(FILES / "trailing-nulls.nem12").proposals == {}


def test_a_listed_channel_that_stops_a_day_early_is_missing(tmp_path):
    site = Site(tmp_path, ["8001000055"])
    site.load(FILES / "channel-ends-early.nem12")
    assert site.used("2026-02-02 23:30", 2) == [-39, None]


def test_nulls_for_the_rest_of_the_last_day_are_missing(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", [2, ""])))
    assert site.used(count=2) == [7, None]


@pytest.mark.parametrize("first_day", ["", None])
def test_a_listed_channels_days_before_its_first_value_are_missing(site, first_day):
    site.load(nem12(*rows("E1", 5, 5), *rows("E2", first_day, 2)))
    assert daily(site, 2) == [None, 7]


def test_a_listed_channel_that_an_earlier_days_file_lacks_is_missing(site):
    site.load(nem12(*rows("E1", None, 5), *rows("E2", None, 2)))
    site.load(nem12(*rows("E1", 5)))
    assert daily(site, 2) == [None, 7]


def test_nulls_at_the_start_of_the_first_day_are_missing(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", ["", 2])))
    assert site.used(count=2) == [None, 7]


@pytest.mark.parametrize(("first_value", "used"), [("", 5), (-1, None)])
def test_a_new_channels_first_day_may_start_with_nulls_but_not_negatives(site, first_value, used):
    day_before = rows("E1", 5, listed="E1")
    site.load(nem12(*day_before, *rows("E1", None, 5), *rows("E2", None, [first_value, 2])))
    assert site.used("23:30", 3) == [5, used, 7]


def test_a_new_meter_may_bring_a_channel_of_the_other_direction(site):
    channels = {"E1": [5, ""], "E2": ["", 6], "B2": ["", 1]}
    lines = [line for name in channels for line in rows(name, channels[name], listed="E1E2B2")]
    site.load(nem12(*lines))
    assert site.used(count=2) == [5, 5]


def test_a_channel_that_the_next_days_configuration_drops_has_been_removed(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", [2, ""]), *rows("E1", None, 5, listed="E1")))
    assert site.used(count=2) + daily(site, 2) == [7, 5, 5, 5]


def test_a_channel_that_another_takes_over_from_is_out_of_service(site):
    old, new = rows("E1", [5, ""], "", listed="E1E2B1"), rows("E2", ["", "", 6], 6, listed="E1E2B1")
    site.load(nem12(*old, *new, *rows("B1", 1, 1, listed="E1E2B1")))
    assert site.used(count=3) + daily(site, 2) == [4, None, 5, 5, 5]


@pytest.mark.parametrize(("absent", "used"), [("E2", 7), ("B1", 3)])
def test_a_listed_channel_that_was_never_sent_is_missing_until_it_comes(site, absent, used):
    listed = f"E1{absent}Q1"
    plan = site.load(nem12(*rows("E1", 5, 5, listed=listed)))
    assert warned(plan, f"--channel {absent}=ignore")
    assert daily(site, 2) == [None, None]
    plan = site.load(nem12(*rows(absent, 2, listed=listed)))
    assert (counts(plan), plan.warnings) == ((48, 0, 0, 0), [])
    assert daily(site, 2) == [used, None]


def test_listed_channels_may_come_in_files_of_their_own(site):
    assert site.load(nem12(*rows("E1", 5)), nem12(*rows("E2", 2))).warnings == []
    assert site.used() == [7]


def test_a_listed_channel_that_was_never_sent_can_be_ignored(site):
    assert site.load(nem12(*rows("E1", 5)), channels={"E2": "ignore"}).warnings == []
    assert site.used() == [5]


def test_it_can_be_ignored_afterwards_as_the_warning_says(site):
    site.load(file := nem12(*rows("E1", 5)))
    site.load(file, channels={"E2": "ignore"}, force=True)
    assert site.used() == [5]


def test_importing_again_marks_a_listed_channel_that_was_never_sent(site, as_release_0_1):
    as_release_0_1(site, file := nem12(*rows("E1", 5)))
    site.load(file)
    assert site.used() == [None]


@pytest.mark.parametrize(("ending", "second_day"), [("900\n", 5), ("", None)])
def test_a_channel_that_a_cut_may_have_ended_is_missing(site, ending, second_day):
    file = nem12(*rows("E1", 5, 5, listed="E1"), *rows("E2", 2, listed="E2"))
    site.load(file.removesuffix("900\n") + ending)
    assert daily(site, 2) == [7, second_day]


def test_a_file_cut_anywhere_never_gives_a_lower_load(tmp_path):
    file = nem12(*rows("E1", 15, 15), *rows("E2", 12, 12))
    for length in range(len(file)):
        site = Site(tmp_path)
        with suppress(Refusal):
            site.load(file[:length])
        assert set(site.used(count=96)) <= {27, None}


def test_a_days_file_that_lacks_a_held_channel_is_missing_until_it_comes(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", 2)))
    site.load(nem12(*rows("E1", None, 5)))
    assert daily(site, 2) == [7, None]
    assert counts(site.load(nem12(*rows("E2", None, 3)))) == (48, 0, 0, 0)
    assert site.used("2025-10-02", as_at=at("2025-10-03")) == [8]


def test_a_removed_channel_that_is_listed_again_is_missing_until_it_is_ignored(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", 2), *rows("E1", None, 5, listed="E1")))
    site.load(file := nem12(*rows("E1", None, None, 5)))
    assert daily(site) == [7, None, None]
    site.load(file, channels={"E2": "ignore"}, force=True)
    assert daily(site) == [7, 5, 5]


def test_a_tables_value_is_not_displaced_by_a_mark(site):
    site.load(nem12(*rows("E1", 5, 5), *rows("E2", 2, "")))
    site.load(table([9, 9], "2025-10-02 18:00"))
    site.load(nem12(*rows("E2", 2, "", "")))
    assert daily(site, 2) == [7, 9]


def test_a_value_that_follows_a_withdrawal_is_a_revision(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", 2)))
    assert site.load(nem12(*rows("E2", "", updated=LATER))).changed == 48
    assert (site.used(), site.used(as_at=at("2025-10-05"))) == ([None], [7])
    assert site.load(nem12(*rows("E2", 3, updated="20251102000000"))).changed == 48


def test_a_channel_that_is_never_used_can_be_ignored(site):
    file = nem12(*rows("E1", 5), *rows("E2", ""))
    site.load(file)
    assert site.used() == [None]
    site.load(file, channels={"e2": "ignore"}, force=True)
    assert site.used() == [5]


def test_loading_a_file_again_mends_what_the_last_release_stored(site, as_release_0_1):
    file = nem12(*rows("E1", 5, 5), *rows("E2", 2, ""))
    as_release_0_1(site, file)
    assert daily(site, 2) == [7, 5]
    assert counts(site.load(file)) == (0, 144, 0, 0)
    assert (daily(site, 2), site.events[-1].at) == ([7, None], at("2025-10-02"))


def test_it_mends_a_withdrawal_as_of_now(site, as_release_0_1):
    site.load(nem12(*rows("E1", 5, 5), *rows("E2", 2, 2)))
    as_release_0_1(site, revision := nem12(*rows("E2", 2, "", updated=LATER)))
    assert daily(site, 2) == [7, 5]  # code 5 keeps its meaning
    site.load(revision)
    assert (daily(site, 2), site.events[-1].at) == ([7, None], NOW)
    assert site.load(nem12(*rows("E2", None, 9))).skipped == 48  # older than the withdrawal


def test_marks_are_laid_out_as_documented(site):
    """Stores hold this format for good, so this test may be added to but never changed."""
    site.load(nem12(*rows("E1", 5), *rows("E2", [2, ""])))
    stored = site.stored[site.events[1].blocks[1]]
    names = json.dumps([[A, "E2"]], separators=(",", ":")).encode()
    head = struct.pack("<IHqqBI", date(2025, 10, 1).toordinal(), 30, 0, 1, 0, len(names))
    assert stored[:2] == b"\x01D"
    assert zlib.decompress(stored[2:]) == head + names + bytes(8) + bytes([0, *[7] * 47])


@seeded
@given(st.lists(st.sampled_from([2, "", None, [2, ""]]), min_size=1, max_size=4), st.booleans())
def test_a_silent_channel_never_looks_like_a_lower_load(tmp_path, later, day_by_day):
    site, second = Site(tmp_path), [2, *later]
    if day_by_day:
        for before, values in enumerate(second):
            blank = [None] * before
            site.load(nem12(*rows("E1", *blank, 5), *rows("E2", *blank, values)))
    else:
        site.load(nem12(*rows("E1", *[5] * len(second)), *rows("E2", *second)))
    assert daily(site, len(second)) == [7 if values == 2 else None for values in second]


def test_a_channel_that_a_later_file_lacks_is_warned_of_once_and_mended_when_it_comes(site):
    site.load(nem12(*rows("E1", 5), *rows("E2", 2)))
    plan = site.load(nem12(*rows("E1", None, 5, listed="E1")))
    assert warned(plan, f"taken as removed: {A} E2 from 2025-10-02 00:00")
    assert not site.load(nem12(*rows("E1", None, None, 5, listed="E1"))).warnings
    assert warned(site.load(nem12(*rows("E2", None, 2, listed="E2"))), "E2 from 2025-10-03")
    assert not site.load(nem12(*rows("E2", None, None, 2, listed="E2"))).warnings
    assert daily(site) == [7, 7, 7]


def test_a_channel_that_an_earlier_days_file_lacks_is_warned_of(site):
    site.load(nem12(*rows("E1", None, 5), *rows("E2", None, 2)))
    assert warned(site.load(nem12(*rows("E1", 5, listed="E1"))), f"not yet installed: {A} E2")


def test_a_change_of_meter_is_not_warned_of(site):
    site.load(nem12(*rows("E1", 5, listed="E1")))
    assert not site.load(nem12(*rows("E2", None, 5, listed="E2"))).warnings
