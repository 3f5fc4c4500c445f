"""Pricing only what can matter flags what a fresh replay after every record does."""

import os
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from random import Random

import pytest
from parties.test_statement_search import load_readings, tell_a_story
from rules.kit import Deal
from rules.test_any_history import TERMS, form_of

from ncess.commands import append
from ncess.commands.receipts import Effects
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import EventRetracted, Import
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.payments.invoices import accounts, balances
from projections.contract.replay import Replay
from projections.controls.effects import record_effects
from projections.controls.flags import flag_records
from projections.controls.kinds import ControlFlag
from projections.statement.reach import first_day_reached

SEEDS = range(int(os.environ.get("NCESS_HISTORIES", 1)))  # raise it for a longer search
AS_AT = datetime(2025, 12, 20)
FORMS = ["contract", "spec", "battery", "minimum", "reserve"]


@pytest.fixture(autouse=True)
def _no_receipts(monkeypatch):
    """Working out each append's receipt would take most of the time."""
    monkeypatch.setattr(append, "effects_of", lambda *_: Effects())


class OneAtATime:
    """Stands in for a deal, so that every record has an append of its own."""

    def __init__(self, deal):
        self.store, self.name, self._store = self, deal.name, deal.store

    def append(self, events, contract):
        for event in events:
            self._store.append([event], contract=contract)


def make_history(store, folder, label, seed, one_at_a_time):
    random, form = Random(f"controls {label} {seed}"), form_of(TERMS[label])
    conditions = {} if label == "reserve" else {"conditions": {}}
    deal = Deal(store, folder).sign(TERMS[label], **conditions)
    month = "2025-12" if label == "reserve" else "2025-10"
    deal.add(f"- {{type: PeriodClosed, at: 2026-01-05, month: {month}}}")
    deal.add(f"- {{type: InvoiceIssued, at: 2025-12-18, month: {month}, amount: 1}}")
    steps = [
        lambda: load_readings(deal, random, form),
        lambda: tell_a_story(OneAtATime(deal) if one_at_a_time else deal, random, form),
    ]
    for step in random.sample(steps, 2):
        step()
    return store._journal.load(deal.name)


def fresh(store, history, version, blocks=None):
    view = history.through(version).view(AS_AT)
    return Replay(Contract(view), blocks or Blocks(store._journal.block))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", FORMS)
def test_no_record_that_moves_locked_money_is_missed_or_mispriced(store, tmp_path, label, seed):
    history = make_history(store, tmp_path, label, seed, one_at_a_time=True)
    present = fresh(store, history, history.version)
    flags = {(f.subject.record.version, f.flag): f for f in flag_records(present).flagged}
    effects = record_effects(present, range(1, history.version + 1))
    assert any(flag is ControlFlag.AFTER_CLOSE for _version, flag in flags)

    after = fresh(store, history, 1)
    for record in history.records[1:]:
        version, event = record.version, record.event
        before, after = after, fresh(store, history, version, after.blocks)
        moves = Counter({day.first: day.total for day in after.amounts})
        moves.subtract({day.first: day.total for day in before.amounts})
        moves = {day: move for day, move in moves.items() if move}
        assert effects[version].moves == moves
        is_amendment = bool(event.corrects) or isinstance(event, EventRetracted)
        if moves and not is_amendment:
            assert first_day_reached(event, before.contract) <= min(moves)

        on_record = history.through(version - 1).view()
        closes = [close.event.first_open_day for close in on_record.of(PeriodClosed)]
        by_closed_month = Counter()
        for day, move in moves.items():
            if day < max(closes, default=date.min):
                by_closed_month[day.replace(day=1)] += move
        assert periods(flags, version, ControlFlag.AFTER_CLOSE) == changed(by_closed_month)

        # The earnings of the days before and after, each billed under the invoices of before.
        invoiced = accounts(Contract(on_record))
        by_invoice = Counter()
        if moves:
            days = sorted({*moves, *before.totals_by_day})
            move_by_day = {day: moves.get(day, Decimal(0)) for day in days}
            for balance in balances(before.contract, move_by_day, invoiced):
                by_invoice[balance.period.first] += balance.difference + balance.account.invoiced
        assert periods(flags, version, ControlFlag.AFTER_INVOICE) == changed(by_invoice)

        if is_amendment and any(moved_grounds(before, after)):
            assert flags[version, ControlFlag.RIGHT_CHANGED].total_change == sum(moves.values())
        if (version, ControlFlag.RIGHT_CHANGED) in flags:
            assert before.termination.occurrences != after.termination.occurrences


def periods(flags, version, flag):
    moved_periods = flags[version, flag].periods if (version, flag) in flags else ()
    return {moved.period.first: moved.change for moved in moved_periods}


def changed(by_period):
    return {first: change for first, change in by_period.items() if change}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", FORMS)
def test_the_records_of_one_append_add_up_in_any_order(store, tmp_path, label, seed):
    history = make_history(store, tmp_path, label, seed, one_at_a_time=False)
    # The events in force, shuffled into one append, so that many come before what they rest on.
    opening, *entries = history.view().entries
    Random(seed).shuffle(entries)
    imports = [entry for entry in entries if isinstance(entry.event, Import)]
    entries = [entry for entry in entries if entry not in imports]
    entries += sorted(imports, key=lambda entry: entry.version)
    refs = {record.name: record.event.ref for record in history.records}
    records = [
        history.records[0]._replace(
            version=version,
            event=entry.event.model_copy(update={"corrects": None, "ref": refs[entry.name]}),
        )
        for version, entry in enumerate([opening, *entries], start=1)
    ]
    shuffled = fresh(store, History(history.id, tuple(records)), len(records))
    effects = record_effects(shuffled, range(1, len(records) + 1))
    assert sum(effect.total_change for effect in effects.values()) == shuffled.earned
    assert flag_records(shuffled).unpriced == []
