"""The history of one contract or facility: its events as stored, and as they stand when corrected.

A history has two time axes. Each event says when it happened (`at`), and the store notes when it
was recorded. So a report can be "as at" one time, using only what was "known at" another.

    proposal  An event that someone asks to append, and the fingerprint that recognises a repeat.
    records   The stored records, and the applying of corrections and retractions to them.
    recorder  Who stored a record, and whether two names are one person's.
    view      The events that count as at some time, which is what every projection reads.
    earlier   The views that the history gave when it had fewer records.
    steps     A value that events change over time, such as a contract's quantity.
    spans     Stretches of time that events mark out, such as outages.
    withheld  The files that are left out when a history is handed to another party.
"""
