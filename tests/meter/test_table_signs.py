"""These tests show that the importer heeds what a meter table says beside its times and values.

That is its qualities (A actual, S substituted, E estimated, N null), lengths, points, zones and
units. A and B are NMIs, which identify metered points. `site` is a contract with one metered point.
`site.load` imports a file with flags as keywords, `site.refusal` returns the refusal of an import,
and `site.used(start, count)` lists each half hour's net kWh withdrawn, by default from midnight on
1 October 2025, with None for a missing reading.
"""

import io
import json
from datetime import timedelta

import openpyxl
import pytest
from meter.kit import A, B, Site, at, table
from meter.made_up_tables import (
    AS_KWH_WITHDRAWN,
    STANDARD_HEADER,
    saved_bytes,
    timed_rows,
    times,
    workbook,
)


def estimate_marks(site, count):
    """Say for each of the first half hours whether it is estimated, or None if it is missing."""
    return [reading.estimated if reading else None for reading in site.readings(count=count)]


TIMES_OF_DAY = [f"{time:%H:%M}" for time in times(48)]
INTERVAL_NUMBERS = range(1, 49)
QUALITY_LETTERS = "ASN" + "A" * 45  # one for each half hour
ONES = ["1"] * 48
VALUES_AND_QUALITIES = [f"1,{letter}" for letter in QUALITY_LETTERS]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        pytest.param(
            [f"{time},{time} Quality" for time in TIMES_OF_DAY],
            VALUES_AND_QUALITIES,
            id="after each value",
        ),
        pytest.param(
            ["Quality", *(f"{time},Quality" for time in TIMES_OF_DAY)],
            ["A", *VALUES_AND_QUALITIES],
            id="and one for the day",
        ),
        pytest.param(
            [f"V{number}" for number in INTERVAL_NUMBERS]
            + [f"Q{number}" for number in INTERVAL_NUMBERS],
            [*ONES, *QUALITY_LETTERS],
            id="after all the values",
        ),
        pytest.param(["Quality", *TIMES_OF_DAY], [QUALITY_LETTERS, *ONES], id="all in one cell"),
    ],
)
def test_a_day_may_have_a_quality_for_each_interval(site, header, cells):
    site.load(
        f"Date,{','.join(header)}\n2025-10-01,{','.join(cells)}", stamps="start", **AS_KWH_WITHDRAWN
    )
    assert estimate_marks(site, 4) == [False, True, None, False]


def test_qualities_that_do_not_match_a_days_values_are_refused(site):
    header = ",".join([*TIMES_OF_DAY, *(f"Q{number}" for number in range(47))])
    text = f"Date,{header}\n2025-10-01{',1' * 48}{',A' * 47}"
    assert "47 of their qualities" in str(site.refusal(text, stamps="start", **AS_KWH_WITHDRAWN))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("withdrawal_quality,injection_kwh,injection_quality", ("A,0,A", "A,0,E", "N,0,A")),
        ("Quality,injection_kwh,Quality", ("A,0,A", "S,0,A", "A,0,N")),
        ("Quality,kVArh,Quality", ("A,0,N", "S,0,A", "N,0,A")),
        ("Quality,Estimated", (",No", ",Yes", "N,No")),
        ("Status", "ASN"),
        ("Read type", ("Actual", "Estimated", "Missing")),
        ("Quality", ("Good", "Interpolated", "Bad")),
        ("Quality", ("A - Actual", "Estimated (E52)", "Not available")),
    ],
)
def test_every_column_of_qualities_counts(site, header, cells):
    site.load(timed_rows(f"{STANDARD_HEADER},{header}", *(f"1,{cell}" for cell in cells)))
    assert estimate_marks(site, 3) == [False, True, None]


@pytest.mark.parametrize(("header", "cells"), [("Voltage flag", "NN"), ("NMI status", "AN")])
def test_an_n_that_may_mean_something_else_loses_no_reading(site, header, cells):
    site.load(timed_rows(f"{STANDARD_HEADER},{header}", *(f"1,{cell}" for cell in cells)))
    assert site.used(count=2) == [1, 1]


