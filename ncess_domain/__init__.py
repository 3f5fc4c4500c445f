"""The rules of ncess: what can happen to a contract, and which of those events are acceptable.

Under a contract, a provider keeps some megawatts ready for AEMO, Australia's energy market
operator. A contract is stored as a history of events, and its state is worked out from that
history. This package does no I/O, reads no clock, and isn't part of the public API. `projections`
calculates figures from it, and `ncess` connects both to files, databases and people.

Start here:

    contract/     `Contract` (in aggregate.py), which accepts or refuses each new event
    events/       the event types, such as `InvoiceIssued`, with one module for each subject

Then, as you need them:

    forms/        the standard forms of contract, as data: their clauses, thresholds and deadlines
    history/      stored events, corrections to them, and the history as it stood at a given time
    admission/    checks new events: skips duplicates, applies corrections, and asks `Contract`
    facility/     `Facility`, like `Contract` but for a plant whose promised capacity is tested
    meter/        interval meter readings
    tender/       the submissions to a tender, and the criteria that screen them

Small modules that everything shares:

    calendar      market time, Trading Days and Business Days
    exact         rounding and printing numbers without floats
    faults        `Refusal`, the exception for bad input, and the `Fault`s that it lists
    form_file     the keys that a form file may set, which are stored with its contract
    values        the types of events' fields, such as `Money` and `Megawatts`
    limits        the largest sizes that a history may reach
    points        the names of connection points, which are metered sites
    attachments   how an event names a file that is kept with it
    codes         the fixed sets of codes that forms, events and reports use
    vocabulary    the base class that gives each of those codes a description in plain words
    wording       phrases that messages share
"""
