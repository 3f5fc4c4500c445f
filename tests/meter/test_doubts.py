"""These tests give the importer doubtful meter tables. Each is read rightly, or refused.

A refusal must name the flag that settles the doubt. `site` is a contract with one metered point.
`site.load` imports a file with flags as keywords, `site.refusal` returns the refusal of an import,
and `site.used(start, count)` lists each half hour's net kWh withdrawn, by default from midnight on
1 October 2025, with None for a missing reading.
"""

from datetime import timedelta

import pytest
from meter.kit import at, table, warned
from meter.made_up_tables import AS_KWH_WITHDRAWN

import ncess


def timed_rows(header, *cells, minutes=(0, 30)):
    """Return CSV text in which each row is a time, `minutes` after midnight, and its cells."""
    times = (at("00:00") + timedelta(minutes=minute) for minute in minutes)
    return "\n".join([header, *(f"{time},{cell}" for time, cell in zip(times, cells, strict=True))])


def rows_at(minutes):
    """Return a table with 1 kWh at each of these minutes after midnight."""
    ones = [1] * len(minutes)
    return timed_rows("interval_start,withdrawal_kwh", *ones, minutes=minutes)


@pytest.mark.parametrize(("short", "long"), [(30, 60), (5, 10), (15, 60)])
def test_a_steady_run_of_steps_that_no_market_has_is_refused(site, short, long):
    text = rows_at([0, short, *range(300, 300 + 4 * long, long)])
    assert f"one of {long} minutes among those of {short}" in str(site.refusal(text))
    assert site.load(text, minutes=short).new == 6


@pytest.mark.parametrize(("steps", "is_refused"), [(2, False), (3, True), (6, True)])
def test_among_other_rows_a_short_run_may_be_rows_left_out(site, steps, is_refused):
    text = rows_at([0, *range(30, 31 + 60 * steps, 60)])
    if is_refused:
        assert "give --minutes 30" in str(site.refusal(text))
    else:
        assert not site.load(text).warnings


@pytest.mark.parametrize(
    ("value", "is_refused"), [(150, False), (151, True), (200, True), (266, True), (267, False)]
)
def test_one_hourly_row_among_half_hours_is_known_by_its_energy(site, value, is_refused):
    """A row before a gap may be an hour's, if half of it is within 3/4 to 4/3 of its neighbours."""
    text = timed_rows(
        "interval_start,withdrawal_kwh", 90, 100, value, 100, minutes=(0, 30, 60, 120)
    )
    if is_refused:
        assert site.refusal(text).faults[0].line == 4
    site.load(text, minutes=30 if is_refused else None)
    assert site.used(count=5) == [90, 100, value, None, 100]


@pytest.mark.parametrize(
    ("heading", "cells", "advice"),
    [
        ("B1", (2, 2), '--channel "B1=injection"'),
        ("kWh out", (0, 2), "--channel"),
        ("kWh out", (0, 0), None),
        ("Comment", ("", "Estimated"), '--quality-column "Comment"'),
        ("Comment", ("", "Meter was offline"), "--quality-column"),
        ("State", ("OK", "Comms down"), "--quality-column"),
        ("State", ("ACT", "ACT"), None),
        ("SCADA status", ("Live", "Stale"), "--quality-column"),
        ("Site status", ("Active", "Active"), None),
        ("Channel 2", (2, 2), "--channel"),
        ("Peak rate kWh", (2, 2), "--channel"),
        ("Rate ($/kWh)", (2, 2), None),
        ("Code", ("A", "S"), '--quality-column "Code"'),
        ("Alarm status", ("OK", "Error"), "--quality-column"),
        ("Flag", ("N", "N"), '--quality "N=actual"'),
        ("Valid", ("Yes", "No"), '--quality "No=actual"'),
        ("Kind", ("Consumption", "Generation"), '--channel-column "Kind"'),
        ("Kind", ("Generation", "Generation"), '--channel-column "Kind"'),
        ("Site", ("North", "South"), '--point-column "Site"'),
        ("Ref", ("8001000002", "8001000002"), '--point-column "Ref"'),
        ("Time zone", ("EST", "EST"), "--zone"),
        ("Time zone", ("AWST", "AWST"), None),
        ("Account", ("1234567890", "1234567890"), None),
        ("Status", ("Actual", "Actual"), None),
        ("Tariff", ("Peak", "Off peak"), None),
        ("Cost per kWh", (2, 2), None),
    ],
)
def test_a_column_that_could_change_the_readings_is_refused_until_placed(
    site, heading, cells, advice
):
    """An extra column with `advice` is refused until it is ignored. One with None is harmless."""
    text = timed_rows(f"interval_start,withdrawal_kwh,{heading}", *(f"1,{cell}" for cell in cells))
    if advice:
        assert advice in str(site.refusal(text))
    assert not site.load(text, columns={heading: "ignore"} if advice else None).warnings
    assert site.used(count=2) == [1, 1]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Substituted?", "NY"), ("Est", ("no", "yes")), ("Type", ("Act", "Forward estimate"))],
)
def test_quality_may_be_an_answer_or_a_short_word(site, heading, cells):
    text = timed_rows(f"interval_start,withdrawal_kwh,{heading}", *(f"1,{cell}" for cell in cells))
    assert not site.load(text, quality_column=heading).warnings
    assert [reading.estimated for reading in site.readings(count=2)] == [False, True]