@pytest.mark.parametrize("length", ["5", "5 min", "PT5M", "300", "00:05:00"])
def test_a_column_of_lengths_prevails_over_the_steps(site, length):
    site.load(timed_rows(f"{STANDARD_HEADER},Interval Length", f"1,{length}", f"1,{length}"))
    assert site.used() == [None]  # only five minutes of the half hour are known
    assert site.used(count=2, minutes=5) == [1, None]


@pytest.mark.parametrize("time_column", ["From", "To"])
def test_a_pair_of_ends_needs_no_stamps_and_outweighs_them(site, time_column):
    text = f"From,To,kWh\n{at('00:00')},{at('00:30')},1"
    for stamps in None, "start", "end":
        site.load(
            text, time_column=time_column, value_column="kWh", stamps=stamps, **AS_KWH_WITHDRAWN
        )
        assert site.used("2025-09-30 23:30", 3) == [None, 1, None]


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_lone_long_row_is_refused_by_its_energy(site, stamps):
    def five_minute_rows(lone_kwh):
        """Return rows of 1 kWh on each side of a half hour that has only one row."""
        starts = [*times(6, minutes=5), at("00:30"), *times(6, minutes=5, start="01:00")]
        stamped = starts if stamps == "start" else [*starts[1:], at("01:30")]
        values = [1] * 6 + [lone_kwh] + [1] * 6
        lines = (f"{time},{value}" for time, value in zip(stamped, values, strict=True))
        return "\n".join([f"interval_{stamps},withdrawal_kwh", *lines])

    (fault,) = site.refusal(five_minute_rows(lone_kwh=6)).faults
    assert "one of 30 minutes among those of 5" in fault.problem
    assert fault.line == 8
    assert not site.load(five_minute_rows(lone_kwh=1)).warnings
    assert site.used(count=3) == [6, None, 6]
    assert not site.load(five_minute_rows(lone_kwh=6), minutes=5).warnings


@pytest.mark.parametrize("last_end", ["2025-10-01 23:59", "2025-10-01 00:00"])
def test_a_days_last_end_may_be_written_under_its_own_date(site, last_end):
    ends = [*times(48)[1:], last_end]
    site.load("\n".join(["interval_end,withdrawal_kwh", *(f"{end},1" for end in ends)]))
    assert site.used("2025-09-30 23:30", 50) == [None, *[1] * 48, None]


@pytest.mark.parametrize(
    "header",
    [
        range(48),
        [f"Ending {time}" for time in [*TIMES_OF_DAY[1:], "24:00"]],
        [  # as in 00:01-00:30
            f"{start + timedelta(minutes=1):%H:%M}-{start + timedelta(minutes=30):%H:%M}"
            for start in times(48)
        ],
    ],
)
def test_a_days_columns_may_be_headed_by_numbers_ends_or_ranges(site, header):
    site.load(f"Date,{','.join(map(str, header))}\n2025-10-01{',1' * 48}", **AS_KWH_WITHDRAWN)
    assert site.used("2025-09-30 23:30", 50) == [None, *[1] * 48, None]


def test_numbered_intervals_start_at_midnight_unless_the_day_is_a_trading_day(site):
    text = "Date,Period,withdrawal_kwh\n2025-10-01,2,1\n2025-10-01,3,2"
    flags = {"time_column": "Period"}
    assert "Give --minutes" in str(site.refusal(text, **flags))
    trading = site.refusal(f"Trading {text}", date_column="Trading Date", minutes=30, **flags)
    assert "Trading Day" in str(trading)
    site.load(text, minutes=30, **flags)
    assert site.used(count=3) == [None, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        timed_rows("interval_start,E1 (kWh),B1 (kWh),Q1 (kVArh)", "3,1,9", "3,1,9"),
        timed_rows("Interval Start,Consumption (kWh),Generation (kWh)", "3,1", "3,1"),
        timed_rows(f"interval_start,{A} E1 kWh,{A} B1 kWh,{B} E1 kWh", "3,1,9", "3,1,9"),
        "Date,Time,Usage already billed (kWh),Generation (kWh)\n"
        "2025-10-01,0:00,3,1\n2025-10-01,0:30,3,1",
    ],
)
def test_headings_that_explain_themselves_need_no_flags(site, text):
    site.load(text)
    assert site.used(count=2) == [2, 2]


