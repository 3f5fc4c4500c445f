"""A facility that holds Capacity Credits: its aggregate, its terms and its invariants."""
