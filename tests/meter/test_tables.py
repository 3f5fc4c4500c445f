"""These tests cover the plain cases of importing tables of meter readings and temperatures.

`table` writes a made-up one under the standard headings. A and B are NMIs, which identify metered
points. `site` is a contract with one metered point. `site.load` imports a file with flags as
keywords, `site.refusal` returns the refusal of an import, and `site.used(start, count)` lists each
half hour's net kWh withdrawn, by default from midnight on 1 October 2025, with None for a missing
reading.
"""

from fractions import Fraction

import pytest
from meter.kit import KWH, A, B, Site, at, counts, table, warned
from meter.made_up_tables import saved_bytes
from openpyxl import Workbook

import ncess
from ncess.intake.meter.layout import MeterLayout
from ncess_domain.faults import Refusal
from ncess_domain.points import nmi_checksum

UNUSUAL_HEADINGS = "When,Load\n01/10/2025 00:30,1\n01/10/2025 01:00,2\n"
UNUSUAL_FLAGS = {
    "time_column": "when",
    "value_column": "LOAD",
    "unit": "kWh",
    "positive": "withdrawal",
    "stamps": "end",
}


@pytest.mark.parametrize(
    ("column", "value", "minutes", "half_hour_kwh"),
    [
        ("withdrawal_wh", 6000, 30, 6),
        ("Withdrawal (kWh)", 2, 15, 4),
        ("withdrawal_mwh", "0.001", 5, 6),
        ("withdrawal_kw", 12, 5, 6),
        ("injection_mw", "-0.012", 30, 6),
    ],
)
def test_the_value_columns_name_gives_direction_and_unit(
    site, column, value, minutes, half_hour_kwh
):
    site.load(table([value] * 6, minutes=minutes, column=column))
    assert site.used() == [half_hour_kwh]


def test_other_headers_are_mapped_by_flags(site):
    site.load(UNUSUAL_HEADINGS, **UNUSUAL_FLAGS)
    assert site.used(count=3) == [1, 2, None]


@pytest.mark.parametrize("flag", ["unit", "positive", "stamps"])
def test_sign_unit_and_stamps_are_never_guessed(site, flag):
    assert f"Give --{flag}" in str(site.refusal(UNUSUAL_HEADINGS, **{**UNUSUAL_FLAGS, flag: None}))


@pytest.mark.parametrize("flag", [{"unit": "mwh"}, {"positive": "injection"}, {"stamps": "end"}])
def test_a_flag_may_not_contradict_a_header(site, flag):
    assert "The header says" in str(site.refusal(table([1, 2]), **flag))


