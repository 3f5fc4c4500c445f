"""Everything that can be said about a contract or a facility, one module for each concept."""
