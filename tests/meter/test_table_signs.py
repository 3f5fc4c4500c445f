"""What a table says outside its times and values: qualities, lengths, points, zones and units."""

import io
import json
from datetime import timedelta

import openpyxl
import pytest
from meter.kit import A, B, Site, at, table

KWH = {"unit": "kwh", "positive": "withdrawal"}
OURS = "interval_start,withdrawal_kwh"


def times(count, minutes=30, start="00:00"):
    return [at(start) + timedelta(minutes=minutes * number) for number in range(count)]


def rows(header, *cells, minutes=30):
    pairs = zip(times(len(cells), minutes), cells, strict=True)
    return "\n".join([header, *(f"{time},{cell}" for time, cell in pairs)])


def days(form, start, count):
    return "\n".join(
        [OURS, *(f"{time:{form}} {time:%H:%M},1" for time in times(48 * count, 30, start))]
    )


def workbook(*sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for sheet in sheets:
        page = book.create_sheet()
        for row in sheet:
            page.append(row)
    book.save(saved)
    return saved.getvalue()


def estimated(site, count):
    return [reading and reading.estimated for reading in site.readings(count=count)]


CLOCK = [f"{time:%H:%M}" for time in times(48)]
NUMBERS, FLAGS = range(1, 49), "ASN" + "A" * 45
IN_TURN = [cell for flag in FLAGS for cell in ("1", flag)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ([f"{time},{time} Quality" for time in CLOCK], IN_TURN),
        (["Quality", *(f"{time},Quality" for time in CLOCK)], ["A", *IN_TURN]),
        ([*(f"V{n}" for n in NUMBERS), *(f"Q{n}" for n in NUMBERS)], [*"1" * 48, *FLAGS]),
        (["Quality", *CLOCK], [FLAGS, *"1" * 48]),
    ],
)
def test_a_day_may_have_a_quality_for_each_interval(site, header, cells):
    site.load(f"Date,{','.join(header)}\n2025-10-01,{','.join(cells)}", stamps="start", **KWH)
    assert estimated(site, 4) == [False, True, None, False]


def test_qualities_that_do_not_match_a_days_values_are_refused(site):
    header = ",".join([*CLOCK, *(f"Q{n}" for n in range(47))])
    text = f"Date,{header}\n2025-10-01{',1' * 48}{',A' * 47}"
    assert "47 of their qualities" in str(site.refusal(text, stamps="start", **KWH))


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
    site.load(rows(f"{OURS},{header}", *(f"1,{cell}" for cell in cells)))
    assert estimated(site, 3) == [False, True, None]


@pytest.mark.parametrize(("header", "cells"), [("Voltage flag", "NN"), ("NMI status", "AN")])
def test_an_n_that_may_mean_something_else_loses_no_reading(site, header, cells):
    site.load(rows(f"{OURS},{header}", *(f"1,{cell}" for cell in cells)))
    assert site.used(count=2) == [1, 1]


@pytest.mark.parametrize("length", ["5", "5 min", "PT5M", "300", "00:05:00"])
def test_a_column_of_lengths_prevails_over_the_steps(site, length):
    site.load(rows(f"{OURS},Interval Length", f"1,{length}", f"1,{length}"))
    assert (site.used(), site.used(count=2, minutes=5)) == ([None], [1, None])


@pytest.mark.parametrize("named", ["From", "To"])
def test_a_pair_of_ends_needs_no_stamps_and_outweighs_them(site, named):
    text = f"From,To,kWh\n{at('00:00')},{at('00:30')},1"
    for stamps in None, "start", "end":
        site.load(text, time_column=named, value_column="kWh", stamps=stamps, **KWH)
        assert site.used("2025-09-30 23:30", 3) == [None, 1, None]


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_lone_long_row_is_refused_by_its_energy(site, stamps):
    def text(lone):
        starts = [*times(6, 5), at("00:30"), *times(6, 5, "01:00")]
        marks = starts if stamps == "start" else [*starts[1:], at("01:30")]
        values = [1] * 6 + [lone] + [1] * 6
        lines = (f"{time},{value}" for time, value in zip(marks, values, strict=True))
        return "\n".join([f"interval_{stamps},withdrawal_kwh", *lines])

    (fault,) = site.refusal(text(6)).faults
    assert ("one of 30 minutes among those of 5" in fault.problem, fault.line) == (True, 8)
    assert not site.load(text(1)).warnings
    assert site.used(count=3) == [6, None, 6]
    assert not site.load(text(6), minutes=5).warnings


