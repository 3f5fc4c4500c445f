"""Reports: projections laid out as a summary and rows. Private."""
