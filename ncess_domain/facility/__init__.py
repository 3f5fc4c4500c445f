"""Models a facility: a generator or a demand programme that is paid for capacity, and is tested on
it.

Start at `aggregate`, which sets out a facility's life. `state` is what its events add up to,
`invariants` refuses events that can't be true, `terms` checks its registration, and `curve` gives a
generator's output at each temperature.
"""
