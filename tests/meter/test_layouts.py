"""Tables as portals, AEMO and the Bureau lay them out. All the data is made up."""

import io
import json
from datetime import datetime, time, timedelta
from fractions import Fraction

import pytest
from meter.kit import FILES, A, B, Site, at, channel, counts, day, nem12, table, warned
from meter.test_nem12 import zipped
from openpyxl import Workbook
from shell.conftest import Shell

import ncess
from ncess.intake.meter import batches
from ncess.intake.meter.files import NotReadings

NMI = "8001000055"
HALVES = ("00", "30"), ("30", "00")
KWH_STARTS = {"unit": "kwh", "stamps": "start"}


def text_of(name):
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
    site, rows = Site(tmp_path, [NMI]), ncess.inspect_file(FILES / name).rows
    assert {row["channel"]: row["total_kwh"] for row in rows} == totals
    site.load(FILES / name)
    assert site.used("2026-02-03", len(used)) == used


def test_jemenas_layout_needs_a_zone_only_in_daylight_saving(tmp_path):
    site, summer = Site(tmp_path, [NMI]), text_of("row-per-day.csv")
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
    site, text = Site(tmp_path, ["MADEUP_GT1"]), text_of("wem-scada.json")
    plan = site.load(zipped(a_json=json.dumps(json.loads(text))) if packed else text)
    assert counts(plan) == (6, 0, 0, 6)
    assert site.used("2026-02-03 08:00", 7, 5) == [*[-5000] * 6, None]


def test_the_nems_scada_is_megawatts_stamped_at_the_end(tmp_path):
    site = Site(tmp_path, ["MADEUP_GT1"])
    assert not site.load(FILES / "mms-scada.csv").warnings
    expected = [None, *(Fraction(-1000 * mw, 12) for mw in range(60, 66)), None]
    assert site.used("2026-02-03 07:55", 8, 5) == expected  # NEM time, in the WEM


def test_a_zip_of_a_report_for_each_interval_is_one_series(tmp_path):
    top, header, *data, end = text_of("mms-scada.csv").splitlines(keepends=True)
    other = "I,DISPATCH,PRICE,1,REGIONID,RRP\nD,DISPATCH,PRICE,1,NSW1,88\n"
    members = {f"{n}_csv": top + other + header + row + end for n, row in enumerate(data)}
    report = ncess.inspect_file(Site(tmp_path).file(zipped(**members)))
    assert (report.rows[0]["total_kwh"], report.warnings) == (31250, [])
    assert (
        "cut short" in ncess.inspect_file(Site(tmp_path).file(top + header + data[0])).warnings[0]
    )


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
    assert site.degrees(f"2026-02-03 {start}", len(degrees)) == [*map(Fraction, degrees)]
    assert ncess.inspect_file(FILES / name).rows[0]["channel"] == "temperature"
    assert site.load(FILES / name, temperatures=True).proposals == {}


@pytest.mark.parametrize("name", ["temperature-code.csv", "temperature-extra-report.csv"])
def test_temperatures_stored_at_their_smallest_step_are_mended_by_force(tmp_path, name):
    mended, fresh = Site(tmp_path), Site(tmp_path)
    mended.load(FILES / name, temperatures=True, minutes=5 if "code" in name else 15)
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
    rows = [f"2025-10-01 00:{m},{cells}\n" for m in ("00", "30") for cells in ("9,kVArh", "2,MWh")]
    flags = {"value_column": "value", "positive": "withdrawal"}
    site.load(f"interval_start,value,UOM\n{''.join(rows)}", **flags)
    assert site.used() == [2000]
    refusal = site.refusal(f"interval_start,value,UOM\n{''.join(rows[::2])}", **flags)
    assert "None of its channels" in str(refusal)


@pytest.mark.parametrize("closing", ["Total,,3", ",Grand total,3", "End of report", "Made by us,,"])
def test_a_closing_row_is_passed_over_aloud(site, closing):
    plan = site.load(f"{table([1, 2])}{closing}\n")
    assert (plan.new, warned(plan, "line 4: The row has no time")) == (2, True)


def test_a_row_that_has_lost_its_time_is_refused(site):
    assert site.refusal(f"{table([1, 2])}{A},,3\n").faults[0].line == 4


def registers(*rows):
    """Each row is a channel, a meter and its values from midnight. None leaves a row out."""
    lines = [
        f"{name},{meter},{at('00:00') + timedelta(minutes=30 * n)},{value}\n"
        for name, meter, values in rows
        for n, value in enumerate(values)
        if value is not None
    ]
    return f"Stream,Meter,interval_start,kWh\n{''.join(lines)}"


STREAMS = {"channel_column": "Stream", "value_column": "kWh", "unit": "kwh"}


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
    site.load(registers(*rows), **STREAMS)
    assert site.used(count=len(used)) == used


