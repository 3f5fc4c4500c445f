"""Money that rests on doubtful evidence isn't final, under any form, and every report says so."""

from datetime import datetime, timedelta
from random import Random

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, NMI, RESERVE, SPEC, activation, dates, outage

import ncess

DAY = "2026-01-20"  # a Tuesday
CALL = f"{DAY} 17:30"
DOUBTS = "final caveats may_rise_by may_fall_by"
FINAL = "True | - | 0.00 | 0.00"
ACCEPT = "- {type: EvidenceAccepted, ref: OK, at: 2026-02-06, activation: AN, reason: No more data}"
TEST = activation("T", f"{DAY} 18:00", 2, more="purpose: test")


def read(deal, values, quality="E", point=NMI, minutes=30, column="withdrawal_mw", at="2026-01-22"):
    """Import some readings of one quality, each keyed by its start, over any that are held."""
    rows = "".join(f"{point},{start},{mw},{quality}\n" for start, mw in values.items())
    (path := deal.folder / "some.csv").write_text(f"point,interval_start,{column},quality\n{rows}")
    layout = ncess.MeterLayout(minutes=minutes)
    return deal.store.import_meter(deal.name, path, layout=layout, force=True, at=at)


def nem12(deal, days, channels):
    """Import 1 MW in each of some channels, on some days."""
    lines = ["100,NEM12,202601010000,X,Y"]
    for suffix in channels:
        lines.append(f"200,{NMI},{''.join(channels)},1,{suffix},N1,M,kWh,30,")
        lines += [f"300,{day:%Y%m%d},{'500,' * 48}A,,,20260201000000," for day in days]
    (path := deal.folder / "m.csv").write_text("\n".join([*lines, "900\n"]), encoding="ascii")
    deal.store.import_meter(deal.name, path)


@pytest.fixture
def called(signed):
    """A call for 5 MW that is met in both of its intervals, each worth $250 and $2,000."""
    signed.add(activation("AN", CALL, 2))
    signed.meter("2026-01-01", "2026-01-22", 9, {CALL: [4, 4]})
    return signed