@pytest.mark.parametrize("last", ["2025-10-01 23:59", "2025-10-01 00:00"])
def test_a_days_last_end_may_be_written_under_its_own_date(site, last):
    site.load(
        "\n".join(["interval_end,withdrawal_kwh", *(f"{t},1" for t in [*times(48)[1:], last])])
    )
    assert site.used("2025-09-30 23:30", 50) == [None, *[1] * 48, None]


@pytest.mark.parametrize(
    "header",
    [
        range(48),
        [f"Ending {time}" for time in [*CLOCK[1:], "24:00"]],
        [f"{t + timedelta(minutes=1):%H:%M}-{t + timedelta(minutes=30):%H:%M}" for t in times(48)],
    ],
)
def test_other_rows_of_times(site, header):
    site.load(f"Date,{','.join(map(str, header))}\n2025-10-01{',1' * 48}", **KWH)
    assert site.used("2025-09-30 23:30", 50) == [None, *[1] * 48, None]


def test_numbered_intervals_start_at_midnight_unless_the_day_is_a_trading_day(site):
    text, flags = (
        "Date,Period,withdrawal_kwh\n2025-10-01,2,1\n2025-10-01,3,2",
        {"time_column": "Period"},
    )
    assert "Give --minutes" in str(site.refusal(text, **flags))
    trading = site.refusal(f"Trading {text}", date_column="Trading Date", minutes=30, **flags)
    assert "Trading Day" in str(trading)
    site.load(text, minutes=30, **flags)
    assert site.used(count=3) == [None, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        rows("interval_start,E1 (kWh),B1 (kWh),Q1 (kVArh)", "3,1,9", "3,1,9"),
        rows("Interval Start,Consumption (kWh),Generation (kWh)", "3,1", "3,1"),
        rows(f"interval_start,{A} E1 kWh,{A} B1 kWh,{B} E1 kWh", "3,1,9", "3,1,9"),
        "Date,Time,Usage already billed (kWh),Generation (kWh)\n"
        "2025-10-01,0:00,3,1\n2025-10-01,0:30,3,1",
    ],
)
def test_headings_that_explain_themselves_need_no_flags(site, text):
    site.load(text)
    assert site.used(count=2) == [2, 2]


@pytest.mark.parametrize("other", ["Export (kWh)", "Peak (kWh)", "Load (kW)", "E1 (kWh)"])
def test_headings_that_leave_a_doubt_are_refused(site, other):
    text = rows(f"interval_start,Consumption (kWh),{other}", "3,1", "3,1")
    assert "--channel" in str(site.refusal(text))


def test_the_wems_older_scada_is_half_hourly(tmp_path):
    header = "Trading Date,Trading Interval,Facility Code,Energy Generated (MWh),EOI Quantity (MW)"
    (site := Site(tmp_path, ["GT1"])).load(f"{header}\n2025-09-30,{at('00:00')},GT1,1,9")
    assert site.used() == [-1000]


READS = [{"interval_start": str(time), "withdrawal_kwh": 1} for time in times(2)]


