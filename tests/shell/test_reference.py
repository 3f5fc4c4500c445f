import runpy

import pytest
from support import ROOT, events

from ncess.intake.drafts import drafts_from
from ncess.intake.events import propose
from ncess.queries import reference
from ncess_domain.calendar import WEM
from ncess_domain.forms import EVENT_TYPES

TYPED = [kind for kind in EVENT_TYPES.values() if reference.example_event(kind)]


def test_the_generated_pages_are_up_to_date(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/dev")
    for path, text in runpy.run_path(str(ROOT / "scripts/dev/reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run: python scripts/dev/reference.py"


@pytest.mark.parametrize("kind", TYPED, ids=lambda kind: kind.__name__)
def test_each_example_is_a_sound_event(kind):
    (draft,) = drafts_from(events(f"[{reference.example_event(kind)}]"), "C")
    assert [*kind.model_validate(propose(draft, WEM).given).faults()] == []


def test_a_type_is_described_with_its_fields_clause_and_example(ncess):
    described = ncess.json("events 'msq reduced' --form reliability-contract")
    assert described["summary"]["clauses"] == {"reliability-contract": "3.7, 13.4"}
    assert "clause: 3.7" in described["summary"]["example"]
    required = {row["field"] for row in described["rows"] if row["required"] == "yes"}
    assert required == {"at", "mw", "clause"}


def test_the_schema_names_fields_as_users_write_them(ncess):
    schema = ncess.json("events UnavailabilityNotified --schema")
    assert schema["required"] == ["type", "from"]
    assert schema["additionalProperties"] is False
    assert len(ncess.json("events --schema")["oneOf"]) == len(EVENT_TYPES)
