"""Works out what a facility's events add up to, under AEMO's Reserve Capacity Testing procedure.

A facility is a generator, or a programme of sites that can cut their demand. It is paid for
Capacity Credits, in MW, and must show that it can deliver them. `replay` wires these modules
together:

    credits        How many credits does it hold at each time?
    levels         What must the meter show in each half hour, and what did it show?
    results        Did one test pass?
    sequence       Which test is a first, a second or a re-test, and how do the credits move?
    verification   Did it prove its capacity in each testing period?
    publication    When must each test be published?
    deadlines      What is due by a fixed day? `pending` has the duties with no fixed day.
    findings       Where was the procedure breached? `notice_findings` and `outages` help.
"""
