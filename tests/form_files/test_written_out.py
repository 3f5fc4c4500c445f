"""A built-in form, written out and read back under another name, gives the same figures.

The copy is replayed under a later release, so a number that it failed to store would show.
"""

from contextlib import nullcontext
from datetime import UTC, datetime
from random import Random

import pytest
from form_files.later_release import later_release
from rules.kit import Deal
from rules.test_any_history import DAYS, SEEDS, TERMS, form_of, moment, tell_a_story
from support import CONTRACT_REPORTS

import ncess
from ncess_domain.forms import contract_form
from ncess_domain.forms.form_files import written_out

_NOW = datetime(2026, 6, 1, tzinfo=UTC)
_WORDS = ("clause", "form")


def history(folder, terms, seed, base, release=nullcontext):
    """Yield each report on one random history."""
    folder.mkdir()
    random = Random(seed)
    with ncess.Store.create(folder / "store.db", clock=lambda: _NOW) as store:
        deal = Deal(store, folder).sign(terms)
        if "conditions" in terms:
            waived = "- {type: ConditionPrecedentWaived, at: 2025-10-06, condition: %s}"
            deal.add(waived % "CP1", waived % "CP5")
        runs = {moment(random): [random.choice([None, 0, 7, 200])] * 3 for _ in range(DAYS)}
        deal.meter("2025-09-25", "2025-11-20", 12, runs, minutes=base.metered_minutes)
        tell_a_story(deal, random, base)
    with release(), ncess.Store.open(folder / "store.db", clock=lambda: _NOW) as store:
        yield from (
            store.report(report, deal.name, as_at="2025-11-25") for report in CONTRACT_REPORTS
        )


def figures(row, base):
    """Return a row as text, as it would be under the base."""
    text = repr({key: value for key, value in row.items() if key not in _WORDS})
    # Programs know a built-in form's topic as MSQ, whatever the form calls that quantity.
    text = text.replace("'topic': 'Reserve'", "'topic': 'MSQ'")
    return text.replace(f"{base.name} ", "").replace("copied-form ", "")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", TERMS)
def test_the_figures_are_the_same_and_every_clause_names_the_base(tmp_path, label, seed):
    terms, base = TERMS[label], form_of(TERMS[label])
    # The unregistered variant is written out, and has to serve a registered contract too.
    keys = written_out(contract_form(base.name)).model_dump(mode="json", exclude_none=True)
    copied_terms = {**terms, "form": {**keys, "name": "copied-form"}}
    originals = list(history(tmp_path / "base", terms, f"{label} {seed}", base))
    copies = list(history(tmp_path / "copy", copied_terms, f"{label} {seed}", base, later_release))
    # The story logs messages under clauses that ask for none, which are cited as they were typed.
    typed_clauses = {*base.reductions, "4.2(a)"} - base.communications.keys()
    for original, copy in zip(originals, copies, strict=True):
        assert figures(copy.summary, base) == figures(original.summary, base), copy.name
        for original_row, row in zip(original.rows, copy.rows, strict=True):
            assert figures(row, base) == figures(original_row, base), copy.name
            assert row["clause"].replace(f"{base.name} ", "") == original_row["clause"]
            assert row["clause"].startswith(base.name) or row["clause"] in typed_clauses, row