@pytest.mark.parametrize(
    "text",
    [
        rows(f"{OURS},NMI Number", f"1,{B}", f"1,{B}"),
        rows(f"{OURS},Connection Point ID", f"1,{B}", f"1,{B}"),
        rows(f"{OURS},nmi", f'1,="{B}"', f'1,="{B}"'),
        rows(f"Account,1234567890\nNMI:,{B}\n{OURS}", 1, 1),
        workbook([[f"Usage for NMI {B}"], OURS.split(","), *([time, 1] for time in times(2))]),
        json.dumps([{"nmi": B, "data": {"reads": READS}}]),
    ],
    ids=range(6),
)
def test_one_sites_readings_are_never_stored_as_anothers(tmp_path, text):
    assert Site(tmp_path).load(text).skipped == 2
    (both := Site(tmp_path, [A, B])).load(text)
    assert (both.used(points=[A]), both.used(points=[B])) == ([None], [1])


def test_a_column_that_a_flag_names_keeps_the_nmi_in_its_heading(site):
    assert site.load(rows(f"interval_start,{B} kWh", 1, 1), value_column=2, **KWH).skipped == 2


@pytest.mark.parametrize("form", ["{}-{}", "{}_{}", "{}{}", "{} ({})", "{}/{}"])
def test_a_channel_may_be_written_after_its_nmi(site, form):
    cells = (f"{t},{v},{form.format(A, c)}" for c, v in (("E1", 5), ("B1", 1)) for t in times(2))
    site.load("\n".join([f"{OURS},nmi", *cells]))
    assert site.used() == [4]


def test_a_second_nmis_title_within_a_table_is_refused(site):
    text = f"{rows(OURS, 1, 1)}\nNMI: {B}\n{at('01:00')},1"
    assert "another NMI" in str(site.refusal(f"NMI: {A}\n{text}"))


def test_a_facility_takes_a_table_whatever_nmi_its_title_has(tmp_path):
    assert Site(tmp_path, ["GT1"]).load(rows(f"NMI,{B}\n{OURS}", 1, 1)).new == 2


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


SPRING = "\n".join(f"{t},{int(t.hour != 2)}" for t in times(8, 30, "2025-10-05 00:00"))
PARTS = "\n".join(f"{time},{name},3" for time in times(2) for name in ("Peak", "Usage"))


UNNAMED = {"value_column": "V", **KWH}
LABELS = {"accept": "labels"}
RISING = range(1000, 1100, 2)
TRADING = "Trading Date,Time,withdrawal_kwh\n2025-09-30,23:30,5\n2025-09-30,00:00,1"
TOTALLED = rows("interval_start,Shed,Pump,Site", "1,2,3", "2,2,4")
CIRCUITS = dict.fromkeys(("Shed", "Pump", "Site"), "withdrawal")


