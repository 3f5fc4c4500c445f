"""These tests import tables as retailers, AEMO and the Bureau of Meteorology lay them out.

The files in FILES have those shapes, and made-up data. SCADA is a generator's output as AEMO
publishes it, for the WEM in the west or the NEM in the east. `counts` gives an import's new,
unchanged, changed and skipped readings. `site` is a contract with one metered point. `site.load`
imports a file with flags as keywords, `site.refusal` returns the refusal of an import, and
`site.used(start, count)` lists each half hour's net kWh withdrawn, by default from midnight on 1
October 2025, with None for a missing reading.
"""

import json
from datetime import datetime
from fractions import Fraction

import pytest
from meter.kit import FILES, A, B, Site, channel, counts, day, nem12, table, warned
from meter.made_up_tables import saved_bytes, times
from meter.test_nem12 import zipped
from openpyxl import Workbook
from shell.conftest import Shell

import ncess
from ncess.intake.meter import batches
from ncess.intake.meter.files import NotReadings

NMI = "8001000055"  # the metered point in FILES

KWH_STARTS = {"unit": "kwh", "stamps": "start"}


def text_of(name):
    """Return the text of one of the sample files."""
    return (FILES / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "totals", "used"),
    [
        ("date-and-time.csv", {"withdrawal": 46, "injection": 4}, [10, 11, 10, 11, None]),
        ("row-per-register.csv", {"E1": 40, "B1": 8}, [8, 8, 8, 8, None]),
        ("both-directions.csv", {"withdrawal": 40, "injection": 8}, [8, 8, 8, 8, None]),
        ("null-value.csv", {"withdrawal": 3}, [1, None, 2]),
    ],
)
def test_a_known_layout_needs_no_flags(tmp_path, name, totals, used):
    site = Site(tmp_path, [NMI])
    rows = ncess.inspect_file(FILES / name).rows
    assert {row["channel"]: row["total_kwh"] for row in rows} == totals
    site.load(FILES / name)
    assert site.used("2026-02-03", len(used)) == used


def test_jemenas_layout_needs_a_zone_only_in_daylight_saving(tmp_path):
    site = Site(tmp_path, [NMI])
    summer = text_of("row-per-day.csv")
    site.load(summer.replace("2026-02-", "2025-07-"))
    assert site.used("2025-07-03", 97) == [*[8] * 96, None]
    assert "--zone" in str(site.refusal(summer))


def test_a_quality_flag_is_stored(tmp_path):
    site = Site(tmp_path, [NMI])
    site.load(FILES / "substituted.csv")
    assert [reading.estimated for reading in site.readings("2026-02-03", 4)] == [True] * 4
    site.load(text_of("row-per-day.csv").replace("04,No", "04,Yes"), zone="AWST")
    assert [reading.estimated for reading in site.readings("2026-02-03 23:30", 2)] == [False, True]


@pytest.mark.parametrize("packed", [False, True])
def test_the_wems_scada_is_megawatt_hours_in_five_minutes(tmp_path, packed):
    site = Site(tmp_path, ["MADEUP_GT1"])
    text = text_of("wem-scada.json")
    plan = site.load(zipped(a_json=json.dumps(json.loads(text))) if packed else text)
    assert counts(plan) == (6, 0, 0, 6)
    assert site.used("2026-02-03 08:00", 7, 5) == [*[-5000] * 6, None]


def test_the_nems_scada_is_megawatts_stamped_at_the_end(tmp_path):
    site = Site(tmp_path, ["MADEUP_GT1"])
    assert not site.load(FILES / "mms-scada.csv").warnings
    expected = [None, *(Fraction(-1000 * mw, 12) for mw in range(60, 66)), None]
    assert site.used("2026-02-03 07:55", 8, 5) == expected  # NEM time, in the WEM


def test_a_zip_of_a_report_for_each_interval_is_one_series(tmp_path):
    comment, header, *data_rows, end = text_of("mms-scada.csv").splitlines(keepends=True)
    prices = "I,DISPATCH,PRICE,1,REGIONID,RRP\nD,DISPATCH,PRICE,1,NSW1,88\n"  # to be passed over
    members = {
        f"{number}_csv": comment + prices + header + row + end
        for number, row in enumerate(data_rows)
    }
    report = ncess.inspect_file(Site(tmp_path).file(zipped(**members)))
    assert report.rows[0]["total_kwh"] == 31250
    assert report.warnings == []

    without_end = Site(tmp_path).file(comment + header + data_rows[0])
    assert "cut short" in ncess.inspect_file(without_end).warnings[0]


