"""The command that shows a new user around."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ncess.cli.options import Common, Output
from ncess.cli.output import say, show
from ncess.gate.sources import untracked
from ncess.queries.next_step import command

CONTRACT = "PEAK-01"
IN_TROUBLE = "2026-02-16"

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


@untracked()  # each step has its own sources, and the example files aren't secret
def demo(
    common: Common,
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
    from ncess.demo import PROVIDERS_STORE, SENT_BACKUP, STORE_NAME, tell, write_letters

    say("A made-up story, in the order in which the store learnt of it:", "")
    for on, what in tell(folder):
        say(f"  {on.date()}  {what}")
    with Store.open(folder / STORE_NAME) as store:
        say("", "An auditor replays one contract to a past day:", "")
        show(store.status(CONTRACT, as_at=IN_TROUBLE), Output())
        store.status().save(folder / "portfolio.html")
        front_page = store.pack(CONTRACT, folder / "pack")
    letters = write_letters(folder)
    say("", "Try next:", "")
    say(*(f"  {each}" for each in _set_up(folder / STORE_NAME, powershell=os.name == "nt")))
    say(*(f"  ncess {each}" for each in _TO_TRY))
    stores = folder / SENT_BACKUP, "--store", folder / PROVIDERS_STORE
    say(f"  {command('reconcile', CONTRACT, *stores, '--as-at', '2026-04-20')}", "  ncess serve")
    say("", f"The files that were loaded are in {folder / 'examples'}")
    say(f"A reconciliation, and the letters that were drafted: {letters}")
    say(f"Every contract at a glance: {folder / 'portfolio.html'}")
    say(f"The audit pack of {CONTRACT}: {front_page}")


def _set_up(store: Path, powershell: bool) -> Iterator[str]:
    """What a shell needs to find the command and the store."""
    programs = Path(sys.executable).parent
    hidden = not shutil.which("ncess") and (programs / "activate").exists()
    if not powershell:
        yield from [f"source {shlex.quote(str(programs / 'activate'))}"] * hidden
        yield f"export NCESS_STORE={shlex.quote(str(store))}"
        return
    # By default, PowerShell won't run Activate.ps1.
    folder, location = (str(each).replace("'", "''") for each in (programs, store))
    yield from [f"$env:Path = '{folder};' + $env:Path"] * hidden
    yield f"$env:NCESS_STORE = '{location}'"
