"""Contract and facility events, and the rules for accepting them. No I/O and no clock. Private."""
