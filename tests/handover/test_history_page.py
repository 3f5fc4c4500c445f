"""The History page says who recorded each record, and its links narrow it as `ncess log` does."""

import pytest
from handover.reader import Read, Reader
from support import TERMS
from two_users import ALICE, BOB, as_user

HISTORY = "/contracts/C/history"
ACTOR = "<b>the.ceo</b> & co"


@pytest.fixture
def reader(store):
    note = {"type": "NoteAdded", "ref": "N", "at": "2025-11-03", "description": "First"}
    with as_user(ALICE):
        store.append([TERMS, note | {"actor": ACTOR}], contract="C")
    with as_user(BOB):
        store.append([{"amends": "N", "description": "Second", "reason": "Typo"}], contract="C")
    return Reader(store)


@pytest.mark.parametrize(
    ("link", "versions"),
    [
        ("Only corrections and retractions", [3]),
        (f"Only those by {ALICE}", [1, 2]),
        (f"Only those on behalf of {ACTOR}", [2]),
        ("Note added", [2, 3]),
    ],
)
def test_a_link_narrows_the_page_and_its_download(reader, link, versions):
    reader.open(HISTORY)
    page = reader.follow(link)
    assert "lists only" in page.text
    assert (TERMS["provider"] in page.text.partition("lists only")[2]) == (1 in versions)
    assert [row["version"] for row in reader.download("JSON").json["rows"]] == versions
    assert "lists only" not in reader.follow("See every record.").text


def test_an_unknown_type_is_refused(reader):
    assert "Nonsense" in reader.open(f"{HISTORY}?type=Nonsense", status=400).text


def test_a_pack_has_both_names_and_no_link_that_would_narrow(reader, store, tmp_path):
    pack = store.pack("C", tmp_path / "pack", as_at="2025-11-04").parent
    text = Read((pack / "pages" / "history.html").read_text(encoding="utf-8")).text
    assert all(name in text for name in (ALICE, BOB, ACTOR))
    assert "Only those" not in text
    assert "recorded_by" in (pack / "reports" / "log.csv").read_text(encoding="utf-8")
