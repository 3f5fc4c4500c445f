"""Imports of meter readings."""

from ncess_domain.events.base import Import


class MeterDataReceived(Import):
    """Readings that weren't held before."""


class MeterDataRevised(Import):
    """Readings that replace ones held."""
