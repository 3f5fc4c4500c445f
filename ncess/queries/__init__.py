"""Everything that reads a store, and the catalogue of reports. Private."""