@pytest.mark.parametrize(
    ("keyword", "value", "flag"),
    [
        ("unit", "gwh", "--unit"),
        ("minutes", 10, "--minutes"),
        ("zone", "Perth", "--zone"),
        ("zone", "pm", "--zone"),
        ("time_column", " ", "--time-column"),
    ],
)
def test_a_flag_that_means_nothing_is_refused_by_name(keyword, value, flag):
    with pytest.raises(Refusal, match=flag):
        MeterLayout(**{keyword: value})


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (UNUSUAL_HEADINGS, 1, "--time-column"),
        ("interval_start,value\n2025-10-01,1\n", 1, "No value column"),
        ("interval_start,withdrawal_kwh,withdrawal_mw\n2025-10-01,1,0\n", 1, "more than one"),
        ("interval_start,withdrawal_kwh\n", None, "empty"),
        (table([1]), 1, "--minutes"),
        (table([1, 2], minutes=60), 3, "never spread"),
        (table([1, 2], minutes=10), 3, "10 minutes"),
        (table([1, 2], "00:10"), 2, "isn't the start"),
        (table([1, 2], "00:00:30"), 2, "whole minute"),
        (table([1, "lots"]), 3, "not a number"),
        (table([1, 2], point=f"{A}{(nmi_checksum(A) + 1) % 10}"), 2, "checksum"),
        (table([1, 2], point=""), 2, "missing"),
        (table([1, 2]) + f"{A},2025-10-01 00:30,3\n", 4, "another value at line 3"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line_and_cause(site, text, line, words):
    fault = site.refusal(text).faults[0]
    assert fault.line == line
    assert words in str(fault)


def test_a_reading_given_twice_alike_counts_once(site):
    plan = site.load(table(["", 2]) + table([1, "2.0"]))
    assert plan.new == 2
    assert warned(plan, "twice")
    assert site.used(count=2) == [1, 2]


def test_the_point_column_is_optional_only_where_there_is_one_point(tmp_path):
    assert "--point-column" in str(
        Site(tmp_path, [A, B]).refusal(UNUSUAL_HEADINGS, **UNUSUAL_FLAGS)
    )


def test_a_point_is_known_by_any_spelling(tmp_path):
    site = Site(tmp_path, [A, "EXAMPLE_GT1"])
    site.load(table([1, 1], point=f"{A}{nmi_checksum(A)}") + table([2, 2], point="example_gt1"))
    assert site.used() == [3]


@pytest.mark.parametrize(
    "nmi", ['"8,001,000,001"', "8 001 000 001", "8001000001.00", "8.001000001E+09", f"'{A}"]
)
def test_an_nmi_formatted_as_a_number_is_still_that_nmi(site, nmi):
    assert site.load(table([1, 1], point=nmi)).new == 2


def test_minutes_says_the_length_of_rows_that_are_far_apart(site):
    site.load(table([2, 4], minutes=60, column="withdrawal_kw"), minutes=30)
    assert site.used(count=3) == [1, None, 2]


def test_a_start_and_an_end_say_the_length(site):
    text = "interval_end,interval_start,withdrawal_kw\n2025-10-01 00:05,2025-10-01 00:00,12\n"
    site.load(text)
    assert site.used(minutes=5) == [1]
    assert site.refusal(f"{text}2025-10-01 00:35,2025-10-01 00:05,1\n").faults[0].line == 3


def test_one_row_can_revise_a_half_hour_but_nothing_finer(site):
    site.load(table([1, 1]), table([1] * 6, "12:00", 5))
    assert "30-minute" in site.load(table([7])).layouts[0]["how"]
    assert site.used(count=2) == [7, 1]
    assert "--minutes" in str(site.refusal(table([7], "12:00")))


def test_one_row_can_fill_a_gap_among_half_hours(site):
    assert "--minutes" in str(site.refusal(table([7], "01:00")))
    site.load(table([1, 1]))
    site.load(table([7], "01:00"))
    assert site.used(count=3) == [1, 1, 7]


def test_a_point_with_longer_steps_than_its_file_has_longer_intervals(tmp_path):
    site = Site(tmp_path, [A, B])
    plan = site.load(table([1] * 6, minutes=5) + table([1, 1], point=B))
    assert site.used() == [7]
    assert plan.warnings == []


def test_times_are_moved_from_their_own_offset_or_else_the_files_zone(site):
    rows = "2025-09-30T16:00Z,1\n2025-10-01 02:30,2\n"
    site.load(f"interval_start,withdrawal_kwh\n{rows}", zone="+10:00")
    assert site.used(count=2) == [1, 2]


def test_a_quality_column_marks_estimates(site):
    rows = "2025-10-01 00:00,1,A\n2025-10-01 00:30,1,Estimated\n2025-10-01 01:00,0,N\n"
    site.load(f"interval_start,withdrawal_kwh,quality\n{rows}")
    actual, estimate, null = site.readings(count=3)
    assert actual.estimated is False
    assert estimate.estimated is True
    assert null is None


def test_a_workbooks_cells_are_read_as_they_show(site):
    book = Workbook()
    book.active.append(["Made-up readings"])
    book.active.append(["NMI", "Interval start", "Withdrawal kWh"])
    book.active.append([int(A), at("00:00").date(), 0.1])
    book.active.append([int(A), at("00:30"), 3.7])

    assert site.load(saved_bytes(book)).warnings == []
    assert site.used(count=2) == [Fraction("0.1"), Fraction("3.7")]


def test_a_value_finer_than_a_joule_is_rounded_aloud(site):
    assert site.load(table(["0.00001", "0.0000025"])).warnings == []
    plan = site.load(table(["0.000001", "0.30000000000000004441"], "12:00"))
    assert warned(plan, "line 2: A value is finer than a joule")
    assert [reading.joules for reading in site.readings("12:00", 2)] == [-4, -3 * KWH // 10]


def test_the_largest_value_is_kept_exactly_and_the_next_is_refused(site):
    site.load(table(["277777777777.7775", "-277777777777.77777"], column="injection_wh"))
    assert [reading.joules for reading in site.readings(count=2)] == [10**15 - 1, -(10**15)]
    assert "limit" in str(site.refusal(table(["277777777777.778", 0], column="injection_wh")))


def test_inspect_totals_a_table_in_its_own_direction(site):
    (row,) = ncess.inspect_file(site.file(table([1, "", 2]))).rows
    assert (row["channel"], row["intervals"], row["total_kwh"]) == ("withdrawal", 3, 3)


def temperature_table(values, minutes=30):
    """Return a table of these temperatures in °C, from midnight."""
    return table(values, minutes=minutes, column="temperature_c")


def test_a_missing_temperature_is_not_zero(site):
    site.load(temperature_table([0, "", "-1.25"]), temperatures=True)
    assert site.temperatures().readings(at("00:00"), at("02:00")) == [
        0,
        None,
        Fraction(-5, 4),
        None,
    ]
    assert site.used() == [None]


def test_finer_temperatures_are_averaged_and_hourly_ones_are_not_spread(site):
    site.load(temperature_table([30, 31], 15), temperatures=True)
    assert counts(site.load(temperature_table(["30.5", 40], 60), temperatures=True)) == (1, 1, 0, 0)
    # That is one new reading and one unchanged, since 30.5 is the mean that was stored.
    assert site.temperatures().readings(at("00:00"), at("01:30")) == [Fraction(61, 2), None, 40]


@pytest.mark.parametrize(
    ("value", "doubted"),
    [
        ("59.9", False),
        (60, False),
        ("60.1", True),
        (99999, True),
        ("1e9", True),
        ("-24.9", False),
        (-25, False),
        ("-25.1", True),
    ],
)
def test_a_temperature_that_no_site_has_is_missing(site, value, doubted):
    assert warned(site.load(temperature_table([value]), temperatures=True), "beyond") == doubted
    assert (site.temperatures().readings(at("00:00"), at("00:30")) == [None]) == doubted


def test_a_changed_temperature_is_a_revision(site):
    site.load(temperature_table([30, 31]), temperatures=True)
    site.load(temperature_table([35]), temperatures=True)
    event_types = [type(event).__name__ for event in site.events[1:]]
    assert event_types == ["TemperaturesReceived", "TemperaturesRevised"]
    assert site.temperatures().sources(at("00:00"), at("00:30")) == ("v3",)  # the third event
