"""The protocol that every job of `serve --edit` follows, and its guards, through a small job."""

import tempfile
from pathlib import Path

import pytest
from handover.editor import USER_HEADER, Editor
from handover.reader import Reader
from support import TERMS

import ncess
from ncess.pages.forms.fields import event_groups
from ncess.pages.forms.refusals import with_faults
from ncess.pages.forms.typed import typed_from_event, written_fields
from ncess.render.blocks import Page
from ncess.render.forms import EntryForm
from ncess.store.database import DiskFull
from ncess.store.journal import Journal
from ncess.web.app import build_application
from ncess.web.editing import posted, previews, protocol, uploads
from ncess.web.editing.guards import Editing
from ncess.web.editing.job import Job
from ncess_domain.forms import EVENT_TYPES

OUTAGE = EVENT_TYPES["UnavailabilityNotified"]
NEW, CORRECT = "/contracts/C/new", "/contracts/C/correct/OUT-1"
FIELDS = {"ref": "OUT-1", "at": "2025-10-02", "from": "2025-10-03", "until": "2025-10-05"}
FIELDS |= {"cause": "A <b>trip</b>"}
TYPED = {f"event.{name}": text for name, text in FIELDS.items()}
EMAIL = {"event.attachments": [("notice.eml", b"It tripped.")]}
NOTE = {"type": "NoteAdded", "at": "2025-10-05", "description": "Meanwhile", "ref": "N-1"}


def outage_form(entry, faults):
    typed = entry.typed
    if entry.place.name and not entry.is_posted:
        typed = typed_from_event(entry.history.amendments.latest[entry.place.name].event)
    groups = event_groups(OUTAGE, entry.pages.viewpoint.aggregate, typed)
    return Page("Outage", [with_faults(EntryForm(entry.place, groups, "Check"), faults)])


def outage_plan(entry):
    event = entry.with_attachments(written_fields(OUTAGE, entry.typed))
    if entry.place.name:
        event |= {"corrects": entry.place.name, "reason": "A slip"}
    return entry.plan_events([{"type": OUTAGE.__name__, **event}], entry.contract_id)


def use_job(monkeypatch, plan=outage_plan, **options):
    job = Job(outage_form, plan, **options)
    monkeypatch.setattr(protocol, "all_jobs", lambda: {"new": job, "correct": job})