@pytest.mark.parametrize("other", ["Export (kWh)", "Peak (kWh)", "Load (kW)", "E1 (kWh)"])
def test_headings_that_leave_a_doubt_are_refused(site, other):
    text = timed_rows(f"interval_start,Consumption (kWh),{other}", "3,1", "3,1")
    assert "--channel" in str(site.refusal(text))


def test_the_wems_older_scada_is_half_hourly(tmp_path):
    header = "Trading Date,Trading Interval,Facility Code,Energy Generated (MWh),EOI Quantity (MW)"
    site = Site(tmp_path, ["GT1"])
    site.load(f"{header}\n2025-09-30,{at('00:00')},GT1,1,9")
    assert site.used() == [-1000]


JSON_READINGS = [{"interval_start": str(time), "withdrawal_kwh": 1} for time in times(2)]


@pytest.mark.parametrize(
    "text",
    [
        timed_rows(f"{STANDARD_HEADER},NMI Number", f"1,{B}", f"1,{B}"),
        timed_rows(f"{STANDARD_HEADER},Connection Point ID", f"1,{B}", f"1,{B}"),
        timed_rows(f"{STANDARD_HEADER},nmi", f'1,="{B}"', f'1,="{B}"'),
        timed_rows(f"Account,1234567890\nNMI:,{B}\n{STANDARD_HEADER}", 1, 1),
        workbook(
            [[f"Usage for NMI {B}"], STANDARD_HEADER.split(","), *([time, 1] for time in times(2))]
        ),
        json.dumps([{"nmi": B, "data": {"reads": JSON_READINGS}}]),
    ],
    ids=["NMI Number", "Connection Point ID", "formula", "title", "sheet's title", "JSON"],
)
def test_one_sites_readings_are_never_stored_as_anothers(tmp_path, text):
    assert Site(tmp_path).load(text).skipped == 2
    site_with_both = Site(tmp_path, [A, B])
    site_with_both.load(text)
    assert site_with_both.used(points=[A]) == [None]
    assert site_with_both.used(points=[B]) == [1]


def test_a_column_that_a_flag_names_keeps_the_nmi_in_its_heading(site):
    assert (
        site.load(
            timed_rows(f"interval_start,{B} kWh", 1, 1), value_column=2, **AS_KWH_WITHDRAWN
        ).skipped
        == 2
    )


@pytest.mark.parametrize("form", ["{}-{}", "{}_{}", "{}{}", "{} ({})", "{}/{}"])
def test_a_channel_may_be_written_after_its_nmi(site, form):
    withdrawal = [f"{time},5,{form.format(A, 'E1')}" for time in times(2)]
    injection = [f"{time},1,{form.format(A, 'B1')}" for time in times(2)]
    site.load("\n".join([f"{STANDARD_HEADER},nmi", *withdrawal, *injection]))
    assert site.used() == [4]


def test_a_second_nmis_title_within_a_table_is_refused(site):
    text = f"{timed_rows(STANDARD_HEADER, 1, 1)}\nNMI: {B}\n{at('01:00')},1"
    assert "another NMI" in str(site.refusal(f"NMI: {A}\n{text}"))


def test_a_facility_takes_a_table_whatever_nmi_its_title_has(tmp_path):
    assert Site(tmp_path, ["GT1"]).load(timed_rows(f"NMI,{B}\n{STANDARD_HEADER}", 1, 1)).new == 2


def test_lists_of_json_take_their_channels_from_the_objects_round_them(site):
    def reads(value):
        return [{"interval_start": str(time), "value": value} for time in times(2)]

    channels = [{"suffix": "E1", "reads": reads(3)}, {"suffix": "B1", "reads": reads(1)}]
    site.load(json.dumps({"unit": "kWh", "channels": channels}), value_column="value")
    assert site.used(count=2) == [2, 2]


def test_a_channel_in_two_units_counts_once(site):
    lines = (f"{time},E1,{cells}" for time in times(2) for cells in ("kWh,3", "kW,6"))
    site.load("\n".join(["interval_start,channel,uom,value", *lines]), value_column="value")
    assert site.used(count=2) == [3, 3]