@pytest.mark.parametrize(
    ("text", "flags", "words", "answer", "used"),
    [
        (rows("Units: MWh\ninterval_start,V", 1, 1), UNNAMED, "says mwh", LABELS, 1),
        (
            rows("interval_start,MW out", 1, 1),
            {**UNNAMED, "value_column": "2"},
            "says mw",
            LABELS,
            1,
        ),
        (
            rows("Ending,withdrawal_kwh", 1, 1),
            {"time_column": "Ending", "stamps": "start"},
            "says end",
            LABELS,
            1,
        ),
        (rows(f"UTC\n{OURS}", 1, 1), {"zone": "AWST"}, "says UTC", LABELS, 1),
        (rows(f"AEST or AEDT\n{OURS}", 1, 1), {}, "more than one zone", {"zone": "AWST"}, 1),
        (rows(f"Saved at 09:00 UTC\n{OURS}", 1, 1), {}, "mentions UTC", {"zone": "AWST"}, 1),
        (rows(f"NMIs {A} {B}\n{OURS}", 1, 1), {}, "--point", {"point": A}, 1),
        (rows(OURS, *RISING[:25]), {}, "running total", {"accept": "rising-values"}, 1000),
        (rows(OURS, -9999, 1), {}, "--missing -9999", {"missing": "-9999.0"}, None),
        (rows(OURS, -9999, 1), {}, "--accept codes", {"accept": "codes"}, -9999),
        (rows(OURS, -999, -332), {}, "--missing -999", {"missing": -999}, None),
        (rows(OURS, -8888, 20), {}, "--missing -8888", {"missing": -8888}, None),
        (rows(f"Time zone: EST\n{OURS}", 1, 1), {}, "not clearly", {"zone": "AWST"}, 1),
        (rows(f"Local, not UTC\n{OURS}", 1, 1), {}, "mentions UTC", {"zone": "AWST"}, 1),
        (rows(OURS, 99999, 20), {}, "--missing 99999", {"missing": 99999}, None),
        (rows(OURS, -1, 51), {}, "--missing -1", {"missing": -1}, None),
        (rows(OURS, "ERR", 1), {}, '--missing "ERR"', {"missing": "err"}, None),
        (
            rows(f"{OURS},injection_kwh", "3,-1", "3,0"),
            {},
            "are negative",
            {"negative": "injection"},
            2,
        ),
        (
            rows(f"{OURS},injection_kwh", "3,-1", "3,0"),
            {},
            "are negative",
            {"accept": "negatives"},
            4,
        ),
        (
            f"interval_start,channel,withdrawal_kwh\n{PARTS}",
            {},
            "include",
            {"channels": "Peak=ignore"},
            3,
        ),
        (
            f"interval_start,channel,withdrawal_kwh\n{PARTS}",
            {},
            "include",
            {"accept": "overlaps"},
            6,
        ),
        (
            TOTALLED,
            {"unit": "kwh", "channels": CIRCUITS},
            '"site=ignore"',
            {"channels": CIRCUITS | {"Site": "ignore"}},
            3,
        ),
        (f"{OURS}\n{SPRING}", {}, "daylight saving skips", {"zone": "+08:00"}, None),
        (
            TRADING,
            {"date_column": "Trading Date", "stamps": "start"},
            "--day-starts",
            {"day_starts": "8:00"},
            1,
        ),
    ],
    ids=range(24),
)
def test_a_sign_of_misreading_is_refused_until_it_is_answered(
    site, text, flags, words, answer, used
):
    refusal = site.refusal(text, **flags)
    assert words in str(refusal)
    assert all(fault.line for fault in refusal.faults)
    site.load(text, **flags | answer)
    assert site.used() == [used]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (rows("5 MW farm\ninterval_start,V", 1, 1), UNNAMED),
        (rows(f"Saved at 09:00 AWST\n{OURS}", 1, 1), {}),
        (rows(OURS, *RISING[:24]), {}),
        (rows(OURS, -999, -333), {}),
        (rows(OURS, 9999, 3333), {}),
        (rows(OURS, -1, 50), {}),
        (rows(f"{OURS},injection_kwh", "3,-1", "3,1"), {}),
        (days("%d/%m/%Y", "2026-02-03 00:00", 1), {}),
        (days("%d/%m/%y", "2026-02-03 00:00", 2), {}),
    ],
    ids=range(9),
)
def test_a_table_that_is_short_of_any_sign_needs_no_answer(site, text, flags):
    assert site.load(text, **flags).warnings == []


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (rows(f"All times are in UTC\n{OURS}", 1, 2), "08:00"),
        (rows(OURS, 1, 2) + "\nAll times are GMT", "08:00"),
        (rows(OURS, 1, 2) + "\n# Times are UTC", "08:00"),
        (rows(f"Time zone,Australia/Sydney\n{OURS}", 1, 2), "2025-09-30 22:00"),
        (rows(f"Times are in NEM time\n{OURS}", 1, 2), "2025-09-30 22:00"),
        (rows(f"Australian Central Standard Time\n{OURS}", 1, 2), "2025-09-30 22:30"),
        (rows(f"Time zone,Australia/Perth (UTC+8)\n{OURS}", 1, 2), "00:00"),
        (rows(f"{OURS},Time zone", "1,UTC", "2,UTC"), "08:00"),
        (rows(f"{OURS},tz", "1,Australia/Brisbane", "2,Australia/Brisbane"), "2025-09-30 22:00"),
        (f"{OURS},Clock\n2025-10-01 02:00,1,AEST\n2025-10-01 03:30,2,AEDT", "00:00"),
    ],
    ids=range(10),
)
def test_the_zone_that_a_file_names_is_used(site, text, first):
    site.load(text)
    assert site.used(first, 2) == [1, 2]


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
    site.load(rows(f"{heading},withdrawal_kwh", 1, 2), time_column=heading)
    assert site.used("08:00", 2) == [1, 2]


