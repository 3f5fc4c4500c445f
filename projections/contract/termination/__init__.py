"""Answer the question: may AEMO terminate the contract, and on what ground? Start with `right`.

- `right` gathers the grounds, and applies the waivers and reductions that answer them.
- `grounds` defines an occurrence of a ground, and what AEMO may still do about it.
- `overdue` finds the grounds that turn on a date: a missed condition, or an unremedied default.
- `remedies` gives the time allowed to remedy each breach or Insolvency Event.
- `unavailability` finds the grounds that come from the availability ledger.
- `rolling` does that ledger's arithmetic: each day's rolling window, and each day's outage.
"""
