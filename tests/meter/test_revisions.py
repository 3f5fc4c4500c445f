"""Which reading is in force, and how an import is dated and counted."""

from datetime import date

import pytest
from meter.kit import NOW, A, B, Site, at, channel, counts, day, nem12, table, warned

from ncess_domain.events.metering import MeterDataReceived, MeterDataRevised

LATER = "20251101000000"
POINT = frozenset({A})


def solar(used, exported, **row):
    return nem12(channel("E1"), day(used, **row), channel("B1"), day(exported, **row))


def test_new_readings_are_dated_at_the_first_of_them_and_changes_now(site):
    site.load(table([1, 2], "10:00"))
    assert counts(site.load(table([1, 5, 3, 4], "10:00"))) == (2, 1, 1, 0)
    assert [(type(e), e.at, e.from_, e.until, e.readings) for e in site.events[2:]] == [
        (MeterDataReceived, at("11:00"), at("11:00"), at("12:00"), 2),
        (MeterDataRevised, NOW, at("10:30"), at("11:00"), 1),
    ]
    assert site.used("10:00", 4, as_at=at("23:00")) == [1, 2, 3, 4]
    assert site.used("10:00", 4) == [1, 5, 3, 4]


def test_at_dates_both_kinds(site):
    site.load(table([1, 2]))
    site.load(table([1, 5, 3]), at=date(2025, 11, 1))
    assert [event.at for event in site.events[2:]] == [date(2025, 11, 1)] * 2


def test_only_intervals_that_have_ended_count(site):
    site.load(table([1, 2]))
    assert site.used(count=2, as_at=at("00:59:59")) == [1, None]
    assert site.used(count=2, as_at=at("01:00")) == [1, 2]


def test_the_reading_recorded_last_wins_whatever_its_date(site):
    site.load(table([1, 1]), at=date(2025, 12, 1))
    site.load(table([2, 1]), at=date(2025, 11, 1))
    assert site.used(count=2) == [2, 1]
    assert site.meter().sources(POINT, at("00:00"), at("00:30")) == ("v3",)
    assert site.meter().sources(POINT, at("00:00"), at("01:00")) == ("v2", "v3")


def test_an_import_that_changes_nothing_stores_nothing(site):
    site.load(solar(5, 1))
    plan = site.load(solar("5.0", 1, updated=LATER))
    assert (counts(plan), plan.proposals, plan.blocks) == ((0, 96, 0, 0), {}, {})


def test_an_event_names_all_its_blocks(site):
    site.load(nem12(channel(), day(), day(date="20251002")))
    assert sorted(site.events[1].block_digests()) == sorted(site.stored)


def test_a_file_imported_before_undoes_a_revision_only_by_force(site):
    site.load(table([1, 1]))
    site.load(table([2, 1]))
    plan = site.load(table([1, 1]))
    assert (counts(plan), warned(plan, "--force"), site.used()) == ((0, 1, 0, 1), True, [2])
    assert counts(site.load(table([1, 1]), force=True)) == (0, 1, 1, 0)
    assert site.used() == [1]


def test_a_retracted_import_drops_out_and_can_be_made_again(site):
    site.load(table([1, 1]))
    site.load(table([2, 1]))
    site.retract("v3")
    assert site.used() == [1]
    assert site.load(table([2, 1])).changed == 1


def test_importing_again_adds_points_that_have_since_been_designated(site):
    file = nem12(channel(), day(1), channel(nmi=B), day(2))
    plan = site.load(file)
    assert (counts(plan), warned(plan, B)) == ((48, 0, 0, 48), True)
    site.points |= {B}
    assert counts(site.load(file)) == (48, 48, 0, 0)
    assert site.used() == [3]


@pytest.mark.parametrize(
    ("updated", "value"),
    [("20251002025959", 1), ("20251002030000", 2), ("20251002030001", 2), ("", 2)],
)
def test_only_a_day_with_an_older_update_time_is_skipped(site, updated, value):
    site.load(nem12(channel(), day(1, updated="20251002030000")))
    plan = site.load(nem12(channel(), day(2, updated=updated)), force=True)
    assert (site.used(), warned(plan, "older update time")) == ([value], value == 1)


