"""Any event, put in its form and sent back unchanged, is the same event."""

import re
import shutil
from pathlib import Path

import pytest
import yaml
from forms.browserless import entry_form, sent_by

import ncess
from ncess.demo import STORE_NAME, store_story
from ncess.intake.drafts import drafts_from
from ncess.intake.events import propose
from ncess.pages.forms import mending
from ncess.pages.forms.fields import event_groups
from ncess.pages.forms.menu import enterable_types, grouped_actions
from ncess.pages.forms.refusals import with_faults
from ncess.pages.forms.typed import typed_from_event, written_fields
from ncess.render.blocks import Frame, Page, Place
from ncess.render.forms import EntryForm
from ncess.render.links import Subjects
from ncess.render.page import page_html
from ncess.web.addresses import Urls
from ncess_domain.admission.known_forms import with_form_of
from ncess_domain.events.base import Import
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms import EVENT_TYPES, all_forms
from ncess_domain.openings import build_aggregate

RELEASED = sorted((Path(__file__).parents[1] / "release").glob("*/store.db"))


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    list(store_story(folder))
    copies = [shutil.copy(path, folder / f"{path.parent.name}.db") for path in RELEASED]
    histories = []
    for path in (folder / STORE_NAME, *copies):
        with ncess.Store.open(path) as store:
            journal = store._journal
            histories += [journal.find(contract) for contract in journal.contracts()]
    return histories


@pytest.fixture(scope="module")
def aggregates(histories):
    built = [build_aggregate(history.view()) for history in histories]
    return {str(aggregate.form): aggregate for aggregate in reversed(built)}


def drawn(event_type, aggregate, typed, faults=()):
    form = EntryForm(Place("what-if"), event_groups(event_type, aggregate, typed), "Check")
    page = Page("Form", [with_faults(form, faults)])
    return page_html(page, Frame(), Urls("", "C", {}), Subjects())


def event_from(fields, aggregate):
    proposal = propose(drafts_from([fields], "C")[0], aggregate.form.market)
    return proposal.type.model_validate(proposal.given)


def through_its_form(event, aggregate):
    sent = sent_by(drawn(type(event), aggregate, typed_from_event(event)))
    fields = {"type": type(event).__name__, **written_fields(type(event), sent)}
    # A page gives a stored form file by its name, which admission replaces with the form.
    return with_form_of(event, event_from({**fields, "corrects": event.corrects}, aggregate))


def test_every_event_of_the_demo_and_the_releases_comes_back_the_same(histories):
    types = set()
    for history in histories:
        aggregate = build_aggregate(history.view())
        for record in history.records:
            if not isinstance(record.event, Import):
                assert through_its_form(record.event, aggregate) == record.event
                types.add(type(record.event))
    assert len(types) > 60


def test_a_correction_form_that_is_given_only_a_reason_changes_nothing_else(histories):
    for history in histories:
        for name, entry in history.amendments.latest.items():
            if isinstance(entry.event, Import) or name in history.amendments.retracted:
                continue
            page = mending.correction_page(history, entry, mending.first_typed(entry.event, {}))
            sent = sent_by(page_html(page, Frame(), Urls("", "C", {}), Subjects()))
            amendment = mending.written_correction(history, entry, sent | {"event.reason": "R"}, [])
            assert amendment == {"amends": name, "reason": "R"}


@pytest.mark.parametrize(
    "written",
    [
        "{type: ActivationNoticeIssued, at: '2026-01-05 10:00:07', mw: [5.000001],"
        " from: 2026-01-05, until: '2026-01-05 18:30'}",
        "{type: DispatchInstructionIssued, mw: [100, -200.125, 1200],"
        " from: '2026-01-05 00:00', until: '2026-01-06 00:00'}",
        "{type: CommunicationLogged, party: AEMO, channel: [phone, email], awaits_answer: false,"
        ' sender: "a\\tb\\nc", evidence: ["[a, b]", "two\\nlines", "</textarea>&amp;"]}',
        "{type: BreachNotified, remediable: false, posted: true, ref: 'B \"1\" <é>'}",
        "{type: BaselineRedetermined, activation: gone, selected_days: [], adjustment_mwh: 0}",
        "{type: TemperatureCurveAccepted, points: {-0.5: 130.25, 45: 1104}}",
    ],
)
def test_awkward_values_come_back_the_same(aggregates, written):
    aggregate = aggregates["reliability-contract"]
    event = event_from({"at": "2026-01-05", **yaml.load(written, yaml.BaseLoader)}, aggregate)
    assert through_its_form(event, aggregate) == event


def test_every_type_is_in_a_group():
    for form in all_forms():
        blocks = grouped_actions(form, lambda kind: Place("events", kind.__name__))
        listed = [action.link.place.name for block in blocks for action in block.actions]
        assert sorted(listed) == sorted(kind.__name__ for kind in enterable_types(form))


def test_no_form_shows_a_field_name_or_fills_in_a_date(aggregates):
    for aggregate in aggregates.values():
        for event_type in enterable_types(aggregate.form):
            page = drawn(event_type, aggregate, {})
            form = entry_form(page)
            for option in form.findall(".//option"):
                option.drop_tree()
            assert not re.search(r"[a-z]_[a-z]|[`{]|MSQ", form.text_content()), event_type
            assert not sent_by(page)["event.at"]
            if aggregate.form.name == "interim-reserve":
                assert "Maximum Service" not in form.text_content()


@pytest.mark.parametrize(
    ("type_name", "typed", "field"),
    [
        ("NoteAdded", {"event.at.time": "10:00"}, "at"),
        ("NoteAdded", {"event.attachments.1": "notice.eml"}, "attachments"),
        ("TemperatureCurveAccepted", {"event.points": "curve.csv"}, "points"),
        ("TemperatureCurveAccepted", {"event.points": "0\t130\n0\t120"}, "points"),
    ],
)
def test_what_no_event_can_hold_is_refused_at_its_field(type_name, typed, field):
    with pytest.raises(Refusal) as refusal:
        written_fields(EVENT_TYPES[type_name], typed)
    assert [fault.field for fault in refusal.value.faults] == [field]


def test_a_fault_stands_beside_its_field_in_the_forms_words(aggregates):
    fault = Fault(
        "It is missing.", "Give amount or amount_with_gst. See `ncess log`.", field="amount"
    )
    page = drawn(EVENT_TYPES["PaymentMade"], aggregates["reliability-contract"], {}, [fault])
    message = entry_form(page).get_element_by_id("event.amount-fault").text
    assert "Amount without GST" in message
    assert not re.search("[_`]", message)