class TestEstimates:
    @pytest.mark.parametrize(
        ("start", "mw", "doubts"),
        [
            (CALL, 4, "False | estimated-readings | 0.00 | 2250.00"),
            (CALL, 9, "False | estimated-readings | 2250.00 | 0.00"),
            (f"{DAY} 17:00", 9, FINAL),
            (f"{DAY} 18:30", 9, FINAL),
            # The adjustment is read from four hours before the start until one hour before.
            (f"{DAY} 13:00", 9, FINAL),
            (f"{DAY} 13:30", 9, "False | estimated-readings | 0.00 | 4500.00"),
            (f"{DAY} 16:00", 9, "False | estimated-readings | 0.00 | 4500.00"),
            (f"{DAY} 16:30", 9, FINAL),
            # The ten selected days start on the 10th.
            ("2026-01-10 18:00", 9, "False | estimated-readings | 0.00 | 2250.00"),
            ("2026-01-10 14:00", 9, "False | estimated-readings | 0.00 | 4500.00"),
            ("2026-01-10 03:00", 9, FINAL),
            ("2026-01-09 18:00", 9, FINAL),
        ],
    )
    def test_an_estimate_holds_the_intervals_that_it_measures(self, called, start, mw, doubts):
        read(called, {start: mw})
        assert called.summary("payments", DOUBTS) == doubts
        held = called.rows("payments", "from", by="day", where={"final": "False"})
        assert held == ([] if doubts == FINAL else [DAY])

    @pytest.mark.parametrize("quality", ["A", "S", "F"])
    def test_a_substitute_stands_as_an_actual_reading_does(self, called, quality):
        read(called, {CALL: 3})
        read(called, {CALL: 4}, quality)
        assert called.summary("payments", DOUBTS) == FINAL

    def test_a_baseline_that_aemo_set_needs_no_earlier_reading(self, called):
        read(called, {"2026-01-10 18:00": 9, f"{DAY} 14:00": 9})
        called.add(
            "- {type: BaselineRedetermined, at: 2026-02-01, activation: AN, baseline_mwh: -5}"
        )
        assert called.summary("payments", DOUBTS) == FINAL

    def test_an_interval_that_is_lost_anyway_holds_nothing(self, called):
        read(called, {CALL: 4})
        called.add(outage(DAY, DAY))
        assert called.summary("payments", DOUBTS) == FINAL

    def test_an_acceptance_covers_what_was_held_and_not_what_comes_after(self, called):
        read(called, {CALL: 9})
        called.add(ACCEPT)
        assert called.summary("payments", "final", "2026-02-05") == "False"
        assert called.summary("payments", DOUBTS) == FINAL
        read(called, {CALL: 4}, at="2026-02-07")
        assert called.summary("payments", "caveats") == "estimated-readings"

    def test_it_does_not_cover_later_estimates_though_they_are_dated_before_it(self, signed):
        signed.add(activation("AN", CALL, 2))
        signed.meter("2026-01-01", CALL, 9)
        read(signed, {CALL: 4}, at=None)
        signed.add(ACCEPT)
        read(signed, {f"{DAY} 18:00": 4}, at=None)
        assert signed.summary("payments", DOUBTS) == "False | estimated-readings | 0.00 | 2250.00"

    def test_a_history_may_be_loaded_with_its_events_first(self, signed):
        signed.add(activation("AN", CALL), ACCEPT)
        signed.meter("2026-01-01", CALL, 9)
        read(signed, {CALL: 4}, at=None)
        assert signed.summary("payments", DOUBTS) == FINAL

    def test_an_acceptance_needs_a_reason_and_cannot_supply_missing_readings(self, signed):
        signed.add(activation("AN", CALL))
        assert "reason" in signed.refusal(ACCEPT.replace(", reason: No more data", ""))
        signed.add(ACCEPT)
        assert signed.summary("payments", "caveats") == "unmeasured"
        assert "still waits" in signed.flags("OK")

    def test_every_report_follows_and_gives_it_in_words(self, called, tmp_path):
        assert read(called, {CALL: 4}).costs[0]["caveats"] == ["estimated-readings"]
        store, name = called.store, called.name
        settled = store.settle(name, month="2026-01", draft=(draft := tmp_path / "draft.yaml"))
        assert (settled.rows[0]["action"], draft.read_text().count("Invoice")) == ("wait", 0)
        for report in (
            called.report("payments"),
            called.report("invoices"),
            settled,
            store.report("payments"),
            *(store.explain(name, subject) for subject in ("2026-01", DAY, CALL, "AN")),
        ):
            assert report.summary["caveats"] == ["estimated-readings"], report.name
        for report in (settled, store.explain(name, "AN")):
            assert "from estimated meter readings" in str(report.rows)
        assert "because of estimated readings" in str(called.report("status").rows)
        assert store.explain(name, f"{DAY} 18:00").summary["final"] is True


