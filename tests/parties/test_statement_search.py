"""Skipping changes, and trying many in one replay, gives what trying every one alone does."""

import os
from contextlib import suppress
from datetime import date, datetime, timedelta
from random import Random

import pytest
from rules.kit import Deal, dates
from rules.test_any_history import FIRST, TERMS, example, form_of, moment

import ncess
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Import, Opening
from ncess_domain.meter import Blocks
from projections.contract.delivery.reuse import Measurements
from projections.contract.replay import Replay
from projections.statement import trials
from projections.statement.changes import record_changes

SEEDS = range(int(os.environ.get("NCESS_HISTORIES", 1)))  # raise it for a longer search
AS_AT = datetime(2025, 12, 20)
CALLS = ("ActivationNoticeIssued", "DispatchInstructionIssued")
FREQUENT = (*CALLS, "UnavailabilityNotified", "AvailabilityRestored", "CommunicationLost")
# These would leave most of the term with nothing to move.
ENDS_THE_MONEY = ("TerminationNoticeIssued", "ServiceTestFailed", "ForceMajeureAccepted")


def load_readings(deal, random, form):
    """Import weeks of uneven load, with a gap, and then revise some of it twice."""
    minutes = form.metered_minutes
    weeks = [FIRST.date() + timedelta(7 * number - 14) for number in range(12)]
    spans = [(week, 7) for week in weeks if random.random() < 0.9]
    revised = random.choice(weeks[3:9])
    for first, length in [*spans, (revised, 5), (revised + timedelta(2), 5)]:
        runs = {
            f"{day} {hour}:00": [random.choice([2, 9, 11, 14, 20])] * (180 // minutes)
            for day in dates(str(first), length)
            for hour in (12, 18)
        }
        with suppress(ncess.Refusal):
            deal.meter(
                str(first),
                str(first + timedelta(length)),
                12,
                runs,
                minutes=minutes,
                at="2025-12-10",
            )


def tell_a_story(deal, random, form):
    """Record many events of the everyday types and some of the rest, and mend a few."""
    kinds = [kind for kind in form.events if not issubclass(kind, Import | Opening)]
    kinds = [kind for kind in kinds if "target" not in kind.model_fields]
    kinds = [kind for kind in kinds if kind.__name__ not in ENDS_THE_MONEY or random.random() < 0.2]
    calls = [kind for kind in kinds if kind.__name__ in CALLS]
    names_by_type = {}
    for number, kind in enumerate(
        [*calls * 6, *[k for k in kinds if k.__name__ in FREQUENT] * 3, *kinds]
    ):

        def draw(kind=kind):
            event = example(random, form, kind, names_by_type)
            if kind in calls:
                start = moment(random).replace(hour=random.choice([12, 18, 18, 23]), minute=0)
                hours = random.choice([1, 2, 2, 26])
                event |= {"at": str(start - timedelta(hours=random.choice([0, 5])))}
                event |= {
                    "from": str(start),
                    "until": str(start + timedelta(hours=hours)),
                    "mw": "1",
                }
            elif kind.__name__ in FREQUENT and random.random() < 0.2:
                event.pop("until", None)
            return event

        name = f"E{number}"
        events = [{**draw(), "ref": name}]
        if random.random() < 0.25:
            events.append({**draw(), "ref": None, "corrects": name, "reason": "Wrong"})
        is_retracted = random.random() < 0.1
        if is_retracted:
            events.append({"type": "EventRetracted", "target": name, "reason": "Wrong"})
        with suppress(ncess.Refusal):
            deal.store.append(events, contract=deal.name)
            if not is_retracted:
                names_by_type.setdefault(kind.__name__, []).append(name)


def replay_of(deal):
    history = deal.store._journal.load(deal.name)
    return history, Replay(Contract(history.view(AS_AT)), Blocks(deal.store._journal.block))


def moves_by_change(outcomes):
    return {
        (change.how, change.subject.version, tuple(sorted(change.also_removed))): moves
        for change, moves, _prevents_service in filter(None, outcomes)
        if moves
    }


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", ["contract", "spec", "battery", "minimum", "reserve"])
def test_no_change_that_moves_a_day_is_lost_or_mispriced(store, tmp_path, label, seed):
    random, form = Random(f"{label} {seed}"), form_of(TERMS[label])
    deal = Deal(store, tmp_path).sign(
        TERMS[label], **({} if label == "reserve" else {"conditions": {}})
    )
    tell_a_story(deal, random, form)
    load_readings(deal, random, form)
    history, replay = replay_of(deal)
    changes = record_changes(replay.contract, history)

    every_day = dates("2025-09-15", 100)
    # With an empty cache, each of these trials measures everything afresh.
    one_by_one = trials.Trials(replay, Measurements(), every_day)
    expected = moves_by_change(map(one_by_one.alone, changes))
    assert expected

    search = trials.Trials(replay, replay._measurements, every_day)
    for differing in (set(every_day), set(random.sample(every_day, 5))):
        searched = moves_by_change(search.outcomes(changes, differing))
        needed = {change for change, moves in expected.items() if not differing.isdisjoint(moves)}
        assert needed <= searched.keys()
        assert searched == {change: expected.get(change) for change in searched}


def test_outages_on_different_days_share_a_replay_and_others_are_not_tried(ours, monkeypatch):
    days = [date(2025, 10, 2) + timedelta(3 * number) for number in range(20)]
    outages = [
        {"type": "UnavailabilityNotified", "at": day, "from": day, "until": f"{day} 22:00"}
        for day in days
    ]
    ours.store.append(outages, contract=ours.name)
    history, replay = replay_of(ours)
    replays = []
    monkeypatch.setattr(trials, "Replay", lambda *inputs: replays.append(1) or Replay(*inputs))
    search = trials.Trials(replay, Measurements(), days)
    outcomes = list(search.outcomes(record_changes(replay.contract, history), days[:15]))
    assert [outcome.moves for outcome in outcomes] == [{day: 2000} for day in days[:15]]
    assert len(replays) == 1
