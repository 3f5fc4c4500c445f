"""`report readings`: each reading in force, where it came from, and what it replaced."""

import json
import tracemalloc
from codecs import BOM_UTF8
from random import Random

import openpyxl
import pytest
from meter.kit import KWH, A, B, at, channel, day, nem12, table
from support import TERMS

import ncess
from ncess import render
from ncess.queries.options import ViewOptions
from ncess.render import streamed

LATER = "20251005030000"


@pytest.fixture
def load(store, tmp_path):
    store.append([{**TERMS, "connection_points": [A, B]}], contract="C")

    def load(text, name="first.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        store.import_meter("C", tmp_path / name, **options)

    return load


def lines(store, columns, **options):
    rows = store.report("readings", "C", **options).rows
    return [" ".join(str(row[name]) for name in columns.split()) for row in rows]


def test_a_points_channels_are_netted_at_the_length_of_the_longest(store, load):
    load(nem12(channel(), day(10), channel("B1", minutes=5), day(1, quality="E52", count=288)))
    report = store.report("readings", "C")
    assert {*lines(store, "minutes injection_kwh channels quality file replaced_kwh")} == {
        "30 -4 ['B1', 'E1'] estimated first.csv None"
    }
    assert report.summary == {"readings": 48, "injection_kwh": -192, "estimated": 48}


def test_a_revision_shows_its_file_and_what_it_replaced_until_it_is_retracted(store, load):
    load(nem12(channel(), day(10), channel("B1"), day(1)))
    load(nem12(channel(), day([7, 10], updated=LATER)), "second.csv", at="2025-10-05")
    load(nem12(channel(), day([6, 10], updated="20251006030000")), "third.csv", at="2025-10-06")
    figures = "injection_kwh replaced_kwh file events"
    assert lines(store, figures)[:2] == [
        "-5 -6 first.csv, third.csv ['v2', 'v4']",
        "-9 None first.csv ['v2']",
    ]
    assert lines(store, figures, as_at="2025-10-04")[0] == "-9 None first.csv ['v2']"
    store.append([{"type": "EventRetracted", "target": "v3", "reason": "Wrong"}], contract="C")
    assert lines(store, figures)[0].startswith("-5 -9 ")


def test_a_half_hour_replaces_the_sum_of_its_five_minutes(store, load):
    load(table([1] * 12, minutes=5))
    load(table([9]), "mend.csv", layout=ncess.MeterLayout(minutes=30))
    assert lines(store, "minutes injection_kwh replaced_kwh")[:2] == ["30 -9 -6", "5 -1 None"]


def test_an_interval_that_a_channel_lacks_or_that_has_not_ended_has_no_reading(store, load):
    nulls = day("", date="20251002", quality="N")
    third = day(1, date="20251003")
    load(nem12(channel(), day(), nulls, third, channel("B1"), day(), day(date="20251002"), third))
    assert lines(store, "start", from_="2025-10-02", to="2025-10-02") == []
    assert store.report("readings", "C", from_="2025-10-04").summary["injection_kwh"] is None
    assert len(lines(store, "start", as_at="2025-10-01 00:59")) == 1
    assert len(lines(store, "start", as_at="2025-10-01 01:00")) == 2


def test_one_point_can_be_chosen_in_one_contract_or_in_all(store, load):
    load(nem12(channel(), day(1), channel(nmi=B), day(2)))
    assert lines(store, "point")[:3] == [A, B, A]
    assert {*lines(store, "point injection_kwh", point=B)} == {f"{B} -2"}
    assert store.report("readings", point=B).summary["injection_kwh"] == -96


@pytest.mark.parametrize("seed", range(5))
def test_whatever_is_laid_over_what_the_readings_add_up_to_the_meters(store, load, seed):
    random = Random(seed)
    for number in range(8):
        minutes, point = random.choice([5, 15, 30]), [A, B][number % 2]
        values = [random.randrange(-9, 99) for _ in range(1440 // minutes)]
        if number < 2 or random.random() < 0.4:
            rows = day([*map(abs, values)], updated=f"2025101{number}030000", count=len(values))
            text = nem12(channel(random.choice(["E1", "B1"]), point, minutes), rows)
        else:
            text = table(values[:8], f"0{number}:00", minutes, point=point)
        load(text, f"{number}.csv", layout=ncess.MeterLayout(minutes=minutes), force=True)
    meter = store._viewpoint("C", ViewOptions()).replay.meter
    for point in (A, B):
        halves = [[] for _ in range(48)]
        for row in store.report("readings", "C", point=point).rows:
            halves[row["start"].hour * 2 + row["start"].minute // 30].append(row)
        whole = [rows if sum(row["minutes"] for row in rows) == 30 else None for rows in halves]
        expected = meter.readings(frozenset({point}), at("00:00"), at("2025-10-02"), 30)
        totals = [rows and sum(row["injection_kwh"] for row in rows) * KWH for rows in whole]
        assert totals == [reading and reading.joules for reading in expected]


@pytest.fixture
def long(store, load, monkeypatch):
    """A report of three days, as it is when held and when streamed."""
    load(table(range(144)[::-1]), "é.csv")
    monkeypatch.setattr(streamed, "MOST_HELD", 144)
    held = store.report("readings", "C")
    monkeypatch.setattr(streamed, "MOST_HELD", 143)
    return held, store.report("readings", "C")


def test_streamed_rows_are_the_same_rows_however_they_are_read(long, tmp_path):
    held, lazy = long
    assert isinstance(held.rows, list)
    assert not isinstance(lazy.rows, list)
    assert [*lazy.rows] == held.rows
    for where in (0, 48, -1, slice(47, 50), slice(140, 200), slice(None, None, -7), slice(5, 5)):
        assert lazy.rows[where] == held.rows[where]
    assert json.loads(lazy.to_json())["rows"] == json.loads(held.to_json())["rows"]
    lazy.save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == BOM_UTF8 + held.render("csv").encode()


def sheets_of(path):
    """Return each sheet's cells with their formats, and its filter, frozen rows and widths."""
    return {
        sheet.title: (
            [[(cell.value, cell.number_format, cell.quotePrefix) for cell in row] for row in sheet],
            (sheet.auto_filter.ref, sheet.freeze_panes, sheet.print_title_rows),
            {letter: column.width for letter, column in sheet.column_dimensions.items()},
        )
        for sheet in openpyxl.load_workbook(path)
    }


@pytest.mark.parametrize("rows_in_a_sheet", [100, 1_000])
def test_a_streamed_workbook_has_the_same_cells_and_leaves_no_files(
    long, tmp_path, monkeypatch, rows_in_a_sheet
):
    held, lazy = long
    monkeypatch.setattr("ncess.render.xlsx_writer.ROWS_IN_A_SHEET", rows_in_a_sheet)
    monkeypatch.setattr("ncess.render.xlsx_writer.ROWS_MEASURED", 7)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    held.save(tmp_path / "held.xlsx")
    lazy.save(tmp_path / "lazy.xlsx")
    assert sheets_of(tmp_path / "lazy.xlsx") == sheets_of(tmp_path / "held.xlsx")
    assert render.render(lazy, "xlsx") == (tmp_path / "lazy.xlsx").read_bytes()
    assert not any(scratch.iterdir())


def test_a_streamed_workbook_is_refused_without_a_temporary_folder(long, tmp_path, monkeypatch):
    _, lazy = long
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(ncess.Refusal, match="couldn't be built in the temporary folder"):
        lazy.save(tmp_path / "out.xlsx")


def test_what_cannot_stream_says_so(long, tmp_path, monkeypatch):
    _, lazy = long
    monkeypatch.setattr(render, "ROWS_SHOWN", 10)
    assert "CUT SHORT: these are the first 10 rows of 144" in lazy.render()
    monkeypatch.setattr(render, "MOST_ROWS_IN_A_WORKBOOK", 144)
    lazy.save(tmp_path / "out.xlsx")
    monkeypatch.setattr(render, "MOST_ROWS_IN_A_WORKBOOK", 143)
    with pytest.raises(ncess.Refusal, match="It has 144 rows"):
        lazy.save(tmp_path / "out.xlsx")


@pytest.mark.parametrize("format", ["csv", "json"])
def test_saving_more_rows_takes_no_more_memory(store, load, tmp_path, monkeypatch, format):
    monkeypatch.setattr(streamed, "MOST_HELD", 0)
    monkeypatch.setattr(streamed, "ROWS_A_BATCH", 50)
    load(table([1] * 48 * 40))

    def peak(last):
        report = store.report("readings", "C", to=last)
        tracemalloc.start()
        report.save(tmp_path / f"out.{format}")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak("2025-10-01")  # which imports the format's module
    assert peak("2025-11-09") < 1.5 * peak("2025-10-10")