def test_files_named_together_are_taken_in_order(site):
    assert counts(site.load(table([1, 1]), table([2, 1, 3]), table([4, 1]))) == (3, 2, 2, 0)
    assert site.used(count=3) == [4, 1, 3]
    assert site.used(count=3, as_at=at("23:00")) == [1, 1, 3]


def test_a_file_for_each_point_still_makes_one_block_a_day(tmp_path):
    site = Site(tmp_path, [A, B])
    site.load(table([1, 1]), table([1, 1], point=B))
    assert len(site.events[1].blocks) == 1


def test_an_estimate_confirmed_as_actual_is_a_revision(site):
    site.load(nem12(channel(), day(1, quality="E52")))
    assert site.load(nem12(channel(), day(1, updated=LATER))).changed == 48
    assert not site.readings()[0].estimated


def test_channels_are_revised_one_by_one(site):
    site.load(solar(5, 1))
    site.load(nem12(channel("B1"), day(2, updated=LATER)))
    assert site.used() == [3]


def test_a_dated_null_withdraws_a_value_and_a_tables_blank_does_not(site):
    site.load(nem12(channel(), day(1)))
    assert warned(site.load(nem12(channel(), day([1, "", 1], updated=""))), "as held")
    assert site.load(table(["", ""])).changed == 0
    assert site.used(count=3) == [1, 1, 1]
    assert warned(site.load(nem12(channel(), day([1, "", 1], updated=LATER))), "withdraws 1")
    assert site.used(count=3) == [1, None, 1]


def test_a_channel_counts_only_from_its_first_value(site):
    site.load(solar(5, ["", 1, "", 1]))
    assert site.used(count=4) == [5, 4, None, 4]
    meter = site.meter()
    assert meter.channels(POINT, at("00:00"), at("00:30")) == {(A, "E1")}
    assert meter.channels(POINT, at("01:00"), at("01:30")) == {(A, "E1"), (A, "B1")}
    assert meter.span(POINT) == (at("00:00"), at("2025-10-02"))


def test_a_channel_in_service_that_lacks_a_whole_day_leaves_it_missing(site):
    site.load(solar(5, 1), nem12(channel(), day(5, "20251002")))
    assert site.used("2025-10-02") == [5]
    site.load(solar(5, 1, date="20251003"))
    assert site.used("2025-10-02") == [None]


def test_withdrawing_a_channels_first_values_shortens_its_service_but_not_its_last(site):
    site.load(solar(5, 1), solar(5, 1, date="20251002"))
    site.load(solar(5, ["", 1, ""], updated=LATER), solar(5, "", date="20251002", updated=LATER))
    assert site.used(count=3) == [5, 4, None]
    assert site.used("2025-10-02") == [None]


def test_a_table_replaces_channels_and_is_never_added_to_them(site):
    site.load(solar(5, 1))
    plan = site.load(table([4, 9]))
    assert (counts(plan), warned(plan, "never added")) == ((0, 1, 1, 0), True)
    assert site.used(count=3) == [4, 9, 4]
    assert site.meter().channels(POINT, at("00:30"), at("01:00")) == {(A, "E1"), (A, "B1")}


def test_channels_replace_a_table_and_are_never_added_to_it(site):
    site.load(table([9, 9], "23:30"))
    assert counts(site.load(solar(5, 1))) == (94, 0, 2, 0)
    assert site.used("23:00", 3) == [4, 4, 9]


def test_a_channel_that_a_table_replaced_does_not_come_back(site):
    site.load(solar(5, 1))
    site.load(table([4, 9]))
    assert warned(site.load(nem12(channel(), day(6, updated=LATER))), "left without one")
    assert site.used(count=3) == [5, None, 5]


def test_a_coarser_revision_replaces_finer_readings_only_where_it_differs(site):
    site.load(table([1] * 12, minutes=5))
    assert counts(site.load(table([6, 7]))) == (0, 1, 1, 0)
    assert site.used(count=2) == [6, 7]
    assert site.used("00:25", 2, minutes=5) == [1, None]


def test_a_finer_revision_of_part_of_a_reading_leaves_the_rest_missing(site):
    site.load(table([6, 6, 6]))
    assert warned(site.load(table([2] * 8, minutes=5)), "left without one")
    assert site.used(count=3) == [12, None, 6]
    assert site.used("00:35", 2, minutes=5) == [2, None]
