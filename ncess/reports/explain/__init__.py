"""Answers `ncess explain`: why a figure is what it is, in sentences and small tables.

`ncess.queries.explain` enters this package, which is private to ncess, at one of three modules:
    contract      chooses the explanation that a subject asks for under a contract
    facility      does the same for a facility, and explains its tests and intervals
    out_of_view   explains an event that is retracted, or dated after the moment asked about

There is a module for each sort of subject:
    activation    a call to deliver: what was delivered and earned, with `baseline`'s worksheet
    money         an interval, a day, a week or a month, with `prices`
    grounds       a right to terminate
    security      the guarantee, and each forfeiture
    site          one connection point
    event         any other event, with `imports` for meter and temperature files

Each of them builds an `Explanation`, which is in `explanation`. `corrections` words the dates that
an event's corrections moved.
"""
