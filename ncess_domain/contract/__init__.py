"""Holds the rules of one contract: which events it accepts, and its terms as they now stand.

Under a contract, AEMO (the market operator) pays a provider to keep some MW available. That amount
is the Maximum Service Quantity (MSQ). The service starts once the contract's preconditions are met.
AEMO then activates it (calls for the MW) and tests it, and outages count against it. If it does
badly, AEMO may reduce the MSQ or terminate.

Start with `aggregate`, which follows a contract through those stages.

    aggregate         `Contract`, and each stage's events and invariants
    invariants        the checks that refuse an event, in the order of the stages
    terms             the checks on the terms as signed, and their defaults
    plausible_dates   the check for a mistyped year
    closes            the check that a month isn't closed before its last day
    double_payments   the check that a drafted payment isn't also recorded by hand

A contract's state is built in four layers, each a subclass of the one before.

    notices           when a notice is received, and so takes effect
    dates             when the service starts and ends: conditions and termination
    msq               the MSQ over time: reductions and increases
    state             the rest, with `activations` and `prices` as its helpers

The results of the events are worked out in another package, `projections.contract`.

    availability      was the service available in each interval?
    security          how much of the provider's guarantee is forfeited?
    msq               what is the MSQ, and why?
    termination       may AEMO terminate?
    payments          what has the provider earned?
"""
