"""Defines the commands that make, check and copy a store, and fetch an attached file from it.

Each public function is a Typer command. Its docstring is its --help, and a parameter whose type
is a class of options stands for all the options of that class.

A store is a database of each contract's events and meter readings. Each event's hash includes the
hash before it, so the last one, the contract's "head", vouches for the whole history.

`common` has the options that every command takes: `common.location` is the value of --store, if
given, and `common.open()` opens that store. In a docstring, \\b stops Typer from rewrapping the
lines after it.
"""

from typing import Annotated

import typer

from ncess.api import Store, store_location
from ncess.cli.append import ReceiptFormat
from ncess.cli.options import (
    CommonOptions,
    ContractArgument,
    Force,
    KnownAt,
    OutputOptions,
    ParallelOptions,
    value_option,
)
from ncess.cli.output import say, show_report, warn, write_exact_bytes
from ncess.store.location import locate
from ncess_domain.exact import counted

BackupFile = Annotated[str, typer.Argument(help="The backup.", show_default=False)]


def init(common: CommonOptions) -> None:
    """Create an empty store.

    \b
    Example:
      ncess init --store contracts.db
    """
    Store.create(common.location).close()
    say(f"Created {_store_name(common)}. Next, append a contract's terms. This lists them:")
    # A "form" is a kind of contract. Each form has different terms.
    say("  ncess events ContractExecuted --form reliability-contract")
    say("Or do everything in the browser, starting with:")
    say("  ncess serve --edit")


def verify(
    output: OutputOptions,
    parallel: ParallelOptions,
    common: CommonOptions,
    contract: Annotated[str | None, typer.Argument(help="Default: the whole store.")] = None,
    expect_head: Annotated[
        str | None,
        value_option("--expect-head", "HASH", "A head kept from earlier, which must be there."),
    ] = None,
) -> None:
    """Rehash every event and reading, and name the first bad event of each contract.

    Only a head that was kept elsewhere can show that a tail was cut or a history rewritten.

    \b
    Example:
      ncess verify PEAK-01
    """
    # If the last events were deleted ("a tail was cut"), or every hash was recomputed, the hashes
    # would still agree with each other. That is why --expect-head takes a hash from outside.
    with common.open() as store:
        report = store.verify(
            contract, expect_head=expect_head, jobs=parallel.jobs, scheduler=parallel.scheduler
        )
        show_report(report, output)


def backup(
    file: BackupFile,
    common: CommonOptions,
    contract: Annotated[
        list[str] | None, value_option("--contract", "NAME", "Only this one. Repeat it for more.")
    ] = None,
    format: ReceiptFormat = "table",
) -> None:
    """Copy the store, or some of its contracts, into one file. Others may go on writing.

    \b
    Example:
      ncess backup january.backup
      ncess backup for-the-provider.backup --contract PEAK-01
    """
    with common.open() as store:
        report = store.backup(file, contracts=contract or None)  # None means every contract
    warn(report.warnings)
    if format == "json":
        print(report.to_json(), end="")
        return
    say(f"Backed up {counted(report.summary['events'], 'event')} to {file}.")
    for row in report.rows:  # one for each contract that was copied
        say("Head of {contract} at v{version}: {head}".format_map(row))


def restore(file: BackupFile, common: CommonOptions) -> None:
    """Fill an empty store, or make a new one, from a backup.

    \b
    Example:
      ncess restore january.backup --store copy.db
    """
    # Imported late, so that other commands start without the backup code.
    from ncess.store.backup_file import restore_from

    destination = locate(store_location(common.location))  # --store, or else the default store
    warnings = restore_from(file, destination)
    warn(warnings)
    with common.open() as store:
        say(f"Restored {counted(len(store.contracts()), 'contract')} into {_store_name(common)}.")


def attachment(
    contract: ContractArgument,
    output: OutputOptions,
    common: CommonOptions,
    name: Annotated[
        str | None, typer.Argument(help="Its file name or SHA-256. Default: list them.")
    ] = None,
    known_at: KnownAt = None,
    force: Force = False,
) -> None:
    """Give back a file that was attached to an event, exactly as it was.

    \b
    Example:
      ncess attachment PEAK-01 guarantee.pdf -o guarantee.pdf
    """
    # `known_at` is a cutoff: events that were recorded after it are ignored.
    with common.open() as store:
        if name is None:
            show_report(store.attachments(contract, known_at=known_at), output)
        else:
            content = store.attachment(contract, name, known_at=known_at)
            destination = output.output  # the file named by -o, or None for standard output
            write_exact_bytes(content, path=destination, force=force)


def _store_name(common: CommonOptions) -> str:
    """Return the store's location as it may be printed, which is without any password."""
    path_or_url = store_location(common.location)  # --store, or else the default store
    return str(locate(path_or_url))  # a `Location` leaves out the password when it is printed
