"""Projections that add contracts up, or compare one contract with the others.

- `headlines` gives the few figures of each contract that are totalled over all of them.
- `services` says which contracts' MW may be added together.
- `energy` adds up the MWh that was delivered, so that every report counts it alike.
- `shared_points` finds the connection points (metered sites) that two contracts hold at once.
- `clashes` finds the event that brought each such overlap about, so that it can be flagged.
"""
