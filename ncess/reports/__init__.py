"""Lays out the results of projections as reports: a summary, and rows. Private to ncess.

A projection works out figures from a contract's events, and a replay holds all the projections of
one contract. A layout is a function in this package that takes a replay and the user's options (a
`Scope`), and only arranges those figures. `ncess.queries.catalogue` lists every layout.

The modules for a contract's reports, with the reports that each lays out:
    status                  status (helped by the module `answers`)
    attention               attention
    obligations             conditions, msq, termination, deadlines, pending, findings, decisions
    service                 availability, baselines, delivery, tests, coverage
    money                   security, payments, invoices, liability, sensitivity
    upcoming                outlook, roster
    accounts, sites, sample the reports of those names
    settlement              the rows of `ncess settle`, and the invoices that it drafts

A facility is a generator or a group of loads whose capacity is tested, and has no contract here.
Its reports are in `facility_status` and `facility`. These modules serve both kinds:
    readings, end_values    meter readings of energy, and of the MW at each interval's end
    log                     the list of stored events
    log_filter              which of them to list
    controls                the records for an auditor (`control_columns`, `control_sentences`)
    calendar                deadlines as calendar entries

For `ncess forms`, `form_keys` puts a form's keys into words, and `form_text` writes its file.

Shared by the layouts:
    scope                   the options that narrow or group the rows
    exact_values            makes a report of exact values, and rounds it for a user
    condensed               condenses long or wide reports for people to read
    totals                  adds up the summaries of several contracts

For comparisons, and for the receipt that is printed when events are stored:
    moves, contract_moves   the figures that `ncess diff` reports, and the events behind them
    differing_readings      a table of meter readings that two records disagree on
    receipt_words           the sentences that the prompt and the browser's preview share
    call_costs              what new activations (calls on the service) would cost
    commencement            when service starts, and why

The package `explain` says why a figure is what it is, and `documents` drafts letters and invoices.
"""
