"""Tests of reading events from files of each format, and from Python, with no store involved.

A file is first read into drafts, which are events as they were written. `propose` then types a
draft's values, and `given` has the result. WEM and NEM are the two electricity markets, whose
clocks are UTC+8 and UTC+10. A Refusal lists faults, each with a line and a field.
"""

import json
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncess.intake import document_tree, drafts
from ncess.intake.drafts import drafts_from
from ncess.intake.events import propose, read_drafts
from ncess.intake.field_readers import reader_for
from ncess.intake.model_fields import field_names
from ncess.intake.yaml_documents import parse_yaml
from ncess_domain.calendar import NEM, WEM
from ncess_domain.events.base import Import
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.values import Megawatts, Name, Number

# The event types that a user may write. The others come only from importing readings.
WRITABLE_TYPES = {
    name: model for name, model in EVENT_TYPES.items() if not issubclass(model, Import)
}
# Each of FILES spells this same notice in its own way.
NOTICE = {
    "at": datetime(2025, 11, 24, 15),
    "from": datetime(2025, 11, 24, 17, 30),
    "until": date(2025, 11, 24),
    "mw": (Decimal(5), Decimal("4.1")),
}
AS_JSON = (
    '{"contract": "A", "type": "ActivationNoticeIssued", "at": "2025-11-24T07:00Z", '
    '"from": "2025-11-24 17:30", "until": "2025-11-24", "mw": [5, 4.1], "amount": null}'
)
FILES = {
    "yaml": "contract: A\nevents:\n- type: activation notice issued\n  at: 2025-11-24 15:00\n"
    "  From: 24/11/2025 5:30 PM\n  until: 2025-11-24\n  mw: [5, 4.1]\n  ref: ~\n",
    "json": f"[{AS_JSON}]",
    "jsonl": f"\n{AS_JSON}\n",
    "csv": "Events: November\nContract;Type;At;From;Until;MW;Amount\n"
    "A;ActivationNoticeIssued;24/11/2025 15:00;24/11/2025 17:30;24-Nov-25;[5, 4.1];\n",
}
NOTE = "type: NoteAdded, at: 2025-11-24, description: x"