@pytest.mark.parametrize(
    ("name", "start", "degrees"),
    [
        ("weather.axf", "13:30", ["33.9", "34.2", "34.8", "35.1"]),
        ("temperature-10-minutes.csv", "14:00", [35, 38]),
        ("temperature-code.csv", "14:00", [36, 36]),
        ("temperature-extra-report.csv", "13:30", [34, "33.6", "34.8", "35.1", "35.3"]),
    ],
)
def test_temperatures_at_any_cadence_make_half_hours(site, name, start, degrees):
    site.load(FILES / name, temperatures=True)
    assert site.degrees(f"2026-02-03 {start}", len(degrees)) == list(map(Fraction, degrees))
    assert ncess.inspect_file(FILES / name).rows[0]["channel"] == "temperature"
    assert site.load(FILES / name, temperatures=True).proposals == {}


@pytest.mark.parametrize(
    ("name", "step"), [("temperature-code.csv", 5), ("temperature-extra-report.csv", 15)]
)
def test_temperatures_stored_at_their_smallest_step_are_mended_by_force(tmp_path, name, step):
    mended, fresh = Site(tmp_path), Site(tmp_path)
    mended.load(FILES / name, temperatures=True, minutes=step)
    assert mended.degrees("2026-02-03 14:00", 2).count(None) == 1
    mended.load(FILES / name, temperatures=True, force=True)
    fresh.load(FILES / name, temperatures=True)
    assert mended.degrees("2026-02-03 13:30", 5) == fresh.degrees("2026-02-03 13:30", 5)


@pytest.mark.parametrize(("revised", "mean"), [([36], 31), ([36, 36], 32)])
def test_revising_part_of_a_half_hours_temperatures_keeps_the_rest(site, revised, mean):
    site.load(table([30] * 6, minutes=5, column="temperature_c"), temperatures=True)
    site.load(table(revised, "00:10", 5, column="temperature_c"), temperatures=True)
    assert site.degrees("00:00", 1) == [mean]


def test_temperatures_stamped_at_the_end_belong_to_the_half_hour_before(site):
    rows = "2025-10-01 00:07:31,30 °C\n2025-10-01 00:30,31\n2025-10-01 00:31,40\n"
    site.load(f"interval_end,temperature_c\n{rows}", temperatures=True)
    assert site.degrees("00:00", 2) == [Fraction(61, 2), 40]


def test_fahrenheit_is_refused(site):
    text = table([50, 51], column="Temp (F)")
    assert "Celsius" in str(site.refusal(text, temperatures=True, value_column="Temp (F)"))


@pytest.mark.parametrize("word", ["null", "NA", "NaN", "-", " N/A "])
def test_a_word_for_no_reading_is_missing(site, word):
    assert warned(site.load(table([1, word, 2])), "missing, not zero")
    assert site.used(count=3) == [1, None, 2]


def test_a_row_of_units_or_a_unit_after_each_value_says_the_unit(tmp_path):
    site = Site(tmp_path, [NMI, A])
    assert site.load(FILES / "units-row.csv").warnings == []
    assert site.used("2026-02-03 11:30", points=[NMI]) == [Fraction("-1250.5")]
    site.load(table(["4 kW", "6kW"], column="load"), value_column="load", positive="withdrawal")
    assert site.used(count=2, points=[A]) == [2, 3]
    assert "in kwh and in mwh" in str(site.refusal(table(["1 MWh", "2 MWh"])))
    assert "in kwh and in mwh" in str(site.refusal(table([1, 2, 3, "4 MWh"])))


def test_a_column_of_units_leaves_out_reactive_energy(site):
    header = "interval_start,value,UOM"
    reactive = ["2025-10-01 00:00,9,kVArh", "2025-10-01 00:30,9,kVArh"]
    active = ["2025-10-01 00:00,2,MWh", "2025-10-01 00:30,2,MWh"]
    flags = {"value_column": "value", "positive": "withdrawal"}
    site.load("\n".join([header, reactive[0], active[0], reactive[1], active[1]]), **flags)
    assert site.used() == [2000]
    refusal = site.refusal("\n".join([header, *reactive]), **flags)
    assert "None of its channels" in str(refusal)