@pytest.mark.parametrize(
    ("text", "start_in_perth"),
    [
        (timed_rows(f"All times are in UTC\n{STANDARD_HEADER}", 1, 2), "08:00"),
        (timed_rows(STANDARD_HEADER, 1, 2) + "\nAll times are GMT", "08:00"),
        (timed_rows(STANDARD_HEADER, 1, 2) + "\n# Times are UTC", "08:00"),
        (timed_rows(f"Time zone,Australia/Sydney\n{STANDARD_HEADER}", 1, 2), "2025-09-30 22:00"),
        (timed_rows(f"Times are in NEM time\n{STANDARD_HEADER}", 1, 2), "2025-09-30 22:00"),
        (
            timed_rows(f"Australian Central Standard Time\n{STANDARD_HEADER}", 1, 2),
            "2025-09-30 22:30",
        ),
        (timed_rows(f"Time zone,Australia/Perth (UTC+8)\n{STANDARD_HEADER}", 1, 2), "00:00"),
        (timed_rows(f"{STANDARD_HEADER},Time zone", "1,UTC", "2,UTC"), "08:00"),
        (
            timed_rows(f"{STANDARD_HEADER},tz", "1,Australia/Brisbane", "2,Australia/Brisbane"),
            "2025-09-30 22:00",
        ),
        (f"{STANDARD_HEADER},Clock\n2025-10-01 02:00,1,AEST\n2025-10-01 03:30,2,AEDT", "00:00"),
    ],
    ids=range(10),
)
def test_the_zone_that_a_file_names_is_used(site, text, start_in_perth):
    site.load(text)
    assert site.used(start_in_perth, 2) == [1, 2]


@pytest.mark.parametrize(
    "heading",
    [
        "Start (UTC)",
        "start_utc",
        "StartTimeUTC",
        "UTC start",
        "Start GMT+0",
        "Start (Z)",
        "Start (+00:00)",
    ],
)
def test_a_heading_may_give_the_zone_and_the_end(site, heading):
    site.load(timed_rows(f"{heading},withdrawal_kwh", 1, 2), time_column=heading)
    assert site.used("08:00", 2) == [1, 2]


def test_a_file_for_each_direction_is_not_taken_for_a_revision_in_silence(site):
    site.load(table([3, 3]))
    assert not site.load(table([2, -1])).warnings
    site.load(table([4, 4]), force=True)
    assert "has only injection" in str(site.refusal(table([0, 1], column="injection_kwh")))


WEATHER_HEADER = "interval_start,temperature_c"


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        (timed_rows(WEATHER_HEADER, 30, "M", "***"), [30, None, None]),
        (timed_rows(f"{WEATHER_HEADER},Quality", "30,Y", "31,N", "32,W"), [30, 31, None]),
        (f"{WEATHER_HEADER}\n2025-10-01 00:00:10,30\n2025-10-01 00:00:40,32", [31, None, None]),
    ],
)
def test_a_weather_stations_gaps_qualities_and_seconds_are_understood(site, text, degrees):
    site.load(text, temperatures=True)
    assert site.degrees("00:00", 3) == degrees


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        (timed_rows(WEATHER_HEADER, 55, 58, 64, 70, 95), None, "Fahrenheit"),
        (timed_rows("interval_start,tempf", 55, 55), "tempf", "Celsius"),
        (timed_rows("interval_start,Temp (°F) avg", 55, 55), "Temp (°F) avg", "Celsius"),
        (
            timed_rows(f"{WEATHER_HEADER},Station", "30,One", "20,Two", minutes=10),
            None,
            "more than one weather",
        ),
    ],
)
def test_weather_that_is_not_the_sites_in_celsius_is_refused(site, text, column, words):
    assert words in str(site.refusal(text, temperatures=True, value_column=column))


@pytest.mark.parametrize(
    "header", ["Load (kWh),Battery", "Load (kWh),Net (kWh)", "Solar kW,Demand kW", "Peak kW,Cost"]
)
def test_a_heading_is_not_trusted_beside_numbers_that_may_be_the_readings(site, header):
    assert "--value-column" in str(
        site.refusal(timed_rows(f"interval_start,{header}", "3,1", "3,1"))
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Voltage quality", "NN"),
        ("Minutes", (0, 30)),
        ("Duration", (1, 1)),
    ],
)
def test_columns_about_something_else_change_no_reading(site, header, cells):
    site.load(timed_rows(f"{STANDARD_HEADER},{header}", *(f"1,{cell}" for cell in cells)))
    assert site.used(count=2) == [1, 1]


