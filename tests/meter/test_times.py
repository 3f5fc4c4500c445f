"""These tests cover the times in meter tables: zones, the order of dates, and interval lengths.

Market time is Perth's, UTC+8. Sydney's clocks skip 02:00 to 03:00 on 5 October 2025, and repeat
that hour on 5 April 2026. All the data is made up. `site` is a contract with one metered point.
`site.load` imports a file with flags as keywords, `site.refusal` returns the refusal of an import,
and `site.used(start, count)` lists each half hour's net kWh withdrawn, by default from midnight on
1 October 2025, with None for a missing reading.
"""

from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import pytest
from meter.kit import FILES, Site, at, channel, counts, day, nem12, table, warned

import ncess
from ncess_domain.calendar import WEM

SYDNEY = "Australia/Sydney"
HALF_HOUR = timedelta(minutes=30)


@pytest.fixture
def sydney(tmp_path):
    """Return a site that has the metered point of the daylight-saving files."""
    return Site(tmp_path, ["4001000033"])


@pytest.mark.parametrize("name", ["daylight-saving-starts.csv", "daylight-saving-ends.csv"])
def test_a_change_of_the_clocks_without_a_zone_is_refused_by_name(sydney, name):
    assert "as daylight saving does" in str(sydney.refusal(FILES / name))


def test_a_named_zone_puts_each_reading_in_its_place(sydney):
    sydney.load(FILES / "daylight-saving-starts.csv", zone=SYDNEY)
    assert sydney.used("2025-10-04 21:30", 96) == [None, *[100] * 82, 900, *[100] * 11, None]
    sydney.load(FILES / "daylight-saving-ends.csv", zone="australia/sydney")
    assert sydney.used("2026-04-04 21:00", 11) == [*range(100, 110), None]


def test_an_offset_says_that_the_hour_is_only_missing(sydney):
    sydney.load(FILES / "daylight-saving-starts.csv", zone="+08:00")
    assert sydney.used("2025-10-05 01:30", 4) == [100, None, None, 100]


def local_stamp(start, style, zone):
    """Write the half hour from `start`, in market time, as a meter in another zone stamps it."""
    start_utc = start.replace(tzinfo=WEM.zone).astimezone(UTC)
    local_start = start_utc.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    local_end = (start_utc + HALF_HOUR).astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    stamps = {
        "start": local_start,
        "end": local_end,
        "end by the old clock": local_start + HALF_HOUR,
        "both": f"{local_start},{local_end}",
    }
    return stamps[style]


@pytest.mark.parametrize("night", ["2025-10-04 20:00", "2026-04-04 20:00"])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("style", "header"),
    [
        ("start", "interval_start"),
        ("end", "interval_end"),
        ("end by the old clock", "interval_end"),
        ("both", "interval_start,interval_end"),
    ],
)
@pytest.mark.parametrize("zone", [SYDNEY, "Australia/Adelaide"])
def test_the_clocks_change_however_the_rows_are_stamped(
    site, night, newest_first, style, header, zone
):
    rows = [
        f"{local_stamp(at(night) + number * HALF_HOUR, style, zone)},{number}\n"
        for number in range(16)
    ]
    if newest_first:
        rows.reverse()
    text = f"{header},withdrawal_kwh\n{''.join(rows)}"
    assert "daylight saving" in str(site.refusal(text))
    site.load(text, zone=zone)
    assert site.used(night, 17) == [*range(16), None]


def test_a_time_that_the_clocks_skipped_is_refused_unless_it_is_blank(site):
    assert "skipped" in str(site.refusal(table([1] * 4, "2025-10-05 01:30"), zone=SYDNEY))
    site.load(table([1, "", "", 2], "2025-10-05 01:30"), zone=SYDNEY)
    assert site.used("2025-10-04 23:30", 2) == [1, 2]


def test_one_reading_for_an_hour_that_came_twice_is_left_out_aloud(site):
    plan = site.load(table([1, 2, 3, 4], "2026-04-05 01:30"), zone=SYDNEY, minutes=30)
    assert warned(plan, "twice")
    assert site.used("2026-04-04 22:30", 6) == [1, None, None, None, None, 4]


@pytest.mark.parametrize("first", ["00:00+08:00", "02:00+10:00", "01:30+09:30"])
def test_the_same_instants_are_stored_alike_at_any_offsets(site, first):
    site.load(f"interval_start,withdrawal_kwh\n2025-10-01T{first},1\n2025-09-30T12:30-04:00,2")
    assert site.used(count=2) == [1, 2]


def test_nem12_takes_only_a_named_zone_that_keeps_one_time(site):
    assert "daylight saving" in str(site.refusal(nem12(channel(), day()), zone=SYDNEY))
    site.load(nem12(channel(), day()), zone="Australia/Brisbane")
    assert site.used("2025-09-30 21:30", 2) == [None, 1]


