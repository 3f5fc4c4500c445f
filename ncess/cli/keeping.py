"""Commands that make, check and copy a store."""

from ncess.api import Store, store_location
from ncess.cli.options import Common
from ncess.cli.output import say


def init(common: Common) -> None:
    """Create an empty store.

    \b
    Example:
      ncess init --store contracts.db
    """
    Store.create(common.location).close()
    say(f"Created {store_location(common.location)}. Next: `ncess events ContractExecuted`.")
