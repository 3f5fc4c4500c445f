"""Defines `ncess demo`, which shows a new user around.

A store is a database of contracts' events. `ncess.demo` builds two from a made-up story: one kept
by AEMO (the market operator, which buys the service), and one kept by a provider. This command
prints the story as it goes, shows one report, writes an audit pack (a folder of evidence), and
suggests what to try next. The docstring of `demo` is printed as its --help.
"""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ncess.cli.options import CommonOptions, OutputOptions
from ncess.cli.output import say, show_report
from ncess.gate.sources import untracked
from ncess.queries.next_step import spell_command

CONTRACT = "PEAK-01"  # the contract that the story is mostly about
# On this day AEMO had the right to terminate that contract, so its status has the most to show.
DAY_IN_TROUBLE = "2026-02-16"

# The commands to suggest. Their dates, and names such as AGG-01 and AN-2, come from the story.
_TO_TRY = (
    "status",
    "report roster --as-at 2026-01-20T14:00",
    "report sites AGG-01",
    f"report outlook {CONTRACT} --as-at 2026-01-31",
    f"report termination {CONTRACT}",
    f"report availability {CONTRACT} --from 2026-01-01 --to 2026-02-28",
    f"explain {CONTRACT} AN-2",
    f"status {CONTRACT} --known-at 2025-12-31",
    f"diff {CONTRACT} --since 2026-04-14 --as-at 2026-04-15",
    f"log {CONTRACT}",
)


# Normally a command tracks the files that it reads, and restricts the permissions of its output so
# that only users who can read those files can read it. `untracked` turns that off for the demo as a
# whole: the example files aren't secret, and each call on the store still tracks its own inputs.
@untracked()
def demo(
    common: CommonOptions,  # options such as --store, which every command accepts
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "ncess-demo"
    ),
) -> None:
    """Build a store of made-up contracts, replay it, and write an audit pack.

    It keeps to its own folder, and leaves --store and NCESS_STORE alone.

    \b
    Example:
      ncess demo
    """
    # Imported late, so that other commands start without the demo.
    from ncess.api import Store
    from ncess.demo import PROVIDERS_STORE, SENT_BACKUP, STORE_NAME, store_story, write_letters

    say("A made-up story, in the order in which the store learnt of it:", "")
    for recorded_at, sentence in store_story(folder):
        say(f"  {recorded_at.date()}  {sentence}")
    with Store.open(folder / STORE_NAME) as store:
        say("", "An auditor replays one contract to a past day:", "")
        show_report(store.status(CONTRACT, as_at=DAY_IN_TROUBLE), OutputOptions())
        store.status().save(folder / "portfolio.html")
        pack_front_page = store.pack(CONTRACT, folder / "pack")
    letters_folder = write_letters(folder)

    # This suggestion has the provider compare its own store with the backup that AEMO sent it,
    # on the day in the story when it disputes an invoice. `spell_command` quotes for the shell.
    as_the_provider = ["--store", folder / PROVIDERS_STORE, "--as-at", "2026-04-20"]
    suggestions = [
        *_shell_set_up(folder / STORE_NAME, powershell=os.name == "nt"),
        *(f"ncess {arguments}" for arguments in _TO_TRY),
        spell_command("reconcile", CONTRACT, folder / SENT_BACKUP, *as_the_provider),
        "ncess serve",
    ]
    say("", "Try next:", "")
    say(*(f"  {suggestion}" for suggestion in suggestions))
    say("", f"The files that were loaded are in {folder / 'examples'}")
    say(f"A reconciliation, and the letters that were drafted: {letters_folder}")
    say(f"Every contract at a glance: {folder / 'portfolio.html'}")
    say(f"The audit pack of {CONTRACT}: {pack_front_page}")


def _shell_set_up(store: Path, powershell: bool) -> Iterator[str]:
    """Yield the lines that a shell needs to find the `ncess` command and the demo's store."""
    programs = Path(sys.executable).parent  # in a virtual environment, its bin or Scripts folder
    is_in_inactive_venv = not shutil.which("ncess") and (programs / "activate").exists()
    if powershell:
        if is_in_inactive_venv:  # by default, PowerShell won't run Activate.ps1
            yield f"$env:Path = {_powershell_quoted(f'{programs};')} + $env:Path"
        yield f"$env:NCESS_STORE = {_powershell_quoted(str(store))}"
    else:
        if is_in_inactive_venv:
            yield f"source {shlex.quote(str(programs / 'activate'))}"
        yield f"export NCESS_STORE={shlex.quote(str(store))}"


def _powershell_quoted(value: str) -> str:
    escaped = value.replace("'", "''")
    return f"'{escaped}'"
