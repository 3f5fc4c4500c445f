"""Answers the question: what needs a person? `status`, the portfolio and receipts all draw on it.

Start at `agenda`, which gathers the items of one contract or facility.

- `kinds` names each kind of item, and puts items in order of urgency.
- `items` defines an item.
- `duties` finds what is overdue, due soon or pending, and `stakes` says what each duty is worth.
- `findings` finds the recent findings, and `outages` the outages that have overrun.
- `grounds`, `security`, `calls`, `service` and `money` each find some kinds for a contract.
- `approval` finds the records that are waiting for a second person.
- `facility` finds the kinds that only a facility has.
- `lost_earnings` prices the intervals that an outage or a failed call made unavailable.
- `changes` compares the list with an earlier one.

To add a kind, give it a member of `AttentionKind`, and yield its items from a finder that `agenda`
lists.
"""
