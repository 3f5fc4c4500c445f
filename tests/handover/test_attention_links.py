"""Each item of attention leads to a filled-in form, and recording that form clears the item."""

from datetime import datetime
from urllib.parse import urljoin

import pytest
from handover.editor import Editor, Forms
from handover.reader import Reader
from rules.kit import RESERVE, Deal, activation, dates, outage
from support import events

from ncess.pages import attention_links
from ncess.pages.attention_links import links_to_deal_with
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import load_viewpoint
from ncess.store.user import recording_as
from ncess.web.addresses import Urls
from ncess_domain.codes import Clock, Duty
from projections.attention.kinds import AttentionKind

# Each story is some terms and events. An event is dated as the one before it, unless it says.
GENERATOR = "FacilityRegistered, at: 2025-09-01, kind: generator, capacity_credits: 100, "
GENERATOR += "fuels: [gas, distillate], connection_points: [EXAMPLE_GT1]"
PROGRAMME = "FacilityRegistered, at: 2025-08-01, kind: demand-side, capacity_credits: 20, "
PROGRAMME += "connection_points: [EXAMPLE_DSP1]"
CURVE = "TemperatureCurveAccepted, at: 2025-09-10, points: {0: 151, 41: 110, 45: 106}"
TEST = "CapacityTestConducted, ref: T, at: 2025-11-03 16:00, from: 2025-11-03 14:00, "
TEST += "until: 2025-11-03 15:00, fuel: distillate"
FAILED = "CapacityTestFailed, at: 2025-11-04, test: T"
VERIFYING = "VerificationTestNotified, ref: V, at: 2025-10-09, from: 2025-10-15 14:00, "
VERIFYING += "until: 2025-10-15 15:00"
LATE = {"conditions": {"CP1": "2025-11-01", "CP5": "2026-09-01"}, "security": "100000"}
FORFEITED = "SecurityForfeitureNotified, at: 2025-11-03 10:00"
OCTOBER = "InvoiceIssued, ref: OCT, at: 2025-11-03, month: 2025-10, amount: 62000"
DISAGREED = "DisagreementLodged, ref: D, at: 2025-11-04, invoice: OCT"
BREACH = "BreachNotified, ref: BR, at: 2025-11-03 10:00"
ASKED = "CommunicationLogged, ref: Q, at: 2025-11-03, description: Why, awaits_answer: yes, party: "
OUT = "UnavailabilityNotified, ref: OUT, at: 2025-11-10, from: 2025-11-10"
CALL = "ActivationNoticeIssued, ref: AN, at: 2025-11-03 12:00, from: 2025-11-03 18:00, "
CALL += "until: 2025-11-03 19:00, mw: 5"
CALIBRATION = "CalibrationProposed, ref: CAL, at: 2025-11-03, day: 2025-11-20"
RESULTS = "CalibrationResultsReceived, at: 2025-11-04, calibration: CAL"
GUARANTEE = "SecurityProvided, ref: G, at: 2025-06-03, amount: 100000, expires: "
SUBMITTED = "TemperatureCurveSubmitted, ref: S, at: 2025-11-03, points: {0: 150, 41: 110, 45: 99}"
NEW_GUARANTEE = {"amount": "100000", "expires": "2028-01-01"}
TODAY = {"from": "TODAY 07:00", "until": "TODAY 08:00"}
CALLED = {"from": "TODAY 18:00", "until": "TODAY 19:00", "mw": "5"}
WINDOWS = ", ".join(f"{day}: 16:30-20:30" for day in dates("2025-10-01", 45))


def case(code, today, story, terms=None, typed=None, link=0):
    """An item by its kind or duty, the day, what led to it, and what only a person can type."""
    return pytest.param(code, today, story, terms, typed or {}, link, id=code)