class TestChannels:
    def test_a_channel_left_out_of_a_later_file_holds_the_money_until_it_arrives(self, signed):
        signed.add(activation("AN", CALL, 2, mw=1))
        nem12(signed, dates("2026-01-01", 19), ["E1", "E2"])
        nem12(signed, dates(DAY, 1), ["E1"])
        assert signed.summary("payments", "final caveats") == "False | channels-changed"
        nem12(signed, dates(DAY, 1), ["E1", "E2"])
        assert signed.summary("payments", f"activation {DOUBTS}") == f"0.00 | {FINAL}"

    @pytest.mark.parametrize("together", [False, True])
    @pytest.mark.parametrize(
        ("earlier", "later", "caveats"),
        [
            ("Consumption kWh,Controlled load kWh", "Consumption kWh", "channels-changed"),
            ("withdrawal_kwh,injection_kwh", "injection_kwh", "channels-changed"),
            ("Consumption kWh,Generation kWh", "withdrawal_kwh,injection_kwh", "-"),
            ("withdrawal_kwh", "injection_kwh", "-"),
        ],
    )
    def test_a_column_left_out_of_a_later_table_does_too(
        self, signed, earlier, later, caveats, together
    ):
        def table(name, headings, first, count):
            starts = (
                datetime.fromisoformat(first) + timedelta(minutes=30 * n) for n in range(count)
            )
            values = ",".join(["700", "200"][: headings.count(",") + 1])
            rows = "".join(f"{start},{values}\n" for start in starts)
            (path := signed.folder / name).write_text(f"interval_start,{headings}\n{rows}")
            return path

        signed.add(activation("AN", CALL, 2, mw=1))
        paths = table("a.csv", earlier, "2026-01-01", 19 * 48), table("b.csv", later, DAY, 48)
        for files in [paths] if together else [paths[:1], paths[1:]]:
            signed.store.import_meter(signed.name, *files)
        assert signed.summary("payments", "caveats") == caveats
        signed.store.import_meter(signed.name, table("c.csv", earlier, DAY, 48), force=True)
        assert signed.summary("payments", DOUBTS) == FINAL

    @pytest.mark.parametrize(("added", "caveats"), [(10, "-"), (11, "channels-changed")])
    def test_a_new_channel_matters_if_a_selected_day_lacks_it(self, signed, added, caveats):
        signed.add(activation("AN", CALL, 2, mw=1))
        nem12(signed, dates("2026-01-01", added - 1), ["E1"])
        nem12(signed, dates(f"2026-01-{added}", 21 - added), ["E1", "E2"])
        assert signed.summary("payments", "caveats") == caveats
        signed.add(ACCEPT)
        assert signed.summary("payments", DOUBTS) == FINAL


class TestRegisteredFacility:
    START, POINT = f"{DAY} 17:30", "EXAMPLE_ESR1"

    @pytest.fixture
    def dispatched(self, deal):
        period = f"from: {self.START}, until: {DAY} 17:35"
        call = f"- {{type: DispatchInstructionIssued, ref: AN, at: {DAY} 17:25, {period}, mw: 100}}"
        deal.sign(BATTERY).add(call)
        return deal

    def scada(self, deal, mw, column="injection_mw"):
        read(deal, {self.START: mw}, "A", self.POINT, 5, column)

    @pytest.mark.parametrize(
        ("average", "at_the_end", "unavailable", "doubts"),
        [
            (100, None, 0, FINAL),
            (99.9, None, 1, "False | average-scada | 833.33 | 0.00"),
            (60, 100, 0, FINAL),
            (100, 99.9, 1, FINAL),
            (None, 100, 0, FINAL),
        ],
    )
    def test_the_value_at_the_end_decides(
        self, dispatched, average, at_the_end, unavailable, doubts
    ):
        if average:
            self.scada(dispatched, average)
        if at_the_end:
            self.scada(dispatched, at_the_end, "injection_eoi_mw")
        assert dispatched.summary("availability", "unavailable") == str(unavailable)
        assert dispatched.summary("payments", DOUBTS) == doubts
        assert len(dispatched.report("sites").rows) == bool(average)
        said = str(dispatched.store.explain(dispatched.name, self.START).rows)
        assert ("MW at the interval's end" in said) == bool(at_the_end)

    def test_reconcile_prices_an_end_value_and_adopts_it(self, dispatched, tmp_path):
        store, name = dispatched.store, dispatched.name
        self.scada(dispatched, 60)
        self.scada(dispatched, 100, "injection_eoi_mw")
        store.backup(theirs := tmp_path / "theirs.backup")
        self.scada(dispatched, 99, "injection_eoi_mw")
        [row] = store.reconcile(name, theirs, adopt=tmp_path / "adopt.yaml").rows
        assert (row["type"], str(row["total_change"])) == ("EndValuesReceived", "833.33")
        layout = ncess.MeterLayout(minutes=5)
        store.import_meter(name, tmp_path / "adopt-end-values.csv", layout=layout)
        assert store.reconcile(name, theirs).rows == []

    @pytest.mark.parametrize(
        "event", [ACCEPT, f"- {{type: MaintenanceApproved, at: {DAY}, from: {DAY}, until: {DAY}}}"]
    )
    def test_acceptance_or_maintenance_makes_it_final(self, dispatched, event):
        self.scada(dispatched, 60)
        dispatched.add(event)
        assert dispatched.summary("payments", DOUBTS) == FINAL