@pytest.mark.parametrize("closing", ["Total,,3", ",Grand total,3", "End of report", "Made by us,,"])
def test_a_closing_row_is_passed_over_aloud(site, closing):
    plan = site.load(f"{table([1, 2])}{closing}\n")
    assert plan.new == 2
    assert warned(plan, "line 4: The row has no time")


def test_a_row_that_has_lost_its_time_is_refused(site):
    assert site.refusal(f"{table([1, 2])}{A},,3\n").faults[0].line == 4


def registers(*streams):
    """Return a table of streams, each given as its channel, its meter and its half-hourly kWh.

    A value of None leaves its row out, and "" leaves it blank.
    """
    lines = []
    for name, meter, values in streams:
        for start, value in zip(times(len(values)), values, strict=True):
            if value is not None:
                lines.append(f"{name},{meter},{start},{value}\n")
    return f"Stream,Meter,interval_start,kWh\n{''.join(lines)}"


REGISTER_FLAGS = {"channel_column": "Stream", "value_column": "kWh", "unit": "kwh"}


@pytest.mark.parametrize(
    ("rows", "used"),
    [
        ([("Consumption", 1, [5, 5]), ("Controlled load", 1, [2, None])], [7, None]),
        ([("Consumption", 1, [5, 5]), ("Solar", 1, [None, 1])], [5, 4]),
        ([("Consumption", 1, [5, 5]), ("Solar", 1, ["", 1])], [None, 4]),
        ([("Consumption", 1, [5, 5]), ("Solar", 1, ["", ""])], [None, None]),
        ([("Peak", 1, [5, None]), ("Off-peak", 1, [None, 6])], [5, 6]),
        ([("E1", 1, [5, None]), ("E1", 2, [None, 6])], [5, 6]),
        ([("E1", 1, [5, 5, 5]), ("E1", 2, [5, None, 5])], [10, None, 10]),
        ([("E1", 1, [5, 5]), ("B1", 1, [1, None]), ("Q1", 1, [9, 9])], [4, None]),
    ],
)
def test_channels_add_up_and_one_that_lacks_a_value_leaves_it_missing(site, rows, used):
    site.load(registers(*rows), **REGISTER_FLAGS)
    assert site.used(count=len(used)) == used


def test_import_and_export_are_never_guessed(site):
    text = registers(("Import", 1, [5, 5]), ("Export", 1, [1, 1]))
    for flags in {}, {"positive": "withdrawal"}:
        assert '--channel "Import=withdrawal"' in str(site.refusal(text, **REGISTER_FLAGS, **flags))
    site.load(text, **REGISTER_FLAGS, channels=["import=withdrawal", "Export=injection"])
    assert site.used() == [4]


def test_a_negative_generation_is_not_turned_round_twice(site):
    text = registers(("Consumption", 1, [5, 5]), ("Generation", 1, [-1, 0]))
    site.load(text, **REGISTER_FLAGS, positive="withdrawal")
    assert site.used() == [4]


def test_a_tables_registers_revise_the_same_channels_of_nem12(site):
    site.load(nem12(channel("E1"), day(5), channel("B1"), day(1)))
    assert counts(site.load(registers(("7#E1", 1, [5, 8])), **REGISTER_FLAGS)) == (0, 1, 1, 0)
    assert site.used(count=2) == [4, 7]


def test_a_second_column_of_readings_is_not_left_out_in_silence(site):
    text = "interval_start,Usage,Solar\n2025-10-01 00:00,5,1\n2025-10-01 00:30,5,1\n"
    flags = {"value_column": "Usage", "unit": "kwh", "positive": "withdrawal"}
    assert '"Solar" could be readings' in str(site.refusal(text, **flags))
    site.load(text, channels={"Solar": "injection"}, **flags)
    assert site.used() == [4]


def test_a_row_of_times_is_read_whole_whatever_column_is_named(tmp_path):
    site = Site(tmp_path, [NMI])
    flags = {"time_column": "DATE", "value_column": "00:00 - 00:30", "minutes": 30, "zone": "AWST"}
    plan = site.load(FILES / "row-per-day.csv", positive="withdrawal", **KWH_STARTS, **flags)
    assert plan.new == 96


def test_ranges_of_times_may_be_in_any_order(site):
    text = "Date,01:30 - 02:00,01:00 - 01:30,00:30 - 01:00,00:00 - 00:30\n2025-10-01,4,3,2,1\n"
    site.load(text, unit="kwh", positive="withdrawal", stamps="end")
    assert site.used(count=4) == [1, 2, 3, 4]