CASES = [
    case("condition", "11-12", [], LATE),
    case(
        "condition-determine",
        "11-12",
        ["ConditionPrecedentEvidenceProvided, at: 2025-11-03, condition: CP5"],
        LATE,
    ),
    case("progress-report", "09-12", [], LATE),
    case("forfeiture-pay", "11-12", [FORFEITED], LATE),
    case("security-outstanding", "11-12", [FORFEITED], LATE),
    case("security-at-risk", "11-12", [], LATE),
    case("condition-notify", "11-12", [], LATE),
    case("security-return", "11-12", [GUARANTEE + "2027-01-01"], {"security": "100000"}),
    case("security-expiry", "11-12", [GUARANTEE + "2025-11-20"], LATE, NEW_GUARANTEE),
    case("guarantee-expiring", "11-12", [GUARANTEE + "2025-11-20"], LATE, NEW_GUARANTEE),
    case("guarantee-expired", "11-22", [GUARANTEE + "2025-11-20"], LATE, NEW_GUARANTEE),
    case("insolvency-application", "11-05", ["InsolvencyApplicationMade, at: 2025-11-03"], {}),
    case("insolvency-remedy", "11-05", ["InsolvencyEventOccurred, at: 2025-11-03"], {}),
    case("breach-remedy", "11-12", [BREACH], {}),
    case("due-soon", "11-05", [BREACH], {}),
    case("overdue", "09-12", [], LATE),
    case("ground-open", "12-29", [BREACH], {}),
    case(
        "information",
        "11-12",
        ["InformationRequested, at: 2025-11-03, description: Logs, due: 2025-11-10"],
        {},
    ),
    case(
        "information-provide", "11-12", ["InformationRequested, at: 2025-11-03, description: L"], {}
    ),
    case(
        "service-test",
        "11-12",
        ["ServiceTestRequired, at: 2025-11-03, due: 2025-11-14"],
        {},
        CALLED,
    ),
    case("test-hold", "11-12", ["ServiceTestRequired, at: 2025-11-03"], {}, CALLED),
    case("test-determine", "11-12", [CALL + ", purpose: test"], {}),
    case("reserve-test", "11-22", [], RESERVE | {"test_by": "2025-11-20"}, {"mw": "100"}),
    case(
        "reserve-test-short",
        "11-22",
        ["ReserveTested, at: 2025-11-10, mw: 80"],
        RESERVE | {"test_by": "2025-11-25"},
        {"mw": "100"},
    ),
    case("invoice-issue", "12-29", [], {}, "Check the invoices"),
    case("invoice-pay", "12-29", [OCTOBER], {}, "Check the payments"),
    case("invoice-differs", "12-29", [OCTOBER[:-1]], {}, "Check the revisions"),
    case(
        "not-invoiced",
        "12-08",
        [],
        {"provider_status": "market-participant"},
        "Check the invoices",
    ),
    case("disagreement-answer", "12-29", [OCTOBER, DISAGREED], {}),
    case("disagreement-open", "11-12", [OCTOBER, DISAGREED], {}),
    case(
        "repayable",
        "11-12",
        [OCTOBER, "PaymentMade, at: 2025-11-05, invoice: OCT, amount: 63000"],
        {},
        {"amount": "-1000"},
    ),
    case("aemo-answer", "11-12", [ASKED + "provider"], {}),
    case("provider-answer", "11-12", [ASKED + "AEMO"], {}),
    case("pending", "11-12", [ASKED + "AEMO"], {}),
    case(
        "msq-request-answer", "11-12", ["MSQIncreaseRequested, at: 2025-11-03, mw: 6"], {}, link=1
    ),
    case("dispute", "11-12", ["DisputeRaised, at: 2025-11-03, description: Baseline"], {}),
    case("outage-overrun", "11-12", [OUT + ", expected_until: 2025-11-10"], {}),
    case("out-now", "11-12", [OUT], {}),
    case("out-now", "11-12", ["CommunicationLost, at: 2025-11-10, from: 2025-11-10"], {}),
    case(
        "out-now",
        "11-12",
        ["UnavailabilityDetermined, at: 2025-11-10, from: 2025-11-10, until: 2025-11-15"],
        {},
        {"at": "2025-11-10", "until": "2025-11-11", "reason": "It came back"},
    ),
    case("out-now", "11-12", [OUT + ", until: 2025-11-15"], {}),
    case("out-now", "11-12", ["ServiceTestFailed, at: 2025-11-10, from: 2025-11-09 18:00"], {}),
    case(
        "out-now",
        "11-12",
        ["CommunicationLost, at: 2025-11-10, from: 2025-11-10, until: 2025-11-15"],
        {},
    ),
    case("ground-ahead", "11-11", [OUT], {}),
    case(
        "windows-run-out",
        "11-12",
        [f"ServiceWindowsPublished, at: 2025-09-01, days: {{{WINDOWS}}}"],
        {},
        {"days": "\n".join(f"{day}: 16:30-20:30" for day in dates("2025-11-15", 30))},
        link=1,
    ),
    case(
        "finding",
        "11-12",
        [CALL.replace("12:00", "17:55")],
        {},
        {"at": "2025-11-03 12:00", "reason": "The time was mistyped"},
    ),
    case("verification", "2026-03-25", [GENERATOR, CURVE], None, "load"),
    case("verification-missed", "2026-04-25", [GENERATOR, CURVE], None, "load"),
    case("observation-cut-off", "11-12", [GENERATOR], None, {"day": "2026-02-01"}),
    case("test-result", "11-12", [GENERATOR, CURVE, TEST]),
    case("second-test", "11-20", [GENERATOR, CURVE, TEST, FAILED], None, TODAY),
    case("second-test-due", "11-20", [GENERATOR, CURVE, TEST, FAILED], None, TODAY),
    case("result-notify", "11-12", [GENERATOR, CURVE, TEST, FAILED]),
    case("publication", "2026-04-25", [GENERATOR, CURVE, TEST, FAILED]),
    case(
        "test-repeat",
        "11-20",
        [GENERATOR, CURVE, TEST, "CapacityTestInvalidated, at: 2025-11-04, test: T"],
        None,
        TODAY,
    ),
    case(
        "test-carried", "2026-04-25", [GENERATOR, CURVE, OUT + ", until: 2026-04-02"], None, TODAY
    ),
    case(
        "test-redetermine",
        "11-12",
        [
            *(GENERATOR, CURVE, TEST, FAILED, "ReviewRequested, ref: R, at: 2025-11-05, test: T"),
            "ReviewConcluded, at: 2025-11-06, review: R, error_found: yes",
        ],
    ),
    case("review", "11-12", [GENERATOR, "ReviewRequested, at: 2025-11-03, due: 2025-11-10"]),
    case("review-answer", "11-12", [GENERATOR, "ReviewRequested, at: 2025-11-03"]),
    case("under-review", "11-12", [GENERATOR, "ReviewRequested, at: 2025-11-03"]),
    case("curve-submit", "11-12", [GENERATOR]),
    case("curve-review", "11-12", [GENERATOR, SUBMITTED]),
    case("curve-report", "11-12", [GENERATOR, SUBMITTED]),
    case("curve-consult", "11-12", [GENERATOR, "CapacityCreditsReduced, at: 2025-11-03, mw: 90"]),
    case("no-curve", "11-12", [GENERATOR], None, {"points": "0: 151\n41: 110\n45: 106"}, link=1),
    case("calibration-answer", "11-12", [GENERATOR, CALIBRATION]),
    case("calibration-results", "11-12", [GENERATOR, CALIBRATION, RESULTS]),
    case("calibration-pay", "11-12", [GENERATOR, CALIBRATION, RESULTS]),
    case("participant-answer", "11-12", [GENERATOR, ASKED + "AEMO"]),
    case("summary-provide", "11-12", [GENERATOR, ASKED + "AEMO, clause: 4.1.4"]),
    case("no-relevant-demand", "11-12", [PROGRAMME], None, {"mw": "30"}),
    case("test-determine", "11-12", [PROGRAMME, VERIFYING]),
    case("evidence-provide", "11-12", [PROGRAMME, VERIFYING]),
    case(
        "verification-test",
        "11-20",
        [PROGRAMME],
        None,
        {"at": "2025-11-10", "from": "2025-11-19 14:00", "until": "2025-11-19 15:00"},
    ),
    case("awaits-meter", "11-12", [CALL], {}, "load"),
    case("money-not-final", "11-12", [CALL], {}, "load"),
    # No event clears these. They pass with time, so their forms record what was done about them.
    case(
        "termination-pending",
        "11-12",
        ["TerminationNoticeIssued, at: 2025-11-10, date: 2025-12-20"],
        {},
        "stays",
    ),
    case("near-the-limit", "11-20", [OUT + ", until: 2025-11-14"], {}, "stays"),
    case(
        "call-failed",
        "11-12",
        [CALL, "ActivationNonComplianceDetermined, at: 2025-11-04, activation: AN"],
        {},
        "stays",
    ),
    case(
        "credits-reduced",
        "11-12",
        [GENERATOR, "CapacityCreditsReduced, at: 2025-11-03, mw: 90"],
        None,
        "stays",
    ),
    case(
        "credits-to-fall",
        "11-12",
        [GENERATOR, "CapacityCreditsReduced, at: 2025-11-03, from: 2025-12-01, mw: 90"],
        None,
        "stays",
    ),
]
# These need meter readings or a second person, so they have tests of their own below.
TESTED_APART = {"unapproved", "ground-unproven", "retest", "retest-due", "reduction-notify"}
# The event that sets one of these deadlines also meets it, so it is never an item.
NEVER_LISTED = {"curve-update", "observation-notice", "verification-notice"}


