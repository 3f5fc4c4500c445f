"""Tests of reading NEM12 meter files, as providers, portals and spreadsheets write them.

A `site` is a history of imports without a store: `load` imports files, and `used` gives the net kWh
used in each half hour, or None if it is missing. `nem12`, `channel` (a 200 row), `day` (a 300 row)
and `table` write made-up files, for 1 October 2025 unless told otherwise. `counts` gives an
import's (new, unchanged, changed, skipped) readings.
"""

import io
import zipfile
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from meter.kit import A, B, Site, channel, counts, day, nem12, warned
from openpyxl import Workbook

import ncess
from ncess.intake.meter import batches, incoming

CLEAN = nem12(channel(), day(["0.5", "1.25", 2]))


def zipped(**members):
    """Return a zip of these contents. A keyword such as a_csv names the member a.csv."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            undated = zipfile.ZipInfo(name.replace("_", "."))
            archive.writestr(undated, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def in_xml(text):
    """Wrap NEM12 text in an aseXML message."""
    return (
        '<?xml version="1.0"?>\n<ase:aseXML xmlns:ase="urn:aseXML:r25"><Transactions>\n'
        f"<CSVIntervalData>{text}</CSVIntervalData></Transactions></ase:aseXML>"
    )


def in_workbook(text):
    """Return NEM12 text as a spreadsheet would save it, with its numerals turned into numbers."""
    book = Workbook()
    for line in text.splitlines():
        cells = line.split(",")
        book.active.append([float(cell) if cell[:1].isdigit() else cell or None for cell in cells])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def each_line(change):
    """Return the clean file with a change made to every line."""
    return "\n".join(map(change, CLEAN.splitlines()))


# Each of these holds the same readings as the clean file.
SAVED_AS = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded": each_line(lambda line: line + "," * 20),
    "spaced": CLEAN.replace(",", " , "),
    "short rows": CLEAN.replace(",,,20251002030000,", "").replace("30,\n", "30\n"),
    "no quality": CLEAN.replace(",A,,,", ",,,,"),
    "lower case": CLEAN.lower(),
    "bare point": CLEAN.replace("0.5", ".5"),
    "exponent": CLEAN.replace("0.5", "5E-01"),
    "spoilt time": CLEAN.replace("20251002030000", "2.03E+13"),
    "reason with commas": CLEAN.replace(",A,,,", ',A,0,"Fault, 2 phases, reset",'),
    "reason with bare commas": CLEAN.replace(",A,,,", ",A,0,Fault, 2 phases,"),
    "data frame": CLEAN.replace("00,", "00.0,", 2).replace("300,20251001", "300.0,20251001.0"),
    "no header": CLEAN.partition("\n")[2],
    "title": f"Interval data for our site\n\n{CLEAN}",
    "after the end": CLEAN.replace("200,", "900\n200,"),
    "zipped": zipped(METER_CSV=CLEAN, readme_txt="Your data.", notes_pdf="%PDF-"),
    "zipped without a name": zipped(**{"": CLEAN}),
    "zipped twice": zipped(inner_zip=zipped(meter=CLEAN)),
    "aseXML": in_xml(CLEAN),
    "aseXML, indented and zipped": zipped(
        a_xml=in_xml("<![CDATA[\n" + each_line("  {}".format) + "]]>")
    ),
    "workbook": in_workbook(CLEAN),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_gives_the_same_readings_however_it_was_saved(site, form):
    assert counts(site.load(SAVED_AS[form])) == (48, 0, 0, 0)
    assert site.used(count=48) == [Fraction("0.5"), Fraction("1.25"), *[2] * 46]


def test_net_injection_is_the_b_channels_less_the_e_channels(site):
    rows = [channel("E1"), day(5), channel("E2", unit="Wh"), day(500)]
    rows += [channel("B1", unit="MWH"), day("0.002"), channel("Q1", unit="kVArh"), day(9)]
    assert site.load(nem12(*rows)).warnings == []
    assert site.used() == [Fraction("3.5")]


@pytest.mark.parametrize("suffix", ["N1", "F1", "Q2"])
def test_a_channel_that_is_no_more_load_is_left_out_with_a_warning(site, suffix):
    assert warned(site.load(nem12(channel(suffix), day(4), channel(), day(5))), "only E and B")
    assert site.used() == [5]


@pytest.mark.parametrize("suffix", ["N2", "41"])
def test_other_active_energy_is_refused_until_it_is_ignored(site, suffix):
    file = nem12(channel(), day(5), channel(suffix), day(4))
    (fault,) = site.refusal(file).faults
    assert (fault.line, f"--channel {suffix}=ignore" in fault.remedy) == (4, True)
    assert site.load(file, channels={suffix: "ignore"}).warnings == []
    assert site.used() == [5]


def test_a_negative_value_is_missing_and_zero_is_a_reading(site):
    plan = site.load(nem12(channel(), day(["-0.001", 0, "-0", "0.001", -9999, 1])))
    assert (plan.new, warned(plan, "negative")) == (46, True)
    assert site.used(count=6) == [None, 0, 0, Fraction("0.001"), None, 1]


def test_a_negative_value_in_one_channel_leaves_the_point_missing(site):
    site.load(nem12(channel(), day(5), channel("B1"), day([-1, 1, -1, 1, -1])))
    assert site.used(count=48) == [None, 4, None, 4, *[None] * 44]


def test_a_day_with_no_quality_counts_as_estimated(site):
    assert warned(site.load(nem12(channel(), day(5, quality=""))), "count as estimates")
    assert (site.used(), site.readings()[0].estimated) == ([5], True)


def test_400_rows_give_the_quality_that_a_day_lacks(site):
    assert site.load(nem12(channel(), day(5, quality=""), "400,1,48,A,,")).warnings == []
    assert not site.readings()[0].estimated


def test_a_title_that_names_a_zone_is_refused_until_the_zone_is_given(site):
    file = f"Our site\nTimes are in UTC\n{CLEAN}"
    (fault,) = site.refusal(file).faults
    assert (fault.line, "--zone" in fault.remedy) == (2, True)
    site.load(file, zone="UTC")
    assert site.used("07:30", 2) == [None, Fraction("0.5")]


def test_finer_readings_add_up_and_coarser_ones_are_never_spread(site):
    rows = [channel(minutes=5), day(1, count=288)]
    rows += [channel(minutes=15), day(1, "20251002", count=96), channel(), day(1, "20251003")]
    site.load(nem12(*rows))
    assert site.used("23:30", 2) == [6, 2]
    assert site.used("2025-10-02 23:30", 2) == [2, 1]
    assert site.used("23:55", 2, minutes=5) == [1, None]


def test_nulls_and_blanks_are_missing_and_estimates_are_marked(site):
    ranges = ["400,1,2,A,,", "400,3,3,N,,", "400,4,4,E52,,", "400,5,5,S14,1,", "400,6,6,F14,1,"]
    plan = site.load(nem12(channel(), day([1, "", 1], quality="V"), *ranges, "400,7,48,A,,"))
    assert (plan.new, warned(plan, "not zeros")) == (46, True)
    marks = [reading and reading.estimated for reading in site.readings(count=7)]
    assert marks == [False, None, None, True, True, True, False]


@pytest.mark.parametrize(
    ("rows", "line", "words"),
    [
        ([channel(), day(count=47)], 3, "47 values"),
        ([channel(), day(count=49)], 3, "49 values"),
        ([channel(), day(count=47, quality="")], 3, "no quality"),
        ([channel(), day(count=49, quality="")], 3, "no quality"),
        ([channel(), day([1, "abc", 1])], 3, "interval 2"),
        ([channel(), day([1, "NaN", 1])], 3, "not a number"),
        ([channel(), day([1, ".", 1])], 3, "not a number"),
        ([channel(), day([1, "1.2.3", 1])], 3, "interval 2"),
        ([channel(), day([1, "N", 1])], 3, "1 values"),
        ([channel(), day(["", "N", 1])], 3, "past its last field"),
        ([channel(), day(quality="X")], 3, "quality"),
        ([channel(), day(date="20250231")], 3, "calendar"),
        ([channel(), day() + day(date="20251002")], 3, "past its last field"),
        ([channel() + day(), day(date="20251002")], 2, "past its last field"),
        ([channel(), day(quality="V")], 3, "no 400 rows"),
        ([channel(), day(quality="V"), "400,1,47,A,,"], 4, "interval 48"),
        ([channel(), day(quality="V"), "400,1,49,A,,"], 4, "range"),
        ([channel(), day(quality="V"), "400,1,24,A,,", "400,24,48,A,,"], 5, "overlap"),
        ([channel(), "400,1,48,A,,", day()], 3, "No 300 row"),
        ([channel(minutes=10), day(count=144)], 2, "5, 15 or 30"),
        ([channel(unit="kW"), day()], 2, "kWh"),
        ([channel(nmi="8.001E+09"), day()], 2, "spreadsheet"),
        ([channel(), day(), "600,1"], 4, "isn't a NEM12 record"),
        ([channel(), day(1), day(2)], 4, "other values at line 3"),
        ([channel(), day(1), day(2, updated="2.03E+13")], 4, "other values"),
        ([channel(), day(2), channel(minutes=15), day(1, count=96)], 5, "other values"),
    ],
)
def test_a_faulty_row_is_refused_by_line_and_alone(site, rows, line, words):
    (fault,) = site.refusal(nem12(*rows)).faults
    assert fault.line == line
    assert words in str(fault)


def test_every_fault_of_every_file_is_listed(site):
    first = nem12(channel(), day(["x", 1]), day(count=3, date="20251002"))
    faults = site.refusal(first, "", nem12(day())).faults
    assert [(f.file[-5], f.line) for f in faults] == [("0", 3), ("0", 4), ("1", None), ("2", 2)]


def test_a_line_inside_asexml_is_the_files_own(site):
    assert site.refusal(in_xml(nem12(channel(), day(count=3)))).faults[0].line == 5


def test_a_file_cut_within_its_last_value_is_refused(site):
    assert "stops within" in str(site.refusal(nem12(channel(), day(125)).partition("5,A")[0]))


@pytest.mark.parametrize("others", [[5], ["0~5", "0.5"]])
def test_a_comma_that_could_be_either_mark_is_refused(site, others):
    text = nem12(channel(), day(["1~234", *others])).replace(",", ";").replace("~", ",")
    assert site.refusal(text).faults[0].field == "interval 1"


@pytest.mark.parametrize("order", [1, -1])
def test_within_a_file_the_later_update_time_wins(site, order):
    days = [day(1, updated="202510020300"), day(2, updated="20251002030001")]
    assert warned(site.load(nem12(channel(), *days[::order])), "newer version")
    assert site.used() == [2]


def test_a_meter_swapped_at_noon_may_give_each_half_of_its_day_a_row(site):
    morning, afternoon = day([*[1] * 24, ""]), day([*[""] * 48, 2], count=96)
    site.load(nem12(channel(), morning, channel(minutes=15), afternoon))
    assert site.used("11:30", 2) == [1, 4]


def test_a_zone_moves_the_day_and_keeps_each_parts_update_time(site):
    def file(first, updated):
        return nem12(
            channel(), day(first, updated=updated), day(9, "20251002", "A", "202511010000")
        )

    site.load(file([1, 2], "202510020000"), zone="+10:00")
    assert site.used("2025-09-30 21:30", 3) == [None, 1, 2]
    assert counts(site.load(file(3, "202510030000"), zone="+10:00")) == (0, 48, 48, 0)
    assert site.used("21:30", 2) == [3, 9]
    assert "straddle" in str(site.refusal(CLEAN, zone="+08:45"))


def test_the_members_of_a_zip_are_one_file(tmp_path):
    site = Site(tmp_path, [A, B])
    assert site.load(zipped(a_csv=CLEAN, b_CSV=nem12(channel(nmi=B), day()))).new == 96
    assert "[a.csv]" in str(site.refusal(zipped(a_csv=CLEAN, b_csv=nem12(channel(), day(7)))))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped(a_csv=CLEAN)[:-30], "damaged zip"),
        (zipped(), "empty"),
        (zipped(a=zipped(b=zipped(c=zipped(d=CLEAN)))), "3 deep"),
        (zipped(a_csv="\n" * 60_000_000), "500 times"),
        (zipped(a_csv="\n" * 19_000_000), "empty"),
        (zipped(a_csv=CLEAN + ",,,,\n" * 2_000_000), "blank lines"),
        (nem12(channel("Q1", unit="kVArh"), day()), "None of its channels"),
        (in_xml(CLEAN)[:-5], "well-formed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<html></html>", "no CSVIntervalData"),
        (CLEAN + "1" * batches.LINE_CHARACTERS + "\n", "longer than the limit"),
        (nem12(channel(), *[day("x")] * 30), "more faults than are listed"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_file_that_cant_be_read_is_refused_with_its_cause(site, content, words):
    assert words in str(site.refusal(content))


def test_an_import_has_a_limit_of_intervals(site, monkeypatch):
    monkeypatch.setattr(incoming, "INTERVALS_IN_AN_IMPORT", 48)
    assert site.load(CLEAN).new == 48
    assert "limit of 48" in str(site.refusal(nem12(channel(), day(), day(date="20251002"))))


def test_progress_runs_over_all_the_files_to_their_end(site):
    reports = []
    site.load(CLEAN, CLEAN, progress=lambda done, total: reports.append((done, total)))
    assert reports == sorted(reports)
    assert reports[-1] == (2 * len(CLEAN),) * 2


def test_inspect_counts_missing_intervals_and_totals_only_active_energy(site):
    rows = [channel(), day(["", "0.5"]), day(1, "20251003", "E52")]
    report = ncess.inspect_file(site.file(nem12(*rows, channel("Q1", unit="kVArh"), day())))
    assert report.rows[0] == {
        "point": A,
        "channel": "E1",
        "intervals": 96,
        "total_kwh": Decimal("71.5"),
        "from": date(2025, 10, 1),
        "to": date(2025, 10, 3),
        "minutes": [30],
        "qualities": ["A", "E", "N"],
        "missing": 1,
        "estimated": 48,
    }
    assert (report.rows[1]["intervals"], report.rows[1]["total_kwh"]) == (48, None)
