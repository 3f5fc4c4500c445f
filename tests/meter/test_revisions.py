"""Tests of which reading is in force when imports overlap, and how an import is dated and counted.

A `site` is a history of imports without a store: `load` imports files, and `used` gives the net kWh
used in each half hour, or None if it is missing. `nem12`, `channel` (a 200 row), `day` (a 300 row)
and `table` write made-up files, for 1 October 2025 unless told otherwise. `counts` gives an
import's (new, unchanged, changed, skipped) readings.
"""

from datetime import date

import pytest
from meter.kit import NOW, A, B, Site, at, channel, counts, day, nem12, table, warned
from meter.test_end_values import ALONE, Battery, scada
from meter.test_nem12 import zipped

from ncess_domain.events.metering import MeterDataReceived, MeterDataRevised
from ncess_domain.faults import Refusal

LATER = "20251101000000"
POINT = frozenset({A})
HELD_AT = "20251002030000"  # the update time that a day has unless it is given LATER
SPOILT = "2.0251E+13"  # an update time, as a spreadsheet rounds it

# These are words from two refusals.
ESTIMATE = "An estimate would replace an actual"
ONE_WAY = "instead of adding to it"


def graded(*readings, column="withdrawal_kwh"):
    """Make a table of half hours from midnight, each given as its value and quality."""
    return table(readings, column=f"{column},quality")


def metered(value, quality="A", updated=HELD_AT):
    """Make a NEM12 file of one day, with the same value in every half hour."""
    return nem12(channel(), day(value, quality=quality, updated=updated))


def solar(used, exported, **row):
    """Make a NEM12 file of one day, with a channel in each direction."""
    return nem12(channel("E1"), day(used, **row), channel("B1"), day(exported, **row))