@pytest.mark.parametrize(
    ("cells", "used"), [(("1,", ",2", "3,"), [1, 2, 3]), (("1,", "1,2", "3,"), [None, 3, None])]
)
def test_columns_that_take_turns_need_not_both_have_a_value(site, cells, used):
    text = timed_rows("interval_start,Day rate,Night rate", *cells, minutes=(0, 30, 60))
    site.load(text, unit="kwh", channels={"Day rate": "withdrawal", "Night rate": "withdrawal"})
    assert site.used(count=3) == used


@pytest.mark.parametrize(
    ("filled", "blank"),
    [
        ("withdrawal_kwh", "injection_kwh"),
        ("Consumption (kWh)", "Controlled load (kWh)"),
        ("E1 (kWh)", "E2 (kWh)"),
    ],
)
def test_a_channel_that_is_blank_throughout_leaves_the_readings_missing(site, filled, blank):
    text = timed_rows(f"interval_start,{filled},{blank}", "2,", "3,")
    assert warned(site.load(text), "is blank throughout")
    assert site.used(count=2) == [None, None]
    site.load(text, channels={blank.removesuffix(" (kWh)"): "ignore"}, force=True)
    assert site.used(count=2) == [2, 3]


def test_a_portals_column_that_is_blank_throughout_is_not_in_use(site):
    header = "Date,Time,Usage already billed,Usage not yet billed,Generation"
    plan = site.load(f"{header}\n01/10/2025,00:00,2,,\n01/10/2025,00:30,3,,")
    assert site.used(count=2) == [2, 3]
    assert plan.warnings == []


@pytest.mark.parametrize("form", ["%H%M", "%H:%M (kWh)"])
def test_a_row_of_times_may_lack_colons_or_have_units(site, form):
    times = [at("00:30") + timedelta(minutes=30 * number) for number in range(48)]
    text = f"Date,{','.join(time.strftime(form) for time in times)}\n2025-10-01{',1' * 48}"
    assert "Give --stamps end" in str(site.refusal(text, stamps="start", **AS_KWH_WITHDRAWN))
    site.load(text, stamps="end", **AS_KWH_WITHDRAWN)
    assert site.used("00:00", 49) == [1] * 48 + [None]


def test_days_of_two_months_written_month_first_are_refused(site):
    days = [f"{month}/{day}/2026" for month in (1, 2) for day in (1, 2, 3)]
    times = [f"{hour}:{minute}" for hour in range(24) for minute in ("00", "30")]
    lines = (f"{day} {time},1\n" for day in days for time in times)
    text = f"interval_start,withdrawal_kwh\n{''.join(lines)}"
    assert "--dates month-first" in str(site.refusal(text))


def test_closing_rows_are_passed_over(site):
    assert site.load(f"{table([1, 2])}Maximum,,2\n2 rows\n").new == 2


def test_a_row_for_each_day_is_not_inspected_as_temperatures(site):
    path = site.file(f"Date,{','.join(map(str, range(1, 49)))}\n2025-10-01{',1' * 48}")
    with pytest.raises(ncess.Refusal, match="Give --unit"):
        ncess.inspect_file(path)


@pytest.mark.parametrize(("lone", "used"), [("Generation", None), ("Consumption", 1)])
def test_generation_may_start_late_but_consumption_may_not(site, lone, used):
    """The first half hour has only the `lone` channel, and the second has both."""
    cells = f"{lone},1", "Consumption,3", "Generation,1"
    site.load(
        timed_rows("interval_start,channel,kWh", *cells, minutes=(0, 30, 30)),
        value_column="kWh",
        **AS_KWH_WITHDRAWN,
    )
    assert site.used(count=2) == [used, 2]


def test_dates_taken_for_times_are_refused_with_advice_that_reads_every_row(site):
    text = "Day,Hour,kWh\n1/10/2025,0:00,1\n1/10/2025,0:30,1\n"
    flags = {"value_column": "kWh", "stamps": "start", **AS_KWH_WITHDRAWN}
    refusal = site.refusal(text, time_column="Day", minutes=30, **flags)
    assert '--date-column "Day" --time-column "Hour"' in str(refusal)
    assert site.load(text, date_column="day", time_column="hour", **flags).new == 2


def test_a_day_of_values_is_read_whole_or_not_at_all(site):
    text = f"Date,{','.join(f'X{number}' for number in range(1, 49))}\n2025-10-01{',1' * 48}"
    flags = {"time_column": "Date", "value_column": "X1", "stamps": "start", "minutes": 30}
    assert "head each value" in str(site.refusal(text, **flags, **AS_KWH_WITHDRAWN))
    assert site.load(text.replace("X", "HH"), **AS_KWH_WITHDRAWN).new == 48


def test_a_column_of_dates_that_the_times_contradict_is_refused(site):
    text = timed_rows("interval_start,withdrawal_kwh,Day", "1,2025-10-03", "1,2025-10-03")
    assert "dates of their own" in str(site.refusal(text, date_column="Day"))
