"""Nothing of one contract is in what is handed over for another. `rivals.py` marks it all."""

import re
from urllib.parse import urljoin

import pytest
from handover import rivals
from handover.reader import Read, Reader
from handover.rivals import AS_AT, MARKS, MISFILED_TEXT, OURS, RIVAL, files_in, leaks
from store.kit import refusal
from support import CONTRACT_REPORTS, Clock

import ncess
from ncess.commands import imports
from ncess.commands import readings as import_plans
from ncess.pack import contract as contract_pack
from ncess.queries import departed_readings, shared_points
from ncess.store import backup
from projections.reconciliation import readings as compared_readings


def build(folder):
    """Return the store, and the version at which the misfiled papers still stood."""
    store = ncess.Store.create(folder / "book.db", clock=Clock())
    rivals.sign_both(store, folder)
    rivals.remove_the_site(store)
    rivals.import_for_both(store, folder, "zqxmark-and-peak")
    return store, rivals.misfile(store, folder)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    store, known_then = build(tmp_path_factory.mktemp("rivals"))
    with store:
        yield store, known_then


@pytest.fixture
def book(built):
    return built[0]


@pytest.fixture
def recorded_late(store, tmp_path):
    """Give a store that heard of the site's removal only after its later readings were stored."""
    rivals.sign_both(store, tmp_path)
    rivals.import_for_both(store, tmp_path, "zqxmark-and-peak")
    rivals.remove_the_site(store)
    return store


def pack(store, folder, contract=OURS, **view):
    return files_in(store.pack(contract, folder / "pack", as_at=AS_AT, **view).parent)


def one_backup(store, folder, contract=OURS):
    store.backup(folder / "sent.backup", contracts=contract)
    return {"backup": (folder / "sent.backup").read_bytes()}


def letters(store):
    documents = {name: store.draft(OURS, name) for name in rivals.LETTERS}
    documents["differences"] = store.draft(OURS, "DIS-1", since=store.log(OURS).version - 5)
    return {
        f"{name}.{format}": document.render(format)
        for name, document in documents.items()
        for format in ("html", "docx")
    }


def reports(store, contract=OURS, **view):
    made = {name: store.report(name, contract, as_at=AS_AT, **view) for name in CONTRACT_REPORTS}
    made["site"] = store.explain(contract, rivals.MOVED, as_at=AS_AT, **view)
    return {
        f"{name}.{format}": report.render(format).encode()
        for name, report in made.items()
        for format in ("json", "html")
    }


def pages(store):
    """Fetch a page of each shape, every event's page, and whatever those have attached."""
    reader, home = Reader(store), f"/contracts/{OURS}"
    elsewhere = rf"^(?!{home}\b)|xlsx|assume|/pack|/reports/.*\.|table=|what-if|compare"
    addresses = [*reader.crawl(f"{home}?as_at={AS_AT}", elsewhere)]
    addresses += [f"{home}/events/{row['name']}" for row in store.log(OURS).rows]
    fetched = {address: reader.get(address).data for address in addresses}
    for address in [address for address in addresses if "/events/" in address]:
        links = Read(fetched[address].decode()).addresses
        attached = (urljoin(address, link) for link in links if "attachments/" in link)
        fetched |= {link: reader.get(link).data for link in attached}
    return fetched


def marks_in(files):
    return {leak.mark for leak in leaks(files)}


def test_a_pack_has_nothing_of_the_rival(book, tmp_path):
    files = pack(book, tmp_path)
    assert leaks(files) == set()
    assert f"another contract holds {rivals.SHARED}".encode() in files["reports/findings.csv"]
    assert [data for name, data in files.items() if "attachments/" in name] == [b"Our own proof"]


def test_nor_has_a_pack_as_known_before_the_retractions(built, tmp_path):
    book, known_then = built
    assert leaks(pack(book, tmp_path, known_at=known_then)) == set()


def test_nor_has_its_pack_among_all_the_packs_under_a_what_if(book, tmp_path):
    supposed = f"- {{contract: {RIVAL}, type: EventRetracted, target: ZQXMARK-3}}"
    what_if = rivals.attachment(tmp_path, "zqxmark.yaml", supposed)
    book.pack(None, tmp_path / "all", as_at=AS_AT, what_if=what_if)
    files = files_in(tmp_path / "all" / f"pack-{OURS}")
    assert "index.html" in files
    assert leaks(files | reports(book, what_if=what_if)) == set()


def test_nor_has_a_backup_or_the_store_that_it_makes(book, tmp_path):
    assert leaks(one_backup(book, tmp_path)) == set()
    with ncess.Store.restore(tmp_path / "sent.backup", tmp_path / "t.db", clock=Clock()) as theirs:
        assert theirs.verify(OURS).head == book.verify(OURS).head
        assert theirs.report("payments", OURS).rows == book.report("payments", OURS).rows
        assert leaks(pages(theirs)) == set()