def test_a_channel_that_contradicts_the_header_is_refused_until_named(site):
    text = registers(("B1", 1, [5, 5]))  # B1 is the standard name for injection
    flags = {**REGISTER_FLAGS, "positive": "withdrawal"}
    assert '--channel "B1=injection"' in str(site.refusal(text, **flags))
    site.load(text, channels={"B1": "injection"}, **flags)
    assert site.used() == [-5]


def test_a_second_row_of_the_header_is_part_of_it(site):
    assert not site.load(table([1, 2]).replace("\n", "\n,UTC,net\n", 1)).warnings
    assert site.used("08:00", 2) == [1, 2]


def test_a_workbooks_row_of_times_may_end_at_midnight(site):
    book = Workbook()
    book.active.append(["Date", *(end.time() for end in times(48, start="00:30"))])
    book.active.append([datetime(2025, 10, 1), *range(48)])

    site.load(
        saved_bytes(book), unit="kwh", positive="withdrawal", stamps="end", accept="rising-values"
    )
    assert site.used(count=49) == [*range(48), None]


def test_a_day_of_hours_is_never_spread(site):
    text = f"Date,{','.join(f'{hour}:00' for hour in range(24))}\n2025-10-01{',1' * 24}\n"
    assert "never spread" in str(site.refusal(text, positive="withdrawal", **KWH_STARTS))


def test_a_hidden_nem12_sheet_is_read_aloud(site):
    book = Workbook()
    sheet = book.create_sheet("Data")
    sheet.sheet_state = "hidden"
    for line in nem12(channel(), day()).splitlines():
        sheet.append(line.split(","))

    assert warned(site.load(saved_bytes(book)), "[Data]: The sheet is hidden")


@pytest.mark.parametrize("quote", ["", '"'])
def test_rows_past_the_first_chunk_keep_their_values_and_lines(tmp_path, monkeypatch, quote):
    """Text is read in chunks, and those after the first go through a quicker parser."""
    monkeypatch.setattr(batches, "LINE_CHARACTERS", 100)  # which is also the size of a chunk
    site = Site(tmp_path, [A, B])
    values = [f"{quote}{number}{quote}" for number in range(30)]
    text = table(values) + "\n" + table(values, point=B)
    site.load(text, accept="rising-values")
    assert site.used(count=30) == list(range(0, 60, 2))

    with_bad_values = text.replace(f",{values[20]}\n", f",{quote}x{quote}\n")
    assert [fault.line for fault in site.refusal(with_bad_values).faults] == [22, 54]

    with_a_late_line_end = table(values).replace(f"{values[20]}\n{A},", f"{values[20]},{A}\n")
    assert site.refusal(with_a_late_line_end).faults[0].line == 22


def test_a_layout_file_keeps_flags_and_gives_way_to_them(tmp_path, capsys):
    data = tmp_path / "a.csv"
    data.write_text("When,In,Out\n02/01/2026 0:00,5,1\n", encoding="utf-8")
    layout = tmp_path / "portal.yaml"
    layout.write_text(
        "time-column: When\nchannel: {In: withdrawal, Out: injection}\nunit: MWh\n"
        "stamps: start\nminutes: 30\ndates: month-first\n",
        encoding="utf-8",
    )
    command = f"inspect '{data}' --layout '{layout}' --unit kwh --format csv"
    assert ",withdrawal,1,5,2026-02-01," in Shell(capsys)(command).out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit: kwh\ntime_colum: When\n", "line 2, time_colum: .* Did you mean time-column"),
        ("unit: kwh\nzone: Sydney\n", "line 2, zone: .* Did you mean Australia/Sydney"),
        ("unit: [kwh]\n", "Give one value"),
        ("- unit\n", "isn't a layout"),
    ],
)
def test_a_faulty_layout_file_is_refused_by_line(site, text, words):
    path = site.folder / "layout.yaml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(ncess.Refusal, match=words):
        ncess.MeterLayout.read(path)


def test_a_table_of_something_else_is_told_from_a_faulty_one(site):
    assert isinstance(site.refusal("Outage,From\n1,2025-10-01\n"), NotReadings)
    assert not isinstance(site.refusal(table([1, "x"])), NotReadings)
