"""Commands that make, check and copy a store, and fetch a file from it."""

from typing import Annotated

import typer

from ncess.api import Store, store_location
from ncess.cli.append import ReceiptFormat
from ncess.cli.options import Common, Contract, Force, KnownAt, Output, Parallel, text
from ncess.cli.output import deliver, say, show, warn
from ncess.store.location import locate
from ncess_domain.exact import counted

Backup = Annotated[str, typer.Argument(help="The backup.", show_default=False)]


def init(common: Common) -> None:
    """Create an empty store.

    \b
    Example:
      ncess init --store contracts.db
    """
    Store.create(common.location).close()
    say(f"Created {_name(common)}. Next, append a contract's terms. This lists them:")
    say("  ncess events ContractExecuted --form reliability-contract")


def verify(
    output: Output,
    parallel: Parallel,
    common: Common,
    contract: Annotated[str | None, typer.Argument(help="Default: the whole store.")] = None,
    expect_head: Annotated[
        str | None, text("--expect-head", "HASH", "A head kept from earlier, which must be there.")
    ] = None,
) -> None:
    """Rehash every event and reading, and name the first bad event of each contract.

    Only a head that was kept elsewhere can show that a tail was cut or a history rewritten.

    \b
    Example:
      ncess verify PEAK-01
    """
    with common.open() as store:
        show(store.verify(contract, expect_head=expect_head, **vars(parallel)), output)


def backup(
    file: Backup,
    common: Common,
    contract: Annotated[
        list[str] | None, text("--contract", "NAME", "Only this one. Repeat it for more.")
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
        copied = store.backup(file, contracts=contract or None)
    warn(copied.warnings)
    if format == "json":
        print(copied.to_json(), end="")
        return
    say(f"Backed up {counted(copied.summary['events'], 'event')} to {file}.")
    for row in copied.rows:
        say("Head of {contract} at v{version}: {head}".format_map(row))


def restore(file: Backup, common: Common) -> None:
    """Fill an empty store, or make a new one, from a backup.

    \b
    Example:
      ncess restore january.backup --store copy.db
    """
    # Imported late, so that other commands start without the backup code.
    from ncess.store.backup_file import restore_from

    warn(restore_from(file, locate(store_location(common.location))))
    with common.open() as store:
        say(f"Restored {counted(len(store.contracts()), 'contract')} into {_name(common)}.")


def attachment(
    contract: Contract,
    output: Output,
    common: Common,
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
    with common.open() as store:
        if name is None:
            show(store.attachments(contract, known_at=known_at), output)
        else:
            deliver(store.attachment(contract, name, known_at=known_at), output.output, force)


def _name(common: Common) -> str:
    return str(locate(store_location(common.location)))