def test_nor_have_letters_reports_or_pages(book):
    assert leaks(letters(book) | reports(book) | pages(book)) == set()


def test_nor_have_the_findings_of_all_one_providers_contracts(book):
    findings = book.report("findings", provider="Example Flex Pty Ltd").to_json()
    assert "another contract" in findings
    assert leaks({"findings": findings.encode()}) == set()


def test_readings_stored_before_the_removal_was_recorded_stay_out(recorded_late, tmp_path):
    store = recorded_late
    assert leaks(pack(store, tmp_path) | letters(store) | reports(store) | pages(store)) == set()


def test_a_backup_of_those_readings_is_refused_until_it_is_mended(recorded_late, tmp_path):
    store = recorded_late
    said = refusal(one_backup, store, tmp_path)
    assert f"{rivals.MOVED} from 2025-10-04 00:00, after it had left, when it was {RIVAL}'s" in said
    assert not (tmp_path / "sent.backup").exists()
    assert store.backup(tmp_path / "both", contracts=[OURS, RIVAL]).rows
    payments = store.report("payments", OURS).summary
    for name in re.search(r"Retract (.*?), and import", said)[1].split(", "):
        rivals.retract(store, name)
    import_again = [("1000", None), ("1100", "2025-10-15")]
    for kwh, at in import_again:
        rivals.import_meter(store, OURS, tmp_path / f"zqxmark-and-peak-{kwh}.csv", at=at)
    assert leaks(one_backup(store, tmp_path)) == set()
    assert store.report("payments", OURS).summary == payments


def test_the_text_of_a_misfiled_event_cannot_be_withheld(book, tmp_path):
    """Pin the limit that docs/handovers.md states: the hash chain covers that text."""
    slip = {"slip": MISFILED_TEXT.encode()}
    assert leaks(one_backup(book, tmp_path), slip)
    assert not leaks(letters(book), slip)


# Each test below shows that the search finds a leak, so that those above can fail.


def test_the_marks_are_found_in_the_rivals_own_handovers(book, tmp_path):
    files = pack(book, tmp_path, RIVAL)
    assert marks_in(files) == marks_in(one_backup(book, tmp_path, RIVAL)) == MARKS.keys()
    assert marks_in(reports(book, RIVAL)) == MARKS.keys()
    assert marks_in({"workbook": files["workbook.xlsx"]}) >= {"text", "point", "terms"}
    assert marks_in({"letter": book.draft(RIVAL, "ZQXMARK-6").render("docx")}) >= {"text", "terms"}


def test_it_fails_if_findings_name_the_holder(book, tmp_path, monkeypatch):
    findings = shared_points.clash_findings
    monkeypatch.setattr(
        shared_points, "clash_findings", lambda *given: findings(*given, name_holders=True)
    )
    assert ("workbook.xlsx", "text") in leaks(pack(book, tmp_path))


def test_it_fails_if_nothing_is_withheld(book, tmp_path, monkeypatch):
    for module in (contract_pack, backup):
        monkeypatch.setattr(module, "withheld_digests", lambda *_: set())
    assert marks_in(pack(book, tmp_path)) == {"text"}
    assert marks_in(one_backup(book, tmp_path)) == {"text", "readings"}


def test_it_fails_if_pages_show_readings_from_after_the_removal(
    recorded_late, tmp_path, monkeypatch
):
    monkeypatch.setattr(compared_readings, "absences_of", lambda *_: [])
    assert marks_in(pack(recorded_late, tmp_path)) == {"readings"}


def test_it_fails_if_a_backup_takes_readings_from_after_the_removal(
    recorded_late, tmp_path, monkeypatch
):
    monkeypatch.setattr(departed_readings, "absences_of", lambda *_: [])
    assert marks_in(one_backup(recorded_late, tmp_path)) == {"readings"}


def test_it_fails_if_an_import_takes_readings_from_after_the_removal(tmp_path, monkeypatch):
    for module in (imports, departed_readings):
        monkeypatch.setattr(module, "absences_of", lambda *_: [])
    with build(tmp_path)[0] as store:
        assert marks_in(one_backup(store, tmp_path)) == {"readings"}


def test_it_fails_if_a_shared_file_keeps_its_name(tmp_path, monkeypatch):
    monkeypatch.setattr(
        import_plans, "recorded_names", lambda files, _: [file.name for file in files]
    )
    with build(tmp_path)[0] as store:
        assert marks_in(one_backup(store, tmp_path)) == {"text"}