def test_a_file_for_each_direction_is_not_taken_for_a_revision_in_silence(site):
    site.load(table([3, 3]))
    assert not site.load(table([2, -1])).warnings
    site.load(table([4, 4]), force=True)
    assert "has only injection" in str(site.refusal(table([0, 1], column="injection_kwh")))


@pytest.mark.parametrize("start", ["2026-02-01 00:00", "2026-02-11 00:00"])
def test_date_cells_that_excel_has_exchanged_are_refused(site, start):
    cells = (
        time.replace(month=time.day, day=time.month) if time.day < 13 else f"{time:%d/%m/%Y %H:%M}"
        for time in times(48 * 4, 30, start)
    )
    book = workbook([OURS.split(","), *([cell, 1] for cell in cells)])
    assert "day and month exchanged" in str(site.refusal(book))
    assert site.load(book, dates="day-first").new == 48 * 4


def test_dates_that_start_with_two_digits_of_the_year_are_refused(site):
    assert "starts with its year" in str(site.refusal(days("%y/%m/%d", "2026-02-17 00:00", 2)))


def test_hours_without_am_or_pm_are_not_to_be_mended_by_removing_half(site):
    lines = (f"{time:%Y-%m-%d %I:%M},{number}" for number, time in enumerate(times(48)))
    assert "AM or PM" in site.refusal("\n".join([OURS, *lines])).faults[0].remedy


WEATHER = "interval_start,temperature_c"


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        (rows(WEATHER, 30, "M", "***"), [30, None, None]),
        (rows(f"{WEATHER},Quality", "30,Y", "31,N", "32,W"), [30, 31, None]),
        (f"{WEATHER}\n2025-10-01 00:00:10,30\n2025-10-01 00:00:40,32", [31, None, None]),
    ],
)
def test_a_weather_stations_own_marks(site, text, degrees):
    site.load(text, temperatures=True)
    assert site.degrees("00:00", 3) == degrees


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        (rows(WEATHER, 55, 58, 64, 70, 95), None, "Fahrenheit"),
        (rows("interval_start,tempf", 55, 55), "tempf", "Celsius"),
        (rows("interval_start,Temp (°F) avg", 55, 55), "Temp (°F) avg", "Celsius"),
        (rows(f"{WEATHER},Station", "30,One", "20,Two", minutes=10), None, "more than one weather"),
    ],
)
def test_weather_that_is_not_the_sites_in_celsius_is_refused(site, text, column, words):
    assert words in str(site.refusal(text, temperatures=True, value_column=column))


@pytest.mark.parametrize(
    "header", ["Load (kWh),Battery", "Load (kWh),Net (kWh)", "Solar kW,Demand kW", "Peak kW,Cost"]
)
def test_a_heading_is_not_trusted_beside_numbers_that_may_be_the_readings(site, header):
    assert "--value-column" in str(site.refusal(rows(f"interval_start,{header}", "3,1", "3,1")))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Voltage quality", "NN"),
        ("Minutes", (0, 30)),
        ("Duration", (1, 1)),
    ],
)
def test_columns_about_something_else_change_no_reading(site, header, cells):
    site.load(rows(f"{OURS},{header}", *(f"1,{cell}" for cell in cells)))
    assert site.used(count=2) == [1, 1]


