"""Interval readings: how they are stored, and which of them are in force in a view."""

from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import Meter, Temperatures
from ncess_domain.meter.totals import Reading

__all__ = ["Blocks", "Meter", "Reading", "Temperatures"]
