"""Holds the rules of one contract: which events it accepts, and its terms as they now stand.

Under a contract, AEMO (the market operator) pays a provider to keep some MW, the MSQ, available.
The service starts once its conditions are met. AEMO then activates it and tests it, and outages
count against it. If it does badly, AEMO may reduce the MSQ or terminate.

Start with `aggregate`, which sets that life out stage by stage.

    aggregate         `Contract`, and each stage's events and invariants
    invariants        the checks that refuse an event, in the order of the stages
    terms             the checks on the terms as signed, and their defaults
    plausible_dates   the check for a mistyped year

A contract's state is built in four layers, each of which inherits the one before.

    notices           when a notice is received, and so takes effect
    dates             when the service starts and ends: conditions and termination
    msq               the MSQ over time: reductions and increases
    state             the rest, with `activations` and `prices` as its helpers

What the events add up to is worked out in `projections.contract`.

    availability      was the service available in each interval?
    security          how much of the provider's guarantee is forfeited?
    msq               what is the MSQ, and why?
    termination       may AEMO terminate?
    payments          what has the provider earned?
"""