def test_a_half_hourly_day_under_five_minute_numbers_is_refused(site):
    header = ",".join(f"V{number}" for number in range(1, 289))
    text = f"Date,{header}\n2025-10-01{',6' * 48}\n2025-10-02{',1' * 288}"
    assert "whole day of longer intervals" in str(site.refusal(text, **KWH))
    stated = f"Date,Interval Length,{header}\n2025-10-01,30{',6' * 48}"
    assert "isn't the start of a 30-minute interval" in str(site.refusal(stated, **KWH))
    assert site.load(text, minutes=5, **KWH).new == 48 + 288


def test_a_day_of_46_values_pushed_left_is_refused_by_name(site):
    text, flags = f"Date,{','.join(CLOCK)}\n2025-10-05", {"stamps": "start", **KWH}
    assert "daylight saving" in str(site.refusal(text + ",1" * 46, **flags))
    site.load(text + ",1" * 4 + ",," + ",1" * 42, zone="Australia/Sydney", **flags)
    assert site.used("2025-10-04 22:00", 47) == [1] * 46 + [None]


def test_half_hours_in_a_five_minute_grid_are_refused_until_their_length_is_given(site):
    text = rows(OURS, *[6, *[""] * 5] * 4, minutes=5)
    assert "one value in each half" in str(site.refusal(text))
    site.load(text, minutes=30)
    assert site.used(count=5) == [6, 6, 6, 6, None]


def test_a_merged_reading_is_refused(site):
    book = openpyxl.load_workbook(
        io.BytesIO(workbook([OURS.split(","), *([t, 6] for t in times(2))]))
    )
    book.worksheets[-1].merge_cells("B2:B3")
    book.save(saved := io.BytesIO())
    assert "count in full in each" in str(site.refusal(saved.getvalue()))
    assert site.load(saved.getvalue(), accept="merged-cells").new == 2


@pytest.mark.parametrize(
    "saved", [workbook, lambda rows: "\n".join(",".join(map(str, row)) for row in rows)]
)
def test_a_pivot_table_has_a_column_for_each_day(site, saved):
    header = ["Row Labels", *(time.date() for time in times(3, 1440)), "Grand Total"]
    body = ([time, 1, 2, 3, 6] for time in [*CLOCK[1:], "00:00"])
    file = saved([["Sum of kWh"], header, *body, ["Grand Total", 48, 96, 144, 288]])
    assert "--unit" in str(site.refusal(file))
    site.load(file, stamps="end", **KWH)
    assert site.used("2025-09-30 23:30", 146) == [None, *[1] * 48, *[2] * 48, *[3] * 48, None]


def test_a_second_channels_title_within_a_table_is_refused(site):
    text = f"Consumption\n{rows(OURS, 1, 1)}\nGeneration\n{OURS}\n{at('01:00')},1"
    assert "another channel's readings" in str(site.refusal(text))


@pytest.mark.parametrize("fraction", ["", "000"])
def test_unix_times(site, fraction):
    site.load(f"{OURS}\n1759248000{fraction},1\n1759249800{fraction},2")
    assert site.used(count=2) == [1, 2]


def test_the_bureaus_purchased_data_has_its_own_qualities_and_a_closing_mark(site):
    header = "interval_start,Air temperature in C,Quality of air temperature,Quality of wind,#"
    text = rows(header, "30,N,W,#", "31,N,W,#")
    site.load(text, temperatures=True, value_column="Air temperature in C")
    assert site.degrees("00:00", 2) == [30, 31]


def test_a_file_whose_nulls_were_stored_as_zeros_is_mended_by_force(site):
    text = rows(f"{OURS},Status,Blank", "1,A,", "0,N,", "1,S,")
    site.load(text, columns={"Status": "ignore"})
    assert "--force" in str(site.refusal(text))
    site.load(text, force=True)
    assert estimated(site, 3) == [False, None, True]
