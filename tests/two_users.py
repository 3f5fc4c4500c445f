"""Lets a test record as made-up users, which no command, variable or public argument can do.

    with as_user(ALICE):
        store.append(...)

It holds for the calling thread, so it covers the API and commands that are run in this process.
`MACHINE_USER` is who records outside such a block.
"""

from ncess.store.user import recording_as, system_user

ALICE = "contracts.desk"
BOB = "finance.desk"
MACHINE_USER = system_user()

as_user = recording_as