def set_day(clock, day):
    day = day if len(day) == 10 else f"2025-{day}"
    clock.now = datetime.fromisoformat(f"{day} 23:00+08:00")
    return day


def items(store, code):
    rows = store.report("attention", "C").rows
    return [row for row in rows if code in (row["kind"], row["duty"])]


def follow(editor, item, link=0):
    """Follow one of an item's links, which the contract's list and the portfolio's both show."""
    journal = editor.store._journal
    with journal.session():
        viewpoint = load_viewpoint(journal, "C", ViewOptions(), editor.store._clock())
        place = links_to_deal_with(item, viewpoint)[link].place
    address = urljoin("/", Urls("", None, {}, edit=True).of(place))
    for report in ("/reports/attention", "/contracts/C/reports/attention"):
        assert address in [urljoin(report, shown) for shown in editor.open(report).addresses]
    editor.open(address)
    return place


def record(editor, today, typed):
    """Send the form on the page with the date and `typed`, and then record its preview."""
    inputs = {}
    for name, text in ({"at": "TODAY 06:00"} | typed).items():
        text = text.replace("TODAY", today)
        if name in ("at", "from", "until"):
            text, _, inputs[f"event.{name}.time"] = text.partition(" ")
        inputs[f"event.{name}"] = text
    editor.press(next(iter(Forms(editor.html).by_button)), inputs)
    editor.press("Record")


