"""Answer the question: when does the service run?

- `conditions` follows each Condition Precedent, which has to be met before the service starts.
- `dates` gives the start, the end, and whether the contract is pending, active or over.
- `intervals` lists the intervals between two times in which the service is owed.
"""
