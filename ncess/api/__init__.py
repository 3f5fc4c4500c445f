"""Defines `Store`, the Python API. It does all that the command line does, which is built on it.

A store keeps a history for each contract or facility: a list of events that is only ever added
to. The methods that write return a `Receipt`, and most that read return a `Report`. Each method
only gathers its arguments, and hands them to a lower package.

    store         `Store` itself: creating, opening, serving and closing
    recording     appending events, and importing readings
    asking        status, reports, the log, explanations and differences
    comparing     reconciling with another record
    settling      drafting invoices and notices
    handing_over  audit packs, verification, backups and attachments
    following     typed events, for a program's own projection
    forms         listing forms, and writing them out as form files
    session       what they all share
"""

from ncess.api.store import Store, store_location

__all__ = ["Store", "store_location"]
