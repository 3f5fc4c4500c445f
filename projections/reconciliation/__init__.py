"""Finds how two records of one contract differ, and what each difference is worth.

Each party keeps its own record, and `ncess reconcile` compares "ours" with "theirs" in four steps:

1. `pairing` matches each of our events with their version of it.
2. `readings` compares the meter readings.
3. `dependence` groups the differences that make no sense apart.
4. `pricing` works our contract out again with their side of one group.

`register_rows` does the pairing when the other record is the user's own spreadsheet.
"""