def test_whole_days_a_month_apart_are_refused_until_the_order_is_given(site):
    file = FILES / "month-first-meter.csv"
    assert "--dates month-first" in str(site.refusal(file))
    site.load(file, dates="month-first")
    assert site.used("2026-02-01", 145) == [*[-10] * 144, None]
    read_day_first = Site(site.folder)
    read_day_first.load(file, dates="day-first")
    assert read_day_first.used("2026-01-02 23:30", 2) == [-10, None]


def test_parts_of_days_a_month_apart_are_refused_until_the_order_is_given(site):
    rows = "".join(
        f"03/0{month}/2026 17:{minute},1\n" for month in (2, 3) for minute in ("00", "30")
    )
    text = f"interval_start,withdrawal_kwh\n{rows}"
    assert "--dates" in str(site.refusal(text))
    site.load(text, dates="day-first")
    assert site.used("2026-03-03 17:00") == [1]


def test_a_file_that_is_now_read_at_other_times_replaces_its_import_and_never_doubles(site):
    file = FILES / "month-first-meter.csv"
    site.load(file, dates="day-first")  # which is the wrong order
    assert "Give --force" in str(site.refusal(file, dates="month-first"))
    plan = site.load(file, dates="month-first", force=True)
    assert counts(plan) == (144, 0, 0, 0)  # all are new: none is unchanged, changed or skipped
    assert warned(plan, "v2 read the file differently")
    assert site.meter().span(site.points) == (at("2026-02-01"), at("2026-02-04"))
    assert site.load(file, dates="month-first").proposals == {}


def test_a_file_that_was_imported_with_others_is_mended_with_them(site):
    files = FILES / "month-first-meter.csv", table([1, 2])
    site.load(*files, dates="day-first")
    assert "all its files together" in str(site.refusal(files[0], dates="month-first"))
    assert "all its files together" in str(site.refusal(files[0], dates="month-first", force=True))
    site.load(*files, dates="month-first", force=True)
    assert site.used(count=2) + site.used("2026-01-02") == [1, 2, None]


def test_a_file_that_is_now_read_at_another_length_is_mended_by_force(tmp_path):
    site = Site(tmp_path, ["MADEUP_ESR1"])
    file = FILES / "mixed-lengths.csv"
    site.load(file, minutes=5)
    assert warned(site.load(file), "--force")
    site.load(file, force=True)
    assert site.used("2026-02-03 17:30", 4) + site.used("2026-02-04 17:30") == [-3000] * 5
    assert site.used("2026-02-03 17:30", minutes=5) == [None]


def steady_load(*steps, stamps="start"):
    """Return a table of 6 kW, in intervals of these minutes. A negative one is a gap that long."""
    rows = []
    start = at("00:00")
    for step in steps:
        end = start + timedelta(minutes=abs(step))
        if step > 0:
            rows.append(f"{start if stamps == 'start' else end},6\n")
        start = end
    return f"interval_{stamps},withdrawal_kw\n{''.join(rows)}"


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("steps", "used"),
    [
        ([30] * 4 + [5] * 6, [3] * 5),
        ([5] * 6 + [30] * 4, [3] * 5),
        ([30] * 4 + [15] * 8 + [5] * 6, [3] * 9),
        ([5] * 7 + [-25] + [5] * 6, [3, None, 3]),
    ],
)
def test_the_length_of_intervals_may_change_within_a_table(site, steps, used, stamps):
    site.load(steady_load(*steps, stamps=stamps))
    assert site.used(count=len(used)) == used


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("steps", "used"),
    [
        ([*[5] * 6, 30, 30, *[5] * 6], [3] * 4),
        ([30, -30, 30, 30, -60] + [5] * 6, [3, None, 3, 3, None, None, 3]),
    ],
)
def test_a_change_that_could_be_rows_left_out_is_refused_by_name(site, steps, used, stamps):
    text = steady_load(*steps, stamps=stamps)
    assert "one of 30 minutes among those of 5" in str(site.refusal(text))
    site.load(text, accept="longer-rows")
    assert site.used(count=len(used)) == used


@pytest.mark.parametrize(("second", "is_read"), [("58", False), ("59", True)])
def test_a_time_within_a_second_of_an_edge_is_that_edge(site, second, is_read):
    text = f"interval_end,withdrawal_kwh\n2025-10-01 00:29:{second},1\n2025-10-01 01:00:01,2\n"
    if is_read:
        site.load(text)
        assert site.used(count=2) == [1, 2]
    else:
        assert "whole minute" in str(site.refusal(text))


def test_inspecting_a_file_whose_rows_are_all_left_out_says_why(tmp_path):
    rows = (f"2026-04-05 02:{minute:02},1.5" for minute in range(0, 60, 5))
    (file := tmp_path / "hour.csv").write_text("\n".join(["interval_start,import_kwh", *rows]))
    with pytest.raises(ncess.Refusal, match="Every row is left out"):
        ncess.inspect_file(file, ncess.MeterLayout(zone="Australia/Sydney", positive="withdrawal"))
