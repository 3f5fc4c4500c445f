"""Answer the question: how much of the Security (the provider's guarantee) is forfeited?

- `forfeitures` works out what each notice forfeits after a Condition Precedent is missed.
- `position` keeps the account: what is forfeited, recovered, still at risk, or due to be returned.
"""
