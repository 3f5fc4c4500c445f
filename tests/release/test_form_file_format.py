"""Contracts on form files, as the first release with them stored them. It is never made again."""

from pathlib import Path

import pytest
from form_files.later_release import later_release

import ncess
from ncess_domain.forms.form_files import base_of, completed, form_from, written_out

KEPT = Path(__file__).with_name("form-file")
HEAD = "4ce97706aedde4d3479747eaea28858908e0879259c4122777cb41e97fea52ff"
CONTRACTS = ("SUMMER", "SPEC", "BATTERY", "MINIMUM", "PUMP", "RESERVE")
# These forms were stored without the adjustment's window, which a correction then writes in.
WINDOW = {"baseline.adjustment_from_minutes": 240, "baseline.adjustment_until_minutes": 60}


def with_its_window(stored_form):
    return stored_form.changed(WINDOW) if stored_form.baseline else stored_form


@pytest.fixture
def restored(tmp_path):
    with ncess.Store.restore(KEPT / "store.backup", tmp_path / "store.db") as store:
        yield store


def test_it_verifies_and_gives_the_same_figures(restored):
    def column(report, key, **options):
        rows = restored.report(report, "SUMMER", as_at="2025-12-31", **options).rows
        return [str(row[key]) for row in rows]

    assert restored.verify("SUMMER").head == HEAD
    # 5 MW at $400 a day, less two days out in November, and one interval of 8 in December.
    assert column("payments", "total", by="month") == ["62000.00", "56000.00", "61750.00"]
    assert column("termination", "opened") == ["2025-11-12"]
    assert column("delivery", "outcome") == ["under-delivery"]  # 93% is short of 95%


def test_its_events_are_repeats_and_it_takes_appends(restored):
    assert restored.append_files(KEPT / "events.yaml").skipped == 9
    for contract in CONTRACTS:
        stored_form = restored.replay(contract)[0].form
        restored.append([{"amends": "v1", "provider": "New", "reason": "Typo"}], contract=contract)
        assert restored.replay(contract)[0].form == with_its_window(stored_form)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_every_stored_key_is_still_known(restored, contract):
    """Fail if a code or an event type is renamed, since the keys of clauses are made from them."""
    terms = restored.replay(contract)[0]
    stored_keys = terms.form.flattened().keys()
    known_keys = written_out(base_of(terms.form, terms.equipment)).flattened().keys()
    assert stored_keys - known_keys <= {"baseline.days_kept"}
    complete_file = completed(terms.form, terms.equipment, terms.baseline_method)
    assert complete_file == with_its_window(terms.form)


def test_a_later_release_doesnt_move_the_adjustments_window(restored):
    terms = restored.replay("SUMMER")[0]
    with later_release():
        method = form_from(terms.form).baseline_from_days
    assert (method.adjustment_from_minutes, method.adjustment_until_minutes) == (240, 60)