class TestServiceTests:
    @pytest.fixture
    def failed(self, signed):
        signed.add(TEST)
        signed.meter("2026-01-01", "2026-01-22", 9)
        return signed

    def test_a_failed_test_holds_every_later_day_by_what_its_failure_would_cost(self, failed):
        january = {"as_at": "2026-02-10", "to": "2026-01-31"}
        # Five more intervals on the day, and eleven more days.
        doubts = "False | test-undetermined | 0.00 | 23250.00"
        assert failed.summary("payments", DOUBTS, **january) == doubts
        assert failed.summary("payments", "final", from_="2026-06-01") == "False"
        assert failed.summary("payments", "final", to="2026-01-19") == "True"
        failed.add(ACCEPT.replace("AN", "T"))
        assert failed.summary("payments", DOUBTS, **january) == doubts

    @pytest.mark.parametrize(
        "result",
        [f"ServiceTestFailed, from: {DAY} 18:00", "ServiceTestPassed, activation: T"],
    )
    def test_either_determination_makes_it_final(self, failed, result):
        failed.add(f"- {{at: 2026-02-04, type: {result}}}")
        assert failed.summary("payments", DOUBTS) == FINAL

    def test_the_days_after_the_service_is_found_available_are_final(self, failed):
        failed.add("- {type: AvailabilityDetermined, at: 2026-01-23}")
        held = failed.rows("payments", "from", by="day", where={"final": "False"})
        assert held == [DAY, "2026-01-21", "2026-01-22"]

    def test_a_test_that_could_yet_fail_holds_later_days_until_it_is_seen_to_pass(self, signed):
        signed.add(TEST)
        assert signed.summary("payments", "caveats", from_="2026-02-01") == "unmeasured"
        signed.meter("2026-01-01", "2026-01-22", 9, {f"{DAY} 18:00": [4, 4]})
        assert signed.summary("payments", DOUBTS) == FINAL

    @pytest.mark.parametrize(
        ("mw", "doubts"), [(4, "False | test-undetermined | 27750.00 | 0.00"), (9, FINAL)]
    )
    def test_a_retest_that_passed_holds_what_it_would_regain(self, signed, mw, doubts):
        signed.add("- {type: ServiceTestFailed, at: 2026-01-05, from: 2026-01-04 18:00}", TEST)
        signed.meter("2026-01-01", "2026-01-22", 9, {f"{DAY} 18:00": [mw, mw]})
        # Seven intervals on the day, eleven more days, and the test's own delivery.
        assert signed.summary("payments", DOUBTS, to="2026-01-31") == doubts

    def test_a_reserves_test_is_at_its_own_cost(self, deal):
        deal.sign(RESERVE).add(TEST)
        deal.meter("2025-12-01", "2026-01-22", 9)
        assert deal.summary("payments", DOUBTS) == FINAL


class TestPrices:
    def test_delivery_with_no_price_waits_for_the_price(self, deal):
        deal.sign(SPEC, activation_price=None).add(activation("AN", CALL))
        deal.meter("2026-01-01", "2026-01-22", 9, {CALL: [4]})
        assert deal.summary("payments", "final caveats") == "False | price-missing"
        deal.add("- {amends: v1, activation_price: 0, reason: The contract has none}")
        assert deal.summary("payments", DOUBTS) == FINAL

    def test_termination_for_convenience_with_no_charge_waits_for_the_charge(self, deal):
        notice = f"- {{type: TerminationNoticeIssued, at: {DAY}, date: {DAY}, ground: convenience}}"
        deal.sign(RESERVE, termination_charge=None).add(notice)
        assert deal.rows("payments", "from", by="day", where={"caveats": "price-missing"}) == [DAY]


