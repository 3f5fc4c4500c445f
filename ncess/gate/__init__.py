"""The one way out for every file that ncess writes: what it may replace, and who may read it."""
