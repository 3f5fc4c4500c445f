"""Under a form that is unlike its base in everything, nothing says what the base would say."""

import ast
import re
from collections import defaultdict
from datetime import UTC, datetime

import pytest
from lxml import html
from support import CONTRACT_REPORTS, ROOT, TERMS
from wording import histories, outputs
from wording.unlike_forms import telltales, unlike_form

import ncess
from ncess.pages.forms.menu import enterable_types
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess.store.user import recording_as
from ncess_domain.faults import Refusal
from ncess_domain.forms import CONTRACT_FORMS, INTERIM_RESERVE, RELIABILITY_CONTRACT
from ncess_domain.forms.specifications import RELIABILITY_SPEC_REGISTERED
from ncess_domain.openings import build_aggregate

BASES = [form for form in CONTRACT_FORMS if not form.registered]
NOW = datetime(2026, 2, 20, 1, tzinfo=UTC)
# On these days a call is to come, a ground is ahead, a notice is on its way, and clocks run.
EARLIER = ("2025-10-22 10:58", "2025-11-12", "2025-11-24 15:30", "2025-12-19", "2026-01-20")
CHANGING_REPORTS = ("attention", "deadlines")
SUBJECTS = ("2025-10-22 11:00", "2025-11-13 11:00", "2025-10-29", "2025-10", histories.POINT)

# These are taken out before searching, since none states a number of the base's as the form's own.
_NO_THRESHOLDS = re.compile(
    "|".join(
        [
            # Time that is counted between two of the history's own dates.
            r"\((in )?\d+ days?( ago)?\)|\d+ days? (after the event's date|late)",
            r"earnings of \d+ days?|It is given \d+ hours?",
            r"\d+ of \d+ \([\d.]+%\)",  # a share that is measured
            # An inherited clause, with its base's name.
            r"reliability-contract (Schedule |Contract )?[\w.()]+(, (CP)?\d[\w.()]*)*",
            r"(clauses? |Schedule )[\w.()]+((,| and) \w[\w.()]*)? "
            r"(in the form|of) reliability-contract",
            r"Per MW per year, or per day if the form says so",
            r"for one MW in one interval",
            r"baseline_method: ten-day|Baseline method: ten-day",  # as the user wrote it
        ]
    )
)
_FOLDERS_WITH_SENTENCES = (
    "projections", "ncess_domain/contract", "ncess_domain/admission", "ncess/reports",
    "ncess/pages", "ncess/pack", "ncess/render", "ncess/queries", "ncess/workflows",
)  # fmt: skip


def form_of(store, contract):
    return build_aggregate(store._journal.load(contract).view()).form


def record(store, base, form_file, folder):
    """Record the histories, and yield the receipts and the refusals."""

    def receipt(contract, events):
        return f"receipt {contract}", outputs.receipt_text(store.append(events, contract=contract))

    yield receipt("ACTIVE", [histories.terms(base, form_file)])
    form = form_of(store, "ACTIVE")
    yield receipt("ACTIVE", histories.active_events(form))
    readings = histories.write_readings(folder / "meter.csv", form)
    yield "import", outputs.receipt_text(store.import_meter("ACTIVE", readings, at="2025-11-07"))
    yield receipt("ACTIVE", [{"amends": "v1", "msq_mw": "8.25", "reason": "Misread"}])
    if base is not INTERIM_RESERVE:
        stalled = [histories.terms(base, form_file, "8001000002"), *histories.stalled_events(form)]
        yield receipt("STALLED", stalled)

    bad_terms = ({"msq_mw": "0.25"}, {"service_window": "06:00-07:00"}, {"conditions": {}})
    attempts = [("ACTIVE", event) for event in histories.refused_events(form)]
    attempts += [("NEW", histories.terms(base, form_file) | change) for change in bad_terms]
    for contract, event in attempts:
        try:
            said = outputs.receipt_text(store.append([event], contract=contract, dry_run=True))
        except Refusal as refusal:
            said = str(refusal)
        yield f"attempt {event['type']}", said