def test_new_readings_are_dated_at_the_first_of_them_and_changes_now(site):
    site.load(table([1, 2], "10:00"))
    assert counts(site.load(table([1, 5, 3, 4], "10:00"))) == (2, 1, 1, 0)
    recorded = [
        (type(event), event.at, event.from_, event.until, event.readings)
        for event in site.events[2:]
    ]
    assert recorded == [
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


def test_a_channel_that_the_day_before_lacks_counts_only_from_its_first_value(site):
    site.load(nem12(channel(), day(5, "20250930")))
    site.load(solar(5, ["", 1, "", 1]))
    assert site.used(count=4) == [5, 4, None, 4]
    meter = site.meter()
    assert meter.channels(POINT, at("00:00"), at("00:30")) == {(A, "E1")}
    assert meter.channels(POINT, at("01:00"), at("01:30")) == {(A, "E1"), (A, "B1")}
    assert meter.span(POINT) == (at("2025-09-30"), at("2025-10-02"))


def test_a_channel_in_service_that_lacks_a_whole_day_leaves_it_missing(site):
    site.load(solar(5, 1), nem12(channel(), day(5, "20251002")))
    assert site.used("2025-10-02") == [5]
    site.load(solar(5, 1, date="20251003"))
    assert site.used("2025-10-02") == [None]


def test_withdrawing_a_channels_first_or_last_values_leaves_them_missing(site):
    site.load(solar(5, 1), solar(5, 1, date="20251002"))
    site.load(solar(5, ["", 1, ""], updated=LATER), solar(5, "", date="20251002", updated=LATER))
    assert site.used(count=3) == [None, 4, None]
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


class TestEstimates:
    def test_a_tables_estimate_replaces_an_actual_only_by_force(self, site):
        site.load(graded("1,A", "1,A", "1,A"))
        estimates = graded("1,A", "9,E", "9,E", "9,E")
        (fault,) = site.refusal(estimates).faults
        assert (fault.line, ESTIMATE in fault.problem, "--force" in fault.remedy) == (3, True, True)
        assert f"2 readings, the first at {A} on 2025-10-01 00:30" in fault.problem
        assert site.used(count=4) == [1, 1, 1, None]
        assert counts(site.load(estimates, force=True)) == (1, 1, 2, 0)
        assert site.used(count=4) == [1, 9, 9, 9]

    @pytest.mark.parametrize(("updated", "used"), [("20251002025959", 1), ("20251002030001", 9)])
    def test_update_times_decide_without_force(self, site, updated, used):
        site.load(metered(1))
        site.load(metered(9, "E52", updated))
        assert site.used() == [used]

    @pytest.mark.parametrize("quality", ["A", "S14", "F14"])
    @pytest.mark.parametrize(
        ("stored_time", "updated"),
        [(HELD_AT, HELD_AT), (HELD_AT, ""), (HELD_AT, SPOILT), ("", LATER), (SPOILT, SPOILT)],
    )
    def test_one_that_is_not_shown_to_be_later_is_refused(
        self, site, quality, stored_time, updated
    ):
        site.load(metered(1, quality, stored_time))
        (fault,) = site.refusal(metered(9, "E52", updated)).faults
        assert (fault.line, ESTIMATE in fault.problem) == (3, True)
        site.load(metered(9, "E52", updated), force=True)
        assert site.used() == [9]

    @pytest.mark.parametrize(
        ("actual", "estimate"),
        [
            (metered(1), graded("9,E", "9,E")),
            (table([1, 1]), metered(9, "E52", LATER)),
            (table([1] * 6, minutes=5), graded("9,E", "9,E")),
            (table([1, 1]), table(["9,E"] * 2, "00:10", 5, "withdrawal_kwh,quality")),
            (table([1, 1]), graded("1,E", "1,E")),
        ],
        ids=["over channels", "over a table", "coarser", "finer", "same value"],
    )
    def test_it_is_refused_over_any_kind_of_reading_and_within_a_command(
        self, site, actual, estimate
    ):
        (fault,) = site.refusal(actual, estimate).faults
        assert (fault.file[-10:], ESTIMATE in fault.problem) == ("meter1.csv", True)
        site.load(actual)
        assert ESTIMATE in str(site.refusal(estimate))

    @pytest.mark.parametrize(("stored", "arriving"), ["EE", "EA", "ES", "AS", "AA"])
    def test_other_changes_need_no_force(self, site, stored, arriving):
        site.load(graded(f"1,{stored}", f"1,{stored}"), graded(f"9,{arriving}", f"9,{arriving}"))
        assert site.used() == [9]

    def test_an_estimate_that_was_imported_before_is_skipped(self, site):
        site.load(estimates := graded("9,E", "9,E"))
        site.load(table([1, 1]))
        assert counts(site.load(estimates)) == (0, 0, 0, 2)

    @pytest.mark.parametrize("order", [1, -1])
    def test_in_a_zip_an_estimate_never_displaces_an_actual_without_a_later_time(self, site, order):
        def both(estimate):
            first, second = [metered(1), estimate][::order]
            return zipped(a_csv=first, b_csv=second)

        assert "other values" in str(site.refusal(both(metered(9, "E52", SPOILT))))
        site.load(both(metered(1, "E52", SPOILT)))
        assert not site.readings()[0].estimated
        site.load(both(metered(9, "E52", LATER)))
        assert site.used() == [9]


class TestSpoiltUpdateTimes:
    @pytest.mark.parametrize(
        "file",
        [
            metered(9, updated=SPOILT),
            metered(9, "S14", SPOILT),
            metered(["", 1], updated=SPOILT),
            metered(9, updated="2~03E+13").replace(",", ";").replace("~", ","),
            metered(9).partition(HELD_AT)[0],
        ],
        ids=["actual", "substitute", "null", "decimal comma", "cut off"],
    )
    def test_a_day_that_may_be_older_changes_nothing_without_force(self, site, file):
        site.load(metered(1))
        (fault,) = site.refusal(file).faults
        assert (fault.line, "update time can't be read" in fault.problem) == (3, True)
        assert "--force" in fault.remedy

    def test_force_takes_it_as_the_newer(self, site):
        site.load(metered(1))
        site.load(metered(9, updated=SPOILT), force=True)
        assert site.used() == [9]

    @pytest.mark.parametrize(
        "stored", [metered(9), metered(1, "E52"), metered(1, updated=""), table([1, 1])]
    )
    def test_it_is_read_where_its_time_could_not_matter(self, site, stored):
        site.load(stored)
        site.load(metered(9, updated=SPOILT))
        assert (site.used(), site.readings()[0].estimated) == ([9], False)


class TestOneDirection:
    @pytest.mark.parametrize("stored", [table([4, 4]), solar(5, 1)], ids=["table", "channels"])
    @pytest.mark.parametrize("exported", [[0, 1], [0, 0]])
    def test_injection_alone_replaces_withdrawal_only_by_force(self, site, stored, exported):
        injection = table(exported, column="injection_kwh")
        assert ONE_WAY in str(site.refusal(stored, injection))
        site.load(stored)
        (fault,) = site.refusal(injection).faults
        assert (fault.line, ONE_WAY in fault.problem, "--force" in fault.remedy) == (2, True, True)
        site.load(injection, force=True)
        assert site.used(count=2) == [-value for value in exported]

    def test_withdrawal_alone_does_not_replace_a_net_that_is_sometimes_injection(self, site):
        site.load(table(["4,1", "1,3"], column="withdrawal_kwh,injection_kwh"))
        assert site.refusal(table([4, 1])).faults[0].line == 3

    def test_one_point_is_not_excused_by_another(self, tmp_path):
        site = Site(tmp_path, [A, B])
        site.load(table([4, 4]), table([-4, -4], point=B))
        other_point = table([1, 1], point=B).partition("\n")[2]
        assert A in str(site.refusal(table([1, 1], column="injection_kwh") + other_point))

    def test_a_channel_of_one_direction_does_not_replace_a_table_of_the_other(self, site):
        site.load(table([4, 4]))
        injection = nem12(channel("B1"), day(1))
        assert ONE_WAY in str(site.refusal(injection))
        site.load(injection, metered(6))
        assert site.used() == [5]

    @pytest.mark.parametrize(
        "revision",
        [table(["1,3", "1,3"], column="withdrawal_kwh,injection_kwh"), table([-2, 4])],
        ids=["two columns", "signed"],
    )
    def test_a_table_that_has_both_directions_may_turn_a_reading_round(self, site, revision):
        site.load(table([4, 4]))
        assert site.load(revision).warnings == []
        assert site.used() == [-2]

    def test_a_reading_may_be_revised_to_zero_or_from_it(self, site):
        site.load(table([4, 4]), table([0, 0]), table([1, 1], column="injection_kwh"))
        assert site.used() == [-1]

    def test_a_temperature_may_cross_zero(self, site):
        for degrees in -1, 1, -2:
            rows = f"{at('00:00')},{degrees}\n{at('00:30')},{degrees}\n"
            site.load(f"interval_start,temperature_c\n{rows}", temperatures=True)
        assert site.degrees("00:00", 1) == [-2]


def test_a_zip_that_gives_an_interval_by_table_and_by_channel_is_refused(site):
    (fault,) = site.refusal(zipped(a_csv=metered(1), b_csv=table([1, 1]))).faults
    assert "nothing says which is right" in fault.problem
    site.load(zipped(a_csv=metered([1, ""]), b_csv=table([2, 2], "00:30")))
    assert site.used(count=3) == [1, 2, 2]


@pytest.mark.parametrize(
    ("revision", "words"),
    [
        (scada("injection_eoi_mw,quality", "100,A", "90,E"), ESTIMATE),
        (scada("withdrawal_eoi_mw", "", 0), ONE_WAY),
    ],
)
def test_end_of_interval_values_follow_the_same_rules(tmp_path, revision, words):
    battery = Battery(tmp_path)
    battery.load(ALONE)
    with pytest.raises(Refusal, match=words) as caught:
        battery.load(revision)
    assert caught.value.faults[0].line == 3
    battery.load(revision, force=True)
    assert battery.types() == ["EndValuesReceived", "EndValuesRevised"]
