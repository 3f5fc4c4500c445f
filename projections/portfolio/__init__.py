"""Projections that look across contracts."""