@pytest.fixture
def jo(store, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    use_job(monkeypatch)
    store.append([TERMS], contract="C")
    editor = Editor(store, "jo")
    editor.open(NEW)
    return editor


def stored(store):
    """The records after the terms."""
    return [record for record in store.follow() if record.version > 1]


def kept_files():
    return list(Path(tempfile.gettempdir()).glob("ncess-upload-*/*"))


def test_the_preview_is_the_dry_run_and_record_stores_the_same_as_the_prompt(jo, store):
    event = {"type": OUTAGE.__name__, **FIELDS}
    dry_run = store.append([event], contract="C", dry_run=True)
    cost = f"${-dry_run.costs[0]['total_change']:,.2f}"
    preview = jo.press("Check", TYPED)
    assert f"would fall by {cost}" in preview.text and cost != "$0.00"
    assert "A <b>trip</b>" in preview.text and "<b>trip" not in jo.html
    assert not stored(store)
    assert f"Payments fall by {cost}" in jo.press("Record").text
    [record] = stored(store)
    assert (store._journal.load("C").records[-1].recorded_by, record.event.actor) == ("jo", "jo")
    assert store.append([event], contract="C").skipped == 1
    assert "trip" in jo.follow("See OUT-1").text


def test_a_second_click_a_reload_and_the_back_button_record_once(jo, store):
    form = jo.form("Check")
    jo.press("Check", TYPED, EMAIL)
    preview_address, record = jo.address, jo.form("Record")
    assert "already" not in jo.send(*record).text
    assert "already" in jo.send(*record).text
    assert "already" in jo.open(preview_address).text
    assert "already" in jo.send(form[0], form[1] | TYPED, EMAIL).text
    assert ">Record</button>" not in jo.html
    assert len(stored(store)) == 1


def test_a_change_since_the_preview_is_told_and_previewed_again(jo, store):
    jo.press("Check", TYPED)
    store.append([NOTE], contract="C")
    assert "N-1" in jo.press("Record").text
    assert len(stored(store)) == 1
    jo.press("Record")
    assert len(stored(store)) == 2


@pytest.mark.parametrize("changed", ["C", "D"])
def test_so_is_a_change_in_the_instant_before_the_commit(jo, store, monkeypatch, changed):
    """The plan adds to C. It concerns D too, though it only repeats D's terms."""
    store.append([TERMS | {"connection_points": []}], contract="D")
    repeat = TERMS | {"connection_points": [], "contract": "D"}
    outage = {"type": OUTAGE.__name__, "contract": "C", **FIELDS}
    use_job(monkeypatch, lambda entry: entry.plan_events([outage, repeat]))
    jo.press("Check")
    append = Journal.append

    def append_after_another(*arguments):
        monkeypatch.setattr(Journal, "append", append)
        store.append([NOTE], contract=changed)
        return append(*arguments)

    monkeypatch.setattr(Journal, "append", append_after_another)
    assert "N-1" in jo.press("Record").text
    assert [record.event.ref for record in stored(store)] == ["N-1"]


@pytest.mark.parametrize("has_previewed", [False, True])
def test_one_correction_never_undoes_another(jo, store, has_previewed):
    store.append([{"type": OUTAGE.__name__, **FIELDS}], contract="C")
    jo.open(CORRECT)
    if has_previewed:
        jo.press("Check", {"event.cause": "A fire"})
    sam = jo.colleague("sam")
    sam.open(CORRECT)
    sam.press("Check", {"event.until": "2025-10-09", "event.until.time": "12:00"})
    sam.press("Record")
    if has_previewed:
        page = jo.press("Record", status=409)
    else:
        page = jo.press("Check", {"event.cause": "A fire"}, status=409)
    assert "sam corrected OUT-1" in page.text and len(stored(store)) == 2
    jo.press("Check")
    jo.press("Record")
    event = stored(store)[-1].event
    assert (event.cause, str(event.until)[:10]) == ("A fire", "2025-10-09")


def test_a_preview_and_an_upload_belong_to_their_user(jo, store):
    jo.press("Check", TYPED, EMAIL)
    sam = jo.colleague("sam")
    address, inputs = jo.form("Record")
    sam.open(jo.address, status=403)
    sam.send(address, inputs, status=403)
    assert "Attach it again" in sam.send(address, inputs | {posted.PREVIEW: ""}, status=400).text
    assert not stored(store)


def test_record_stores_what_was_previewed_whatever_comes_back(jo, store):
    jo.press("Check", TYPED)
    address, inputs = jo.form("Record")
    jo.send(address, {name: text.replace("trip", "fire") for name, text in inputs.items()})
    assert stored(store)[0].event.cause == FIELDS["cause"]


@pytest.mark.parametrize(("minutes", "count"), [(59, 1), (60, 1), (61, 0)])
def test_an_old_preview_is_shown_afresh(jo, store, clock, minutes, count):
    jo.press("Check", TYPED)
    clock.advance(minutes=minutes)
    assert FIELDS["cause"] in jo.press("Record").text
    assert len(stored(store)) == count


def test_a_restart_loses_nothing_typed(jo, store):
    jo.press("Check", TYPED | {"event.cause": "Two\nlines"})
    restarted = Editor(store, "jo")
    restarted.send(*jo.form("Record"))
    assert not stored(store)
    restarted.press("Record")
    assert stored(store)[0].event.cause == "Two\nlines"


def test_a_forgotten_preview_keeps_its_upload(jo, store, monkeypatch):
    monkeypatch.setattr(previews, "MOST_PREVIEWS", 1)
    jo.press("Check", TYPED, EMAIL)
    first = jo.form("Record")
    jo.open(NEW)
    jo.press("Check", TYPED)
    assert "notice.eml" in jo.send(*first).text and not stored(store)


def test_an_upload_survives_a_refusal_and_a_change_and_is_then_removed(jo, store):
    assert "notice.eml" in jo.press("Check", TYPED | {"event.at": "x"}, EMAIL, status=400).text
    jo.press("Check", {"event.at": "2025-10-02"})
    jo.press("Change it")
    assert jo.form("Check")[1]["event.cause"] == FIELDS["cause"]
    jo.press("Check")
    assert len(kept_files()) == 1
    jo.press("Record")
    [attachment] = stored(store)[0].event.attached
    assert attachment.name == "notice.eml" and not kept_files()
    assert Reader(store).get(f"/contracts/C/attachments/{attachment.digest}").data == b"It tripped."


def test_an_upload_can_be_unticked_and_is_removed_once_abandoned(jo, monkeypatch):
    jo.press("Check", TYPED, EMAIL)
    jo.press("Change it")
    assert "notice.eml" not in jo.press("Check", {"event.attachments.1": None}).text
    assert kept_files()
    monkeypatch.setattr(uploads, "KEPT_SECONDS", -1)
    jo.open(NEW)
    assert not kept_files()


@pytest.mark.parametrize(
    ("sent", "name"),
    [
        ("../../store.db", "store.db"),
        ("C:\\Users\\jo\\Re: trip.msg", "Re- trip.msg"),
        ("..", "file"),
        ("NUL.txt", "_NUL.txt"),
        ("é" * 300 + ".pdf", "é" * 48 + ".pdf"),
        ("a\u202eb.txt", "a b.txt"),
    ],
)
def test_an_uploads_name_is_never_a_path(jo, store, sent, name):
    assert uploads.safe_name(sent) == name
    jo.press("Check", TYPED, {"event.attachments": [(name, b"Text")]})
    jo.press("Record")
    assert stored(store)[0].event.attached[0].name == name


@pytest.mark.parametrize(("size", "status"), [(0, 400), (9, 200), (10, 200), (11, 400)])
def test_an_upload_has_a_limit_and_no_message_gives_its_folder(jo, monkeypatch, size, status):
    use_job(monkeypatch, upload_bytes=10)
    page = jo.press("Check", TYPED, {"event.attachments": [("a.txt", b"x" * size)]}, status)
    assert "a.txt" in page.text and "trip" in jo.html and "ncess-upload" not in jo.html


def test_too_much_text_is_refused(jo, monkeypatch):
    monkeypatch.setattr(posted, "TYPED_BYTES", 5_000)
    assert "send less" in jo.press("Check", {"event.cause": "x" * 5_001}, status=413).text


@pytest.mark.parametrize("field", ["attachments", "points", "form"])
def test_no_typed_value_names_a_file_on_the_server(jo, monkeypatch, tmp_path, field):
    # A form is read from a file only if its name has a form file's ending.
    path = tmp_path / ("private.yaml" if field == "form" else "private.csv")
    path.write_text("1,2")
    use_job(monkeypatch, lambda entry: entry.plan_events([NOTE | {field: str(path)}], "C"))
    assert "by its name" in jo.press("Check", status=400).text


def test_a_full_disk_stores_nothing_and_loses_nothing(jo, store, monkeypatch):
    jo.press("Check", TYPED, EMAIL)

    def fill_the_disk(*_):
        raise DiskFull

    with monkeypatch.context() as full:
        full.setattr(Journal, "_read_back", fill_the_disk)
        page = jo.press("Record", status=503)
    assert "disk is full" in page.text and FIELDS["cause"] in page.text and not stored(store)
    jo.press("Try again")
    assert stored(store)[0].event.attached


def test_a_missing_store_loses_nothing(jo, store, tmp_path):
    store.close()
    (tmp_path / "store.db").rename(tmp_path / "away.db")
    jo.press("Check", TYPED, EMAIL, status=503)
    (tmp_path / "away.db").rename(tmp_path / "store.db")
    jo.press("Try again")
    jo.press("Record")
    assert stored(store)[0].event.attached


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("localhost:8642", "http://localhost:8642", 303),
        ("localhost:8642", None, 403),
        ("localhost:8642", "null", 403),
        ("localhost:8642", "http://localhost:8643", 403),
        ("localhost:8642", "http://localhost", 403),
        ("localhost:8642", "http://127.0.0.1:8642", 403),
        ("ncess.example", "https://ncess.example", 303),
        ("ncess.example:8443", "https://ncess.example:8443", 303),
        ("ncess.example", "http://ncess.example", 403),
        ("ncess.example", "https://ncess.example:8443", 403),
        ("ncess.example", "https://ncess.example.other.example", 403),
    ],
)
def test_only_the_servers_own_origin_may_write(jo, store, host, origin, status):
    app = build_application(store._journal.location, None, ["ncess.example"], Editing(USER_HEADER))
    headers = {"Host": host, USER_HEADER: "jo"} | ({"Origin": origin} if origin else {})
    assert app.test_client().post(NEW, data=TYPED, headers=headers).status_code == status


