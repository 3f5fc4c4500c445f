"""The manual's commands are run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, WINDOWS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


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


def test_the_parties_reconcile_and_draft_their_letters(tmp_path):
    follow("ncess demo", tmp_path)
    folder = tmp_path / "ncess-demo"
    (folder / "plan.yaml").write_text(blocks("docs/parties.md", "yaml"), encoding="utf-8")
    assert "Differences 3" in follow(blocks("docs/parties.md", "sh"), folder)
    assert (folder / "breach.html").exists()


def test_a_facility_is_tested_in_an_empty_folder(tmp_path):
    assert "Credits MW 99" in follow(blocks("docs/capacity-testing.md", "sh"), tmp_path)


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