def test_import_and_export_are_never_guessed(site):
    text = registers(("Import", 1, [5, 5]), ("Export", 1, [1, 1]))
    for flags in {}, {"positive": "withdrawal"}:
        assert '--channel "Import=withdrawal"' in str(site.refusal(text, **STREAMS, **flags))
    site.load(text, **STREAMS, channels=["import=withdrawal", "Export=injection"])
    assert site.used() == [4]


def test_a_negative_generation_is_not_turned_round_twice(site):
    text = registers(("Consumption", 1, [5, 5]), ("Generation", 1, [-1, 0]))
    site.load(text, **STREAMS, positive="withdrawal")
    assert site.used() == [4]


def test_a_tables_registers_revise_the_same_channels_of_nem12(site):
    site.load(nem12(channel("E1"), day(5), channel("B1"), day(1)))
    assert counts(site.load(registers(("7#E1", 1, [5, 8])), **STREAMS)) == (0, 1, 1, 0)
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
    assert (
        site.load(FILES / "row-per-day.csv", positive="withdrawal", **KWH_STARTS, **flags).new == 96
    )


def test_ranges_of_times_may_be_in_any_order(site):
    times = [f"{hour:02}:{m} - {hour + (m == '30'):02}:{n}" for hour in (0, 1) for m, n in HALVES]
    text = f"Date,{','.join(times[::-1])}\n2025-10-01,4,3,2,1\n"
    site.load(text, unit="kwh", positive="withdrawal", stamps="end")
    assert site.used(count=4) == [1, 2, 3, 4]


def test_a_channel_that_contradicts_the_header_is_refused_until_named(site):
    text, flags = registers(("B1", 1, [5, 5])), {**STREAMS, "positive": "withdrawal"}
    assert '--channel "B1=injection"' in str(site.refusal(text, **flags))
    site.load(text, channels={"B1": "injection"}, **flags)
    assert site.used() == [-5]


def test_a_second_row_of_the_header_is_part_of_it(site):
    assert not site.load(table([1, 2]).replace("\n", "\n,UTC,net\n", 1)).warnings
    assert site.used("08:00", 2) == [1, 2]


def test_a_workbooks_row_of_times_may_end_at_midnight(site):
    book = Workbook()
    book.active.append(["Date", *(time(*divmod(30 * n % 1440, 60)) for n in range(1, 49))])
    book.active.append([datetime(2025, 10, 1), *range(48)])
    book.save(saved := io.BytesIO())
    site.load(
        saved.getvalue(), unit="kwh", positive="withdrawal", stamps="end", accept="rising-values"
    )
    assert site.used(count=49) == [*range(48), None]


def test_a_day_of_hours_is_never_spread(site):
    text = f"Date,{','.join(f'{h}:00' for h in range(24))}\n2025-10-01{',1' * 24}\n"
    assert "never spread" in str(site.refusal(text, positive="withdrawal", **KWH_STARTS))


def test_a_hidden_nem12_sheet_is_read_aloud(site):
    book = Workbook()
    sheet = book.create_sheet("Data")
    sheet.sheet_state = "hidden"
    for line in nem12(channel(), day()).splitlines():
        sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    assert warned(site.load(saved.getvalue()), "[Data]: The sheet is hidden")


@pytest.mark.parametrize("mark", ["", '"'])
def test_rows_past_the_first_chunk_keep_their_values_and_lines(tmp_path, monkeypatch, mark):
    monkeypatch.setattr(batches, "LINE_CHARACTERS", 100)
    site, values = Site(tmp_path, [A, B]), [f"{mark}{n}{mark}" for n in range(30)]
    text = table(values) + "\n" + table(values, point=B)
    site.load(text, accept="rising-values")
    assert site.used(count=30) == [*range(0, 60, 2)]
    faults = site.refusal(text.replace(f",{values[20]}\n", f",{mark}x{mark}\n")).faults
    assert [fault.line for fault in faults] == [22, 54]
    uneven = table(values).replace(f"{values[20]}\n{A},", f"{values[20]},{A}\n")
    assert site.refusal(uneven).faults[0].line == 22


def test_a_layout_file_keeps_flags_and_gives_way_to_them(tmp_path, capsys):
    (data := tmp_path / "a.csv").write_text("When,In,Out\n02/01/2026 0:00,5,1\n", encoding="utf-8")
    (layout := tmp_path / "portal.yaml").write_text(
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
    (path := site.folder / "layout.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(ncess.Refusal, match=words):
        ncess.MeterLayout.read(path)


def test_a_table_of_something_else_is_told_from_a_faulty_one(site):
    assert isinstance(site.refusal("Outage,From\n1,2025-10-01\n"), NotReadings)
    assert not isinstance(site.refusal(table([1, "x"])), NotReadings)