def assert_cleared(store, code, item):
    def identity(row):
        return row["kind"], row["duty"], row["subject"], row["since"]

    assert identity(item) not in map(identity, items(store, code))


@pytest.mark.parametrize(("code", "today", "story", "terms", "typed", "link"), CASES)
def test_recording_the_form_clears_the_item(
    store, clock, tmp_path, code, today, story, terms, typed, link
):
    today = set_day(clock, today)
    if terms is not None:
        deal = Deal(store, tmp_path, "C")
        deal.sign(terms) if "form" in terms else deal.sign(**terms)
    if story:
        store.append(events("\n".join(f"- {{type: {event}}}" for event in story)), contract="C")
    item = items(store, code)[0]
    editor = Editor(store)
    place = follow(editor, item, link)
    if typed == "load":
        assert (place.kind, place.contract) == ("load", "C")
        assert editor.form("Check")[0] == "/contracts/C/load"
    elif typed == "stays":
        assert place.kind in ("new", "month-end")
    elif isinstance(typed, str):  # the button of one of the month's steps
        editor.press(typed)
        editor.press("Record")
        assert_cleared(store, code, item)
    else:
        record(editor, today, typed)
        assert_cleared(store, code, item)


def test_every_kind_and_duty_is_walked():
    duties = [act for act in (*Clock, *Duty) if not getattr(act, "is_right", False)]
    walked = {walk.id for walk in CASES} | TESTED_APART | NEVER_LISTED
    assert walked == set(map(str, [*AttentionKind, *duties]))
    assert {str(duty) for duty in duties if duty not in attention_links._ANSWERS_BY_ACT} == (
        NEVER_LISTED
    )


@pytest.mark.parametrize("code", ["retest", "retest-due", "reduction-notify"])
def test_what_follows_a_cut_in_credits_is_cleared(store, clock, tmp_path, code):
    today = set_day(clock, "12-05")
    second = TEST.replace("ref: T", "ref: T2").replace("11-03", "11-24")
    story = [GENERATOR, CURVE, TEST, FAILED, second, "CapacityTestFailed, at: 2025-11-25, test: T2"]
    story.append("RetestRequested, at: 2025-12-01")
    store.append(events("\n".join(f"- {{type: {event}}}" for event in story)), contract="C")
    times = [f"2025-11-{day} 14:{minute}" for day in ("03", "24") for minute in ("00", "30")]
    for load, column, value in (
        (store.import_meter, "injection_mw", 100),
        (store.import_temperature, "temperature_c", 30),
    ):
        path = tmp_path / f"{column}.csv"
        path.write_text("".join([f"interval_start,{column}\n", *(f"{t},{value}\n" for t in times)]))
        load("C", path)
    item, editor = items(store, code)[0], Editor(store)
    follow(editor, item)
    record(editor, today, {} if code == "reduction-notify" else TODAY | {"fuel": "distillate"})
    assert_cleared(store, code, item)


