"""The parts of the Python API that aren't reports of a store."""

import pickle
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import structlog
from support import ROOT, TERMS, events

import ncess
from ncess.queries import reference
from ncess_domain.forms import EVENT_TYPES

OUTAGE = {"type": "UnavailabilityNotified", "ref": "OUT", "at": "2025-10-14 09:00"}
OUTAGE |= {"from": "2025-10-14", "until": "2025-10-15", "evidence": ["Call log"]}


@pytest.fixture
def signed(store):
    store.append([TERMS], contract="C")
    return store


def test_there_is_a_class_for_each_type_that_a_user_may_append():
    typed = {name for name, kind in EVENT_TYPES.items() if reference.example_event(kind)}
    assert {*ncess.events.__all__} == {*typed, "Event"}
    for name in typed:
        (fields,) = events(f"[{reference.example_event(EVENT_TYPES[name])}]")
        assert isinstance(getattr(ncess.events, fields.pop("type"))(**fields), EVENT_TYPES[name])


def test_a_class_and_a_mapping_have_the_same_fingerprint(signed):
    outage = ncess.events.UnavailabilityNotified(
        ref="OUT",
        at=datetime(2025, 10, 14, 1, tzinfo=UTC),
        from_=date(2025, 10, 14),
        until="15/10/2025",
        evidence=["Call log"],
    )
    terms = ncess.events.ContractExecuted(**{k: v for k, v in TERMS.items() if k != "type"})
    assert (terms.msq_mw, outage.until) == (Decimal(5), date(2025, 10, 15))
    assert signed.append([terms, pickle.loads(pickle.dumps(outage))], contract="C").skipped == 1
    repeated = signed.append([OUTAGE], contract="C")
    assert (repeated.skipped, repeated.warnings) == (1, [])


def test_a_retraction_needs_no_time_and_a_bad_field_is_refused_at_once(signed):
    retraction = ncess.events.EventRetracted(target="OUT", reason="Not ours")
    assert len(signed.append([OUTAGE, retraction], contract="C").recorded) == 2
    with pytest.raises(ncess.Refusal, match="Did you mean until"):
        ncess.events.UnavailabilityNotified(at="2025-10-14", from_="2025-10-14", untill="x")


def test_what_is_not_there_is_not_found(signed, tmp_path):
    for ask in (
        lambda: signed.status("D"),
        lambda: signed.report("paymnts", "C"),
        lambda: signed.explain("C", "AN-9"),
        lambda: signed.status("C", known_at="v9"),
        lambda: signed.status("C").render("pdf"),
        lambda: ncess.Store.open(tmp_path / "none.db"),
        lambda: ncess.event_schema("Unheard"),
    ):
        with pytest.raises(ncess.NotFound):
            ask()


def test_a_misspelt_keyword_is_a_type_error(signed, tmp_path):
    for ask in (
        lambda: signed.status(asat="2025-11-01"),
        lambda: signed.report("payments", "C", asat="2025-11-01"),
        lambda: signed.explain("C", "security", asat="2025-11-01"),
        lambda: signed.pack("C", tmp_path / "pack", asat="2025-11-01"),
        lambda: signed.log("C", asat="2025-11-01"),
    ):
        with pytest.raises(TypeError, match="unexpected keyword argument 'asat'"):
            ask()


def test_what_needs_no_store():
    examples = ROOT / "examples"
    assert ncess.screen_tender(examples / "tenders/minimum-demand.yaml").rows[0]["rank"] == 1
    assert ncess.inspect_file(examples / "minimum-demand/meter.nem12").summary["points"] == 1
    assert ncess.event_schema("NoteAdded")["required"] == ["type", "description"]
    assert ncess.describe_events().summary["types"] == len(EVENT_TYPES)


def test_each_report_has_the_columns_that_the_catalogue_lists(signed):
    for listed in (row for row in ncess.list_reports().rows if row["for"] == "contract"):
        columns = signed.report(listed["report"], "C").columns
        assert [each for each in listed["columns"] if each in columns] == [*columns]


def test_programs_get_the_code_and_people_the_words(signed):
    invoice = {"type": "InvoiceIssued", "ref": "INV-2025-11", "at": "2026-01-09", "amount": 1}
    signed.append([{**invoice, "month": "2025-11"}], contract="C")
    report = signed.report("deadlines", "C", as_at="2026-01-09")
    assert "disagreement-lodge" in [row["what"] for row in report.rows]
    for format in ("csv", "json"):
        assert "disagreement-lodge" in report.render(format)
    for format in ("table", "html"):
        assert "Provider may disagree with INV-2025-11" in report.render(format)
        assert "disagreement-lodge" not in report.render(format)


def test_it_is_quiet_until_a_host_configures_structlog(signed, capsys):
    signed.append([OUTAGE], contract="C")
    assert capsys.readouterr() == ("", "")
    with structlog.testing.capture_logs() as logs:
        signed.append([{"type": "NoteAdded", "at": "2025-11-01", "description": "x"}], contract="C")
        with pytest.raises(ncess.Refusal):
            signed.status("D")
    by_event = {each["event"]: each for each in logs}
    assert by_event["events stored"]["contracts"] == ["C"]
    assert by_event["finished"]["seconds"] > 0
    assert "no contract named D" in by_event["refused"]["faults"][0]
