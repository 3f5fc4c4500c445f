"""Work out what an auditor asks of the record itself: who stored what, when, and what it moved.

A record is one stored version of an event: the event, a correction of it, or its retraction.

    flags    The records that an auditor should look at, and why. Start here.
    kinds    The flags' codes and words.
    effects  What one record did to the payments, and to the grounds for termination.
    stages   The contract as it stood after each record, to replay.
    locks    The periods that were invoiced or closed when each record was stored.
"""
