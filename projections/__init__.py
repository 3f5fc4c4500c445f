"""Work out every figure that ncess reports, as pure functions of a history of events.

A projection takes the events that count at some time, and returns typed results. It touches no
file, database or clock. The reports in `ncess` lay the results out. Nothing here is public API.

`contract` answers the questions about one contract, and is the place to start reading. `facility`
does the same for a registered facility, `portfolio` looks across contracts, and `reconciliation`
compares a contract's history with another record of it. `attention` lists what needs a person.
`statement` explains where somebody else's amounts differ from ours.
`approvals` says who approved each record.
`controls` flags the records that an auditor should look at.
The modules beside these packages hold what several of them share, such as deadlines (`clocks`).
"""
