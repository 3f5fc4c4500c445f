"""Interval meter readings: how they are stored, and which of them are in force in a view.

A view is a contract's history as known at some time. Its import events don't hold readings, but
name blocks of them by digest. Most callers need only `Meter`, which answers questions of a view.

Storing:     grid (readings as arrays), channels, blocks (as bytes), writer (an import's blocks).
Reading:     extents and holdings (which blocks cover which days), day (which reading is in force),
             totals (added over points), points (point by point), series (`Meter` itself).
Importing:   revision (whether an arriving reading or a stored one prevails).
Exceptions:  absences (points that had left), net_values (how many channels a table added up).
"""

from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import Meter, Temperatures
from ncess_domain.meter.totals import Reading

__all__ = ["Blocks", "Meter", "Reading", "Temperatures"]
