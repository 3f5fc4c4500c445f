"""Defines the types of event that a contract's or a facility's history can hold.

An event is one thing that happened, such as a notice or a payment. Start with `base`, which says
what every event has and what a new type has to state. `ncess_domain.contract.aggregate` arranges
a contract's events by the stages of its life.

    terms            the signing, which opens a contract's history
    conditions       what has to be done before the service starts
    activation       calls on the service, their baselines, and tests
    availability     outages, and when the service is owed
    quantity         cuts and rises in the MW that are promised
    termination      breach, insolvency, waiver and termination
    security         the provider's guarantee
    settlement       invoices and payments
    bookkeeping      the team's own books: the close of a month
    administration   variations, requests, disputes and notes
    communications   contact details and logged messages
    metering         imports of readings
    facility         a facility's registration and capacity tests
"""