def test_a_half_hourly_day_under_five_minute_numbers_is_refused(site):
    header = ",".join(f"V{number}" for number in range(1, 289))
    text = f"Date,{header}\n2025-10-01{',6' * 48}\n2025-10-02{',1' * 288}"
    assert "whole day of longer intervals" in str(site.refusal(text, **AS_KWH_WITHDRAWN))
    stated = f"Date,Interval Length,{header}\n2025-10-01,30{',6' * 48}"
    assert "isn't the start of a 30-minute interval" in str(
        site.refusal(stated, **AS_KWH_WITHDRAWN)
    )
    assert site.load(text, minutes=5, **AS_KWH_WITHDRAWN).new == 48 + 288


def test_a_day_of_46_values_pushed_left_is_refused_by_name(site):
    text = f"Date,{','.join(TIMES_OF_DAY)}\n2025-10-05"  # when Sydney's clocks skip an hour
    flags = {"stamps": "start", **AS_KWH_WITHDRAWN}
    assert "daylight saving" in str(site.refusal(text + ",1" * 46, **flags))
    site.load(text + ",1" * 4 + ",," + ",1" * 42, zone="Australia/Sydney", **flags)
    assert site.used("2025-10-04 22:00", 47) == [1] * 46 + [None]


def test_half_hours_in_a_five_minute_grid_are_refused_until_their_length_is_given(site):
    half_hour = [6, "", "", "", "", ""]
    text = timed_rows(STANDARD_HEADER, *(half_hour * 4), minutes=5)
    assert "one value in each half" in str(site.refusal(text))
    site.load(text, minutes=30)
    assert site.used(count=5) == [6, 6, 6, 6, None]


def test_a_merged_reading_is_refused(site):
    rows = [STANDARD_HEADER.split(","), *([time, 6] for time in times(2))]
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows)))
    book.worksheets[-1].merge_cells("B2:B3")
    file = saved_bytes(book)
    assert "count in full in each" in str(site.refusal(file))
    assert site.load(file, accept="merged-cells").new == 2


def csv_text(rows):
    """Join rows of cells into CSV text."""
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("write", [workbook, csv_text])
def test_a_pivot_table_has_a_column_for_each_day(site, write):
    header = ["Row Labels", *(time.date() for time in times(3, minutes=1440)), "Grand Total"]
    body = ([time, 1, 2, 3, 6] for time in [*TIMES_OF_DAY[1:], "00:00"])
    file = write([["Sum of kWh"], header, *body, ["Grand Total", 48, 96, 144, 288]])
    assert "--unit" in str(site.refusal(file))
    site.load(file, stamps="end", **AS_KWH_WITHDRAWN)
    assert site.used("2025-09-30 23:30", 146) == [None, *[1] * 48, *[2] * 48, *[3] * 48, None]


def test_a_second_channels_title_within_a_table_is_refused(site):
    consumption = timed_rows(f"Consumption\n{STANDARD_HEADER}", 1, 1)
    text = f"{consumption}\nGeneration\n{STANDARD_HEADER}\n{at('01:00')},1"
    assert "another channel's readings" in str(site.refusal(text))


@pytest.mark.parametrize("fraction", ["", "000"])
def test_unix_times_are_read_in_seconds_or_milliseconds(site, fraction):
    site.load(f"{STANDARD_HEADER}\n1759248000{fraction},1\n1759249800{fraction},2")
    assert site.used(count=2) == [1, 2]


def test_the_bureaus_purchased_data_has_its_own_qualities_and_a_closing_mark(site):
    header = "interval_start,Air temperature in C,Quality of air temperature,Quality of wind,#"
    text = timed_rows(header, "30,N,W,#", "31,N,W,#")
    site.load(text, temperatures=True, value_column="Air temperature in C")
    assert site.degrees("00:00", 2) == [30, 31]


def test_a_file_whose_nulls_were_stored_as_zeros_is_mended_by_force(site):
    text = timed_rows(f"{STANDARD_HEADER},Status,Blank", "1,A,", "0,N,", "1,S,")
    site.load(text, columns={"Status": "ignore"})
    assert "--force" in str(site.refusal(text))
    site.load(text, force=True)
    assert estimate_marks(site, 3) == [False, None, True]
