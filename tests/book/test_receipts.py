"""What a receipt says of the start of service, and of money that can't be counted yet."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from rules.kit import BATTERY, MINIMUM, RESERVE, SPEC, Deal
from support import TERMS

# The command runs by the real clock, so these contracts lie well ahead of it.
AHEAD = {
    "at": "2090-06-01",
    "earliest_start": "2090-10-01",
    "final_cp_date": "2091-04-01",
    "end_date": "2091-10-01",
    "holidays": [],
}
CALL = {
    "type": "ActivationNoticeIssued",
    "ref": "AN",
    "at": "2025-10-22 14:00",
    "from": "2025-10-22 17:30",
    "until": "2025-10-22 18:30",
    "mw": 2,
}


def due(*names):
    return {"conditions": dict.fromkeys(names, "2025-09-01")}


@pytest.fixture
def printed(command):
    """Append events to C with the command, and give its receipt on one line."""

    def appending(*events, options=""):
        Path("events.json").write_text(json.dumps({"contract": "C", "events": events}))
        return " ".join(command(f"append events.json {options}").out.split())

    return appending


@pytest.mark.parametrize(
    ("terms", "missing"),
    [
        ({"conditions": None}, "CP1 CP3 CP4 CP5"),
        ({"msq_mw": "9.99"}, "CP1 CP3 CP4 CP5"),
        ({"msq_mw": "10"}, "CP1 CP2 CP3 CP4 CP5"),
        ({"msq_mw": "10.01", **due("CP1", "CP5")}, "CP2 CP3 CP4"),
        (due("cp1", "CP-3", "4", "CP50"), "CP5"),
        (due("CP1", "CP3", "CP4", "CP5"), ""),
    ],
)
def test_the_opening_receipt_names_the_conditions_that_were_not_given(store, terms, missing):
    [start] = store.append([{**TERMS, **terms}], contract="C").starts
    assert start["conditions_not_given"] == missing.split()
    assert all(f"{name} (" in start["message"] for name in missing.split())
    assert ("Schedule 1" in start["message"]) is bool(missing)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        (TERMS, "starts at 2025-10-01 08:00 and is paid for from then, because that is the earl"),
        (SPEC, "don't give: AEMO's tests, a demonstration"),
        (MINIMUM, "don't give: AEMO's tests, and a Registered Facility's registration"),
        (RESERVE, "2025-12-01 00:00 and is paid for from then, because that is the first day"),
        ({**TERMS, **due("CP1")}, "never starts, because the contract ended with CP1 unmet"),
        (
            {**TERMS, **AHEAD, "conditions": {"CP1": "2090-09-01"}},
            "once AEMO has recorded CP1 as satisfied or waived, and not before 2090-10-01 08:00",
        ),
    ],
)
def test_it_says_when_service_starts_and_why_under_each_form(store, terms, said):
    [start] = store.append([terms], contract="C").starts
    assert said in start["message"]


@pytest.mark.parametrize(
    ("met", "said"),
    [
        ("2025-09-30", "2025-10-01 08:00 and is paid for from then, because that is the earliest"),
        ("2025-10-01", "2025-10-01 08:00 and is paid for from then, because that is the earliest"),
        ("2025-10-02", "2025-10-02 08:00 and is paid for from then, because the last of its"),
    ],
)
def test_it_counts_conditions_that_are_met_in_the_same_append(printed, met, said):
    satisfied = {"type": "ConditionPrecedentSatisfied", "at": met, "condition": "CP4"}
    assert said in printed({**TERMS, **due("CP4")}, satisfied)


def test_corrected_terms_say_it_again_and_other_events_do_not(signed):
    assert signed.append([CALL], contract="C").starts == []
    corrected = {**TERMS, **due("CP1"), "corrects": "v1", "reason": "Left out"}
    assert signed.append([corrected], contract="C").starts[0]["starts_at"] is None


def test_a_change_before_the_conditions_are_met_counts_once_service_starts(printed):
    printed({**TERMS, **AHEAD, "conditions": {"CP1": "2090-09-01"}})
    out = {"type": "UnavailabilityNotified", "at": "2090-07-01", "cause": "Overhaul"}
    out |= {"from": "2090-11-01", "until": "2090-11-01"}
    said = printed(out, options="--dry-run")
    assert "Payments would fall by $2,000.00 once service starts, before GST." in said
    assert "Nothing is payable while the contract waits on CP1." in said

    ended = printed({"type": "TerminationNoticeIssued", "at": "2090-09-04"}, options="--dry-run")
    assert "Nothing was payable, and the contract ends with CP1 unmet." in ended
    printed({"type": "ConditionPrecedentSatisfied", "at": "2090-06-30", "condition": "CP1"})
    assert "Payments fall by $2,000.00, before GST." in printed(out)


def test_a_diff_says_that_nothing_is_payable_yet(store):
    store.append([{**TERMS, **due("CP1")}], contract="C")
    out = {"type": "UnavailabilityNotified", "at": "2025-07-01", "from": "2025-11-01"}
    assert "once service starts" in " ".join(store.diff("C", what_if=out).render().split())


def costs(receipt):
    return [(call["before"], call["after"]) for call in receipt.call_costs]


@pytest.mark.parametrize(("mw", "cost"), [("1.5", 1200), ("2", 1600), ("2.5", 1600)])
@pytest.mark.parametrize("now", ["2025-10-20 00:00", "2025-10-22 09:45", "2028-01-01 00:00"])
def test_a_call_costs_what_full_delivery_would_earn(store, clock, mw, cost, now):
    clock.now = datetime.fromisoformat(now).replace(tzinfo=UTC)
    store.append([{**TERMS, "msq_mw": 2}], contract="C")
    assert costs(store.append([{**CALL, "mw": mw}], contract="C", dry_run=True)) == [(None, cost)]


def test_the_cost_is_what_is_paid_once_the_call_is_delivered(signed, tmp_path):
    [(_, cost)] = costs(signed.append([CALL], contract="C"))
    deal = Deal(signed, tmp_path, "C")
    assert costs(deal.meter("2025-10-05", "2025-10-23", 6, {CALL["from"]: [4, 4]})) == []
    assert deal.report("payments").summary["activation"] == cost == 1600


def test_a_call_that_is_corrected_or_cancelled_is_priced_again(signed, printed):
    assert "The call AN costs $1,600.00, before GST, if it is delivered." in printed(CALL)
    smaller = {**CALL, "mw": 1, "corrects": "AN", "reason": "Typo"}
    assert "costs $800.00, and not $1,600.00" in printed(smaller, options="--dry-run")
    cancelled = {"type": "ActivationNoticeCancelled", "at": "2025-10-22 15:00", "activation": "AN"}
    assert "would have cost $1,600.00" in printed(cancelled)


def test_intervals_that_are_out_or_are_never_paid_cost_nothing(signed, printed):
    out = {"type": "UnavailabilityNotified", "at": "2025-10-01", "from": "2025-10-22 18:00"}
    assert costs(signed.append([out, CALL], contract="C", dry_run=True)) == [(None, 800)]
    said = printed({**out, "from": "2025-10-22"}, CALL)
    assert "The call AN earns no activation payment, even if it is delivered." in said
    signed.append([BATTERY], contract="B")
    dispatched = {**CALL, "type": "DispatchInstructionIssued"}
    assert costs(signed.append([dispatched], contract="B")) == [(None, 0)]


@pytest.mark.parametrize(("count", "said"), [(5, "The call AN-4 costs"), (6, "rise by $9,600.00")])
def test_many_calls_are_priced_in_one_sentence(signed, printed, count, said):
    def call(number):
        times = {key: CALL[key].replace("-22", f"-1{number}") for key in ("at", "from", "until")}
        return {**CALL, **times, "ref": f"AN-{number}"}

    assert said in printed(*map(call, range(count)))


def test_a_call_without_a_price_is_not_said_to_be_free(printed):
    printed({**SPEC, "activation_price": None})
    assert "The call AN can't be priced" in printed(CALL)


def test_a_what_if_prices_its_call_too(signed):
    assert "The call AN costs $1,600.00" in signed.diff("C", what_if=CALL).render()
