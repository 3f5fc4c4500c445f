"""What follows: pure functions from a view of history to typed results. Private."""
