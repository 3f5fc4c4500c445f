"""Lays out the results of projections as reports: a summary, and rows. Private to ncess.

A projection works out figures from a contract's events. A layout, which is a function here of a
replay and a `Scope`, only arranges those figures. `ncess.queries.catalogue` names each layout.

A contract's reports:
    status                  where the contract stands, with `money_status` and `answers`
    obligations             conditions, msq, termination, deadlines, pending, findings, decisions
    service                 availability, baselines, delivery, tests, coverage
    money                   security, payments, invoices, liability, sensitivity
    upcoming                outlook, roster
    sites, sample           the reports of those names
    settlement              the rows of `ncess settle`, and the invoices that it drafts

A facility's reports are in `facility_status` and `facility`. Contracts and facilities both have
`readings` (with `end_values`), `log`, and the deadlines of `calendar`.

Shared by the layouts:
    scope                   the options that narrow or group the rows
    exact_values            makes a report of exact values, and rounds it for a user
    condensed               condenses long or wide reports for people to read
    totals                  adds up the summaries of several contracts

For comparisons and receipts:
    moves, contract_moves   the figures that `ncess diff` reports, and the events behind them
    differing_readings      a table of meter readings that two records disagree on
    call_costs              what new activations would cost
    commencement            when service starts, and why

The package `explain` says why a figure is what it is, and `documents` drafts letters and invoices.
"""
