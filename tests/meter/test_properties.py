"""Seeded property tests that set the fast meter code against plain, slow reckonings.

A `site` is a history of imports without a store: `load` imports files, and `used` gives the net kWh
used in each half hour, or None if it is missing. `nem12`, `channel` (a 200 row), `day` (a 300 row)
and `table` write made-up files, for 1 October 2025 unless told otherwise.
"""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from meter.kit import KWH, A, B, Site, channel, day, nem12, table
from meter.test_nem12 import SAVED_AS

import ncess
from ncess.intake.meter.amounts import read_amounts
from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable
from ncess_domain.exact import rounded
from ncess_domain.faults import Refusal
from ncess_domain.meter.grid import LARGEST_VALUE

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
numerals = st.from_regex(r"-?[0-9]{0,12}(\.[0-9]{0,19})?", fullmatch=True)


@seeded
@given(
    st.lists(numerals | st.text("0123456789.-+eE xé", max_size=6), min_size=1, max_size=20),
    st.sampled_from([1, 3600, KWH, 1000 * KWH, 30 * 10**9]),
)
def test_amounts_are_what_reading_each_number_alone_gives(cells, factor):
    amounts = read_amounts("".join(f"{cell}," for cell in cells).encode(), factor)
    for place, cell in enumerate(cells):
        assert amounts.blank[place] == (not cell.strip())
        exact = None
        with suppress(Unreadable):
            exact = Fraction(parse_number(cell.strip() or "0")) * factor
        if exact is None or abs(exact) > LARGEST_VALUE + 1:
            assert place in amounts.faults
        else:
            assert amounts.values[place] == rounded(exact, 0)
            assert amounts.inexact[place] == (exact.denominator != 1)


@seeded
@given(st.data())
def test_a_row_that_gains_or_loses_a_cell_never_shifts_its_readings(site, data):
    cells = day(list(range(1, 49))).split(",")
    place = data.draw(st.integers(0, len(cells) - 1))
    cells[place : place + 1] = data.draw(
        st.sampled_from([[], [cells[place], ""], [cells[place], "7"]])
    )
    site = Site(site.folder)
    with suppress(Refusal):
        site.load(nem12(channel(), ",".join(cells)))
        assert site.used(count=48) == list(range(1, 49))


@seeded
@given(st.sampled_from(sorted(SAVED_AS.keys() - {"workbook"})), st.data())  # whose bytes vary
def test_a_damaged_file_is_read_or_refused_but_never_crashes(site, form, data):
    content = SAVED_AS[form]
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    scraps = st.binary(max_size=3) | st.sampled_from([b",", b"\n", b'"', b"\n400,", b"V", b"-"])
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 5))] = data.draw(scraps)
    try:
        report = ncess.inspect_file(site.file(bytes(content)))
    except Refusal as refusal:
        assert all(fault.file and fault.problem for fault in refusal.faults)
    else:
        assert report.summary["intervals"] % 48 == 0


@seeded
@given(st.lists(st.tuples(*[st.integers(0, 10**7)] * 2), min_size=2, max_size=6))
def test_splitting_a_load_across_nmis_or_changing_its_unit_changes_nothing(tmp_path, pairs):
    """Each pair is two points' Wh in a half hour, and 500 Wh in a half hour is 1 kW."""
    whole, split = Site(tmp_path), Site(tmp_path, [A, B])
    whole.load(table([Decimal(sum(pair)) / 500 for pair in pairs], column="withdrawal_kw"))
    in_wh = [first for first, _ in pairs]
    in_mwh = [f"{Decimal(second).scaleb(-6):f}" for _, second in pairs]
    split.load(nem12(channel(unit="Wh"), day(in_wh), channel(nmi=B, unit="MWh"), day(in_mwh)))
    assert whole.readings(count=len(pairs)) == split.readings(count=len(pairs))


class SlowModel:
    """This models the first hour of one point, whose channels are E1, B1 and a table's "net"."""

    def __init__(self):
        self.readings = {}  # kWh, by channel and the minutes at which they open and close
        self.edges = {}  # by channel: every minute at which a value has opened or closed

    def load(self, channel, minutes, values):
        """Import a channel's values. Each that differs ends the readings that it competes with."""
        for start, value in zip(range(0, 60, minutes), values, strict=False):
            end = start + minutes
            only = None if channel == "net" else channel
            if value == "" or self.used(start, end, only) == value:
                continue
            for stored_channel, opens, closes in list(self.readings):
                competes = stored_channel == channel or "net" in (channel, stored_channel)
                if competes and opens < end and start < closes:
                    del self.readings[stored_channel, opens, closes]
            self.readings[channel, start, end] = value
            self.edges.setdefault(channel, []).extend((start, end))

    def used(self, start, end, only=None):
        """Return the net kWh used in a span, or `only` one channel's. None means it is missing."""
        inside = {
            (channel, opens, closes): value
            for (channel, opens, closes), value in self.readings.items()
            if start <= opens and closes <= end and only in (None, channel)
        }
        for minute in range(start, end, 5):
            present = {channel for channel, opens, closes in inside if opens <= minute < closes}
            is_whole = only or "net" in present or self.metered_channels_at(minute) <= present
            if not (present and is_whole):
                return None
        return sum(
            -value if channel == "B1" and not only else value
            for (channel, _, _), value in inside.items()
        )

    def metered_channels_at(self, minute):
        """Return the channels, other than "net", that are between their first and last values."""
        return {
            channel
            for channel, edges in self.edges.items()
            if channel != "net" and min(edges) <= minute < max(edges)
        }


# An import is a channel, an interval length in minutes, and values of which "" is a blank.
imports = st.tuples(
    st.sampled_from(["net", "E1", "B1"]),
    st.sampled_from([5, 15, 30]),
    st.lists(st.sampled_from(["", 0, 1, 1, 2, 3, 6]), min_size=12, max_size=12),
)


@seeded
@given(st.lists(imports, min_size=1, max_size=5))
def test_any_run_of_revisions_leaves_what_a_plain_reckoning_does(tmp_path, monkeypatch, run):
    # These rows end in blanks only to be short. What nulls at the end mean is in test_service.
    monkeypatch.setattr("ncess.commands.contract_import.may_lack_values", lambda *_: False)
    site = Site(tmp_path)
    model = SlowModel()
    for name, minutes, values in run:
        values = values[: 60 // minutes]
        row = day([*values, ""], updated="", count=1440 // minutes)
        file = nem12(channel(name, minutes=minutes), row)
        site.load(table(values, minutes=minutes) if name == "net" else file, force=True)
        model.load(name, minutes, values)
        for length in (5, 30):
            expected = [model.used(start, start + length) for start in range(0, 60, length)]
            assert site.used(count=60 // length, minutes=length) == expected
