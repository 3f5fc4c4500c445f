"""Draws the pictures on a contract's pages, as inline SVG.

Each public function of the first five modules takes a replay (everything that has been worked out
from a contract's events) and returns a `Picture`, which a page shows as one of its blocks.

- `activations`: the meter against the baseline, whenever AEMO called on the service.
- `availability`: which intervals were lost, and whether so many were that AEMO may terminate.
- `money`: payments by month, and where the Security went.
- `timeline`: the contract's whole life, from signing to the end.
- `facility`: a facility's Capacity Credits, and its meter against the level that it must reach.
- `kept_days`: the days that one baseline selected, and which had enough demand to be kept.
- `drawing`: the `Chart` on which they all draw, and the `Picture` that holds charts.
- `ticks`: the round numbers, times and dates that label an axis.

Floats are used here only to place shapes. They decide no figure of the contract.
"""
