"""The manual's commands are run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from support import ROOT, WINDOWS

import ncess
from ncess.cli.app import application
from ncess_domain.forms import EVENT_TYPES

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def blocks(page, language):
    return "".join(fenced(page, language))


def follow(commands, folder):
    if WINDOWS:
        pytest.skip("it takes bash")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", commands],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return " ".join(done.stdout.split())


def test_the_readme_takes_a_new_user_through_the_demo(tmp_path):
    commands = blocks("README.md", "sh")
    check = "python3 scripts/check.py"
    assert check in commands
    assert check in (ROOT / ".ci/run").read_text()
    for name in ("scripts", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    said = follow(commands.replace(check, ":"), tmp_path)  # that one is running now
    assert "YES: poor availability, since 2026-02-09" in said
    assert (tmp_path / "ncess-demo/payments.xlsx").exists()


def test_a_manager_closes_a_month_in_an_empty_folder(tmp_path):
    said = follow(blocks("docs/managers.md", "sh"), tmp_path)
    assert "MILL-01 yes 3 2025-10-22 17:30-21:30 15:30 $500.00" in said
    assert "Payments would fall by $9,600.00" in said
    assert "poor availability opens on 2026-02-19" in said
    # 248 intervals less 17, at $100 each, and 1 MWh at $800.
    assert "COOL-01 2025-10 revise $23,900.00 -$900.00" in said
    assert "Paid $24,800.00 Unpaid $38,400.00 Repayable $900.00" in said


def test_a_provider_weighs_an_outage(tmp_path):
    said = follow(blocks("docs/providers.md", "sh"), tmp_path)
    for figure in ("Days to spare 8", "Ground opens 2026-02-18", "Total change -$9,600.00"):
        assert figure in said


def test_an_auditor_sees_the_outage_three_ways(tmp_path):
    said = follow(blocks("docs/auditors.md", "sh"), tmp_path)
    assert re.findall(r"Unavailable (\d+) Provisional", said) == ["0", "8", "24"]


def test_the_parties_reconcile_and_draft_their_letters(demo_folder):
    (demo_folder / "plan.yaml").write_text(blocks("docs/parties.md", "yaml"), encoding="utf-8")
    assert "Differences 3" in follow(blocks("docs/parties.md", "sh"), demo_folder)
    assert (demo_folder / "breach.html").exists()


def test_a_facility_is_tested_in_an_empty_folder(tmp_path):
    assert "Credits MW 99" in follow(blocks("docs/capacity-testing.md", "sh"), tmp_path)


@pytest.fixture
def demo_folder(tmp_path):
    follow("ncess demo", tmp_path)
    return tmp_path / "ncess-demo"


def test_an_auditor_makes_a_pack_and_checks_it(demo_folder):
    packs, check, reports = fenced("docs/audit-pack.md", "sh")
    follow(packs + reports, demo_folder)
    assert follow(check, demo_folder).startswith("OK")
    assert (demo_folder / "every-pack/index.html").exists()
    assert (demo_folder / "deadlines.ics").read_text().startswith("BEGIN:VCALENDAR")


def test_a_keeper_backs_up_the_store_and_attaches_a_file(demo_folder):
    backups, logs, attachments, _postgres = fenced("docs/store.md", "sh")
    with ncess.Store.open(demo_folder / "ncess.db") as store:
        head = store.status("PEAK-01").head
    (demo_folder / "guarantee.pdf").write_bytes(b"%PDF made up")
    follow(backups.replace("HASH", head) + logs + attachments, demo_folder)
    with ncess.Store.open(demo_folder / "copy.db") as copy:
        assert copy.status("PEAK-01").head == head
    assert (demo_folder / "copy.pdf").read_bytes() == b"%PDF made up"


def unknown_words(line):
    """Return the subcommands and flags in a line of the manual that `ncess` doesn't have."""
    command, words = typer.main.get_command(application()), line.split()[1:]
    while hasattr(command, "commands") and words and words[0].isalpha() and words[0].islower():
        name, *words = words
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    flags = {"--help"}
    for parameter in command.params:
        flags.update(parameter.opts, parameter.secondary_opts)
    if command.name == "record":  # its other flags are the fields of the event
        fields = (field for kind in EVENT_TYPES.values() for field in kind.model_fields)
        flags |= {f"--{field.rstrip('_').replace('_', '-')}" for field in fields}
    return [flag for flag in re.findall(r"(?<= )--?[a-z][a-z-]*", line) if flag not in flags]


def test_a_command_or_flag_that_has_gone_is_noticed():
    assert unknown_words("ncess import metre C file.csv") == ["metre"]
    assert unknown_words("ncess status C --as-at 2026-01-01 --as-of 2026-01-01") == ["--as-of"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_that_need_the_readers_own_files_still_have_their_flags(page):
    text = page.read_text(encoding="utf-8")
    code = re.findall(r"^```.*?^```", text, re.DOTALL | re.MULTILINE)
    lines = re.findall(r"^ncess [^#|\n]+", "\n".join(code), re.MULTILINE)
    lines += re.findall(r"`(ncess (?!withheld )[^`]+)`", text)  # that one is a file's content
    assert {line: unknown_words(line) for line in lines if unknown_words(line)} == {}


def test_the_api_has_each_name_that_its_page_lists():
    table = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE)
    names = {name.removeprefix("Store.") for name in re.findall(r"`(.*?)`", " ".join(table))}
    methods = {name for name in dir(ncess.Store) if not name.startswith("_")} - {"close"}
    assert names == {*ncess.__all__, *methods} - {"Store", "Document", "__version__"}


def test_a_cut_is_followed_to_its_forfeiture(tmp_path):
    (tmp_path / "cut.yaml").write_text(blocks("docs/one-event.md", "yaml"), encoding="utf-8")
    said = follow(blocks("docs/one-event.md", "sh"), tmp_path)
    assert "forfeited $100,000.00 $300,000.00 $100,000.00 $0.00 11.4 CUT-1" in said


@pytest.mark.parametrize("page", ["architecture.md", "one-event.md", "speed.md"])
def test_the_code_that_a_page_points_to_is_there(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/.]*)`", text)
    homes = ROOT, ROOT / "ncess", ROOT / "ncess_domain"
    assert paths
    assert [path for path in paths if not any((home / path).exists() for home in homes)] == []


def test_the_python_example_runs(tmp_path):
    subprocess.run(
        [sys.executable, "-c", blocks("docs/python.md", "python")], cwd=tmp_path, check=True
    )
    assert (tmp_path / "october.xlsx").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_every_page(page):
    links = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    listed = f"({page.relative_to(ROOT).as_posix()})"
    assert page == PAGES[0] or listed in PAGES[0].read_text(encoding="utf-8")


def test_a_second_person_approves(demo_folder):
    said = follow(blocks("docs/approval.md", "sh"), demo_folder)
    assert "PEAK-01 v20" in said
    assert "To issue 0" in said
    (demo_folder / "approve.py").write_text(blocks("docs/approval.md", "python"), encoding="utf-8")
    assert int(follow("python approve.py", demo_folder)) > 0
