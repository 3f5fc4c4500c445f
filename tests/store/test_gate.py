"""What each kind of file may replace, and who may read it."""

import os
import shlex
import stat
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from store.kit import fill, is_url, meter_file, notice, refusal
from store.servers import IS_ROOT
from support import ROOT, WINDOWS, run_ncess

import ncess
from ncess import atomic
from ncess.cli import run
from ncess.gate import rules
from ncess.gate.access import EVERYONE, OWNER_ALONE, Readers, readers_of
from ncess.gate.files import write_file, writing
from ncess.gate.sources import Sources

posix = pytest.mark.skipif(WINDOWS, reason="Windows has access lists, and not modes")
as_root = pytest.mark.skipif(not IS_ROOT, reason="it takes the right to use other groups")

NOTE = "- {contract: A, type: NoteAdded, at: 2025-12-01, description: By hand}\n"
REGISTER = "Date,Time,Received by,Cause\n13/01/2026,9:00,AB,Trip\n"
SETTLE = "settle --month 2025-10 --at 2025-12-08 --draft"
TEAM, OTHERS = 4242, 4343


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a line beside a store with a breach, an attachment and a backup. Return its errors."""

    def run_line(line, status=0):
        code = run(shlex.split(line))
        errors = capsys.readouterr().err
        assert code == status, errors
        return errors

    monkeypatch.chdir(tmp_path)
    with ncess.Store.create() as store:
        fill(store, "A", 0)
    Path("mail.txt").write_text("From: a made-up sender")
    run_line("record A BreachNotified --ref BR --at 2025-11-03 --description X --attach mail.txt")
    run_line("backup theirs.json")
    Path("plan.json").write_text(
        '[{"contract": "A", "type": "NoteAdded", "at": "2025-12-01", "description": "Plan"}]'
    )
    Path("register.csv").write_text(REGISTER)
    return run_line


def files(folder=Path()):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def spellings(name):
    Path("sub").mkdir()
    Path(hard := f"hard-{name}").hardlink_to(name)
    names = [name, f"sub/../{name}", Path(name).absolute().as_posix(), hard]
    if WINDOWS:
        return [*names, name.upper()]
    Path(soft := f"soft-{name}").symlink_to(name)
    return [*names, soft]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("inspect register.csv --force -o", "register.csv"),
        ("inspect register.csv --force --save-layout", "register.csv"),
        ("inspect meter-3.csv -o", "meter-3.csv"),
        ("diff A --what-if plan.json -o", "plan.json"),
        ("status --what-if plan.json -o", "plan.json"),
        ("draft A BR --what-if plan.json --format html --force -o", "plan.json"),
        ("reconcile A plan.json --force --adopt", "plan.json"),
        ("reconcile A theirs.json --force --adopt", "theirs.json"),
        ("status -o", "theirs.json"),
        ("attachment A mail.txt --force -o", "ncess.db"),
        ("backup", "ncess.db"),
    ],
)
def test_nothing_replaces_an_input_or_a_store_however_it_is_spelt(command, line, name):
    meter_file(Path())
    names, before = spellings(name), files()
    for spelling in names:
        assert "would destroy" in command(f"{line} '{spelling}'", status=1)
    assert files() == before


@pytest.mark.parametrize("ending", ["wal", "shm", "journal"])
def test_nothing_is_written_where_a_store_keeps_its_log(command, ending):
    assert "database" in command(f"attachment A mail.txt --force -o ncess.db-{ending}", status=1)


def test_a_result_keeps_its_inputs_in_mind_until_it_is_saved(command):
    meter, before = meter_file(Path()), files()
    with ncess.Store.open() as store:
        report = store.diff("A", what_if="plan.json")
        letter = store.draft("A", "BR", what_if="plan.json")
        unrelated = store.status("A")
    assert "given to be read" in refusal(report.save, "plan.json")
    assert "given to be read" in refusal(letter.save, "plan.json", "html", force=True)
    assert "given to be read" in refusal(ncess.inspect_file(meter).save, meter)
    assert files() == before
    unrelated.save("plan.json")


@posix
def test_a_file_that_is_piped_in_is_an_input(command):
    with meter_file(Path()).open("rb") as file:
        done = run_ncess("inspect", "-", "-o", "meter-3.csv", stdin=file, status=1)
    assert "given to be read" in done.stderr


def test_the_month_end_script_keeps_its_meter_file(command):
    before = meter_file(Path()).read_bytes()
    script = [sys.executable, ROOT / "scripts" / "month_end.py", "A", "2025-10"]
    done = subprocess.run([*script, "--meter", "meter-3.csv", "-o", "./meter-3.csv"])
    assert (done.returncode, Path("meter-3.csv").read_bytes()) == (2, before)


def test_a_report_does_not_replace_the_draft_of_the_same_command(command):
    assert "two different outputs" in command(f"{SETTLE} both.csv -o both.csv", status=1)
    assert "InvoiceIssued" in Path("both.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", ["status -o", "log A --format json -o", "events --schema -o"])
def test_a_report_replaces_only_what_is_named_as_one(command, line):
    for name in ("events.yaml", "letter.docx", "notes", "a.CSV", "a.txt", "a.html", "a.json"):
        Path(name).write_text("Mine")
        is_a_report = name.startswith("a.")
        command(f"{line} {name}", status=0 if is_a_report else 1)
        assert (Path(name).read_bytes() != b"Mine") == is_a_report
    command(f"{line} new.yaml")


@pytest.mark.parametrize("line", [SETTLE, "reconcile A theirs.json --adopt"])
@pytest.mark.parametrize("text", [NOTE, "- {contract: Z, type: Nonsense}", "Shopping: [eggs"])
def test_a_draft_replaces_unstored_events_only_by_force(command, line, text):
    Path("draft.yaml").write_text(text)
    assert "--force" in command(f"{line} draft.yaml", status=1)
    assert Path("draft.yaml").read_text() == text
    command(f"{line} draft.yaml --force")
    assert Path("draft.yaml").read_text() != text


@pytest.mark.parametrize("name", ["draft.yaml", "draft.json", "draft.csv"])
def test_a_draft_replaces_one_that_was_appended_or_is_empty(command, name):
    command(f"{SETTLE} {name}")
    assert "1 event that the store doesn't hold" in command(f"{SETTLE} {name}", status=1)
    command(f"append {name}")
    for _ in range(2):
        assert "is empty" in command(f"{SETTLE} {name}")


def test_adopted_readings_replace_only_those_that_were_imported(command):
    def import_theirs(days):
        command(f"import meter A {meter_file(Path(), days)} --store other.db")

    command("restore theirs.json --store other.db")
    import_theirs(days=1)
    command(adopt := "reconcile A other.db --adopt adopt.yaml")
    import_theirs(days=2)
    before = files()
    assert "adopt.csv: Their readings would replace" in command(adopt, status=1)
    assert files() == before
    command("import meter A adopt.csv --minutes 30")
    command(adopt)
    assert files() != before
    command(f"{adopt} --force")


def test_a_letter_replaces_a_file_only_by_force(command):
    command("draft A BR -o letter.html")
    assert "edited or signed" in command("draft A BR -o letter.html", status=1)
    Path("letter.html").write_text("Signed")
    command("draft A BR -o letter.html --force")
    assert "Notice of breach" in Path("letter.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line",
    ["attachment A mail.txt -o", "inspect register.csv -o", "inspect meter-3.csv --save-layout"],
)
def test_an_attachment_or_a_layout_replaces_only_itself(command, line):
    meter_file(Path())
    for _ in range(2):
        command(f"{line} out.yaml")
    Path("out.yaml").write_text("Edited")
    assert "A different file" in command(f"{line} out.yaml", status=1)
    command(f"{line} out.yaml --force")
    assert Path("out.yaml").read_bytes() != b"Edited"


def test_a_file_that_appears_meanwhile_is_judged_too(tmp_path):
    path = tmp_path / "letter.docx"
    with pytest.raises(ncess.Refusal, match="signed"), writing(path, rules.letter(force=False)):
        path.write_text("Signed")
    assert files(tmp_path) == {path: b"Signed"}


def test_tidying_leaves_a_live_run_alone(tmp_path):
    with writing(tmp_path / "out.txt", rules.REPORT) as file:
        file.write(b"Whole")
        atomic.tidy(tmp_path)
    assert files(tmp_path) == {tmp_path / "out.txt": b"Whole"}


def test_runs_that_write_in_one_folder_do_not_tidy_each_other_away(tmp_path):
    def write_often(name):
        for number in range(50):
            write_file(tmp_path / name, b"%d" % number, rules.REPORT)

    names = [f"{number}.txt" for number in range(4)]
    with ThreadPoolExecutor(4) as pool:
        [*pool.map(write_often, names)]
    assert files(tmp_path) == {tmp_path / name: b"49" for name in names}


@pytest.fixture
def open_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write_every_kind(store, out):
    store.backup(out / "backup")
    ncess.Store.restore(out / "backup", out / "restored.db").close()
    store.status("A").save(out / "status.txt")
    store.settle(month="2025-10", at="2025-12-08", draft=out / "draft.yaml", force=True)
    store.draft("A", "BR").save(out / "letter.html", force=True)
    store.pack("A", out / "pack", as_at="2025-10-02")
    store.pack(None, out / "packs", as_at="2025-10-02")


@posix
@pytest.mark.usefixtures("open_umask")
def test_no_copy_of_a_private_store_is_ever_open_to_others(store, location, tmp_path, monkeypatch):
    def open_to_others():
        return [path for path in out.iterdir() if mode(path) & 0o077]

    def watched(path, *arguments, real=Path.open, **keywords):
        assert not [path for path in open_to_others() if path.name.startswith(".")]
        return real(path, *arguments, **keywords)

    fill(store, "A", 0)
    breach = {"type": "BreachNotified", "ref": "BR", "at": "2025-11-03", "description": "X"}
    store.append([breach], contract="A")
    if not is_url(location):
        location.chmod(0o600)
    (out := tmp_path / "out").mkdir()
    (out / "packs").mkdir()
    monkeypatch.setattr(Path, "open", watched)
    for _ in range(2):
        write_every_kind(store, out)
        assert not [path for path in out.rglob("*") if mode(path) & 0o077]
        for path in out.iterdir():  # so that the second turn replaces files that are open to all
            path.chmod(0o755)
        (out / "restored.db").unlink()
        ncess.Store.create(out / "restored.db").close()


@pytest.fixture
def reachable(tmp_path, monkeypatch):
    """Return a folder, and let everyone seem to reach it. pytest's own folders are private."""
    real = Path.stat

    def seemingly_open(path, **keywords):
        status = real(path, **keywords)
        if path == tmp_path or path in tmp_path.parents:
            return os.stat_result((status.st_mode | 0o055, *status[1:]))
        return status

    monkeypatch.setattr(Path, "stat", seemingly_open)
    return tmp_path