@pytest.fixture
def read(tmp_path):
    """Return a function that saves text as a file, and returns that file's drafts."""

    def read(text, name="events.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_drafts(tmp_path / name)

    return read


def typed(type, market=WEM, **fields):
    """Return the typed values of an event with these fields, which has an `at` by default."""
    [draft] = drafts_from([{"type": type, "at": "2025-11-24 09:00", **fields}])
    return propose(draft, market).given


def fault_places(action, *arguments):
    """Expect a call to be refused with remedies, and return each fault's line and field."""
    with pytest.raises(Refusal) as refusal:
        action(*arguments)
    assert all(fault.remedy for fault in refusal.value.faults)
    return [(fault.line, fault.field) for fault in refusal.value.faults]


@pytest.mark.parametrize("has_suffix", [True, False])
@pytest.mark.parametrize("format", FILES)
def test_every_format_gives_the_same_event(read, format, has_suffix):
    [draft] = read(FILES[format], f"events.{format}" if has_suffix else "events")
    assert (draft.contract, propose(draft, WEM).given) == ("A", NOTICE)


def test_a_workbook_gives_the_same_event(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["contract", "type", *NOTICE])
    book.active.append(["A", "ActivationNoticeIssued", *list(NOTICE.values())[:3], "5, 4.1"])
    book.save(tmp_path / "events.xlsx")
    [draft] = read_drafts(tmp_path / "events.xlsx")
    assert (draft.source.line, propose(draft, WEM).given) == (2, NOTICE)


@pytest.mark.parametrize("name", WRITABLE_TYPES)
def test_every_types_example_is_read_as_its_strict_model_wants(read, name):
    [draft] = read(f"{{type: {name}, at: 2025-11-24 09:00, {WRITABLE_TYPES[name].example}}}")
    proposal = propose(draft, WEM)
    assert type(proposal.type.model_validate(proposal.given)) is WRITABLE_TYPES[name]


@pytest.mark.parametrize("name", ["events.yaml", "events.json"])
def test_a_refusal_lists_every_fault_at_its_own_line(read, name):
    event = {"type": "MSQReduced", "note": "}{", "at": "2205-01-01", "mwh": 1, "clause": [3.7]}
    [draft] = read(json.dumps([event | {"version": 3}], indent=1), name)
    expected = [(10, "version"), (5, "at"), (6, "mwh"), (7, "clause"), (2, "mw")]
    assert fault_places(propose, draft, WEM) == expected


def test_faults_of_shape_and_of_value_are_listed_together(read):
    table = "type,at,description\nNoteAdded,2025-11-24,a,b\nNoteAdded,soon,c\n"
    assert fault_places(read, table, "events.csv") == [(2, None), (3, "at")]
    assert fault_places(read, f"- {{{NOTE}, at: 2025-11-25}}\n- {{type: X}}") == [
        (1, None),
        (2, "type"),
    ]


@pytest.mark.parametrize(
    ("type_name", "fields", "values"),
    [
        ("MSQReduced", {"MW": "6 MW", "clause": 3.7}, {"mw": 6, "clause": "3.7"}),
        ("RightWaived", {"ground": "Continuous Outage"}, {"ground": "continuous-outage"}),
        ("InvoiceIssued", {"month": "Jan 2026", "amount": 0.1}, {"amount": Decimal("0.1")}),
        ("ServiceTestPassed", {"from_": date(2026, 1, 2)}, {"from": date(2026, 1, 2)}),
        ("DatesVaried", {"endDate": "1/12/2027"}, {"end_date": date(2027, 12, 1)}),
        ("NoteAdded", {"description": "[urgent]"}, {"description": "[urgent]"}),
        ("SecurityReturned", {"evidence": "Letter, 3 May"}, {"evidence": ("Letter, 3 May",)}),
        ("SecurityReturned", {"evidence": "[draft] memo"}, {"evidence": ("[draft] memo",)}),
        ("SecurityReturned", {"evidence": "[a, no]"}, {"evidence": ("a", "no")}),
        ("ConnectionPointsChanged", {"add": 8001000001.0}, {"add": ("8001000001",)}),
        ("ConnectionPointsChanged", {"add": "GT1,20019857328"}, {"add": ("GT1", "2001985732")}),
        (
            "ConnectionPointsChanged",
            {"add": "8001000001,8001000002"},
            {"add": ("8001000001", "8001000002")},
        ),
        ("HolidaysAmended", {"add": "1 May, 2026"}, {"add": (date(2026, 5, 1),)}),
        (
            "BaselineRedetermined",
            {"activation": 7, "baseline-mwh": "1,200"},
            {"baseline_mwh": 1200},
        ),
        (
            "BaselineRedetermined",
            {"activation": "A", "baseline_mwh": "1,200, 5"},
            {"baseline_mwh": (1200, 5)},
        ),
        (
            "BaselineRedetermined",
            {"activation": "A", "baseline_mwh": "1,200; 5;"},
            {"baseline_mwh": (1200, 5)},
        ),
        (
            "ServiceWindowsPublished",
            {"days": "3/10/2026: 16:30-20:30"},
            {"days": {date(2026, 10, 3): "16:30-20:30"}},
        ),
    ],
)
def test_values_are_forgiven_their_spelling(type_name, fields, values):
    given = typed(type_name, **fields)
    assert {name: given[name] for name in values} == values


@pytest.mark.parametrize(
    ("type_name", "fields", "cause"),
    [
        ("MSQReducd", {}, "Did you mean MSQReduced"),
        (None, {}, "has no type"),
        ("MeterDataReceived", {}, "ncess import"),
        ("NoteAdded", {"descripton": "x"}, "Did you mean description"),
        ("NoteAdded", {"recorded_at": "2025-01-01"}, "store sets recorded_at"),
        ("NoteAdded", {"at": None}, "needs at"),
        ("NoteAdded", {"description": "a\0"}, "NUL"),
        ("NoteAdded", {"description": "a\udc80"}, "isn't a character"),
        ("NoteAdded", {"description": ["a"]}, "a list"),
        ("NoteAdded", {"ref": "a\nb"}, "control"),
        ("NoteAdded", {"ref": "a" * 101}, "limit is 100"),
        ("SecurityDrawn", {"amount": "1.005"}, "two decimal places"),
        ("SecurityDrawn", {"amount": 0}, "more than 0"),
        ("ReserveTested", {"mw": "-0.001"}, "at least 0"),
        ("ActivationNoticeIssued", {"at": "2025-11-24"}, "needs its time of day"),
        ("ActivationNoticeIssued", {"mw": "5,4"}, "two values, or have a decimal comma"),
        ("ActivationNoticeIssued", {"mw": "[5, 4"}, "can't be read as a list"),
        ("ActivationNoticeIssued", {"mw": ["x", 1, "y"]}, '(?s)"x".*"y"'),
        ("ConnectionPointsChanged", {"add": "8.001E+09"}, "spreadsheet has rounded"),
        ("ConnectionPointsChanged", {"add": "20019857320"}, "checksum"),
        (
            "ServiceWindowsPublished",
            {"days": "{3/10/2026: 9:00-10:00, 2026-10-03: 9:00-11:00}"},
            "twice",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(type_name, fields, cause):
    with pytest.raises(Refusal, match=cause):
        typed(type_name, **fields)


def test_a_value_may_reach_its_limit():
    assert typed("ReserveTested", mw=0, ref="a" * 100)["mw"] == 0
    assert typed("SecurityDrawn", amount="0.010")["amount"] == Decimal("0.01")


def test_a_correction_or_a_retraction_may_leave_out_at():
    assert typed("EventRetracted", at=None, target="A") == {"target": "A"}
    assert typed("SecurityReturned", at="", corrects="A") == {"corrects": "A"}


@pytest.mark.parametrize(("market", "hour"), [(WEM, 8), (NEM, 10)])
def test_times_become_market_time_to_the_second(market, hour):
    given = typed("SecurityReturned", market, at="2025-11-24T00:00:01.9Z")
    assert given == {"at": datetime(2025, 11, 24, hour, 0, 1)}


def test_a_new_kind_of_field_needs_no_new_reader():
    assert reader_for(dict[Number, Megawatts])("{0: 130, 41.5: 110}") == {0: 130, 41.5: 110}
    assert reader_for(tuple[Name, ...])("gas, diesel") == ("gas", "diesel")


def test_one_of_several_python_events_is_named_by_its_number():
    _, second = drafts_from([{"type": "A"}, {"type": "B"}], "PEAK")
    assert (second.contract, second.source.file) == ("PEAK", "event 2")


def test_anchors_merges_and_several_documents_work(read):
    drafts_read = read(
        f"usual: &usual {{{NOTE}}}\ncontract: A\nevents:\n- {{description: no, <<: *usual}}\n"
        f"---\n{{contract: B, {NOTE}}}\n---\n"
    )
    descriptions = [(draft.contract, draft.fields["description"]) for draft in drafts_read]
    assert descriptions == [("A", "no"), ("B", "x")]


def test_an_amount_keeps_its_thousands_inside_braces(read):
    [draft] = read("{type: SecurityDrawn, amount: $1,000,000.50, at: 2025-11-24}")
    assert propose(draft, WEM).given["amount"] == Decimal("1000000.50")


def test_the_rest_of_text_cut_at_a_comma_is_not_lost_silently(read):
    [draft] = read(f"{{{NOTE}, and more}}")
    with pytest.raises(Refusal, match="put quotes round"):
        propose(draft, WEM)


# Each alias doubles the one before, so this small file would expand to 2**60 items.
DOUBLING_ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)
)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("e.yaml", "# nothing", "no events"),
        ("e.yaml", "- just words", "not an event"),
        ("e.yaml", f"contract: A\nevnts: [{{{NOTE}}}]", "line 2, evnts: .*Did you mean events"),
        ("e.yaml", f"contract: A\nevents: [{{contract: B, {NOTE}}}]", "listed under A"),
        ("e.yaml", "events:\n\t- a", "line 2: .*not tabs"),
        ("e.yaml", "a: b\nc: \x07", "line 2: .*control character"),
        ("e.yaml", "- !!python/object:decimal.Decimal {}", "tag"),
        ("e.yaml", "&a [*a]", "no finished anchor"),
        ("e.yaml", DOUBLING_ALIASES, "aliases expand"),
        ("e.yaml", "[" * 200_000, "nested deeper"),
        ("e.json", "[" * 200_000, "nested deeper"),
        ("e.json", '{"a":' * 200_000, "nested deeper"),
        ("e.json", '{"at": 1,\n"at": 2}', 'line 2: "at" is given twice'),
        ("e.json", '{"at": 1,\n"At": 2}', 'line 2: "at" is given twice'),
        ("e.jsonl", '{"a": 1}\n{"a": 1,}', "line 2: .*Remove the comma"),
        ("e", "kind,at\nA,B", "No row is a header"),
    ],
    ids=lambda value: value[:24],
)
def test_an_unsound_file_is_refused_with_its_cause(read, name, text, cause):
    with pytest.raises(Refusal, match=cause):
        read(text, name)


