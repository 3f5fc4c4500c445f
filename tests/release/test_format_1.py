"""What was stored in format 1 opens, whole, and gives the same reports.

The store and the backup are never made again. The reports are, but only to correct a wrong result:
python tests/release/test_format_1.py
"""

import json
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

import ncess

KEPT = Path(__file__).with_name("format-1")
AS_AT = "2027-09-30"
BUSY_DAY = {"from_": "2027-01-20", "to": "2027-01-20"}
SCOPES = {"availability": BUSY_DAY, "required-levels": BUSY_DAY, "payments": {"by": "month"}}
MAY_CHANGE = {"engine", "answer", "detail", "message", "statement"}  # all but the first are prose
# These rows of a status follow the attention list, as the changelog says. All others must match.
ATTENTION_TOPICS = {"Overdue", "Due soon", "Not invoiced", "Awaits data", "Verification missed"}


def later():
    return datetime(2028, 1, 1, tzinfo=UTC)


def copied(folder):
    return ncess.Store.open(shutil.copy(KEPT / "store.db", folder), clock=later)


def restored(folder):
    return ncess.Store.restore(KEPT / "store.backup", Path(folder) / "store.db", clock=later)


def answer(store, question):
    name, contract, *subject = question.split()
    if contract == "*":
        report = store.verify() if name == "verify" else store.status(as_at=AS_AT)
    elif name in ("log", "explain", "diff"):
        report = getattr(store, name)(contract, *subject, as_at=AS_AT)
    else:
        report = store.report(name, contract, as_at=AS_AT, **SCOPES.get(name, {}))
    return json.loads(report.to_json(), object_hook=without_prose)


def without_prose(mapping):
    return {key: value for key, value in mapping.items() if key not in MAY_CHANGE}


def without_attention(report):
    """A report, less the parts of a status that follow the attention list, which gains kinds."""
    if report["report"] != "status":
        return report

    def figures(mapping):
        return {key: mapping[key] for key in mapping if key not in ("attention", "need_attention")}

    # The generator's two duties that were "Due next" are within 14 days, so are now "Due soon".
    skipped = ATTENTION_TOPICS | ({"Due next"} if report["contract"] == "GENERATOR" else set())
    rows = [figures(row) for row in report["rows"] if row.get("topic") not in skipped]
    rows.sort(key=lambda row: row.get("topic", ""))  # the most urgent topic now comes first
    tables = {name: table for name, table in report.get("tables", {}).items() if name != "Overdue"}
    return {**report, "summary": figures(report["summary"]), "rows": rows, "tables": tables}


def cut_to(promised, found):
    """What was found, less any keys that have been added since."""
    if isinstance(promised, dict) and isinstance(found, dict):
        return {key: cut_to(promised[key], found[key]) for key in found if key in promised}
    if isinstance(promised, list) and isinstance(found, list) and len(promised) == len(found):
        return [*map(cut_to, promised, found)]
    return found


def kept_reports():
    lines = (KEPT / "reports.jsonl").read_text(encoding="utf-8").splitlines()
    return dict(map(json.loads, lines))


@pytest.mark.parametrize("opened", [copied, restored])
def test_it_gives_the_reports_that_it_gave(tmp_path, opened):
    with opened(tmp_path) as store:
        for question, promised in kept_reports().items():
            promised, given = map(without_attention, (promised, answer(store, question)))
            assert cut_to(promised, given) == promised, question


def test_status_still_gives_its_old_reasons_for_attention_unless_nobody_can_act(tmp_path):
    with copied(tmp_path) as store:
        today = {row["contract"]: row["attention"] for row in store.status(as_at=AS_AT).rows}
    lost = [
        (row["contract"], reason)
        for row in kept_reports()["status *"]["rows"]
        for reason in row["attention"]
        if reason not in today[row["contract"]]
    ]
    # The first is now "awaits meter data". The second was progress reports, after the start.
    assert lost == [("PROGRAMME", "awaits test data"), ("SPEC", "overdue")]


def test_the_overdue_table_loses_only_what_nobody_can_act_on(tmp_path):
    with copied(tmp_path) as store:
        today = answer(store, "status *")["tables"]["Overdue"]
    promised = kept_reports()["status *"]["tables"]["Overdue"]
    kept = [cut_to(promised[0], row) for row in today]
    lost = {(row["contract"], row["what"]) for row in promised if row not in kept}
    assert lost == {
        ("CONTRACT", "progress-report"),
        ("SPEC", "progress-report"),
        ("PROGRAMME", "second-test"),  # of an earlier Capacity Year
    }


def test_it_holds_every_event_type_of_the_first_release(tmp_path):
    with copied(tmp_path) as store:
        held = {row["type"] for name in store.contracts() for row in store.log(name).rows}
    assert held == set((KEPT / "types.txt").read_text().split())


def test_its_events_are_still_known_as_repeats_and_new_ones_extend_its_chain(tmp_path):
    note = {"type": "NoteAdded", "at": AS_AT, "description": "Still going"}
    with copied(tmp_path) as store:
        repeated = store.append_files(KEPT / "events.jsonl")
        assert repeated.recorded == []
        assert repeated.skipped == len((KEPT / "events.jsonl").read_text().splitlines())
        head = store.status("CONTRACT").head
        assert store.append([note], contract="CONTRACT").heads["CONTRACT"] != head
        assert store.verify("CONTRACT", expect_head=head).rows[0]["contract"] == "CONTRACT"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, copied(folder) as store:
        lines = [
            json.dumps([each, answer(store, each)], separators=(",", ":"))
            for each in kept_reports()
        ]
    (KEPT / "reports.jsonl").write_text("\n".join(lines) + "\n", encoding="utf-8")