def test_nothing_is_written_by_another_method_or_view_or_without_a_user(jo, store):
    jo.press("Check", TYPED)
    address, inputs = jo.form("Record")
    client = jo.app.test_client()
    client.get(address, query_string=inputs, headers=jo.headers)
    assert client.put(address, data=inputs, headers=jo.headers).status_code == 403
    for view in ("as_at=2025-11-01", "known_at=v1", "assume=early-window=full", "what_if=[]"):
        jo.send(f"{address}?{view}", inputs, status=403)
        assert "What happened" not in jo.open(f"/contracts/C?{view}").text
    assert "What happened" in jo.open("/contracts/C").text
    for user in ("", " ", "x" * 101):
        jo.headers[USER_HEADER] = user
        assert FIELDS["cause"] in jo.send(address, inputs, status=403).text
    assert not stored(store)


def test_without_edit_there_is_no_form_no_link_and_no_write(jo, store):
    reader = Reader(store)
    reader.get(NEW, status=404)
    assert reader.client.post(NEW, data=TYPED, headers=jo.headers).status_code == 403
    for address in ("/", "/contracts/C"):
        assert "Load a file" in jo.open(address).text
        assert "Load a file" not in reader.open(address).text


def test_an_empty_store_offers_to_set_up_a_contract(store):
    editor = Editor(store)
    assert "no contracts yet" in editor.open("/").text
    assert editor.page.link("Set up a contract") == "./set-up"
    assert "Set up" not in Reader(store).open("/").text


@pytest.mark.parametrize("options", [{"hosts": "ncess.example"}, {"user_header": "X_User"}])
def test_a_server_that_could_not_tell_who_records_does_not_start(store, options):
    with pytest.raises(ncess.Refusal, match="--user-header"):
        store.serve(port=0, edit=True, **options)
