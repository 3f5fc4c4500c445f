"""Compares a contract's earnings with a statement, and finds what would explain each difference.

A statement is somebody else's amount for each month, week or day. It has no events, so a difference
can only be explained by trying things: if our record, changed in one way, gives their amount, then
that change explains it.

    comparison   compares each period, and lists the explanations of those that differ
    changes      lists the single changes to our events that are worth trying
    reach        says which days a change could move, so that most changes needn't be tried alone
    trials       works the money out again under each change
    earlier_version  replays the contract with one correction undone, for `ncess explain`
"""
