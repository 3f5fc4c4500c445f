"""What follows from a facility's history under the Reserve Capacity Testing procedure."""

from projections.facility.replay import FacilityReplay

__all__ = ["FacilityReplay"]
