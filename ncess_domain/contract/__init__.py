"""A contract: its aggregate, its state, its terms and prices, and its invariants."""