@pytest.mark.parametrize("code", ["ground-unproven", "money-not-final", "awaits-meter"])
def test_estimated_readings_lead_to_better_ones_or_to_their_acceptance(
    store, clock, tmp_path, code
):
    today = set_day(clock, "12-20")
    deal = Deal(store, tmp_path, "C").sign(
        RESERVE, reserve_type="generation", baseline_mw="0", interval_minutes="30"
    )
    deal.add(activation("AN", "2025-12-16 15:00", intervals=2, mw=100))
    rows = [f"2025-12-16 15:{minute},10,E\n" for minute in ("00", "30")]
    (tmp_path / "meter.csv").write_text("".join(["interval_start,injection_mw,quality\n", *rows]))
    store.import_meter("C", tmp_path / "meter.csv")
    item, editor = items(store, code)[0], Editor(store)
    assert follow(editor, item).kind == "load"
    follow(editor, item, link=1)
    record(editor, today, {"reason": "The meter failed"})
    assert not items(store, code)


@pytest.mark.parametrize("is_facility", [False, True])
def test_a_test_that_fell_short_leads_first_to_its_determination(
    store, clock, tmp_path, is_facility
):
    set_day(clock, "11-05")
    story = [GENERATOR, CURVE, TEST] if is_facility else [f"{CALL}, purpose: test"]
    if not is_facility:
        Deal(store, tmp_path, "C").sign()
    store.append(events("\n".join(f"- {{type: {event}}}" for event in story)), contract="C")
    times = [
        f"{day} {hour:02}:{minute}"
        for day in dates("2025-09-01", 64)
        for hour in range(24)
        for minute in ("00", "30")
    ]
    loads = {"injection_mw,1": store.import_meter, "temperature_c,30": store.import_temperature}
    for heading_and_value, load in list(loads.items())[: 1 + is_facility]:
        heading, value = heading_and_value.split(",")
        path = tmp_path / f"{heading}.csv"
        path.write_text(
            "".join([f"interval_start,{heading}\n", *(f"{t},{value}\n" for t in times)])
        )
        load("C", path)
    editor = Editor(store)
    place = follow(editor, items(store, "call-failed")[0])
    assert place.name == ("CapacityTestFailed" if is_facility else "ServiceTestFailed")
    record(editor, "2025-11-05", {} if is_facility else {"from": "2025-11-03 18:00"})
    assert follow(editor, items(store, "call-failed")[0]).name == "CommunicationLogged"


def test_unapproved_leads_to_the_approval(store, clock, tmp_path):
    set_day(clock, "11-12")
    with recording_as("jo"):
        deal = Deal(store, tmp_path, "C").sign()
    store.approve()
    with recording_as("jo"):
        deal.add(outage("2025-11-10", "2025-11-11"))
    sam = Editor(store, "sam")
    follow(sam, items(store, "unapproved")[0])
    sam.press("Check the approval")
    sam.press("Record")
    assert not items(store, "unapproved")


def test_a_waiver_is_of_only_the_breach_that_its_item_is_about(store, clock, tmp_path):
    today = set_day(clock, "12-29")
    Deal(store, tmp_path, "C").sign().add(
        f"- {{type: {BREACH}}}", f"- {{type: {BREACH.replace('BR,', 'BR2,')}}}"
    )
    editor = Editor(store)
    follow(editor, items(store, "ground-open")[1])
    record(editor, today, {})
    assert [row["events"] for row in items(store, "ground-open")] == [["BR"]]


def test_the_front_pages_link_too_but_only_where_the_server_records(store, clock, tmp_path):
    set_day(clock, "11-12")
    Deal(store, tmp_path, "C").sign().add(
        f"- {{type: {BREACH}}}", activation("AN", "2025-11-03 18:00")
    )
    editor, reader = Editor(store), Reader(store)
    for address in ("/", "/contracts/C", "/reports/attention", "/contracts/C/reports/attention"):
        assert "BreachRemedied?event.breach=BR" in " ".join(editor.open(address).addresses)
        editor.open(f"{address}?as_at=2025-11-11")
        for html in (editor.html, reader.get(address).text):
            assert "Breach remedied" not in html and "Deal with it" not in html