@posix
@as_root
@pytest.mark.parametrize(
    ("folder_mode", "folder_group", "file_mode", "readers"),
    [
        (0o755, OTHERS, 0o644, EVERYONE),
        (0o711, OTHERS, 0o640, Readers(groups=frozenset({TEAM}))),
        (0o750, OTHERS, 0o644, Readers(groups=frozenset({OTHERS}))),
        (0o750, OTHERS, 0o640, OWNER_ALONE),
        (0o700, TEAM, 0o644, OWNER_ALONE),
        (0o755, TEAM, 0o604, OWNER_ALONE),
    ],
)
def test_a_stores_readers_must_also_reach_it(
    reachable, folder_mode, folder_group, file_mode, readers
):
    (file := reachable / "closed" / "open" / "store.db").parent.mkdir(parents=True)
    file.touch()
    file.parent.chmod(0o755)
    for path, group, bits in (
        (file, TEAM, file_mode),
        (file.parents[1], folder_group, folder_mode),
    ):
        os.chown(path, -1, group)
        path.chmod(bits)
    assert readers_of(Sources({file})) == readers


@posix
@as_root
@pytest.mark.usefixtures("open_umask")
@pytest.mark.parametrize(
    ("store_mode", "folder_group", "copy_mode"),
    [(0o644, OTHERS, 0o644), (0o640, TEAM, 0o640), (0o640, OTHERS, 0o600)],
)
def test_a_copy_is_open_to_its_group_only_if_the_store_is(
    reachable, store_mode, folder_group, copy_mode
):
    (out := reachable / "out").mkdir()
    os.chown(out, -1, folder_group)
    out.chmod(0o2755)
    with ncess.Store.create(path := reachable / "store.db") as store:
        fill(store, "A", 0)
        os.chown(path, -1, TEAM)
        path.chmod(store_mode)
        for number in range(2):
            store.append([notice(number)], contract="A")
            store.backup(out / "backup")
            store.pack("A", out / "pack", as_at="2025-10-02")
            for copy in (out / "backup", out / "pack" / "index.html"):
                assert (mode(copy), copy.stat().st_gid) == (copy_mode, folder_group)
            assert mode(out / "pack") & 0o666 == copy_mode


@posix
@pytest.mark.usefixtures("open_umask")
def test_an_access_list_that_shuts_someone_out_makes_copies_private(reachable):
    nobody = 0xFFFFFFFF
    owner, barred, group, mask, others = (
        (1, 6, nobody),
        (2, 0, 4321),
        *((tag, 4, nobody) for tag in (4, 16, 32)),
    )
    entries = b"".join(
        struct.pack("<HHI", *entry) for entry in (owner, barred, group, mask, others)
    )
    with ncess.Store.create(path := reachable / "store.db") as store:
        try:
            os.setxattr(path, "system.posix_acl_access", struct.pack("<I", 2) + entries)
        except (AttributeError, OSError):
            pytest.skip("this disk has no access lists")
        store.backup(reachable / "backup")
    assert (mode(path), mode(reachable / "backup")) == (0o644, 0o600)
