"""Everything that writes to a store. Private."""