@pytest.mark.parametrize("name", ["e.yaml", "e.json"])
def test_nesting_may_reach_its_limit_and_not_pass_it(read, name):
    def nested(levels):
        return f'{{"type": {"[" * (levels - 1)}{"]" * (levels - 1)}}}'

    assert len(read(nested(document_tree.NESTING), name)) == 1
    with pytest.raises(Refusal, match="nested deeper"):
        read(nested(document_tree.NESTING + 1), name)


def test_events_may_reach_their_limit_and_not_pass_it(read, monkeypatch):
    monkeypatch.setattr(drafts, "EVENTS_IN_A_FILE", 3)
    assert len(read(f"- {{{NOTE}}}\n" * 3)) == 3
    with pytest.raises(Refusal, match="limit of 3 events"):
        read(f"- {{{NOTE}}}\n" * 4)


FIELDS = [(name, field) for name, model in WRITABLE_TYPES.items() for field in field_names(model)]
ANYTHING = st.recursive(
    st.text("01,.;:- \n[]{}&*a'") | st.floats() | st.dates() | st.booleans() | st.none(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text("a1"), inner, max_size=2),
    max_leaves=3,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(FIELDS), ANYTHING)
def test_any_value_is_either_refused_or_fit_for_the_model(field, value):
    name, spelt = field
    [example] = parse_yaml(f"{{{WRITABLE_TYPES[name].example}}}", None, [])
    try:
        given = typed(name, **example | {spelt: value})
    except Refusal as refusal:
        assert {fault.field for fault in refusal.faults} == {spelt}
    else:
        WRITABLE_TYPES[name].model_validate({"at": datetime(2025, 1, 1), **given})
