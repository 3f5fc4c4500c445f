"""Jobs that read a store, and draft what a person would record or send. This package is private.

    settle          says what to invoice, pay or close, and drafts the events
    settle_approved makes a contract wait, in `settle`, while any of its records isn't approved
    draft           makes the letter or invoice for one event, for a person to sign
    draft_month     writes all of a month's invoices into a folder
    other_record    opens the other party's store or backup, for `reconcile`
    own_register    reads the user's own spreadsheet of events, for `reconcile`
    statement       reads a table of amounts by month, week or day, for `reconcile`
    reconcile       lists how two records of one contract differ, and prices each difference
    adoption        writes the files that would take the other party's side
    drafted         writes a file of drafted events, without losing an earlier one
    export          writes every report as a table, for other programs to read

None of them appends anything. A person checks each draft, and then appends or sends it.
"""