def ask(store):
    """Yield the reports, explanations and letters of each contract, and the reports over all."""
    contracts = store._journal.contracts()
    yield from outputs.reports(store, "ACTIVE", None, CONTRACT_REPORTS)
    for as_at in (*EARLIER, None):
        yield from outputs.reports(store, None, as_at, CHANGING_REPORTS)
    for contract in contracts:
        yield from outputs.reports(store, contract, EARLIER[2], ["status", "security", "findings"])
        grounds = map(str, form_of(store, contract).grounds)
        yield from outputs.explanations(store, contract, [*grounds, "security"])
        yield from outputs.letters(store, contract)
    yield from outputs.explanations(store, "ACTIVE", SUBJECTS)
    yield "settle", outputs.report_text(store.settle(month="2025-11"))


def hand_over(store, folder):
    """Yield the pages and workbooks of a pack, and the browser's forms."""
    store.pack("ACTIVE", folder / "pack")
    yield from outputs.files(folder / "pack")
    forms = [f"new/{kind.__name__}" for kind in enterable_types(form_of(store, "ACTIVE"))]
    pages = ["new", "what-if", "retract/v2", *forms]
    addresses = ["/", "/reports/msq", *(f"/contracts/ACTIVE/{page}" for page in pages)]
    yield from outputs.served_pages(store, addresses)


def ask_what_all_bases_word_alike(store, folder):
    """Yield the outputs that are slow to make, and whose words don't depend on the base."""
    yield from outputs.reports(store, None, None, CONTRACT_REPORTS)
    yield "diff", outputs.report_text(store.diff("ACTIVE", "v1"))
    with recording_as("a.second.person"):
        yield "approve", outputs.report_text(store.approve(dry_run=True))
    store.export(folder / "export")
    yield from outputs.files(folder / "export")
    pages = ["/contracts/ACTIVE/compare?since=v1", "/contracts/STALLED"]
    yield from outputs.served_pages(store, pages)


def leaks(said, base):
    """Return, for each of the base's settings that is given away, the phrases that do so."""
    places = {phrase: place for place, text in said for phrase in re.split(r" \| |\n", text)}
    phrases = [phrase for phrase in places if re.search(r"[A-Za-z]{2}|[(\[]", phrase)]
    searched = _NO_THRESHOLDS.sub("", "\n".join(phrases))
    excerpts = defaultdict(dict)
    for key, pattern in telltales(base).items():
        for match in pattern.finditer(searched):
            excerpt = searched[max(0, match.start() - 60) : match.end() + 40]
            place = places[phrases[searched.count("\n", 0, match.start())]]
            excerpts[key].setdefault(re.sub(r"\d", "", excerpt), f"{place}: {excerpt!r}")
    return {key: list(examples.values()) for key, examples in excerpts.items()}


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "5000")  # so that a terminal's table splits no sentence
    with ncess.Store.create(tmp_path / "store.db", clock=lambda: NOW) as created:
        yield created


@pytest.mark.parametrize("base", [*BASES, RELIABILITY_SPEC_REGISTERED], ids=str)
def test_nothing_gives_a_number_clause_or_name_of_the_base(base, store, tmp_path):
    said = list(record(store, base, unlike_form(base), tmp_path))
    if base.registered:  # it has six times the readings, and differs only in its money
        said += outputs.explanations(store, "ACTIVE", [*SUBJECTS, "CALL-1"])
        said += outputs.reports(store, "ACTIVE", None, ["status"])
    else:
        said += [*ask(store), *hand_over(store, tmp_path)]
    if base is RELIABILITY_CONTRACT:
        said += ask_what_all_bases_word_alike(store, tmp_path)
        assert_the_history_is_eventful(store, said)
    assert leaks(said, base) == {}
    assert any("FSC" in text for _, text in said)


def assert_the_history_is_eventful(store, said):
    def codes(report, column):
        return {row[column] for row in store.report(report).rows}

    assert codes("termination", "ground") == set(map(str, RELIABILITY_CONTRACT.grounds))
    assert len(codes("deadlines", "what")) >= 15
    assert len(codes("findings", "clause")) >= 10
    drafted = {place.removeprefix("letter ") for place, _ in said if place.startswith("letter ")}
    assert drafted == {event_type.__name__ for event_type in DOCUMENTS}


def test_an_inherited_clause_is_never_given_without_its_base(store, tmp_path):
    base = RELIABILITY_CONTRACT
    said = [*record(store, base, unlike_form(base, own_clauses=False), tmp_path), *ask(store)]
    said += outputs.served_pages(
        store, ["/contracts/ACTIVE/new", "/contracts/ACTIVE/new/MSQReduced"]
    )
    assert leaks(said, base) == {}
    assert any("reliability-contract 13.1(a)(i)" in text for _, text in said)


