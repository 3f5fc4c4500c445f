"""Drafts the letter or invoice for an event, from the contract's own figures. Private to ncess.

`ncess.workflows.draft` looks up the event's type in `catalogue`, and calls the function that it
finds with a `Drafter`. That returns a `Letter`, which is rendered as HTML or as a Word file.

    catalogue           the drafting function for each event type
    drafter             what every document has: parties, dates, receipt and signature

Notices from AEMO, the market operator:
    activation_notice   a call to deliver
    notices             extensions, waivers, breaches, reductions and termination
    grounds             the section that sets out why AEMO may terminate or reduce
    demand              the section that demands forfeited Security

Invoices, and disputes about them:
    settlement          invoices, statements, a notice of disagreement, and its answer
    adjustment          the section that a revised invoice adds
    differences         the table of differences from another record, or from an earlier version
    supplier            who supplied a period, if the contract has changed hands
"""