class TestGrounds:
    @pytest.mark.parametrize(("last_day", "caveats"), [("09", "estimated-readings"), ("10", "-")])
    def test_a_ground_has_the_caveat_only_if_it_depends_on_it(self, called, last_day, caveats):
        called.add(outage("2025-12-01", f"2025-12-{last_day}"))  # 72 intervals are allowed
        read(called, {CALL: 9})
        as_at = "2026-01-25"
        assert called.grounds(as_at, "caveats")[-1] == caveats
        called.add(f"- {{type: TerminationNoticeIssued, ref: END, at: {as_at}, date: 2026-02-01}}")
        for report in (
            called.report("status", as_at),
            called.report("decisions"),
            called.store.explain(called.name, "availability", as_at=as_at),
        ):
            assert ("isn't proven" in str(report.rows)) == (caveats != "-")
        page = called.store.pack(called.name, called.folder / "pack", as_at=as_at)
        assert ("Not proven<" in page.read_text("utf-8")) == (caveats != "-")
        called.store.draft(called.name, "END").save(letter := called.folder / "end.html")
        assert ("estimated meter readings" in letter.read_text("utf-8")) == (caveats != "-")

    def test_the_outlook_warns_of_a_ground_that_estimates_may_be_hiding(self, called):
        called.add(outage("2025-12-01", "2025-12-09"))
        assert called.summary("outlook", "worst_ground_opens", "2026-01-25") == "-"
        read(called, {CALL: 4})
        assert called.summary("outlook", "worst_ground_opens", "2026-01-25") != "-"


FORMS = {
    "contract": (CONTRACT, "17:30"),
    "spec": (SPEC, "17:30"),
    "minimum": (MINIMUM, "11:00"),
    "reserve": (RESERVE, "17:30"),
    "battery": ({**BATTERY, "msq_mw": "5", "connection_points": [NMI]}, "17:30"),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FORMS)
def test_no_readings_move_a_day_further_than_it_said_it_may(deal, form, seed):
    random, (terms, time) = Random(f"{form}{seed}"), FORMS[form]
    minutes = 5 if form == "battery" else 30
    step, sign = timedelta(minutes=minutes), -1 if form == "battery" else 1
    deal.sign(terms, availability_price="123457" if "availability_price" in terms else None)
    starts = [datetime.fromisoformat(f"2026-01-{day} {time}") for day in (13, 16, 20)]
    for number, start in enumerate(starts):
        call = activation(f"A{number}", str(start), 3, random.choice([2, 5]), minutes=minutes)
        deal.add(call.replace("ActivationNotice", "DispatchInstruction") if sign < 0 else call)
    if form == "reserve":
        deal.add("- {type: PreActivationIssued, at: 2026-01-15 20:00, mw: 50}")
    deal.add(outage(f"2026-01-16 {time}", str(starts[1] + step)))

    def any_mw():
        return round(random.uniform(-8, 22), 3)

    runs = {start: [random.choice([0, 20, any_mw()]) for _ in range(3)] for start in starts}
    deal.meter("2025-12-15", "2026-01-22", 9, runs, minutes=minutes)
    shifts = [step * n for n in (0, 1, 2)] + [timedelta(hours=-2), timedelta(days=-1)]
    doubtful = random.sample([start + shift for start in starts for shift in shifts], 5)
    read(deal, {start: any_mw() for start in sorted(doubtful)}, minutes=minutes)

    def days():
        return deal.report("payments", "2026-02-05", by="day").rows

    before, moved = days(), False
    for extreme in (-40, 40, None):
        replaced = {start: extreme or any_mw() for start in sorted(doubtful)}
        read(deal, replaced, "A", minutes=minutes)
        for was, now in zip(before, days(), strict=True):
            assert -was["may_fall_by"] <= now["total"] - was["total"] <= was["may_rise_by"]
            assert not was["final"] or was["may_fall_by"] == was["may_rise_by"] == 0
            moved |= now["total"] != was["total"]
        assert "estimated-readings" not in deal.summary("payments", "caveats")
    assert moved
