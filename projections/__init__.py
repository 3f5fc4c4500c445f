"""Pure functions from a view of history to typed results. Private."""
