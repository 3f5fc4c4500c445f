"""The projections of a facility, under the Reserve Capacity Testing procedure."""
