"""Answer the question: what did each activation (a call for the service) deliver?

Delivery is the meter's reading less the baseline, which is what the equipment would have done had
it not been called. Start with `measurement`.

- `measurement` compares what was delivered with what was required, interval by interval.
- `baselines` works out the baseline, and `accuracy` says how far it can be trusted.
- `look_back` says which earlier days a baseline may select.
- `agreed_limits` excuses a shortfall in a call that went beyond the agreed limits.
- `kept_days` ranks its days by demand, under a form that keeps only the highest.
- `evidence` finds the readings behind a measurement that can't be relied on yet.
- `meter_gaps` lists the readings that are missing or estimated.
- `departures` says when a connection point's readings are no longer this contract's business.
- `pre_activations` pairs each instruction to stand ready with the activations that followed it.
- `reuse` lets several replays of one history share their measurements.
"""