def test_the_search_finds_the_numbers_under_a_form_that_keeps_them(store, tmp_path):
    base = RELIABILITY_CONTRACT
    kept = {
        "tolerance_pct",
        "unavailable_limit_pct",
        "availability_window_days",
        "names",
        "baseline",
    }
    form_file = {key: value for key, value in unlike_form(base).items() if key not in kept}
    form_file["clauses"]["payment"] = "10.2"
    list(record(store, base, form_file, tmp_path))
    said = [
        *outputs.reports(store, "ACTIVE", None, ["status", "payments", "baselines"]),
        *outputs.explanations(store, "ACTIVE", ["availability", "CALL-1"]),
    ]
    assert leaks(said, base).keys() >= kept - {"names", "baseline"} | {
        "names.msq",
        "baseline.days_wanted",
        "clauses.payment",
    }


@pytest.mark.parametrize(
    "phrase",
    ["over 10%", "10 per cent", "a tenth", "a 90-day window", "ten days", "two months", "by 16:00",
     "within 20 Business Days", "under 3.7", "[5.2]", "see 13.1(a)(i)", "Schedule 4", "the MSQ"],
)  # fmt: skip
def test_the_search_finds_each_way_of_saying_it(phrase):
    assert leaks([("here", f"It says {phrase}, as ever.")], RELIABILITY_CONTRACT)


def test_no_sentence_in_the_source_has_a_number_with_a_unit():
    """Cover what the history doesn't reach. Facilities and tenders have no form files.

    The set-up page's layouts are left out, because they copy each built-in paper.
    """
    patterns = [pattern for base in CONTRACT_FORMS for pattern in telltales(base).items()]
    numbers = {pattern for key, pattern in patterns if not key.startswith(("names.", "price_per"))}
    # A sentence may name a schedule, if it names the base too.
    numbers = {pattern for pattern in numbers if "Schedule" not in pattern.pattern}
    literals = {}
    for folder in _FOLDERS_WITH_SENTENCES:
        for path in (ROOT / folder).rglob("*.py"):
            if not re.search("facility|tender|set_up/layouts", path.relative_to(ROOT).as_posix()):
                literals |= dict.fromkeys(_sentences_in(path), path.name)
    assert len(literals) > 1000
    source = _NO_THRESHOLDS.sub("", "\n".join(literals))
    assert [match[0] for pattern in numbers for match in pattern.finditer(source)] == []


def _sentences_in(path):
    """Yield each string that has a space, except docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and " " in node.value and id(node) not in docstrings:
            yield node.value


class TestNames:
    @pytest.fixture
    def mixed(self, store):
        store.append([TERMS], contract="USUAL")
        store.append(
            [histories.terms(INTERIM_RESERVE, "interim-reserve", "6001000001")], contract="IRR"
        )
        return store

    def test_interim_reserve_has_a_reserve(self, mixed):
        for name in ("status", "msq", "availability"):
            report = mixed.report(name, "IRR", as_at="2025-10-09")
            for shown in (report.render("table"), outputs.page_text(report.render("html"))):
                assert "Reserve" in shown and "MSQ" not in shown
        assert "msq_mw" in mixed.report("msq", "IRR").render("csv")

    def test_a_heading_over_mixed_forms_is_true_of_them_all(self, mixed):
        assert "Contracted quantity MW" in mixed.report("msq").render("table")
        assert "MSQ" not in outputs.page_text(mixed.report("msq").render("html"))
        assert "MSQ MW" in mixed.report("msq", form="reliability-contract").render("table")

    def test_each_card_has_its_own_forms_name(self, mixed):
        cards = html.fromstring(mixed.status().render("html")).find_class("card")
        names = {card.findtext(".//h3"): card.xpath(".//dt/text()")[1] for card in cards}
        assert names == {"USUAL": "MSQ", "IRR": "Reserve"}

    def test_what_a_user_wrote_is_left_as_it_is(self, mixed):
        cut = {"type": "MSQReduced", "ref": "MSQ", "at": "2025-09-01", "mw": "6", "clause": "test"}
        mixed.append([cut | {"reason": "The MSQ was too high"}], contract="IRR")
        [(_, page)] = outputs.served_pages(mixed, ["/contracts/IRR/events/MSQ"])
        assert "Reserve reduced: MSQ" in page and "The MSQ was too high" in page
