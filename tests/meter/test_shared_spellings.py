"""These tests show that decimal commas, NMIs, zones and struck rows mean the same in any file.

An NMI identifies a metered point. NEM12 is AEMO's format for meter data, which `nem12`, `channel`
and `day` write. `site` is a contract with one metered point. `site.load` imports a file with flags
as keywords, `site.refusal` returns the refusal of an import, and `site.used(start, count)` lists
each half hour's net kWh withdrawn, by default from midnight on 1 October 2025, with None for a
missing reading.
"""

import openpyxl
import pytest
from meter.kit import A, channel, day, nem12, table
from meter.made_up_tables import saved_bytes
from openpyxl.styles import Font

from ncess.intake.nmis import parse_point
from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable
from ncess.intake.tables import read_tables


def with_semicolons(text):
    """Separate the cells with semicolons, and turn each ~ into a decimal comma."""
    return text.replace(",", ";").replace("~", ",")


class TestDecimalCommas:
    """One plain decimal comma anywhere in a file, as in 2,5, settles what 1,250 and 1.250 mean."""

    @pytest.mark.parametrize("place", [1, 5000])
    def test_any_row_of_a_meter_table_may_show_them(self, site, place):
        values = ["1.250", *[7] * 5000]
        values[place] = "2~5"
        site.load(with_semicolons(table(values)))
        assert site.used() == [1250]

    @pytest.mark.parametrize("place", [1, 5000])
    def test_any_row_of_another_table_may_show_them(self, tmp_path, place):
        rows = ["a;1,250", *["a;7"] * 5000]
        rows[place] = 'a;"2,5"'
        path = tmp_path / "t.csv"
        path.write_text("\n".join(["name;amount", *rows]))
        for amounts in read_tables(path, lambda names: "amount" in names, "an amount"):
            _line, (_name, first_amount) = next(amounts.rows)
            assert parse_number(first_amount) == 1.25

    def test_any_day_of_nem12_may_show_them(self, site):
        dates = [f"{year}10{number:02}" for year in range(2000, 2025) for number in range(1, 31)]
        days = [day("1~250"), *(day(100, date) for date in dates), day("2~5", "20251002")]
        site.load(with_semicolons(nem12(channel(), *days)))
        assert site.used() == [1.25]

    def test_a_doubtful_one_is_quoted_as_it_was_written(self, site):
        refusal = str(site.refusal(with_semicolons(nem12(channel(), day(["1~234", 1])))))
        assert '"1,234"' in refusal
        assert "no commas" in refusal


@pytest.mark.parametrize(
    "text", ["'8001000001", '="8001000001"', "8,001,000,001", "8001000001.000", "8.001000001E+09"]
)
def test_an_nmi_is_recovered_if_a_spreadsheet_kept_its_digits(text):
    assert parse_point(text) == "8001000001"


@pytest.mark.parametrize("text", ["8.001E+09", "8,001E+09", "8.001E9", "8E+09"])
def test_an_nmi_that_lost_digits_is_refused(text):
    with pytest.raises(Unreadable, match="lost digits"):
        parse_point(text)


class TestTitlesOfNem12:
    """NEM12 can't state its zone, but a title above it may. The site's market is in Perth."""

    @pytest.mark.parametrize(
        "title", ["Times are Sydney time", "Time zone: Australia/Brisbane", "NEM time", "In EST"]
    )
    def test_another_zone_is_asked_about(self, site, title):
        text = f"{title}\n{nem12(channel(), day())}"
        assert "--zone" in str(site.refusal(text))
        site.load(text, zone="+10:00")

    @pytest.mark.parametrize("title", ["Times in AWST", "Perth time", "Time zone: UTC+8"])
    def test_the_markets_zone_needs_no_flag(self, site, title):
        site.load(f"{title}\n{nem12(channel(), day(3))}")
        assert site.used() == [3]

    def test_the_zone_of_another_file_is_no_answer(self, site):
        zoned = (
            f"nmi,interval_start,withdrawal_kwh\n{A},2025-11-01T00:00Z,1\n{A},2025-11-01T00:30Z,1"
        )
        assert '"UTC"' in str(site.refusal(zoned, f"Times in UTC\n{nem12(channel(), day())}"))


def test_a_struck_row_of_nem12_is_refused(site):
    book = openpyxl.Workbook()
    for line in nem12(channel(), day(), day(date="20251002")).splitlines():
        book.active.append(line.split(","))
    for cell in book.active[4]:
        cell.font = Font(strike=True)
    assert "line 4: Struck through" in str(site.refusal(saved_bytes(book)))
