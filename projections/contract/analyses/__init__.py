"""Answers the further questions about a contract, each of which starts from a finished `Replay`.

A `Replay` holds all that is worked out from one contract's events: its availability, how much of
the provider's guarantee is forfeited, its payments, and any grounds (permitted reasons) for
termination. The modules here read one replay, or compare several. An activation, or call, is the
buyer's instruction to the provider to deliver electricity or cut its demand.

What should be done next?

- `pending`: the duties that have no fixed day, and are still to be done.
- `roster`: whether the service can be called, for how much, and by when.
- `settlement`: whether each invoice should be issued, revised or left.
- `meter_shortages`: the meter readings that are missing, and the activations that wait for them.

What would happen if...?

- `outlook`: the days to the contract's end, if nothing else is recorded.
- `call_costs`: what a new or changed activation would cost, if it were delivered in full.
- `sensitivity`: what each other interpretation of an ambiguous clause would change.
- `ground_doubts`: which grounds for termination depend on doubtful data, such as a missing reading.
- `moved_grounds`: how the grounds for termination differ between two replays.

Is the past right?

- `decisions`: whether each of the buyer's decisions was justified by the facts.
- `sample`: a repeatable choice of intervals for an audit.
- `sites`: each site's part in an activation, and its share of the payment.
"""
